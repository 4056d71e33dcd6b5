"""Taylor models: polynomials over a box, each with a bound on its distance from a true function.

A box's coordinates run from -1 to 1. Two payoffs that differ little have nearly equal polynomials,
so their difference is bounded far more tightly than intervals could bound it. Every array has a
last axis with one entry for each box, or a single entry for all.
"""

import math
from collections.abc import Sequence
from functools import cache, cached_property
from itertools import combinations_with_replacement, product
from typing import NamedTuple

import numpy as np

from mixnash.core.arrays import Floats, Ints
from mixnash.expression.interval import TINY, ULP

MOST_BERNSTEIN = 3
"""With more coordinates of a deviation than this, there are too many Bernstein coefficients."""

MANY_BOXES = 128
"""With so many boxes, it pays to look for terms that a product can leave out."""

UP = 1 + 2**-40
"""Covers the rounding in a sum or a product of errors, which are never negative."""


class TaylorModel(NamedTuple):
    terms: Floats
    """The coefficients of the first so many terms of a ``TaylorBasis``, the constant first."""
    error: Floats

    @property
    def size(self) -> Floats:
        """A bound on the polynomial itself."""
        return np.asarray(np.abs(self.terms).sum(0) * UP)

    @property
    def reach(self) -> Floats:
        """A bound on the function's distance from the constant term."""
        return np.asarray((np.abs(self.terms[1:]).sum(0) + self.error) * UP)


