"""Shorter strategies. An interior-point solution gives some weight to every plan of its LP."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import block_array, csr_array, hstack

from mixnash.blotto.methods.segment_lp.defence import Round
from mixnash.blotto.methods.segment_lp.interior import membership
from mixnash.blotto.methods.segment_lp.plans import Mix, Plans
from mixnash.blotto.methods.segment_lp.recombination import recombined
from mixnash.core.arrays import Floats
from mixnash.core.mixture import Strategy
from mixnash.methods.highs import configure, new_model, run_simplex

MOST_PAYOFFS = 60_000
"""``vertex`` is tried only if boxes times deviations are at most this number."""

MOST_DUST = 0.01
"""The most weight that may be dropped from a strategy, however loose the tolerance."""


def vertex(found: Round, stop: Callable[[], bool]) -> Strategy | None:
    """Solve the LP exactly against this round's deviations, or return None if it is too large."""
    columns, rows, bins = found.mine.plans, found.theirs.plans, found.bins
    if len(rows) * len(columns) > MOST_PAYOFFS:
        return None
    terms, fields = bins.terms, bins.split(bins.masses(columns).toarray())
    below = [np.cumsum(field, axis=2).reshape(len(columns), -1) for field in fields]
    table = bins.takings(rows) @ np.hstack(below).T
    matrix = block_array(
        [[csr_array(table.T), membership(columns.states)], [-membership(rows.states).T, None]],
        format="csr",
    )
    states = np.ones(len(terms.stakes))
    costs = np.append(terms.paid(columns), terms.chances)
    lower, upper = (
        np.append(np.full(len(rows), -np.inf), states),
        np.append(rows.lows @ terms.costs, states),
    )
    return _strategy(columns, minimise(costs, matrix, lower, upper, stop))


def thinned(
    mix: Mix, masses: Callable[[Plans], csr_array], dust: float, stop: Callable[[], bool]
) -> Strategy | None:
    """Return a strategy with fewer plans but nearly the same ``masses``, or None on failure."""
    plans, weights = _dusted(mix, dust)
    matrix = hstack([masses(plans), membership(plans.states)], format="csr")
    felt = abs(matrix).T @ weights > dust / matrix.shape[1]
    if (fewer := recombined(matrix[:, felt], weights, stop)) is None:
        return None
    return _dusted(Mix(plans, fewer), dust).strategy()


def _dusted(mix: Mix, dust: float) -> Mix:
    """Drop the lightest plans, up to a total weight of ``dust``, and put the heaviest first."""
    order = np.argsort(mix.weights)
    kept = order[np.cumsum(mix.weights[order]) > min(dust, MOST_DUST)][::-1]
    return Mix(mix.plans[kept], mix.weights[kept])


def _strategy(columns: Plans, solution: Floats | None) -> Strategy | None:
    """Make a strategy from an LP's solution, whose first variables are the plans' weights."""
    if solution is None:
        return None
    used = np.flatnonzero(solution[: len(columns)] > 1e-11)
    return Mix(columns[used], solution[used]).strategy()


def minimise(
    costs: Floats, matrix: csr_array, lower: Floats, upper: Floats, stop: Callable[[], bool]
) -> Floats | None:
    """A vertex of an LP over nonnegative variables. ``matrix`` has a row for each variable."""
    # Entries are masses of like size; scaling them makes HiGHS five times slower.
    model = new_model(
        presolve="off",
        simplex_scale_strategy=0,
        small_matrix_value=1e-12,
        primal_feasibility_tolerance=1e-10,
    )
    none, zeros = np.zeros(0, dtype=np.int32), np.zeros(len(costs))
    model.addRows(len(lower), lower, upper, 0, none, none, zeros[:0])
    entries = matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
    model.addCols(len(costs), costs, zeros, zeros + np.inf, *entries)
    if not run_simplex(model, stop):
        model.clearSolver()
        configure(model, presolve="on", primal_feasibility_tolerance=1e-8)
        if not run_simplex(model, stop):
            return None
    return np.array(model.getSolution().col_value)
