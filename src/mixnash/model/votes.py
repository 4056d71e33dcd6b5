"""The function ``at_least(270, votes, p)``, as nodes of a tape."""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate

import numpy as np

from mixnash.expression.floats import compute
from mixnash.expression.lists import REDUCTIONS
from mixnash.expression.tallies import ROUNDING
from mixnash.model.builder import Builder

MOST_CASES = 300
"""It is written out as a polynomial, which every kind of proof knows, if that takes at most so many
cases. A case is a number of events and the votes that are still needed after them."""

MOST_WORK = 1_000_000
"""The limit on the events times the need, in the largest unit that divides all the votes."""

SAMPLES = 256
"""The plays on which a chance is tried, if its enclosure does not show that it is one."""


def at_least(builder: Builder, need: int, votes: Sequence[int], chances: Sequence[int]) -> int:
    """Add the chance that the events bring at least ``need``. A fault is a ValueError."""
    tape = builder.tape
    target, *counts = numbers = list(map(tape.number, (need, *votes)))
    if target is None or None in numbers:
        raise ValueError(
            "at_least needs a plain number and the votes first, and then the chances, as in "
            "at_least(270, votes, p); only the chances may depend on the play"
        )
    events = [(count, p) for count, p in zip(counts, chances, strict=True) if count]
    if any(count < 0 for count, _ in events):
        raise ValueError("at_least needs votes of 0 or more; change the negative one")
    _refuse_other_numbers(builder, chances)
    if not 0 < target <= sum(count for count, _ in events):
        return builder.one if target <= 0 else builder.zero
    events.sort(key=lambda event: -event[0])
    if (written := _written_out(builder, target, events)) is not None:
        return written
    if not builder.convolves:
        raise ValueError(
            f"with stages, constraints, chance or one player, at_least may have only {MOST_CASES} "
            "cases, which is about 12 events; give fewer"
        )
    tops, bottoms = zip(*(count.as_integer_ratio() for count, _ in events), strict=True)
    unit = Fraction(math.gcd(*tops), math.lcm(*bottoms))
    if (steps := math.ceil(target / unit)) * len(events) > MOST_WORK:
        raise ValueError(
            f"at_least would count up to {steps:,} in steps of {float(unit):g}, for "
            f"{len(events):,} events, and that product is limited to {MOST_WORK:,}; round the votes"
        )
    whole = [steps, *(min(int(count / unit), steps) for count, _ in events)]
    return tape.apply("at_least", *map(tape.constant, whole), *(p for _, p in events))


def _written_out(
    builder: Builder, target: Fraction, events: Sequence[tuple[Fraction, int]]
) -> int | None:
    """Decide one event after another. Return None if that takes too many cases."""
    rests = [*accumulate((count for count, _ in reversed(events)), initial=Fraction(0))][-2::-1]
    needs, apply = [[target]], builder.tape.apply
    for (count, _), rest in zip(events, rests, strict=True):
        after = {need - won for need in needs[-1] for won in (0, count)}
        needs.append(sorted(need for need in after if 0 < need <= rest))
        if sum(map(len, needs)) > MOST_CASES:
            return None
    later: dict[Fraction, int] = {}
    for (count, p), open_needs in zip(reversed(events), needs[-2::-1], strict=True):
        now = {}
        for need in open_needs:
            won = apply("mul", p, later[need - count]) if need > count else p
            lost = (
                apply("mul", apply("sub", builder.one, p), later[need]) if need in later else None
            )
            now[need] = won if lost is None else apply("add", won, lost)
        later = now
    return later[target]


def _refuse_other_numbers(builder: Builder, chances: Sequence[int]) -> None:
    tape, rng = builder.tape, np.random.default_rng(0)
    ranges = map(builder.range_of, chances)
    doubtful = {p for p, (lo, hi) in zip(chances, ranges, strict=True) if lo < 0 or hi > 1}
    steps = tape.steps(doubtful)
    if any(step.node.op in REDUCTIONS for step in steps):
        return
    ends = {v: builder.ranges[v] for v in sorted(set().union(*(tape.reads[p] for p in doubtful)))}
    with np.errstate(all="ignore"):
        plays = {v: lo + (hi - lo) * rng.random(SAMPLES) for v, (lo, hi) in ends.items()}
    for p, values in compute(steps, plays).items():
        for value in np.extract(np.abs(values - 0.5) > 0.5 + ROUNDING, values)[:1]:
            if p in doubtful:
                raise ValueError(
                    f"at_least needs chances from 0 to 1 last, and number {chances.index(p) + 1} "
                    f"can be {value:.3g}; change it, or write clip(p, 0, 1)"
                )
