"""Backward induction on games whose equilibria are known."""

import json

import numpy as np
import pytest
from searches import sampled, slow, slow_case
from stages.known import (
    BILEVEL,
    CLASSICS,
    KNOWN,
    ROUGH,
    SHARED,
    SMOOTH,
    UNIT,
    game,
    player,
    two_stage,
)
from stages.nested import Reference

import mixnash
from mixnash import FormulaGame

SLOW = ("qualities", "places", "lottery", "b_1988_01", "mb_2007_17")
SLOW += (
    "capacity and entry",
    "three offers",
    "principal and agent",
    "hold-up",
    "a quota",
    "tariff",
)


def cases(games):
    return [slow_case(name) if name in SLOW else name for name in games]


def play_of(solution):
    pairs = zip(solution.game.spaces, solution.strategies, strict=True)
    return {
        n: x
        for space, (mixture,) in pairs
        for n, x in zip(space.names, mixture.mean(), strict=True)
    }


def solved(keys, share=None):
    made = FormulaGame.from_dict(keys)
    solution = mixnash.solve(made, epsilon=share and share * made.scale)
    assert (solution.status, solution.certified, solution.subgame_certified) == (
        "converged",
        True,
        True,
    )
    return solution


@sampled
@pytest.mark.parametrize("name", cases(SMOOTH | ROUGH))
def test_a_textbook_game_has_its_known_play_and_payoffs(name):
    keys, play, payoffs = KNOWN[name]
    solution, close = solved(keys, 1e-6), 1e-6 if name in SMOOTH else 1e-5
    assert {name: play_of(solution)[name] for name in play} == pytest.approx(play, abs=close)
    assert solution.payoffs[: len(payoffs)] == pytest.approx(payoffs, abs=close)


@sampled
@pytest.mark.parametrize("name", cases(CLASSICS))
def test_a_classic_game_has_its_known_play(name):
    keys, play, _ = CLASSICS[name]
    found = play_of(solved(keys))
    assert {action: found[action] for action in play} == pytest.approx(play, abs=1e-6)


@sampled
@pytest.mark.parametrize("name", cases(BILEVEL))
def test_a_bilevel_problem_has_its_published_value(name):
    solution = solved(KNOWN[name].keys)
    assert solution.payoffs[0] == pytest.approx(KNOWN[name].payoffs[0], abs=5e-4)
    reference = Reference(KNOWN[name].keys, solution.strategies)
    assert reference.worst() <= solution.subgame_epsilon + 1e-12


@pytest.mark.parametrize("name", SHARED)
def test_shared_constraints_give_the_variational_equilibrium(name):
    assert play_of(solved(KNOWN[name].keys)) == pytest.approx(KNOWN[name].play, abs=1e-3)


@slow
@pytest.mark.parametrize("seed", [0, 3, slow_case(9), slow_case(13), slow_case(17)])
def test_unequal_players_invest_and_then_compete(seed):
    solution = solved(two_stage(seed), 1e-5)
    assert (
        Reference(two_stage(seed), solution.strategies).worst(5) <= solution.subgame_epsilon + 1e-12
    )


@slow
def test_six_firms_in_turn_each_make_half_of_what_is_left():
    names = "abcdef"
    firms = (player(f"{q}*(1 - {' - '.join(names)})", **{q: UNIT}) for q in names)
    play = play_of(solved(game("; ".join(names), *firms)))
    assert list(play.values()) == pytest.approx([2.0**-k for k in range(1, 7)], abs=1e-6)


def test_a_large_group_may_lead():
    leaders = player("q*(1 - q - sum(others.q) - y)", count=1000, q=[0, 0.01])
    play = play_of(solved(game("q; y", leaders, player("y*(1 - sum(q) - y)", y=UNIT))))
    assert play == pytest.approx({"q": 1 / 1001, "y": 1 / 2002}, abs=1e-7)


def test_a_small_group_may_move_twice():
    firm = player("x*(1 + a + sum(others.a)/4 - x - sum(others.x)) - a^2", count=2, a=UNIT, x=UNIT)
    assert play_of(solved(game("a; x", firm))) == pytest.approx(
        {"a": 28 / 109, "x": 48 / 109}, abs=1e-6
    )


