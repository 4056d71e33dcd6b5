"""The keys of a formula game file."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import chain
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, StrictBool

from mixnash.core.errors import MixnashError
from mixnash.core.rationals import exact, standing_for
from mixnash.core.schema import LARGEST, Schema, number, parse
from mixnash.expression.tape import Tape
from mixnash.model.actions import Formula, Value, number_or_formula
from mixnash.model.builder import FUNCTIONS, RESERVED, Builder
from mixnash.model.distributions import NUMERIC, DrawKeys
from mixnash.model.mistakes import refuse_slips
from mixnash.model.parser import Meaning, names_in, parse_constraint, parse_formula, parse_list
from mixnash.model.players import MOST_PLAYERS, Constraints, PlayerKeys, check_players, claim

MOST_PARAMETERS = 1000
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


class Parameters(Schema):
    """The ``[parameters]`` alone. They are checked first, since the other keys may use them."""

    parameters: Annotated[dict[str, Value], Field(max_length=MOST_PARAMETERS)] = Field({})


class FormulaKeys(Parameters):
    """All the keys of a formula game file."""

    game: Literal["formula"] = "formula"
    zero_sum: StrictBool = False
    define: Annotated[dict[str, Formula], Field(max_length=MOST_PARAMETERS)] = Field({})
    chance: Chance = Field({})
    players: Annotated[list[FormulaPlayer], Field(min_length=1, max_length=MOST_PLAYERS)]
    stages: Stages | None = None
    constraints: Constraints = Field([])

    @property
    def is_staged(self) -> bool:
        """Whether the game is solved mover by mover: it has stages, constraints or one player."""
        constrained = self.constraints or any(player.constraints for player in self.players)
        alone = sum(player.count or 1 for player in self.players) == 1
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
        return {"game": "formula", **self.model_dump(exclude_defaults=True, exclude={"game"})}


class Scope:
    """The names that a formula may use, each with its node. It begins with the parameters."""

    def __init__(self, builder: Builder, parameters: Mapping[str, float | str]):
        self.builder, self.names = builder, dict[str, Meaning]()
        for name, value in parameters.items():
            place = f"parameters.{name}"
            node = (
                self.read(place, value)
                if isinstance(value, str)
                else builder.tape.constant(exact(value))
            )
            if not abs(builder.tape.estimates[node]) <= LARGEST:
                raise MixnashError(f"{place}: is undefined or larger than {LARGEST:g}; change it")
            self.names[name] = node

    def read(self, place: str, text: str) -> int:
        """Parse a formula and return its node. An error message starts with ``place``."""
        with _placed(place):
            return parse_formula(text, self.builder, self.names)

    def read_constraint(self, place: str, text: str) -> list[tuple[int, bool]]:
        """Parse a constraint, as ``parse_constraint`` does. An error starts with ``place``."""
        with _placed(place):
            return parse_constraint(text, self.builder, self.names)

    def lacks_names_of(self, text: str) -> bool:
        """Whether a formula uses a name that is neither in this scope nor a function."""
        return not names_in(text) <= {*self.names, *FUNCTIONS, "pi"}

    def define(self, name: str, text: str) -> None:
        """Give a name to a formula or a list. An error in it is raised when the name is used."""
        try:
            self.names[name] = parse_list(text, self.builder, self.names)
        except MixnashError as error:
            self.names[name] = MixnashError(f"define.{name}: {error}")


@contextmanager
def _placed(place: str) -> Iterator[None]:
    try:
        yield
    except MixnashError as error:
        raise MixnashError(f"{place}: {error}") from None


def read_keys(data: Mapping[str, Any]) -> FormulaKeys:
    """Check a game's keys, all but the payoffs and the definitions."""
    refuse_slips(data)
    parameters = parse(Parameters, {"parameters": data.get("parameters", {})}).parameters
    taken = dict.fromkeys(RESERVED, "a function") | {"pi": "a constant"}
    for name in parameters:
        claim(name, "parameters", "a parameter", taken)
    constants = Scope(Builder(Tape()), parameters)
    if isinstance(players := data.get("players"), list | tuple) and len(players) <= MOST_PLAYERS:
        worked = [_worked_out(p, f"players.{i}", constants) for i, p in enumerate(players, 1)]
        data = {**data, "players": worked}
    if isinstance(chance := data.get("chance"), Mapping):
        data = {**data, "chance": _worked_out(chance, "chance", constants, 1)}
    rules = parse(FormulaKeys, data)
    for name in rules.chance:
        claim(name, "chance", "a chance variable", taken)
    for name in rules.define:
        claim(name, "define", "a definition", taken)
    paid = [player.payoff is not None for player in rules.players]
    check_players(rules.players, paid, rules.zero_sum, taken)
    return rules


def as_typed(worked: Any, typed: Any) -> Any:
    """Return the checked keys, with the formulas that ``_worked_out`` evaluated put back."""
    if isinstance(worked, dict) and isinstance(typed, Mapping):
        return {key: as_typed(entry, typed.get(key)) for key, entry in worked.items()}
    if isinstance(worked, list) and isinstance(typed, list | tuple):
        return list(map(as_typed, worked, typed))
    return typed if isinstance(typed, str) and isinstance(number_or_formula(typed), str) else worked


def _worked_out(value: Any, place: str, constants: Scope, depth: int = 0) -> Any:
    """Return a player's table with each formula in parameters, such as "a/3", evaluated.

    An irrational value, such as "2*pi", is replaced by the shortest decimal of its float.
    """
    if isinstance(value, Mapping) and depth < 3 and len(value) <= MOST_PARAMETERS:
        return {
            key: _worked_out(entry, f"{place}.{key}", constants, depth + 1)
            if (
                depth == 1 or key in NUMERIC
                if depth
                else key in ("actions", "budget", "count", "types")
            )
            else entry
            for key, entry in value.items()
        }
    if isinstance(value, list | tuple) and 1 < depth < 4 and len(value) <= MOST_PARAMETERS:
        return [_worked_out(v, f"{place}.{i}", constants, 4) for i, v in enumerate(value, 1)]
    single = depth == 1 and place.endswith((".budget", ".count"))
    single |= depth == 3 and place.endswith(".exponential")
    if isinstance(value, str) and (depth == 4 or single):
        with suppress(ValueError):
            return number(value)
        is_fixed = depth == 1 or (".actions." in place and ".values." in place)
        if not is_fixed and constants.lacks_names_of(value):
            return value  # A number that depends on the play or on a draw is read later.
        tape, root = constants.builder.tape, constants.read(place, value)
        fraction, estimate = tape.number(root), tape.estimates[root]
        return estimate if fraction is None or math.isinf(estimate) else standing_for(fraction)
    return value
