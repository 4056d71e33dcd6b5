"""Of several equilibria, the answer is the one that a person would pick."""

import numpy as np
import pytest
from searches import slow

import mixnash
from mixnash import FormulaGame

EFFORT = "e*(0.5 + 0.45*tanh(6*(sum(others.e) - 0.5))) - e^2/2"
COORDINATION = FormulaGame([{"count": 2, "actions": {"e": [0, 1]}, "payoff": EFFORT}])


def play(strategies):
    return np.concatenate([own[0].mean() for own in strategies])


def test_a_stable_one_that_is_best_for_all_is_chosen_and_the_others_are_told(tmp_path):
    solution = mixnash.solve(COORDINATION)
    assert play(solution.strategies) == pytest.approx([0.945742], abs=1e-5)
    met = sorted(play(each.strategies)[0] for each in solution.equilibria)
    assert met == pytest.approx([0.054258, 0.5, 0.945742], abs=1e-5)
    assert "Others" in str(solution)
    mixnash.save(solution, path := tmp_path / "s.json")
    assert mixnash.load(path).equilibria == solution.equilibria and mixnash.verify(path)


def test_restarts_list_each_once():
    assert len(mixnash.solve(COORDINATION, restarts=4, jobs=1).equilibria) == 3


def test_a_split_is_preferred_to_a_deadlock():
    payoffs = {"x": "x if x + y <= 1 else 0", "y": "sqrt(y) if x + y <= 1 else 0"}
    game = FormulaGame([{"actions": {k: [0, 1]}, "payoff": x} for k, x in payoffs.items()])
    solution = mixnash.solve(game)
    assert play(solution.strategies).sum() == pytest.approx(1) and min(solution.payoffs) > 0
    assert len(solution.equilibria) > 2


@slow
def test_no_generator_bids_below_its_cost():
    sizes, bids = {"a": 50, "b": 40, "c": 30}, "abc"
    supply = {x: " + ".join(f"{sizes[y]}*({y} <= {x})" for y in bids) for x in bids}
    price = ", ".join(f"{x} if {supply[x]} >= 80 else 100" for x in bids)
    players = []
    for k, x in enumerate(bids):
        ahead = (f"{sizes[y]}*({y} {'<=' if y < x else '<'} {x})" for y in bids if y != x)
        sold = f"clip(80 - {' - '.join(ahead)}, 0, {sizes[x]})"
        payoff = f"(min({price}) - {10 * k + 10})*{sold}"
        players.append({"actions": {x: [0, 100]}, "payoff": payoff})
    assert (play(mixnash.solve(FormulaGame(players)).strategies) >= [10, 20, 30]).all()


def test_a_lone_equilibrium_has_no_others():
    assert not mixnash.solve(mixnash.example("cournot")).equilibria
