"""A finite zero-sum game as a linear program, which HiGHS solves by the simplex method.

With player 1's payoff table A and weights x, and a value v_s for each state s of player 2:

    maximise    sum_s total_s v_s
    subject to  sum of x_a over the actions of a state = its total    for each state of player 1
                (x' A)_b - v_s >= 0                                   for each action b, of state s
                x >= 0.

The duals of the inequalities are player 2's weights.
"""

from collections.abc import Callable

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.methods.highs import StrictModel, new_model, run_simplex
from mixnash.methods.minimax.game import FiniteZeroSum

TOLERANCES = 1e-9, 1e-7
"""HiGHS's feasibility tolerance for payoffs of size 1: at first, and in a retry from scratch."""

LEAST_ENTRY = 1e-12
"""HiGHS drops smaller entries. Its default would change payoffs by as much as the tolerance."""


class Simplex:
    """The LP of a game that may grow between solves.

    Its columns are v and then x. Its rows are player 1's states and then player 2's actions.
    """

    def __init__(self) -> None:
        self.model: StrictModel | None = None
        self.shape = (0, 0)
        """How many actions of each player the model holds."""

    def solve(self, game: FiniteZeroSum, stop: Callable[[], bool]) -> list[Floats] | None:
        """Both players' weights; None if stopped, or if HiGHS fails even from scratch."""
        for tolerance in TOLERANCES:
            if self.model is None:
                self.model, self.shape = _empty_model(game, tolerance), (0, 0)
            self._grow(self.model, game)
            if run_simplex(self.model, stop):
                found, (own, rival) = self.model.getSolution(), map(len, game.totals)
                return [np.array(found.col_value[rival:]), np.array(found.row_dual[own:])]
            self.model = None
        return None

    def _grow(self, model: StrictModel, game: FiniteZeroSum) -> None:
        """Add the actions that the game has gained since the last solve."""
        (rows, columns), (table, (mine, theirs), totals) = self.shape, game
        if new := len(mine) - rows:
            entries = np.hstack([np.eye(len(totals[0]))[mine[rows:]], table[rows:, :columns]])
            zeros = np.zeros(new)
            model.addCols(new, zeros, zeros, zeros + np.inf, *_sparse(entries))
        if new := len(theirs) - columns:
            entries = np.hstack([-np.eye(len(totals[1]))[theirs[columns:]], table[:, columns:].T])
            model.addRows(new, np.zeros(new), np.full(new, np.inf), *_sparse(entries))
        self.shape = (len(mine), len(theirs))


def _empty_model(game: FiniteZeroSum, tolerance: float) -> StrictModel:
    model = new_model(
        presolve="off",
        simplex_scale_strategy=0,
        primal_feasibility_tolerance=tolerance,
        dual_feasibility_tolerance=tolerance,
        small_matrix_value=LEAST_ENTRY,
    )
    own, rival = game.totals
    free = np.full(len(rival), np.inf)
    model.addCols(len(rival), -rival, -free, free, *_sparse(np.empty((0, 0))))
    model.addRows(len(own), own, own, *_sparse(np.empty((len(own), 0))))
    return model


def _sparse(lines: Floats) -> tuple[int, np.ndarray, np.ndarray, Floats]:
    """Dense rows or columns in the form that HiGHS takes."""
    line, place = np.nonzero(lines)
    starts = np.searchsorted(line, np.arange(len(lines)))
    return len(place), starts.astype(np.int32), place.astype(np.int32), lines[line, place]
