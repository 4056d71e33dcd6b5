"""How the proof for private information follows moves that are clipped to ends that vary.

| The move | What the proof does |
| --- | --- |
| The deviator's, and no rival sees it | Cuts the *share* of the way from end to end into cells |
| A rival's, whose ends take finitely many values | Adds those values to the moves that are made |
| A rival's, which no other rival sees | Puts the clip into every formula that reads the move |

In the last case the deviator is told what the rule asked for. They know the ends too, so they can
work out the move itself, and earn no less.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from fractions import Fraction
from functools import partial
from itertools import product

import numpy as np

from mixnash.core.arrays import Ints
from mixnash.core.rationals import exact
from mixnash.core.rule import Rule
from mixnash.expression.lists import substituted
from mixnash.expression.operations import fold
from mixnash.model.script import Move
from mixnash.reductions.stages.information import Information

MOST_CASES = 4096
"""Ends are worked out in fractions for at most this many histories."""


class Clips:
    """The forms of all moves, when the variables ``own`` are a deviator's."""

    def __init__(self, info: Information, book: Sequence[Rule], own: Collection[int]):
        self.info, self.tape, self.own = info, info.timeline.tape, own
        self.values = {
            v: list(map(exact, q.values)) for v, q in info.quantities.items() if q.values
        }
        """For each variable that takes finitely many values, those values."""
        self.formulas: dict[int, int] = {}
        """The moves whose variable is a share or what a rule asks for, each with its true value."""
        self.ends: dict[int, list[Fraction]] = {}
        """The values of a move's ends, if they are finitely many, and of a rival's move itself."""
        self.places: dict[int, list[Ints]] = {}
        """The places of the low end and of the high one among those, after each history."""
        for variable, move in info.moves.items():
            if variable in info.settled:
                self.values[variable] = [exact(move.lowest)]
            elif not move.values:
                if variable not in own:
                    self.values[variable] = list(map(exact, info.played(book, move)))
                if info.varies(move):
                    self._follow(move)

    def read(self, root: int) -> int:
        """A formula of the timeline, in the variables of the proof."""
        return substituted(self.tape, root, self.formulas) if self.formulas else root

    def _follow(self, move: Move) -> None:
        info, apply, variable = self.info, self.tape.apply, move.variable
        low, high, itself = self.read(move.low), self.read(move.high), self.tape.variable(variable)
        reads = self.tape.reads[low] | self.tape.reads[high]
        if (
            ends := self._exact([low, high], [v for v in info.variables if v in reads])
        ) is not None:
            values = {*ends[0], *ends[1], *self.values.get(variable, ())}
            self.ends[variable] = sorted(values)
            if variable not in self.own:
                self.values[variable] = self.ends[variable]
            shape = [len(self.values[v]) if v in reads else 1 for v in info.variables]
            places = {x: k for k, x in enumerate(self.ends[variable])}
            self.places[variable] = [np.reshape([places[x] for x in e], shape) for e in ends]
            return
        watchers = [turn for turn in info.turns if variable in turn.known]
        if any(turn.moves[0].variable not in self.own for turn in watchers):
            return
        if variable in self.own:
            if not any(variable in pair for pair in info.contested):
                self.formulas[variable] = apply(
                    "add", low, apply("mul", itself, apply("sub", high, low))
                )
        elif all(reads <= turn.known for turn in watchers):
            self.formulas[variable] = apply("min", apply("max", itself, low), high)

    def _exact(self, roots: list[int], reads: list[int]) -> list[list[Fraction]] | None:
        """The roots' values for each combination of what they read, if all are fractions."""
        if not all(v in self.values for v in reads):
            return None
        if math.prod(len(self.values[v]) for v in reads) > MOST_CASES:
            return None
        cases = [
            dict(zip(reads, x, strict=True)) for x in product(*map(self.values.__getitem__, reads))
        ]
        found = [list(map(partial(self._value, root), cases)) for root in roots]
        known = [[x for x in each if x is not None] for each in found]
        return known if known == found else None

    def _value(self, root: int, play: Mapping[int, Fraction]) -> Fraction | None:
        found: dict[int, Fraction | None] = {}
        for place, (op, args, number, fraction), _ in self.tape.steps([root]):
            known = [x for arg in args if (x := found[arg]) is not None]
            if not args:
                found[place] = play[int(number)] if op == "variable" else fraction
            elif op == "where" and found[args[0]] is not None:
                found[place] = found[args[1] if found[args[0]] else args[2]]
            else:
                found[place] = fold(op, *known) if len(known) == len(args) else None
        return found[root]
