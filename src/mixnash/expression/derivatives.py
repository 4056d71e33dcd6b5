"""Derivatives of formulas, as formulas."""

from collections.abc import Callable, Sequence
from fractions import Fraction

from mixnash.expression.operations import OPERATIONS, Pattern
from mixnash.expression.tape import Tape

Rule = Callable[[Tape, int, str, tuple[int, ...], int], int | None]

_BELL = ("div", ("exp", ("neg", ("pow", "a", 2))), ("mul", Fraction(1, 2), ("sqrt", ("pi",))))
_BELOW = ("max", ("compare", "b", "a"), 0)
PIECEWISE: dict[str, tuple[Pattern, ...]] = {
    "erf": (_BELL,),
    "erfc": (("neg", _BELL),),
    "log10": (("div", 1, ("mul", "a", ("log", 10))),),
    "abs": (("compare", "a", 0),),
    "min": (_BELOW, ("sub", 1, _BELOW)),
    "max": (("sub", 1, _BELOW), _BELOW),
    "where": (0, "a", ("sub", 1, "a")),
    "compare": (0, 0),
}
"""More derivatives, which hold between bends and jumps. Proofs by smoothness must not use them."""

SMOOTH = ("erf", "erfc", "log10")
"""Those of them that hold everywhere."""


def derivative(tape: Tape, root: int, variable: int, rule: Rule | None = None) -> int | None:
    """Return the derivative's node, or None if an operation on the way has no rule.

    By default the only rules are those of smooth operations.
    """
    rule = rule or partial_derivative
    zero, one, apply = tape.constant(0), tape.constant(1), tape.apply
    slopes = {tape.variable(variable): one}
    for place, (op, args, _, _), _ in tape.steps([root], slopes):
        total = zero
        for index, arg in enumerate(args):
            if (inner := slopes.get(arg, zero)) != zero:
                if (outer := rule(tape, place, op, args, index)) is None:
                    return None
                term = apply("mul", outer, inner) if one not in (outer, inner) else None
                term = (inner if outer == one else outer) if term is None else term
                total = term if total == zero else apply("add", total, term)
        slopes[place] = total
    return slopes[root]


def gradient(tape: Tape, root: int, variables: Sequence[int]) -> list[int] | None:
    """The derivative by each variable, from the root down, at a cost that does not grow with their
    number. Return None if an operation on the way is not smooth."""
    own, one = frozenset(variables), tape.constant(1)
    totals = {root: one}
    for place, (op, args, _, _), _ in reversed(tape.steps([root])):
        for index, arg in enumerate(args):
            if place in totals and tape.depends(arg, own):
                rule = piecewise_derivative if op in SMOOTH else partial_derivative
                if (inner := rule(tape, place, op, args, index)) is None:
                    return None
                factors = [factor for factor in (totals[place], inner) if factor != one] or [one]
                term = tape.apply("mul", *factors) if len(factors) > 1 else factors[0]
                totals[arg] = tape.apply("add", totals[arg], term) if arg in totals else term
    return [totals.get(tape.variable(variable), tape.constant(0)) for variable in variables]


def partial_derivative(
    tape: Tape, place: int, op: str, args: tuple[int, ...], index: int
) -> int | None:
    """The derivative of one operation by one of its arguments, from the table of operations."""
    return _built(OPERATIONS[op].derivatives if op in OPERATIONS else (), tape, place, args, index)


def piecewise_derivative(
    tape: Tape, place: int, op: str, args: tuple[int, ...], index: int
) -> int | None:
    """The same for any operation, wherever it is smooth."""
    if op == "betainc" and not index:
        x, a, b = args
        powers = ("pow", "a", ("sub", "b", 1)), ("pow", ("sub", 1, "a"), ("sub", "b", 1))
        left, right = (_built(powers, tape, place, (x, shape), k) for k, shape in enumerate((a, b)))
        assert left is not None and right is not None
        return tape.apply("div", tape.apply("mul", left, right), tape.apply("beta", a, b))
    if op in PIECEWISE:
        return _built(PIECEWISE[op], tape, place, args, index)
    return partial_derivative(tape, place, op, args, index)


def _built(
    patterns: tuple[Pattern, ...], tape: Tape, place: int, args: tuple[int, ...], index: int
) -> int | None:
    named = {"v": place, "a": args[0], "b": args[-1]}

    def built(pattern: Pattern) -> int:
        if isinstance(pattern, tuple):
            return tape.apply(pattern[0], *map(built, pattern[1:]))
        return named[pattern] if isinstance(pattern, str) else tape.constant(pattern)

    return built(patterns[index]) if patterns else None
