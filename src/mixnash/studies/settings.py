"""The settings of a sweep: which numbers of a game vary, and over what."""

import copy
import itertools
import math
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from mixnash.core.errors import MixnashError
from mixnash.core.rationals import exact, standing_for
from mixnash.core.schema import number, suggest
from mixnash.files.reading import located

MOST_SETTINGS = 100_000

Setting = tuple[float, ...]
"""One number for each axis."""

Steps = tuple[str | int, ...]


class Axis(NamedTuple):
    """One number of a game file, and the values that it takes."""

    key: str
    steps: Steps
    values: tuple[float, ...]


class SweepSettings:
    """Every combination of the values in ``vary``, over the keys of a game file."""

    def __init__(self, game: Mapping[str, Any], vary: Mapping[str, str | Iterable[Any]]):
        if not isinstance(vary, Mapping) or not vary:
            raise MixnashError("vary: name a number and its values, such as budgets.2=4:10:0.5")
        self.game = dict(game)
        self.axes: list[Axis] = []
        for key, values in vary.items():
            with located(f"vary {key!s:.80}"):
                self._add(str(key).strip(), values)

    def __len__(self) -> int:
        return math.prod(len(axis.values) for axis in self.axes)

    def __iter__(self) -> Iterator[Setting]:
        return itertools.product(*(axis.values for axis in self.axes))

    def game_at(self, setting: Iterable[float]) -> dict[str, Any]:
        """The keys of the game with this setting."""
        game = dict(self.game)
        for axis, value in zip(self.axes, setting, strict=True):
            table: Any = game
            for step in axis.steps[:-1]:
                table[step] = copy.copy(table[step])
                table = table[step]
            table[axis.steps[-1]] = value
        return game

    def _add(self, key: str, values: str | Iterable[Any]) -> None:
        parameters, first = self.game.get("parameters"), key.partition(".")[0]
        if first not in self.game and isinstance(parameters, dict) and first in parameters:
            key = f"parameters.{key}"
        steps = _find(self.game, key)
        if any(axis.steps == steps for axis in self.axes):
            raise MixnashError("is varied twice; give all its values at once")
        if steps[0] == "parameters" and not _mentions(self.game, str(steps[1])):
            warnings.warn(
                f"no formula of the game uses {steps[1]}, so every value gives the same result",
                stacklevel=1,
            )
        self.axes.append(Axis(key, steps, _values(values)))
        _check_size(len(self))


def _mentions(keys: object, name: str) -> bool:
    """Whether any text among the game's values uses the name as a word."""
    if isinstance(keys, dict | list):
        parts = keys.values() if isinstance(keys, dict) else keys
        return any(_mentions(part, name) for part in parts)
    return isinstance(keys, str) and bool(
        re.search(rf"(?<!\w){re.escape(name)}(?![A-Za-z_0-9])", keys)
    )


def _find(game: dict[str, Any], key: str) -> Steps:
    """Follow a key such as budgets.2. Only a top-level number may be absent, as delta often is."""
    absent = key.isidentifier() and key not in game
    return (key,) if absent else _descend(game, game, key, "the game")


def _descend(game: dict[str, Any], here: Any, rest: str, place: str) -> Steps:
    word, _, after = rest.partition(".")
    step: str | int = word
    if isinstance(here, dict) and here.keys() == {"values", "names"} and word not in here:
        return ("values", *_descend(here, here["values"], rest, place))
    if isinstance(here, dict):
        if word not in here:
            raise MixnashError(f"{place} has no key {word!r:.60}; {suggest(word, list(here))}")
    else:
        names = _names(game, here, place)
        if re.fullmatch("[0-9]{1,9}", word) and 1 <= int(word) <= len(here):
            step = int(word) - 1
        elif names.count(rest) == 1:  # A battlefield's name may hold dots.
            step, after = names.index(rest), ""
        elif names.count(word) == 1:
            step = names.index(word)
        else:
            by_name = f", or a name: {suggest(rest, names)}" if any(names) else ""
            raise MixnashError(f"give a position in {place} from 1 to {len(here)}{by_name}")
    found = here[step]
    if isinstance(found, dict | list) and found:
        if not after:
            first = next(iter(found)) if isinstance(found, dict) else 1
            raise MixnashError(f"holds several entries; name one of them, by adding .{first}")
        return (step, *_descend(game, found, after, word))
    if after:
        raise MixnashError(f"{word} has no parts; remove .{after:.60}")
    try:
        number(found)
    except ValueError:
        raise MixnashError("is not a number in the game; only numbers can vary") from None
    return (step,)


def _names(game: dict[str, Any], entries: list[Any], place: str) -> list[str]:
    """The names of the battlefields or the players in a list."""
    names = game.get("names")
    by_battlefield = place not in ("budgets", "order") and not isinstance(entries[0], dict | list)
    if by_battlefield and isinstance(names, list) and len(names) == len(entries):
        return list(map(str, names))
    return [str(entry.get("name", "")) if isinstance(entry, dict) else "" for entry in entries]


def _values(given: str | Iterable[Any]) -> tuple[float, ...]:
    """The distinct numbers of a list, or of text such as ``1,2,4:10:0.5``."""
    if isinstance(given, str):
        if split := re.search(r"(?<![\d.])\d+,(?:0\d+|\d+(?=, ))", given):
            warnings.warn(
                f"the comma in {split[0]!r:.40} was read as a separator of values; "
                "write numbers as 0.5 and 1500, or put a space after each comma",
                stacklevel=1,
            )
        given = itertools.chain.from_iterable(map(_range, given.strip("[] ").split(",")))
    elif not isinstance(given, Iterable):
        given = [given]
    listed = list(itertools.islice(given, MOST_SETTINGS + 1))
    _check_size(len(listed))
    if not listed:
        raise MixnashError("has no values; give at least one")
    return tuple(dict.fromkeys(tidy(_checked(value)) for value in listed))


def _range(text: str) -> Iterable[float]:
    """START:STOP:STEP, with both ends. Exact fractions keep 0.1 + 0.2 from drifting off 0.3."""
    parts = [exact(_checked(part)) for part in text.split(":")]
    if len(parts) == 1:
        return [standing_for(parts[0])]
    if len(parts) > 3:
        raise MixnashError(f"{text!r:.60} has too many colons; write START:STOP:STEP")
    start, stop, step = [*parts, Fraction(1)][:3]
    if step == 0 or (stop - start) / step < 0:
        raise MixnashError(f"{text!r:.60} never reaches its end; write START:STOP:STEP")
    count = (stop - start) // step + 1
    _check_size(count)
    return (standing_for(start + index * step) for index in range(count))


def _checked(value: object) -> float:
    try:
        return number(value)
    except (ValueError, OverflowError) as error:
        raise MixnashError(str(error)) from None


def tidy(value: float) -> float:
    """A whole number as an integer, which is how a user would write it."""
    return int(value) if abs(value) < 1e15 and exact(value).denominator == 1 else value


def _check_size(count: int) -> None:
    if count > MOST_SETTINGS:
        raise MixnashError(
            f"a sweep is limited to {MOST_SETTINGS:,} settings; take larger steps, or split it"
        )
