"""Kernels of the knapsack. A front lists options by rising cost, and so by rising value."""

import numpy as np

from mixnash.core.arrays import Bools, Floats, Ints
from mixnash.core.jit import kernel

LEAF = 16
"""Blocks of this many options are swept, not divided."""

NODE_WORK = 12
"""The work of bounding a block, in options swept."""


@kernel
def concave_hulls(starts: Ints, cost: Ints, value: Floats) -> Bools:
    """Which knots lie on the rising part of their battlefield's concave hull."""
    on_hull, stack = np.zeros(len(cost), np.bool_), np.empty(len(cost), np.int64)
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
        for index in range(top + 1):
            on_hull[stack[index]] = True
    return on_hull


@kernel
def fold(
    cost: Ints,
    value: Floats,
    more_cost: Ints,
    more_value: Floats,
    capacity: int,
    price: float,
    cutoff: float,
    grain: float,
    work: int,
) -> tuple[Ints, Floats, int]:
    """The front of all sums of two fronts that fit, and that are worth ``cutoff`` at ``price``.

    Sums whose values share a multiple of ``grain`` become one, with the least cost and the most
    value. Returns the rows (cost, first index, second index), the values, and the work left.
    """
    rows, values = np.empty((0, 3), np.int64), np.empty(0)
    spare_rows, spare_values = np.empty((0, 3), np.int64), np.empty(0)
    size = 0
    for j in range(len(more_cost)):
        work -= size + len(cost)
        if work < 0:
            break
        if len(spare_values) < size + len(cost):
            room = 2 * (size + len(cost))
            spare_rows, spare_values = np.empty((room, 3), np.int64), np.empty(room)
        old = i = out = 0
        ceiling = -np.inf
        while True:
            fresh = i < len(cost) and cost[i] + more_cost[j] <= capacity
            if old < size and not (fresh and cost[i] + more_cost[j] < rows[old, 0]):
                spent, first, second, worth = rows[old, 0], rows[old, 1], rows[old, 2], values[old]
                old += 1
            elif fresh:
                spent, first, second, worth = cost[i] + more_cost[j], i, j, value[i] + more_value[j]
                i += 1
                if worth - price * spent < cutoff:
                    continue
            else:
                break
            if out and worth <= spare_values[out - 1]:
                continue
            if out and spare_rows[out - 1, 0] == spent:
                out -= 1
            elif worth < ceiling:
                spare_values[out - 1] = worth
                continue
            spare_rows[out, 0], spare_rows[out, 1], spare_rows[out, 2] = spent, first, second
            spare_values[out] = worth
            ceiling = (np.floor(worth / grain) + 1) * grain
            out += 1
        rows, values, spare_rows, spare_values, size = spare_rows, spare_values, rows, values, out
    return rows[:size].copy(), values[:size].copy(), work


@kernel
def meet(
    a_cost: Ints,
    a_value: Floats,
    b_cost: Ints,
    b_value: Floats,
    cost: Ints,
    value: Floats,
    slope: Floats,
    capacity: int,
    best: float,
    work: int,
) -> tuple[float, int, int, int]:
    """The best option of each of two fronts, where a third gain takes what they leave.

    Near equilibrium gains are almost linear and prices prune little, so this bounds blocks: none
    is worth more than its highest values at its lowest costs. Returns a bound on all sums, the
    two options of the best sum that beats ``best`` (or -1), and the work left.
    """
    best_a = best_b = -1
    unseen = -np.inf
    stack = np.empty((130, 5), np.int64)
    stack[0, 0], stack[0, 1], stack[0, 2] = 0, len(a_cost) - 1, 0
    stack[0, 3], stack[0, 4] = len(b_cost) - 1, len(cost) - 1
    top = 0 if len(a_cost) and len(b_cost) else -1
    while top >= 0:
        a, a_last, b, b_last = stack[top, 0], stack[top, 1], stack[top, 2], stack[top, 3]
        c, high = 0, stack[top, 4]
        top -= 1
        work -= NODE_WORK
        left = capacity - a_cost[a] - b_cost[b]
        if left < 0:
            continue
        while c < high:
            middle = (c + high + 1) >> 1
            c, high = (middle, high) if cost[middle] <= left else (c, middle - 1)
        most = a_value[a_last] + b_value[b_last] + value[c] + slope[c] * (left - cost[c])
        if most <= best:
            continue
        if work < 0:
            unseen = max(unseen, most)
        elif a == a_last and b_last - b < LEAF:
            for k in range(b, b_last + 1):
                left = capacity - a_cost[a] - b_cost[k]
                if left < 0:
                    break
                while cost[c] > left:
                    c -= 1
                    work -= 1
                work -= 1
                total = a_value[a] + b_value[k] + value[c] + slope[c] * (left - cost[c])
                if total > best:
                    best, best_a, best_b = total, a, k
        else:
            for slot in (top + 1, top + 2):
                stack[slot, 0], stack[slot, 1], stack[slot, 2] = a, a_last, b
                stack[slot, 3], stack[slot, 4] = b_last, c
            wider = a_value[a_last] - a_value[a] > b_value[b_last] - b_value[b]
            if a < a_last and (wider or b_last - b < LEAF):
                stack[top + 1, 1], stack[top + 2, 0] = (a + a_last) >> 1, ((a + a_last) >> 1) + 1
            else:
                stack[top + 1, 3], stack[top + 2, 2] = (b + b_last) >> 1, ((b + b_last) >> 1) + 1
            top += 2
    return max(best, unseen), best_a, best_b, work
