"""Game files."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any

from mixnash.core.errors import MixnashError
from mixnash.core.game import Game
from mixnash.core.schema import suggest
from mixnash.files.reading import FilePath, located, read_document

MOST_MEGABYTES = 5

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
        return read_document(path, MOST_MEGABYTES)


def game_from_dict(data: Mapping[str, Any]) -> Game:
    """The game that these keys describe. No other file is read."""
    kind = data.get("game")
    if kind is None:
        raise MixnashError('game: is missing; begin with game = "blotto" or game = "formula"')
    if not isinstance(kind, str) or kind not in _KINDS:
        raise MixnashError(f"game: unknown kind {kind!r:.40}; {suggest(kind, list(_KINDS))}")
    module, name = _KINDS[kind]
    game: Game = getattr(import_module(module), name).from_dict(data)
    return game
