from fractions import Fraction
from itertools import count

import duel_reference as exact
import numpy as np
import pytest
from duel_reference import duels, responders
from hypothesis import given, settings
from searches import tries

from mixnash import Blotto, Effort, Mixture
from mixnash.blotto.methods.milp import milp_responder
from mixnash.blotto.proof import knapsack

EXACT = [1, Fraction(1, 4), 2**30, Fraction(1, 10), Fraction(7, 10**6), Fraction(10) ** 40]
DECIMAL = [0.1, 1 / 3, Fraction(1, 3), 1e-6, 2.0**-20]
"""Units whose multiples are not short decimals, and may pass or miss the budget by rounding."""
WIDE = [0, 1, 0.5, 0.3]
NARROW = [0, 1, 1e-9, 1e-13, 3e-16, 1e-40]
PROOF = Effort(tolerance=0)


def noise(game):
    return 1e-10 * game.worth.sum()


def checked_response(game, player, state, profile, effort=PROOF):
    """A response whose action is playable and earns what it says, and the true supremum."""
    reply = game.best_response(player, state, profile, effort)
    assert game.spaces[player].fault(Mixture.pure(reply.action)) is None
    earned = exact.earns(game, player, state, profile, reply.action)
    assert reply.payoff == pytest.approx(float(earned), abs=noise(game))
    best = float(exact.best(game, player, state, profile))
    assert reply.bound >= best - noise(game)
    return reply, best


def scattered(game, size, rng, segments=False):
    """A profile of many random plans."""

    def mixture(space):
        points, ends = rng.dirichlet(np.ones(len(space)), (2, size)) * space.budget
        return Mixture(rng.dirichlet(np.ones(size)), points, ends if segments else None)

    return tuple((mixture(space),) for space in game.spaces)


@settings(max_examples=tries(100))
@given(duels(EXACT))
def test_knapsack_equals_brute_force(case):
    game, profile = case
    for player, state in responders(game):
        reply, best = checked_response(game, player, state, profile)
        assert (reply.payoff, reply.bound) == pytest.approx((best, best), abs=noise(game))


@settings(max_examples=tries(60))
@given(duels(DECIMAL))
def test_with_decimals_the_bound_is_tight_up_to_rounding_of_the_budget(case):
    game, profile = case
    for player, state in responders(game):
        reply, _ = checked_response(game, player, state, profile)
        slack = Fraction(game.rules.budgets[player]) / 10**12
        assert reply.bound <= exact.best(game, player, state, profile, slack) + noise(game)


@settings(max_examples=tries(30))
@given(duels(EXACT, most_fields=5, widths=WIDE))
def test_bounds_against_segments_and_atoms_are_tight(case):
    game, profile = case
    for player, state in responders(game)[:2]:
        reply, _ = checked_response(game, player, state, profile)
        slack = Fraction(game.rules.budgets[player]) / 10**12
        assert reply.bound <= exact.best(game, player, state, profile, slack) + 10 * noise(game)


@settings(max_examples=tries(40))
@given(duels(EXACT + DECIMAL, most_fields=4, widths=NARROW))
def test_no_deviation_beats_the_bound_against_narrow_segments(case):
    game, profile = case
    rng = np.random.default_rng(0)
    for player, state in responders(game)[:2]:
        reply, _ = checked_response(game, player, state, profile)
        action = game.spaces[player].random(rng) * (1 - 1e-15)
        assert exact.earns(game, player, state, profile, action) <= reply.bound + noise(game)


@settings(max_examples=tries(100))
@given(duels(EXACT + DECIMAL, widths=NARROW + WIDE))
def test_payoffs_equal_exact_integrals(case):
    game, profile = case
    value = float(exact.value(game, profile))
    assert game.payoffs(profile) == pytest.approx([value, -value], abs=noise(game))


def test_segment_payoffs_match_monte_carlo():
    game, rng = Blotto([10, 8], [0.5, 0.3, 0.2], delta=0.5), np.random.default_rng(0)
    profile = scattered(game, 5, rng, segments=True)
    x, y = (strategy[0].sample(200_000, rng) for strategy in profile)
    mean = ((x >= y + 0.5).mean(0) - (x <= y).mean(0)) @ game.worth[0]
    assert game.payoffs(profile)[0] == pytest.approx(mean, abs=5e-3)


