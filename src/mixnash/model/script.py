"""The description of a game in stages: who moves when, knowing what, and bound by what."""

import math
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from mixnash.core.errors import MixnashError
from mixnash.core.prior import Prior
from mixnash.core.rationals import exact, standing_for
from mixnash.core.schema import LARGEST, suggest
from mixnash.expression.tape import Tape
from mixnash.model.actions import MOST_VALUES, MOST_WHOLE, NO_WHOLE, Action
from mixnash.model.builder import Builder
from mixnash.model.formulas import ranges_of, scopes_of
from mixnash.model.keys import FormulaKeys
from mixnash.model.laws import Laws
from mixnash.model.model import Model
from mixnash.model.players import PlayerKeys
from mixnash.model.ranges import Range, range_over
from mixnash.model.roster import Roster
from mixnash.model.scope import Scope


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
    laws: Laws | None = None
    """How chance and the types are drawn, if a draw may read an earlier one."""

    @property
    def stages(self) -> int:
        return 1 + max(move.stage for move in self.moves)

    @property
    def is_public(self) -> bool:
        """Whether nothing is private: there are no types and no chance, and every mover sees all
        earlier moves."""
        roster, has_types = self.model.roster, any(player.types for player in self.model.keys)
        return not (self.in_full or has_types or self.model.chance) and all(
            earlier.variable in self.sees[move.table]
            or not roster.members(earlier.table, move.table)
            for move in self.moves
            for earlier in self.moves
            if earlier.stage < move.stage
        )


PayoffReader = Callable[[Model, Mapping[int | None, Scope]], Sequence[int]]
"""Adds the payoffs that were given to the tape of the scopes, and returns their nodes."""


def read_script(
    rules: FormulaKeys, priors: Sequence[Prior | None], read: PayoffReader, laws: Laws | None = None
) -> Script:
    rules = laws.boxed(rules) if laws else rules
    stages = stages_of(rules)
    model = boxed_model(rules, priors, stages)
    builder = Builder(tape := laws.tape if laws else Tape(), ranges_of(model))
    builder.keeps_ranks = rules.is_at_once and bool(laws)
    scopes = scopes_of(rules, model.roster, builder)
    given = read(model, scopes)
    payoffs = (given[0], tape.apply("neg", given[0])) if rules.zero_sum else tuple(given)
    sees = tuple(seen_by(rules, model.roster, stages, table) for table in range(len(model.keys)))
    moves = []
    for table, player in enumerate(rules.players):
        scope = scopes[table]
        for index, (name, form) in enumerate(player.forms.items()):
            place = f"players.{table + 1}.actions.{name}"
            known = known_to(rules, model, sees[table], table, stages[name])
            low, high, when = nodes_of(scope, place, name, form)
            check_known(model, tape, (low, high, when), known, place)
            ends = model.keys[table].forms[name].ends
            values = tuple(form.listed or (_whole_numbers(place, *ends) if form.integer else ()))
            least, most = (values or ends)[0], (values or ends)[-1]
            choices = tuple(form.choices or ())
            where = name, table, stages[name], model.own(table)[index]
            moves.append(Move(*where, low, high, when, least, most, values, choices))
    constraints = tuple(_constraints(rules, scopes))
    return Script(rules, model, builder, payoffs, tuple(moves), constraints, sees, laws=laws)


