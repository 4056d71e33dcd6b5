"""Checking a solution's claims from its game and strategies alone."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from mixnash.core import timing
from mixnash.core.arrays import Floats
from mixnash.core.claims import Claims
from mixnash.core.findings import Finding, Kind, Recomputed, contradictions, malformed
from mixnash.core.mixture import normalised
from mixnash.core.overdue import Overdue, abandoned_when, poll
from mixnash.core.regret import Assessment, assess_by, bounds_on_value
from mixnash.core.response import Effort
from mixnash.core.second_opinion import OUR_FAULT, objection
from mixnash.exact import Verdict, describe

FIRST_TOLERANCE = 1 / 16
"""The first proof has this share of epsilon as its tolerance, as the proof in a solve does."""

ESTIMATES = 1e-5
"""The share of the scale to which an estimate is checked, unless its target asks for more."""

GRACE = 0.8
"""Seconds after the time limit at which work that cannot stop early is abandoned."""

GAIN_ROUNDS = 3
"""The most extra proofs that are run only to confirm a claimed gain, which certifies nothing."""

GAIN_ROOM = 1 / 64
"""The least share of a regret that those proofs try to resolve. A smaller gain is not worth it."""


@dataclass(frozen=True)
class Verification:
    """The result of ``verify``: the recomputed figures, and the claims that they do not confirm.

    The figures are None where the strategies cannot be played, or time ran out before the payoffs.
    """

    problems: tuple[str, ...]
    """A message for each claim that is false or unproven. It is empty if all is well."""
    payoffs: tuple[float, ...] | None = None
    """Each player's expected payoff."""
    regrets: tuple[float, ...] | None = None
    """The most that each player can gain by deviating."""
    epsilon: float | None = None
    """The largest regret."""
    certified: bool = False
    """Whether the recomputed regrets are proven upper bounds."""
    value_bounds: tuple[float, float] | None = None
    """A lower and an upper bound on player 1's value in a zero-sum game."""
    gains: tuple[float, ...] | None = None
    """Each player's gain from the best deviation found, given only if the proof is much looser."""
    exact: str | None = None
    """The exact checker's verdict, which is "confirmed", "refuted" or "undecided". It is None
    unless that checker was asked for."""
    exact_report: tuple[str, ...] = ()
    """The exact checker's reason, and the bounds that it proved."""
    unproven: tuple[str, ...] = ()
    """The ``problems`` whose claim was neither proven nor refuted."""
    unchecked: tuple[str, ...] = ()
    """Claims that could not be reproduced, but that certify nothing and so are not problems."""
    notes: tuple[str, ...] = ()
    """Estimates for which a better figure was found. They are not problems either."""
    subgame_epsilon: float | None = None
    """The most that a mover gains after any history, in a game in stages with nothing private."""
    subgame_certified: bool | None = None
    """Whether that figure is a proven upper bound."""

    @property
    def ok(self) -> bool:
        """Whether there are no ``problems``. It is also the truth value of this object."""
        return not self.problems

    def __bool__(self) -> bool:
        return self.ok


def verify(
    solution: Claims, checker: Callable[[float], Verdict], exact: bool, seconds: float
) -> Verification:
    """Recompute payoffs and regrets, and compare them with what ``solution`` claims.

    The exact ``checker`` is asked if ``exact``, and also about a regret that our own proof neither
    confirms nor refutes. That happens where a last digit of a long decimal decides. It gets the
    seconds that are left, and at least half of them if ``exact``.
    """
    end = timing.now() + seconds
    deadline = timing.now() + seconds / (2 if exact else 1)
    found, findings = _recomputed(solution, deadline)
    findings += _of_equilibria(solution, deadline)
    kinds = {finding.kind for finding in findings}
    if exact or ("unproven" in kinds and "false" not in kinds):
        verdict = checker(end - timing.now())
        if exact:
            found = replace(found, exact=verdict.result, exact_report=tuple(describe(verdict)))
        if verdict.result == "refuted" and "false" not in kinds:
            findings = [Finding("false", f"in exact arithmetic: {verdict.reason}")]
        elif verdict.result == "confirmed" and "unproven" in kinds:
            findings = [finding for finding in findings if finding.kind != "unproven"]
            found = _tightened(found, verdict, solution)

    def texts(kind: Kind) -> tuple[str, ...]:
        return tuple(finding.text for finding in findings if finding.kind == kind)

    found = replace(found, problems=texts("false") + texts("unproven"), unproven=texts("unproven"))
    return replace(found, unchecked=texts("unchecked"), notes=texts("note"))


def _of_equilibria(solution: Claims, deadline: float) -> Iterator[Finding]:
    """Check each of the solution's ``equilibria``, except the one that is the result itself."""
    own = solution.payoffs, solution.regrets, solution.certified, solution.strategies
    subgames = solution.subgame_epsilon, solution.subgame_certified
    for number, equilibrium in enumerate(solution.equilibria, 1):
        if equilibrium[1:] != (*own, *subgames) or solution.status != "converged":
            for kind, text in _recomputed(solution.at(equilibrium), deadline)[1]:
                yield Finding(kind, f"equilibria.{number}: {text}")


