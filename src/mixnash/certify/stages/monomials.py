"""Taylor models of a rule's polynomials, each row with the polynomial of its own cell."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from mixnash.certify.stages.cases import Cases, Piecewise, decimals, enclosed, near
from mixnash.certify.stages.polynomials import UP, TaylorBasis, TaylorModel, constant
from mixnash.core.arrays import Floats, Ints
from mixnash.core.rule import monomials
from mixnash.expression import interval as iv

Powers = tuple[tuple[int, ...], ...]
"""The exponents in each term of a polynomial."""


class Monomials:
    """Polynomials in (features - centre)/radius. ``centres`` and ``radii`` are (rows, features)."""

    def __init__(self, cases: Cases, centres: Floats, radii: Floats, features: Sequence[Piecewise]):
        self.cases, self.features, self.centres, self.radii = cases, features, centres.T, radii.T
        self._known = {(0,) * len(features): constant(np.ones(1))}

    def polynomial(self, powers: Ints, coefficients: Floats) -> Piecewise:
        """The sum of some terms with these coefficients, (terms, rows). A constant is exact."""
        cases, coefficients = self.cases, self.cases.rows(coefficients)
        used = np.flatnonzero(coefficients[1:].any(1)) + 1
        level = decimals(coefficients[0] if np.ptp(coefficients[0]) else coefficients[0, :1])
        if not len(used):
            return level
        kept = powers.sum(1) <= powers[used].sum(1).max()
        if (model := self._shifted(powers[kept], coefficients[kept])) is None:
            parts = [self._term(tuple(row)) for row in powers[[0, *used]].tolist()]
            model = cases.basis.combination(list(coefficients[[0, *used]]), parts)
        found = enclosed(model, iv.ANYTHING)
        return cases.select(np.asarray(coefficients[1:].any(0)), found, level)

    def _term(self, powers: tuple[int, ...]) -> TaylorModel:
        cases = self.cases
        if powers not in self._known:
            axis = int(np.flatnonzero(powers)[0])
            unit = tuple(int(k == axis) for k in range(len(powers)))
            if powers == unit:
                centre, radius = (near(cases.rows(x[axis])) for x in (self.centres, self.radii))
                step = cases.apply("sub", self.features[axis], centre)
                self._known[powers] = cases.now(cases.apply("div", step, radius)).model
            else:
                lower = tuple(power - k for power, k in zip(powers, unit, strict=True))
                self._known[powers] = cases.basis.product(self._term(lower), self._term(unit))
        return TaylorModel(*map(cases.rows, self._known[powers]))

    def _shifted(self, powers: Ints, coefficients: Floats) -> TaylorModel | None:
        """The same by Horner's scheme, which is far quicker than multiplying Taylor models.

        It applies if each feature is a + b*t for one coordinate t of the box, and else gives None.
        """
        listed, count = tuple(map(tuple, powers.tolist())), len(self.cases)
        if (steps := _horner(listed)) is None:
            return None
        middles, slopes, errors = np.zeros((3, powers.shape[1], count))
        coordinates = np.zeros(powers.shape[1], np.int64)
        for axis in np.flatnonzero(powers.any(0)).tolist():
            terms, error = self._term(tuple(int(k == axis) for k in range(len(middles))))
            varying = np.flatnonzero(terms[1:].any(1))
            if len(varying) > 1 or (varying >= self.cases.basis.dimensions).any():
                return None
            middles[axis], errors[axis] = terms[0], error
            for coordinate in varying:
                slopes[axis], coordinates[axis] = terms[1 + coordinate], coordinate
        table = np.broadcast_to(coefficients, (len(powers), count)).copy()
        reach = np.abs(middles) + np.abs(slopes)
        inner, outer = (
            np.einsum("mr,mr->r", np.abs(table), monomials(x.T, powers).T)
            for x in (reach, reach + errors)
        )
        for axis, lower, upper in steps:
            table[lower] += middles[axis] * table[upper]
        table *= monomials(slopes.T, powers).T
        sums, dropped = _collector(self.cases.basis, listed, tuple(coordinates.tolist()))
        # No term meets more roundings than this, on the way to the table or to the two sizes.
        roundings = 2 * len(powers) + 6 * int(powers.max(0).sum()) + 4
        error = outer - inner + roundings * iv.ULP * outer + np.abs(table[dropped]).sum(0)
        return TaylorModel(sums @ table, error * UP + iv.TINY)


@cache
def _horner(powers: Powers) -> list[tuple[int, Ints, Ints]] | None:
    """The steps that move a polynomial's origin, or None if they need a term that it lacks.

    Each step has an axis, some terms, and the terms that are one power higher along that axis.
    """
    places, steps = {row: k for k, row in enumerate(powers)}, []
    for axis, degree in enumerate(np.max(powers, 0).tolist()):
        levels = []
        for power in range(degree):
            upper = [row for row in powers if row[axis] == power + 1]
            lower = [places.get((*row[:axis], power, *row[axis + 1 :]), -1) for row in upper]
            if not lower or -1 in lower or len(places) < len(powers):
                return None
            levels.append((axis, np.array(lower), np.array([places[row] for row in upper])))
        steps += [level for first in range(degree) for level in reversed(levels[first:])]
    return steps


@cache
def _collector(
    basis: TaylorBasis, powers: Powers, coordinates: tuple[int, ...]
) -> tuple[Floats, Ints]:
    """The matrix that adds terms in the features up to terms in their coordinates, and the terms
    that are beyond the basis."""
    exponents = np.array(powers) @ (np.array(coordinates)[:, None] == np.arange(basis.dimensions))
    sums = (basis.powers[:, None] == exponents).all(2)
    size = np.searchsorted(basis.degrees, exponents.sum(1).max(), "right")
    return sums[:size] * 1.0, np.flatnonzero(~sums.any(0))
