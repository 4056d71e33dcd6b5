"""Finding the jumps of functions of one number from their values alone."""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from mixnash.core.arrays import Bools, Floats
from mixnash.core.overdue import poll

GRID = 37
"""The first scan has this many intervals. It is prime, so that few points are round numbers."""

ROUNDS = 23
"""Each round keeps a quarter of an interval. After this many, it is a few floats wide."""

MOST_JUMPS = 3
"""The most jumps that are found in one function."""

LEAST_JUMP = 1e-7
"""A jump below this share of the function's range is ignored."""


def find_jumps(function: Callable[[Floats], Floats], rows: int, low: float, high: float) -> Floats:
    """Where each of some functions jumps between two ends, (rows, MOST_JUMPS), padded with NaN.

    ``function`` takes an array with a row for each. An interval is suspect if the rise over it
    differs from that over its neighbours.
    """
    grid = np.linspace(low, high, GRID + 1)
    values = np.broadcast_to(function(np.tile(grid, (rows, 1))), (rows, GRID + 1))
    rises = np.diff(values)
    around = np.pad(rises, [(0, 0), (2, 2)], mode="reflect")
    usual = np.median(np.lib.stride_tricks.sliding_window_view(around, 5, axis=1), axis=-1)
    chosen = np.argsort(-np.abs(rises - usual), kind="stable")[:, :MOST_JUMPS]
    left, right = grid[chosen], grid[chosen + 1]
    for _ in range(ROUNDS):
        poll()
        points = np.linspace(left, right, 5, axis=-1)
        found = np.broadcast_to(function(points.reshape(rows, -1)), (rows, points[0].size))
        rises = np.diff(found.reshape(points.shape))
        excess = np.abs(rises - np.median(rises, axis=-1, keepdims=True))
        quarter = excess.argmax(-1)[..., None]
        left, right = (np.take_along_axis(points, quarter + k, -1)[..., 0] for k in (0, 1))
    sizes = np.maximum(np.ptp(values, axis=1), 1e-6 * np.abs(values).max(1))[:, None]
    return np.where(excess.max(-1) > LEAST_JUMP * sizes, (left + right) / 2, np.nan)


def lines_through(x: Floats, y: Floats, width: float) -> tuple[list[tuple[float, float]], Bools]:
    """The slope and intercept of each line that passes within ``width`` of three or more points;
    and the points that are left over."""
    lines, left = [], np.ones(len(x), dtype=bool)
    for a, b in sorted(combinations(range(len(x)), 2), key=lambda k: -np.ptp(x[list(k)])):
        if left[a] and left[b] and x[a] < x[b]:
            slope = (y[b] - y[a]) / (x[b] - x[a])
            on = np.abs(y[a] + slope * (x - x[a]) - y) <= width
            if len(set(x[on])) > 2:
                left &= ~on
                lines.append((slope, y[a] - slope * x[a]))
    return lines, left
