"""Checking a solution's claims from its game and strategies alone."""

import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mixnash.core.regret import Assessment, assess
from mixnash.core.response import Effort
from mixnash.core.solution import Solution

PATIENCE = 120.0
"""Seconds that may go into proving the claimed regrets again."""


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

    @property
    def ok(self) -> bool:
        return not self.problems

    def __bool__(self) -> bool:
        return self.ok


def verify(solution: Solution) -> Verification:
    """Recompute payoffs and regrets, and compare them with what ``solution`` claims."""
    game = solution.game
    if fault := game.fault(solution.strategies):
        return Verification((f"infeasible strategy: {fault}",))
    if not len(solution.payoffs) == len(solution.regrets) == len(game.players):
        return Verification(("there must be one payoff and one regret for each player",))
    claims = (*solution.payoffs, *solution.regrets, solution.epsilon)
    if not np.isfinite(claims).all():
        return Verification(("payoffs, regrets and epsilon must be finite numbers",))
    slack = 1e-9 * game.scale + 1e-13 * max(map(abs, solution.payoffs))
    found = _reassess(solution, slack)
    problems = (*_false_figures(solution, found, slack), *_contradictions(solution, slack))
    bounds = found.value_bounds if game.zero_sum else None
    return Verification(
        problems, found.payoffs, found.regrets, found.epsilon, found.certified, bounds
    )


def _reassess(solution: Solution, slack: float) -> Assessment:
    """Prove ever more tightly, until each claimed regret is confirmed or refuted."""
    deadline = time.monotonic() + PATIENCE
    claimed = np.array(solution.regrets) + slack
    tolerance = max(solution.epsilon / 16, slack / 2)
    while True:
        effort = Effort(tolerance=tolerance, stop=lambda: time.monotonic() > deadline)
        found = assess(solution.game, solution.strategies, effort)
        settled = (found.regrets <= claimed).all() or (found.attained > claimed).any()
        if settled or tolerance <= slack / 2 or effort.stop():
            return found
        room = (claimed - found.attained)[found.regrets > claimed].min()
        tolerance = max(min(tolerance, room) / 2, slack / 2)


def _false_figures(solution: Solution, found: Assessment, slack: float) -> Iterator[str]:
    if solution.certified and not found.certified:
        yield "the solution is called certified, but its regrets cannot be proven"
    for i, (payoff, regret) in enumerate(zip(solution.payoffs, solution.regrets, strict=True)):
        who = f"player {i + 1}"
        if not abs(payoff - found.payoffs[i]) <= slack:
            yield f"{who}'s payoff is {found.payoffs[i]:.10g}, not {payoff:.10g}"
        if not found.attained[i] <= regret + slack:
            yield f"{who} can gain {found.attained[i]:.10g}, more than the regret {regret:.10g}"
        elif solution.certified and not found.regrets[i] <= regret + slack:
            yield f"{who}'s regret is proven only up to {found.regrets[i]:.10g}, not {regret:.10g}"


def _contradictions(solution: Solution, slack: float) -> Iterator[str]:
    if not abs(solution.epsilon - max(solution.regrets)) <= slack:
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
    if not np.allclose(solution.value_bounds, implied, rtol=0, atol=slack):
        yield f"the regrets give value_bounds [{implied[0]:.10g}, {implied[1]:.10g}]"
