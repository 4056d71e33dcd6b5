"""One side of an auction, seen so that stronger types make higher bids and win.

In a procurement the lowest price wins and the lowest cost is strongest, so both are turned around.
A *bid* here is the distance from the losing end of the interval, in units of the interval's width,
and a *strength* is the chance that another type is weaker.
"""

from collections.abc import Callable, Sequence

import numpy as np

from mixnash.core.arrays import Bools, Floats
from mixnash.core.mixture import Mixture
from mixnash.evaluate.points import PointEvaluator
from mixnash.evaluate.rivals import Rivals
from mixnash.methods.types.strategies import bid_function

HAIR, STEP = 1e-12, 1e-7
"""The margin that wins a tie, and the step over which a payoff's slope is taken."""

GRID, ZOOMS = 257, 6
"""A search along one number tries so many points, and narrows to the best so many times."""

PROBES = (np.arange(15) + 0.3) / 15
"""The bids and the ranks at which an auction's direction is judged."""

FAINT, TAIL, COARSER = 1e-13, 1e-4, 30
"""A piece of a strategy is not cut once it has less than the first probability. Beyond the second
rank from either end, it may be off by the third number of times as much as elsewhere."""

MOST_PIECES = 6000

Rival = tuple[Floats, Floats]
"""A bid and the value of a type."""


class Bidder:
    """A table that faces its own other members, or else the one other player."""

    def __init__(self, points: PointEvaluator, table: int):
        model, self.points, self.table = points.model, points, table
        self.prior, self.others = model.priors[table], model.counts[table] - 1
        self.rival = table if self.others else 1 - table
        self.low, self.high = (
            pick([s.lower[0], s.upper[0]][k] for s in model.spaces)
            for k, pick in enumerate((min, max))
        )
        self.is_high_bid_best = self.is_high_type_best = True
        if self.prior:
            types, bids = self.prior.quantile(PROBES), PROBES[:, None]
            usual = self.rival_value(np.array(0.5))
            up, down = (
                np.diff(self.payoff(bids + way * HAIR, types, [(bids, usual)])) for way in (1, -1)
            )
            # The winner is the side of a tie on which the type matters more.
            up, down = np.nan_to_num(up), np.nan_to_num(down)
            self.is_high_bid_best = bool(np.abs(up).sum() >= np.abs(down).sum())
            self.is_high_type_best = bool((up - down).sum() * (2 * self.is_high_bid_best - 1) >= 0)

    def action(self, bids: Floats) -> Floats:
        shares = bids if self.is_high_bid_best else 1 - bids
        return np.asarray(self.low * (1 - shares) + self.high * shares)

    def landmarks(self) -> Floats:
        """The payoff's constants as bids, and a hair above each, since one may be a reserve."""
        shares = (self.points.landmarks(self.table) - self.low) / (self.high - self.low)
        bids = np.r_[0, shares if self.is_high_bid_best else 1 - shares] + 4 * HAIR
        return np.asarray(bids[(bids > 0) & (bids < 1)])

    def rank(self, strengths: Floats) -> Floats:
        return strengths if self.is_high_type_best else 1 - strengths

    def value(self, strengths: Floats) -> Floats:
        return self.prior.quantile(self.rank(strengths)) if self.prior else 0 * strengths

    def rival_value(self, ranks: Floats) -> Floats:
        prior = self.points.model.priors[self.rival]
        return prior.quantile(ranks) if prior else 0 * ranks

    def payoff(self, bids: Floats, values: Floats, rivals: Sequence[Rival]) -> Floats:
        """The last of the ``rivals`` stands for all that are not listed. Arrays broadcast."""
        roster = self.points.model.roster
        arrays = np.broadcast_arrays(bids, values, *(x for pair in rivals for x in pair))
        own, value, *flat = (each.reshape(-1, 1) for each in arrays)
        columns = dict(zip(roster.variables(self.table)[1:], [value], strict=False))
        for slot, (bid, kind) in enumerate(zip(flat[::2], flat[1::2], strict=True)):
            variables = (
                roster.slot(self.rival, slot, len(rivals))
                if self.others
                else roster.variables(self.rival)
            )
            columns |= dict(zip(variables, [self.action(bid), kind], strict=False))
            rest = (self.others - len(rivals)) * (slot == len(rivals) - 1)
            columns[roster.count_variable(self.rival, slot)] = np.array(1.0 + rest)
        faced = Rivals(np.ones(1), columns, (len(rivals),) if self.others else ())
        found = self.points.conditional(self.table, faced)(self.action(own))
        return np.broadcast_to(found, own.shape).reshape(arrays[0].shape)

    def strategy(
        self, curve: Callable[[Floats], tuple[Floats, Floats]], marks: Floats, tolerance: float
    ) -> tuple[Floats, Floats]:
        """The strengths and bids of straight pieces along a curve that gives both at marks."""
        while len(marks) < MOST_PIECES:
            (strengths, bids), middles = curve(marks), (marks[1:] + marks[:-1]) / 2
            inner, wanted = curve(middles)
            masses = np.diff(strengths)
            off = np.abs(
                bids[:-1] + np.diff(bids) * (inner - strengths[:-1]) / masses.clip(1e-300) - wanted
            )
            allowed = tolerance * np.where(np.minimum(inner, 1 - inner) < TAIL, COARSER, 1)
            counts = np.where(masses > FAINT, np.ceil(np.sqrt(off / allowed)), 1).clip(1, 8)
            if (counts == 1).all():
                break
            ends = np.r_[0, counts.cumsum()]
            marks = np.interp(np.arange(ends[-1] + 1), ends, marks)
        strengths, bids = curve(marks)
        return np.maximum.accumulate(strengths.clip(0, 1)), np.maximum.accumulate(bids)

    def mixture(self, strengths: Floats, bids: Floats) -> Mixture:
        """The strategy through these points, which may repeat a strength where it jumps."""
        space, order = self.points.model.spaces[self.table], 1 if self.is_high_type_best else -1
        kept = np.r_[True, np.minimum(strengths, 1 - strengths)[1:-1] > FAINT / 8, True]
        strengths, bids = np.r_[0, strengths[kept][1:-1], 1], bids[kept]
        actions = self.action(bids).clip(space.lower, space.upper)[::order]
        found = bid_function(self.rank(strengths)[::order], actions[:-1], actions[1:])
        return found if self.prior else Mixture(found.weights, found.points, found.ends)


def first_true(test: Callable[[Floats], Floats | Bools], shape: tuple[int, ...] = ()) -> Floats:
    """For each of some questions, the least share at which a test is above 0, or else 1.

    The test gets shares of the shape (trials, *shape).
    """
    low, high = np.zeros(shape), np.ones(shape)
    for _ in range(2 * ZOOMS):
        trials = np.linspace(low, high, 17)
        holds = test(trials) > 0
        first = np.where(holds.any(0), holds.argmax(0), 16)[None]
        low, high = (np.take_along_axis(trials, k, 0)[0] for k in ((first - 1).clip(0), first))
    return high


def best_bid(merit: Callable[[Floats], Floats], landmarks: Floats) -> tuple[float, float]:
    """The lowest of the bids with the highest merit, and that merit."""
    bids = np.union1d(np.linspace(0, 1, GRID)[1:], landmarks)
    for _ in range(ZOOMS):
        merits = np.nan_to_num(merit(bids), nan=-np.inf)
        bid, top = bids[k := int(merits.argmax())], merits[k]
        bids = np.union1d(
            np.linspace(bids[max(k - 1, 0)], bids[min(k + 1, len(bids) - 1)], 33), bid
        )
    return float(bid), float(top)
