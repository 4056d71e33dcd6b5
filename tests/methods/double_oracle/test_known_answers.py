"""Formula games whose equilibria are known, under each method that applies."""

import numpy as np
import pytest
from formula_cases import duel, evenly
from searches import sampled, slow, slow_case, tries

import mixnash
from mixnash import FormulaGame

KNOWN = {
    "guessing": (1e-6, [1, -1], 2e-6),
    "parrilo-pure": (1e-6, [-0.4724704, 0.4724704], 2e-6),
    "parrilo-mixed": (1e-6, [-0.48, 0.48], 2e-6),
    "stein": (1e-6, [1.1302478, 1.8102496], 1e-6),
    "cournot": (1e-6, [1 / 16] * 3, 1e-6),
    "tullock": (1e-6, [1 / 9] * 3, 1e-6),
    "silent-duel": (1e-3, [0, 0], 2e-3),
    "all-pay": (1e-2, [1, 0], 3e-2),
    "first-price": (1e-2, [0.25, 0.25], 2e-2),
    "hotelling": (3e-2, [1 / 3] * 3, 0.1),
}


def solved(game, epsilon, **options):
    solution = mixnash.solve(game, epsilon=epsilon, time_limit=600, **options)
    assert (solution.status, solution.certified) == ("converged", True)
    return solution


@sampled
@pytest.mark.parametrize(
    "name", [slow_case(x) if x in ("silent-duel", "hotelling") else x for x in KNOWN]
)
def test_double_oracle(name, tmp_path):
    epsilon, payoffs, within = KNOWN[name]
    solution = solved(mixnash.example(name), epsilon, method="double-oracle")
    assert solution.payoffs == pytest.approx(payoffs, abs=within)
    mixnash.save(solution, tmp_path / "solution.json")
    assert mixnash.verify(mixnash.load(tmp_path / "solution.json")).problems == ()


@sampled
@pytest.mark.parametrize("sample", [None, 10])
@pytest.mark.parametrize("name", [*KNOWN, "sion-wolfe"])
def test_fictitious_play(name, sample):
    game = mixnash.example(name)
    solution = mixnash.solve(game, method="fictitious-play", iterations=12, sample=sample)
    assert solution.certified
    assert solution.epsilon < solution.history[0].epsilon + 1e-2 * game.scale
    if game.zero_sum:
        low, high = solution.value_bounds
        values = [KNOWN[name][1][0]] if name in KNOWN else [1 / 3, 3 / 7]
        assert low - 1e-7 <= min(values) <= max(values) <= high + 1e-7


def test_near_duplicates_are_merged():
    row, column = (s[0] for s in solved(mixnash.example("parrilo-mixed"), 1e-6).strategies)
    assert row.points.ravel() == pytest.approx([0.2], abs=1e-3)
    assert column.points.ravel().tolist() == [-1, 1]
    assert column.weights == pytest.approx([0.22, 0.78], abs=1e-3)


@pytest.mark.parametrize("method", [slow_case("auto"), "double-oracle"])
def test_a_game_without_a_value_stalls_with_true_bounds(method):
    solution = mixnash.solve(mixnash.example("sion-wolfe"), method=method, time_limit=600)
    assert (solution.status, solution.certified) == ("stalled", True)
    assert solution.value_bounds[0] <= 1 / 3 < 3 / 7 <= solution.value_bounds[1]


@slow
@pytest.mark.parametrize(
    ("term", "interval", "budget", "value"),
    [
        ("(x{0} - y{0})**2", (-1, 1), None, 3),
        ("sin(x{0} - y{0})", (0, "2*pi"), None, 0),
        ("{0}*(x{0}/(x{0} + y{0}) if x{0} + y{0} > 0 else 1/2)", (0, 1), 1, 3),
    ],
)
def test_three_actions_each(term, interval, budget, value):
    game = duel(" + ".join(term.format(i) for i in (1, 2, 3)), interval, 3, budget)
    low, high = solved(game, 1e-4).value_bounds
    assert low <= value <= high


@slow
@pytest.mark.parametrize("seed", range(tries(6)))
def test_random_waves_of_three_players(seed):
    rng = np.random.default_rng(seed)

    def wave():
        return "{:.2f}*sin({}*x + {}*y + {}*z + 1)".format(rng.normal(), *rng.integers(-3, 4, 3))

    players = [{"actions": {c: [-3, 3]}, "payoff": f"{wave()} + {wave()}"} for c in "xyz"]
    assert mixnash.verify(solved(FormulaGame(players), 1e-6)).ok


def test_many_firms():
    total = " - ".join(f"q{i}" for i in range(8))
    firms = [{"actions": {f"q{i}": [0, 1]}, "payoff": f"q{i} * (1 - {total})"} for i in range(8)]
    solution = solved(FormulaGame(firms), 1e-6)
    assert [s[0].mean()[0] for s in solution.strategies] == pytest.approx([1 / 9] * 8, abs=1e-6)


@pytest.mark.parametrize("method", ["double-oracle", "fictitious-play"])
@pytest.mark.parametrize(("payoff", "interval"), [("0", (0, 1)), ("x*y + sin(x)", (0.3, 0.3))])
def test_trivial_games_are_solved_at_once(payoff, interval, method):
    solution = mixnash.solve(duel(payoff, interval), method=method)
    assert solution.certified and solution.iterations == 0 and solution.epsilon < 1e-14


def test_vanishing_gradients_are_no_equilibrium():
    start = (evenly([0]), evenly([0]))
    solution = mixnash.solve(duel("(x - y)**2"), initial=start, iterations=0, epsilon=1e-6)
    assert solution.status != "converged"
    assert solution.regrets[0] == pytest.approx(1, rel=0.02)


@pytest.mark.parametrize(("money", "length"), [(1e9, 1), (1e-6, 1), (1, 1e9), (1, 1e-6)])
def test_answers_scale_with_the_game(money, length):
    game = duel(f"{money} * ((x - y)/{length})**2", (-length, length))
    assert game.scale == pytest.approx(money * duel("(x - y)**2").scale)
    assert np.array(solved(game, 1e-6 * money).value_bounds) / money == pytest.approx(1, abs=2e-6)


def test_a_spike_that_the_search_misses_is_found_by_the_proof():
    game = duel("(x - y)**2 + 5*exp(-1e12*(3*x - 1.1)**2)")
    assert solved(game, 1e-5).payoffs[0] == pytest.approx(5, abs=1e-4)


def test_the_same_seed_gives_the_same_strategies():
    first, second = (solved(mixnash.example("all-pay"), 0.05, seed=3) for _ in range(2))
    assert first.strategies == second.strategies


@slow
def test_many_types_all_keep_an_action():
    costs = {"values": (np.arange(20) / 2 + 0.25).tolist()}
    players = [
        {"actions": {q: [0, 50]}, "types": {cost: costs}, "payoff": f"{q}*(100 - {cost} - x - y)"}
        for q, cost in ("xa", "yb")
    ]
    solution = mixnash.solve(mixnash.FormulaGame(players))
    means = [mixture.mean()[0] for mixture in solution.strategies[0]]
    assert solution.status == "converged"
    assert means == pytest.approx([95 / 3 + (5 - cost) / 2 for cost in costs["values"]], abs=1e-8)
