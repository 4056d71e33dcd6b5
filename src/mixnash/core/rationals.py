"""The exact value of a number, which is the decimal or fraction that the user wrote.

A float stands for its shortest decimal, so 0.1 is a tenth. A number that is no float's shortest
decimal, such as a third, is an ``Exact``.
"""

import math
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from typing import Any, Self

MOST_DIGITS = 1000
"""The longest a written number may be, and its largest exponent, which keeps fractions cheap."""

UNIT_ROUNDOFF = 2.0**-53
"""The largest relative error of rounding to a normal float, or between a float and its decimal."""


class Exact(float):
    """The float nearest to ``fraction``, which it stands for. Arithmetic gives plain floats."""

    __slots__ = ("fraction",)
    fraction: Fraction

    def __new__(cls, fraction: Fraction) -> Self:
        number = super().__new__(cls, fraction)
        number.fraction = fraction
        return number

    def __reduce__(self) -> tuple[type[Self], tuple[Fraction]]:
        return type(self), (self.fraction,)


def exact(number: float | Fraction) -> Fraction:
    """The rational that a finite number stands for."""
    if isinstance(number, Exact):
        return number.fraction
    if isinstance(number, int | Fraction):
        return Fraction(number)
    return Fraction(Decimal(repr(float(number))))


def standing_for(fraction: Fraction) -> float:
    """Return a plain float if its shortest decimal equals ``fraction``, and else an ``Exact``."""
    nearest = float(fraction)
    return nearest if exact(nearest) == fraction else Exact(fraction)


def from_decimal(text: str) -> float:
    """Parse a decimal without losing its exact value. Infinities and NaN stay plain floats."""
    nearest = float(text)
    # Every decimal of 15 digits is the shortest of its float, unless that is subnormal.
    short = len(text) <= 15 and abs(nearest) > 1e-300
    if short or text == repr(nearest) or not math.isfinite(nearest):
        return nearest
    return standing_for(decimal_fraction(text))


def decimal_fraction(text: str) -> Fraction:
    """The value of a written decimal."""
    if len(text) > MOST_DIGITS or abs(int(text.lower().partition("e")[2] or 0)) > MOST_DIGITS:
        raise ValueError(f"must be a finite number of at most {MOST_DIGITS:,} digits; shorten it")
    return Fraction(Decimal(text))


def shares(weights: Iterable[float]) -> list[Fraction]:
    """Weights divided by their exact sum."""
    fractions = list(map(exact, weights))
    total = sum(fractions)
    return [fraction / total for fraction in fractions]


def written(data: Any) -> Any:
    """Return JSON data with each ``Exact`` replaced by a string such as "1/3", to be saved."""
    if isinstance(data, dict):
        return {key: written(entry) for key, entry in data.items()}
    if isinstance(data, list | tuple):
        plain = set(map(type, data)) <= {float, int}
        return list(data if plain else map(written, data))
    return str(data.fraction) if isinstance(data, Exact) else data


def nearest(number: Fraction | int) -> float:
    """The nearest float, or an infinity."""
    try:
        return float(number)
    except OverflowError:
        return math.inf if number > 0 else -math.inf
