from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from shell import FIXTURES
from toy_games import Guessing

import mixnash
from mixnash.core.overdue import abandoned_when
from mixnash.wording.digits import rounded_outward, rounded_up, rounded_within
from mixnash.wording.summary import figures

numbers = st.floats(-1e100, 1e100, allow_subnormal=False)


@given(numbers.map(abs))
def test_epsilon_is_never_understated(number):
    assert number <= float(rounded_up(number)) <= 1.011 * number


@given(numbers, numbers.map(abs))
def test_bounds_are_rounded_outward(low, width):
    high = low + width
    shown_low, shown_high = map(float, rounded_outward(low, high))
    assert shown_low <= low <= high <= shown_high
    assert shown_high - shown_low <= 1.3 * (high - low) + 1e-11 * abs(high)


def test_digits_follow_the_gap():
    assert rounded_outward(-0.10388249, -0.10384011) == ("-0.103883", "-0.10384")
    assert rounded_within(-0.10386127, 4.2e-5) == "-0.103861"
    assert rounded_within(-1e-17, 0.01) == "0"
    assert rounded_outward(1.5e9, 1.5e9) == ("1500000000", "1500000000")


def test_the_summary():
    assert str(mixnash.load(FIXTURES / "v1-solution.json")).splitlines() == [
        "Answer   an epsilon-equilibrium in mixed strategies",
        "         Player 1: 100% evenly from (1, 3) to (3, 1)",
        "         Player 2: 50% at (1.5, 0.5); 50% at (0.5, 1.5)",
        "Method   segment-lp, 1 iteration, 0.1 s",
        "Status   converged: epsilon meets the target 1",
        "Value    1.5 to player 1, between 1 and 2 (certified)",
        "Epsilon  0.5 (certified: no player can gain more by deviating)",
        "Warning  a rival can exploit the means below; draw plans with mixnash sample",
        "",
        "Mean spending  Player 1  Player 2",
        "North            2.0000    1.0000",
        "South            2.0000    1.0000",
    ]


@pytest.mark.parametrize("status", ["iteration_limit", "time_limit", "stalled", "interrupted"])
def test_estimates_and_shortfalls_are_said(status):
    solution = replace(mixnash.load(FIXTURES / "v1-solution.json"), certified=False, status=status)
    for text in (str(solution), solution._repr_html_()):
        assert (text.count("estimated"), text.count("certified")) == (2, 0)
        assert "target 1 not reached" in text


def test_names_stay_text():
    game = mixnash.Blotto([1, 1], [1, 1], names=["<script>x</script>", "\x1b[2Ja\nb"])
    solution = mixnash.solve(game, iterations=0)
    assert "<script" not in solution._repr_html_()
    assert "\\x1b[2Ja b" in str(solution)


def test_many_battlefields_stay_short():
    text = str(mixnash.solve(mixnash.Blotto([100, 80], range(1, 501)), iterations=0))
    rows = [line.split()[-2:] for line in text.splitlines()[10:]]
    assert len(rows) == 16
    assert "the other 485 together" in text
    assert sum(float(first) for first, _ in rows) == pytest.approx(100, abs=0.01)


def test_one_number_is_said_in_words_and_has_no_mean():
    text = str(mixnash.solve(Guessing(), iterations=0, initial=[[0.5], [-0.25]]))
    assert "Player 1: x = 0.5" in text and "Mean" not in text


@pytest.mark.parametrize(
    ("payoffs", "regrets", "shown"),
    [
        ((0.12000000001, 4e-11), (0, 4e-11), "0.12, 0"),
        ((0.997312, -3.2e-5), (1e-2, 1e-2), "0.997, 0"),
        ((1.1302478, 1.8102496), (6e-5, 1e-9), "1.13025, 1.81025"),
        ((1e9, 0.5), (1e3, 1e-6), "1e+09, 0.5"),
    ],
)
def test_payoffs_have_no_digits_that_are_noise(payoffs, regrets, shown):
    assert figures(payoffs, regrets, True, None)[0] == ("Payoffs", shown)


def test_with_no_time_left_a_summary_still_has_its_words():
    prior = {"cdf": "v*v", "range": [0, 1]}
    player = {"count": 2, "actions": {"b": [0, 1]}, "types": {"v": prior}, "payoff": "b*v"}
    solution = mixnash.solve(
        mixnash.FormulaGame([player]), initial=[[1]], iterations=0, epsilon=0.1
    )
    with abandoned_when(lambda: True):
        text = str(solution)
    assert "b is 1" in text and "Epsilon" in text and "quantile" not in text