def test_one_player_saves_and_then_spends_what_is_left():
    saver = player("sqrt(c) + 0.5*sqrt(d)", c=UNIT, d=[0, "1 - c"])
    assert play_of(solved(game("c; d", saver))) == pytest.approx({"c": 0.8, "d": 0.2}, abs=1e-6)


@slow
def test_a_budget_holds_across_stages():
    saver = player("sqrt(c) + sqrt(d) + sqrt(2*e)", budget=1, c=UNIT, d=UNIT, e=UNIT)
    play = play_of(solved(game("c; d; e", saver)))
    assert play == pytest.approx({"c": 1 / 4, "d": 1 / 4, "e": 1 / 2}, abs=1e-5)


def test_a_follower_who_wins_ties_matches_the_leader():
    leader, follower = player("p*(q > p) + p*(1 - p)", p=[0.1, 1]), player("q*(q <= p)", q=UNIT)
    assert play_of(solved(game("p; q", leader, follower))) == pytest.approx(
        {"p": 0.5, "q": 0.5}, abs=1e-6
    )


def test_a_later_stage_may_hang_on_who_won_an_earlier_one():
    first = player("(x > 0.3)*y - x/4", x=UNIT)
    second = player("-(y - (0.9 if x > 0.3 else 0.1))^2", y=UNIT)
    assert play_of(solved(game("x; y", first, second))) == pytest.approx(
        {"x": 0.3, "y": 0.9}, abs=1e-6
    )


def test_a_curved_edge_takes_one_cut_and_survives_a_file(tmp_path):
    follower = player("e*(x - y^2 - 0.1)", e={"values": [0, 1]})
    leaders = player("-(x - 0.7)^2", x=UNIT), player("-(y - 0.2)^2", y=UNIT)
    mixnash.save(solved(game("x y; e", *leaders, follower)), path := tmp_path / "solution.json")
    (rule,) = mixnash.load(path).strategies[2][0].rules
    points = [[y**2 + 0.1 + side, y] for y in (0, 0.5, 0.9) for side in (-1e-9, 1e-9)]
    assert rule.at(np.array(points)).actions.ravel().tolist() == [0, 1] * 3
    assert len(rule.centres) < 10


def test_an_interrupted_solve_has_a_coarse_answer():
    solution = mixnash.solve(two_stage(17), callback=lambda record: True, proof=False)
    assert (solution.status, solution.iterations) == ("interrupted", 0)
    assert solution.subgame_epsilon < 0.05 * solution.game.scale


def test_the_default_target_follows_the_stakes_and_not_the_width_of_the_intervals():
    firms = (player(f"{q}*(1 - x - y)", **{q: [0, 100]}) for q in "xy")
    solution = solved(game("x; y", *firms))
    assert solution.game.scale > 1000 and solution.options["epsilon"] < 1e-3


@pytest.mark.parametrize(
    ("mover", "play"),
    [
        (player("x + 10*(x > 0.5)", ["x <= 0.5"], x=UNIT), {"x": 0.5}),
        (
            player("n", ["1e12*m + n <= 3"], n={"values": [3, 4]}, m={"values": [0, 1]}),
            {"n": 3, "m": 0},
        ),
    ],
)
def test_the_leeway_of_a_constraint_wins_no_prize(mover, play):
    solution = mixnash.solve(game("", mover), proof=False)
    assert play_of(solution) == pytest.approx(play)
    assert solution.payoffs[0] <= max(play.values())


def test_a_saved_solution_is_verified_and_a_false_subgame_epsilon_is_not(tmp_path):
    path = tmp_path / "solution.json"
    mixnash.save(solution := solved(KNOWN["deterrence"].keys), path)
    assert mixnash.load(path).strategies == solution.strategies
    assert mixnash.verify(path).subgame_certified and mixnash.verify(path)
    stored = json.loads(path.read_text())
    assert stored["version"] == 3
    stored["strategies"][1][0]["rules"][0]["coefficients"][0][0][0] += 0.01
    path.write_text(json.dumps(stored))
    assert "after some history player 2 can gain" in " ".join(mixnash.verify(path).problems)
