"""A game with stages or constraints, read from its keys and played out by its stored rules."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from mixnash.opinion import spans
from mixnash.opinion.formula import TypedKeys, stages_of
from mixnash.opinion.language import Interpreter, NotCoveredError
from mixnash.opinion.plays import Array, Written, around
from mixnash.opinion.rules import StoredRule, constant
from mixnash.opinion.spans import SIDES, Span

MOST_NUMBERS = 2_000_000
"""Plays that branch into more numbers than this are not followed."""


class Go(NamedTuple):
    """The turn of one member of a table in one stage."""

    stage: int
    table: int
    member: int
    followed: bool
    """Whether the rule is that of all the members."""
    rule: StoredRule


class Playthroughs(NamedTuple):
    """Lines of play, which branch where a rule mixes."""

    values: dict[str, Span]
    """Each type and action, (2, 1, lines, members). An action is 0 until it is played."""
    origins: Array
    """The line from which each has branched off."""
    chances: Span
    sure: Array
    """False where a rule's cell is in doubt, or where a move may not be open."""

    @classmethod
    def fresh(cls, values: dict[str, Span], count: int) -> "Playthroughs":
        return cls(values, np.arange(count), np.ones((2, 1, count, 1)), np.ones(count, bool))

    def take(self, rows: Array) -> "Playthroughs":
        values = {name: each[:, :, rows] for name, each in self.values.items()}
        return Playthroughs(values, self.origins[rows], self.chances[:, :, rows], self.sure[rows])


Change = Callable[[Span, Array], Span]
"""Takes what a rule asks for and the origins of the lines, and returns a deviation."""


