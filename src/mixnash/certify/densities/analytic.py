"""Integrals of smooth integrands over all of a player's segments, as in a Tullock contest.

Over a cell of width w, the mean of f is f(middle) + f''(somewhere in it)*w*w/24. Enclosing that
term leaves an error of third order, in the integral and in its slopes alike.
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import partial

import numpy as np

from mixnash.certify.densities.cells import Cells, Integrand
from mixnash.certify.densities.integrals import shared
from mixnash.certify.densities.remembered import Remembered
from mixnash.expression import interval as iv
from mixnash.expression.derivatives import derivative
from mixnash.expression.enclosure import Extension, enclose
from mixnash.expression.interval import Interval
from mixnash.expression.singularities import with_finite_forms

CELLS = 96
"""The number of cells, unless there are more segments. It gives a usual contest eight digits."""

SPEEDUP = 4
"""About how many times as fast this is as the general rule."""

RARE = 1e-4
"""A mean whose enclosure is relatively wider than this is also intersected with the plain range."""


def analytic(
    general: Extension,
    integrand: Integrand,
    root: int,
    rows: Sequence[Cells],
    weights: dict[int, Interval],
    parameters: Sequence[int],
) -> Extension:
    """Return ``general``, sped up by the midpoint rule wherever the limits cover all segments.

    ``root`` is the integrand without the second forms of expression/singularities.py.
    """
    tape, lead, ranked = integrand.tape, integrand.variables[0], integrand.ranked
    if ranked and (ranked.variable == lead or integrand.reads(ranked.variable)):
        return general
    roots = [root, *(derivative(tape, root, parameter) for parameter in parameters)]
    slopes = [None if each is None else derivative(tape, each, lead) for each in roots]
    bends = [None if each is None else derivative(tape, each, lead) for each in slopes]
    pairs = [
        (f, bend)
        for f, bend in zip(roots, bends, strict=True)
        if f is not None and bend is not None
    ]
    if len(pairs) < len(roots):
        return general
    rule = _MidpointRule(
        integrand, [row.cut(shared(row, CELLS / len(rows))) for row in rows], weights
    )
    totals = [Remembered(partial(rule.total, *p, parameters), len(rule.mass.lo)) for p in pairs]

    def either(index: int, value: Interval | None, *args: Interval) -> Interval:
        low, high, *values = args
        if np.all(low.hi <= rule.lowest) and np.all(high.lo >= rule.highest):
            return totals[index](*values)
        return general.value(*args) if value is None else general.partials[index + 1](value, *args)

    partials = (partial(either, index) for index in range(1, len(roots)))
    return Extension(
        partial(either, 0, None), (*general.partials[:2], *partials), general.cost / SPEEDUP
    )


class _MidpointRule:
    """The midpoint rule with an enclosed error term, on the cells that have probability."""

    def __init__(self, integrand: Integrand, rows: Sequence[Cells], weights: dict[int, Interval]):
        self.tape, tables = integrand.tape, []
        for cells in rows:
            middle = iv.mul(iv.add(iv.point(cells.first), iv.point(cells.last)), iv.HALF)
            boxes = (integrand.box(cells, {}, shares) for shares in (None, middle))
            own = [box[variable] for box in boxes for variable in integrand.variables]
            tables.append(np.array([cells.mass, cells.width, *own])[..., cells.mass.hi > 0])
        self.mass, width, *own = (Interval(*each) for each in np.concatenate(tables, axis=-1))
        self.over = weights | dict(zip(integrand.variables, own, strict=False))
        self.middles = weights | dict(zip(integrand.variables, own[len(own) // 2 :], strict=True))
        self.factor = iv.mul(iv.mul(width, width), iv.rational(Fraction(1, 24)))
        self.lowest, self.highest = own[0].lo.min(), own[0].hi.max()

    def total(self, root: int, bend: int, parameters: Sequence[int], *values: Interval) -> Interval:
        given = dict(zip(parameters, values, strict=True))
        error = iv.mul(self._enclosed(bend, self.over | given), self.factor)
        means = iv.add(self._enclosed(root, self.middles | given), error)
        if not np.all(means.hi - means.lo <= RARE * np.abs(means.hi)):
            finite = with_finite_forms(self.tape, root, self.tape.reads[root])
            means = iv.intersection(means, self._enclosed(finite, self.over | given))
        terms = np.broadcast_arrays(*iv.mul(means, self.mass), values[0].lo)
        return iv.mean(Interval(*terms[:2]), np.ones(len(self.mass.lo)), 0)

    def _enclosed(self, root: int, box: dict[int, Interval]) -> Interval:
        return enclose(self.tape, self.tape.steps([root]), box, {})[0][root]
