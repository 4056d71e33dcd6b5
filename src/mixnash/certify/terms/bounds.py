"""Upper bounds over boxes of many actions: a plane in the features, and then term by term."""

from collections.abc import Callable
from typing import Self

import numpy as np

from mixnash.certify.boxes.bounds import Bounded, sum_above
from mixnash.certify.boxes.cutting import Boxes, Cutter
from mixnash.certify.evaluation import Evaluator
from mixnash.certify.plays import Plays
from mixnash.certify.terms.cells import PARTS, TermCells, prices_of, refined, survey
from mixnash.certify.terms.features import CALL, Features, features_of, inputs_of, total
from mixnash.certify.terms.outer import Outer, Plane, concave_slopes
from mixnash.core.arrays import Floats
from mixnash.expression import interval as iv
from mixnash.expression.enclosure import enclose
from mixnash.expression.interval import Interval
from mixnash.expression.tape import Split
from mixnash.model.region import Region

BLOCK = 300_000
"""The entries in one table of enclosures, which sets how many boxes are bounded at once."""

MOST_ENTRIES = 400_000
"""The limit on a payoff's nodes times the rivals' plays. A table has some dozen times as many."""

MOST_ROUNDS = 24
"""The most times that the cells of one box are cut, before the box itself is."""

MOST_WORK = 30_000_000
"""Nor are they cut once one pass has enclosed so many numbers, which takes about a second."""

OPERATION = 3
"""Enclosing one number on arrays takes about as long as so many units of a proof's work."""

WORTH = 1 / 4
"""Cells are cut while their error is over this share of the bound's lead over the best payoff."""

LEAST_TILT = 1 / 8
"""In choosing a cut, every action counts as tilted by this share of the most, as it may be flat
only at the plane's centre."""

NEGLIGIBLE = 1e-10
"""A plane that is raised by this share of the payoff is raised only by rounding."""

ROUNDING = 1e-14
"""Cells are not cut once their error is below this share of the terms."""


