"""Costs, floors, effectiveness, signals, and budgets that vary or hold on average."""

import json
from functools import cache

import numpy as np
import pytest
from searches import sampled, slow, slow_case, tries

import mixnash
from audit.campaigns import Listing, agrees, draw
from mixnash import Blotto, Game, MixnashError, Mixture

VALUES = [0.5, 0.3, 0.2]
PRIVATE = [{"budgets": [a, 5], "signals": [name, "none"]} for a, name in ((4, "poor"), (7, "rich"))]


def value(epsilon=1e-3, **keys):
    solution = mixnash.solve(Blotto(**keys), epsilon=epsilon)
    assert solution.certified and solution.status == "converged" and solution.objection is None
    return solution.payoffs[0]


@pytest.mark.parametrize("rival", [4, 7, 10])
def test_general_lotto_is_worth_one_less_the_ratio_of_the_budgets(rival):
    found = value(1e-9, budgets=[10, rival], values=VALUES, budget_holds="on average")
    assert found == pytest.approx(1 - rival / 10, abs=1e-9)


@pytest.mark.parametrize(("budget", "top", "payoff"), [(2, 1, -1.5), slow_case(1, 2 / 3, -1)])
def test_with_costs_the_bids_are_uniform_up_to_the_prize_or_the_budget(budget, top, payoff):
    solution = mixnash.solve(Blotto([budget] * 2, [0.5] * 3, costs=[1, 1]), epsilon=1e-3)
    assert solution.payoffs == pytest.approx([payoff] * 2, abs=5e-3) and not solution.value_bounds
    bids = np.linspace(0, top, 5)
    assert solution.strategies[0][0].cdf(bids, 1) == pytest.approx(bids / top, abs=0.02)


@pytest.mark.parametrize(
    ("keys", "plain"),
    [
        ({"budgets": [8, 9], "effectiveness": [1.5] * 3}, [12, 9]),
        slow_case({"budgets": [15, 12], "floors": [1, 2, 0]}, [12, 9]),
    ],
)
def test_even_effectiveness_and_equal_floors_only_change_the_budgets(keys, plain):
    same = value(3e-3, budgets=plain, values=VALUES)
    assert value(3e-3, values=VALUES, **keys) == pytest.approx(same, abs=6e-3)


def test_telling_player_1_alone_swaps_the_roles():
    orders = [1, 2, 3], [3, 1, 2]
    told = [{"order": x, "signals": [str(k), "none"]} for k, x in enumerate(orders)]
    keys = {"values": VALUES, "integer": True, "epsilon": 1e-7}
    swapped = value(budgets=[7, 10], outcomes=[{"order": x} for x in orders], **keys)
    assert value(budgets=[10, 7], outcomes=told, **keys) == pytest.approx(-swapped, abs=1e-6)


@pytest.mark.parametrize("seed", range(tries(60)))
def test_whole_games_are_solved_to_an_equilibrium_of_the_listed_game(seed):
    keys = draw(np.random.default_rng([3, seed]), integer=True)
    keys["values"] = keys.pop("player_values", [keys.get("values")])[0]
    solution = mixnash.solve(Blotto(**keys), epsilon=1e-6)
    assert solution.status == "converged"
    agrees(keys, solution.strategies, solution.payoffs, solution.regrets)


@pytest.mark.parametrize("method", ["double-oracle", "fictitious-play"])
@pytest.mark.parametrize("seed", range(tries(20)))
def test_the_general_methods_keep_the_new_rules(method, seed):
    keys = draw(np.random.default_rng([4, seed]), integer=True, count=2 + seed % 2)
    keys.pop("budget_holds", None)
    solution = mixnash.solve(Blotto(**keys), method=method, iterations=4)
    agrees(keys, solution.strategies, solution.payoffs, solution.regrets, loose=0.1)


def test_three_equal_players_bid_with_the_square_root_cdf():
    solution = mixnash.solve(Blotto([1] * 3, [1] * 3), epsilon=0.02)
    assert solution.method == "successive-lp" and solution.certified
    bids = np.array([0.1, 0.4, 0.8])
    assert solution.strategies[2][0].cdf(bids, 0) == pytest.approx(bids**0.5, abs=0.06)


@slow
def test_three_unequal_players_with_several_rules_converge():
    keys = {"floors": [1, 0, 2], "effectiveness": [1.2, 1, 0.8], "costs": [0.01, 0.02, 0.01]}
    assert value(budgets=[20, 18, 15], values=[0.4, 0.35, 0.25], epsilon=5e-3, **keys) < 0.5


@pytest.mark.parametrize("count", [2, 3])
def test_the_table_of_components_is_the_one_that_payoffs_give(count):
    rng = np.random.default_rng(count)
    outcomes = [
        {"signals": [a, b, "c"][:count], "values": rng.random(2)} for a, b in ("ax", "bx", "by")
    ]
    keys = {"costs": [0.1] * count, "effectiveness": [2, 1], "ties": "player2"}
    game = Blotto([4] * count, outcomes=outcomes, **keys)
    mixed = Mixture([0.4, 0.6], [[2, 1], [0, 3]], [[2, 1], [2, 1]])
    other = Mixture([0.7, 0.3], [[1, 1], [4, 0]], [[1, 3], [4, 0]])
    profile = ((other, mixed), (mixed, other), (other,))[:count]
    tables = [game.component_table(profile), Game.component_table(game, profile)]
    for strategy in profile[::-1]:
        tables = [table @ np.hstack([m.weights for m in strategy]) for table in tables]
    assert tables[0] == pytest.approx(game.payoffs(profile)) == tables[1]


