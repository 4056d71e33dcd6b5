"""Playing a game in stages out by its rules, in Taylor models over boxes of histories."""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from functools import partial, reduce
from itertools import product
from typing import NamedTuple

import numpy as np

from mixnash.certify.stages.cases import Cases, Piecewise, decimals, enclosed, near, within
from mixnash.certify.stages.lagrange import highest_within_walls
from mixnash.certify.stages.monomials import Monomials
from mixnash.certify.stages.polynomials import constant
from mixnash.core.arrays import Bools, Floats, Ints
from mixnash.core.overdue import poll
from mixnash.core.rationals import Exact
from mixnash.core.rule import CellTree, Rule
from mixnash.expression import interval as iv
from mixnash.expression.enclosure import enclose
from mixnash.expression.interval import Interval
from mixnash.expression.operations import OPERATIONS
from mixnash.expression.singularities import with_finite_forms
from mixnash.expression.tape import Step
from mixnash.model.script import Move
from mixnash.reductions.stages.timeline import Timeline

State = Mapping[int, Piecewise]
"""The variables that are settled so far."""

SPREAD = 2
"""A quotient also gets the forms of singularities.py if its divisor varies by this factor."""


class Component(NamedTuple):
    """One of the things that a rule may do."""

    chance: Piecewise
    actions: list[Piecewise]


class Path(NamedTuple):
    """One way in which play may go on."""

    state: State
    chance: Piecewise
    closed: Bools
    """Whether it meets a cell in which no action is feasible."""


class Programs:
    """The steps that lead to each node of a timeline, kept from one batch of boxes to the next."""

    def __init__(self, timeline: Timeline):
        self.tape = timeline.tape.copy()
        self._steps: dict[int, list[Step]] = {}
        self._finite: dict[int, int] = {}

    def steps(self, node: int) -> list[Step]:
        if node not in self._steps:
            self._steps[node] = self.tape.steps([node])
        return self._steps[node]

    def finite_range(self, node: int, box: Mapping[int, Interval]) -> Interval:
        """An interval around a quotient or a product that stays finite near 0/0 and 0*log(0)."""
        if node not in self._finite:
            self._finite[node] = with_finite_forms(self.tape, node, self.tape.reads[node])
        if (root := self._finite[node]) == node:
            return iv.ANYTHING
        return enclose(self.tape, self.steps(root), box, {})[0][root]


