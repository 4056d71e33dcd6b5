"""A quick bound for a last mover with one real action, from the payoff's slope and curvature.

If the slope at the rule's action is at most g, and the curvature at most -m, a deviation gains at
most g**2/(2*m). So the slope need be known to only half the digits that the gain is wanted to.
"""

from collections.abc import Mapping, Sequence
from functools import reduce
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from mixnash.certify.stages.lagrange import highest_within_walls, impossible
from mixnash.certify.stages.replay import Replay, State
from mixnash.core.arrays import Floats
from mixnash.expression import interval as iv
from mixnash.expression.derivatives import partial_derivative
from mixnash.expression.enclosure import enclose
from mixnash.expression.interval import Interval
from mixnash.expression.lists import substituted
from mixnash.expression.tape import Step, Tape
from mixnash.model.script import Move

STRETCHES = tuple(k / 64 for k in (0, 2, 5, 9, 14, 20, 28, 37, 47, 56, 64))
"""The way from the rule's action to an end is cut at these shares. Only the first stretch need be
smooth and concave; on the others it is enough that the payoff falls."""

FINE_STRETCHES = (0.0, *(8.0**-k / 32 for k in range(6, 0, -1)), *STRETCHES[1:])
"""The same with one real feature, where a rule may follow a peak that grows ever sharper."""


class Slopes(NamedTuple):
    """The first two derivatives of a payoff in one variable, between its bends and jumps."""

    tape: Tape
    first: int
    second: int
    steps: list[Step]
    """They compute both derivatives, and every comparison on which a bend or a jump depends."""
    bends: frozenset[int]
    jumps: frozenset[int]
    parts: frozenset[int]
    """The payoff's own nodes that may have a pole, across which it jumps too."""

    @classmethod
    def of(cls, tape: Tape, root: int, variable: int) -> Self | None:
        def comparisons(node: int) -> frozenset[int]:
            found = (place for place, each, _ in tape.steps([node]) if each.op == "compare")
            return frozenset(place for place in found if variable in tape.reads[place])

        bends: set[int] = set()
        plain = tape.rewrite(root, lambda place: _as_choice(tape, place, variable, bends))
        first = _derivative(tape, plain, variable)
        if any(
            each.op == "pow" and variable in tape.reads[each.args[1]]
            for _, each, _ in tape.steps([plain])
        ):
            return None  # 0**x jumps without a comparison or a pole.
        if first is None or (second := _derivative(tape, first, variable)) is None:
            return None
        # A comparison that the user wrote is a jump, even if a bend has the same one.
        every, written = comparisons(plain), comparisons(root)
        jumps = every if written & bends or not written <= every else every - bends
        nodes = (
            place for place, each, _ in tape.steps([plain]) if each.op in ("div", "pow", "log")
        )
        parts = frozenset(place for place in nodes if variable in tape.reads[place])
        return cls(
            tape, first, second, tape.steps([first, second, *every, *parts]), every, jumps, parts
        )

    def gains(self, replay: Replay, move: Move, state: State, level: float) -> Floats:
        """An upper bound on the gain in each row, if ``state`` holds what the rules play."""
        cases, played = replay.cases, state[move.variable]
        slope, ends = (
            replay.value(self.first, state),
            [replay.value(n, state) for n in (move.low, move.high)],
        )
        outward = [cases.apply("neg", slope), slope]
        rooms = [cases.apply("sub", played, ends[0]), cases.apply("sub", ends[1], played)]
        box = {variable: cases.now(value).around for variable, value in state.items()}
        found, rows = np.zeros(len(cases)), np.arange(len(cases))
        shares = FINE_STRETCHES if cases.basis.dimensions <= 1 else STRETCHES
        for sign, end, rate, room in zip((-1, 1), ends, outward, rooms, strict=True):
            stretches = self._stretches(box, move.variable, cases.now(end).around, sign, shares)
            length = iv.maximum(cases.now(room).around, iv.ZERO)
            steepest = np.resize(cases.now(rate).around.hi, len(cases))
            if len(
                loose := rows[
                    ~(np.resize(_gain(steepest, length, shares, stretches), len(cases)) <= level)
                ]
            ):
                steepest[loose] = np.fmin(
                    steepest[loose], highest_within_walls(cases, rate.model, loose)
                )
            found = np.maximum(found, np.fmin(_gain(steepest, length, shares, stretches), np.inf))
        found[impossible(cases, rows[found > level])] = -np.inf
        return found

    def _stretches(
        self,
        box: Mapping[int, Interval],
        variable: int,
        end: Interval,
        sign: int,
        cuts: Sequence[float],
    ) -> Interval:
        """Upper bounds on the outward slope and on the curvature of each stretch, (stretches,
        rows)."""
        shares = iv.point(np.array(cuts)[:, None])
        edges = iv.add(iv.mul(iv.point(1 - shares.lo), box[variable]), iv.mul(shares, end))
        hull = iv.union(*(Interval(edges.lo[k], edges.hi[k]) for k in (slice(-1), slice(1, None))))
        hull = iv.intersection(hull, iv.union(box[variable], end))
        values = enclose(self.tape, self.steps, {**box, variable: hull}, {})[0]
        bends, jumps = (
            reduce(np.logical_or, (values[k].lo < values[k].hi for k in each), np.zeros(1, bool))
            for each in (self.bends, self.jumps)
        )
        for part in self.parts:
            pole = ~np.isfinite(values[part].hi - values[part].lo)
            bends, jumps = bends | pole, jumps | pole
        slopes = values[self.first].hi if sign > 0 else -values[self.first].lo
        return Interval(
            np.where(jumps, np.inf, slopes + 0 * hull.lo),
            np.where(bends, np.inf, values[self.second].hi + 0 * hull.lo),
        )


