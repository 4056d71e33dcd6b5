"""A player's interval, cut at the numbers with which a formula compares the action.

Between two such levels, and at each, those comparisons have known signs.
"""

import math
from bisect import bisect_left
from fractions import Fraction

import numpy as np

from mixnash.core.arrays import Floats, Ints
from mixnash.expression import interval as iv
from mixnash.expression.tape import Split
from mixnash.model.region import Region

CLEARANCE = 1e-200
"""The least distance from a level at which an action is tried. Nearer to 0, products underflow."""


class Stretches:
    """Numbers the pieces: 2k is level k itself, and 2k + 1 the open interval up to the next."""

    def __init__(self, formula: Split, region: Region):
        tape, (lower,), (upper,) = formula.tape, region.lower, region.upper
        action, self.whole = tape.variable(formula.own.start), region.integer
        compared = {
            place: level
            for place, (op, args, _, _), _ in formula.steps
            if op == "compare" and args[0] == action and (level := tape.number(args[1])) is not None
        }
        levels = sorted({lower, upper, *(x for x in compared.values() if lower < x < upper)})
        self.places = {place: _place(levels, level) for place, level in compared.items()}
        """For each of those comparisons, the stretch at which its sign is 0."""
        pairs = [(levels[k // 2], levels[(k + 1) // 2]) for k in range(2 * len(levels) - 1)]
        rows = np.array([(_whole if self.whole else _real)(*pair) for pair in pairs])
        self.lo, self.hi, self.inner_lo, self.inner_hi = rows.T
        """``lo`` and ``hi`` enclose each stretch, and the inner ends lie strictly within it."""
        self.length = float(upper - lower) or 1.0

    def signs(self, place: int, stretches: Ints) -> Floats:
        return np.sign(stretches - self.places[place]).astype(np.float64)


def _place(levels: list[Fraction], level: Fraction) -> int:
    return 2 * bisect_left(levels, level) - (not levels[0] <= level <= levels[-1])


def _whole(low: Fraction, high: Fraction) -> tuple[float, ...]:
    if low == high:
        return (math.ceil(low), math.floor(high)) * 2
    return (math.floor(low) + 1, math.ceil(high) - 1) * 2


def _real(low: Fraction, high: Fraction) -> tuple[float, ...]:
    first, last = iv.rational(low), iv.rational(high)
    if low == high:
        return (first.lo, last.hi) * 2
    steps = np.maximum(np.spacing(np.abs([first.hi, last.lo])), CLEARANCE)
    return first.lo, last.hi, first.hi + steps[0], last.lo - steps[1]
