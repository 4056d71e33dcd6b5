"""Partitioning intervals into rows, so that no two in a row overlap."""

import heapq
from collections.abc import Sequence
from typing import Any


def chains(starts: Sequence[Any], ends: Sequence[Any]) -> list[list[int]]:
    """Return the fewest possible rows. Each lists its intervals' indices from left to right."""
    rows: list[list[int]] = []
    free: list[tuple[Any, int]] = []
    for k in sorted(range(len(starts)), key=starts.__getitem__):
        if free and free[0][0] <= starts[k]:
            row = heapq.heappop(free)[1]
        else:
            rows.append([])
            row = len(rows) - 1
        rows[row].append(k)
        heapq.heappush(free, (ends[k], row))
    return rows
