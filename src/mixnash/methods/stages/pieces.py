"""The tree of cells that a stage's rules are fitted on, and turning that tree into rules."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, pairwise, product
from typing import NamedTuple

import numpy as np

from mixnash.core.arrays import Floats, Ints
from mixnash.core.rule import CellTree, Curves, Rule, monomials
from mixnash.methods.stages.regions import CellShape, Wall

Term = tuple[int, ...]
"""The exponent of each feature."""


class Blend(NamedTuple):
    """The polynomials of one turn's components, as ``Rule`` holds them."""

    chances: Floats
    """(components, terms)."""
    actions: Floats
    ends: Floats
    """(components, terms, moves)."""


class CellFit(NamedTuple):
    """Polynomials for all the moves of a stage."""

    centre: Floats
    radii: Floats
    powers: Ints
    coefficients: Floats | None
    """(terms, moves), or None where no play is feasible."""
    blends: tuple[Blend, ...] = ()
    """What each turn plays, if the stage mixes. ``coefficients`` is then only a rough guide."""

    def at(self, points: Floats) -> Floats | None:
        if self.coefficients is None:
            return None
        return (monomials((points - self.centre) / self.radii, self.powers) @ self.coefficients).T


@dataclass(eq=False)
class Piece:
    """A set of histories. It is either a cell with a fit, or cut into two ``parts``."""

    region: CellShape
    fit: CellFit | None = None
    """Until the piece is fitted itself, that of its parent."""
    error: float = np.inf
    """How far the fit is from the equilibria at its nodes, as a share of the actions' ranges."""
    plane: tuple[Floats, float] | None = None
    wall: Wall | None = None
    parts: Sequence["Piece"] = ()
    """Those below and above the plane, or else the wall."""
    witnesses: list[tuple[Floats, Floats]] = field(default_factory=list)
    """Histories after which a mover was found to gain, each with the better actions."""

    def cut(self, normal: Floats, offset: float) -> Sequence["Piece"]:
        """Cut this cell, and return its two parts, or none if the plane misses it."""
        if halves := self.region.halves(normal, offset):
            self.plane = normal, offset
            self._divide(halves)
        return self.parts

    def cut_along(self, wall: Wall) -> Sequence["Piece"]:
        if plane := wall.as_plane():
            return self.cut(*plane)
        self.wall = wall
        self._divide(self.region.sides(wall))
        return self.parts

    def cell_of(self, point: Floats) -> "Piece":
        piece = self
        while piece.parts:
            piece = piece.parts[int(piece._is_above(point))]
        return piece

    def _divide(self, regions: Sequence[CellShape]) -> None:
        self.parts = [Piece(region, self.fit) for region in regions]
        for witness in self.witnesses:
            self.cell_of(witness[0]).witnesses.append(witness)

    def _is_above(self, point: Floats) -> bool:
        if self.wall:
            return bool(self.wall.heights(point[None])[0] > 0)
        return bool(self.plane and self.plane[0] @ point > self.plane[1])


