"""Enclosing a formula at single points, with exact arithmetic where intervals do not suffice."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from mixnash.certify.algebra import Algebra, Real
from mixnash.certify.plays import Column
from mixnash.core.arrays import Bools, distinct
from mixnash.core.overdue import poll
from mixnash.core.rationals import exact
from mixnash.expression import interval as iv
from mixnash.expression.enclosure import enclose
from mixnash.expression.interval import Interval
from mixnash.expression.tape import Split, Step, Tape

MOST_TIES = 100_000
"""The most points at which one comparison is decided exactly (some seconds). Others stay open."""

MOST_SHARPENED = 5000
"""The same limit for any other node, where an exact value only tightens an interval."""

BLURRED = 1e-13
"""An enclosure that is wider than this share of its value has lost three digits."""


class Evaluator:
    """Evaluates the nodes of a tape for all combinations of some columns."""

    def __init__(self, tape: Tape, columns: Mapping[int, Column]):
        self.tape, self.columns, self.algebra = tape, dict(columns), Algebra(tape)
        self._steps: dict[int, list[Step]] = {}
        self._known: dict[tuple[int, ...], Interval] = {}
        self._spent: Counter[int] = Counter()

    def inputs(self, formula: Split, sharp: Collection[int]) -> dict[int, Interval]:
        """Enclose the inputs of a formula, computing exactly any that intervals leave unbounded."""
        values = self.enclose(formula.preparation, {}, sharp)
        return {place: self.finite(place, value) for place, value in values.items()}

    def enclose(
        self, steps: Sequence[Step], inputs: Mapping[int, Interval], sharp: Collection[int] = ()
    ) -> dict[int, Interval]:
        """Return enclosures of the steps' goals, by node.

        An undecided comparison is computed exactly. So is a ``sensitive`` node, or one in
        ``sharp``, whose enclosure holds a whole number such as 0.
        """
        nodes, whole = self.tape.nodes, self.tape.whole
        delicate = sensitive(self.tape, steps).union(sharp)

        def narrow(place: int, value: Interval) -> Interval:
            if nodes[place].op == "compare":
                lo, hi = self._sharpened(place, value, value.lo < value.hi, MOST_TIES)
                return Interval(lo, lo if np.array_equal(lo, hi) else hi)
            if place in delicate and place not in whole:
                near = (np.floor(value.hi) >= value.lo) & (value.lo < value.hi)
                return self._sharpened(place, value, near & (value.hi - value.lo < np.inf))
            return value

        read = [int(node.value) for _, node, _ in steps if node.op == "variable"]
        box = {variable: self.columns[variable].enclosure() for variable in read}
        return enclose(self.tape, steps, box, inputs, narrow=narrow)[0]

    def finite(self, place: int, value: Interval) -> Interval:
        """Return a node's enclosure, recomputed exactly wherever it is unbounded."""
        return self._sharpened(place, value, value.hi - value.lo == np.inf)

    def sharp(self, place: int, value: Interval) -> Interval:
        """Return a node's enclosure, recomputed exactly wherever cancellation has cost digits."""
        blurred = value.hi - value.lo > BLURRED * iv.absolute(value).lo
        return self._sharpened(place, value, blurred)

    def exactly(self, place: int, which: Mapping[int, int]) -> Real:
        """Return a node's exact value when each variable v has its value number ``which[v]``."""
        poll()
        if place not in self._steps:
            self._steps[place] = self.tape.steps([place])
        values: dict[int, Real] = {}
        for here, (op, args, number, fraction), _ in self._steps[place]:
            if op == "variable":
                values[here] = exact(self.columns[int(number)].numbers[which[int(number)]])
            elif fraction is not None:
                values[here] = fraction
            else:
                values[here] = self.algebra.apply(op, *(values[arg] for arg in args))
        return values[place]

    def _sharpened(
        self, place: int, value: Interval, doubtful: Bools, most: int = MOST_SHARPENED
    ) -> Interval:
        if self._spent[place] > most or not doubtful.any():
            return value
        read = sorted(self.tape.reads[place])
        which: list[Any] = [self.columns[variable].which for variable in read]
        doubtful, lo, hi, *which = np.broadcast_arrays(doubtful, *value, *which)
        which = [each[doubtful] for each in which]
        firsts, index = distinct(which, int(doubtful.sum()))
        keys = [(place, *(int(each[first]) for each in which)) for first in firsts[: most + 1]]
        self._spent[place] += sum(key not in self._known for key in keys)
        if self._spent[place] > most:
            return value
        for key in keys:
            if key not in self._known:
                real = self.exactly(place, dict(zip(read, key[1:], strict=True)))
                self._known[key] = self.algebra.enclosure(real)
        found = Interval(*np.array([self._known[key] for key in keys])[index].T)
        if place in self.tape.whole:
            found = iv.intersection(found, Interval(lo[doubtful], hi[doubtful]))
            found = Interval(np.ceil(found.lo), np.floor(found.hi))
        lo, hi = lo.copy(), hi.copy()
        lo[doubtful], hi[doubtful] = found
        return Interval(lo, hi)


def sensitive(tape: Tape, steps: Sequence[Step]) -> set[int]:
    """Return the nodes whose last digit may matter: radicands, divisors and exponents."""
    found: set[int] = set()
    for _, (op, args, _, _), _ in steps:
        if op in ("sqrt", "log", "log10") or (op == "pow" and args[1] not in tape.whole):
            found.update(args)
        elif op == "div":
            found.add(args[1])
    return found
