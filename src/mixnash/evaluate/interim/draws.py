"""Drawing chance and types from evenly spread numbers, and playing the rules on them.

Every array of a play has a last axis for the members of a group, which has one entry for a number.
"""

from collections.abc import Sequence
from functools import cache, cached_property
from typing import Any

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.rule import Rule
from mixnash.evaluate.means.quantities import reductions
from mixnash.model.urn import Operations, Play, Urn
from mixnash.reductions.interim.setting import InterimSetting

CENSUS = 2**15
"""The plays from which the distribution of a player's types and actions is read."""


@cache
def spread(count: int, dimensions: int) -> Floats:
    """Points that fill a cube evenly. The first coordinate rises, and the others are Kronecker's.

    SciPy's sequences are more even in many dimensions, but take half a second to load.
    """
    root = 2.0
    for _ in range(64):
        root = (1 + root) ** (1 / max(dimensions, 2))
    steps = np.r_[1 / count, root ** -np.arange(1.0, dimensions)][:dimensions]
    return np.asarray((np.arange(count)[:, None] + 0.5) * steps % 1)


class Dealer(Urn):
    """``further`` has the operations that call the payoffs of a function game."""

    def __init__(self, setting: InterimSetting, further: Operations):
        super().__init__(setting.tape)
        self.setting, self.roster = setting, setting.roster
        self.further: Operations = {**self.tape.curves, **further}

    def value(self, node: int, play: Play, view: int | None = None) -> Floats:
        """A formula in some plays, with the lists that a member of the table ``view`` has."""
        lists: dict[str, Any] = (
            {} if view is None else {**reductions(self.roster, view), "list_over": _members}
        )
        return self._computed(node, play, {**lists, **self.further})

    def acted(self, table: int, rule: Rule, luck: Floats, play: Play) -> Play:
        """Add the actions that a rule asks for, unless they are in the play already."""
        luck, *known = np.broadcast_arrays(
            luck, *(play[law.variable] for law in self.setting.known[table])
        )
        chances, starts, ends = rule.at(np.reshape(known, (len(known), luck.size)).T)
        actions = starts[0]
        if len(chances) > 1 or ends is not starts:
            tops, rows = chances.cumsum(0), np.arange(luck.size)
            picks = (tops[:-1] < luck.ravel()).sum(0), rows
            way = (tops[picks] - luck.ravel()) / np.maximum(chances[picks], 1e-300)
            actions = ends[picks] + way[:, None].clip(0, 1) * (starts[picks] - ends[picks])
        moves = self.setting.moves[table]
        return {
            move.variable: column.reshape(luck.shape).clip(move.lowest, move.highest)
            for move, column in zip(moves, actions.T, strict=True)
        } | play

    def held(self, table: int, play: Play) -> Play:
        """The play, with the actions that a table's numbers stand for."""
        own = (move.variable for move in self.setting.moves[table])
        return play | {
            v: self.value(self.setting.held[v], play) + 0 * play[v]
            for v in own
            if v in self.setting.held
        }

    def member(self, table: int, rule: Rule, ranks: Floats, play: Play) -> tuple[Play, Floats]:
        """Some members' types and actions. ``ranks`` has an entry for each type, and for luck."""
        each = iter(ranks)
        play, weights = self.drawn(self.setting.laws.types[table], each, play)
        return self.acted(table, rule, ranks[-1], play), weights

    def rivals(self, table: int | None, book: Sequence[Rule], ranks: Floats, chance: Play) -> Play:
        """The variables of everyone but one player. ``ranks`` is (..., ``dimensions``)."""
        found, used = dict[int, Floats](), 0
        for rival, rule in enumerate(book):
            members, size = self.roster.counts[rival] - (rival == table), self.width(rival, rule)
            if members:
                own = ranks[..., used : (used := used + members * size)]
                own = np.moveaxis(own.reshape(*own.shape[:-1], size, members), -2, 0)
                play, _ = self.member(rival, rule, own if size else np.zeros((1, members)), chance)
                is_listed = rival in self.roster.groups
                shift = len(self.roster.names) * is_listed
                found |= {v + shift: play[v] for v in self.roster.variables(rival)}
        return found

    def width(self, table: int, rule: Rule) -> int:
        """How many random numbers one member needs."""
        return len(self.setting.laws.types[table]) + (not rule.is_pure)

    def dimensions(self, table: int | None, book: Sequence[Rule]) -> int:
        sizes = (
            self.width(t, rule) * (self.roster.counts[t] - (t == table))
            for t, rule in enumerate(book)
        )
        return sum(sizes)

    def census(self, table: int) -> tuple[Play, Floats]:
        """Many draws of chance and of one player's types, and a further number for each."""
        return self._censuses[table]

    @cached_property
    def _censuses(self) -> list[tuple[Play, Floats]]:
        found = []
        for own in self.setting.laws.types:
            laws = [*self.setting.laws.chance, *own]
            ranks = spread(CENSUS, len(laws) + 1).T[..., None]
            found.append((self.drawn(laws, iter(ranks), {})[0], ranks[-1]))
        return found


def _members(entries: Floats, group: float) -> tuple[Floats, ...]:
    return tuple(entries[..., k : k + 1] for k in range(entries.shape[-1]))
