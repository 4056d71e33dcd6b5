"""Constraints, budgets and ends that vary, in games with private information."""

import numpy as np
import pytest
from searches import slow
from stages.private_games import BINARY, HAND, UNIT, game, player
from stages.test_private import asked, built, middles, proven, random_rules, solved

import mixnash

TWO = {"t": {"values": [0.5, 1]}}
LEADER, IDLE = player({"x": UNIT}, "x"), player({"z": BINARY}, "z")
ROOM = game(
    "x; y",
    player({"x": UNIT}, "x*(1 - x) + x*y"),
    player({"y": UNIT}, "-(y - t)**2", {"t": HAND}, constraints=["x + y <= 1"]),
)


@pytest.mark.parametrize(
    ("constraint", "most"),
    [
        ("x**2 <= t/2", 0.5),
        ("t*x <= 0.3", 0.6),
        ("exp(x) <= 1 + t", np.log(1.5)),
        ("x + x**2 <= t", (np.sqrt(3) - 1) / 2),
        ("3*x == t", 1 / 6),
    ],
)
def test_a_type_goes_as_far_as_its_constraint(constraint, most):
    keys = game("x z", player({"x": UNIT}, "x", TWO, constraints=[constraint]), IDLE)
    assert mixnash.expect(solved(keys), "x", given={"t": 0.5}) == pytest.approx(most, abs=1e-8)


def test_a_leader_leaves_room_for_every_type():
    kind = {"t": {"uniform": [0.2, 0.4]}}
    follower = player({"y": UNIT}, "-y", kind, constraints=["y >= t", "x + y <= 1"])
    solution = solved(game("x; y", LEADER, follower))
    assert solution.payoffs == pytest.approx([0.6, -0.3])


def test_a_budget_is_spent_by_each_type():
    spender = player(
        {"x": UNIT, "y": UNIT}, "t*x - x**2 + y/2", {"t": {"values": [1, 2]}}, budget=1
    )
    solution = solved(game("x y; z", spender, IDLE))
    plays = mixnash.sample(solution, 0, 2, given={"t": [1, 2]})
    assert plays[:, :2] == pytest.approx(np.array([[0.25, 0.75], [0.75, 0.25]]), abs=1e-6)


@slow
def test_a_buyer_never_pays_more_than_they_have():
    buyer = player({"b": BINARY}, "(1 - p)*b", {"w": HAND}, constraints=["b*p <= w"])
    solution = mixnash.solve(built(game("p; b", player({"p": UNIT}, "p*b"), buyer)), epsilon=1e-3)
    assert solution.certified
    assert mixnash.expect(solution, "p") == pytest.approx(0.5, abs=1e-2)
    wealth, prices = np.random.default_rng(0).random((2, 5000))
    chances, buys = asked(solution.strategies[1][0].rules[0], wealth, prices)
    assert not (chances * buys)[:, prices > wealth].any()


def test_a_rule_that_breaks_a_constraint_is_not_certified():
    buyer = player({"b": BINARY}, "b", TWO, constraints=["b <= t"])
    made = built(game("x; b", LEADER, buyer))
    always = (mixnash.Mixture.pure([1.0]),), (mixnash.Mixture.pure([1.0]),)
    found = proven(made, made.plans.rules(always))
    assert not found.certified
    assert found.regrets[1] >= made.scale / 2


def test_both_bounds_with_a_clipped_move_are_just_above_a_plain_search():
    made = built(ROOM)
    book, kinds, moves = random_rules(made, 0), middles(600), np.linspace(0, 1, 601)
    found = proven(made, book)
    chances, wanted = asked(book[1], kinds[:, None], moves)
    replies = (chances * np.minimum(wanted, 1 - moves)).sum(0).mean(0)
    best = (moves * (1 - moves + replies)).max()
    assert best - 1e-9 <= found.responses[0][0].bound <= best + 1e-3
    chances, leads, _ = book[0].at(np.zeros((1, 0)))
    best = -chances[:, 0] @ leads[:, 0, 0] ** 3 / 3
    assert best <= found.responses[1][0].bound <= best + 1e-3


def test_a_bound_with_an_end_by_type_is_just_above_the_truth():
    bidder = player({"b": [0, "w"]}, "-(b - 0.5)**2", {"w": HAND})
    made = built(game("z; b", IDLE, bidder))
    assert -1 / 24 <= proven(made, random_rules(made, 0)).responses[1][0].bound <= -1 / 24 + 1e-3


@slow
def test_a_leader_allows_for_a_follower_who_runs_out_of_room():
    # The leader earns x*(1 - x) + x*(1 - x**2)/2.
    assert mixnash.expect(solved(ROOM), "x") == pytest.approx((np.sqrt(13) - 2) / 3, abs=1e-3)


def test_a_constraint_on_what_its_player_does_not_know_is_refused():
    blind = player({"y": UNIT}, "y", sees=[], constraints=["x + y <= 1"])
    with pytest.raises(mixnash.MixnashError, match="uses 'x', which the player does not know"):
        built(game("x; y", LEADER, blind))


def test_a_type_with_no_feasible_move_is_named():
    follower = player({"y": UNIT}, "y", {"t": {"values": [1, 2]}}, constraints=["y >= t"])
    with pytest.raises(mixnash.MixnashError, match="meets y >= t at t = 2"):
        mixnash.solve(built(game("x; y", LEADER, follower)))
