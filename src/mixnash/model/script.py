"""The description of a game in stages: who moves when, knowing what, and bound by what."""

import math
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from mixnash.core.errors import MixnashError
from mixnash.core.prior import Prior
from mixnash.core.rationals import exact, standing_for
from mixnash.core.schema import LARGEST, suggest
from mixnash.expression.operations import fold
from mixnash.expression.tape import Tape
from mixnash.model.actions import MOST_VALUES, MOST_WHOLE, NO_WHOLE, Action
from mixnash.model.builder import Builder
from mixnash.model.formulas import ranges_of, scopes_of
from mixnash.model.keys import FormulaKeys, Scope
from mixnash.model.model import Model
from mixnash.model.players import PlayerKeys
from mixnash.model.roster import Roster

_AT_CORNERS = ("add", "sub", "mul", "neg", "min", "max")
"""Over a box, these operations are least and greatest at corners."""


class Move(NamedTuple):
    """One action of a game in stages. Its ends and its condition are nodes of the tape."""

    name: str
    table: int
    stage: int
    variable: int
    low: int
    high: int
    when: int | None
    """It is 1 if the move is made and else 0. Without it the move is always made."""
    lowest: float
    highest: float
    """The range of the action over all histories."""
    values: tuple[float, ...]
    """The values of a discrete action, in rising order. A real one has none."""
    choices: tuple[str, ...]


class Constraint(NamedTuple):
    """It holds if the node ``excess`` is at most 0 or, for an equality, exactly 0."""

    text: str
    table: int | None
    """Whose it is. None means that it is shared."""
    excess: int
    is_equality: bool


class Script(NamedTuple):
    """A game in stages as it was typed. Its variables are numbered by ``model.roster``."""

    keys: FormulaKeys
    model: Model
    builder: Builder
    payoffs: tuple[int, ...]
    moves: tuple[Move, ...]
    constraints: tuple[Constraint, ...]
    sees: tuple[frozenset[int], ...]
    """For each table, the variables of the others' actions that it sees once they are played."""
    in_full: bool = False
    """Whether to keep whole histories and each member of a group, as if something were private."""

    @property
    def stages(self) -> int:
        return 1 + max(move.stage for move in self.moves)

    @property
    def is_public(self) -> bool:
        """Whether nothing is private: there are no types, and every mover sees all earlier
        moves."""
        roster, has_types = self.model.roster, any(player.types for player in self.model.keys)
        return not (self.in_full or has_types) and all(
            earlier.variable in self.sees[move.table]
            or not roster.members(earlier.table, move.table)
            for move in self.moves
            for earlier in self.moves
            if earlier.stage < move.stage
        )


PayoffReader = Callable[[Model, Mapping[int | None, Scope]], Sequence[int]]
"""Adds the payoffs that were given to the tape of the scopes, and returns their nodes."""


def read_script(rules: FormulaKeys, priors: Sequence[Prior | None], read: PayoffReader) -> Script:
    stages = stages_of(rules)
    model = boxed_model(rules, priors, stages)
    builder = Builder(tape := Tape(), ranges_of(model))
    scopes = scopes_of(rules, model.roster, builder)
    given = read(model, scopes)
    payoffs = (given[0], tape.apply("neg", given[0])) if rules.zero_sum else tuple(given)
    sees = tuple(seen_by(rules, model.roster, stages, table) for table in range(len(model.keys)))
    moves = []
    for table, player in enumerate(rules.players):
        scope = scopes[table if player.count else None]
        for index, (name, form) in enumerate(player.forms.items()):
            place = f"players.{table + 1}.actions.{name}"
            known = known_to(model, stages, sees, table, stages[name])
            low, high, when = nodes_of(scope, place, form)
            check_known(model.roster, tape, (low, high, when), known, place)
            ends = model.keys[table].forms[name].ends
            values = tuple(form.listed or (_whole_numbers(place, *ends) if form.integer else ()))
            least, most = (values or ends)[0], (values or ends)[-1]
            choices = tuple(form.choices or ())
            where = name, table, stages[name], model.own(table)[index]
            moves.append(Move(*where, low, high, when, least, most, values, choices))
    return Script(
        rules, model, builder, payoffs, tuple(moves), tuple(_constraints(rules, scopes)), sees
    )


