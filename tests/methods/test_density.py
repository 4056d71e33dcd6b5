import json
import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from searches import sampled, slow, slow_case
from shell import FIXTURES
from typed_games import game_of

import mixnash
from mixnash import FormulaGame, FunctionGame, MixnashError, Mixture

FIRST_SHOT = max(np.roots([5, 0, 3, -2]).real)
DUEL = (1 - 3 * FIRST_SHOT**2) / (1 + FIRST_SHOT**2)


@cache
def solved(name, share=1e-4, **parameters):
    game = game_of(name, **parameters)
    solution = mixnash.solve(game, epsilon=share * game.scale)
    assert (solution.status, solution.method, solution.certified) == ("converged", "density", True)
    return solution


def two(first, second, interval=(0, 1)):
    pairs = zip("xy", (first, second), strict=True)
    return [{"actions": {name: list(interval)}, "payoff": payoff} for name, payoff in pairs]


@sampled
# Each game's payoffs; and the first player's distribution function between two actions.
@pytest.mark.parametrize(
    ("name", "payoffs", "low", "high", "cdf"),
    [
        ("all-pay", [1, 0], 0, 1, lambda x: x),
        ("all-pay-head-start", [0.3, 0], 0, 0.7, lambda x: x + 0.3),
        ("sales", [0.3, 7 / 30], 1 / 3, 0.999, lambda p: 7 / 6 - 7 / (18 * p)),
        ("capacities", [0.09, 0.06], 0.15, 0.299, lambda p: (0.4 - 0.06 / p) / p),
        ("silent-duel", [0, 0], 1 / 3, 1, lambda x: (9 - x**-2) / 8),
        ("silent-duel-unequal", [DUEL, -DUEL], 0, FIRST_SHOT, lambda x: 0 * x),
        ("inspection", [1 / math.e, -1 / math.e], 0, 0.63, lambda s: 1 / (math.e * (1 - s))),
        ("visibility", [1 / math.e] * 2, 0, 0.63, lambda x: -np.log(1 - x)),
        ("attrition", [0], 0, 9.5, lambda t: 1 - np.exp(-t)),
        ("search", [2 / 15], 0.25, 1, lambda p: 1 - (1 - p) / (3 * p)),
    ],
)
def test_six_digits(name, payoffs, low, high, cdf):
    solution, actions = solved(name, 1e-6), np.linspace(low, high, 101)
    assert solution.payoffs == pytest.approx(payoffs, abs=1e-5)
    assert solution.strategies[0][0].cdf(actions) == pytest.approx(cdf(actions), abs=2e-4)


@slow
@pytest.mark.parametrize(
    ("name", "parameters", "payoffs"),
    [
        ("sales-group", {"n": 5}, [0.1]),
        ("all-pay-group", {"n": 100}, [0]),
        ("sales-three", {}, [1 / 6, 0.2, 0.3]),
        ("three-shops", {}, [1 / 3]),
        ("first-price", {}, [0.25, 0.25]),
    ],
)
def test_more_players_and_types(name, parameters, payoffs):
    assert solved(name, **parameters).payoffs == pytest.approx(payoffs, abs=2e-4)


def test_atoms_and_ends_are_exact():
    _, (second,) = solved("all-pay-capped").strategies
    assert np.hstack([second.points, second.ends]).tolist() == [[0, 0], [0, 0.2], [0.5, 0.5]]
    assert second.weights == pytest.approx([0.2, 0.2, 0.6], abs=1e-9)


def test_even_a_faint_atom_is_found():
    ((quitting,),) = solved("attrition", 1e-6).strategies
    assert 1 - quitting.cdf(9.9) == pytest.approx(math.exp(-9.5), rel=0.1)


@slow
def test_jumps_off_the_diagonal():
    """Each shop's prices span twice the distance between them."""
    for (prices,) in solved("close-shops").strategies:
        assert prices.far_ends.max() - prices.points.min() == pytest.approx(0.4, abs=1e-3)


def test_equal_players_stay_equal():
    players = two("highest(x, y) - min(x, y)", "highest(y, x) - min(x, y)", (0, 10))
    solution = mixnash.solve(FormulaGame(players), method="density")
    assert [own.cdf(math.log(2)) for (own,) in solution.strategies] == pytest.approx(
        [0.5] * 2, 0.01
    )


