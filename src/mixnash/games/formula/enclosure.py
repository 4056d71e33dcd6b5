"""A formula's range and derivatives over boxes of actions."""

from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from mixnash.games.formula import interval as iv
from mixnash.games.formula.interval import MINUS_ONE, ONE, ZERO, Interval
from mixnash.games.formula.tape import OPERATIONS, Step

Slopes = dict[int, Interval]
"""The derivative by each variable on which a value depends, between its jumps."""


class Rule(NamedTuple):
    value: Callable[..., Interval]
    partials: tuple[Callable[..., Interval], ...] = ()
    """The derivative by each argument, from the value and then the arguments."""


def _is_less(a: Interval, b: Interval) -> Interval:
    """The slope of min(a, b) by a. At a kink it is every slope between the two sides."""
    return Interval((a.hi < b.lo) * 1.0, (a.lo <= b.hi) * 1.0)


def _by_base(value: Interval, a: Interval, b: Interval) -> Interval:
    return iv.mul(b, iv.power(a, iv.point(b.lo - 1) if b.lo is b.hi else iv.sub(b, ONE)))


_HALF, _TWO = iv.point(np.float64(0.5)), iv.point(np.float64(2))

RULES = {
    "add": Rule(iv.add, (lambda v, a, b: ONE, lambda v, a, b: ONE)),
    "sub": Rule(iv.sub, (lambda v, a, b: ONE, lambda v, a, b: MINUS_ONE)),
    "mul": Rule(iv.mul, (lambda v, a, b: b, lambda v, a, b: a)),
    "div": Rule(iv.div, (lambda v, a, b: iv.reciprocal(b), lambda v, a, b: iv.neg(iv.div(v, b)))),
    "neg": Rule(iv.neg, (lambda v, a: MINUS_ONE,)),
    "pow": Rule(iv.power, (_by_base, lambda v, a, b: iv.mul(v, iv.log(a)))),
    "abs": Rule(
        iv.absolute, (lambda v, a: Interval((a.lo >= 0) * 2.0 - 1, (a.hi >= 0) * 2.0 - 1),)
    ),
    "min": Rule(iv.minimum, (lambda v, a, b: _is_less(a, b), lambda v, a, b: _is_less(b, a))),
    "max": Rule(iv.maximum, (lambda v, a, b: _is_less(b, a), lambda v, a, b: _is_less(a, b))),
    "sqrt": Rule(iv.sqrt, (lambda v, a: iv.div(_HALF, v),)),
    "exp": Rule(iv.exp, (lambda v, a: v,)),
    "log": Rule(iv.log, (lambda v, a: iv.reciprocal(iv.maximum(a, ZERO)),)),
    "sin": Rule(iv.sin, (lambda v, a: iv.cos(a),)),
    "cos": Rule(iv.cos, (lambda v, a: iv.neg(iv.sin(a)),)),
    "tanh": Rule(iv.tanh, (lambda v, a: iv.sub(ONE, iv.power(v, _TWO)),)),
    "compare": Rule(iv.compare),
    "where": Rule(iv.where),
    "same": Rule(iv.intersection, (lambda v, a, b: ONE,)),
}


def enclose(
    steps: Sequence[Step],
    box: Mapping[int, Interval],
    inputs: Mapping[int, Interval],
    *,
    decide: Callable[[int, Interval], Interval] = lambda place, signs: signs,
    derive: bool = False,
) -> tuple[Interval, Slopes]:
    """The range of the last step while each variable moves in its interval of ``box``.

    ``decide`` sees the possible signs of each comparison, and may narrow them.
    """
    values, slopes, flat = dict(inputs), {}, set(inputs)
    for place, (op, args, number), spent in steps:
        operands = [values[arg] for arg in args]
        if op == "variable":
            values[place], slopes[place] = box[int(number)], {int(number): ONE} if derive else {}
        elif op == "constant":
            values[place] = iv.point(np.float64(number))
            flat.add(place)
        elif op == "compare":
            values[place] = decide(place, iv.compare(*operands))
            flat.add(place)
        elif flat.issuperset(args):
            values[place] = _between_jumps(op, operands)
            flat.add(place)
        else:
            values[place] = RULES[op].value(*operands)
            inner = [slopes.get(arg, {}) for arg in args]
            slopes[place] = _chain(op, values[place], operands, inner)
        for arg in spent:
            del values[arg]
            slopes.pop(arg, None)
    return values[steps[-1].place], slopes.get(steps[-1].place, {})


def _between_jumps(op: str, operands: list[Interval]) -> Interval:
    """A step function is computed as payoffs are, with no widening: a count of wins stays whole."""
    if op in ("add", "sub", "mul", "div"):
        corners = [OPERATIONS[op](x, y) for x in operands[0] for y in operands[1]]
        lo, hi = reduce(np.minimum, corners), reduce(np.maximum, corners)
        defined = np.isfinite(hi - lo)
        if op == "div":
            defined = defined & ((operands[1].lo > 0) | (operands[1].hi < 0))
        if defined.all():
            return Interval(lo, hi)
        wide = RULES[op].value(*operands)
        return Interval(np.where(defined, lo, wide.lo), np.where(defined, hi, wide.hi))
    return RULES[op].value(*operands)


def _chain(op: str, value: Interval, operands: list[Interval], inner: list[Slopes]) -> Slopes:
    if op == "where":
        _, then, otherwise = inner
        return {
            variable: iv.where(operands[0], then.get(variable, ZERO), otherwise.get(variable, ZERO))
            for variable in then.keys() | otherwise.keys()
        }
    total: Slopes = {}
    for partial, slopes in zip(RULES[op].partials, inner, strict=False):
        if slopes:
            factor = partial(value, *operands)
            for variable, slope in slopes.items():
                term = iv.mul(factor, slope)
                total[variable] = iv.add(total[variable], term) if variable in total else term
    return total
