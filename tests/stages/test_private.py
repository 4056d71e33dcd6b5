"""Games in stages with private information: known answers, and bounds against plain search."""

from dataclasses import replace

import numpy as np
import pytest
from searches import THOROUGH, sampled, slow
from stages import private_games as games

import mixnash
from mixnash.core.regret import assess
from mixnash.core.response import Effort
from mixnash.evaluate.stages.mesh import MeshGame
from mixnash.methods.stages.extension import extended


def built(keys):
    return mixnash.FormulaGame(**{key: value for key, value in keys.items() if key != "game"})


def solved(keys):
    solution = mixnash.solve(built(keys), time_limit=300)
    assert (solution.status, solution.certified) == ("converged", True)
    assert solution.epsilon <= 1e-4 * solution.game.scale
    assert solution.subgame_epsilon is None
    return solution


def random_rules(game, seed, cells=3):
    """Poor rules on a coarse mesh, so that the best deviations lie far from its knots."""
    info, rng = game.info, np.random.default_rng(seed)
    grids = {
        v: np.array(q.values, float) if q.values else np.linspace(q.low, q.high, cells + 1)
        for v, q in info.quantities.items()
    }
    mesh = MeshGame(info, game.playout, grids)
    weights = [rng.random(allowed.shape) ** 3 for allowed in mesh.allowed.values()]
    return [extended(mesh, k, mesh.shares(k, each)) for k, each in enumerate(weights)]


def proven(game, book):
    return assess(game, game.plans.profile(book), Effort(tolerance=1e-4))


def middles(count):
    return (np.arange(count) + 0.5) / count


def asked(rule, *columns):
    """The chances and the first action of a rule's components, over a grid of histories."""
    columns = np.broadcast_arrays(*columns)
    choice = rule.at(np.column_stack([column.ravel() for column in columns]))
    shape = -1, *columns[0].shape
    return choice.chances.reshape(shape), choice.actions[..., 0].reshape(shape)


@sampled
@pytest.mark.parametrize("name", games.VALUES)
def test_the_bounds_hold_the_known_value(name):
    keys, value = games.VALUES[name]
    low, high = solved(keys).value_bounds
    assert low <= value <= high


def test_an_unseen_move_is_played_as_if_at_once():
    low, high = solved(games.HIDDEN_PENNY).value_bounds
    assert low <= 1 / 4 <= high


@slow
def test_cheap_talk_finds_the_cut():
    _, (receiver,) = solved(games.CHEAP_TALK).strategies
    assert receiver.points[:, 0] == pytest.approx([0.15, 0.65], abs=1e-2)
    assert receiver.weights == pytest.approx([0.3, 0.7], abs=1e-2)


def test_the_mean_wage_is_the_mean_ability():
    assert solved(games.SIGNALLING).payoffs[0] <= 1.5 + 1e-9


@slow
def test_the_leader_with_a_private_cost_prices_as_published():
    (leader,), _ = solved(games.PRIVATE_COST).strategies
    prices = np.array([0.6, 0.7, 0.9])
    costs = np.polyval([4, -27, -24, 20], prices) / np.polyval([3, -18, -12], prices)
    chances, actions = asked(leader.rules[0], costs)
    assert (chances * actions).sum(0) == pytest.approx(prices, abs=2e-2)


@pytest.mark.parametrize("seed", range(3 if THOROUGH else 1))
@pytest.mark.parametrize("skewed", [False, True])
def test_the_bettors_bound_is_just_above_a_plain_search(seed, skewed):
    hand = {"normal": [0.3, 0.4], "range": [0, 1]} if skewed else games.HAND
    game = built(games.poker(2, hand, hand))
    book, ranks = random_rules(game, seed), middles(1500)
    hands, bets = game.model.priors[0].quantile(ranks), np.r_[1e-12, np.linspace(0, 2, 301)[1:]]
    chances, actions = asked(book[1], hands[:, None], bets)
    calls = (chances * actions).sum(0) / len(ranks)
    beaten = np.cumsum(calls, 0) - calls / 2
    betting = 1 - calls.sum(0) + (1 + bets) * (2 * beaten - calls.sum(0))
    best = np.maximum(betting.max(1), 2 * ranks - 1).mean()
    assert best - 5e-4 * skewed - 1e-6 <= proven(game, book).responses[0][0].bound <= best + 2e-3


