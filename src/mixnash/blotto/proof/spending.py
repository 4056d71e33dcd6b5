"""Floors, costs and budgets that hold on average, as changes to the knapsack's table.

* **Floors.** Each gain is cut off at its floor, and the floors are taken out of the budget.
* **Costs.** Let c be the highest cost of a tick. A further battlefield takes whatever is not bid,
  and gains c for each tick. Battlefield q gains c - c_q for each. Then every plan gains its net
  payoff plus c times the budget, and all gains still rise.
* **On average.** A mixture can do no better than the knapsack's LP relaxation, which is the
  Lagrangian bound of knapsack.py. Two plans that differ on one battlefield reach it.
"""

import math
from typing import NamedTuple

import numpy as np

from mixnash.blotto.proof.gain import Gains
from mixnash.blotto.proof.hulls import hull_edges
from mixnash.core.arrays import Floats, Ints


def above_floors(gains: Gains, floors: Ints, caps: Ints, slopes: Floats) -> Gains:
    """The gains of what is bid beyond the floors, each with a line of its own slope added."""
    fields = []
    for q, (floor, cap, more) in enumerate(zip(floors, caps, slopes, strict=True)):
        cost, value, slope = (x[gains.starts[q] : gains.starts[q + 1]] for x in gains[1:])
        knots = np.unique(np.r_[floor, cost[cost > floor], cap if more > 0 else floor])
        piece = cost.searchsorted(knots, side="right") - 1
        heights = value[piece] + slope[piece] * (knots - cost[piece]) + more * (knots - floor)
        fields.append((knots - floor, heights, np.append(slope[piece[:-1]] + more, 0)))
    return Gains.joined(fields)


def with_savings(gains: Gains, capacity: int, price: float) -> Gains:
    """Add the battlefield that takes what is not bid."""
    cost = np.unique([0, capacity])
    slopes = np.append(np.full(len(cost) - 1, price), 0)
    starts = np.append(gains.starts, gains.starts[-1] + len(cost))
    return Gains(
        starts,
        np.r_[gains.cost, cost],
        np.r_[gains.value, price * cost],
        np.r_[gains.slope, slopes],
    )


class BestMix(NamedTuple):
    """The best use of a budget that holds on average."""

    plans: Ints
    """The costs of two plans, (2, battlefields)."""
    chance: float
    """The chance of the second, which is dearer."""
    bound: float


def best_on_average(gains: Gains, capacity: int) -> BestMix:
    """The gains need not rise here. Each is highest at a knot, whatever price is taken off it."""
    edges, _ = hull_edges(gains)
    taken, knots = edges.fitting(capacity), gains.starts[:-1].copy()
    np.maximum.at(knots, edges.fields[:taken], edges.heads[:taken])
    plans, price, chance = np.array([gains.cost[knots]] * 2), 0.0, 0.0
    if taken < len(edges.slopes):
        plans[1, edges.fields[taken]] += edges.lengths[taken]
        price, chance = edges.slopes[taken], (capacity - plans[0].sum()) / edges.lengths[taken]
    surpluses = np.maximum.reduceat(gains.value - price * gains.cost, gains.starts[:-1])
    return BestMix(plans, float(chance), math.fsum([*surpluses, price * capacity]))
