"""Comparing each claim of a solution with the figures that ``verify`` has recomputed."""

from collections.abc import Iterator
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.claims import Claims
from mixnash.core.mixture import normalised
from mixnash.core.regret import Assessment, bounds_on_value

Kind = Literal["false", "unproven", "unchecked", "note"]

CLOSE = 1 / 16
"""A recomputed gain or estimate agrees if it is within this share of the claim or of the target."""

QUADRATURE = 1e-4
"""The share by which another machine or release may differ in an integral. A certified one must
also stay within its regret."""

SAMPLING = 0.05
"""An estimated integral that is off by less than this share of it is never called false."""


class Finding(NamedTuple):
    """A claim that was not confirmed. ``Verification`` explains the kinds."""

    kind: Kind
    text: str


def malformed(solution: Claims) -> str | None:
    """Why the claims cannot be checked at all, or None if they can."""
    if fault := solution.game.fault(solution.strategies):
        return f"infeasible strategy: {fault}"
    lists = solution.payoffs, solution.regrets, solution.gains or solution.regrets
    if any(len(listed) != len(solution.game.players) for listed in (*lists, _targets(solution))):
        return "there must be one payoff and one regret for each player"
    if not np.isfinite([*np.ravel(lists), solution.epsilon]).all():
        return "payoffs, regrets and epsilon must be finite numbers"
    return None


def contradictions(solution: Claims, slack: Floats) -> Iterator[Finding]:
    """Yield a finding for each claim that contradicts another claim of the same solution."""
    regrets, target = np.array(solution.regrets), solution.options.get("epsilon", np.inf)
    # One player's large payoffs must not excuse an epsilon below another's regret.
    too_low = (regrets - slack > solution.epsilon).any()
    if too_low or solution.epsilon > regrets.max() + slack.max():
        yield Finding("false", f"epsilon is {solution.epsilon:.10g}, not the largest regret")
    if (regrets < -slack).any():
        yield Finding("false", "a regret is negative")
    subgames = solution.subgame_epsilon or 0.0
    if solution.status == "converged" and subgames > target + slack.max():
        yield Finding("false", f"the status is converged, but subgame_epsilon misses {target:g}")
    if solution.status == "converged":
        missed = [(f"player {i + 1}'s regret", x) for i, x in enumerate(_targets(solution))]
        missed = [pair for pair, r in zip(missed, regrets - slack, strict=True) if r > pair[1]]
        for what, goal in [("epsilon", target)] if solution.epsilon > target else missed:
            yield Finding(
                "false", f"the status is converged, but {what} misses the target {goal:g}"
            )
    if solution.value_bounds is None:
        return
    if not solution.game.zero_sum:
        yield Finding("false", "value_bounds has no meaning unless the game is two-player zero-sum")
        return
    low, high = bounds_on_value(solution.payoffs, solution.regrets)
    if not np.allclose(solution.value_bounds, (low, high), rtol=1e-15, atol=slack.max()):
        yield Finding("false", f"the regrets give value_bounds [{low:.10g}, {high:.10g}]")


