"""The second opinion catches false certificates by itself, and lets true ones pass."""

import json
from dataclasses import replace
from fractions import Fraction
from unittest.mock import patch

import numpy as np
import pytest
from shell import run

import audit
import mixnash
from mixnash import Mixture
from mixnash.core.rationals import Exact
from mixnash.core.second_opinion import objection


def formula(*players, **keys):
    return {"game": "formula", "players": list(players), **keys}


def player(action, payoff, high=1, **keys):
    return {"actions": {action: [0, high]}, "payoff": payoff, **keys}


OR = formula(player("x", "(x or y) - x/10", 3, integer=True), player("y", "-y", 3, integer=True))
SHARE = formula(player("x", "x + (share > 0)"), player("y", "-y"), define={"share": "x/(1 + 1/y)"})
JUMP = formula(
    player("x", "x*((w <= 0) - 1/4)"),
    player("y", "-y", types={"w": {"cdf": "w - 0^w", "range": [0, 1]}}),
)
MENDS = {
    "or gives its operand": (OR, [[3], [0]], "gets about 0.7, not 2.7"),
    "no step is infinite": (SHARE, [[1], [0]], "gets about 1, not 2"),
    "a CDF jumps only at a comparison": (JUMP, [[0], [0]], "by deviating"),
}
"""For each fault a game, the strategies that it got a false certificate for, and the objection."""


@pytest.mark.parametrize("fault", MENDS)
def test_it_alone_catches_a_false_certificate_once_the_mend_is_out(fault):
    game, initial, words = MENDS[fault]
    options = {"initial": initial, "iterations": 0, "epsilon": 1e-4}
    with audit.FAULTS[fault][0]():
        with patch("mixnash.opinion.hearing.objection", return_value=None):
            false = mixnash.solve(game, **options)
            assert false.certified and false.status == "converged" and mixnash.verify(false)
        caught, checked = mixnash.solve(game, **options), mixnash.verify(false)
        assert not caught.certified and caught.status != "converged"
        assert words in caught.objection and "a fault in mixnash" in str(caught)
        assert not checked.certified and "a fault in mixnash" in checked.unproven[0]
        assert checked.problems[0] not in checked.unproven


def test_it_alone_catches_a_claim_that_an_inflated_allowance_lets_through():
    payoff = "(v - b)*highest(b, others.b) - 1e15*(b > v)"
    game = formula(player("b", payoff, count=2, types={"v": {"uniform": [0, 1]}}))
    bids = Mixture([1e-30, 1], [[1], [0]], None, [[0, 1e-30], [1e-30, 1]])
    true = mixnash.solve(game, initial=[bids], iterations=0)
    false = replace(true, payoffs=(50.0,), regrets=(1e-9,), epsilon=1e-9, gains=None)
    with patch.object(mixnash.FormulaGame, "allowances", return_value=np.array([100.0])):
        with patch("mixnash.opinion.hearing.objection", return_value=None):
            assert mixnash.verify(false)
        assert "not 50" in mixnash.verify(false).problems[0]


def test_an_objection_is_saved_and_shown(capfd, tmp_path):
    (game := tmp_path / "game.json").write_text(json.dumps(OR))
    path = tmp_path / "solution.json"
    with audit.FAULTS["or gives its operand"][0]():
        code, out, _ = run(capfd, "solve", game, "-o", path)
    assert code == 3 and "a fault in mixnash" in out and "(certified" not in out
    assert json.loads(path.read_text())["version"] == 3
    mixnash.write_report(again := mixnash.load(path), page := tmp_path / "page.html")
    assert "not 2.7" in again.objection and "a fault in mixnash" in page.read_text("utf-8")
    mended = mixnash.solve(game, resume=path)
    assert mended.certified and mended.objection is None


def blotto(**keys):
    return {"game": "blotto", "budgets": [6, 5], "values": [1, 2, 4]} | keys


def auction(count, kind, payoff="(v - b)*highest(b, others.b)"):
    return formula(player("b", payoff, count=count, types={"v": kind}))


