"""Solving for the majority."""

from concurrent.futures import ThreadPoolExecutor
from itertools import product

import duel_reference as exact
import numpy as np
import pytest
from scipy.optimize import linprog
from searches import slow, slow_case

import mixnash
from mixnash import Blotto
from mixnash.blotto.methods.contests.plane_sweep import ROTATIONS, payoff_function


def solved(epsilon, *arguments, method=None, **keys):
    game = Blotto(*arguments, objective="majority", **keys)
    solution = mixnash.solve(game, epsilon=epsilon, method=method)
    assert solution.status == "converged" and solution.certified
    return solution


def value_of(tables, chances):
    """Of the finite game in which player 2 knows which table is played."""
    rows, count = len(tables[0]), len(tables)
    limits = np.vstack(
        [np.hstack([-t.T, np.eye(count)[[s] * t.shape[1]]]) for s, t in enumerate(tables)]
    )
    costs, total = np.append(np.zeros(rows), -np.array(chances)), [[1] * rows + [0] * count]
    bounds = [(0, 1)] * rows + [(-1, 1)] * count
    return -linprog(costs, limits, np.zeros(len(limits)), total, [1], bounds).fun


@slow
@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"caps": [[3, 5, 5], [4, 4, 2]], "head_starts": [0, -1, 0.5], "ties": "player2"},
        {"outcomes": [{"order": [1, 2, 3]}, {"order": [3, 1, 2]}], "delta": 2},
        {"contest": "lottery", "outcomes": [{"order": [1, 2, 3]}, {"values": [1, 0, 5]}]},
    ],
)
def test_whole_numbers_have_the_value_of_the_full_table(keys):
    solution = solved(1e-7, [6, 5], [1, 2, 3], integer=True, **keys)
    game = solution.game
    first, second = (
        [
            exact.scored(plan, space.budget)
            for plan in product(*(range(int(cap) + 1) for cap in space.upper))
            if sum(plan) == space.budget
        ]
        for space in game.spaces
    )
    tables = [
        np.array([[exact.war(game, s, x, y) for y in second] for x in first], dtype=float)
        for s in range(len(game.chances))
    ]
    low, high = solution.value_bounds
    assert low - 1e-9 <= value_of(tables, game.chances) <= high + 1e-9


def test_three_battlefields_and_equal_budgets_have_the_value_zero(tmp_path):
    solution = solved(0.1, [1, 1], [2, 3, 4])
    assert solution.value_bounds[0] <= 0 <= solution.value_bounds[1]
    mixnash.save(solution, tmp_path / "war.json")
    checked = mixnash.verify(tmp_path / "war.json", exact=True)
    assert checked.ok and checked.certified and checked.exact == "undecided"


@pytest.mark.parametrize(
    "keys",
    [
        {"caps": [7, 7, 7]},
        {"caps": [6, 7, 8], "outcomes": [{"order": [1, 2, 3]}, {"values": [4, 1, 1]}]},
    ],
)
def test_a_population_learns_unequal_budgets(keys):
    assert solved(0.25, [10, 8], [1, 1, 1], **keys).method == "multiplicative-weights"


@pytest.mark.parametrize("rotated", [False, True])
@pytest.mark.parametrize("budgets", [(10, 7), (7, 10), (10, 10)])
def test_the_plane_sweep_gives_the_payoffs_of_the_table(budgets, rotated):
    rng, orders = np.random.default_rng(0), ROTATIONS if rotated else ROTATIONS[:1]
    first, second = (budget * rng.dirichlet(np.ones(3), 50) for budget in budgets)
    x, y = weights = rng.dirichlet(np.ones(50), 2)
    tables = [np.sign(np.sign(first[:, None] - second[:, order]).sum(2)) for order in orders]
    with ThreadPoolExecutor(1) as threads:
        found = payoff_function([first, second], rotated, threads)(weights)
    assert found == pytest.approx(np.array([np.mean(tables, 0) @ y, -x @ np.mean(tables, 0)]))


@slow
@pytest.mark.parametrize(
    ("budgets", "keys"),
    [([10, 8], {}), ([7, 10], {}), slow_case([10, 10], {"head_starts": [1, 0, -2]})],
)
def test_any_two_of_three_are_solved_closely_in_a_few_levels(budgets, keys):
    solution = solved(0.03, budgets, [3, 4, 5], **keys)
    assert solution.iterations <= 4
    assert mixnash.verify(solution).problems == ()


def test_asking_for_more_learns_the_same_levels():
    game = Blotto([10, 7], [1, 1, 1], objective="majority")
    rough, fine = (mixnash.solve(game, epsilon=e, iterations=2) for e in (1e-2, 4e-3))
    assert rough.history[2].payoffs == fine.history[2].payoffs


@pytest.mark.parametrize("values", [[1, 2, 3], [0.1, 0.7, 0.8], [9, 1, 2, 2, 3]])
def test_equal_budgets_go_all_on_a_battlefield_that_is_worth_half(values):
    solution = solved(1e-12, [10, 10], values)
    assert solution.payoffs == (0, 0)
    assert solution.strategies[0][0].points[:, np.argmax(values)].tolist() == [10]


def test_a_lottery_of_three_is_split_evenly():
    solution = solved(1e-9, [2, 1], [1, 1, 1], contest="lottery")
    assert solution.payoffs[0] == pytest.approx(13 / 27)
    assert solution.strategies[1][0].points == pytest.approx(np.full((1, 3), 1 / 3))


def test_a_lottery_of_many_is_estimated_and_says_so():
    game = Blotto([10, 9], [1] * 20 + [2] * 5, contest="lottery", objective="majority")
    solution = mixnash.solve(game, epsilon=1e-4)
    assert solution.status == "converged" and not solution.certified
    assert "estimated" in str(solution) and "certified" not in str(solution)
