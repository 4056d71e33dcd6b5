"""Dividing the atoms that stand for a density into many small ones.

Where payoffs jump, a rival exploits an atom by outbidding it, so the regret is about the weight of
an atom. A restricted equilibrium has the right mass in each region long before its atoms are small.
Spreading that mass evenly gains as much as thousands of further actions would.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mixnash.core.arrays import Floats
from mixnash.core.game import Game
from mixnash.core.mixture import Mixture, Profile
from mixnash.core.space import Space
from mixnash.methods.double_oracle.merge import atoms

WINDOW = 8
"""Spacing and density are medians over this many atoms. Smaller mixtures are left alone."""

NARROWEST_CELL = 1000
"""A cell counts as at least the spacing over this wide, so that its density is finite."""

WIDEST_CELL = 4
"""A cell reaches at most this many spacings from its atom. A wider gap stays empty."""

POINT_MASS = 3
"""An atom that is this many times heavier than its neighbours suggest, such as a bid of 0, is kept
as an atom."""


def spread(game: Game, profile: Profile, parts: float) -> Profile | None:
    """Divide each atom into about ``parts``. Return None if there is nothing to spread."""
    if parts <= 1 or any(len(space) > 1 or space.integer for space in game.spaces):
        return None
    positions = [np.concatenate([m.points[:, 0] for m in strategy]) for strategy in profile]
    result = []
    for player, (space, strategy) in enumerate(zip(game.spaces, profile, strict=True)):
        rivals = np.unique(np.concatenate(positions[:player] + positions[player + 1 :]))
        result.append(tuple(_spread(space, mixture, rivals, parts) for mixture in strategy))
    finer = tuple(result)
    return None if atoms(finer) == atoms(profile) or game.fault(finer) else finer


def _spread(space: Space, mixture: Mixture, rivals: Floats, parts: float) -> Mixture:
    """Give each atom a cell around it, and spread the atom's weight evenly over that cell."""
    if len(mixture) < WINDOW:
        return mixture
    order, half = np.argsort(mixture.points[:, 0]), WINDOW // 2
    positions, weights = mixture.points[order, 0], mixture.weights[order]
    spacing = _running_median(np.pad(np.diff(positions), half, mode="reflect"))

    # Cells meet at the rival's atom that is nearest to halfway, if there is one between.
    padded = np.concatenate(
        [[positions[0] - 2 * spacing[0]], positions, [positions[-1] + 2 * spacing[-1]]]
    )
    halfway = (padded[:-1] + padded[1:]) / 2
    nearest = rivals[np.abs(halfway[:, None] - rivals).argmin(1)]
    edges = np.where((padded[:-1] < nearest) & (nearest < padded[1:]), nearest, halfway)
    density = weights / np.maximum(np.diff(edges), spacing / NARROWEST_CELL)
    density = _running_median(np.pad(density, (half, half - 1), mode="reflect"))
    # The outer cells are as wide as the density beside them asks.
    edges[[0, -1]] = edges[[1, -2]] + weights[[0, -1]] / density[[0, -1]] * [-1, 1]
    edges = np.clip(edges, space.lower[0], space.upper[0])
    starts = np.maximum(edges[:-1], positions - WIDEST_CELL * spacing)
    widths = np.minimum(edges[1:], positions + WIDEST_CELL * spacing) - starts
    # A true atom keeps what it has beyond the density.
    moving = np.where(weights > POINT_MASS * density * widths, density * widths, weights)

    counts = np.maximum(np.ceil(parts * widths / spacing), 1).astype(np.int64)
    cell = np.repeat(np.arange(len(positions)), counts)
    shares = (np.arange(len(cell)) - (np.cumsum(counts) - counts)[cell] + 0.5) / counts[cell]
    points = np.append(positions, starts[cell] + shares * widths[cell])
    masses = np.append(weights - moving, (moving / counts)[cell])
    return Mixture.blend([(1, Mixture(masses, np.clip(points, space.lower, space.upper)[:, None]))])


def _running_median(values: Floats) -> Floats:
    medians: Floats = np.median(sliding_window_view(values, WINDOW), axis=1)
    return medians
