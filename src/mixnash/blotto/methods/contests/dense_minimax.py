"""A zero-sum game with a dense table, by Mehrotra's interior-point method.

On a table with a thousand plans a side, the simplex method takes many times as long. Player 1 has
weights x and the table A. Player 2 has weights y that sum to each outcome's chance, where E says to
which outcome a column belongs. With a value u for player 1, and v for each outcome, the slacks are

    z = u - A y >= 0,    t = A' x - E v >= 0,

and an equilibrium has x z = 0 and y t = 0. All iterates are feasible. With D = x / z, Newton's
method for z dx + x dz = r and t dy + y dt = s reduces to

    (t / y + A' D A) dy - A' D 1 du - E dv = s / y - A' (r / z),
    1' D A dy - 1' D 1 du = -1' (r / z),    E' dy = 0.

S. Mehrotra, "On the implementation of a primal-dual interior point method", SIAM Journal on
Optimization 2 (1992).
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve

from mixnash.core.arrays import Floats, Ints

MOST_STEPS = 60
"""Three times what is usual."""

TO_BOUNDARY = 0.99
"""How far a step may go towards the nearest weight or slack of 0."""


def minimax(
    table: Floats, outcomes: Ints, chances: Floats, gap: float, stop: Callable[[], bool]
) -> tuple[Floats, Floats]:
    """Both players' weights, within ``gap`` of an equilibrium unless stopped or beyond rounding.

    Entries lie in [-1, 1]. Every weight is positive, and the larger the gap the more even they are.
    """
    rows, member = len(table), np.eye(len(chances))[outcomes]
    x, y = np.full(rows, 1 / rows), member @ (chances / member.sum(0))
    weights, slacks = np.append(x, y), np.append(2 - table @ y, x @ table + 2)
    for _ in range(MOST_STEPS):
        if (products := weights * slacks).sum() <= gap or stop():
            break
        try:
            direction = _newton(table, member, weights, slacks)
            step, change = direction(-products)
            length = _longest(weights, slacks, step, change)
            reached = (weights + length * step) @ (slacks + length * change) / products.sum()
            step, change = direction(reached**3 * products.mean() - products - step * change)
        except LinAlgError:
            break
        length = TO_BOUNDARY * _longest(weights, slacks, step, change)
        weights, slacks = weights + length * step, slacks + length * change
    return weights[:rows], weights[rows:]


def _newton(
    table: Floats, member: Floats, weights: Floats, slacks: Floats
) -> Callable[[Floats], tuple[Floats, Floats]]:
    """The function from (r, s) to (dx, dy) and (dz, dt)."""
    (x, y), (z, t) = np.split(weights, [len(table)]), np.split(slacks, [len(table)])
    ratios = x / z
    # Taking out the mean row eliminates du.
    mean = ratios @ table / ratios.sum()
    scaled = (table - mean) * np.sqrt(ratios)[:, None]
    normal = scaled.T @ scaled
    normal[np.diag_indices(len(y))] += t / y
    factor = cho_factor(normal.T, overwrite_a=True, check_finite=False)
    by_outcome = cho_solve(factor, member, check_finite=False)

    def direction(wanted: Floats) -> tuple[Floats, Floats]:
        r, s = wanted[: len(x)] / z, wanted[len(x) :] / y
        dy = cho_solve(factor, s - r @ table + r.sum() * mean, check_finite=False)
        dv = np.linalg.solve(member.T @ by_outcome, -member.T @ dy)
        dy += by_outcome @ dv
        dz = mean @ dy + r.sum() / ratios.sum() - table @ dy
        dx = r - ratios * dz
        return np.append(dx, dy), np.append(dz, dx @ table - member @ dv)

    return direction


def _longest(weights: Floats, slacks: Floats, step: Floats, change: Floats) -> float:
    """The share of a step, up to all of it, that keeps everything nonnegative."""
    return float(1 / max((-step / weights).max(), (-change / slacks).max(), 1))
