"""The payoffs of a finite game with groups, which no table holds.

A member's payoff is no linear function of the group's weights, as all the others play them too.
So the game itself is asked, and the derivatives are forward differences.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from mixnash.core.arrays import Floats, Ints
from mixnash.core.mixture import Mixture
from mixnash.games.pointwise import PointwiseGame

WEIGHT_STEP = 1e-7
"""The step of the differences. Among 1,000 members it gives four digits, which is enough."""

UNPLAYED = 1e-14
"""A weight below this changes no payoff by more than rounding, and would add many lineups."""


class Symmetric:
    """Each action's payoff as a function of all the weights, with ``Multilinear``'s interface."""

    def __init__(self, game: PointwiseGame, actions: Sequence[Floats], states: Sequence[Ints]):
        self.game = game
        edges = np.cumsum([0, *map(len, actions)])
        self.blocks = [slice(*ends) for ends in pairwise(edges)]
        self._agents = [
            [(edge + np.flatnonzero(where == s), own[where == s]) for s in range(where.max() + 1)]
            for edge, own, where in zip(edges, actions, states, strict=False)
        ]
        """For each table and state, the places in the row and the actions."""
        self.unit = 1.0
        """Payoffs are given in this unit: their range where each action in turn is played most."""
        corners = np.eye(edges[-1]) + 1 / edges[-1] ** 2
        self.unit = float(np.ptp([self.payoffs(corner) for corner in corners])) or 1.0

    def payoffs(self, weights: Floats) -> Floats:
        """Return each action's payoff times the chance of its state, less that state's mean."""
        game, payoffs = self.game, np.empty(len(weights))
        profile = tuple(
            tuple(_mixture(weights[places], actions) for places, actions in own)
            for own in self._agents
        )
        for player, own in enumerate(self._agents):
            for state, (places, actions) in enumerate(own):
                earned = game.earnings(player, state, profile, actions)
                payoffs[places] = game.states[player][state] * (earned - earned.mean())
        return payoffs / self.unit

    def derivatives(self, weights: Floats) -> tuple[Floats, Floats]:
        """Each action's payoff, and its derivative by each weight that is played."""
        payoffs, derivatives = self.payoffs(weights), np.zeros((len(weights), len(weights)))
        for action in np.flatnonzero(weights > UNPLAYED):
            more = weights + WEIGHT_STEP * (np.arange(len(weights)) == action)
            derivatives[:, action] = (self.payoffs(more) - payoffs) / WEIGHT_STEP
        return payoffs, derivatives


def _mixture(weights: Floats, actions: Floats) -> Mixture:
    played = weights > UNPLAYED * weights.max()
    return Mixture(weights[played], actions[played])
