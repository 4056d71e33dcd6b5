"""Who knows what in a game in stages with private information, and sums over its plays.

Every type and every move is an axis of an array. The chance of a play is a product of small arrays,
one for each type and each turn, so a mean is a contraction and the whole tree is never written out.
"""

import math
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from mixnash.core.arrays import Bools, Floats, Ints
from mixnash.core.errors import MixnashError
from mixnash.core.prior import Prior
from mixnash.core.rationals import exact, standing_for
from mixnash.core.rule import Rule
from mixnash.expression.tape import Tape
from mixnash.model.distributions import DrawKeys
from mixnash.model.laws import Law, Laws
from mixnash.model.model import Model
from mixnash.model.script import Move
from mixnash.model.urn import Urn
from mixnash.reductions.stages.timeline import Timeline, Turn

MOST_VARIABLES = 16
"""The most types and moves in all. NumPy contracts 52 axes, and a proof needs up to three each."""

MOST_ENTRIES = 2**23
"""The most numbers in one array, which keeps a solve under a gigabyte."""


class TooManyHistories(MixnashError):
    """An array would be too large. A caller that can make do with a coarser one catches this."""

    def __init__(
        self,
        message: str = "stages: there are more histories than can be held; give fewer types, "
        "actions or values, or let the players see less",
    ):
        super().__init__(message)


class Factor(NamedTuple):
    """An array whose last axes are the variables. ``labels`` names any axes before those."""

    array: Floats
    labels: tuple[Hashable, ...] = ()


class Link(NamedTuple):
    """A draw that reads earlier ones."""

    law: Law
    parents: dict[int, int]
    """The timeline's variable for each that the law reads."""

    def read(self, play: Mapping[int, Floats]) -> dict[int, Floats]:
        return {typed: play[variable] for typed, variable in self.parents.items()}


def is_listed(turn: Turn, rule: Rule) -> bool:
    """Whether a rule's cells are boxes, each with a list of fixed moves that exist."""
    normals, moves = np.abs(rule.partition.normals), rule.coefficients[:, 0].T
    return bool(
        rule.ends is None
        and rule.counts.all()
        and not rule.coefficients[:, 1:].any()
        and np.isin(normals, (0, 1)).all()
        and (normals.sum(1) == 1).all()
        and all(
            np.isin(asked, move.values).all()
            for move, asked in zip(turn.moves, moves, strict=True)
            if move.values
        )
    )


