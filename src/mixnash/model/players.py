"""The description of the players: actions, budgets and private types."""

import keyword
import math
import unicodedata
from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import product
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    SerializerFunctionWrapHandler,
    StrictBool,
    model_serializer,
    model_validator,
)

from mixnash.core.errors import MATRIX, MixnashError
from mixnash.core.rationals import exact, shares
from mixnash.core.schema import LARGEST, Count, Nonnegative, Number, Schema, distribution, number
from mixnash.core.space import ROUNDING, Space
from mixnash.model.actions import MOST_WHOLE, NO_WHOLE, Action, ActionKeys, Formula, pair

MOST_PLAYERS = 20
MOST_MEMBERS = 1000
"""The largest group. 0.5 to this power is still a normal float, which lineups.py needs."""
MOST_ACTIONS = 50
MOST_STATES = 200
"""The most combinations of values that one player's types may have."""
MOST_WORLDS = 100_000
"""The most combinations of values that all the players' types may have together."""
MOST_CONSTRAINTS = 50

NARROWEST_RANGE = 1e-9
"""The narrowest range of a continuous type, relative to its size. Floats then keep seven digits."""


def _named(actions: object) -> object:
    if isinstance(actions, list | tuple):
        raise ValueError(f"must name each interval, as in {{ x = [0, 1] }}; {MATRIX}")
    return actions


def _group_size(count: int) -> int:
    if count > MOST_MEMBERS:
        raise ValueError(f"a group is limited to {MOST_MEMBERS:,} players; give fewer")
    return count


def _wide(ends: list[float]) -> list[float]:
    if not ends[1] - ends[0] > NARROWEST_RANGE * max(map(abs, ends)) + 1 / LARGEST:
        what = "is empty" if ends[0] >= ends[1] else "is too narrow for floats"
        mend = "put the low end first" if ends[0] > ends[1] else "widen it, or use values"
        raise ValueError(f"the range [{ends[0]:.15g}, {ends[1]:.15g}] {what}; {mend}")
    return ends


def _mean_and_deviation(value: object) -> object:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError("must be a mean and a standard deviation, such as [10, 3]")
    if not number(value[1]) > 0:
        raise ValueError(
            f"the standard deviation must be greater than 0, not {number(value[1]):g}; "
            "for a known number, use values"
        )
    return value


def _curve(value: object) -> object:
    if not (value is None or isinstance(value, str) or callable(value)):
        raise ValueError('must be a formula in quotes, such as "v**2"')
    return value


Range = Annotated[list[Number], BeforeValidator(pair), AfterValidator(_wide)]

Pair = Annotated[list[Number], BeforeValidator(_mean_and_deviation)]

Constraints = Annotated[list[Formula], Field(max_length=MOST_CONSTRAINTS)]

FORMS = ("values", "uniform", "normal", "cdf")
"""A type has exactly one of these keys."""


