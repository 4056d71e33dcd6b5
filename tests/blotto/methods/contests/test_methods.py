from types import SimpleNamespace

import contest_reference as reference
import numpy as np
import pytest
from searches import sampled, slow, slow_case, tries

import mixnash
from mixnash import Blotto, Mixture
from mixnash.blotto.methods.battle import Battle
from mixnash.blotto.methods.contests.crowd import CrowdPopulation
from mixnash.blotto.methods.contests.linear import _equilibrium

OUTCOMES = [{"order": order} for order in ([1, 2, 3], [3, 1, 2], [2, 3, 1])]


def solved(game, epsilon, **options):
    solution = mixnash.solve(game, epsilon=epsilon, iterations=400, **options)
    assert solution.status == "converged" and solution.certified
    assert mixnash.verify(solution)
    return solution


@pytest.mark.parametrize("unit", [1e-6, 1, 1e9])
@pytest.mark.parametrize("ratio", [1e-4, 0.6, 1])
def test_the_lottery_has_friedmans_answer(ratio, unit):
    values = np.array([0.5, 0.3, 0.2])
    solution = solved(Blotto([unit, ratio * unit], values, contest="lottery"), 1e-12)
    assert solution.payoffs[0] == pytest.approx((1 - ratio) / (1 + ratio), abs=1e-12)
    assert solution.strategies[1][0].mean() == pytest.approx(values * ratio * unit)


@pytest.mark.parametrize("budgets", [[10, 7], [1, 100], [10, 7, 4], [5, 0, 1]])
def test_lotteries_with_private_information_converge(budgets):
    solved(Blotto(budgets, [0.7, 0.3, 0], outcomes=OUTCOMES, contest="lottery"), 1e-8)


@sampled
@pytest.mark.parametrize("width", [1 / 8, 1 / 16, slow_case(1 / 32), 0.3, 5])
def test_a_linear_contest_of_equals_is_worth_nothing(width):
    solution = solved(Blotto([1, 1], [3, 4, 5], contest="linear", width=width), 1e-6)
    assert solution.value_bounds == pytest.approx((0, 0), abs=2e-6)


@pytest.mark.parametrize(
    "keys",
    [
        {"budgets": [1, 0.8317], "width": 0.1713},
        {"budgets": [1e9, 8.3e8], "width": 1.7e8},
        {"budgets": [10, 7], "width": 1, "outcomes": OUTCOMES},
        {"budgets": [12, 9], "width": 2.5, "integer": True},
    ],
)
def test_unequal_linear_contests_converge(keys):
    solved(Blotto(values=[3, 4, 5], contest="linear", **keys), 1e-6, method="double-oracle")


@pytest.mark.parametrize("gap", [0, 1e-7])
def test_the_linear_oracle_solves_the_table_of_plans(gap):
    rng = np.random.default_rng(0)
    game = Blotto([4, 3], [3, 4, 5], outcomes=OUTCOMES, contest="linear", width=1)
    plans = [budget * rng.dirichlet([1] * 3, 12) for budget in (4, 3, 3, 3)]
    mine, *theirs = _equilibrium(game, plans, gap, lambda: False)
    tables = [np.clip(plans[0][:, None] - plans[o + 1], -1, 1) @ game.worth[o] for o in range(3)]
    secured = sum((mine @ table).min() for table in tables)
    conceded = sum(table @ weights for table, weights in zip(tables, theirs, strict=True)).max()
    assert secured == pytest.approx(conceded, abs=1e-5)


@slow
def test_three_equal_players_bid_with_the_square_root_law():
    solution = solved(mixnash.example("three-player-blotto"), 0.015)
    assert solution.payoffs == pytest.approx([0, 0, 0], abs=1e-9)
    plans = solution.strategies[0][0]
    for bid in (0.1, 0.3, 0.6, 0.9):
        assert plans.weights @ (plans.points <= bid) == pytest.approx([bid**0.5] * 3, abs=0.05)


@pytest.mark.parametrize(
    "keys",
    [
        {"budgets": [1, 0.9, 0.8]},
        {"budgets": [10, 7, 5], "outcomes": OUTCOMES},
        {"budgets": [6, 6, 6, 2], "integer": True, "ties": "player2"},
    ],
)
def test_unequal_crowds_converge(keys):
    solved(Blotto(values=[0.5, 0.3, 0.2], **keys), 0.03)


def test_a_population_goes_on_from_given_strategies():
    game = mixnash.example("three-player-blotto")
    first = solved(game, 0.015)
    again = mixnash.solve(game, epsilon=1e-6, iterations=3, initial=first.strategies)
    assert again.history[-1].epsilon < 0.02


def test_the_populations_sweep_equals_the_games_shares():
    for seed in range(tries(20)):
        rng = np.random.default_rng(seed)
        game = reference.random_game("winner", rng, integer=seed % 2 == 0)
        run = SimpleNamespace(start=None, iteration=seed, rng=np.random.default_rng)
        population = CrowdPopulation(run, Battle(game))
        assert not list(population.begin())
        rows = population.rows
        mixtures = map(Mixture, population.weights[rows], population.plans[rows])
        profile = tuple(tuple(next(mixtures) for _ in states) for states in game.states)
        won, count = population.payoff_function()(population.weights), len(game.players)
        for seat, (player, state) in enumerate(population.agents):
            total = game.worth[state].sum() if player == 1 else game.scale
            expected = reference.earns(
                game, player, state, profile, population.plans[rows[seat], 0]
            )
            chance = game.states[player][state]
            value = won[rows[seat], 0] * population.units[seat] / chance
            assert (count * value - total) / (count - 1) == pytest.approx(expected)


@sampled
@pytest.mark.parametrize("kind", reference.KINDS)
@pytest.mark.parametrize("method", ["auto", "double-oracle", "fictitious-play"])
def test_every_method_gives_true_claims_on_odd_games(kind, method):
    for seed in range(tries(8)):
        rng = np.random.default_rng(seed)
        game = reference.random_game(kind, rng, integer=seed % 2 == 0)
        start = reference.random_profile(game, rng, segments=True) if seed % 4 == 1 else None
        solution = mixnash.solve(game, method=method, epsilon=1e-6, iterations=3, initial=start)
        assert solution.certified and mixnash.verify(solution).problems == ()


@slow
@pytest.mark.parametrize("kind", reference.KINDS)
@pytest.mark.parametrize("budgets", [[1e100, 1e-300, 1], [1e-200, 2e-200, 1e-200], [1, 1e12, 0]])
@pytest.mark.parametrize("unit", [1e-200, 1e99])
def test_extreme_sizes_give_finite_true_claims(kind, budgets, unit):
    keys = {"budgets": budgets}
    if kind == "linear":
        keys = {"budgets": budgets[:2], "width": max(budgets) / 7}
    game = Blotto(values=[unit, 2 * unit, 0], contest=kind, **keys)
    solution = mixnash.solve(game, epsilon=1e-6 * unit, iterations=4)
    assert solution.certified and solution.epsilon < game.scale / 2
    assert mixnash.verify(solution).problems == ()


@pytest.mark.parametrize("name", ["lottery", "linear", "three-player-blotto"])
def test_a_seed_repeats_and_a_solution_survives_its_file(name, tmp_path):
    options = {"epsilon": 1e-9, "iterations": 2, "seed": 5}
    solution = mixnash.solve(mixnash.example(name), **options)
    mixnash.save(solution, tmp_path / "solution.json")
    loaded = mixnash.load(tmp_path / "solution.json")
    assert mixnash.verify(loaded)
    assert mixnash.solve(loaded.game, **options).strategies == loaded.strategies
