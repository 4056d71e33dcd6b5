from fractions import Fraction
from itertools import count
from unittest.mock import patch

import duel_reference as exact
import numpy as np
import pytest
from duel_reference import duels, responders, with_rules
from hypothesis import given, settings
from hypothesis import strategies as st
from searches import slow, tries

import mixnash
from mixnash import Blotto, Effort, MixnashError, Mixture
from mixnash.blotto.proof import majority, scores
from mixnash.blotto.proof.hurdles import ONE, Hurdles
from mixnash.blotto.proof.symmetry import ranked_pairs
from mixnash.blotto.search.annealing import AnnealedMajority
from mixnash.blotto.search.ascent import AscendedLottery

HELD = [1, 1, Fraction(1, 4), Fraction(1, 10)]
LONG = [0.1, 1 / 3, Fraction(5, 6)]
PROOF = Effort(tolerance=0)
SAME = [0, 1, 2, 3, 4]
TURNS, MIRRORS = [np.roll(SAME, k).tolist() for k in SAME], [SAME, [0, 4, 3, 2, 1]]


def for_the_war(case, **keys):
    game, profile = case
    return Blotto.from_dict(game.to_dict() | {"objective": "majority"} | keys), profile


def lottery(case):
    return for_the_war(case, contest="lottery", delta=0)


def checked_response(game, player, state, profile, effort=PROOF):
    """A response that is playable and earns no less than it says, and the best of brute force."""
    reply = game.best_response(player, state, profile, effort)
    assert game.spaces[player].fault(Mixture.pure(reply.action)) is None
    earned = exact.wars(game, player, state, profile, exact.played(game, player, reply.action))
    best = float(exact.best_war(game, player, state, profile, parts=6))
    assert reply.payoff <= earned + 1e-13 and reply.bound >= max(best, earned) - 1e-13
    return reply, best


def true_value(game, profile):
    plans = exact.components(game, 0, profile[0][0])
    return float(sum(w * exact.wars(game, 0, 0, profile, [x for x, _ in own]) for w, own in plans))


@pytest.fixture(scope="class")
def no_search():
    """So that the proofs must find the best plans themselves."""

    def one_corner(duel, player, rival, effort):
        return duel.starting_plans(player, np.eye(1, duel.rules.fields), np.random.default_rng(0))

    def all_on_one(contest, player, wars, effort):
        return contest.rules.budgets[player] * np.eye(1, contest.rules.fields)

    with (
        patch.object(AnnealedMajority, "search", one_corner),
        patch.object(AscendedLottery, "search", all_on_one),
    ):
        yield


