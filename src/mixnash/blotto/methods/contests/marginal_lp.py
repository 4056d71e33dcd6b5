"""The linear contest over given plans, as one sparse LP.

A table of all plans against all would be dense. Here the first player's weights give, on each
battlefield, the CDF at each distinct bid and the area under it. What a rival's bid wins is a
difference of two areas, and what a rival's plan wins is a sum over battlefields.

With bids counted in widths, let F be that CDF and A its integral. A rival's bid b wins the share
(A(b + 1) - A(b - 1)) / 2 of the battlefield. Over the distinct bids z_1 < z_2 < ...,

    F_k = F_(k-1) + the weights of the plans that bid z_k
    A_k = A_(k-1) + F_(k-1) (z_k - z_(k-1)),

so every share is linear in the weights. The LP minimises the expected loss, where the loss in an
outcome is at least what each of the rival's plans wins in it. The duals are the rival's weights.
"""

from collections.abc import Callable, Sequence

import highspy
import numpy as np
from numpy.typing import ArrayLike

from mixnash.core.arrays import Floats, Ints
from mixnash.methods.highs import new_model

INFINITY = highspy.kHighsInf

DIGITS = 10
"""Bids, counted in widths, are the same if they agree to this many decimals."""

LEAST_COST = 1e-7
"""Of an outcome's loss. It stays above the tolerance, so that every outcome gets duals."""

TOLERANCE = 1e-9
"""HiGHS's feasibility tolerance, for payoffs of size 1: far below any usual target."""

LEAST_ENTRY = 1e-12
"""HiGHS drops smaller entries. Its default would drop the gaps between close bids."""


def equilibrium(
    plans: Sequence[Floats], worth: Floats, chances: Floats, central: bool, stop: Callable[[], bool]
) -> list[Floats] | None:
    """Weights for the first player's plans, then for the second's in each outcome.

    Bids are counted in widths. Of many equilibria this gives a ``central`` one, or else one with
    few plans. Returns None if stopped, or if HiGHS fails.
    """
    mine, theirs = plans[0], np.vstack(plans[1:])
    sizes = [len(rows) for rows in plans[1:]]
    outcomes = np.repeat(np.arange(len(sizes)), sizes)
    # Each outcome's rows are scaled on their own, so that a rare one is solved as well as any.
    totals = np.where(worth.any(1), worth.sum(1), 1)
    costs = np.maximum(chances * totals / (chances @ totals), LEAST_COST)
    lp = _SparseLP()
    weights, losses = lp.add_columns(len(mine), lower=0), lp.add_columns(len(sizes), cost=costs)
    lp.add_entries(lp.add_rows(1, lower=1, upper=1), weights, 1)
    deviations = lp.add_rows(len(theirs), upper=INFINITY)
    lp.add_entries(deviations, losses[outcomes], 1)
    for q, values in enumerate((worth / totals[:, None]).T):
        shares = _shares(lp, weights, mine[:, q], theirs[:, q])
        lp.add_entries(deviations, shares, -values[outcomes])
    if (found := lp.solve(central, stop)) is None:
        return None
    duals = np.array(found.row_dual)[deviations] / costs[outcomes]
    return [np.array(found.col_value)[weights], *np.split(duals, np.cumsum(sizes)[:-1])]


def _shares(lp: "_SparseLP", weights: Ints, mine: Floats, theirs: Floats) -> Ints:
    """Variables for the share of one battlefield that each of the rival's bids wins."""
    knots, knot = np.unique(mine.round(DIGITS), return_inverse=True)
    cdf, rows = lp.add_defined(len(knots))
    lp.add_entries(rows[1:], cdf[:-1], 1)
    lp.add_entries(rows[knot], weights, 1)
    areas, rows = lp.add_defined(len(knots))
    lp.add_entries(rows[1:], areas[:-1], 1)
    lp.add_entries(rows[1:], cdf[:-1], np.diff(knots))

    bids, bid = np.unique(theirs.round(DIGITS), return_inverse=True)
    shares, rows = lp.add_defined(len(bids))
    for side in (1, -1):
        ends = (bids + side).round(DIGITS)
        k = np.searchsorted(knots, ends, side="right") - 1
        on, k = k >= 0, k[k >= 0]
        lp.add_entries(rows[on], areas[k], side / 2)
        lp.add_entries(rows[on], cdf[k], side / 2 * (ends[on] - knots[k]))
    return shares[bid]


class _SparseLP:
    """An LP that is put together in blocks. Unless told otherwise, rows equal 0."""

    def __init__(self) -> None:
        self.width = self.height = 0
        self.costs: list[Floats] = []
        self.lower_bounds: list[Floats] = []
        self.row_bounds: list[Floats] = []
        self.entries: list[Sequence[np.ndarray]] = []

    def add_columns(self, count: int, cost: ArrayLike = 0, lower: float = -INFINITY) -> Ints:
        self.costs.append(np.full(count, cost, dtype=np.float64))
        self.lower_bounds.append(np.full(count, lower, dtype=np.float64))
        self.width += count
        return np.arange(self.width - count, self.width)

    def add_rows(self, count: int, lower: float = 0, upper: float = 0) -> Ints:
        self.row_bounds.append(np.full((count, 2), [lower, upper], dtype=np.float64))
        self.height += count
        return np.arange(self.height - count, self.height)

    def add_defined(self, count: int) -> tuple[Ints, Ints]:
        """New variables, each equal to the sum of the entries that its row is given."""
        columns, rows = self.add_columns(count), self.add_rows(count)
        self.add_entries(rows, columns, -1)
        return columns, rows

    def add_entries(self, rows: Ints, columns: Ints, values: ArrayLike) -> None:
        self.entries.append(np.broadcast_arrays(rows, columns, values))

    def solve(self, central: bool, stop: Callable[[], bool]) -> highspy.HighsSolution | None:
        """By the interior-point method, with crossover to a vertex unless ``central``."""
        rows, columns, values = map(np.concatenate, zip(*self.entries, strict=True))
        # HiGHS refuses two entries in one place, so they are added up.
        places, place = np.unique(rows * self.width + columns, return_inverse=True)
        starts = np.searchsorted(places, np.arange(self.height) * self.width)
        matrix = starts, places % self.width, np.bincount(place, values).astype(np.float64)
        lower, upper = np.vstack(self.row_bounds).T.copy()
        for solver in ("ipm", "simplex"):
            model = new_model(
                solver=solver,
                run_crossover="off" if central else "on",
                primal_feasibility_tolerance=TOLERANCE,
                dual_feasibility_tolerance=TOLERANCE,
                small_matrix_value=LEAST_ENTRY,
            )
            model.addVars(self.width, np.hstack(self.lower_bounds), np.full(self.width, INFINITY))
            model.changeColsCost(self.width, np.arange(self.width), np.hstack(self.costs))
            model.addRows(self.height, lower, upper, len(places), *matrix)
            for poll in (model.cbIpmInterrupt, model.cbSimplexInterrupt):
                poll.subscribe(lambda event: event.interrupt(stop()))
            if model.outcome() == highspy.HighsModelStatus.kOptimal:
                return model.getSolution()
            if stop():
                break
        return None