THIRD = Exact(Fraction(1, 3))
HALF = Mixture([1], [[0]], [[0.5]], [[0, 1]])
PLANS = [Mixture([0.5, 0.5], [[6, 0, 0], [2, 2, 2]]), Mixture([0.3, 0.7], [[0, 2, 3], [5, 0, 0]])]
SPLIT = {"actions": {"x": [0, 1], "y": [0, 1]}, "budget": 1, "payoff": "(x > z) + y*z"}
PROFILES = {
    "duel": (blotto(), PLANS),
    "segments": (blotto(), [Mixture([1], [[6, 0, 0]], [[0, 4, 2]]), PLANS[1]]),
    "margin": (blotto(delta=1, outcomes=[{"order": [1, 2, 3]}, {"order": [3, 1, 2]}]), PLANS),
    "whole": (blotto(integer=True, ties="player1", head_starts=[0, "1/3", -1]), PLANS),
    "caps": (blotto(caps=[6, 2, 3], values=None, player_values=[[1, 2, 4], [3, 1, 1]]), PLANS),
    "linear": (blotto(contest="linear", width=3), PLANS),
    "lottery": (blotto(contest="lottery", budgets=[6, 5, 5]), [*PLANS, PLANS[1]]),
    "crowd": (blotto(budgets=[6, 5, 5]), [*PLANS, PLANS[1]]),
    "majority": (blotto(objective="majority", integer=True), PLANS),
    "lottery majority": (blotto(objective="majority", contest="lottery"), PLANS),
    "uniform values": (auction(2, {"uniform": [0, 1]}), [HALF]),
    "normal values": (auction(3, {"normal": [0.5, 0.2], "range": [0, 1]}), [HALF]),
    "finite values": (auction(4, {"values": [0.5, 1]}), [Mixture([0.5, 0.5], [[0], [0.3]])]),
    "large group": (formula(player("q", "q*(1 - mean(others.q))", count=1000)), [[0.5]]),
    "budget": (
        formula(SPLIT, player("z", "-z*x")),
        [[THIRD, Exact(Fraction(2, 3))], Mixture([1], [[0.25]])],
    ),
}


@pytest.mark.parametrize("name", PROFILES)
def test_true_figures_pass_and_gross_errors_do_not(name):
    game, initial = PROFILES[name]
    found = mixnash.solve(game, initial=initial, iterations=0, epsilon=1e-2)
    played, payoffs = (found.game, found.strategies), np.array(found.payoffs)
    assert found.certified and not objection(*played, payoffs, found.regrets, thorough=True)
    for error in np.array([-1, 1]) * (found.epsilon + max(found.game.scale, 1) / 4):
        assert objection(*played, payoffs + error, found.regrets, thorough=True)


@pytest.mark.parametrize("name", ["duel", "whole", "lottery", "majority", "finite values"])
def test_an_understated_regret_is_seen(name):
    game, initial = PROFILES[name]
    found = mixnash.solve(game, initial=initial, iterations=0)
    halved = np.array(found.regrets) / 2
    assert "by deviating" in objection(
        found.game, found.strategies, found.payoffs, halved, thorough=True
    )


@pytest.mark.parametrize(
    ("payoff", "rival", "truth"),
    [
        ("1e9*(y < 1e-9)", Mixture([1], [[0]], [[1]]), 1),  # a spike that no sample meets
        ("x - 1e9*(y < 1e-9)*x", Mixture([1], [[0]], [[1]]), 0),  # and one that spoils a deviation
        ("(y + 0.2 == 0.3)", Mixture([1], [[0.1]]), 1),  # a tie that floats miss
        ("(3*y >= 1)", Mixture([1], [[THIRD]]), 1),
        ("(y + 1e20) - 1e20", Mixture([1], [[0.5]]), 0.5),
        ("(exp(-1000*y) > 0)", Mixture([1], [[1]]), 1),  # an underflow
        ("exp(-1/y) + 1", Mixture([1], [[0]]), 1),
    ],
)
def test_what_samples_and_floats_miss_leaves_it_silent(payoff, rival, truth):
    game = mixnash.FormulaGame([player("x", payoff), player("y", "0")])
    strategies = (Mixture.pure([0]),), (rival,)
    assert not objection(game, strategies, [truth, 0], [0, 0], thorough=True)


def test_a_subclass_is_not_held_to_its_keys():
    class Doubled(mixnash.Blotto):
        def payoffs(self, profile):
            return 2 * super().payoffs(profile)

    strategies = (Mixture.pure([2, 2]),), (Mixture.pure([1, 0]),)
    assert objection(mixnash.Blotto([4, 1], [1, 2]), strategies, [6, -6], [0, 0])
    assert not objection(Doubled([4, 1], [1, 2]), strategies, [6, -6], [0, 0])
