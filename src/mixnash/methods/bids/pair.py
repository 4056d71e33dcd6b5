"""The bids of two unequal bidders, of whom one may have no type.

Both bid over one range. Along it each has the equation of group.py, with the rival's strength in
it. The equations have many solutions if one bidder's weakest type is the stronger. In all but one,
the other's losing types deter by bidding more than the prize is worth to them, which is dominated.
So the lowest bid is set to the best reply of that weakest type to a rival who never does so.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.mixture import Mixture
from mixnash.methods.bids.bidder import HAIR, PROBES, STEP, Bidder, best_bid, first_true
from mixnash.methods.bids.splines import Spline, least_squares

KNOTS = np.r_[0, 0.5 ** np.arange(12, 3, -1), np.linspace(0, 1, 9)[1:]]
"""The first knots. They crowd towards the lowest bid, where a bid may be any power of a type."""

ROUNDS, ALLOWED = 4, 2e-7
"""The knots are refined up to so many times, until the equations are met this closely."""

NO_GAIN = 1e-9
"""A gain below this share of the strongest type's is none."""


class PairEquations:
    """The unknowns are the bid, and half the difference of the two bidders' shares of their types.

    A share runs from 0 at the weakest type who can gain, to 1 at the strongest. The mean of the two
    rises evenly along the curves.
    """

    def __init__(self, bidders: Sequence[Bidder]):
        self.bidders = bidders
        self.is_free_to_lose = not any(
            self._slope(k, PROBES, PROBES, PROBES, -1).any() for k in (0, 1)
        )
        marks = np.r_[bidders[0].landmarks(), bidders[1].landmarks()]
        one, none = np.ones(()), np.zeros(())
        self.first_bid, _ = best_bid(
            lambda bids: np.sign(self._passing(0, bids, one, one)).clip(0), marks
        )
        self.has_no_atom = False
        if self.is_free_to_lose:
            replies = [best_bid(partial(self._against_values, k), marks) for k in (0, 1)]
            bid, gain = max(replies, key=lambda reply: reply[1])
            if gain <= NO_GAIN * self._passing(0, np.array(self.first_bid), one, one):
                bid = min(float(self._break_even(k, none)) for k in (0, 1))
            if self.first_bid + STEP < bid:
                self.first_bid, self.has_no_atom = bid, True
        self.entries = [float(self._entry(k, np.array(self.first_bid))) for k in (0, 1)]
        """For each bidder, the strength of the weakest type who gains by winning at that bid."""

    def strategies(self, tolerance: float, stop: Callable[[], bool]) -> list[Mixture] | None:
        if max(self.entries) == 1 or not self._slope(
            0, self.first_bid + PROBES / 64, PROBES, PROBES, 1
        ).any() | (not self.is_free_to_lose):
            return None
        top = min(float(self._break_even(k, np.ones(()))) for k in (0, 1))
        size, spline = (top - self.first_bid) / 2, Spline(KNOTS)
        unknowns = np.array(
            [spline.through(lambda x: self.first_bid + size * x), 0 * spline.through(np.sin)]
        )
        for rounds in reversed(range(ROUNDS)):
            unknowns, errors = least_squares(
                partial(self._equations, spline.matrices(spline.points), spline.points),
                spline,
                unknowns,
                stop,
            )
            finer = spline.finer(errors[:-3], ALLOWED)
            if not rounds or len(finer.knots) == len(spline.knots) or stop():
                break
            unknowns, spline = (
                np.array([finer.through(partial(spline.at, x)) for x in unknowns]),
                finer,
            )
        return [self._strategy(k, spline, unknowns, tolerance * size) for k in (0, 1)]

    def _strategy(self, k: int, spline: Spline, unknowns: Floats, tolerance: float) -> Mixture:
        bidder, entry = self.bidders[k], self.entries[k]

        def curve(places: Floats) -> tuple[Floats, Floats]:
            bids, strengths, _, _ = self._curves(spline.matrices(places), places, unknowns[None])
            return strengths[k][0], bids[0].clip(self.first_bid)

        def losers(shares: Floats) -> tuple[Floats, Floats]:
            even = self._break_even(k, entry * shares) * self.has_no_atom
            return entry * shares, even.clip(max=self.first_bid - 4 * HAIR).clip(0)

        parts = [
            bidder.strategy(losers, np.linspace(0, 1, 9), tolerance),
            ([entry], [self.first_bid]),
        ]
        parts = [*parts[(entry < NO_GAIN) :], bidder.strategy(curve, spline.knots, tolerance)]
        strengths, bids = (np.concatenate(x) for x in zip(*parts, strict=True))
        return bidder.mixture(np.maximum.accumulate(strengths), bids)

    def _curves(
        self, matrices: tuple[Floats, Floats], places: Floats, unknowns: Floats
    ) -> tuple[Floats, list[Floats], Floats, list[Floats]]:
        """The bids and both strengths at some places, and then the slopes of those."""
        (bids, gaps), (rises, widening) = ((unknowns @ x).swapaxes(0, 1) for x in matrices)
        first = np.abs(unknowns[:, 1, :1])
        shares = [
            (first + places * (1 - first) + way * gaps, 1 - first + way * widening)
            for way in (1, -1)
        ]
        pairs = list(zip(self.entries, shares, strict=True))
        return (
            bids,
            [x + (1 - x) * share for x, (share, _) in pairs],
            rises,
            [(1 - x) * rate for x, (_, rate) in pairs],
        )

    def _equations(
        self, matrices: tuple[Floats, Floats], places: Floats, unknowns: Floats
    ) -> Floats:
        bids, strengths, rises, rates = self._curves(matrices, places, unknowns)
        found = []
        for k in (0, 1):
            at, beaten = (bids, strengths[k], strengths[1 - k]), strengths[1 - k]
            slope = beaten * self._slope(k, *at, 1)
            slope += 0 if self.is_free_to_lose else (1 - beaten) * self._slope(k, *at, -1)
            found.append(rates[1 - k] * self._passing(k, *at) + rises * slope)
        firsts, last = unknowns[:, :, 0], unknowns[:, 1, unknowns.shape[2] // 2 - 1]
        ends = firsts[:, 0] - self.first_bid, firsts[:, 1] * self.has_no_atom, last
        return np.column_stack([*found, *ends])

    def _passing(self, k: int, bids: Floats, own: Floats, rival: Floats) -> Floats:
        """What a type gains by winning a tie, rather than losing it."""
        bidder, faced = self.bidders[k], [(bids, self.bidders[1 - k].value(rival))]
        value = bidder.value(own)
        return bidder.payoff(bids + HAIR, value, faced) - bidder.payoff(bids - HAIR, value, faced)

    def _slope(self, k: int, bids: Floats, own: Floats, rival: Floats, way: int) -> Floats:
        """The payoff's slope in the bid for a winner, with a ``way`` of 1, or for a loser."""
        bidder, faced = self.bidders[k], [(bids - way * HAIR, self.bidders[1 - k].value(rival))]
        value = bidder.value(own)
        return (
            bidder.payoff(bids + way * STEP, value, faced) - bidder.payoff(bids, value, faced)
        ) / (way * STEP)

    def _entry(self, k: int, bids: Floats) -> Floats:
        return first_true(lambda strengths: self._passing(k, bids, strengths, 0 * bids), bids.shape)

    def _break_even(self, k: int, strengths: Floats) -> Floats:
        """The highest bid at which each type still gains by winning."""
        floor = self.first_bid * (not self.has_no_atom)
        shares = first_true(
            lambda x: ~(self._passing(k, floor + (1 - floor) * x, strengths, strengths) > 0),
            strengths.shape,
        )
        return floor + (1 - floor) * shares

    def _against_values(self, k: int, bids: Floats) -> Floats:
        """What the weakest type gains by each bid, if the rival bids up to the break-even point."""
        beaten = self._entry(1 - k, bids)
        return self._passing(k, bids, 0 * bids, beaten / 2) * beaten
