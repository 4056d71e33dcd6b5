"""Rounding computed actions to short decimals, or to a game's own fractions.

In floats 0.2 + 0.1 is 0.30000000000000004, and no float is a third. Sums of rounded actions are
exact, so the ties that a search aims at are ties of the game as it was typed.
"""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.mixture import Mixture
from mixnash.core.rationals import UNIT_ROUNDOFF, exact, standing_for
from mixnash.core.space import Space
from mixnash.model.region import Region

DIGITS = 12
"""Actions keep this many decimal places of the narrowest interval, two more than a search finds."""

FEWEST_DIGITS, MOST_DIGITS = 9, 14
"""The limits on significant digits, so that a tiny action survives and rounding noise does not."""

LARGEST_DENOMINATOR = 1000
"""With a larger denominator, noise would too often be taken for a fraction."""

NOISE = 1e-3
"""A number is taken for a simple fraction if it is within this share of its last decimal place."""


class Lattice:
    """The exact numbers to which actions are rounded: short decimals over ``denominator``."""

    def __init__(self, spaces: Sequence[Space], fractions: Iterable[Fraction]):
        ends = [end for space in spaces for side in space.exact_ends() for end in side]
        budgets = [exact(space.budget) for space in spaces if space.budget is not None]
        self.denominator = 1
        for fraction in (*budgets, *ends, *fractions):
            whole = fraction.denominator
            joint = math.lcm(self.denominator, whole // math.gcd(whole, 10 ** whole.bit_length()))
            self.denominator = joint if joint <= LARGEST_DENOMINATOR else self.denominator
        widths = np.hstack([space.upper - space.lower for space in spaces])
        self._places = DIGITS - math.ceil(math.log10(min(widths[widths > 0], default=1)))
        self._digits = MOST_DIGITS - math.ceil(math.log10(self.denominator))

    def round(self, space: Space, points: Floats) -> Floats:
        """The nearest actions of the lattice, (k, d). An end of an interval stays one."""
        return self._rounded(space, points)[0]

    def mixture(self, space: Space, region: Region, mixture: Mixture) -> Mixture:
        """Round a mixture to the lattice, keeping its fractions and its budget exact."""
        points, counts, places = self._rounded(space, mixture.points)
        rows = points.tolist()
        for k, q in np.argwhere(counts % self.denominator != 0).tolist():
            fraction = int(counts[k, q]) / Fraction(10) ** int(places[k, q]) / self.denominator
            rows[k][q] = standing_for(fraction) if float(fraction) == rows[k][q] else rows[k][q]
        for floats, ends in ((space.lower, region.lower), (space.upper, region.upper)):
            numbers = list(map(standing_for, ends))
            for k, q in np.argwhere(points == floats).tolist():
                rows[k][q] = numbers[q]
        if region.budget is not None:
            for row, q in zip(rows, _slackest(space, points).tolist(), strict=True):
                rest = exact(row[q]) + region.budget - sum(map(exact, row))
                row[q] = standing_for(min(max(rest, region.lower[q]), region.upper[q]))
        return Mixture(mixture.weights, rows)

    def _rounded(self, space: Space, points: Floats) -> tuple[Floats, Floats, Floats]:
        """Round points to the lattice. Also return each in steps, and the digits of a step."""
        sizes = np.abs(points)
        if space.budget is not None:
            sizes = np.broadcast_to(sizes.sum(1, keepdims=True), points.shape)
        leading = np.floor(np.log10(np.maximum(sizes, 1e-280))) + 1
        places = np.clip(self._places, FEWEST_DIGITS - leading, self._digits - leading)
        up, down = 10.0 ** np.maximum(places, 0), 10.0 ** np.maximum(-places, 0)
        noise = np.maximum(NOISE * down / up, 8 * UNIT_ROUNDOFF * sizes)

        def nearest(points: Floats) -> tuple[Floats, Floats]:
            counts = np.rint(points * (up * self.denominator) / down)
            if self.denominator > 1:
                near = np.abs(counts * down / (up * self.denominator) - points) <= noise
                counts = np.where(near, counts, np.rint(points * up / down) * self.denominator)
            values = np.clip(counts * down / (up * self.denominator) + 0, space.lower, space.upper)
            at_end = (points <= space.lower) | (points >= space.upper)
            return np.where(at_end, np.clip(points, space.lower, space.upper), values), counts

        points, counts = nearest(points)
        if space.budget is not None:
            mended = np.arange(len(space)) == _slackest(space, points)[:, None]
            spent = points + mended * (space.budget - points.sum(1, keepdims=True))
            points, counts = nearest(spent)
            # A budget need not be on the lattice.
            off = np.abs(points - spent) > 8 * UNIT_ROUNDOFF * sizes
            points = np.where(off, np.clip(spent, space.lower, space.upper), points)
        return points, counts, places


def _slackest(space: Space, points: Floats) -> np.ndarray:
    """The number of each action that is furthest from the ends of its interval."""
    slackest: np.ndarray = np.minimum(points - space.lower, space.upper - points).argmax(1)
    return slackest
