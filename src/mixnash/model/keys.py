"""The keys of a formula game file."""

import math
from collections.abc import Mapping, Sequence
from copy import deepcopy
from itertools import chain, starmap
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, StrictBool

from mixnash.core.errors import MixnashError
from mixnash.core.schema import Schema, parse
from mixnash.expression.tape import Tape
from mixnash.model.actions import Formula, number_or_formula
from mixnash.model.builder import RESERVED, Builder
from mixnash.model.distributions import DrawKeys
from mixnash.model.entries import MOST_LENGTH
from mixnash.model.mistakes import refuse_slips
from mixnash.model.parameters import MOST_PARAMETERS, Parameter
from mixnash.model.players import (
    MOST_EACH,
    MOST_PLAYERS,
    MOST_WORLDS,
    Constraints,
    PlayerKeys,
    claim,
)
from mixnash.model.scope import Scope, worked_out
from mixnash.model.tables import TypedTable, as_stored, has_lists, written_out

MOST_STAGES = 6
MOST_CHANCE = 8


def _lists(stages: Any) -> object:
    listed = isinstance(stages, list | tuple) and all(isinstance(x, list | tuple) for x in stages)
    if not (listed and stages and all(isinstance(name, str) for name in chain(*stages))):
        raise ValueError('must be a list of lists of actions, such as [["x"], ["y", "z"]]')
    if not all(stages):
        raise ValueError("has a stage in which nobody moves; remove the empty list")
    if len(stages) > MOST_STAGES:
        raise ValueError(f"lists {len(stages)} stages, and the limit is {MOST_STAGES}; give fewer")
    return stages


Stages = Annotated[list[list[str]], BeforeValidator(_lists)]

Chance = Annotated[dict[str, DrawKeys], Field(max_length=MOST_CHANCE)]


class FormulaPlayer(PlayerKeys):
    """The keys of one ``[[players]]`` table."""

    payoff: Formula | None = None


class _OnePlayer(Schema):
    players: FormulaPlayer


class Parameters(Schema):
    """The ``[parameters]`` alone. They are checked first, since the other keys may use them."""

    parameters: Annotated[dict[str, Parameter], Field(max_length=MOST_PARAMETERS)] = Field({})


class FormulaKeys(Parameters):
    """All the keys of a formula game file."""

    game: Literal["formula"] = "formula"
    zero_sum: StrictBool = False
    define: Annotated[dict[str, Formula], Field(max_length=MOST_PARAMETERS)] = Field({})
    chance: Chance = Field({})
    players: Annotated[list[FormulaPlayer], Field(min_length=1)]
    stages: Stages | None = None
    constraints: Constraints = Field([])

    _tables: Sequence[TypedTable] = ()
    _stored: dict[str, Any] | None = None

    @property
    def tables(self) -> Sequence[TypedTable]:
        """The tables as they were typed. In ``players``, lists and ``each`` are written out."""
        return self._tables or list(starmap(_plain_table, enumerate(self.players)))

    @property
    def has_lists(self) -> bool:
        listed = (isinstance(value, dict | list) for value in self.parameters.values())
        return bool(self._tables) or any(listed)

    @property
    def is_staged(self) -> bool:
        """Whether the game is solved mover by mover: it has stages, constraints or one player."""
        constrained = self.constraints or any(player.constraints for player in self.players)
        # A lone player with a list of actions needs the proofs for many actions, and no rules.
        alone = sum(player.count or 1 for player in self.players) == 1
        alone &= not any(self.tables[0].actions.values())
        return bool(len(self.stages_of_moves) > 1 or constrained or alone)

    @property
    def stages_of_moves(self) -> list[list[str]]:
        """The stages without the chance variables, and without those in which only chance moves."""
        everything = [[name for player in self.players for name in player.actions]]
        lists = ([n for n in names if n not in self.chance] for names in self.stages or everything)
        return [names for names in lists if names]

    @property
    def reveals(self) -> dict[str, int]:
        """For each chance variable that stands in a stage, the first stage of moves after it."""
        found, count = dict[str, int](), 0
        for names in self.stages or ():
            count += any(name not in self.chance for name in names)
            found |= {name: count for name in names if name in self.chance}
        return found

    @property
    def is_at_once(self) -> bool:
        """Whether all move at once, and each may choose any action."""
        constrained = self.constraints or any(player.constraints for player in self.players)
        return len(self.stages_of_moves) == 1 and not constrained

    @property
    def has_draws(self) -> bool:
        """Whether there is chance, or a player has types that one independent prior cannot hold."""
        return bool(self.chance) or any(
            len(player.continuous) > 1 or kind.depends(player.types.keys() - {name})
            for player in self.players
            for name, kind in player.types.items()
        )

    @property
    def needs_rules(self) -> bool:
        """Whether a strategy is a list of rules, and not one mixture for each information state."""
        has_vectors = any(len(p.actions) > 1 or p.budget is not None for p in self.players)
        has_ranks = any(player.continuous for player in self.players)
        return self.is_staged or self.has_draws or (has_vectors and has_ranks)

    def as_dict(self) -> dict[str, Any]:
        """The keys that differ from their defaults."""
        if self._stored:
            return deepcopy(self._stored)
        return {"game": "formula", **self.model_dump(exclude_defaults=True, exclude={"game"})}