class TypedStages(TypedKeys):
    rng: np.random.Generator | None = None
    """It draws from a rule's segments, where the lines are a sample."""

    def __init__(self, keys: Mapping[str, Any], strategies: Sequence[Written]):
        super().__init__(keys)
        self.stages = stages_of(keys)
        self.shared = keys.get("constraints", [])
        self.seats = [self.seat(player, *[spans.point(0)] * 2) for player in self.players]
        self.tables = dict.fromkeys(keys.get("chance", ()), -1) | {
            name: table
            for table, player in enumerate(self.players)
            for name in (*player.get("types", ()), *player["actions"])
        }
        self.width = sum(self.seats[table].members for table in self.tables.values())
        self.turns = sorted(self._turns(strategies), key=lambda turn: turn.stage)
        self._refuse_private_forms()
        self.box = self._types([np.zeros((1, seat.members), int) for seat in self.seats], None)
        """One line, whose spans hold every type and action."""
        for name in (name for names in self.stages for name in names):
            form = self.forms[name]
            if form.range and form.integer and form.when and isinstance(form.range[0], str):
                raise NotCoveredError(name)
            self.box[name][:] = spans.hull(*form.ends(self.view(self.box, self.tables[name])))
        if not all(np.isfinite(each).all() for each in self.box.values()):
            raise NotCoveredError(keys)

    def view(self, values: Mapping[str, Span], table: int | None, member: int = 0) -> Interpreter:
        """The formulas as a member of a table reads them, or else as an observer does."""
        own = {}
        for name in (name for name in values if self.tables[name] == table):
            own[name] = values[name][..., member : member + 1]
            own[f"others.{name}"] = np.delete(values[name], member, 3)
        return Interpreter(self.formulas, {**values, **own}, (), self.choices)

    def payoffs(self, values: Mapping[str, Span], table: int, member: int) -> Span:
        paid = 0 if self.zero_sum else table
        found = self.view(values, paid, member)(self.players[paid]["payoff"])
        return found if paid == table else spans.negative(found)

    def constraints(
        self, values: Mapping[str, Span], table: int, member: int
    ) -> Iterator[tuple[str, Span]]:
        """Whether each constraint holds that is a member's own, or is shared."""
        own, observer = self.view(values, table, member), self.view(values, None)
        yield from ((text, own(text)) for text in self.players[table].get("constraints", ()))
        yield from ((text, observer(text)) for text in self.shared)
        for name, left, low, high in self._remainders(values, table):
            inside = np.minimum(spans.at_least(left, low), spans.at_least(high, left))
            yield f"the budget of {name}", inside[..., member : member + 1]

    def starts(self, count: int, rng: np.random.Generator) -> tuple[Playthroughs, Array | None]:
        """Every draw of the types with its chance or, if there are over ``count``, a sample that
        will branch into about that many lines."""
        sizes = [len(seat.chances) for seat in self.seats for _ in range(seat.members)]
        if any(seat.quantile for seat in self.seats) or math.prod(sizes) > count:
            count = 2 + int(count / math.prod(turn.rule.counts.mean() for turn in self.turns))
            states = [
                rng.choice(len(seat.chances), (count, seat.members), p=seat.chances)
                for seat in self.seats
            ]
            return Playthroughs.fresh(self._types(states, rng), count), None
        picks = np.arange(math.prod(sizes))[:, None] // np.cumprod([1, *sizes[:-1]]) % sizes
        states = np.split(
            picks, np.cumsum([seat.members for seat in self.seats[:-1]], dtype=int), 1
        )
        chances = [seat.chances[own].prod(1) for seat, own in zip(self.seats, states, strict=True)]
        return Playthroughs.fresh(self._types(states, rng), len(picks)), np.prod(chances, 0)

    def played(
        self, lines: Playthroughs, stage: int, deviation: tuple[Go, Change] | None = None
    ) -> Playthroughs:
        """The lines after one more stage."""
        for turn in (turn for turn in self.turns if turn.stage == stage):
            if len(lines.sure) * turn.rule.counts.mean() * self.width > MOST_NUMBERS:
                raise NotCoveredError(turn)
            read = self.read_in(turn, lines.values)
            rows, chances, asked, sure = turn.rule.components(read, len(lines.sure), self.rng)
            kept = np.flatnonzero((chances[1, 0, :, 0] > 0) | ~sure)
            lines, asked = lines.take(rows[kept]), asked[:, :, kept]
            chances = spans.multiply(lines.chances, chances[:, :, kept])
            lines = lines._replace(chances=chances, sure=lines.sure & sure[kept])
            self.move(lines, turn, asked, by_rule=True)
            if deviation and deviation[0] is turn:
                self.move(lines, turn._replace(followed=False), deviation[1](asked, lines.origins))
        return self.settled(lines, stage)

    def read_in(self, turn: Go, values: Mapping[str, Span]) -> Mapping[str, Span]:
        """The values under the names that a turn's rule uses."""
        return values

    def move(self, lines: Playthroughs, turn: Go, asked: Span, by_rule: bool = False) -> None:
        """Write a turn's actions into the lines."""
        known = self.view(lines.values, turn.table, turn.member)
        members = slice(None) if turn.followed else slice(turn.member, turn.member + 1)
        for k, name in enumerate(turn.rule.actions):
            form, wanted = self.forms[name], asked[..., k : k + 1]
            action = form.allowed(wanted, known)
            if not by_rule:
                lines.sure[:] &= form.is_open(known)[0, 0, :, 0] == 1
            elif form.integer:
                action = spans.hull(action, np.rint(wanted))  # It may pass its end by a hair.
            lines.values[name][..., members] = action

    def settled(self, lines: Playthroughs, stage: int) -> Playthroughs:
        """Give what is left of each budget to the action that no rule chooses."""
        for table in range(len(self.players)):
            for name, *left in self._remainders(lines.values, table):
                if name in self.stages[stage]:
                    lines.values[name][:] = spans.clip(*left)
        return lines

    def known_to(self, turn: Go) -> Iterator[tuple[str, slice]]:
        """The types and actions that a mover knows, each with the members whose they are."""
        player, own = self.players[turn.table], slice(turn.member, turn.member + 1)
        yield from ((name, own) for name in player.get("types", ()))
        for name in (name for names in self.stages[: turn.stage] for name in names):
            if player.get("sees") is None or name in player["sees"]:
                yield name, slice(None)
            elif name in player["actions"]:
                yield name, own

    def _refuse_private_forms(self) -> None:
        """With private information, rules are clipped to constraints and shared among types."""
        private = -1 in self.tables.values() or any(
            p.get("types") or p.get("sees") is not None for p in self.players
        )
        bound = self.shared or any(p.get("constraints") or "budget" in p for p in self.players)
        shared = any(turn.followed and self.seats[turn.table].members > 1 for turn in self.turns)
        if (private or any(turn.rule.in_full for turn in self.turns)) and (bound or shared):
            raise NotCoveredError(self.players)

    def _remainders(
        self, values: Mapping[str, Span], table: int
    ) -> Iterator[tuple[str, Span, Span, Span]]:
        """The action that takes the rest of a table's budget, that rest, and the action's ends."""
        chosen = {name for turn in self.turns if turn.table == table for name in turn.rule.actions}
        for name in self.players[table]["actions"].keys() - chosen:
            if (budget := self.seats[table].budget) is None:
                raise NotCoveredError(name)
            left = reduce(spans.subtract, (values[each] for each in sorted(chosen)), budget)
            yield name, left, *self.forms[name].ends(self.number)

    def _turns(self, strategies: Sequence[Written]) -> Iterator[Go]:
        """A table's rules go stage by stage, with one for each member or one for all."""
        for table, (player, mixture) in enumerate(zip(self.players, strategies, strict=True)):
            names, seat = list(player["actions"]), self.seats[table]
            stages = [k for k, each in enumerate(self.stages) if set(names) & set(each)]
            own = [rule.to_dict() for rule in mixture.rules]
            if not own and mixture.ends is None and seat.budget is None:
                copies = range(seat.members if len(mixture.weights) > 1 else 1)
                own = [constant(mixture, names, self.stages[k]) for k in stages for _ in copies]
            if (each := len(own) / len(stages)) not in (1, seat.members):
                raise NotCoveredError(own)
            for k, rule in enumerate(map(StoredRule, own)):
                if each < seat.members and rule.counts.max() > 1:
                    raise NotCoveredError(own)
                yield Go(stages[k // int(each)], table, k % int(each), each == 1, rule)

    def _types(self, states: Sequence[Array], rng: np.random.Generator | None) -> dict[str, Span]:
        """The values before the first stage. Without ``rng``, each type spans its whole range."""
        values = dict[str, Span]()
        for player, seat, own in zip(self.players, self.seats, states, strict=True):
            values |= {name: np.zeros((2, 1, *own.shape)) for name in player["actions"]}
            finite = 0
            for name, kind in player.get("types", {}).items():
                if "values" in kind and seat.types is not None:
                    listed, finite = seat.types[..., finite : finite + 1], finite + 1
                    found = listed[:, :, own, 0] if rng else around(listed)
                elif seat.quantile:
                    ranks = rng.random(own.shape) + SIDES * spans.ROUNDING if rng else 0.5 + SIDES
                    found = seat.quantile(ranks)
                values[name] = found + np.zeros(own.shape)
        return values