def tree_of(axes: Sequence[Sequence[float]], discrete: Sequence[bool]) -> Piece:
    """The tree with a cell for each combination of discrete values. A real axis lists its ends."""
    region = CellShape.box(*(np.array([axis[end] for axis in axes], np.float64) for end in (0, -1)))
    for index, axis in enumerate(axes):
        if discrete[index] and (half := len(axis) // 2):
            sides = (
                [*axes[:index], side, *axes[index + 1 :]] for side in (axis[:half], axis[half:])
            )
            plane = np.eye(len(axes))[index], (axis[half - 1] + axis[half]) / 2
            return Piece(region, plane=plane, parts=[tree_of(side, discrete) for side in sides])
    return Piece(region)


def overlaid(root: Piece, cell: Piece) -> Piece:
    """The tree that leads to ``cell`` inside that cell's box, and to ``root`` everywhere else."""
    tree, axes = cell, np.eye(len(root.region.radii))
    inner, outer = (
        (each.vertices.min(0), each.vertices.max(0)) for each in (cell.region, root.region)
    )
    for axis, (end, sign) in product(range(len(axes)), enumerate((-1, 1))):
        if inner[end][axis] != outer[end][axis]:
            plane = sign * axes[axis], float(sign * inner[end][axis])
            tree = Piece(root.region, plane=plane, parts=[tree, root])
    return tree


def pieces_of(root: Piece) -> list[Piece]:
    """Every piece of a tree, each before its parts."""
    order, seen, pending = [], set(), [(root, False)]
    while pending:
        piece, done = pending.pop()
        if done:
            order.append(piece)
        elif piece not in seen:
            seen.add(piece)
            pending += [(piece, True), *((part, False) for part in piece.parts)]
    return order[::-1]


def rules_of(root: Piece, reads: Sequence[str], turns: Sequence[Sequence[str]]) -> Iterator[Rule]:
    """A rule for each turn. ``turns`` has the names of their moves."""
    pieces = pieces_of(root)
    tests, cells = [p for p in pieces if p.parts], [p for p in pieces if not p.parts]
    places = {p: k for k, p in enumerate(tests)} | {p: -1 - k for k, p in enumerate(cells)}
    planes = [p.plane or (np.zeros(len(reads)), 0.0) for p in tests]
    fits = [p.fit for p in cells if p.fit]
    partition = CellTree(
        np.array([normal for normal, _ in planes]).reshape(len(tests), len(reads)),
        np.array([offset for _, offset in planes], np.float64),
        np.array([[places[part] for part in p.parts] for p in tests], np.int64).reshape(-1, 2),
        _curves([p.wall for p in tests], len(reads)),
    )
    terms, index = _all_terms([fit.powers for fit in fits])
    playable = [
        (fit, fit.coefficients, [index[tuple(each)] for each in fit.powers.tolist()])
        for fit in fits
        if fit.coefficients is not None
    ]
    centres, radii = np.array([fit.centre for fit in fits]), np.array([fit.radii for fit in fits])
    powers = np.array(terms, np.int64).reshape(len(terms), len(reads))
    is_open = np.array([fit.coefficients is not None for fit in fits])
    for turn, (first, last) in enumerate(pairwise([0, *accumulate(map(len, turns))])):
        blends = [
            (fit.blends[turn] if fit.blends else _pure(table[:, first:last]), places)
            for fit, table, places in playable
        ]
        counts = np.zeros(len(fits), np.int64)
        counts[is_open] = [len(blend.chances) for blend, _ in blends]
        chances, actions, ends = _joined(blends, len(terms), last - first)
        mixes, has_segments = counts.max() > 1, not np.array_equal(actions, ends)
        used = actions.any((0, 2)) | ends.any((0, 2)) | (chances.any(0) & mixes)
        used[0] = True
        yield Rule(
            tuple(reads),
            tuple(turns[turn]),
            partition,
            centres,
            radii,
            np.cumsum([0, *counts]),
            powers[used],
            actions[:, used],
            chances[:, used] if mixes else None,
            ends[:, used] if has_segments else None,
        )


def _all_terms(tables: Sequence[Ints]) -> tuple[list[Term], dict[Term, int]]:
    """The terms that are in any of some tables of powers, by rising degree, and their places."""
    rows = {tuple(row) for table in tables for row in table.tolist()}
    terms = sorted(rows, key=lambda row: (sum(row), row))
    return terms, {row: k for k, row in enumerate(terms)}


def _curves(walls: Sequence[Wall | None], size: int) -> Curves | None:
    """The walls of a tree's tests in one table. A test by a plane has a row of zeros."""
    if not any(walls):
        return None
    terms, index = _all_terms([wall.powers for wall in walls if wall])
    frames, table = np.ones((2, len(walls), size)), np.zeros((len(walls), len(terms)))
    for test, wall in enumerate(walls):
        if wall:
            frames[:, test] = wall.centre, wall.radii
            table[test, [index[tuple(row)] for row in wall.powers.tolist()]] = wall.coefficients
    return Curves(frames[0], frames[1], np.array(terms, np.int64), table)


def _pure(coefficients: Floats) -> Blend:
    return Blend(np.eye(1, len(coefficients)), coefficients[None], coefficients[None])


def _joined(blends: Sequence[tuple[Blend, list[int]]], terms: int, moves: int) -> Blend:
    """All the cells' components in one table. Each blend comes with the places of its terms."""
    edges = [0, *accumulate(len(blend.chances) for blend, _ in blends)]
    joined = Blend(np.zeros((edges[-1], terms)), *np.zeros((2, edges[-1], terms, moves)))
    for (blend, places), (first, last) in zip(blends, pairwise(edges), strict=True):
        for whole, part in zip(joined, blend, strict=True):
            whole[first:last, places] = part
    return joined


def supports(nodes: int, powers: Ints) -> bool:
    """Whether there are nodes enough for these terms. A curved fit needs a quarter to spare."""
    return len(powers) * (1.25 if powers.sum(1).max() > 1 else 1) <= nodes
