"""Following the slopes, which finds a peak among hundreds of actions where trial steps cannot."""

from collections import deque
from collections.abc import Callable

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.space import Space
from mixnash.evaluate.search.geometry import centre, project, widths
from mixnash.evaluate.search.interior import stationary_point

Slopes = Callable[[Floats], tuple[Floats, Floats]]
"""From actions, (k, d), to their payoffs, (k,), and the slopes of those, (k, d)."""

MOST_STEPS = 60
"""The steps of the gradient method. Newton's method then finishes the best climb."""

PATIENCE, PACE = 6, 2
"""A climb ends if this many times its rise in the last six steps would not make it the best."""

INSIDE = 1e-12
"""Slopes are taken this share of the way from an end, where they may be infinite."""


@np.errstate(all="ignore")
def ascended(
    slopes: Slopes, space: Space, points: Floats, flat: float, stop: Callable[[], bool]
) -> Floats:
    """Climb from all points at once, and return the ends and one polished peak.

    It is the projected gradient method, with the step lengths of Barzilai and Borwein.
    """
    room, middle = widths(space), centre(space)

    def measured(actions: Floats) -> tuple[Floats, Floats]:
        heights, rates = slopes(actions + INSIDE * (middle - actions))
        return np.nan_to_num(heights, nan=-np.inf), np.nan_to_num(rates, posinf=0, neginf=0)

    points = points.copy()
    heights, rates = measured(points)
    lengths = 0.1 / np.maximum(np.abs(rates * room).max(1), 1e-300)
    past = deque([heights - np.inf], PATIENCE)
    for _ in range(MOST_STEPS):
        trials = nearest(space, points + lengths[:, None] * rates * room**2)
        # A climb goes on while it has room to rise, at a pace that could still make it the best.
        is_rising = PACE * (heights - past[0]) > np.maximum(heights.max() - heights, flat)
        if stop() or not (is_rising & (_promise(space, points, rates) > flat)).any():
            break
        past.append(heights.copy())
        found, after = measured(trials)
        step, risen = trials - points, found > heights
        bend = ((rates - after) * step).sum(1)
        fitted = (np.nan_to_num(step / room) ** 2).sum(1) / bend
        fitted = np.where(bend > 0, np.minimum(fitted, 100 * lengths), 4 * lengths)
        lengths = np.where(risen, fitted, np.clip(fitted, lengths / 100, lengths / 3))
        points[risen], heights[risen], rates[risen] = trials[risen], found[risen], after[risen]
    best = [int(heights.argmax())]
    if _promise(space, points[best], rates[best])[0] > flat and not stop():
        peak = stationary_point(
            lambda x: slopes(x)[1],
            [space],
            points[best[0]],
            np.zeros(len(space), np.int64),
            stop,
            near=True,
        )
        points = np.vstack([points, peak])
    return project(space, points)


def nearest(space: Space, points: Floats) -> Floats:
    """The nearest points of the space, as measured in shares of each action's width."""
    if space.budget is None:
        return np.asarray(np.clip(points, space.lower, space.upper))
    units = np.maximum(widths(space) ** 2, 1e-300)
    # As a price rises, each action leaves its high end and later reaches its low end.
    turns = np.hstack([(points - space.upper) / units, (points - space.lower) / units])
    order = np.argsort(turns, axis=1)
    turns, rates = np.take_along_axis(turns, order, 1), np.r_[units, -units][order].cumsum(1)
    spent = space.upper.sum() - (rates[:, :-1] * np.diff(turns)).cumsum(1)
    rows, k = np.arange(len(points)), (spent[:, :-1] > space.budget).sum(1)
    prices = turns[rows, k + 1] - np.nan_to_num((space.budget - spent[rows, k]) / rates[rows, k])
    moved = (points - prices[:, None] * units).clip(space.lower, space.upper)
    missing = space.budget - moved.sum(1, keepdims=True)
    room = np.where(missing > 0, space.upper - moved, moved - space.lower)
    return np.asarray(moved + np.nan_to_num(missing * room / room.sum(1, keepdims=True)))


def _promise(space: Space, points: Floats, rates: Floats) -> Floats:
    """The most that the tangent gains anywhere, which is at least what a concave payoff can."""
    if space.budget is None:
        ends = np.where(rates > 0, space.upper, space.lower)
        return np.asarray((rates * (ends - points)).sum(1))
    order = np.argsort(-rates, axis=1)
    rooms = (space.upper - space.lower)[order]
    taken = np.clip(space.budget - space.lower.sum() - rooms.cumsum(1) + rooms, 0, rooms)
    best = (np.take_along_axis(rates, order, 1) * taken).sum(1)
    return np.asarray(best - (rates * (points - space.lower)).sum(1))
