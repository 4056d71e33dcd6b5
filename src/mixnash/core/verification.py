"""Checking a solution's claims from its game and strategies alone."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.claims import Claims
from mixnash.core.mixture import normalised
from mixnash.core.regret import Assessment, assess
from mixnash.core.response import Effort
from mixnash.exact import Verdict, describe

PATIENCE = 120.0
"""Seconds that may go into proving the claimed regrets again."""

FIRST_TOLERANCE = 1 / 16
"""The share of epsilon within which a first proof is asked for: what a solve itself asks."""


@dataclass(frozen=True)
class Verification:
    """The recomputed figures, and every claim that they do not bear out.

    The figures are None where the strategies cannot be played at all.
    """

    problems: tuple[str, ...]
    payoffs: tuple[float, ...] | None = None
    regrets: tuple[float, ...] | None = None
    epsilon: float | None = None
    certified: bool = False
    value_bounds: tuple[float, float] | None = None
    gains: tuple[float, ...] | None = None
    """As in a Solution: what the best deviations found gain, where the proof is much looser."""
    exact: str | None = None
    """If the exact checker was asked for: "confirmed", "refuted" or "undecided"."""
    exact_report: tuple[str, ...] = ()
    """Its reason, and the bounds that it proved."""
    unproven: tuple[str, ...] = ()
    """Those of the problems in which a claim was neither proven nor refuted."""

    @property
    def ok(self) -> bool:
        return not self.problems

    def __bool__(self) -> bool:
        return self.ok


def verify(solution: Claims, checker: Callable[[], Verdict], exact: bool) -> Verification:
    """Recompute payoffs and regrets, and compare them with what ``solution`` claims.

    The exact ``checker`` is asked if ``exact``, and also about a regret that our own proof neither
    confirms nor refutes. That happens where a last digit of a long decimal decides.
    """
    found, unproven = _recomputed(solution)
    found = _with_equilibria(found, solution)
    refuted = len(found.problems) > len(found.unproven)
    if not exact and (refuted or not unproven):
        return _left_open(found, unproven)
    verdict = checker()
    if exact:
        found = replace(found, exact=verdict.result, exact_report=tuple(describe(verdict)))
    if verdict.result == "confirmed":
        return _tightened(found, verdict) if unproven else found
    if verdict.result == "refuted":
        reason = () if refuted else (f"in exact arithmetic: {verdict.reason}",)
        return replace(found, problems=found.problems + reason)
    return _left_open(found, unproven)


def _left_open(found: Verification, unproven: tuple[str, ...]) -> Verification:
    return replace(found, problems=found.problems + unproven, unproven=found.unproven + unproven)


def _with_equilibria(found: Verification, solution: Claims) -> Verification:
    """Add the problems of the equilibria that restarts met. The result itself is one of them."""
    own = solution.payoffs, solution.regrets, solution.certified, solution.strategies
    for number, equilibrium in enumerate(solution.equilibria, 1):
        if equilibrium[1:] != own or solution.status != "converged":
            other, unproven = _recomputed(solution.at(equilibrium))
            place = f"equilibria.{number}: "
            found = replace(found, problems=(*found.problems, *(place + p for p in other.problems)))
            found = _left_open(found, tuple(place + problem for problem in unproven))
    return found


def _recomputed(solution: Claims) -> tuple[Verification, tuple[str, ...]]:
    """The figures with the claims that they refute, and the claims that they leave open."""
    game = solution.game
    if fault := game.fault(solution.strategies):
        return Verification((f"infeasible strategy: {fault}",)), ()
    lists = solution.payoffs, solution.regrets, solution.gains or solution.regrets
    if any(len(listed) != len(game.players) for listed in lists):
        return Verification(("there must be one payoff and one regret for each player",)), ()
    if not np.isfinite([*np.ravel(lists), solution.epsilon]).all():
        return Verification(("payoffs, regrets and epsilon must be finite numbers",)), ()
    slack = game.allowances(normalised(solution.strategies))
    found = _reassess(solution, slack)
    problems = (*_false_figures(solution, found, slack), *_contradictions(solution, slack))
    bounds = found.value_bounds if game.zero_sum else None
    loose = found.is_loose(max(solution.options.get("epsilon", 0), slack.max()))
    gains = found.attained if loose else None
    figures = found.payoffs, found.regrets, found.epsilon, found.certified, bounds, gains
    return Verification(problems, *figures), tuple(_unproven(solution, found, slack))


def _reassess(solution: Claims, slack: Floats) -> Assessment:
    """Prove ever more tightly, until each claimed regret is confirmed or refuted."""
    deadline = time.monotonic() + PATIENCE
    claimed, finest = np.array(solution.regrets) + slack, slack.min() / 2
    tolerance = max(solution.epsilon * FIRST_TOLERANCE, finest)
    while True:
        effort = Effort(tolerance=tolerance, stop=lambda: time.monotonic() > deadline)
        found = assess(solution.game, solution.strategies, effort)
        settled = (found.regrets <= claimed).all() or (found.attained > claimed).any()
        if settled or tolerance <= max(finest, solution.epsilon * 1e-16) or effort.stop():
            return found
        room = (claimed - found.attained)[found.regrets > claimed].min()
        tolerance = max(min(tolerance, room) / 2, finest)


def _false_figures(solution: Claims, found: Assessment, slack: Floats) -> Iterator[str]:
    if solution.certified and not found.certified:
        yield "the solution is called certified, but its regrets cannot be proven"
    # Over types, the payoffs of an estimate that was cut short may be estimates too.
    cut_short = solution.status in ("time_limit", "interrupted")
    sampled = cut_short and not solution.certified and solution.game.has_types
    for i, (payoff, regret) in enumerate(zip(solution.payoffs, solution.regrets, strict=True)):
        who = f"player {i + 1}"
        leeway = regret if sampled else 0
        if not abs(payoff - found.payoffs[i]) <= slack[i] + leeway:
            yield "{}'s payoff is {}, not {}".format(who, *_apart(found.payoffs[i], payoff))
        if not found.attained[i] <= regret + slack[i]:
            figures = _apart(found.attained[i], regret)
            yield "{} can gain {}, more than the regret {}".format(who, *figures)
        if solution.gains and found.certified and solution.gains[i] > found.regrets[i] + slack[i]:
            figures = _apart(found.regrets[i], solution.gains[i])
            yield "{} can gain at most {}, not {}".format(who, *figures)


def _unproven(solution: Claims, found: Assessment, slack: Floats) -> Iterator[str]:
    for i, regret in enumerate(solution.regrets):
        if solution.certified and found.attained[i] <= regret + slack[i] < found.regrets[i]:
            proven, claimed = _apart(found.regrets[i], regret)
            yield f"player {i + 1}'s regret is proven only up to {proven}, not {claimed}"


def _contradictions(solution: Claims, slack: Floats) -> Iterator[str]:
    # One player's large payoffs must not excuse an epsilon below another's regret.
    too_low = (np.array(solution.regrets) - slack > solution.epsilon).any()
    if too_low or solution.epsilon > max(solution.regrets) + slack.max():
        yield f"epsilon is {solution.epsilon:.10g}, not the largest regret"
    target = solution.options.get("epsilon")
    if solution.status == "converged" and target is not None and solution.epsilon > target:
        yield f"the status is converged, but epsilon misses the target {target:g}"
    if solution.value_bounds is None:
        return
    if not solution.game.zero_sum:
        yield "value_bounds has no meaning unless the game is two-player zero-sum"
        return
    value, regrets = solution.payoffs[0], solution.regrets
    implied = (value - regrets[1], value + regrets[0])
    if not np.allclose(solution.value_bounds, implied, rtol=1e-15, atol=slack.max()):
        yield f"the regrets give value_bounds [{implied[0]:.10g}, {implied[1]:.10g}]"


def _tightened(found: Verification, verdict: Verdict) -> Verification:
    """The figures, with the regrets that the exact checker proved."""
    assert verdict.regrets and found.payoffs
    first, second = (float(high) for _, high in verdict.regrets)
    bounds = found.payoffs[0] - second, found.payoffs[0] + first
    found = replace(found, regrets=(first, second), epsilon=max(first, second))
    return replace(found, value_bounds=bounds, gains=None)


def _apart(found: float, claimed: float) -> tuple[str, str]:
    """Two figures with enough digits to differ."""
    digits = 10 if f"{found:.10g}" != f"{claimed:.10g}" else 17
    return f"{found:.{digits}g}", f"{claimed:.{digits}g}"
