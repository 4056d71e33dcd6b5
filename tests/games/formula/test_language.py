"""Definitions, derived parameters, whole numbers and the functions with jumps."""

import math
from fractions import Fraction
from itertools import product
from statistics import NormalDist

import numpy as np
import pytest
from searches import slow, slow_case

import mixnash
from mixnash import Effort, FormulaGame, FunctionGame, MixnashError, Mixture

PEAK = math.sqrt(math.log(math.pi / 2))
"""Where the normal density is 1/pi."""

SALES = """
game = "formula"
[parameters]
informed = 0.4
loyal = "(1 - informed)/2"
[define]
cheaper = "lowest(p, q)"
revenue = "p*(loyal + informed*cheaper)"
[[players]]
actions = { p = ["loyal", 1] }
payoff = "revenue"
[[players]]
actions = { q = [0, 1] }
payoff = "q*(loyal + informed*(1 - cheaper))"
"""


def alone(payoff, ends=(0, 1), integer=False, **keys):
    first = {"actions": {"x": ends}, "payoff": payoff, "integer": integer}
    return FormulaGame([first, {"actions": {"y": [0, 1]}}], zero_sum=True, **keys)


def pure(*actions):
    return tuple((Mixture.pure(np.ravel(action)),) for action in actions)


@slow
def test_definitions_and_derived_parameters_survive_files_and_sweeps(tmp_path):
    (path := tmp_path / "sales.toml").write_text(SALES)
    game = mixnash.load(path)
    assert game.spaces[0].lower == 0.3
    assert game.payoffs(pure(0.5, 0.5)) == pytest.approx([0.25, 0.25])
    mixnash.save(mixnash.solve(game, epsilon=0.02), saved := tmp_path / "s.json")
    assert mixnash.verify(saved) and mixnash.load(saved).game.to_dict() == game.to_dict()
    rows = mixnash.sweep(path, {"informed": [0, 0.2]}, epsilon=0.005, jobs=1).rows
    assert [row["payoff_1"] for row in rows] == pytest.approx([0.5, 0.4], abs=0.02)


