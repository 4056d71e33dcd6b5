import numpy as np
import pytest
from searches import sampled, slow

import mixnash
from mixnash import Blotto, Mixture
from mixnash.blotto.methods.battle import Battle
from mixnash.blotto.methods.contests.lattice import BidLattice, bin_gains


def solved(game, share, method="multiplicative-weights"):
    solution = mixnash.solve(game, epsilon=share * game.scale, method=method)
    assert solution.status == "converged" and solution.certified
    assert solution.value_bounds is None
    return solution


@slow
def test_opposite_tastes_leave_both_better_off():
    solution = solved(Blotto([1, 1], player_values=[[2, 2, 1, 1], [1, 1, 2, 2]]), 3e-3)
    assert solution.payoffs == pytest.approx((1, 1), abs=0.02)


def test_equal_lists_give_the_zero_sum_value():
    solution = solved(Blotto([10, 8], player_values=[[1, 1, 1], [1, 1, 1]]), 5e-3)
    assert solution.payoffs == pytest.approx((0.6, -0.6), abs=0.03)


@sampled
@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"caps": [7, 6, 6], "head_starts": [0, 1, -0.5]},
        {"outcomes": [{"order": [1, 2, 3]}, {"order": [3, 1, 2]}], "delta": 1e-4},
        {"integer": True},
    ],
)
def test_a_dominant_battlefield_is_learned(keys):
    solved(Blotto([10, 8], player_values=[[8, 2, 1], [5, 3, 1]], **keys), 0.03)


def test_learning_does_not_circle_where_tastes_are_opposed():
    game = Blotto([100, 110], player_values=[[10, 30, 3], [5, 1, 20]])
    found = mixnash.solve(game, method="multiplicative-weights", epsilon=0.3, iterations=30)
    assert found.status == "converged"


@pytest.mark.parametrize("keys", [{}, {"caps": [5, 5, 5, 3], "head_starts": [1, 0, -2, 0]}])
@pytest.mark.parametrize("rule", [{}, {"ties": "player1"}, {"delta": 1}])
def test_the_lattice_scores_its_plans_as_the_game_does(keys, rule):
    game, rng = Blotto([10, 8], np.ones(4), **keys, **rule), np.random.default_rng(0)
    lattice, weights = BidLattice(Battle(game), 20), rng.dirichlet(np.ones(30))
    plans = [
        lattice.nearest(player, np.array([space.random(rng) for _ in weights]))
        for player, space in enumerate(game.spaces)
    ]
    profile = tuple((lattice.played(i, Mixture(weights, plans[i])),) for i in (0, 1))
    assert game.fault(profile) is None
    starts = np.arange(5) * (2 * lattice.caps.max() + 2)
    first, second = (
        np.bincount((lattice.bins(i, plans[i]) + starts[:-1]).ravel(), weights.repeat(4), starts[4])
        for i in (0, 1)
    )
    won = first @ bin_gains(second, starts, *lattice.edges[0])
    assert won + second @ bin_gains(first, starts, *lattice.edges[1]) == pytest.approx(4)
    # The hair that stands for 0 is taken from another bid, which may have been a tie.
    assert 2 * won - 4 == pytest.approx(game.payoffs(game.tidy(profile))[0], abs=0.02)


def test_a_lottery_with_own_values_has_a_pure_equilibrium():
    game = Blotto([1, 1], player_values=[[3, 1], [1, 3]], contest="lottery")
    solution = solved(game, 1e-9, "auto")
    assert solution.strategies[0][0].mean() == pytest.approx([0.75, 0.25], abs=1e-4)


def test_three_players_keep_their_caps_and_their_values():
    values, caps = [[3, 1, 1], [1, 3, 1], [1, 1, 3]], [[0.6, 1, 1], [1, 1, 1], [1, 1, 0.7]]
    solution = solved(Blotto([1, 1, 1], player_values=values, caps=caps), 0.05)
    assert solution.strategies[0][0].points[:, 0].max() <= 0.6
    assert min(solution.payoffs) > 0
