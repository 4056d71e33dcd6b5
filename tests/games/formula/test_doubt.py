"""What intervals leave in doubt is neither certified nor forgiven."""

from dataclasses import replace

import pytest
from searches import sampled

import mixnash


def played(payoff, x, y, low=0):
    players = [{"actions": {"x": [low, low + 1]}, "payoff": payoff}, {"actions": {"y": [0, 1]}}]
    return mixnash.solve(
        mixnash.FormulaGame(players, zero_sum=True), initial=[[x], [y]], iterations=0
    )


@sampled
@pytest.mark.parametrize(
    "penalty",
    [
        "1e10*(x > 0.9)*(1 + ((1e11 + y) - 1e11))",
        "1e10*(x > 0.9 and sin(pi*y) <= 0)",
        "1e15*max(x - 0.9, 0)",
    ],
)
def test_a_penalty_that_nobody_pays_excuses_no_claim(penalty):
    solution = played(f"x - y - {penalty}", 0.1, 1)
    assert solution.game.allowances(solution.strategies).max() < 1e-8
    assert not mixnash.verify(replace(solution, regrets=(0, 0), epsilon=0, value_bounds=None))


@pytest.mark.parametrize(
    ("payoff", "x", "truth"),
    [("cos(pi*x) > 0", 0.5, 0), ("sin(pi*x) == 0", 1, 1), ("exp(-1/x) > 0", 1e-5, 1)],
)
def test_a_payoff_in_doubt_is_right_or_an_estimate(payoff, x, truth):
    solution = played(payoff, x, 0.3)
    assert not solution.certified or solution.payoffs[0] == pytest.approx(truth)
    assert not mixnash.verify(replace(solution, certified=True, payoffs=(1 - truth, truth - 1)))


def test_terms_that_cancel_are_worked_out_in_fractions():
    game = played("x - y", 0, 0).game.to_dict()
    game["players"][0]["payoff"] = "(1e17 + x) - 1e17 - y"
    profile = (mixnash.Mixture.pure([0.5]),), (mixnash.Mixture.pure([0.3]),)
    payoffs, errors = mixnash.FormulaGame.from_dict(game).enclosed_payoffs(profile)
    assert (payoffs[0], errors[0]) == pytest.approx((0.2, 0), abs=1e-15)


def test_a_quotient_by_zero_has_the_sign_of_its_numerator():
    assert played("x/y > 0", 1, 0, low=1).payoffs[0] == pytest.approx(1)
    assert played("(1/x > 0)*(x == 0)", 0.5, 1).regrets[0] >= 1
