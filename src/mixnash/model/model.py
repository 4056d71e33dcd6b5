"""The description of a formula or function game: who plays what, and who knows what.

A ``Model`` never changes. A reduction makes a new one, and evaluators and provers only read it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain
from typing import Self

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.prior import Prior
from mixnash.core.rationals import exact
from mixnash.core.space import Space
from mixnash.model.distributions import DrawKeys
from mixnash.model.players import PlayerKeys
from mixnash.model.ranges import Range
from mixnash.model.region import Region
from mixnash.model.roster import Roster

MANY_STATES = 8
"""A player with more information states than this is treated like one with a continuous type.
A separate search and a separate proof for each state would take too long."""

SAMPLED_RANKS = np.linspace(0, 1, 65)
"""The ranks at which a continuous type is tried when the game is read."""

TYPICAL_RANK = 0.7**0.5
"""The rank that is used where only one type can be tried. It is high enough to win an auction, and
irrational so that it avoids ties."""


@dataclass(frozen=True, eq=False)
class Model:
    """The players of a game, their actions and their types.

    Each sequence here has one entry for each *table*, which is one player or one group of identical
    players. A player knows their own types and nothing else. Each combination of the finite types
    is an *information state*. A continuous type is given by its *rank*, the value of its CDF.
    Payoffs are functions of the *variables*, which ``roster`` numbers.
    """

    keys: Sequence[PlayerKeys]
    """The tables as the user gave them."""
    zero_sum: bool
    players: tuple[str, ...]
    """The names."""
    roster: Roster
    spaces: tuple[Space, ...]
    regions: tuple[Region, ...]
    """The same actions as ``spaces``, with their ends and budgets as exact fractions."""
    states: tuple[Floats, ...]
    """The probability of each information state."""
    priors: tuple[Prior | None, ...]
    """The distribution of the continuous type, if there is one."""
    types: tuple[Floats, ...]
    """The types in each state, (states, types). A continuous type stands at ``TYPICAL_RANK``."""
    type_values: tuple[list[tuple[float, ...]], ...]
    """``types`` as the user wrote them, fractions included. A continuous type is at its low end."""
    type_samples: tuple[Floats, ...]
    """The same as ``types``, with many values of a continuous type, to try the payoffs on."""
    chance: Mapping[str, DrawKeys]
    """The chance variables, which are numbered -1, -2 and so on."""

    @classmethod
    def of(
        cls,
        keys: Sequence[PlayerKeys],
        zero_sum: bool,
        priors: Sequence[Prior | None],
        chance: Mapping[str, DrawKeys] = {},
    ) -> Self:
        spaces = tuple(player.space() for player in keys)
        values = tuple(player.type_values() for player in keys)
        types, samples = zip(*map(_types, values, priors), strict=True)
        return cls(
            keys=keys,
            zero_sum=zero_sum,
            players=tuple(map(_name, keys, range(1, len(keys) + 1))),
            roster=Roster(keys),
            spaces=spaces,
            regions=tuple(map(Region, spaces)),
            states=tuple(np.array(player.chances(), np.float64) for player in keys),
            priors=tuple(priors),
            types=types,
            type_values=values,
            type_samples=samples,
            chance=chance,
        )

    @property
    def vocabulary(self) -> dict[str, Sequence[str]]:
        """The name of every action, type and chance variable, with its choices if it has any."""
        pairs = (zip(space.names, space.choices, strict=True) for space in self.spaces)
        return dict.fromkeys([*self.roster.names, *self.chance], ()) | dict(
            chain.from_iterable(pairs)
        )

    @property
    def ranges(self) -> dict[int, Range]:
        """The least and the greatest value of each action, type and chance variable."""
        ends: list[Sequence[float | Fraction]] = []
        for player, space in zip(self.keys, self.spaces, strict=True):
            ends += zip(*space.exact_ends(), strict=True)
            ends += [kind.support for kind in player.types.values()]
        drawn = {-k: kind.support for k, kind in enumerate(self.chance.values(), 1)}
        return {
            v: (exact(min(x)), exact(max(x))) for v, x in (dict(enumerate(ends)) | drawn).items()
        }

    def name_of(self, variable: int) -> str:
        """The name of a variable, of a group's typical member too."""
        names = self.roster.names
        return list(self.chance)[-1 - variable] if variable < 0 else names[variable % len(names)]

    @property
    def counts(self) -> tuple[int, ...]:
        """The number of identical players in each table."""
        return self.roster.counts

    @property
    def finite_types(self) -> list[Mapping[str, Floats]]:
        """For each table, the value of each finite type in each state, by the type's name."""
        return [
            {name: x for name, x in zip(p.types, values.T, strict=True) if name not in p.continuous}
            for p, values in zip(self.keys, self.types, strict=True)
        ]

    @property
    def on_lines(self) -> bool:
        """Whether every player picks one number, so that a strategy may have a density."""
        return all(len(space) == 1 and space.budget is None for space in self.spaces)

    def has_many_types(self, player: int) -> bool:
        """Whether a player has a single finite type, with more than ``MANY_STATES`` values."""
        return self.types[player].shape[1] == 1 and len(self.states[player]) > MANY_STATES

    @property
    def cut_draws(self) -> list[str]:
        tables = self.chance, *(player.types for player in self.keys)
        return [name for table in tables for name, kind in table.items() if kind.is_cut]

    def rows_of(self, player: int) -> int:
        """The number of rows of data behind a player's continuous type, or else 0."""
        return sum(len(kind.data or ()) for kind in self.keys[player].types.values())

    def own(self, player: int) -> range:
        """The variables that are this player's actions."""
        return self.roster.variables(player)[: len(self.spaces[player])]

    def types_of(self, player: int, ranks: Floats) -> Floats | None:
        """The values of the player's continuous type at these ranks, or None without one."""
        return prior.quantile(ranks) if (prior := self.priors[player]) else None

    def state_name(self, player: int, state: int) -> str:
        """The finite types of a state, such as "v = 2". It is empty for a player without any."""
        known = self.finite_types[player].items()
        return ", ".join(f"{name} = {values[state]:.12g}" for name, values in known)


def _name(player: PlayerKeys, number: int) -> str:
    return player.name or f"{'Group' if (player.count or 1) > 1 else 'Player'} {number}"


def _types(values: list[tuple[float, ...]], prior: Prior | None) -> tuple[Floats, Floats]:
    """One table's ``types`` and ``type_samples``."""
    types = samples = np.array(values, np.float64)
    if prior:
        samples = types.repeat(len(SAMPLED_RANKS), axis=0)
        samples[:, prior.index] = np.resize(prior.quantile(SAMPLED_RANKS), len(samples))
        samples[[0, -1], prior.index] = prior.low, prior.high
        types[:, prior.index] = prior.quantile(TYPICAL_RANK)
    return types, samples
