"""What each of the rival's bids gains against the masses on one battlefield's mesh."""

from typing import NamedTuple

import numpy as np

from mixnash.blotto.methods.segment_lp.mesh import Mesh
from mixnash.blotto.methods.segment_lp.scaled import ScaledDuel
from mixnash.blotto.proof.allocation import NUDGE
from mixnash.core.arrays import Floats


class GainCurve(NamedTuple):
    """The expected number of edges that a bid passes, as a piecewise linear function.

    An edge is a threshold against the other's bid: passing one draws the battlefield, and passing
    both wins it. The knots are ``bids``. The curve may jump at a knot, and has the given value and
    slope from there on.
    """

    bids: Floats
    values: Floats
    slopes: Floats

    def at(self, bids: Floats) -> Floats:
        knot = np.searchsorted(self.bids, bids, side="right") - 1
        return self.values[knot] + self.slopes[knot] * (bids - self.bids[knot])

    def means(self, mesh: Mesh) -> Floats:
        """The curve's mean over each bin of the bidder's own mesh."""
        edges = np.union1d(self.bids, mesh.nodes)
        areas = np.append(0, np.cumsum(np.diff(edges) * self.at((edges[1:] + edges[:-1]) / 2)))
        means = self.at(mesh.bottoms)
        means[mesh.cell_bins] = np.diff(areas[edges.searchsorted(mesh.nodes)]) / np.diff(mesh.nodes)
        return means


def edges_passed(duel: ScaledDuel, rival: int, q: int, mesh: Mesh, masses: Floats) -> GainCurve:
    """Return what the rival wins on battlefield ``q`` against ``masses``, as a curve in the bid."""
    cap, edges = duel.caps[rival, q], [(shifts[q], strict) for shifts, strict in duel.edges[rival]]
    nudge = None if duel.integer else NUDGE * duel.budgets[rival]
    needs = [_least_passing(mesh.atoms + shift, strict, cap, nudge) for shift, strict in edges]
    ends = np.append(0, np.column_stack([mesh.bottoms, mesh.tops])[mesh.cell_bins])
    bends = [] if duel.integer else [np.minimum(ends + shift, cap) for shift, _ in edges]
    bids = np.unique(np.maximum(np.concatenate([[0], *needs, *bends]), 0))
    bids = bids[bids <= cap]
    stairs = np.append(0, masses[mesh.atom_bins].cumsum())
    swept = np.repeat(np.append(0, masses[mesh.cell_bins].cumsum()), 2)[:-1]
    steps = sum(stairs[np.searchsorted(need, bids, side="right")] for need in needs)
    ramps = sum(np.interp(bids, ends + shift, swept) for shift, _ in edges)
    return GainCurve(bids, np.add(steps, ramps), np.append(np.diff(ramps) / np.diff(bids), 0))


def _least_passing(thresholds: Floats, strict: bool, cap: float, nudge: float | None) -> Floats:
    """The least bid that passes each threshold. Without a ``nudge``, bids are whole numbers."""
    if nudge is None:
        return np.floor(thresholds) + 1 if strict else np.ceil(thresholds)
    if not strict:
        return thresholds
    nudged = np.minimum(thresholds + nudge, cap)
    return np.where(thresholds < 0, 0, np.where(thresholds < cap, nudged, np.inf))
