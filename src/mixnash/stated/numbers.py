"""Recognising a fraction or a surd in a number that is known only roughly."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

GUESS, CHANCE, CHECKED = 0.3, 2e-4, 1e-7
"""A form is proposed if a random number would have about the first chance of so simple a match
within the error. The check then pins a number down to about the third figure. A random number must
have only the second chance of passing that too, since a false form would then be printed."""

HIGHEST_ROOT = 12
"""Roots of fractions are tried up to this one. The k-th needs k**2 times a fraction's evidence."""

LARGEST = 40
"""A surd is a root of a quadratic with whole coefficients up to about this size."""


class Known(NamedTuple):
    """A number and its formula."""

    text: str
    value: float
    fraction: Fraction | None = None


def rational(fraction: Fraction) -> Known:
    """A fraction is written as a decimal if it is in fifths or tenths, as 0.8 is."""
    is_decimal = fraction.denominator % 5 == 0 and 10**4 % fraction.denominator == 0
    return Known(repr(float(fraction)) if is_decimal else str(fraction), float(fraction), fraction)


def _affordable(error: float) -> float:
    """How many forms for each unit of the number line may be tried."""
    error = max(error, 1e-16)
    return min(GUESS / error, CHANCE / min(error, CHECKED))


def fraction_near(number: float, error: float, doubt: float = 1) -> Fraction | None:
    """The simplest fraction within an error, unless so narrow a range would hold one by chance."""
    if not math.isfinite(number + error):
        return None
    most, denominator = _affordable(error) / doubt, 1
    while denominator**2 <= 4 * most:
        found = Fraction(number).limit_denominator(denominator)
        if abs(found - number) <= error and cost(found) <= most:
            return found
        denominator += 1 + denominator // 8
    decimals = (round(Fraction(number), digits) for digits in range(1, 7))
    return next((x for x in decimals if abs(x - number) <= error and cost(x) <= most), None)


def cost(fraction: Fraction) -> int:
    """About how many fractions in a unit of the number line are as simple as this one."""
    tens = (10**digits for digits in range(7) if 10**digits % fraction.denominator == 0)
    return min(fraction.denominator**2, 3 * next(tens, fraction.denominator**2))


def recognised(number: float, error: float) -> Known | None:
    """A fraction, a root of one, or a root of a small quadratic."""
    if (fraction := fraction_near(number, error)) is not None:
        return rational(fraction)
    if not 1e-9 < abs(number) < 1e9:
        return None
    sign, size = "-" * bool(number < 0), abs(number)
    for power in range(2, HIGHEST_ROOT + 1):
        if inside := fraction_near(size**power, power * size ** (power - 1) * error, power**2):
            text = f"sqrt({inside})" if power == 2 else f"({inside})^(1/{power})"
            return Known(sign + text, math.copysign(float(inside) ** (1 / power), number))
    return _surd(number, error)


def _surd(number: float, error: float) -> Known | None:
    a, b = np.mgrid[1 : LARGEST + 1, -2 * LARGEST : 2 * LARGEST + 1].reshape(2, -1)
    c = -np.rint(a * number**2 + b * number)
    with np.errstate(all="ignore"):
        off = np.abs((a * number**2 + b * number + c) / (2 * a * number + b))
    counts = np.maximum(a, np.abs(b)) ** 2 * np.abs(2 * a * number + b).clip(1)
    is_surd = np.sqrt((b * b - 4 * a * c).clip(0)) % 1 > 0
    if not (fits := is_surd & (off <= error) & (counts < _affordable(error))).any():
        return None
    k = int(np.where(fits, counts, np.inf).argmin())
    top, square, bottom = -int(b[k]), int(b[k] ** 2 - 4 * a[k] * c[k]), 2 * int(a[k])
    common = next(g for g in range(bottom, 0, -1) if not (top % g or bottom % g or square % g**2))
    top, square, bottom = top // common, square // common**2, bottom // common
    way = 1 if number * bottom > top else -1
    text = f"{top} {'+' if way > 0 else '-'} sqrt({square})"
    text = f"sqrt({square}) - {-top}" if top < 0 < way else text
    return Known(
        text if bottom == 1 else f"({text})/{bottom}", (top + way * math.sqrt(square)) / bottom
    )
