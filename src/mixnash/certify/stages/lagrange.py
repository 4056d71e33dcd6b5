"""Bounding a function on the part of a box where some conditions hold.

If g is at least 0, then f is at most f + m*g for any multiplier m of 0 or more. A small linear
program picks the multipliers. It need not be exact, since any multipliers give a true bound.
"""

import numpy as np

from mixnash.certify.stages.cases import Cases
from mixnash.certify.stages.polynomials import UP, TaylorBasis, TaylorModel
from mixnash.core.arrays import Floats, Ints

MOST_CONDITIONS = 12
"""The conditions that are used on one row. Leaving out the others only loosens the bound."""

LARGEST = 1e14
"""The largest sum of multipliers, for conditions of size 1. It is reached if they contradict."""

CURVED = 2
"""The degree of a multiplier that varies over the box."""


def highest_where_met(cases: Cases, function: TaylorModel, rows: Ints, level: float) -> Floats:
    """An upper bound on each of these rows, which is very low if its conditions cannot hold.

    Where that is above ``level``, each Bernstein coefficient gets multipliers of its own. A gain is
    often the length of a deviation times a slope whose sign a condition fixes.
    """
    basis, function = cases.basis, _taken(cases, function, rows)
    terms, errors = _gathered(cases, rows)
    found = _with_multipliers(basis, function, terms, errors)
    left = np.flatnonzero((found > level) & (function.error < level))
    tops, parts, error = basis.ceilings(TaylorModel(function.terms[:, left], function.error[left]))
    which, index = np.nonzero(tops > level)
    if len(basis.plain) > 1 and len(index):
        spread = np.zeros((len(basis.powers), len(index)))
        spread[basis.plain] = parts[which, :, index].T
        own, part = (
            (terms[..., left[index]], errors[:, left[index]]),
            TaylorModel(spread, error[index]),
        )
        tops[which, index] = np.fmin(
            tops[which, index], _with_multipliers(basis, basis.flattened(part), *own)
        )
        found[left] = np.fmin(found[left], tops.max(0))
    return found


def highest_within_walls(cases: Cases, function: TaylorModel, rows: Ints) -> Floats:
    """The same for a function that is about 0 all along the curved edge of one condition.

    The condition that matters most gets a polynomial as its multiplier, which leaves little more
    than the function's values on that edge.
    """
    basis, function = cases.basis, _taken(cases, function, rows)
    terms, errors = _gathered(cases, rows)
    if not len(terms) or not basis.dimensions:
        return _with_multipliers(basis, function, terms, errors)
    factors, index = _factors(basis, function, terms, errors), np.arange(len(rows))
    plain = basis.combination([1.0, *factors], [function, *map(TaylorModel, terms, errors)])
    chief = (factors * np.abs(terms[:, 1:]).sum(1)).argmax(0)
    wall = TaylorModel(terms[chief, :, index].T, errors[chief, index])
    multiplier = basis.quotient(plain.terms, wall.terms, CURVED)
    # Together with the factor that the wall has already, the multiplier must not be negative.
    least = np.abs(multiplier[1:]).sum(0) * UP - factors[chief, index] / UP
    multiplier[0] = np.maximum(multiplier[0], least)
    added = basis.product(TaylorModel(multiplier, np.zeros(len(rows))), wall)
    curved = basis.combination([1.0, 1.0], [plain, added])
    return np.asarray(np.fmin(basis.highest(plain), basis.highest(curved)))


def impossible(cases: Cases, rows: Ints) -> Ints:
    """Those of the rows whose conditions cannot all hold."""
    one = TaylorModel(np.ones((1, len(rows))), np.zeros(len(rows)))
    return (
        rows[_with_multipliers(cases.basis, one, *_gathered(cases, rows)) < 1]
        if len(rows)
        else rows
    )


def _with_multipliers(
    basis: TaylorBasis, function: TaylorModel, terms: Floats, errors: Floats
) -> Floats:
    if not len(terms):
        return basis.highest(function)
    parts = [function, *map(TaylorModel, terms, errors)]
    return basis.highest(basis.combination([1.0, *_factors(basis, function, terms, errors)], parts))


