"""The linear contest: a lead of d pays the value times d / width, up to the whole value.

Against atoms a bid's share is piecewise linear, and the knapsack is exact. Against segments it is
piecewise quadratic: the knapsack gets chords, and the bound gets what they miss.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mixnash.blotto.proof.contest import MOST_CHORDS, OutcomeRivals, ShareContest
from mixnash.blotto.proof.gain import Gains
from mixnash.blotto.proof.knapsack import best_plan
from mixnash.blotto.proof.ticks import MOST_TICKS
from mixnash.blotto.rules import NARROWEST, BlottoRules
from mixnash.core.arrays import Floats
from mixnash.core.cells import knots_of, masses, subdivide
from mixnash.core.mixture import Mixture, Profile
from mixnash.core.overdue import poll
from mixnash.core.response import Effort, Response

SMALLEST = 1e-270
"""With a smaller width no bound is given, since ticks would come too close to underflow."""


@dataclass(frozen=True)
class Ramp:
    """What a bid wins on one battlefield: the rival's CDF, averaged over a width to each side."""

    knots: Floats
    mass: Floats
    width: float

    def __call__(self, bids: Floats) -> Floats:
        poll()
        widths, climbs = np.append(np.diff(self.knots), np.inf), np.append(self.mass[1::2], 0)
        heights = np.cumsum(self.mass)[::2]
        areas = np.append(0, np.cumsum(widths[:-1] * (heights + climbs / 2)[:-1]))
        ends = np.maximum([bids - self.width, bids + self.width], self.knots[0])
        k = np.searchsorted(self.knots, ends, side="right") - 1
        past = ends - self.knots[k]
        low, high = areas[k] + past * (heights[k] + climbs[k] * (past / widths[k]) / 2)
        return np.asarray((high - low) / (2 * self.width))

    def bends(self, budget: float) -> Floats:
        """Return the bids from 0 to ``budget`` between which the ramp is a line or a parabola."""
        bends = np.concatenate([self.knots - self.width, self.knots + self.width, [0, budget]])
        return np.unique(np.clip(bends, 0, budget))

    def bulges(self, bids: Floats) -> Floats:
        """Return how far the gain at each interval's middle lies above the interval's chord."""
        values = self(bids)
        return self((bids[:-1] + bids[1:]) / 2) - (values[:-1] + values[1:]) / 2


class Linear(ShareContest):
    """The linear contest, which has exactly two players."""

    def __init__(self, rules: BlottoRules):
        super().__init__(rules)
        assert rules.width is not None
        self.width = rules.width

    def shares(self, profile: Profile) -> Floats:
        slots, meetings = range(self.worth.shape[1]), self.meetings(self.shrunk(profile))
        first = np.array([[self._share(a, b, q) for q in slots] for a, b in meetings])
        return np.array([first, 1 - first])

    def pure_shares(self, bids: Floats) -> Floats:
        return (1 + np.clip((bids - bids[::-1]) / self.width, -1, 1)) / 2

    def best_response(self, player: int, state: int, profile: Profile, effort: Effort) -> Response:
        budget, profile = self.rules.budgets[player], self.known_to(player, state, profile)
        outcomes = self.rivals_by_outcome(player, state, self.shrunk(profile))
        ramps, tick = self.ramps(outcomes), self.tick(player)
        gains, missed = self.tabulate(player, ramps, effort.tolerance / 8)
        capacity = math.ceil(budget / tick)
        plan = best_plan(gains, capacity, effort._replace(tolerance=effort.tolerance / 4))
        costs = gains.cost[plan.knots]
        filler = effort.seed % len(costs) if plan.filler is None else plan.filler
        costs[filler] += capacity - costs.sum()
        action = np.minimum(costs * tick, budget)
        won = sum(float(ramp(bid)) for ramp, bid in zip(ramps, action, strict=True))
        total = float(np.sum([outcome.stakes for outcome in outcomes]))
        bound = None if self.underflows(profile) else self.payoff(plan.bound + missed, total)
        return Response(action, self.payoff(won, total), bound)

    def underflows(self, profile: Profile) -> bool:
        return self.width < SMALLEST

    def ramps(self, outcomes: Sequence[OutcomeRivals[Mixture]]) -> list[Ramp]:
        """Return what a bid wins on each battlefield, summed over ``outcomes``."""
        rivals, ramps = [outcome.rivals[0] for outcome in outcomes], []
        for q in range(self.worth.shape[1]):
            knots = knots_of(rivals, q)
            mass = sum(f.stakes[q] * masses(f.rivals[0], q, knots) for f in outcomes)
            ramps.append(Ramp(knots, np.asarray(mass), self.width))
        return ramps

    def tick(self, player: int) -> float:
        """Return the knapsack's unit: one troop, or far less than the budget's last digit."""
        exponent = math.frexp(max(self.rules.budgets[player], SMALLEST * NARROWEST))[1]
        return 1.0 if self.rules.integer else math.ldexp(1, exponent) / MOST_TICKS

    def tabulate(self, player: int, ramps: Sequence[Ramp], allowed: float) -> tuple[Gains, float]:
        """Return the ramps as chords, and a bound on their error, which aims at ``allowed``."""
        fields, missed, tick = [], 0.0, self.tick(player)
        for ramp in ramps:
            bids = ramp.bends(self.rules.budgets[player])
            if self.rules.integer:
                bids = np.union1d(np.floor(bids), np.ceil(bids))
            elif ramp.mass[1::2].any():
                errors = np.abs(ramp.bulges(bids))
                bids = subdivide(bids, errors, allowed / len(ramps), MOST_CHORDS // len(ramps) + 1)
                missed += ramp.bulges(bids).max(initial=0)
            cost, firsts = np.unique((bids / tick).astype(np.int64), return_index=True)
            value = np.maximum.accumulate(ramp(bids[firsts]))
            fields.append((cost, value, np.append(np.diff(value) / np.diff(cost), 0)))
        return Gains.joined(fields), missed

    def _share(self, mine: Mixture, theirs: Mixture, q: int) -> float:
        knots = knots_of([theirs], q)
        ramp = Ramp(knots, masses(theirs, q, knots), self.width)
        if mine.ends is None:
            return float(mine.weights @ ramp(mine.points[:, q]))
        knots = np.union1d(knots_of([mine], q), ramp.bends(self.rules.budgets[0]))
        mass, values = masses(mine, q, knots), ramp(knots)
        # Simpson's rule is exact for a parabola.
        means = (values[:-1] + values[1:]) / 2 + ramp.bulges(knots) * 2 / 3
        return float(mass[::2] @ values + mass[1::2] @ means)
