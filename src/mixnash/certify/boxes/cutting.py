"""Boxes of actions, and how branch and bound splits them."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple, Self

import numpy as np

from mixnash.certify.boxes.jumps import Jumps
from mixnash.core.arrays import Bools, Floats, Ints
from mixnash.expression import interval as iv
from mixnash.expression.interval import ROUNDING
from mixnash.expression.tape import Split
from mixnash.model.region import Region

FINEST = 1e-18
"""A box is not halved once it is narrower than this share of the action's interval."""

FEWEST_FLOATS = 4
"""Nor is it halved once it is this few ulps wide, which is the width of a decimal's enclosure."""


class Boxes(NamedTuple):
    """Sets of actions, one a row. Each is the part of a box in which some assumed signs hold."""

    lo: Floats
    hi: Floats
    assumed: Ints
    """The numbers of the jumps whose sign is assumed, padded with -1."""
    sides: Ints
    """The sign assumed for each."""
    bound: Floats
    cut: Ints
    """What to branch on next: an axis, the number of axes plus a jump's number, or -1 if none."""

    def take(self, rows: Any) -> "Boxes":
        return Boxes(*(column[rows] for column in self))

    @classmethod
    def join(cls, parts: list[Self]) -> Self:
        return cls._make(map(np.concatenate, zip(*parts, strict=True)))


class Cutter:
    """Cuts boxes of actions in two across an axis."""

    def __init__(self, formula: Split, region: Region):
        self.region, self.size = region, len(formula.own)
        self.lower = np.array([iv.rational(end).lo for end in region.lower])
        self.upper = np.array([iv.rational(end).hi for end in region.upper])
        self.budget = None if region.budget is None else float(region.budget)
        read = formula.tape.reads[formula.root]
        self.matters = np.array([v in read or self.budget is not None for v in formula.own])

    def whole(self) -> Boxes:
        """Return one box that holds all the actions, and has no bound yet."""
        lo, hi, none = self.lower[None], self.upper[None], np.full((1, self._slots()), -1)
        return Boxes(lo.copy(), hi.copy(), none, 0 * none, np.array([np.inf]), np.array([-1]))

    def branch(self, boxes: Boxes) -> Boxes:
        """Split each box in halves, across the axis that ``cut`` says."""
        cut, middle = boxes.cut[:, None] == np.arange(self.size), (boxes.lo + boxes.hi) / 2
        halves = [
            boxes._replace(lo=np.where(cut, middle, boxes.lo)),
            boxes._replace(hi=np.where(cut, middle, boxes.hi)),
        ]
        return Boxes.join(halves)

    def playable(self, boxes: Boxes) -> tuple[Boxes, Bools]:
        """Shrink the boxes to the feasible actions. Also return which may still hold any."""
        boxes, reachable = self._within_budget(boxes)
        if self.region.integer:
            boxes = boxes._replace(lo=np.ceil(boxes.lo), hi=np.floor(boxes.hi))
        return boxes, reachable & (boxes.lo <= boxes.hi).all(1)

    def _within_budget(self, boxes: Boxes) -> tuple[Boxes, Bools]:
        """Shrink the boxes to what the budget allows. Also return which of them can meet it."""
        lo, hi, budget = boxes.lo, boxes.hi, self.budget
        if budget is None:
            return boxes, np.all(lo <= hi, axis=1)
        spare, excess = budget - lo.sum(1, keepdims=True), hi.sum(1, keepdims=True) - budget
        slack = ROUNDING * self.size * np.abs(np.hstack([lo, hi])).sum(1, keepdims=True)
        reachable = (lo <= hi).all(1) & (np.minimum(spare, excess) >= -slack)[:, 0]
        for side, room in ((1, spare), (-1, excess)):
            for row in np.flatnonzero(reachable & (room <= slack)[:, 0]):
                reachable[row] = self._corner_fits(boxes.take(row), side)
        shrunk = np.maximum(lo, hi - np.maximum(excess, 0) - slack)
        return boxes._replace(
            lo=shrunk, hi=np.clip(lo + np.maximum(spare, 0) + slack, shrunk, hi)
        ), reachable

    def axis(self, boxes: Boxes, slopes: Floats, doubt: Floats) -> Ints:
        """The axis whose width adds most to the bound, or -1 where none can be halved."""
        width, middle = boxes.hi - boxes.lo, (boxes.lo + boxes.hi) / 2
        share = width / np.maximum(self.upper - self.lower, 1e-300)
        blame = slopes * width + doubt[:, None] * share / share.sum(1, keepdims=True)
        blame = np.where(np.isfinite(blame.sum(1)) & blame.any(1), blame.T, share.T).T
        divisible = (
            self.matters & (width > FEWEST_FLOATS * np.spacing(abs(middle))) & (share > FINEST)
        )
        return np.where(divisible.any(1), np.where(divisible, blame, -1).argmax(1), -1)

    def _corner_fits(self, box: Boxes, side: int) -> bool:
        """Whether a box's low corner (side 1) or high corner (-1) leaves room for the budget.

        If the corner alone meets the budget and a strict sign excludes it, the box is empty.
        """
        floats, ends = (box.lo, self.region.lower) if side > 0 else (box.hi, self.region.upper)
        limits = [
            (max(side * Fraction(x), side * end), False)
            for x, end in zip(floats, ends, strict=True)
        ]
        for axis, limit in self._walls(box, side):
            limits[axis] = max(limits[axis], limit)
        room = side * (self.region.budget or 0) - sum(limit for limit, _ in limits)
        return room > 0 or (room == 0 and not any(left_out for _, left_out in limits))

    def _slots(self) -> int:
        """The number of signs that a box may assume."""
        return 0

    def _walls(self, box: Boxes, side: int) -> Iterator[tuple[int, tuple[Fraction, bool]]]:
        """The limits that a box's assumed signs put on single axes, and whether each is strict."""
        return iter(())


