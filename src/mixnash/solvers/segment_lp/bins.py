"""Payoffs between many segments and many deviations, as two thin sparse matrices.

The ends of the segments cut each battlefield into bins: atoms, and the intervals between them.
A segment puts mass into a few bins, and a deviation takes the mass of all bins that it passes.
"""

import numpy as np
from scipy.sparse import csr_array, hstack

from mixnash.core.arrays import Floats
from mixnash.solvers.segment_lp.plans import Plans, Terms


class Bins:
    """The bins of some segments. Ends within ``blur`` of each other count as one."""

    def __init__(self, columns: Plans, terms: Terms, blur: float):
        self.states, self.terms = columns.states, terms
        self.lows = np.minimum(columns.points, columns.ends).T
        self.highs = np.maximum(columns.points, columns.ends).T
        # Bids beyond the rival's reach are all alike.
        safe = self.lows > terms.reach
        self.lows[safe] = self.highs[safe] = self.highs.max()
        self.tops = [_tops(*ends, blur) for ends in zip(self.lows, self.highs, strict=True)]
        self.sizes = [len(tops) for tops, _ in self.tops]

    def masses(self) -> csr_array:
        """What each segment puts into each bin, (segments, bins)."""
        blocks = []
        for q, (tops, bottoms) in enumerate(self.tops):
            low, high = self.lows[q], self.highs[q]
            above, last = np.searchsorted(tops, low, side="right"), np.searchsorted(tops, high)
            last = np.where(low == high, above - 1, last)
            first = np.minimum(above, last)
            starts = np.append(0, np.cumsum(last - first + 1))
            owner = np.repeat(np.arange(len(low)), last - first + 1)
            bins = np.arange(starts[-1]) + (first - starts[:-1])[owner]
            low, high = low[owner], high[owner]
            overlap = np.minimum(high, tops[bins]) - np.maximum(low, bottoms[bins])
            mass = np.divide(overlap, high - low, out=np.ones(len(bins)), where=high > low)
            mass *= self.terms.stakes[self.states[owner], q]
            blocks.append(csr_array((mass, bins, starts), shape=(len(first), len(tops))))
        return hstack(blocks, format="csr")

    def takings(self, rows: Plans) -> csr_array:
        """What each deviation takes of the cumulative mass up to each bin, (deviations, bins)."""
        terms, blocks = self.terms, []
        for q, (tops, bottoms) in enumerate(self.tops):
            bids, places, shares = rows.points[:, q], [], []
            for shift, strict in terms.edges:
                low, high = bottoms + shift, tops + shift
                passed = np.searchsorted(high, bids, side="left" if strict else "right")
                cut = np.minimum(passed, len(tops) - 1)
                width = (high - low)[cut]
                part = np.divide(bids - low[cut], width, out=np.zeros(len(cut)), where=width > 0)
                part = np.where(passed > cut, 1.0, np.clip(part, 0, 1))
                places += [cut, np.maximum(cut - 1, 0)]
                shares += [part, (1 - part) * (cut > 0)]
            values = np.column_stack(shares) * terms.factors[rows.states, q, None]
            entries = values.ravel(), np.column_stack(places).ravel(), 4 * np.arange(len(rows) + 1)
            blocks.append(csr_array(entries, shape=(len(rows), len(tops))))
        matrix = hstack(blocks, format="csr")
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        return matrix


def _tops(lows: Floats, highs: Floats, blur: float) -> tuple[Floats, Floats]:
    """The high and low ends of one battlefield's bins, in order."""
    swept = lows < highs
    atoms, ends = np.unique(lows[~swept]), np.unique([lows[swept], highs[swept]])
    outer = (np.diff(ends, prepend=-np.inf) > blur) | (np.diff(ends, append=np.inf) == np.inf)
    # Empty intervals need no bins, but their ends must stay where they are.
    begun = np.searchsorted(np.sort(lows[swept]), ends, side="right")
    last = begun == np.searchsorted(np.sort(highs[swept]), ends, side="right")
    nodes = np.union1d(ends[outer | last | np.roll(last, 1)], atoms)
    begun = np.searchsorted(np.sort(lows[swept]), nodes[1:])
    filled = begun > np.searchsorted(np.sort(highs[swept]), nodes[:-1], side="right")
    tops, bottoms = np.append(nodes[1:][filled], atoms), np.append(nodes[:-1][filled], atoms)
    order = np.lexsort((bottoms, tops))
    return tops[order], bottoms[order]
