"""A certificate speaks of the game as it was typed, over the real numbers."""

import subprocess
import sys
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from formula_cases import duel, evenly
from searches import slow, slow_case

import mixnash
from mixnash import Effort, FormulaGame, FunctionGame, Mixture
from mixnash.core.regret import assess
from mixnash.expression.enclosure import enclose
from mixnash.expression.interval import Interval

UNITS = [Fraction(1), Fraction(1, 10), Fraction(1, 3)]


def mirrored(payoff, interval=(0, 1)):
    """The second player's payoff is the first's, with x and y exchanged."""
    other = payoff.replace("max", "M").translate(str.maketrans("xy", "yx")).replace("M", "max")
    players = zip("xy", (payoff, other), strict=True)
    return FormulaGame([{"actions": {name: interval}, "payoff": text} for name, text in players])


def pure(*actions):
    return tuple((Mixture.pure(action),) for action in actions)


def claim(game, strategies, payoffs, regrets=(0.0, 0.0)):
    solution = mixnash.solve(game, iterations=1)
    figures = {"payoffs": payoffs, "regrets": regrets, "epsilon": max(regrets), "gains": None}
    return replace(solution, strategies=strategies, value_bounds=None, **figures)


def test_a_bump_is_not_lost_where_exp_underflows():
    payoff = "(a - 50)*y/50 + 3*exp(-(a - 10)**2 - (b - 20)**2 - (c - 30)**2)"
    first = {"actions": dict.fromkeys("abc", (0, 100)), "payoff": payoff}
    solution = mixnash.solve(FormulaGame([first, {"actions": {"y": [-1, 1]}}], zero_sum=True))
    low, high = solution.value_bounds
    assert solution.certified and 2.199 < low <= 2.200034 and 2.200033 <= high < 2.201


@np.errstate(all="ignore")
def over_a_box(game, low, high, y):
    """The range of the payoff, and its slope by x."""
    box = {0: Interval(*np.array([low, high])), 1: Interval(*np.array([y, y]))}
    root = game.formulas.roots[0]
    values, slopes = enclose(
        game.formulas.tape, game.formulas.tape.steps([root]), box, {}, derive=True
    )
    return values[root], slopes[root][0]


@pytest.mark.parametrize("step", ["1/(D)", "(D)^-1"])
def test_a_divisor_that_touches_zero_from_below_gives_plus_infinity_there(step):
    game = duel(f"tanh({step.replace('D', '(8*x - 9*y)^2*(x - 0.9)')})", (0, 1))
    assert game.payoffs(pure([0.28125], [0.25]))[0] == 1
    assert over_a_box(game, 0.2, 0.3, 0.25)[0].hi >= 1


def test_a_negative_power_has_no_slope_across_its_pole():
    assert over_a_box(duel("erf((x - y)^-1)", (0, 1)), 0.0, 1.0, 0.3)[1].hi == np.inf


def test_a_share_of_negative_numbers_is_still_bounded():
    game = duel("x/(x + y) if x + y < 0 else 1/2", (-1, 0))
    assert game.best_response(0, 0, pure([-1], [0]), Effort()).bound == pytest.approx(1)


def test_a_guarded_contest_is_solved():
    solution = mixnash.solve(mirrored("x/max(x + y, 1e-12) - x"))
    assert [s[0].mean()[0] for s in solution.strategies] == pytest.approx([0.25] * 2, abs=0.01)


@pytest.mark.parametrize("unit", UNITS, ids=str)
def test_a_margin_is_met_in_any_unit(unit):
    players = [
        {"actions": {"x": [0, "3*u"]}, "payoff": "x >= y + u"},
        {"actions": {"y": [0, "2*u"]}},
    ]
    solution = mixnash.solve(FormulaGame(players, zero_sum=True, parameters={"u": unit}))
    assert solution.certified and solution.iterations <= 3
    assert solution.value_bounds == pytest.approx((1, 1), abs=1e-12)


@slow
@pytest.mark.parametrize("unit", [*map(slow_case, UNITS[:-1]), UNITS[-1]], ids=str)
def test_budgets_are_split_alike_in_any_unit(unit, tmp_path):
    players = [
        {"actions": {f"{c}{k}": [0, total * unit] for k in "123"}, "budget": total * unit}
        for c, total in (("x", 21), ("y", 7))
    ]
    players[0]["payoff"] = "sign(x1 - y1) + sign(x2 - y2) + sign(x3 - y3)"
    solution = mixnash.solve(FormulaGame(players, zero_sum=True))
    assert solution.value_bounds == pytest.approx((7 / 3, 7 / 3), abs=1e-3)
    mixnash.save(solution, tmp_path / "solution.json")
    assert mixnash.verify(tmp_path / "solution.json")


def test_an_action_may_be_a_third():
    solution = mixnash.solve(duel("(3*x == 1) - (x - y)**2", (0, 1)))
    assert solution.value_bounds == pytest.approx((5 / 9, 5 / 9), abs=1e-3)
    reply = solution.game.best_response(0, 0, solution.strategies, Effort())
    assert reply.payoff < 0.1 < 0.5 < reply.bound  # No decimal is a third.


