"""Interval arithmetic on arrays, rounded outward.

Each function encloses the true values at all points of its arguments where it is defined. Ends may
be infinite and are never NaN. Callers silence NumPy's floating-point warnings.
"""

from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from mixnash.core.arrays import Floats

ROUNDING = 2.0**-49
"""Eight units in the last place or more: NumPy's functions are good to four."""


class Interval(NamedTuple):
    lo: Any
    hi: Any


def point(value: Any) -> Interval:
    """An exact number; an undefined one may be anything."""
    undefined = ~np.isfinite(value)
    if undefined.any():
        return Interval(np.where(undefined, -np.inf, value), np.where(undefined, np.inf, value))
    return Interval(value, value)


ZERO, ONE, MINUS_ONE = (point(np.float64(value)) for value in (0, 1, -1))


def outward(lo: Any, hi: Any) -> Interval:
    """Widen in proportion, which keeps an exact zero and so the sign of a denominator."""
    return Interval(
        np.fmax(lo - np.abs(lo) * ROUNDING, -np.inf), np.fmin(hi + np.abs(hi) * ROUNDING, np.inf)
    )


def neg(a: Interval) -> Interval:
    return Interval(-a.hi, -a.lo)


def add(a: Interval, b: Interval) -> Interval:
    return outward(a.lo + b.lo, a.hi + b.hi)


def sub(a: Interval, b: Interval) -> Interval:
    return outward(a.lo - b.hi, a.hi - b.lo)


def mul(a: Interval, b: Interval) -> Interval:
    for factor, other in ((a, b), (b, a)):
        if factor is ONE or factor is MINUS_ONE:
            return other if factor is ONE else neg(other)
    # fmin and fmax pass over the NaN of 0 * inf; another corner then gives the 0.
    return _hull([x * y for x in _ends(a) for y in _ends(b)])


def reciprocal(a: Interval) -> Interval:
    positive, negative = (a.lo >= 0) & (a.hi > 0), (a.hi <= 0) & (a.lo < 0)
    return outward(
        np.where(positive | (a.hi < 0), 1 / a.hi, -np.inf),
        np.where(negative | (a.lo > 0), 1 / a.lo, np.inf),
    )


def div(a: Interval, b: Interval) -> Interval:
    return mul(a, reciprocal(b))


def absolute(a: Interval) -> Interval:
    return Interval(np.maximum(np.maximum(a.lo, -a.hi), 0.0), np.maximum(-a.lo, a.hi))


def minimum(a: Interval, b: Interval) -> Interval:
    return Interval(np.minimum(a.lo, b.lo), np.minimum(a.hi, b.hi))


def maximum(a: Interval, b: Interval) -> Interval:
    return Interval(np.maximum(a.lo, b.lo), np.maximum(a.hi, b.hi))


def power(a: Interval, b: Interval) -> Interval:
    if b.lo is not b.hi or np.ndim(b.lo):
        size = _hull([np.power(x, y) for x in absolute(a) for y in _ends(b)])
        return Interval(np.where(a.lo < 0, -size.hi, size.lo), size.hi)
    exponent = float(b.lo)
    if exponent in (0, 1):
        return a if exponent else ONE
    if exponent < 0:
        return reciprocal(power(a, point(np.float64(-exponent))))
    base = absolute(a) if exponent % 2 == 0 else a if exponent % 2 == 1 else maximum(a, ZERO)
    return outward(np.power(base.lo, exponent), np.power(base.hi, exponent))


def sqrt(a: Interval) -> Interval:
    return _rising(np.sqrt, maximum(a, ZERO))


def exp(a: Interval) -> Interval:
    return _rising(np.exp, Interval(np.minimum(a.lo, 700.0), a.hi))


def log(a: Interval) -> Interval:
    return _rising(np.log, maximum(a, ZERO))


def tanh(a: Interval) -> Interval:
    return _within_one(_rising(np.tanh, a))


def sin(a: Interval) -> Interval:
    return _wave(np.sin, a, crest=0.25)


def cos(a: Interval) -> Interval:
    return _wave(np.cos, a, crest=0.0)


def compare(a: Interval, b: Interval) -> Interval:
    """The signs that a - b may have."""
    return Interval((a.lo > b.hi) * 1.0 - (a.lo < b.hi), (a.hi > b.lo) * 1.0 - (a.hi < b.lo))


def where(condition: Interval, a: Interval, b: Interval) -> Interval:
    surely, maybe = condition.lo > 0, condition.hi > 0
    return Interval(
        np.minimum(np.where(surely, a.lo, b.lo), np.where(maybe, a.lo, b.lo)),
        np.maximum(np.where(surely, a.hi, b.hi), np.where(maybe, a.hi, b.hi)),
    )


def intersection(a: Interval, b: Interval) -> Interval:
    return Interval(np.maximum(a.lo, b.lo), np.minimum(a.hi, b.hi))


def mean_above(values: Floats, weights: Floats) -> Floats:
    """The weighted sum of each row, rounded up."""
    total = np.einsum("kc,c->k", values, weights)
    size = np.einsum("kc,c->k", np.abs(values), weights)
    above: Floats = np.fmin(total + size * (len(weights) + 2) * 2.0**-52, np.inf)
    return above


def _ends(a: Interval) -> tuple[Any, ...]:
    return (a.lo,) if a.lo is a.hi else a


def _hull(corners: list[Any]) -> Interval:
    return outward(reduce(np.fmin, corners), reduce(np.fmax, corners))


def _rising(function: Callable[[Any], Any], a: Interval) -> Interval:
    return outward(function(a.lo), function(a.hi))


def _within_one(a: Interval) -> Interval:
    return intersection(a, Interval(-1.0, 1.0))


def _wave(function: Callable[[Any], Any], a: Interval, crest: float) -> Interval:
    """``crest`` is where the function is 1, in turns."""
    turns = outward(a.lo / (2 * np.pi), a.hi / (2 * np.pi))
    first, last = turns.lo - 1e-14, turns.hi + 1e-14
    ends = _hull([function(a.lo), function(a.hi)])
    low = np.where(np.ceil(first - crest - 0.5) <= last - crest - 0.5, -1.0, ends.lo)
    high = np.where(np.ceil(first - crest) <= last - crest, 1.0, ends.hi)
    return _within_one(Interval(low, high))
