"""From a policy on a mesh to a rule for the real game."""

from collections.abc import Mapping
from itertools import product
from typing import NamedTuple

import numpy as np

from mixnash.core.arrays import Floats, Ints
from mixnash.core.rule import Rule
from mixnash.evaluate.stages.boxes import box_tree
from mixnash.evaluate.stages.mesh import MeshGame
from mixnash.reductions.stages.timeline import Turn

FAINT = 1e-7
"""A move with a smaller chance is left out of a rule."""


class _Slices(NamedTuple):
    """The cells of a rule along one variable."""

    edges: Floats
    ways: Ints
    """For each inner edge, 1 if it belongs to the cell below it, and -1 if to the one above."""
    knots: tuple[Ints, ...] = ()
    """For a real move, the knots whose answers hold at each cell's lower and upper end."""


def extended(
    mesh: MeshGame, number: int, policy: Floats, lean: int = 0, steps: Mapping[int, Ints] = {}
) -> Rule:
    """The rule that answers a real move by mixing the answers to its two neighbours on the mesh.

    Where ties matter, an answer that matches one neighbour may fall on the wrong side of the real
    move. With a ``lean`` of -1 or 1 it is replaced by the lower neighbour, or by the upper one.
    ``steps`` says where one neighbour's answer holds alone, as ``threats.steps`` does.
    """
    info, turn = mesh.info, mesh.info.turns[number]
    reads, policy = info.reads(turn), mesh.shares(number, policy * (policy >= FAINT))
    policy = _beyond_ends(mesh, turn, policy)
    corners = [policy.reshape([mesh.sizes[variable] for variable in info.scope(turn)])]
    slices = [_slices(mesh, v, lean, _stepped(steps, v, k)) for k, v in enumerate(reads)]
    linear = [axis for axis, each in enumerate(slices) if each.knots]
    for axis in linear:
        corners = [end for t in corners for end in _ends(mesh, turn, t, axis, slices[axis], lean)]
    cells, moves = corners[0].shape[: len(reads)], corners[0].shape[len(reads) :]
    terms = np.reshape(corners, (*[2] * len(linear), int(np.prod(cells)), -1))
    lowers = [s.knots[0] if s.knots else np.arange(len(s.edges) - 1) for s in slices]
    for k, axis in enumerate(linear):
        if reads[axis] in steps:
            sides, ends = steps[reads[axis]][np.ix_(*lowers)].ravel(), np.moveaxis(terms, k, 0)
            ends[0][..., sides > 0, :] = ends[1][..., sides > 0, :]
            ends[1][..., sides < 0, :] = ends[0][..., sides < 0, :]
    terms = terms.reshape(len(corners), *terms.shape[-2:])
    cell, component = np.nonzero(terms.any(0))
    exponents = np.array(list(product((0, 1), repeat=len(linear))), np.int64)
    signs = ((2 * exponents[:, None] - 1) ** exponents).prod(-1)
    powers = np.zeros((len(corners), len(reads)), np.int64)
    powers[:, linear] = exponents
    coefficients = np.zeros((len(cell), len(corners), len(turn.moves)))
    for index, places in enumerate(np.unravel_index(component, moves)):
        coefficients[:, 0, index] = mesh.grids[turn.moves[index].variable][places]
    lows, highs = (
        np.array(list(product(*(each.edges[part] for each in slices))))
        for part in (slice(-1), slice(1, None))
    )
    return Rule(
        *info.names(turn),
        box_tree([s.edges for s in slices], [s.ways for s in slices]),
        (lows + highs) / 2,
        np.where(lows < highs, (highs - lows) / 2, 1),
        np.r_[0, np.cumsum(np.bincount(cell))],
        powers,
        coefficients,
        terms[:, cell, component].T @ signs / len(corners),
    )


def merged(mesh: MeshGame, number: int, rule: Rule) -> Rule:
    """Where a mover knows nothing and mixes neighbouring knots, play their mean instead."""
    if rule.reads or rule.is_pure:
        return rule
    chances, actions, _ = rule.at(np.zeros((1, 0)))
    for move, asked in zip(mesh.info.turns[number].moves, actions[:, 0].T, strict=True):
        if np.ptp(np.searchsorted(mesh.grids[move.variable], asked)) > (not move.values):
            return rule
    mean = np.where(np.ptp(actions, axis=0), chances.T @ actions[:, 0], actions[0])
    return Rule.constant((), rule.actions, np.ones(1), mean)


