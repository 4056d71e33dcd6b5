"""Derivatives of smooth formulas, as formulas."""

from mixnash.expression.operations import OPERATIONS, Pattern
from mixnash.expression.tape import Tape


def derivative(tape: Tape, root: int, variable: int) -> int | None:
    """Return the derivative's node, or None if an operation on the way has no smooth rule."""
    zero, one, apply = tape.constant(0), tape.constant(1), tape.apply
    slopes = {tape.variable(variable): one}
    for place, (op, args, _, _), _ in tape.steps([root], slopes):
        total = zero
        for index, arg in enumerate(args):
            if (inner := slopes.get(arg, zero)) != zero:
                if (outer := partial_derivative(tape, place, op, args, index)) is None:
                    return None
                term = apply("mul", outer, inner) if one not in (outer, inner) else None
                term = (inner if outer == one else outer) if term is None else term
                total = term if total == zero else apply("add", total, term)
        slopes[place] = total
    return slopes[root]


def partial_derivative(
    tape: Tape, place: int, op: str, args: tuple[int, ...], index: int
) -> int | None:
    """The derivative of one operation by one of its arguments, from the table of operations."""
    named = {"v": place, "a": args[0], "b": args[-1]}

    def built(pattern: Pattern) -> int:
        if isinstance(pattern, tuple):
            return tape.apply(pattern[0], *map(built, pattern[1:]))
        return named[pattern] if isinstance(pattern, str) else tape.constant(pattern)

    patterns = OPERATIONS[op].derivatives if op in OPERATIONS else ()
    return built(patterns[index]) if patterns else None
