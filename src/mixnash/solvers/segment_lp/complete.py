"""Many good plans at once: the heuristic knapsack behind new rows and new columns."""

from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from mixnash.core.arrays import Floats, Ints
from mixnash.core.jit import kernel


class Partial(NamedTuple):
    """Plans for some of the battlefields."""

    cost: Floats
    value: Floats
    picks: Ints
    """The option taken on each of those battlefields, (plans, battlefields)."""


def all_but_one(
    costs: Sequence[Floats], values: Sequence[Floats], budget: float, bucket: float, draws: Floats
) -> Iterator[tuple[int, Partial]]:
    """Each battlefield in turn, with good plans for all the others. Options rise in cost.

    The best plan for each ``bucket`` of spending finds what the LP overlooks, but those plans are
    much alike. ``draws``, rows of bids to be met roughly, add the variety that an equilibrium
    needs, and cut the rounds to a third.
    """
    price, limit, bucket = _price(costs, values, budget), budget * (1 + 1e-13), bucket or 1.0
    nothing = Partial(np.zeros(1), np.zeros(1), np.empty((1, 0), dtype=np.int64))

    def join(left: Partial, right: Partial) -> Partial:
        if left is nothing or right is nothing:
            return right if left is nothing else left
        i, j = _best_pairs(*left[:2], *right[:2], price, limit, bucket)
        picks = np.hstack([left.picks[i], right.picks[j]])
        return Partial(left.cost[i] + right.cost[j], left.value[i] + right.value[j], picks)

    fields = [
        Partial(cost, value, np.arange(len(cost))[:, None])
        for cost, value in zip(costs, values, strict=True)
    ]
    before = accumulate(fields[:-1], join, initial=nothing)
    after = accumulate(fields[:0:-1], lambda right, left: join(left, right), initial=nothing)
    yield from enumerate(map(join, before, reversed(list(after))))

    if len(fields) > 2:
        drawn = [_near(*pair, price, bucket) for pair in zip(fields, draws.T, strict=True)]
        cost, value, picks = (np.column_stack(part) for part in zip(*drawn, strict=True))
        for q in range(len(fields)):
            parts = (np.delete(part[q :: len(fields)], q, axis=1) for part in (cost, value, picks))
            spent, gained, chosen = parts
            fits = spent.sum(1) <= limit
            yield q, Partial(spent[fits].sum(1), gained[fits].sum(1), chosen[fits])


def _near(options: Partial, bids: Floats, price: float, bucket: float) -> Partial:
    """For each bid, the better buy of the options on either side of it."""
    near = np.searchsorted(options.cost, bids)[:, None] + np.arange(-1, 2)
    near = np.clip(near, 0, len(options.cost) - 1)
    too_far = np.maximum(np.abs(options.cost[near] - bids[:, None]) / bucket - 1.5, 0)
    score = (options.value - price * options.cost)[near] - too_far
    picks = near[np.arange(len(near)), score.argmax(1)]
    return Partial(options.cost[picks], options.value[picks], picks)


def _price(costs: Sequence[Floats], values: Sequence[Floats], budget: float) -> float:
    """About what the last unit of budget gains."""
    starts = np.cumsum([0, *map(len, costs)])
    return _clearing_price(starts, np.concatenate(costs), np.concatenate(values), budget)


@kernel
def _clearing_price(starts: Ints, cost: Floats, value: Floats, budget: float) -> float:
    low, high = 0.0, 4 / budget if budget else 0.0
    for _ in range(20):
        price, spent = (low + high) / 2, 0.0
        for q in range(len(starts) - 1):
            best = starts[q]
            for k in range(starts[q], starts[q + 1]):
                if value[k] - price * cost[k] > value[best] - price * cost[best]:
                    best = k
            spent += cost[best]
        low, high = (price, high) if spent > budget else (low, price)
    return high


@kernel
def _best_pairs(
    cost: Floats,
    value: Floats,
    more_cost: Floats,
    more_value: Floats,
    price: float,
    limit: float,
    bucket: float,
) -> tuple[Ints, Ints]:
    """For each bucket of cost, the pair that gains most beyond its price.

    Buckets narrow towards nothing and towards the whole budget, where small bids decide much.
    """
    half = limit / bucket
    size = int(2 * half) + 2
    best, first, second = np.empty(size), np.zeros(size, np.int64), np.zeros(size, np.int64)
    best[:] = -np.inf
    for i in range(len(cost)):
        for j in range(len(more_cost)):
            spent = cost[i] + more_cost[j]
            if spent > limit:
                break
            share = spent / limit if spent else 0.0
            slot = int(half * (np.sqrt(share) + 1 - np.sqrt(1 - share)))
            worth = value[i] + more_value[j] - price * spent
            if worth > best[slot]:
                best[slot], first[slot], second[slot] = worth, i, j
    count = 0
    for slot in range(size):
        if best[slot] > -np.inf:
            first[count], second[count] = first[slot], second[slot]
            count += 1
    return first[:count], second[:count]
