"""Game files."""

from collections.abc import Mapping
from difflib import get_close_matches
from importlib import import_module
from pathlib import Path
from typing import Any

from mixnash.core.errors import MixnashError
from mixnash.core.game import Game
from mixnash.core.schema import parse, suggest
from mixnash.files.reading import FilePath, located, read_document

MOST_MEGABYTES = 10

_KINDS = {
    "blotto": ("mixnash.games.blotto.game", "Blotto"),
    "formula": ("mixnash.games.formula.game", "FormulaGame"),
    "clairvoyance-poker": ("mixnash.games.poker", "ClairvoyancePoker"),
}


def read_game(path: FilePath) -> Game:
    """The game in a TOML or JSON file."""
    with located(path):
        return game_from_dict(read_game_data(path))


def read_game_data(path: FilePath) -> dict[str, Any]:
    """The keys of a game file, with the tables that it names inlined."""
    with located(path):
        return with_tables(read_document(path, MOST_MEGABYTES), Path(path).parent)


def with_tables(data: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """The keys of a game, with the numbers in place of each table that they name in ``folder``."""
    data = dict(data)
    if data.get("game") != "blotto":
        return data
    if isinstance(data.get("values"), Mapping):
        data["values"], names = _table(data["values"], folder, "values")
        if names and "names" in data:
            raise MixnashError("names: values.names gives them too; remove one of the two")
        if names:
            data["names"] = names
    if isinstance(outcomes := data.get("outcomes"), list):
        data["outcomes"] = outcomes = list(outcomes)
        for index, outcome in enumerate(outcomes):
            if isinstance(outcome, Mapping) and isinstance(outcome.get("values"), Mapping):
                values, names = _table(outcome["values"], folder, f"outcomes.{index + 1}.values")
                outcomes[index] = {**outcome, "values": values}
                if names and data.setdefault("names", names) != names:
                    raise MixnashError(
                        f"outcomes.{index + 1}.values: the names differ from the game's; "
                        "list the same battlefields in the same order"
                    )
    return data


def game_from_dict(data: Mapping[str, Any]) -> Game:
    """The game that these keys describe. No other file is read."""
    kind = data.get("game")
    if data.get("format") == "mixnash.solution":
        raise MixnashError("is a solution file; give a game file here")
    if kind is None:
        for key in data:
            if key not in ("game", "names") and get_close_matches(str(key).lower(), ["game"]):
                raise MixnashError(f"unknown key {key!r:.60}; did you mean 'game'?")
        raise MixnashError('game: is missing; begin with game = "blotto" or game = "formula"')
    if not isinstance(kind, str) or kind not in _KINDS:
        raise MixnashError(f"game: unknown kind {kind!r:.40}; {suggest(kind, list(_KINDS))}")
    module, name = _KINDS[kind]
    game: Game = getattr(import_module(module), name).from_dict(data)
    return game


def _table(keys: object, folder: Path, place: str) -> tuple[list[float], list[str] | None]:
    from mixnash.files.values import ValuesTable, read_values

    with located(place):
        return read_values(parse(ValuesTable, keys), folder)