class PrivateType(Schema):
    """A number that is drawn independently, and that only its owner sees."""

    values: Annotated[list[Number], Field(min_length=1, max_length=MOST_STATES)] | None = None
    probabilities: Annotated[list[Nonnegative], Field(max_length=MOST_STATES)] | None = None
    uniform: Range | None = None
    normal: Pair | None = None
    cdf: Annotated[Any, BeforeValidator(_curve)] = None
    range: Range | None = None

    @property
    def support(self) -> list[float]:
        """The values of a finite type, or the two ends of a continuous type's range."""
        return self.values or self.uniform or self.range or []

    def chances(self) -> list[Fraction]:
        return shares(self.probabilities or [1] * len(self.values or [0]))

    @model_serializer(mode="wrap")
    def _given(self, plain: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Serialise only the keys that this form of type uses. A function is saved as "python"."""
        keys = plain(self)
        if self.values:
            return {key: keys[key] for key in ("values", "probabilities") if key in keys}
        given = {key: value for key, value in keys.items() if value is not None}
        return given | {"cdf": "python"} if callable(self.cdf) else given

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        forms = [form for form in FORMS if getattr(self, form) is not None]
        if not forms:
            raise ValueError("needs values, uniform, normal or cdf, as in { uniform = [0, 1] }")
        if len(forms) > 1:
            raise ValueError(f"has both {forms[0]} and {forms[1]}; keep one")
        if self.probabilities is not None and not self.values:
            raise ValueError(f"probabilities go with values, not with {forms[0]}; remove them")
        if (self.range is None) == (forms[0] in ("normal", "cdf")):
            mend = "remove it" if self.range else "add one, such as range = [0, 1]"
            raise ValueError(f"{forms[0]} {'takes no' if self.range else 'needs a'} range; {mend}")
        return self

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if self.probabilities is not None and len(self.probabilities) != len(self.support):
            raise ValueError(
                f"{len(self.probabilities)} probabilities for {len(self.support)} values; "
                "give one for each"
            )
        if self.probabilities:
            distribution(self.probabilities)
        return self


class PlayerKeys(Schema):
    """The keys of a player, except for the payoff."""

    name: Annotated[str, Field(max_length=200)] | None = None
    count: Annotated[Count, AfterValidator(_group_size)] | None = None
    actions: Annotated[
        dict[str, ActionKeys], Field(min_length=1, max_length=MOST_ACTIONS), BeforeValidator(_named)
    ]
    budget: Number | None = None
    integer: StrictBool = False
    types: Annotated[dict[str, PrivateType], Field(max_length=MOST_ACTIONS)] = Field({})
    sees: list[str] | None = None
    constraints: Constraints = Field([])

    @property
    def forms(self) -> dict[str, Action]:
        """Each action as a table, however it was typed."""
        return {name: Action.of(keys, self.integer) for name, keys in self.actions.items()}

    @property
    def is_plain(self) -> bool:
        """Whether every action is a fixed interval."""
        return all(
            isinstance(keys, list) and not any(isinstance(end, str) for end in keys)
            for keys in self.actions.values()
        )

    @property
    def fills_its_space(self) -> bool:
        """Whether every point of ``space()`` is an action that every type may play."""
        forms = self.forms.values()
        alike = len({form.is_discrete for form in forms}) == 1
        return alike and not any(form.varies or form.has_gaps for form in forms)

    @property
    def variables(self) -> list[str]:
        return [*self.actions, *self.types]

    @property
    def state_count(self) -> int:
        return math.prod(len(kind.chances()) for kind in self.types.values())

    @property
    def continuous(self) -> list[str]:
        """The names of the continuous types."""
        return [name for name, kind in self.types.items() if kind.values is None]

    def space(self) -> Space:
        """The intervals of the actions. Ends that are formulas must have been worked out."""
        forms = self.forms.values()
        lower, upper = map(list, zip(*(form.outermost for form in forms), strict=True))
        whole, choices = all(f.is_whole for f in forms), [f.choices or () for f in forms]
        names = list(self.actions)
        space = Space(names, lower, upper, budget=self.budget, integer=whole, choices=choices)
        space.listed = [form.listed for form in forms]
        return space

    def chances(self) -> list[float]:
        """The probability of each state. The last type varies fastest."""
        return list(map(float, self.exact_chances()))

    def exact_chances(self) -> list[Fraction]:
        states = product(*(kind.chances() for kind in self.types.values()))
        return [math.prod(chances, start=Fraction(1)) for chances in states]

    def type_values(self) -> list[tuple[float, ...]]:
        """The types in each state, (states, types). A continuous one stands at its low end."""
        return list(product(*(kind.values or kind.support[:1] for kind in self.types.values())))

    @model_validator(mode="after")
    def _whole(self) -> Self:
        for name, form in self.forms.items():
            if form.integer and not form.depends:
                low, high = form.outermost
                if not -MOST_WHOLE <= low <= high <= MOST_WHOLE:
                    raise ValueError(f"actions.{name}: {NO_WHOLE}")
            if form.choices and self.budget is not None:
                raise ValueError(
                    f"budget: the choice {name!r} is no amount to add up; name the amounts in a "
                    'constraint instead, such as constraints = ["x + y == 1"]'
                )
        whole = all(form.integer for form in self.forms.values())
        if whole and exact(self.budget or 0).denominator > 1:
            raise ValueError("budget: with integer = true, give a whole number")
        return self

    @model_validator(mode="after")
    def _feasible(self) -> Self:
        least, most = -math.inf, math.inf
        if not any(form.depends for form in self.forms.values()):
            least, most = math.fsum(self.space().lower), math.fsum(self.space().upper)
        slack = ROUNDING / 4 * abs(self.budget or 0)
        if self.budget is not None and not least - slack <= self.budget <= most + slack:
            raise ValueError(
                f"the budget {self.budget:g} cannot be met, as the actions sum to between "
                f"{least:g} and {most:g}; change the budget or widen the intervals"
            )
        if len(names := self.continuous) > 1:
            raise ValueError(
                f"types: {names[0]} and {names[1]} are both continuous, and a player may have "
                "only one such type; give the other a list of values"
            )
        if self.state_count > MOST_STATES:
            raise ValueError(f"the types have over {MOST_STATES} combinations; use fewer values")
        return self


def check_players(
    players: Sequence[PlayerKeys],
    paid: Sequence[bool],
    zero_sum: bool,
    taken: Mapping[str, str],
    *,
    staged: bool = False,
) -> None:
    """Check the rules that involve several players. ``taken`` maps used names to their meanings."""
    everyone = sum(player.count or 1 for player in players)
    if zero_sum and not everyone == len(players) == 2:
        what = "a group" if everyone > len(players) else everyone
        raise MixnashError(f"zero_sum: is for two players, not {what}; remove it")
    if math.prod(player.state_count for player in players) > MOST_WORLDS:
        raise MixnashError(
            f"players: the types have over {MOST_WORLDS:,} combinations in all; use fewer values"
        )
    taken, continuous = dict(taken), any(player.continuous for player in players)
    for index, player in enumerate(players, 1):
        if continuous and not staged and (len(player.actions) > 1 or player.budget is not None):
            raise MixnashError(
                f"players.{index}.actions: in a game with continuous types each player picks one "
                "number, without a budget; keep one action, or give the types lists of values"
            )
        if not paid[index - 1] and not (zero_sum and index == 2):
            mend = "add it, or set zero_sum = true" if index == everyone == 2 else "add it"
            raise MixnashError(f"players.{index}.payoff: is missing; {mend}")
        for name in player.actions:
            claim(name, f"players.{index}.actions", f"an action of player {index}", taken)
        for name in player.types:
            claim(name, f"players.{index}.types", f"a type of player {index}", taken)


def claim(name: str, place: str, meaning: str, taken: dict[str, str]) -> None:
    """Record ``name`` in ``taken``, or raise an error if it is not a valid name or is in use."""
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