class Recomputed:
    """Compares the claims with the figures ``found``. Differences up to ``slack`` are rounding."""

    def __init__(self, solution: Claims, found: Assessment, slack: Floats):
        self.solution, self.found, self.slack = solution, found, slack
        self.game, self.profile = solution.game, normalised(solution.strategies)
        self.integrated = self.game.is_integrated(self.profile)
        """Whether the payoffs come from quadrature, and so have an error beyond rounding."""
        self.may_be_sampled = not solution.certified and (self.integrated or self.game.has_types)

    def findings(self) -> Iterator[Finding]:
        if self.solution.certified and not self.found.certified:
            text = "the solution is called certified, but its regrets cannot be proven"
            yield Finding("unproven", text)
        for i in range(len(self.profile)):
            for kind, text in (*self._payoff(i), *self._regret(i), *self._gain(i)):
                yield Finding(kind, f"player {i + 1}{text}")
        yield from map(Finding._make, self._subgames())

    def _subgames(self) -> Iterator[tuple[Kind, str]]:
        """Check ``subgame_epsilon``, as ``_regret`` checks a player's regret."""
        claimed, found, slack = self.solution.subgame_epsilon, self.found.subgames, self.slack.max()
        if claimed is None or found is None:
            if claimed is not None or self.solution.subgame_certified:
                yield "false", "subgame_epsilon is only for a game in stages with nothing private"
            elif found and self.solution.status == "converged":
                yield "unproven", "the status is converged, but subgame_epsilon is missing"
            return
        gain, player = max(found.attained), int(np.argmax(found.attained))
        beaten = "after some history player {} can gain {}, more than subgame_epsilon {}".format(
            player + 1, *_apart(gain, claimed)
        )
        if not self.solution.subgame_certified:
            missed = (np.subtract(found.attained, _targets(self.solution)) > self.slack).any()
            if self.solution.status == "converged" and missed:
                yield "unproven", f"{beaten}, so the target is not met"
            elif gain > claimed + slack + CLOSE * claimed:
                yield "note", beaten
        elif not gain <= claimed + slack:
            yield "false", beaten
        elif not self.found.subgames_certified:
            yield "unproven", "subgame_epsilon is called certified, but cannot be proven"
        elif max(found.regrets) > claimed + slack:
            figures = _apart(max(found.regrets), claimed)
            yield "unproven", "subgame_epsilon is proven only up to {}, not {}".format(*figures)

    def _payoff(self, i: int) -> Iterator[tuple[Kind, str]]:
        """Check player i's payoff. An integral may be off by its error, which a regret includes."""
        claimed, regret = self.solution.payoffs[i], self.solution.regrets[i]
        if (excess := abs(claimed - self.found.payoffs[i]) - self.slack[i]) <= 0:
            return
        text = "'s payoff is {}, not {}".format(*_apart(self.found.payoffs[i], claimed))
        error = self._errors[i] if self.integrated else 0.0
        if self.may_be_sampled:
            if self.integrated and excess <= QUADRATURE * abs(claimed):
                return
            error += (1 + CLOSE) * self._errors_of_estimates[i]
            if excess <= error:
                yield "note", f"{text}, which was an estimate"
                return
            error += SAMPLING * abs(self.found.payoffs[i])
        elif not self.integrated:
            yield "false", text
            return
        elif excess <= min(regret - error, QUADRATURE * abs(claimed)):
            return
        if excess <= error + regret:
            yield "unproven", f"{text}; the error of an integral may explain that"
        else:
            yield "false", text

    def _regret(self, i: int) -> Iterator[tuple[Kind, str]]:
        """Check player i's regret. A better deviation refutes a proven one, but not an estimate."""
        claimed, gain = self.solution.regrets[i], self.found.attained[i]
        most, target = claimed + self.slack[i], _targets(self.solution)[i]
        what, figures = "regret" if self.solution.certified else "estimate", _apart(gain, claimed)
        beaten = f" can gain {figures[0]}, more than the {what} {figures[1]}"
        if not self.solution.certified:
            if self.solution.status == "converged" and gain > target + self.slack[i]:
                yield "unproven", f"{beaten}, so the target {target:g} is not met"
            elif gain > most + CLOSE * claimed:
                yield "note", beaten
        elif not gain <= most:
            # Without a proof, a deviation's payoff is an integral with an unknown error.
            sure = self.found.certified or not self.integrated
            yield "false" if sure else "unproven", beaten
        elif most < self.found.regrets[i]:
            figures = _apart(self.found.regrets[i], claimed)
            yield "unproven", "'s regret is proven only up to {}, not {}".format(*figures)

    def _gain(self, i: int) -> Iterator[tuple[Kind, str]]:
        """Check player i's gain. Files store no deviations, so the search must find it again."""
        if not self.solution.gains:
            return
        claimed, regret = self.solution.gains[i], self.solution.regrets[i]
        least = claimed - self.slack[i]
        most = min(self.found.regrets[i], regret) if self.found.certified else regret
        # A search works out a gain in floats, and where there are integrals it estimates them.
        if least > (most if self.solution.certified and not self.integrated else regret):
            yield "false", " can gain at most {}, not {}".format(*_apart(most, claimed))
            return
        negligible = CLOSE * max(claimed, min(_targets(self.solution)[i], regret))
        if self.found.attained[i] < least - negligible:
            text = f"'s entry in gains is {claimed:.3g}"
            if least > most:
                yield "note", f"{text}, an estimate; no deviation gains more than {most:.3g}"
            else:
                found = self.found.attained[i]
                yield "unchecked", f"{text}; the best deviation found again gains {found:.3g}"

    @cached_property
    def _errors(self) -> Floats:
        """The most that each payoff found may be off by, as far as that is known."""
        if not self.found.certified:
            return np.zeros(len(self.profile))
        return self.game.enclosed_payoffs(self.profile)[1]

    @cached_property
    def _errors_of_estimates(self) -> Floats:
        """How far a solve's quadrature or its sample is from each recomputed payoff."""
        estimates = self.game.payoffs(self.profile), self.game.rough_payoffs(self.profile)
        errors: Floats = np.abs(np.subtract(estimates, self.found.payoffs)).max(0)
        return errors


def _targets(solution: Claims) -> tuple[float, ...]:
    shared = (solution.options.get("epsilon", np.inf),) * len(solution.game.players)
    return solution.targets or shared


def _apart(found: float, claimed: float) -> tuple[str, str]:
    """Format two numbers with enough digits to show that they differ."""
    digits = 10 if f"{found:.10g}" != f"{claimed:.10g}" else 17
    return f"{found:.{digits}g}", f"{claimed:.{digits}g}"