def _recomputed(solution: Claims, deadline: float) -> tuple[Verification, list[Finding]]:
    """Recompute a solution's figures as far as time allows, and list the unconfirmed claims."""
    found, standing = Verification(()), list[Finding]()
    findings = [Finding("unproven", "time ran out before the claims were checked; allow more")]
    try:
        with abandoned_when(lambda: timing.now() > deadline + GRACE):
            poll()
            if fault := malformed(solution):
                return found, [Finding("false", fault)]
            if refutation := _objection(solution, solution):
                standing.append(Finding("false", f"when the strategies are played, {refutation}"))
            slack = solution.game.allowances(normalised(solution.strategies))
            standing += contradictions(solution, slack)
            for assessment in _assessments(solution, slack, deadline):
                found = _figures(solution, assessment, slack)
                findings = list(Recomputed(solution, assessment, slack).findings())
            if doubt := _objection(solution, assessment):
                found = replace(found, certified=False, gains=None)
                found = replace(found, subgame_certified=found.subgame_certified and False)
                text = f"our own proof fails a second opinion, in which {doubt}; {OUR_FAULT}"
                findings = [Finding("unproven", text)]
    except Overdue:
        pass
    return found, findings + standing


def _objection(solution: Claims, figures: Claims | Assessment) -> str | None:
    """Return the second opinion's objection to claimed or recomputed figures, or None."""
    if not figures.certified:
        return None
    played = solution.game, solution.strategies
    if isinstance(figures, Assessment):
        subgames = figures.subgames if figures.subgames_certified else None
        most = max(subgames.regrets) if subgames else None
    else:
        most = figures.subgame_epsilon if figures.subgame_certified else None
    return objection(*played, figures.payoffs, figures.regrets, most, thorough=True)


def _assessments(solution: Claims, slack: Floats, deadline: float) -> Iterator[Assessment]:
    """Prove ever more tightly, until each claimed regret is confirmed or refuted."""
    claimed, finest = np.array(solution.regrets) + slack, slack.min() / 2
    largest = max(solution.epsilon, (solution.subgame_certified and solution.subgame_epsilon) or 0)
    gains = np.array(solution.gains or 0.0) - slack
    tolerance, spare = max(largest * FIRST_TOLERANCE, finest), GAIN_ROUNDS
    if not solution.certified:
        target = min(solution.targets or [solution.options.get("epsilon", np.inf)])
        tolerance = max(tolerance, min(target * FIRST_TOLERANCE, ESTIMATES * solution.game.scale))
    # Each player has a tolerance: a regret of 1e-15 must not tighten a rival's costly proof.
    tolerances, floor = np.full(len(claimed), tolerance), max(finest, solution.epsilon * 1e-16)
    while True:
        ratios = tuple((tolerances / tolerance).tolist()) if tolerance else ()
        effort = Effort(tolerance=tolerance, stop=lambda: timing.now() > deadline, ratios=ratios)
        yield (found := assess_by(solution.game, solution.strategies, effort, deadline))
        if effort.stop() or (found.attained > claimed).any() or not solution.certified:
            return
        unsettled, rooms = found.regrets > claimed, claimed - found.attained
        if found.subgames and solution.subgame_certified:
            most = (solution.subgame_epsilon or 0) + slack
            if (found.subgames.attained > most).any():
                return
            unsettled |= found.subgames.regrets > most
        if not unsettled.any() and found.certified and (spare := spare - 1) >= 0:
            unsettled = (gains / 2 > found.attained) & (gains <= found.regrets)
            rooms = np.maximum(gains - found.attained, GAIN_ROOM * claimed)
        if not (unsettled & (tolerances > floor)).any():
            return
        tighter = np.maximum(np.minimum(tolerances, rooms) / 2, finest)
        tolerances = np.where(unsettled, tighter, tolerances)


def _figures(solution: Claims, found: Assessment, slack: Floats) -> Verification:
    bounds = found.value_bounds if solution.game.zero_sum else None
    loose = found.is_loose(max(solution.options.get("epsilon", 0), slack.max()))
    figures = found.payoffs, found.regrets, found.epsilon, found.certified, bounds
    return Verification(
        (),
        *figures,
        found.attained if loose else None,
        subgame_epsilon=max(found.subgames.regrets) if found.subgames else None,
        subgame_certified=found.subgames_certified if found.subgames else None,
    )


def _tightened(found: Verification, verdict: Verdict, solution: Claims) -> Verification:
    """The figures, with the regrets that the exact checker proved."""
    assert verdict.regrets
    payoffs = found.payoffs or solution.payoffs
    regrets = tuple(float(high) for _, high in verdict.regrets)
    bounds = bounds_on_value(payoffs, regrets) if solution.game.zero_sum else None
    found = replace(found, payoffs=payoffs, regrets=regrets, epsilon=max(regrets))
    return replace(found, certified=True, value_bounds=bounds, gains=None)
