"""Bounds over the actions on polynomials in a type and actions. The type is the first axis."""

from functools import cache
from itertools import combinations
from math import comb
from typing import NamedTuple

import numpy as np

from mixnash.certify.stages.polynomials import TaylorBasis
from mixnash.core.arrays import Floats, Ints
from mixnash.core.rule import monomials
from mixnash.expression.interval import TINY, ULP

PLACES = np.array([-1.0, 0.0, 1.0])
"""The types at which a bound is worked out."""


class Peaks(NamedTuple):
    tops: Floats
    """(boxes, 3). A convex function of the type with these values at ``PLACES`` is a bound."""
    shares: Floats
    """The actions that seem best for the middle type."""


class Summit:
    """The positions of the terms that a bound treats in different ways."""

    def __init__(self, basis: TaylorBasis):
        self.basis, powers, units = basis, basis.powers, np.eye(basis.dimensions, dtype=np.int64)

        def places(rows: Ints) -> Ints:
            return np.array([(powers == row).all(1).argmax() for row in rows], np.int64)

        self.of_type = places(np.arange(basis.order + 1)[:, None] * units[0])
        """The powers of the type alone."""
        self.slopes, self.tilts, self.bends = map(
            places, (units[1:], units[1:] + units[0], 2 * units[1:])
        )
        pairs = np.array([a + b for a, b in combinations(units[1:], 2)]).reshape(-1, len(units))
        self.crosses, self._sharers = places(pairs), pairs[:, 1:] / 2
        self.rest = np.ones(len(powers))
        self.rest[np.r_[self.of_type[:2], self.slopes, self.tilts, self.bends, self.crosses]] = 0
        self._by_type = 1.0 * (powers[:, :1] == np.arange(basis.order + 1))

    def peaks(self, terms: Floats, errors: Floats) -> Peaks:
        """Each action's parabola is maximised exactly. A product of two is below their squares."""
        sizes = np.abs(terms)
        bends = (terms[:, self.bends] + sizes[:, self.crosses] @ self._sharers)[:, None]
        slopes = terms[:, None, self.slopes] + PLACES[:, None] * terms[:, None, self.tilts]
        is_inside = np.abs(slopes) < -2 * bends
        shares = np.where(is_inside, slopes / (-2 * bends), np.where(slopes < 0, -1, 1))
        level = terms[:, :1] + PLACES * terms[:, 1:2]
        slack = (
            sizes @ (self.rest + (2 * len(self.rest) + 16) * ULP) + errors * (1 + 8 * ULP) + TINY
        )
        tops = level + (shares * (slopes + bends * shares)).sum(2) + slack[:, None]
        return Peaks(np.where(tops < np.inf, tops, np.inf), np.nan_to_num(shares[:, 1]))

    def along(self, terms: Floats, shares: Floats) -> Floats:
        """The polynomials in the type that are left if the actions are fixed."""
        fixed = monomials(np.column_stack([np.ones(len(shares)), shares]), self.basis.powers)
        return np.asarray(
            terms * fixed.reshape(len(shares), *[1] * (terms.ndim - 2), -1) @ self._by_type
        )

    def halving(self, axis: int, side: float) -> Floats:
        """The matrix that writes terms on the lower or the upper half of a box."""
        return _halving(self.basis, axis, side)


@cache
def _halving(basis: TaylorBasis, axis: int, side: float) -> Floats:
    others, own = np.delete(basis.powers, axis, 1), basis.powers[:, axis].tolist()
    shares = [[comb(old, new) * side ** abs(old - new) / 2**old for new in own] for old in own]
    return np.asarray((others[:, None] == others).all(2) * np.array(shares))
