"""Where to cut a cell whose fit has failed: along an edge if it has one, and else in the middle."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from mixnash.core.arrays import Bools, Floats, Ints
from mixnash.methods.stages.edges import Solved, Solver, crossings, plane_through, walls_through
from mixnash.methods.stages.pieces import Piece
from mixnash.methods.stages.regions import Wall

ROUGH = 1e-4
"""A fit that is off by more than this has probably met a jump or a bend, which is then looked
for."""

JUMP = 0.03
"""The same with several real features, where a bend is not worth looking for."""

GRADES = 4.0 ** -np.arange(1, 7)
"""Where a cell is cut if its fit fails at one end, as that of a square root does."""

STRAIGHT, FLAT = 1e-3, 1e-10
"""A surface that strays from an edge by the second share of what it cuts off is as good as exact.
Where no surface is good enough, a plane that strays by the first is still better than halving."""

SEGMENTS = (0, 1, 14, 30, 36)
"""The segments along which an edge is looked for, by the number of real features."""


class Sample(NamedTuple):
    """A cell, its nodes, and the equilibria there."""

    piece: Piece
    points: Floats
    solved: Solved
    typical: Bools
    """Which nodes are in the cell's commonest regime."""
    gains: Floats
    """The most that a mover gains at each node if everyone follows the fit."""


class CellCutter(NamedTuple):
    solve: Solver
    wall_of: Callable[[Sample], Wall | None]
    """Gives a wall that needs no search, if there is one."""
    spans: Floats
    ranges: Floats
    """The widths of the features, and of the actions."""
    precision: float
    """How closely an edge is found, as a share of the actions' ranges."""
    allowed: float
    """The most that a mover may gain, as a share of the scale."""

    def cut(self, samples: Sequence[Sample]) -> list[Piece]:
        """Cut each cell, and return all the parts."""
        parts, searched = list[Piece](), []
        for sample in samples:
            sample.piece.region = sample.piece.region.holding(sample.points)
            if wall := self.wall_of(sample):
                # Such a wall is only as good as the fit on its near side.
                fits = sample.gains[sample.typical].max() <= self.allowed
                parts += (fits and sample.piece.cut_along(wall)) or self._split(sample)
            else:
                searched.append(sample)
        return parts + self._at_edges(searched)

    def _at_edges(self, samples: Sequence[Sample]) -> list[Piece]:
        pairs, parts = [_segments(sample, self.allowed) for sample in samples], list[Piece]()
        owners = np.repeat(np.arange(len(samples)), [len(each[0]) for each in pairs])
        if len(owners):
            ends = np.hstack([s.points[k] for s, k in zip(samples, pairs, strict=True)])
            actions = np.concatenate(
                [s.solved.actions[:, k] for s, k in zip(samples, pairs, strict=True)], 2
            )
            edges = crossings(self.solve, ends, actions.swapaxes(0, 1), self.precision)
        for index, sample in enumerate(samples):
            halves: Sequence[Piece] = ()
            if len(owners) and (own := (owners == index) & edges.found).any():
                own &= edges.beyond == commonest(edges.beyond[own])
                halves = self._along(sample, edges.points[own], bool(edges.jumps[own].any()))
            parts += halves or self._split(sample)
        return parts

    def _along(self, sample: Sample, edge: Floats, jumps: bool) -> Sequence[Piece]:
        """Cut a cell by the simplest surface through points of an edge, if any is close enough."""
        piece, points, gain = sample.piece, sample.points, sample.gains.max()
        if (plane := plane_through(edge, piece.region.radii)) is None:
            return ()
        stray = flat = _stray(points @ plane[0] - plane[1], edge @ plane[0] - plane[1])
        best = None
        for wall in walls_through(edge, piece.region):
            # Earlier movers often stand right at a jump, so that is followed as closely as can be.
            if stray < FLAT or (not jumps and gain * stray**2 <= self.allowed / 4):
                break
            if (curved := _stray(wall.heights(points), wall.heights(edge))) < stray / 2:
                best, stray = wall, curved
        # Past a jump a gain grows with the distance, and past a bend with its square.
        if stray < FLAT or gain * stray ** (2 - jumps) <= self.allowed:
            return piece.cut_along(best) if best else piece.cut(*plane)
        return piece.cut(*plane) if flat < STRAIGHT else ()

    def _split(self, sample: Sample) -> Sequence[Piece]:
        piece, low, high = sample.piece, sample.points.min(0), sample.points.max(0)
        # A cell with curved walls may fill only a corner of its box.
        centre, radii = (low + high) / 2, (high - low) / 2
        if not piece.region.walls:
            centre, radii = piece.region.centre, piece.region.radii
        widths = radii / self.spans
        if (fit := piece.fit) and fit.coefficients is not None and sample.typical.all():
            degrees = fit.powers.sum(1)
            sizes = np.abs(fit.coefficients / self.ranges).max(1, initial=0)
            sizes *= (degrees == degrees.max()) * np.prod((radii / fit.radii) ** fit.powers, 1)
            widths = (sizes @ fit.powers + 1e-300) * widths**0.25
        axis, parts = int(widths.argmax()), []
        normal = np.eye(len(widths))[axis]
        if piece.region.dimensions > 1 or not (end := _singular_end(sample)):
            return piece.cut(normal, centre[axis])
        for share in GRADES:
            offset = centre[axis] + end * radii[axis] * (1 - 2 * share)
            if not (halves := piece.cut(normal, offset)):
                break
            piece, outer = halves[::-end]
            parts.append(outer)
        return [*parts, piece] if parts else []


