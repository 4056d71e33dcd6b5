"""Upper bounds on an expected payoff over boxes of actions."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from mixnash.certify.boxes.cutting import Boxes, JumpCutter
from mixnash.certify.boxes.jumps import Signs
from mixnash.core.arrays import Bools, Floats, Ints
from mixnash.expression import interval as iv
from mixnash.expression.enclosure import cost_of, enclose
from mixnash.expression.interval import Interval
from mixnash.expression.tape import Split

BLOCK = 8192
"""The number of pairs of a box and a combination of rivals' plays that are bounded at once."""

CALL = 1500
"""The overhead of one NumPy call, as the number of array elements that take as long."""

STRAIGHT = 1e-13
"""A payoff that bends by less than this share of its size over a box counts as linear there."""


class Expectation(NamedTuple):
    """An expected payoff: a formula, and its inputs and weight for each play of the rivals."""

    formula: Split
    inputs: Mapping[int, Interval]
    weights: Floats
    weight_error: float


class Bounded(NamedTuple):
    """Boxes with their new bounds, and a point in each that is worth scoring."""

    boxes: Boxes
    centres: Floats
    """The most promising point of each box."""
    promise: Floats
    """An estimate of what that point earns."""


class _Sum(NamedTuple):
    """An expectation split in two: combinations still listed, and a plane that bounds the rest."""

    inputs: Mapping[int, Interval]
    weights: Floats
    weight_error: float
    jumps: Mapping[int, Ints]
    anchor: Floats
    level: float
    tilt: Floats

    def plane(self, points: Floats) -> Floats:
        return sum_above([(points - self.anchor) * self.tilt, np.full(len(points), self.level)])

    def mean(self, values: Floats, among: Bools) -> Floats:
        """Bound each box's weighted sum from above, over the rivals' plays marked ``among``."""
        if not among.any():
            return np.zeros(len(among))
        chosen = np.zeros((len(among), len(self.weights)))
        np.copyto(chosen, values, where=among)
        return iv.mean_above(chosen, self.weights, self.weight_error)


class _Survey(NamedTuple):
    """Enclosures of the payoff and its slopes, for each box against each combination."""

    value: Interval
    slopes: list[Interval]
    rough: Bools
    """Where the payoff may jump, or have no finite slope."""
    signs: Signs


