"""Ranks: how a mixture is shared out among the values of a continuous type.

A rank is the type's CDF value, so ranks are uniform on [0, 1]. A component draws a rank evenly
from its pair, and plays the point that far along its segment. Where several components cover a
rank, each is chosen in proportion to its weight per rank. That makes ranks exactly uniform, as
dividing weights by their sum makes that sum exactly 1.
"""

from typing import NamedTuple, Self

import numpy as np

from mixnash.core.arrays import Floats, Ints

ROUNDING = 1e-9
"""The ranks may be this far from uniform, just as the sum of the weights may be this far from 1."""

MOST_PIECES = 200_000
"""Overlapping components may be cut into at most this many pieces, or integrating takes minutes."""


class RankPieces(NamedTuple):
    """Components, cut at each other's ends so that any two ranges of ranks are equal or disjoint.

    A sliver that rounding has left uncovered goes to the nearest component, at its nearest end.
    """

    component: Ints
    low: Floats
    high: Floats

    @classmethod
    def of(cls, weights: Floats, ranks: Floats) -> Self:
        live, marks, first, last = _marks(weights, ranks)
        counts = last - first
        step = np.arange(counts.sum()) + (last - counts.cumsum()).repeat(counts)
        bare = np.setdiff1d(np.arange(len(marks) - 1), step)
        nearest = [np.maximum(first - k, k + 1 - last).argmin() for k in bare]
        component, step = np.append(live.repeat(counts), live[nearest]), np.append(step, bare)
        order = np.argsort(step, kind="stable")
        return cls(component[order], marks[step[order]], marks[step[order] + 1])

    def chances(self, weights: Floats, ranks: Floats) -> Floats:
        """The probability of each piece, given a rank within it."""
        densities = weights[self.component] / np.ptp(ranks[self.component], axis=1)
        step = np.unique(self.low, return_inverse=True)[1]
        return np.asarray(densities / np.bincount(step, densities)[step])


def rank_fault(weights: Floats, ranks: Floats) -> str | None:
    """Say why the components do not cover the ranks from 0 to 1 evenly; None if they do."""
    if (outside := (np.abs(ranks - 0.5) > 0.5 + ROUNDING).any(1)).any():
        return f"ranks {outside.argmax() + 1} leave [0, 1]"
    widths = np.ptp(ranks.clip(0, 1), axis=1)
    if (heavy := weights > widths + ROUNDING).any():
        return f"weight {heavy.argmax() + 1} is more than its ranks hold"
    if (narrow := (widths > 0) & (widths < 1e-200)).any():
        return f"ranks {narrow.argmax() + 1} are closer than 1e-200; leave the component out"
    live, _, first, last = _marks(weights, ranks)
    if not len(live) or (last - first).sum() > MOST_PIECES:
        return "the ranks overlap too often; give fewer components"
    component, low, high = RankPieces.of(weights, ranks)
    inside = (ranks[component].min(1) <= low) & (high <= ranks[component].max(1))
    below = np.cumsum(weights[component] * inside * (high - low) / widths[component])
    errors = np.abs(below - high) * np.append(high[:-1] < high[1:], True)
    if errors[k := errors.argmax()] > 2 * ROUNDING:
        return f"the ranks must be uniform, but those up to {high[k]:.10g} weigh {below[k]:.10g}"
    return None


def _marks(weights: Floats, ranks: Floats) -> tuple[Ints, Floats, Ints, Ints]:
    """Return the played components, their sorted end ranks, and each one's indices in those."""
    ends = np.sort(ranks.clip(0, 1), axis=1)
    live = np.flatnonzero((weights > 0) & (ends[:, 0] < ends[:, 1]))
    marks = np.union1d(ends[live], [0, 1])
    first, last = np.searchsorted(marks, ends[live].T)
    return live, marks, first, last
