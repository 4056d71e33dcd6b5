"""With default options, a pure equilibrium of a smooth game is found to near rounding."""

import numpy as np
import pytest

import mixnash
from mixnash import FormulaGame, FunctionGame


def actions(game):
    solution = mixnash.solve(game)
    assert solution.status == "converged"
    return np.hstack([mixture.points.ravel() for own in solution.strategies for mixture in own])


@pytest.mark.parametrize("firms", [2, 5, 12])
def test_cournot_with_unequal_costs(firms):
    costs, total = np.arange(firms) / 4, " + ".join(f"q{i}" for i in range(firms))
    players = [
        {"actions": {f"q{i}": [0, 100]}, "payoff": f"q{i}*(100 - {cost} - total)"}
        for i, cost in enumerate(costs)
    ]
    truth = (100 + costs.sum()) / (firms + 1) - costs
    assert actions(FormulaGame(players, define={"total": total})) == pytest.approx(truth, abs=1e-8)


def test_a_firm_that_stays_out_stays_at_its_end():
    players = [
        {"actions": {q: [0, 10]}, "payoff": f"{q}*({margin} - x - y - z)"}
        for q, margin in zip("xyz", (9, 9, 2), strict=True)
    ]
    assert actions(FormulaGame(players)) == pytest.approx([3, 3, 0], abs=1e-9)


def test_two_markets_as_python_functions():
    def profit(a, b, c, d):
        return a * (9 - a - c) + b * (6 - b - d) - a * b / 2

    players = [
        {"actions": {"a": [0, 10], "b": [0, 10]}, "payoff": profit},
        {"actions": {"c": [0, 10], "d": [0, 10]}, "payoff": lambda a, b, c, d: profit(c, d, a, b)},
    ]
    truth = np.tile(np.linalg.solve([[3, 0.5], [0.5, 3]], [9, 6]), 2)
    assert actions(FunctionGame(players, vectorized=True)) == pytest.approx(truth, abs=1e-9)


def test_budgets_are_kept():
    payoff = "3*log(0.1 + {0} + {3}) + 2*log({1} + 0.1) + log({2} + 0.1)"
    players = [
        {"actions": dict.fromkeys(names[:3], (0, 1)), "budget": 1, "payoff": payoff.format(*names)}
        for names in ("abcdef", "defabc")
    ]
    # The slopes 3/(0.1 + 2a), 2/(b + 0.1) and 1/(c + 0.1) are equal.
    level = 1.25 / 4.5
    truth = [1.5 * level - 0.05, 2 * level - 0.1, level - 0.1]
    assert actions(FormulaGame(players)) == pytest.approx(truth * 2, abs=1e-9)


def test_a_mixed_equilibrium_with_two_actions_each():
    # Stein's game, with a second action each that follows the first.
    first = "2*x*y + 3*y**3 - 2*x**3 - x - 3*x**2*y**2 - (a - x/3)**2"
    second = "2*x**2*y**2 - 4*y**3 - x**2 + 4*y + x**2*y - (b - y/2)**2"
    players = [
        {"actions": dict.fromkeys(names, (-1, 1)), "payoff": payoff}
        for names, payoff in (("xa", first), ("yb", second))
    ]
    _, _, x, a, y, b = found = actions(FormulaGame(players))
    assert found[[0, 1, 2, 4]] == pytest.approx([-1, -1 / 3, 0.1148881, 0.7165769], abs=1e-7)
    assert [a - x / 3, b - y / 2, 2 * y - 6 * x**2 - 1 - 6 * x * y**2] == pytest.approx(
        [0] * 3, abs=1e-10
    )
