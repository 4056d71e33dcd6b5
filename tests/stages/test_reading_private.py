"""Reading a solved game in stages with private information."""

import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from shell import run
from stages.private_games import CHEAP_TALK, HAND, UNIT, game

import mixnash
from mixnash.core.account import Dial, Manner, Trace
from mixnash.core.belief import Belief
from mixnash.evaluate.stages.staircases import smoothed
from mixnash.evaluate.stages.traces import Heights
from mixnash.wording.rules import rule_in_words

GAMES = {
    "talk": (CHEAP_TALK, 1e-3),
    "poker": ("poker-any-bet", 3e-3),
    "rounds": ("poker-two-rounds", None),
    "cards": ("poker-three-cards", None),
    "beer": ("beer-or-quiche", None),
}


@cache
def solved(name):
    keys, epsilon = GAMES[name]
    keys = mixnash.example(keys) if isinstance(keys, str) else keys
    return mixnash.solve(keys, epsilon=epsilon, proof=False, jobs=1)


def numbers(name, pattern):
    """The numbers that stand for each # of a pattern in the summary."""
    return list(
        map(float, re.search(pattern.replace("#", r"([\d.]+)"), str(solved(name))).groups())
    )


def test_cheap_talk_is_told_by_its_cut():
    assert numbers("talk", "m is low for s below #, and is high for s above #") == pytest.approx(
        [0.3, 0.3], abs=0.05
    )
    assert numbers("talk", "a is # if m = low, and is # if m = high") == pytest.approx(
        [0.15, 0.65], abs=0.03
    )


def test_poker_is_told_by_hand_and_bet():
    checks = numbers("poker", "is 0 for u from # to #, and rises from 0")
    assert checks == pytest.approx([7 / 55, 31 / 55], abs=0.04)
    calls = numbers("poker", "after bet = 2, r is fold for v below #, and is call")
    assert calls == pytest.approx([31 / 55], abs=0.03)


def test_a_later_rule_is_told_after_the_moves_that_lead_to_it():
    told = numbers("rounds", "after a = check and b = bet, s is fold for u below #")
    assert told == pytest.approx([1 / 3], abs=0.03)


def test_a_bluff_is_told_by_its_chance_and_not_by_a_mean():
    bet, chance = numbers("cards", r"bet is # with chance #% \(else 0\) if u = 1")
    assert (bet, chance) == pytest.approx((0.828, 100 * bet / (2 + bet)), abs=0.3, rel=0.01)
    assert numbers("beer", r"meal is beer with chance #% \(else quiche\)") == pytest.approx([25])


def told(low, high, span):
    """A rule on even cells of a type, in words."""
    edges, low, high = np.linspace(0, 1, len(low) + 1), np.array(low), np.array(high)
    found = Heights(low, (low + 3 * high) / 4, high, np.where(high > low, Manner.MIXED, 0))
    rows, places, *rest = smoothed(found, (edges[1:] + edges[:-1]) / 2, edges, span, True)
    dials = Dial("b", 0, 1, () if span else (0, 1)), Dial("u", 0, 1, is_type=True)
    return rule_in_words(Trace(0, *dials, (), places, *(x[rows] for x in found[:3]), *rest, None))


def test_a_cell_that_mixes_its_neighbours_holds_the_threshold():
    low, high = [1, 0, *[0] * 6, 1, 1], [1, 1, *[0] * 6, 1, 1]
    words = "b is 1 for u below 0.175 or above 0.8, and is 0 for u from 0.175 to 0.8"
    assert told(low, high, 0) == words