def test_all_on_one_point_are_equally_near_the_average():
    def payoff(*names):
        own, a, b = (f"abs({name} - (x + y + z)/3)" for name in names)
        return f"({own} <= min({a}, {b}))/(1 + ({own} == {a}) + ({own} == {b}))"

    orders = "xyz", "yzx", "zxy"
    game = FormulaGame([{"actions": {o[0]: [0, 1]}, "payoff": payoff(*o)} for o in orders])
    found = assess(game, pure([0.3], [0.3], [0.3]), Effort())
    assert found.payoffs == pytest.approx([1 / 3] * 3)
    assert found.certified and found.epsilon < 1e-12


@pytest.mark.parametrize(
    ("payoff", "x", "y", "expected"),
    [
        ("x + y == 0.3", 0.1, 0.2, 1),
        ("x + y <= 1", 0.5000000000000001, 0.5, 0),
        ("x > 0.09999999999999999999", 0.1, 0, 1),
        ("3*x == 1", Fraction(1, 3), 0, 1),
        ("3*x == 1", 1 / 3, 0, 0),
        ("sqrt(x) == y + 0.1", 0.09, 0.2, 1),
        ("pi*exp(x) == exp(y)*pi", 0.1, 0.1, 1),
        ("sqrt(abs(x + y - 0.3))", 0.1, 0.2, 0),
        ("0.1*(x > 0) + 0.2*(y > 0) == 0.3", 1, 1, 1),
    ],
)
def test_ties_are_decided_as_in_the_reals(payoff, x, y, expected):
    values, errors = duel(payoff, (0, 1)).enclosed_payoffs(pure([x], [y]))
    assert values[0] == pytest.approx(expected, abs=1e-14) and errors[0] < 1e-14


def test_a_tie_that_cannot_be_decided_widens_the_error():
    values, errors = duel("sin(x)**2 + cos(x)**2 == 1").enclosed_payoffs(pure([0.3], [0]))
    assert values[0] - errors[0] <= 0 and values[0] + errors[0] >= 1


def test_a_root_of_a_sum_that_is_zero_in_decimals_is_defined():
    players = [
        {"actions": {"x": [0, 0.1]}, "payoff": "sqrt(0.3 - x - y)"},
        {"actions": {"y": [0, 0.2]}},
    ]
    assert FormulaGame(players, zero_sum=True).payoffs(pure([0.1], [0.2]))[0] == 0


@pytest.mark.parametrize(
    ("payoff", "actions", "weight", "payoffs", "gain"),
    [
        ("x/max(x + y, 1e-12) - x", (0.64, 0.27), 1, (500, -500), "0.16"),
        ("x*(1 - x - y) if x + y <= 1 else -1e9", (0, 0), 1, (0, 0), "0.25"),
        ("1e9 + x - y", (0.15, 0.15), 1.0000000009, (1000000001.8,) * 2, "0.8"),
        ("x if x + y <= 1 else 0", (0.5000000000000001, 0.5), 1, (0.5, 0.5), "0.5"),
    ],
)
def test_false_claims_are_rejected(payoff, actions, weight, payoffs, gain):
    strategies = tuple((Mixture([weight], [[action]]),) for action in actions)
    problems = mixnash.verify(claim(mirrored(payoff), strategies, payoffs)).problems
    assert any(f"player 1 can gain {gain}" in problem for problem in problems)


@pytest.mark.parametrize(
    ("payoff", "action"),
    [("1e9*x*(0.7 - y - 0.4)", 0.3), ("-(x - y)**2", 0.3), ("(x > y) - x", 1), ("x*y*0", 0)],
)
def test_true_claims_about_payoffs_that_cancel_are_verified(payoff, action):
    game, strategies = mirrored(payoff), pure([action], [action])
    payoffs = tuple(game.payoffs(strategies).tolist())
    assert mixnash.verify(claim(game, strategies, payoffs, (float(action == 1),) * 2))


@pytest.mark.parametrize("error", [1e-13, -1e-13])
@pytest.mark.parametrize("kind", [FormulaGame, FunctionGame])
def test_a_plan_gains_nothing_by_missing_its_budget(kind, error):
    payoff = "sign(a - c) + sign(b - d)"
    if kind is FunctionGame:
        payoff = lambda a, b, c, d: np.sign(a - c) + np.sign(b - d)  # noqa: E731
    players = [{"actions": dict.fromkeys(names, (0, 1)), "budget": 1} for names in ("ab", "cd")]
    game = kind([players[0] | {"payoff": payoff}, players[1]], zero_sum=True)
    assert game.enclosed_payoffs(pure([0.5 + error] * 2, [0.5] * 2))[0][0] == 0


def test_computed_profiles_are_tidied_but_initial_ones_are_not():
    game = duel("x + y <= 0.6", (0, 1))
    noisy = (evenly([0.1 + 0.2]), evenly([0.3]))
    assert game.tidy(noisy)[0][0].points[0, 0] == 0.3
    solution = mixnash.solve(game, initial=noisy, method="double-oracle", iterations=0)
    assert solution.strategies == noisy and solution.payoffs[0] == 0


def test_a_smooth_game_is_solved_without_numba_or_scipy():
    code = "import sys, mixnash; mixnash.solve(mixnash.example('stein')); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout
    assert not {b"numba", b"scipy"} & set(loaded.split())
