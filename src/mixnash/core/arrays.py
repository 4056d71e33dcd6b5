"""Array type aliases, NumPy's error state, and functions that find the distinct rows of a table."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

# Linux's allocator returns freed memory to the system until it has once seen a large block freed.
# Fetching that memory again for each temporary array took a quarter of a proof's time.
np.empty(2**21)


def default_errstate() -> np.errstate:
    """Return the error state for public functions, since callers may make underflow an error."""
    return np.errstate(all="warn", under="ignore")


def distinct_rows(rows: Floats) -> tuple[Ints, Ints]:
    """Return the index of each distinct row, in sorted order, and each row's place among those.

    This is ``np.unique(axis=0)``, which is slow on long rows. Here each row is sorted as one string
    of bytes: with the bits flipped as below, big-endian floats sort as their bytes do.
    """
    bits = (rows + 0.0).view(np.int64)
    keys = (bits ^ (bits >> 63 | np.iinfo(np.int64).min)).astype(">i8", order="C")
    _, firsts, index = np.unique(keys.view(f"V{8 * rows.shape[1]}").ravel(), True, True)
    return firsts, index


def distinct(columns: Sequence[Ints], count: int) -> tuple[Ints, Ints]:
    """Do the same as ``distinct_rows`` for ``count`` rows of integers, given column by column."""
    firsts, index = np.zeros(1, np.int64), np.zeros(count, np.int64)
    for column in columns:
        codes = index * (column.max() + 1) + column
        _, firsts, index = np.unique(codes, return_index=True, return_inverse=True)
    return firsts, index
