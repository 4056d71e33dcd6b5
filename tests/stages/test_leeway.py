"""Certificates do not rest on the leeway of a constraint, nor on histories that are left out."""

from math import log, sqrt

import pytest
from stages.known import UNIT, game, player

import mixnash

WIDE = [0, 1e6]


@pytest.mark.parametrize(
    ("chooser", "best"),
    [
        (player("x", ["exp(50*x) <= 2"], x=UNIT), log(2) / 50),
        (player("x + y", ["x^2 + y^2 <= 1"], x=WIDE, y=WIDE), sqrt(2)),
        (player("x - m", ["x <= 1e12*m"], x=[0, 2], m={"values": [0, 1]}), 1),
    ],
)
def test_a_constraint_that_is_huge_far_away_is_still_kept(chooser, best):
    found = mixnash.solve(game("", chooser))
    assert found.certified and found.payoffs[0] == pytest.approx(best, rel=1e-3)


@pytest.mark.parametrize(
    ("chooser", "play"),
    [
        (player("x + 10*(x > 0.5)", ["x <= 0.5"], x=UNIT), [0.5 + 1e-15]),
        (player("x + y", ["x*y <= 1"], x=WIDE, y=WIDE), [9, 9]),
        (player("n", ["1e12*m + n <= 3"], n={"values": [3, 4]}, m={"values": [0, 1]}), [4, 0]),
    ],
)
def test_a_play_that_gains_by_breaking_a_constraint_gets_no_certificate(chooser, play):
    assert not mixnash.solve(game("", chooser), initial=[play], iterations=0).certified


def test_histories_include_a_move_that_is_not_made_and_lies_above_its_high_end():
    second = player("y", y={"range": ["x", 0.5], "when": "x < 0.5"})
    keys = game("x; y; z", player("-x", x=UNIT), second, player("z*(y - 0.5)", z=UNIT))
    found = mixnash.solve(keys, initial=[[0], [0.5], [0]], iterations=0)
    assert found.subgame_epsilon >= 0.5


def test_a_move_stays_open_if_only_a_reply_that_is_never_made_would_leave_no_feasible_action():
    coin, types = {"values": [0, 1]}, {"types": {"v": {"values": [1, 2]}}}
    players = player("x*v - z", x=coin, z=coin) | types, player("-y", y={"values": [0, 1, 2]})
    made = mixnash.FormulaGame.from_dict(game("x; y; z", *players, constraints=["x + y + z <= 2"]))
    profile = (mixnash.Mixture.pure([0, 0]),), (mixnash.Mixture.pure([0]),)
    assert made.best_response(0, 0, profile, mixnash.Effort()).bound == pytest.approx(1.5)
