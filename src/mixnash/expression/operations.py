"""The table of operations, with all that is known of each in one row.

To add a function such as ``sinh``, add a row with ``typed=True``, and its range in interval.py.
A function that can be written in these operations, such as ``tan``, goes in model/builder.py.
"""

import operator
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.expression import fractions, slopes, tallies
from mixnash.expression import interval as iv
from mixnash.expression.fractions import only_at
from mixnash.expression.interval import MINUS_ONE, ONE, ZERO, Interval

Pattern = str | int | Fraction | tuple[Any, ...]
"""A small formula: a number, or an operation followed by its arguments. "a" and "b" stand for the
arguments of the row's own operation, and "v" for its value."""


class Operation(NamedTuple):
    """One row of the table: how to compute an operation in floats, fractions and intervals."""

    floats: Callable[..., Any]
    """Its value on arrays of floats."""
    exact: Callable[..., Fraction | None] | None
    """Its value on fractions, or None where that is undefined or irrational."""
    intervals: Callable[..., Interval]
    """An interval that holds all its values."""
    slopes: tuple[Callable[..., Interval], ...] = ()
    """For each argument, an interval that holds the derivative. Each takes v, a and any b."""
    derivatives: tuple[Pattern, ...] = ()
    """The same derivatives as formulas. Proofs treat an operation without them as not smooth."""
    typed: bool = False
    """Whether it is a function of one number that a user can type under this name."""


def _where(condition: Floats, then: Floats, otherwise: Floats) -> Floats:
    chosen = np.where(condition > 0, then, otherwise)
    return np.where(np.isnan(condition), np.nan, chosen) if np.isnan(condition).any() else chosen


OPERATIONS = {
    "pi": Operation(lambda: np.float64(np.pi), None, lambda: iv.PI),
    "add": Operation(np.add, operator.add, iv.add, (lambda *_: ONE, lambda *_: ONE), (1, 1)),
    "sub": Operation(
        np.subtract, operator.sub, iv.sub, (lambda *_: ONE, lambda *_: MINUS_ONE), (1, -1)
    ),
    "neg": Operation(np.negative, operator.neg, iv.neg, (lambda *_: MINUS_ONE,), (-1,)),
    "mul": Operation(
        np.multiply, operator.mul, iv.mul, (lambda v, a, b: b, lambda v, a, b: a), ("b", "a")
    ),
    # Adding 0.0 drops the sign of a zero, so that 1/0 is plus infinity, as it is in the proofs.
    "div": Operation(
        lambda a, b: np.divide(a, b + 0.0),
        lambda a, b: a / b if b else None,
        slopes.quotient,
        (lambda v, a, b: iv.reciprocal(b), lambda v, a, b: iv.neg(iv.div(v, b))),
        (("div", 1, "b"), ("mul", ("neg", "a"), ("pow", "b", -2))),
    ),
    "pow": Operation(
        lambda a, b: np.power(a + 0.0, b),
        fractions.power,
        slopes.power,
        (slopes.by_base, lambda v, a, b: iv.mul(v, iv.log(a))),
        (("mul", "b", ("pow", "a", ("sub", "b", 1))), ("mul", "v", ("log", "a"))),
    ),
    "abs": Operation(
        np.abs,
        abs,
        iv.absolute,
        (lambda v, a: Interval((a.lo >= 0) * 2.0 - 1, (a.hi >= 0) * 2.0 - 1),),
        typed=True,
    ),
    "min": Operation(
        np.minimum,
        min,
        iv.minimum,
        (lambda v, a, b: slopes.is_less(a, b), lambda v, a, b: slopes.is_less(b, a)),
    ),
    "max": Operation(
        np.maximum,
        max,
        iv.maximum,
        (lambda v, a, b: slopes.is_less(b, a), lambda v, a, b: slopes.is_less(a, b)),
    ),
    "sqrt": Operation(
        np.sqrt,
        lambda a: fractions.power(a, Fraction(1, 2)),
        iv.sqrt,
        (lambda v, a: iv.div(iv.HALF, v),),
        (("div", Fraction(1, 2), "v"),),
        typed=True,
    ),
    "exp": Operation(np.exp, only_at(0, 1), iv.exp, (lambda v, a: v,), ("v",), typed=True),
    "log": Operation(
        np.log,
        only_at(1, 0),
        iv.log,
        (lambda v, a: iv.reciprocal(iv.maximum(a, ZERO)),),
        (("div", 1, "a"),),
        typed=True,
    ),
    "log10": Operation(
        np.log10,
        fractions.log10,
        iv.log10,
        (lambda v, a: iv.reciprocal(iv.mul(iv.maximum(a, ZERO), slopes.LOG_TEN)),),
        typed=True,
    ),
    "erf": Operation(partial(iv.special, "erf"), only_at(0, 0), iv.erf, (slopes.bell,), typed=True),
    "erfc": Operation(
        partial(iv.special, "erfc"),
        only_at(0, 1),
        iv.erfc,
        (lambda v, a: iv.neg(slopes.bell(v, a)),),
    ),
    "beta": Operation(partial(iv.special, "beta"), None, iv.beta, (lambda *_: iv.ANYTHING,) * 2),
    "betainc": Operation(
        lambda x, a, b: iv.special("betainc", a, b, np.clip(x, 0, 1)),
        None,
        iv.betainc,
        (slopes.beta_density, *(lambda *_: iv.ANYTHING,) * 2),
    ),
    "sin": Operation(
        np.sin, only_at(0, 0), iv.sin, (lambda v, a: iv.cos(a),), (("cos", "a"),), typed=True
    ),
    "cos": Operation(
        np.cos,
        only_at(0, 1),
        iv.cos,
        (lambda v, a: iv.neg(iv.sin(a)),),
        (("neg", ("sin", "a")),),
        typed=True,
    ),
    "tanh": Operation(
        np.tanh,
        only_at(0, 0),
        iv.tanh,
        (lambda v, a: iv.sub(ONE, iv.power(v, slopes.TWO)),),
        (("sub", 1, ("pow", "v", 2)),),
        typed=True,
    ),
    "at_least": Operation(tallies.chance, None, tallies.enclosure, tallies.SLOPES),
    # Every jump in a formula comes from this operation, whose value is -1, 0 or 1.
    "compare": Operation(
        lambda a, b: np.sign(np.subtract(a, b)),
        lambda a, b: Fraction((a > b) - (a < b)),
        iv.compare,
    ),
    # Its first argument is 0 or 1, and chooses between the other two.
    "where": Operation(_where, None, iv.where),
}


def fold(op: str, *args: Fraction) -> Fraction | None:
    """The exact result of an operation; None if it is undefined, irrational or too long."""
    exact = OPERATIONS[op].exact if op in OPERATIONS else None
    result = exact(*args) if exact else None
    return None if result is None or fractions.bits(result) > fractions.MOST_BITS else result
