"""Which knots of a mesh are open to a mover, where ends vary or a constraint binds."""

import math
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from mixnash.core.arrays import Bools, Floats
from mixnash.evaluate.stages.playout import Play, Playout
from mixnash.model.script import Move
from mixnash.reductions.stages.information import Information
from mixnash.reductions.stages.timeline import Condition

DIGITS = 11
"""A knot on a boundary is rounded to this many digits of its move's range, on the feasible side."""

NEAR = 1e-9
"""A knot within this share of the range of an end stands for that end."""

MOST_CASES, PROBES = 16, 257
"""A mesh has knots on a boundary if that depends on at most the first number of discrete cases. The
boundary is sought between the second number of even points."""


class Clipping(NamedTuple):
    """For each history, the knots that stand for a move's two ends, and those that lie beyond."""

    axis: int
    first: Bools
    last: Bools
    below: Bools
    above: Bools

    @classmethod
    def of(
        cls, info: Information, playout: Playout, move: Move, grid: Floats, play: Play
    ) -> "Clipping":
        low, high = playout.values([move.low, move.high], play)
        near, along = NEAR * (move.highest - move.lowest), partial(info.along, move.variable)
        below = along(np.r_[grid[1:], np.inf]) <= np.minimum(low, high) + near
        (axis,) = info.axes([move.variable])
        first = (~below).cumsum(axis) == 1
        above = (along(np.r_[-np.inf, grid[:-1]]) >= high - near) & ~first
        last = np.flip(np.flip(~above, axis).cumsum(axis) == 1, axis)
        at_low, at_high = along(grid) <= low + near, along(grid) >= high - near
        return cls(axis, first & at_low, last & at_high, below, above)

    def folded(self, policy: Floats) -> Floats:
        """Move the chances of the knots beyond each end to the knot that stands for it."""
        inside = ~(self.below | self.above)
        ranks = inside.cumsum(self.axis) * inside
        ends = (ranks == 1, self.below), (ranks == inside.sum(self.axis, keepdims=True), self.above)
        moved = (end * (policy * beyond).sum(self.axis, keepdims=True) for end, beyond in ends)
        return np.asarray(policy * inside + sum(moved))


def holds(playout: Playout, condition: Condition, play: Play) -> Bools:
    node = playout.tape.apply("compare", condition.excess, playout.tape.constant(0))
    return playout.values([node], play)[0] <= 0


def boundaries(info: Information, playout: Playout, move: Move) -> Floats:
    """The values at which a real move meets an end or a constraint, if they are few."""
    found, width = [np.zeros(0)], move.highest - move.lowest
    step = 10.0 ** (math.ceil(math.log10(width or 1)) - DIGITS)
    for node, inward in (move.low, 1), (move.high, -1):
        for play in _cases(info, info.timeline.tape.reads[node]):
            (end,) = playout.values([node], play)
            knot = np.round(end, -round(math.log10(step)))
            found.append(knot + inward * step * (inward * (end - knot) > 4 * np.spacing(abs(end))))
    for each in (x for own in info.conditions for x in own):
        if move.variable in (reads := info.timeline.tape.reads[each.excess]):
            for play in _cases(info, reads - {move.variable}):
                points = np.linspace(move.lowest, move.highest, PROBES)
                feasible = holds(playout, each, play | {move.variable: points})
                changes = np.flatnonzero(np.diff(feasible))
                good, bad = (
                    points[changes + feasible[changes + 1]],
                    points[changes + feasible[changes]],
                )
                while len(changes) and np.abs(good - bad).max() > max(
                    step, 2 * np.spacing(np.abs(good).max())
                ):
                    middle = (good + bad) / 2
                    is_good = holds(playout, each, play | {move.variable: middle})
                    good, bad = np.where(is_good, middle, good), np.where(is_good, bad, middle)
                found.append(good)
    knots = np.unique(np.hstack(found))
    return knots[(knots > move.lowest) & (knots < move.highest)]


def _cases(info: Information, variables: frozenset[int]) -> list[Play]:
    """Each combination of some variables' values, unless one is real or they are many."""
    values = [np.array(info.quantities[variable].values, np.float64) for variable in variables]
    if math.prod(map(len, values)) > MOST_CASES:
        return []
    return [dict(zip(variables, case, strict=True)) for case in product(*values)]
