"""Payoffs that are minus infinity or undefined only at a boundary are solved as typed."""

import numpy as np
import pytest
from searches import slow_case

import mixnash
from mixnash import FormulaGame, MixnashError


def players(top=1, **payoffs):
    return [{"actions": {name: [0, top]}, "payoff": x} for name, x in payoffs.items()]


def gifts(wealths):
    total = " + ".join(f"g{k}" for k in range(len(wealths)))
    return [
        {"actions": {f"g{k}": [0, w]}, "payoff": f"log({w} - g{k}) + log({total})"}
        for k, w in enumerate(wealths)
    ]


@pytest.mark.parametrize(
    ("game", "truth"),
    [
        (lambda: FormulaGame(gifts([10, 8, 3])), [4, 2, 0]),
        (lambda: FormulaGame(players(x="x/(x + y) - x", y="y/(x + y) - y")), [0.25, 0.25]),
        (lambda: FormulaGame(players(5, p="(p - 1)*p^-3*q", q="(q - 1)*q^-2*p^0.5")), [1.5, 2]),
    ],
)
def test_the_textbook_answer_is_certified(game, truth):
    solution = mixnash.solve(game())
    assert solution.certified and mixnash.verify(solution)
    played = np.concatenate([own[0].mean() for own in solution.strategies])
    assert played == pytest.approx(truth, abs=1e-4)


@pytest.mark.parametrize(
    "payoffs",
    [
        {"x": "1/x - y", "y": "-y"},
        slow_case({"x": "log(y) - x", "y": "-y"}),
        {"x": "log(x) - 1/(x - 0.3)^2", "y": "-y"},
        {"x": "log(x - y)", "y": "-y"},
    ],
)
def test_other_infinities_are_refused(payoffs):
    with pytest.raises(MixnashError, match="payoff"):
        mixnash.solve(FormulaGame(players(**payoffs)), time_limit=5)


def test_a_strategy_on_the_boundary_gets_no_finite_claim():
    with pytest.raises(MixnashError, match="payoff"):
        mixnash.check(FormulaGame(gifts([10, 8])), {"g0": 0, "g1": 0})
