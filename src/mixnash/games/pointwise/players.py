"""The description of the players: actions, budgets and private types."""

import keyword
import math
import unicodedata
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Annotated, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from mixnash.core.arrays import Floats
from mixnash.core.errors import MixnashError
from mixnash.core.schema import Nonnegative, Number, Schema, distribution
from mixnash.core.space import ROUNDING, Space

MOST_PLAYERS = 20
MOST_ACTIONS = 50
MOST_STATES = 200
"""Combinations of one player's types."""
MOST_WORLDS = 100_000
"""Combinations of all the players' types."""


def _pair(value: object) -> object:
    value = value.tolist() if isinstance(value, np.ndarray) else value
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError("must be an interval; write its two ends, such as [0, 1]")
    return value


def _ordered(ends: list[float]) -> list[float]:
    if ends[0] > ends[1]:
        raise ValueError(f"the interval [{ends[0]:g}, {ends[1]:g}] is empty; put the low end first")
    return ends


Ends = Annotated[list[Number], BeforeValidator(_pair), AfterValidator(_ordered)]


class PrivateType(Schema):
    """A number that is drawn independently, and that only its owner sees."""

    values: Annotated[list[Number], Field(min_length=1, max_length=MOST_STATES)]
    probabilities: Annotated[list[Nonnegative], Field(max_length=MOST_STATES)] | None = None

    def chances(self) -> list[float]:
        count = len(self.values)
        return distribution(self.probabilities) if self.probabilities else [1 / count] * count

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if self.probabilities is not None and len(self.probabilities) != len(self.values):
            raise ValueError(
                f"{len(self.probabilities)} probabilities for {len(self.values)} values; "
                "give one for each"
            )
        self.chances()
        return self


class Player(Schema):
    """The keys of a player, but for the payoff."""

    name: Annotated[str, Field(max_length=200)] | None = None
    actions: Annotated[dict[str, Ends], Field(min_length=1, max_length=MOST_ACTIONS)]
    budget: Number | None = None
    types: Annotated[dict[str, PrivateType], Field(max_length=MOST_ACTIONS)] = Field({})

    @property
    def variables(self) -> list[str]:
        return [*self.actions, *self.types]

    @property
    def state_count(self) -> int:
        return math.prod(len(kind.values) for kind in self.types.values())

    def space(self) -> Space:
        lower, upper = np.array(list(self.actions.values())).T
        return Space(list(self.actions), lower, upper, budget=self.budget)

    def chances(self) -> list[float]:
        """The probability of each state. The last type varies fastest."""
        return [math.prod(p) for p in product(*(kind.chances() for kind in self.types.values()))]

    def type_values(self) -> Floats:
        """The types in each state, (states, types)."""
        return np.array(list(product(*(kind.values for kind in self.types.values()))), np.float64)

    @model_validator(mode="after")
    def _feasible(self) -> Self:
        least, most = map(math.fsum, zip(*self.actions.values(), strict=True))
        slack = ROUNDING / 4 * abs(self.budget or 0)
        if self.budget is not None and not least - slack <= self.budget <= most + slack:
            raise ValueError(
                f"the budget {self.budget:g} cannot be met, as the actions sum to between "
                f"{least:g} and {most:g}; change the budget or widen the intervals"
            )
        if self.state_count > MOST_STATES:
            raise ValueError(f"the types have over {MOST_STATES} combinations; use fewer values")
        return self


def check_players(
    players: Sequence[Player], paid: Sequence[bool], zero_sum: bool, taken: Mapping[str, str]
) -> None:
    """Refuse players who do not fit together. ``taken`` says what other names stand for."""
    if zero_sum and len(players) != 2:
        raise MixnashError(f"zero_sum: is for two players, not {len(players)}; remove it")
    if math.prod(player.state_count for player in players) > MOST_WORLDS:
        raise MixnashError(
            f"players: the types have over {MOST_WORLDS:,} combinations in all; use fewer values"
        )
    taken = dict(taken)
    for index, player in enumerate(players, 1):
        if not paid[index - 1] and not (zero_sum and index == 2):
            mend = "add it, or set zero_sum = true" if index == len(players) == 2 else "add it"
            raise MixnashError(f"players.{index}.payoff: is missing; {mend}")
        for key, kind in (("actions", "an action"), ("types", "a type")):
            for name in getattr(player, key):
                claim(name, f"players.{index}.{key}", f"{kind} of player {index}", taken)


def claim(name: str, place: str, meaning: str, taken: dict[str, str]) -> None:
    """Give ``name`` its meaning, unless it cannot stand in a formula or already has one."""
    spelling = unicodedata.normalize("NFKC", name)  # as Python's parser reads it
    if keyword.iskeyword(spelling):
        raise MixnashError(f"{place}: {name!r} is a reserved word; choose another name")
    if not name.isidentifier() or len(name) > 100:
        raise MixnashError(
            f"{place}: {name!r:.40} cannot be a name; "
            "use up to 100 letters, digits and underscores, beginning with a letter"
        )
    if spelling in taken:
        raise MixnashError(f"{place}: {name!r} is already {taken[spelling]}; choose another name")
    taken[spelling] = meaning
