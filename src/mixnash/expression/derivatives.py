"""Derivatives of smooth formulas, as formulas."""

from fractions import Fraction

from mixnash.expression.tape import Tape


def derivative(tape: Tape, root: int, variable: int) -> int | None:
    """None if the variable goes through an operation that is not smooth, or that has no rule."""
    zero, one, apply = tape.constant(0), tape.constant(1), tape.apply
    slopes = {tape.variable(variable): one}
    for place, (op, args, _, _), _ in tape.steps([root], slopes):
        total = zero
        for index, arg in enumerate(args):
            if (inner := slopes.get(arg, zero)) != zero:
                if (outer := _partial(tape, place, op, args, index)) is None:
                    return None
                term = apply("mul", outer, inner) if one not in (outer, inner) else None
                term = (inner if outer == one else outer) if term is None else term
                total = term if total == zero else apply("add", total, term)
        slopes[place] = total
    return slopes[root]


def _partial(tape: Tape, place: int, op: str, args: tuple[int, ...], index: int) -> int | None:
    apply, number, (first, last) = tape.apply, tape.constant, (args[0], args[-1])
    match op, index:
        case ("add", _) | ("sub", 0):
            return number(1)
        case "sub" | "neg", _:
            return number(-1)
        case "mul", _:
            return args[1 - index]
        case "div", 0:
            return apply("div", number(1), last)
        case "div", 1:
            return apply("mul", apply("neg", first), apply("pow", last, number(-2)))
        case "pow", 0:
            return apply("mul", last, apply("pow", first, apply("sub", last, number(1))))
        case "pow", 1:
            return apply("mul", place, apply("log", first))
        case "sqrt", _:
            return apply("div", number(Fraction(1, 2)), place)
        case "exp", _:
            return place
        case "log", _:
            return apply("div", number(1), first)
        case "sin", _:
            return apply("cos", first)
        case "cos", _:
            return apply("neg", apply("sin", first))
        case "tanh", _:
            return apply("sub", number(1), apply("pow", place, number(2)))
    return None
