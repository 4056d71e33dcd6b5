"""Caps, head starts and values of one's own."""

from dataclasses import replace
from fractions import Fraction

import duel_reference as exact
import numpy as np
import pytest
from duel_reference import duels, responders, with_rules
from hypothesis import given, settings
from searches import slow, tries
from shell import FIXTURES

import mixnash
from mixnash import Blotto, Effort, MixnashError, Mixture
from mixnash.blotto.methods.milp import milp_responder
from mixnash.exact import check
from mixnash.files.solutions import solution_json

HELD = [1, 1, Fraction(1, 4), Fraction(1, 10), Fraction(10) ** 40]
LONG = [0.1, 1 / 3, Fraction(1, 3), Fraction(5, 6)]
PROOF = Effort(tolerance=0)


def noise(game):
    return 1e-10 * game.own_worth.sum()


def checked_response(game, player, state, profile):
    reply = game.best_response(player, state, profile, PROOF)
    assert game.spaces[player].fault(Mixture.pure(reply.action)) is None
    earned = float(exact.earns(game, player, state, profile, reply.action))
    assert reply.payoff <= earned + noise(game)
    best = float(exact.best(game, player, state, profile))
    assert reply.bound >= best - noise(game)
    return reply, best


@settings(max_examples=tries(60))
@given(with_rules(duels(HELD, most_fields=5)))
def test_the_best_response_equals_brute_force(case):
    game, profile = case
    for player, state in responders(game):
        reply, best = checked_response(game, player, state, profile)
        assert (reply.payoff, reply.bound) == pytest.approx((best, best), abs=noise(game))


@settings(max_examples=tries(30))
@given(with_rules(duels(HELD + LONG, most_fields=4, widths=[0, 1, 0.3, 1e-13])))
def test_bounds_and_payoffs_hold_with_segments_and_long_numbers(case):
    game, profile = case
    for player, state in responders(game)[:2]:
        checked_response(game, player, state, profile)
    payoffs = [float(exact.value(game, profile, player)) for player in (0, 1)]
    assert game.payoffs(profile) == pytest.approx(payoffs, abs=noise(game))
    assert game.fault(game.tidy(profile)) is None


@settings(max_examples=tries(25))
@given(with_rules(duels(HELD, most_fields=4)))
def test_the_payoff_table_and_the_milp_follow_the_rules(case):
    game, profile = case
    actions = [np.vstack([m.points for m in strategy]) for strategy in profile]
    states = [np.repeat(range(len(s)), list(map(len, s))) for s in profile]
    x, y = (np.concatenate([m.weights for m in strategy]) for strategy in profile)
    table = game.payoff_table(actions, states)
    assert x @ table @ y == pytest.approx(game.payoffs(profile), abs=noise(game))
    reply = milp_responder(game, profile)(0, 0, PROOF)
    assert game.spaces[0].fault(Mixture.pure(reply.action)) is None
    if not game.rules.delta:
        best = float(exact.best(game, 0, 0, profile))
        assert reply.payoff == pytest.approx(best, abs=noise(game))


def test_a_bid_at_the_cap_cannot_be_outbid():
    game = Blotto([2, 1], [5, 1, 1], caps=["5/6", 1, 1])
    at_cap = Mixture.pure([Fraction(5, 6), Fraction(1, 6), 0])
    just_over = Mixture.pure([5 / 6, 1, 1 / 6])
    assert game.payoffs(((just_over,), (at_cap,)))[0] == 2
    assert game.best_response(0, 0, ((just_over,), (at_cap,)), PROOF).bound == 2
    assert "leaves its interval" in game.fault(((Mixture.pure([1, 1, 0]),), (at_cap,)))


def test_caps_that_just_hold_the_budget_leave_one_plan():
    game = Blotto([1, 1], np.ones(300), caps=["1/300"] * 300)
    solution = mixnash.solve(game, method="fictitious-play", iterations=2)
    assert solution.certified and solution.epsilon == 0


