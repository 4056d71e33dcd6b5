"""The second opinion on games in stages: it alone catches false figures, and passes true ones."""

from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest
from stages.known import KNOWN, UNIT, game, player
from stages.mixing import COIN
from stages.private_games import BEER_OR_QUICHE, HIDDEN_PENNY, clairvoyance, poker

import mixnash
from mixnash import Mixture
from mixnash.certify.stages.prover import StageProver
from mixnash.core.rule import CellTree
from mixnash.core.second_opinion import objection

SPENDER = player("sqrt(x) + y*z", budget=1, x=UNIT, z=UNIT)
ENTRANTS = player("q - e*sum(others.e)", count=2, e=COIN, q=COIN)
SHARE = player("y*(1 - y)", y=[0, "1 - x"])

PLAYS = {
    "a group": (KNOWN["leader and group"].keys, [[0.3], [0.2]]),
    "choices and when": (KNOWN["offers"].keys, [[0.3, 0], [0, 0.5]]),
    "a budget, and an end that varies": (game("x; y; z", SPENDER, SHARE), [[0.1, 0.9], [0.1]]),
    "a shared constraint": (
        game("", player("x", x=UNIT), player("y", y=UNIT), constraints=["x + y <= 1"]),
        [[0.25], [0.25]],
    ),
    "members who move twice": (game("e; q", ENTRANTS), [[1, 0]]),
    "members who mix": (game("e; q", ENTRANTS), [Mixture([0.5, 0.5], [[0, 0], [1, 0]])]),
    "finite types": (BEER_OR_QUICHE, [[0], [1]]),
    "a hidden move": (HIDDEN_PENNY, [[0.5], [0.25]]),
    "continuous types": (poker(2), [[0.25], [0]]),
}
"""Games, each with strategies that are far from an equilibrium."""


@pytest.mark.parametrize("name", PLAYS)
def test_true_figures_pass_and_false_ones_do_not(name):
    keys, initial = PLAYS[name]
    found = mixnash.solve(keys, initial=initial, iterations=0, epsilon=1e-2)
    plans, payoffs = found.game.plans, np.array(found.payoffs)
    ruled = plans.profile(plans.rules(found.strategies))
    played = found.game, ruled if "budget" in name else found.strategies
    assert found.certified
    error = np.array(found.regrets) + (0.3 if name == "continuous types" else 1e-6)
    for way in (-1, 1):
        assert " not " in objection(*played, payoffs + way * error, found.regrets)
    assert "by deviating" in objection(*played, payoffs, np.array(found.regrets) / 4)


THIRDS = game("x y; z", *(player(f"{q}*(2 - 3*x - y - z)", **{q: UNIT}) for q in "xyz"))
"""The last rule reads x + y/3, whose factor is rounded in its name."""


@pytest.mark.parametrize(
    ("keys", "error"),
    [(clairvoyance(1), 1e-8), (THIRDS, 1e-4)],
)
def test_a_small_error_in_the_payoff_of_solved_rules_is_seen(keys, error):
    found = mixnash.solve(keys)
    figures = np.add(found.payoffs, found.regrets) + error, found.regrets
    assert found.certified and " not " in objection(found.game, found.strategies, *figures)


def narrowly_wrong():
    """The follower plays 0.2 too much after a range of histories that is 1e-9 wide."""
    solution = mixnash.solve(KNOWN["stackelberg"].keys)
    leader, (mixture,) = solution.strategies
    (rule,) = mixture.rules
    cuts = CellTree(np.ones((2, 1)), np.array([0.9, 0.9 + 1e-9]), np.array([[-1, 1], [-2, -1]]))
    keys = "centres", "radii", "coefficients"
    arrays = {key: getattr(rule, key).repeat(2, 0) for key in keys}
    arrays["coefficients"][1, 0] += 0.2
    wrong = replace(rule, partition=cuts, starts=np.arange(3), **arrays)
    return solution.game, [leader[0], Mixture(mixture.weights, mixture.points, rules=[wrong])]


def test_it_alone_catches_a_proof_that_misses_a_narrow_range_of_histories():
    made, initial = narrowly_wrong()
    options = {"initial": initial, "iterations": 0, "epsilon": 1e-4}
    with (
        patch.object(StageProver, "regrets", return_value=(1e-9, 1e-9)),
        patch.object(type(made.plans), "_histories", lambda _, k, rules: np.zeros((1, k))),
    ):
        with patch("mixnash.opinion.hearing.objection", return_value=None):
            false = mixnash.solve(made, **options)
            assert false.subgame_certified and false.subgame_epsilon < 1e-6
            assert mixnash.verify(false)
        caught, checked = mixnash.solve(made, **options), mixnash.verify(false)
    assert not (caught.certified or caught.subgame_certified) and caught.status != "converged"
    assert "after some history player 2 gains about 0.0" in caught.objection
    assert not checked.subgame_certified and "after some history" in checked.problems[0]


def test_it_alone_catches_a_play_that_breaks_a_constraint():
    keys = game("", player("x", ["x <= 0.5"], x=UNIT))
    found = mixnash.solve(keys, initial=[[0.501]], iterations=0)
    assert objection(found.game, found.strategies, [0.501], [0]) == "the play breaks x <= 0.5"


@pytest.mark.parametrize(
    "keys",
    [
        game("x; y", player("x", x=UNIT), player("y", ["x + y <= 0.5"], y=UNIT)),
        game("x; y", player("x", ["y <= 0.5"], x=UNIT), player("-(y - x)^2", y=UNIT)),
        game("x; y", player("x", x=UNIT), player("y", y=["x", 0.5])),
    ],
)
def test_a_move_that_is_not_open_is_no_deviation(keys):
    found = mixnash.solve(keys)
    assert found.subgame_certified and found.payoffs[0] == pytest.approx(0.5)
    figures = found.payoffs, found.regrets, found.subgame_epsilon
    assert not objection(found.game, found.strategies, *figures, thorough=True)
