"""Chance that is revealed between moves, and signals of it."""

import pytest
from searches import slow_case

import mixnash
from mixnash import FormulaGame

FIRMS = [
    {"actions": {"x": [0, 1]}, "payoff": "x*(d - x - y)"},
    {"actions": {"y": [0, 1]}, "payoff": "y*(d - x - y)"},
]


@pytest.mark.parametrize(
    ("shock", "stages", "variance"),
    [
        ({"values": [0.8, 1.2]}, [["x"], ["d"], ["y"]], 0.04),
        slow_case({"uniform": [0.8, 1.2]}, [["x"], ["d"], ["y"]], 0.04 / 3),
        slow_case({"uniform": [0.8, 1.2]}, [["x"], ["y"]], 0),
    ],
)
def test_a_follower_gains_the_variance_of_the_demand_that_they_see(shock, stages, variance):
    solution = mixnash.solve(FormulaGame(FIRMS, chance={"d": shock}, stages=stages), epsilon=1e-4)
    assert solution.certified
    assert solution.payoffs == pytest.approx([1 / 8, (0.25 + variance) / 4], abs=2e-4)


def test_the_third_in_line_follows_the_herd():
    solution = mixnash.solve(mixnash.example("herding"))
    assert solution.certified and solution.payoffs == pytest.approx([0.7, 0.75, 0.845])
    assert "after a = 1 and b = 1, c is 1 for every type" in str(solution)
    assert mixnash.expect(solution, "good", given={"s": 1}) == pytest.approx(0.7)
    draws = mixnash.sample(solution, 1, 2000, given={"s": 1}, seed=0)
    assert draws.mean() == pytest.approx(0.7 * 0.75 + 0.3 * 0.25, abs=0.04)


def test_a_continuous_signal_in_stages_gets_an_estimate():
    sender = {"actions": {"x": [0, 1]}, "types": {"s": {"uniform": ["d - 0.2", "d + 0.2"]}}}
    receiver = {"actions": {"y": {"values": [0, 1]}}, "payoff": "y*(d - 0.5)"}
    players, chance = [sender | {"payoff": "-(x - d)^2"}, receiver], {"d": {"uniform": [0, 1]}}
    solution = mixnash.solve(FormulaGame(players, chance=chance, stages=[["x"], ["y"]]))
    assert not solution.certified
    assert solution.payoffs[0] == pytest.approx(-0.8 * 0.04 / 3, abs=3e-4)
    assert mixnash.expect(solution, "d", given={"s": 0.5}) == pytest.approx(0.5, abs=0.02)
