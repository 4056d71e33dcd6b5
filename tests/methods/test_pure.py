"""The search for pure equilibria: at jumps, among many players, and without dominated play."""

import numpy as np
import pytest
from searches import sampled, slow

import mixnash
from mixnash import FormulaGame, FunctionGame
from mixnash.methods.options import Options
from mixnash.methods.pure.method import pure
from mixnash.methods.run import Run
from mixnash.methods.targets import Targets


def actions(game, **options):
    solution = mixnash.solve(game, **options)
    assert (solution.status, solution.method) == ("converged", "pure")
    return np.hstack([mixture.points.ravel() for own in solution.strategies for mixture in own])


def group(count, payoff, interval=(0, 1), **keys):
    return [{"count": count, "actions": {"x": interval}, "payoff": payoff, **keys}]


@sampled
@pytest.mark.parametrize(
    ("name", "truth"),
    [
        ("cournot-group", [90 / 1001]),
        ("tullock-group", [0.0099]),
        ("logit-prices", [19 / 9]),
        ("cournot-twenty", 142 / 21 - np.arange(1, 21) / 5),
    ],
)
def test_smooth_games_to_near_rounding(name, truth):
    assert actions(mixnash.example(name)) == pytest.approx(truth, abs=1e-9)


@slow
def test_four_shops():
    assert sorted(actions(mixnash.example("four-shops"))) == [0.25, 0.25, 0.75, 0.75]


@sampled
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("cost", "number"), [(0.4, 0.4), ("sqrt(2)/4", 2**0.5 / 4)])
def test_no_bertrand_firm_prices_below_its_cost(cost, number, seed):
    keys = mixnash.example("bertrand").to_dict() | {"parameters": {"c1": 0.2, "c2": cost}}
    assert actions(keys, seed=seed) == pytest.approx([number, number], abs=1e-8)


def test_bidders_in_a_second_price_auction_bid_their_values():
    values = [0.07, 0.2, 0.21, 0.55, 0.9]
    payoff = "(v - max(others.x))*highest(x, others.x)"
    game = FormulaGame(group(100, payoff, types={"v": {"values": values}}))
    assert actions(game).tolist() == values


def test_a_large_group_with_types():
    costs = np.array([0, 0.01, 0.02, 5])
    players = group(
        1000, "x*(90 - c - x - sum(others.x))", (0, 100), types={"c": {"values": costs}}
    )
    # The three cheapest types make (level - c)/2, where level = 90 - 999*(the mean quantity).
    level = (90 + 999 * costs[:3].sum() / 8) / (1 + 999 * 3 / 8)
    truth = np.maximum(level - costs, 0) / 2
    assert actions(FormulaGame(players)) == pytest.approx(truth, abs=1e-9)


def test_two_groups_and_a_single_firm():
    players = [
        {"count": 30, "actions": {"x": [0, 9]}, "payoff": "x*(9 - sum(x, others.x, y, z))"},
        {"count": 5, "actions": {"y": [0, 9]}, "payoff": "y*(9.1 - sum(x, y, others.y, z))"},
        {"actions": {"z": [0, 9]}, "payoff": "z*(10 - sum(x, y, z))"},
    ]
    total = (30 * 9 + 5 * 9.1 + 10) / 37
    assert actions(FormulaGame(players)) == pytest.approx(np.array([9, 9.1, 10]) - total, abs=1e-9)


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_group_of_functions(vectorized):
    players = group(40, lambda x, others: x * (1 - x - others.x.sum(0)))
    assert actions(FunctionGame(players, vectorized=vectorized)) == pytest.approx(1 / 41, abs=1e-9)


def test_a_firm_stays_at_its_kink():
    total = "(a + b + c + d)"
    players = [{"actions": {q: [0, 9]}, "payoff": f"{q}*(9 - {total})"} for q in "abc"]
    players.append({"actions": {"d": [0, 9]}, "payoff": f"d*(9 - {total}) - abs(d - 1.6)"})
    assert actions(FormulaGame(players)) == pytest.approx([1.85] * 3 + [1.6], abs=1e-7)


@pytest.mark.parametrize("name", ["all-pay", "silent-duel", "first-price", "hotelling"])
def test_where_there_is_none_auto_gets_nothing_even_for_a_loose_target(name):
    game = mixnash.example(name)
    lax = Options(epsilon=game.scale)
    assert not list(pure(Run(game, lax, lambda: False, Targets(game, lax)), game))


def test_asked_for_by_name_it_gives_the_nearest_profile_with_its_true_regret():
    right = "min((x + others.x)/2 if others.x > x else 1)"
    left = "max((x + others.x)/2 if others.x < x else 0)"
    game = FormulaGame(group(4, f"({right} - {left})/(1 + sum(others.x == x))"))
    solution = mixnash.solve(game, method="pure")
    assert (solution.status, solution.certified) == ("stalled", True)
    assert solution.epsilon == pytest.approx(1 / 4, abs=0.02)
