"""Choices, values, ``when`` and ends that use types, in games of one stage."""

import json
from functools import cache
from itertools import product

import numpy as np
import pytest
from searches import sampled, slow, slow_case

import mixnash
from mixnash import Effort, FormulaGame, FunctionGame, MixnashError, Mixture
from mixnash.certify.inside import straying
from mixnash.core.regret import assess
from mixnash.core.second_opinion import objection
from mixnash.report import plots

HANDS = {"choices": ["rock", "paper", "scissors"]}
BEATS = {"rock": "scissors", "paper": "rock", "scissors": "paper"}
UNIFORM = {"uniform": [0, 1]}
FIRST_PRICE, SECOND_PRICE = (f"(v - {p})*highest(b, others.b)" for p in ("b", "max(others.b)"))


def bidders(action, payoff=FIRST_PRICE, value=UNIFORM):
    return [{"count": 2, "actions": {"b": action}, "types": {"v": value}, "payoff": payoff}]


def rock_paper_scissors():
    """A win by rock counts twice, so paper is played half of the time."""
    wins = [
        f'{1 + (x == "rock")}*((a == "{x}" and b == "{y}") - (b == "{x}" and a == "{y}"))'
        for x, y in BEATS.items()
    ]
    players = [{"actions": {"a": HANDS}, "payoff": " + ".join(wins)}, {"actions": {"b": HANDS}}]
    return {"game": "formula", "zero_sum": True, "players": players}


def entry(payoff):
    actions = {"e": {"choices": ["out", "in"]}}
    return [{"count": 3, "actions": actions, "types": {"c": UNIFORM}, "payoff": payoff}]


def investing(payoffs=("x*(4 + n - x - y) - n*n/2", "y*(6 - x - y) - (k - 2.3 - y)**2")):
    first = {"n": {"values": [0, 1, 5]}, "x": [0, 4]}
    second = {"y": [0, 4], "k": {"range": [0, 9], "integer": True}}
    return [{"actions": a, "payoff": u} for a, u in zip((first, second), payoffs, strict=True)]


def with_rival(actions, payoff, **keys):
    return [
        {"actions": actions, "payoff": payoff, **keys},
        {"actions": {"y": [0, 1]}, "payoff": "y"},
    ]


@cache
def solved(name):
    entering = '(e == "in")*(1 - sum(others.e == "in")/2 - c)'
    games = {
        "hands": rock_paper_scissors(),
        "entry": {"game": "formula", "players": entry(entering)},
        "investing": {"game": "formula", "players": investing()},
        "capped": {"game": "formula", "players": bidders([0, "v/3"])},
    }
    return mixnash.solve(games[name])


def test_rock_paper_scissors_is_solved_and_shown_by_name(tmp_path):
    solution = solved("hands")
    assert type(solution.game) is FormulaGame and solution.certified
    assert solution.strategies[0][0].cdf([0, 1, 2]) == pytest.approx([0.25, 0.75, 1])
    assert "a is 25% rock; 50% paper; 25% scissors" in str(solution)
    assert mixnash.expect(solution, 'a == "paper"') == pytest.approx(0.5)
    mixnash.export(solution, tmp_path / "game.nfg")
    assert "(scissors)" in (tmp_path / "game.nfg").read_text()
    ticks = plots.actions(solution).axes[0].get_xticklabels()
    assert [tick.get_text() for tick in ticks] == HANDS["choices"]


def test_observed_choices_are_read_by_name(tmp_path):
    (path := tmp_path / "seen.csv").write_text("b\nrock\nrock\npaper\nrock\n")
    reply = mixnash.respond(rock_paper_scissors(), 0, path)
    assert (reply.action.tolist(), reply.payoff, reply.plays) == ([1], 0.75, 4)
    assert "paper" in str(reply)
    path.write_text("b\nrock\npapre\nrock\n")
    with pytest.raises(MixnashError, match=r"line 3.*'papre' is no choice; did you mean 'paper'"):
        mixnash.respond(rock_paper_scissors(), 0, path)


def test_firms_with_a_private_cost_enter_up_to_a_threshold():
    solution = solved("entry")
    assert solution.certified and solution.status == "converged"
    assert "e is in for c in [0, 0.5]; out for c in [0.5, 1]" in str(solution)
    assert [mixnash.sample(solution, 0, type=c)[0, 0] for c in (0.4, 0.6)] == [1, 0]


def test_listed_and_whole_values_stand_beside_real_actions():
    solution = solved("investing")
    ((first,), (second,)) = solution.strategies
    assert solution.certified and solution.status == "converged"
    (n, x), (y, k) = first.points[0], second.points[0]
    assert (n, k) == (1, 5) and (x, y) == pytest.approx((43 / 35, 89 / 35), abs=0.01)
    with pytest.raises(MixnashError, match="n is never 4; the nearest is 5"):
        mixnash.expect(solution, "n*x", given={"n": 4})


