"""Writing a formula as a sum of products, in each of which one factor holds a variable.

The integral of such a sum needs only the antiderivatives of those factors.
"""

from itertools import product

from mixnash.reductions.interim.switches import Switchboard

MOST_PRODUCTS, MOST_POWER = 8, 200
"""A longer sum would cancel too many digits, and a higher power would overflow."""

Products = dict[tuple[int, int], int]
"""Maps a power of the variable, and another factor that reads nothing else, to the rest."""


def products(board: Switchboard, root: int, variable: int) -> Products | None:
    """It is None if some factor mixes the variable with others. No power of a sum is expanded."""
    tape, apply, one = board.tape, board.apply, board.one
    found: dict[int, Products | None] = {tape.variable(variable): {(1, one): one}}

    def total(terms: list[tuple[tuple[int, int], int]]) -> Products | None:
        sums: Products = {}
        for key, rest in terms:
            sums[key] = apply("add", sums.get(key, board.zero), rest)
        return sums if len(sums) <= MOST_PRODUCTS else None

    def times(a: Products, b: Products) -> Products | None:
        pairs = product(a.items(), b.items())
        return total(
            [
                ((i + j, apply("mul", f, g)), apply("mul", x, y))
                for ((i, f), x), ((j, g), y) in pairs
            ]
        )

    def power(a: Products, exponent: int) -> Products | None:
        if len(a) > 1:
            return times(a, a) if exponent == 2 else None
        ((k, factor), rest), number = next(iter(a.items())), tape.constant(exponent)
        return {(k * exponent, apply("pow", factor, number)): apply("pow", rest, number)}

    def of(op: str, args: tuple[int, ...], a: Products, b: Products) -> Products | None:
        match op:
            case "share" | "gated":
                return b
            case "neg" | "add" | "sub":
                signed = [
                    (key, rest if op == "add" else apply("neg", rest)) for key, rest in b.items()
                ]
                return total([*a.items(), *signed] if args[1:] else signed)
            case "mul" | "weighted":
                return times(a, b)
            case "div" if len(b) == 1:
                return times(a, power(b, -1) or {})
            case "pow" if (exponent := tape.number(args[1])) in range(-MOST_POWER, MOST_POWER):
                return power(a, int(exponent or 0))
        return None

    for place, (op, args, _, _), _ in tape.steps([root], found):
        if variable not in tape.reads[place]:
            found[place] = {(0, one): place}
            continue
        a, b = found[args[0]], found[args[-1]]
        split = of(op, args, a, b) if a and b else None
        is_alone = tape.reads[place] == {variable}
        is_plain = split is not None and all(factor == one for _, factor in split)
        found[place] = {(0, place): one} if is_alone and not is_plain else split
    return found[root]