class TermBounder:
    """Computes upper bounds on one expected payoff. ``anchor`` gives the best action known.

    A box loses the cells in which no action can beat the best payoff, so it may come back smaller.
    """

    folds = False

    def __init__(self, formula: Split, region: Region, rivals: Plays, anchor: Callable[[], Floats]):
        tape, root, own = formula.tape.copy(), formula.root, formula.own
        self.cutter, self.anchor, self.work = Cutter(formula, region), anchor, 0.0
        self.features = Features(tape, features_of(tape, root, own), own, rivals)
        self._evaluator, self._payoff = Evaluator(tape, rivals.columns), (tape, root, own)
        self.outer = Outer(tape, root, self.features.places, own, self._evaluator)
        self._has_corners: bool | None = None
        """Whether the outer function is settled by its corners. The first box decides that."""
        self._slopes: list[int] | None = None
        """The nodes of the slopes, if the payoff is known to be concave."""

        self.is_tight = self.outer.is_linear
        """Whether the plane is above the outer function without being raised."""

    @classmethod
    def of(
        cls, formula: Split, region: Region, rivals: Plays, anchor: Callable[[], Floats]
    ) -> Self | None:
        """The bounder, or None if the payoff has an integral or its tables would be too large."""
        if not formula.steps or len(formula.steps) * len(rivals.weights) > MOST_ENTRIES:
            return None
        with np.errstate(all="ignore"):
            found = cls(formula, region, rivals, anchor)
        return found if found.features.schedule.is_known and found.outer.schedule.is_known else None

    @np.errstate(all="ignore")
    def bound(self, boxes: Boxes, floor: float) -> Bounded:
        """Return the boxes, each with its bound and its next cut."""
        features, outer = self.features, self.outer
        size = max(PARTS * features.schedule.size, outer.schedule.size) * features.plays
        starts = range(0, len(boxes.cut), step := max(BLOCK // size, 1))
        blocks = [self._block(boxes.take(slice(k, k + step)), floor) for k in starts]
        self.work += OPERATION * (features.work + outer.work)
        features.work = outer.work = 0.0
        parts, centres, promises = zip(*blocks, strict=True)
        return Bounded(Boxes.join(list(parts)), np.vstack(centres), np.hstack(promises))

    def _block(self, boxes: Boxes, floor: float) -> Bounded:
        cutter, features = self.cutter, self.features
        boxes, reachable = cutter.playable(boxes)
        boxes = boxes._replace(hi=np.maximum(boxes.lo, boxes.hi))
        stretches = np.stack([boxes.lo.T, boxes.hi.T])[..., None]
        first = survey(features, stretches, is_whole=cutter.region.integer)
        ranges = Interval(first.ranges.lo.min(2), first.ranges.hi.max(2))
        plane, highest = self._plane(boxes, ranges, floor)
        weights = iv.mul(plane.tilts, features.chances)
        level = total(iv.mul(iv.point(plane.level), features.chances), -1).hi
        excess = np.maximum(plane.excess @ features.chances.hi, 0)
        cells = first.cells(features, weights)
        bounds, lo, hi, centres, doubts = self._settled(cells, weights, level, excess, floor)
        spreads = features.added((iv.absolute(weights).hi * (ranges.hi - ranges.lo)).sum(-1)).T
        bound = np.where(reachable, np.fmin(np.fmin(bounds, highest), boxes.bound), -np.inf)
        # What the cells do not explain is due to the plane.
        shares = (boxes.hi - boxes.lo) / np.maximum(cutter.upper - cutter.lower, 1e-300)
        rates = np.nan_to_num(spreads / shares)
        guilt = shares * (LEAST_TILT + np.nan_to_num(rates / rates.max(1, keepdims=True)))
        guilt = np.nan_to_num(guilt / guilt.sum(1, keepdims=True))
        blame = (
            doubts
            + guilt * np.where(self.outer.is_linear, 0, np.fmax(excess, bounds - floor))[:, None]
        )
        widths, boxes = boxes.hi - boxes.lo, boxes._replace(lo=lo, hi=hi, bound=bound)
        cut = cutter.axis(boxes, blame / np.maximum(widths, 1e-300), np.zeros(len(bound)))
        return Bounded(boxes._replace(cut=cut), centres, bounds - excess - doubts.sum(1))

    def _plane(self, boxes: Boxes, ranges: Interval, floor: float) -> tuple[Plane, Floats]:
        """A plane above the outer function in each box, and a plain bound if that is worthwhile."""
        outer, features, none = self.outer, self.features, np.full(len(boxes.cut), np.inf)
        if outer.is_linear:
            return outer.tangent(ranges, np.zeros_like(ranges.lo)), none
        if is_first := self._has_corners is None:
            self._has_corners = outer.find_corners(ranges)
        if self._has_corners:
            return outer.from_corners(ranges), none
        if self._slopes:
            return self._tangent(boxes), none
        # A concave function is bounded tightly only by its tangent at the best action.
        centres, anchor = (
            np.nan_to_num((ranges.lo + ranges.hi) / 2, posinf=0, neginf=0),
            self.anchor(),
        )
        near = np.asarray(((boxes.lo <= anchor) & (anchor <= boxes.hi)).all(1) | is_first)
        if near.any():
            there = features.at(iv.point(anchor[:, None]))[0]
            centres = np.where(near[:, None] & np.isfinite(there.hi - there.lo), there.hi, centres)
        plane = outer.tangent(ranges, centres)
        if is_first and not plane.excess.max() <= NEGLIGIBLE * abs(floor):
            whole = Interval(self.cutter.lower, self.cutter.upper)
            self._slopes = concave_slopes(*self._payoff, self._evaluator, whole, features.chances)
        if is_first:
            self.is_tight = bool(self._slopes) or plane.excess.max() <= NEGLIGIBLE * abs(floor)
        highest = total(iv.mul(outer.value(ranges), features.chances), -1).hi
        return self._tangent(boxes) if self._slopes else plane, highest

    def _tangent(self, boxes: Boxes) -> Plane:
        """The tangent of a payoff that is concave on average, at the best action in each box."""
        (tape, root, own), features = self._payoff, self.features
        assert self._slopes
        points = np.clip(self.anchor(), boxes.lo, boxes.hi).T[..., None]
        formula = Split(tape, root, own, more=self._slopes)
        self.work += len(formula.steps) * (CALL + points[0].size * features.plays)
        inputs = inputs_of(sorted(formula.inputs), self._evaluator)
        found = enclose(
            tape, formula.steps, dict(zip(own, map(iv.point, points), strict=True)), inputs
        )[0]
        shape = len(boxes.cut), features.plays
        value, *slopes = (
            [np.broadcast_to(end, shape) for end in found[place]] for place in (root, *self._slopes)
        )
        rates = Interval(*np.swapaxes(slopes, 0, 1))
        tilts, actions = Interval(*np.zeros((2, len(features.places), *shape))), features.firsts
        tilts.lo[actions], tilts.hi[actions] = rates
        terms = np.concatenate([iv.mul(rates, iv.point(-points)).hi, value[1][None]])
        return Plane(total(Interval(terms, terms), 0).hi, tilts, np.zeros(shape))

    def _settled(
        self, cells: TermCells, weights: Interval, level: Floats, excess: Floats, floor: float
    ) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        """Cut the cells until their error hardly matters.

        Return each box's bound, the ends of what is left of it, its most promising action, and how
        much doubt is due to each action.
        """
        budget, is_whole, rows = (
            self.cutter.budget,
            self.cutter.region.integer,
            np.arange(len(level)),
        )
        bounds, (lo, hi, centres, doubts) = (
            np.full(len(level), np.inf),
            np.zeros((4, len(level), cells.ends.shape[1])),
        )
        for rounds_left in range(MOST_ROUNDS, -1, -1):
            self.work += 2 * cells.ends.size + 60 * CALL
            prices, thrifty, lavish, errors = prices_of(cells, budget)
            best = (gains := cells.gains(prices)).max(-1)
            found = sum_above([level[rows], prices * (budget or 0), best.T])
            found = np.where((best == -np.inf).any(0), -np.inf, found)
            bounds[rows] = np.minimum(bounds[rows], found)
            # With any cell in place of its action's best, the bound is lower by the difference.
            size = np.abs(best).sum(0) + np.abs(found) + abs(floor)
            lead = found - floor + 8 * iv.ULP * size
            alive = ~(best[..., None] - gains > lead[:, None]) & (gains > -np.inf)
            alive |= (gains == best[..., None]) & (gains > -np.inf)
            lo[rows] = np.where(alive, cells.ends[0], cells.ends[1].max(-1)[..., None]).min(-1).T
            hi[rows] = np.maximum(np.where(alive, cells.ends[1], -np.inf).max(-1).T, lo[rows])
            gap = (lavish - thrifty).sum(0)
            share = np.nan_to_num(((budget or 0) - thrifty.sum(0)) / gap).clip(0, 1)
            centres[rows] = (thrifty + share * (lavish - thrifty)).T
            errors = np.maximum(errors, best - (sure := cells.best_ends(prices)[1]))
            doubts[rows] = (errors + np.abs(prices * (lavish - thrifty)) / 8).T
            wanted = np.fmax(WORTH * np.fmax(lead, excess[rows]), ROUNDING * size)
            going = (bounds[rows] > floor) & ~(errors.sum(0) < wanted) & np.isfinite(level[rows])
            if not (rounds_left and going.any()) or self.features.work > MOST_WORK:
                break
            count = ((gains > sure[..., None]) & alive)[:, going].sum(-1).max()
            cells = cells.of_boxes(going).ranked(gains[:, going], alive[:, going])
            rows, weights = rows[going], Interval(weights.lo[:, going], weights.hi[:, going])
            cells = refined(cells, self.features, weights, count, is_whole=is_whole)
        return bounds, lo, hi, centres, doubts
