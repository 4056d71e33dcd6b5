"""Zero-sum restricted games: one linear program that grows, and restarts warm."""

from collections.abc import Callable

import highspy
import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.highs import configure, new_model, run_simplex
from mixnash.solvers.double_oracle.restricted import Restricted

INFINITY = highspy.kHighsInf
SLACK = 1e-9
"""HiGHS's feasibility tolerance, in units of the table's spread."""


class Minimax:
    """Player 1's weights are variables, and player 2's actions are constraints.

    In each of player 2's states a free variable stands for what player 1 secures there. Their
    sum is maximised, and the duals are player 2's weights.
    """

    def __init__(self, finite: Restricted):
        self.finite = finite
        self.totals, self.floors = (len(chances) for chances in finite.game.states)
        self.reset()

    def reset(self) -> None:
        """Begin again, as is needed once the restricted game has lost actions."""
        self.model = model = new_model(
            presolve="off",
            simplex_scale_strategy=0,
            primal_feasibility_tolerance=SLACK,
            dual_feasibility_tolerance=SLACK,
            small_matrix_value=1e-12,
        )
        free, ones = np.full(self.floors, INFINITY), np.ones(self.totals)
        model.addCols(self.floors, -np.ones(self.floors), -free, free, *_sparse(np.empty((0, 0))))
        model.addRows(self.totals, ones, ones, *_sparse(np.empty((self.totals, 0))))
        self.shape = (0, 0)
        self.unit = self.finite.game.scale

    def solve(self, tolerance: float, stop: Callable[[], bool]) -> list[Floats] | None:
        """Both players' weights; None if stopped, or if HiGHS fails even from a cold start."""
        self._grow()
        if not run_simplex(self.model, stop):
            self.reset()
            self._grow()
            configure(
                self.model, primal_feasibility_tolerance=1e-7, dual_feasibility_tolerance=1e-7
            )
            if not run_simplex(self.model, stop):
                return None
        found = self.model.getSolution()
        return [np.array(found.col_value[self.floors :]), np.array(found.row_dual[self.totals :])]

    def _grow(self) -> None:
        (rows, columns), (mine, theirs) = self.shape, self.finite.states
        table = self.finite.table[0] / self.unit
        if new := len(mine) - rows:
            entries = np.hstack([np.eye(self.totals)[mine[rows:]], table[rows:, :columns]])
            zeros = np.zeros(new)
            self.model.addCols(new, zeros, zeros, zeros + INFINITY, *_sparse(entries))
        if new := len(theirs) - columns:
            entries = np.hstack([-np.eye(self.floors)[theirs[columns:]], table[:, columns:].T])
            self.model.addRows(new, np.zeros(new), np.full(new, INFINITY), *_sparse(entries))
        self.shape = (len(mine), len(theirs))


def _sparse(lines: Floats) -> tuple[int, np.ndarray, np.ndarray, Floats]:
    """Dense rows or columns in the form that HiGHS takes."""
    line, place = np.nonzero(lines)
    starts = np.searchsorted(line, np.arange(len(lines)))
    return len(place), starts.astype(np.int32), place.astype(np.int32), lines[line, place]
