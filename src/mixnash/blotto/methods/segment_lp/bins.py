"""Payoffs between many boxes and many deviations, as two thin matrices.

A box puts mass into the bins of each battlefield's mesh, and a deviation takes the mass of all bins
that it passes.
"""

import numpy as np
from scipy.sparse import csr_array, hstack

from mixnash.blotto.methods.segment_lp.mesh import Mesh
from mixnash.blotto.methods.segment_lp.plans import Plans, Terms
from mixnash.core.arrays import Floats, Ints


def masses_of(meshes: list[Mesh], columns: Plans) -> Floats:
    """What each box puts into the bins of the meshes, one battlefield after another."""
    ends = zip(meshes, columns.lows.T, columns.highs.T, strict=True)
    return np.hstack([mesh.masses(lows, highs) for mesh, lows, highs in ends])


class Bins:
    """The bins of all of one player's meshes: each battlefield's, once for each of its layers."""

    def __init__(self, meshes: list[Mesh], terms: Terms):
        self.meshes, self.terms, self.layers = meshes, terms, terms.stakes.shape[1]
        sizes = [mesh.size for mesh in meshes]
        self.starts = np.append(0, np.repeat(sizes, self.layers).cumsum())
        """Where each layer of each battlefield begins."""
        self.size = int(self.starts[-1])
        blocks = np.arange(len(meshes) * self.layers).repeat(np.diff(self.starts))
        fields, layers = np.divmod(blocks, self.layers)
        self.places = np.cumsum([0, *sizes])[fields] + np.arange(self.size) - self.starts[blocks]
        """For each bin, its column in ``masses_of``."""
        self.stakes = terms.stakes[:, layers, fields]
        """(own states, bins)"""

    def split(self, totals: Floats) -> list[Floats]:
        """Split an array's last axis by battlefield, into arrays (..., layers, the mesh's bins)."""
        parts = np.split(totals, self.starts[self.layers : -1 : self.layers], axis=-1)
        return [part.reshape(*part.shape[:-1], self.layers, -1) for part in parts]

    def masses(self, columns: Plans) -> csr_array:
        """What each box puts into each bin, times its stake, (boxes, bins)."""
        masses = masses_of(self.meshes, columns)
        masses = masses.take(self.places, 1) if self.layers > 1 else masses
        masses *= self.stakes[columns.states]
        places = np.flatnonzero(masses != 0)
        starts = places.searchsorted(self.size * np.arange(len(columns) + 1))
        return csr_array((masses.ravel()[places], places % self.size, starts), shape=masses.shape)

    def effects(self, columns: Plans) -> csr_array:
        """Each box's masses and cost. Mixes with the same totals of these are equally good."""
        return hstack([self.masses(columns), csr_array(self.terms.paid(columns)[:, None])], "csr")

    def takings(self, rows: Plans) -> csr_array:
        """Return the matrix from cumulative masses to each deviation's winnings, (rows, bins)."""
        parts = [self._taken(q, rows.states, bids) for q, bids in enumerate(rows.lows.T)]
        places, shares = map(np.vstack, zip(*parts, strict=True))
        return rows_of(places, shares, self.size)

    def single_takings(self, state: int, bids: list[Floats]) -> csr_array:
        """Like ``takings``, for deviations of one bid each, listed by battlefield."""
        parts = [self._taken(q, np.full(len(own), state), own) for q, own in enumerate(bids)]
        places, shares = map(np.hstack, zip(*parts, strict=True))
        return rows_of(places, shares, self.size)

    def _taken(self, q: int, states: Ints, bids: Floats) -> tuple[Ints, Floats]:
        """The bins that each bid on battlefield q takes from, and how much. A column is a bid."""
        places, shares = self.terms.rivals[q].takings(self.meshes[q], bids)
        starts = self.starts[q * self.layers :][: self.layers, None, None]
        factors = self.terms.factors[states, :, q].T[:, None]
        return np.concatenate(starts + places), np.concatenate(factors * shares)


def rows_of(places: Ints, shares: Floats, size: int) -> csr_array:
    """The matrix in which each row has the entries of one column of these two arrays."""
    entries, rows = places.shape
    data = shares.ravel("F"), places.ravel("F"), entries * np.arange(rows + 1)
    matrix = csr_array(data, shape=(rows, size))
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix
