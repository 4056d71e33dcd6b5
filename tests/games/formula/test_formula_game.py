import json
import pickle

import numpy as np
import pytest
from formula_cases import evenly

import mixnash
from mixnash import FormulaGame, MixnashError, Mixture
from mixnash.core.game import Game


def changed(first=(), second=(), **keys):
    players = [
        {"actions": {"x": [0, 1]}, "payoff": "x*y"} | dict(first),
        {"actions": {"y": [0, 1]}, "payoff": "-x*y"} | dict(second),
    ]
    return {"game": "formula", "players": players} | keys


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (
            changed({"actions": {"x": [1, 0]}}),
            r"players.1.actions.x: the interval \[1, 0\] is empty",
        ),
        (changed({"actions": {"x": 1}}), "players.1.actions.x: must be an interval"),
        (
            changed({"actions": {"x": [0, float("inf")]}}),
            "players.1.actions.x: an interval must be finite",
        ),
        (changed({"actions": {"x": [0, "top"]}}), "players.1.actions.x.2: column 1: unknown name"),
        (changed({"actions": {}}), "players.1.actions: has too few"),
        (changed({"budget": 2}), "players.1: the budget 2 cannot be met"),
        (changed({"payof": "x"}), "did you mean 'payoff'"),
        (changed({"payoff": ["x"]}), "players.1.payoff: must be a formula"),
        (changed({"payoff": abs}), "FunctionGame"),
        (changed(second={"payoff": None}), "players.2.payoff: is missing; add it, or set zero_sum"),
        (changed(second={"payoff": "x*y"}, zero_sum=True), "is not minus player 1's at x = "),
        (changed(second={"actions": {"x": [0, 1]}}), "'x' is already an action of player 1"),
        (changed(parameters={"x": 1}), "'x' is already a parameter"),
        (changed(parameters={"lambda": 1}), "reserved word"),
        (changed(parameters={"exp": 1}), "already a function"),
        (changed({"actions": {"my bid": [0, 1]}}), "cannot be a name"),
        (changed({"types": {"v": {"values": [0, 1], "probabilities": [1, 1]}}}), "sum to 2"),
        (changed({"types": {"v": {"values": [0, 1], "probabilities": [1]}}}), "one for each"),
        (changed({"types": {c: {"values": list(range(9))} for c in "uvw"}}), "over 200"),
        (changed(players=[]), "players: has too few"),
        (changed({"payoff": "sqrt(x - y) > 0"}), "is nan at"),
        (changed({"payoff": "1/(x - 0.31416)"}), "(at|near) x = 0.31416"),
        (changed({"payoff": "y/(3*x*x - 1)"}), "(at|near) x = 0.57735"),
        (changed({"payoff": "x/c"}, parameters={"c": 0}), "is nan at x = 0"),
    ],
)
def test_bad_games_are_refused_with_the_place(data, message):
    with pytest.raises(MixnashError, match=message):
        FormulaGame.from_dict(data)


def test_numbers_may_be_formulas_in_the_parameters():
    first = {"actions": {"x": ["-1/4", "2*pi"], "z": [0, "c"]}, "budget": "c/2"}
    game = FormulaGame.from_dict(changed(first, parameters={"c": "6/2"}))
    assert game.spaces[0].upper.tolist() == [2 * np.pi, 3]
    assert (game.spaces[0].lower[0], game.spaces[0].budget) == (-0.25, 1.5)


def test_a_parameter_may_guard_a_division():
    game = FormulaGame.from_dict(changed({"payoff": "1/c if c > 0 else x"}, parameters={"c": 0}))
    assert game.payoffs((evenly([0.5]), evenly([1])))[0] == 0.5


@pytest.mark.parametrize("name", ["first-price", "hotelling", "guessing"])
def test_games_survive_files_and_worker_processes(name):
    game = mixnash.example(name)
    profile = game.random_profile(np.random.default_rng(0))
    game.best_response(0, 0, profile, mixnash.Effort(tolerance=1e-3))
    data = json.loads(json.dumps(game.to_dict()))
    for copy in (FormulaGame.from_dict(data), pickle.loads(pickle.dumps(game))):
        assert copy.to_dict() == data
        assert copy.payoffs(profile).tolist() == game.payoffs(profile).tolist()


def test_states_are_named_by_their_types():
    assert mixnash.example("first-price").state_name(1, 1) == "w = 1"


@pytest.mark.parametrize("table", [Game.payoff_table, FormulaGame.payoff_table])
def test_payoff_tables_give_the_expected_payoffs(table):
    game, rng = mixnash.example("first-price"), np.random.default_rng(0)
    actions, states = rng.random((2, 5, 1)), np.array([0, 0, 1, 1, 1])
    weights = np.array([0.3, 0.7, 0.2, 0.2, 0.6])
    profile = [[Mixture(weights[states == s], a[states == s]) for s in (0, 1)] for a in actions]
    found = table(game, list(actions), [states, states]) @ weights @ weights
    assert found == pytest.approx(game.payoffs(profile))
