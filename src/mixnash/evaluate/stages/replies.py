"""One mover's best reply in each of many subgames: a grid, and a closer look at its best peaks."""

import math
from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np

from mixnash.core.arrays import Bools, Floats, Ints
from mixnash.evaluate.stages.newton import stationary
from mixnash.evaluate.stages.subgames import CLOSED, FEASIBLE, Subgames

GRID, FIRST_GRID = 33, 2049
"""The points of the grid over one real action, after a history and in the first stage."""

BY_THE_ENDS = np.array([1 / 64, 1 / 8])
"""That grid has more points at these shares of a step from each end, where a peak may be narrow."""

FIRST_PLAYS = 100_000
"""Where later movers mix widely, the first stage's grid shrinks to about this many plays."""

MOST_GRID_AXES = 5
"""With more real actions than this, a grid is too large, and random points take its place."""

PEAKS, FIRST_PEAKS = 3, 8
"""The peaks of the grid that get a closer look."""

BLOCK = 400_000
"""The most plays that are scored at once."""

CALL = 2000
"""Scoring this many plays takes as long as making the call, so a small batch gets more points."""

ROUGH, FINEST = 1e-3, 1e-15
"""The shares of an action's range to which a peak is found before Newton's method, and without."""

MOST_GENERATIONS = 200
"""The most rounds of the search in several actions."""

PROBES = (1e-5, 1e-3)
"""The distances at which a hint is compared with its neighbours."""

PROBE, NOISE = 1e-7, 1e-13
"""Newton's result is a peak if no action this close to it has more merit by more than noise."""

MARGIN, CLIFF = 1e-9, 1e-6
"""A reply keeps this share of its range away from a drop of this size, so that neither a fit nor
rounding can push it over the edge."""

Score = Callable[[Floats], Floats]
"""The merits of real actions, which are given as shares of their ranges, (actions, k, subgames)."""


class Replies(NamedTuple):
    actions: Floats
    """The mover's own, (moves, subgames)."""
    merits: Floats


def gain_of(
    games: Subgames, turn: int, actions: Floats, hints: Floats | None = None, *, rough: bool = False
) -> tuple[Floats, Floats]:
    """What a mover gains by a best reply, which is huge if ``actions`` are infeasible; and the
    reply."""
    reply = best_replies(games, turn, actions, hints, rough=rough).actions
    both = np.stack([actions[games.columns[turn]], reply], 1)
    played, best = games.merit(turn, both, actions[:, None], strict=False)
    return np.where(played > FEASIBLE, best - played, -played).clip(0), reply


def best_replies(
    games: Subgames, turn: int, actions: Floats, hints: Floats | None = None, *, rough: bool = False
) -> Replies:
    """The best replies to ``actions``. The mover's entries of ``hints``, or else their own actions,
    are one more start."""
    hints = actions if hints is None else hints
    if not len(games.columns[turn]):  # All that is left of a budget is spent.
        return Replies(actions[:0], games.merit(turn, actions[:0], actions))
    search = _Climber(games, turn, actions)
    starts, spacing = search.grid()
    if len(games) > 1 and len(games) * starts[0].size * games.breadth > BLOCK:
        parts = np.array_split(np.arange(len(games)), 2)
        found = [
            best_replies(games.take(k), turn, actions[:, k], hints[:, k], rough=rough)
            for k in parts
        ]
        return Replies(*(np.concatenate(each, -1) for each in zip(*found, strict=True)))
    points = starts.reshape(len(starts), math.prod(starts.shape[1:]), 1)
    merits = search.merits(points).reshape(*starts.shape[1:], len(games))
    peaks, rows = _peaks(merits, PEAKS if games.number else FIRST_PEAKS)
    hinted, level, on_top = search.probed(search.shares(hints[search.columns]))
    # A peak of the grid that lies just below the hint would only climb to the hint.
    heights = merits.reshape(-1, len(games))[peaks, rows]
    beside = (np.abs(points[:, peaks, 0] - hinted[:, rows]) < spacing).all(0)
    other = ~(beside & (heights <= level[rows]))
    points = np.hstack([points[:, peaks[other], 0], hinted])
    heights, rows = np.append(heights[other], level), np.append(rows[other], np.arange(len(games)))
    search = search.take(rows)
    if search.real.any():
        search.climb(points, heights, np.append(other[other], ~on_top), spacing)
        if not rough:
            search.finish(points, heights, rows)
    best = _best_of_each(heights, rows)
    return Replies(search.take(best).actions_at(points[:, best]), heights[best])


