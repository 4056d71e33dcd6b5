"""Cubic curves on [0, 1] that are fitted to a differential equation by least squares."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mixnash.core.arrays import Floats

POINTS = (1 - np.cos(np.pi * (np.arange(4) + 0.5) / 4)) / 2
"""Where the equation is asked to hold in each cell. A cell adds two unknowns to each curve."""

NUDGE = 1e-6
"""The step of the Jacobian's differences. Unknowns are about 1 in size."""

STIFFNESS = 1e-7
"""The weight of a curve's bends in the fit. It decides only where the equation says nothing."""

MOST_STEPS, SETTLED = 25, 1e-9
"""The Gauss-Newton method ends after so many steps, or at one that is this short."""

LENGTHS = 0.5 ** np.arange(8)
"""The shares of a step that are tried."""


class Spline(NamedTuple):
    """Curves that are cubic between knots. The unknowns are the heights there, then the slopes."""

    knots: Floats

    @property
    def points(self) -> Floats:
        return np.ravel(self.knots[:-1, None] + np.diff(self.knots)[:, None] * POINTS)

    @property
    def reaches(self) -> Floats:
        """A slope is stored as the rise over this distance, so that unknowns are alike in size."""
        widths = np.diff(self.knots)
        return np.asarray(np.minimum(np.r_[widths, np.inf], np.r_[np.inf, widths]))

    def matrices(self, places: Floats) -> tuple[Floats, Floats]:
        """The matrices that give the heights and the slopes at some places, (unknowns, places)."""
        size, columns = len(self.knots), np.arange(len(places))
        cell = (np.searchsorted(self.knots, places, "right") - 1).clip(0, size - 2)
        width, reaches = np.diff(self.knots)[cell], self.reaches
        t = (places - self.knots[cell]) / width
        ratios = np.array([0 * t + 1, 0 * t + 1, width / reaches[cell], width / reaches[cell + 1]])
        heights = [1 - t * t * (3 - 2 * t), t * t * (3 - 2 * t), t * (1 - t) ** 2, t * t * (t - 1)]
        slopes = [6 * t * (t - 1), 6 * t * (1 - t), (1 - t) * (1 - 3 * t), t * (3 * t - 2)]
        found = np.zeros((2, 2 * size, len(places)))
        rows = cell + np.array([[0], [1], [size], [size + 1]])
        found[:, rows, columns] = ratios * heights, ratios * slopes / width
        return found[0], found[1]

    def through(self, curve: Callable[[Floats], Floats]) -> Floats:
        """The unknowns of the spline that is nearest to a curve."""
        heights, _ = self.matrices(self.points)
        return np.asarray(np.linalg.lstsq(heights.T, curve(self.points))[0], np.float64)

    def at(self, unknowns: Floats, places: Floats) -> Floats:
        return np.asarray(unknowns @ self.matrices(places)[0])

    def bends(self) -> Floats:
        """The matrix that gives, for each cell, how far its end slopes are from its chord."""
        heights, slopes = self.matrices(self.knots)
        chords = np.diff(heights, axis=1)
        return np.hstack(
            [slopes[:, side] * np.diff(self.knots) - chords for side in (np.s_[:-1], np.s_[1:])]
        )

    def finer(self, errors: Floats, allowed: float) -> "Spline":
        """Halve the cells in which some error at the ``points`` is too large."""
        worst = np.abs(errors).reshape(-1, len(self.knots) - 1, len(POINTS)).max((0, 2))
        middles = (self.knots[1:] + self.knots[:-1]) / 2
        return Spline(np.union1d(self.knots, middles[worst > max(allowed, worst.max() / 30)]))


def spaced(wanted: Floats) -> Spline:
    """A spline with about these knots, less those that crowd much closer than their neighbours."""
    knots = np.unique(np.r_[0, wanted.clip(0, 1), 1])
    while len(knots) > 3:
        widths = np.diff(knots)
        crowding = widths / np.minimum(np.r_[widths[1:], np.inf], np.r_[np.inf, widths[:-1]])
        if crowding[cell := int(crowding.argmin())] > 0.3:
            break
        knots = np.delete(knots, cell + (cell < len(widths) - 1))
    return Spline(knots)


def least_squares(
    equation: Callable[[Floats], Floats],
    spline: Spline,
    start: Floats,
    stop: Callable[[], bool],
) -> tuple[Floats, Floats]:
    """Fit the unknowns of some curves, (curves, unknowns). Also return the errors that are left.

    ``equation`` takes a batch of unknowns, and returns a row of residuals for each. Each residual
    is divided by the length of its gradient, so a type who seldom wins counts as much as any.
    """
    shape, now = start.shape, start.ravel()
    bends = STIFFNESS * np.kron(np.eye(len(start)), spline.bends().T)

    def residuals(batch: Floats) -> Floats:
        return equation(batch.reshape(-1, *shape))

    for _ in range(MOST_STEPS):
        first, *nudged = residuals(np.vstack([now, now + NUDGE * np.eye(len(now))]))
        jacobian = np.nan_to_num((np.array(nudged) - first).T / NUDGE, posinf=0, neginf=0)
        tops = np.abs(jacobian).max(1)
        weights = np.divide(1, tops, out=np.zeros(len(tops)), where=tops > 1e-290)
        errors = np.where(weights > 0, first * weights, 0)
        system = np.vstack([jacobian * weights[:, None], bends])
        step = -np.linalg.lstsq(system, np.r_[errors, bends @ now], 1e-13)[0]
        tried = np.where(weights > 0, residuals(now + LENGTHS[:, None] * step) * weights, 0)
        losses = np.nan_to_num((tried**2).sum(1), nan=np.inf)
        if losses[best := int(losses.argmin())] < errors @ errors:
            now, before, errors = now + LENGTHS[best] * step, errors @ errors, tried[best]
            if np.abs(step).max() > SETTLED and losses[best] < 0.9 * before and not stop():
                continue
        break
    return now.reshape(shape), errors
