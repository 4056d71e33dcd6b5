"""A strategy as pieces, along each of which the actions change continuously.

The pieces run along the one real number that a player knows. A player who knows none has *luck*
in its place: a uniform number from 0 to 1, which nobody else sees and no payoff reads. A mixed
strategy is a function of it.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import accumulate, groupby, pairwise
from typing import NamedTuple

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.rationals import exact
from mixnash.core.rule import Rule
from mixnash.expression.curves import PiecewiseCurve
from mixnash.reductions.interim.setting import InterimSetting, NotIntegrableError

MOST_PIECES = 256
"""A strategy with more pieces than this is only sampled."""

Number = Fraction | float
Course = PiecewiseCurve | tuple[Number, ...]
"""An action along a piece. A tuple has the coefficients of 1 and, if it is a line, of the place."""


class Strand(NamedTuple):
    state: tuple[float, ...]
    """The values of the finite things that the player knows."""
    share: Number
    """The chance of playing it, for a player who is on it."""
    low: Number
    high: Number
    actions: tuple[Course, ...]


class _Cell(NamedTuple):
    """One component on an interval. Its actions are polynomials in (x - centre)/radius."""

    share: Fraction
    low: Fraction
    high: Fraction
    centre: Fraction
    radius: Fraction
    terms: tuple[tuple[Fraction, ...], ...]
    """(actions, powers)."""

    def at(self, x: Fraction) -> list[Fraction]:
        place = (x - self.centre) / self.radius
        return [
            sum((c * place**k for k, c in enumerate(own) if c), Fraction(0)) for own in self.terms
        ]

    @property
    def moves(self) -> tuple[bool, ...]:
        return tuple(any(own[1:]) for own in self.terms)


def pieces_of(setting: InterimSetting, table: int, rule: Rule) -> list[Strand]:
    """A rule's exact pieces. Its numbers stand for their decimals."""
    known, tree = setting.known[table], rule.partition
    axes = [k for k, law in enumerate(known) if not law.values]
    is_boxed = np.isin(tree.normals, (-1, 0, 1)).all() and (np.abs(tree.normals).sum(1) == 1).all()
    is_even = rule.chances is None or not rule.chances[:, 1:].any()
    if len(axes) > 1 or not (is_boxed and is_even) or np.delete(rule.powers, axes, 1).any():
        raise NotIntegrableError
    found = []
    for state in setting.states(table):
        if axes:
            ends = exact(known[axes[0]].lowest), exact(known[axes[0]].highest)
            lanes = _along_a_type(rule, axes[0], state, *ends)
        else:
            lanes = [list(_along_luck(rule, state))]
        found += [_joined(state, run) for lane in lanes for run in _runs(lane)]
    if len(found) > MOST_PIECES:
        raise NotIntegrableError
    return found


def _along_a_type(
    rule: Rule, axis: int, state: tuple[float, ...], low: Fraction, high: Fraction
) -> list[list[_Cell]]:
    """The cells in order, in one list for the first component of each, one for the second, ..."""
    if rule.ends is not None:
        raise NotIntegrableError
    tree = rule.partition
    cuts = set(
        map(exact, (tree.offsets * tree.normals[:, axis])[tree.normals[:, axis] != 0].tolist())
    )
    knots = sorted({low, high, *(x for x in cuts if low < x < high)})
    middles = np.array([float((a + b) / 2) for a, b in pairwise(knots)])
    if not (np.array(knots[:-1], float) < middles).all():
        raise NotIntegrableError
    points = np.insert(np.tile(np.array(state, float), (len(middles), 1)), axis, middles, 1)
    lanes: list[list[_Cell]] = [[] for _ in range(rule.breadth)]
    for cell, run in groupby(enumerate(tree.cells(points).tolist()), lambda pair: pair[1]):
        places = [k for k, _ in run]
        frame = exact(rule.centres[cell, axis]), exact(rule.radii[cell, axis])
        for lane, (k, share) in zip(lanes, _components(rule, cell), strict=False):
            terms = _by_power(rule.coefficients[k], rule.powers[:, axis].tolist())
            lane.append(_Cell(share, knots[places[0]], knots[places[-1] + 1], *frame, terms))
    return lanes


def _along_luck(rule: Rule, state: tuple[float, ...]) -> Iterator[_Cell]:
    (cell,) = rule.partition.cells(np.array([state], float))
    components = _components(rule, cell)
    marks = pairwise(accumulate((share for _, share in components), initial=Fraction(0)))
    for (k, _), (low, high) in zip(components, marks, strict=True):
        tables = rule.coefficients, rule.coefficients if rule.ends is None else rule.ends
        starts, ends = (_by_power(each[k], [0] * len(rule.powers)) for each in tables)
        terms = tuple(((a + b) / 2, (b - a) / 2) for (a,), (b,) in zip(starts, ends, strict=True))
        yield _Cell(Fraction(1), low, high, (low + high) / 2, (high - low) / 2, terms)


def _components(rule: Rule, cell: int) -> list[tuple[int, Fraction]]:
    """The components that a cell plays, each with its chance."""
    listed = range(rule.starts[cell], rule.starts[cell + 1])
    weights = [
        Fraction(1) if rule.chances is None else max(exact(rule.chances[k, 0]), Fraction(0))
        for k in listed
    ]
    if not (total := sum(weights)):
        raise NotIntegrableError
    return [(k, weight / total) for k, weight in zip(listed, weights, strict=True) if weight]


def _by_power(coefficients: Floats, powers: Sequence[int]) -> tuple[tuple[Fraction, ...], ...]:
    terms = [[Fraction(0)] * (max(powers) + 1) for _ in coefficients.T]
    for power, row in zip(powers, coefficients.tolist(), strict=True):
        for own, coefficient in zip(terms, row, strict=True):
            own[power] += exact(coefficient) if coefficient else 0
    return tuple(map(tuple, terms))


def _runs(lane: Sequence[_Cell]) -> Iterator[list[_Cell]]:
    """Neighbours whose actions meet exactly, and of which the same ones stand still."""
    run = list(lane[:1])
    for before, cell in pairwise(lane):
        is_alike = (before.share, before.high, before.moves) == (cell.share, cell.low, cell.moves)
        if not (is_alike and before.at(cell.low) == cell.at(cell.low)):
            yield run
            run = []
        run.append(cell)
    yield from [run] * bool(run)


def _joined(state: tuple[float, ...], run: Sequence[_Cell]) -> Strand:
    first = run[0]

    def course(action: int) -> Course:
        own = first.terms[action]
        if not first.moves[action]:
            return own[:1]
        if len(run) == 1 and not any(own[2:]):
            return own[0] - own[1] * first.centre / first.radius, own[1] / first.radius
        knots = np.array([first.low, *(cell.high for cell in run)], float)
        centres, radii = np.array([(cell.centre, cell.radius) for cell in run], float).T
        if not (np.diff(knots) > 0).all() or math.isinf(1 / radii.min()):
            raise NotIntegrableError
        return PiecewiseCurve(
            knots, np.array([c.terms[action] for c in run], float).T, 0, (centres, radii)
        )

    actions = tuple(map(course, range(len(first.terms))))
    return Strand(state, first.share, first.low, run[-1].high, actions)
