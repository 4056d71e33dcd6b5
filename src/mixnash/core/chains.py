"""Intervals, dealt into rows in which none overlap."""

import heapq
from collections.abc import Sequence
from typing import Any


def chains(starts: Sequence[Any], ends: Sequence[Any]) -> list[list[int]]:
    """As few rows as can be, each with the numbers of its intervals in rising order."""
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