class JumpCutter(Cutter):
    """Also cuts boxes by the outcome of a comparison."""

    def __init__(self, formula: Split, region: Region, jumps: Jumps):
        super().__init__(formula, region)
        self.jumps = jumps

    def branch(self, boxes: Boxes) -> Boxes:
        """Split each box as ``cut`` says: in halves, or by the three signs of a jump."""
        axes, parts = self.size, [super().branch(boxes.take(boxes.cut < self.size))]
        for side in (-1, 0, 1) if (boxes.cut >= axes).any() else ():
            case = boxes.take(boxes.cut >= axes)
            jump, slot = case.cut - axes, (np.arange(len(case.cut)), case.assumed.argmin(1))
            case.assumed[slot], case.sides[slot] = jump, side
            wall = self.jumps.axes[jump, None] == np.arange(axes)
            low, high = (end[jump, None] for end in self.jumps.levels)
            lo = np.where(wall & (side >= 0), np.maximum(case.lo, low), case.lo)
            hi = np.where(wall & (side <= 0), np.minimum(case.hi, high), case.hi)
            parts.append(case._replace(lo=lo, hi=hi))
        return Boxes.join(parts)

    def with_jump(self, boxes: Boxes, crossing: Bools) -> Boxes:
        """Branch on a jump instead of an axis in each box that only a few jumps still cross."""
        if not boxes.assumed.size:
            return boxes
        rows = np.arange(len(crossing))[:, None]
        assumed = np.where(crossing[rows, boxes.assumed], boxes.assumed, -1)
        crossing[rows, assumed] = False
        masses = crossing[:, :-1] * self.jumps.masses
        heaviest = masses.max(1)
        few = (heaviest * (self.size + 2) >= masses.sum(1)) | (boxes.cut < 0)
        chosen = few & (heaviest > 0) & (assumed < 0).any(1)
        cut = np.where(chosen, self.size + masses.argmax(1), boxes.cut)
        return boxes._replace(assumed=assumed, cut=cut)

    def _slots(self) -> int:
        return min(2 * self.size + 6, int(np.count_nonzero(self.jumps.masses)), 24)

    def _walls(self, box: Boxes, side: int) -> Iterator[tuple[int, tuple[Fraction, bool]]]:
        for jump, sign in zip(box.assumed.tolist(), box.sides.tolist(), strict=True):
            axis = self.jumps.axes[jump] if jump >= 0 and sign != -side else -1
            if axis >= 0 and isinstance(level := self.jumps.level(jump), Fraction):
                yield int(axis), (side * level, sign == side)
