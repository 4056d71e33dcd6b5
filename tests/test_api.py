import itertools

import numpy as np
import pytest
from shell import FIXTURES
from toy_games import Guessing

import mixnash
from mixnash import Blotto, MixnashError, Mixture

SOLUTION = FIXTURES / "v1-solution.json"


def test_every_public_name_loads():
    assert all(getattr(mixnash, name) for name in mixnash.__all__)
    assert not hasattr(mixnash, "nothing")


def test_initial_strategies_in_each_form():
    game, mixed = mixnash.example("paper"), Mixture([0.5, 0.5], [[7, 0, 0], [0, 7, 0]])
    for second in (mixed, [mixed] * 3):
        solution = mixnash.solve(game, iterations=0, initial=[[5, 3, 2], second])
        assert solution.strategies[0][0].points.tolist() == [[5, 3, 2]]
        assert [m.mean().tolist() for m in solution.strategies[1]] == [[3.5, 3.5, 0]] * 3
    assert mixnash.solve(game, iterations=0, initial=solution).strategies == solution.strategies


@pytest.mark.parametrize(
    "call",
    [
        lambda: mixnash.solve(3),
        lambda: mixnash.solve(Guessing(), epsilon=float("nan")),
        lambda: mixnash.solve(Guessing(), initial=[[0.0]]),
        lambda: mixnash.solve(Guessing(), initial=[[0.0], [2.0]]),
        lambda: mixnash.solve(Guessing(), initial=[[0.0], None]),
        lambda: mixnash.solve(Guessing(), initial=3),
        lambda: mixnash.solve(Guessing(), resume=3),
        lambda: mixnash.solve(Guessing(), checkpoint=SOLUTION / "below.json"),
        lambda: mixnash.verify(Guessing()),
        lambda: mixnash.save(Guessing(), "never.json"),
        lambda: mixnash.sample(SOLUTION, 2),
        lambda: mixnash.sample(SOLUTION, 0, 10**9),
        lambda: mixnash.sample(SOLUTION, 0, seed=-1),
        lambda: mixnash.sample(FIXTURES / "v1-checkpoint.json", 1),
        lambda: mixnash.respond(Guessing(), 0, [0.5], [0.5]),
        lambda: mixnash.respond(Guessing(), 0, [0.5], decimal=";"),
        lambda: mixnash.example("../paper"),
    ],
)
def test_bad_input_raises_one_family(call):
    with pytest.raises(MixnashError):
        call()


def test_the_reply_is_the_best_of_all_allocations():
    rng = np.random.default_rng(0)
    values, plays = np.array([1, 2, 3, 4]), rng.multinomial(12, [0.1, 0.2, 0.3, 0.4], 60) * 1.0
    plays[:10] *= 0.75  # Underspent, and in fractions.
    every = np.array([a for a in itertools.product(range(11), repeat=4) if sum(a) == 10])
    earned = (np.sign(every[:, None] - plays) @ values).mean(1)
    reply = mixnash.respond(Blotto([10, 12], values, integer=True), 0, plays)
    assert (reply.payoff, reply.bound) == pytest.approx((earned.max(), earned.max()))
    assert earned[(every == reply.action).all(1)] == pytest.approx(reply.payoff)
    assert (reply.plays, reply.certified) == (60, True)


def test_an_informed_player_replies_in_each_outcome():
    outcomes = [{"order": [1, 2], "probability": 0.25}, {"values": [5, 1], "probability": 0.75}]
    game = Blotto([4, 3], [1, 2], outcomes=outcomes, integer=True)
    reply = mixnash.respond(game, 1, [[2, 2]])
    assert reply.action.tolist() == [[0, 3], [3, 0]]
    assert reply.payoff == pytest.approx(0.25 * 1 + 0.75 * 4)
    assert mixnash.respond(game, 1, [[2, 2]], state=1).payoff == pytest.approx(4)
    assert "outcome 2" in str(reply)


def test_a_reply_to_two_opponents_in_a_formula_game():
    firms = [{"actions": {q: [0, 1]}, "payoff": f"{q} * (1 - a - b - c)"} for q in "abc"]
    game = {"game": "formula", "players": firms}
    together = mixnash.respond(game, 0, {"c": [0.1, 0.3], "b": [0.4, 0.4]})
    apart = mixnash.respond(game, 0, [0.4], [0.1, 0.3])
    for reply in (together, apart):
        assert reply.action == pytest.approx([0.2], abs=1e-4)
        assert reply.payoff <= reply.bound == pytest.approx(0.04, abs=1e-7)


def test_samples_follow_the_strategy():
    plans = mixnash.sample(SOLUTION, 0, 4000, seed=1)
    assert plans.sum(1) == pytest.approx(4)
    assert np.quantile(plans[:, 0], [0, 0.25, 0.5, 1]) == pytest.approx([1, 1.5, 2, 3], abs=0.05)
    assert np.array_equal(plans, mixnash.sample(SOLUTION, 0, 4000, seed=1))


def test_unseeded_samples_differ():
    assert not np.array_equal(mixnash.sample(SOLUTION, 0), mixnash.sample(SOLUTION, 0))
