"""What each bid gains against given marginals, with bids counted in whole ticks.

Whether a set of steps fits the budget can turn on the last bit of a float, and a step may be
open: it takes any bid above its threshold, but not the threshold itself. Whole ticks make that
exact. Thresholds round down to a multiple of the ``stride``, and an open step costs one tick more.
The stride exceeds the number of battlefields, so those single ticks matter only where the
thresholds use up the whole budget. All rounding favours the bidder, which keeps bounds true.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from mixnash.core.arrays import Floats, Ints
from mixnash.core.jit import kernel
from mixnash.games.blotto.marginal import AT, DENSITY, MASS, Edge, Marginals

OVERSPEND = 2e-13
"""The share of a budget by which bids may exceed it, so that 0.1 and 0.2 fit into 0.3."""

NUDGE = 1e-10
"""The share of a budget by which a bid clears an open step."""


class Purse(NamedTuple):
    """A budget, and the ticks in which it is counted."""

    budget: float
    integer: bool
    tick: float
    stride: int
    capacity: int
    """The budget in ticks."""
    allowance: int
    """The budget in ticks, with the overspending that counts as rounding."""

    @classmethod
    def of(cls, budget: float, fields: int, integer: bool) -> Self:
        if integer:
            return cls(budget, True, 1.0, 1, int(budget), int(budget))
        tick = math.ldexp(1, math.frexp(max(budget, 1e-280))[1] - 61)
        stride = 1 << fields.bit_length()
        capacity = math.ceil(budget / (tick * stride)) * stride
        return cls(budget, False, tick, stride, capacity, capacity + int(capacity * OVERSPEND))


class Gains(NamedTuple):
    """A nondecreasing gain for each battlefield, as knots. The first knot of each costs nothing."""

    starts: Ints
    """Battlefield ``q`` has the knots from ``starts[q]`` to ``starts[q + 1]``."""
    cost: Ints
    value: Floats
    slope: Floats
    """The gain for each further tick, up to the next knot."""
    bid: Floats
    """The least bid that surely reaches the knot."""

    @classmethod
    def joined(cls, fields: Sequence[tuple[Ints, Floats, Floats, Floats]]) -> Self:
        """One table from each battlefield's cost, value, slope and bid."""
        starts = np.cumsum([0] + [len(field[0]) for field in fields])
        return cls(starts, *map(np.concatenate, zip(*fields, strict=True)))


def gains(
    rival: Marginals, worth: Floats, edges: tuple[Edge, Edge], purse: Purse, surcharge: int
) -> Gains:
    """``worth`` times the number of edges passed. An open step costs ``surcharge`` ticks more."""
    (table, sizes), (first, second) = rival, edges
    arguments = table, sizes, worth, *first, *second, *purse, surcharge
    starts, cost, value, slope, bid, ramps = _steps(*arguments)
    if not ramps:
        return Gains(starts, cost, value, slope, bid)
    shifts = np.array([edge.shift for edge in edges])
    # Ramps move left by more than all rounding, so the result lies above the true gain.
    pad = 4 * math.ulp(purse.budget + np.abs(shifts).max()) + purse.stride * purse.tick
    limits = pad, purse.budget, purse.tick, purse.capacity
    return Gains(*_with_ramps(starts, cost, value, bid, table, sizes, worth, shifts, *limits))


