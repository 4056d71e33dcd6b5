"""Bounding a sum of terms, each of which reads one action, with a price on the budget.

Each action's interval is cut into *cells*, and over each cell its term lies below a line. At any
price, an action that spends the budget earns at most the budget's worth plus the best that each
term can earn less its cost. That bound is tight if the terms are concave.
"""

from typing import Any, NamedTuple

import numpy as np

from mixnash.certify.terms.features import Features
from mixnash.core.arrays import Bools, Floats
from mixnash.expression import interval as iv
from mixnash.expression.interval import Interval

PARTS = 4
"""A stretch is cut into so many cells at a time."""

MOST_CUT = 6
"""The most cells of one action that are cut in one round."""

MOST_PRICES = 40
"""The most prices that are tried. The search mostly ends after a few."""


class TermCells(NamedTuple):
    """The cells of each action in each box. An array is (two ends, actions, boxes, cells)."""

    ends: Floats
    tops: Floats
    """The line above the term, at each end. It is minus infinity in a cell that is gone."""
    lows: Floats
    """The least that the term can be at each end."""

    def of_boxes(self, boxes: Any) -> "TermCells":
        return TermCells(*(array[:, :, boxes] for array in self))

    def ranked(self, gains: Floats, alive: Bools) -> "TermCells":
        """The cells that are ``alive``, with those that gain most first."""
        count = max(int(alive.sum(-1).max()), 1)
        order = np.argsort(np.where(alive, -gains, np.inf), -1, kind="stable")[None, ..., :count]
        kept = self._replace(tops=np.where(alive, self.tops, -np.inf))
        return TermCells(*(np.take_along_axis(array, order, -1) for array in kept))

    def gains(self, prices: Floats) -> Floats:
        """The most that a term less its cost can be in each cell, rounded up."""
        costs = prices[:, None] * self.ends
        slack = 2 * iv.ULP * (np.abs(costs) + np.abs(self.tops)) + iv.TINY
        return np.asarray(np.where(self.tops > -np.inf, self.tops - costs + slack, -np.inf).max(0))

    def best_ends(self, prices: Floats) -> tuple[Floats, Floats]:
        """The end of a cell at which each term less its cost is surely highest, and that height."""
        heights, ends = (_flat(x) for x in (self.lows - prices[:, None] * self.ends, self.ends))
        best = heights.argmax(-1)[..., None]
        return np.take_along_axis(ends, best, -1)[..., 0], heights.max(-1)


class CellSurvey(NamedTuple):
    """The features over the cells into which some stretches are cut, before they are weighted."""

    knots: Floats
    """(actions, boxes, stretches, parts + 1)."""
    at_knots: Interval
    ranges: Interval
    slopes: Interval
    """The three are (features, boxes, knots or cells, plays)."""
    is_whole: bool

    def cells(self, features: Features, weights: Interval) -> TermCells:
        """The cells of the terms that are the features times ``weights``, (features, boxes, plays).

        With slopes from s to t, a term is at most (t - s)/4 times a cell's width above its chord.
        """
        weights = Interval(weights.lo[:, :, None], weights.hi[:, :, None])
        at_knots, ranges, slopes = (features.by_action(weights, x) for x in self[1:4])
        ends, lows, highs = (
            np.stack([x[..., :-1], x[..., 1:]]).reshape(2, *ranges.lo.shape)
            for x in (array.reshape(self.knots.shape) for array in (self.knots, *at_knots))
        )
        width = ends[1] - ends[0]
        bulge = (slopes.hi - slopes.lo) * width * (1 / 4 + 4 * iv.ULP) + iv.TINY
        bulge = np.where(np.isfinite(ranges.hi - ranges.lo), bulge, np.inf)
        raised = highs + np.where(width <= self.is_whole, 0, bulge)
        raised += 2 * iv.ULP * np.abs(raised)
        tops = np.where(raised.mean(0) <= ranges.hi, raised, ranges.hi)
        return TermCells(ends, np.maximum(tops, -iv.HUGE), lows)


def survey(features: Features, stretches: Floats, *, is_whole: bool) -> CellSurvey:
    """Cut stretches, (two ends, actions, boxes, stretches), and enclose the features there."""
    lo, hi = stretches[..., None]
    knots = np.clip(lo + (hi - lo) * np.linspace(0, 1, PARTS + 1), lo, hi)
    knots = np.rint(knots) if is_whole else knots
    knots[..., -1] = hi[..., 0]
    points, starts, stops = (
        x.reshape(len(knots), -1) for x in (knots, knots[..., :-1], knots[..., 1:])
    )
    found = (
        features.at(Interval(points, points))[0],
        *features.at(Interval(starts, stops), derive=True),
    )
    shape = len(features.places), knots.shape[1], -1, features.plays
    at_knots, ranges, slopes = (Interval(x.lo.reshape(shape), x.hi.reshape(shape)) for x in found)
    return CellSurvey(knots, at_knots, ranges, slopes, is_whole)


def refined(
    cells: TermCells, features: Features, weights: Interval, count: int, *, is_whole: bool
) -> TermCells:
    """Cut the first ``count`` cells of each action, or ``MOST_CUT``."""
    count = int(np.clip(count, 1, MOST_CUT))
    parts = survey(features, cells.ends[..., :count], is_whole=is_whole).cells(features, weights)
    gone = (cells.tops[..., :count] == -np.inf).repeat(PARTS, -1)
    parts = parts._replace(tops=np.where(gone, -np.inf, parts.tops))
    pairs = zip(parts, cells, strict=True)
    return TermCells(*(np.concatenate([new, old[..., count:]], -1) for new, old in pairs))


def prices_of(cells: TermCells, budget: float | None) -> tuple[Floats, Floats, Floats, Floats]:
    """About the price that gives the lowest bound in each box, though any gives a valid one.

    Also return the actions that are best at a little more and a little less, (actions, boxes), and
    how far the lines are above the terms there.
    Each price tried is the one at which the last two such actions are equally good.
    """
    ends, tops = _flat(cells.ends), np.minimum(_flat(cells.tops), 1e300)
    prices, errors = np.zeros(ends.shape[1]), tops - _flat(cells.lows)

    def plan(scores: Floats) -> Floats:
        best = scores.argmax(-1)[..., None]
        return np.stack([np.take_along_axis(x, best, -1)[..., 0] for x in (ends, tops, errors)])

    if budget is None:
        return prices, (best := plan(tops))[0], best[0], best[2]
    thrifty, lavish = (plan(np.where(tops > -np.inf, way * ends, -np.inf)) for way in (-1, 1))
    least, chosen = np.full(len(prices), np.inf), prices
    for _ in range(MOST_PRICES):
        spent, earned = (lavish - thrifty)[:2].sum(1)
        prices = np.nan_to_num(np.where(spent > 0, earned / spent, chosen), posinf=0, neginf=0)
        best = plan(tops - prices[:, None] * ends)
        bounds, before = (x[1].sum(0) + prices * (budget - x[0].sum(0)) for x in (best, thrifty))
        least, chosen = np.fmin(bounds, least), np.where(bounds < least, prices, chosen)
        if not (least - before > 4 * iv.ULP * np.abs(best[1]).sum(0)).any():
            break
        is_over = (best[0].sum(0) > budget)[None, None]
        thrifty, lavish = np.where(is_over, thrifty, best), np.where(is_over, best, lavish)
    return chosen, thrifty[0], lavish[0], np.maximum(thrifty[2], lavish[2])


def _flat(array: Floats) -> Floats:
    """Both ends of all cells along the last axis."""
    return np.concatenate(list(array), -1)
