"""A formula's range and derivatives over boxes of actions."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mixnash.core.overdue import poll
from mixnash.expression import interval as iv
from mixnash.expression.interval import ONE, ZERO, Interval
from mixnash.expression.operations import OPERATIONS
from mixnash.expression.slopes import same
from mixnash.expression.tape import Step, Tape

Slopes = dict[int, Interval]
"""For each variable that a value depends on, an enclosure of the derivative between jumps."""


class Extension(NamedTuple):
    """An operation on intervals: one from the table of operations, or an integral."""

    value: Callable[..., Interval]
    partials: tuple[Callable[..., Interval], ...] = ()
    """For each argument, a function that encloses the derivative, given the value and arguments."""
    cost: float = 1
    """The time that it takes, in units of one plain interval operation."""


EXTENSIONS = {op: Extension(row.intervals, row.slopes) for op, row in OPERATIONS.items()}
# Near 0/0 a proof encloses two forms of one value (singularities.py). Slopes come from the first.
EXTENSIONS["same"] = Extension(same, (lambda *_: ONE,))
EXTENSIONS |= {"xlogx": Extension(iv.xlogx), "limit_div": Extension(iv.div)}


def extension(tape: Tape, op: str) -> Extension:
    """Return the interval version of an operation, whether built in or added to this tape."""
    if curve := tape.curves.get(op):
        return Extension(curve.enclose, (curve.enclose_slope,))
    found: Extension = EXTENSIONS.get(op) or tape.extension(op)
    return found


def cost_of(tape: Tape, steps: Iterable[Step]) -> float:
    """Return the time that the steps take, in units of one plain interval operation."""
    plain = (*EXTENSIONS, *tape.curves, "variable", "constant")
    return sum(1 if node.op in plain else tape.extension(node.op).cost for _, node, _ in steps)


def enclose(
    tape: Tape,
    steps: Sequence[Step],
    box: Mapping[int, Interval],
    inputs: Mapping[int, Interval],
    *,
    narrow: Callable[[int, Interval], Interval] = lambda place, value: value,
    derive: bool = False,
) -> tuple[dict[int, Interval], dict[int, Slopes]]:
    """Return enclosures of the goals' values and slopes, by node, for the variables in ``box``.

    ``narrow`` is called with each operation's result, and may return a tighter interval.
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


class JumpWatch:
    """A ``narrow`` for ``enclose`` that records in ``jumps`` where a comparison is undecided."""

    def __init__(self, tape: Tape):
        self.tape, self.jumps = tape, np.False_

    def __call__(self, place: int, value: Interval) -> Interval:
        if self.tape.nodes[place].op == "compare":
            self.jumps = self.jumps | (value.lo < value.hi)
        return value


def _of_whole_numbers(op: str, operands: list[Interval]) -> Interval:
    """Enclose an operation on small whole numbers exactly, so that counts can be compared."""
    if all(operand.lo is operand.hi for operand in operands):
        value = OPERATIONS[op].floats(*(operand.lo for operand in operands))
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