def read_keys(data: Mapping[str, Any]) -> FormulaKeys:
    """Check a game's keys, all but the payoffs and the definitions. Lists are written out."""
    refuse_slips(data)
    parameters = parse(Parameters, {"parameters": data.get("parameters", {})}).parameters
    taken = dict.fromkeys(RESERVED, "a function") | {"pi": "a constant"}
    for name in parameters:
        claim(name, "parameters", "a parameter", taken)
    constants, tables = Scope(Builder(Tape()), parameters), list[TypedTable]()
    if isinstance(players := data.get("players"), list | tuple):
        tables, players = _players(players, constants)
        data = {**data, "players": players}
    if isinstance(chance := data.get("chance"), Mapping):
        data = {**data, "chance": worked_out(chance, "chance", constants, 1)}
    rules = _with_tables(parse(FormulaKeys, data), tables)
    for name in rules.chance:
        claim(name, "chance", "a chance variable", taken)
    for name in rules.define:
        claim(name, "define", "a definition", taken)
    check_tables(rules, [player.payoff is not None for player in rules.players], taken)
    return rules


def check_tables(rules: FormulaKeys, paid: Sequence[bool], taken: Mapping[str, str]) -> None:
    """Check the rules that involve several players. ``taken`` maps used names to their meanings."""
    players, everyone = rules.players, sum(player.count or 1 for player in rules.players)
    if rules.zero_sum and not everyone == len(players) == 2:
        what = "a group" if everyone > len(players) else everyone
        raise MixnashError(f"zero_sum: is for two players, not {what}; remove it")
    if math.prod(player.state_count for player in players) > MOST_WORLDS:
        raise MixnashError(
            f"players: the types have over {MOST_WORLDS:,} combinations in all; use fewer values"
        )
    taken = dict(taken)
    for index, table in enumerate(rules.tables, 1):
        if not paid[first := table.players.start] and not (rules.zero_sum and first == 1):
            mend = "add it, or set zero_sum = true" if index == everyone == 2 else "add it"
            raise MixnashError(f"players.{index}.payoff: is missing; {mend}")
        # each = { cost = "cost" } gives every member an entry of the parameter, under its name.
        for name in (name for name, value in table.each.items() if value != name):
            claim(name, f"players.{index}.each", f"a number of player {index}", taken)
        for name in table.actions:
            claim(name, f"players.{index}.actions", f"an action of player {index}", taken)
        for name in table.types:
            claim(name, f"players.{index}.types", f"a type of player {index}", taken)


def as_typed(worked: Any, typed: Any) -> Any:
    """Return the checked keys, with the formulas that ``worked_out`` evaluated put back."""
    if isinstance(worked, dict) and isinstance(typed, Mapping):
        return {key: as_typed(entry, typed.get(key)) for key, entry in worked.items()}
    if isinstance(worked, list) and isinstance(typed, list | tuple):
        return list(map(as_typed, worked, typed))
    return typed if isinstance(typed, str) and isinstance(number_or_formula(typed), str) else worked


def _players(typed: Sequence[Any], constants: Scope) -> tuple[list[TypedTable], list[Any]]:
    """The tables as they were typed, and the players that they stand for."""
    if len(typed) > MOST_PLAYERS:
        raise MixnashError(
            f"players: has too many entries; the limit is {MOST_PLAYERS}. List players who differ "
            "only in some numbers in one table, as in each = { cost = [3, 5, 8] }"
        )
    tables, players = list[TypedTable](), list[FormulaPlayer]()
    for number, keys in enumerate(typed, 1):
        place = f"players.{number}"
        if has_lists(keys):
            table, members = written_out(keys, place, len(players), constants)
        else:
            table, members = None, [worked_out(keys, place, constants)]
        players += [_player(member, number) for member in members]
        if sum(len(player.actions) for player in players) > MOST_LENGTH:
            raise MixnashError(f"players: have over {MOST_LENGTH:,} actions in all; give fewer")
        tables.append(table or _plain_table(len(players) - 1, players[-1]))
        if sum(len(each.players) for each in tables if each.members) > MOST_EACH:
            raise MixnashError(f"{place}.each: makes over {MOST_EACH} such players; give fewer")
    return tables, players


def _player(keys: Any, number: int) -> FormulaPlayer:
    try:
        return parse(_OnePlayer, {"players": keys}).players
    except MixnashError as error:
        raise type(error)(str(error).replace("players", f"players.{number}", 1)) from None


def _plain_table(index: int, player: PlayerKeys) -> TypedTable:
    return TypedTable(range(index, index + 1), dict.fromkeys(player.actions), list(player.types))


def _with_tables(rules: FormulaKeys, tables: Sequence[TypedTable]) -> FormulaKeys:
    """Name each entry of a list in ``stages`` and ``sees``, and remember how all was typed."""
    if not any(table.keys for table in tables):
        return rules
    parts = {name: table.everyones(name) for table in tables for name in table.actions}

    def spelt_out(names: Sequence[str]) -> list[str]:
        return [part for name in names for part in parts.get(name, [name])]

    players = [
        player.model_copy(update={"sees": spelt_out(player.sees)}) if player.sees else player
        for player in rules.players
    ]
    for table in tables:
        typed = [
            (n, k) for n, labels in table.actions.items() for k in (labels() if labels else [""])
        ]
        for index in table.players:
            players[index]._typed = typed
    stages = rules.stages and list(map(spelt_out, rules.stages))
    written = rules.model_copy(update={"players": players, "stages": stages})
    firsts = [rules.players[table.players.start] for table in tables]
    stored = rules.model_copy(update={"players": firsts}).as_dict()
    for index, table in enumerate(tables):
        if table.keys:
            stored["players"][index] = as_stored({**table.keys, "each": table.each or None})
    written._tables, written._stored = tables, stored
    return written
