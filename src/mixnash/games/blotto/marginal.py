"""The distribution of bids on each battlefield, and the chance that one bid leads another."""

from typing import NamedTuple, Self

import numpy as np

from mixnash.core.arrays import Floats, Ints
from mixnash.core.jit import kernel

AT, MASS, DENSITY = 0, 1, 2


class Edge(NamedTuple):
    """A bid passes this edge if it exceeds the rival's by ``shift``, or just reaches that."""

    shift: float
    strict: bool

    def least(self, bids: Floats) -> Floats:
        """The least floats that pass this edge against ``bids``, in exact arithmetic."""
        edge = bids + self.shift
        error = (bids - (edge - (edge - bids))) + (self.shift - (edge - bids))
        short = error >= 0 if self.strict else error > 0
        return np.where(short, np.nextafter(edge, np.inf), edge)


class Marginals(NamedTuple):
    """For each battlefield, sorted distinct bids: each with its mass, and the density after it."""

    table: Floats
    """(battlefields, room, 3), of which battlefield ``q`` fills the first ``sizes[q]`` rows."""
    sizes: Ints

    @classmethod
    def of(cls, weights: Floats, points: Floats, ends: Floats | None = None) -> Self:
        """The marginals of weighted segments. ``weights`` is (k, 1) or (k, battlefields)."""
        if ends is not None:
            points = np.vstack([np.minimum(points, ends), np.maximum(points, ends)])
        bids = np.ascontiguousarray(points.T)
        masses = np.empty((len(bids), len(weights)))
        masses[:] = weights.T
        return cls(*_tabulate(bids, bids.argsort(axis=1), masses))

    @classmethod
    def of_action(cls, action: Floats) -> Self:
        """The marginals of one allocation."""
        table = np.zeros((len(action), 1, 3))
        table[:, 0, AT], table[:, 0, MASS] = action, 1
        return cls(table, np.ones(len(action), dtype=np.int64))

    def leads(self, rival: "Marginals", edges: tuple[Edge, Edge]) -> Floats:
        """For each battlefield, the expected number of ``edges`` passed: 2 wins and 0 loses."""
        return _leads(*self, *rival, *edges[0]) + _leads(*self, *rival, *edges[1])

    def add(self, action: Floats, masses: Floats) -> Self:
        """Add an atom on each battlefield, in place while there is room. For atoms only."""
        table = self.table
        if self.sizes.max() == table.shape[1]:
            table = np.concatenate([table, np.zeros_like(table)], axis=1)
        _insert(table, self.sizes, action, masses)
        return self._replace(table=table)


@kernel
def _tabulate(bids: Floats, order: Ints, masses: Floats) -> tuple[Floats, Ints]:
    """``bids`` holds each component's low end and then, if there are segments, its high end."""
    fields, room = bids.shape
    count = masses.shape[1]
    table, sizes = np.zeros((fields, room, 3)), np.zeros(fields, np.int64)
    row = np.empty(room, np.int64)
    for q in range(fields):
        size = 0
        for k in order[q]:
            if size == 0 or bids[q, k] != table[q, size - 1, AT]:
                table[q, size, AT] = bids[q, k]
                size += 1
            row[k] = size - 1
        sizes[q] = size
        # A segment tree only ever adds; a running sum would lose wide segments to narrow ones.
        tree = np.zeros(2 * size)
        for k in range(count):
            far = k + room - count
            if row[k] == row[far]:
                table[q, row[k], MASS] += masses[q, k]
                continue
            density = masses[q, k] / (bids[q, far] - bids[q, k])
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
            table[q, j, DENSITY] = tree[size + j]
    return table, sizes


@kernel
def _leads(
    mine: Floats, my_sizes: Ints, theirs: Floats, their_sizes: Ints, shift: float, strict: bool
) -> Floats:
    """Sweep both tables from left to right. Shifted bids are exact sums of two floats."""
    chances = np.zeros(len(mine))
    for q in range(len(mine)):
        i = j = 0
        below = my_density = their_density = last = last_rest = 0.0
        while i < my_sizes[q]:
            here, rest, passed = mine[q, i, AT], 0.0, False
            if j < their_sizes[q]:
                bid = theirs[q, j, AT]
                edge = bid + shift
                error = (bid - (edge - (edge - bid))) + (shift - (edge - bid))
                passed = edge < here or (edge == here and (error < 0 if strict else error <= 0))
                if passed:
                    here, rest = edge, error
            if my_density or their_density:
                width = (here - last) + (rest - last_rest)
                chances[q] += my_density * width * (below + their_density * width / 2)
                below += their_density * width
            last, last_rest = here, rest
            if passed:
                below += theirs[q, j, MASS]
                their_density = theirs[q, j, DENSITY]
                j += 1
            else:
                chances[q] += mine[q, i, MASS] * below
                my_density = mine[q, i, DENSITY]
                i += 1
    return chances


@kernel
def _insert(table: Floats, sizes: Ints, action: Floats, masses: Floats) -> None:
    for q in range(len(table)):
        row, high = 0, sizes[q]
        while row < high:
            middle = (row + high) >> 1
            row, high = (middle + 1, high) if table[q, middle, AT] < action[q] else (row, middle)
        if row == sizes[q] or table[q, row, AT] != action[q]:
            for j in range(sizes[q], row, -1):
                table[q, j, AT], table[q, j, MASS] = table[q, j - 1, AT], table[q, j - 1, MASS]
            table[q, row, AT], table[q, row, MASS] = action[q], 0.0
            sizes[q] += 1
        table[q, row, MASS] += masses[q]
