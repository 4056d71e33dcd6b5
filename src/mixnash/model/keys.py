"""The keys of a formula game file."""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator, StrictBool

from mixnash.core.errors import MATRIX, MixnashError
from mixnash.core.rationals import exact, standing_for, written
from mixnash.core.schema import LARGEST, Schema, number, parse
from mixnash.expression.tape import Tape
from mixnash.model.builder import RESERVED, Builder
from mixnash.model.parser import Meaning, parse_formula, parse_list
from mixnash.model.players import MOST_PLAYERS, PlayerKeys, check_players, claim

MOST_PARAMETERS = 1000


def as_formula(value: object) -> str:
    """The text of a formula or of a number. Anything else is a ValueError."""
    if callable(value):
        raise ValueError("is a Python function; give it to FunctionGame instead")
    if isinstance(value, list | tuple):
        raise ValueError(f"must be a formula, not a list; {MATRIX}")
    with suppress(ValueError):
        return value if isinstance(value, str) else str(written(number(value)))
    raise ValueError('must be a formula in quotes, such as "x*y"')


def _parameter(value: object) -> float | str:
    try:
        return number(value)
    except ValueError:
        if isinstance(value, str):
            return value
        raise


Formula = Annotated[str, BeforeValidator(as_formula)]
Parameter = Annotated[float | str, PlainValidator(_parameter), PlainSerializer(lambda kept: kept)]


class FormulaPlayer(PlayerKeys):
    """The keys of one ``[[players]]`` table."""

    payoff: Formula | None = None


class Parameters(Schema):
    """The ``[parameters]`` alone. They are checked first, since the other keys may use them."""

    parameters: Annotated[dict[str, Parameter], Field(max_length=MOST_PARAMETERS)] = Field({})


class FormulaKeys(Parameters):
    """All the keys of a formula game file."""

    game: Literal["formula"] = "formula"
    zero_sum: StrictBool = False
    define: Annotated[dict[str, Formula], Field(max_length=MOST_PARAMETERS)] = Field({})
    players: Annotated[list[FormulaPlayer], Field(min_length=1, max_length=MOST_PLAYERS)]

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
        try:
            return parse_formula(text, self.builder, self.names)
        except MixnashError as error:
            raise MixnashError(f"{place}: {error}") from None

    def define(self, name: str, text: str) -> None:
        """Give a name to a formula or a list. An error in it is raised when the name is used."""
        try:
            self.names[name] = parse_list(text, self.builder, self.names)
        except MixnashError as error:
            self.names[name] = MixnashError(f"define.{name}: {error}")


def read_keys(data: Mapping[str, Any]) -> FormulaKeys:
    """Check a game's keys, all but the payoffs and the definitions."""
    parameters = parse(Parameters, {"parameters": data.get("parameters", {})}).parameters
    taken = dict.fromkeys(RESERVED, "a function") | {"pi": "a constant"}
    for name in parameters:
        claim(name, "parameters", "a parameter", taken)
    constants = Scope(Builder(Tape()), parameters)
    if isinstance(players := data.get("players"), list | tuple) and len(players) <= MOST_PLAYERS:
        worked = [_worked_out(p, f"players.{i}", constants) for i, p in enumerate(players, 1)]
        data = {**data, "players": worked}
    rules = parse(FormulaKeys, data)
    for name in rules.define:
        claim(name, "define", "a definition", taken)
    check_players(
        rules.players, [p.payoff is not None for p in rules.players], rules.zero_sum, taken
    )
    return rules


def as_typed(worked: Any, typed: Any) -> Any:
    """Return the checked keys, with the formulas that ``_worked_out`` evaluated put back."""
    if isinstance(worked, dict) and isinstance(typed, Mapping):
        return {key: as_typed(entry, typed.get(key)) for key, entry in worked.items()}
    if isinstance(worked, list) and isinstance(typed, list | tuple):
        return list(map(as_typed, worked, typed))
    return typed if isinstance(typed, str) and isinstance(_parameter(typed), str) else worked


def _worked_out(value: Any, place: str, constants: Scope, depth: int = 0) -> Any:
    """Return a player's table with each formula in parameters, such as "a/3", evaluated.

    An irrational value, such as "2*pi", is replaced by the shortest decimal of its float.
    """
    if isinstance(value, Mapping) and depth < 3 and len(value) <= MOST_PARAMETERS:
        return {
            key: _worked_out(entry, f"{place}.{key}", constants, depth + 1)
            if depth or key in ("actions", "budget", "count", "types")
            else entry
            for key, entry in value.items()
        }
    if isinstance(value, list | tuple) and 1 < depth < 4 and len(value) <= MOST_PARAMETERS:
        return [_worked_out(v, f"{place}.{i}", constants, 4) for i, v in enumerate(value, 1)]
    single = depth == 1 and place.endswith((".budget", ".count"))
    if isinstance(value, str) and (depth == 4 or single):
        with suppress(ValueError):
            return number(value)
        tape, root = constants.builder.tape, constants.read(place, value)
        fraction, estimate = tape.number(root), tape.estimates[root]
        return estimate if fraction is None or math.isinf(estimate) else standing_for(fraction)
    return value