def _gain(slope: Floats, room: Interval, shares: Sequence[float], stretches: Interval) -> Floats:
    """Walk outward, stretch by stretch, with upper bounds on the gain so far and on the slope."""
    best = height = np.zeros(1)
    for (first, last), steepest, curvature in zip(pairwise(shares), *stretches, strict=True):
        short, long = (last - first) * room.lo, (last - first) * room.hi
        slope = _raised(np.where(curvature < np.inf, np.minimum(slope, steepest), steepest))
        curvature, steepest = _raised(np.where(curvature < np.inf, curvature, 0)), _raised(steepest)
        peak, rise = (
            np.fmin(
                _highest(slope, curvature, start, long),
                np.maximum(steepest * start, steepest * long),
            )
            for start in (0 * short, short)
        )
        best, height = np.maximum(best, _sum(height, peak)), _sum(height, rise)
        slope = np.minimum(_sum(slope, np.maximum(curvature * short, curvature * long)), steepest)
    return np.where(room.hi > 0, best, 0)


def _highest(slope: Floats, curvature: Floats, low: Floats, high: Floats) -> Floats:
    """The most that slope*x + curvature*x**2/2 is for x from ``low`` to ``high``."""
    turning = np.where(curvature < 0, np.clip(-slope / curvature, low, high), high)
    return np.asarray(np.maximum(*(x * (slope + curvature / 2 * x) for x in (low, turning))))


def _raised(rate: Floats) -> Floats:
    """A rate that is higher by enough to cover the rounding of its products with lengths."""
    return np.asarray(rate + 16 * iv.ULP * np.abs(rate))


def _sum(a: Floats, b: Floats) -> Floats:
    """An upper bound on a sum, also if a term has underflowed. It is infinite if either is NaN."""
    return np.asarray(np.fmin(_raised(a + b) + iv.TINY, np.inf))


def _as_choice(tape: Tape, place: int, variable: int, bends: set[int]) -> int:
    """Write a min, a max or an abs as a choice that hangs on a comparison, which goes in
    ``bends``."""
    op, args, _, _ = tape.nodes[place]
    if op not in ("min", "max", "abs") or variable not in tape.reads[place] or place in tape.whole:
        return place
    pair = (args[0], tape.apply("neg", args[0])) if op == "abs" else args
    bends.add(sign := tape.apply("compare", *pair))
    return tape.apply(
        "where", tape.apply("max", sign, tape.constant(0)), *pair[:: -1 if op == "min" else 1]
    )


def _derivative(tape: Tape, root: int, variable: int) -> int | None:
    """The derivative where no comparison changes, or None if an operation has no rule for it."""
    zero, one = tape.constant(0), tape.constant(1)
    slopes = {tape.variable(variable): one}
    for place, (op, args, _, _), _ in tape.steps([root], slopes):
        slopes[place], inner = zero, [slopes[arg] for arg in args]
        if op == "where" and inner[1:] != [zero, zero]:
            slopes[place] = tape.apply("where", args[0], *inner[1:])
        if op == "div" and inner[1] != zero and all(_is_line(tape, x, variable) for x in args):
            slopes[place] = _of_quotient(tape, args, inner, variable)
            continue
        for index, slope in enumerate(() if op in ("where", "compare") else inner):
            if slope != zero:
                if (outer := partial_derivative(tape, place, op, args, index)) is None:
                    return None
                term = (
                    slope
                    if outer == one
                    else outer
                    if slope == one
                    else tape.apply("mul", outer, slope)
                )
                slopes[place] = (
                    term if slopes[place] == zero else tape.apply("add", slopes[place], term)
                )
    return slopes[root]


def _is_line(tape: Tape, place: int, variable: int) -> bool:
    """Whether a node is built as a + b*variable, where a and b do not read the variable."""
    for each, (op, args, _, _), _ in tape.steps([place]):
        reading = [variable in tape.reads[arg] for arg in args]
        scales = (op == "mul" and not all(reading)) or (op == "div" and not reading[1])
        if variable in tape.reads[each] and not (scales or op in ("variable", "add", "sub", "neg")):
            return False
    return True


def _of_quotient(tape: Tape, lines: Sequence[int], slopes: Sequence[int], variable: int) -> int:
    """The derivative of (a + b*x)/(c + d*x), as (b*c - a*d)/(c + d*x)**2.

    Here x stands only once, so intervals show that a share such as x/(x + y) is concave.
    """
    a, c = (substituted(tape, line, {variable: tape.constant(0)}) for line in lines)
    top = tape.apply("sub", tape.apply("mul", slopes[0], c), tape.apply("mul", a, slopes[1]))
    return tape.apply("mul", top, tape.apply("pow", lines[1], tape.constant(-2)))
