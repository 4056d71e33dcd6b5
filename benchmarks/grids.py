"""Backward induction on a grid, as a user would write it in NumPy. Each function takes the number
of points for each action, and returns the play."""

import numpy as np


def stackelberg(points):
    grid = np.linspace(0, 1, points)
    replies = np.array([grid[np.argmax(grid * (1 - x - grid))] for x in grid])
    best = np.argmax(grid * (1 - grid - replies))
    return {"x": grid[best], "y": replies[best]}


def lottery(points):
    grid, plays = np.linspace(1e-9, 1, points), []
    for x in grid:
        z = grid[np.argmax(grid / (x + grid[:, None] + grid) - grid, 1)]
        best = np.argmax(grid / (x + grid + z) - grid)
        plays.append((x, grid[best], z[best]))
    return dict(zip("xyz", max(plays, key=lambda play: play[0] / sum(play) - play[0]), strict=True))


def research(points):
    def payoff(a, b, x, y):
        return x * (1 + a + b / 4 - x - y) - a**2

    grid = np.linspace(0, 1, points)
    return dict(zip("abxy", _two_by_two(payoff, grid, grid), strict=True))


def prizes(points):
    def payoff(a, _, e, f):
        return a * e / (e + f) - e - 0.17 * a**2

    grids = np.linspace(1, 2, points), np.linspace(1e-9, 1, points)
    return dict(zip("abef", _two_by_two(payoff, *grids), strict=True))


def _two_by_two(payoff, early, late):
    """Two like players, who both choose from ``early`` and then both from ``late``."""
    values, replies = np.empty((2, len(early), len(early))), {}
    for i, j in np.ndindex(values.shape[1:]):
        first = payoff(early[i], early[j], late[:, None], late)
        second = payoff(early[j], early[i], late, late[:, None])
        replies[i, j] = cell = _least_regret(first, second)
        values[:, i, j] = first[cell], second[cell]
    cell = _least_regret(*values)
    return *early[list(cell)], *late[list(replies[cell])]


def _least_regret(first, second):
    regrets = np.maximum(first.max(0) - first, second.max(1, keepdims=True) - second)
    return np.unravel_index(regrets.argmin(), regrets.shape)
