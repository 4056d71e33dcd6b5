"""The forms of an action: an interval, a list of values, or named choices."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    StrictBool,
    WrapValidator,
    model_validator,
)

from mixnash.core.errors import MATRIX, MixnashError
from mixnash.core.rationals import exact, written
from mixnash.core.schema import Number, Schema, number, parse

MOST_VALUES = 1000
"""The most values or choices that an action may list."""

MOST_WHOLE = 10**12
"""The largest whole-number action. It leaves floats room to add many of them exactly."""

NO_WHOLE = (
    f"with integer = true, give an interval that holds a whole number, and none past {MOST_WHOLE:,}"
)

ENDLESS = "an interval must be finite; end it where no player would want to go further"

_CHOICE = re.compile(r"\w[\w .+/-]{0,59}")


def as_formula(value: object) -> str:
    """The text of a formula or of a number. Anything else is a ValueError."""
    if callable(value):
        raise ValueError("is a Python function; give it to FunctionGame instead")
    if isinstance(value, list | tuple):
        raise ValueError(f"must be a formula, not a list; {MATRIX}")
    with suppress(ValueError):
        return value if isinstance(value, str) else str(written(number(value)))
    raise ValueError('must be a formula in quotes, such as "x*y"')


def pair(value: object) -> list[Any]:
    """The two ends of an interval. Anything else is a ValueError."""
    value = value.tolist() if isinstance(value, np.ndarray) else value
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError("must be an interval; write its two ends, such as [0, 1]")
    if any(isinstance(end, float) and math.isinf(end) for end in value):
        raise ValueError(ENDLESS)
    return list(value)


def number_or_formula(value: object) -> float | str:
    """A number, or else the text of a formula."""
    try:
        return number(value)
    except ValueError:
        if isinstance(value, str):
            return value
        raise


def _ordered(ends: list[float | str]) -> list[float | str]:
    low, high = ends
    if not (isinstance(low, str) or isinstance(high, str)) and exact(low) > exact(high):
        raise ValueError(f"the interval [{low:g}, {high:g}] is empty; put the low end first")
    return ends


def _choice(name: str) -> str:
    if not _CHOICE.fullmatch(name):
        raise ValueError(
            f"{name!r:.40} cannot name a choice; use up to 60 letters, digits, spaces and _ . + / -"
        )
    return name


def _distinct(entries: list[Any]) -> list[Any]:
    if repeated := [entry for index, entry in enumerate(entries) if entry in entries[:index]]:
        shown = f"{repeated[0]:.15g}" if isinstance(repeated[0], float) else repr(repeated[0])
        raise ValueError(f"lists {shown} twice; remove one")
    return entries


Formula = Annotated[str, BeforeValidator(as_formula)]
Value = Annotated[float | str, PlainValidator(number_or_formula), PlainSerializer(lambda x: x)]
Ends = Annotated[list[Value], BeforeValidator(pair), AfterValidator(_ordered)]
_Listed = Field(min_length=1, max_length=MOST_VALUES)
_Choice = Annotated[str, AfterValidator(_choice)]


class Action(Schema):
    """An action that is typed as a table. It has one of ``range``, ``values`` and ``choices``."""

    range: Ends | None = None
    values: Annotated[list[Number], _Listed, AfterValidator(_distinct)] | None = None
    choices: Annotated[list[_Choice], _Listed, AfterValidator(_distinct)] | None = None
    integer: StrictBool = False
    when: Formula | None = None

    @classmethod
    def of(cls, keys: "Action | list[float | str]", integer: bool) -> "Action":
        """The table that an action stands for. ``integer`` is its player's key of that name."""
        action = keys if isinstance(keys, Action) else cls.model_construct(range=keys)
        return action.model_copy(update={"integer": True}) if integer and action.range else action

    @property
    def listed(self) -> list[float]:
        """The values in rising order, or the positions of the choices. A range lists none."""
        return sorted(self.values or map(float, range(len(self.choices or ()))))

    @property
    def ends(self) -> list[Any]:
        """The lowest and the highest value, each a number or a formula."""
        return self.range or [self.listed[0], self.listed[-1]]

    @property
    def outermost(self) -> list[float]:
        """The lowest and the highest value that can be played, if the ends are numbers."""
        if not self.integer:
            return self.ends
        return [float(math.ceil(exact(self.ends[0]))), float(math.floor(exact(self.ends[1])))]

    @property
    def depends(self) -> bool:
        """Whether an end is a formula in what the player knows."""
        return any(isinstance(end, str) for end in self.ends)

    @property
    def varies(self) -> bool:
        """Whether what may be played depends on what the player knows."""
        return self.depends or self.when is not None

    @property
    def is_discrete(self) -> bool:
        return self.integer or self.range is None

    @property
    def is_whole(self) -> bool:
        """Whether every value is a whole number."""
        whole = (exact(x).denominator == 1 and abs(x) <= MOST_WHOLE for x in self.listed)
        return self.is_discrete and all(whole)

    @property
    def has_gaps(self) -> bool:
        """Whether the values are listed, and are not all the whole numbers of an interval."""
        if not self.values:
            return False
        return not (self.is_whole and max(self.values) - min(self.values) < len(self.values))

    def within(self, ends: list[float]) -> Self:
        """The same action with fixed ends."""
        return self.model_copy(update={"range": ends})

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        forms = [key for key in ("range", "values", "choices") if getattr(self, key) is not None]
        if not forms:
            raise ValueError('needs range, values or choices, as in { choices = ["in", "out"] }')
        if len(forms) > 1:
            raise ValueError(f"has both {forms[0]} and {forms[1]}; keep one")
        if self.integer and not self.range:
            raise ValueError(f"integer goes with range, not with {forms[0]}; remove it")
        return self


def named(choices: Sequence[str], positions: Any) -> Any:
    """What a payoff function gets for a choice: its name, or an array of names for an array."""
    if isinstance(positions, float):
        return choices[round(positions)]
    return np.array(choices)[np.rint(positions).astype(int)]


def _either_form(keys: Any, interval: Any) -> Any:
    """Check a table as an ``Action``, and anything else as an interval."""
    if not isinstance(keys, dict | Action):
        return interval(keys)
    try:
        return parse(Action, keys)
    except MixnashError as error:
        raise ValueError(str(error)) from None


def _as_typed(keys: Any) -> Any:
    return keys.model_dump(exclude_defaults=True) if isinstance(keys, Action) else list(keys)


if TYPE_CHECKING:
    ActionKeys = Action | list[float | str]
else:
    ActionKeys = Annotated[Ends, WrapValidator(_either_form), PlainSerializer(_as_typed)]
