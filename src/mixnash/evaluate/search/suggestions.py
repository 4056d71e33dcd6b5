"""Good actions, found in floats: for a method to play, and for a proof to start from."""

from collections.abc import Callable

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.mixture import Mixture
from mixnash.core.response import Effort
from mixnash.evaluate.search.climb import HAIR, Objective, search, step_back
from mixnash.evaluate.search.geometry import project, shares_of

FLAT = 1e-12
"""A search never tells apart payoffs that differ by less than this share of the scale."""

USEFUL, MOST_NEW = 0.4, 4
"""A peak is worth trying if it gains this share of what the best one gains. At most so many more
peaks are offered than the player's mixture has atoms."""


class Suggestions:
    """The peaks of one player's expected payoff, the highest first, and their ``heights``.

    ``rounded`` takes the noise out of computed actions, and ``tidied`` out of a mixture.
    """

    def __init__(
        self,
        objective: Objective,
        scale: float,
        effort: Effort,
        rounded: Callable[[Floats], Floats],
        tidied: Callable[[Mixture], Mixture],
    ):
        self.objective, self.scale, self.effort = objective, scale, effort
        self.rounded, self.tidied = rounded, tidied
        flat, rng = max(effort.tolerance / 4, FLAT * scale), np.random.default_rng(effort.seed)
        peaks, self.heights = search(objective, flat, rng, effort.stop)
        self.peaks = rounded(peaks)

    def near(self, points: Floats) -> tuple[Floats, Floats]:
        """The playable actions that are nearest to some points, and what they seem to earn."""
        actions = self.rounded(project(self.objective.space, points))
        return actions, self.objective.heights(actions)

    def add(self, action: Floats, payoff: float) -> None:
        """Put an action first if it beats the peaks."""
        if payoff > self.heights[0]:
            self.peaks = np.vstack([action, self.peaks])
            self.heights = np.append(payoff, self.heights)

    def worth_trying(self, played: Mixture, *, jumps: bool) -> Floats:
        """The distinct peaks that gain a fair share of what the best gains over ``played``."""
        level = float(played.weights @ self.objective.heights(played.points))
        gains = self.heights - level
        count = int(np.clip((gains > USEFUL * gains[0]).sum(), 1, MOST_NEW + len(played)))
        peaks, heights = self.peaks[:count], self.heights[:count]
        if jumps and gains[0] > 0 and not self.effort.stop():
            rng = np.random.default_rng(self.effort.seed)
            peaks = self.rounded(step_back(self.objective, peaks, heights, level, rng))
        # Climbs that end this close together have found the same peak.
        grain = np.clip(gains[0] / self.scale / 30, HAIR, 1e-3)
        cells = np.round(shares_of(self.objective.space, peaks) / grain)
        return peaks[np.sort(np.unique(cells, axis=0, return_index=True)[1])]
