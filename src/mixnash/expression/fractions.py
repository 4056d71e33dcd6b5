"""Powers and logarithms of fractions. Each gives None unless the result is a fraction too."""

import math
from collections.abc import Callable
from fractions import Fraction

MOST_BITS = 3300
"""The longest numerator or denominator: just under the thousand digits that a file may hold."""


def bits(number: Fraction) -> int:
    """The length of the numerator or the denominator, whichever is longer."""
    return max(number.numerator.bit_length(), number.denominator.bit_length())


def power(base: Fraction, exponent: Fraction) -> Fraction | None:
    if (base < 0 and exponent.denominator > 1) or (base == 0 and exponent < 0):
        return None
    if base in (0, 1):
        return base if exponent else Fraction(1)
    if (bits(base) - 1) * abs(exponent) > MOST_BITS:
        return None
    top, bottom = (_root(whole, exponent.denominator) for whole in base.as_integer_ratio())
    return None if top is None or bottom is None else Fraction(top, bottom) ** exponent.numerator


def _root(whole: int, degree: int) -> int | None:
    """The root of a perfect power, by Newton's method from above."""
    if degree == 1 or whole == 1:
        return whole
    if degree >= whole.bit_length():
        return None
    root = 1 << math.ceil(whole.bit_length() / degree)
    while (lower := ((degree - 1) * root + whole // root ** (degree - 1)) // degree) < root:
        root = lower
    return root if root**degree == whole else None


def log10(number: Fraction) -> Fraction | None:
    power = len(str(number.numerator)) - len(str(number.denominator))
    return Fraction(power) if number == Fraction(10) ** power else None


def only_at(argument: int, value: int) -> Callable[[Fraction], Fraction | None]:
    """Return the exact rule of a function that is rational at one point only, as exp is at 0."""
    return lambda a: Fraction(value) if a == argument else None
