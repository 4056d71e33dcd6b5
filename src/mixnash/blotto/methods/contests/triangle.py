"""The method ``triangle``, for the majority where any two of three battlefields win.

A player's plans fill a triangle, and a deviation gains from every gap between them. So the method
learns weights (weights.py) on tens of thousands of plans, which plane_sweep.py scores quickly. They
are points of a Kronecker sequence, which leave smaller gaps than random ones. Each level has more
plans than the last, and puts most of them where the last had its weight.
"""

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter, map_coordinates

from mixnash.blotto.methods.battle import Battle
from mixnash.blotto.methods.contests.guesses import guesses, symmetries, with_images
from mixnash.blotto.methods.contests.plane_sweep import ROTATIONS, payoff_function
from mixnash.blotto.methods.contests.pool import assessed, mixture_of
from mixnash.blotto.methods.contests.weights import learned
from mixnash.blotto.proof.majority import MajorityDuel
from mixnash.core.arrays import Floats
from mixnash.core.mixture import size_of
from mixnash.core.overdue import thread_pool
from mixnash.core.regret import assess
from mixnash.methods.patience import Patience
from mixnash.methods.run import Iterate, Run, built

LEVELS = 900, 2700, 8100, 21_000, 45_000, 90_000
"""Each player's plans on each level. Epsilon falls a little faster than one over their square
root."""

HELPED = 0.95
"""The method ends after a level that leaves more than this share of epsilon. Ties or margins then
cause the regret, and more plans would not help."""

STEPS, RATE, TEMPERATURE = 2000, 1.2, 4.0
"""The learning on each level (weights.py). At a higher rate the weights oscillate. The temperature
is divided by the number of plans."""

KRONECKER = 1.324717957244746 ** -np.array([1.0, 2.0])
"""The step of the sequence: powers of the plastic number, whose multiples fill a square evenly."""

CANDIDATES = 32
"""The plans are chosen from so many points of the unit square each. Half of those fall in the
triangle, so plans lie at most 16 times as densely as on average."""

MARGIN = 0.02
"""The triangle is widened by this share, and points beyond its edges move onto them: the weaker
player often leaves a battlefield empty."""

BLUR = 0.45
"""The density is smoothed over this share of the plans' mean distance. More hides its features."""

GUARDS, GUARD_WEIGHT = 0.2, 0.03
"""Some plans are spread evenly, to exploit any region that the rival neglects. These are their
number and their first weight, as shares of the others'."""

NEGLIGIBLE = 1e-4
"""A profile leaves out its lightest plans, up to this total weight."""


def triangle(run: Run, battle: Battle[MajorityDuel]) -> Iterator[Iterate]:
    """One iterate for each level. If battlefields are alike, a plan stands for its rotations."""
    game = battle.game
    rng, numbers = run.rng(0), count(run.iteration)
    yield assessed(run, next(numbers), run.first_profile())
    # A guess draws more numbers for a lower target, which must not change the levels.
    for guess in guesses(game, run.target, run.rng(1)):
        yield assessed(run, next(numbers), guess)
    alike, starts = len(symmetries(game)) > 1, np.array(game.rules.head_starts or 0.0)
    orders, patience = ROTATIONS if alike else ROTATIONS[:1], Patience(0, HELPED, grows=False)
    clouds = [_Cloud(np.full((1, 2), 1 / 3), np.ones(1), np.ones(1))] * 2
    with thread_pool(min(run.threads, 2)) as threads:
        for size in np.array(LEVELS) // len(orders):
            clouds = [cloud.resampled(size, rng) for cloud in clouds]
            plans = [own.shares() * b for own, b in zip(clouds, game.rules.budgets, strict=True)]
            payoffs = payoff_function([plans[0] + starts, plans[1]], alike, threads)
            weights = np.array([cloud.weights for cloud in clouds])
            weights = learned(payoffs, weights, STEPS, RATE, TEMPERATURE / size, run.stop)
            if run.stop():
                return
            clouds = [own._replace(weights=w) for own, w in zip(clouds, weights, strict=True)]
            mixtures = ((mixture_of(*own, NEGLIGIBLE),) for own in zip(weights, plans, strict=True))
            profile = tuple((with_images(own, orders),) for (own,) in game.tidy(tuple(mixtures)))
            found = assess(game, profile, run.proof(0), threads)
            yield Iterate(next(numbers), found, built(profile), final=True, size=size_of(profile))
            if patience.exhausted(found.epsilon):
                return


class _Cloud(NamedTuple):
    """A sample of ways to divide a budget in three, each standing for an area of the triangle."""

    points: Floats
    areas: Floats
    weights: Floats

    def shares(self) -> Floats:
        """Each point as shares of the budget on the three battlefields."""
        shares = np.column_stack([self.points, 1 - self.points.sum(1)])
        shares = np.maximum(shares * (1 + 3 * MARGIN) - MARGIN, 0)
        return np.asarray(shares / shares.sum(1, keepdims=True))

    def resampled(self, size: int, rng: np.random.Generator) -> "_Cloud":
        """A cloud of ``size`` points of the sequence, densest where this one has weight."""
        points = (np.arange(CANDIDATES * size)[:, None] * KRONECKER + rng.random(2)) % 1
        points = points[points.sum(1) < 1]
        density = self._density(points)
        turns = np.arange(len(points)) / (density + GUARDS)
        taken = np.argpartition(turns, size)[:size]
        areas = np.maximum(1 / (density[taken] + GUARDS), turns[taken].max() / len(points))
        weights = (density[taken] + GUARD_WEIGHT) * areas
        return _Cloud(points[taken], areas / areas.sum(), weights / weights.sum())

    def _density(self, points: Floats) -> Floats:
        side = int(len(self.points) ** 0.5)
        weights, areas = (
            gaussian_filter(np.histogramdd(self.points, side, [(0, 1)] * 2, weights=w)[0], BLUR)
            for w in (self.weights, self.areas)
        )
        table = np.divide(weights, areas, out=np.zeros_like(areas), where=areas > 0)
        return np.asarray(map_coordinates(table, points.T * side - 0.5, order=1, mode="nearest"))
