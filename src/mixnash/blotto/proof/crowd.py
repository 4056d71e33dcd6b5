"""Three or more players, winner takes all.

A bid wins with the product of the rivals' CDFs. Against atoms that is a staircase. Where
segments overlap it is convex between knots, so its chords lie above it and keep the bound true.
A share rises with own bids and falls with the rivals', so bids rounded to ticks enclose it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial, reduce
from itertools import repeat
from operator import is_
from typing import Any

import numpy as np

from mixnash.blotto.proof.allocation import Valuation, best_allocation
from mixnash.blotto.proof.contest import MOST_CHORDS, OutcomeRivals, ShareContest
from mixnash.blotto.proof.gain import Bidding, Gains, gains
from mixnash.blotto.proof.marginal import Edge, Marginals
from mixnash.blotto.proof.ticks import Bids, Bracket, Budget, in_effect, negligible_doubt
from mixnash.blotto.rules import BlottoRules
from mixnash.core.arrays import Floats, Ints
from mixnash.core.cells import knots_of, masses, subdivide
from mixnash.core.mixture import Profile, Strategy
from mixnash.core.response import Effort, Response


@dataclass(frozen=True)
class Stair:
    """The value that a bid wins on one battlefield, as a rising function given at its knots.

    ``below``, ``at`` and ``above`` are its values just below each knot, at it, and just above it.
    """

    knots: Any
    below: Floats
    at: Floats
    above: Floats

    def __call__(self, bids: Floats) -> Floats:
        """Return what each bid wins. It is exact at knots, and everywhere if rivals play atoms."""
        k = np.searchsorted(self.knots, bids, side="right") - 1
        return np.where(self.knots[k] == bids, self.at[k], self.above[k])


class Crowd(ShareContest):
    """The highest bids share a battlefield, unless the favoured player is among them."""

    def __init__(self, rules: BlottoRules):
        super().__init__(rules)
        nodes, weights = np.polynomial.legendre.leggauss((self.count + 1) // 2)
        self.quadrature = np.array([(1 + nodes) / 2, weights / 2])
        """Gauss-Legendre nodes and weights on [0, 1], exact for a product of a line per rival."""
        self.budgets = Budget.all_of(rules)

    def shares(self, profile: Profile) -> Floats:
        meetings = self.meetings(profile)
        shares = np.empty((self.count, len(meetings), self.worth.shape[1]))
        players, rates = (
            range(self.count),
            list(map(self.rules.effectiveness_of, range(self.count))),
        )
        for outcome, mixtures in enumerate(meetings):
            budgets = [
                x.in_state[s] for x, s in zip(self.budgets, self.told.T[outcome], strict=True)
            ]
            brackets = map(Budget.bracket, budgets, mixtures)
            lower, upper = zip(*map(self._matching, repeat(0), players, brackets), strict=True)
            held, exact = all(map(is_, lower, upper)), None
            if held and all(len(bids.weights) == 1 and bids.ends is None for bids in lower):
                shares[:, outcome] = self.pure_shares(np.vstack([bids.points for bids in lower]))
                continue
            for q in range(self.worth.shape[1]):
                least = most = self._shares(lower, upper, q)
                if not held:
                    most = self._shares(upper, lower, q)
                if (most - least).max() > negligible_doubt(mixtures):
                    fractions = map(Budget.fractions, budgets, mixtures)
                    exact = exact or list(map(in_effect, fractions, rates))
                    least = most = self._shares(exact, exact, q)
                shares[:, outcome, q] = (least + most) / 2
        return shares

    def _matching(self, player: int, rival: int, bids: Bracket) -> Bracket:
        """A rival's bids in ticks of a player's own money."""
        return self.budgets[player].matching(bids, self.rules.ratios(player, rival))

    def pure_shares(self, bids: Floats) -> Floats:
        highest = bids == bids.max(0)
        if self.favoured >= 0:
            highest[np.arange(self.count) != self.favoured] &= ~highest[self.favoured]
        return np.asarray(highest / highest.sum(0))

    def component_table(self, support: Sequence[Strategy]) -> Floats:
        """As ``Game.component_table``. All components of a battlefield share their knots."""
        states = [np.repeat(np.arange(len(own)), list(map(len, own))) for own in support]
        ends = [np.hstack([[m.points, m.far_ends] for m in own]) for own in support]
        table = np.zeros((self.count, *map(len, states)))
        stakes = [self.joint_stakes(player, states) for player in range(self.count)]
        owners = np.repeat(np.arange(self.count), list(map(len, states)))
        for q in range(self.worth.shape[1]):
            both = self.in_effect(np.array([np.hstack([x[..., q] for x in ends])] * self.count), q)
            bids = both[owners, :, np.arange(len(owners))]
            knots = np.unique(bids)
            mass = np.array([masses(Bids(np.ones(1), *x[:, None, None]), 0, knots) for x in bids])
            each = [mass[owners == player] for player in range(self.count)]
            for player, own in enumerate(stakes):
                table[player] += own[..., q] * (self.count * self._all_wins(player, each) - 1)
        return self.less_costs(table / (self.count - 1), [x.mean(0) for x in ends], states)

    def _all_wins(self, player: int, each: list[Floats]) -> Floats:
        """The share of ``player`` for each choice of one row from each player's masses."""
        (nodes, weights), factors = self.quadrature, []
        for other, mass in enumerate(each):
            parts = np.tile(nodes, (mass.shape[1], 1))
            if self.favoured in (player, other):
                parts[::2] = player == self.favoured
            beaten = mass.cumsum(1)[..., None] + mass[..., None] * (parts - 1)
            factors.append(
                (mass[..., None] * weights if other == player else beaten).reshape(len(mass), -1)
            )
        rows = reduce(lambda x, y: (x[:, None] * y).reshape(-1, y.shape[1]), factors[:-1])
        return np.asarray(rows @ factors[-1].T).reshape(list(map(len, each)))

    def best_response(self, player: int, state: int, profile: Profile, effort: Effort) -> Response:
        budget, slots = self.budgets[player].in_state[state], self.worth.shape[1]
        profile = self.known_to(player, state, profile)
        brackets = [
            [self._matching(player, i, x) for x in map(Budget.bracket, each.in_state, own)]
            for i, (each, own) in enumerate(zip(self.budgets, profile, strict=True))
        ]
        held = all(lower is upper for own in brackets for lower, upper in own)
        lower, upper = (
            self.rivals_by_outcome(player, state, [[b[side] for b in own] for own in brackets])
            for side in (0, 1)
        )

        def stairs(outcomes: Sequence[OutcomeRivals[Bids]]) -> list[Stair]:
            return [self._chords(player, outcomes, q, effort.tolerance / 16) for q in range(slots)]

        highest = stairs(lower)
        lowest = highest if held else stairs(upper)

        def wins(bids: Ints) -> float:
            exact = lowest
            if _curved(upper):
                exact = [self.stair(player, upper, *bid) for bid in enumerate(bids)]
            return sum(float(stair(bid)) for stair, bid in zip(exact, bids, strict=True))

        finer = effort._replace(tolerance=effort.tolerance / 2)
        tables = partial(_tabulate, highest), partial(_tabulate, lowest)
        total, rate = float(np.sum([outcome.stakes for outcome in lower])), self.payoff(1, 0)
        return best_allocation(Valuation(*tables, wins, rate), budget, finer, self.payoff(0, total))

    def stair(
        self, player: int, outcomes: Sequence[OutcomeRivals[Any]], q: int, *extra: float
    ) -> Stair:
        """Return what ``player`` wins on battlefield ``q``, as a step function of the bid."""
        knots = knots_of([m for outcome in outcomes for m in outcome.rivals], q, 0, *extra)
        rises = np.zeros((len(knots), 3))
        for outcome in outcomes:
            # Against atoms, use only this outcome's knots. With all, the cost is quadratic.
            own = knots if len(outcomes) == 1 or _curved([outcome]) else knots_of(outcome.rivals, q)
            mass = np.array([masses(m, q, own) for m in outcome.rivals])
            limits = np.append(0, mass.cumsum(1).prod(0))
            heights = np.column_stack([limits[::2], self._wins(player, mass)[::2], limits[1::2]])
            steps = np.diff(np.maximum.accumulate(heights.ravel()), prepend=0).reshape(-1, 3)
            rises[knots.searchsorted(own)] += outcome.stakes[q] * steps
        return Stair(knots, *rises.cumsum().reshape(-1, 3).T)

    def _shares(self, own: Sequence[Bids], rivals: Sequence[Bids], q: int) -> Floats:
        """Return each player's share of battlefield ``q`` with ``own`` bids against ``rivals``."""
        knots = knots_of([*own, *rivals], q)
        mass, shares = np.array([masses(bids, q, knots) for bids in rivals]), []
        for player, bids in enumerate(own):
            mine = mass[player] if bids is rivals[player] else masses(bids, q, knots)
            shares.append(mine @ self._wins(player, np.delete(mass, player, axis=0)))
        return np.array(shares)

    def _wins(self, player: int, mass: Floats) -> Floats:
        """The share that a bid in each cell wins, given the rivals' masses, (rivals, cells).

        A tie is split as if each tied bid were drawn from a tiny interval, so the same integral
        serves for points and for intervals.
        """
        lower, level = np.zeros_like(mass), mass.copy()
        np.cumsum(mass[:, :-1], axis=1, out=lower[:, 1:])
        if player == self.favoured:
            lower[:, ::2] += level[:, ::2]
            level[:, ::2] = 0
        elif self.favoured >= 0:
            level[self.favoured - (self.favoured > player), ::2] = 0
        # With at most one rival in a cell the product is linear, so its mean is its middle value.
        wins: Floats = (lower + level / 2).prod(0)
        crowded = np.count_nonzero(level, axis=0) > 1
        if crowded.any():
            lower, level = lower[:, crowded], level[:, crowded]
            wins[crowded] = sum(w * (lower + t * level).prod(0) for t, w in self.quadrature.T)
        return wins

    def _chords(
        self, player: int, outcomes: Sequence[OutcomeRivals[Bids]], q: int, allowed: float
    ) -> Stair:
        """Return the stair with enough knots that its chords overstate by about ``allowed``."""
        stair, slots = self.stair(player, outcomes, q), self.worth.shape[1]
        rises = stair.below[1:] - stair.above[:-1]
        if not _curved(outcomes):
            return stair
        middles = stair.knots[:-1] + np.diff(stair.knots) // 2
        sags = stair.above[:-1] + rises / 2 - self.stair(player, outcomes, q, *middles)(middles)
        knots = subdivide(stair.knots, np.abs(sags), allowed / slots, MOST_CHORDS // slots + 1)
        stride = self.budgets[player].stride
        # New knots pass through floats, so those of the stair come back slightly moved.
        fresh = np.setdiff1d(knots, stair.knots.astype(np.float64)).astype(np.int64)
        return self.stair(player, outcomes, q, *fresh // stride * stride)


def _curved(outcomes: Sequence[OutcomeRivals[Any]]) -> bool:
    return any(m.ends is not None for outcome in outcomes for m in outcome.rivals)


def _tabulate(stairs: Sequence[Stair], bidding: Bidding) -> Gains:
    """Convert stairs to the knapsack's table. A jump is two steps: to tie, and then to beat it."""
    sizes = np.array([len(stair.knots) for stair in stairs])
    bids = np.zeros((len(stairs), sizes.max()), dtype=np.int64)
    ties, leads, densities = np.zeros((3, *bids.shape))
    for q, (stair, size) in enumerate(zip(stairs, sizes, strict=True)):
        bids[q, :size], ties[q, :size] = stair.knots, stair.at - stair.below
        leads[q, :size] = stair.above - stair.at
        densities[q, : size - 1] = (stair.below[1:] - stair.above[:-1]) / np.diff(stair.knots)
    # ``gains`` counts two edges, and both are the same here, so each is worth half.
    halves = np.full(len(stairs), 0.5)
    return _sum(
        gains(Marginals(bids, ties, densities, sizes), halves, (Edge(0, False),) * 2, bidding),
        gains(Marginals(bids, leads, 0 * densities, sizes), halves, (Edge(0, True),) * 2, bidding),
    )


def _sum(ramps: Gains, steps: Gains) -> Gains:
    fields = []
    for q in range(len(ramps.starts) - 1):
        own = [part.cost[part.starts[q] : part.starts[q + 1]] for part in (ramps, steps)]
        cost = np.union1d(*own)
        r = ramps.starts[q] + own[0].searchsorted(cost, side="right") - 1
        s = steps.starts[q] + own[1].searchsorted(cost, side="right") - 1
        value = ramps.value[r] + ramps.slope[r] * (cost - ramps.cost[r]) + steps.value[s]
        fields.append((cost, value, ramps.slope[r]))
    return Gains.joined(fields)
