import math
from dataclasses import replace
from unittest.mock import patch

import pytest
from duel_reference import duels
from hypothesis import given, settings
from searches import tries

import mixnash
from mixnash import Mixture
from mixnash.core import verification as checking
from mixnash.core.overdue import poll


@pytest.fixture(scope="module")
def honest():
    return mixnash.solve(mixnash.example("paper"), iterations=30)


def understated(solution):
    """Smaller regrets, with all the other claims made to agree."""
    value, (first, second) = solution.payoffs[0], (r - 1e-6 for r in solution.regrets)
    bounds = value - second, value + first
    return {"regrets": (first, second), "epsilon": max(first, second), "value_bounds": bounds}


def playing(*mixture):
    return lambda s: {"strategies": ((Mixture(*mixture),), s.strategies[1])}


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        (lambda s: {"payoffs": (s.payoffs[0] + 1e-6, s.payoffs[1])}, "player 1's payoff"),
        (lambda s: {"payoffs": (s.payoffs[0], s.payoffs[1] - 1e-6)}, "player 2's payoff"),
        (lambda s: {"payoffs": (math.inf, 0), "value_bounds": None}, "finite"),
        (lambda s: {"regrets": (math.nan, 1)}, "finite"),
        (lambda s: {"regrets": s.regrets[:1]}, "one regret for each"),
        (understated, "can gain"),
        (lambda s: {"epsilon": s.epsilon - 1e-6}, "not the largest regret"),
        (lambda s: {"value_bounds": (s.value_bounds[0] + 1e-6, s.value_bounds[1])}, "value_bounds"),
        (lambda s: {"status": "converged", "options": {"epsilon": 1e-4}}, "misses the target"),
        (lambda s: {"strategies": s.strategies[:1]}, "1 strategies for 2"),
        (lambda s: {"strategies": (s.strategies[0], s.strategies[1][:2])}, "for 3 states"),
        (playing([1], [[4, 3, 3]]), "payoff"),
        (playing([1], [[4, 3, 3 + 1e-9]]), "point 1 does not sum"),
        (playing([1], [[4, 3, 3]], [[4, 4, 3]]), "end 1 does not sum"),
        (playing([1], [[8, 3, -1]]), "leaves its interval"),
        (playing([1], [[5, 5, 0]], [[5, 5, 1e-320]]), "narrower"),
        (playing([1], [[5, 5]]), "needs 3"),
        (playing([0.9], [[4, 3, 3]]), "weights sum"),
        (playing([2, -1], [[4, 3, 3], [3, 4, 3]]), "negative"),
    ],
)
def test_each_changed_claim_is_caught(honest, change, problem):
    assert mixnash.verify(honest)
    found = mixnash.verify(replace(honest, **change(honest)))
    assert not found
    assert problem in " ".join(found.problems)


@settings(max_examples=tries(60))
@given(duels([1, 0.1, 1e9, 1e-6]))
def test_every_honest_solution_is_accepted(case):
    game, profile = case
    assert mixnash.verify(mixnash.solve(game, iterations=6, initial=profile)).problems == ()


def scored(players, initial, **changes):
    game = {"game": "formula", "players": players}
    found = mixnash.solve(game, initial=initial, iterations=0, epsilon=1e-2)
    return replace(found, **{"status": "iteration_limit"} | changes)


def bidders(payoff="(v - b)*highest(b, others.b)", count=2):
    types = {"v": {"uniform": [0, 1]}}
    return [{"count": count, "actions": {"b": [0, 1]}, "types": types, "payoff": payoff}]


HALF = [Mixture([1], [[0]], [[0.5]], [[0, 1]])]
PAIR = [{"count": 2, "actions": {"x": [0, 1]}, "payoff": "x*(1 - x) + sum(others.x)"}]


