"""Convex sets of histories, which can be cut by planes and filled with nodes."""

from itertools import product
from typing import NamedTuple, Self

import numpy as np

from mixnash.core.arrays import Bools, Floats

INSET = 1e-7
"""Nodes on a cut are moved this share of the way to the middle, so that they fall on its own
side."""


class Polytope(NamedTuple):
    vertices: Floats
    """One a row, with a column for each feature."""
    facets: Bools
    """Which vertices lie on each bounding plane, (vertices, planes)."""
    on_cut: Bools
    """Which vertices were made by a cut."""

    @classmethod
    def box(cls, low: Floats, high: Floats) -> Self:
        vertices = np.array(list(product(*({a: 0, b: 0} for a, b in zip(low, high, strict=True)))))
        facets = np.hstack([vertices == low, vertices == high])[:, np.tile(low < high, 2)]
        return cls(vertices, facets, np.zeros(len(vertices), bool))

    @property
    def centre(self) -> Floats:
        return np.asarray((self.vertices.min(0) + self.vertices.max(0)) / 2)

    @property
    def radii(self) -> Floats:
        return np.asarray(np.ptp(self.vertices, axis=0) / 2)

    @property
    def dimensions(self) -> int:
        return int(np.count_nonzero(self.radii))

    def halves(self, normal: Floats, offset: float) -> tuple["Polytope", "Polytope"] | None:
        """The parts below and above a plane, or None if the plane misses this polytope."""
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
            Polytope(vertices[k], facets[k][:, facets[k].any(0)], on_cut[k]) for k in sides
        )
        return lower, upper

    def nodes(self, count: int) -> Floats:
        """The vertices and about ``count`` more points, which crowd towards the boundary."""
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


def _even(count: int, dimensions: int) -> Floats:
    """Evenly spread points of the unit cube, from multiples of the generalised golden ratio."""
    ratio = np.abs(np.roots([1, *[0] * (dimensions - 1), -1, -1])).max()
    return np.asarray(
        (0.5 + np.outer(np.arange(count), ratio ** -np.arange(1.0, dimensions + 1))) % 1
    )
