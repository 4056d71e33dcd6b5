"""Play after moves that never happen, judged by code that reads nothing but the rules."""

import numpy as np
import pytest
from scipy.optimize import linprog
from searches import slow
from stages import private_games as games
from stages.test_private import asked, built

import mixnash
from mixnash.evaluate.stages.mesh import MeshGame
from mixnash.methods.stages.threats import credible


def shortfall(options, played):
    """What the best option gains under the kindest belief. The states are the first axis."""
    gains = options - played[:, None]
    states, count = gains.shape
    total, bounds = [np.r_[np.ones(states), 0]], [*[(0, 1)] * states, (None, None)]
    costs, rows = np.r_[np.zeros(states), 1], np.c_[gains.T, -np.ones(count)]
    return linprog(costs, rows, np.zeros(count), total, [1], bounds).fun


def test_every_answer_in_poker_with_a_real_raise_has_a_belief():
    solution = mixnash.solve(built(games.LEAST_RAISE), epsilon=1e-3, time_limit=300)
    assert (solution.status, solution.certified) == ("converged", True)
    (bettor,), (raiser,) = solution.strategies
    cards, limit = np.array([1.0, 2, 3]), 2e-3 * solution.game.scale

    def raised(v, bet, ups):
        """What the raiser earns by each raise, against each card."""
        chances, calls = asked(bettor.rules[1], cards[:, None], bet, 2, ups)
        called = (chances * calls).sum(0)
        return (1 - called) * (1 + bet) + called * (1 + ups) * np.sign(v - cards)[:, None]

    for bet in np.random.default_rng(0).random(6):
        for v in cards:
            quiet = np.c_[np.full(3, -1), (1 + bet) * np.sign(v - cards)]
            chances, ups = asked(raiser.rules[1], v, bet, 2)
            options = np.c_[quiet, raised(v, bet, ups.clip(2 * bet, 2)) @ chances]
            chances, answers = asked(raiser.rules[0], v, bet)
            played = options[:, answers.astype(int)] @ chances
            others = raised(v, bet, np.linspace(2 * bet, 2, 41))
            assert shortfall(np.c_[quiet, others], played) <= limit


def test_an_empty_threat_gives_way_to_an_answer_that_is_better_in_any_case():
    sender, receiver = games.SIGNALLING["players"]
    game = built(games.game("e; w", sender, receiver | {"actions": {"w": [0, 2]}}))
    info, wages = game.info, np.array([0, 1, 1.5, 2])
    grids = dict(zip(info.variables, (np.array([1.0, 2]), np.array([0, 3.0]), wages), strict=True))
    mesh = MeshGame(info, game.playout, grids)
    pooling = mesh.shares(0, np.array([1.0, 0])[:, None])
    threat = np.array([[[0, 0, 1, 0], [1, 0, 0, 0.0]]])
    _, mended = credible(mesh, [pooling, threat], game.scales)
    assert mended[0] @ wages == pytest.approx([1.5, 1])


@slow
def test_a_message_between_two_that_are_sent_is_not_answered_by_a_lottery():
    solution = mixnash.solve(built(games.REAL_MESSAGE), time_limit=300)
    chances, actions = asked(solution.strategies[1][0].rules[0], np.linspace(0, 1, 997))
    means = (chances * actions).sum(0)
    assert (chances * (actions - means) ** 2).sum(0).max() <= 1e-3 * solution.game.scale
