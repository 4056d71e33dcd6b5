"""What every contest must do, against the literal payoffs of contest_reference.py."""

from itertools import product

import contest_reference as reference
import numpy as np
import pytest
from searches import tries

from mixnash import Blotto, Effort, MixnashError, Mixture

each_kind = pytest.mark.parametrize("kind", reference.KINDS)


def cases(kind, count, segments=False, integer=False):
    for seed in range(tries(count)):
        rng = np.random.default_rng(seed)
        game = reference.random_game(kind, rng, integer)
        yield game, reference.random_profile(game, rng, segments), rng


def some_seat(game, rng):
    player = int(rng.integers(len(game.players)))
    return player, int(rng.integers(len(game.states[player])))


def deviations(space, best, rng):
    """Random plans, whole ones, whole ones that outbid by a hair, and neighbours of the best."""
    for _ in range(5):
        other = space.random(rng)
        whole = rng.multinomial(int(space.budget), np.full(len(space), 1 / len(space)))
        yield from (other, whole, whole + 1e-11 * (other - whole))
        yield best + 10 ** rng.uniform(-6, -1) * (other - best)


@each_kind
def test_payoffs_of_atoms_are_the_literal_sum(kind):
    for game, profile, _ in cases(kind, 60):
        assert game.payoffs(profile) == pytest.approx(reference.payoffs(game, profile), abs=1e-12)


@each_kind
def test_payoffs_of_segments_agree_with_sampling(kind):
    for game, profile, rng in cases(kind, 12, segments=True):
        sampled = reference.sampled_payoffs(game, profile, rng)
        assert game.payoffs(profile) == pytest.approx(sampled, abs=0.008 * game.scale + 1e-12)
        assert game.contest.shares(profile).sum(0) == pytest.approx(1, abs=1e-12)


@each_kind
@pytest.mark.parametrize("segments", [False, True])
def test_responses_are_playable_tight_and_unbeaten(kind, segments):
    for game, profile, rng in cases(kind, 40, segments):
        seat = player, _ = some_seat(game, rng)
        # A plan that misses its budget in the 17th digit is outbid by no float.
        space, profile = game.spaces[player], game.tidy(profile)
        reply = game.best_response(*seat, profile, Effort(tolerance=1e-6))
        assert space.fault(Mixture.pure(reply.action)) is None
        earned = reference.earns(game, *seat, profile, reply.action)
        assert reply.payoff == pytest.approx(earned, abs=1e-11)
        assert -1e-11 <= reply.bound - reply.payoff <= 2e-6
        for action in deviations(space, reply.action, rng):
            assert reference.earns(game, *seat, profile, action) <= reply.bound + 1e-11


@each_kind
def test_whole_number_responses_equal_brute_force(kind):
    for game, profile, rng in cases(kind, 40, integer=True):
        seat = player, _ = some_seat(game, rng)
        plans = reference.whole_plans(game.rules.budgets[player], game.worth.shape[1])
        best = max(reference.earns(game, *seat, profile, plan) for plan in plans)
        reply = game.best_response(*seat, profile, Effort())
        assert tuple(reply.action) in plans
        assert (reply.payoff, reply.bound) == pytest.approx((best, best), abs=1e-11)


@each_kind
@pytest.mark.parametrize("effort", [Effort(stop=lambda: True), Effort(prove=False, tolerance=1.0)])
def test_a_hurried_bound_is_still_true(kind, effort):
    for game, profile, rng in cases(kind, 25, segments=True):
        seat = some_seat(game, rng)
        hurried = game.best_response(*seat, profile, effort)
        assert game.spaces[seat[0]].fault(Mixture.pure(hurried.action)) is None
        best = game.best_response(*seat, profile, Effort(tolerance=1e-6))
        assert best.payoff - 1e-11 <= hurried.bound < np.inf


