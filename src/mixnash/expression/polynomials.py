"""Recognising a formula as a polynomial in one of its nodes."""

from functools import partial, reduce
from itertools import zip_longest

from mixnash.expression.tape import Tape

MOST_DEGREE = 16
"""A polynomial of a higher degree loses too many digits in this form."""


def coefficients(tape: Tape, root: int, base: int, variable: int) -> list[int] | None:
    """The nodes by which ``root`` multiplies each power of the node ``base``, from the 0th.

    It is None unless ``root`` reads the ``variable`` only as such a polynomial.
    """
    zero, one, apply = tape.constant(0), tape.constant(1), partial(plainly, tape)
    found = {base: [zero, one]}

    def product(a: list[int], b: list[int]) -> list[int]:
        terms = [zero] * (len(a) + len(b) - 1)
        for i, first in enumerate(a):
            for j, second in enumerate(b):
                terms[i + j] = apply("add", terms[i + j], apply("mul", first, second))
        return terms

    for place, (op, args, _, _), _ in tape.steps([root], found):
        parts = [found[arg] for arg in args]
        if variable not in tape.reads[place]:
            found[place] = [place]
        elif op in ("add", "sub", "neg"):
            found[place] = [apply(op, *each) for each in zip_longest(*parts, fillvalue=zero)]
        elif op == "mul":
            found[place] = product(*parts)
        elif op == "div" and len(parts[1]) == 1:
            found[place] = [apply(op, term, args[1]) for term in parts[0]]
        elif op == "pow" and (power := tape.number(args[1])) in range(MOST_DEGREE + 1):
            found[place] = reduce(product, parts[:1] * int(power or 0), [one])
        else:
            return None
        if len(found[place]) > MOST_DEGREE + 1:
            return None
    return found[root]


def horner(tape: Tape, terms: list[int], base: int) -> int:
    """The node of the polynomial in ``base`` that has these coefficients."""
    return reduce(
        lambda total, term: plainly(tape, "add", plainly(tape, "mul", total, base), term),
        reversed(terms),
    )


def plainly(tape: Tape, op: str, *args: int) -> int:
    """Do as ``tape.apply`` does, but drop terms of 0 and factors of 1. Here 0*x is always 0."""
    first, second = tape.number(args[0]), tape.number(args[-1])
    match op:
        case "mul" if first == 0 or second == 1:
            return args[0]
        case "mul" if first == 1 or second == 0:
            return args[1]
        case "add" if first == 0:
            return args[1]
        case "add" | "sub" if second == 0:
            return args[0]
        case "sub" if args[0] == args[1]:
            return tape.constant(0)
        case "div" | "pow" if second == 1:
            return args[0]
        case "pow" if second == 0:
            return tape.constant(1)
    return tape.apply(op, *args)
