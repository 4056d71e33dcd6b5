from itertools import count

import numpy as np
import pytest
from searches import tries

from mixnash import Effort
from mixnash.blotto.proof import knapsack
from mixnash.blotto.proof.gain import Gains


def random_gains(rng, capacity, first):
    """A table, and its best total by dynamic programming over every bid."""
    fields, best, bids = [], np.zeros(capacity + 1), np.arange(capacity + 1)
    for _ in range(rng.integers(1, 9)):
        cost = np.union1d(0, rng.choice(bids, rng.integers(9)))
        slope = np.append(rng.random(len(cost) - 1) * rng.choice([0, 0.2]), 0)
        rises = slope[:-1] * np.diff(cost) + rng.random(len(cost) - 1).round(1)
        value = np.append(0, np.cumsum(rises)) + first
        knot = cost.searchsorted(bids, "right") - 1
        gains = value[knot] + slope[knot] * (bids - cost[knot])
        best = np.array([(best[: bid + 1] + gains[bid::-1]).max() for bid in bids])
        fields.append((cost, value, slope))
    return Gains.joined(fields), best[-1]


@pytest.mark.parametrize("first", [0, -1e-17])
def test_the_bound_holds_however_the_search_ends(first, monkeypatch):
    for seed in range(tries(250)):
        rng, calls = np.random.default_rng(seed), count()
        gains, best = random_gains(rng, capacity := int(rng.integers(1, 80)), first)
        work, patience = rng.choice([0, 25_000, 60_000, 10**8]), rng.choice([1, 4, 9, 10**9])
        monkeypatch.setattr(knapsack, "PROOF_WORK", int(work))
        effort = Effort(stop=lambda calls=calls, patience=patience: next(calls) >= patience)
        plan = knapsack.best_plan(gains, capacity, effort)
        assert plan.value - 1e-9 <= best <= plan.bound + 1e-9


def test_nearly_concave_battlefields_need_no_dynamic_programming(monkeypatch):
    rng, bids = np.random.default_rng(0), np.arange(61)
    curves = [np.cumsum(np.append(0, np.sort(rng.random(60))[::-1])) for _ in range(10)]
    curves += [30.0 * (bids >= 25), 50.0 * (bids >= 47)]
    best = np.zeros(61)
    for curve in curves:
        best = np.array([(best[: bid + 1] + curve[bid::-1]).max() for bid in bids])
    monkeypatch.setattr(knapsack, "RESOLUTIONS", ())
    gains = Gains.joined([(bids, curve, np.append(np.diff(curve), 0)) for curve in curves])
    plan = knapsack.best_plan(gains, 60, Effort())
    assert (plan.value, plan.bound) == pytest.approx((best[-1], best[-1]), abs=1e-9)
