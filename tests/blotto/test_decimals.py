"""A Blotto game is the decimals and fractions that were typed."""

import json
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from searches import sampled, slow

import mixnash
from mixnash import Blotto, Effort, Mixture
from mixnash.core.regret import at_worst


def claiming(game, first, second, value):
    """A solution that calls two plans an exact equilibrium."""
    honest = mixnash.solve(game, initial=[first, second], iterations=0)
    claims = {"payoffs": (value, -value), "regrets": (0, 0), "epsilon": 0}
    return replace(honest, **claims, value_bounds=(value, value))


@sampled
@pytest.mark.parametrize("unit", ["1", "0.1", "1/3", "7e-9", "1.3e40"])
@pytest.mark.parametrize(
    ("budgets", "values", "rule", "value"),
    [
        ([3, 2], [3, 2], {"delta": 1}, 1),
        ([21, 7], [1, 1, 1], {}, 7 / 3),
        ([21, 7], [1, 1, 1], {"ties": "player1"}, 3),
        ([7, 21], [1, 1, 1], {"delta": Fraction(1, 7**9)}, -3),
        ([2, 1], [1, 1], {"ties": "player2"}, 1),
        ([10, 9], [1, 1], {"ties": "player1"}, 2 / 9),
        ([1, 1], [2, 1], {}, 0),
    ],
)
def test_the_unit_of_money_changes_nothing(unit, budgets, values, rule, value):
    rule = rule | {"delta": rule.get("delta", 0) * Fraction(unit)}
    game = Blotto([budget * Fraction(unit) for budget in budgets], values, **rule)
    solution = mixnash.solve(game, jobs=1)
    assert solution.status == "converged"
    assert solution.value_bounds[0] - 1e-12 <= value <= solution.value_bounds[1] + 1e-12
    assert mixnash.verify(solution, exact=True).exact == "confirmed"


def test_a_tenth_of_the_amounts_gives_a_tenth_of_the_plans():
    large, small = (mixnash.solve(Blotto(b, [5, 3, 2]), epsilon=0.1) for b in ([21, 8], [2.1, 0.8]))
    assert small.iterations == large.iterations
    assert 10 * small.strategies[0][0].points == pytest.approx(large.strategies[0][0].points)


@pytest.mark.parametrize(
    "false",
    [
        (Blotto([2, 1], [1, 1], ties="player2"), [1.0000000000001] * 2, [1, 0], 2),
        (Blotto([2.1, 0.7], [1, 1, 1]), [0.7000000000000001] * 3, [0.7, 0, 0], 3),
        (Blotto([0.3, 0.3], [1, 0]), [0.30000000000000004, 0], [0.3, 0], 1),
        (Blotto([0.3, 0.2], [3], delta=0.1), [0.3], [0.2], 0),
    ],
)
def test_no_strategy_gains_from_a_last_digit(false):
    found = mixnash.verify(claiming(*false), exact=True)
    assert "payoff" in found.problems[0]
    assert found.exact == "refuted"


def test_a_plan_that_falls_short_by_a_last_digit_can_be_outbid_everywhere():
    solution = claiming(Blotto([1, 1], [1, 1]), [0.5, 0.5], [0.5, 0.5], 0)
    assert mixnash.verify(solution)
    short = (Mixture.pure([0.5, 0.4999999999999999]),)
    assert not mixnash.verify(replace(solution, strategies=(short, short)))


def test_the_exact_checker_settles_what_ticks_cannot():
    sevenths = [Fraction(3, 7), Fraction(4, 7)]
    solution = claiming(Blotto([1, 1], [1, 1]), sevenths, sevenths, 0)
    assert solution.game.best_response(0, 0, solution.strategies, Effort()).bound > 0
    found = mixnash.verify(solution)
    assert found.ok and found.epsilon < 1e-12 and found.exact is None


def test_fractions_survive_a_file(tmp_path):
    game = {"game": "blotto", "budgets": ["2/3", "1/3"], "values": [1, 1], "ties": "player1"}
    mixnash.save(solution := mixnash.solve(game), path := tmp_path / "thirds.json")
    file = json.loads(path.read_text())
    assert (file["version"], file["game"]["budgets"]) == (2, ["2/3", "1/3"])
    assert file["strategies"][0][0]["points"] == [[1 / 3, 1 / 3]]
    assert file["strategies"][0][0]["exact"] == {"points": [["1/3", "1/3"]]}
    assert mixnash.load(path).strategies == solution.strategies
    assert mixnash.verify(path, exact=True).exact == "confirmed"


@pytest.mark.parametrize(("delta", "value"), [("0.1", 3), ("0.10000000000000000000001", 0)])
@pytest.mark.parametrize("line", ["{} = {}\n", '"{}": {},'])
def test_every_digit_of_a_game_file_counts(tmp_path, line, delta, value):
    keys = {"game": '"blotto"', "budgets": "[0.3, 0.2]", "values": "[3]", "delta": delta}
    text = "".join(line.format(*pair) for pair in keys.items())
    (path := tmp_path / "game").write_text(f"{{{text[:-1]}}}" if ":" in line else text)
    assert mixnash.solve(path).value_bounds == (value, value)


@slow
def test_a_sweep_keeps_fractions():
    game = Blotto(["1/3", 1], [1], ties="player1")
    rows = mixnash.sweep(game, {"budgets.2": "1/3,0.33333333333333334"}, jobs=1).rows
    assert rows[0]["payoff_1"] == 1


def test_many_long_decimals_are_still_enclosed(monkeypatch):
    game, rng = Blotto([1, 1], [3, 2, 1]), np.random.default_rng(0)
    profile = ((Mixture(np.full(40, 1 / 40), rng.dirichlet(np.ones(3), 40)),),) * 2
    sharp = game.best_response(0, 0, profile, Effort())
    monkeypatch.setattr("mixnash.blotto.proof.ticks.MOST_EXACT", 0)
    rough = game.best_response(0, 0, profile, Effort())
    assert rough.payoff - 1e-12 <= sharp.payoff <= sharp.bound <= rough.bound + 1e-12
    assert game.payoffs(profile) == pytest.approx([0, 0], abs=1e-13)


@pytest.mark.parametrize(
    ("game", "plans"),
    [
        (Blotto([1e-299] * 2, [1, 1], contest="linear", width=2e-300), [[1e-299, 0]] * 2),
        (Blotto([1, 1], [1, 1], contest="lottery"), [[Fraction(1, 10**400), 1], [0, 1]]),
        (Blotto([1, 1], [1, 1], contest="lottery"), [[1e-320, 1], [1.234e-320, 1]]),
    ],
)
def test_a_contest_in_floats_certifies_nothing_near_underflow(game, plans):
    solution = mixnash.solve(game, initial=plans, iterations=0)
    assert not solution.certified
    assert not at_worst(game, solution.strategies).certified


def test_a_reply_in_a_lottery_beats_the_least_bid():
    game = Blotto([1e100, 1e100], [1, 1], contest="lottery")
    reply = mixnash.respond(game, 0, [[1e-250, 1e100]])
    assert reply.action[0] > 1e-200 and reply.payoff == pytest.approx(1)


@pytest.mark.parametrize("size", [1e100, 1e-290])
def test_extreme_values_are_solved_and_read_back(tmp_path, size):
    mixnash.save(mixnash.solve(Blotto([3, 1], [size] * 3), jobs=1), path := tmp_path / "s.json")
    assert mixnash.load(path).payoffs[0] == pytest.approx(7 / 3 * size, rel=1e-3, abs=0)
    assert mixnash.verify(path, exact=True).exact == "confirmed"
