"""What movers believe after moves that never happen, in words."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from mixnash.core.account import Dial
from mixnash.core.belief import Belief
from mixnash.core.claims import Claims
from mixnash.core.errors import MixnashError
from mixnash.wording.rules import value_of
from mixnash.wording.words import FAINT, percent

MOST_VALUES = 3
"""More values than this are told by their range."""


class Creed(NamedTuple):
    """What one turn's mover believes after some histories that never happen."""

    player: int
    actions: tuple[str, ...]
    histories: str
    belief: str
    """It is empty if the mover has seen all that earlier movers knew and did."""
    shortfall: float
    """The most that a better reply gains under that belief."""


def creeds(solution: Claims, most: int | None = None) -> list[Creed]:
    """Join the histories that have one belief, and all of a turn's if it has more than ``most``."""
    beliefs, found, account = [], [], solution.account
    with suppress(MixnashError):  # There may be more histories than can be listed.
        beliefs = solution.beliefs
    dials = {dial.name: dial for dial in account.dials} if account else {}
    turns: dict[tuple[int, tuple[str, ...], tuple[str, ...]], dict[str, list[Belief]]] = {}
    for belief in beliefs:
        alike = turns.setdefault((belief.player, belief.actions, tuple(belief.history)), {})
        alike.setdefault(_believed(belief, dials), []).append(belief)
    for (player, actions, _), alike in turns.items():
        every = [belief for own in alike.values() for belief in own]
        if most and len(alike) > most:
            alike = {_overall(every, dials): every}
        for words, own in alike.items():
            shortfall = max(belief.shortfall for belief in own)
            found.append(Creed(player, actions, _histories(own, every, dials), words, shortfall))
    return found


def _believed(belief: Belief, dials: Mapping[str, Dial]) -> str:
    """The distribution of each unknown by itself."""
    told = []
    for name, column in zip(belief.unknown, belief.points.T, strict=True):
        dial, (values, which) = dials[name], np.unique(column, return_inverse=True)
        chances = np.bincount(which, belief.chances)
        values, chances = values[chances >= FAINT], chances[chances >= FAINT]
        if len(values) == 1:
            told.append(f"{name} = {value_of(dial, values[0])}")
        elif 1 < len(values) <= MOST_VALUES or dial.choices:
            pairs = zip(values, chances, strict=True)
            listed = " or ".join(f"{value_of(dial, x)} ({percent(p)})" for x, p in pairs)
            told.append(f"{name} is {listed}")
        else:
            mean = value_of(dial._replace(values=()), column @ belief.chances)
            told.append(f"{name} has mean {mean}")
    plain = ", as if all types strayed alike" * belief.is_plain
    return " and ".join(told) + plain if told else ""


def _overall(beliefs: Sequence[Belief], dials: Mapping[str, Dial]) -> str:
    """The range of each unknown number's mean, over many beliefs."""
    means, told = np.array([each.chances @ each.points for each in beliefs]), []
    for name, column in zip(beliefs[0].unknown, means.T, strict=True):
        if not (dial := dials[name]._replace(values=())).choices:
            low, high = (value_of(dial, x) for x in (column.min(), column.max()))
            told.append(f"{name} has mean {low if low == high else f'between {low} and {high}'}")
    return f"{' and '.join(told) or 'various things'} (mixnash report lists the beliefs)"


def _histories(own: Sequence[Belief], every: Sequence[Belief], dials: Mapping[str, Dial]) -> str:
    """The values that each known number takes. A type is left out if it takes all of its own."""
    told = []
    for name in own[0].history:
        values, everywhere = (sorted({each.history[name] for each in x}) for x in (own, every))
        if dials[name].is_type and values == everywhere and len(values) > 1:
            continue
        shown = list(dict.fromkeys(_known(dials[name], value) for value in values))
        if len(shown) <= MOST_VALUES or dials[name].choices:
            told.append(f"{name} = {' or '.join(shown)}")
        else:
            is_whole = sum(values[0] <= x <= values[-1] for x in everywhere) == len(values)
            told.append(f"{'some ' * (not is_whole)}{name} from {shown[0]} to {shown[-1]}")
    return " and ".join(told)


def _known(dial: Dial, value: float) -> str:
    """A move that is only just above 0 is not shown as 0, which may well be played."""
    return f"{value:.1g}" if (shown := value_of(dial, value)) == "0" and value else shown