class TaylorBasis:
    """The terms up to ``order`` in some coordinates, by rising degree.

    The last ``deviations`` coordinates describe a deviation, and the others a history.
    """

    def __init__(self, dimensions: int, order: int, deviations: int):
        self.dimensions, self.order = dimensions, order
        self._split = dimensions - deviations * (deviations <= MOST_BERNSTEIN)
        axes = range(dimensions)
        rows = [c for k in range(order + 1) for c in combinations_with_replacement(axes, k)]
        self.powers = np.array([[row.count(axis) for axis in axes] for row in rows], np.int64)
        self.degrees = self.powers.sum(1)
        self._places = {tuple(row): k for k, row in enumerate(self.powers.tolist())}
        self._tables: dict[tuple[int, int], tuple[Ints, Ints, Floats, Floats]] = {}
        self._divisions: dict[int, tuple[Ints, Ints]] = {}

    def combination(
        self, factors: Sequence[Floats | float], parts: Sequence[TaylorModel]
    ) -> TaylorModel:
        """The sum of the parts, each times a float."""
        rows = max(max(np.size(k), p.error.size) for k, p in zip(factors, parts, strict=True))
        terms, error = np.zeros((max(len(p.terms) for p in parts), rows)), np.zeros(rows)
        for factor, part in zip(factors, parts, strict=True):
            terms[: len(part.terms)] += factor * part.terms
            error += np.abs(factor) * (part.error + (len(parts) + 1) * ULP * part.size)
        return TaylorModel(terms, error * UP + TINY)

    def product(self, a: TaylorModel, b: TaylorModel) -> TaylorModel:
        sizes, count = (a.size, b.size), min(len(a.terms), len(b.terms))
        error = (
            sizes[0] * b.error
            + (sizes[1] + b.error) * a.error
            + (count + 1) * ULP * sizes[0] * sizes[1]
        )
        if count == 1:
            return TaylorModel(a.terms * b.terms, error * UP + TINY)
        first, second, sums, dropped = self._table(len(a.terms), len(b.terms))
        if dropped.any():
            error = error + (np.abs(a.terms) * (dropped @ np.abs(b.terms))).sum(0)
        if min(a.terms.shape[1], b.terms.shape[1]) < MANY_BOXES:
            return TaylorModel(sums @ (a.terms[first] * b.terms[second]), error * UP + TINY)
        # Most factors read only some of the coordinates, and their other terms are 0 in every box.
        left, right = (np.asarray(each.terms.any(1)) for each in (a, b))
        pairs = np.flatnonzero(left[first] & right[second])
        used, terms = (sums := sums[:, pairs]).any(1), np.zeros((len(sums), a.terms.shape[1]))
        factors = a.terms[first[pairs]]
        factors *= b.terms[second[pairs]]
        terms[used] = sums[used] @ factors
        return TaylorModel(terms, error * UP + TINY)

    def series(self, coefficients: Sequence[Floats | float], a: TaylorModel) -> TaylorModel:
        """The sum of each coefficient times that power of ``a``."""
        powers = [constant(np.ones(1)), a]
        while len(powers) < len(coefficients):
            powers.append(self.product(powers[-1], a))
        return self.combination(coefficients, powers[: len(coefficients)])

    def quotient(self, a: Floats, b: Floats, degree: int) -> Floats:
        """Roughly, the terms of a polynomial m of some degree such that a + m*b does not depend on
        the coordinate in which b is steepest. ``a`` and ``b`` are terms too."""
        targets, factors = self._division(min(degree, self.order - 1))
        rows = np.arange(a.shape[1])
        top, bottom = np.zeros((2, len(rows), len(self.powers) + 1))
        top[:, : len(a)], bottom[:, : len(b)] = a.T, b.T
        axes = np.abs(b[1 : 1 + self.dimensions]).argmax(0)
        matrices = bottom[rows[:, None, None], factors[axes]]
        matrices[bottom[rows, 1 + axes] == 0] = np.eye(targets.shape[1])
        try:
            found = np.linalg.solve(matrices, -top[rows[:, None], targets[axes], None])
        except np.linalg.LinAlgError:
            return np.zeros((1, len(rows)))
        return np.asarray(np.nan_to_num(found[..., 0].T, posinf=0, neginf=0))

    def highest(self, a: TaylorModel) -> Floats:
        """An upper bound on the function over the box."""
        return np.asarray(self.ceilings(a)[0].max(0))

    def ceilings(self, a: TaylorModel) -> tuple[Floats, Floats, Floats]:
        """Bernstein's coefficients in a deviation's coordinates, which are polynomials in a
        history.

        The function is nowhere above the largest of them, and equals one at each end. Returns an
        upper bound on each, (coefficients, rows); their terms, (coefficients, terms, rows); and the
        error.
        """
        change, even = self._bernstein
        found = change[..., : len(a.terms)] @ a.terms
        error = (a.error + (2 * len(a.terms) + 16) * ULP * a.size) * UP + TINY
        rest = np.where(even[1:, None], found[:, 1:].clip(0), np.abs(found[:, 1:])).sum(1)
        return np.fmin(np.nextafter(found[:, 0] + rest + error, np.inf), np.inf), found, error

    def flattened(self, a: TaylorModel) -> TaylorModel:
        """A function that is nowhere below ``a``: it has squares added that cancel a's concave
        part.

        A sum of sizes bounds -(x + y)**2 by 2, where this bounds it by 0.
        """
        first, second = np.triu_indices(self._split)
        units = np.eye(self.dimensions, dtype=np.int64)
        places = [self._places[tuple(row)] for row in (units[first] + units[second]).tolist()]
        halves = np.zeros((a.error.size, self._split, self._split))
        halves[:, first, second] = np.nan_to_num(a.terms[places].T) / 2
        values, axes = np.linalg.eigh(halves + halves.swapaxes(1, 2))
        roots, parts = np.sqrt((-values).clip(0)), [a]
        for root, axis in zip(roots.T, axes.transpose(2, 1, 0), strict=True):
            line, reach = np.zeros((1 + self.dimensions, len(root))), root * np.abs(axis).sum(0)
            line[1 : 1 + self._split] = root * axis
            line[0] = np.nan_to_num(
                -(axis * a.terms[1 : 1 + self._split]).sum(0) / (2 * root)
            ).clip(-reach, reach)
            parts.append(self.product(*[TaylorModel(line, np.zeros(len(root)))] * 2))
        return self.combination([1.0] * len(parts), parts)

    @cached_property
    def plain(self) -> Ints:
        """The places of the terms that Bernstein's coefficients have."""
        return np.flatnonzero(~self.powers[:, self._split :].any(1))

    @cached_property
    def _bernstein(self) -> tuple[Floats, np.ndarray]:
        """For each Bernstein coefficient, the map from terms to its own terms; and which are
        even."""
        split = self._split
        kept = list(map(tuple, self.powers[self.plain, :split].tolist()))
        indices = list(product(range(self.order + 1), repeat=self.dimensions - split))
        change = np.zeros((len(indices), len(kept), len(self.powers)))
        for term, row in enumerate(self.powers.tolist()):
            factors = [
                [_bernstein(self.order, *pair) for pair in zip(row[split:], index, strict=True)]
                for index in indices
            ]
            change[:, kept.index(tuple(row[:split])), term] = list(map(math.prod, factors))
        return change, np.array([not any(power % 2 for power in row) for row in kept])

    def _division(self, degree: int) -> tuple[Ints, Ints]:
        """For each coordinate: its products with the terms up to a degree, and the quotient of each
        of those products by each of those terms, or -1 if there is none."""
        if degree not in self._divisions:
            terms = self.powers[self.degrees <= degree]
            products = terms + np.eye(self.dimensions, dtype=np.int64)[:, None]
            targets, factors = (
                np.apply_along_axis(lambda row: self._places.get(tuple(row), -1), -1, each)
                for each in (products, products[:, :, None] - terms)
            )
            self._divisions[degree] = targets, factors
        return self._divisions[degree]

    def _table(self, left: int, right: int) -> tuple[Ints, Ints, Floats, Floats]:
        """The pairs of terms that a product keeps, the matrix that adds them up, and those
        dropped."""
        if (left, right) not in self._tables:
            dropped = self.degrees[:left, None] + self.degrees[:right] > self.order
            first, second = np.nonzero(~dropped)
            places = [
                self._places[tuple(row)]
                for row in (self.powers[first] + self.powers[second]).tolist()
            ]
            count = np.searchsorted(self.degrees, self.degrees[max(places)], "right")
            self._tables[left, right] = first, second, np.eye(count)[:, places], dropped * 1.0
        return self._tables[left, right]


@cache
def basis_of(dimensions: int, order: int, deviations: int) -> TaylorBasis:
    return TaylorBasis(dimensions, order, deviations)


def constant(values: Floats, error: Floats | None = None) -> TaylorModel:
    return TaylorModel(values[None], np.zeros(len(values)) if error is None else error)


def chosen(mask: np.ndarray, a: TaylorModel, b: TaylorModel) -> TaylorModel:
    """``a`` where the mask is true, and else ``b``."""
    terms = np.zeros((max(len(a.terms), len(b.terms)), len(mask)))
    np.copyto(terms[: len(a.terms)], a.terms, where=mask)
    np.copyto(terms[: len(b.terms)], b.terms, where=~mask)
    return TaylorModel(terms, np.where(mask, a.error, b.error))


@cache
def _bernstein(order: int, power: int, index: int) -> float:
    """A Bernstein coefficient of x**power on [-1, 1]. None is above 1 in size."""
    ways = (
        math.comb(index, k) * math.comb(order - index, power - k) * (-1) ** (power - k)
        for k in range(power + 1)
    )
    return sum(ways) / math.comb(order, power)
