"""Second ways to write the expressions that intervals handle worst.

Near x = y = 0, x/(x + y) has an infinite enclosure however small the box, but 1/(1 + y/x) stays in
[0, 1]. A proof intersects the two. Payoffs are always computed as the user wrote them.
"""

from collections import Counter
from functools import partial, reduce

from mixnash.games.formula.tape import Tape


def with_twins(tape: Tape, root: int) -> int:
    """The same formula, each awkward quotient or product joined to its twin."""
    copies: dict[int, int] = {}
    for place, (op, args, _), _ in tape.steps([root]):
        copy = tape.apply(op, *(copies[arg] for arg in args)) if args else place
        twin = None
        if tape.nodes[copy].op == "div":
            twin = _share(tape, *tape.nodes[copy].args)
        elif tape.nodes[copy].op == "mul":
            twin = _entropy(tape, copy)
        copies[place] = copy if twin is None else tape.apply("same", copy, twin)
    return copies[root]


def _share(tape: Tape, top: int, bottom: int, depth: int = 0) -> int | None:
    """c*a/(a + b) is c/(1 + b/a); and (a - b)/(a + b) is the difference of two such shares."""
    terms, (op, args, _) = list(tape.operands(bottom, "add")), tape.nodes[top]
    factors, one = Counter(tape.operands(top, "mul")), tape.constant(1)
    for index, term in enumerate(terms if 1 < len(terms) <= 50 else []):
        if (parts := Counter(tape.operands(term, "mul"))) <= factors:
            rest = reduce(partial(tape.apply, "add"), terms[:index] + terms[index + 1 :])
            outside = reduce(partial(tape.apply, "mul"), (factors - parts).elements(), one)
            return tape.apply("div", outside, tape.apply("add", one, tape.apply("div", rest, term)))
    if op in ("add", "sub", "neg") and depth < 4:
        shares = []
        for arg in args:
            if (twin := _share(tape, arg, bottom, depth + 1)) is None:
                return None
            shares.append(tape.apply("same", tape.apply("div", arg, bottom), twin))
        return tape.apply(op, *shares)
    return None


def _entropy(tape: Tape, product: int) -> int | None:
    """a*log(a) is -2*sqrt(a)*t, where t = -sqrt(a)*log(sqrt(a)) is never above 1/e."""
    for factor, logarithm in (tape.nodes[product].args, tape.nodes[product].args[::-1]):
        if tape.nodes[logarithm].op == "log":
            [inside], apply = tape.nodes[logarithm].args, tape.apply
            negated = tape.nodes[factor][:2] == ("neg", (inside,))
            factors = Counter(tape.operands(inside if negated else factor, "mul"))
            if inside in factors:
                root = apply("sqrt", inside)
                t = apply("neg", apply("mul", root, apply("log", root)))
                capped = apply("mul", root, apply("min", t, tape.constant(0.37)))
                outside = [
                    tape.constant(2 if negated else -2),
                    *(factors - Counter([inside])).elements(),
                ]
                return reduce(partial(apply, "mul"), outside, capped)
    return None
