"""The interval ranges and slopes that take more than a line in the table of operations."""

from typing import Any

import numpy as np

from mixnash.expression import interval as iv
from mixnash.expression.interval import ONE, Interval


def is_less(a: Interval, b: Interval) -> Interval:
    """The slope of min(a, b) by a. At a kink it is every slope between the two sides."""
    return Interval((a.hi < b.lo) * 1.0, (a.lo <= b.hi) * 1.0)


def quotient(a: Interval, b: Interval) -> Interval:
    """Enclose a/b. Where b reaches 0 from below, a/b may have either sign, as 1/0 is +inf."""
    return _or_anything((b.lo < 0) & (b.hi == 0), iv.div(a, b))


def power(a: Interval, b: Interval) -> Interval:
    """Enclose a**b. Across a pole of odd order, as 1/a has at 0, it may have any value."""
    return _or_anything(_is_odd_pole(a, b), iv.power(a, b))


def by_base(value: Interval, a: Interval, b: Interval) -> Interval:
    """Enclose the derivative of a**b by a. It is unbounded where a pole makes the power jump."""
    return _or_anything(_is_odd_pole(a, b), iv.mul(b, iv.power(a, less_one(b))))


def _is_odd_pole(a: Interval, b: Interval) -> Any:
    """Where a power may pass from minus to plus infinity."""
    if not np.any(negative := (b.lo < 0) & ((b.lo != b.hi) | (b.lo % 2 == 1))):
        return False
    return negative & (a.lo < 0) & (a.hi >= 0) & (np.floor(b.hi) >= b.lo)


def _or_anything(mask: Any, value: Interval) -> Interval:
    return iv.select(mask, iv.ANYTHING, value) if np.any(mask) else value


def less_one(b: Interval) -> Interval:
    """b - 1, not widened where it is exact: a whole exponent must stay whole."""
    less = b.lo - 1
    exact = (b.lo == b.hi) & (less + 1 == b.lo) & (b.lo - less == 1)
    return Interval(less, less) if exact.all() else iv.select(exact, iv.point(less), iv.sub(b, ONE))


def same(value: Interval, alternative: Interval, guard: Interval) -> Interval:
    """Intersect two enclosures of one value, where ``guard`` is at least 0 and not exactly 0."""
    both = iv.select((guard.lo >= 0) & (guard.hi > 0), iv.intersection(value, alternative), value)
    return iv.select(both.lo <= both.hi, both, iv.ANYTHING)


TWO = iv.point(np.float64(2))
LOG_TEN = iv.log(iv.point(np.float64(10)))


def bell(value: Interval, a: Interval) -> Interval:
    """The slope of erf."""
    return iv.mul(iv.div(TWO, iv.sqrt(iv.PI)), iv.exp(iv.neg(iv.power(a, TWO))))


def beta_density(value: Interval, x: Interval, a: Interval, b: Interval) -> Interval:
    """The slope of ``betainc`` by x."""
    x = iv.intersection(x, iv.UNIT)
    heights = iv.mul(iv.power(x, less_one(a)), iv.power(iv.sub(ONE, x), less_one(b)))
    return iv.div(heights, iv.beta(a, b))
