import math
from dataclasses import replace

import pytest
from duel_reference import duels
from hypothesis import given, settings

import mixnash
from mixnash import Mixture


@pytest.fixture(scope="module")
def honest():
    return mixnash.solve(mixnash.example("paper"), iterations=30)


def understated(solution):
    """Smaller regrets, with all the other claims made to agree."""
    value, (first, second) = solution.payoffs[0], (r - 1e-6 for r in solution.regrets)
    bounds = value - second, value + first
    return {"regrets": (first, second), "epsilon": max(first, second), "value_bounds": bounds}


def playing(*mixture):
    return lambda s: {"strategies": ((Mixture(*mixture),), s.strategies[1])}


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        (lambda s: {"payoffs": (s.payoffs[0] + 1e-6, s.payoffs[1])}, "player 1's payoff"),
        (lambda s: {"payoffs": (s.payoffs[0], s.payoffs[1] - 1e-6)}, "player 2's payoff"),
        (lambda s: {"payoffs": (math.inf, 0), "value_bounds": None}, "finite"),
        (lambda s: {"regrets": (math.nan, 1)}, "finite"),
        (lambda s: {"regrets": s.regrets[:1]}, "one regret for each"),
        (understated, "can gain"),
        (lambda s: understated(s) | {"certified": False}, "can gain"),
        (lambda s: {"epsilon": s.epsilon - 1e-6}, "not the largest regret"),
        (lambda s: {"value_bounds": (s.value_bounds[0] + 1e-6, s.value_bounds[1])}, "value_bounds"),
        (lambda s: {"status": "converged", "options": {"epsilon": 1e-4}}, "misses the target"),
        (lambda s: {"strategies": s.strategies[:1]}, "1 strategies for 2"),
        (lambda s: {"strategies": (s.strategies[0], s.strategies[1][:2])}, "for 3 states"),
        (playing([1], [[4, 3, 3]]), "payoff"),
        (playing([1], [[4, 3, 3 + 1e-9]]), "point 1 does not sum"),
        (playing([1], [[4, 3, 3]], [[4, 4, 3]]), "end 1 does not sum"),
        (playing([1], [[8, 3, -1]]), "leaves its interval"),
        (playing([1], [[5, 5, 0]], [[5, 5, 1e-320]]), "narrower"),
        (playing([1], [[5, 5]]), "needs 3"),
        (playing([0.9], [[4, 3, 3]]), "weights sum"),
        (playing([2, -1], [[4, 3, 3], [3, 4, 3]]), "negative"),
    ],
)
def test_each_changed_claim_is_caught(honest, change, problem):
    assert mixnash.verify(honest)
    found = mixnash.verify(replace(honest, **change(honest)))
    assert not found
    assert problem in " ".join(found.problems)


@settings(max_examples=60)
@given(duels([1, 0.1, 1e9, 1e-6]))
def test_every_honest_solution_is_accepted(case):
    game, profile = case
    assert mixnash.verify(mixnash.solve(game, iterations=6, initial=profile)).problems == ()
