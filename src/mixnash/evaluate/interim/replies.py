"""The best reply of many types at once. Real actions are written as shares of their ranges."""

from collections.abc import Sequence
from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from mixnash.core.arrays import Floats, Ints
from mixnash.evaluate.interim.draws import spread
from mixnash.evaluate.interim.outlook import Objective, Outlook
from mixnash.reductions.interim.payoffs import State

LATTICES = (1, 33, 11, 5)
"""The points along each axis of the first search, by the number of real actions."""

SCATTERED = 256
"""With more real actions than those, that search has so many points in all."""

SHRINK, REACH = 5, 4
"""A stencil shrinks by the first factor at a peak. A step is at most the second number of radii."""

ROUNDS, NOISY_ROUNDS, NOISY_RADIUS = 9, 3, 1 / 40
"""The rounds of a climb, and those on sampled payoffs, whose stencil stays this wide."""

TIE = 1e-12
"""A gain below this share of a payoff is rounding."""


class BestActions(NamedTuple):
    """For each type and each option, the best real actions and their payoff."""

    shares: Floats
    """(types, options, real actions)."""
    payoffs: Floats

    @property
    def options(self) -> Ints:
        """The best option of each type."""
        return np.asarray(self.payoffs.argmax(1))


class Chooser:
    """One player in one state, with some values of their real types."""

    def __init__(self, outlook: Outlook, table: int, state: State, types: Floats):
        self.outlook, self.table, self.state, self.types = outlook, table, state, types
        sliders = outlook.setting.sliders(table)
        self.low, self.high = np.reshape([(m.lowest, m.highest) for m in sliders], (-1, 2)).T

    def objective(self, option: Sequence[float]) -> Objective:
        payoffs = self.outlook.objective(self.table, self.state, option, self.types)

        def of_shares(shares: Floats) -> Floats:
            found = payoffs(self.low * (1 - shares) + self.high * shares)
            return np.where(np.isnan(found), -np.inf, found)

        return of_shares

    def held(self, option: Sequence[float], shares: Floats) -> Floats:
        """The shares of the actions that some shares stand for, (types, real actions)."""
        setting, dealer, shares = self.outlook.setting, self.outlook.dealer, shares.clip(0, 1)
        sliders = [move.variable for move in setting.sliders(self.table)]
        if not any(variable in setting.held for variable in sliders):
            return shares
        play = self.outlook.knowledge(self.table, self.state, self.types)
        play |= {
            m.variable: np.full((1, 1), x)
            for m, x in zip(setting.moves[self.table], option, strict=True)
        }
        play |= dict(
            zip(sliders, (self.low + (self.high - self.low) * shares).T[..., None], strict=True)
        )
        play = dealer.held(self.table, play)
        return np.asarray(
            (np.hstack([play[v] for v in sliders]) - self.low) / (self.high - self.low)
        )

    def best(self, hints: Floats | None = None) -> BestActions:
        """Climb from the best point of a lattice. ``hints`` is (types, trials, actions)."""
        lattice, found = _lattice(len(self.low)), []
        trials = np.broadcast_to(lattice, (len(self.types), *lattice.shape))
        trials = trials if hints is None else np.hstack([hints.clip(0, 1), trials])
        spacing = 1 / max(len(lattice) ** (1 / max(len(self.low), 1)) - 1, 1)
        for option in self.outlook.setting.options(self.table):
            objective = self.objective(option)
            start, height = _highest(trials, objective(trials))
            if len(self.low):
                rounds = (
                    (ROUNDS, 0.0)
                    if self.outlook.is_smooth
                    else (NOISY_ROUNDS * min(len(self.low), 2), NOISY_RADIUS)
                )
                start, height = climb(objective, start, spacing / 2, *rounds)
            found.append((self.held(option, start), height))
        return BestActions(*(np.stack(each, 1) for each in zip(*found, strict=True)))