@pytest.mark.usefixtures("no_search")
class TestProofs:
    @settings(max_examples=tries(40))
    @given(with_rules(duels(HELD, most_fields=4), own_values=False).map(for_the_war))
    def test_the_best_response_equals_brute_force(self, case):
        game, profile = case
        for player, state in responders(game)[:2]:
            reply, best = checked_response(game, player, state, profile)
            assert (reply.payoff, reply.bound) == pytest.approx((best, best), abs=1e-12)

    @settings(max_examples=tries(15))
    @given(with_rules(duels(HELD + LONG, most_fields=4), own_values=False).map(for_the_war))
    def test_the_bound_holds_where_ties_count_as_wins(self, case):
        with patch.object(majority, "MANY_PLANS", 0):
            checked_response(case[0], 0, 0, case[1])

    @pytest.mark.parametrize("orders", [[SAME], TURNS, MIRRORS, TURNS + MIRRORS], ids=len)
    @pytest.mark.parametrize(
        "keys",
        [{}, {"caps": [[5, 9, 9, 9, 9], [16] * 5]}, {"head_starts": [0, 1, 0, 0, 0]}],
        ids=str,
    )
    @pytest.mark.parametrize("seed", range(4))
    def test_many_plans_and_their_images_are_answered_as_by_brute_force(self, orders, keys, seed):
        game = Blotto([14, 16], [1] * 5, integer=True, objective="majority", **keys)
        rng = np.random.default_rng(seed)
        theirs = rng.multinomial(16, rng.dirichlet([2] * 5, 12))[:, orders].reshape(-1, 5)
        weights = np.repeat(rng.dirichlet([1] * 12), len(orders)) / len(orders)
        mine = np.indices(game.spaces[0].upper.astype(int) + 1).reshape(5, -1).T
        leads = mine[mine.sum(1) == 14, None] + keys.get("head_starts", 0) - theirs
        best = (np.sign(np.sign(leads).sum(2)) @ weights).max()
        profile = ((Mixture.pure([2] * 5),), (Mixture(weights, theirs),))
        reply = game.best_response(0, 0, profile, PROOF)
        assert (reply.payoff, reply.bound) == pytest.approx((best, best), abs=1e-12)

    @settings(max_examples=tries(20))
    @given(duels(HELD, most_fields=3).map(lottery))
    def test_a_lottery_is_bounded_closely(self, case):
        game, profile = case
        for player, state in responders(game)[:2]:
            reply, best = checked_response(game, player, state, profile, Effort(tolerance=1e-4))
            assert reply.bound <= reply.payoff + 1e-4
            assert not game.rules.integer or reply.bound <= best + 1e-4

    @pytest.mark.parametrize("contest", ["winner", "lottery"])
    def test_a_proof_that_is_stopped_gives_a_true_bound_or_none(self, contest):
        game = Blotto([12, 10], [1, 2, 3, 3], integer=True, contest=contest, objective="majority")
        plans = np.random.default_rng(0).multinomial(10, [0.25] * 4, 3)
        profile = ((Mixture.pure([3] * 4),), (Mixture([0.2, 0.3, 0.5], plans),))
        best, bounds = exact.best_war(game, 0, 0, profile), []
        for patience in range(30):
            calls = count()
            effort = Effort(stop=lambda c=calls, p=patience: next(c) >= p)
            bounds.append(game.best_response(0, 0, profile, effort).bound)
        assert bounds[-1] == pytest.approx(best)
        assert all(bound is None or bound >= best - 1e-13 for bound in bounds)


@settings(max_examples=tries(40))
@given(
    with_rules(duels(HELD + LONG, most_fields=4), own_values=False).map(for_the_war)
    | duels(HELD + LONG, most_fields=4).map(lottery)
)
def test_payoffs_equal_brute_force(case):
    game, profile = case
    value = true_value(game, profile)
    assert game.payoffs(profile) == pytest.approx([value, -value], abs=1e-13)


@settings(max_examples=tries(20))
@given(duels(HELD, most_fields=4), st.sampled_from([for_the_war, lottery]))
def test_the_payoff_table_sums_to_the_payoffs(case, rule):
    game, profile = rule(case)
    actions = [np.vstack([m.points for m in strategy]) for strategy in profile]
    states = [np.repeat(range(len(s)), list(map(len, s))) for s in profile]
    x, y = (np.concatenate([m.weights for m in strategy]) for strategy in profile)
    assert x @ game.payoff_table(actions, states) @ y == pytest.approx(game.payoffs(profile))


@pytest.mark.parametrize(("third", "payoff"), [(0.3, 0), (0.30000000000000004, -1), ("3e-40", 1)])
def test_values_add_up_as_they_are_written(third, payoff):
    game = Blotto([2, 2], [0.1, 0.2, third, "1e-60"], objective="majority")
    profile = ((Mixture.pure([1, 1, 0, 0]),), (Mixture.pure([0, 0, 2, 0]),))
    assert game.payoffs(profile)[0] == payoff


