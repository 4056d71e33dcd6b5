"""Zero-sum restricted games: the minimax LP, which grows and restarts warm.

With player 1's payoff table A and weights x, and a value v_s for each state s of player 2:

    maximise    sum_s v_s
    subject to  sum of x_a over the actions of a state = 1      for each state of player 1
                (x' A)_b - v_s >= 0                             for each action b, of state s
                x >= 0.

The duals of the inequalities are player 2's weights.
"""

from collections.abc import Callable

import highspy
import numpy as np

from mixnash.core.arrays import Floats
from mixnash.methods.double_oracle.restricted import Restricted
from mixnash.methods.highs import StrictModel, configure, new_model, run_simplex

INFINITY = highspy.kHighsInf

TOLERANCE, RETRY_TOLERANCE = 1e-9, 1e-7
"""HiGHS's feasibility tolerance, as a share of the payoff scale; its default serves a retry."""

LEAST_ENTRY = 1e-12
"""HiGHS drops smaller entries. Its default would change payoffs by as much as the tolerance."""


class Minimax:
    """The columns are v and then x. The rows are player 1's states and then player 2's actions."""

    def __init__(self, restricted: Restricted):
        self.restricted = restricted
        self.own_states, self.rival_states = (len(chances) for chances in restricted.game.states)
        self.model = self._empty_model()
        self.shape = (0, 0)
        """How many actions of each player the model holds."""

    def reset(self) -> None:
        """Begin again, as is needed once the restricted game has lost actions."""
        self.model, self.shape = self._empty_model(), (0, 0)

    def solve(self, tolerance: float, stop: Callable[[], bool]) -> list[Floats] | None:
        """Both players' weights; None if stopped, or if HiGHS fails even from a cold start."""
        self._grow()
        if not run_simplex(self.model, stop):
            self.reset()
            self._grow()
            configure(
                self.model,
                primal_feasibility_tolerance=RETRY_TOLERANCE,
                dual_feasibility_tolerance=RETRY_TOLERANCE,
            )
            if not run_simplex(self.model, stop):
                return None
        found = self.model.getSolution()
        primal, dual = found.col_value[self.rival_states :], found.row_dual[self.own_states :]
        return [np.array(primal), np.array(dual)]

    def _empty_model(self) -> StrictModel:
        model = new_model(
            presolve="off",
            simplex_scale_strategy=0,
            primal_feasibility_tolerance=TOLERANCE,
            dual_feasibility_tolerance=TOLERANCE,
            small_matrix_value=LEAST_ENTRY,
        )
        free, ones = np.full(self.rival_states, INFINITY), np.ones(self.own_states)
        model.addCols(len(free), -np.ones(len(free)), -free, free, *_sparse(np.empty((0, 0))))
        model.addRows(len(ones), ones, ones, *_sparse(np.empty((len(ones), 0))))
        return model

    def _grow(self) -> None:
        """Add the actions that the restricted game has gained."""
        (rows, columns), (mine, theirs) = self.shape, self.restricted.states
        table = self.restricted.table[0] / self.restricted.game.scale
        if new := len(mine) - rows:
            entries = np.hstack([np.eye(self.own_states)[mine[rows:]], table[rows:, :columns]])
            zeros = np.zeros(new)
            self.model.addCols(new, zeros, zeros, zeros + INFINITY, *_sparse(entries))
        if new := len(theirs) - columns:
            entries = np.hstack(
                [-np.eye(self.rival_states)[theirs[columns:]], table[:, columns:].T]
            )
            self.model.addRows(new, np.zeros(new), np.full(new, INFINITY), *_sparse(entries))
        self.shape = (len(mine), len(theirs))


def _sparse(lines: Floats) -> tuple[int, np.ndarray, np.ndarray, Floats]:
    """Dense rows or columns in the form that HiGHS takes."""
    line, place = np.nonzero(lines)
    starts = np.searchsorted(line, np.arange(len(lines)))
    return len(place), starts.astype(np.int32), place.astype(np.int32), lines[line, place]
