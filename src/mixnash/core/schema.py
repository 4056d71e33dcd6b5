"""Checking users' data with pydantic, and saying plainly what is wrong."""

import difflib
import math
import numbers
import re
from collections.abc import Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    PlainSerializer,
    PlainValidator,
    ValidationError,
    model_validator,
)

from mixnash.core.errors import MixnashError, UnknownKeyError
from mixnash.core.rationals import (
    MOST_DIGITS,
    Exact,
    decimal_fraction,
    exact,
    from_decimal,
    standing_for,
)

LARGEST = 1e100
"""Numbers stay below this size, so that sums and products of a few cannot overflow."""

_DECIMAL = r"\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*"
_FRACTION = re.compile(f"{_DECIMAL}(?:/{_DECIMAL})?")


def number(value: object, largest: float = LARGEST) -> float:
    """Convert a finite number, or text such as "1/3", to a float that keeps its exact value."""
    short = isinstance(value, str) and len(value) <= 4 * MOST_DIGITS
    if short and (match := _FRACTION.fullmatch(str(value))):
        if not (divisor := decimal_fraction(match[2] or "1")):
            raise ValueError(f"{value!r:.40} divides by zero; change the denominator")
        value = decimal_fraction(match[1]) / divisor
    if isinstance(value, Decimal):
        value = from_decimal(str(value))
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise ValueError(f'{value!r:.40} is not a number; write one such as 0.5 or "1/3"')
    if not -largest <= value <= largest:  # type: ignore[operator]
        raise ValueError(f"must be a finite number, of size at most {largest:g}")
    if isinstance(value, Fraction) or (isinstance(value, int) and abs(value) > 2**53):
        return standing_for(Fraction(value))
    return value if isinstance(value, Exact) else float(value)


def _whole(value: object) -> int:
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        return int(value)
    if (real := exact(number(value))).denominator != 1:
        raise ValueError(f"must be a whole number, not {float(real):g}")
    return int(real)


def _positive(value: float) -> float:
    if value <= 0:
        raise ValueError(f"must be greater than 0, not {value:g}")
    return value


def _nonnegative(value: float) -> float:
    if value < 0 or (value == 0 and exact(value) < 0):
        raise ValueError(f"must be 0 or more, not {value:g}")
    return value


Number = Annotated[float, PlainValidator(number), PlainSerializer(lambda kept: kept)]
"""A number that keeps its exact value. pydantic's own float would drop an ``Exact``'s fraction."""
Figure = Annotated[float, PlainValidator(lambda value: number(value, LARGEST**2))]
"""A payoff or a regret. It may be larger than a ``Number``, since it is computed from many."""
Positive = Annotated[Number, AfterValidator(_positive)]
Nonnegative = Annotated[Number, AfterValidator(_nonnegative)]
Whole = Annotated[int, BeforeValidator(_whole), AfterValidator(_nonnegative)]
Count = Annotated[int, BeforeValidator(_whole), AfterValidator(_positive)]


class Schema(BaseModel):
    """The base class for checked input. It refuses unknown keys, and accepts arrays as lists."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        for key in data:
            if key not in cls.model_fields:
                raise UnknownKeyError(
                    f"unknown key {key!r:.60}; {suggest(key, list(cls.model_fields))}"
                )
        return {key: as_list(value) for key, value in data.items()}


def as_list(value: Any) -> Any:
    """An array or a data frame's column as a list; anything else as it is."""
    return value.tolist() if hasattr(value, "tolist") else value


Model = TypeVar("Model", bound=BaseModel)


def parse(schema: type[Model], data: object) -> Model:
    """Validate ``data``, or raise a MixnashError that names the first bad key, counting from 1."""
    try:
        return schema.model_validate(data)
    except ValidationError as failure:
        error = failure.errors()[0]
    place = ".".join(str(step + 1) if isinstance(step, int) else step for step in error["loc"])
    context = error.get("ctx", {})
    problem = {
        "value_error": str(context.get("error")),
        "missing": "is missing; add it",
        "model_type": "must be a table of keys and values",
        "too_long": f"has too many entries; the limit is {context.get('max_length')}",
        "too_short": f"has too few entries; give at least {context.get('min_length')}",
    }.get(error["type"], error["msg"].replace("Input should", "must"))
    if error["type"] == "list_type" and isinstance(error["input"], Mapping):
        heading = f"; in TOML, begin each with [[{place}]], in double brackets"
        problem = "must be a list, not one table" + heading * (place in ("players", "outcomes"))
    kind = UnknownKeyError if isinstance(context.get("error"), UnknownKeyError) else MixnashError
    raise kind(f"{place}: {problem}" if place else problem)


def suggest(word: object, choices: Sequence[str]) -> str:
    """Return advice for an unknown word: the closest of ``choices``, or else a list of them."""
    by_lower = {choice.lower(): choice for choice in choices}
    close = difflib.get_close_matches(str(word)[:100].lower(), by_lower, n=1)
    return f"did you mean {by_lower[close[0]]!r}?" if close else f"use {', '.join(choices[:30])}"


def distribution(chances: Sequence[float]) -> list[float]:
    """Return the probabilities divided by their sum. Raise ValueError unless that is nearly 1."""
    total = math.fsum(chances)
    if abs(total - 1) > 1e-9:
        raise ValueError(
            f'the probabilities sum to {total:.12g}; make them sum to 1 (thirds are "1/3")'
        )
    return [chance / total for chance in chances]