@given(duels(EXACT + DECIMAL))
def test_payoff_table_sums_to_the_payoffs(case):
    game, profile = case
    actions = [np.vstack([m.points for m in strategy]) for strategy in profile]
    states = [np.repeat(range(len(s)), list(map(len, s))) for s in profile]
    x, y = (np.concatenate([m.weights for m in strategy]) for strategy in profile)
    table = game.payoff_table(actions, states)
    assert x @ table @ y == pytest.approx(game.payoffs(profile), abs=noise(game))


@settings(max_examples=tries(40))
@given(duels(EXACT, most_fields=4))
def test_milp_agrees_with_the_knapsack(case):
    game, profile = case
    respond = milp_responder(game, profile)
    for player, state in responders(game):
        reply, best = respond(player, state, PROOF), exact.best(game, player, state, profile)
        assert game.spaces[player].fault(Mixture.pure(reply.action)) is None
        assert reply.payoff <= best + noise(game)
        # The paper's programs do not see draws inside the margin.
        if not game.rules.delta and game.chances[state]:
            assert reply.payoff == pytest.approx(float(best), abs=noise(game))


def test_a_tenth_and_two_tenths_fit_into_three_tenths():
    game = Blotto([0.3, 0.3], [1, 1], ties="player1")
    profile = ((Mixture.pure([0.1, 0.2]),),) * 2
    assert game.best_response(0, 0, profile, PROOF)[1:3] == pytest.approx((2, 2))
    assert game.best_response(1, 0, profile, PROOF)[1:3] == pytest.approx((0, 0))


@pytest.mark.parametrize("fields", [1, 2, 300])
@pytest.mark.parametrize(
    ("budgets", "rule"),
    [([0.3, 0.2], {"delta": 0.10000000000000002}), ([0.3, 0.3], {"ties": "split"})],
)
def test_the_bound_counts_no_bid_above_the_budget(fields, budgets, rule):
    first = np.eye(fields)[0]
    game = Blotto(budgets, first, **rule)
    profile = tuple((Mixture.pure(first * budget),) for budget in budgets)
    assert game.best_response(0, 0, profile, PROOF)[1:3] == (0, 0)


def test_rounding_over_many_battlefields_never_makes_a_response_overspend():
    bids = np.full(10_000, 1e-4)
    for excess in np.linspace(0, 4e-11, tries(9)):
        game = Blotto([1 - excess, 1], np.ones(10_000), ties="player1")
        profile = (Mixture.pure(bids * (1 - excess)),), (Mixture.pure(bids),)
        reply = game.best_response(0, 0, profile, PROOF)
        assert game.spaces[0].fault(Mixture.pure(reply.action)) is None
        assert 9_998 <= reply.payoff <= reply.bound


@pytest.mark.parametrize("fields", [2, 3, 4])
def test_the_bound_holds_whenever_the_search_is_stopped(fields):
    for seed in range(tries(4)):
        game = Blotto([10, 9], np.arange(1, fields + 1))
        profile = scattered(game, 3, np.random.default_rng(seed), segments=True)
        best = exact.best(game, 0, 0, profile)
        for patience in range(30):
            calls = count()
            effort = Effort(tolerance=0, stop=lambda c=calls, p=patience: next(c) >= p)
            assert game.best_response(0, 0, profile, effort).bound >= best - 1e-10


@pytest.mark.parametrize("work", [0, 300_000, 600_000, 1_000_000])
def test_the_bound_holds_when_the_work_runs_out(work, monkeypatch):
    rng = np.random.default_rng(work)
    game = Blotto([400, 380], rng.random(25) + 1, integer=True)
    plans = [rng.multinomial(b, np.full(25, 1 / 25), 30) for b in (400, 380)]
    profile = tuple((Mixture(np.full(30, 1 / 30), points),) for points in plans)
    most = np.zeros(401)
    for worth, bids in zip(game.worth[0], plans[1].T, strict=True):
        gains = worth * np.sign(np.arange(401)[:, None] - bids).mean(1)
        most = np.array([(most[: b + 1] + gains[b::-1]).max() for b in range(401)])
    assert game.best_response(0, 0, profile, PROOF)[1:3] == pytest.approx((most[-1],) * 2)
    monkeypatch.setattr(knapsack, "PROOF_WORK", work)
    reply = game.best_response(0, 0, profile, PROOF)
    assert reply.payoff - 1e-10 <= most[-1] <= reply.bound + 1e-10
    assert work or reply.bound > reply.payoff