@pytest.mark.parametrize(
    ("orders", "chances", "pairs"),
    [
        (TURNS, [0.2] * 5, [[0, 1], [0, 2], [0, 3], [0, 4]]),
        (TURNS, [0.2] * 4 + [np.nextafter(0.2, 1)], []),
        (MIRRORS, [0.5] * 2, [[1, 4]]),
    ],
)
def test_only_an_exact_symmetry_ranks_the_bids(orders, chances, pairs):
    needs, ones = np.array([1, 2, 4, 8, 16])[orders].T[None], np.ones((5, len(orders)), int)
    assert (
        ranked_pairs(needs, ones, -ones.sum(0), np.array(chances), np.full(5, 20)).tolist() == pairs
    )


def test_respond_wins_the_wars_and_not_the_spoils():
    plays, keys = [[0, 0, 6], [0, 1, 5], [2, 0, 4]], {"integer": True, "objective": "majority"}
    reply = mixnash.respond(Blotto([6, 6], [2, 3, 4], **keys), 0, plays)
    assert (reply.payoff, reply.bound) == pytest.approx((1, 1))
    assert reply.action[0] > 2 and reply.action[1] > 1


def test_beyond_the_reach_of_a_proof_a_reply_is_an_estimate():
    plays = np.random.default_rng(0).multinomial(100, np.full(30, 1 / 30), 10)
    game = Blotto([80, 100], np.arange(1, 31), integer=True, objective="majority")
    reply = mixnash.respond(game, 0, plays)
    assert reply.bound is None and "estimated" in str(reply) and reply.payoff > 0.5


def test_segments_are_refused():
    game = Blotto([1, 1], [1, 1, 1], objective="majority")
    with pytest.raises(MixnashError, match="single plans"):
        mixnash.solve(game, initial=[Mixture([1], [[1, 0, 0]], [[0, 1, 0]]), [1, 0, 0]])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"budgets": [1, 1, 1]}, "is for two players"),
        ({"contest": "linear", "width": 1}, 'use contest = "winner" or "lottery"'),
        ({"values": None, "player_values": [[1], [2]]}, "give values in place of player_values"),
        ({"objective": "most"}, "objective: must be 'sum' or 'majority'"),
        ({"contest": "lottery", "values": np.sqrt(range(40))}, "round them"),
    ],
)
def test_what_is_not_supported_gets_one_message_with_the_mend(keys, message):
    with pytest.raises(MixnashError, match=message):
        Blotto(**{"budgets": [2, 1], "values": [1, 1, 1], "objective": "majority"} | keys)


@slow
def test_on_many_battlefields_the_weaker_still_beats_a_known_plan():
    game = mixnash.Blotto([100, 98], [1] * 400, objective="majority")
    assert mixnash.respond(game, 1, [[0.25] * 400]).payoff == 1


@pytest.mark.parametrize("fields", [1, 2, 3, 6])
def test_a_walk_through_many_plans_scores_each_as_the_table_does(fields, monkeypatch):
    monkeypatch.setattr(scores, "SLICE_HURDLES", 1000)
    rng = np.random.default_rng(fields)
    own, rival = rng.integers(0, 9, (2, 80, fields))
    values, chances = rng.integers(0, 4, (fields, 80)), rng.dirichlet(np.ones(80))
    needs = np.array([rival.T, rival.T + 1])
    hurdles = Hurdles.of(needs, values, -values.sum(0), chances, own.max(0))
    table = np.sign((np.sign(own[:, None] - rival) * values.T).sum(2))
    assert scores.scores(hurdles, own) / ONE - 1 == pytest.approx(table @ chances, abs=1e-12)


def test_on_many_battlefields_an_estimate_sees_that_some_plans_in_use_do_better():
    rng = np.random.default_rng(0)
    game = mixnash.Blotto([100, 99.9], rng.integers(1, 50, 1500), objective="majority")
    profile = tuple(
        (Mixture(np.full(60, 1 / 60), budget * rng.dirichlet(game.worth[0], 60)),)
        for budget in (100, 99.9)
    )
    for player, earned in enumerate(game.payoffs(profile)):
        assert game.best_response(player, 0, profile, Effort(prove=False)).payoff > earned
