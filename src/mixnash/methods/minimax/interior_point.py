"""A finite zero-sum game with a dense table, by Mehrotra's interior-point method.

On a table with a thousand actions a side, the simplex method takes many times as long. The table is
A, and the players' weights are x and y. The matrices F and E say to which state each row and each
column belongs. With values u and v for the two players' states, the slacks are

    z = F u - A y >= 0,    t = A' x - E v >= 0,

and an equilibrium has x z = 0 and y t = 0. All iterates are feasible. With D = x / z, Newton's
method for z dx + x dz = r and t dy + y dt = s reduces to

    (t / y + A' D A) dy - A' D F du - E dv = s / y - A' (r / z),
    F' D A dy - F' D F du = -F' (r / z),    E' dy = 0.

S. Mehrotra, "On the implementation of a primal-dual interior point method", SIAM Journal on
Optimization 2 (1992).
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve

from mixnash.core.arrays import Floats
from mixnash.methods.minimax.game import FiniteZeroSum

MOST_STEPS = 60
"""Three times the usual number of steps. It ends the method where rounding prevents progress."""

FIRST_VALUE = 2
"""Each player's value at the start. It exceeds every payoff, so all slacks are positive."""

TO_BOUNDARY = 0.99
"""How far a step may go towards the nearest weight or slack of 0."""


def interior_point(game: FiniteZeroSum, gap: float, stop: Callable[[], bool]) -> list[Floats]:
    """Both players' weights, within ``gap`` of an equilibrium unless stopped or beyond rounding."""
    table, members = game.table, [np.eye(len(game.totals[i]))[game.states[i]] for i in (0, 1)]
    x, y = (own @ (totals / own.sum(0)) for own, totals in zip(members, game.totals, strict=True))
    weights, slacks = np.append(x, y), np.append(FIRST_VALUE - table @ y, x @ table + FIRST_VALUE)
    for _ in range(MOST_STEPS):
        if (products := weights * slacks).sum() <= gap or stop():
            break
        try:
            direction = _newton(table, members, weights, slacks)
            step, change = direction(-products)
            length = _longest(weights, slacks, step, change)
            reached = (weights + length * step) @ (slacks + length * change) / products.sum()
            step, change = direction(reached**3 * products.mean() - products - step * change)
        except LinAlgError:
            break
        length = TO_BOUNDARY * _longest(weights, slacks, step, change)
        weights, slacks = weights + length * step, slacks + length * change
    return np.split(weights, [len(table)])


def _newton(
    table: Floats, members: list[Floats], weights: Floats, slacks: Floats
) -> Callable[[Floats], tuple[Floats, Floats]]:
    """Factorise the Newton system, and return the function that solves it for a step."""
    (x, y), (z, t) = np.split(weights, [len(table)]), np.split(slacks, [len(table)])
    ratios, (own, member) = x / z, members
    # Taking out each state's mean row eliminates du.
    sums = ratios @ own
    means = (own.T * ratios) @ table / sums[:, None]
    scaled = (table - own @ means) * np.sqrt(ratios)[:, None]
    normal = scaled.T @ scaled
    normal[np.diag_indices(len(y))] += t / y
    factor = cho_factor(normal.T, overwrite_a=True, check_finite=False)
    by_state = cho_solve(factor, member, check_finite=False)

    def direction(wanted: Floats) -> tuple[Floats, Floats]:
        r, s = wanted[: len(x)] / z, wanted[len(x) :] / y
        dy = cho_solve(factor, s - r @ table + r @ own @ means, check_finite=False)
        dv = np.linalg.solve(member.T @ by_state, -member.T @ dy)
        dy += by_state @ dv
        dz = own @ (means @ dy + r @ own / sums) - table @ dy
        dx = r - ratios * dz
        return np.append(dx, dy), np.append(dz, dx @ table - member @ dv)

    return direction


def _longest(weights: Floats, slacks: Floats, step: Floats, change: Floats) -> float:
    """The share of a step, up to all of it, that keeps everything nonnegative."""
    return float(1 / max((-step / weights).max(), (-change / slacks).max(), 1))
