"""The Blotto games of the benchmarks, with values that sum to 1."""

from importlib.resources import files
from itertools import pairwise

import numpy as np

PAPER = files("mixnash") / "examples" / "paper.toml"

ROUND_VALUES = [1, 2, 3, 5, 8, 10, 15, 20, 30, 50]
RIVAL_BUDGETS = [20, 25, 40, 50, 60, 75, 80, 90, 95, 99, 100, 110, 150, 200]


def blotto(budgets, values, **keys):
    values = np.array(values, dtype=float)
    shares = (values / values.sum()).tolist()
    return {"game": "blotto", "budgets": list(budgets), "values": shares, **keys}


def shuffles(rng, fields, count):
    """Outcomes in random orders, with uneven probabilities."""
    chances = rng.dirichlet(np.full(count, 3.0)).tolist()
    return [{"probability": p, "order": (rng.permutation(fields) + 1).tolist()} for p in chances]


def roberson(fields):
    """Equal battlefields, with a round and an odd budget ratio in each of the three regimes."""
    edges = [1, 2 / fields, 1 / (fields - 1), 1 / fields]
    for high, low in pairwise(edges):
        for ratio in (round((high + low) / 2, 2), low + (high - low) / 7**0.5):
            yield blotto([1, ratio], [1] * fields, ties="player1")


def two_fields():
    rng = np.random.default_rng(2)
    for ratio in (0.6, 0.77, 0.93, 0.9871, 1.0, 1.31):
        yield blotto([1, ratio], [1, 1], ties="player1")
        yield blotto([1, ratio], rng.uniform(0.2, 1, 2), delta=1e-4)
        both = [{"probability": 0.35, "order": [1, 2]}, {"probability": 0.65, "order": [2, 1]}]
        yield blotto([1, ratio], rng.uniform(0.2, 1, 2), outcomes=both)


def random_game(seed):
    """3 to 5 battlefields, 1 to 6 outcomes, a budget ratio from 0.3 to 3, and no round numbers."""
    rng = np.random.default_rng(seed)
    fields, outcomes = rng.integers(3, 6), rng.integers(1, 7)
    budget = rng.uniform(1, 100)
    budgets = [budget, budget * np.exp(rng.uniform(np.log(0.3), np.log(3)))]
    values = rng.dirichlet(np.ones(fields))
    return blotto(budgets, values, outcomes=shuffles(rng, fields, outcomes))


def ordinary(seed):
    """A game in round numbers, as people type them. Two in five have shuffled outcomes."""
    rng = np.random.default_rng(seed)
    fields = rng.choice([3, 3, 3, 4, 4, 5, 5, 6, 7, 8, 9, 10, 12, 15, 20])
    values = sorted(rng.choice(ROUND_VALUES, fields), reverse=True)
    budget = int(rng.choice(RIVAL_BUDGETS))
    count = rng.integers(2, 4) if rng.random() < 0.4 else 0
    outcomes = [{"order": (rng.permutation(fields) + 1).tolist()} for _ in range(count)]
    return blotto([100, budget], values, **{"outcomes": outcomes} if count else {})


def with_rules(seed, fields=None):
    """By turns caps, head starts and both, about the size of an even split."""
    rng = np.random.default_rng([7, seed])
    fields = fields or rng.integers(3, 11)
    values, keys = rng.choice(ROUND_VALUES, fields), {}
    budget = int(rng.choice([50, 60, 75, 80, 90, 100, 110, 150]))
    if seed % 3 != 1:
        keys["caps"] = np.ceil(max(budget, 100) / fields * rng.uniform(1.2, 3, fields)).tolist()
    if seed % 3:
        starts = rng.uniform(-60, 60, fields) / fields
        keys["head_starts"] = starts.round(0 if fields < 20 else 1).tolist()
    if rng.random() < 0.3:
        keys["outcomes"] = [{"order": (rng.permutation(fields) + 1).tolist()} for _ in range(2)]
    return blotto([100, budget], values, **keys)


def electoral(budget=80):
    """51 whole-number weights that are spread like electoral votes: from 3 to about 55."""
    return blotto([100, budget], np.round(3 + 52 * np.linspace(0, 1, 51) ** 6 + np.arange(51) // 9))


def many(fields, outcomes=0):
    rng = np.random.default_rng(fields)
    keys = {"outcomes": shuffles(rng, fields, outcomes)} if outcomes else {}
    return blotto([100, 80], rng.uniform(0.1, 1, fields), **keys)


def castles(budget):
    return blotto([100, budget], range(1, 11), integer=True)
