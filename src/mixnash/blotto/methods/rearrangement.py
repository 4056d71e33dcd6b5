"""The rearrangement algorithm of Puccetti and Rüschendorf: bids dealt out to even totals."""

import numpy as np

from mixnash.core.arrays import Floats, Ints
from mixnash.core.jit import kernel

EVENED = 0.9
"""Rearranging stops once a pass leaves more than this share of the variance of spending."""


def rearranged(bids: Floats, rng: np.random.Generator | None = None) -> Ints:
    """Return an order for each column of ``bids`` that gives the rows nearly equal sums.

    The first pass deals them out from nothing, or with ``rng`` from a random order.
    """
    order = rng.random(bids.shape).argsort(0) if rng else np.full(bids.shape, -1)
    spent = (np.take_along_axis(bids, order, 0) * (order >= 0)).sum(1)
    _even_out(np.ascontiguousarray(bids), np.argsort(-np.ptp(bids, axis=0)), order, -spent)
    return order


@kernel
def _even_out(bids: Floats, widest_first: Ints, order: Ints, left: Floats) -> None:
    """Reorder each column in turn, giving its lowest bids to the rows with the least ``left``."""
    count, spread = len(bids), np.inf
    while True:
        for q in widest_first:
            for row in range(count):
                left[row] += bids[order[row, q], q] * (order[row, q] >= 0)
            for rank, row in enumerate(np.argsort(left, kind="mergesort")):
                order[row, q] = rank
                left[row] -= bids[rank, q]
        before, spread, mean = spread, 0.0, left.sum() / count
        for each in left:
            spread += (each - mean) ** 2
        if not spread < EVENED * before:
            return
