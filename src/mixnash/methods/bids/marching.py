"""The bids of identical bidders whose values are data, cell by cell from the weakest.

The density of data is far too rough for a spline along the values. Along the strengths the bid is
still smooth, and rows of equal value are one type that mixes.
"""

from collections.abc import Callable

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.mixture import Mixture
from mixnash.methods.bids.bidder import Bidder
from mixnash.methods.bids.group import GroupEquation, scenes_of

CELLS = 2000
"""The strengths are cut into about so many cells, and into one or more for each row."""

ROUNDS, SETTLED = 12, 1e-8
"""The march is repeated up to so many times, until no bid moves by this share of the range."""

RISE = 1e-9
"""The bids rise by at least this share of their range. Ties make the integrals much longer."""

NUDGE = 1e-4
"""The step over which the equation's response to the bid is taken."""


class MarchingEquation(GroupEquation):
    def __init__(self, bidder: Bidder, rows: int):
        super().__init__(bidder)
        knots = np.linspace(0, 1, rows * max(CELLS // rows, 1) + 1)
        self.knots = np.r_[self.first_strength, knots[knots > self.first_strength + 1e-9]]
        self.scenes = scenes_of(self.others, (1, 1, 1))
        self.middles = (self.knots[1:] + self.knots[:-1]) / 2
        self.rivals = self.scenes.strengths(self.middles)
        self.values = bidder.value(self.middles), bidder.value(self.rivals)

    def strategies(self, tolerance: float, stop: Callable[[], bool]) -> list[Mixture] | None:
        if self.ends[0] == self.ends[1]:
            return None
        bids = self._guess(
            np.asarray((self.bidder.value(self.knots) - self.ends[0]) / np.diff(self.ends)).clip(
                0, 1
            )
        )
        for _ in range(ROUNDS):
            before, bids = bids, self._marched(bids)
            if not np.abs(bids - before).max() > SETTLED or stop():
                break
        if not np.isfinite(bids).all():
            return None
        bids = bids + RISE * self.knots
        idle = bids[0] * (not self.first_strength)
        return [self.bidder.mixture(np.r_[0, self.knots[0], self.knots], np.r_[idle, idle, bids])]

    def _marched(self, bids: Floats) -> Floats:
        """In each cell the equation is made linear around the old bid, and solved exactly."""
        old, widths = (bids[1:] + bids[:-1]) / 2, np.diff(self.knots)
        (gains, costs), nudged = (self._parts(bids + x) for x in (0, NUDGE))
        slopes, costs = np.diff(bids) / widths, np.minimum(costs, -1e-300)
        responses = (nudged[0] - gains + slopes * (nudged[1] - costs)) / NUDGE
        decays = (responses * widths / costs).clip(1e-12, 1e12)
        with np.errstate(all="ignore"):
            pulls = np.where(decays < 1e12, -gains * widths / costs / decays, -gains / responses)
        is_given = self.first_strength or decays[0] < 0.01
        found = [self.first_bid if is_given else old[0] + pulls[0]]
        for centre, pull, share in zip(old, pulls, -np.expm1(-decays), strict=True):
            found.append(found[-1] + share * (centre - found[-1] + pull))
        return np.maximum.accumulate(np.clip(found, 0, 1))

    def _parts(self, bids: Floats) -> tuple[Floats, Floats]:
        """For each cell, the gain from passing rivals, and the payoff's slope in the bid."""
        theirs = np.interp(self.rivals, self.knots, bids, left=0)
        changes = self._changes(self.scenes, (bids[1:] + bids[:-1]) / 2, theirs, *self.values)
        terms, passes = changes * self._weights(self.scenes, self.middles), self.scenes.passes
        return self.others * terms[:, passes].sum(1), terms[:, ~passes].sum(1)
