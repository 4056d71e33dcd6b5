"""Interval arithmetic on arrays, rounded outward.

Each function encloses the real values at all points of its arguments where it is defined. A low end
may be -inf and a high end inf; neither is ever NaN. An exact zero stays one, which keeps the sign
of a denominator. Callers silence NumPy's floating-point warnings.
"""

from collections.abc import Callable
from fractions import Fraction
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.rationals import nearest

ULP = 2.0**-52
"""An upper bound on the relative size of one ulp: twice the error of a sum or a product."""

ROUNDING = 8 * ULP
"""The error allowed to NumPy's functions, which are good to four units in the last place."""

TINY = 2.0**-1022
"""The smallest normal float. Below it, rounding errors are absolute instead of relative."""

LONG = 2000
"""On arrays longer than this, the work on the elements costs more than the call of NumPy."""

HUGE = 2.0**1023
"""A result that overflows is at least this large."""


class Interval(NamedTuple):
    """An array of intervals. If ``lo is hi`` they are points, and some functions take shortcuts."""

    lo: Any
    hi: Any


def point(value: Any) -> Interval:
    """Return each float as an interval of zero width. A NaN or infinity becomes the whole line."""
    undefined = ~np.isfinite(value)
    if undefined.any():
        return Interval(np.where(undefined, -np.inf, value), np.where(undefined, np.inf, value))
    return Interval(value, value)


def rational(number: Fraction) -> Interval:
    """Return the narrowest interval of floats that holds a fraction."""
    near = nearest(number)
    if near == number:
        return point(np.float64(near))
    other = np.nextafter(near, np.inf if near < number else -np.inf)
    return Interval(np.minimum(near, other), np.maximum(near, other))


ZERO, ONE, MINUS_ONE = (point(np.float64(value)) for value in (0, 1, -1))
PI = Interval(np.float64(np.pi), np.nextafter(np.pi, 4))
HALF, UNIT = point(np.float64(0.5)), Interval(np.float64(0), np.float64(1))
ANYTHING = point(np.float64(np.nan))


def outward(lo: Any, hi: Any, share: float = ULP) -> Interval:
    """Widen an interval by a relative ``share``. An end that overflowed inward becomes ``HUGE``."""
    below, above = lo - np.abs(lo) * share, hi + np.abs(hi) * share
    # On a long array, testing for overflow takes an eighth of the time of correcting it.
    if below.size > LONG and below.max() <= HUGE and above.min() >= -HUGE:
        return Interval(below, above)
    return Interval(np.fmin(below, HUGE), np.fmax(above, -HUGE))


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
    try:
        with np.errstate(under="raise", invalid="raise"):
            ends = products(a, b)
    except FloatingPointError:
        negative = ((a.lo < 0) & (b.hi > 0)) | ((a.hi > 0) & (b.lo < 0))
        positive = ((a.hi > 0) & (b.hi > 0)) | ((a.lo < 0) & (b.lo < 0))
        corners = [x * y for x in a for y in b]
        ends = past_underflow(_hull(corners), negative, positive)
    return outward(*ends)


def products(a: Interval, b: Interval) -> Interval:
    """The least and the greatest product of two ends, not widened. None may be 0 * inf."""
    if a.lo is not a.hi and b.lo is not b.hi and b.lo.min() >= 0 and a.lo.min() >= 0:
        return Interval(a.lo * b.lo, a.hi * b.hi)
    corners = [x * y for x in _ends(a) for y in _ends(b)]
    return Interval(reduce(np.minimum, corners), reduce(np.maximum, corners))


def reciprocal(a: Interval) -> Interval:
    """Enclose 1/a. The result is unbounded where a holds 0."""
    positive, negative = (a.lo >= 0) & (a.hi > 0), (a.hi <= 0) & (a.lo < 0)
    # A reciprocal has at least 50 bits even where it is subnormal.
    return outward(
        np.where(positive | (a.hi < 0), 1 / a.hi, -np.inf),
        np.where(negative | (a.lo > 0), 1 / a.lo, np.inf),
        ROUNDING,
    )


def div(a: Interval, b: Interval) -> Interval:
    quotient = mul(a, reciprocal(b))
    if (across := (b.lo < 0) & (b.hi > 0)).any():
        return select(across & (a.lo == 0) & (a.hi == 0), ZERO, quotient)
    return quotient


def absolute(a: Interval) -> Interval:
    return Interval(np.maximum(np.maximum(a.lo, -a.hi), 0.0), np.maximum(-a.lo, a.hi))


def minimum(a: Interval, b: Interval) -> Interval:
    return Interval(np.minimum(a.lo, b.lo), np.minimum(a.hi, b.hi))


