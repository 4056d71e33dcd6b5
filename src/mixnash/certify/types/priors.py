"""The distribution of a continuous type, in intervals."""

from fractions import Fraction

import numpy as np

from mixnash.certify.evaluation import Evaluator
from mixnash.certify.plays import columns_of
from mixnash.core.arrays import Floats
from mixnash.core.prior import Prior
from mixnash.expression import interval as iv
from mixnash.expression.continuity import is_continuous
from mixnash.expression.enclosure import JumpWatch, enclose
from mixnash.expression.interval import Interval
from mixnash.expression.singularities import with_finite_forms
from mixnash.expression.tape import Tape

MARGINS = (1e-14, 1e-12, 1e-10, 1e-8, 1e-6, 1e-4, 1e-2)
"""A guessed quantile is widened by these shares of the range in turn, until it is proven."""


class ProvenPrior:
    """The CDF is the nondecreasing formula ``root``, rescaled. ``prior`` only supplies guesses.

    If the CDF is a table, ``slope`` is the formula of which it is the integral.
    """

    @np.errstate(all="ignore")
    def __init__(
        self,
        prior: Prior,
        tape: Tape,
        root: int,
        ends: list[float],
        exact: list[Fraction],
        slope: int | None = None,
    ):
        self.prior, self.tape, self._slope = prior, tape, slope
        self.steps = tape.steps([with_finite_forms(tape, root, [0])])
        self.low, self.high = map(iv.rational, exact)
        self.may_jump = not is_continuous(tape, root, self.low.lo, self.high.hi)
        """Whether a single value may have a probability."""
        self._width = iv.rational(exact[1] - exact[0])
        evaluator = Evaluator(tape, columns_of([[end] for end in ends], 0))
        found = evaluator.finite(root, evaluator.enclose(tape.steps([root]), {})[root])
        first, last = map(Interval, *(np.broadcast_to(end, 2) for end in found))
        self._first, self.rise = first, iv.sub(last, first)
        """The formula's increase over the whole range, by which it is divided to give the CDF."""

    def cdf(self, values: Interval) -> Interval:
        return Interval(self._rank(values.lo).lo, self._rank(values.hi).hi)

    def density(self, values: Interval) -> Interval:
        """The slope of the CDF, which is 0 beyond the range and infinite at a jump."""
        inner = self._density(values)
        beyond = (values.lo < self.low.hi) | (values.hi > self.high.lo)
        return Interval(np.where(beyond, 0, inner.lo), inner.hi)

    def quantile(self, ranks: Interval) -> Interval:
        """Enclose the values of the type that have these ranks."""
        ranks = Interval(*(np.clip(end, 0, 1) for end in ranks))
        if self.prior.curve is None:
            found = iv.add(self.low, iv.mul(self._width, ranks))
        else:
            found = Interval(self._beside(ranks.lo, -1), self._beside(ranks.hi, 1))
        return self._within(found)

    def stretch(self, values: Interval) -> Interval:
        """Enclose the derivative of the quantile function, at these values of the type."""
        return self._width if self.prior.curve is None else iv.reciprocal(self._density(values))

    def formula(self, values: Interval) -> tuple[Interval, Interval, Floats]:
        """The formula's range and slope, and where it may jump."""
        box, root, watch = {0: self._within(values)}, self.steps[-1].place, JumpWatch(self.tape)
        ranges, slopes = enclose(self.tape, self.steps, box, {}, narrow=watch, derive=True)
        jumps = np.zeros(np.shape(values.lo), dtype=bool) | watch.jumps
        if self._slope is not None:
            steps = self.tape.steps([self._slope])
            slopes = {root: {0: enclose(self.tape, steps, box, {})[0][self._slope]}}
        return ranges[root], slopes.get(root, {}).get(0, iv.ZERO), np.asarray(jumps)

    def _density(self, values: Interval) -> Interval:
        _, slope, jumps = self.formula(values)
        lo, hi = iv.div(slope, self.rise)
        return Interval(np.maximum(lo, 0) + 0 * jumps, np.where(jumps, np.inf, hi))

    def _rank(self, values: Floats) -> Interval:
        box = {0: self._within(Interval(values, values))}
        found = enclose(self.tape, self.steps, box, {})[0][self.steps[-1].place]
        lo, hi = iv.intersection(iv.div(iv.sub(found, self._first), self.rise), iv.UNIT)
        # If an end of the range is not a float, the floats that enclose it may lie outside.
        lo = np.where(values < self.low.hi, 0, np.where(values >= self.high.hi, 1, lo))
        hi = np.where(values > self.high.lo, 1, np.where(values < self.low.hi, 0, hi))
        return Interval(lo, hi)

    def _beside(self, ranks: Floats, side: int) -> Floats:
        """Return for each rank a type that is surely below it (side -1), or surely not (side 1)."""
        wanted, index = np.unique(ranks, return_inverse=True)
        guesses, open_ = self.prior.quantile(wanted), np.arange(len(wanted))
        found = np.full(len(wanted), side * np.inf)
        for margin in MARGINS:
            tried = guesses[open_] + side * margin * max(self.high.hi, -self.low.lo)
            lo, hi = self._rank(tried)
            proven = lo >= wanted[open_] if side > 0 else hi < wanted[open_]
            proven |= tried < self.low.lo if side < 0 else False
            found[open_[proven]] = tried[proven]
            if not len(open_ := open_[~proven]):
                break
        return np.asarray(found[index].reshape(np.shape(ranks)))

    def _within(self, values: Interval) -> Interval:
        return Interval(*(np.clip(end, self.low.lo, self.high.hi) for end in values))