def test_a_reply_saves_what_is_not_worth_its_cost():
    game = Blotto([10, 10], [5, 1], costs=[1, 0], floors=[0, 1], integer=True)
    reply = mixnash.respond(game, 0, [[3, 7]])
    assert reply.action.tolist() == [4, 1] and reply.payoff == pytest.approx(5 - 1 - 5)


def test_a_reply_on_average_mixes_two_plans():
    game = Blotto([3, 6], [1], integer=True, budget_holds="on average")
    reply = mixnash.respond(game, 0, [[5]])
    assert reply.mixtures[0].points.tolist() == [[0], [6]] and "play (50%)" in str(reply)
    assert reply.payoff == pytest.approx(0) == pytest.approx(reply.bound, abs=1e-9)


def test_a_table_names_signals_and_keeps_the_budget_of_each(tmp_path):
    game, table = Blotto(values=[1, 1], outcomes=PRIVATE, integer=True), tmp_path / "plays.csv"
    table.write_text("Battlefield 1,Battlefield 2,signal\n2,2,poor\n7,0,rich\n")
    assert mixnash.respond(game, 1, table).payoff == pytest.approx(0.5)
    table.write_text("Battlefield 1,Battlefield 2,signal\n5,2,poor\n7,0,rich\n")
    with pytest.raises(MixnashError, match="spends 7, more than the budget of 4"):
        mixnash.respond(game, 1, table)


def test_a_guarantee_with_costs_holds_against_a_rival_who_ignores_theirs():
    game = Blotto([4, 4], [1, 1], costs=[0.1, 5], integer=True)
    assert mixnash.check(game, plays=[[1, 1]], player=0).guarantee == pytest.approx(-2.2)


def test_a_strategy_that_overspends_on_average_is_refused():
    game = Blotto([4, 4], [1, 1], budget_holds="on average")
    assert mixnash.check(game, plays=[[8, 0], [0, 0]], player=0).certified
    with pytest.raises(MixnashError, match=r"spends 4\.5 on average"):
        mixnash.check(game, plays=[[9, 0], [0, 0]], player=0)


@cache
def solved(rule):
    keys = {
        "costs": {"budgets": [6, 5], "costs": [0.05, 0.1], "floors": [1, 0, 0]},
        "average": {"budgets": [6, 5], "budget_holds": "on average", "effectiveness": [2, 1, 1]},
        "private": {"outcomes": PRIVATE},
    }[rule]
    return mixnash.solve(Blotto(values=VALUES, integer=True, **keys), epsilon=1e-6)


@pytest.mark.parametrize("rule", ["costs", "average", "private"])
def test_a_short_list_can_be_played_and_its_guarantee_holds(rule):
    game, found = solved(rule).game, mixnash.plans(solved(rule), 0, 3, time_limit=0.2)
    states = np.array(found.states)
    own = [Mixture(found.weights[states == s], found.plans[states == s]) for s in np.unique(states)]
    profile = tuple(own), solved(rule).strategies[1]
    assert game.fault(profile) is None and found.certified
    assert found.guarantee <= game.payoffs(profile)[0] + 1e-9


@pytest.mark.parametrize("rule", ["costs", "average", slow_case("private")])
def test_a_solution_has_version_3_and_is_confirmed_exactly(rule, tmp_path):
    mixnash.save(solved(rule), path := tmp_path / "solution.json")
    assert json.loads(path.read_text())["version"] == 3
    assert mixnash.verify(path, exact=True).ok


def test_the_report_shows_each_signal(tmp_path):
    mixnash.write_report(solved("private"), page := tmp_path / "report.html")
    assert "budgets 4 to 7 and 5" in page.read_text("utf-8")
    assert "signal rich" in str(solved("private"))


def test_the_listing_knows_the_plans_of_each_signal():
    keys = {"budgets": [4, 5], "values": [1, 1], "outcomes": PRIVATE, "floors": [3, 0]}
    assert Listing(keys).plans(0, "poor", 5) == [(3, 1), (4, 0)]


@sampled
@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"floors": [1, 1]}, "floors: has 2 entries; give 3"),
        ({"floors": [4, 4, 0]}, "floors: take 8 of player 2's budget of 7"),
        (
            {"floors": [4, 0, 0], "caps": [3, 9, 9]},
            "must bid 4 on battlefield 1, above the cap of 3",
        ),
        ({"costs": [1, -1]}, "costs.2: "),
        ({"costs": 1}, "costs: is one number; give a list, with one for each player"),
        ({"costs": [1, 1, 1]}, "costs: has 3 for 2 players"),
        ({"effectiveness": [1, 0, 1]}, "effectiveness: on battlefield 2, give numbers above 0"),
        ({"outcomes": [{"budgets": [4, 5]}, {"budgets": [7, 5]}]}, "player 1 cannot tell it from"),
        ({"outcomes": [{"signals": ["a", "b"]}, {}]}, "outcomes.2.signals: is missing"),
        ({"outcomes": [{"signals": ["a"]}]}, "outcomes.1.signals: has 1 for 2 players"),
        ({"costs": [1, 1], "contest": "lottery"}, "costs: is for contest = .winner.; remove it"),
        ({"floors": [1, 1, 1], "objective": "majority"}, "floors: is for objective = .sum."),
        ({"budgets": [1, 2, 3], "budget_holds": "on average"}, "is for two players"),
    ],
)
def test_bad_keys_get_one_message(keys, message):
    with pytest.raises(MixnashError, match=message):
        Blotto(**{"budgets": [10, 7], "values": VALUES} | keys)
