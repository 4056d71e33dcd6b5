"""A formula's range and derivatives over boxes of actions."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mixnash.core.overdue import poll
from mixnash.expression import interval as iv
from mixnash.expression.interval import MINUS_ONE, ONE, ZERO, Interval
from mixnash.expression.tape import OPERATIONS, Step, Tape

Slopes = dict[int, Interval]
"""The derivative by each variable on which a value depends, between its jumps."""


class Extension(NamedTuple):
    """An operation, extended to intervals."""

    value: Callable[..., Interval]
    partials: tuple[Callable[..., Interval], ...] = ()
    """The derivative by each argument, from the value and then the arguments."""
    cost: float = 1
    """In plain interval operations."""


def _is_less(a: Interval, b: Interval) -> Interval:
    """The slope of min(a, b) by a. At a kink it is every slope between the two sides."""
    return Interval((a.hi < b.lo) * 1.0, (a.lo <= b.hi) * 1.0)


def _quotient(a: Interval, b: Interval) -> Interval:
    """A divisor that rises to 0 gives minus infinity on the way, and plus infinity at 0."""
    return _or_anything((b.lo < 0) & (b.hi == 0), iv.div(a, b))


def _power(a: Interval, b: Interval) -> Interval:
    return _or_anything(_is_odd_pole(a, b), iv.power(a, b))


def _by_base(value: Interval, a: Interval, b: Interval) -> Interval:
    """1/a falls on both sides of 0, but jumps up in between."""
    return _or_anything(_is_odd_pole(a, b), iv.mul(b, iv.power(a, less_one(b))))


def _is_odd_pole(a: Interval, b: Interval) -> Any:
    """Where a power may pass from minus to plus infinity."""
    if not np.any(negative := (b.lo < 0) & ((b.lo != b.hi) | (b.lo % 2 == 1))):
        return False
    return negative & (a.lo < 0) & (a.hi >= 0) & (np.floor(b.hi) >= b.lo)


def _or_anything(mask: Any, value: Interval) -> Interval:
    return iv.select(mask, iv.ANYTHING, value) if np.any(mask) else value


def less_one(b: Interval) -> Interval:
    """b - 1, not widened where it is exact: a whole exponent must stay whole."""
    less = b.lo - 1
    exact = (b.lo == b.hi) & (less + 1 == b.lo) & (b.lo - less == 1)
    return Interval(less, less) if exact.all() else iv.select(exact, iv.point(less), iv.sub(b, ONE))


def _same(value: Interval, alternative: Interval, guard: Interval) -> Interval:
    """Two forms of one value. The second holds where ``guard`` is at least 0, and not just 0."""
    both = iv.select((guard.lo >= 0) & (guard.hi > 0), iv.intersection(value, alternative), value)
    return iv.select(both.lo <= both.hi, both, iv.ANYTHING)


_HALF, _TWO = iv.point(np.float64(0.5)), iv.point(np.float64(2))
_LOG_TEN = iv.log(iv.point(np.float64(10)))


def _bell(value: Interval, a: Interval) -> Interval:
    """The slope of erf."""
    return iv.mul(iv.div(_TWO, iv.sqrt(iv.PI)), iv.exp(iv.neg(iv.power(a, _TWO))))


EXTENSIONS = {
    "pi": Extension(lambda: iv.PI),
    "add": Extension(iv.add, (lambda v, a, b: ONE, lambda v, a, b: ONE)),
    "sub": Extension(iv.sub, (lambda v, a, b: ONE, lambda v, a, b: MINUS_ONE)),
    "mul": Extension(iv.mul, (lambda v, a, b: b, lambda v, a, b: a)),
    "div": Extension(
        _quotient, (lambda v, a, b: iv.reciprocal(b), lambda v, a, b: iv.neg(iv.div(v, b)))
    ),
    "neg": Extension(iv.neg, (lambda v, a: MINUS_ONE,)),
    "pow": Extension(_power, (_by_base, lambda v, a, b: iv.mul(v, iv.log(a)))),
    "abs": Extension(
        iv.absolute, (lambda v, a: Interval((a.lo >= 0) * 2.0 - 1, (a.hi >= 0) * 2.0 - 1),)
    ),
    "min": Extension(iv.minimum, (lambda v, a, b: _is_less(a, b), lambda v, a, b: _is_less(b, a))),
    "max": Extension(iv.maximum, (lambda v, a, b: _is_less(b, a), lambda v, a, b: _is_less(a, b))),
    "sqrt": Extension(iv.sqrt, (lambda v, a: iv.div(_HALF, v),)),
    "exp": Extension(iv.exp, (lambda v, a: v,)),
    "log": Extension(iv.log, (lambda v, a: iv.reciprocal(iv.maximum(a, ZERO)),)),
    "log10": Extension(
        iv.log10, (lambda v, a: iv.reciprocal(iv.mul(iv.maximum(a, ZERO), _LOG_TEN)),)
    ),
    "erf": Extension(iv.erf, (_bell,)),
    "erfc": Extension(iv.erfc, (lambda v, a: iv.neg(_bell(v, a)),)),
    "sin": Extension(iv.sin, (lambda v, a: iv.cos(a),)),
    "cos": Extension(iv.cos, (lambda v, a: iv.neg(iv.sin(a)),)),
    "tanh": Extension(iv.tanh, (lambda v, a: iv.sub(ONE, iv.power(v, _TWO)),)),
    "compare": Extension(iv.compare),
    "where": Extension(iv.where),
    # Slopes come from the first form of a value, and the last two stand only in a second.
    "same": Extension(_same, (lambda v, a, b, guard: ONE,)),
    "xlogx": Extension(iv.xlogx),
    "limit_div": Extension(iv.div),
}


def extension(tape: Tape, op: str) -> Extension:
    found: Extension = EXTENSIONS.get(op) or tape.extensions[op]
    return found


def cost_of(tape: Tape, steps: Iterable[Step]) -> float:
    """What some steps take, in plain interval operations."""
    plain = (*EXTENSIONS, "variable", "constant")
    return sum(1 if node.op in plain else tape.extensions[node.op].cost for _, node, _ in steps)


def enclose(
    tape: Tape,
    steps: Sequence[Step],
    box: Mapping[int, Interval],
    inputs: Mapping[int, Interval],
    *,
    narrow: Callable[[int, Interval], Interval] = lambda place, value: value,
    derive: bool = False,
) -> tuple[dict[int, Interval], dict[int, Slopes]]:
    """The ranges and slopes of the steps' goals, while each variable moves within ``box``.

    ``narrow`` sees the result of each operation, and may know better.
    """
    values, slopes = dict(inputs), {}
    for place, (op, args, number, fraction), spent in steps:
        poll()
        operands = [values[arg] for arg in args]
        if op == "variable":
            values[place], slopes[place] = box[int(number)], {int(number): ONE} if derive else {}
        elif fraction is not None:
            values[place] = iv.rational(fraction)
        elif place in tape.whole:
            values[place] = narrow(place, _of_whole_numbers(op, operands))
        else:
            rule, inner = extension(tape, op), [slopes.get(arg, {}) for arg in args]
            values[place] = narrow(place, rule.value(*operands))
            slopes[place] = _chain(rule, values[place], operands, inner)
        for arg in spent:
            del values[arg]
            slopes.pop(arg, None)
    return values, slopes


def _of_whole_numbers(op: str, operands: list[Interval]) -> Interval:
    """Small whole numbers need no widening, so a count of wins can be compared."""
    if all(operand.lo is operand.hi for operand in operands):
        value = OPERATIONS[op](*(operand.lo for operand in operands))
        return Interval(value, value)
    a, b = operands[0], operands[-1]
    if op == "add":
        return Interval(a.lo + b.lo, a.hi + b.hi)
    if op == "sub":
        return Interval(a.lo - b.hi, a.hi - b.lo)
    return iv.products(a, b) if op == "mul" else EXTENSIONS[op].value(*operands)


def _chain(
    rule: Extension, value: Interval, operands: list[Interval], inner: list[Slopes]
) -> Slopes:
    if rule.value is iv.where:
        _, then, otherwise = inner
        return {
            variable: iv.where(operands[0], then.get(variable, ZERO), otherwise.get(variable, ZERO))
            for variable in then.keys() | otherwise.keys()
        }
    total: Slopes = {}
    for partial, slopes in zip(rule.partials, inner, strict=False):
        if slopes:
            factor = partial(value, *operands)
            for variable, slope in slopes.items():
                term = iv.mul(factor, slope)
                total[variable] = iv.add(total[variable], term) if variable in total else term
    return total
