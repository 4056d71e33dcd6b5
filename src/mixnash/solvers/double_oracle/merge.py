"""Joining atoms that stand for one action."""

import numpy as np

from mixnash.core.game import Game
from mixnash.core.mixture import Mixture, Profile
from mixnash.core.space import Space


def merged(game: Game, profile: Profile, radius: float) -> Profile | None:
    """Atoms within ``radius``, as a share of each interval, joined at their centre of mass.

    None if no atoms are that close, or if the game cannot play the result.
    """
    joined = tuple(
        tuple(_merged(space, mixture, radius) for mixture in strategy)
        for space, strategy in zip(game.spaces, profile, strict=True)
    )
    return None if atoms(joined) == atoms(profile) or game.fault(joined) else joined


def atoms(profile: Profile) -> int:
    """The number of components in all the mixtures."""
    return sum(len(mixture) for strategy in profile for mixture in strategy)


def _merged(space: Space, mixture: Mixture, radius: float) -> Mixture:
    reach = radius * (space.upper - space.lower)
    left = np.argsort(-mixture.weights, kind="stable")
    weights, centres = [], []
    while len(left):
        near = (np.abs(mixture.points[left] - mixture.points[left[0]]) <= reach).all(1)
        shares, points = mixture.weights[left[near]], mixture.points[left[near]]
        weights.append(shares.sum())
        centres.append(np.clip(shares @ points / shares.sum(), points.min(0), points.max(0)))
        left = left[~near]
    return Mixture.blend([(1, Mixture(weights, centres))])