def _best_of_each(heights: Floats, rows: Ints) -> Ints:
    order = np.lexsort((-heights, rows))
    return order[np.flatnonzero(np.diff(rows[order], prepend=-1))]


def _peaks(merits: Floats, most: int) -> tuple[Ints, Ints]:
    """The highest local maxima along the axes of real actions, each with its subgame."""
    is_peak = np.ones(merits.shape, bool)
    for axis in range(1, merits.ndim - 1):
        rises = np.diff(merits, axis=axis, prepend=-np.inf, append=-np.inf) > 0
        is_peak &= np.delete(rises, -1, axis) & ~np.delete(rises, 0, axis)
    heights = np.where(is_peak, merits, -np.inf).reshape(-1, merits.shape[-1])
    order = np.argsort(-heights, axis=0, kind="stable")[:most]
    ranks, rows = np.nonzero(np.take_along_axis(heights, order, 0) > -np.inf)
    return order[ranks, rows], rows


class _Climber:
    """Points hold a discrete action as it is, and a real one as a share of its range."""

    def __init__(self, games: Subgames, turn: int, actions: Floats):
        self.games, self.turn, self.actions = games, turn, actions
        self.columns = games.columns[turn]
        self.real = games.real[self.columns]
        self.low = np.where(self.real[:, None], games.low[self.columns], 0)
        self.high = np.where(self.real[:, None], games.high[self.columns], 1)

    def take(self, rows: Ints) -> "_Climber":
        return _Climber(self.games.take(rows), self.turn, self.actions[:, rows])

    def actions_at(self, points: Floats) -> Floats:
        low, high = (end[:, None] if points.ndim == 3 else end for end in (self.low, self.high))
        return np.where(points == 1, high, low + (high - low) * points)

    def shares(self, actions: Floats) -> Floats:
        widths = self.high - self.low
        return np.asarray(np.divide(actions - self.low, widths, where=widths > 0, out=0 * actions))

    def merits(self, points: Floats) -> Floats:
        return self.games.merit(self.turn, self.actions_at(points), self.actions[:, None])

    def grid(self) -> tuple[Floats, float]:
        """The starts, (moves, discrete plans, *real axes), and the distance between neighbours."""
        moves, count = self.games.stage.turns[self.turn].moves, int(self.real.sum())
        plans = np.array(list(product(*(move.values or [0] for move in moves))), np.float64).T
        first = int(np.clip(FIRST_PLAYS // self.games.breadth, 4 * GRID, FIRST_GRID))
        size = (
            (GRID if self.games.number else first)
            * 4 ** min(count - 1, 2)
            // min(plans.shape[1], 4)
        )
        side = max(int(size ** (1 / max(count, 1))) // 2 * 2 + 1, 3)
        shares = np.indices([side] * min(count, MOST_GRID_AXES)) / (side - 1)
        if count == 1:
            near = BY_THE_ENDS / (side - 1)
            shares = np.sort(np.concatenate([shares[0], near, 1 - near]))[None]
        if count > MOST_GRID_AXES:
            shares = np.random.default_rng(0).uniform(-0.2, 1.2, (count, int(size))).clip(0, 1)
        starts = plans.reshape(*plans.shape, *[1] * (shares.ndim - 1)) + np.zeros(shares.shape[1:])
        starts[self.real] = shares[:, None]
        return starts, 1 / (side - 1)

    def probed(self, points: Floats) -> tuple[Floats, Floats, Bools]:
        """The best point close to each, its merit, and whether it is near the top of its peak."""
        near, rows = points[self.real], np.arange(points.shape[1])
        shares = np.hstack([near[:, None], *(self._around(near, x)[:, 1:] for x in PROBES)])
        tried = points[:, None].repeat(shares.shape[1], 1)
        tried[self.real] = shares
        merits = self.merits(tried)
        best = merits.argmax(0)
        on_top = (best <= 2 * len(near) * (len(PROBES) - 1)) & (len(near) == 1)
        return tried[:, best, rows], merits[best, rows], on_top

    def climb(self, points: Floats, heights: Floats, chosen: Bools, spacing: float) -> None:
        """Move the chosen points to roughly the tops of their peaks."""
        if chosen.any():
            self._zoom(points, heights, np.flatnonzero(chosen), spacing, ROUGH)

    def finish(self, points: Floats, heights: Floats, owners: Ints) -> None:
        """Move the points to the very tops of their peaks. Points of one owner compete."""
        rows = self._contenders(points, heights, owners)
        rows = rows[~self._polish(points, heights, rows)]
        if len(rows):
            self._zoom(points, heights, rows, 4 * ROUGH, FINEST)
            if self.real.sum() > 1:
                self._polish(points, heights, rows)
            self._step_back(points, heights, rows)
        if self.games.binding(self.turn):
            self._step_inside(points, heights)

    def _contenders(self, points: Floats, heights: Floats, owners: Ints) -> Ints:
        """Leave out the points that have climbed to the same place as their owner's best."""
        best = _best_of_each(heights, owners)[owners]
        same = (np.abs(points - points[:, best]) < 2 * ROUGH).all(0) & (
            np.abs(heights - heights[best]) < ROUGH
        )
        dropped = same & (best != np.arange(len(best)))
        heights[dropped] = -np.inf
        return np.flatnonzero(~dropped)

    def _score(self, points: Floats, rows: Ints) -> Score:
        some = self.take(rows)

        def score(shares: Floats) -> Floats:
            tried = points[:, None, rows].repeat(shares.shape[1], 1)
            tried[self.real] = shares
            return some.merits(tried)

        return score

    def _zoom(
        self, points: Floats, heights: Floats, rows: Ints, radius: float, finest: float
    ) -> None:
        place = np.ix_(self.real, rows)
        zoom = _sections if self.real.sum() == 1 else _generations
        found = zoom(self._score(points, rows), points[place], heights[rows], radius, finest)
        points[place], heights[rows] = found

    def _around(self, shares: Floats, distance: float) -> Floats:
        """Each point, and then the points at a distance from it along each axis."""
        axes = np.eye(len(shares))
        offsets = np.hstack([np.zeros((len(shares), 1)), axes, -axes])[..., None]
        return np.asarray((shares[:, None] + distance * offsets).clip(0, 1))

    def _polish(self, points: Floats, heights: Floats, rows: Ints) -> Bools:
        """Apply Newton's method where it helps, and say which of the rows it took to the top."""
        some, start = self.take(rows), self.actions[:, rows]
        start[self.columns] = some.actions_at(points[:, rows])
        found = stationary(some.games, [self.turn], start, some.actions)
        shares = some.shares(found.actions[self.columns])[self.real]
        merits = self._score(points, rows)(self._around(shares, PROBE))
        noise = NOISE * (1 + np.abs(merits[0])) * (100 if self.games.binding(self.turn) else 1)
        better = (merits[0] >= heights[rows] - noise) & (merits[0] > FEASIBLE)
        points[np.ix_(self.real, rows[better])], heights[rows[better]] = (
            shares[:, better],
            merits[0, better],
        )
        return np.asarray(better & found.found & (merits.max(0) <= merits[0] + noise))

    def _step_inside(self, points: Floats, heights: Floats) -> None:
        """Move the points that owe a leap in the payoff to a constraint's leeway back inside."""
        shares, rows = self._around(points[self.real], 2 * MARGIN), np.arange(len(heights))
        tried = points[:, None].repeat(shares.shape[1], 1)
        tried[self.real] = shares
        own = self.actions_at(tried)
        merits = self.games.merit(self.turn, own, self.actions[:, None], exact=True)
        best, top = merits.argmax(0), merits.max(0)
        moved = (top > FEASIBLE) & (top < heights - CLIFF)
        points[:, moved], heights[moved] = tried[:, best, rows][:, moved], top[moved]

    def _step_back(self, points: Floats, heights: Floats, rows: Ints) -> None:
        """Move the points that stand at the edge of a cliff a little way from it."""
        place = np.ix_(self.real, rows)
        inside, score = (points[place] > 0) & (points[place] < 1), self._score(points, rows)

        def worst(shares: Floats) -> Floats:
            near = np.stack([self._around(each, MARGIN) for each in shares.swapaxes(0, 1)], 1)
            near = np.where(inside[:, None, None], near, points[place][:, None, None])
            merits = score(near.reshape(len(shares), -1, len(rows))).reshape(near.shape[1:])
            # The edge of the mover's own constraints is no cliff, since rules have leeway there.
            own = (merits < FEASIBLE) & (merits > CLOSED)
            return np.asarray(np.where(own & (merits[:, :1] > FEASIBLE), np.inf, merits).min(1))

        if not (edge := worst(points[place][:, None])[0] < heights[rows] - CLIFF).any():
            return
        count = len(inside)
        offsets = np.random.default_rng(0).normal(size=(count, 8 * count**3)) * np.geomspace(
            1, 8 * count**2, 8 * count**3
        )
        tried = (
            points[place][:, None]
            + MARGIN * np.hstack([offsets, -offsets])[..., None] * inside[:, None]
        ).clip(0, 1)
        if count == 1:
            tried = (
                points[place][:, None] + MARGIN * np.array([[[-2.0], [2.0]]]) * inside[:, None]
            ).clip(0, 1)
        merits = worst(tried)
        best, index = merits.argmax(0), np.arange(len(rows))
        moved = edge & (merits[best, index] > heights[rows] - CLIFF)
        points[np.ix_(self.real, rows[moved])] = tried[:, best, index][:, moved]


def _sections(
    score: Score, shares: Floats, heights: Floats, radius: float, finest: float
) -> tuple[Floats, Floats]:
    """In one action: try points on both sides of the best, ever closer to it."""
    side, rows = int(np.clip(CALL // len(heights), 4, 64)), np.arange(len(heights))
    offsets = np.delete(np.linspace(-1, 1, 2 * side + 1), [0, side, -1])[None, :, None]
    while radius > finest:
        tried = (shares[:, None] + radius * offsets).clip(0, 1)
        merits = score(tried)
        best = merits.argmax(0)
        shares = np.where(merits[best, rows] > heights, tried[:, best, rows], shares)
        heights, radius = np.maximum(merits[best, rows], heights), radius / side
    return shares, heights


def _generations(
    score: Score, shares: Floats, heights: Floats, radius: float, finest: float
) -> tuple[Floats, Floats]:
    """In several actions: the cross-entropy method, whose samples learn to follow a ridge."""
    (count, size), rng = shares.shape, np.random.default_rng(0)
    samples, rows = int(np.clip(CALL // size, 16 * count, 128 * count)), np.arange(size)
    centres, shapes = shares, np.tile(radius * np.eye(count), (size, 1, 1))
    for _ in range(MOST_GENERATIONS):
        steps = np.einsum("nij,jk->ikn", shapes, rng.normal(size=(count, samples)))
        tried = (centres[:, None] + steps).clip(0, 1)
        merits = score(tried)
        order = np.argsort(-merits, axis=0)[: max(samples // 8, 2 * count)]
        best, elite = order[0], np.take_along_axis(tried, order[None], 1)
        shares = np.where(merits[best, rows] > heights, tried[:, best, rows], shares)
        heights = np.maximum(merits[best, rows], heights)
        # Spreads are measured from the old centre, so that they grow while the centre travels.
        moved = np.concatenate([elite, shares[:, None]], 1) - centres[:, None]
        fresh = moved.transpose(2, 1, 0) / math.sqrt(moved.shape[1] * 0.8)
        factors = np.linalg.qr(np.concatenate([fresh, shapes.swapaxes(1, 2) / 3], 1), "r")
        shapes = np.swapaxes(factors, 1, 2)
        centres = (elite.mean(1) + shares) / 2
        if np.abs(shapes).max() < max(finest, MARGIN / 10):
            break
    return shares, heights
