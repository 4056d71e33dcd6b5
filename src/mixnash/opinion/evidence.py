"""Whether plays show that a mean payoff is above a figure, beyond any reasonable chance."""

import math
from collections.abc import Callable

import numpy as np

from mixnash.opinion.plays import Array

RISK = 1e-12
"""An upper bound on the probability that a random sample contradicts a true claim."""

STAKES = 0.9 / 2 ** np.arange(10)
"""The shares of their wealth that the bettors of ``exceeds`` stake on each play."""

ROUNDING, UNDERFLOW = 1e-9, 1e-140
"""The relative and the absolute error that are allowed for floating-point arithmetic."""


def exceeds(
    values: Array, chances: Array | None, figure: float, floor: Callable[[], float]
) -> bool:
    """Whether the mean of the ``values`` is above ``figure``. No play can pay below ``floor()``.

    With ``chances``, the plays are all that can happen. Otherwise they are a sample, which may have
    missed a rare loss, so the test is a bet. If the mean were at most the figure, a ticket that
    costs figure - floor and pays value - floor would be no better than fair. By Markov's
    inequality, buying it in every play would multiply one's wealth by 1/RISK with a chance of at
    most RISK. Nothing else is assumed, so a floor far below leaves the test silent.
    """
    figure += ROUNDING * np.average(np.abs(values), weights=chances) + UNDERFLOW
    excess = np.average(values, weights=chances) - figure
    if chances is not None or not excess > 0:
        return bool(excess > 0)
    # Within a few standard errors no bet wins that much, and the floor need not be found.
    if excess < 3 * values.std() / math.sqrt(len(values)) or (least := floor()) == -math.inf:
        return False
    if figure <= least:
        return True
    growth = np.log1p(STAKES[:, None] * (values - figure) / (figure - least)).sum(1)
    return bool(growth.max() > math.log(len(STAKES) / RISK))
