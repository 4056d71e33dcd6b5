"""The enclosed mean of a smooth function f of a sum S of independent entries.

Each entry is a whole number of steps plus a small remainder, which is never negative. For each
total of the steps, convolution gives its probability and the first two moments of the remainders'
sum. All terms are positive, so their rounding is in proportion. Neighbouring totals are then joined
to a *cell* with a centre c, and with d = S - c Taylor's theorem gives for each cell

    E[f(S)] = f(c)*E[1] + f'(c)*E[d] + f''(somewhere in the cell)*E[d*d]/2.

The error is of third order in the cells' widths. The slopes by f's parameters obey the same rule.
"""

import math
from collections.abc import Sequence
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from mixnash.certify.densities.cells import Cells, Integrand
from mixnash.certify.densities.remembered import Remembered
from mixnash.core.arrays import Floats
from mixnash.core.overdue import poll
from mixnash.expression import interval as iv
from mixnash.expression.derivatives import derivative
from mixnash.expression.enclosure import Extension, cost_of
from mixnash.expression.interval import HALF, ULP, Interval
from mixnash.expression.tape import Tape
from mixnash.reductions.integration.symbols import Integral

PIECES = 4096
"""The number of pieces that a strategy is cut into. It is large, as the members' errors add up."""

STEPS, DEVIATIONS = 2048, 16
"""About STEPS steps span DEVIATIONS standard deviations of the sum. A convolution takes 1 ms."""

CELLS = 32
"""The number of cells. Each costs time in every box, and 32 give a logit demand to six digits."""

TAIL = 1e-18
"""The probability that a convolution drops at each end. It goes to a cell that holds all sums."""

UNDERFLOW = 1e-290
"""An upper bound on what a convolution loses through underflow."""


class Entries(NamedTuple):
    """The entry that each of ``size`` members adds to the sum, on each piece of their strategy."""

    size: int
    mass: Interval
    range: Interval
    mean: Interval

    @classmethod
    def of(cls, size: int, entry: Integrand, cells: Cells) -> "Entries":
        mass, spread = cells.mass.hi, (ends := entry.on(cells, {}).range).hi - ends.lo
        spread = np.nan_to_num(spread, posinf=0)
        pieces = PIECES / 2 * (mass / mass.sum() + spread / (spread.sum() or 1))
        found = entry.on(cells := cells.cut(pieces.astype(np.int64) + 1), {})
        return cls(size, cells.mass, found.range, found.mean)

    @property
    def hull(self) -> Interval:
        """An interval that holds every possible sum of these members' entries."""
        ends = Interval(self.range.lo.min(), self.range.hi.max())
        return iv.mul(ends, iv.point(np.float64(self.size)))

    @property
    def variance(self) -> float:
        """An estimate of the variance of that sum."""
        mass, mean = self.mass.hi, self.mean.hi
        return self.size * float(mass @ (mean - mass @ mean) ** 2)


class SumCells(NamedTuple):
    """The distribution of a sum. The last cell has the dropped tails, and no known moments."""

    range: Interval
    centre: Floats
    moments: tuple[Interval, Interval, Interval]
    """E[1], E[d] and E[d*d]/2 over each cell."""


