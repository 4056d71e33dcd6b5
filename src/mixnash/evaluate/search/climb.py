"""The cheap search for good responses: a cloud of actions, then a climb from its peaks."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mixnash.core.arrays import Floats, Ints
from mixnash.core.space import Space
from mixnash.evaluate.search.ascent import Slopes, ascended
from mixnash.evaluate.search.geometry import directions, project, scatter, shares_of

HAIR = 1e-10
"""A search outbids a rival by this share of the interval, which is also its smallest step."""

WORK = 30_000_000
"""Array operations that one search may cost."""

MANY = 50
"""Among more actions, random ones and trial steps find little and cost much, so few are tried."""

TRIED = 1000
"""After the slopes, about this many peaks over the square of the actions get trial steps."""

ASCENTS = 12
"""The slopes are followed from at most so many peaks of the cloud."""


class Objective(NamedTuple):
    """One player's expected payoff in one state, as a function of that player's action."""

    space: Space
    heights: Callable[[Floats], Floats]
    """From actions, (k, d), to payoffs, (k,)."""
    affordable: int
    """How many actions one search can afford to try."""
    hints: Floats
    """Actions that are likely to be good."""
    slopes: Slopes | None = None
    """Only a formula in several actions has them."""
    is_smooth: bool = False
    """Whether the slopes alone lead to a peak, since the payoff neither bends nor jumps."""


def search(
    objective: Objective, flat: float, rng: np.random.Generator, stop: Callable[[], bool]
) -> tuple[Floats, Floats]:
    """Local peaks and their heights, the highest first. Differences below ``flat`` are ignored."""
    space, affordable = objective.space, objective.affordable
    size = min(max(affordable // 4, 32 * len(space)), 256 * len(space), 2048)
    size = min(size, max(affordable // 16, 256)) if len(space) > MANY else size
    hints = objective.hints[rng.permutation(len(objective.hints))[: max(affordable, 256)]]
    cloud = np.vstack([scatter(space, size, rng), hints])
    cloud = rng.permutation(cloud[np.unique(cloud @ rng.random(len(space)), return_index=True)[1]])

    parts = []
    for start in range(0, len(cloud), step := 16 if stop() else max(affordable // 8, 16)):
        parts.append(objective.heights(cloud[start : start + step]))
        if stop():
            break
    heights = np.concatenate(parts)
    chosen = _peaks(space, cloud[: len(heights)], heights)
    points, heights = cloud[chosen], heights[chosen]

    climbers = min(max(affordable // (200 * len(space)), 3), 8 * len(space) ** 2, 64)
    stride = 2 / size ** (1 / len(space))
    if objective.slopes:
        starts = np.vstack([points[: min(climbers, ASCENTS)], objective.hints[:1]])
        ends = ascended(objective.slopes, space, starts, flat, stop)
        points, heights = np.vstack([ends, points]), np.r_[objective.heights(ends), heights]
        order = np.argsort(-heights[: len(ends) + climbers], kind="stable")
        points, heights = points[order], heights[order]
    if not (objective.slopes and objective.is_smooth):
        first = slice(min(climbers, TRIED // len(space) ** 2 + 1) if objective.slopes else climbers)
        _climb(objective, points[first], heights[first], stride, flat, rng, stop)
    if len(space) > 1:
        points, heights = points[:climbers], heights[:climbers]
    order = np.argsort(-heights, kind="stable")
    return points[order], heights[order]


def _peaks(space: Space, cloud: Floats, heights: Floats) -> Ints:
    """The points of the cloud that have no better one nearby, the most promising first."""
    if len(space) == 1:
        order = np.argsort(cloud[:, 0])
        line = np.concatenate([[-np.inf], heights[order], [-np.inf]])
        peaks = order[(line[1:-1] > line[:-2]) & (line[1:-1] >= line[2:])]
        return peaks[np.argsort(-heights[peaks], kind="stable")]
    top = np.argsort(-heights, kind="stable")[:256]
    unit = shares_of(space, cloud[top])
    squares = (unit**2).sum(1)
    apart = squares[:, None] + squares - 2 * unit @ unit.T
    isolation = np.where(np.tri(len(top), k=-1, dtype=bool), apart, np.inf).min(1)
    return top[np.argsort(-isolation / np.arange(4, len(top) + 4), kind="stable")]


def _climb(
    objective: Objective,
    points: Floats,
    heights: Floats,
    stride: float,
    flat: float,
    rng: np.random.Generator,
    stop: Callable[[], bool],
) -> None:
    """Pattern search from all points at once, in place. It needs no derivative, so jumps are fine.

    Each round tries a long and a short step along each direction, and takes the best.
    """
    space = objective.space
    steps = np.full(len(points), min(stride, 0.25))
    active = np.arange(len(points))
    for _ in range(40 + 20 * min(len(space), 5)):
        if not len(active) or stop():
            return
        here, axes = points[active], directions(space, rng)
        moves = steps[active, None, None] * np.vstack([axes, axes / 4])
        trials, found = _tried(objective, here, moves)
        best, rows = found.argmax(1), np.arange(len(active))
        rise, fall = found[rows, best] - heights[active], heights[active] - found.min(1)
        risen = active[rise > 0]
        points[risen], heights[risen] = trials[rows, best][rise > 0], found[rows, best][rise > 0]
        short = (len(axes) <= best) & (best < 2 * len(axes))
        steps[active] *= np.where(rise <= flat / 16, 1 / 8, np.where(short, 1 / 2, 1.25))
        active = active[(steps[active] > HAIR) & (np.maximum(rise, fall) > flat)]


def _tried(objective: Objective, points: Floats, moves: Floats) -> tuple[Floats, Floats]:
    trials = project(objective.space, points[:, None] + moves)
    heights = objective.heights(trials.reshape(-1, len(objective.space)))
    return trials, heights.reshape(trials.shape[:2])


def step_back(
    objective: Objective, peaks: Floats, heights: Floats, level: float, rng: np.random.Generator
) -> Floats:
    """Move the peaks that stand at a jump to the middle of the ground that stays above ``level``.

    An action that outbids a rival by a hair is itself outbid by a hair, for ever. One from the
    middle halves the gap between the rival's atoms instead.
    """
    axes, near = directions(objective.space, rng), 1000 * HAIR
    drops = heights[:, None] - _tried(objective, peaks, near * np.vstack([axes, 4 * axes]))[1]
    close, far = np.split(drops, 2, axis=1)
    away = -1.0 * ((close > 0.6 * far) & (close > (heights[:, None] - level) / 20)) @ axes

    floor = level + (heights - level) / 10
    good, bad = np.full(len(peaks), near), np.full(len(peaks), np.inf)
    active = np.flatnonzero(away.any(1))
    while len(active):
        leap = np.where(good[active] < 1e-5, 30, 3) * good[active]
        reach = np.minimum(leap, np.sqrt(good[active] * bad[active]))
        found = _tried(objective, peaks[active], (reach[:, None] * away[active])[:, None])[1][:, 0]
        above = found > floor[active]
        good[active[above]], bad[active[~above]] = reach[above], reach[~above]
        active = active[(bad[active] > 1.1 * good[active]) & (good[active] < 0.5)]
    middles = project(objective.space, peaks + 0.55 * good[:, None] * away)
    return np.where((objective.heights(middles) > floor)[:, None], middles, peaks)
