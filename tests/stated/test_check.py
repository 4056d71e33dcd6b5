"""``check`` scores strategies as they were given."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from searches import slow_case, tries
from shell import run
from stated.known import FORMULAS, WRONG, stated

import mixnash
from mixnash import Blotto, MixnashError, check, example

QUICK = "auction", "all-pay", "cournot-group", "deterrence", "signalling", "beer-or-quiche"
FITTED = "bilevel-jump", "prizes", "qualities"
"""Their rules are roots or ratios, which are only estimated."""
IN_TURN = {
    "game": "formula",
    "zero_sum": True,
    "stages": [["x"], ["y"]],
    "players": [{"actions": {"x": [0, 1]}, "payoff": "(x - y)^2 + x"}, {"actions": {"y": [0, 1]}}],
}


@pytest.mark.parametrize("name", [x if x in QUICK else slow_case(x) for x in FORMULAS])
def test_known_formulas_are_certified(name):
    found = check(example(name), FORMULAS[name])
    assert found.certified == (name not in FITTED) and found.meets_target
    assert found.epsilon < (1e-6 if name in QUICK else 1e-4) * found.game.scale


@pytest.mark.parametrize(("name", "line", "regret"), WRONG)
def test_a_wrong_formula_gets_its_true_regret(name, line, regret):
    found = check(example(name), stated(line), epsilon=regret / 10)
    assert found.certified and not found.meets_target
    assert regret * (1 - 1e-9) <= found.epsilon <= 1.03 * regret


@settings(max_examples=tries(12))
@given(st.integers(5, 95), st.integers(2, 6))
def test_linear_bids_against_a_sum_over_types_and_bids(percent, count):
    share, values, bids = percent / 100, np.arange(0.5, 400) / 400, np.linspace(0, 1, 2001)
    best = ((values[:, None] - bids) * np.minimum(bids / share, 1) ** (count - 1)).max(1)
    regret = (best - (1 - share) * values**count).mean()
    found = check(
        example("auction").to_dict() | {"parameters": {"n": count, "reserve": 0}},
        {"b": f"{share}*v"},
    )
    assert regret - 1e-5 <= found.epsilon <= 1.03 * regret + 1e-5


def test_a_narrow_spike_is_seen_and_its_type_is_named():
    found = check(example("auction"), {"b": "v/2 + (0.3 if abs(v - 0.41234) < 1e-4 else 0)"})
    (best,) = found.deviations
    assert found.epsilon > 3e-5 and best.known["v"] == pytest.approx(0.41234, abs=1e-4)
    assert best.action["b"] == pytest.approx(0.206, abs=1e-3)


@pytest.mark.parametrize(
    ("game", "line"),
    [
        (example("stackelberg"), "x = 1/2; y = (1 - x)/2*(1 - exp(-1e9*(x - 0.31234)^2))"),
        (IN_TURN, "y = x/2 + exp(-1e9*(x - 0.31234)^2)/2"),
        (
            example("signalling"),
            "study = ability - 1; wage = 2 if study >= 1 else max(1, 2 - 1e3*abs(study - 0.1075))",
        ),
    ],
)
def test_a_rule_with_a_spike_between_its_samples_is_not_certified(game, line):
    found = check(game, stated(line))
    assert not found.certified and "certified" not in str(found)


def test_a_rule_that_is_wrong_off_the_path_is_told_with_its_history():
    found = check(example("stackelberg"), {"x": 0.5, "y": "(1 - x)/2 if x < 0.9 else 0.5"})
    assert found.epsilon < 1e-6 and not found.meets_target
    assert found.subgame_epsilon == pytest.approx(0.25, rel=0.03)
    assert "Follower, knowing x = 1, gains 0.25 by playing y = 0" in str(found)


@pytest.mark.parametrize(("test", "regret"), [("x < 0.8", 0), ("x <= 0.8", 0.08)])
def test_a_move_right_on_a_threshold_falls_on_the_side_that_was_typed(test, regret):
    found = check(example("deterrence"), {"x": 0.8, "y": f"(1 - x)/2 if {test} else 0"})
    assert found.certified and found.payoffs[0] == pytest.approx(0.16 - regret)
    assert regret - 1e-12 <= found.epsilon <= 1.03 * regret + 1e-6


@pytest.mark.parametrize(
    ("game", "line", "guarantee", "reply"),
    [
        (example("silent-duel"), "cdf(x) = x", (1 - 2**0.5) / 2, "by playing y = 0.7071"),
        (example("von-neumann-poker"), "bet = v > 7/9", -4 / 243, "is 1 for w in [0.852, 1]"),
        (example("poker-any-bet"), "r = call if v > 1/2 else fold", -3 / 8, "2 for u above 0.75"),
        (IN_TURN, "x = 1/2", 1 / 2, "after x, y rises from 0 to 1"),
        (IN_TURN, "y = x/2", -5 / 4, "by playing x = 1"),
    ],
)
def test_one_side_gets_its_guarantee_and_the_reply(game, line, guarantee, reply):
    found = check(game, stated(line))
    assert found.certified and guarantee - 1e-5 <= found.guarantee <= guarantee + 1e-12
    assert reply in str(found)


def test_a_table_of_plans_gets_the_plan_that_beats_it():
    found = check(Blotto([9, 8], [1, 1, 1]), plays=[[3, 3, 3]], player=0)
    assert found.guarantee == pytest.approx(-1)
    assert sorted(found.deviations[0].action.values())[1] > 3


def test_a_function_game_gets_estimates():
    players = [
        {"actions": {"x": [0, 1]}, "payoff": lambda x, y: x * (1 - x - y)},
        {"actions": {"y": [0, 1]}, "payoff": lambda x, y: y * (1 - x - y)},
    ]
    found = check(mixnash.FunctionGame(players), {"x": "1/2", "y": "1/4"})
    assert not found.certified and found.regrets == pytest.approx([1 / 64, 0], abs=1e-8)


@pytest.mark.parametrize(
    ("name", "line", "message"),
    [
        ("auction", "bid = v/2", "'bid' is no action; use b"),
        ("auction", "b = w/2", "unknown name 'w'; use only v and numbers"),
        ("auction", "b = max(others.v)", "whom no mover sees; use only v"),
        ("auction", "b = 2*v", r"b is 2 at v = 1, outside its interval \[0, 1\]; hold it inside"),
        ("auction", "b = 1/(v - 0.5)", "undefined at v = 0.5"),
        ("auction", "b = v/2; cdf(b) = b", "given twice"),
        ("auction-unequal", "x = w/2; y = w/2", "uses 'w', which Weak does not know"),
        ("auction-unequal", "x = v/2", 'Strong has none; give a formula such as "y = '),
        ("all-pay", "cdf(x) = 1 - x; cdf(y) = y", r"cdf\(x\) falls near"),
        ("stackelberg", "x = y; y = 0.2", "uses 'y', which Leader does not know"),
        ("stackelberg", "x = 0.5; y = 0.5 - x", "y is -0.5 at x = 1, outside"),
        ("offers", "x = 0.8; r = maybe; y = 0; s = take", "the choices refuse, take"),
        ("volunteers", "helps = 0.5", "which the game rules out"),
        ("shared-limit", "x = 0.9; y = 0.9", r"breaks the constraint x \+ y <= 1"),
        ("paper", "x = 1", "give a table of plans instead"),
    ],
)
def test_bad_strategies_get_one_message(name, line, message):
    with pytest.raises(MixnashError, match=message):
        check(example(name), stated(line))


@pytest.mark.parametrize(
    ("name", "line", "code"),
    [
        ("auction", "b = v/2", 0),
        ("sales-group", "cdf(p) = p", 3),
        ("deterrence", "x = 0.8; y = (1 - x)/2 if x < 0.8 else 0", 0),
        ("stackelberg", "x = 1/2; y = 1/4", 3),
    ],
)
def test_the_command_writes_a_solution_that_verifies(capfd, tmp_path, name, line, code):
    (game := tmp_path / "g.toml").write_text(run(capfd, "example", name).out)
    flags = [x for part in line.split(";") for x in ("--strategy", part)]
    ran = run(capfd, "check", game, *flags, "--json", "-o", tmp_path / "s.json")
    found = json.loads(ran.out)
    assert ran.code == code and bool(found["deviations"]) == bool(code)
    assert {"payoffs", "regrets", "epsilon", "certified"} <= found.keys()
    assert mixnash.verify(tmp_path / "s.json")