class Replay:
    """An action that passes an end by at most ``blur``, as a share of its range, gets that much
    error in place of a case of its own."""

    def __init__(
        self,
        timeline: Timeline,
        programs: Programs,
        rules: Sequence[Sequence[Rule]],
        cases: Cases,
        blur: float = 0,
    ):
        self.blur = blur
        self.stages, self.programs, self.rules, self.cases = timeline.stages, programs, rules, cases
        self.zero, self.one = cases.number(Fraction(0)), cases.number(Fraction(1))

    def value(self, node: int, state: State) -> Piecewise:
        poll()
        cases, values = self.cases, dict[int, Piecewise]()
        for place, (op, args, number, fraction), _ in self.programs.steps(node):
            if fraction is not None or op == "variable":
                values[place] = state[int(number)] if fraction is None else cases.number(fraction)
                continue
            found = cases.now(cases.apply(op, *(values[arg] for arg in args)))
            if op in ("div", "mul") and self._is_singular(op, found, values[args[1]]):
                box = {v: cases.now(state[v]).around for v in self.programs.tape.reads[place]}
                tighter = cases.narrowed(found, self.programs.finite_range(place, box))
                found.model, found.around = tighter.model, tighter.around
            values[place] = found
        return cases.now(values[node])

    def mean(self, node: int, paths: Sequence[Path]) -> Piecewise:
        if len(paths) == 1:
            return self.value(node, paths[0].state)
        terms = [
            self.cases.apply("mul", path.chance, self.value(node, path.state)) for path in paths
        ]
        return self.cases.now(reduce(partial(self.cases.apply, "add"), terms))

    def history(self, number: int, features: Sequence[Piecewise]) -> State:
        stage = self.stages[number]
        given = {each.variable: value for each, value in zip(stage.features, features, strict=True)}
        return {variable: self.value(node, given) for variable, node in stage.embedding.items()}

    def paths(self, first: int, start: Path, last: int | None = None) -> Iterator[Path]:
        """The ways in which play goes on from stage ``first`` up to ``last``."""
        if first >= (len(self.stages) if last is None else last):
            yield start
            return
        features = [self.value(each.node, start.state) for each in self.stages[first].features]
        options, closed = self.choices(first, start.state, features)
        start = start._replace(closed=self.cases.rows(start.closed) | closed)
        for path in self.moved(first, start, options, options):
            yield from self.paths(first + 1, path, last)

    def moved(
        self,
        number: int,
        start: Path,
        options: Sequence[Sequence[Component]],
        twins: Sequence[Sequence[Component]],
    ) -> Iterator[Path]:
        """The paths after a stage, in which each turn takes one of its options. Twins never mix."""
        stage = self.stages[number]
        for picks in product(*options):
            state, chance = dict(start.state), start.chance
            for turn, pick, (twin, *_) in zip(stage.turns, picks, twins, strict=True):
                state.update(zip((move.variable for move in turn.moves), pick.actions, strict=True))
                state.update(zip(turn.twins, twin.actions, strict=False))
                chance = (
                    chance
                    if pick.chance is self.one
                    else self.cases.apply("mul", chance, pick.chance)
                )
            for variable, node in stage.derived:
                state[variable] = self.value(node, state)
            yield Path(state, chance, start.closed)

    def choices(
        self, number: int, state: State, features: Sequence[Piecewise], places: Ints | None = None
    ) -> tuple[list[list[Component]], Bools]:
        """What each turn's rule does, and where any has no feasible action.

        ``places`` says where the boxes are in the first rule's partition, if that is known.
        """
        options, closed, rules = [], np.zeros(1, bool), self.rules[number]
        for index, (turn, rule) in enumerate(zip(self.stages[number].turns, rules, strict=True)):
            before = rules[index - 1]
            frames = (
                np.array_equal(getattr(rule, key), getattr(before, key))
                for key in ("centres", "radii")
            )
            if not (index and rule.partition.equals(before.partition) and all(frames)):
                cells, narrowed = self._located(rule.partition, features, None if index else places)
                terms = Monomials(self.cases, rule.centres[cells], rule.radii[cells], narrowed)
            options.append(
                [
                    Component(
                        chance,
                        [
                            self.legal(move, x, state)
                            for move, x in zip(turn.moves, actions, strict=True)
                        ],
                    )
                    for chance, actions in self._components(rule, cells, terms)
                ]
            )
            closed = self.cases.rows(closed) | (rule.counts[self.cases.rows(cells)] == 0)
        return options, closed

    def legal(self, move: Move, action: Piecewise, state: State) -> Piecewise:
        """The action that is played when a rule asks for ``action``."""
        cases = self.cases
        if not move.values:
            room = self.blur * (move.highest - move.lowest)
            above = self._clipped("max", action, self.value(move.low, state), room)
            return self._clipped("min", above, self.value(move.high, state), room)
        # Rounding may put a number that is halfway between two values on either side.
        values, (low, high) = np.array(move.values, np.float64), cases.now(action).around
        middles = iv.mul(iv.HALF, iv.add(near(values[1:]).around, near(values[:-1]).around))
        first, last = np.searchsorted(middles.hi, low), np.searchsorted(middles.lo, high, "right")
        steps = cases.split([first + k <= last for k in range((last - first).max() + 1)])
        return self.made(move, listed(move.values, cases.rows(first) + steps), state)

    def made(self, move: Move, action: Piecewise, state: State) -> Piecewise:
        """A discrete action where its move is made, and else its lowest value."""
        if move.when is None:
            return action
        lowest = listed(move.values, np.zeros(1, np.int64))
        return self.cases.apply("where", self.value(move.when, state), action, lowest)

    def _clipped(self, op: str, action: Piecewise, end: Piecewise, room: float) -> Piecewise:
        """The max or the min of an action and an end. A cell's wall often runs just where its
        action reaches the end, so that the action passes it only outside the cell."""
        cases = self.cases
        if not (room and cases.conditions):
            return cases.apply(op, action, end)
        past = cases.apply("sub", *((end, action) if op == "max" else (action, end)))
        unclear = np.broadcast_to((past.around.lo < 0) & (past.around.hi > 0), len(cases))
        most = np.full(len(cases), np.inf)
        if len(rows := np.flatnonzero(unclear)):
            most[rows] = highest_within_walls(cases, past.model, rows)
        if not (slight := most <= room).any():
            return cases.apply(op, action, end)
        half = np.where(slight, most, 0).clip(0) / 2
        shift = constant(half if op == "max" else -half, half)
        around = OPERATIONS[op].intervals(action.around, end.around)
        blurred = Piecewise(cases.basis.combination([1.0, 1.0], [action.model, shift]), around)
        # The rows that are settled get a number far beyond the end, which splits nothing.
        far = decimals(np.array([1e300 if op == "max" else -1e300]))
        others = cases.apply(op, cases.select(slight, far, action), end)
        return cases.select(slight, blurred, others)

    def _is_singular(self, op: str, found: Piecewise, second: Piecewise) -> bool:
        if op == "mul":
            return not np.isfinite(found.model.error).all()
        low, high = iv.absolute(second.around)
        return bool((SPREAD * low < high).any())

    def _located(
        self, partition: CellTree, features: Sequence[Piecewise], places: Ints | None
    ) -> tuple[Ints, list[Piecewise]]:
        """Split the rows by cell.

        Also return the features, narrowed by the cuts across one axis.
        """
        cases, features = self.cases, list(features)
        places = np.full(len(cases), partition.root) if places is None else cases.rows(places)
        while (inner := (places := np.broadcast_to(places, len(cases))) >= 0).any():
            normals, offsets = (
                partition.normals[places.clip(0)].T,
                partition.offsets[places.clip(0)],
            )
            models = [cases.now(each).model for each in features]
            # A float of a rule may stand for its shortest decimal, which is within its rounding.
            plane = cases.basis.combination([*normals, -offsets], [*models, constant(np.ones(1))])
            sums = (iv.mul(iv.point(k), x.around) for k, x in zip(normals, features, strict=True))
            height = enclosed(plane, _heights(sums, offsets))
            if (curves := partition.curves) and (curved := inner & ~normals.any(0)).any():
                tests = np.where(curved, places, places[curved.argmax()])
                terms = Monomials(cases, curves.centres[tests], curves.radii[tests], features)
                curve = terms.polynomial(curves.powers, curves.coefficients[tests].T)
                height = cases.select(curved, cases.apply("sub", curve, near(offsets)), height)
            known = _exact_heights(list(map(cases.now, features)), normals, offsets)
            low, high = (np.where(np.isnan(known), end, known) for end in height.around)
            undecided = inner & (low <= 0) & (high > 0)
            above = cases.split([~inner | (low <= 0), inner & (high > 0)])
            places, normals, offsets, undecided = map(
                cases.rows, (places, normals, offsets, undecided)
            )
            if undecided.any():
                cases.require(height, (2 * above - 1) * undecided)
                for axis, normal in enumerate(normals):
                    if (
                        alone := undecided
                        & (np.abs(normal) == 1)
                        & (np.count_nonzero(normals, 0) == 1)
                    ).any():
                        side, edge = (2 * above - 1) * normal * alone, offsets * normal
                        ends = np.where(side > 0, edge, -np.inf), np.where(side < 0, edge, np.inf)
                        features[axis] = cases.narrowed(features[axis], iv.outward(*ends))
            places = np.where(places >= 0, partition.branches[places.clip(0), above], places)
        return -1 - places, features

    def _components(
        self, rule: Rule, cells: Ints, terms: Monomials
    ) -> Iterator[tuple[Piecewise, list[Piecewise]]]:
        cases, cells = self.cases, self.cases.rows(cells)
        counts, coefficients = rule.counts[cells], rule.coefficients
        if not len(coefficients):
            coefficients = np.zeros((1, *coefficients.shape[1:]))
        slots = [
            (rule.starts[cells] + np.minimum(k, counts - 1)).clip(0)
            for k in range(counts.max(initial=1))
        ]
        actions = [
            [terms.polynomial(rule.powers, x) for x in coefficients[which].transpose(2, 1, 0)]
            for which in slots
        ]
        if len(slots) == 1:
            return zip([self.one], actions, strict=True)
        present = [
            decimals(np.where(k < np.maximum(counts, 1), 1.0, 0.0)) for k in range(len(slots))
        ]
        weights = present
        if rule.chances is not None:
            given = [terms.polynomial(rule.powers, rule.chances[which].T) for which in slots]
            weights = [
                cases.apply("mul", there, cases.apply("max", x, self.zero))
                for there, x in zip(present, given, strict=True)
            ]
            some = cases.apply("compare", reduce(partial(cases.apply, "add"), weights), self.zero)
            weights = [
                cases.apply("where", some, *pair) for pair in zip(weights, present, strict=True)
            ]
        total = reduce(partial(cases.apply, "add"), weights)
        return zip([cases.apply("div", weight, total) for weight in weights], actions, strict=True)