def test_sion_and_wolfe_s_game_has_no_value():
    game = Blotto([1, 1], [1, 1], head_starts=[0, -0.5])
    low, high = mixnash.solve(game, method="fictitious-play", iterations=300).value_bounds
    assert -0.8 < low <= -2 / 3 + 1e-12 and -4 / 7 - 1e-12 <= high < -0.4


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"caps": [3, 3, 3]}, "caps: leave player 1 room for 9 of a budget of 10.*raise caps"),
        ({"caps": [[9, 9, 9], [2, 2, 2]]}, "caps: leave player 2 room for 6"),
        ({"caps": [3.9, 3.9, 3.9], "integer": True}, "room for 9"),
        ({"caps": [9, 9]}, "caps: has 2 entries; give 3"),
        ({"caps": [[9, 9, 9], [9, 9]]}, "caps.2: has 2 entries; give 3"),
        ({"caps": [[9, 9, 9]]}, "caps: needs a list for each of the 2 players"),
        ({"caps": [9, -1, 9]}, "caps.2: must be 0 or more"),
        ({"caps": [[9, 9, 9], [9, "x", 9]]}, "caps.2.2: 'x' is not a number"),
        ({"caps": [9, 9, 9], "contest": "lottery"}, 'caps: are for contest = "winner"'),
        ({"caps": 7}, "caps: is one number; give a list"),
        ({"values": [[1, 2], [2, 1]]}, "values: holds lists; .* player_values"),
        ({"values": None, "player_values": [1, 2]}, "needs a list for each player"),
        ({"head_starts": [1]}, "head_starts: has 1 entry; give 3"),
        ({"head_starts": [1, 0, 0], "budgets": [1, 1, 1]}, "head_starts: are for two players"),
        ({"player_values": [[1, 2, 3]] * 2}, "takes the place of values; remove one"),
        ({"values": None, "player_values": [[1, 2, 3]]}, "a list for each of the 2 players"),
        ({"values": None, "player_values": [[1, 2], [1]]}, "player_values.2: has 1 entry"),
        (
            {"values": None, "player_values": [[1], [2]], "outcomes": [{"values": [1]}]},
            "outcomes.1.values: .* give the outcome an order",
        ),
    ],
)
def test_bad_rules_get_one_message_with_the_mend(keys, message):
    with pytest.raises(MixnashError, match=message):
        Blotto(**{"budgets": [10, 8], "values": [1, 1, 1]} | keys)


@pytest.mark.parametrize(
    "keys",
    [
        {"values": [1, 2], "caps": [["5/6", 1], [1, 1]], "head_starts": [0, -0.25]},
        {"player_values": [[1, 2], [2, 1]], "caps": [0.75, 1]},
    ],
)
def test_a_solution_file_keeps_the_rules(keys, tmp_path):
    solution = mixnash.solve(Blotto([1, 1], **keys), iterations=5)
    mixnash.save(solution, path := tmp_path / "solution.json")
    assert '"version": 2' in path.read_text()
    assert mixnash.load(path).game.rules == solution.game.rules
    assert mixnash.verify(path)
    assert (solution.value_bounds is None) == ("player_values" in keys)


@settings(max_examples=tries(40))
@given(with_rules(duels(HELD, most_fields=4, widths=[0, 0, 1])))
def test_the_exact_checker_finds_the_regrets_of_brute_force(case):
    game, profile = case
    solution = mixnash.solve(game, initial=profile, iterations=0)
    regrets = exact.regrets(game, profile)
    true = replace(solution, regrets=regrets, epsilon=max(regrets), value_bounds=None, gains=None)
    assert check(solution_json(true)).result == "confirmed"
    for player in (0, 1):
        less = np.subtract(regrets, np.eye(2)[player] * (noise(game) or 1)).tolist()
        assert check(solution_json(replace(true, regrets=less))).result == "refuted"


def test_the_exact_checker_refutes_a_bid_over_its_cap_and_a_value_that_is_none():
    game = Blotto([2, 2], player_values=[[1, 2], [2, 1]], caps=[1.5, 1.5])
    solution = mixnash.solve(game, initial=[[1, 1], [1.5, 0.5]], iterations=0)
    over = (solution.strategies[0], (Mixture.pure([1.5000001, 0.4999999]),))
    assert "passes a cap" in check(solution_json(replace(solution, strategies=over))).reason
    assert "no value" in check(solution_json(replace(solution, value_bounds=(-9, 9)))).reason


def test_the_file_of_version_2_is_read_and_true():
    checked = mixnash.verify(FIXTURES / "v2-rules.json", exact=True)
    assert checked.ok and checked.exact == "confirmed"


@slow
def test_every_number_can_be_swept():
    keys = {"player_values": [[1, 2], [2, 1]], "caps": [[2, 2], [2, 2]], "head_starts": [0, 0]}
    game = Blotto([2, 2], **keys, names=["Ash", "Elm"], integer=True)
    vary = {"caps.2.Ash": [0], "head_starts.Elm": [0, 3], "player_values.1.2": [5]}
    rows = mixnash.sweep(game, vary, jobs=1).rows
    assert [row["payoff_1"] for row in rows] == pytest.approx([0, 6], abs=1e-3)


def test_respond_keeps_both_players_caps():
    game = Blotto([6, 6], [5, 1, 1], caps=[[2, 6, 6], [3, 6, 6]], integer=True)
    assert mixnash.respond(game, 0, [[2, 2, 2]]).bound == pytest.approx(0)
    with pytest.raises(MixnashError, match="4 is not between 0 and 3"):
        mixnash.respond(game, 0, [[2, 2, 2], [4, 1, 1]])


def test_the_report_lists_the_rules(tmp_path):
    keys = {"player_values": [[1, 2], [2, 1]], "caps": [2, 1.5], "head_starts": [0, -0.25]}
    mixnash.write_report(
        mixnash.solve(Blotto([2, 2], **keys), iterations=3), tmp_path / "page.html"
    )
    page = (tmp_path / "page.html").read_text("utf-8")
    assert all(x in page for x in ("Worth for Player 2", ">Cap<", "Head start of Player 1"))
