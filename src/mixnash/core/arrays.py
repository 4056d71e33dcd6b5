"""Names for the array types, NumPy's error state, and equal rows."""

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
    """For what users call. They may have told NumPy to raise on an underflow that we expect."""
    return np.errstate(all="warn", under="ignore")


def distinct_rows(rows: Floats) -> tuple[Ints, Ints]:
    """Where each distinct row first stands, in rising order of rows, and which each row is.

    ``np.unique`` by rows takes microseconds for each number of a long row. But with these bits
    flipped and the highest byte first, floats are in the order of their bytes.
    """
    bits = (rows + 0.0).view(np.int64)
    keys = (bits ^ (bits >> 63 | np.iinfo(np.int64).min)).astype(">i8", order="C")
    _, firsts, index = np.unique(keys.view(f"V{8 * rows.shape[1]}").ravel(), True, True)
    return firsts, index


def distinct(columns: Sequence[Ints], count: int) -> tuple[Ints, Ints]:
    """Where each distinct row of a table first stands, and which of them each row is."""
    firsts, index = np.zeros(1, np.int64), np.zeros(count, np.int64)
    for column in columns:
        codes = index * (column.max() + 1) + column
        _, firsts, index = np.unique(codes, return_index=True, return_inverse=True)
    return firsts, index
