"""Games with continuous or many types, against their known answers."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
from searches import sampled, slow, slow_case
from shell import FIXTURES
from typed_games import UNIFORM, bids, game_of, solved, two_bidders

import mixnash
from mixnash import FormulaGame, FunctionGame, MixnashError

VALUES = np.array([0.3, 0.55, 0.7, 0.9])


@sampled
@pytest.mark.parametrize(
    ("name", "parameters", "payoffs", "bid"),
    [
        ("auction", {}, [1 / 6], lambda v: v / 2),
        ("auction", {"n": 10}, [1 / 110], lambda v: 0.9 * v),
        ("auction", {"reserve": 0.25}, [9 / 64], lambda v: (v**2 + 1 / 16) / (2 * v)),
        ("auction-risk-averse", {}, [0.230940], lambda v: 2 * v / 3),
        ("auction-unequal", {}, [0.096934, 0.506897], lambda v: v / (1 + (1 - 0.75 * v**2) ** 0.5)),
        slow_case("all-pay-private", {}, [1 / 12, 8 / 15], lambda v: 2 * v**3 / 3),
        ("wallet", {}, [1 / 6] * 2, lambda v: v),
        ("cournot-private", {}, [13 / 48], lambda cost: 3 / 4 - cost / 2),
    ],
)
def test_six_digits(name, parameters, payoffs, bid):
    solution = solved(name, 1e-6, **parameters)
    assert solution.payoffs == pytest.approx(payoffs, abs=1e-5)
    assert bids(solution, VALUES) == pytest.approx(bid(VALUES), abs=2e-3)


@slow
def test_the_weak_stay_out_of_a_contest():
    solution = solved("tullock-private", 1e-5)
    assert solution.payoffs == pytest.approx([0.0802, 0.8707], abs=1e-4)
    out, inside = bids(solution, [0.22, 0.25])
    assert out == 0 < inside


@slow
def test_a_bluff_falls_and_rises():
    solution = solved("von-neumann-poker", 1e-5)
    assert solution.value_bounds[0] <= 1 / 9 <= solution.value_bounds[1]
    assert bids(solution, [0.1, 0.12, 0.77, 0.785]).tolist() == [1, 0, 0, 1]


def test_a_known_value_mixes():
    solution = solved("auction-known-value", 1e-4)
    assert solution.payoffs == pytest.approx([0.037272, 1 / 4], abs=1e-2)
    assert solution.strategies[1][0].quantile(1) == pytest.approx(3 / 4, abs=1e-2)


@slow
@pytest.mark.parametrize(
    ("prior", "bid"),
    [
        ({"cdf": "T**2", "range": [0, 1]}, lambda v: 2 * v / 3),
        ({"uniform": [0.2, 1]}, lambda v: (v + 0.2) / 2),
        ({"normal": [0.5, 100], "range": [0, 1]}, lambda v: v / 2),
    ],
)
def test_other_priors(prior, bid):
    solution = mixnash.solve(FormulaGame(two_bidders(prior)), epsilon=1e-5)
    assert (solution.status, solution.certified) == ("converged", True)
    assert bids(solution, VALUES) == pytest.approx(bid(VALUES), abs=2e-3)


@slow
@pytest.mark.parametrize("count", [10, slow_case(50), slow_case(200)])
def test_many_finite_values_bid_in_order(count):
    game = FormulaGame(two_bidders({"values": [(k + 0.5) / count for k in range(count)]}))
    solution = mixnash.solve(game, epsilon=1e-5 * game.scale)
    assert (solution.status, solution.certified) == ("converged", True)
    assert solution.payoffs == pytest.approx([(1 - count**-2) / 6] * 2, abs=1e-4)
    assert (np.diff([mixture.mean()[0] for mixture in solution.strategies[0]][2:]) > 0).all()


@slow
def test_many_finite_costs():
    costs = np.arange(0.25, 10, 0.5)
    firms = [
        {"actions": {q: [0, 50]}, "types": {c: {"values": costs.tolist()}}, "payoff": payoff}
        for q, c, payoff in [("x", "a", "x*(100 - a - x - y)"), ("y", "b", "y*(100 - b - x - y)")]
    ]
    solution = mixnash.solve(FormulaGame(firms))
    assert (solution.status, solution.certified) == ("converged", True)
    assert bids(solution, costs) == pytest.approx(95 / 3 + (5 - costs) / 2, abs=1e-4)


def test_a_finite_type_beside_a_continuous_one():
    """The tax moves a firm's quantity as its cost does."""
    types = {"tax": {"values": [0, 0.2]}, "c": UNIFORM}
    firms = {"count": 2, "actions": {"q": [0, 2]}, "types": types}
    game = FormulaGame([firms | {"payoff": "q*(2.1 - q - sum(others.q) - c - tax)"}])
    solution = mixnash.solve(game, epsilon=1e-6)
    assert solution.certified
    assert mixnash.sample(solution, 0, state=1, type=0.4) == pytest.approx(0.5, abs=1e-4)


@slow
def test_a_function_gets_estimates():
    prior = {"cdf": lambda v: v**2, "range": [0, 1]}
    payoffs = lambda x, y, v: (v - x) * (x > y), lambda x, y, w: (w - y) * (y > x)
    players = [
        {"actions": {x: [0, 1]}, "types": {v: prior}, "payoff": payoff}
        for x, v, payoff in zip("xy", "vw", payoffs, strict=True)
    ]
    solution = mixnash.solve(FunctionGame(players, vectorized=True))
    assert (solution.status, solution.certified) == ("converged", False)
    assert bids(solution, VALUES) == pytest.approx(2 * VALUES / 3, abs=5e-3)
    revenue = mixnash.expect(solution, lambda x, y: np.maximum(x, y))
    assert revenue == pytest.approx(8 / 15, abs=1e-3)


def test_a_solution_is_verified_from_its_file(tmp_path):
    solution, path = solved("auction-unequal", 1e-4), tmp_path / "solution.json"
    mixnash.save(solution, path)
    assert json.loads(path.read_text())["version"] == 2
    assert mixnash.load(path).strategies == solution.strategies
    assert (found := mixnash.verify(path)) and found.certified
    assert not mixnash.verify(replace(solution, payoffs=(0.097, 0.507)))


@slow
def test_a_gain_in_the_eighth_digit_refutes_a_regret():
    solution = solved("auction-unequal", 1e-6)
    assert not mixnash.verify(replace(solution, regrets=(1e-10, 1e-10), epsilon=1e-10))


def test_a_stored_solution_opens_and_goes_on():
    path = FIXTURES / "v2-ranks.json"
    assert mixnash.verify(path)
    solution = mixnash.solve(mixnash.load(path).game, resume=path, epsilon=1e-5)
    assert solution.status == "converged"
    assert math.isclose(solution.payoffs[0], 1 / 12, abs_tol=1e-5)


def test_what_needs_finite_types_says_so(tmp_path):
    with pytest.raises(MixnashError, match="no continuous types; give each a list"):
        mixnash.export(solved("wallet", 1e-6), tmp_path / "game.nfg")
    with pytest.raises(MixnashError, match="continuous types; give each type a list"):
        mixnash.respond(game_of("wallet"), 0, [[0.5]])
    with pytest.raises(MixnashError, match=r"double-oracle is for .* use auto"):
        mixnash.solve(game_of("wallet"), method="double-oracle")
