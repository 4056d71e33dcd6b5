"""The description of the players: actions, budgets and private types."""

import keyword
import math
import unicodedata
from collections.abc import Sequence
from fractions import Fraction
from itertools import product
from typing import Annotated, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    StrictBool,
    model_validator,
)

from mixnash.core.errors import MATRIX, MixnashError
from mixnash.core.rationals import exact
from mixnash.core.schema import Count, Number, Schema
from mixnash.core.space import ROUNDING, Space
from mixnash.model.actions import MOST_WHOLE, NO_WHOLE, Action, ActionKeys, Formula
from mixnash.model.distributions import MOST_STATES, DrawKeys

MOST_PLAYERS = 20
MOST_MEMBERS = 1000
"""The largest group. 0.5 to this power is still a normal float, which lineups.py needs."""
MOST_EACH = 200
"""The most players that ``each`` may list."""
MOST_ACTIONS, MOST_TYPES = 500, 50
MOST_WORLDS = 100_000
"""The most combinations of values that all the players' types may have together."""
MOST_CONSTRAINTS = 50

MOST_CONTINUOUS = 2
"""The most continuous types of one player. A rule over more would need too many cells."""


def _named(actions: object) -> object:
    if isinstance(actions, list | tuple):
        raise ValueError(f"must name each interval, as in {{ x = [0, 1] }}; {MATRIX}")
    return actions


def _group_size(count: int) -> int:
    if count > MOST_MEMBERS:
        raise ValueError(f"a group is limited to {MOST_MEMBERS:,} players; give fewer")
    return count


Constraints = Annotated[list[Formula], Field(max_length=MOST_CONSTRAINTS)]


class PlayerKeys(Schema):
    """The keys of a player, except for the payoff."""

    name: Annotated[str, Field(max_length=200)] | None = None
    count: Annotated[Count, AfterValidator(_group_size)] | None = None
    actions: Annotated[
        dict[str, ActionKeys], Field(min_length=1, max_length=MOST_ACTIONS), BeforeValidator(_named)
    ]
    budget: Number | None = None
    integer: StrictBool = False
    types: Annotated[dict[str, DrawKeys], Field(max_length=MOST_TYPES)] = Field({})
    sees: list[str] | None = None
    constraints: Constraints = Field([])

    _typed: Sequence[tuple[str, str]] = ()
    """For a table that was written out, what ``Space.typed`` holds."""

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
        return math.prod(len(kind.values or [0]) for kind in self.types.values())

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
        space.typed = self._typed or space.typed
        return space

    def chances(self) -> list[float]:
        """The probability of each state. The last type varies fastest."""
        return list(map(float, self.exact_chances()))

    def exact_chances(self) -> list[Fraction]:
        states = product(*(kind.chances() for kind in self.types.values()))
        return [math.prod(chances, start=Fraction(1)) for chances in states]

    def type_values(self) -> list[tuple[float, ...]]:
        """The types in each state, (states, types). A continuous one stands at its low end."""
        return list(product(*(k.support[: None if k.values else 1] for k in self.types.values())))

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
        if self.budget is not None and not any(form.depends for form in self.forms.values()):
            space = self.space()
            least, most = math.fsum(space.lower), math.fsum(space.upper)
        slack = ROUNDING / 4 * abs(self.budget or 0)
        if self.budget is not None and not least - slack <= self.budget <= most + slack:
            raise ValueError(
                f"the budget {self.budget:g} cannot be met, as the actions sum to between "
                f"{least:g} and {most:g}; change the budget or widen the intervals"
            )
        if len(names := self.continuous) > MOST_CONTINUOUS:
            raise ValueError(
                f"types: {', '.join(names):.200} are all continuous, and a player may have only "
                f"{MOST_CONTINUOUS} such types; give the others lists of values"
            )
        if self.state_count > MOST_STATES:
            raise ValueError(f"the types have over {MOST_STATES} combinations; use fewer values")
        return self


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
