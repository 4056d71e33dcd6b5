"""Sets of histories, which can be cut by planes and curved walls, and filled with nodes."""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import product
from typing import NamedTuple, Self

import numpy as np

from mixnash.core.arrays import Bools, Floats, Ints
from mixnash.core.rule import monomials

INSET = 1e-7
"""Nodes on a cut are moved this share of the way to the middle, so that they fall on its own
side."""

CANDIDATES = 4
"""Where walls cut some of a polytope off, this many points are tried for each node."""

HALVINGS = 10
"""The steps of the bisection that puts a node close to a wall."""

FAINT = 1e-9
"""A flat wall is parallel to an axis if its slope along that is this share of its steepest."""


class Wall(NamedTuple):
    """The surface on which a polynomial in (point - centre)/radius is 0."""

    centre: Floats
    radii: Floats
    powers: Ints
    coefficients: Floats

    def heights(self, points: Floats) -> Floats:
        return monomials((points - self.centre) / self.radii, self.powers) @ self.coefficients

    def as_plane(self) -> tuple[Floats, float] | None:
        """The normal and the offset, if the wall is flat."""
        if self.powers.sum(1).max() > 1:
            return None
        rates = self.coefficients @ self.powers
        normal = np.where(np.abs(rates) > FAINT * np.abs(rates).max(), rates, 0) / self.radii
        unit = np.abs(normal).max()
        return normal / unit, float((normal @ self.centre - self.coefficients[0]) / unit)


