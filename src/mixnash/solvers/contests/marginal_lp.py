"""The linear contest over given plans, as one sparse LP.

A table of all plans against all would be dense. Here the first player's weights give, on each
battlefield, the CDF at each distinct bid and the area under it. What a rival's bid wins is a
difference of two areas, and what a rival's plan wins is a sum over battlefields.
"""

from collections.abc import Callable, Sequence

import highspy
import numpy as np
from numpy.typing import ArrayLike

from mixnash.core.arrays import Floats, Ints
from mixnash.core.highs import new_model

INFINITY = highspy.kHighsInf

DIGITS = 10
"""Bids, counted in widths, are the same if they agree to this many decimals."""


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
    stakes = np.maximum(chances * totals / (chances @ totals), 1e-7)
    lp = _Program()
    weights, losses = lp.columns(len(mine), lower=0), lp.columns(len(sizes), cost=stakes)
    lp.put(lp.rows(1, lower=1, upper=1), weights, 1)
    limits = lp.rows(len(theirs), upper=INFINITY)
    lp.put(limits, losses[outcomes], 1)
    for q, values in enumerate((worth / totals[:, None]).T):
        lp.put(limits, _shares(lp, weights, mine[:, q], theirs[:, q]), -values[outcomes])
    if (found := lp.solve(central, stop)) is None:
        return None
    duals = np.array(found.row_dual)[limits] / stakes[outcomes]
    return [np.array(found.col_value)[weights], *np.split(duals, np.cumsum(sizes)[:-1])]


def _shares(lp: "_Program", weights: Ints, mine: Floats, theirs: Floats) -> Ints:
    """Variables for the share of one battlefield that each of the rival's bids wins."""
    levels, level = np.unique(mine.round(DIGITS), return_inverse=True)
    heights, rows = lp.defined(len(levels))
    lp.put(rows[1:], heights[:-1], 1)
    lp.put(rows[level], weights, 1)
    areas, rows = lp.defined(len(levels))
    lp.put(rows[1:], areas[:-1], 1)
    lp.put(rows[1:], heights[:-1], np.diff(levels))

    bids, bid = np.unique(theirs.round(DIGITS), return_inverse=True)
    shares, rows = lp.defined(len(bids))
    for side in (1, -1):
        ends = (bids + side).round(DIGITS)
        k = np.searchsorted(levels, ends, side="right") - 1
        on, k = k >= 0, k[k >= 0]
        lp.put(rows[on], areas[k], side / 2)
        lp.put(rows[on], heights[k], side / 2 * (ends[on] - levels[k]))
    return shares[bid]


class _Program:
    """An LP that is put together in blocks. Unless told otherwise, rows equal 0."""

    def __init__(self) -> None:
        self.width = self.height = 0
        self.costs: list[Floats] = []
        self.floors: list[Floats] = []
        self.limits: list[Floats] = []
        self.entries: list[Sequence[np.ndarray]] = []

    def columns(self, count: int, cost: ArrayLike = 0, lower: float = -INFINITY) -> Ints:
        self.costs.append(np.full(count, cost, dtype=np.float64))
        self.floors.append(np.full(count, lower, dtype=np.float64))
        self.width += count
        return np.arange(self.width - count, self.width)

    def rows(self, count: int, lower: float = 0, upper: float = 0) -> Ints:
        self.limits.append(np.full((count, 2), [lower, upper], dtype=np.float64))
        self.height += count
        return np.arange(self.height - count, self.height)

    def defined(self, count: int) -> tuple[Ints, Ints]:
        """New variables, each equal to whatever is put in its row."""
        columns, rows = self.columns(count), self.rows(count)
        self.put(rows, columns, -1)
        return columns, rows

    def put(self, rows: Ints, columns: Ints, values: ArrayLike) -> None:
        self.entries.append(np.broadcast_arrays(rows, columns, values))

    def solve(self, central: bool, stop: Callable[[], bool]) -> highspy.HighsSolution | None:
        rows, columns, values = map(np.concatenate, zip(*self.entries, strict=True))
        # HiGHS refuses two entries in one place, so they are added up.
        places, place = np.unique(rows * self.width + columns, return_inverse=True)
        starts = np.searchsorted(places, np.arange(self.height) * self.width)
        matrix = starts, places % self.width, np.bincount(place, values).astype(np.float64)
        lower, upper = np.vstack(self.limits).T.copy()
        for solver in ("ipm", "simplex"):
            model = new_model(
                solver=solver,
                run_crossover="off" if central else "on",
                primal_feasibility_tolerance=1e-9,
                dual_feasibility_tolerance=1e-9,
                small_matrix_value=1e-12,
            )
            model.addVars(self.width, np.hstack(self.floors), np.full(self.width, INFINITY))
            model.changeColsCost(self.width, np.arange(self.width), np.hstack(self.costs))
            model.addRows(self.height, lower, upper, len(places), *matrix)
            for poll in (model.cbIpmInterrupt, model.cbSimplexInterrupt):
                poll.subscribe(lambda event: event.interrupt(stop()))
            model.run()
            if model.getModelStatus() == highspy.HighsModelStatus.kOptimal:
                return model.getSolution()
            if stop():
                break
        return None