def test_small_steps_are_a_slope_and_a_large_one_is_a_jump():
    bids = [*np.arange(20) // 2 / 20, *[1] * 20]
    assert told(bids, bids, 1) == "b rises from 0 to 0.45 for u below 0.5, and is 1 for u above 0.5"


def test_a_rule_that_reads_its_own_move_is_told_along_all_of_it():
    alone = {"types": {"t": HAND}, "actions": {"x": UNIT, "y": UNIT}}
    alone["payoff"] = "-(x - t)^2 - (y - x)^2"
    solution = mixnash.solve(game("x; y", alone), epsilon=0.01, proof=False)
    assert "after x, y rises from 0 to 1" in str(solution)


def test_no_belief_is_told_if_the_earlier_mover_knew_nothing():
    buyer = {"types": {"v": HAND}, "actions": {"b": {"values": [0, 1]}}, "payoff": "b*(v - p)"}
    summary = str(mixnash.solve(game("p; b", {"actions": {"p": UNIT}, "payoff": "p*b"}, buyer)))
    assert "p = 0.5" in summary and "Beliefs" not in summary


def test_members_who_play_differently_are_told_apart():
    firm = {"count": 2, "sees": [], "actions": {"e": {"values": [0, 1]}, "x": {"values": [0, 1]}}}
    firm |= {"types": {"c": {"values": [1, 2]}}, "payoff": "e*(1 - 3*sum(others.e)) - c*x"}
    solution = mixnash.solve(game("e; x", firm), proof=False)
    is_alike = abs(mixnash.expect(solution, "e*sum(others.e)") - 1 / 9) < 0.01
    assert ("each of 2" in str(solution), "e[2] =" in str(solution)) == (is_alike, not is_alike)


def test_beliefs_are_told_in_the_summary_and_listed_in_the_report(tmp_path):
    def belief(bet, chances, shortfall):
        history, points = {"v": 2.0, "bet": bet}, np.array([[1.0], [3.0]])
        return Belief(1, ("r",), history, ("u",), points, np.array(chances), False, shortfall)

    solution = replace(solved("cards"))
    vars(solution)["beliefs"] = [belief(bet, [1, 0], 0) for bet in (0.1, 0.2, 0.3, 0.4)]
    solution.beliefs.append(belief(2, [0.25, 0.75], 0.5))
    summary = str(solution)
    assert "after v = 2 and bet from 0.1 to 0.4, believes u = 1\n" in summary
    assert "u is 1 (25%) or 3 (75%); even so, a better reply would gain 0.5" in summary
    mixnash.write_report(solution, page := tmp_path / "report.html")
    solution.beliefs.extend([belief(1, [0.5, 0.5], 0), belief(1.5, [0, 1], 0)])
    assert "believes u has mean between 1 and 3 (mixnash report" in str(solution)
    assert all(x in page.read_text("utf-8") for x in ("<td>u = 1</td>", 'alt="Maps"'))


def test_the_maps_show_the_bets_and_the_calls():
    bettor, caller = solved("cards").game.charts(solved("cards").strategies)
    (bets,), (_, calls) = bettor.layers, caller.layers
    assert bets[0] == pytest.approx([2 / 2.828, 1, 0], abs=0.02)
    assert calls[-1, [0, 2]].tolist() == [0, 1]
    assert calls[:, 1][round(0.414 * len(calls))] == pytest.approx(0.414, abs=0.03)


def test_no_type_earns_more_than_at_its_play():
    traces = solved("cards").game.prospects(solved("cards").strategies)
    assert [trace.held[0][1] for trace in traces] == [1, 2, 3]
    assert [t.play[1] for t in traces] == pytest.approx([t.mean.max() for t in traces], abs=2e-3)
    assert np.mean([t.play[1] for t in traces]) == pytest.approx(0.0572, abs=1e-3)


def test_types_and_actions_may_be_given(tmp_path, capfd):
    solution = solved("poker")
    assert mixnash.sample(solution, 0, given={"u": [0.3, 1]}).tolist() == [[0], [2]]
    calls = mixnash.expect(solution, 'r == "call"', given={"bet": 2})
    assert calls == pytest.approx(24 / 55, abs=0.03)
    assert mixnash.quantiles(solution, 4).values[[1, 4], 1].tolist() == [0, 2]
    mixnash.save(solution, file := tmp_path / "poker.json")
    given = "--given", "v=0.05,0.95", "--given", "bet=2"
    assert run(capfd, "sample", file, "--player", 2, *given).out.split() == ["r", "fold", "call"]


def test_a_sweep_plots_a_choice_by_its_chance():
    table = mixnash.sweep(mixnash.example("poker-clairvoyant"), {"stack": [1]}, jobs=1, proof=False)
    titles = [panel.get_title("left") for panel in mixnash.plots.sweep(table).axes]
    assert "Caller: r, the chance of call" in titles


def test_a_reply_is_mapped_after_every_move_that_some_type_could_make():
    kinds = {"values": [0.2, 0.4, 1]}
    buyer = {"types": {"w": kinds}, "actions": {"b": [0, "w"]}, "payoff": "(w - b)*r"}
    seller = {"types": {"c": kinds}, "actions": {"r": {"values": [0, 1]}}, "payoff": "(b - c)*r"}
    solution = mixnash.solve(game("b; r", buyer, seller), epsilon=0.05, proof=False)
    assert np.isfinite(solution.game.charts(solution.strategies)[1].layers).all()


def test_the_rest_of_a_budget_is_told_by_type():
    spender = {"types": {"t": {"values": [1, 4]}}, "actions": {"a": UNIT, "b": UNIT}, "budget": 1}
    spender["payoff"] = "t*a*(2 - a) + b*(2 - b) + r"
    other = {"actions": {"r": {"values": [0, 1]}}, "payoff": "r"}
    solution = mixnash.solve(game("a b; r", spender, other), epsilon=0.01, proof=False)
    assert "b is 0.5 if t = 1, and is 0.2 if t = 4" in str(solution)
