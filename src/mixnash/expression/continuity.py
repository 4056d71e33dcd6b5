"""Proving that a formula in one variable has no jump.

A comparison is not the only way to write one: 0^w jumps at 0, and so does tanh(1/w). An infinite
step alone is no jump, since exp(-1/w) is continuous from 0 on. With the two infinities counted as
values, each operation is continuous except at its indeterminate forms, such as 0/0 and 0^0, and
where a divisor changes its sign. Intervals show that a formula meets none of these.
"""

import numpy as np

from mixnash.core.arrays import Bools
from mixnash.expression.enclosure import enclose
from mixnash.expression.interval import Interval
from mixnash.expression.tape import Tape

CELLS = 1024
"""The range is checked in this many cells, which keeps the intervals tight."""


@np.errstate(all="ignore")
def is_continuous(tape: Tape, root: int, low: float, high: float) -> bool:
    """Whether a formula in variable 0 is proven to be continuous from ``low`` to ``high``."""
    marks = np.linspace(low, high, CELLS + 1)
    steps = [step._replace(spent=()) for step in tape.steps([root])]
    used = {step.node.op for step in steps}
    ranges = enclose(tape, steps, {0: Interval(marks[:-1], marks[1:])}, {})[0]
    return all(curve.is_continuous for op, curve in tape.curves.items() if op in used) and not any(
        np.any(_may_jump(node.op, ranges[node.args[0]], ranges[node.args[-1]]))
        for place, node, _ in steps
        if tape.reads[place] and node.args
    )


def _may_jump(op: str, a: Interval, b: Interval) -> Bools | bool:
    match op:
        case "compare":
            return True
        case "add" | "sub":
            return _infinite(a) & _infinite(b)
        case "mul":
            return (_zero(a) & _infinite(b)) | (_infinite(a) & _zero(b))
        case "div":
            return (_zero(a) & _zero(b)) | _turns(b) | (_infinite(a) & _infinite(b))
        case "pow":
            pole: Bools = _turns(a) & np.less(b.lo, 0)
            return pole | ((_zero(a) | _infinite(a)) & _zero(b)) | (_infinite(b) & _one(a))
        case "sin" | "cos":
            return _infinite(a)
    return False


def _zero(a: Interval) -> Bools:
    return np.asarray((a.lo <= 0) & (a.hi >= 0))


def _turns(a: Interval) -> Bools:
    """Whether a number may reach 0 from below."""
    return np.asarray((a.lo < 0) & (a.hi >= 0))


def _one(a: Interval) -> Bools:
    return np.asarray((a.lo <= 1) & (a.hi >= 1))


def _infinite(a: Interval) -> Bools:
    return np.asarray(np.isinf(a.lo) | np.isinf(a.hi))
