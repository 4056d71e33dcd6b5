"""Recognising the usual slips in stages, constraints and the forms of an action.

The keys are still as typed. Anything else that is wrong with them is left to the schemas, whose
messages are true but cannot guess what was meant.
"""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

from mixnash.core.errors import MixnashError

_AT_THE_TOP = "belongs at the top of the file; move it above the first line in [brackets]"
_WHEN = 'goes inside an action, as in y = { range = [0, 1], when = "x > 0" }'
_RANGE = "is no key of an action; give both ends, as in { range = [0, 1] }"
_DRAWN = "is for a type, which is drawn; move this to types, or give range, values or choices"

_IN_A_PLAYER = {
    "stages": _AT_THE_TOP,
    "stage": 'is no key of a player; list the actions at the top, as in stages = [["x"], ["y"]]',
    "when": _WHEN,
    "choices": 'goes inside an action, as in actions = { r = { choices = ["in", "out"] } }',
}
_IN_AN_ACTION = {
    "step": "is no key of an action; list the values, as in { values = [0, 0.5, 1] }",
    "if": "is no key of an action; write when",
    "stage": _IN_A_PLAYER["stage"].replace("a player", "an action"),
    **dict.fromkeys(["min", "max", "low", "high"], _RANGE),
    **dict.fromkeys(["uniform", "normal", "probabilities"], _DRAWN),
}
_EXAMPLES = {
    "sees": '["x"]',
    "constraints": '["x + y <= 1"]',
    "choices": '["in", "out"]',
    "values": "[0, 1, 5]",
}


def refuse_slips(data: Mapping[str, Any]) -> None:
    """Raise an error for the first slip in a game's keys, if there is one that is known."""
    for place, problem in _slips(data):
        raise MixnashError(f"{place:.200}: {problem}")


def _slips(data: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    players = data.get("players")
    players = list(map(_table, players)) if isinstance(players, list | tuple) else []
    named = [(key, _table(data.get(key))) for key in ("parameters", "define")]
    tables = [_table(player.get(key)) for player in players for key in ("actions", "types")]
    tables += [_table(player.get("each")) for player in players]
    names = {"pi", "inf"}.union(*tables, *(table for _, table in named))
    for heading, table in named:
        for key in ("stages", "constraints"):
            if isinstance(table.get(key), list) and not _are_numbers(table[key]):
                yield f"{heading}.{key}", _AT_THE_TOP
    if "sees" in data:
        yield "sees", "belongs to one player; move it into that player's [[players]] table"
    yield from _unlisted("", data, ["constraints"])
    for number, player in enumerate(players, 1):
        place = f"players.{number}."
        yield from ((place + key, _IN_A_PLAYER[key]) for key in player if key in _IN_A_PLAYER)
        yield from _unlisted(place, player, ["sees", "constraints"])
        for name, action in _table(player.get("actions")).items():
            yield from _of_action(f"{place}actions.{name}", action, names)
        for name, kind in _table(player.get("types")).items():
            if "choices" in _table(kind):
                yield f"{place}types.{name}", "a type is a number; write { values = [0, 1] }"


def _of_action(place: str, action: Any, names: Collection[str]) -> Iterator[tuple[str, str]]:
    keys = _table(action)
    if isinstance(action, str) and place.endswith(".when"):
        yield place, _WHEN
    yield from ((f"{place}.{key}", _IN_AN_ACTION[key]) for key in keys if key in _IN_AN_ACTION)
    yield from _unlisted(f"{place}.", keys, ["choices", "values"])
    words: Any = action if isinstance(action, list) else keys.get("values")
    if _are_words(words, names):
        listed = ", ".join(f'"{word}"' for word in words[:3]) + ", ..." * (len(words) > 3)
        advice = f"for named choices, write {{ choices = [{listed}] }}"
        yield place, f"unknown name {words[0]!r}; {advice}, or give it a value under [parameters]"
    elif isinstance(action, list) and len(action) > 2:
        advice = "write its two ends, such as [0, 1], or list values, as in { values = [0, 1, 5] }"
        yield place, f"must be an interval; {advice}"
    if isinstance(choices := keys.get("choices"), list) and not all(
        isinstance(choice, str) for choice in choices
    ):
        advice = "put each in quotes, or list numbers as { values = [0, 1] }"
        yield f"{place}.choices", f"must be names; {advice}"


def _are_words(entries: Any, names: Collection[str]) -> bool:
    """Whether a list holds only words that mean nothing in the game."""
    words = isinstance(entries, list) and len(entries) > 1
    return words and all(
        isinstance(x, str) and len(x) <= 60 and x.isidentifier() and x not in names for x in entries
    )


def _are_numbers(entries: list[Any]) -> bool:
    return bool(entries) and all(isinstance(entry, int | float) for entry in entries)


def _unlisted(prefix: str, table: Mapping[str, Any], keys: list[str]) -> Iterator[tuple[str, str]]:
    for key in keys:
        if isinstance(table.get(key), str | int | float):
            yield prefix + key, f"must be a list in brackets, such as {key} = {_EXAMPLES[key]}"


def _table(value: Any) -> Mapping[str, Any]:
    return value if isinstance(value, Mapping) else {}
