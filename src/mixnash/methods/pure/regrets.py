"""The regrets of many pure profiles at once, in a game without types.

A profile is one row of all the players' actions. The deviations that are tried are a fixed menu,
ever smaller steps from the player's action, and the actions at and just beside each rival's.
"""

from itertools import pairwise

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.mixture import Mixture, Profile
from mixnash.evaluate.search.climb import HAIR
from mixnash.evaluate.search.geometry import directions, project, widths
from mixnash.games.pointwise import PointwiseGame

LADDER = 0.2 ** np.arange(2, 15)
"""The steps, as shares of an interval. At a smooth peak one of them gets half of the full gain."""


class PureRegrets:
    def __init__(self, game: PointwiseGame, menus: list[Floats], rng: np.random.Generator):
        self.game, self._menus = game, list(menus)
        edges = np.cumsum([0, *map(len, game.spaces)]).tolist()
        self.blocks = [slice(*ends) for ends in pairwise(edges)]
        self._ladders = [
            np.multiply.outer(np.append(0, LADDER), directions(s, rng)).reshape(-1, len(s))
            for s in game.spaces
        ]
        self.hairs = np.hstack([HAIR * widths(space) + space.integer for space in game.spaces])

    def __call__(self, rows: Floats) -> Floats:
        """The sum of the players' regrets in each profile."""
        actions, total = [rows[:, block] for block in self.blocks], np.zeros(len(rows))
        for player in range(len(actions)):
            payoffs = self.game.points.against_pure(player, self._deviations(player, rows), actions)
            total += payoffs.max(1) - payoffs[:, 0]
        return total

    def learn(self, player: int, action: Floats) -> None:
        """Add a deviation that was missed."""
        self._menus[player] = np.vstack([self._menus[player], action])

    def playable(self, rows: Floats) -> Floats:
        pairs = zip(self.game.spaces, self.blocks, strict=True)
        return np.hstack([project(space, rows[:, block]) for space, block in pairs])

    def profile(self, row: Floats) -> Profile:
        return tuple((Mixture.pure(row[block]),) for block in self.blocks)

    def _deviations(self, player: int, rows: Floats) -> Floats:
        """The actions to try, (profiles, deviations, d). The first is the player's current
        action."""
        space, block, menu = self.game.spaces[player], self.blocks[player], self._menus[player]
        parts = [rows[:, None, block] + self._ladders[player], np.tile(menu, (len(rows), 1, 1))]
        beside = np.multiply.outer([-1, 0, 1], self.hairs[block])
        for table, other in enumerate(self.blocks):
            comparable = len(self.game.spaces[table]) == len(space)
            if comparable and self.game.model.roster.members(table, player):
                parts.append(rows[:, None, other] + beside)
        return project(space, np.concatenate(parts, axis=1))