def test_a_support_that_is_lost_in_its_interval():
    game = FormulaGame(two("2*highest(x, y) - x", "highest(y, x) - y", (0, 1000)))
    solution = mixnash.solve(game, method="density", epsilon=1e-6)
    assert solution.payoffs == pytest.approx([1, 0], abs=1e-6)


@slow
@pytest.mark.parametrize("epsilon", [1e-2, slow_case(1e-4)])
def test_a_function_gets_the_same_with_estimates(epsilon):
    players = two(lambda x, y: (x + 0.3 > y) - x, lambda x, y: (y >= x + 0.3) - y)
    game = FunctionGame(players, vectorized=True, optimizer="direct")
    solution = mixnash.solve(game, method="density", epsilon=epsilon)
    assert (solution.status, solution.certified) == ("converged", False)
    assert solution.payoffs == pytest.approx([0.3, 0], abs=epsilon)


def three_bidders():
    def payoff(x, others):
        return (x > others.x.max(0)) - x

    return FunctionGame([{"count": 3, "actions": {"x": [0, 1]}, "payoff": payoff}], vectorized=True)


def test_a_function_integrates_over_a_group():
    bids = np.array([0, 0.3, 0.5, 1])
    earned = three_bidders().earnings(0, 0, ((Mixture([1], [[0]], [[1]]),),), bids[:, None])
    assert earned == pytest.approx(bids**2 - bids)


@slow
def test_a_function_finds_the_density_of_a_group():
    solution = mixnash.solve(three_bidders(), method="density", epsilon=1e-3, time_limit=120)
    assert solution.status == "converged"
    assert solution.strategies[0][0].cdf(0.25) == pytest.approx(0.5, abs=1e-2)


def test_an_oracle_is_never_given_segments():
    players = two(lambda x, y: (x > y) - x, lambda x, y: (y > x) - y)
    game = FunctionGame([players[0] | {"oracle": lambda profile, state: [0]}, players[1]])
    with pytest.raises(MixnashError, match="cannot be played"):
        mixnash.solve(game, initial=[Mixture([1], [[0]], [[1]])] * 2)


@sampled
@pytest.mark.parametrize("method", ["double-oracle", "fictitious-play", "auto"])
def test_every_method_goes_on_from_segments(method):
    rough = solved("sales", 1e-2)
    limit = rough.iterations + 3
    solution = mixnash.solve(
        rough.game, resume=rough, method=method, epsilon=1e-5, iterations=limit
    )
    assert solution.certified and solution.epsilon <= 1.02 * rough.epsilon
    assert (solution.status == "converged") == (method == "auto")


def test_a_solution_is_sampled_exported_and_drawn(tmp_path):
    solution = solved("all-pay-capped")
    bids = mixnash.sample(solution, 0, 2000, seed=0)
    assert np.mean(bids == 0.5) == pytest.approx(0.75, abs=0.04)
    assert len(np.unique(bids[bids < 0.2])) == np.sum(bids != 0.5)

    mixnash.export(solution, tmp_path / "game.nfg")
    cells = np.loadtxt((tmp_path / "game.nfg").read_text().splitlines()[-6:])
    assert cells[:, 0] == pytest.approx([0.9, 0.5, 0.4, 0.5, -0.1, 0])

    amounts, chances = mixnash.plots.actions(solution).axes[0].lines[0].get_data()
    assert np.interp([0.1, 0.3], amounts, chances) == pytest.approx([0.125, 0.25], abs=0.01)


def test_a_stored_solution_stays_true(tmp_path):
    path = FIXTURES / "v2-segments.json"
    solution = mixnash.load(path)
    assert solution.strategies[0][0].has_segments and mixnash.verify(solution).problems == ()
    mixnash.save(solution, tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == json.loads(path.read_text())

    halved = tuple(regret / 2 for regret in solution.regrets)
    assert not mixnash.verify(replace(solution, regrets=halved, epsilon=max(halved)))
    assert not mixnash.verify(replace(solution, payoffs=tuple(np.add(solution.payoffs, 1e-3))))