@sampled
@pytest.mark.parametrize(
    ("players", "share"),
    [
        (bidders([0, "v"]), 1 / 2),
        slow_case(bidders([0, "v/3"]), 1 / 3),
        slow_case(bidders([0, "v"], SECOND_PRICE), 1),
        (bidders([0, "v"], value={"cdf": "v*v", "range": [0, 1]}), 2 / 3),
    ],
)
def test_an_end_that_uses_the_type_is_kept_and_proven(players, share):
    solution = mixnash.solve(FormulaGame(players))
    assert solution.certified and solution.status == "converged"
    for value in 0.3, 0.9:
        assert mixnash.sample(solution, 0, type=value) == pytest.approx(share * value, abs=5e-3)
    assert mixnash.expect(solution, "b > v") == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("name", ["hands", "entry", "investing", slow_case("capped")])
def test_the_file_has_version_3_and_both_checks_catch_a_false_payoff(name, tmp_path):
    solution = solved(name)
    mixnash.save(solution, path := tmp_path / "solution.json")
    assert json.loads(path.read_text())["version"] == 3
    assert mixnash.verify(path) and mixnash.load(path).strategies == solution.strategies
    false = np.add(solution.payoffs, 0.2 * solution.game.scale)
    assert objection(solution.game, solution.strategies, false, solution.regrets, thorough=True)


@pytest.mark.parametrize(
    ("name", "strategy"),
    [
        ("investing", Mixture.pure([3, 1])),
        ("capped", Mixture([1], [[0]], [[0.5]], [[0, 1]])),
        ("hands", Mixture.pure([0.5])),
    ],
)
def test_an_action_that_its_form_rules_out_is_a_fault(name, strategy):
    solution = solved(name)
    assert solution.game.fault(((strategy,), *solution.strategies[1:]))


@pytest.mark.parametrize("seed", range(4))
def test_regrets_agree_with_a_search_over_all_allowed_actions(seed):
    rng = np.random.default_rng(seed)
    a, b, c = rng.uniform(-2, 2, 3).round(2)
    payoff = f"sin({a}*n*x + y) + {b}*k*x - {c}*(n - v)*k"
    actions = {
        "n": {"values": [0, 0.5, 3], "when": "v > 1"},
        "x": ["v/4", "v"],
        "k": {"range": [0, "v"], "integer": True},
    }
    game = FormulaGame(with_rival(actions, payoff, types={"v": {"values": [1, 2.5]}}))
    profile = (Mixture.pure([0, 0.5, 1]), Mixture.pure([3, 2, 0])), (Mixture.pure([0.3]),)

    def earned(v, n, x, k):
        return np.sin(a * n * x + 0.3) + b * k * x - c * (n - v) * k

    def best(v):
        plans = product([0, 0.5, 3] if v > 1 else [0], range(int(v) + 1))
        return max(earned(v, n, np.linspace(v / 4, v, 20_001), k).max() for n, k in plans)

    regret = (best(1) + best(2.5) - earned(1, 0, 0.5, 1) - earned(2.5, 3, 2, 0)) / 2
    found = assess(game, profile, Effort(tolerance=1e-7))
    assert game.fault(profile) is None and found.certified
    assert regret - 1e-12 <= found.regrets[0] <= regret + 1e-6


def test_the_regret_under_a_cap_agrees_with_its_integral():
    """Against bids of v/4, the best bid is the least of v/2, the cap v/3, and 1/4."""
    game, values = FormulaGame(bidders([0, "v/3"])), (np.arange(10**5) + 0.5) / 10**5
    best = np.minimum(values / 3, 1 / 4)
    regret = np.mean((values - best) * 4 * best - 3 / 4 * values**2)
    found = assess(game, ((Mixture([1], [[0]], [[0.25]], [[0, 1]]),),), Effort(tolerance=1e-5))
    assert found.certified and regret - 1e-9 <= found.epsilon <= regret + 1e-4


@pytest.mark.parametrize(
    ("action", "start", "end", "chance"),
    [
        ([0, "v"], 0, 0.5, 0),
        ([0, "v"], 0.2, 0.2, 0.2),
        ([0, "v*v"], 0, 0.001, 0.001),
        (["v/2", 1], 0.3, 0.3, 0.4),
        ([0, "1 - 2*(abs(v - 0.5) < 1e-5)/3"], 0.5, 0.5, 2e-5),
        ({"range": [0, 1], "when": "v > 0.25"}, 1, 1, 0.25),
        ({"range": [0, "3*v"], "integer": True}, 1, 1, 1 / 3),
        ({"values": [0, 0.1, 1]}, 0.3, 0.3, 1),
    ],
)
def test_the_chance_of_straying_is_bounded_from_above(action, start, end, chance):
    game = FormulaGame(bidders(action))
    holder, strategy = game.holder, (Mixture([1], [[start]], [[end]], [[0, 1]]),)
    found = straying(game.model, holder.tape, *holder.limits[0], 0, *game._proven, strategy)
    assert chance <= found <= 3 * chance + 1e-9


