"""The ways in which a stated turn may be played, each with its chance."""

from collections.abc import Sequence
from functools import partial, reduce
from itertools import product
from typing import NamedTuple

from mixnash.core.rationals import exact
from mixnash.expression.lists import substituted
from mixnash.expression.tape import Tape
from mixnash.model.script import Move
from mixnash.stated.curves import spread
from mixnash.stated.reading import ROUNDING, Statement


class Option(NamedTuple):
    """Nodes for one way to play a turn: its chance, and the two ends of each move's segment."""

    chance: int
    starts: tuple[int, ...]
    ends: tuple[int, ...]


Way = tuple[int, int, int]
"""The nodes of a chance, a start and an end, for one way in which a move is made."""


def ways_of(
    tape: Tape, stated: Statement, move: Move, tolerance: float, notes: list[str]
) -> list[Way]:
    """A CDF is followed to within ``tolerance``, and a sentence on that is added to ``notes``."""
    zero, one = tape.constant(0), tape.constant(1)
    if not stated.is_cdf:
        return [(one, stated.root, stated.root)]
    if move.values:
        values = [tape.constant(exact(value)) for value in move.values]
        heights = (substituted(tape, stated.root, {move.variable: x}) for x in values[:-1])
        tops = [*(tape.apply("min", tape.apply("max", h, zero), one) for h in heights), one]
        return [
            (tape.apply("sub", top, below), value, value)
            for top, below, value in zip(tops, [zero, *tops], values, strict=False)
        ]
    if tape.reads[stated.root] - {move.variable}:
        stated.refuse(
            "depends on an earlier move or a type, as only a discrete action's CDF may; "
            f"list the values of {move.name} in the game"
        )
    found = spread(tape, stated, move.variable, (move.lowest, move.highest), tolerance)
    if found.error > ROUNDING:
        notes.append(
            f"cdf({move.name}) is scored as {len(found.weights):,} straight pieces, which keep "
            f"within {found.error:.0e} of it"
        )
    return [
        (tape.constant(exact(weight)), tape.constant(exact(start)), tape.constant(exact(end)))
        for weight, start, end in zip(*found[:3], strict=True)
    ]


def combined(tape: Tape, ways: Sequence[Sequence[Way]]) -> list[Option]:
    """What a turn may play, if its moves are drawn independently."""
    found = []
    for parts in product(*ways):
        chances, starts, ends = zip(*parts, strict=True) if parts else ((), (), ())
        found.append(
            Option(reduce(partial(tape.apply, "mul"), chances, tape.constant(1)), starts, ends)
        )
    return found
