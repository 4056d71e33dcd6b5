"""The knapsack's kernels on Pareto sets.

A Pareto set lists partial plans by rising cost, and so by rising value: a partial plan that costs
more than another and gains no more is dominated, and left out.

Both kernels are given the work that they may do, and return what is left of it. They have run to
the end unless that is negative.
"""

import numpy as np

from mixnash.core.arrays import Floats, Ints
from mixnash.core.jit import kernel

LEAF_SIZE = 16
"""A node with up to so many pairs is enumerated, which is then as cheap as bounding its halves."""

NODE_WORK = 12
"""The work of bounding a node, in pairs enumerated."""

STACK_SIZE = 130
"""Each branching halves one of two ranges of 64-bit indices, and leaves one more node waiting."""


@kernel
def pareto_sum(
    cost: Ints,
    value: Floats,
    more_cost: Ints,
    more_value: Floats,
    capacity: int,
    price: float,
    cutoff: float,
    resolution: float,
    work: int,
) -> tuple[Ints, Floats, int]:
    """The Pareto set of the sums of two sets: one stage of the Nemhauser-Ullmann algorithm.

    For each member of the second set, the first is shifted by it and merged into the result.
    A sum is dropped if it exceeds ``capacity``, or if ``value - price * cost`` is below ``cutoff``.
    Sums whose values lie between the same multiples of ``resolution`` become one, with the least
    cost and the most value, and the indices of the cheapest.

    Returns the rows (cost, first index, second index), the values, and the work left. If the work
    ran out, sums are missing, and the result bounds nothing.
    """
    rows, values = np.empty((0, 3), np.int64), np.empty(0)
    next_rows, next_values = np.empty((0, 3), np.int64), np.empty(0)
    size = 0
    for j in range(len(more_cost)):
        work -= size + len(cost)
        if work < 0:
            break
        if len(next_values) < size + len(cost):
            room = 2 * (size + len(cost))
            next_rows, next_values = np.empty((room, 3), np.int64), np.empty(room)
        old = i = out = 0
        next_multiple = -np.inf
        while True:
            # Take the cheaper of the next old row and the next new sum.
            fits = i < len(cost) and cost[i] + more_cost[j] <= capacity
            if old < size and not (fits and cost[i] + more_cost[j] < rows[old, 0]):
                spent, first, second, gain = rows[old, 0], rows[old, 1], rows[old, 2], values[old]
                old += 1
            elif fits:
                spent, first, second, gain = cost[i] + more_cost[j], i, j, value[i] + more_value[j]
                i += 1
                if gain - price * spent < cutoff:
                    continue
            else:
                break
            if out and gain <= next_values[out - 1]:
                continue  # It is dominated.
            if out and next_rows[out - 1, 0] == spent:
                out -= 1  # It dominates the last row.
            elif gain < next_multiple:
                next_values[out - 1] = gain  # It is rounded into the last row.
                continue
            next_rows[out, 0], next_rows[out, 1], next_rows[out, 2] = spent, first, second
            next_values[out] = gain
            next_multiple = (np.floor(gain / resolution) + 1) * resolution
            out += 1
        rows, values, next_rows, next_values, size = next_rows, next_values, rows, values, out
    return rows[:size].copy(), values[:size].copy(), work


@kernel
def best_pair(
    a_cost: Ints,
    a_value: Floats,
    b_cost: Ints,
    b_value: Floats,
    cost: Ints,
    value: Floats,
    slope: Floats,
    capacity: int,
    incumbent: float,
    work: int,
) -> tuple[float, int, int, int]:
    """Branch and bound for the best member of each of two sets, a and b, beside a filler.

    The filler, whose knots are ``cost``, ``value`` and ``slope``, takes the capacity that the pair
    leaves. A node is a range of a and a range of b. No pair in it gains more than the ranges'
    highest values, plus the filler's gain from what their lowest costs leave. That bound still
    prunes near equilibrium, where gains are almost linear and reduced costs almost 0.

    Returns a bound on ``incumbent`` and all pairs, which holds even if the work ran out; the
    indices of the best pair, or -1 twice if none beat ``incumbent``; and the work left.
    """
    best_a = best_b = -1
    open_bound = -np.inf  # of the nodes for which no work was left
    # A row is a node: the first and last of a, those of b, and the filler's last knot that may fit.
    stack = np.empty((STACK_SIZE, 5), np.int64)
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
        while c < high:  # Bisect for the filler's last knot that fits.
            middle = (c + high + 1) >> 1
            c, high = (middle, high) if cost[middle] <= left else (c, middle - 1)
        bound = a_value[a_last] + b_value[b_last] + value[c] + slope[c] * (left - cost[c])
        if bound <= incumbent:
            continue
        if work < 0:
            open_bound = max(open_bound, bound)
        elif a == a_last and b_last - b < LEAF_SIZE:
            for k in range(b, b_last + 1):
                left = capacity - a_cost[a] - b_cost[k]
                if left < 0:
                    break
                while cost[c] > left:
                    c -= 1
                    work -= 1
                work -= 1
                total = a_value[a] + b_value[k] + value[c] + slope[c] * (left - cost[c])
                if total > incumbent:
                    incumbent, best_a, best_b = total, a, k
        else:
            # Halve the range whose values differ more, since it loosens the bound more.
            for child in (top + 1, top + 2):
                stack[child, 0], stack[child, 1], stack[child, 2] = a, a_last, b
                stack[child, 3], stack[child, 4] = b_last, c
            wider = a_value[a_last] - a_value[a] > b_value[b_last] - b_value[b]
            if a < a_last and (wider or b_last - b < LEAF_SIZE):
                stack[top + 1, 1], stack[top + 2, 0] = (a + a_last) >> 1, ((a + a_last) >> 1) + 1
            else:
                stack[top + 1, 3], stack[top + 2, 2] = (b + b_last) >> 1, ((b + b_last) >> 1) + 1
            top += 2
    return max(incumbent, open_bound), best_a, best_b, work