def maximum(a: Interval, b: Interval) -> Interval:
    return Interval(np.maximum(a.lo, b.lo), np.maximum(a.hi, b.hi))


def power(a: Interval, b: Interval) -> Interval:
    """Enclose a**b. A negative base is taken as 0 unless the exponent is a whole number."""
    if np.ndim(b.lo) or b.lo != b.hi:
        return _any_power(a, b)
    exponent = float(b.lo)
    if exponent in (0, 1):
        return a if exponent else ONE
    if exponent < 0:
        return reciprocal(power(a, neg(b)))
    base = absolute(a) if exponent % 2 == 0 else a if exponent % 2 == 1 else maximum(a, ZERO)
    return _rising(lambda x: np.power(x, exponent), base, base.lo < 0, base.hi > 0)


def sqrt(a: Interval) -> Interval:
    return outward(*map(np.sqrt, maximum(a, ZERO)))


def exp(a: Interval) -> Interval:
    return _rising(np.exp, a, negative=False, positive=True)


def log(a: Interval) -> Interval:
    lo, hi = map(np.log, maximum(a, ZERO))
    return outward(lo, hi, ROUNDING)


def log10(a: Interval) -> Interval:
    lo, hi = map(np.log10, maximum(a, ZERO))
    return outward(lo, hi, ROUNDING)


def special(name: str, *arguments: Floats) -> Any:
    """A function of SciPy's. It takes a fifth of a second to load, and few games need it."""
    import scipy.special

    return getattr(scipy.special, name)(*arguments)


def beta(a: Interval, b: Interval) -> Interval:
    """Enclose Euler's beta function, which falls in both arguments."""
    return _of_shapes(special("beta", a.hi, b.hi), special("beta", a.lo, b.lo), a, b)


def betainc(x: Interval, a: Interval, b: Interval) -> Interval:
    """Enclose the CDF of a beta distribution, which rises in x and b, and falls in a."""
    low, high = (np.clip(end, 0, 1) for end in x)
    ends = special("betainc", a.hi, b.lo, low), special("betainc", a.lo, b.hi, high)
    return intersection(_of_shapes(*ends, a, b), Interval(1.0 * (low == 1), 1.0 * (high > 0)))


def _of_shapes(lo: Any, hi: Any, a: Interval, b: Interval) -> Interval:
    """Widen a positive result of SciPy's, whose error grows with the two shapes."""
    share, tail = 64 * ROUNDING * (8 + a.hi + b.hi), 1e-250
    lo, hi = np.where(lo > tail, lo * (1 - share), 0.0), np.maximum(hi * (1 + share), 2 * tail)
    return Interval(lo, np.fmin(hi, np.inf))


def erf(a: Interval) -> Interval:
    return _within_one(_rising(partial(special, "erf"), a, a.lo < 0, a.hi > 0))


def erfc(a: Interval) -> Interval:
    """Enclose erfc. SciPy's rounds a*a in exp(-a*a), so its error grows to about a*a ulps."""
    ends = Interval(*map(partial(special, "erfc"), (a.hi, a.lo)))
    lo, hi = (4 * ROUNDING * (1 + np.clip(end, 0, 30) ** 2 / 8) for end in (a.hi, a.lo))
    # SciPy also returns 0 a little before the true value underflows.
    tail = 1e-300
    return Interval(
        np.where(ends.lo < tail, 0.0, ends.lo * (1 - lo)), np.maximum(ends.hi * (1 + hi), 2 * tail)
    )


def xlogx(a: Interval) -> Interval:
    """a*log(a), which is 0 at 0 and convex, with its least value of -1/e at 1/e."""
    lo, hi = maximum(a, ZERO)
    first, last = (mul(Interval(x, x), log(Interval(x, x))) for x in (lo, hi))
    bottom = (lo < 0.367879442) & (hi > 0.367879441)
    low = np.where(bottom, -0.3678794411714424, np.minimum(first.lo, last.lo))
    return Interval(low, np.maximum(first.hi, last.hi))


def tanh(a: Interval) -> Interval:
    return _within_one(_rising(np.tanh, a, a.lo < 0, a.hi > 0))


def sin(a: Interval) -> Interval:
    return _wave(np.sin, a, crest=0.25)


def cos(a: Interval) -> Interval:
    return _wave(np.cos, a, crest=0.0)


def compare(a: Interval, b: Interval) -> Interval:
    """Enclose the sign of a - b, which is -1, 0 or 1."""
    return Interval((a.lo > b.hi) * 1.0 - (a.lo < b.hi), (a.hi > b.lo) * 1.0 - (a.hi < b.lo))