@slow
@pytest.mark.parametrize("seed", range(3 if THOROUGH else 1))
def test_both_bounds_in_a_smooth_game_are_just_above_a_plain_search(seed):
    sender = {"types": {"s": {"cdf": "s**2", "range": [0, 1]}}, "actions": {"e": [0, 1]}}
    game = built(
        games.game(
            "e; w",
            sender | {"payoff": "w*e - 3*(e - s)**2"},
            {"actions": {"w": [0, 1]}, "payoff": "e*w - (w - s)**2"},
        )
    )
    book, states, moves = random_rules(game, seed), np.sqrt(middles(9000)), np.linspace(0, 1, 601)
    found = proven(game, book)
    chances, wages = asked(book[1], moves)
    best = ((chances * wages).sum(0) * moves - 3 * (moves - states[:, None]) ** 2).max(1).mean()
    assert best - 1e-6 <= found.responses[0][0].bound <= best + 1e-3
    chances, efforts = asked(book[0], states)
    best = sum(
        ((chances * (efforts == e)).sum(0) @ (e * moves - (moves - states[:, None]) ** 2)).max()
        for e in np.unique(efforts)
    ) / len(states)
    assert best - 1e-6 <= found.responses[1][0].bound <= best + 1e-3


@pytest.mark.parametrize("seed", range(3 if THOROUGH else 1))
def test_a_bound_covers_a_change_of_both_turns(seed):
    game = built(games.TWO_ROUNDS)
    book, hands = random_rules(game, seed), middles(1200)
    calls, bets = (
        (choice.chances * choice.actions[..., k]).sum(0) / len(hands)
        for k in (0, 1)
        for choice in [book[1].at(np.column_stack([hands, np.full(len(hands), 1 - k)]))]
    )
    wins = np.sign(hands[:, None] - hands)
    betting = 1 - calls.sum() + 2 * wins @ calls
    checking = wins @ (1 / len(hands) - bets) + np.maximum(2 * wins @ bets, -bets.sum())
    best = np.maximum(betting, checking).mean()
    assert best - 1e-9 <= proven(game, book).responses[0][0].bound <= best + 1e-3


def test_a_narrow_prize_between_the_knots_is_not_missed():
    sender, receiver = games.SIGNALLING["players"]
    spike = " + max(0, 1 - 1e6*abs(e - 1.23457))*5"
    book = mixnash.solve(built(games.SIGNALLING)).strategies
    game = built(games.game("e; w", sender | {"payoff": sender["payoff"] + spike}, receiver))
    found = assess(game, book, Effort(tolerance=1e-2))
    assert found.certified
    assert found.regrets[0] > 3


def test_a_rule_that_folds_to_a_narrow_range_of_bets_is_caught():
    game = built(games.clairvoyance(1))
    grids = {v: np.array(q.values or (0, 1), float) for v, q in game.info.quantities.items()}
    bet = game.info.turns[0].moves[0].variable
    grids[bet] = np.array([0, 1e-9, 0.4, 0.4 + 1e-8, 0.4 + 2e-8, 1])
    mesh = MeshGame(game.info, game.playout, grids)
    calls = np.array([0, 1, 1, 0, 1, 1.0])
    policies = mesh.shares(0, 1.0), np.column_stack([1 - calls, calls])[None]
    found = proven(game, [extended(mesh, *each) for each in enumerate(policies)])
    assert found.responses[0][0].bound == pytest.approx((1.5 + 0.5) / 2, abs=1e-4)


def test_chances_that_need_scaling_give_no_false_bound():
    game = built(games.clairvoyance(1))
    first, second = random_rules(game, 0)
    plain = proven(game, [first, second]).responses[0][0].payoff
    halved = proven(game, [first, replace(second, chances=second.chances / 2)])
    assert halved.responses[0][0].bound >= plain