@dataclass(frozen=True, eq=False)
class CellShape:
    """The part of a polytope that is below some walls."""

    vertices: Floats
    """One a row, with a column for each feature."""
    facets: Bools
    """Which vertices lie on each bounding plane, (vertices, planes)."""
    on_cut: Bools
    """Which vertices were made by a cut."""
    walls: tuple[Wall, ...] = ()
    seeds: Floats | None = None
    """Points of the region that this one was cut from. Some are inside, however thin it is."""

    @classmethod
    def box(cls, low: Floats, high: Floats) -> Self:
        vertices = np.array(list(product(*({a: 0, b: 0} for a, b in zip(low, high, strict=True)))))
        facets = np.hstack([vertices == low, vertices == high])[:, np.tile(low < high, 2)]
        return cls(vertices, facets, np.zeros(len(vertices), bool))

    @cached_property
    def centre(self) -> Floats:
        return np.asarray((self.vertices.min(0) + self.vertices.max(0)) / 2)

    @cached_property
    def radii(self) -> Floats:
        return np.asarray(np.ptp(self.vertices, axis=0) / 2)

    @cached_property
    def dimensions(self) -> int:
        return int(np.count_nonzero(self.radii))

    def halves(self, normal: Floats, offset: float) -> tuple[Self, Self] | None:
        """The parts below and above a plane, or None if the plane misses the polytope."""
        heights = self.vertices @ normal - offset
        below, above = np.flatnonzero(heights < 0), np.flatnonzero(heights > 0)
        if not (len(below) and len(above)):
            return None
        shared = self.facets[below, None] & self.facets[above]
        first, second = np.nonzero(shared.sum(2) >= self.dimensions - 1)
        near, far = below[first], above[second]
        shares = (heights[near] / (heights[near] - heights[far]))[:, None]
        fresh = self.vertices[near] + shares * (self.vertices[far] - self.vertices[near])
        vertices, on_plane = (
            np.vstack([self.vertices, fresh]),
            np.append(heights == 0, [True] * len(fresh)),
        )
        facets = np.column_stack([np.vstack([self.facets, shared[first, second]]), on_plane])
        on_cut = on_plane | np.append(self.on_cut, on_plane[len(heights) :])
        sides = (
            on_plane | np.append(side, on_plane[len(heights) :])
            for side in (heights < 0, heights > 0)
        )
        lower, upper = (
            replace(
                self,
                vertices=vertices[k],
                facets=facets[k][:, facets[k].any(0)],
                on_cut=on_cut[k],
                seeds=seeds,
            )
            for k, seeds in zip(sides, self._seeds_beside(normal, offset), strict=True)
        )
        return lower, upper

    def sides(self, wall: Wall) -> tuple[Self, Self]:
        """The parts below and above a wall."""
        flipped = wall._replace(coefficients=-wall.coefficients)
        below, above = (replace(self, walls=(*self.walls, each)) for each in (wall, flipped))
        return below, above

    def holding(self, points: Floats) -> Self:
        """The same region, which is known to hold these points."""
        return replace(self, seeds=points)

    def nodes(self, count: int) -> Floats:
        """The vertices and about ``count`` more points, which crowd towards the boundary.

        There are none if the walls seem to leave nothing.
        """
        if not self.walls:
            return self._spread(count)
        tried, rng = self._spread(CANDIDATES * count), np.random.default_rng(0)
        tried = tried if self.seeds is None else np.vstack([tried, self.seeds])
        inside = self._is_below(tried)
        if inside.all() or not inside.any():
            return tried[inside][: count + len(self.vertices)]
        near, far = (np.resize(tried[k], (count // 2, tried.shape[1])) for k in (inside, ~inside))
        for _ in range(HALVINGS):
            below = self._is_below(middle := (near + far) / 2)[:, None]
            near, far = np.where(below, middle, near), np.where(below, far, middle)
        found = np.vstack([near, tried[inside]])
        first, second = found[rng.integers(len(found), size=(2, 2 * count))]
        between = first + rng.random((2 * count, 1)) * (second - first)
        return np.vstack([found, between[self._is_below(between)]])[: count + count // 2]

    def _is_below(self, points: Floats) -> Bools:
        return np.asarray(np.all([wall.heights(points) < 0 for wall in self.walls], 0))

    def _seeds_beside(self, normal: Floats, offset: float) -> list[Floats | None]:
        if self.seeds is None:
            return [None, None]
        return [self.seeds[sign * (self.seeds @ normal - offset) > 0] for sign in (-1, 1)]

    def _spread(self, count: int) -> Floats:
        """The nodes of the polytope."""
        middle = self.vertices.mean(0)
        corners = self.vertices + INSET * self.on_cut[:, None] * (middle - self.vertices)
        corners = np.where(self.radii > 0, corners, self.vertices)
        if self.dimensions == 0:
            return corners
        if self.dimensions == 1:
            shares = (1 - np.cos(np.linspace(0, np.pi, count)))[:, None] / 2
            return np.asarray(corners.min(0) + shares * np.ptp(corners, axis=0))
        rng = np.random.default_rng(0)
        if (
            len(corners) == 2**self.dimensions
            and self.facets.shape[1] == 2 * self.dimensions
            and self._is_box()
        ):
            shares = (1 - np.cos(np.pi * _even(count, corners.shape[1]))) / 2
            inner = corners.min(0) + shares * np.ptp(corners, axis=0)
        else:
            picks = rng.random((count, len(corners))).argsort(1)[:, : self.dimensions + 1]
            weights = rng.dirichlet([0.5] * picks.shape[1], count)
            inner = corners[0] + np.einsum("kv,kvd->kd", weights, corners[picks] - corners[0])
        return np.vstack([corners, inner])

    def _is_box(self) -> bool:
        offsets = np.abs(self.vertices - self.centre)
        return bool(np.allclose(offsets, self.radii, rtol=1e-9, atol=0))


@cache
def _even(count: int, dimensions: int) -> Floats:
    """Evenly spread points of the unit cube, from multiples of the generalised golden ratio."""
    ratio = np.abs(np.roots([1, *[0] * (dimensions - 1), -1, -1])).max()
    return np.asarray(
        (0.5 + np.outer(np.arange(count), ratio ** -np.arange(1.0, dimensions + 1))) % 1
    )
