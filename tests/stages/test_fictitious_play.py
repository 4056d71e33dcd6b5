"""The paper's algorithm on games in stages."""

from dataclasses import replace

import numpy as np
import pytest
from searches import slow_case
from stages.known import KNOWN, UNIT, game, player
from stages.mixing import COIN, OPENINGS
from stages.private_games import BEER_OR_QUICHE, HIDDEN_PENNY, VALUES

import mixnash
from mixnash import FunctionGame, MixnashError, Mixture

TWICE = game(
    "a; b c",
    player("(1 + a)*(b == c) - 0.253*a + 0.1171*b", a=COIN, b=COIN),
    player("(1.93 + b)*(b != c)", c=COIN),
)
START = [Mixture([0.5, 0.5], [[0, 0], [1, 0]]), Mixture.pure([0])]


def play(keys, iterations, **options):
    return mixnash.solve(keys, method="fictitious-play", iterations=iterations, **options)


def earned(a, b, c):
    return np.array([(1 + a) * (b == c) - 0.253 * a + 0.1171 * b, (1.93 + b) * (b != c)])


def test_the_iterations_are_those_of_the_strategic_form():
    """The first player's plans are pairs (a, b). The second's name a value of c for each a."""
    plans = [(0, 0), (0, 1), (1, 0), (1, 1)]
    tables = np.array([[earned(a, b, answers[a]) for answers in plans] for a, b in plans])
    first, second, expected = np.array([0.5, 0, 0.5, 0]), np.eye(4)[0], []
    for t in range(1, 32):
        rows, columns = tables[..., 0] @ second / t, first @ tables[..., 1] / t
        payoffs = first @ rows / t, columns @ second / t
        expected.append([*payoffs, rows.max() - payoffs[0], columns.max() - payoffs[1]])
        first, second = first + np.eye(4)[rows.argmax()], second + np.eye(4)[columns.argmax()]
    history = play(TWICE, 30, initial=START).history
    found = [[*record.payoffs, *record.regrets] for record in history]
    np.testing.assert_allclose(found, expected, atol=1e-9)


def test_the_subgame_epsilon_counts_histories_that_are_never_played():
    solution = play(TWICE, 100, initial=START)
    gains = []
    for a in (0, 1):
        b, c = (mixnash.expect(solution, name, given={"a": a}) for name in "bc")
        table = np.array([[earned(a, i, j) for j in (0, 1)] for i in (0, 1)])
        rows, columns = table[..., 0] @ [1 - c, c], [1 - b, b] @ table[..., 1]
        gains += [rows.max() - rows @ [1 - b, b], columns.max() - columns @ [1 - c, c]]
    assert solution.certified and not solution.subgame_certified
    assert solution.subgame_epsilon == pytest.approx(max(*gains, max(solution.gains)))
    assert solution.subgame_epsilon > 2 * solution.epsilon


def test_a_resumed_solve_ends_as_an_unbroken_one(tmp_path):
    mixnash.save(play(BEER_OR_QUICHE, 11, seed=3), path := tmp_path / "half.json")
    resumed, whole = play(BEER_OR_QUICHE, 40, resume=path), play(BEER_OR_QUICHE, 40, seed=3)
    assert len(whole.memory["plans"]) == 40
    assert (resumed.memory, resumed.strategies) == (whole.memory, whole.strategies)
    assert [record.iteration for record in resumed.history] == list(range(41))


@pytest.mark.parametrize("plans", [[[[0], [0]]], [[[0, 99], []]], [[[0]]], [[["a"], []]], 7])
def test_damaged_plans_are_refused(plans):
    half = play(BEER_OR_QUICHE, 1)
    with pytest.raises(MixnashError, match="stored plays are damaged"):
        play(BEER_OR_QUICHE, 3, resume=replace(half, memory=half.memory | {"plans": plans}))


def test_a_leader_and_a_follower_are_proven_saved_and_sampled(tmp_path):
    mixnash.save(play(KNOWN["stackelberg"].keys, 60), tmp_path / "solution.json")
    solution = mixnash.load(tmp_path / "solution.json")
    assert solution.certified and mixnash.verify(solution).ok
    assert solution.payoffs == pytest.approx((1 / 8, 1 / 16), abs=5e-3)
    replies = mixnash.sample(solution, 1, 99, given={"x": 0.2})
    assert np.median(replies) == pytest.approx(0.4, abs=0.01)


def test_the_members_of_a_group_play_alike_in_a_function_game():
    def entrant(e, fee, others):
        return e * (1 - others.e[0] - fee)

    players = [
        {"actions": {"fee": {"values": [0.25, 0.5]}}, "payoff": lambda fee: fee},
        {"actions": {"e": COIN}, "count": 2, "payoff": entrant},
    ]
    solution = play(FunctionGame(players, stages=[["fee"], ["e"]]), 60)
    assert not solution.certified
    assert solution.strategies[1][0].mean() == pytest.approx([0.5], abs=0.03)
    first, second = solution.strategies[1][0].rules
    assert np.array_equal(first.chances, second.chances)


@pytest.mark.parametrize(
    ("keys", "value"),
    [slow_case(*each) for each in (*VALUES.values(), (HIDDEN_PENNY, 1 / 4))],
)
def test_the_value_approaches_the_known_one(keys, value):
    solution = play(keys, 1500)
    low, high = solution.value_bounds
    assert solution.certified and low <= value <= high < low + 0.08
    assert solution.epsilon < solution.history[50].epsilon / 3


@pytest.mark.parametrize("name", [slow_case(name) for name in OPENINGS])
def test_a_mixed_first_stage_approaches_its_equilibrium(name):
    solution = play(OPENINGS[name].keys, 1000)
    assert solution.payoffs == pytest.approx(OPENINGS[name].payoffs, abs=0.025)


def test_auto_keeps_to_subgame_perfect_play():
    assert mixnash.solve(KNOWN["stackelberg"].keys, iterations=1).method == "backward-induction"


CROWD = game("x; q", player("-x*sum(q)", x=UNIT), player("q*(x - q)", count=9, q=UNIT))


@pytest.mark.parametrize(
    ("keys", "options", "message"),
    [
        (KNOWN["cw_1988_01"].keys, {"method": "fictitious-play"}, "without constraints"),
        (CROWD, {"method": "fictitious-play"}, "8 members.*use auto or backward-induction"),
        (TWICE, {"method": "double-oracle"}, "without stages.*induction or fictitious-play"),
        (TWICE, {"sample": 3}, "sample: is not for a game with stages"),
    ],
)
def test_what_does_not_fit_is_refused(keys, options, message):
    with pytest.raises(MixnashError, match=message):
        mixnash.solve(keys, **options)