def _beyond_ends(mesh: MeshGame, turn: Turn, policy: Floats) -> Floats:
    """Make a policy right for the histories between the knots, where ends vary.

    A move at an end that slides asks for the end of its whole range, so that it is clipped to the
    true end. A knot that lies beyond an end gets the answer of the nearest one that does not.
    """
    info, hidden = mesh.info, mesh.hidden(turn)
    for move in (move for move in turn.moves if move.variable in mesh.clippings):
        axis, first, last, _, _ = mesh.clippings[move.variable]
        places = info.along(move.variable, np.arange(mesh.sizes[move.variable]))
        for node, at_end, place in zip(
            info.ends(move), (first, last), (0, places.size - 1), strict=True
        ):
            if any(map(info.is_real, info.timeline.tape.reads[node])):
                moved = policy * at_end.all(hidden, keepdims=True)
                policy = policy - moved + (places == place) * moved.sum(axis, keepdims=True)
    for variable in turn.known & mesh.clippings.keys():
        axis, _, _, below, above = mesh.clippings[variable]
        below, above = (
            x.all(hidden, keepdims=True).sum(axis, keepdims=True) for x in (below, above)
        )
        places = info.along(variable, np.arange(mesh.sizes[variable]))
        policy = np.take_along_axis(policy, places.clip(below, places.size - 1 - above), axis)
    return policy


def _stepped(steps: Mapping[int, Ints], variable: int, axis: int) -> Ints:
    """The knots of a move beside which some answer steps."""
    lower = np.unique(np.nonzero(steps[variable])[axis]) if variable in steps else np.arange(0)
    return np.asarray(np.r_[lower, lower + 1])


def _slices(mesh: MeshGame, variable: int, lean: int, stepped: Ints) -> _Slices:
    """A discrete value stands inside a cell. A knot at which the game jumps is a cell by itself."""
    info, grid = mesh.info, mesh.grids[variable]
    if not info.is_real(variable) or len(grid) == 1:
        grid = np.r_[grid[0], (grid[1:] + grid[:-1]) / 2, grid[-1]]
    if not (info.is_real(variable) and variable in info.moves and grid[0] < grid[-1]):
        return _Slices(grid, np.full(len(grid) - 2, -1))
    jumps = np.isin(grid, info.breaks(variable))
    alone = jumps.copy()
    alone[stepped] = True
    alone[[0, -1]] |= bool(lean)  # Leaning would otherwise change the answer to an end.
    pairs = [(k, k + j) for k in range(len(grid)) for j in (0, 1) if j or alone[k]]
    lower, upper = np.array(pairs[:-1]).T
    ways = np.where(alone[lower[1:]], np.where(lower == upper, 1, -1)[:-1], 1 if lean > 0 else -1)
    knots = lower + jumps[lower] * (upper - lower), upper - jumps[upper] * (upper - lower)
    return _Slices(np.r_[grid[lower], grid[-1]], ways, knots)


def _ends(
    mesh: MeshGame, turn: Turn, table: Floats, axis: int, slices: _Slices, lean: int
) -> list[Floats]:
    """The answers at the lower and at the upper end of each cell of a move that was seen."""
    scope, ends = mesh.info.scope(turn), [table.take(knots, axis) for knots in slices.knots]
    for answer in (move.variable for move in turn.moves):
        is_contested = (scope[axis], answer) in mesh.info.contested
        if lean and is_contested and np.array_equal(mesh.grids[scope[axis]], mesh.grids[answer]):
            side, rows = int(lean < 0), np.flatnonzero(slices.knots[0] != slices.knots[1])
            matched, safe = slices.knots[side][rows], slices.knots[1 - side][rows]
            view = np.moveaxis(ends[side], (axis, scope.index(answer)), (0, 1))
            view[rows, safe] += view[rows, matched]
            view[rows, matched] = 0
    return ends
