"""A payoff as an *outer* function of *features*, each of which reads only one action.

In ``sum(v * x/(x + y))`` the features are the quotients, and the outer function is a weighted sum.
In ``at_least(270, votes, p)`` they are the chances. Every action is a feature too.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mixnash.certify.evaluation import Evaluator
from mixnash.certify.plays import Plays
from mixnash.core.arrays import Floats
from mixnash.expression import interval as iv
from mixnash.expression.interval import Interval
from mixnash.expression.schedule import Batches, is_linear
from mixnash.expression.singularities import finite_forms
from mixnash.expression.tape import Tape

CALL = 1500
"""The overhead of one NumPy call, as the number of array elements that take as long."""


def features_of(tape: Tape, root: int, own: range) -> list[list[int]]:
    """The features of each action. The first is the action itself."""
    variables, found = frozenset(own), [[tape.variable(variable)] for variable in own]
    waiting, seen = [root], {root}
    while waiting:
        op, args, _, _ = tape.nodes[place := waiting.pop()]
        read = tape.reads[place] & variables
        if len(read) > 1 or is_linear(op, [tape.depends(arg, variables) for arg in args]):
            waiting += set(args) - seen
            seen.update(args)
        elif read and args:
            found[min(read) - own.start].append(place)
    return found


def enclosed_inputs(schedule: Batches, evaluator: Evaluator) -> list[list[Any]]:
    """The schedule's inputs for each of the rivals' plays, bound to its batches."""
    return schedule.bound_to(inputs_of(schedule.inputs, evaluator))


def inputs_of(places: Sequence[int], evaluator: Evaluator) -> Mapping[int, Interval]:
    values = evaluator.enclose(evaluator.tape.steps(places), {}, places)
    return {place: evaluator.finite(place, values[place]) for place in places}


def total(terms: Interval, axis: int) -> Interval:
    """Enclose the sums along an axis."""
    share = terms.lo.shape[axis] * iv.ULP
    lo, hi = (end.sum(axis) + way * share * np.abs(end).sum(axis) for way, end in _ways(terms))
    return Interval(np.fmax(lo, -np.inf), np.fmin(hi, np.inf))


class Features:
    """Encloses features, and weighted sums of them for each action.

    An array of actions is (actions, points), and one of features is (features, points, plays).
    """

    def __init__(self, tape: Tape, features: Sequence[Sequence[int]], own: range, rivals: Plays):
        self.places = [place for each in features for place in each]
        self.owners = np.repeat(np.arange(len(own)), list(map(len, features)))
        """The action that each feature reads."""
        self.firsts = np.flatnonzero(np.diff(self.owners, prepend=-1))
        self._most = max(map(len, features))
        goals = finite_forms(tape, self.places, own)
        self.schedule = Batches(tape, goals, list(map(tape.variable, own)), own)
        self.work, self.plays = 0.0, len(rivals.weights)
        self._rows = self.schedule.rows(goals)
        if self.schedule.is_known:
            self._fixed = enclosed_inputs(self.schedule, Evaluator(tape, rivals.columns))
        slack = (rivals.weight_error + iv.ULP) * rivals.weights + iv.TINY
        is_certain = self.plays == 1 and not rivals.weight_error
        self.chances = Interval(
            *(rivals.weights + way * slack * (not is_certain) for way in (-1, 1))
        )

    def at(self, actions: Interval, *, derive: bool = False) -> tuple[Interval, Interval]:
        """Enclose the features over some stretches and, with ``derive``, their slopes."""
        schedule, shape = self.schedule, (*actions.lo.shape, self.plays)
        self.work += (1 + derive) * (
            schedule.size * shape[1] * shape[2] + CALL * (len(schedule.batches) + 2)
        )
        leaves = Interval(*(np.broadcast_to(end[..., None], shape) for end in actions))
        seeds = iv.point(np.ones(shape)) if derive else None
        values, slopes = schedule.enclosures(leaves, self._fixed, seeds)
        return self._picked(values), self._picked(slopes) if derive else iv.ZERO

    def by_action(self, weights: Interval, features: Interval) -> Interval:
        """Enclose the sum of the weighted features of each action, over all the plays."""
        self.work += 2 * features.lo.size
        terms = total(iv.mul(weights, features), -1)
        lo, hi = (
            self.added(end) + way * self._most * iv.ULP * self.added(np.abs(end))
            for way, end in _ways(terms)
        )
        return Interval(np.fmax(lo, -np.inf), np.fmin(hi, np.inf))

    def added(self, numbers: Floats) -> Floats:
        """For each action, the sum of some numbers that belong to its features."""
        sums: Floats = np.add.reduceat(numbers, self.firsts)
        return sums

    def _picked(self, table: Interval) -> Interval:
        return Interval(table.lo[self._rows], table.hi[self._rows])


def _ways(ends: Interval) -> list[tuple[int, Floats]]:
    return [(-1, ends.lo), (1, ends.hi)]
