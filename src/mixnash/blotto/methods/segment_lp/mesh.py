"""One battlefield's mesh, and the bound on it of a uniform bid whose ends lie anywhere.

The LP knows a distribution of bids only by its mass in each bin: an atom, or the cell between two
nodes. But a box that spends the whole budget seldom ends on nodes. So the LP takes an upper bound
on its CDF that is linear on each cell, and thus concedes no less than the box does.

The CDF of a bid uniform on [a, b] is convex at a, where joining its values at the nodes gives such
a bound. It is concave at b, so the node x nearest to b gets |b - x| / (b - a) more. What this gives
away is of the order of a cell's width squared over b - a: little for a long interval, wherever it
ends. Rounding the ends to nodes would give away a cell's width.
"""

import numpy as np

from mixnash.core.arrays import Floats, Ints


class Mesh:
    """Rising nodes from 0, and atoms from 0. Each atom is within ``near`` of a node, or beyond all.

    The bins are in the order of their bids.
    """

    def __init__(self, nodes: Floats, atoms: Floats, near: float):
        self.nodes, self.atoms, self.near = nodes, atoms, near
        self.size, cells = len(atoms) + len(nodes) - 1, np.arange(len(nodes) - 1)
        homes = self._nearest(atoms)
        self.atom_bins = homes + np.arange(len(atoms))
        self.cell_bins = cells + np.searchsorted(homes, cells, side="right")
        below, above = nodes.copy(), nodes.copy()
        np.minimum.at(below, homes, atoms)
        np.maximum.at(above, homes, atoms)
        self.bottoms, self.tops = np.empty((2, self.size))
        self.bottoms[self.atom_bins] = self.tops[self.atom_bins] = atoms
        self.bottoms[self.cell_bins], self.tops[self.cell_bins] = above[:-1], below[1:]

    def masses(self, lows: Floats, highs: Floats) -> Floats:
        """Express each interval as masses on the bins, (intervals, bins). Some may be negative."""
        nodes, masses = self.nodes, np.zeros((len(lows), self.size))
        swept, single = np.flatnonzero(highs > lows), np.flatnonzero(highs <= lows)
        masses[single, self.atom_bins[np.searchsorted(self.atoms, lows[single], "right") - 1]] = 1
        low, high = lows[swept], highs[swept]
        cdf = np.clip((nodes - low[:, None]) / (high - low)[:, None], 0, 1)
        # The last node has no cell after it to take the addition back.
        node = np.minimum(self._nearest(high), len(nodes) - 2)
        beyond = np.abs(high - nodes[node]) * (high < nodes[-1] - self.near)
        cdf[np.arange(len(swept)), node] += beyond / (high - low)
        masses[np.ix_(swept, self.cell_bins)], masses[swept, 0] = np.diff(cdf), cdf[:, 0]
        return masses

    def cells_of(self, bids: Floats) -> Ints:
        """The cell of each bid. A node belongs to the cell below it."""
        return np.searchsorted(self.nodes[1:-1], bids)

    def with_nodes(self, bids: Floats, apart: float) -> "Mesh":
        """Return the mesh with nodes at these bids, except where that puts two within ``apart``."""
        nodes = self.nodes
        bids = np.unique(bids[(bids > 0) & (bids < nodes[-1])])
        bids = bids[np.abs(nodes[self._nearest(bids)] - bids) > apart]
        bids = bids[np.diff(bids, prepend=-np.inf) > apart]
        return Mesh(np.union1d(nodes, bids), self.atoms, self.near)

    def with_atoms(self, bids: Floats) -> "Mesh":
        return Mesh(self.with_nodes(bids, self.near).nodes, np.union1d(self.atoms, bids), self.near)

    def _nearest(self, bids: Floats) -> Ints:
        return np.searchsorted((self.nodes[1:] + self.nodes[:-1]) / 2, bids)