def _factors(basis: TaylorBasis, function: TaylorModel, terms: Floats, errors: Floats) -> Floats:
    """The multipliers that suit the linear terms best, (conditions, rows)."""
    linear = slice(1, basis.dimensions + 1)
    sizes = np.abs(terms).sum(1) + errors + 1e-300
    slopes = np.zeros((basis.dimensions, errors.shape[1]))
    slopes[: len(function.terms) - 1] = function.terms[linear]
    room = terms[:, 0] + errors + np.abs(terms[:, linear.stop :]).sum(1)
    scale = function.size + function.error + 1e-300
    found = _multipliers(slopes / scale, terms[:, linear] / sizes[:, None], room / sizes)
    return np.asarray(np.nan_to_num(found * scale / sizes, posinf=0))


def _taken(cases: Cases, model: TaylorModel, rows: Ints) -> TaylorModel:
    terms, error = (np.broadcast_to(x, (*x.shape[:-1], len(cases))) for x in map(cases.rows, model))
    return TaylorModel(terms[:, rows], error[rows])


def _gathered(cases: Cases, rows: Ints) -> tuple[Floats, Floats]:
    """Each row's own conditions, padded with zeros: (conditions, terms, rows), and their errors."""
    size = max([cases.basis.dimensions + 1, *(len(model.terms) for model, _ in cases.conditions)])
    terms, errors = (
        np.zeros((MOST_CONDITIONS, size, len(rows))),
        np.zeros((MOST_CONDITIONS, len(rows))),
    )
    counts = np.zeros(len(rows), np.int64)
    for model, signs in cases.conditions:
        signs = np.broadcast_to(cases.rows(signs), len(cases))[rows]
        if len(where := np.flatnonzero((signs != 0) & (counts < MOST_CONDITIONS))):
            own = _taken(cases, model, rows[where])
            usable = np.isfinite(own.error)
            terms[counts[where], : len(own.terms), where] = (own.terms * signs[where] * usable).T
            errors[counts[where], where] = np.where(usable, own.error, 0)
            counts[where] += usable
    return terms[: counts.max(initial=0)], errors[: counts.max(initial=0)]


def _multipliers(slopes: Floats, normals: Floats, room: Floats) -> Floats:
    """Minimise room @ m + sum(abs(slopes + m @ normals)) over m >= 0, by the simplex method.

    Each absolute value is the sum of a positive and a negative part. The tableau has a row for each
    of those, one that limits the sum of the multipliers, and one for the costs.
    """
    count, size, rows = normals.shape
    signs, index = np.where(slopes >= 0, 1.0, -1.0).T, np.arange(rows)
    tableau = np.zeros((rows, size + 2, count + 2 * size + 2))
    tableau[:, :size, :count] = -normals.transpose(2, 1, 0)
    tableau[:, :size, count:-2] = np.hstack([np.eye(size), -np.eye(size)])
    tableau[:, :size, -1] = slopes.T
    tableau[:, :size] *= signs[..., None]
    tableau[:, size, :count], tableau[:, size, -2:] = 1, (1, LARGEST)
    tableau[:, -1, :count], tableau[:, -1, count:-2] = room.T, 1
    tableau[:, -1] -= tableau[:, :size].sum(1)
    basic = np.column_stack(
        [count + np.arange(size) + size * (signs < 0), np.full(rows, count + 2 * size)]
    )
    for _ in range(3 * (count + size)):
        entering = tableau[index, -1, :-1].argmin(1)
        going = tableau[index, -1, entering] < -1e-14
        index, entering = index[going], entering[going]
        if not len(index):
            break
        column = tableau[index, :, entering]
        ratios = np.where(column[:, :-1] > 1e-11, tableau[index, :-1, -1] / column[:, :-1], np.inf)
        leaving = ratios.argmin(1)
        pivot = tableau[index, leaving] / column[np.arange(len(index)), leaving, None]
        tableau[index] -= column[..., None] * pivot[:, None]
        tableau[index, leaving], basic[index, leaving] = pivot, entering
    values = np.zeros((rows, tableau.shape[2]))
    np.put_along_axis(values, basic, tableau[:, :-1, -1], 1)
    return np.asarray(np.fmax(values[:, :count].T, 0))
