"""Payoffs between many boxes and many deviations, as two thin matrices.

A box puts mass into the bins of each battlefield's mesh, and a deviation takes the mass of all bins
that it passes.
"""

import numpy as np
from scipy.sparse import csr_array

from mixnash.blotto.methods.segment_lp.mesh import Mesh
from mixnash.blotto.methods.segment_lp.plans import Plans, Terms
from mixnash.core.arrays import Floats, Ints


class Bins:
    """The bins of all of one player's meshes, one battlefield after another."""

    def __init__(self, meshes: list[Mesh], terms: Terms):
        self.meshes, self.terms = meshes, terms
        self.starts = np.cumsum([0, *(mesh.size for mesh in meshes)])
        self.size = int(self.starts[-1])

    def split(self, totals: Floats) -> list[Floats]:
        """Split an array along its last axis into one part for each battlefield."""
        return np.split(totals, self.starts[1:-1], axis=-1)

    def masses(self, columns: Plans) -> csr_array:
        """What each box puts into each bin, times its stake, (boxes, bins)."""
        stakes, masses = self.terms.stakes[columns.states], np.empty((len(columns), self.size))
        for q, (mesh, own) in enumerate(zip(self.meshes, self.split(masses), strict=True)):
            own[:] = mesh.masses(columns.lows[:, q], columns.highs[:, q]) * stakes[:, q, None]
        places = np.flatnonzero(masses != 0)
        starts = places.searchsorted(self.size * np.arange(len(columns) + 1))
        return csr_array((masses.ravel()[places], places % self.size, starts), shape=masses.shape)

    def takings(self, rows: Plans) -> csr_array:
        """Return the matrix from cumulative masses to each deviation's winnings, (rows, bins)."""
        parts = [self._taken(q, rows.states, bids) for q, bids in enumerate(rows.lows.T)]
        return self._matrix(*map(np.vstack, zip(*parts, strict=True)))

    def single_takings(self, state: int, bids: list[Floats]) -> csr_array:
        """Like ``takings``, for deviations of one bid each, listed by battlefield."""
        parts = [self._taken(q, np.full(len(own), state), own) for q, own in enumerate(bids)]
        return self._matrix(*map(np.hstack, zip(*parts, strict=True)))

    def _taken(self, q: int, states: Ints, bids: Floats) -> tuple[Ints, Floats]:
        """The bins that each bid on battlefield q takes from, and how much. A column is a bid."""
        mesh, factors, places, shares = self.meshes[q], self.terms.factors[states, q], [], []
        for shifts, strict in self.terms.edges:
            low, high = mesh.bottoms + shifts[q], mesh.tops + shifts[q]
            passed = np.searchsorted(high, bids, side="left" if strict else "right")
            cut = np.minimum(passed, mesh.size - 1)
            width = (high - low)[cut]
            part = np.divide(bids - low[cut], width, out=np.zeros(len(cut)), where=width > 0)
            part = np.where(passed > cut, 1.0, np.clip(part, 0, 1))
            places += [self.starts[q] + cut, self.starts[q] + np.maximum(cut - 1, 0)]
            shares += [factors * part, factors * (1 - part) * (cut > 0)]
        return np.array(places), np.array(shares)

    def _matrix(self, places: Ints, shares: Floats) -> csr_array:
        entries, rows = places.shape
        data = shares.ravel("F"), places.ravel("F"), entries * np.arange(rows + 1)
        matrix = csr_array(data, shape=(rows, self.size))
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        return matrix
