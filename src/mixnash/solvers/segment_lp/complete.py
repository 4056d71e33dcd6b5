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
    score: Floats
    """The value beyond the price of the cost, by which plans of one bucket are compared."""
    picks: Ints
    """The option taken on each of those battlefields, (plans, battlefields)."""


class Shake(NamedTuple):
    """Further searches with noisy values. Plans of one search are much alike."""

    times: int
    noise: float
    rng: np.random.Generator


def all_but_one(
    costs: Sequence[Floats], values: Sequence[Floats], budget: float, bucket: float, shake: Shake
) -> Iterator[tuple[int, Partial]]:
    """For each battlefield, the best plans of all others: one for each ``bucket`` of spending."""
    price, limit = _price(costs, values, budget), budget * (1 + 1e-13)
    nothing = Partial(np.zeros(1), np.zeros(1), np.zeros(1), np.empty((1, 0), dtype=np.int64))

    def join(left: Partial, right: Partial) -> Partial:
        if left is nothing or right is nothing:
            return right if left is nothing else left
        i, j = _best_pairs(left.cost, left.score, right.cost, right.score, limit, bucket or 1.0)
        sums = (one[i] + other[j] for one, other in zip(left[:3], right[:3], strict=True))
        return Partial(*sums, np.hstack([left.picks[i], right.picks[j]]))  # type: ignore[call-arg]

    # With two battlefields there is nothing to choose.
    for noise in [0.0] + [shake.noise / len(costs)] * shake.times * (len(costs) > 2):
        fields = []
        for cost, value in zip(costs, values, strict=True):
            score = value - price * cost + noise * shake.rng.standard_normal(len(cost))
            fields.append(Partial(cost, value, score, np.arange(len(cost))[:, None]))
        before = accumulate(fields[:-1], join, initial=nothing)
        after = accumulate(fields[:0:-1], lambda right, left: join(left, right), initial=nothing)
        yield from enumerate(map(join, before, reversed(list(after))))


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
    cost: Floats, score: Floats, more_cost: Floats, more_score: Floats, limit: float, bucket: float
) -> tuple[Ints, Ints]:
    """Both lists rise in cost."""
    size = int(limit / bucket + 0.5) + 2
    best, first, second = np.empty(size), np.zeros(size, np.int64), np.zeros(size, np.int64)
    best[:] = -np.inf
    scale = 1 / bucket
    for i in range(len(cost)):
        for j in range(len(more_cost)):
            spent = cost[i] + more_cost[j]
            if spent > limit:
                break
            worth, slot = score[i] + more_score[j], int(spent * scale + 0.5)
            if worth > best[slot]:
                best[slot], first[slot], second[slot] = worth, i, j
    count = 0
    for slot in range(size):
        if best[slot] > -np.inf:
            first[count], second[count] = first[slot], second[slot]
            count += 1
    return first[:count], second[:count]
