"""Numbers as people write them in tables: 1,234.5 and 1.234,5 and 1 234, $5, 70% and 1/3."""

import math
import numbers
import re
import warnings
from array import array
from collections.abc import Callable
from decimal import Decimal
from functools import lru_cache
from typing import Literal

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.errors import MixnashError
from mixnash.core.schema import LARGEST

Mark = Literal[".", ","]

_TIDY = {code + 0xFEE0: code for code in range(0x21, 0x7F)} | str.maketrans(
    "\xa0\u2009\u202f\u2019\u2212", "   '-", "$€£¥₹\u200b\u200e\u200f\ufeff"
)
_SYNTAX = {
    mark: re.compile(
        rf"[+-]?(?:\d*|[1-9]\d{{0,2}}(?:([{other} '])\d{{3}})(?:\1\d{{3}})*"
        rf"|[1-9]\d?(?:,\d\d)+,\d{{3}})(?:[{mark}]\d*)?(?:[eE][+-]?\d{{1,3}})?"
    )
    for mark, other in (".,", ",.")
}
_ONE_MARK = re.compile(r"(\d{1,20})([.,])(\d{1,20})")
_NUMBER_TYPES = (float, int, numbers.Real, Decimal)


def readings(cell: object) -> tuple[float, float]:
    """A cell's value with a decimal point and with a decimal comma, or NaN if it has none."""
    if isinstance(cell, str) and len(cell) < 100:
        if cell.isdecimal():
            return (value := float(cell)), value
        # A large table has a million different cells of this shape, so they get a short cut.
        if not (match := _ONE_MARK.fullmatch(cell)):
            return _text_readings(cell)
        before, mark, after = match.groups()
        grouped = len(after) == 3 and len(before) <= 3 and before[0] != "0"
        decimal, whole = float(f"{before}.{after}"), float(before + after) if grouped else math.nan
        return (decimal, whole) if mark == "." else (whole, decimal)
    if isinstance(cell, _NUMBER_TYPES) and not isinstance(cell, bool):
        value = float(cell) if abs(cell) <= LARGEST else math.nan  # type: ignore[operator]
        return value, value
    return math.nan, math.nan


def is_number(cell: object) -> bool:
    return not all(map(math.isnan, readings(cell)))


class Numerals:
    """Collects the numbers of one table.

    "1,234" may equal "1.234" or be a thousand times it. The table's other cells settle that, so
    the numbers are known only once all are in.
    """

    def __init__(self, mark: Mark | None):
        self.mark = mark
        self._readings = array("d")
        self._doubt: tuple[str, str] | None = None

    def add(self, cell: object, place: Callable[[], str]) -> bool:
        """Take a cell in, and say whether it holds a number."""
        point, comma = readings(cell)
        if self.mark:
            point = comma = point if self.mark == "." else comma
        if self._doubt is None and abs(point - comma) > 0:
            self._doubt = place(), str(cell)
        self._readings.extend((point, comma))
        return not (math.isnan(point) and math.isnan(comma))

    def settle(self, name: str, commas_separate: bool, mend: str) -> Floats:
        """Every number in the order taken in, with NaN where a cell held none."""
        point, comma = np.frombuffer(self._readings).reshape(-1, 2).T
        by_point, by_comma = ~np.isnan(point), ~np.isnan(comma)
        points_shown, commas_shown = (by_point & ~by_comma).any(), (by_comma & ~by_point).any()
        if self._doubt and points_shown == commas_shown:
            place, cell = self._doubt
            first, second = readings(cell)
            # Where the decimal mark is a comma, spreadsheets separate cells by semicolons.
            if points_shown or not commas_separate:
                raise MixnashError(f"{place}: {cell!r} may mean {first:g} or {second:g}; {mend}")
            if "," in cell:
                message = f"{name}: {place}: {cell!r} was read as {first:g}; if it is not, {mend}"
                warnings.warn(message, stacklevel=1)
        return np.where(by_comma if commas_shown else ~by_point, comma, point)


@lru_cache(maxsize=4096)
def _text_readings(cell: str) -> tuple[float, float]:
    text = cell.translate(_TIDY).strip().removeprefix("'")
    if wrapped := re.fullmatch(r'="(.*)"', text):
        text = wrapped[1]
    return _reading(text, "."), _reading(text, ",")


def _reading(text: str, mark: str) -> float:
    if text.endswith("%"):
        value = _decimal(text[:-1], mark) / 100
    elif "/" in text:
        above, _, below = text.partition("/")
        value = _decimal(above, mark) / (_decimal(below, mark) or Decimal("NaN"))
    else:
        value = _decimal(text, mark)
    return float(value) if abs(float(value)) <= LARGEST else math.nan


def _decimal(text: str, mark: str) -> Decimal:
    text = text.strip()
    if not _SYNTAX[mark].fullmatch(text) or not re.match(r"[+-]?[.,]?\d", text):
        return Decimal("NaN")
    digits = re.sub(r"[, ']" if mark == "." else r"[. ']", "", text).replace(",", ".")
    return Decimal(digits if digits.count(".") < 2 else "NaN")
