"""Densities in games of several actions that have no chance and no continuous type."""

import json
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from searches import slow, tries

import mixnash
from mixnash import Effort, FormulaGame, MixnashError, Mixture
from mixnash.core.regret import assess

LISTING = {
    "count": 2,
    "actions": {"p": [0, 1], "ad": {"choices": ["no", "yes"]}},
    "payoff": "p/10 + (p/2*lowest(p, others.p + 2*(others.ad == 'no')) - 0.1 if ad == 'yes' "
    "else p/4*(max(others.ad) == 0))",
}
SCORING = {
    "count": 2,
    "actions": {"q": [0, 2], "p": [0, 3]},
    "types": {"c": {"values": [2, 1], "probabilities": [0.4, 0.6]}},
    "payoff": "(p - c*q)*highest(2*sqrt(q) - p, 2*sqrt(others.q) - others.p)",
}


@cache
def listing():
    return mixnash.solve(FormulaGame([LISTING]), epsilon=1e-4)


def test_firms_list_three_times_in_five_and_then_mix_their_prices():
    solution = listing()
    assert solution.certified and solution.status == "converged" and solution.objection is None
    assert solution.payoffs[0] == pytest.approx(0.2, abs=1e-4)
    prices = np.array([0.4, 0.6, 0.75, 0.9])
    truth = (1.2 - 0.6 / prices).clip(0)
    assert solution.strategies[0][0].cdf(prices) == pytest.approx(truth, abs=1e-3)
    assert "ad is 40% no; 60% yes" in str(solution)


def test_such_a_solution_has_version_3_and_is_verified(tmp_path):
    mixnash.save(listing(), path := tmp_path / "solution.json")
    assert json.loads(path.read_text())["version"] == 3
    assert mixnash.verify(path).ok


@slow
def test_the_low_cost_mixes_its_score_and_each_cost_picks_its_best_quality(tmp_path):
    solution = mixnash.solve(FormulaGame([SCORING]), epsilon=1e-4)
    assert solution.certified and solution.status == "converged"
    assert solution.payoffs[0] == pytest.approx(0.6 * 0.4 * 0.5, abs=2e-4)
    high, low = solution.strategies[0]
    assert high.mean() == pytest.approx([0.25, 0.5], abs=1e-3)
    assert low.points[:, 0] == pytest.approx(1, abs=1e-3)
    mixnash.write_report(solution, tmp_path / "report.html")


@settings(max_examples=tries(10), deadline=None, derandomize=True)
@given(st.lists(st.integers(1, 9), min_size=6, max_size=6))
def test_a_bound_covers_a_fine_grid_of_deviations_in_each_state(digits):
    lines = [(q / 8, a / 5, a / 5 + w / 10) for q, a, w in (digits[:3], digits[3:])]
    strategy = tuple(Mixture([1.0], [[q, low]], [[q, high]]) for q, low, high in lines)
    found = assess(FormulaGame([SCORING]), (strategy,), Effort(True, 2e-4))

    def earned(cost, q, p):
        beaten = (
            chance * ((high - 2 * quality**0.5 + 2 * q**0.5 - p) / (high - low)).clip(0, 1)
            for chance, (quality, low, high) in zip((0.4, 0.6), lines, strict=True)
        )
        return (p - cost * q) * sum(beaten)

    grid = np.meshgrid(np.linspace(0, 2**0.5, 500) ** 2, np.linspace(0, 3, 1000))
    for cost, reply in zip((2, 1), found.responses[0], strict=True):
        best = earned(cost, *grid).max()
        assert best <= reply.bound <= best + 0.02
    own = zip((0.4, 0.6), (2, 1), lines, strict=True)
    shares = (np.arange(10_000) + 0.5) / 10_000
    payoff = sum(w * earned(c, q, a + (b - a) * shares).mean() for w, c, (q, a, b) in own)
    assert found.certified and found.payoffs[0] == pytest.approx(payoff, abs=1e-6)


def test_the_exported_table_gives_back_the_payoffs():
    types = {"v": {"values": [1, 2]}}
    first = {"actions": {"b": [0, 2], "k": [0, 1]}, "payoff": "(v + k)*highest(b, c) - b"}
    second = {"actions": {"c": [0, 2], "m": [0, 1]}, "payoff": "highest(c, b) - c*m"}
    game = FormulaGame([first, second | {"types": {"w": types["v"]}}], parameters={"v": 1})
    mixed = Mixture([0.3, 0.7], [[0, 0.5], [1, 1]], [[1, 0.5], [2, 1]])
    profile = (mixed,), (mixed, Mixture([1.0], [[0, 1]], [[1, 0]]))
    table = game.component_table(profile)
    assert table @ [0.3, 0.7, 1] @ [0.3, 0.7] == pytest.approx(game.payoffs(profile), abs=1e-6)


def test_a_budget_rules_segments_out():
    players = [{**LISTING, "actions": {"p": [0, 1], "ad": [0, 1]}, "budget": 1, "payoff": "p"}]
    with pytest.raises(MixnashError, match="segments"):
        mixnash.solve(FormulaGame(players), initial=[[Mixture([1], [[0, 1]], [[1, 0]])]])
