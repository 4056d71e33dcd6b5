"""The types and moves of a game with private information, cut into points and open cells."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from mixnash.certify.types.priors import ProvenPrior
from mixnash.core.arrays import Bools, Floats
from mixnash.core.rationals import exact
from mixnash.expression import interval as iv
from mixnash.expression.interval import ULP, Interval


class Spans(NamedTuple):
    """The values of one variable. A span is a point if its ends are equal, and else is open."""

    lows: Sequence[Fraction]
    highs: Sequence[Fraction]

    @classmethod
    def points(cls, values: Iterable[float | Fraction]) -> Self:
        return cls(*[list(map(exact, values))] * 2)

    @classmethod
    def cells(cls, knots: Sequence[Fraction], width: Fraction) -> Self:
        """The cells between the knots, cut evenly until none is wider than ``width``."""
        ends = [knots[0]]
        for low, high in pairwise(knots):
            count = math.ceil((high - low) / width * Fraction(999, 1000))
            ends += [low + (high - low) * k / count for k in range(1, count + 1)]
        return cls(ends[:-1], ends[1:])

    def with_points(self, points: Sequence[Fraction]) -> Self:
        return type(self)([*points, *self.lows], [*points, *self.highs])

    @property
    def is_open(self) -> Bools:
        return np.array([low < high for low, high in zip(*self, strict=True)])

    @property
    def ends(self) -> Floats:
        """The nearest floats, (2, spans)."""
        return np.array(self, np.float64)

    @property
    def box(self) -> Interval:
        return Interval(enclosed(self.lows).lo, enclosed(self.highs).hi)

    @property
    def middles(self) -> Interval:
        return enclosed([(low + high) / 2 for low, high in zip(*self, strict=True)])

    def masses(self, prior: ProvenPrior) -> Interval:
        return iv.sub(prior.cdf(enclosed(self.highs)), prior.cdf(enclosed(self.lows)))

    def crookedness(self, prior: ProvenPrior) -> Floats:
        """How far a type can be from where a straight line through its cell's ranks puts it.

        The quantile's slope stays within a factor k of the line's, so the two part by at most
        (k - 1)/2 of the cell.
        """
        low, high = prior.density(box := self.box)
        return np.asarray((box.hi - box.lo) * np.fmin((high / low - 1) / 2 + 4 * ULP, 1))


def enclosed(numbers: Sequence[Fraction]) -> Interval:
    return Interval(*np.array(list(map(iv.rational, numbers))).T)


def order(first: Spans, second: Spans) -> Interval:
    """The sign of the difference, exactly, for each span of ``first`` and each of ``second``."""
    numbers = sorted({x for spans in (first, second) for ends in spans for x in ends})
    ranks = {number: 3.0 * k for k, number in enumerate(numbers)}

    def ranked(spans: Spans, shape: tuple[int, int]) -> Interval:
        low, high = (np.array([ranks[x] for x in ends]) for ends in spans)
        return Interval((low + (low < high)).reshape(shape), (high - (low < high)).reshape(shape))

    return iv.compare(ranked(first, (-1, 1)), ranked(second, (1, -1)))
