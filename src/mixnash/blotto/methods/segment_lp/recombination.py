"""Carathéodory's reduction, which writes a weighted sum of many rows with only a few of them.

An LU factorisation picks a basis among the rows, and writes each other row in terms of it. Such a
row then hands its weight over to the basis. If a basic weight reaches 0 first, the two rows change
places, as in the simplex method. HiGHS takes three to ten times as long to reach a vertex.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import lu, solve_triangular
from scipy.sparse import csr_array

from mixnash.core.arrays import Floats, Ints
from mixnash.core.jit import kernel

LEAST_BATCH = 200
"""Rows are taken in batches of the size of the basis, but of so many at least. An exchange costs
as much as a batch is long, and each batch costs a factorisation."""

LEAST_PIVOT = 1e-11
"""A smaller pivot may be rounding error, and dividing by it would blow up the other entries."""


def recombined(rows: csr_array, weights: Floats, stop: Callable[[], bool]) -> Floats | None:
    """Return weights with the same weighted sum of rows, but on as few rows as possible.

    It is quickest with the heaviest rows first. None if it was stopped.
    """
    size, weights = rows.shape[1], weights.copy()
    batch = max(size, LEAST_BATCH)
    for first in range(size, len(weights), batch):
        if stop():
            return None
        chosen = np.flatnonzero(weights[: first + batch])
        if len(chosen) <= size:
            continue
        # Scaled by their weights, the rows put the heaviest into the basis.
        places, lower, _ = lu(rows[chosen].toarray() * weights[chosen, None], p_indices=True)
        tableau = solve_triangular(lower[:size], lower[size:].T, "T", lower=True).T
        chosen = chosen[np.argsort(places)]
        weights[chosen] *= _shares(np.ascontiguousarray(tableau), np.arange(size))
    return weights


@kernel
def _shares(tableau: Floats, basis: Ints) -> Floats:
    """Pivot away as many weights as possible, and return the factor that is left of each."""
    size = len(basis)
    basic, shares = np.ones(size), np.zeros(size + len(tableau))
    for j in range(len(tableau)):
        row, step, leaving = tableau[j], 1.0, -1
        for i in range(size):
            if row[i] < -LEAST_PIVOT and basic[i] < -step * row[i]:
                step, leaving = basic[i] / -row[i], i
        for i in range(size):
            basic[i] = max(basic[i] + step * row[i], 0.0)
        if leaving >= 0:
            basic[leaving], basis[leaving] = 1 - step, size + j
            for k in range(j + 1, len(tableau)):
                later = tableau[k]
                factor = later[leaving] / row[leaving]
                for i in range(size):
                    later[i] -= factor * row[i]
                later[leaving] = factor
    for i in range(size):
        shares[basis[i]] = basic[i]
    return shares
