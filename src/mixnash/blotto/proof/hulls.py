"""Concave hulls of gains, and their merger into one gain that bounds several battlefields.

A gain is nowhere above its hull. The best use of any amount on concave gains takes their edges by
falling slope. So those edges, laid end to end, bound what the battlefields gain from that amount.
Near an equilibrium most gains are almost concave, and then this bound is close.
"""

from typing import NamedTuple

import numpy as np

from mixnash.blotto.proof.gain import Gains
from mixnash.core.arrays import Bools, Floats, Ints
from mixnash.core.jit import kernel


class Edges(NamedTuple):
    """The rising edges of the battlefields' concave hulls, the steepest first."""

    fields: Ints
    heads: Ints
    """The knot at which each edge ends."""
    lengths: Ints
    slopes: Floats

    def of(self, fields: Ints) -> "Edges":
        """Return only the edges that belong to these battlefields."""
        own = np.isin(self.fields, fields)
        return Edges(self.fields[own], self.heads[own], self.lengths[own], self.slopes[own])

    def fitting(self, capacity: int) -> int:
        """Return how many edges, taken in order, fit within ``capacity``."""
        # The sums could overflow only after they have passed the capacity.
        return int(np.append(np.cumsum(self.lengths) > capacity, True).argmax())

    def joined(self, base: float, capacity: int) -> tuple[Ints, Floats, Floats]:
        """Return the edges as one gain from ``base``: the cost, value and slope of its knots."""
        count = self.fitting(capacity)
        lengths, slopes = self.lengths[:count], self.slopes[: count + 1]
        if count < len(self.lengths) and (rest := capacity - int(lengths.sum())):
            lengths = np.append(lengths, rest)
        slopes = slopes[: len(lengths)]
        values = np.cumsum(np.append(base, slopes * lengths))
        return np.append(0, np.cumsum(lengths)), values, np.append(slopes, 0)


def hull_edges(gains: Gains) -> tuple[Edges, Floats]:
    """Return the edges of each gain's concave hull, and how far a knot can lie below it."""
    starts, cost, value, _ = gains
    on_hull, dents = np.zeros(len(cost), np.bool_), np.zeros(len(starts) - 1)
    concave_hulls(starts, cost, value, on_hull, dents, np.empty(len(cost), np.int64))
    hull = np.flatnonzero(on_hull)
    within_field = cost[hull[1:]] > 0  # a cost of 0 begins the next battlefield
    tails, heads = hull[:-1][within_field], hull[1:][within_field]
    lengths = cost[heads] - cost[tails]
    slopes = (value[heads] - value[tails]) / lengths
    order = np.argsort(-slopes, kind="stable")
    fields = np.searchsorted(starts, heads[order], side="right") - 1
    return Edges(fields, heads[order], lengths[order], slopes[order]), dents


@kernel
def concave_hulls(
    starts: Ints, cost: Ints, value: Floats, on_hull: Bools, dents: Floats, stack: Ints
) -> None:
    """Mark the knots on the rising part of each concave hull. Also note each largest gap."""
    for q in range(len(starts) - 1):
        top = -1
        for k in range(starts[q], starts[q + 1]):
            if top >= 0 and value[k] <= value[stack[top]]:
                continue
            while top > 0:
                a, b = stack[top - 1], stack[top]
                before = (value[b] - value[a]) / (cost[b] - cost[a])
                if before > (value[k] - value[b]) / (cost[k] - cost[b]):
                    break
                top -= 1
            top += 1
            stack[top] = k
        on_hull[stack[0]] = True
        for index in range(top):
            a, b = stack[index], stack[index + 1]
            on_hull[b], slope = True, (value[b] - value[a]) / (cost[b] - cost[a])
            for k in range(a, b):
                dents[q] = max(dents[q], value[a] + slope * (cost[k] - cost[a]) - value[k])