def climb(
    objective: Objective, start: Floats, radius: float, rounds: int, finest: float = 0.0
) -> tuple[Floats, Floats]:
    """Newton's method on a stencil that shrinks. It moves only to better points."""
    here, radii = start.clip(0, 1), np.full(len(start), radius)
    height = np.zeros(len(start))
    for _ in range(rounds):
        centres, points = stencil(here, radii)
        trials = np.hstack([here[:, None], points])
        heights = objective(trials)
        slopes, bends = derivatives(heights[:, 1:], radii, here.shape[1])
        is_stuck = ((here <= 0) & (slopes < 0)) | ((here >= 1) & (slopes > 0))
        step = np.einsum("pij,pj->pi", give(bends, is_stuck), slopes)
        step /= np.maximum(np.abs(step).max(1) / (REACH * radii), 1)[:, None]
        guess = np.where(is_stuck, here, centres + step).clip(0, 1)[:, None]
        best, height = _highest(np.hstack([trials, guess]), np.hstack([heights, objective(guess)]))
        is_far = np.abs(best - here).max(1) > 0.9 * radii
        here, radii = best, np.where(is_far, np.minimum(1.5 * radii, 0.25), radii / SHRINK)
        radii = radii.clip(max(finest, 1e-7))
    return here, height


def stencil(around: Floats, radii: Floats) -> tuple[Floats, Floats]:
    """The centres of stencils that lie within the ranges, and their points."""
    centres = around.clip(radii[:, None], 1 - radii[:, None])
    return centres, centres[:, None] + radii[:, None, None] * _offsets(around.shape[1])


def derivatives(heights: Floats, radii: Floats, size: int) -> tuple[Floats, Floats]:
    """The gradients and the Hessians, from the heights on stencils. They are 0 where undefined."""
    middle, up, down = heights[:, :1], heights[:, 1 : 1 + size], heights[:, 1 + size : 1 + 2 * size]
    own = up + down - 2 * middle
    bends = own[:, :, None] * np.eye(size)
    for k, (i, j) in enumerate(combinations(range(size), 2)):
        both = heights[:, 1 + 2 * size + 2 * k : 3 + 2 * size + 2 * k].sum(1) - 2 * middle[:, 0]
        bends[:, i, j] = bends[:, j, i] = (both - own[:, i] - own[:, j]) / 2
    found = (up - down) / (2 * radii[:, None]), bends / radii[:, None, None] ** 2
    slopes, bends = (np.nan_to_num(each, posinf=0, neginf=0) for each in found)
    return slopes, bends


def give(bends: Floats, is_stuck: np.ndarray, stiffness: Floats | float = 0.0) -> Floats:
    """How far a peak moves for each unit of slope. Every direction counts as curving down."""
    is_free = ~is_stuck[:, :, None] & ~is_stuck[:, None]
    values, axes = np.linalg.eigh(bends * is_free)
    values = np.abs(values) + 1e-9 * np.abs(values).max(1, keepdims=True) + stiffness + 1e-250
    return np.asarray(axes / values[:, None] @ axes.swapaxes(1, 2) * is_free)


def _highest(trials: Floats, heights: Floats) -> tuple[Floats, Floats]:
    """The best trial of each type. Of those that tie, it is the first."""
    tops, rows = heights.max(1, keepdims=True), np.arange(len(trials))
    best = (heights >= tops - TIE * np.abs(tops)).argmax(1)
    return trials[rows, best], heights[rows, best]


@cache
def _offsets(size: int) -> Floats:
    units = np.eye(size)
    pairs = [way * (a + b) for a, b in combinations(units, 2) for way in (1, -1)]
    return np.vstack([np.zeros(size), units, -units, *pairs])


@cache
def _lattice(size: int) -> Floats:
    if size >= len(LATTICES):
        return spread(SCATTERED, size)
    points = np.indices([LATTICES[size]] * size).reshape(size, LATTICES[size] ** size).T
    return np.asarray(points / max(LATTICES[size] - 1, 1))
