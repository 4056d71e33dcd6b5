"""Payoffs as means over random draws, where there is no time to integrate over the types."""

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.mixture import Profile
from mixnash.games.pointwise.game import PointwiseGame

DRAWS = 10_000
"""They give a payoff to about a hundredth of its spread, in milliseconds."""


def sampled_payoffs(game: PointwiseGame, profile: Profile) -> Floats:
    """In each draw, a group's other members play alike."""
    rng, columns = np.random.default_rng(0), []
    for player in [*range(len(profile))] * (2 if game.roster.groups else 1):
        states = rng.choice(len(profile[player]), DRAWS, p=game.states[player])
        ranks, types = rng.random(DRAWS), game.types[player][states]
        actions = np.empty((DRAWS, len(game.spaces[player])))
        for state in np.unique(states):
            own, mixture = states == state, profile[player][state]
            ranked = mixture.ranks is not None
            actions[own] = (
                mixture.sample_at(ranks[own], rng) if ranked else mixture.sample(own.sum(), rng)
            )
        if prior := game.priors[player]:
            types[:, prior.index] = prior.quantile(ranks)
        columns += [*actions.T, *types.T]
    return np.array([np.mean(game.gained(i, columns)) for i in range(len(profile))])
