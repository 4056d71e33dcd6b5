"""A formula's value in floating point, for the search. No certificate rests on it."""

from collections.abc import Callable, Mapping, Sequence
from types import MappingProxyType
from typing import Any

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.overdue import poll
from mixnash.expression.operations import OPERATIONS
from mixnash.expression.tape import Split, Step, Tape

NOISE = 2.0**-51
"""A sum smaller than this share of the size of its terms is rounding noise, and counts as zero."""


JUST_ABOVE = 1e-18
"""Where a payoff is infinite or undefined at a boundary, the search takes the 0 that causes that to
be this. A logarithm is then -41, and a power down to -5 still fits a payoff."""


def _snapped(value: Floats, size: Floats) -> Floats:
    return np.where(np.abs(value) < NOISE * size, 0.0, value)


_OPERATIONS = {op: row.floats for op, row in OPERATIONS.items()}
_OPERATIONS |= {
    "snapped": _snapped,
    "sign": np.sign,
    "nonzero": lambda x: x + JUST_ABOVE * (x == 0),
}


def compute(
    steps: Sequence[Step],
    variables: Mapping[int, Floats] | Sequence[Floats],
    given: Mapping[int, Floats] | None = None,
    further: Mapping[str, Callable[..., Floats]] = MappingProxyType({}),
) -> dict[int, Floats]:
    """The values of the steps' goals, by node. Undefined values come out as NaN.

    ``further`` has any extra operations that only this tape uses, such as integrals.
    """
    poll()
    values: dict[int, Any] = dict(given or {})
    with np.errstate(all="ignore"):
        for place, (op, args, value, _), spent in steps:
            if op == "constant":
                values[place] = np.float64(value)
            elif op == "variable":
                values[place] = variables[int(value)]
            else:
                values[place] = (_OPERATIONS.get(op) or further[op])(*[values[arg] for arg in args])
            for arg in spent:
                del values[arg]
    return values


def at_actions(formula: Split, inputs: Mapping[int, Floats], actions: Floats) -> Floats:
    """The formula for each action, (k, d), and each combination of the inputs."""
    variables = dict(zip(formula.own, actions.T[:, :, None], strict=True))
    return compute(formula.steps, variables, inputs)[formula.root]


def tolerant(tape: Tape, root: int) -> int:
    """One formula, as ``all_tolerant`` rewrites it."""
    return all_tolerant(tape, [root])[0]


def all_tolerant(tape: Tape, roots: Sequence[int]) -> list[int]:
    """Return the formulas with rounding noise set to zero in comparisons and under roots.

    Then 0.1 + 0.2 == 0.3 holds, as it does in the proof. A comparison of two bare numbers is left
    alone, since floats are in the same order as the decimals that they stand for.

    If the tape ``is_softened``, no logarithm is taken of 0, and nothing is divided by it.
    """
    sizes: dict[int, int] = {}

    def snapped(place: int) -> int:
        for step in tape.steps([place], sizes):
            sizes[step.place] = _size(tape, step.place, sizes)
        return tape.apply("snapped", place, sizes[place])

    def rule(place: int) -> int:
        op, args, _, _ = tape.nodes[place]
        if op == "compare" and any(tape.nodes[a].args and a not in tape.whole for a in args):
            return tape.apply("sign", snapped(tape.apply("sub", *args)))
        pole = {"log": 0, "log10": 0, "div": 1, "pow": 0}.get(op) if tape.is_softened else None
        if pole is not None and (op != "pow" or tape.estimates.get(args[1], -1) < 0):
            inner = list(args)
            inner[pole] = tape.apply("nonzero", snapped(args[pole]))
            return tape.apply(op, *inner)
        radical = op == "sqrt" or (op == "pow" and args[1] not in tape.whole)
        if radical and tape.nodes[args[0]].op in ("add", "sub"):
            return tape.apply(op, snapped(args[0]), *args[1:])
        return place

    return tape.rewrite_all(roots, rule)


def _size(tape: Tape, place: int, sizes: Mapping[int, int]) -> int:
    """Add a node that measures the terms of a value, so that its rounding error can be judged."""
    op, args, _, _ = tape.nodes[place]
    parts = [sizes[arg] for arg in args]
    match op:
        case "add" | "sub":
            return tape.apply("add", *parts)
        case "mul":
            return tape.apply("mul", *parts)
        case "div":
            return tape.apply("div", parts[0], tape.apply("abs", args[1]))
        case "neg" | "abs":
            return parts[0]
        case "where":
            return tape.apply("where", args[0], *parts[1:])
        case "min" | "max":
            return tape.apply("max", tape.apply("min", *parts), tape.apply("abs", place))
        case _:
            return tape.apply("abs", place)