def where(condition: Interval, a: Interval, b: Interval) -> Interval:
    """Enclose a where the condition is 1, b where it is 0, and both where it may be either."""
    if condition.lo is condition.hi:
        return select(condition.lo > 0, a, b)
    return union(select(condition.lo > 0, a, b), select(condition.hi > 0, a, b))


def select(mask: Any, a: Interval, b: Interval) -> Interval:
    """Return a where the Boolean ``mask`` is true, and b elsewhere."""
    return Interval(np.where(mask, a.lo, b.lo), np.where(mask, a.hi, b.hi))


def take(a: Interval, index: Any) -> Interval:
    """Return some entries of an array of intervals. Points stay points, with ``lo is hi``."""
    lo = a.lo.take(index)
    return Interval(lo, lo if a.lo is a.hi else a.hi.take(index))


def union(a: Interval, b: Interval) -> Interval:
    return Interval(np.minimum(a.lo, b.lo), np.maximum(a.hi, b.hi))


def intersection(a: Interval, b: Interval) -> Interval:
    return Interval(np.maximum(a.lo, b.lo), np.minimum(a.hi, b.hi))


def mean_above(values: Floats, weights: Floats, weight_error: float = 0.0) -> Floats:
    """Return an upper bound on the weighted sum of each row.

    It allows for each weight being off by the share ``weight_error``, or having underflowed.
    """
    sizes = np.abs(values)
    total, size = (np.einsum("kc,c->k", each, weights) for each in (values, sizes))
    reach = np.einsum("kc->k", sizes)
    slack = size * ((len(weights) + 2) * ULP + weight_error) + (reach + (reach > 0)) * TINY
    above: Floats = np.fmin(total + slack, np.inf)
    return above


def mean(a: Interval, weights: Floats, weight_error: float) -> Interval:
    """Enclose the weighted sum of each row. See ``mean_above`` for ``weight_error``."""
    return Interval(
        -mean_above(-a.lo, weights, weight_error), mean_above(a.hi, weights, weight_error)
    )


def past_underflow(ends: Interval, negative: Any, positive: Any) -> Interval:
    """Move the ends that may have underflowed out to a normal float, or to zero.

    ``negative`` and ``positive`` say where the real result may have that sign.
    """
    return Interval(
        np.where(np.abs(ends.lo) < TINY, 0.0 - TINY * negative, ends.lo),
        np.where(np.abs(ends.hi) < TINY, TINY * positive, ends.hi),
    )


def _ends(a: Interval) -> tuple[Any, ...]:
    return (a.lo,) if a.lo is a.hi else a


def _hull(corners: list[Any]) -> Interval:
    """Return the range of the corner products, skipping the NaN of 0 * inf: others cover it."""
    lo, hi = reduce(np.fmin, corners), reduce(np.fmax, corners)
    return Interval(np.fmax(lo, -np.inf), np.fmin(hi, np.inf))


def _rising(function: Callable[[Any], Any], a: Interval, negative: Any, positive: Any) -> Interval:
    """Enclose an increasing function. The flags say where its result may have each sign."""
    ends = Interval(function(a.lo), function(a.hi))
    return outward(*past_underflow(ends, negative, positive), ROUNDING)


def _any_power(a: Interval, b: Interval) -> Interval:
    above = _power_of_size(maximum(a, ZERO), b)
    if not (signed := (a.lo < 0) & (np.floor(b.hi) >= b.lo)).any():
        return above
    size, single = _power_of_size(maximum(neg(a), ZERO), b), b.lo == b.hi
    below = select(single, select(b.lo % 2 == 0, size, neg(size)), union(size, neg(size)))
    return select(signed, select(a.hi < 0, below, union(below, above)), above)


def _power_of_size(a: Interval, b: Interval) -> Interval:
    ends = _hull([np.power(np.abs(x), y) for x in a for y in _ends(b)])
    return outward(*past_underflow(ends, False, a.hi > 0), ROUNDING)


def _within_one(a: Interval) -> Interval:
    return intersection(a, Interval(-1.0, 1.0))


def _wave(function: Callable[[Any], Any], a: Interval, crest: float) -> Interval:
    """Enclose sin or cos. ``crest`` is where the function is 1, as a share of the period."""
    turns = outward(a.lo / (2 * np.pi), a.hi / (2 * np.pi), ROUNDING)
    first, last = turns.lo - 1e-14, turns.hi + 1e-14
    # Only the sine of a subnormal number underflows.
    ends = past_underflow(_hull([function(a.lo), function(a.hi)]), a.lo < 0, a.hi > 0)
    ends = outward(*ends, ROUNDING)
    low = np.where(np.ceil(first - crest - 0.5) <= last - crest - 0.5, -1.0, ends.lo)
    high = np.where(np.ceil(first - crest) <= last - crest, 1.0, ends.hi)
    return _within_one(Interval(low, high))
