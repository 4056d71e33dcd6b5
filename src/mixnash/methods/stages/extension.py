"""From a policy on a mesh to a rule for the real game."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.rule import Partition, Rule
from mixnash.evaluate.stages.mesh import MeshGame
from mixnash.model.script import Move
from mixnash.reductions.stages.timeline import Turn

FAINT = 1e-7
"""A move with a smaller chance is left out of a rule."""


def extended(mesh: MeshGame, number: int, policy: Floats, lean: int = 0) -> Rule:
    """The rule that answers a real move by mixing the answers to its two neighbours on the mesh.

    Where ties matter, an answer that matches one neighbour may fall on the wrong side of the real
    move. With a ``lean`` of -1 or 1 it is replaced by the lower neighbour, or by the upper one.
    """
    info, turn = mesh.info, mesh.info.turns[number]
    reads, scope = info.reads(turn), info.scope(turn)
    policy = mesh.shares(number, policy * (policy >= FAINT))
    table = policy.reshape([mesh.sizes[v] for v in scope])
    linear = [v for v in reads if v in info.moves and info.is_real(v) and mesh.sizes[v] > 1]
    made = [
        np.broadcast_to(_is_made(mesh, m), policy.shape).reshape(table.shape) for m in turn.moves
    ]
    tables = [np.array([table, *made])]
    for variable in linear:
        tables = [end for each in tables for end in _ends(mesh, turn, each, variable, lean)]
    corners = [each[0] for each in tables]
    cells = corners[0].shape[: len(reads)]
    terms = np.reshape(corners, (len(corners), int(np.prod(cells)), -1))
    cell, component = np.nonzero(terms.any(0))
    exponents = np.array(list(product((0, 1), repeat=len(linear))), np.int64)
    signs = ((2 * exponents[:, None] - 1) ** exponents).prod(-1)
    powers = np.zeros((len(corners), len(reads)), np.int64)
    powers[:, list(map(reads.index, linear))] = exponents
    coefficients = np.zeros((len(cell), len(corners), len(turn.moves)))
    chosen = np.unravel_index(component, table.shape[len(reads) :])
    for index, (move, places) in enumerate(zip(turn.moves, chosen, strict=True)):
        coefficients[:, 0, index] = mesh.grids[move.variable][places]
    edges = [_edges(mesh, variable, lean) for variable in reads]
    lows, highs = (
        np.array(list(product(*(each[part] for each in edges))))
        for part in (slice(-1), slice(1, None))
    )
    return Rule(
        *info.names(turn),
        _grid([each[1:-1] for each in edges], closed_below=lean <= 0),
        (lows + highs) / 2,
        (highs - lows) / 2,
        np.r_[0, np.cumsum(np.bincount(cell))],
        powers,
        coefficients,
        terms[:, cell, component].T @ signs / len(corners),
    )


def _is_made(mesh: MeshGame, move: Move) -> Floats:
    return np.ones(()) if move.when is None else mesh.playout.values([move.when], mesh.play)[0]


def _ends(mesh: MeshGame, turn: Turn, tables: Floats, variable: int, lean: int) -> list[Floats]:
    """The tables at the lower and the upper end of each interval of a move that was seen.

    The first table has the chances, and each other one says where one of the turn's moves is made.
    """
    scope, grid = mesh.info.scope(turn), mesh.grids[variable]
    rows, axis = np.arange(len(grid) - 1), scope.index(variable)
    lean *= any(variable == seen for seen, _ in mesh.info.contested)
    # The last knot against the lean has a cell of its own, so that its answer stays as it is.
    lower = np.arange(-(lean > 0), len(rows) + (lean < 0))
    ends = [tables.take(lower + side, 1 + axis, mode="clip") for side in (0, 1)]
    for index, move in enumerate(turn.moves, 1):
        own = scope.index(move.variable)
        others = tuple(scope.index(each.variable) for each in turn.moves if each is not move)
        # A move that is not made at one end has no answer there, so it takes that of the other.
        for here, there in (ends, ends[::-1]):
            borrowed = here[0].sum(own, keepdims=True) * there[0].sum(others, keepdims=True)
            here[0] = np.where(here[index] < there[index], borrowed, here[0])
            here[index] = np.maximum(here[index], there[index])
        is_contested = (variable, move.variable) in mesh.info.contested
        if lean and is_contested and np.array_equal(grid, mesh.grids[move.variable]):
            side = int(lean < 0)
            view = np.moveaxis(ends[side][0], (axis, own), (0, 1))[int(lean > 0) :]
            view[rows, rows + 1 - side] += view[rows, rows + side]
            view[rows, rows + side] = 0
    return ends


def _edges(mesh: MeshGame, variable: int, lean: int) -> Floats:
    """The ends of a rule's cells. A discrete value stands inside a cell of its own."""
    grid = mesh.grids[variable]
    room = np.ptp(grid) / len(grid) or abs(grid[0]) or 1
    if mesh.info.is_real(variable) and len(grid) > 1:
        lean *= any(variable == seen for seen, _ in mesh.info.contested)
        return np.r_[[grid[0] - room] * (lean > 0), grid, [grid[-1] + room] * (lean < 0)]
    return np.r_[grid[0] - room, (grid[1:] + grid[:-1]) / 2, grid[-1] + room]


def _grid(cuts: Sequence[Floats], closed_below: bool) -> Partition:
    """The partition into boxes at these cuts. The last axis counts fastest in a cell's number."""
    tests: list[tuple[int, float]] = []
    branches: list[list[int]] = []

    def branch(axis: int, first: int, last: int, cell: int) -> int:
        if first == last:
            cell = cell * (len(cuts[axis]) + 1) + first if axis >= 0 else 0
            following = axis + 1
            return (
                branch(following, 0, len(cuts[following]), cell)
                if following < len(cuts)
                else -1 - cell
            )
        middle, number = (first + last) // 2, len(tests)
        tests.append((axis, cuts[axis][middle]))
        branches.append([])
        branches[number] = [branch(axis, first, middle, cell), branch(axis, middle + 1, last, cell)]
        return number

    branch(-1, 0, 0, 0)
    way = -1 if closed_below else 1
    normals = np.zeros((len(tests), len(cuts)))
    normals[np.arange(len(tests)), [axis for axis, _ in tests]] = way
    offsets = way * np.array([cut for _, cut in tests])
    return Partition(normals, offsets, np.array(branches, np.int64).reshape(-1, 2)[:, ::way])
