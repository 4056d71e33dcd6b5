"""Numbers that may be in doubt, as arrays of a low and a high end.

A span has four axes, and the first holds the two ends. An end stands for the shortest decimal of
its float, so two written numbers compare exactly. A computed one is widened by its rounding: where
that decides a comparison, as in 0.1 + 0.2 == 0.3, the result runs from 0 to 1. An undefined value
runs over the whole line. Callers silence NumPy's warnings.
"""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Span = NDArray[np.float64]

SIDES = np.array([-1.0, 1.0]).reshape(2, 1, 1, 1)

ROUNDING = 2.0**-48
"""The share by which a result is widened: 16 units in the last place or more."""

TINY, HUGE = 1e-150, 1e150
"""Finite ends other than 0 are kept between these sizes, so no product underflows or overflows."""

MOST_WHOLE = 2.0**50
"""Floats add, multiply and divide whole numbers up to this size without hiding an error."""


def point(numbers: ArrayLike) -> Span:
    """A number, or a list of them along the last axis, without doubt."""
    return tamed(np.ones((2, 1, 1, 1)) * np.asarray(numbers, dtype=np.float64))


def outward(a: Span, share: float = ROUNDING) -> Span:
    """Wider by a share of each end. Zero and infinity stay as they are."""
    return np.asarray(a * (1 + share * SIDES * np.sign(a)))


def blurred(a: Span) -> Span:
    """Around a result that may also have underflowed or overflowed."""
    return tamed(outward(a.clip(-2 * HUGE, 2 * HUGE) + SIDES * TINY / 2))


def tamed(a: Span) -> Span:
    """Ends that are undefined, or beyond TINY or HUGE, are moved outward."""
    size = np.abs(a)
    small = (size < TINY) & (size > 0)
    if size.max(initial=0) <= HUGE and not small.any():
        return a
    up = a * SIDES
    up = np.where(small, TINY * (up > 0), np.where(up <= HUGE, up, np.inf))
    return np.asarray(np.where(np.isfinite(up), np.maximum(up, -HUGE), up) * SIDES)


def hull(a: Span, b: Span) -> Span:
    """From the least of all four ends to the greatest."""
    low, high = np.minimum(a, b), np.maximum(a, b)
    np.minimum(low[0], low[1], out=low[0])
    np.maximum(high[0], high[1], out=low[1])
    return low


def negative(a: Span) -> Span:
    return -a[::-1]


def add(a: Span, b: Span) -> Span:
    plain = a + b
    if _is_whole(a).all() and _is_whole(b).all():
        return plain
    return tamed(np.where(plain == 0, 0.0, outward(a) + outward(b)))


def subtract(a: Span, b: Span) -> Span:
    return add(a, negative(b))


def multiply(a: Span, b: Span) -> Span:
    return _rounded(hull(a * b, a * b[::-1]), a, b)


def divide(a: Span, b: Span, from_above: bool = False) -> Span:
    """A quotient by zero is in doubt, unless the divisor is known to come to zero from above."""
    b = b + 0.0
    crossing = (b[0] < 0 if from_above else b[0] <= 0) & (b[1] >= 0)
    return _rounded(np.where(crossing, np.nan, hull(a / b, a / b[::-1])), a, b)


def power(a: Span, b: Span) -> Span:
    size = absolute(a)
    if b.size == 2 and (b == 2).all():
        return multiply(size, size)
    base, exponent = outward(size), outward(b)
    corners = [base**exponent, base ** exponent[::-1]]
    # Only a base of zero gives exactly zero. Its infinite powers are in doubt, as quotients are.
    kept = [np.where(base == 0, c + 0 * c, c.clip(TINY / 2, 2 * HUGE)) for c in corners]
    size = tamed(outward(hull(*kept)))
    if (a[0] >= 0).all():
        return size
    whole = (b[0] == b[1]) & _is_whole(b[0])
    signed = np.where(whole & (b[0] % 2 == 1), multiply(size, np.sign(a)), size)
    return tamed(np.where((a[0] < 0) & ~whole, np.nan, signed))


def absolute(a: Span) -> Span:
    return np.stack([np.maximum(np.maximum(a[0], -a[1]), 0) + 0.0, np.abs(a).max(0)])


def root(a: Span) -> Span:
    return tamed(np.where(a[1] < 0, np.nan, outward(np.sqrt(np.maximum(a, 0)))))


def rising(function: Callable[[Span], Any]) -> Callable[[Span], Span]:
    return lambda a: blurred(np.asarray(function(outward(a)), dtype=np.float64))


def wave(function: Callable[[Span], Span]) -> Callable[[Span], Span]:
    """Sine and cosine move no faster than their argument."""

    def around(a: Span) -> Span:
        reach = a[1] - a[0] + ROUNDING * (np.abs(a[0]) + 1)
        return tamed(function(a[0]) + SIDES * reach).clip(-1, 1)

    return around


def normal_cdf(scores: Span) -> Any:
    return np.frompyfunc(math.erfc, 1, 1)(-scores / math.sqrt(2)) / 2


def clip(a: Span, low: Span, high: Span) -> Span:
    return np.minimum(np.maximum(a, low), high)


def greater(a: Span, b: Span) -> Span:
    """Whether a > b surely, and whether possibly. Two infinities may be in any order."""
    found = a > b[::-1]
    found[1] |= (a[1] == b[0]) & np.isinf(a[1])
    return found.astype(np.float64)


def negation(truth: Span) -> Span:
    return 1 - truth[::-1]


def at_least(a: Span, b: Span) -> Span:
    return negation(greater(b, a))


def unequal(a: Span, b: Span) -> Span:
    return np.maximum(greater(a, b), greater(b, a))


def choice(truth: Span, then: Span, otherwise: Span) -> Span:
    return np.where(truth[0] == 1, then, np.where(truth[1] == 0, otherwise, hull(then, otherwise)))


def total(a: Span) -> Span:
    """The sum along the last axis."""
    exact = _is_whole(a).all() and np.abs(a).max(initial=0) * a.shape[-1] <= MOST_WHOLE
    terms = a if exact else outward(a, ROUNDING * a.shape[-1])
    return tamed(terms.sum(-1, keepdims=True))


def product(a: Span) -> Span:
    """The product along the last axis, by halves."""
    if (length := a.shape[-1]) < 2:
        return a if length else point(1)
    half = length // 2
    return product(np.concatenate([multiply(a[..., :half], a[..., -half:]), a[..., half:-half]], 3))


def share_of_the_lead(own: Span, *rivals: Span, axis: int | tuple[()] = -1) -> Span:
    """1 if ``own`` beats all rivals, 1/k if k share the lead, and else 0.

    Each of the ``rivals`` lists several along ``axis``.
    """
    ahead, level = (
        reduce(np.add, (test(rival, own).sum(axis, keepdims=True) for rival in rivals))
        for test in (greater, at_least)
    )
    share = ((ahead == 0) / (1 + level))[::-1]
    return np.where(share == 1, 1.0, outward(share))


def _is_whole(a: Span) -> Any:
    return np.rint(a.clip(-MOST_WHOLE, MOST_WHOLE)) == a


def _rounded(result: Span, a: Span, b: Span) -> Span:
    if _is_whole(a).all() and _is_whole(b).all():
        return tamed(np.where(_is_whole(result), result, outward(result)))
    return tamed(outward(result))
