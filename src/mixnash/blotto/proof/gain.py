"""What each bid gains against given marginals, as a table for the knapsack.

A step may be open: it takes any bid above its threshold, but not the threshold itself. Thresholds
are multiples of the stride (ticks.py), and an open step costs one tick more. The stride exceeds
the number of battlefields, so those single ticks matter only where the thresholds use up the whole
budget. Round each bid of a real plan down to a multiple of the stride, and add a tick where that
changed it: the result fits the budget, and takes the same steps. Ramps are read a stride further
on, so it gains no less there either. The best plan in ticks therefore bounds all real plans.

A table ends at the battlefield's cap, so an open step at the cap is out of reach. A plan that
spends less than the budget can be filled up within the caps, and loses nothing by it.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from mixnash.blotto.proof.marginal import Edge, Marginals
from mixnash.core.arrays import Floats, Ints
from mixnash.core.jit import kernel


class Gains(NamedTuple):
    """What a bid wins on each battlefield, as a rising function through knots that start at 0."""

    starts: Ints
    """Battlefield ``q`` has the knots from ``starts[q]`` to ``starts[q + 1]``."""
    cost: Ints
    value: Floats
    slope: Floats
    """The gain for each further tick, up to the next knot."""

    @classmethod
    def joined(cls, fields: Sequence[tuple[Ints, Floats, Floats]]) -> Self:
        """Join the costs, values and slopes of several battlefields into one table."""
        starts = np.cumsum([0] + [len(field[0]) for field in fields])
        return cls(starts, *map(np.concatenate, zip(*fields, strict=True)))


class Bidding(NamedTuple):
    """Which bids a table of gains covers, and how it rounds them."""

    caps: Ints
    """The highest bid on each battlefield."""
    increment: int
    """Every knot is rounded up to a multiple of this. It is 1 in a bound on real plans."""
    lookahead: int
    """Ramps are read this many ticks ahead. It is the stride in a bound on real plans."""


def gains(rival: Marginals, worth: Floats, edges: tuple[Edge, Edge], bidding: Bidding) -> Gains:
    """Tabulate ``worth`` times the expected number of edges passed (0 loses, 1 draws, 2 wins)."""
    caps, increment, lookahead = bidding
    first, second = (edge.on(len(caps)) for edge in edges)
    shifts = first.shift + first.strict, second.shift + second.strict
    bids, masses, densities, sizes = rival
    room = 2 * int(sizes.sum()) + len(sizes)
    starts, cost, value = (
        np.zeros(len(sizes) + 1, np.int64),
        np.empty(room, np.int64),
        np.empty(room),
    )
    _steps(bids, masses, sizes, worth, *shifts, caps, increment, starts, cost, value)
    cost, value = cost[: starts[-1]], value[: starts[-1]]
    if not densities.any():
        return Gains(starts, cost, value, np.zeros(len(cost)))
    moved = np.array([first.shift - lookahead, second.shift - lookahead]).T.copy()
    room += len(cost)
    knots = Gains(0 * starts, np.empty(room, np.int64), np.zeros(room), np.zeros(room))
    with_ramps(starts, cost, value, bids, densities, sizes, worth, moved, caps, increment, *knots)
    used = slice(knots.starts[-1])
    return Gains(knots.starts, knots.cost[used], knots.value[used], knots.slope[used])


@kernel
def _moved_up(ticks: int, increment: int) -> int:
    # Division is slow, and a bound needs none.
    if increment == 1 or ticks <= 0:
        return max(ticks, 0)
    return ((ticks - 1) // increment + 1) * increment


@kernel
def _steps(
    bids: Ints,
    masses: Floats,
    sizes: Ints,
    worth: Floats,
    first_shifts: Ints,
    second_shifts: Ints,
    caps: Ints,
    increment: int,
    starts: Ints,
    cost: Ints,
    value: Floats,
) -> None:
    """Fill in what each bid wins against the rival's atoms, as a step function through knots."""
    last = -1
    for q in range(len(sizes)):
        last += 1
        cost[last], value[last] = 0, 0.0
        one = two = 0
        first_shift, second_shift, capacity = first_shifts[q], second_shifts[q], caps[q]
        while min(one, two) < sizes[q]:
            if two == sizes[q] or (
                one < sizes[q] and bids[q, one] + first_shift <= bids[q, two] + second_shift
            ):
                threshold, rise = bids[q, one] + first_shift, worth[q] * masses[q, one]
                one += 1
            else:
                threshold, rise = bids[q, two] + second_shift, worth[q] * masses[q, two]
                two += 1
            price = _moved_up(min(threshold, capacity + 1), increment)
            if price > capacity:
                break
            if rise > 0:
                if price > cost[last]:
                    last += 1
                    cost[last], value[last] = price, value[last - 1]
                value[last] += rise
        starts[q + 1] = last + 1


@kernel
def with_ramps(
    step_starts: Ints,
    step_cost: Ints,
    step_value: Floats,
    bids: Ints,
    densities: Floats,
    sizes: Ints,
    worth: Floats,
    edge_shifts: Ints,
    caps: Ints,
    increment: int,
    starts: Ints,
    cost: Ints,
    value: Floats,
    slope: Floats,
) -> None:
    """Add the continuous part of the rival's bids to the steps, with a knot wherever it bends."""
    # For each edge: the row reached, the mass below that row, and the next row that may bend.
    rows, below, bends, end = np.empty(2, np.int64), np.empty(2), np.empty(2, np.int64), 0
    for q in range(len(sizes)):
        at, density = bids[q], densities[q]
        stair, last_stair = step_starts[q], step_starts[q + 1] - 1
        for side in range(2):
            rows[side], below[side], bends[side] = 0, 0.0, 0
        ticks, earlier, shifts, capacity = 0, 0.0, edge_shifts[q], caps[q]
        while ticks <= capacity:
            if stair < last_stair and step_cost[stair + 1] == ticks:
                stair += 1
            following = capacity if ticks < capacity else capacity + 1
            if stair < last_stair:
                following = min(following, step_cost[stair + 1])
            ramp = 0.0
            for side in range(2):
                j, reach = rows[side], ticks - shifts[side]
                while j + 1 < sizes[q] and at[j + 1] <= reach:
                    below[side] += density[j] * (at[j + 1] - at[j])
                    j += 1
                rows[side] = j
                ramp += below[side] + density[j] * max(reach - at[j], 0)
                for j in range(bends[side], sizes[q]):
                    bends[side] = j
                    if at[j] + shifts[side] >= capacity:
                        break
                    kink = _moved_up(at[j] + shifts[side], increment)
                    if kink > ticks and density[j] != (density[j - 1] if j else 0.0):
                        following = min(following, kink)
                        break
            if ticks:
                slope[end - 1] = worth[q] * (ramp - earlier) / (ticks - cost[end - 1])
            cost[end], value[end] = ticks, step_value[stair] + worth[q] * ramp
            ticks, earlier, end = following, ramp, end + 1
        starts[q + 1] = end