class _StepTotals(NamedTuple):
    """For each total of the steps from ``first`` on: E[1], E[R] and E[R*R] of the remainder R."""

    first: int
    moments: Interval
    reach: float
    """The most that R can be. It is counted in steps."""
    lost: float
    """The most probability that has been dropped."""

    @classmethod
    def of(cls, entries: Entries, step: float) -> "_StepTotals":
        """Return the moments for one member. ``step`` must be a power of 2."""
        per_step = iv.point(np.float64(1 / step))
        ends, mean = iv.mul(entries.range, per_step), iv.mul(entries.mean, per_step)
        whole = np.floor(ends.lo)
        ends, mean = (_positive(iv.sub(each, iv.point(whole))) for each in (ends, mean))
        square = Interval(iv.mul(mean, mean).lo, iv.mul(mean, ends).hi)
        terms = np.array([entries.mass, iv.mul(entries.mass, mean), iv.mul(entries.mass, square)])
        place = (whole - whole.min()).astype(np.int64)
        sums = np.array([[np.bincount(place, row) for row in terms[:, end]] for end in (0, 1)])
        return cls(int(whole.min()), _summed(sums, len(place)), float(ends.hi.max()), 0.0)

    def plus(self, other: "_StepTotals") -> "_StepTotals":
        """Return the moments of the sum of two independent parts, by convolution."""
        poll()
        join, ends = np.convolve, []
        for (p, r, rr), (q, s, ss) in zip(self.moments, other.moments, strict=True):
            squares = join(rr, q) + 2 * join(r, s) + join(p, ss)
            ends.append([join(p, q), join(r, q) + join(p, s), squares])
        lo, hi = _summed(np.array(ends), len(ends[0][0]) + 3)
        start, rest = (int(np.searchsorted(hi[0, ::way].cumsum(), TAIL)) for way in (1, -1))
        kept = slice(start, hi.shape[1] - rest)
        # Twice the tails' probability is more than rounding can have hidden in them.
        lost, reach = self.lost + other.lost + 4 * TAIL, self.reach + other.reach
        moments, up = Interval(lo[:, kept], hi[:, kept]), 1 + 4 * ULP
        return _StepTotals(self.first + other.first + start, moments, reach * up, lost * up)

    def times(self, size: int) -> "_StepTotals":
        """Return the moments of the sum of ``size`` independent copies, by repeated doubling."""
        if size == 1:
            return self
        half = self.times(size // 2)
        return half.plus(half).plus(self) if size % 2 else half.plus(half)


def sum_of(parts: Sequence[Entries]) -> SumCells:
    """Enclose the distribution of the sum of all the members' entries."""
    hull = reduce(iv.add, (part.hull for part in parts))
    if not np.isfinite(hull.hi - hull.lo):
        unknown = (iv.point(np.ones(1)), iv.ANYTHING, iv.ANYTHING)
        return SumCells(Interval(*np.array(hull)[:, None]), np.zeros(1), unknown)
    widest = max(float(part.range.hi.max() - part.range.lo.min()) for part in parts)
    usual = DEVIATIONS * math.sqrt(sum(part.variance for part in parts)) + 2 * widest
    # Totals of steps must stay whole numbers that floats hold exactly.
    finest = max(sum(float(iv.absolute(part.hull).hi) for part in parts) * 2.0**-40, 1e-100)
    step = 2.0 ** math.ceil(math.log2(max(min(usual, hull.hi - hull.lo) / STEPS, finest)))
    lattice = reduce(
        _StepTotals.plus, (_StepTotals.of(part, step).times(part.size) for part in parts)
    )
    return _in_cells(lattice, step, hull)


def _in_cells(lattice: _StepTotals, step: float, hull: Interval) -> SumCells:
    """Join totals into cells. Error is mass times width cubed, so cut by the mass's fourth root."""
    lo, hi = lattice.moments
    roots = (hi[0] ** (1 / 4)).cumsum()
    starts = np.unique(np.searchsorted(roots, roots[-1] * np.arange(CELLS) / CELLS))
    counts, totals = np.diff(starts, append=len(roots)), lattice.first + np.arange(len(roots))
    unit, totals = iv.point(np.float64(step)), totals.astype(np.float64)
    last = iv.add(iv.point(totals[starts + counts - 1]), iv.point(np.float64(lattice.reach)))
    ends = iv.mul(Interval(totals[starts], last.hi), unit)
    ends = Interval(*np.clip(ends, hull.lo, hull.hi))
    means = np.add.reduceat(totals * hi[0] + hi[1], starts) / np.add.reduceat(hi[0], starts)
    centre = np.clip(means * step, *ends)

    gap = iv.sub(iv.mul(iv.point(totals), unit), iv.point(centre.repeat(counts)))
    mass, rest, squared = map(Interval, lo, hi)
    rest, squared = iv.mul(rest, unit), iv.mul(iv.mul(squared, unit), unit)
    first = iv.add(iv.mul(gap, mass), rest)
    second = iv.mul(iv.add(iv.mul(gap, iv.add(first, rest)), squared), HALF)
    member = (np.arange(len(starts))[:, None] == np.arange(len(starts)).repeat(counts)) * 1.0
    ones, tails = np.ones(len(roots)), [Interval(0, lattice.lost), iv.ANYTHING, iv.ANYTHING]
    mass, first, second = (
        _appended(iv.mean(Interval(terms.lo * member, terms.hi * member), ones, 0), tail)
        for terms, tail in zip((mass, first, second), tails, strict=True)
    )
    moments = _positive(mass), first, second
    return SumCells(_appended(ends, hull), np.append(centre, centre[0]), moments)


def mean_over(
    cells: SumCells, tape: Tape, integral: Integral, weights: dict[int, Interval]
) -> Extension:
    """Return the mean of the integrand over the whole sum, as an operation that ignores limits."""
    (variable,), roots = integral.variables, [integral.integrand]
    for _ in range(2):
        root = derivative(tape, roots[-1], variable)
        assert root is not None
        roots.append(root)
    value, slope, bend = (Integrand(tape, tape.steps([root]), (variable,)) for root in roots)
    centre, ones = iv.point(cells.centre), np.ones(len(cells.centre))

    def total(by: int | None, *values: Interval) -> Interval:
        """The mean of the function, or of its slope by one parameter."""
        given = weights | dict(zip(integral.parameters, values, strict=False))

        def term(function: Integrand, at: Interval, moment: Interval) -> Interval:
            found, slopes = function.with_slopes(given | {variable: at}, () if by is None else [by])
            return iv.mul(found if by is None else slopes.get(by, iv.ZERO), moment)

        taylor = map(term, (value, slope, bend), (centre, centre, cells.range), cells.moments)
        # Near a singularity, and in the tails, the plain range is the better bound.
        means = iv.intersection(reduce(iv.add, taylor), term(value, cells.range, cells.moments[0]))
        return iv.mean(Interval(*np.broadcast_arrays(*means, values[0].lo)[:2]), ones, 0)

    def called(by: int | None) -> Remembered:
        return Remembered(partial(total, by), len(ones))

    if not integral.parameters:
        mean = called(None)(iv.ZERO)
        return Extension(lambda limit: mean, (_level,))
    whole, slopes = called(None), map(called, integral.parameters)
    partials = (partial(_past_limits, slope, 3) for slope in slopes)
    cost = sum(cost_of(tape, each.steps) for each in (value, value, slope, bend)) * len(ones)
    return Extension(partial(_past_limits, whole, 2), (_level, _level, *partials), cost)


def _level(*args: Interval) -> Interval:
    return iv.ZERO


def _past_limits(function: Remembered, skipped: int, *args: Interval) -> Interval:
    return function(*args[skipped:])


def _summed(ends: Floats, terms: int) -> Interval:
    """Widen sums of ``terms`` positive products to cover their rounding errors."""
    lo, hi = iv.outward(ends[0], ends[1], (terms + 2) * ULP)
    return Interval(np.maximum(lo - UNDERFLOW, 0), hi + UNDERFLOW)


def _positive(value: Interval) -> Interval:
    return Interval(np.maximum(value.lo, 0), np.maximum(value.hi, 0))


def _appended(values: Interval, last: Interval) -> Interval:
    return Interval(np.append(values.lo, last.lo), np.append(values.hi, last.hi))
