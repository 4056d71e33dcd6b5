"""Reading ``given``: the actions and types that a user holds fixed."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.errors import MixnashError
from mixnash.core.ranks import ROUNDING
from mixnash.core.schema import number, suggest
from mixnash.core.space import Space

Given = Mapping[str, Floats]
"""By name, arrays of equal length or of length 1. A named choice is its position."""

Vocabulary = Mapping[str, Sequence[str]]
"""Each name that can be given, with its choices if it has any."""


def read_given(given: Any, names: Vocabulary, *, arrays: bool = False) -> dict[str, Floats]:
    """Check the names, and turn the values into numbers. Only with ``arrays`` may they be lists."""
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise MixnashError('given: map names to values, as in {"x": 0.3}')
    if given and not names:
        raise MixnashError("given: is for formula and function games; leave it out")
    found = {}
    for name, value in given.items():
        if name not in names:
            hint = suggest(str(name), list(names))
            raise MixnashError(f"given: {name!r:.40} is no action, type or chance variable; {hint}")
        entries = np.asarray(value, None if isinstance(value, np.ndarray) else object)
        if entries.ndim > arrays or not entries.size:
            what = "one value, or a flat list of them" if arrays else "one value"
            raise MixnashError(f"given: {name} needs {what}")
        found[name] = _numbers(name, entries.ravel(), names[name])
    if len(lengths := sorted({len(each) for each in found.values()} - {1})) > 1:
        raise MixnashError(
            f"given: the lists have {lengths[0]:,} and {lengths[1]:,} entries; make them as long"
        )
    return found


def among(name: str, asked: Floats, values: Sequence[float] | Floats) -> Floats:
    """Return the one of ``values`` that each asked number stands for."""
    listed = np.unique(np.array(values, np.float64))
    nearest = listed[np.searchsorted((listed[1:] + listed[:-1]) / 2, asked)]
    if (off := np.abs(nearest - asked) > ROUNDING * np.abs(asked)).any():
        raise MixnashError(
            f"given: {name} is never {asked[off][0]:.15g}; the nearest is {nearest[off][0]:.15g}"
        )
    return nearest


def within(name: str, asked: Floats, low: Floats | float, high: Floats | float) -> Floats:
    """Refuse numbers that lie outside their ends by more than rounding, and clip the others."""
    asked, lows, highs = np.broadcast_arrays(asked, low, high)
    clipped = np.clip(asked, lows, highs)
    for k in np.flatnonzero(np.abs(clipped - asked) > ROUNDING * np.maximum(highs, -lows))[:1]:
        raise MixnashError(
            f"given: {name} = {asked[k]:.15g} is outside its range; "
            f"give a value from {lows[k]:.15g} to {highs[k]:.15g}"
        )
    return np.asarray(clipped)


def playable(space: Space, name: str, asked: Floats) -> Floats:
    """Refuse values that an action of a game without stages cannot take on its own."""
    if space.budget is not None:
        raise MixnashError(f"given: {name} shares a budget, so it cannot be fixed; leave it out")
    index = space.names.index(name)
    values = within(name, asked, space.lower[index], space.upper[index])
    if space.listed[index]:
        return among(name, values, space.listed[index])
    return among(name, values, np.rint(values)) if space.integer else values


def _numbers(name: str, entries: Any, choices: Sequence[str]) -> Floats:
    if entries.dtype.kind in "iuf" and np.isfinite(entries).all():
        return np.asarray(entries, np.float64)

    def read(entry: object) -> float:
        if entry in choices:
            return choices.index(entry)
        if choices and isinstance(entry, str):
            raise MixnashError(
                f"given: {name} has no choice {entry!r:.40}; {suggest(entry, list(choices))}"
            )
        try:
            return number(entry)
        except ValueError as error:
            raise MixnashError(f"given: {name}: {error}") from None

    return np.array(list(map(read, entries.tolist())), np.float64)
