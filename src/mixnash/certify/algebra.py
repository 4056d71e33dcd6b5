"""Exact arithmetic on single numbers, for the comparisons that intervals cannot decide."""

import math
from fractions import Fraction
from functools import reduce

from mixnash.expression import interval as iv
from mixnash.expression.enclosure import extension
from mixnash.expression.interval import Interval
from mixnash.expression.operations import OPERATIONS, fold
from mixnash.expression.tape import Tape

Symbolic = tuple[tuple[int, Fraction], ...]
"""A sum of terms (index, factor). The index names an expression such as sqrt(2); index 0 is 1."""

Real = Fraction | Symbolic | float
"""An exact value. It is a float only if it is infinite, as 1/0 is, or undefined (NaN)."""


class Algebra:
    """Computes with fractions, and keeps irrational results symbolic so that equal ones cancel."""

    def __init__(self, tape: Tape) -> None:
        self._tape = tape
        self._numbers: dict[tuple[str, tuple[Real, ...]], int] = {}
        self._ranges = [iv.ONE]

    def apply(self, op: str, *args: Real) -> Real:
        if op == "where" and not isinstance(args[0], tuple):
            return args[0] if isinstance(args[0], float) else args[1 if args[0] else 2]
        fractions = [arg for arg in args if isinstance(arg, Fraction)]
        if len(fractions) == len(args) and (result := fold(op, *fractions)) is not None:
            return result
        infinite = op in OPERATIONS and any(isinstance(arg, float) for arg in args)
        if infinite or _is_singular(op, args):
            return self._limit(op, args)
        return self._symbolic(op, args)

    def enclosure(self, value: Real) -> Interval:
        if isinstance(value, Fraction):
            return iv.rational(value)
        if isinstance(value, float):
            return iv.ANYTHING if math.isnan(value) else iv.outward(value, value)
        terms = (iv.mul(self._ranges[number], iv.rational(factor)) for number, factor in value)
        return reduce(iv.add, terms)

    def _symbolic(self, op: str, args: tuple[Real, ...]) -> Real:
        match op, args:
            case "add" | "sub", (a, b):
                return _combined((a, Fraction(1)), (b, Fraction(1 if op == "add" else -1)))
            case "neg", (a,):
                return _combined((a, Fraction(-1)))
            case ("mul", (a, Fraction() as factor)) | ("mul", (Fraction() as factor, a)):
                return _combined((a, factor))
            case "div", (a, Fraction() as divisor):
                return _combined((a, 1 / divisor))
            case "div", (a, b) if a == b:
                return Fraction(1)
            case "abs", (a,) if (sign := self._sign(a)) is not None:
                return _combined((a, sign))
            case "compare" | "min" | "max", (a, b):
                if (sign := self._sign(self.apply("sub", a, b))) is not None:
                    return sign if op == "compare" else a if (sign > 0) == (op == "max") else b
            case "mul", (tuple() as first, tuple() as second):
                args = tuple(sorted([first, second]))
        if (op, args) not in self._numbers:
            self._numbers[op, args] = len(self._ranges)
            self._ranges.append(extension(self._tape, op).value(*map(self.enclosure, args)))
        return ((self._numbers[op, args], Fraction(1)),)

    def _sign(self, value: Real) -> Fraction | None:
        if isinstance(value, Fraction):
            return fold("compare", value, Fraction(0))
        lo, hi = iv.compare(self.enclosure(value), iv.ZERO)
        return Fraction(int(lo)) if lo == hi else None

    def _limit(self, op: str, args: tuple[Real, ...]) -> Real:
        """Apply a singular operation as floats do: 1/0 is inf, exp(-1/0) is 0, and 0/0 is NaN."""
        ends = [(arg, arg) if isinstance(arg, float) else self.enclosure(arg) for arg in args]
        first, last = (float(OPERATIONS[op].floats(*each)) for each in zip(*ends, strict=True))
        if op in ("min", "max") and math.isfinite(first):
            return next(arg for arg in args if not isinstance(arg, float))
        if first != last or op == "where":
            return math.nan
        return Fraction(first) if math.isfinite(first) else first


def _is_singular(op: str, args: tuple[Real, ...]) -> bool:
    match op, args:
        case "div", (_, divisor):
            return divisor == 0
        case "log" | "log10" | "sqrt", (Fraction() as a,):
            return a <= 0
        case "pow", (Fraction() as base, Fraction() as exponent):
            return base == 0 or (base < 0 and exponent.denominator > 1)
    return False


def _combined(*parts: tuple[Real, Fraction]) -> Real:
    """The sum of finite values, each times a factor."""
    total: dict[int, Fraction] = {}
    for value, factor in parts:
        for number, inner in value if isinstance(value, tuple) else [(0, Fraction(value))]:
            total[number] = total.get(number, 0) + factor * inner
    terms = tuple(sorted(term for term in total.items() if term[1]))
    return terms if any(number for number, _ in terms) else total[0] if terms else Fraction(0)
