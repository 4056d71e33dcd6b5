"""Writing strategies as rules. Neighbouring polynomials meet exactly, as decimals."""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import groupby, pairwise
from typing import Any, NamedTuple

import numpy as np

from mixnash.core.arrays import Floats, Ints
from mixnash.core.rationals import exact
from mixnash.core.rule import CellTree, Rule
from mixnash.expression.curves import PiecewiseCurve
from mixnash.reductions.interim.payoffs import State
from mixnash.reductions.interim.pieces import Strand
from mixnash.reductions.interim.setting import InterimSetting

KNOT_DIGITS, DIGITS = 11, 13
"""The digits kept of a knot and of a coefficient. Halves of their sums still fit a float."""

NEGLIGIBLE = 1e-9
"""A term that changes an action by less than this share of its range is dropped."""


class Tile(NamedTuple):
    """A box of types in one state, and what is played there."""

    state: State
    lows: tuple[float, ...]
    highs: tuple[float, ...]
    chances: Floats
    coefficients: Floats
    """(components, terms, actions)."""
    ends: Floats | None = None


def tiled(setting: InterimSetting, table: int, tiles: Sequence[Tile], powers: Ints) -> Rule:
    """The rule of tiles that form a grid in each state. ``powers`` has a column for each real."""
    is_real = np.array([not law.values for law in setting.known[table]], bool)
    lows, highs = np.zeros((2, len(tiles), len(is_real)))
    lows[:, ~is_real] = highs[:, ~is_real] = [tile.state for tile in tiles]
    lows[:, is_real], highs[:, is_real] = [t.lows for t in tiles], [t.highs for t in tiles]
    tests: list[tuple[int, float, list[int]]] = []

    def branch(rows: Ints) -> int:
        if len(rows) == 1:
            return -1 - int(rows[0])
        axis = next(k for k in np.argsort(is_real, kind="stable") if np.ptp(lows[rows, k]))
        marks = np.unique(lows[rows, axis])
        below, above = marks[len(marks) // 2 - 1 :][:2]
        number, branches = len(tests), list[int]()
        tests.append((axis, above if is_real[axis] else (below + above) / 2, branches))
        branches += [branch(rows[(lows[rows, axis] >= above) == side]) for side in (False, True)]
        return number

    branch(np.arange(len(tiles)))
    normals = np.eye(len(is_real))[[axis for axis, *_ in tests]].reshape(len(tests), len(is_real))
    branches = np.array([each for *_, each in tests], np.int64).reshape(-1, 2)
    tree = CellTree(normals, np.array([offset for _, offset, _ in tests], np.float64), branches)
    centres, radii = lows.copy(), np.ones(lows.shape)
    for place in np.argwhere(is_real & (lows < highs)):
        low, high = exact(lows[*place]), exact(highs[*place])
        centres[*place], radii[*place] = (low + high) / 2, (high - low) / 2
    exponents = np.zeros((len(powers), len(is_real)), np.int64)
    exponents[:, is_real] = powers
    chances = np.hstack([tile.chances for tile in tiles])[:, None] * np.eye(1, len(powers))
    starts = np.cumsum([0, *(len(tile.chances) for tile in tiles)])
    ends = np.vstack([t.coefficients if t.ends is None else t.ends for t in tiles])
    coefficients = np.vstack([tile.coefficients for tile in tiles])
    return Rule(
        *setting.names(table),
        tree,
        centres,
        radii,
        starts,
        exponents,
        coefficients,
        None if len(chances) == len(tiles) else chances,
        None if np.array_equal(ends, coefficients) else ends,
    )


def rule_of(
    setting: InterimSetting, table: int, pieces: Sequence[Strand], precision: float
) -> Rule:
    """The rule of pure pieces, which are in order. Their curves have the same knots.

    Along luck a curve becomes straight segments, which keep within the share ``precision`` of it.
    """
    spans = np.array([move.highest - move.lowest for move in setting.moves[table]])
    if not setting.real(table):
        states = groupby(pieces, lambda piece: piece.state)
        tiles = [_mixture(state, list(own), spans * precision) for state, own in states]
        return tiled(setting, table, tiles, np.zeros((1, 0), np.int64))
    (law,) = setting.real(table)
    unit = _unit(max(abs(law.lowest), abs(law.highest)), KNOT_DIGITS)
    tiles = [tile for piece in pieces for tile in _tiles(piece, unit, spans)]
    count = (
        max(int(np.flatnonzero(tile.coefficients[0].any(1)).max(initial=0)) for tile in tiles) + 1
    )
    tiles = [
        t._replace(coefficients=np.pad(t.coefficients, [(0, 0), (0, count), (0, 0)])[:, :count])
        for t in tiles
    ]
    return tiled(setting, table, tiles, np.arange(count)[:, None])


def _tiles(piece: Strand, unit: Fraction, spans: Floats) -> list[Tile]:
    curves = [course for course in piece.actions if isinstance(course, PiecewiseCurve)]
    marks = curves[0].knots.tolist() if curves else [piece.low, piece.high]
    knots = [float(round(exact(x) / unit) * unit) for x in marks]
    terms = np.zeros((len(knots) - 1, max([len(x.terms) for x in curves] + [1]), len(spans)))
    for k, course in enumerate(piece.actions):
        if isinstance(course, PiecewiseCurve):
            terms[:, : len(course.terms), k] = _meeting(course.terms.T, NEGLIGIBLE * spans[k])
        else:
            terms[:, 0, k] = course[0]
    cells = zip(pairwise(knots), terms, strict=True)
    return [Tile(piece.state, (a,), (b,), np.ones(1), own[None]) for (a, b), own in cells if a < b]


def _meeting(terms: Floats, negligible: float) -> Floats:
    """Round the polynomials of neighbouring cells, (cells, powers), so that they meet exactly."""
    powers, unit = np.arange(terms.shape[1]), _unit(np.abs(terms).sum(1).max(), DIGITS)
    heights = np.r_[terms[0] @ (-1.0) ** powers, terms.sum(1)]
    if np.abs(terms[:, 1:]).sum() <= negligible:
        return np.eye(1, len(powers)).repeat(len(terms), 0) * float(f"{heights[0]:.12g}")
    heights = np.rint(heights / float(unit))
    ticks = np.rint(np.where(np.abs(terms) > negligible, terms, 0) / float(unit))
    ticks[:, 0] = (heights[1:] + heights[:-1]) / 2 - ticks[:, 2::2].sum(1)
    ticks[:, 1] = np.diff(heights) / 2 - ticks[:, 3::2].sum(1)
    return np.array([[float(Fraction(tick) * unit) for tick in row] for row in ticks.tolist()])


def _mixture(state: State, pieces: Sequence[Strand], tolerances: Floats) -> Tile:
    weights = []
    starts: list[Any] = []
    ends: list[Any] = []
    for piece in pieces:

        def at(places: Floats, piece: Strand = piece) -> Floats:
            courses = (
                x(places) if isinstance(x, PiecewiseCurve) else float(x[0]) + 0 * places
                for x in piece.actions
            )
            return np.column_stack(list(courses))

        marks = np.linspace(float(piece.low), float(piece.high), 257)
        bends = np.abs(np.diff(at(marks), 2, 0)) / 8 / np.maximum(tolerances, 1e-300)
        needs = np.sqrt(bends.max(1))
        needs = np.r_[0, (np.r_[needs[0], needs] + needs.mean() / 2 + 1e-9).cumsum()]
        marks = np.interp(
            np.linspace(0, needs[-1], math.ceil(min(needs[-1], 4000)) + 1), needs, marks
        )
        points = at(marks)
        points = np.where(
            np.ptp(points, axis=0) <= tolerances / 100, points[len(points) // 2], points
        )
        weights += [np.diff(marks)]
        starts, ends = [*starts, points[:-1]], [*ends, points[1:]]
    return Tile(
        state, (), (), np.hstack(weights), np.vstack(starts)[:, None], np.vstack(ends)[:, None]
    )


def _unit(size: float, digits: int) -> Fraction:
    return Fraction(10) ** (math.ceil(math.log10(size + 1e-200)) - digits)