class Information:
    """The turns of a timeline in one list. A *book* has a rule for each of them."""

    def __init__(
        self, timeline: Timeline, model: Model, priors: Mapping[str, Prior], laws: Laws | None
    ):
        self.timeline, self.model, self.quantities = timeline, model, timeline.quantities
        self.turns = [turn for stage in timeline.stages for turn in stage.turns]
        self.moves = {move.variable: move for turn in self.turns for move in turn.moves}
        self.variables = [*sorted(self.quantities.keys() - self.moves.keys()), *self.moves]
        self.conditions = [
            [each for each in stage.conditions if position in each.turns]
            for stage in timeline.stages
            for position in range(len(stage.turns))
        ]
        """For each turn, the constraints that have not become ends."""
        self.types: dict[int, DrawKeys] = {}
        """Chance and the types, in the order of their draws. A linked one has only its range."""
        self.priors: dict[int, Prior] = {}
        """The continuous draws that read no other."""
        self.links: dict[int, Link] = {}
        """The draws that read earlier ones."""
        self.urn = Urn(laws.tape if laws else Tape())
        owners = [(model.chance, dict(timeline.chance))]
        for mover in timeline.movers:
            own = zip(model.roster.variables(mover.table), mover.variables, strict=True)
            owners.append((model.keys[mover.table].types, {**timeline.chance, **dict(own)}))
        for kinds, variables in owners:
            for typed, variable in variables.items():
                if (name := model.name_of(typed)) in kinds:
                    self.types[variable] = kinds[name]
                    self.priors |= {variable: priors[name]} if name in priors else {}
                    if laws and (law := laws.by_variable[typed]).is_linked:
                        self.links[variable] = Link(law, {v: variables[v] for v in law.parents})
        self.linked = set(self.links).union(*(x.parents.values() for x in self.links.values()))
        """The draws that are not independent of all others."""
        self.crowds = {
            table
            for table, count in enumerate(model.roster.counts)
            if count > sum(mover.table == table for mover in timeline.movers)
        }
        """The tables for which representatives stand. See crowds.py."""
        self.copies: dict[int, int] = {}
        """For each turn of a second representative, the first one's turn, whose rule it uses."""
        self.originals: dict[int, int] = {}
        """The same for the variables."""
        for k, (first, second) in enumerate(pairwise(timeline.movers)):
            if first.table == second.table and first.table in self.crowds:
                self.copies |= zip(self.own(k + 1), self.own(k), strict=True)
                self.originals |= zip(second.variables, first.variables, strict=True)
        self._check()

    def _check(self) -> None:
        if len(self.variables) > MOST_VARIABLES:
            raise MixnashError(
                f"stages: a game with private information is limited to {MOST_VARIABLES} types, "
                f"chance variables and actions in all, and this has {len(self.variables)}; "
                "give fewer"
            )

    @cached_property
    def contested(self) -> set[tuple[int, int]]:
        """Pairs of a real move and a later one that a payoff compares, as it may two prices."""
        tape, real = self.timeline.tape, set(filter(self.is_real, self.moves))
        steps = tape.steps([mover.payoff for mover in self.timeline.movers])
        compared = [tape.reads[place] & real for place, node, _ in steps if node.op == "compare"]
        return {
            (seen, move.variable)
            for turn in self.turns
            for move in turn.moves
            for seen in turn.known
            if any({seen, move.variable} <= each for each in compared)
        }

    def comparisons(self, roots: Sequence[int]) -> Iterator[tuple[int, list[int | Fraction]]]:
        """The comparisons whose two sides are each a variable or a constant."""
        tape = self.timeline.tape
        for place, node, _ in tape.steps(roots):
            sides = [tape.nodes[arg] for arg in node.args]
            if node.op == "compare" and all(s.op in ("variable", "constant") for s in sides):
                yield place, [int(s.value) if s.fraction is None else s.fraction for s in sides]

    def breaks(self, variable: int) -> list[float]:
        """The decimals with which a payoff or a ``when`` compares a variable, as in ``bet > 0``."""
        roots = [move.when for move in self.moves.values() if move.when is not None]
        roots += [mover.payoff for mover in self.timeline.movers]
        levels = {
            level
            for _, sides in self.comparisons(roots)
            for side, level in (sides, sides[::-1])
            if isinstance(side, int) and side == variable and isinstance(level, Fraction)
        }
        low, high = self.quantities[variable][2:4]
        return sorted(
            float(x) for x in levels if exact(low) <= x <= exact(high) and exact(float(x)) == x
        )

    def is_real(self, variable: int) -> bool:
        return not self.quantities[variable].values

    def ends(self, move: Move) -> tuple[int, int]:
        """The nodes of a real move's ends, where it is made."""
        node = self.timeline.tape.nodes[move.high]
        is_wrapped = node.op == "where" and node.args[0::2] == (move.when, move.low)
        return move.low, node.args[1] if is_wrapped else move.high

    def varies(self, move: Move) -> bool:
        """Whether a move that is made may be clipped to less than its whole range."""
        numbers = list(map(self.timeline.tape.number, self.ends(move)))
        return not move.values and numbers != [exact(move.lowest), exact(move.highest)]

    @cached_property
    def settled(self) -> set[int]:
        """The moves for which an equality leaves no choice, and which no formula or rule reads."""
        roots = [mover.payoff for mover in self.timeline.movers]
        roots += [end for move in self.moves.values() for end in (move.low, move.high)]
        roots += [each.excess for own in self.conditions for each in own]
        read = set[int]().union(
            *(self.timeline.tape.reads[root] for root in roots), *(t.known for t in self.turns)
        )
        return {v for v, m in self.moves.items() if m.low == m.high and not m.values} - read

    def reads(self, turn: Turn) -> list[int]:
        """The variables that a turn's rule reads, in order."""
        return [variable for variable in self.variables if variable in turn.known]

    def names(self, turn: Turn) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """The ``reads`` and the ``actions`` of a turn's rule."""
        reads = tuple(self.quantities[variable].name for variable in self.reads(turn))
        return reads, tuple(move.name for move in turn.moves)

    def own(self, mover: int) -> list[int]:
        """The numbers of a mover's turns."""
        return [number for number, turn in enumerate(self.turns) if turn.mover == mover]

    def of_table(self, table: int) -> list[int]:
        """The numbers of a table's turns, in the order of its rules."""
        movers = self.timeline.movers
        numbers = (k for k, turn in enumerate(self.turns) if movers[turn.mover].table == table)
        return [number for number in numbers if number not in self.copies]

    def mirrored(self, policies: Sequence[Floats]) -> list[Floats]:
        """The same policies, but a second representative plays as the first does."""
        found = list(policies)
        for number, original in self.copies.items():
            found[number] = found[original]
            for pair in self.originals.items():
                found[number] = found[number].swapaxes(*self.axes(pair))
        return found

    def scope(self, turn: Turn) -> list[int]:
        """What a mover knows once the turn is over."""
        return [*self.reads(turn), *(move.variable for move in turn.moves)]

    def axes(self, variables: Iterable[int]) -> tuple[int, ...]:
        """The variables' axes. They count from the end, so that others can stand in front."""
        return tuple(self.variables.index(v) - len(self.variables) for v in variables)

    def chosen(self, turn: Turn) -> tuple[int, ...]:
        return self.axes(move.variable for move in turn.moves)

    def along(self, variable: int, values: Any) -> Any:
        """An array with these values along a variable's axis."""
        return np.reshape(values, [-1 if v == variable else 1 for v in self.variables])

    def knots(self, book: Sequence[Rule], variable: int) -> list[float]:
        """Where the rules that read a variable pass from one cell to the next."""
        found: set[float] = set()
        for turn, rule in zip(self.turns, book, strict=True):
            if variable in turn.known:
                normals = rule.partition.normals[:, self.reads(turn).index(variable)]
                found.update((rule.partition.offsets * normals)[normals != 0].tolist())
        return sorted(found)

    def played(self, book: Sequence[Rule], move: Move) -> list[float]:
        """The values that a move may take under its rule, in rising order, from its lowest."""
        if move.values:
            return list(move.values)
        turn, rule = next(p for p in zip(self.turns, book, strict=True) if move in p[0].moves)
        asked = np.unique(rule.coefficients[:, 0, turn.moves.index(move)]).tolist()
        low, high = exact(move.lowest), exact(move.highest)
        return list(
            map(standing_for, sorted({low, *(min(max(exact(x), low), high) for x in asked)}))
        )

    def scattered(
        self, turn: Turn, chances: Floats, places: Sequence[Ints], shape: Sequence[int]
    ) -> Floats:
        """Add up the chances of a rule's components, the first axis, at their moves' places."""
        if math.prod(shape) > MOST_ENTRIES:
            raise TooManyHistories
        found, index = np.zeros(shape), list[Any](np.indices(chances.shape[1:], sparse=True))
        for axis, place in zip(self.chosen(turn), places, strict=True):
            index[axis] = place
        np.add.at(found, tuple(index), chances)
        return found

    def contract(
        self, factors: Iterable[Factor], kept: Iterable[int], labels: Sequence[Hashable] = ()
    ) -> Floats:
        """Multiply the factors, and sum over all but the ``kept`` variables and the ``labels``."""
        numbers, sizes, operands = dict[Hashable, int](), dict[Hashable, int](), list[Any]()
        for array, front in [*factors] or [Factor(np.ones(()))]:
            named = zip((*front, *self.variables)[::-1], np.shape(array)[::-1], strict=False)
            axes = {name: size for name, size in reversed(list(named)) if size > 1}
            sizes |= axes
            operands += [np.squeeze(array), [numbers.setdefault(n, len(numbers)) for n in axes]]
        wanted = {*labels, *kept} & sizes.keys()
        names = [*labels, *self.variables]
        if math.prod(sizes[name] for name in wanted) > MOST_ENTRIES:
            raise TooManyHistories
        output = [numbers[name] for name in names if name in wanted]
        found = np.einsum(*operands, output, optimize=("greedy", 2 * MOST_ENTRIES))
        return np.reshape(found, [sizes[name] if name in wanted else 1 for name in names])

    def best_plan(
        self,
        mover: int,
        values: Floats,
        allowed: Mapping[int, Bools],
        further: Mapping[int, int] = {},
    ) -> Floats:
        """What the best whole plan earns, for each of the mover's types.

        ``values`` is the payoff times the chance of the others' moves, summed over all that the
        mover never learns. A move with a ``further`` axis is chosen along that one too.
        """
        turns = [self.turns[number] for number in self.own(mover)]
        for k, (number, turn) in reversed(
            list(enumerate(zip(self.own(mover), turns, strict=True)))
        ):
            more = tuple(further[m.variable] for m in turn.moves if m.variable in further)
            values = np.where(allowed[number], values, -np.inf)
            values = values.max(self.chosen(turn) + more, keepdims=True)
            earlier = self.scope(turns[k - 1]) if k else self.types
            values = values.sum(self.axes(turn.known - set(earlier)), keepdims=True)
        return values
