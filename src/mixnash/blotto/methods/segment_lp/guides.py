"""The first rows and columns of a security LP, from General Lotto or from strategies at hand."""

import numpy as np

from mixnash.blotto.methods.segment_lp.lotto import Lotto, Pieces
from mixnash.blotto.methods.segment_lp.mesh import Mesh
from mixnash.blotto.methods.segment_lp.plans import Mix, Plans
from mixnash.blotto.methods.segment_lp.scaled import ScaledDuel
from mixnash.blotto.search.rounding import SNAP
from mixnash.core.mixture import Mixture, Strategy

GUIDE_BOXES, FEWEST_BOXES = 400, 8
"""How many boxes are drawn for each player over all outcomes, and at least for each outcome."""

SAMPLED_ROWS = 2000
"""How many of the rival's plays become first rows, over all outcomes. With fewer, the first LPs
miss most of what the rival plays."""


def guide_boxes(duel: ScaledDuel, guide: Lotto, rng: np.random.Generator) -> list[Mix]:
    """Random boxes with the distributions of General Lotto. They need not keep the budget."""
    count = max(GUIDE_BOXES // max(map(len, duel.chances)), FEWEST_BOXES)
    return [Mix.of(tuple(_drawn(own, count, rng) for own in states)) for states in guide.bids]


def _drawn(pieces: Pieces, count: int, rng: np.random.Generator) -> Mixture:
    masses, lows, highs = pieces
    fields = np.arange(masses.shape[1])
    ranks = rng.permuted(np.tile(np.arange(count) + 0.5, (len(fields), 1)), axis=1) / count
    below = (masses.cumsum(0) / masses.sum(0)).T
    picks = np.array(list(map(np.searchsorted, below, ranks))).T
    return Mixture(np.full(count, 1 / count), lows[picks, fields], highs[picks, fields])


def first_columns(boxes: Mix, meshes: list[Mesh], sweep: bool) -> Mix:
    """Fit the boxes to the meshes, so that they can be the first columns of the LP."""
    own, weights = boxes
    tops = [mesh.nodes[-1] for mesh in meshes]
    lows, highs = (np.minimum(ends, tops) for ends in (own.lows, own.highs))
    single = (not sweep) | (highs - lows < meshes[0].near)
    for q, mesh in enumerate(meshes):
        atoms = mesh.atoms[np.searchsorted(mesh.atoms, highs[:, q] * (1 + SNAP), side="right") - 1]
        lows[:, q], highs[:, q] = np.where(single[:, q], atoms, [lows[:, q], highs[:, q]])
    return Mix(Plans(own.states, lows, highs), weights)


def corner_rows(duel: ScaledDuel, player: int, boxes: Mix, rng: np.random.Generator) -> Mix:
    """First deviations from ``player``'s rival: random corners of boxes, which may overspend."""
    rival, weights = boxes
    corners = np.where(rng.random(rival.lows.shape) < 0.5, rival.lows, rival.highs)
    corners = np.ceil(corners) if duel.integer else corners
    bids = np.clip(corners + duel.margins[1 - player], 0, duel.caps[1 - player])
    chances = duel.chances[1 - player][rival.states]
    return Mix(Plans(rival.states, bids, bids), weights * chances)


def sampled_rows(duel: ScaledDuel, player: int, rival: Strategy, rng: np.random.Generator) -> Mix:
    """First deviations against ``player``: random plays of the rival's strategy."""
    count = max(SAMPLED_ROWS // len(rival), FEWEST_BOXES)
    bids = duel.deviations(1 - player, np.vstack([own.sample(count, rng) for own in rival]))
    states = np.repeat(np.arange(len(rival)), count)
    return Mix(Plans(states, bids, bids), duel.chances[1 - player][states] / count)
