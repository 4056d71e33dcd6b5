"""The first rows and columns of a security LP, drawn from General Lotto."""

import numpy as np

from mixnash.core.mixture import Mixture
from mixnash.solvers.segment_lp.lotto import Lotto, Pieces
from mixnash.solvers.segment_lp.mesh import Mesh
from mixnash.solvers.segment_lp.plans import Mix, Plans, Terms
from mixnash.solvers.segment_lp.scaled import ScaledDuel

GUIDE_BOXES, FEWEST_BOXES = 400, 8
"""Drawn for each player over all outcomes, and at least in each."""


def guide_boxes(duel: ScaledDuel, guide: Lotto, rng: np.random.Generator) -> list[Mix]:
    """For each player, boxes of one piece on each battlefield, with no regard for the budget."""
    count = max(GUIDE_BOXES // len(duel.chances), FEWEST_BOXES)
    return [Mix.of(tuple(_drawn(own, count, rng) for own in states)) for states in guide.bids]


def _drawn(pieces: Pieces, count: int, rng: np.random.Generator) -> Mixture:
    masses, lows, highs = pieces
    fields = np.arange(masses.shape[1])
    ranks = rng.permuted(np.tile(np.arange(count) + 0.5, (len(fields), 1)), axis=1) / count
    below = (masses.cumsum(0) / masses.sum(0)).T
    picks = np.array(list(map(np.searchsorted, below, ranks))).T
    return Mixture(np.full(count, 1 / count), lows[picks, fields], highs[picks, fields])


def first_mixes(
    duel: ScaledDuel,
    boxes: list[Mix],
    player: int,
    meshes: list[Mesh],
    sweep: bool,
    rng: np.random.Generator,
) -> tuple[Mix, Mix]:
    """The player's boxes, cut to the meshes, and corners of the rival's boxes."""
    (own, weights), (rival, duals) = boxes[player], boxes[1 - player]
    tops = [mesh.nodes[-1] for mesh in meshes]
    lows, highs = (np.minimum(ends, tops) for ends in (own.lows, own.highs))
    single = (not sweep) | (highs - lows < meshes[0].near)
    for q, mesh in enumerate(meshes):
        atoms = mesh.atoms[np.searchsorted(mesh.atoms, highs[:, q], side="right") - 1]
        lows[:, q], highs[:, q] = np.where(single[:, q], atoms, [lows[:, q], highs[:, q]])
    corners = np.where(rng.random(rival.lows.shape) < 0.5, rival.lows, rival.highs)
    corners = np.ceil(corners) if duel.integer else corners
    bids = np.clip(corners + duel.margins[1 - player], 0, duel.caps[1 - player])
    duals = duals * Terms.of(duel, player).chances[rival.states]
    return Mix(Plans(own.states, lows, highs), weights), Mix(Plans(rival.states, bids, bids), duals)
