"""Games in which all move at once after chance, against their known answers."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, stats
from searches import slow, slow_case

import mixnash
from mixnash import FormulaGame, FunctionGame
from mixnash.core.second_opinion import objection

TYPES = np.linspace(0.05, 0.95, 7)
ENTRY = 0.05 ** (1 / 3)


@cache
def solved(name):
    return mixnash.solve(mixnash.example(name), epsilon=1e-4)


def investing():
    """The payoff in the global game, if both invest above 1/2."""
    quality = np.linspace(-1, 2, 6001)
    invests = stats.norm.cdf(quality, 0.5, 0.1)
    return integrate.trapezoid(invests * (quality - 1 + invests), quality) / 3


def entry_bids(v):
    return np.where(v > ENTRY, 2 * (v**3 - ENTRY**3) / (3 * v**2), np.nan)


@pytest.mark.parametrize(
    ("name", "payoff", "given", "column", "truth"),
    [
        ("global-game", investing(), {"s": np.array([0, 0.499, 0.501, 1])}, 0, lambda s: s > 0.5),
        slow_case("affiliated", 1 / 9, {"s": 2 * TYPES}, 0, lambda s: 2 * s / 3),
        slow_case("mineral-rights", 0.045177, {"s": 2 * TYPES}, 0, lambda s: 2 * s / (2 + s)),
        slow_case("costly-entry", 0.071272, {"v": TYPES[3:]}, 1, entry_bids),
        slow_case("scoring", 0.079442, {"c": 1 + TYPES}, 0, lambda c: 1 / c**2),
        slow_case("two-units", 1 / 3, {"v": TYPES}, 1, lambda v: v / 2),
    ],
)
def test_the_known_equilibrium_is_found_and_proven(name, payoff, given, column, truth):
    solution = solved(name)
    assert solution.certified and solution.status == "converged" and solution.objection is None
    assert solution.payoffs[0] == pytest.approx(payoff, abs=1e-3)
    played = mixnash.sample(solution, 0, given=given, seed=0)[:, column]
    assert played == pytest.approx(1.0 * truth(*given.values()), abs=3e-3)


def test_a_solution_is_told_saved_and_verified(tmp_path):
    solution = solved("global-game")
    told = str(solution)
    assert "a is wait for s below 0.5, and is invest for s above 0.5" in told
    assert "each tail of s is cut" in told and "Stage" not in told
    assert solution.formulas == {"a": '"wait" if s <= 1/2 else "invest"'}
    mixnash.save(solution, path := tmp_path / "solution.json")
    assert mixnash.load(path).strategies[0][0].rules[0].reads == ("s",)
    assert mixnash.verify(path).certified


def test_a_given_signal_is_news_about_chance():
    solution = solved("global-game")
    assert mixnash.expect(solution, "theta") == pytest.approx(0.5, abs=1e-3)
    assert mixnash.expect(solution, "theta", given={"s": 1.2}) == pytest.approx(1.2, abs=1e-3)
    investors = mixnash.expect(solution, 'sum(a == "invest")', given={"theta": 0.6})
    assert investors == pytest.approx(2 * 0.841345, abs=2e-3)


def test_check_bounds_the_gain_from_a_wrong_bid():
    """Two signals have the joint density min(s, r, 1) - max(s, r, 1) + 1, or else 0."""
    rival = (np.arange(1000) + 0.5) / 500
    own = rival[:, None]
    density = (np.minimum(own, rival).clip(max=1) - np.maximum(own, rival).clip(1) + 1).clip(0)
    worth, wins = ((x * density).cumsum(1) for x in ((own + rival) / 2, 1))
    gain = (worth - (rival + 0.001) / 2 * wins).max(1).sum() / 500**2 - 5 / 24
    found = mixnash.check(mixnash.example("affiliated"), {"b": "s/2"}).to_dict()
    assert found["certified"] and found["payoffs"][0] == pytest.approx(5 / 24, abs=1e-6)
    assert gain - 1e-5 < found["epsilon"] < 1.03 * gain
    assert found["deviations"][0]["action"]["b"] > found["deviations"][0]["known"]["s"] / 2


@slow
def test_check_certifies_a_curve():
    bid = "2*(v^3 - 0.05)/(3*v^2) if v > 0.05^(1/3) else 0"
    formulas = {"e": '"in" if v > 0.05^(1/3) else "out"', "b": bid}
    found = mixnash.check(mixnash.example("costly-entry"), formulas).to_dict()
    assert found["certified"] and found["epsilon"] < 1e-4


def test_the_second_opinion_hears_a_game_with_chance():
    solution = solved("global-game")
    claims = solution.game, solution.strategies
    assert not objection(*claims, solution.payoffs, solution.regrets, thorough=True)
    assert "gets about 0.6" in objection(*claims, [0.9], solution.regrets, thorough=True)


def test_firms_choose_before_an_unseen_shock():
    solution = mixnash.solve(mixnash.example("cournot-shock"), epsilon=1e-6)
    assert solution.certified and solution.epsilon <= 1e-6
    quantity, demand = solution.strategies[0][0].mean()[0], np.linspace(-0.5, 2.5, 300_001)
    weights = np.exp(-((demand - 1) ** 2) / 0.08)
    margins = np.maximum(demand - 3 * quantity, 0) - quantity * (demand > 3 * quantity) - 0.1
    assert np.average(margins, weights=weights) == pytest.approx(0, abs=1e-3)


def test_firms_follow_a_shock_that_all_see():
    firms = {"count": 2, "actions": {"q": [0, 1]}, "payoff": "q*(d - q - sum(others.q))"}
    game = FormulaGame([firms], chance={"d": {"values": [0.6, 1.5]}}, stages=[["d"], ["q"]])
    solution = mixnash.solve(game)
    played = mixnash.sample(solution, 0, given={"d": [0.6, 1.5]})
    assert solution.certified and played.ravel() == pytest.approx([0.2, 0.5], abs=1e-3)


def test_a_python_function_reads_chance():
    players = [
        {"actions": {"x": [0, 1]}, "payoff": lambda x, y, d: x * (d - x - y)},
        {"actions": {"y": [0, 1]}, "payoff": lambda x, y, d: y * (d - x - y)},
    ]
    solution = mixnash.solve(FunctionGame(players, chance={"d": {"uniform": [0.5, 1.5]}}))
    assert not solution.certified and solution.payoffs == pytest.approx([1 / 9] * 2, abs=1e-3)


def test_two_continuous_types_get_an_estimate_and_a_map():
    player = {
        "count": 2,
        "actions": {"x": [0, 1]},
        "types": {name: {"uniform": [0, 1]} for name in "uv"},
    }
    game = FormulaGame([player | {"payoff": "-(x - (u + v)/4 - mean(others.x)/2)^2"}])
    solution = mixnash.solve(game, epsilon=1e-3)
    played = mixnash.sample(solution, 0, given={"u": [0.2, 0.9], "v": [0.2, 0.7]})
    assert not solution.certified and played.ravel() == pytest.approx([0.35, 0.65], abs=0.02)
    assert len(solution.game.charts(solution.strategies)) == 1


def test_a_budget_is_divided_by_type():
    """With log utility, the first good gets the share t of the budget."""
    player = {"count": 2, "actions": {"x": [0.1, 2], "y": [0.1, 2]}, "budget": 2}
    player |= {"types": {"t": {"uniform": [0.2, 0.8]}}}
    game = FormulaGame([player | {"payoff": "t*log(x) + (1 - t)*log(y) - mean(others.x)"}])
    solution = mixnash.solve(game)
    played = mixnash.sample(solution, 0, given={"t": [0.25, 0.7]})
    assert solution.certified and solution.status == "converged"
    assert played == pytest.approx(np.array([[0.5, 1.5], [1.4, 0.6]]), abs=2e-3)
    with pytest.raises(mixnash.MixnashError, match="which the game rules out"):
        mixnash.check(game, {"x": "t", "y": "t"})


def test_a_stored_solution_with_chance_still_verifies():
    assert mixnash.verify(Path(__file__).parent.parent / "fixtures" / "v3-chance.json").certified


@slow
def test_a_fraction_near_the_entry_threshold_is_no_closed_form():
    """7/19 is within 2e-5 of the cube root of 0.05."""
    assert "7/19" not in str(mixnash.solve(mixnash.example("costly-entry")).formulas)


@slow
def test_the_exact_bids_for_mineral_rights_are_checked_in_seconds():
    checked = mixnash.check(mixnash.example("mineral-rights"), {"b": "2*s/(2 + s)"})
    assert checked.certified and checked.epsilon < 5e-5
