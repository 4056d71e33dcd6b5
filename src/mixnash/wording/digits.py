"""Figures in few digits, rounded so that they stay true: epsilon up, and bounds outward."""

import math
from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.mean import Mean


def rounded_up(number: float, digits: int = 3) -> str:
    """``number`` in a few digits, never understated."""
    return f"{float(Context(digits, ROUND_CEILING).create_decimal(repr(float(number)))):.{digits}g}"


def rounded_outward(low: float, high: float) -> tuple[str, str]:
    """An interval that contains the given one, with just the digits that show its width."""
    step = Decimal(1).scaleb(_last_digit(max(abs(low), abs(high)), high - low))
    return (
        _plain(Decimal(repr(float(low))).quantize(step, ROUND_FLOOR)),
        _plain(Decimal(repr(float(high))).quantize(step, ROUND_CEILING)),
    )


def rounded_within(number: float, error: float) -> str:
    """``number`` without the digits that ``error`` makes meaningless."""
    return _plain(Decimal(number).quantize(Decimal(1).scaleb(_last_digit(abs(number), error))))


def held(mean: Mean) -> str:
    """Format a mean with up to five digits, showing only those that its error leaves reliable."""
    if mean.error <= 1e-4 * abs(mean) or not mean.error:
        return f"{mean:z.5g}"
    if mean.error > 1 or not 1e-7 < mean.error < abs(mean):
        return f"{mean:z.5g} (to within {mean.error:g})"
    return f"{mean:z.{-round(math.log10(mean.error))}f}"


def without_noise(payoffs: Sequence[float], regrets: Sequence[float], size: float = 0) -> list[str]:
    """Format payoffs in up to six digits, dropping those far below each player's regret.

    A payoff within twice that regret of 0 is shown as 0, if it is negligible beside the largest
    payoff or beside ``size``.
    """
    least, shown = 1e-8 * max(size, *map(abs, payoffs)), []
    for payoff, regret in zip(payoffs, regrets, strict=True):
        noise = abs(payoff) <= min(2 * regret, least)
        shown.append("0" if noise else f"{float(rounded_within(payoff, regret)):z.6g}")
    return shown


def aligned(numbers: Floats, least: float = 0.0) -> list[str]:
    """Numbers with the same decimals, enough for five digits of the largest, or of ``least``."""
    size = max(np.abs(numbers).max(), least) or 1.0
    if not 1e-4 <= size < 1e15:
        return [f"{number:.4e}" for number in numbers]
    return [f"{number:z.{max(4 - math.floor(math.log10(size)), 0)}f}" for number in numbers]


def decimals(unit: float, digits: int) -> int:
    """How many decimals give ``unit`` so many significant ``digits``."""
    return digits - 1 - math.floor(math.log10(unit)) if unit > 1e-290 else 0


def to_digits(number: float, unit: float, digits: int) -> str:
    """Format ``number`` with as many decimals as give ``unit`` so many ``digits``."""
    return f"{round(float(number), decimals(unit, digits)):z.{digits + 3}g}"


def exactly(number: float) -> str:
    """The shortest text that reads back as ``number``."""
    return repr(float(number) + 0.0).removesuffix(".0")


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, as in "1 player" or "2,000 players"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _last_digit(size: float, error: float) -> int:
    """Return the exponent of ``error``'s second digit, but keep 3 to 12 digits of ``size``."""
    error = max(error, size * 1e-11) or 1.0
    return min(math.floor(math.log10(error)) - 1, math.floor(math.log10(max(size, error))) - 2)


def _plain(number: Decimal) -> str:
    number = number.normalize() + 0
    return f"{number:f}" if -7 < number.adjusted() < 15 else f"{number.normalize():e}"
