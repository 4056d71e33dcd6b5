"""What each of the rival's bids gains against the masses on one battlefield's mesh."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from mixnash.blotto.methods.segment_lp.mesh import Mesh
from mixnash.blotto.methods.segment_lp.scaled import ScaledDuel, matching
from mixnash.blotto.proof.allocation import NUDGE
from mixnash.core.arrays import Floats, Ints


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

    @classmethod
    def net(cls, layers: Sequence[Self], factors: Floats, cost: float) -> Self:
        """The gain in each state less the cost, from curves with the same knots.

        ``factors`` is (states, layers), and the values and slopes get a row for each state.
        """
        (bids, *_), values, slopes = zip(*layers, strict=True)
        return cls(bids, factors @ values - cost * bids, factors @ slopes - cost)

    def in_states(self, states: Ints, bids: Floats) -> Floats:
        """As ``at``, for a curve from ``net``."""
        knot = np.searchsorted(self.bids, bids, side="right") - 1
        return self.values[states, knot] + self.slopes[states, knot] * (bids - self.bids[knot])

    def means(self, mesh: Mesh) -> Floats:
        """The curve's mean over each bin of the bidder's own mesh."""
        edges = np.union1d(self.bids, mesh.nodes)
        areas = np.append(0, np.cumsum(np.diff(edges) * self.at((edges[1:] + edges[:-1]) / 2)))
        means = self.at(mesh.bottoms)
        means[mesh.cell_bins] = np.diff(areas[edges.searchsorted(mesh.nodes)]) / np.diff(mesh.nodes)
        return means


class Challenger(NamedTuple):
    """One who bids against a mesh's masses on one battlefield."""

    cap: float
    ratio: float
    """What they must bid to match a unit."""
    edges: list[tuple[float, bool]]
    nudge: float | None
    """By how much they outbid an atom, or None in whole numbers."""

    @classmethod
    def of(cls, duel: ScaledDuel, rival: int, q: int) -> Self:
        edges = [(shifts[q], strict) for shifts, strict in duel.edges[rival]]
        nudge = None if duel.integer else NUDGE * (duel.budgets[rival] or 1)
        return cls(duel.caps[rival, q], duel.ratios[rival, q], edges, nudge)

    def curve(self, mesh: Mesh, masses: Floats) -> GainCurve:
        """Return the edges that are passed against ``masses``, as a curve in the bid."""
        cap, ratio, edges, nudge = self
        needs = [
            _least_passing(matching(mesh.atoms, ratio, shift), strict, cap, nudge)
            for shift, strict in edges
        ]
        ends = ratio * np.append(0, np.column_stack([mesh.bottoms, mesh.tops])[mesh.cell_bins])
        bends = [] if nudge is None else [np.minimum(ends + shift, cap) for shift, _ in edges]
        bids = np.unique(np.maximum(np.concatenate([[0], *needs, *bends]), 0))
        bids = bids[bids <= cap]
        stairs = np.append(0, masses[mesh.atom_bins].cumsum())
        swept = np.repeat(np.append(0, masses[mesh.cell_bins].cumsum()), 2)[:-1]
        steps = sum(stairs[np.searchsorted(need, bids, side="right")] for need in needs)
        ramps = sum(np.interp(bids, ends + shift, swept) for shift, _ in edges)
        return GainCurve(bids, np.add(steps, ramps), np.append(np.diff(ramps) / np.diff(bids), 0))

    def takings(self, mesh: Mesh, bids: Floats) -> tuple[Ints, Floats]:
        """The bins whose cumulative masses each bid takes, and which shares. A column is a bid."""
        places, shares = [], []
        for shift, strict in self.edges:
            low, high = matching(np.array([mesh.bottoms, mesh.tops]), self.ratio, shift)
            passed = np.searchsorted(high, bids, side="left" if strict else "right")
            cut = np.minimum(passed, mesh.size - 1)
            width = (high - low)[cut]
            part = np.divide(bids - low[cut], width, out=np.zeros(len(cut)), where=width > 0)
            part = np.where(passed > cut, 1.0, np.clip(part, 0, 1))
            places += [cut, np.maximum(cut - 1, 0)]
            shares += [part, (1 - part) * (cut > 0)]
        return np.array(places), np.array(shares)


def _least_passing(thresholds: Floats, strict: bool, cap: float, nudge: float | None) -> Floats:
    """The least bid that passes each threshold. Without a ``nudge``, bids are whole numbers."""
    if nudge is None:
        return np.floor(thresholds) + 1 if strict else np.ceil(thresholds)
    if not strict:
        return thresholds
    nudged = np.minimum(thresholds + nudge, cap)
    return np.where(thresholds < 0, 0, np.where(thresholds < cap, nudged, np.inf))