def listed(values: Sequence[float], positions: Ints) -> Piecewise:
    """Some of a discrete variable's values. A fraction such as 1/3 is only known to a rounding."""
    found = decimals(np.array(values, np.float64)[positions])
    if (inexact := np.array([isinstance(value, Exact) for value in values])).any():
        around = near(np.array(values, np.float64)[positions]).around
        return within(
            iv.select(inexact[positions], around, found.around),
            np.where(inexact[positions], np.nan, found.model.terms[0]),
        )
    return found


def _exact_heights(features: Sequence[Piecewise], normals: Floats, offsets: Floats) -> Floats:
    """The sign of each test that compares one exact decimal with its offset, and else NaN.

    Floats are in the same order as their shortest decimals.
    """
    found = np.full(len(offsets), np.nan)
    for normal, feature in zip(normals, features, strict=True):
        if feature.decimal is not None:
            alone = (np.abs(normal) == 1) & (np.count_nonzero(normals, 0) == 1)
            found = np.where(alone, np.sign(normal * feature.decimal - offsets), found)
    return found


def _heights(terms: Iterator[Interval], offsets: Floats) -> Interval:
    total = reduce(iv.add, terms, iv.ZERO)
    return iv.sub(iv.outward(*total), iv.outward(offsets, offsets))