@each_kind
@pytest.mark.parametrize("unit", [2.0**-300, 2.0**-20, 2.0**30, 2.0**300])
def test_the_unit_of_the_budgets_changes_nothing(kind, unit):
    for game, profile, rng in cases(kind, 8, segments=True):
        data = game.to_dict() | {"budgets": [b * unit for b in game.rules.budgets]}
        scaled = Blotto.from_dict(
            data | ({"width": data["width"] * unit} if "width" in data else {})
        )
        moved = tuple(
            tuple(Mixture(m.weights, m.points * unit, m.ends * unit) for m in s) for s in profile
        )
        assert scaled.payoffs(moved) == pytest.approx(game.payoffs(profile), abs=1e-11)
        seat, effort = some_seat(game, rng), Effort(tolerance=1e-6)
        bound = game.best_response(*seat, profile, effort).bound
        assert scaled.best_response(*seat, moved, effort).bound == pytest.approx(bound, abs=2e-6)


@each_kind
def test_the_payoff_table_sums_to_the_payoffs(kind):
    for game, profile, _ in cases(kind, 20):
        actions = [np.vstack([m.points for m in s]) for s in profile]
        states = [np.repeat(np.arange(len(s)), [len(m) for m in s]) for s in profile]
        table = game.payoff_table(actions, states)
        for strategy in reversed(profile):
            table = table @ np.concatenate([m.weights for m in strategy])
        assert table == pytest.approx(game.payoffs(profile), abs=1e-12)


def test_many_lottery_atoms_are_summed_as_exactly_as_few():
    rng = np.random.default_rng(0)
    game = Blotto([1, 1e-3, 50, 2], [1, 2], contest="lottery")
    profile = tuple(
        (Mixture(np.full(9, 1 / 9), budget * np.vstack([rng.dirichlet([0.1] * 2, 8), [0, 1]])),)
        for budget in game.rules.budgets
    )
    assert game.payoffs(profile) == pytest.approx(reference.payoffs(game, profile), abs=1e-12)


def test_a_lottery_against_a_segment_from_nothing_has_its_closed_form():
    game = Blotto([1, 2], [1, 0], contest="lottery")
    profile = ((Mixture.pure([1, 0]),), (Mixture([1], [[0, 2]], [[2, 0]]),))
    assert game.payoffs(profile)[0] == pytest.approx(np.log(3) - 1, abs=1e-13)


@pytest.mark.parametrize(
    ("contest", "ties"), list(product(["winner", "lottery"], ["split", "player1", "player2"]))
)
def test_a_battlefield_that_nobody_wants_goes_by_the_tie_rule(contest, ties):
    game = Blotto([0, 0, 0], [6], contest=contest, ties=ties)
    expected = {"split": [0, 0, 0], "player1": [6, -3, -3], "player2": [-3, 6, -3]}[ties]
    assert game.payoffs(((Mixture.pure([0]),),) * 3) == pytest.approx(expected)


def test_the_known_three_player_equilibrium_has_little_regret():
    # The squares of a uniform point on the sphere have the marginal CDF sqrt(x).
    steps = np.arange(20_000) + 0.5
    height, angle = steps / len(steps), np.pi * (1 + 5**0.5) * steps
    ring = np.column_stack([np.cos(angle), np.sin(angle)]) ** 2 * (1 - height[:, None] ** 2)
    plans = Mixture(np.full(len(steps), 1 / len(steps)), np.column_stack([height**2, ring]))
    game = Blotto([1, 1, 1], ["1/3"] * 3)
    assert 0 < game.best_response(0, 0, ((plans,),) * 3, Effort()).bound < 2e-3


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"budgets": [1, 1, 1]}, "contest: .* two budgets"),
        ({"ties": "player1"}, "ties: .* remove ties"),
        ({"values": [1] * 5001}, "is 10,002, and this contest is limited to 10,000"),
        ({"width": 1e-9}, "width: must be at least 1e-06"),
    ],
)
def test_linear_contests_without_a_meaning_or_too_large_are_refused(keys, message):
    with pytest.raises(MixnashError, match=message):
        Blotto(**{"budgets": [1, 1], "values": [1, 2], "contest": "linear", "width": 0.1} | keys)
