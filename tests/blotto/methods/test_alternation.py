import numpy as np
import pytest
from searches import sampled, slow, slow_case

import mixnash
from mixnash import Blotto
from mixnash.blotto.methods.segment_lp.curves import GainCurve
from mixnash.blotto.methods.segment_lp.mesh import Mesh


def solved(game, share, **options):
    solution = mixnash.solve(game, epsilon=share * game.scale, method="segment-lp", **options)
    assert solution.status == "converged" and solution.certified
    assert solution.value_bounds is None
    return solution


@slow
@pytest.mark.parametrize(("share", "error"), [(3e-3, 0.02), slow_case(1e-4, 0.1)])
def test_opposite_tastes_leave_both_better_off(share, error):
    solution = solved(Blotto([1, 1], player_values=[[2, 2, 1, 1], [1, 1, 2, 2]]), share)
    assert solution.payoffs == pytest.approx((1, 1), abs=error)


def test_lists_in_proportion_give_the_zero_sum_value():
    solution = solved(Blotto([10, 8], player_values=[[1, 1, 1], [2, 2, 2]]), 1e-3)
    assert solution.payoffs == pytest.approx((0.6, -1.2), abs=1e-2)


@sampled
@pytest.mark.parametrize(
    ("budgets", "values"),
    [slow_case([100, 100], [[5, 1, 5], [2, 10, 8]]), ([100, 50], [[1, 20, 30, 50], [1, 2, 50, 1]])],
)
def test_games_in_which_learning_circles_get_short_strategies(budgets, values):
    solution = solved(Blotto(budgets, player_values=values), 1e-3)
    assert all(len(own[0]) < 1000 for own in solution.strategies)


@slow
@pytest.mark.parametrize(
    "keys",
    [
        {"caps": [7, 6, 6], "head_starts": [0, 1, -0.5]},
        {"outcomes": [{"order": [1, 2, 3]}, {"order": [3, 1, 2]}], "delta": 1e-4},
        {"integer": True},
    ],
)
def test_own_values_combine_with_the_other_rules(keys):
    solved(Blotto([10, 8], player_values=[[8, 2, 1], [1, 3, 5]], **keys), 2e-2)


def test_a_battlefield_may_be_worth_nothing_to_one_player():
    solved(Blotto([10, 8], player_values=[[0, 2, 1], [4, 3, 0]]), 2e-3)


def test_the_result_does_not_depend_on_the_threads():
    game = Blotto([10, 8], player_values=[[8, 2, 1], [1, 3, 5]])
    one, two = (solved(game, 2e-2, jobs=jobs) for jobs in (1, 2))
    assert (one.regrets, one.payoffs) == (two.regrets, two.payoffs)


@pytest.mark.parametrize(
    ("budgets", "values"), [([10, 0], [[1, 2], [2, 1]]), ([10, 8], [[1, 2], [0, 0]])]
)
def test_a_player_without_money_or_interest_is_left_to_other_methods(budgets, values):
    solution = mixnash.solve(Blotto(budgets, player_values=values), epsilon=0.01)
    assert solution.status == "converged" and solution.method != "alternating-lp"


def test_a_curve_is_averaged_over_cells_and_read_at_atoms():
    curve = GainCurve(np.array([0.0, 1, 3]), np.array([0.0, 1, 2]), np.array([0.5, 0, 0]))
    mesh = Mesh(np.array([0.0, 2, 4]), np.array([0.0, 4]), 1e-9)
    assert curve.means(mesh) == pytest.approx([0, (0.25 + 1) / 2, (1 + 2) / 2, 2])