def test_a_rule_whose_move_varies_within_a_cell_is_refused():
    game = built(games.SIGNALLING)
    first, second = random_rules(game, 0)
    profile = game.plans.profile([first, second])
    profile[1][0].rules = (replace(second, coefficients=second.coefficients + 0.01),)
    assert "must list fixed moves" in game.fault(profile)


def test_a_prior_with_an_atom_gets_an_estimate():
    sender, receiver = games.CHEAP_TALK["players"]
    sender = sender | {"types": {"s": {"cdf": "s + (s >= 0.5)", "range": [0, 1]}}}
    solution = mixnash.solve(built(games.game("m; a", sender, receiver)), epsilon=1e-2)
    assert not solution.certified
    assert solution.epsilon <= 1e-2


def test_a_general_game_may_need_mixing():
    solution = solved(games.BEER_OR_QUICHE)
    assert mixnash.expect(solution, "m", given={"t": 0}) == pytest.approx(1 / 4, abs=1e-3)
    assert mixnash.expect(solution, "d", given={"m": 1}) == pytest.approx(1 / 2, abs=1e-3)


@slow
def test_means_and_draws_follow_the_rules():
    solution = solved(games.poker(1))
    payoff = games.poker(1)["players"][0]["payoff"]
    assert mixnash.expect(solution, payoff) == pytest.approx(solution.payoffs[0], abs=1e-6)
    assert mixnash.expect(solution, "r", given={"bet": 0.5, "v": 0.99}) == pytest.approx(1)
    assert mixnash.expect(solution, "r", given={"bet": 0}) == 0
    bets = mixnash.sample(solution, 0, 3, given={"u": [0.5, 0.999, 0.5]})
    assert bets[:, 0].tolist() == [0, 1, 0]
    with pytest.raises(mixnash.MixnashError, match="outside its range"):
        mixnash.expect(solution, "bet", given={"u": 2})


def test_each_wage_that_is_never_paid_is_the_mean_of_its_belief():
    solution = solved(games.SIGNALLING)
    found = [each for each in solution.game.beliefs(solution.strategies) if each.player == 1]
    assert len(found) > 5
    for belief in found:
        wage = mixnash.expect(solution, "w", given=belief.history)
        assert belief.unknown == ("t",)
        assert belief.chances @ belief.points[:, 0] == pytest.approx(wage, abs=0.03)


def test_a_threat_that_no_belief_justifies_has_a_shortfall():
    sender, receiver = games.SIGNALLING["players"]
    game = built(games.game("e; w", sender, receiver | {"actions": {"w": [0, 2]}}))
    profile = (mixnash.Mixture.pure([0.0]),), (mixnash.Mixture.pure([0.0]),)
    belief = game.beliefs(profile)[-1]
    assert (belief.history, belief.points.tolist()) == ({"e": 3}, [[1]])
    assert belief.shortfall == pytest.approx(1, abs=1e-2)


@slow
def test_with_a_real_raise_every_unplayed_move_has_a_belief():
    solution = solved(games.RAISE)
    found = solution.game.beliefs(solution.strategies)
    assert max(each.shortfall for each in found) <= 2e-3 * solution.game.scale


def test_a_leader_gains_nothing_by_the_rounding_of_a_follower():
    costs = {"c": {"uniform": [0, 0.14]}}
    follower = games.player({"y": [0, 1]}, "y*(1 - x - y - c)", costs)
    keys = games.game("x; y", games.player({"x": [0, 1]}, "x*(1 - x - y)"), follower)
    (leader,), _ = mixnash.solve(built(keys), epsilon=1e-3, time_limit=300).strategies
    assert leader.points[:, 0] == pytest.approx([0.535], abs=1e-3)


@slow
def test_a_seller_who_cannot_commit_cuts_the_price():
    solution = mixnash.solve(built(games.TWO_OFFERS), epsilon=5e-4, time_limit=300)
    assert mixnash.expect(solution, "p") == pytest.approx(0.45, abs=1e-2)
    assert mixnash.expect(solution, "q", given={"v": 0.1}) == pytest.approx(0.375, abs=1e-2)
