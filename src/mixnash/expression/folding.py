"""The operations of a formula on fractions, where the result is a fraction too."""

import math
import operator
from collections.abc import Callable
from fractions import Fraction

MOST_BITS = 3300
"""The longest numerator or denominator: just under the thousand digits that a file may hold."""


def fold(op: str, *args: Fraction) -> Fraction | None:
    """The exact result; None if it is undefined, irrational or too long."""
    result = _OPERATIONS[op](*args) if op in _OPERATIONS else None
    return None if result is None or _bits(result) > MOST_BITS else result


def _bits(number: Fraction) -> int:
    return max(number.numerator.bit_length(), number.denominator.bit_length())


def _power(base: Fraction, exponent: Fraction) -> Fraction | None:
    if (base < 0 and exponent.denominator > 1) or (base == 0 and exponent < 0):
        return None
    if base in (0, 1):
        return base if exponent else Fraction(1)
    if (_bits(base) - 1) * abs(exponent) > MOST_BITS:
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


def _log10(number: Fraction) -> Fraction | None:
    power = len(str(number.numerator)) - len(str(number.denominator))
    return Fraction(power) if number == Fraction(10) ** power else None


def _only_at(argument: int, value: int) -> Callable[[Fraction], Fraction | None]:
    return lambda a: Fraction(value) if a == argument else None


_OPERATIONS: dict[str, Callable[..., Fraction | None]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": lambda a, b: a / b if b else None,
    "neg": operator.neg,
    "pow": _power,
    "abs": abs,
    "min": min,
    "max": max,
    "sqrt": lambda a: _power(a, Fraction(1, 2)),
    "exp": _only_at(0, 1),
    "log": _only_at(1, 0),
    "log10": _log10,
    "erf": _only_at(0, 0),
    "erfc": _only_at(0, 1),
    "sin": _only_at(0, 0),
    "cos": _only_at(0, 1),
    "tanh": _only_at(0, 0),
    "compare": lambda a, b: Fraction((a > b) - (a < b)),
}
