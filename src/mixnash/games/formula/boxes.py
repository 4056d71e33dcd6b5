"""Sets of actions, and the ways to cut them."""

import math
from typing import Any, NamedTuple, Self

import numpy as np

from mixnash.core.arrays import Bools, Floats, Ints
from mixnash.core.space import Space
from mixnash.games.formula.interval import ROUNDING
from mixnash.games.formula.jumps import Jumps
from mixnash.games.formula.tape import Split

FINEST = 1e-18
"""No box is cut below this share of an interval."""


class Boxes(NamedTuple):
    """Sets of actions, one a row: a box, less the points where an assumed sign does not hold."""

    lo: Floats
    hi: Floats
    assumed: Ints
    """Some jumps, padded with -1."""
    sides: Ints
    """The sign assumed for each."""
    bound: Floats
    cut: Ints
    """What to branch on: an axis, or the number of axes plus a jump; -1 if nothing is left."""

    def take(self, rows: Any) -> "Boxes":
        return Boxes(*(column[rows] for column in self))

    @classmethod
    def join(cls, parts: list[Self]) -> Self:
        return cls._make(map(np.concatenate, zip(*parts, strict=True)))


class Cutter:
    """Divides a space, along its axes and by the signs of its jumps."""

    def __init__(self, formula: Split, space: Space, jumps: Jumps):
        self.space, self.jumps = space, jumps
        read = {node.value for _, node, _ in formula.steps if node.op == "variable"}
        self.matters = np.array([v in read or space.budget is not None for v in formula.own])

    def whole(self) -> Boxes:
        """The whole space, not yet bounded."""
        slots = min(2 * len(self.space) + 6, len(self.jumps.axes), 24)
        lo, hi, none = self.space.lower[None], self.space.upper[None], np.full((1, slots), -1)
        return Boxes(lo.copy(), hi.copy(), none, 0 * none, np.array([np.inf]), np.array([-1]))

    def branch(self, boxes: Boxes) -> Boxes:
        """Halve each box, or take the three signs of a jump in turn."""
        axes, parts = len(self.space), []
        for end in ("lo", "hi"):
            half = boxes.take(boxes.cut < axes)
            place = np.arange(len(half.cut)), half.cut
            getattr(half, end)[place] = (half.lo[place] + half.hi[place]) / 2
            parts.append(half)
        for side in (-1, 0, 1) if (boxes.cut >= axes).any() else ():
            case = boxes.take(boxes.cut >= axes)
            jump, slot = case.cut - axes, (np.arange(len(case.cut)), case.assumed.argmin(1))
            case.assumed[slot], case.sides[slot] = jump, side
            wall = self.jumps.axes[jump, None] == np.arange(axes)
            level = self.jumps.levels[jump, None]
            lo = np.where(wall & (side >= 0), np.maximum(case.lo, level), case.lo)
            hi = np.where(wall & (side <= 0), np.minimum(case.hi, level), case.hi)
            parts.append(case._replace(lo=lo, hi=hi))
        return Boxes.join(parts)

    def within_budget(self, boxes: Boxes) -> tuple[Boxes, Bools]:
        """The boxes shrunk to what the budget allows, and which of them can meet it."""
        lo, hi, budget = boxes.lo, boxes.hi, self.space.budget
        if budget is None:
            return boxes, np.all(lo <= hi, axis=1)
        spare, excess = budget - lo.sum(1, keepdims=True), hi.sum(1, keepdims=True) - budget
        slack = ROUNDING * len(self.space) * np.abs(np.hstack([lo, hi])).sum(1, keepdims=True)
        reachable = (lo <= hi).all(1) & (np.minimum(spare, excess) >= -slack)[:, 0]
        for side, ends, room in ((1, lo, spare), (-1, hi, excess)):
            # A box that only touches the budget at a corner misses it if that corner is left out.
            for row in np.flatnonzero(reachable & (room <= slack)[:, 0]):
                jumps = boxes.assumed[row][(boxes.sides[row] == side) & (boxes.assumed[row] >= 0)]
                axes = self.jumps.axes[jumps]
                left_out = ((axes >= 0) & (self.jumps.levels[jumps] == ends[row, axes])).any()
                reachable[row] = not (left_out and side * math.fsum([*ends[row], -budget]) >= 0)
        shrunk = np.maximum(lo, hi - np.maximum(excess, 0) - slack)
        return boxes._replace(
            lo=shrunk, hi=np.clip(lo + np.maximum(spare, 0) + slack, shrunk, hi)
        ), reachable

    def axis(self, boxes: Boxes, slopes: Floats, doubt: Floats) -> Ints:
        """The axis whose width adds most to the bound, or -1 where none can be halved."""
        width, middle = boxes.hi - boxes.lo, (boxes.lo + boxes.hi) / 2
        share = width / np.maximum(self.space.upper - self.space.lower, 1e-300)
        blame = slopes * width + doubt[:, None] * share / share.sum(1, keepdims=True)
        blame = np.where(np.isfinite(blame.sum(1)) & blame.any(1), blame.T, share.T).T
        divisible = self.matters & (boxes.lo < middle) & (middle < boxes.hi) & (share > FINEST)
        return np.where(divisible.any(1), np.where(divisible, blame, -1).argmax(1), -1)

    def with_jump(self, boxes: Boxes, crossing: Bools) -> Boxes:
        """Branch on a jump instead, once it is one of the few that still cross the box."""
        if not len(self.jumps.axes):
            return boxes
        rows = np.arange(len(crossing))[:, None]
        assumed = np.where(crossing[rows, boxes.assumed], boxes.assumed, -1)
        crossing[rows, assumed] = False
        masses = crossing[:, :-1] * self.jumps.masses
        heaviest = masses.max(1)
        few = (heaviest * (len(self.space) + 2) >= masses.sum(1)) | (boxes.cut < 0)
        chosen = few & (heaviest > 0) & (assumed < 0).any(1)
        cut = np.where(chosen, len(self.space) + masses.argmax(1), boxes.cut)
        return boxes._replace(assumed=assumed, cut=cut)
