"""Rough upper bounds on the chance that a draw falls in an interval that is tiny."""

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.expression import interval as iv
from mixnash.expression.enclosure import enclose
from mixnash.expression.interval import Interval
from mixnash.model.laws import Law, Laws

MOST_CELLS, GRADED = 4096, 40
"""The most combinations of earlier draws' cells, and the most cells that halve towards an end."""


def masses(laws: Laws, variable: int, lows: Floats, highs: Floats) -> Floats:
    """Sum over cells of the earlier draws, on an axis each."""
    law, needed = laws.by_variable[variable], set(laws.by_variable[variable].parents)
    for each in reversed(laws.by_variable.values()):
        needed |= each.parents if each.variable in needed else set()
    earlier = [each for each in laws.by_variable.values() if each.variable in needed]
    box, weights = dict[int, Interval](), np.ones(())
    for k, each in enumerate(earlier):
        shape = [-1, *[1] * (k + 1)]
        if each.values:
            ends = np.array([each.values] * 2, np.float64)
            tops = np.broadcast_arrays(
                *(_enclosed(laws, node, box).hi for node in each.chances), np.zeros(shape[1:])
            )
            weights = weights * np.array(tops[:-1]).clip(0, 1)
        else:
            knots = _knots(each, int(MOST_CELLS ** (1 / len(earlier))))
            ends = np.stack([knots[:-1], knots[1:]])
            weights = weights * _within(laws, each, box, *(end.reshape(shape) for end in ends))
        box[each.variable] = iv.outward(*(end.reshape(shape) for end in ends))
    chances = weights * _within(laws, law, box, lows, highs)
    return np.asarray(np.fmin(chances.reshape(-1, len(lows)).sum(0) * (1 + 1e-9), 1))


def _knots(law: Law, count: int) -> Floats:
    steps = 0.5 ** np.linspace(1, GRADED, min(count // 3, GRADED))
    shares = np.unique(np.r_[np.linspace(0, 1, min(count // 3, GRADED) + 2), steps, 1 - steps])
    return np.asarray(law.lowest * (1 - shares) + law.highest * shares)


def _within(laws: Laws, law: Law, box: dict[int, Interval], lows: Floats, highs: Floats) -> Floats:
    """The most chance of each interval, for any earlier draws in the box."""
    lows, highs = iv.outward(lows, highs, 4 * iv.ULP)
    low, high = (_enclosed(laws, end, box) for end in (law.low, law.high))
    first, last = (iv.minimum(iv.maximum(Interval(x, x), low), high) for x in (lows, highs))
    below, above = (_enclosed(laws, law.cdf, box | {law.variable: x}) for x in (first, last))
    found = iv.sub(iv.intersection(above, iv.UNIT), iv.intersection(below, iv.UNIT)).hi
    if law.is_exact:
        density = _enclosed(laws, law.pdf, box | {law.variable: Interval(first.lo, last.hi)})
        found = np.fmin(found, density.hi * (highs - lows) * (1 + 4 * iv.ULP))
    return np.where((lows > high.hi) | (highs < low.lo), 0, found.clip(0, 1))


def _enclosed(laws: Laws, root: int, box: dict[int, Interval]) -> Interval:
    return enclose(laws.tape, laws.tape.steps([root]), box, {})[0][root]
