"""Upper bounds on an expected payoff over boxes of actions, and where to cut each box."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from mixnash.core.arrays import Bools, Floats, Ints
from mixnash.core.space import Space
from mixnash.games.formula import interval as iv
from mixnash.games.formula.enclosure import enclose
from mixnash.games.formula.interval import ROUNDING, Interval
from mixnash.games.formula.jumps import Jumps, Verdicts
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

    def take(self, rows: Any) -> Self:
        return self._make(column[rows] for column in self)

    @classmethod
    def join(cls, parts: list[Self]) -> Self:
        return cls._make(map(np.concatenate, zip(*parts, strict=True)))


class Expectation(NamedTuple):
    """The weighted sum of a formula over the rivals' combinations."""

    formula: Split
    inputs: Mapping[int, Interval]
    weights: Floats


class Bounder:
    """Bounds one expectation over parts of a space."""

    def __init__(self, expectation: Expectation, space: Space):
        self.formula, self.inputs, self.weights = formula, inputs, weights = expectation
        self.space = space
        self.jumps = Jumps(formula, {place: value.lo for place, value in inputs.items()}, weights)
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

    def bound(self, boxes: Boxes) -> tuple[Boxes, Floats]:
        """The boxes with their bounds and cuts, and the most promising point of each."""
        boxes, reachable = self._within_budget(boxes)
        verdicts = Verdicts(self.jumps, boxes.assumed, boxes.sides)
        box = self._variables(boxes.lo, boxes.hi)
        value, slopes = enclose(self.formula.steps, box, self.inputs, decide=verdicts, derive=True)

        # Where the payoff is smooth, the slopes against different atoms may cancel. Near an
        # equilibrium they do, and the mean-value form is then far tighter than the range.
        rough = verdicts.rough | ~np.isfinite(sum(s.hi - s.lo for s in (value, *slopes.values())))
        each = [slopes.get(variable, iv.ZERO) for variable in self.formula.own]
        falls = np.column_stack([-self._mean(np.where(rough, 0, -slope.lo)) for slope in each])
        rises = np.column_stack([self._mean(np.where(rough, 0, slope.hi)) for slope in each])
        price = self._price(boxes, (falls + rises) / 2)
        falls, rises = iv.sub(Interval(falls, rises), Interval(price, price))
        centre = _centre(boxes, falls, rises)
        there = self._variables(centre, centre)
        height, _ = enclose(self.formula.steps, there, self.inputs, decide=verdicts.again)

        climbs = np.maximum(rises * (boxes.hi - centre), falls * (boxes.lo - centre))
        unspent = (self.space.budget or 0) - centre.sum(1)
        rounding = ROUNDING * len(each) * (climbs.sum(1) + np.abs(price * centre).sum(1))
        base = self._mean(np.where(rough, value.hi, height.hi))
        sloped = base + climbs.sum(1) + price[:, 0] * unspent + rounding
        bound = np.fmin(sloped, self._mean(value.hi, rough))
        bound = np.where(reachable & ~verdicts.empty, np.fmin(bound, boxes.bound), -np.inf)

        doubt = self._mean(np.where(rough, value.hi - value.lo, 0))
        steep = np.maximum(rises, -falls) * ((doubt > 0) | (boxes.assumed >= 0).any(1))[:, None]
        cut = self._axis(boxes, rises - falls + steep, doubt)
        return self._with_jump(boxes._replace(bound=bound, cut=cut), verdicts.open), centre

    def _variables(self, lo: Floats, hi: Floats) -> dict[int, Interval]:
        return {v: Interval(lo[:, [k]], hi[:, [k]]) for k, v in enumerate(self.formula.own)}

    def _mean(self, values: Floats, like: Bools | None = None) -> Floats:
        """The weighted sum over the combinations, rounded up."""
        rows = len(values if like is None else like)
        return iv.mean_above(np.broadcast_to(values, (rows, len(self.weights))), self.weights)

    def _price(self, boxes: Boxes, slopes: Floats) -> Floats:
        """A Lagrange multiplier for the budget, (k, 1). Any gives a true bound."""
        if self.space.budget is None:
            return np.zeros((len(slopes), 1))
        unspent = self.space.budget - (boxes.lo + boxes.hi).sum(1, keepdims=True) / 2
        gaps = np.abs(slopes[:, :, None] - slopes[:, None])
        duals = np.einsum("kpd,kd->kp", gaps, boxes.hi - boxes.lo) / 2 + slopes * unspent
        return np.take_along_axis(slopes, duals.argmin(1)[:, None], 1)

    def _within_budget(self, boxes: Boxes) -> tuple[Boxes, Bools]:
        """The boxes shrunk to what the budget allows, and which of them can meet it."""
        lo, hi, budget = boxes.lo, boxes.hi, self.space.budget
        if budget is None:
            return boxes, (lo <= hi).all(1)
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

    def _axis(self, boxes: Boxes, slopes: Floats, doubt: Floats) -> Ints:
        """The axis whose width adds most to the bound, or -1 where none can be halved."""
        width, middle = boxes.hi - boxes.lo, (boxes.lo + boxes.hi) / 2
        share = width / np.maximum(self.space.upper - self.space.lower, 1e-300)
        blame = slopes * width + doubt[:, None] * share / share.sum(1, keepdims=True)
        blame = np.where(np.isfinite(blame.sum(1)) & blame.any(1), blame.T, share.T).T
        divisible = self.matters & (boxes.lo < middle) & (middle < boxes.hi) & (share > FINEST)
        return np.where(divisible.any(1), np.where(divisible, blame, -1).argmax(1), -1)

    def _with_jump(self, boxes: Boxes, crossing: Bools) -> Boxes:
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


def _centre(boxes: Boxes, falls: Floats, rises: Floats) -> Floats:
    """The point from which these slopes can climb least: uphill, where they agree on the way."""
    share = np.nan_to_num(np.clip(rises / (rises - falls), 0, 1), nan=0.5)
    share = np.where(rises == falls, (1 + np.sign(rises)) / 2, share)
    return np.clip(boxes.lo * (1 - share) + boxes.hi * share, boxes.lo, boxes.hi)