@kernel
def _with_ramps(
    step_starts: Ints,
    step_cost: Ints,
    step_value: Floats,
    step_bid: Floats,
    table: Floats,
    sizes: Ints,
    worth: Floats,
    shifts: Floats,
    pad: float,
    budget: float,
    tick: float,
    capacity: int,
) -> tuple[Ints, Ints, Floats, Floats, Floats]:
    """Add the continuous part of the rival's bids to the steps, with a knot wherever it bends."""
    room = len(step_cost) + 2 * sizes.sum() + len(sizes)
    starts, cost = np.zeros(len(sizes) + 1, np.int64), np.empty(room, np.int64)
    value, slope, bid = np.empty(room), np.zeros(room), np.empty(room)
    end, nowhere = 0, 2 * capacity + 1
    for q in range(len(sizes)):
        rival, step, last_step = table[q], step_starts[q], step_starts[q + 1] - 1
        # For each edge: the row reached, the mass below that row, and the next row that may bend.
        rows, below, bends = np.zeros(2, np.int64), np.zeros(2), np.zeros(2, np.int64)
        ticks, earlier = 0, 0.0
        while ticks < nowhere:
            if step < last_step and step_cost[step + 1] == ticks:
                step += 1
            following = capacity if ticks < capacity else nowhere
            if step < last_step:
                following = min(following, step_cost[step + 1])
            ramp = 0.0
            for side in range(2):
                j, reach = rows[side], ticks * tick - shifts[side] + 2 * pad
                while j + 1 < sizes[q] and rival[j + 1, AT] <= reach:
                    below[side] += rival[j, DENSITY] * (rival[j + 1, AT] - rival[j, AT])
                    j += 1
                rows[side] = j
                ramp += below[side] + rival[j, DENSITY] * max(reach - rival[j, AT], 0.0)
                for j in range(bends[side], sizes[q]):
                    bends[side] = j
                    kink = min(max(rival[j, AT] + shifts[side] - pad, 0.0), budget)
                    if kink == budget:
                        break
                    bent = rival[j, DENSITY] != (rival[j - 1, DENSITY] if j else 0.0)
                    if bent and int(kink / tick) > ticks:
                        following = min(following, int(kink / tick))
                        break
            if ticks:
                slope[end - 1] = worth[q] * (ramp - earlier) / (ticks - cost[end - 1])
            cost[end], value[end] = ticks, step_value[step] + worth[q] * ramp
            bid[end] = max(step_bid[step], 0.0 if step_cost[step] == ticks else ticks * tick)
            ticks, earlier, end = following, ramp, end + 1
        starts[q + 1] = end
    return starts, cost[:end], value[:end], slope[:end], bid[:end]


@kernel
def _threshold(
    bid: float, shift: float, strict: bool, budget: float, integer: bool, unit: float
) -> tuple[int, bool, float]:
    """The whole units below ``bid + shift``, whether the step is open, and a bid that takes it.

    The units are -1 where no bid within the budget takes the step.
    """
    edge = bid + shift
    error = (bid - (edge - (edge - bid))) + (shift - (edge - bid))
    if edge < 0:
        return 0, False, 0.0
    # No rounding lets one bid exceed the whole budget.
    if edge > budget or (edge == budget and (error >= 0 if strict else error > 0)):
        return -1, False, 0.0
    whole = np.floor(edge / unit)
    if integer:
        units = int(whole) + (whole < edge or error > 0 or (error == 0 and strict))
        return units, False, float(units)
    if strict:
        sure = min(edge + NUDGE * budget, budget)
    else:
        sure = np.nextafter(edge, np.inf) if error > 0 else edge
    return int(whole) + int(np.floor(edge / unit - whole + error / unit)), strict, sure


@kernel
def _steps(
    table: Floats,
    sizes: Ints,
    worth: Floats,
    first_shift: float,
    first_strict: bool,
    second_shift: float,
    second_strict: bool,
    budget: float,
    integer: bool,
    tick: float,
    stride: int,
    capacity: int,
    allowance: int,
    surcharge: int,
) -> tuple[Ints, Ints, Floats, Floats, Floats, bool]:
    """The gains against the rival's atoms, and whether the rival has more than atoms."""
    room = 2 * sizes.sum() + len(sizes)
    starts, cost = np.zeros(len(sizes) + 1, np.int64), np.empty(room, np.int64)
    value, bid = np.empty(room), np.empty(room)
    prices, bids = np.empty((2, table.shape[1] + 1), np.int64), np.empty((2, table.shape[1]))
    ramps, last = False, -1
    for q in range(len(sizes)):
        for side in range(2):
            shift, strict = (second_shift, second_strict) if side else (first_shift, first_strict)
            for j in range(sizes[q]):
                units, is_open, bids[side, j] = _threshold(
                    table[q, j, AT], shift, strict, budget, integer, tick * stride
                )
                price = min(units * stride + is_open * surcharge, capacity)
                prices[side, j] = allowance + 1 if units < 0 else price
                ramps |= table[q, j, DENSITY] != 0
            prices[side, sizes[q]] = allowance + 1
        last += 1
        cost[last], value[last], bid[last] = 0, 0.0, 0.0
        one = two = 0
        while min(prices[0, one], prices[1, two]) <= allowance:
            if prices[0, one] <= prices[1, two]:
                side, row = 0, one
                one += 1
            else:
                side, row = 1, two
                two += 1
            rise = worth[q] * table[q, row, MASS]
            if rise > 0:
                if prices[side, row] > cost[last]:
                    last += 1
                    cost[last], value[last], bid[last] = prices[side, row], value[last - 1], 0.0
                value[last] += rise
                bid[last] = max(bid[last], bids[side, row])
        starts[q + 1] = last + 1
    end = last + 1
    return starts, cost[:end], value[:end], np.zeros(end), bid[:end], ramps
