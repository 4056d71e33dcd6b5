"""The tree of tests for a rule whose cells are the boxes of a grid."""

from collections.abc import Sequence

import numpy as np

from mixnash.core.arrays import Floats, Ints
from mixnash.core.rule import CellTree


def box_tree(all_edges: Sequence[Floats], all_ways: Sequence[Ints]) -> CellTree:
    """The partition with these edges along each axis.

    The last axis counts fastest in a cell's number. An inner edge has the way 1 if it belongs to
    the cell below it, and -1 if to the one above.
    """
    slices = list(zip(all_edges, all_ways, strict=True))
    normals, offsets, branches = (
        [np.zeros((0, len(slices)))],
        [np.zeros(0)],
        [np.zeros((0, 2), int)],
    )
    tested = [(axis, each) for axis, each in enumerate(slices) if len(each[1])]
    copies, first = 1, 0
    for k, (axis, (edges, ways)) in enumerate(tested):
        # Each cell of the earlier axes has its own copy of the tree that halves this one.
        middles, sides = _halving(len(ways))
        sides = np.where(ways[middles, None] > 0, sides, sides[:, ::-1])
        which, onward = np.arange(copies)[:, None, None], first + copies * len(ways)
        cells = which * (len(ways) + 1) - 1 - sides
        ends = onward + cells * len(tested[k + 1][1][1]) if k + 1 < len(tested) else -1 - cells
        branches.append(np.where(sides < 0, ends, first + which * len(ways) + sides).reshape(-1, 2))
        normals.append(np.tile(ways[middles, None] * np.eye(len(slices))[axis], (copies, 1)) + 0.0)
        offsets.append(np.tile(ways[middles] * edges[1 + middles], copies))
        copies, first = copies * (len(ways) + 1), onward
    return CellTree(np.concatenate(normals), np.concatenate(offsets), np.concatenate(branches))


def _halving(edges: int) -> tuple[Ints, Ints]:
    """A search among some edges: each test's edge, and its two branches as in a ``CellTree``."""
    middles, sides = list[int](), list[list[int]]()

    def halved(first: int, last: int) -> int:
        if first == last:
            return -1 - first
        middle, test = (first + last) // 2, len(middles)
        middles.append(middle)
        sides.append([])
        sides[test] = [halved(first, middle), halved(middle + 1, last)]
        return test

    halved(0, edges)
    return np.array(middles), np.array(sides)
