import pytest
from searches import slow

import mixnash
from mixnash import Blotto, MixnashError
from mixnash.core.regret import Assessment
from mixnash.methods import auto
from mixnash.methods.double_oracle import rounds
from mixnash.methods.options import Options
from mixnash.methods.run import Iterate, Run
from mixnash.methods.targets import Targets

DUEL = Blotto([10, 8], [1, 1, 1])
FORMULA = mixnash.example("guessing")


@pytest.mark.parametrize(
    ("game", "options", "method"),
    [
        (DUEL, {}, "segment-lp"),
        (DUEL, {"oracle": "milp"}, "fictitious-play"),
        (DUEL, {"iterations": 5}, "fictitious-play"),
        (DUEL, {"iterations": 5, "epsilon": 0.1}, "segment-lp"),
        (DUEL, {"method": "double-oracle"}, "double-oracle"),
        (FORMULA, {}, "double-oracle"),
        (FORMULA, {"sample": 5}, "fictitious-play"),
    ],
)
def test_the_choice(game, options, method):
    assert auto.choose(game, Options(**options))[0].name == method


@pytest.mark.parametrize(
    ("game", "options", "message"),
    [
        (FORMULA, {"method": "segment-lp"}, "method: segment-lp is for two-player"),
        (FORMULA, {"oracle": "milp"}, "oracle: milp is for two-player"),
        (FORMULA, {"method": "double-oracle", "sample": 5}, "sample: belongs to fictitious play"),
        (DUEL, {"method": "segment-lp", "oracle": "milp"}, "oracle: belongs to fictitious play"),
    ],
)
def test_what_cannot_apply_is_refused(game, options, message):
    with pytest.raises(MixnashError, match=message):
        mixnash.solve(game, **options)


def test_a_stalled_method_hands_over_its_best_and_the_count(monkeypatch):
    real = rounds.double_oracle
    monkeypatch.setattr(rounds, "double_oracle", lambda *args: iter([next(real(*args))]))
    monkeypatch.setattr("mixnash.methods.density.method.density", lambda *_: iter([]))
    solution = mixnash.solve(FORMULA, epsilon=0.05)
    assert (solution.status, solution.method) == ("converged", "fictitious-play")
    assert [record.iteration for record in solution.history] == list(range(solution.iterations + 1))
    assert solution.history[1].payoffs == solution.history[0].payoffs


@slow
def test_double_oracle_runs_the_iterations_asked_for():
    solution = mixnash.solve(FORMULA, method="double-oracle", iterations=100)
    assert (solution.status, solution.iterations) == ("iteration_limit", 100)


def test_double_oracle_bounds_the_value_of_blotto():
    game = Blotto([1, 0.8], [1 / 3] * 3, ties="player1")
    low, high = mixnash.solve(game, method="double-oracle", iterations=30).value_bounds
    assert -1 < low <= 0.2 <= high < 1


def test_double_oracle_goes_on_from_fictitious_play():
    paused = mixnash.solve(FORMULA, iterations=10)
    solution = mixnash.solve(FORMULA, method="double-oracle", epsilon=1e-6, resume=paused)
    assert (solution.status, solution.method) == ("converged", "double-oracle")
    assert solution.iterations > 10


def test_a_method_for_types_that_is_not_gaining_waits_for_the_others(monkeypatch):
    epsilons = {"best-reply": [0.3], "monotone": [0.2, 0.5, 0.4], "partition": [0.1, 0.05, 0.06]}

    def canned(method, run):
        for epsilon in epsilons.pop(method.name, []):
            found = Assessment((0.0,), (epsilon,), (epsilon,), [])
            yield Iterate(0, found, None, method=method.name)

    monkeypatch.setattr(auto, "_named", canned)
    game, options = mixnash.example("auction"), Options()
    run = Run(game, options, lambda: False, Targets(game, options))
    order = [iterate.assessment.epsilon for iterate in auto.iterates(run)]
    assert order == [0.3, 0.2, 0.5, 0.1, 0.05, 0.06, 0.4]
