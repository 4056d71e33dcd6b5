"""Spreading atoms that stand for a density.

Where payoffs jump, an atom is exploited by outbidding it, so regret is about the size of an atom.
A restricted equilibrium has the right mass between each two of the rivals' atoms long before its
own are small. Dividing that mass evenly over the gap gains what would take thousands of actions.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mixnash.core.arrays import Floats
from mixnash.core.game import Game
from mixnash.core.mixture import Mixture, Profile
from mixnash.core.space import Space
from mixnash.solvers.double_oracle.merge import atoms

FEWEST = 8
"""Fewer atoms than this are not taken for a density."""


def spread(game: Game, profile: Profile, parts: float) -> Profile | None:
    """Each atom on a line cut into about ``parts``. None if there is nothing to spread."""
    if parts <= 1 or any(len(space) > 1 or space.integer for space in game.spaces):
        return None
    places = [np.concatenate([m.points[:, 0] for m in strategy]) for strategy in profile]
    result = []
    for player, (space, strategy) in enumerate(zip(game.spaces, profile, strict=True)):
        rivals = np.unique(np.concatenate(places[:player] + places[player + 1 :]))
        result.append(tuple(_spread(space, mixture, rivals, parts) for mixture in strategy))
    finer = tuple(result)
    return None if atoms(finer) == atoms(profile) or game.fault(finer) else finer


def _spread(space: Space, mixture: Mixture, rivals: Floats, parts: float) -> Mixture:
    if len(mixture) < FEWEST:
        return mixture
    order = np.argsort(mixture.points[:, 0])
    places, weights = mixture.points[order, 0], mixture.weights[order]
    usual = _typical(np.pad(np.diff(places), 4, mode="reflect"))

    # Cells meet at the rival's atom that is nearest to halfway, if there is one between.
    fence = np.concatenate([[places[0] - 2 * usual[0]], places, [places[-1] + 2 * usual[-1]]])
    halfway = (fence[:-1] + fence[1:]) / 2
    nearest = rivals[np.abs(halfway[:, None] - rivals).argmin(1)]
    edges = np.where((fence[:-1] < nearest) & (nearest < fence[1:]), nearest, halfway)
    density = _typical(
        np.pad(weights / np.maximum(np.diff(edges), usual / 1000), (4, 3), mode="reflect")
    )
    # The outer cells are as wide as the density beside them asks, and none reaches far into a hole.
    edges[[0, -1]] = edges[[1, -2]] + weights[[0, -1]] / density[[0, -1]] * [-1, 1]
    edges = np.clip(edges, space.lower[0], space.upper[0])
    starts = np.maximum(edges[:-1], places - 4 * usual)
    widths = np.minimum(edges[1:], places + 4 * usual) - starts
    # What far exceeds the density is a true atom, such as a bid of nothing, and stays.
    moving = np.where(weights > 3 * density * widths, density * widths, weights)

    counts = np.maximum(np.ceil(parts * widths / usual), 1).astype(np.int64)
    cell = np.repeat(np.arange(len(places)), counts)
    shares = (np.arange(len(cell)) - (np.cumsum(counts) - counts)[cell] + 0.5) / counts[cell]
    points = np.append(places, starts[cell] + shares * widths[cell])
    masses = np.append(weights - moving, (moving / counts)[cell])
    return Mixture.blend([(1, Mixture(masses, np.clip(points, space.lower, space.upper)[:, None]))])


def _typical(values: Floats) -> Floats:
    """The median of each eight in a row."""
    medians: Floats = np.median(sliding_window_view(values, 8), axis=1)
    return medians
