"""The best action of many types at once, where each picks one number. Nothing here is proven."""

from collections.abc import Callable

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.space import Space

TRIALS = np.linspace(-1, 1, 7)
"""Each zoom tries these offsets from the best action, and then narrows to their spacing."""

ROUNDING = 1e-15
"""Payoffs that differ by less than this share count as equal."""

Earnings = Callable[[Floats], Floats]
"""From actions, with a row for each type, to what they earn."""


def best_replies(
    earn: Earnings, space: Space, grid: Floats, played: Floats, zooms: int
) -> tuple[Floats, Floats]:
    """For each type, the best action and its payoff: near the grid's best, or near what it plays.

    Among equally good actions that is the lowest.
    """
    rows = np.arange(len(played))
    starts = grid[earn(np.tile(grid, (len(played), 1))).argmax(1)]
    centres = np.column_stack([starts, played])
    near = np.searchsorted(grid, centres)[..., None] + np.arange(-3, 3)
    reach = np.diff(grid[near.clip(0, len(grid) - 1)]).max(-1, keepdims=True)
    for _ in range(zooms):
        trials = np.clip(centres[..., None] + reach * TRIALS, space.lower, space.upper)
        trials = np.round(trials) if space.integer else trials
        payoffs = earn(trials.reshape(len(rows), -1)).reshape(trials.shape)
        best = payoffs.argmax(-1)[..., None]
        centres, heights = (np.take_along_axis(a, best, -1)[..., 0] for a in (trials, payoffs))
        reach = reach * (TRIALS[1] - TRIALS[0])
    better = heights.argmax(1)
    actions, heights, reach = (each[rows, better] for each in (centres, heights, reach[..., 0]))
    return (actions, heights) if space.integer else _at_vertex(earn, space, actions, heights, reach)


def _at_vertex(
    earn: Earnings, space: Space, actions: Floats, heights: Floats, reach: Floats
) -> tuple[Floats, Floats]:
    """On a smooth peak, a parabola finds the top to twice the digits that comparisons can."""
    sides = actions[:, None] + np.outer(reach, [-1, 1])
    low, high = earn(sides.clip(space.lower, space.upper)).T
    bend = 2 * heights - low - high
    shift = np.clip((high - low) / np.where(bend > 0, 2 * bend, np.inf), -1, 1)
    tops = np.clip(actions + reach * np.nan_to_num(shift), space.lower, space.upper)
    found = earn(tops[:, None])[:, 0]
    better = found >= heights - ROUNDING * np.abs(heights)
    return np.where(better, tops, actions), np.where(better, found, heights)
