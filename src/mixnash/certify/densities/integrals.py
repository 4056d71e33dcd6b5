"""Enclosures of integrals over a player's segments, and of their derivatives."""

from collections.abc import Callable, Sequence
from functools import partial, reduce

import numpy as np

from mixnash.certify.densities.cells import Cells, Enclosed, Integrand
from mixnash.certify.densities.remembered import Remembered
from mixnash.certify.types.priors import ProvenPrior
from mixnash.core.arrays import Floats, Ints
from mixnash.expression import interval as iv
from mixnash.expression.enclosure import Extension, cost_of
from mixnash.expression.interval import ULP, Interval

ROUNDS = 3
"""The rounds of cutting cells. The first is for smooth parts, and the rest for singularities."""

PRECISION = 1e-11
"""Cutting stops once the removable error is below this share of the integral's size."""

LOOKUP_COST = 20
"""The cost of one lookup in a table of partial sums, in plain interval operations."""


def cumulative(
    integrand: Integrand, rows: Sequence[Cells], weights: dict[int, Interval], most_cells: int
) -> Extension:
    """Return the operation G(z), the integral over the actions below z, as a lookup table."""
    tables = [
        _PartialSums(*_refined(integrand, row, weights, most_cells // len(rows))) for row in rows
    ]
    return Extension(
        lambda z: reduce(iv.add, (table.below(z) for table in tables)),
        (lambda value, z: reduce(iv.add, (table.slope(z) for table in tables)),),
        cost=LOOKUP_COST * len(tables),
    )


def parametric(
    integrand: Integrand,
    rows: Sequence[Cells],
    weights: dict[int, Interval],
    parameters: Sequence[int],
    count: int,
) -> Extension:
    """Return the integral from one level up to another, as an operation on ``count`` cells."""
    parts = [
        _Parametric(integrand, row.cut(shared(row, count / len(rows))), weights, parameters)
        for row in rows
    ]

    cells = sum(len(part.cells.first) for part in parts)

    def summed(method: Callable[..., Interval]) -> Remembered:
        def total(*args: Interval) -> Interval:
            return reduce(iv.add, (method(part, *args) for part in parts))

        return Remembered(total, cells)

    def derivative(index: int) -> Callable[..., Interval]:
        slope = summed(partial(_Parametric.slope, index=index))
        return lambda value, *args: slope(*args)

    partials = tuple(map(derivative, range(2 + len(parameters))))
    cost = (cost_of(integrand.tape, integrand.steps) + LOOKUP_COST) * cells
    return Extension(summed(_Parametric.value), partials, cost)


def by_values(integral: Extension, prior: ProvenPrior, limits: int) -> Extension:
    """Convert an integral with ranks as limits into one with values of the type as limits."""

    def ranked(args: Sequence[Interval]) -> list[Interval]:
        return [*map(prior.cdf, args[:limits]), *args[limits:]]

    def slope(index: int, value: Interval, *args: Interval) -> Interval:
        inner = integral.partials[index](value, *ranked(args))
        return iv.mul(inner, prior.density(args[index])) if index < limits else inner

    partials = tuple(partial(slope, index) for index in range(len(integral.partials)))
    return Extension(lambda *args: integral.value(*ranked(args)), partials, integral.cost)


def _refined(
    integrand: Integrand, cells: Cells, weights: dict[int, Interval], most: int
) -> tuple[Cells, Enclosed]:
    """Refine the cells. k pieces leave 1/k^2 of an error, so k follows the error's cube root."""
    found = integrand.on(cells, weights)
    for round_ in range(ROUNDS):
        doubt, sizes = found.doubt * cells.mass.hi, iv.absolute(found.mean).hi * cells.mass.hi
        roots, enough = np.cbrt(doubt), PRECISION * sizes[np.isfinite(sizes)].sum()
        roots = np.fmin(roots, roots.max(where=np.isfinite(roots), initial=0) or doubt.any())
        if not doubt.sum() > enough:
            break
        count = min(np.sqrt(roots.sum() ** 3 / enough), most * (0.1 if round_ == 0 else 0.7))
        pieces = np.maximum(np.floor(roots / roots.sum() * count), 1).astype(np.int64)
        if pieces.sum() > 1.05 * len(pieces) or pieces.max() > 4:
            found = integrand.on(cells := cells.cut(pieces), weights)
    return cells, found


def shared(cells: Cells, count: float) -> Ints:
    """Share about ``count`` pieces among the cells, half by mass and half by width."""
    mass = cells.mass.hi
    width = cells.width.hi * (mass > 0)
    pieces: Floats = np.rint((mass / mass.sum() + width / width.sum()) * count / 2)
    return pieces.clip(1).astype(np.int64)


class _PartialSums:
    """Partial sums over one row of cells."""

    def __init__(self, cells: Cells, found: Enclosed):
        self.found, self.mass, self.per_width = found, cells.mass, iv.reciprocal(cells.width)
        self.start, end = (cells.at(iv.point(shares)) for shares in (cells.first, cells.last))
        self._level = not np.any(found.rise)
        self.density = iv.mul(self.mass, self.per_width)
        self._earliest = np.minimum.accumulate(self.start.lo[::-1])[::-1]
        self._latest = np.maximum.accumulate(end.hi)
        self._whole = _running(iv.mul(self.mass, found.mean))
        self._parts = _running(iv.mul(self.mass, iv.union(found.range, iv.ZERO)))
        slopes = iv.mul(self.density, found.range)
        self._least, self._most = _Extremes(slopes.lo), _Extremes(-slopes.hi)

    def below(self, z: Interval) -> Interval:
        """Enclose the integral up to z: the cells surely below z, plus those that z may reach."""
        first, last = self._met(z)
        below = iv.add(iv.take(self._whole, first), self._part(first, z))
        if np.array_equal(first, last):
            return below
        inner, stop = np.minimum(first + 1, last), iv.take(self._parts, last)
        between = iv.take(self._parts, inner)
        # Both ends of the running sum are rounded away from 0, by less than this share.
        slack = 4 * (len(self.mass.lo) + 4) * ULP
        low, high = (b - a + slack * b for a, b in zip(between, stop, strict=True))
        middle = iv.select(inner < last, iv.union(iv.point(low), iv.point(high)), iv.ZERO)
        end = iv.select(first < last, self._part(last, z), iv.ZERO)
        return iv.add(iv.add(below, middle), end)

    def slope(self, z: Interval) -> Interval:
        first, last = self._met(z)
        found = iv.union(self._slope(first, z), self._slope(last, z))
        inner = self._least(first + 1, last), -self._most(first + 1, last)
        return iv.union(found, Interval(*inner))

    def _met(self, z: Interval) -> tuple[Ints, Ints]:
        """Return the first and last cell that z may lie in."""
        top = len(self._latest) - 1
        first = np.minimum(np.searchsorted(self._latest, z.lo, "left"), top)
        return first, np.maximum(np.searchsorted(self._earliest, z.hi, "right") - 1, first)

    def _part(self, cell: Ints, z: Interval) -> Interval:
        share = _share(z, iv.take(self.start, cell), iv.take(self.per_width, cell))
        mean = self._along(cell, iv.mul(share, iv.HALF))
        return iv.mul(iv.mul(iv.take(self.mass, cell), share), mean)

    def _slope(self, cell: Ints, z: Interval) -> Interval:
        share = _share(z, iv.take(self.start, cell), iv.take(self.per_width, cell))
        return iv.mul(iv.take(self.density, cell), self._along(cell, share))

    def _along(self, cell: Ints, share: Interval) -> Interval:
        whole, _, at_start, rise, _ = self.found
        if self._level:
            return iv.take(whole, cell)
        line = iv.add(iv.take(at_start, cell), iv.mul(iv.take(rise, cell), share))
        return iv.intersection(line, iv.take(whole, cell))


class _Parametric:
    """An integral with parameters over one row of cells. Arrays are (points, cells)."""

    def __init__(
        self,
        integrand: Integrand,
        cells: Cells,
        weights: dict[int, Interval],
        parameters: Sequence[int],
    ):
        self.integrand, self.cells = integrand, cells
        self.weights, self.parameters = weights, parameters
        self.start, self.end = (cells.at(iv.point(shares)) for shares in (cells.first, cells.last))
        self.mass, self.per_width = cells.mass, iv.reciprocal(cells.width)

    def value(self, low: Interval, high: Interval, *values: Interval) -> Interval:
        found = self.integrand.on(self.cells, self._others(values))
        whole = (low.hi <= self.start.lo) & (self.end.hi <= high.lo)
        shares = self._shares(low, high)
        middle = iv.mul(iv.add(*shares), iv.HALF)
        part = iv.intersection(iv.add(found.at_start, iv.mul(found.rise, middle)), found.range)
        return self._between(low, high, shares, iv.select(whole, found.mean, part))

    def slope(self, low: Interval, high: Interval, *values: Interval, index: int) -> Interval:
        box = self.integrand.box(self.cells, self._others(values))
        if index >= 2:
            _, slopes = self.integrand.with_slopes(box, [variable := self.parameters[index - 2]])
            return self._between(low, high, self._shares(low, high), slopes.get(variable, iv.ZERO))
        z, (whole, _) = (low, high)[index], self.integrand.with_slopes(box, ())
        rates = iv.select(
            self.mass.hi > 0, iv.mul(iv.mul(self.mass, self.per_width), whole), iv.ZERO
        )
        met = (z.lo <= self.end.hi) & (self.start.lo <= z.hi)
        met[:, 0] |= z.lo[:, 0] < self.start.hi[0]
        met[:, -1] |= z.hi[:, 0] > self.end.lo[-1]
        found = Interval(
            *(np.where(met, e, far) for e, far in zip(rates, (np.inf, -np.inf), strict=True))
        )
        found = Interval(found.lo.min(1), found.hi.max(1))
        return found if index else iv.neg(found)

    def _shares(self, *limits: Interval) -> list[Interval]:
        return [_share(z, self.start, self.per_width) for z in limits]

    def _between(
        self, low: Interval, high: Interval, ends: list[Interval], means: Interval
    ) -> Interval:
        shares = iv.sub(ends[1], ends[0])
        outside = (self.end.hi <= low.lo) | (high.hi <= self.start.lo) | (self.mass.hi == 0)
        parts = iv.mul(iv.mul(self.mass, iv.intersection(shares, iv.UNIT)), means)
        return iv.mean(iv.select(outside, iv.ZERO, parts), np.ones(len(self.mass.lo)), 0)

    def _others(self, values: Sequence[Interval]) -> dict[int, Interval]:
        return self.weights | dict(zip(self.parameters, values, strict=True))


class _Extremes:
    """Range-minimum queries, from a table of the minima over lengths that are powers of 2."""

    def __init__(self, values: Floats):
        levels = [np.append(values, np.inf)]
        for span in 2 ** np.arange(len(values).bit_length() - 1):
            levels.append(np.minimum(levels[-1], np.roll(levels[-1], -span)))
        self._levels = np.array(levels)

    def __call__(self, start: Ints, stop: Ints) -> Floats:
        level = np.frexp(np.maximum(stop - start, 1))[1] - 1
        least = np.minimum(self._levels[level, start], self._levels[level, stop - 2**level])
        return np.where(start < stop, least, np.inf)


def _share(z: Interval, start: Interval, per_width: Interval) -> Interval:
    """Return the share of a cell's width that lies below z."""
    return Interval(*(np.clip(end, 0, 1) for end in iv.mul(iv.sub(z, start), per_width)))


def _running(terms: Interval) -> Interval:
    """Enclose the running sums of the terms, starting with 0."""
    ends = []
    for end, way in zip(terms, (-1, 1), strict=True):
        slack = (np.arange(len(end)) + 2) * ULP * np.abs(end).cumsum()
        sums = end.cumsum() + way * slack
        ends.append(np.append(0, np.where(np.isnan(sums), way * np.inf, sums)))
    return Interval(*ends)
