"""A payoff whose bends are written as blends, so that Newton's method can land right on one.

A firm that pays for ``max(x, k)`` often makes exactly its capacity k, where its payoff has no one
slope. That term is written as ``w*x + (1 - w)*k``. The weight w is 1 if x is above k, and 0 if it
is below. On the bend it is one more unknown, much like a multiplier.
"""

from collections.abc import Collection
from typing import NamedTuple

from mixnash.expression.tape import Tape

FIRST_WEIGHT = 2**24
"""The variables of weights are numbered from here, beyond those of any game."""


class Bends(NamedTuple):
    goal: int
    """The payoff with its blends."""
    weights: tuple[int, ...]
    """The variable of each blend's weight."""
    gaps: tuple[int, ...]
    """For each, a node that is above 0 if the weight must be 1, and below 0 if it must be 0."""
    plain_gaps: tuple[int, ...]
    """The same without blends inside them."""


def bends_of(tape: Tape, goal: int, own: Collection[int], later: Collection[int]) -> Bends:
    """Blend each min, max and abs that reads some of ``own``, and none of ``later``."""
    copies: dict[int, int] = {}
    weights, gaps, plain_gaps = list[int](), list[int](), list[int]()

    def sides(op: str, args: tuple[int, ...]) -> tuple[int, int, int]:
        a, b = (args[0], tape.apply("neg", args[0])) if op == "abs" else args
        return a, b, tape.apply("sub", *((b, a) if op == "min" else (a, b)))

    for place, (op, args, _, _), _ in tape.steps([goal]):
        inner = tuple(copies[arg] for arg in args)
        copies[place] = tape.apply(op, *inner) if inner != args else place
        is_bend = op in ("min", "max", "abs") and place not in tape.whole
        if is_bend and tape.depends(place, own) and not tape.depends(place, later):
            a, b, gap = sides(op, inner)
            weights.append(FIRST_WEIGHT + len(weights))
            gaps.append(gap)
            plain_gaps.append(sides(op, args)[2])
            share = tape.apply("mul", tape.variable(weights[-1]), tape.apply("sub", a, b))
            copies[place] = tape.apply("add", b, share)
    return Bends(copies[goal], tuple(weights), tuple(gaps), tuple(plain_gaps))
