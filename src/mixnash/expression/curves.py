"""Functions of one number that are a polynomial on each of some cells.

A tape holds such a function as one operation. It may be a strategy, the inverse of one, or the CDF
of a density or of data.
"""

from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from mixnash.core.arrays import Floats, Ints
from mixnash.expression.interval import TINY, ULP, Interval

SLOPPY = 64 * ULP
"""The share of its terms by which rounding may move a polynomial, or a number in it its decimal."""


class Approximation(NamedTuple):
    """For each row, a polynomial in (x - middle)/radius, and its greatest distance from a curve."""

    middles: Floats
    radii: Floats
    terms: Floats
    errors: Floats


class PiecewiseCurve:
    """On cell k the function is within ``errors[k]`` of a polynomial in (x - centre)/radius.

    ``terms`` is (powers, cells). Enclosures hold only between the first knot and the last.
    """

    def __init__(
        self,
        knots: Floats,
        terms: Floats,
        errors: Floats | float = 0.0,
        frames: tuple[Floats, Floats] | None = None,
        *,
        is_continuous: bool = True,
    ):
        self.knots, self.terms, self.is_continuous = knots, terms, is_continuous
        self.centres, self.radii = frames or ((knots[1:] + knots[:-1]) / 2, np.diff(knots) / 2)
        self._errors = errors

    @classmethod
    def through(cls, knots: Floats, heights: Floats) -> "PiecewiseCurve":
        """The straight pieces through some points."""
        return cls(knots, np.array([heights[1:] + heights[:-1], np.diff(heights)]) / 2)

    def __call__(self, x: Floats) -> Floats:
        cells = self.knots[1:-1].searchsorted(x) if len(self.knots) > 2 else 0
        place = (x - self.centres.take(cells)) / self.radii.take(cells)
        found = self.terms[-1].take(cells) + 0 * place
        for row in self.terms[-2::-1]:
            found = found * place + row.take(cells)
        return np.asarray(found)

    @cached_property
    def errors(self) -> Floats:
        """The given errors, and what rounding adds to them."""
        sides = np.array([self.knots[:-1], self.knots[1:]])
        reach = np.maximum(np.abs(sides - self.centres).max(0) / self.radii, 1)
        powers, blur = np.arange(len(self.terms))[:, None], np.abs(sides).max(0) / self.radii
        sizes = np.abs(self.terms) * reach**powers * (1 + powers * (1 + blur))
        return np.asarray(self._errors + SLOPPY * sizes.sum(0) + TINY)

    @cached_property
    def slope(self) -> "PiecewiseCurve":
        """The derivative, if the curve is its polynomials and has no other error."""
        powers = np.arange(len(self.terms))[:, None]
        terms = np.roll(self.terms * powers / self.radii, -1, 0)[: max(len(powers) - 1, 1)]
        errors, frames = len(powers) * self.errors / self.radii, (self.centres, self.radii)
        return PiecewiseCurve(self.knots, terms, errors, frames, is_continuous=False)

    def enclose(self, a: Interval) -> Interval:
        shape = np.broadcast_shapes(np.shape(a.lo), np.shape(a.hi))
        low, high, first, last = self._overlap(*(np.broadcast_to(x, shape).ravel() for x in a))
        ends = [_range(*self._on(cells, low, high)[2:]) for cells in (first, last)]
        lo, hi = np.minimum(ends[0].lo, ends[1].lo), np.maximum(ends[0].hi, ends[1].hi)
        if (wide := last - first > 1).any():
            between = np.column_stack([first + 1, last])[wide].ravel()
            lo[wide] = np.minimum(lo[wide], np.minimum.reduceat(self._hulls.lo, between)[::2])
            hi[wide] = np.maximum(hi[wide], np.maximum.reduceat(self._hulls.hi, between)[::2])
        return Interval(lo.reshape(shape), hi.reshape(shape))

    def enclose_slope(self, value: Interval, a: Interval) -> Interval:
        """Across a jump the slope is anything."""
        lo, hi = self.slope.enclose(a)
        *_, first, last = self._overlap(a.lo, a.hi)
        jumps = (first < last) & (not self.is_continuous)
        return Interval(np.where(jumps, -np.inf, lo), np.where(jumps, np.inf, hi))

    def approximation(self, low: Floats, high: Floats, order: int) -> Approximation:
        """One polynomial for each interval, however many cells that meets."""
        start, end = self.knots[[0, -1]]
        radii = np.fmin((high - low) / 2, (end - start) / 2)
        radii = radii + 1e-9 * np.fmin(np.abs(low + high), end - start) + 1e-100
        # Moving the interval onto the cells, rather than cutting it, keeps its polynomial tame.
        middles = np.minimum(np.fmax((low + high) / 2, start + radii), end - radii)
        nodes, fit = chebyshev(order)
        terms = fit @ self(middles + radii * nodes[:, None])
        low, high, first, last = self._overlap(low, high)
        starts = np.cumsum(counts := last - first + 1) - counts
        rows = np.arange(len(low)).repeat(counts)
        cells = (first - starts)[rows] + np.arange(len(rows))
        centres, widths, own, errors = self._on(cells, low[rows], high[rows])
        fitted = shifted(
            terms[:, rows], (centres - middles[rows]) / radii[rows], widths / radii[rows]
        )
        gaps = np.zeros((max(len(own), len(fitted)), len(rows)))
        gaps[: len(own)] = own
        gaps[: len(fitted)] -= fitted
        errors = np.maximum.reduceat(np.abs(gaps).sum(0) + errors, starts)
        blur = (2 + np.abs(middles) / radii) * np.arange(order + 1)[:, None] + 1
        return Approximation(
            middles, radii, terms, errors + SLOPPY * (np.abs(terms) * blur).sum(0) + TINY
        )

    @cached_property
    def _hulls(self) -> Interval:
        return _range(*self._on(np.arange(len(self.radii)), self.knots[:-1], self.knots[1:])[2:])

    def _overlap(self, low: Floats, high: Floats) -> tuple[Floats, Floats, Ints, Ints]:
        """The intervals within the knots, and the first and last cell that each may meet."""
        start, end = self.knots[[0, -1]]
        low, high = np.minimum(np.fmax(low, start), end), np.maximum(np.fmin(high, end), start)
        inner = self.knots[1:-1]
        first = inner.searchsorted(low - 4 * ULP * np.abs(low))
        return low, high, first, inner.searchsorted(high + 4 * ULP * np.abs(high), "right")

    def _on(self, cells: Ints, low: Floats, high: Floats) -> Approximation:
        """Each cell's polynomial, on the part of an interval that lies in the cell."""
        low, high = (x.clip(self.knots[cells], self.knots[cells + 1]) for x in (low, high))
        middles, radii, own = (low + high) / 2, (high - low) / 2, self.radii[cells]
        terms = shifted(self.terms[:, cells], (middles - self.centres[cells]) / own, radii / own)
        return Approximation(middles, radii, terms, self.errors[cells])


def shifted(terms: Floats, offset: Floats, factor: Floats) -> Floats:
    """The terms of p(offset + factor*x), where p has these ``terms``, (powers, rows)."""
    found = np.array(terms, order="C")
    for first in range(len(found) - 1):
        for power in reversed(range(first, len(found) - 1)):
            found[power] += offset * found[power + 1]
    return np.asarray(found * factor ** np.arange(len(found))[:, None])


@cache
def chebyshev(order: int) -> tuple[Floats, Floats]:
    """Chebyshev's nodes, and the matrix from heights there to the terms of their polynomial."""
    nodes = -np.cos(np.pi * (np.arange(order + 1) + 0.5) / (order + 1))
    return nodes, np.linalg.inv(np.vander(nodes, increasing=True)).astype(np.float64)


def _range(terms: Floats, errors: Floats) -> Interval:
    reach = np.abs(terms[1:]).sum(0) + errors
    return Interval(terms[0] - reach, terms[0] + reach)
