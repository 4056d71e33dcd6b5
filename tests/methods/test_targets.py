"""Each player's default target, and what a result says beside its proof."""

from dataclasses import replace

import pytest
from searches import slow
from shell import FIXTURES, run
from typed_games import UNIFORM

import mixnash
from mixnash import FormulaGame, Mixture
from mixnash.evaluate.stakes import stakes
from mixnash.wording.summary import status


def auction(count):
    payoff = "(v - b)*highest(b, others.b)"
    return {"count": count, "actions": {"b": [0, 1]}, "types": {"v": UNIFORM}, "payoff": payoff}


def bidding(share):
    return (Mixture([1], [[0]], [[share]], [[0, 1]]),)


def duopoly(first, second):
    pairs = zip("xy", (first, second), strict=True)
    return FormulaGame([{"actions": {a: [0, 1]}, "payoff": payoff} for a, payoff in pairs])


UNEQUAL = duopoly("1e6*x*(1 - x - y)", "y*(1 - x - y)")


def test_a_target_does_not_follow_another_players_payoff():
    solution = mixnash.solve(UNEQUAL)
    assert (solution.status, solution.certified) == ("converged", True)
    assert 1 < solution.targets[0] < 200 and 1e-6 < solution.targets[1] < 2e-4
    assert [own[0].mean()[0] for own in solution.strategies] == pytest.approx([1 / 3] * 2, 1e-3)
    assert "the regrets meet the targets" in str(solution)


def test_a_bidders_stake_is_not_the_sellers():
    seller = {"actions": {"r": [0, 1]}, "payoff": "1e4*r*(max(b) >= r)"}
    game = FormulaGame([seller, auction(2)])
    stakes = game.at_stake(((Mixture.pure([0.2887]),), bidding(0.5)))
    assert stakes[0] > 1000 and 0.1 < stakes[1] < 2


@pytest.mark.parametrize("count", [2, 30, 1000])
def test_a_target_is_small_beside_what_a_bidder_earns(count):
    (stake,) = FormulaGame([auction(count)]).at_stake((bidding(1 - 1 / count),))
    assert 1 < stake * count * (count + 1) < 200


@pytest.mark.parametrize("penalty", ["1e7*(x + y > 0.7)", "1e9*max(0, x - 0.34)", "1e7*(x > y)"])
def test_a_target_does_not_follow_a_penalty(penalty):
    game = duopoly(f"x*(1 - x - y) - {penalty}", "y*(1 - x - y)")
    assert (game.at_stake(((Mixture.pure([1 / 3]),),) * 2) < 2).all()


def test_a_player_who_seldom_gives_still_has_their_earnings_at_stake():
    payoff = "9*(1 - prod(1 - others.x/20)*(1 - x/20)) - x/4"
    game = FormulaGame([{"count": 1000, "actions": {"x": [0, 10]}, "payoff": payoff}])
    assert stakes(game.points, ((Mixture([0.998, 0.002], [[0], [5]]),),)) > 0.5


def test_blotto_targets_follow_each_players_own_values():
    game = mixnash.Blotto([2, 1], player_values=[[100, 200], [1, 2]])
    assert mixnash.solve(game).targets == pytest.approx((0.03, 0.0003))


def test_an_epsilon_that_is_asked_for_is_everybodys_target():
    solution = mixnash.solve(UNEQUAL, epsilon=0.5)
    assert (solution.targets, solution.options["epsilon"]) == (None, 0.5)


def test_a_resumed_solve_keeps_a_target_for_each_player(tmp_path):
    mixnash.solve(UNEQUAL, callback=lambda _: True, checkpoint=tmp_path / "s.json")
    assert mixnash.solve(UNEQUAL, resume=tmp_path / "s.json").targets[1] < 2e-4


def test_no_iterations_score_the_given_strategies_with_types():
    solution = mixnash.solve(FormulaGame([auction(2)]), initial=[bidding(1)], iterations=0)
    assert solution.strategies == (bidding(1),)
    # A truthful bidder earns 0, and half of the value would earn v*v/4.
    assert solution.payoffs == pytest.approx([0], abs=1e-6)
    assert solution.certified and 1 / 12 <= solution.epsilon < 1.05 / 12


@pytest.mark.parametrize("game", [UNEQUAL, mixnash.Blotto([5, 4], [1, 2, 2])])
def test_without_a_proof_epsilon_is_the_best_gain_found(game):
    solution = mixnash.solve(game, proof=False)
    assert (solution.status, solution.certified) == ("converged", False)
    assert solution.regrets == solution.gains
    assert "the proof was skipped; the best deviation found gains" in str(solution)
    assert mixnash.verify(solution)


@slow
def test_a_sweep_can_skip_the_proofs():
    table = mixnash.sweep(mixnash.Blotto([4, 1], [1, 2]), {"budgets.1": [3]}, proof=False, jobs=1)
    assert [(row["status"], row["certified"]) for row in table.rows] == [("converged", False)]
    assert table.rows[0]["gain"] == table.rows[0]["epsilon"]


def test_a_bound_beyond_the_payoffs_range_gives_way_to_the_estimate(monkeypatch):
    game = duopoly("x*y", "x*y")
    honest = game.best_response
    monkeypatch.setattr(game, "best_response", lambda *a: honest(*a)._replace(bound=1e100))
    solution = mixnash.solve(game, initial=[[0.5], [0.5]], iterations=0)
    assert (solution.certified, solution.epsilon) == (False, pytest.approx(0.25))
    assert "no proof finished; the best deviation found gains 0.25" in str(solution)


def test_the_proof_is_blamed_only_where_no_deviation_misses_the_target():
    stalled = replace(mixnash.solve(UNEQUAL, epsilon=0.5), status="stalled", regrets=(2, 2))
    assert "the proof is the limit" in status(replace(stalled, gains=(0.1, 0.1)))
    assert "proof" not in status(replace(stalled, gains=(0.1, 0.6)))
    assert "proof" not in status(replace(stalled, gains=None))


def test_the_command_line_skips_the_proof(capfd):
    code, out, _ = run(capfd, "solve", FIXTURES / "v1-game.toml", "--no-proof", "--epsilon", "0.5")
    assert code == 0 and "estimated: the proof was skipped" in out
