"""The regret that each player must get below for a solve to converge."""

import math
from collections.abc import Callable

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.game import Game
from mixnash.core.mixture import Profile
from mixnash.core.regret import Assessment
from mixnash.methods.options import DEFAULT_PRECISION, Options


class Targets:
    """One target for each player. ``options`` are as the user gave them, without defaults.

    An epsilon that was asked for is everybody's target. Otherwise a player's target is a share of
    what that player has at stake near the solution. The solution is not known at first, so these
    targets start lax, and are measured again at the iterates that meet the lax ones.
    """

    def __init__(self, game: Game, options: Options):
        self.game = game
        self.are_default = options.epsilon is None and options.iterations is None
        self.exist = self.are_default or options.epsilon is not None
        given = np.full(len(game.players), options.epsilon or 0.0)
        self.each: Floats = DEFAULT_PRECISION * game.scales if self.are_default else given
        self._laxest = self.each
        self._profile: Profile | None = None
        self._epsilon = math.inf
        """The epsilon of the strategies at which the stakes were last measured."""

    @property
    def strictest(self) -> float:
        return float(self.each.min())

    @property
    def ratios(self) -> tuple[float, ...]:
        """Each player's target, as a multiple of the strictest."""
        return tuple((self.each / least).tolist()) if (least := self.strictest) else ()

    def epsilon(self, regrets: tuple[float, ...]) -> float:
        """The largest of the regrets, once each is divided by its player's ratio."""
        return float(np.max(np.divide(regrets, self.ratios or 1.0)))

    def admit(self, regrets: tuple[float, ...]) -> bool:
        """Whether these regrets meet the targets as they stand."""
        return self.exist and bool((regrets <= self.each).all())

    def are_met(self, found: Assessment, profile: Callable[[], Profile]) -> bool:
        """Whether strategies meet the targets.

        Default targets are first measured again at these strategies, if they seem to be met or if
        the gains have halved since the last measurement.
        """
        near = self.are_default and (found.attained <= self._laxest).all()
        if near and (
            self.admit(found.worst_regrets) or self.epsilon(found.attained) < self._epsilon / 2
        ):
            self.move_to(profile())
            self._epsilon = self.epsilon(found.attained)
        return self.admit(found.worst_regrets)

    def move_to(self, profile: Profile) -> None:
        """Measure the default targets at ``profile``."""
        if self.are_default and profile is not self._profile:
            self.each, self._profile = DEFAULT_PRECISION * self.game.at_stake(profile), profile