class Bounder:
    """Computes upper bounds on one expected payoff over boxes of actions."""

    def __init__(self, expectation: Expectation, cutter: JumpCutter):
        self.formula, inputs, weights, error = expectation
        self.cutter, self.jumps = cutter, cutter.jumps
        self.work = 0.0
        """The number of interval operations done so far."""
        cost = cost_of(self.formula.tape, self.formula.steps)
        self._operations = (cost + 3) * (2 + np.sqrt(cutter.size))
        self._calls = (len(self.formula.steps) + 3) * (2 + np.sqrt(cutter.size))
        self._all = _Sum(
            inputs, weights, error, self.jumps.numbers, cutter.lower, 0.0, 0 * cutter.lower
        )
        self.folds = bool(self.jumps.numbers) and len(weights) >= 64 and self._mostly_straight()
        """Whether to bound neighbouring boxes together, which ``_folded`` makes cheaper."""

    def bound(self, boxes: Boxes, floor: float = -np.inf) -> Bounded:
        """Return the boxes, possibly reordered, each with its bound and its next cut."""
        with np.errstate(all="ignore"):
            parts, centres, promises = zip(*self._in_blocks(boxes, self._all), strict=True)
        return Bounded(Boxes.join(list(parts)), np.vstack(centres), np.hstack(promises))

    def _in_blocks(self, boxes: Boxes, total: _Sum) -> Iterator[Bounded]:
        count, size = len(boxes.cut), max(BLOCK // len(total.weights), 1)
        if not self.folds or count <= max(2 * size, 3):
            for start in range(0, count, size):
                yield self._block(boxes.take(slice(start, start + size)), total)
            return
        total = self._folded(boxes, total)
        shares = (boxes.lo + boxes.hi) / np.maximum(self.cutter.upper - self.cutter.lower, 1e-300)
        order = np.argsort(shares[:, np.ptp(shares, axis=0).argmax()], kind="stable")
        for rows in np.array_split(order, min(max(count * len(total.weights) // BLOCK, 2), 4)):
            yield from self._in_blocks(boxes.take(rows), total)

    def _folded(self, boxes: Boxes, total: _Sum) -> _Sum:
        """Replace by one plane the combinations whose payoff is linear over all these boxes.

        In auctions and duels those are all but the few whose atoms lie among the boxes.
        """
        lo, hi = boxes.lo.min(0, keepdims=True), boxes.hi.max(0, keepdims=True)
        survey = self._survey(self._plain(lo, hi), total)
        straight = self._straight(survey, hi - lo, total)
        for numbers in total.jumps.values():
            straight &= ~np.isin(numbers, boxes.assumed)  # these may show a box to be empty
        straight[0, 0] = False
        level = total.plane(lo) + total.mean(self._at(lo, total, survey).hi, straight)
        tilts = [total.mean(slope.hi, straight) for slope in survey.slopes]
        tilt = iv.add(iv.point(total.tilt), iv.point(np.hstack(tilts))).hi
        above = iv.outward(level, level).hi[0]
        rest = np.flatnonzero(~straight)
        inputs = {p: iv.take(v, rest) if np.ndim(v.lo) else v for p, v in total.inputs.items()}
        jumps = {place: numbers[rest] for place, numbers in total.jumps.items()}
        return _Sum(inputs, total.weights[rest], total.weight_error, jumps, lo[0], above, tilt)

    def _block(self, boxes: Boxes, total: _Sum) -> Bounded:
        """Bound some boxes by the lower of the payoff's plain range and its mean-value form."""
        boxes, reachable = self.cutter.playable(boxes)
        survey = value, slopes, rough, signs = self._survey(boxes, total)

        # Where the payoff is smooth, the slopes against different atoms may cancel. Near an
        # equilibrium they do, and the mean-value form is then far tighter than the range.
        smooth = ~rough
        falls = np.column_stack([-total.mean(-slope.lo, smooth) for slope in slopes])
        rises = np.column_stack([total.mean(slope.hi, smooth) for slope in slopes])
        falls, rises = iv.add(Interval(falls, rises), iv.point(total.tilt))
        price = self._price(boxes, (falls + rises) / 2)
        falls, rises = iv.sub(Interval(falls, rises), Interval(price, price))
        centre = _centre(boxes, falls, rises)
        ragged = total.mean(value.hi, rough)
        base = [total.mean(self._at(centre, total, survey).hi, smooth), ragged, total.plane(centre)]
        climbs = np.maximum(rises * (boxes.hi - centre), falls * (boxes.lo - centre))
        unspent = [price * (self.cutter.budget or 0), -price * centre]
        sloped = sum_above([*base, climbs, *unspent])

        corner = np.where(total.tilt > 0, boxes.hi, boxes.lo)
        ranged = sum_above([total.mean(value.hi, smooth), ragged, total.plane(corner)])
        bound = np.minimum(np.minimum(sloped, ranged), boxes.bound)
        bound = np.where(reachable & ~signs.empty, bound, -np.inf)

        doubt = total.mean(value.hi - value.lo, rough)
        steep = np.maximum(rises, -falls) * ((doubt > 0) | (boxes.assumed >= 0).any(1))[:, None]
        cut = self.cutter.axis(boxes, rises - falls + steep, doubt)
        boxes = self.cutter.with_jump(boxes._replace(bound=bound, cut=cut), signs.crossing)
        return Bounded(boxes, centre, sum(base) - doubt / 2)

    def _survey(self, boxes: Boxes, total: _Sum) -> _Survey:
        self.work += (
            self._operations * len(boxes.lo) * (len(total.weights) + 1) + self._calls * CALL
        )
        self.work += len(boxes.lo) * len(self.jumps.axes) / 10
        signs = Signs(self.jumps, total.jumps, boxes.assumed, boxes.sides)
        box = self._variables(boxes.lo, boxes.hi)
        formula = self.formula
        found = enclose(formula.tape, formula.steps, box, total.inputs, narrow=signs, derive=True)
        value, slopes = found[0][formula.root], found[1].get(formula.root, {})
        rough = signs.rough | ~np.isfinite(sum(s.hi - s.lo for s in (value, *slopes.values())))
        return _Survey(value, [slopes.get(v, iv.ZERO) for v in self.formula.own], rough, signs)

    def _at(self, points: Floats, total: _Sum, survey: _Survey) -> Interval:
        """Enclose the payoff at one point of each box, keeping the box's sign for every jump."""
        formula, there, signs = self.formula, self._variables(points, points), survey.signs.again
        values, _ = enclose(formula.tape, formula.steps, there, total.inputs, narrow=signs)
        return values[formula.root]

    def _straight(self, survey: _Survey, widths: Floats, total: _Sum) -> Bools:
        bend = sum((s.hi - s.lo) * w for s, w in zip(survey.slopes, widths[0], strict=True))
        size = np.where(survey.rough, 0, iv.absolute(survey.value).hi)
        straight: Bools = ~survey.rough & (bend <= STRAIGHT * size)
        return np.broadcast_to(straight, (1, len(total.weights))).copy()

    def _mostly_straight(self) -> bool:
        widths = (self.cutter.upper - self.cutter.lower)[None] / 100
        lo = self.cutter.lower + 41 * widths
        with np.errstate(all="ignore"):
            survey = self._survey(self._plain(lo, lo + widths), self._all)
            return bool(self._straight(survey, widths, self._all).mean() > 0.5)

    def _plain(self, lo: Floats, hi: Floats) -> Boxes:
        return self.cutter.whole()._replace(lo=lo, hi=hi)

    def _variables(self, lo: Floats, hi: Floats) -> dict[int, Interval]:
        return {v: Interval(lo[:, [k]], hi[:, [k]]) for k, v in enumerate(self.formula.own)}

    def _price(self, boxes: Boxes, slopes: Floats) -> Floats:
        """Return a Lagrange multiplier for the budget, (k, 1). Any value gives a valid bound."""
        if self.cutter.budget is None:
            return np.zeros((len(slopes), 1))
        unspent = self.cutter.budget - (boxes.lo + boxes.hi).sum(1, keepdims=True) / 2
        gaps = np.abs(slopes[:, :, None] - slopes[:, None])
        duals = np.einsum("kpd,kd->kp", gaps, boxes.hi - boxes.lo) / 2 + slopes * unspent
        return np.take_along_axis(slopes, duals.argmin(1)[:, None], 1)


def _centre(boxes: Boxes, falls: Floats, rises: Floats) -> Floats:
    """Return the point of each box at which the mean-value form gives the lowest upper bound."""
    share = np.nan_to_num(np.clip(rises / (rises - falls), 0, 1), nan=0.5)
    share = np.where(rises == falls, (1 + np.sign(rises)) / 2, share)
    return np.clip(boxes.lo * (1 - share) + boxes.hi * share, boxes.lo, boxes.hi)


def sum_above(columns: list[Floats]) -> Floats:
    """The sum of each row, rounded up. A term may itself have been rounded twice."""
    terms = np.column_stack(columns)
    return iv.mean_above(terms, np.ones(terms.shape[1]), iv.ULP)
