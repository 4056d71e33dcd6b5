"""The distribution of bids on each battlefield, and the chance that one bid leads another."""

from typing import Any, NamedTuple, Self

import numpy as np

from mixnash.core.arrays import Bools, Floats, Ints
from mixnash.core.jit import kernel


class Edge(NamedTuple):
    """A lead that a bid must have over the rival's: ``shift``, or more than it if ``strict``.

    Each part is the same on all battlefields, or an array with an entry for each.
    """

    shift: Any
    strict: Any

    def on(self, fields: int) -> "Edge":
        """Return this edge with both parts as arrays that have an entry for each battlefield."""
        if isinstance(self.shift, np.ndarray) and isinstance(self.strict, np.ndarray):
            return self
        return Edge(np.full(fields, self.shift), np.full(fields, self.strict))


class Marginals(NamedTuple):
    """For each battlefield, sorted distinct bids: each with its mass, and the density after it.

    The arrays are (battlefields, room), and battlefield ``q`` fills the first ``sizes[q]`` places.
    A certificate counts its bids in ticks; a search may hold them as floats.
    """

    bids: Any
    masses: Floats
    densities: Floats
    sizes: Ints

    @classmethod
    def of(cls, weights: Floats, points: Any, ends: Any = None) -> Self:
        """The marginals of weighted segments. ``weights`` is (k,) or (k, battlefields)."""
        if ends is not None:
            points = np.vstack([np.minimum(points, ends), np.maximum(points, ends)])
        bids = np.ascontiguousarray(points.T)
        masses = np.empty((len(bids), len(weights)))
        masses[:] = weights.T
        fields, room = bids.shape
        atoms, densities = np.zeros((2, fields, room))
        at, sizes = np.zeros_like(bids), np.zeros(fields, np.int64)
        row, tree = np.empty(room, np.int64), np.empty(2 * room)
        _tabulate(bids, bids.argsort(axis=1), masses, at, atoms, densities, sizes, row, tree)
        return cls(at, atoms, densities, sizes)

    @classmethod
    def of_action(cls, action: Ints) -> Self:
        """The marginals of one allocation."""
        ones = np.ones((len(action), 1))
        return cls(action.reshape(-1, 1), ones, 0 * ones, np.ones(len(action), dtype=np.int64))

    def leads(self, rival: "Marginals", edges: tuple[Edge, Edge]) -> Floats:
        """Return the expected score on each battlefield: 2 for a win, and 1 for a draw."""
        first, second = (edge.on(len(self.sizes)) for edge in edges)
        return _leads(*self, *rival, *first) + _leads(*self, *rival, *second)

    def add(self, action: Ints, masses: Floats) -> "Marginals":
        """Add an atom on each battlefield, in place while there is room. For atoms only."""
        roomy = self
        if self.sizes.max() == self.bids.shape[1]:
            bids, old, densities = (np.hstack([part, 0 * part]) for part in self[:3])
            roomy = self._replace(bids=bids, masses=old, densities=densities)
        _insert(roomy.bids, roomy.masses, roomy.sizes, action, masses)
        return roomy


@kernel
def _tabulate(
    bids: Any,
    order: Ints,
    weights: Floats,
    at: Any,
    masses: Floats,
    densities: Floats,
    sizes: Ints,
    row: Ints,
    tree: Floats,
) -> None:
    """Fill the arrays of ``Marginals`` from the components' low ends, then any high ends."""
    fields, room = bids.shape
    count = weights.shape[1]
    for q in range(fields):
        size = 0
        for place in range(room):
            k = order[q, place]
            if size == 0 or bids[q, k] != at[q, size - 1]:
                at[q, size] = bids[q, k]
                size += 1
            row[k] = size - 1
        sizes[q] = size
        # A segment tree only adds. A running sum also subtracts, and would lose low densities.
        for node in range(2 * size):
            tree[node] = 0.0
        for k in range(count):
            far = k + room - count
            if row[k] == row[far]:
                masses[q, row[k]] += weights[q, k]
                continue
            density = weights[q, k] / (bids[q, far] - bids[q, k])
            low, high = row[k] + size, row[far] + size
            while low < high:
                if low & 1:
                    tree[low] += density
                if high & 1:
                    tree[high - 1] += density
                low, high = (low + 1) >> 1, high >> 1
        for node in range(2, 2 * size):
            tree[node] += tree[node >> 1]
        for j in range(size):
            densities[q, j] = tree[size + j]


@kernel
def _leads(
    my_bids: Ints,
    my_masses: Floats,
    my_densities: Floats,
    my_sizes: Ints,
    their_bids: Ints,
    their_masses: Floats,
    their_densities: Floats,
    their_sizes: Ints,
    shifts: Ints,
    stricts: Bools,
) -> Floats:
    """Return the chance of passing an edge on each battlefield, by sweeping both marginals."""
    chances = np.empty(len(my_sizes))
    for q in range(len(my_sizes)):
        i = j = last = 0
        chances[q] = 0.0
        shift, strict = shifts[q], stricts[q]
        below = my_density = their_density = 0.0
        while i < my_sizes[q]:
            here = my_bids[q, i]
            passed = j < their_sizes[q] and their_bids[q, j] + shift + strict <= here
            if passed:
                here = their_bids[q, j] + shift
            if my_density or their_density:
                width = here - last
                chances[q] += my_density * width * (below + their_density * width / 2)
                below += their_density * width
            last = here
            if passed:
                below += their_masses[q, j]
                their_density = their_densities[q, j]
                j += 1
            else:
                chances[q] += my_masses[q, i] * below
                my_density = my_densities[q, i]
                i += 1
    return chances


@kernel
def _insert(bids: Ints, masses: Floats, sizes: Ints, action: Ints, more: Floats) -> None:
    for q in range(len(sizes)):
        row, high = 0, sizes[q]
        while row < high:
            middle = (row + high) >> 1
            row, high = (middle + 1, high) if bids[q, middle] < action[q] else (row, middle)
        if row == sizes[q] or bids[q, row] != action[q]:
            for j in range(sizes[q], row, -1):
                bids[q, j], masses[q, j] = bids[q, j - 1], masses[q, j - 1]
            bids[q, row], masses[q, row] = action[q], 0.0
            sizes[q] += 1
        masses[q, row] += more[q]