def stages_of(rules: FormulaKeys) -> dict[str, int]:
    """The stage of each action."""
    actions = [name for player in rules.players for name in player.actions]
    stages: dict[str, int] = {}
    for stage, names in enumerate(rules.stages or [actions]):
        for name in names:
            place = f"stages.{stage + 1}"
            if name not in actions:
                mend = 'quote each by itself, as in ["x", "y"]' if "," in name else None
                raise MixnashError(
                    f"{place}: {name!r:.40} is no action; {mend or suggest(name, actions)}"
                )
            if name in stages:
                raise MixnashError(
                    f"{place}: {name!r} is already in stage {stages[name] + 1}; list each action "
                    "once, and give a later move a name of its own"
                )
            stages[name] = stage
    for name in actions:
        if name not in stages:
            raise MixnashError(f"stages: the action {name!r} is in no stage; add it to one")
    return stages


def boxed_model(
    rules: FormulaKeys, priors: Sequence[Prior | None], stages: Mapping[str, int]
) -> Model:
    """The model in which each action has a fixed interval, which holds it after any history."""
    forms = {name: form for player in rules.players for name, form in player.forms.items()}
    ends = {name: [0.0, 1.0] for name, form in forms.items() if form.depends}

    def boxed(player: PlayerKeys) -> PlayerKeys:
        fixed = {n: forms[n].within(ends[n]) for n in player.actions if n in ends}
        return player.model_copy(update={"actions": player.actions | fixed}) if fixed else player

    def so_far() -> Model:
        return Model.of(list(map(boxed, rules.players)), rules.zero_sum, priors)

    for name in sorted(ends, key=stages.__getitem__):
        table, model = next(i for i, p in enumerate(rules.players) if name in p.actions), so_far()
        builder, place = Builder(Tape(), ranges_of(model)), f"players.{table + 1}.actions.{name}"
        scopes = scopes_of(rules, model.roster, builder)
        sees = [seen_by(rules, model.roster, stages, i) for i in range(len(rules.players))]
        known = known_to(model, stages, sees, table, stages[name])
        scope = scopes[table if rules.players[table].count else None]
        # The advice for a mistyped name must not offer names that the player cannot know.
        typed = " ".join(map(str, (*forms[name].ends, forms[name].when)))
        for variable, other in enumerate(model.roster.names):
            if variable not in known and other not in re.findall(r"\w+", typed):
                scope.names.pop(other, None)
                scope.names.pop(f"others.{other}", None)
        nodes = nodes_of(scope, place, forms[name])
        check_known(model.roster, builder.tape, nodes, known, place)
        low, high = (
            exact_range(model, builder, nodes[0])[0],
            exact_range(model, builder, nodes[1])[1],
        )
        if not -LARGEST < low <= high < LARGEST:
            what = "is empty, whatever the player knows; put the low end first"
            what = what if low > high else 'may be endless; bound it, as in "min(1/x, 10)"'
            raise MixnashError(f"{place}: the interval {what}")
        if forms[name].when is not None and not forms[name].integer:
            # A move that is not made holds its low end, which may then be above its high end.
            high = max(high, min(exact_range(model, builder, nodes[0])[1], Fraction(LARGEST) / 2))
        if forms[name].integer and not -MOST_WHOLE <= math.ceil(low) <= high <= MOST_WHOLE:
            raise MixnashError(f"{place}: {NO_WHOLE}")
        ends[name] = [standing_for(low), standing_for(high)]
    return so_far()


def exact_range(model: Model, builder: Builder, root: int) -> tuple[Fraction, Fraction]:
    """Bounds on a node that are not widened by rounding: with x up to 1, 1 - x ends at 0."""
    tape, ranges = builder.tape, dict[int, tuple[Fraction, Fraction]]()
    for table, player in enumerate(model.keys):
        supports = [kind.support for kind in player.types.values()]
        ends: list[Sequence[Any]] = [
            *zip(*model.spaces[table].exact_ends(), strict=True),
            *supports,
        ]
        for variable, each in zip(model.roster.variables(table), ends, strict=True):
            ranges[tape.variable(variable)] = exact(min(each)), exact(max(each))
    for place, (op, args, _, fraction), _ in tape.steps([root], ranges):
        corners: list[Fraction | None] = [fraction]
        if op in _AT_CORNERS or (op == "div" and math.prod(ranges[args[1]]) > 0):
            corners = [fold(op, *corner) for corner in product(*(ranges[arg] for arg in args))]
        if None in corners:
            corners = list(map(Fraction, np.clip(builder.range_of(place), -LARGEST, LARGEST)))
        found = [corner for corner in corners if corner is not None]
        ranges[place] = min(found), max(found)
    return ranges[root]


