"""From a shape to the equilibrium: Levenberg and Marquardt's method, on ever finer meshes."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.methods.density.basis import ORDER, Points
from mixnash.methods.density.equations import HAIR, Equations, Fit
from mixnash.methods.density.mesh import MOST_MASSES, halved
from mixnash.methods.density.supports import closed, only, with_atom, without_atoms
from mixnash.methods.patience import Patience

MOST_STEPS = 25
"""The most steps on one mesh. Three are usual, but a support that shrinks to a point takes more."""

SLOW, STUCK = 0.8, 0.99
"""Stop after two steps in a row leave over ``SLOW`` of the residual, or one leaves ``STUCK``."""

FIRST_DAMPING, LEAST_DAMPING, MOST_DAMPING, DAMPING_FACTOR = 1e-7, 1e-13, 1.0, 30

MOST_HOLDS = 8
"""A step is solved for at most this many times, each time with more masses held at 0."""

PATIENCE, PROGRESS = 3, 0.7
"""Stop refining after this many meshes in a row leave more than this share of the error."""

CHEAP = 250
"""A fit with fewer masses than this is fast, so it counts as only one round of patience."""

SPREAD = 8
"""A cell is halved if its part in the error is within this factor of the worst cell's."""

MOST_CHANGES = 4
"""The most times that spikes of density are turned into atoms, or atoms into density."""


class Fitted(NamedTuple):
    fit: Fit
    residuals: Floats
    slopes: Floats
    """Their derivatives by the masses."""
    worst: Points
    """The action at which the residual is largest."""

    @property
    def error(self) -> float:
        return float(np.abs(self.residuals).max())


def fitted(fit: Fit, tolerance: float, rival: int, stop: Callable[[], bool]) -> Fitted:
    """Fit and refine until the residuals are within ``tolerance``, and return the best fit.

    ``rival`` is the number of masses that the barrier method had. A larger fit gives up sooner,
    because running that method again would cost no more.
    """
    best = _adapted(fit, tolerance, rival, stop)
    for _ in range(MOST_CHANGES):
        if stop() or not (simpler := with_atom(best.fit) or without_atoms(best.fit, tolerance)):
            break
        if (found := _adapted(simpler, tolerance, rival, stop)).error > max(best.error, tolerance):
            break
        best = found
    return best


def _adapted(fit: Fit, tolerance: float, rival: int, stop: Callable[[], bool]) -> Fitted:
    """Fit on ever finer meshes."""
    best = last = _on_mesh(fit, tolerance, stop)
    patience = Patience(PATIENCE - 1, grows=False)
    while best.error > tolerance and len(last.fit.masses) < MOST_MASSES:
        if patience.is_out or stop():
            break
        last = _on_mesh(_refined(last, tolerance), tolerance, stop)
        cost = 1 + len(last.fit.masses) // max(rival, CHEAP)
        patience.count(progress=last.error < PROGRESS * best.error, rounds=cost)
        best = min(best, last, key=lambda found: found.error)
    return best


def _on_mesh(fit: Fit, tolerance: float, stop: Callable[[], bool]) -> Fitted:
    """Take Levenberg-Marquardt steps without refining the mesh."""
    damping, patience = FIRST_DAMPING, Patience(1, grows=False)
    for steps in range(MOST_STEPS + 1):
        equations = Equations(fit.basis)
        residuals, slopes = equations.linearised(fit)
        worst = equations.points(fit.basis).only(np.abs(residuals).argmax(0, keepdims=True))
        found = Fitted(fit, residuals, slopes[:, : len(fit.masses)], worst)
        done = found.error <= tolerance / 1000 or patience.is_out or steps == MOST_STEPS
        if done or stop() or not np.isfinite(slopes).all():
            return found
        model, size = _LinearModel(fit, residuals, slopes), np.linalg.norm(residuals)
        while True:
            trial = equations.stepped(fit, model.step(damping))
            if (left := float(np.linalg.norm(equations.residuals(trial)) / size)) < 1:
                break
            if (damping := damping * DAMPING_FACTOR) > MOST_DAMPING:
                return found
        patience.count(progress=left <= SLOW, rounds=2 if left > STUCK else 1)
        fit = closed(trial, equations.anchors)
        damping = max(damping / DAMPING_FACTOR, LEAST_DAMPING)
    return found


def _refined(found: Fitted, tolerance: float) -> Fit:
    """Halve the cells whose curvature affects large residuals, and drop the empty cells."""
    basis, masses, _ = found.fit
    detail = np.diff(np.eye(ORDER), ORDER - 1)[:, 0]
    bearing = np.abs(detail @ basis.split(found.slopes.T)[0])
    blame = (bearing * np.abs(found.residuals)).max(1) / np.maximum(bearing.max(1), 1e-300)
    worst = basis.table(blame).max(0)
    chosen = worst >= min(max(tolerance / 2, worst.max() / SPREAD), worst.max() or np.inf)
    chosen &= np.diff(basis.nodes) > 1e3 * HAIR * basis.strips.length
    basis, masses = halved(basis, masses, chosen)
    return only(basis, masses, masses > 0)._replace(values=found.fit.values)


class _LinearModel:
    """The linear least-squares problem of one step, in which each agent's masses keep their sum."""

    def __init__(self, fit: Fit, residuals: Floats, slopes: Floats):
        self.masses, self.sums = fit.masses, np.zeros((len(fit.values), slopes.shape[1]))
        self.sums[:, : len(fit.masses)] = fit.basis.membership.T
        bearing = slopes[slopes.any(1)]
        self.normal, self.gradient = bearing.T @ bearing, slopes.T @ residuals
        # An unknown that bears on nothing must still be held back.
        self.units = self.normal.diagonal() + 1e-6 * np.median(self.normal.diagonal()) + 1e-12

    def step(self, damping: float) -> Floats:
        """Solve for a step. Masses that it takes below 0 are held at 0, and it is solved again."""
        count, matrix = len(self.masses), self.normal + damping * np.diag(self.units)
        step, free = np.zeros(len(matrix)), np.ones(len(matrix), dtype=bool)
        for _ in range(MOST_HOLDS):
            step[:count], step[free] = -self.masses, 0
            sums = self.sums[:, free]
            system = np.block([[matrix[np.ix_(free, free)], sums.T], [sums, 0 * sums @ sums.T]])
            wanted = np.append((-self.gradient - matrix @ step)[free], -self.sums @ step)
            try:
                step[free] = np.linalg.solve(system, wanted)[: free.sum()]
            except np.linalg.LinAlgError:
                return 0 * step
            if not (negative := self.masses + step[:count] < 0).any():
                break
            free[:count] &= ~negative
        return step
