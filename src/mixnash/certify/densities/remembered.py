"""Caching a costly function of intervals, so that it is called once for each distinct input.

This pays because the boxes of all types share their actions, as do those of successive passes.
"""

import math
from collections.abc import Callable

import numpy as np

from mixnash.core.arrays import distinct
from mixnash.expression.interval import Interval

BLOCK = 16_384
"""Rows times cells that are enclosed at once; arrays of this size stay in the processor's cache."""

MOST_REMEMBERED = 100_000
"""The cache is emptied at this many rows, which take some 30 MB."""


class Remembered:
    """Wraps ``method``, which takes a column for each argument and sums over ``cells`` cells."""

    def __init__(self, method: Callable[..., Interval], cells: int):
        self.method, self.step = method, max(BLOCK // cells, 1)
        self._known: dict[tuple[float, ...], list[float]] = {}

    def __call__(self, *args: Interval) -> Interval:
        shape = np.broadcast_shapes(*(np.shape(end) for arg in args for end in arg))
        ends = np.array([np.broadcast_to(end, shape).ravel() for arg in args for end in arg])
        codes = [np.unique(row, return_inverse=True)[1] for row in ends if np.any(row != row[0])]
        firsts, index = distinct(codes, math.prod(shape))
        rows = list(map(tuple, ends[:, firsts].T.tolist()))
        known = self._known = self._known if len(self._known) < MOST_REMEMBERED else {}
        new = [row for row in rows if row not in known]
        for start in range(0, len(new), self.step):
            block = np.transpose(keys := new[start : start + self.step])[..., None]
            found = self.method(*map(Interval, block[::2], block[1::2]))
            known |= zip(
                keys, np.broadcast_to(np.transpose(found), (len(keys), 2)).tolist(), strict=True
            )
        return Interval(*np.transpose([known[row] for row in rows])[:, index].reshape(2, *shape))