def nodes_of(scope: Scope, place: str, form: Action) -> tuple[int, int, int | None]:
    """The nodes of an action's two ends, and of its condition."""
    builder = scope.builder
    low, high = (
        scope.read(f"{place}.{k}", end)
        if isinstance(end, str)
        else builder.tape.constant(exact(end))
        for k, end in enumerate(form.ends, 1)
    )
    if form.when is None:
        return low, high, None
    return low, high, builder.truth(scope.read(f"{place}.when", form.when))


def _whole_numbers(place: str, low: float, high: float) -> list[float]:
    first, last = math.ceil(exact(low)), math.floor(exact(high))
    if not 0 <= last - first < MOST_VALUES:
        raise MixnashError(
            f"{place}: in a game with stages or constraints a whole-number action takes from 1 to "
            f"{MOST_VALUES:,} values; change its range, or make it real"
        )
    return list(map(float, range(first, last + 1)))


def seen_by(
    rules: FormulaKeys, roster: Roster, stages: Mapping[str, int], table: int
) -> frozenset[int]:
    player, place = rules.players[table], f"players.{table + 1}.sees"
    last = max(map(stages.__getitem__, player.actions))
    for name in player.sees or ():
        if name not in stages:
            problem = f"is no action; {suggest(name, list(stages))}"
            if name in roster.names:
                problem = "is a type, which its owner always knows and nobody else does; remove it"
            raise MixnashError(f"{place}: {name!r:.40} {problem}")
        if not any(stages.values()):
            raise MixnashError(
                f"{place}: all move at once, so nobody sees {name!r}; remove it, or give the order "
                'of moves at the top, as in stages = [["x"], ["y"]]'
            )
        if stages[name] >= last:
            raise MixnashError(
                f"{place}: {name!r} is played in stage {stages[name] + 1}, and this player last "
                f"moves in stage {last + 1}; remove it, or put it in an earlier stage"
            )
    return frozenset(map(roster.names.index, stages if player.sees is None else player.sees))


def known_to(
    model: Model, stages: Mapping[str, int], sees: Sequence[frozenset[int]], table: int, stage: int
) -> set[int]:
    """The variables that a table knows in a stage, those of the groups' typical members
    included."""
    names = model.roster.names
    earlier = {variable for variable, name in enumerate(names) if stages.get(name, stage) < stage}
    own = {v for v in model.roster.variables(table) if v in earlier or names[v] not in stages}
    seen = earlier & sees[table]
    return own | seen | {variable + len(names) for variable in seen}


def check_known(
    roster: Roster, tape: Tape, nodes: Sequence[int | None], known: Collection[int], place: str
) -> None:
    """Refuse the ends and the condition of an action if they read what is not ``known``."""
    for part, node in zip(("the low end", "the high end", "when"), nodes, strict=True):
        if node is not None and (unknown := tape.reads[node].difference(known)):
            other, name = roster.names[min(unknown) % len(roster.names)], place.split(".")[-1]
            raise MixnashError(
                f"{place}: {part} uses {other!r}, which the player does not know when choosing "
                f"{name!r}; use only the player's own types and the actions of earlier stages that "
                "the player sees, or write a constraint"
            )


def _constraints(rules: FormulaKeys, scopes: Mapping[int | None, Scope]) -> Iterator[Constraint]:
    owners: list[tuple[int | None, str, list[str]]] = [(None, "", rules.constraints)]
    owners += [(i, f"players.{i + 1}.", p.constraints) for i, p in enumerate(rules.players)]
    for table, prefix, texts in owners:
        scope = scopes.get(table, scopes[None])
        for number, text in enumerate(texts, 1):
            place = f"{prefix}constraints.{number}"
            for excess, is_equality in scope.read_constraint(place, text):
                if not scope.builder.tape.reads[excess]:
                    raise MixnashError(f"{place}: names no action; remove it, or name one")
                yield Constraint(" ".join(text.split()), table, excess, is_equality)
