"""The chance that independent events bring at least so many votes, by convolution.

The operation ``at_least`` has the arguments (need, v1, ..., vn, p1, ..., pn). The need and the
votes are whole constants above 0. It is defined where every chance p is between 0 and 1.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.expression import interval as iv
from mixnash.expression.interval import Interval

ROUNDING = 1e-12
"""In floats, a chance may leave the range from 0 to 1 by this much."""

MOST_NUMBERS = 500_000
"""The slopes of so many plays are computed at once that their tables hold this many numbers."""

MOST_EVENTS = 2000


def chance(*args: Any) -> Floats:
    """The value in floats. It is NaN where an event's chance is not between 0 and 1."""
    need, votes, chances = _apart(args)
    flat = chances.reshape(len(votes), -1)
    found = _tails(need, votes, flat.clip(0, 1))[need]
    is_defined = (np.abs(flat - 0.5) <= 0.5 + ROUNDING).all(0)
    return np.where(is_defined, found, np.nan).reshape(chances.shape[1:])


def enclosure(*args: Interval) -> Interval:
    """The value rises with every chance, so the ends of the chances give the ends of the value.

    Each event costs three roundings of numbers that are never negative.
    """
    ends = []
    for side in zip(*args, strict=True):
        need, votes, chances = _apart(side)
        found = _tails(need, votes, chances.reshape(len(votes), -1).clip(0, 1))[need]
        ends.append(found.reshape(chances.shape[1:]))
    share, underflow = 2 * len(args) * iv.ULP, len(args) * iv.TINY
    lo, hi = ends[0] * (1 - share) - underflow, ends[1] * (1 + share) + underflow
    return iv.intersection(Interval(lo, hi), iv.UNIT)


def _slope(index: int, value: Interval, *args: Interval) -> Interval:
    """Enclose the slope by one chance. Past the range from 0 to 1 the enclosures are flat."""
    won, lost = (enclosure(*args[:index], p, *args[index + 1 :]) for p in (iv.ONE, iv.ZERO))
    lo, hi = iv.intersection(iv.sub(won, lost), iv.UNIT)
    return Interval(np.where((args[index].lo < 0) | (args[index].hi > 1), 0.0, lo), hi)


SLOPES = tuple(partial(_slope, index) for index in range(2 * MOST_EVENTS + 1))


def pivots(*args: Any) -> Floats:
    """The slope by each event's chance, (n, ...), which is the chance that this event decides."""
    need, votes, chances = _apart(args)
    flat = chances.reshape(len(votes), -1).clip(0, 1)
    step = max(MOST_NUMBERS // (need * len(votes)), 1)
    parts = [
        list(_pivots(need, votes, flat[:, k : k + step])) for k in range(0, flat.shape[1], step)
    ]
    return np.hstack(parts).reshape(chances.shape)


def _apart(args: Sequence[Any]) -> tuple[int, list[int], Floats]:
    need, *votes = (int(np.ravel(whole)[0]) for whole in args[: len(args) // 2 + 1])
    return need, votes, np.array(np.broadcast_arrays(*args[-len(votes) :]), np.float64)


def _tails(
    need: int, votes: Sequence[int], chances: Floats, kept: list[Floats] | None = None
) -> Floats:
    """Row r has the chance of at least r votes. ``kept`` gets that table before each event."""
    tails, most = np.zeros((need + 1, chances.shape[1])), 0
    tails[0] = 1
    for count, p in zip(votes, chances, strict=True):
        if kept is not None:
            kept.append(tails.copy())
        most, count = min(most + count, need), min(count, need)
        won = p * tails[1 : most + 1 - count]
        tails[1 : most + 1] *= 1 - p
        tails[1 : count + 1] += p
        tails[count + 1 : most + 1] += won
    return tails


def _pivots(need: int, votes: Sequence[int], chances: Floats) -> Iterator[Floats]:
    later: list[Floats] = []
    _tails(need, votes[::-1], chances[::-1], later)
    lacking = np.zeros((need + 1, chances.shape[1]))
    lacking[need] = 1  # Row r has the chance that the earlier events leave r votes to win.
    for count, p, tails in zip(votes, chances, reversed(later), strict=True):
        count = min(count, need)
        decided = lacking[1 : count + 1].sum(0) - np.einsum("rk,rk->k", lacking[1:], tails[1:])
        yield decided + np.einsum("rk,rk->k", lacking[count + 1 :], tails[1 : need + 1 - count])
        won = p * lacking[count + 1 :]
        lacking *= 1 - p
        lacking[1 : need + 1 - count] += won