def test_a_games_own_name_hides_a_new_function():
    game = alone("floor + highest*x", parameters={"floor": 2, "highest": "floor + 1"})
    assert game.payoffs(pure(1, 0))[0] == 5


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"parameters": {"a": "b + 1", "b": 1}}, "parameters.a: column 1: unknown name 'b'"),
        ({"parameters": {"a": 0, "b": "1/a"}}, "parameters.b: is undefined"),
        ({"parameters": {"a": "x"}}, "unknown name 'x'"),
        ({"define": {"a": "a + 1"}}, "define.a: column 1: unknown name 'a'"),
        ({"define": {"x": "1"}}, "'x' is already a definition"),
        ({"ends": (0, math.inf)}, "must be finite; end it where"),
        ({"ends": (0, "inf")}, "must be finite; end it where"),
        ({"ends": (0.2, 0.8), "integer": True}, "holds a whole number"),
        ({"payoff": "floor(1/x) if x > 0 else 0"}, r"floor\(clip"),
        ({"payoff": "tan(2*x)"}, "grows without limit"),
        ({"payoff": [[1, 0], [0, 1]]}, "Gambit"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(MixnashError, match=message):
        alone(**{"payoff": "x*y"} | keys)


@pytest.mark.parametrize(
    "keys",
    [{"game": "bimatrix"}, {"game": "formula", "players": [{"actions": ["up", "down"]}] * 2}],
)
def test_a_finite_game_is_pointed_to_gambit(keys):
    with pytest.raises(MixnashError, match="Gambit"):
        mixnash.solve(keys)


@pytest.mark.parametrize(
    ("payoff", "ends", "best"),
    [
        ("floor(10*x) - 9.5*x", (0, 0.7), 0.35),
        ("-floor(10*x) + x", (0.3, 1), -2.6),
        ("floor(50*x)/50 - x**2", (0, 1), 0.25),
        slow_case("floor(1000*x)/1000 - x**2", (0, 1), 0.25),
        ("x - floor(x + y)", (-3, 3), 0.7),
        ("log10(x) - x/10", (0.1, 100), math.log10(10 / math.log(10)) - 1 / math.log(10)),
        ("normal_cdf(x) - x/pi", (0, 3), NormalDist().cdf(PEAK) - PEAK / math.pi),
        ("erf(x) + tan(x)", (0, 1), math.erf(1) + math.tan(1)),
        ("highest(x, y, 0.3) - x", (0, 0.3), 1 / 3 - 0.3),
    ],
)
def test_the_bounds_are_tight(payoff, ends, best):
    reply = alone(payoff, ends).best_response(0, 0, pure(ends[0], 0.3), Effort(tolerance=1e-8))
    assert best - 1e-9 <= reply.bound <= best + 1e-7
    assert reply.payoff == pytest.approx(best, abs=1e-6)


def test_floor_counts_decimals_as_typed():
    game = alone("floor(100*x)")
    for cents in range(101):
        assert game.enclosed_payoffs(pure(cents / 100, 0))[0][0] == cents


@pytest.mark.parametrize("budget", [None, 7])
@pytest.mark.parametrize(
    "payoff",
    ["(t*a + 2*t*b == 7*t)*(1 + y) - a*t", "-(a - 2.5)**2 - (3*b - 13*y)**2", "(a > b + y) - a/9"],
)
def test_whole_number_bounds_equal_brute_force(payoff, budget):
    first = {"actions": {"a": [-1.5, 6], "b": [0, 9]}, "integer": True, "budget": budget}
    players = [first | {"payoff": payoff}, {"actions": {"y": [0, 1]}}]
    game = FormulaGame(players, zero_sum=True, parameters={"t": 0.1})
    plans = [p for p in product(range(-1, 7), range(10)) if budget in (None, sum(p))]
    best = max(eval(payoff, {"a": a, "b": b, "y": 1, "t": Fraction(1, 10)}) for a, b in plans)
    reply = game.best_response(0, 0, pure(plans[0], 1), Effort())
    assert tuple(reply.action) in plans
    assert (reply.payoff, reply.bound) == pytest.approx((best, best), abs=1e-9)


@pytest.mark.parametrize("kind", [FormulaGame, FunctionGame])
def test_hide_and_seek_in_whole_numbers(kind):
    payoff = "x == y" if kind is FormulaGame else lambda x, y: float(x == y)
    players = [{"actions": {name: [1, 5]}, "integer": True} for name in "xy"]
    solution = mixnash.solve(kind([players[0] | {"payoff": payoff}, players[1]], zero_sum=True))
    assert solution.status == "converged" and solution.payoffs[0] == pytest.approx(1 / 5)
    assert solution.strategies[1][0].points.ravel().tolist() == [1, 2, 3, 4, 5]


def test_logic_on_numbers_is_worth_one_or_zero():
    players = [
        {"actions": {name: [0, 3]}, "integer": True, "payoff": payoff}
        for name, payoff in (("x", "(x or y) - x/10"), ("y", "-y"))
    ]
    solution = mixnash.solve(FormulaGame(players))
    assert solution.certified and solution.payoffs[0] == pytest.approx(0.9)


@pytest.mark.parametrize(
    ("payoff", "best"),
    [
        ("x + (x/(1 + 1/y) > 0)", 1),
        ("x - (x/(1 - log(y)) > 0)", 1),
        ("x - (x/(1 + y^-2) == 0)", 0),
        ("x - 2*(exp(x - 1/y) > exp(-1/y))", 1),
        ("x + (tanh(x + 1/y) > tanh(1/y))", 1),
        ("x + (1/(-y) < 0)", 2),
        ("x + tanh((-y)^-3)", 0),
        ("2*x + tanh(1/(x - 1))", 1),
        slow_case("x + tanh(1/-log(x))", 2),
        ("2*x + tanh(1/log(x))", 1),
    ],
)
def test_an_infinite_step_counts_as_its_limit(payoff, best):
    game, profile = alone(payoff), pure(1, 0)
    reply = game.best_response(0, 0, profile, Effort(tolerance=1e-8))
    assert reply.payoff <= best <= reply.bound <= best + 1e-7
    assert game.enclosed_payoffs(profile)[0][0] == game.payoffs(profile)[0] == pytest.approx(best)
