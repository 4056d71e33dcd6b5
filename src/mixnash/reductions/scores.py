"""A game of several actions along a few lines, as a game in which each player picks one number.

In a scoring auction each firm chooses a quality and a price, and the higher score wins. Hold the
quality fixed, and the price moves along a *line* on which the score is the only choice. A *path*
lays a player's lines end to end. A place on it is a score plus a multiple of one common length, so
the jumps of all states lie on the same diagonals.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from mixnash.core.arrays import Floats, Ints
from mixnash.core.mixture import Mixture, Profile
from mixnash.core.rationals import exact
from mixnash.expression.floats import compute
from mixnash.expression.linear import LinearForms
from mixnash.expression.lists import substituted
from mixnash.expression.tape import Tape
from mixnash.model.builder import Builder, Lead
from mixnash.model.formulas import Formulas
from mixnash.model.model import Model
from mixnash.model.roster import Roster

DIGITS = 12
"""Actions keep this many digits of their intervals, so that equal scores stay equal."""

Bases = list[list[Floats]]
"""For each table and state, one action on each line, (lines, actions)."""


class Score(NamedTuple):
    """The action in column ``axis``, plus the node ``shift`` in the other actions and the types."""

    axis: int
    shift: int


def score_of(tape: Tape, root: int, model: Model, table: int) -> Score | None:
    """The first comparison with a rival in which a real action stands as a term of its own."""
    own, forms, space = model.roster.variables(table), LinearForms(tape), model.spaces[table]
    for place, node, _ in () if space.integer else tape.steps([root]):
        if node.op != "compare" or tape.reads[place] <= set(own):
            continue
        form = {x: k for x, k in forms.difference(*node.args).items() if tape.depends(x, own)}
        is_apart = all(tape.reads[term] <= set(own) for term in form)
        for axis in np.flatnonzero(space.lower < space.upper)[::-1].tolist() if is_apart else ():
            bare = tape.variable(own[axis])
            if [term for term in form if own[axis] in tape.reads[term]] == [bare]:
                return Score(
                    axis, forms.node({x: k / form[bare] for x, k in form.items() if x != bare})
                )
    return None


class ScorePaths:
    def __init__(self, model: Model, formulas: Formulas, scores: Sequence[Score], bases: Bases):
        self.model, self.formulas, self.scores = model, formulas, scores
        self.bases = [
            [np.resize(_rounded(x, s.upper - s.lower), (max(map(len, own)), len(s))) for x in own]
            for own, s in zip(bases, model.spaces, strict=True)
        ]
        self.shifts = [
            np.array([self.shift(table, *each) for each in enumerate(own)])
            for table, own in enumerate(self.bases)
        ]
        """For each table, (states, lines)."""
        ends = np.array(
            [
                [space.lower[axis] + shifts.min(), space.upper[axis] + shifts.max()]
                for space, (axis, _), shifts in zip(model.spaces, scores, self.shifts, strict=True)
            ]
        )
        self.length = float(f"{np.ptp(ends, axis=1).max():.{DIGITS}g}")
        self.borders = [
            _rounded(start + self.length * np.arange(shifts.shape[1] + 1), self.length)
            for start, shifts in zip(ends[:, 0], self.shifts, strict=True)
        ]
        """For each table, the places at which its lines begin, and at which the last one ends."""

    def payoffs(self, roster: Roster, fine: float) -> Formulas:
        """The payoffs in the variables of ``roster``, in which each player's one action is a place.

        A player pays the ``fine`` for a place whose score is out of its line's reach.
        """
        builder, old = Builder(tape := self.formulas.tape.copy()), self.model.roster
        forms, free, held, fines = LinearForms(tape), dict[int, int](), dict[int, int](), []
        for table, (axis, _) in enumerate(self.scores):
            ends = [tape.constant(end[axis]) for end in self.model.spaces[table].exact_ends()]
            for before, after in (old.typical, roster.typical), (old.variables, roster.variables):
                values = self._actions(builder, table, list(map(tape.variable, after(table))))
                free |= zip(before(table), values, strict=True)
                values[axis] = builder.call("clip", [asked := values[axis], *ends])
                held |= zip(before(table), values, strict=True)
            is_out = builder.either(
                builder.greater(ends[0], asked), builder.greater(asked, ends[1])
            )
            fines.append(tape.apply("mul", is_out, tape.constant(exact(fine))))

        def cancelled(place: int) -> int:
            is_sum = tape.nodes[place].op in ("add", "sub")
            return forms.node(forms.of(place)) if is_sum else place

        def compared(node: int) -> int:
            return tape.rewrite(substituted(tape, node, free), cancelled)

        copies = {tape.variable(variable): node for variable, node in held.items()}
        for place, (op, args, _, _), _ in tape.steps(self.formulas.roots, copies):
            inner = map(compared if op == "compare" else copies.__getitem__, args)
            copies[place] = tape.apply(op, *inner) if args else place
        pairs = zip(self.formulas.roots, fines, strict=True)
        roots = tuple(tape.apply("sub", copies[root], own) for root, own in pairs)
        leads = {
            copies[x]: _lead(y, compared) for x, y in self.formulas.leads.items() if x in copies
        }
        return Formulas(tape, roots, roots, leads)

    def lifted(self, profile: Profile) -> Profile:
        """Strategies over places, as strategies of the game itself."""
        return tuple(
            tuple(self._mixture(table, state, mixture) for state, mixture in enumerate(own))
            for table, own in enumerate(profile)
        )

    def used(self, profile: Profile, least: float) -> Bases:
        """The bases of the lines on which strategies over places put more than a chance."""
        found = [list(own) for own in self.bases]
        for table, own in enumerate(profile):
            for state, m in enumerate(own):
                lines = self._lines(table, (m.points + m.far_ends)[:, 0] / 2)
                kept = np.flatnonzero(np.bincount(lines, m.weights) > least)
                found[table][state] = np.unique(found[table][state][kept], axis=0)
        return found

    def shift(self, table: int, state: int, actions: Floats) -> Floats:
        """What the score of each action has beyond the number on its axis."""
        node, types = self.scores[table].shift, self.model.types[table][state]
        values = dict(zip(self.model.roster.variables(table), [*actions.T, *types], strict=True))
        return np.zeros(len(actions)) + compute(self.formulas.tape.steps([node]), values)[node]

    def _lines(self, table: int, places: Floats) -> Ints:
        return np.searchsorted(self.borders[table][1:-1], places)

    def _mixture(self, table: int, state: int, mixture: Mixture) -> Mixture:
        space, axis = self.model.spaces[table], self.scores[table].axis
        shifts = self.shifts[table][state] + self.borders[table][:-1] - self.borders[table][0]
        borders, parts = self.borders[table], []
        rows = zip(mixture.weights, mixture.points, mixture.far_ends, strict=True)
        for weight, (low,), (high,) in rows:
            marks = np.r_[low, borders[(low < borders) & (borders < high)], high]
            places = np.array([marks[:-1], marks[1:]])
            lines = self._lines(table, places.mean(0))
            actions = np.array([self.bases[table][state][lines]] * 2)
            actions[..., axis] = _rounded(places - shifts[lines], self.length)
            shares = np.diff(marks) / (high - low) if low < high else [1.0]
            parts.append((weight, Mixture(shares, *actions.clip(space.lower, space.upper))))
        return Mixture.blend(parts)

    def _actions(self, builder: Builder, table: int, given: list[int]) -> list[int]:
        """The nodes of a table's actions and types, from the nodes of its place and types."""
        tape, (place, *types), (axis, shift) = builder.tape, given, self.scores[table]
        borders = list(map(exact, self.borders[table][:-1].tolist()))
        is_past = [builder.greater(place, tape.constant(border)) for border in borders[1:]]
        is_other = [
            reduce(builder.either, map(builder.unequal, types, map(tape.constant, map(exact, x))))
            for x in self.model.type_values[table][:-1]
        ]

        def chosen(tests: list[int], values: Sequence[int]) -> int:
            """The value after the last of the first few tests that all hold."""
            if len(set(values)) == 1:
                return values[0]
            return builder.choice(tests[0], chosen(tests[1:], values[1:]), values[0])

        found = [
            chosen(
                is_other, [chosen(is_past, [tape.constant(exact(x)) for x in y]) for y in column]
            )
            for column in np.moveaxis(np.array(self.bases[table]), 2, 0).tolist()
        ]
        known = dict(zip(self.model.roster.variables(table), found + types, strict=True))
        step = chosen(is_past, [tape.constant(border - borders[0]) for border in borders])
        score = place if len(borders) == 1 else tape.apply("sub", place, step)
        found[axis] = tape.apply("sub", score, substituted(tape, shift, known))
        return found + types


def _lead(lead: Lead, changed: Callable[[int], int]) -> Lead:
    lists = tuple((group, changed(entry)) for group, entry in lead.lists)
    return Lead(lead.way, tuple(map(changed, lead.numbers)), lists)


def _rounded(numbers: Floats, sizes: Any) -> Floats:
    units = 10.0 ** (DIGITS - np.ceil(np.log10(np.where(sizes > 0, sizes, 1))))
    return np.asarray(np.rint(numbers * units) / units)
