"""The distinct equilibria among the results of restarts.

Two results are the same equilibrium if their payoffs agree, and so do the distributions of their
actions' numbers. Components are not compared, since one density has many sets of them.
"""

import math
from typing import NamedTuple

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.claims import MOST_EQUILIBRIA, Claims, Equilibrium
from mixnash.core.game import Game

MOST_WAITING = 64
"""Up to this many results are held back, so that they are counted in the order of restarts."""

MOST_NUMBERS = 64
"""For each player, compare the distributions of at most this many numbers."""

RANKS = (np.arange(50) + 0.5) / 50
"""The mean distance between the quantiles at these ranks approximates the Wasserstein distance."""

REACH, LEAST_REACH, MOST_REACH = 4, 1e-3, 0.2
"""Two figures agree if their relative difference is below REACH * sqrt(epsilon / scale), clipped
to these limits. Near a smooth maximum, the error of an action grows like that square root."""

REGRETS = 10
"""Payoffs may also differ by this many epsilons, which matters when they are near 0."""


class _Met(NamedTuple):
    equilibrium: Equilibrium
    quantiles: list[Floats]
    """For each player, (numbers, ranks)."""


class Census:
    """Counts the restarts that converge to each equilibrium."""

    def __init__(self, game: Game):
        self.game = game
        self._waiting: dict[int, Claims] = {}
        self._met: list[_Met] = []

    def add(self, restart: int, result: Claims) -> None:
        if result.status == "converged":
            self._waiting[restart] = result
        self._count(leaving=MOST_WAITING)

    def is_new(self, restart: int, result: Claims) -> bool:
        """Count a result at once, and say whether it differs from all before it."""
        before = len(self._met)
        self.add(restart, result)
        return len(self.equilibria()) > before

    def equilibria(self) -> tuple[Equilibrium, ...]:
        """The equilibria, most frequent first. Each is taken from its most accurate restart."""
        self._count(leaving=0)
        return tuple(sorted((met.equilibrium for met in self._met), key=lambda e: -e.restarts))

    def _count(self, leaving: int) -> None:
        while len(self._waiting) > leaving:
            result = self._waiting.pop(min(self._waiting))
            figures = result.payoffs, result.regrets, result.certified, result.strategies
            subgames = result.subgame_epsilon, result.subgame_certified
            new = _Met(Equilibrium(1, *figures, *subgames), self._quantiles(result))
            place = next((k for k, old in enumerate(self._met) if self._same(old, new)), None)
            if place is not None:
                both = self._met[place], new
                met = min(both, key=lambda m: (not m.equilibrium.certified, m.equilibrium.epsilon))
                counted = met.equilibrium._replace(restarts=both[0].equilibrium.restarts + 1)
                self._met[place] = met._replace(equilibrium=counted)
            elif len(self._met) < MOST_EQUILIBRIA:
                self._met.append(new)

    def _quantiles(self, result: Claims) -> list[Floats]:
        found = []
        for space, strategy in zip(self.game.spaces, result.strategies, strict=True):
            count = len(strategy) * len(space)
            chosen = np.linspace(0, count - 1, min(count, MOST_NUMBERS)).round().astype(int)
            pairs = (divmod(int(number), len(space)) for number in chosen)
            found.append(np.array([strategy[s].quantile(RANKS, index) for s, index in pairs]))
        return found

    def _same(self, first: _Met, second: _Met) -> bool:
        epsilon = max(first.equilibrium.epsilon, second.equilibrium.epsilon)
        share = np.clip(
            REACH * math.sqrt(epsilon / (self.game.scale or 1)), LEAST_REACH, MOST_REACH
        )
        payoffs = np.array([first.equilibrium.payoffs, second.equilibrium.payoffs])
        if (np.ptp(payoffs, axis=0) > share * np.abs(payoffs).max() + REGRETS * epsilon).any():
            return False
        for space, one, other in zip(
            self.game.spaces, first.quantiles, second.quantiles, strict=True
        ):
            width = (space.upper - space.lower).max()
            size = np.clip(np.abs([one, other]).max(), LEAST_REACH * width, width)
            if np.abs(one - other).mean(1).max() > share * size:
                return False
        return True