@pytest.mark.parametrize(
    ("action", "held"),
    [
        ([0, "v*v/2"], lambda v: v * v / 2),
        ([0, "0.1 + v/2"], lambda v: np.minimum(v, 0.1 + v / 2)),
        ({"range": [0, 1], "when": "v > 0.3"}, lambda v: v * (v > 0.3)),
        ({"values": [0, 0.2, 1]}, lambda v: np.select([v < 0.1, v < 0.6], [0, 0.2], 1)),
    ],
)
def test_settling_follows_the_held_action_and_can_be_proven(action, held):
    game, ranks = FormulaGame(bidders(action)), (np.arange(997) + 0.5) / 997
    top = game.spaces[0].upper[0]
    raw = Mixture([top, 1 - top], [[0], [top]], [[top], [top]], [[0, top], [top, 1]])
    ((mixture,),) = profile = game.settled(((raw,),))
    assert mixture.at_ranks(ranks)[1] == pytest.approx(held(ranks), abs=2e-6)
    assert game.fault(profile) is None
    assert game._prover_of(profile)[0] is not game.prover


@pytest.mark.parametrize(
    ("actions", "best"),
    [
        ({"n": {"values": [0, 1, 5]}, "x": [0, 6], "z": [0, 6]}, [5, 1, 0]),
        ({"n": {"values": [0, 2, 7]}, "x": [0, 6], "z": [0, 6]}, [2, 2.5, 1.5]),
        ({"n": [0, "v"], "x": [0, 6], "z": [0, 6]}, [3, 2, 1]),
        ({"n": {"range": [0, 4.5], "integer": True}, "x": [0, 6], "z": [0, 6]}, [4, 1.5, 0.5]),
    ],
)
def test_a_budget_is_spent_on_allowed_actions(actions, best):
    keys = {"budget": 6, "types": {"v": {"values": [3]}}}
    game = FormulaGame(with_rival(actions, "9*n - (x - y)**2 - z*z", **keys))
    solution = mixnash.solve(game, epsilon=1e-6)
    assert solution.certified and solution.status == "converged"
    assert solution.strategies[0][0].mean() == pytest.approx(best, abs=2e-3)


def test_fictitious_play_gives_true_values_and_can_be_resumed():
    game = FormulaGame(investing())
    solution = mixnash.solve(game, method="fictitious-play", iterations=3)
    solution = mixnash.solve(game, resume=solution, iterations=5)
    assert solution.iterations == 5 and set(solution.strategies[0][0].points[:, 0]) <= {0, 1, 5}


def test_a_single_stage_is_checked_and_changes_nothing():
    game = FormulaGame(investing(), stages=[["n", "x", "y", "k"]])
    assert type(game) is FormulaGame
    assert mixnash.solve(game).strategies == solved("investing").strategies


@pytest.mark.usefixtures("without_processes")
@pytest.mark.parametrize(
    ("action", "key", "means"),
    [
        ({"values": [0, 1]}, "players.1.actions.x.values.2", [1.5, 2.5]),
        ({"values": [0, "2*cap"]}, "cap", [3, 5]),
        ({"range": [0, 1], "integer": True}, "players.1.actions.x.range.2", [1, 2]),
        ([0, "cap*v"], "cap", [3, 5]),
        ([0, "v"], "players.1.types.v.values.1", [1.5, 2.5]),
        ({"range": [0, 1], "when": "v > cap"}, "cap", [1, 0]),
    ],
)
def test_every_number_of_a_form_can_be_swept(action, key, means):
    players = with_rival({"x": action}, "x", types={"v": {"values": [2]}})
    game = FormulaGame(players, parameters={"cap": 1})
    table = mixnash.sweep(game, {key: [1.5, 2.5]}, jobs=1)
    assert [row["mean_1_x"] for row in table.rows] == pytest.approx(means)


def test_a_function_gets_a_choice_as_its_name():
    def payoff(a, b):
        return (BEATS[a] == b) - (BEATS[b] == a)

    players = [{"actions": {"a": HANDS}, "payoff": payoff}, {"actions": {"b": HANDS}}]
    solution = mixnash.solve(FunctionGame(players, zero_sum=True))
    assert solution.strategies[1][0].weights == pytest.approx([1 / 3] * 3)
    assert mixnash.expect(solution, lambda a: a == "rock") == pytest.approx(1 / 3)


@slow
def test_a_vectorized_function_gets_arrays_of_names():
    def payoff(e, c, others):
        return (e == "in") * (1 - (others.e == "in").sum(0) / 2 - c)

    solution = mixnash.solve(FunctionGame(entry(payoff), vectorized=True))
    assert solution.strategies[0][0].mean() == pytest.approx([0.5], abs=1e-3)


def test_a_function_is_called_with_allowed_actions_only():
    def first(n, x, y):
        assert np.isin(n, [0, 1, 5]).all()
        return x * (4 + n - x - y) - n * n / 2

    def second(x, y, k):
        assert (k == np.round(k)).all()
        return y * (6 - x - y) - (k - 2.3 - y) ** 2

    solution = mixnash.solve(FunctionGame(investing((first, second)), vectorized=True))
    assert solution.status == "converged"
    assert set(solution.strategies[0][0].points[:, 0]) <= {0, 1, 5}