@pytest.mark.parametrize(
    ("players", "strategy"),
    [
        (
            bidders("(v - b)*highest(b, others.b) - 1e15*(b > v)"),
            Mixture([1e-30, 1], [[1], [0]], None, [[0, 1e-30], [1e-30, 1]]),
        ),
        (
            [PAIR[0] | {"payoff": "x - 1e15*(x > 0.9)"}],
            Mixture([1e-30, 1], [[1], [0]], [[1], [0.5]]),
        ),
        ([PAIR[0] | {"payoff": "x - 1e15*(x > 0.9)"}], Mixture([1e-30, 1], [[1], [0.25]])),
    ],
)
def test_an_unlikely_penalty_inflates_no_allowance(players, strategy):
    true = scored(players, [strategy])
    assert true.payoffs == pytest.approx([0.25]) and mixnash.verify(true)
    assert true.game.allowances(true.strategies) < 1e-11
    assert not mixnash.verify(replace(true, payoffs=(0.2501,)))


def test_an_integral_is_false_only_beyond_its_error():
    true = scored(bidders(), HALF, regrets=(1e-3,), epsilon=1e-3)
    near, far = (mixnash.verify(replace(true, payoffs=(1 / 6 + x,))) for x in (5e-4, 2e-3))
    assert near.problems == near.unproven != () and far.problems and not far.unproven


def test_a_wide_enclosure_of_a_losing_action_does_not_stop_a_proof():
    first = {"actions": {"x": [-1, 1]}, "payoff": "sqrt(abs(y - x))"}
    rival = Mixture([0.025, 0.95, 0.025], [[0], [0], [1]], [[0], [1], [1]])
    claims = {"regrets": (4e-7, 1e-12), "epsilon": 4e-7}
    players = [first, {"actions": {"y": [0, 1]}, "payoff": "x"}]
    assert mixnash.verify(scored(players, [[-1], rival], **claims))


def test_a_better_deviation_does_not_make_an_estimate_false():
    claims = {"certified": False, "regrets": (0.1,), "epsilon": 0.1, "gains": (0.1,)}
    estimate = scored(PAIR, [[0]], **claims)
    found = mixnash.verify(estimate)
    assert found.ok and found.notes == ("player 1 can gain 0.25, more than the estimate 0.1",)
    found = mixnash.verify(replace(estimate, status="converged", options={"epsilon": 0.2}))
    assert found.problems == found.unproven and "target 0.2 is not met" in found.problems[0]
    assert not mixnash.verify(replace(estimate, payoffs=(1e-9,)))


def test_sampled_payoffs_have_their_sampling_error_and_no_more():
    claims = {"certified": False, "status": "time_limit", "regrets": (0.0,), "epsilon": 0.0}
    true = scored(bidders(), HALF, gains=None, **claims)
    sampled = tuple(true.game.rough_payoffs(true.strategies))
    found = mixnash.verify(replace(true, payoffs=sampled))
    assert abs(sampled[0] - 1 / 6) > 1e-6 and found.ok and "an estimate" in found.notes[0]
    assert not mixnash.verify(replace(true, payoffs=(0.5,), regrets=(1.0,), epsilon=1.0))


def test_gains_are_refuted_or_named_as_unchecked():
    smooth = scored(PAIR, [[0.5]], regrets=(0.1,), epsilon=0.1, gains=(0.001,))
    assert "can gain at most" in mixnash.verify(smooth).problems[0]
    stairs = [PAIR[0] | {"payoff": "floor(1e9*x)/1e9 - x"}]
    with patch("mixnash.certify.prover.PROOF_WORK", 1e5):
        rough = scored(stairs, [[0]], certified=True, regrets=(1.0,), epsilon=1.0)
        found = mixnash.verify(replace(rough, gains=(1e-6,), options={"epsilon": 1e-6}))
    assert found.ok and "gains is 1e-06" in found.unchecked[0]


def test_converged_means_that_each_player_meets_their_own_target(honest):
    met = replace(honest, status="converged", options={"epsilon": 9}, targets=(9, 9))
    assert mixnash.verify(met)
    assert "player 2's regret misses" in mixnash.verify(replace(met, targets=(9, 0))).problems[0]


@pytest.mark.parametrize("certified", [True, False])
def test_work_that_outlasts_the_time_limit_is_abandoned_and_undecided(certified):
    def endless(*_):
        while True:
            poll()

    solution = scored(PAIR, [[0.5]], certified=certified)
    with patch.object(mixnash.FormulaGame, "payoffs", endless), patch.object(checking, "GRACE", 0):
        found = mixnash.verify(solution, time_limit=0.05)
    assert found.problems == found.unproven and "time ran out" in found.problems[0]
