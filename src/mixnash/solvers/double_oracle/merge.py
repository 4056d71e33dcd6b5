"""Fewer atoms for the same strategy."""

import numpy as np

from mixnash.core.arrays import Floats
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


def thin(weights: Floats, effects: Floats, tolerance: float) -> Floats:
    """Weights with the same ``effects @ weights``, on as many atoms as the effects have rank.

    This is Caratheodory's construction. It is left undone unless it saves half of the atoms.
    """
    played = np.flatnonzero(weights > tolerance / len(weights) / 10)
    if not 4 < len(played) <= 200:
        return weights
    _, sizes, basis = np.linalg.svd(np.linalg.qr(effects[:, played], mode="r"))
    free = basis[int((sizes > tolerance / 10).sum()) :]
    if 2 * len(free) < len(played):
        return weights
    kept = weights[played]
    while len(free):
        move, free = free[0], free[1:]
        reach = np.divide(kept, move, out=np.full(len(kept), np.inf), where=move > 1e-9)
        if np.isfinite(reach[gone := reach.argmin()]):
            kept = np.maximum(kept - reach[gone] * move, 0)
            free = free - np.outer(free[:, gone] / move[gone], move)
            free /= np.linalg.norm(free, axis=1, keepdims=True)
            kept[gone] = free[:, gone] = 0
    thinned = weights.copy()
    thinned[played] = kept
    return thinned if np.abs(effects @ (thinned - weights)).max() <= tolerance else weights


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
