"""Enclosing the expectation of a function of multinomial counts.

If each of m members falls into class i with the probability p_i, the expectation of f is the sum of
f(k) * m!/(k1! k2! ...) * p1^k1 * p2^k2 ... over all counts k. That is a polynomial in the p_i.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import accumulate
from operator import mul
from typing import Any, NamedTuple

import numpy as np

from mixnash.core.arrays import Floats, Ints
from mixnash.core.overdue import poll
from mixnash.expression import interval as iv
from mixnash.expression.enclosure import Extension, enclose
from mixnash.expression.interval import Interval
from mixnash.expression.tape import Tape
from mixnash.reductions.integration.symbols import Multinomial

BLOCK = 1_000_000
"""Points times terms that are summed at once."""

LOG_ZERO = -1e6
"""A finite stand-in for log(0). Any term with it underflows, whatever its coefficient."""


def compositions(total: int, parts: int) -> Ints:
    """Every way to write ``total`` as an ordered sum of whole numbers, one a row."""
    rows = np.full((min(parts, 1), 1), total)
    for _ in range(parts - 1):
        ways = rows[:, -1] + 1
        taken = np.arange(ways.sum()) - (ways.cumsum() - ways).repeat(ways)
        rows = rows.repeat(ways, axis=0)
        rows = np.column_stack([rows[:, :-1], taken, rows[:, -1] - taken])
    return rows


class _Polynomial(NamedTuple):
    """The sum of values * exp(logs) * the product of the masses to their powers."""

    powers: Floats
    logs: Floats
    values: Interval
    log_error: float

    def derivative(self, index: int) -> "_Polynomial":
        kept = self._only(self.powers[:, index] > 0)
        return kept._replace(
            powers=kept.powers - np.eye(kept.powers.shape[1])[index],
            values=iv.mul(kept.values, iv.point(kept.powers[:, index]))
            if len(kept.logs)
            else kept.values,
        )

    def roughly(self, *masses: Floats) -> Floats:
        """Evaluate the sum in plain floats, for a search."""
        return np.asarray(self._by_pattern(_Polynomial._in_floats, list(map(iv.point, masses))).lo)

    def at(self, *masses: Interval) -> Interval:
        return self._by_pattern(_Polynomial._summed, masses)

    def _by_pattern(self, summed: Callable[..., Any], masses: Sequence[Interval]) -> Interval:
        """Sum in batches by which masses are 0 (a tie's usually is), as few terms remain then."""
        ends = np.broadcast_arrays(*(end for mass in masses for end in mass))
        lo, hi = (np.reshape(ends[k::2], (len(masses), -1)).T.clip(0) for k in (0, 1))
        patterns, result = (hi == 0) @ (2 ** np.arange(len(masses))), np.zeros((2, len(lo)))
        for pattern in np.unique(patterns):
            rows = np.flatnonzero(patterns == pattern)
            part = self._only(~self.powers[:, hi[rows[0]] == 0].any(1))
            for block in np.array_split(rows, math.ceil(len(rows) * len(part.logs) / BLOCK) or 1):
                poll()
                result[:, block] = summed(part, lo[block], hi[block])
        return Interval(*result.reshape(2, *ends[0].shape))

    def _in_floats(self, masses: Floats, _: Floats) -> Floats:
        logs = self.logs + np.clip(np.log(masses), LOG_ZERO, -LOG_ZERO) @ self.powers.T
        return np.asarray(np.exp(logs.clip(-700)) @ (self.values.lo + self.values.hi) / 2)

    def _summed(self, lo: Floats, hi: Floats) -> Interval:
        if not len(self.logs) or not len(lo):
            return Interval(*np.zeros((2, len(lo))))
        ends = []
        for masses, way in ((lo, -1), (hi, 1)):
            logs = np.clip(np.log(masses), LOG_ZERO, -LOG_ZERO)
            error = self.log_error + 4 * iv.ROUNDING * (np.abs(logs) @ self.powers.T)
            ends.append(self.logs + logs @ self.powers.T + way * error)
        return iv.mean(iv.mul(iv.exp(Interval(*ends)), self.values), np.ones(len(self.logs)), 0)

    def _only(self, terms: Any) -> "_Polynomial":
        values = Interval(*(end[terms] for end in self.values))
        return _Polynomial(self.powers[terms], self.logs[terms], values, self.log_error)


@np.errstate(all="ignore")
def polynomial(tape: Tape, operation: Multinomial) -> _Polynomial:
    """Return the operation's sum as a polynomial in the classes' probabilities."""
    size, variables, function = operation
    counts = compositions(size, len(variables))
    box = dict(zip(variables, map(iv.point, counts.T.astype(float)), strict=True))
    ends = enclose(tape, tape.steps([function]), box, {})[0][function]
    values = Interval(*(np.broadcast_to(end, len(counts)) for end in ends))
    factorials = np.array([0, *map(math.log, accumulate(range(1, size + 1), mul))])
    logs = factorials[size] - factorials[counts].sum(1)
    error = 4 * iv.ROUNDING * (factorials[size] + 1)
    whole = _Polynomial(counts.astype(float), logs, values, error)
    return whole._only((values.lo != 0) | (values.hi != 0))


@np.errstate(all="ignore")
def multinomial(tape: Tape, operation: Multinomial) -> Extension:
    """Return the operation in intervals, with its derivative by each class's probability."""
    (size, variables, _), sum_ = operation, polynomial(tape, operation)

    def by_mass(derivative: _Polynomial, value: Interval, *masses: Interval) -> Interval:
        return derivative.at(*masses)

    partials = (partial(by_mass, sum_.derivative(k)) for k in range(len(variables)))
    return Extension(sum_.at, tuple(partials), cost=min(len(sum_.logs), size) / 4 + 10)