def stages_of(rules: FormulaKeys) -> dict[str, int]:
    """The stage of each action. A list in which only chance moves is not counted."""
    actions = [name for player in rules.players for name in player.actions]
    stages: dict[str, int] = {}
    for stage, names in enumerate(rules.stages or [actions]):
        for name in names:
            place = f"stages.{stage + 1}"
            if name not in actions and name not in rules.chance:
                mend = 'quote each by itself, as in ["x", "y"]' if "," in name else None
                known = [*actions, *rules.chance]
                raise MixnashError(
                    f"{place}: {name!r:.40} is no action; {mend or suggest(name, known)}"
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
    return {name: stage for stage, names in enumerate(rules.stages_of_moves) for name in names}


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
        return Model.of(list(map(boxed, rules.players)), rules.zero_sum, priors, rules.chance)

    for name in sorted(ends, key=stages.__getitem__):
        table, model = next(i for i, p in enumerate(rules.players) if name in p.actions), so_far()
        builder, place = Builder(Tape(), ranges_of(model)), f"players.{table + 1}.actions.{name}"
        scopes = scopes_of(rules, model.roster, builder)
        sees = [seen_by(rules, model.roster, stages, i) for i in range(len(rules.players))]
        known = known_to(rules, model, sees[table], table, stages[name])
        scope = scopes[table]
        # The advice for a mistyped name must not offer names that the player cannot know.
        typed = " ".join(map(str, (*forms[name].ends, forms[name].when)))
        for variable, other in enumerate(model.roster.names):
            if variable not in known and other not in re.findall(r"\w+", typed):
                scope.names.pop(other, None)
                scope.names.pop(f"others.{other}", None)
        nodes = nodes_of(scope, place, name, forms[name])
        check_known(model, builder.tape, nodes, known, place)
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


def exact_range(model: Model, builder: Builder, root: int) -> Range:
    """Bounds on a node, over all actions and draws, that are not widened by rounding."""
    return range_over(builder, model.ranges, root)


def nodes_of(scope: Scope, place: str, name: str, form: Action) -> tuple[int, int, int | None]:
    """The nodes of an action's two ends, and of its condition."""
    builder, position = scope.builder, scope.positions.get(name)
    low, high = (
        scope.read(f"{place}.{k}", end, position)
        if isinstance(end, str)
        else builder.tape.constant(exact(end))
        for k, end in enumerate(form.ends, 1)
    )
    if form.when is None:
        return low, high, None
    return low, high, builder.truth(scope.read(f"{place}.when", form.when, position))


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
    last, reveals = max(map(stages.__getitem__, player.actions)), rules.reveals
    for name in player.sees or ():
        if name in rules.chance:
            if reveals.get(name, last + 1) > last:
                raise MixnashError(
                    f"{place}: {name!r} stands in no stage before this player's last move; put it "
                    f'in one, as in stages = [["{name}"], ["x", "y"]], or remove it'
                )
            continue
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
    numbers = {name: -k for k, name in enumerate(rules.chance, 1)}
    seen = [*stages, *reveals] if player.sees is None else player.sees
    return frozenset(numbers.get(name) or roster.names.index(name) for name in seen)


def known_to(
    rules: FormulaKeys, model: Model, sees: frozenset[int], table: int, stage: int
) -> set[int]:
    """The variables that a table knows in a stage, those of the groups' typical members
    included."""
    names, stages, reveals = model.roster.names, stages_of(rules), rules.reveals
    earlier = {variable for variable, name in enumerate(names) if stages.get(name, stage) < stage}
    own = {v for v in model.roster.variables(table) if v in earlier or names[v] not in stages}
    seen = earlier & sees
    drawn = {v for v in sees if v < 0 and reveals[model.name_of(v)] <= stage}
    return own | seen | drawn | {variable + len(names) for variable in seen}


def known_chance(script: Script, table: int, stage: int) -> set[int]:
    """The chance variables that a table has seen by a stage."""
    known = known_to(script.keys, script.model, script.sees[table], table, stage)
    return {variable for variable in known if variable < 0}


def check_known(
    model: Model, tape: Tape, nodes: Sequence[int | None], known: Collection[int], place: str
) -> None:
    """Refuse the ends and the condition of an action if they read what is not ``known``."""
    for part, node in zip(("the low end", "the high end", "when"), nodes, strict=True):
        if node is not None and (unknown := tape.reads[node].difference(known)):
            other, name = model.name_of(min(unknown)), place.split(".")[-1]
            raise MixnashError(
                f"{place}: {part} uses {other!r}, which the player does not know when choosing "
                f"{name!r}; use only the player's own types and the actions of earlier stages that "
                "the player sees, or write a constraint"
            )


def _constraints(rules: FormulaKeys, scopes: Mapping[int | None, Scope]) -> Iterator[Constraint]:
    owners: list[tuple[int | None, str, list[str]]] = [(None, "", rules.constraints)]
    owners += [(i, f"players.{i + 1}.", p.constraints) for i, p in enumerate(rules.players)]
    for table, prefix, texts in owners:
        scope = scopes[table]
        for number, text in enumerate(texts, 1):
            place = f"{prefix}constraints.{number}"
            for excess, is_equality in scope.read_constraint(place, text):
                if not scope.builder.tape.reads[excess]:
                    raise MixnashError(f"{place}: names no action; remove it, or name one")
                yield Constraint(" ".join(text.split()), table, excess, is_equality)
