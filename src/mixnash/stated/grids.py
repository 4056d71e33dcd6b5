"""Writing formulas as a rule for a game with private information, which lists moves on a grid.

The grid is cut wherever a formula compares one number with a constant, so such thresholds are kept
exactly. Along a number that a formula reads in any other way, the grid is also cut evenly.
"""

import math
from collections.abc import Sequence
from itertools import product

import numpy as np

from mixnash.core.arrays import Floats, Ints
from mixnash.core.rule import Rule
from mixnash.evaluate.stages.boxes import box_tree
from mixnash.expression.floats import compute
from mixnash.expression.tape import Tape
from mixnash.reductions.stages.information import Information
from mixnash.reductions.stages.timeline import Turn
from mixnash.stated.curves import simplest, switches
from mixnash.stated.ways import Option

CELLS = (1, 200, 40, 10, 4)
"""The even cells along each number, by how many numbers need them. More would defeat the proof."""

COARSER = (1, 2, 4, 8)
"""The cells are divided by the first of these with which the game's histories can be held."""

INSIDE = 1e-12
"""A formula is read this share of a cell's width inside its ends, beyond which it may jump."""


def listed_rule(
    info: Information, tape: Tape, turn: Turn, parts: Sequence[Option], coarseness: int
) -> tuple[Rule, str]:
    """The rule, and a note if it only approximates the formulas.

    A cell of types plays as its middle does. A move that was seen is answered by mixing the answers
    at the two ends of its cell.
    """
    reads, roots = info.reads(turn), [x for part in parts for x in (part.chance, *part.starts)]
    tests = {
        place: min(tape.reads[place])
        for place, node, _ in tape.steps(roots)
        if node.op == "compare" and len(tape.reads[place]) == 1
    }
    beyond = {int(n.value) for _, n, _ in tape.steps(roots, tests) if n.op == "variable"}
    smooth = [v for v in reads if v in beyond and info.is_real(v)]
    cells = math.ceil(CELLS[min(len(smooth), len(CELLS) - 1)] / coarseness)
    own = ([place for place, variable in tests.items() if variable == v] for v in reads)
    axes = [
        _axis(info, tape, v, x, cells if v in smooth else 1)
        for v, x in zip(reads, own, strict=True)
    ]
    shape = [len(edges) - 1 for edges, _ in axes]
    index = np.indices(shape).reshape(len(shape), math.prod(shape))
    low, high = (
        np.reshape(
            [edges[k + side] for (edges, _), k in zip(axes, index, strict=True)], index.shape
        ).T
        for side in (0, 1)
    )
    centres, radii = (low + high) / 2, np.where(low < high, (high - low) / 2, 1)
    for axis, variable in enumerate(reads):
        if values := info.quantities[variable].values:
            centres[:, axis] = np.sort(values)[index[axis]]
    linear = [axis for axis, v in enumerate(reads) if v in smooth and v in info.moves]
    exponents = np.array(list(product((0, 1), repeat=len(linear))), np.int64)
    powers = np.zeros((len(exponents), len(reads)), np.int64)
    powers[:, linear] = exponents
    chances, actions = [], []
    for corner in 2 * powers - 1:
        points = (
            centres + (1 - INSIDE) * corner * np.isin(range(len(reads)), linear) * (high - low) / 2
        )
        found = compute(tape.steps(roots), dict(zip(reads, points.T, strict=True)))
        table = np.array([found[root] + np.zeros(len(points)) for root in roots]).T
        table = np.nan_to_num(table).reshape(len(points), len(parts), -1)
        chances.append(table[..., :1].clip(0) * (corner**powers).prod(1) / len(powers))
        actions.append(table[..., 1:])
    chance, action = (
        np.concatenate(chances, 1),
        _playable(turn, np.concatenate(actions, 1), bool(linear)),
    )
    played = chance[..., 0] > 0
    coefficients = np.zeros((played.sum(), len(powers), len(turn.moves)))
    coefficients[:, 0] = action[played]
    rule = Rule(
        *info.names(turn),
        box_tree([edges for edges, _ in axes], [ways for _, ways in axes]),
        centres,
        radii,
        np.r_[0, played.sum(1).cumsum()],
        powers,
        coefficients,
        chance[played] if played.sum(1).max() > 1 else None,
    )
    along = " and ".join(info.quantities[variable].name for variable in smooth)
    note = f"{', '.join(rule.actions)} is scored on a mesh of {cells} cells along {along}"
    return rule, note * bool(smooth)


def _axis(
    info: Information, tape: Tape, variable: int, tests: list[int], cells: int
) -> tuple[Floats, Ints]:
    """The edges along one number, and for each inner one the way that ``box_tree`` needs."""
    _, _, low, high, values = info.quantities[variable]
    if values:
        ordered = np.sort(values)
        edges = np.r_[ordered[0], (ordered[1:] + ordered[:-1]) / 2, ordered[-1]]
        return edges, np.ones(len(values) - 1, np.int64)
    jumps = [float(simplest(*x)) for x in switches(tape, tests, variable, low, high)]
    even = np.round(
        np.linspace(low, high, cells + 1)[1:-1], 12 - math.ceil(math.log10(high - low or 1))
    )
    cuts = {(x, 1) for x in (*even.tolist(), *jumps) if low <= x < high}
    if variable in info.moves:  # A move may stand right on a jump, so that point is a cell.
        cuts |= {(x, -1) for x in jumps if low < x <= high}
    inner, ways = np.reshape(sorted(cuts), (-1, 2)).T
    return np.r_[low, inner, high], ways.astype(np.int64)


def _playable(turn: Turn, actions: Floats, is_rounded: bool) -> Floats:
    """Hold actions to their moves. Those at the ends of cells are rounded, so that they repeat."""
    for move, column in zip(turn.moves, np.moveaxis(actions, -1, 0), strict=True):
        if move.values:
            values = np.array(move.values, np.float64)
            column[:] = values[np.abs(column[..., None] - values).argmin(-1)]
        elif is_rounded:
            column[:] = column.round(10 - math.ceil(math.log10(move.highest - move.lowest or 1)))
        column[:] = column.clip(move.lowest, move.highest)
    return actions
