"""Two-player winner-takes-all games whose values are known."""

import tracemalloc

import numpy as np
import pytest
from searches import sampled, slow, slow_case, tries

import mixnash
from mixnash import Blotto, example


def equal(fields, budgets, **rules):
    return Blotto(budgets, [1 / fields] * fields, **rules or {"ties": "player1"})


KNOWN = {
    "roberson-close": (example("roberson-close"), 1 / 5),
    "roberson-apart": (example("roberson-apart"), 11 / 27),
    "roberson-lopsided": (example("roberson-lopsided"), 7 / 9),
    "five close": (equal(5, [1, 0.5]), 1 / 2),
    "four apart": (equal(4, [1, 0.4]), 5 / 8),
    "four lopsided": (equal(4, [1, 0.3]), 5 / 6),
    "overwhelmed": (equal(3, [1, 0.3]), 1),
    "just overwhelmed": (equal(3, [3, 1]), 1),
    "general-lotto": (example("general-lotto"), 1 / 10),
    "two-battlefields": (example("two-battlefields"), 1 / 2),
    "hart": (example("hart"), 13 / 54),
    "hart 20": (equal(4, [20, 15], integer=True), 1 / 4),
    "hart 10": (equal(3, [10, 7], integer=True), 8 / 27),
}


def holds(solution, low, high=None):
    """Whether the solution verifies, and its bounds allow a value from ``low`` to ``high``."""
    secures, concedes = solution.value_bounds
    slack = 1e-9 * solution.game.scale
    assert solution.certified
    assert mixnash.verify(solution).problems == ()
    return secures - slack <= (low if high is None else high) and low <= concedes + slack


def converged(game, epsilon=1e-3):
    solution = mixnash.solve(game, method="segment-lp", epsilon=epsilon * game.scale, jobs=1)
    assert solution.status == "converged"
    return solution


@sampled
@pytest.mark.parametrize("name", KNOWN)
def test_segment_lp_finds_the_known_value(name):
    game, value = KNOWN[name]
    assert holds(converged(game, 1e-7 if game.rules.integer else 1e-3), value)


@sampled
@pytest.mark.parametrize("name", KNOWN)
def test_the_bounds_of_fictitious_play_contain_the_known_value(name):
    game, value = KNOWN[name]
    assert holds(mixnash.solve(game, method="fictitious-play", iterations=tries(150)), value)


@slow
@pytest.mark.parametrize(
    ("money", "worth", "slots"),
    [
        slow_case(1, 1, [0, 1, 2]),
        (1e9, 1e-6, [0, 1, 2]),
        slow_case(1e-6, 1e9, [0, 1, 2]),
        slow_case(1, 1, [2, 0, 1]),
        (1e-6, 1e9, [2, 0, 1]),
    ],
)
def test_the_papers_value_whatever_the_units_and_the_order(money, worth, slots):
    outcomes = [{"values": worth * values[slots]} for values in example("paper").worth]
    game = Blotto([10 * money, 7 * money], outcomes=outcomes, delta=1e-4 * money)
    for solution in (converged(game), mixnash.solve(game, iterations=tries(150))):
        assert holds(solution, -0.103882 * worth, -0.103840 * worth)


@pytest.mark.parametrize("method", ["segment-lp", "fictitious-play", "double-oracle"])
@pytest.mark.parametrize(
    ("game", "value"),
    [
        (Blotto([2, 1], [3]), 3),
        (Blotto([1, 1], [3]), 0),
        (Blotto([1, 1], [3], ties="player2"), -3),
        (Blotto([0.3, 0.2], [3], delta=0.1), 3),
        (Blotto([2, 1], [0, 0, 0]), 0),
        (Blotto([0, 0], [1, 2]), 0),
        (Blotto([0, 0], [1, 2], delta=1), -3),
        (Blotto([1, 0], [1, 2]), 3),
        (Blotto([0, 1], [1, 2], ties="player1"), -3),
        (Blotto([0, 1], [1, 2], integer=True), -2),
        (Blotto([5, 1], [1, 2], delta=1e18), 0),
        (Blotto([2, 1], outcomes=[{"probability": p, "values": [p, 1 - p]} for p in (1, 0)]), 1),
    ],
)
def test_small_cases(game, value, method):
    epsilon = game.scale * (0.05 if method == "fictitious-play" else 1e-9)
    solution = mixnash.solve(game, method=method, epsilon=epsilon, iterations=500, jobs=1)
    assert solution.status == "converged"
    assert holds(solution, value)


@pytest.mark.parametrize("budgets", [[3, 1], [0.9, 0.3], [0.3, 0.1], [2.1, 0.7]])
@pytest.mark.parametrize("method", ["segment-lp", "fictitious-play"])
def test_rounding_buys_no_sweep_of_all_battlefields(budgets, method):
    # Player 1 bids at most a third somewhere, and an all-in at random wins there one time in 3.
    game = equal(3, budgets, ties="player2")
    solution = mixnash.solve(game, method=method, epsilon=1e-3, iterations=30, jobs=1)
    assert holds(solution, -1, 7 / 9)


@pytest.mark.parametrize(
    ("game", "value"),
    [
        (Blotto([3, 2], [1, 1]), 2 / 3),
        (Blotto([1, 0.8], [1, 1]), 2 / 5),
        (Blotto([1, 1], [1, 1], delta=0.5), -2 / 3),
    ],
)
def test_bounds_hold_where_the_value_turns_on_exact_ties(game, value):
    solution = mixnash.solve(game, epsilon=1e-3, jobs=1)
    assert solution.status == "converged"
    assert holds(solution, value)


@slow
@pytest.mark.parametrize(
    ("game", "low", "high"),
    [
        (equal(10_000, [100, 80]), 0.2, 0.2),
        (equal(4, [10**6, 800_000], integer=True), 0.199, 0.201),
        (
            Blotto(
                [10, 8],
                outcomes=[{"values": v} for v in np.random.default_rng(0).dirichlet([1] * 6, 200)],
            ),
            -1,
            1,
        ),
    ],
    ids=["battlefields", "troops", "outcomes"],
)
def test_a_huge_game_ends_with_true_bounds_in_bounded_memory(game, low, high):
    tracemalloc.start()
    try:
        solution = mixnash.solve(game, time_limit=1, jobs=1)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 500e6
    assert holds(solution, low, high)
