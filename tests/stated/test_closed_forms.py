"""A closed form is printed only if it is an equilibrium."""

from dataclasses import replace

import pytest
from searches import slow_case

import mixnash
from mixnash import Mixture, example


def prices(cost):
    player = {"count": 2, "actions": {"q": [0, 1]}, "payoff": f"q*(1 - q - sum(others.q) - {cost})"}
    return {"game": "formula", "players": [player]}


@pytest.mark.parametrize(
    ("name", "formulas"),
    [
        ("auction-risk-averse", {"b": "2*v/3"}),
        ("stackelberg", {"x": "1/2", "y": "(1 - x)/2"}),
        ("tullock", dict.fromkeys("xyz", "2/9")),
        slow_case(
            "beer-or-quiche",
            {
                "cdf(meal)": "3/4 if strong == 0 else 0",
                "cdf(reply)": '0 if meal == "quiche" else 1/2',
            },
        ),
        slow_case("all-pay", {"cdf(x)": "x", "cdf(y)": "(1 + y)/2"}),
    ],
)
def test_simple_formulas_are_found_and_told(name, formulas):
    solution = mixnash.solve(example(name))
    assert solution.formulas == formulas
    assert all(f"{left} = {right}" in str(solution) for left, right in formulas.items())
    assert mixnash.check(solution.game, solution.formulas).meets_target


def test_a_near_miss_is_not_printed():
    assert mixnash.solve(prices(0)).formulas == {"q": "1/3"}
    assert mixnash.solve(prices("exp(-11)")).formulas == {}


def test_the_formula_of_a_poor_strategy_is_not_printed():
    solution = mixnash.solve(prices(0))
    poor = replace(solution, strategies=((Mixture.pure([0.25]),),), epsilon=0.1, regrets=(0.1,))
    assert poor.formulas == {}
