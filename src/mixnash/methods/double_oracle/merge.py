"""Fewer atoms for the same strategy."""

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.game import Game
from mixnash.core.mixture import Mixture, Profile
from mixnash.core.space import Space

FEWEST_REDUCED, MOST_REDUCED = 5, 200
"""A support is reduced only if its size is between these. A smaller one gains nothing, and the work
grows with the cube of the size."""

ERROR_MARGIN = 10
"""Weights and singular values count as 0 if they are this many times below the tolerance."""

LEAST_PIVOT = 1e-9
"""A smaller entry of a unit null vector may be rounding, and is not divided by."""


def merged(game: Game, profile: Profile, radius: float) -> Profile | None:
    """Join atoms that lie within ``radius`` of each other at their centre of mass.

    None if no atoms are that close, or if the game cannot play the result.
    """
    joined = tuple(
        tuple(_merged(space, mixture, radius) for mixture in strategy)
        for space, strategy in zip(game.spaces, profile, strict=True)
    )
    return None if atoms(joined) == atoms(profile) or game.fault(joined) else joined


def reduce_support(weights: Floats, moments: Floats, tolerance: float) -> Floats:
    """Weights with the same ``moments @ weights``, on as many atoms as the moments have rank.

    This is the construction in Caratheodory's theorem: move along a null vector of the moments
    until a weight reaches 0, eliminate that atom from the other null vectors, and repeat. It is
    left undone unless it saves half of the atoms.
    """
    support = np.flatnonzero(weights > tolerance / len(weights) / ERROR_MARGIN)
    if not FEWEST_REDUCED <= len(support) <= MOST_REDUCED:
        return weights
    _, singular_values, basis = np.linalg.svd(np.linalg.qr(moments[:, support], mode="r"))
    null = basis[int((singular_values > tolerance / ERROR_MARGIN).sum()) :]
    if 2 * len(null) < len(support):
        return weights
    kept = weights[support]
    while len(null):
        vector, null = null[0], null[1:]
        ratios = np.divide(kept, vector, out=np.full(len(kept), np.inf), where=vector > LEAST_PIVOT)
        if np.isfinite(ratios[leaving := ratios.argmin()]):
            kept = np.maximum(kept - ratios[leaving] * vector, 0)
            null = null - np.outer(null[:, leaving] / vector[leaving], vector)
            null /= np.linalg.norm(null, axis=1, keepdims=True)
            kept[leaving] = null[:, leaving] = 0
    reduced = weights.copy()
    reduced[support] = kept
    return reduced if np.abs(moments @ (reduced - weights)).max() <= tolerance else weights


def atoms(profile: Profile) -> int:
    """The number of components in all the mixtures."""
    return sum(len(mixture) for strategy in profile for mixture in strategy)


def _merged(space: Space, mixture: Mixture, radius: float) -> Mixture:
    """Repeatedly join the heaviest remaining atom with those near it."""
    distances = radius * (space.upper - space.lower)
    left = np.argsort(-mixture.weights, kind="stable")
    weights, centres = [], []
    while len(left):
        near = (np.abs(mixture.points[left] - mixture.points[left[0]]) <= distances).all(1)
        shares, points = mixture.weights[left[near]], mixture.points[left[near]]
        weights.append(shares.sum())
        centres.append(np.clip(shares @ points / shares.sum(), points.min(0), points.max(0)))
        left = left[~near]
    return Mixture.blend([(1, Mixture(weights, centres))])