def commonest(codes: Ints) -> int:
    distinct, counts = np.unique(codes, return_counts=True)
    return int(distinct[counts.argmax()])


def _stray(nodes: Floats, edge: Floats) -> float:
    """How far an edge is from a surface, as a share of what that cuts off. Both are heights."""
    depth = min(nodes.max(), -nodes.min())
    return float(np.abs(edge).max() / depth) if depth > 0 else np.inf


def _segments(sample: Sample, allowed: float) -> Ints:
    """Pairs of nodes between which an edge may lie, (2, segments)."""
    piece, points, solved, typical, gains = sample
    count, rng = piece.region.dimensions, np.random.default_rng(0)
    if solved.closed.any():
        typical = ~solved.closed
    if count == 1 and typical.all():
        order = points @ piece.region.radii
        wanted = piece.error > ROUGH and _singular_end(sample) is None
        return np.array([[order.argmin()], [order.argmax()]])[:, : int(wanted)]
    if typical.all() and piece.error > JUMP:
        shares = solved.shares[np.ptp(solved.shares, axis=1).argmax()]
        ordered = np.sort(shares)
        if (steps := np.diff(ordered)).max() > np.ptp(shares) / 4:
            typical = shares <= ordered[steps.argmax()]
    if typical.all() or not typical.any():
        return np.zeros((2, 0), np.int64)
    worst = np.where(typical, -np.inf, gains).argmax()
    # Nodes that are just past an earlier cut do no harm, and are no reason for another.
    if count > 1 and gains[worst] <= allowed < gains.max():
        return np.zeros((2, 0), np.int64)
    beyond = ~typical & (solved.regimes == solved.regimes[worst])
    size = SEGMENTS[min(count, len(SEGMENTS) - 1)]
    return np.array(
        [np.resize(rng.permutation(np.flatnonzero(side)), size) for side in (typical, beyond)]
    )


def _singular_end(sample: Sample) -> int | None:
    """In one feature: -1 or 1 if the actions bend most sharply at that end of the cell."""
    places, order = np.unique(sample.points @ sample.piece.region.radii, return_index=True)
    if len(order) < 4 or sample.piece.error < ROUGH:
        return None
    slopes = np.diff(sample.solved.shares[:, order]) / np.diff(places)
    sharpest = np.abs(np.diff(slopes)).max(0).argmax()
    return {0: -1, len(order) - 3: 1}.get(int(sharpest))
