from fractions import Fraction

import duel_reference as exact
import numpy as np
import pytest
from searches import sampled

import mixnash
from mixnash import Blotto, MixnashError, Mixture
from mixnash.blotto.proof import ledger

PAPER = mixnash.example("paper")
GAMES = [
    PAPER,
    Blotto([8, 7], [3, 2, 2, 1], integer=True),
    Blotto([1, 0.83], [0.5, 0.3, 0.2], ties="player1"),
    Blotto(
        [5, 6],
        outcomes=[{"probability": p, "values": [1 + p, 2 - p]} for p in (0.25, 0, 0.75)],
        delta=0.5,
    ),
]


def play(game=PAPER, **options):
    return mixnash.solve(game, method="fictitious-play", **options)


def are_the_regrets(claimed, game, profile):
    """Bounds may count plans that exceed the budget by rounding, and no others."""
    least, most = (exact.regrets(game, profile, slack) for slack in (0, Fraction(1, 10**11)))
    return np.allclose(claimed, np.clip(claimed, least, most), rtol=0, atol=1e-9)


def stored_mix(solution, rounds):
    """The paper's Mix: the start and the plays of the first rounds, all equally likely."""
    weights = np.full(rounds + 1, 1 / (rounds + 1))
    return tuple(
        tuple(
            Mixture(weights, first["points"] + [plan[state] for plan in plays[:rounds]])
            for state, first in enumerate(start)
        )
        for start, plays in zip(solution.memory["start"], solution.memory["plays"], strict=True)
    )


@pytest.mark.parametrize("game", GAMES)
def test_history_equals_the_papers_double_loops(game):
    solution = play(game, iterations=3, initial=game.random_profile(np.random.default_rng(1)))
    assert [record.iteration for record in solution.history] == list(range(4))
    for record in solution.history:
        profile = stored_mix(solution, record.iteration)
        assert record.payoffs[0] == pytest.approx(float(exact.value(game, profile)), abs=1e-12)
        assert are_the_regrets(record.regrets, game, profile)


@sampled
@pytest.mark.parametrize("variant", [{}, {"sample": 3}, {"oracle": "milp"}])
def test_the_best_iterate_is_returned_with_regrets_against_the_full_mixture(variant):
    solution = play(iterations=7, **variant)
    assert (solution.status, solution.history[-1].iteration) == ("iteration_limit", 7)
    assert solution.epsilon == pytest.approx(min(record.epsilon for record in solution.history))
    assert are_the_regrets(solution.regrets, PAPER, solution.strategies)
    assert mixnash.verify(solution)


@pytest.mark.parametrize("ends", [None, [[2, 4, 4]]])
def test_play_starts_from_the_initial_strategies(ends):
    first, second = Mixture([1], [[4, 3, 3]], ends), Mixture([0.5, 0.5], [[7, 0, 0], [1, 3, 3]])
    assert play(iterations=0, initial=[first, second]).strategies[0] == (first,)
    solution = play(iterations=5, initial=[first, second])
    start = float(exact.value(PAPER, ((first,), (second,) * 3)))
    assert solution.history[0].payoffs[0] == pytest.approx(start)
    assert solution.payoffs[0] == pytest.approx(float(exact.value(PAPER, solution.strategies)))


def test_initial_strategies_that_overspend_are_refused():
    with pytest.raises(MixnashError, match="does not sum to the budget 7"):
        play(iterations=1, initial=[[4, 3, 3], [4, 3, 3]])


@pytest.mark.parametrize("variant", [{}, {"sample": 5}])
def test_the_seed_decides_the_strategies_and_the_jobs_do_not(variant, monkeypatch):
    monkeypatch.setattr(ledger, "THREADS_FROM", 0)
    one, two, other = (
        play(iterations=40, seed=seed, jobs=jobs, **variant).strategies
        for seed, jobs in ((3, 1), (3, 2), (4, 1))
    )
    assert one == two != other


def test_the_atoms_of_the_start_count_towards_what_a_large_group_can_afford():
    """Each further atom would multiply the lineups of 999 rivals by hundreds."""
    crowd = {"count": 1000, "actions": {"x": [0, 1]}, "payoff": "(x > mean(others.x)) - x"}
    game, start = mixnash.FormulaGame([crowd]), Mixture([0.5, 0.5], [[0.1234567], [0.7654321]])
    solution = mixnash.solve(game, iterations=9, initial=[start], proof=False)
    assert len(solution.strategies[0][0]) <= game.most_atoms
    assert solution.iterations + len(start) <= game.most_atoms
