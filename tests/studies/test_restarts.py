import threading

import pytest
from toy_games import Guessing

from mixnash import verify
from mixnash.core.errors import MixnashError
from mixnash.methods.driver import Hooks, drive
from mixnash.methods.options import Options
from mixnash.studies.restarts import best_of


def restarted(game=None, hooks=None, **options):
    options = Options(method="fictitious-play", **options)
    return best_of(game or Guessing(), options, hooks or Hooks())


def test_the_result_is_the_same_for_any_jobs_and_beats_one_solve():
    one, two = (restarted(iterations=30, sample=3, restarts=6, seed=4, jobs=j) for j in (1, 2))
    assert one.strategies == two.strategies
    assert one.options == two.options
    assert (two.options["seed"], two.options["restarts"]) == (4, 6)
    assert two.status == "iteration_limit"
    alone = Options(method="fictitious-play", iterations=30, sample=3, seed=4)
    assert two.epsilon < drive(Guessing(), alone, Hooks()).epsilon
    assert verify(two)


def test_more_restarts_are_never_worse():
    epsilons = [restarted(iterations=10, restarts=count, jobs=1).epsilon for count in range(1, 9)]
    assert epsilons == sorted(epsilons, reverse=True)
    assert epsilons[-1] < epsilons[0]


def test_a_certified_result_beats_a_lower_estimate():
    class Boastful(Guessing):
        starts = 0

        def random_profile(self, rng):
            self.starts += 1
            return super().random_profile(rng)

        def best_response(self, *arguments):
            response = super().best_response(*arguments)
            return response if self.starts == 2 else response._replace(payoff=-9, bound=None)

    found = restarted(Boastful(), iterations=5, restarts=3, jobs=1)
    assert found.certified
    assert found.epsilon > 0


@pytest.mark.parametrize("jobs", [1, 2])
def test_an_interrupt_keeps_the_best_so_far(jobs):
    seen, saved = [], []

    def progress(record):
        seen.append(record)
        return record.iteration >= 20

    hooks = Hooks(progress=progress, checkpoint=saved.append)
    found = restarted(hooks=hooks, iterations=10**9, restarts=50, jobs=jobs)
    assert found.status == "interrupted"
    assert found.epsilon <= min(record.epsilon for record in seen) + 1e-12
    assert saved[-1].strategies == found.strategies
    assert verify(found)


@pytest.mark.parametrize("jobs", [1, 2])
def test_the_time_limit_covers_all_restarts(jobs):
    found = restarted(epsilon=0, time_limit=0.05, restarts=10_000, jobs=jobs)
    assert found.status == "time_limit"
    assert found.options["time_limit"] == 0.05
    assert verify(found)


def test_a_game_that_cannot_be_sent_is_solved_here():
    game = Guessing()
    game.lock = threading.Lock()
    assert restarted(game, iterations=5, restarts=2, jobs=2).game is game


def test_an_error_in_a_worker_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        restarted(Guessing(lambda effort: 1 / 0), iterations=5, restarts=2, jobs=2)


def test_too_many_restarts_are_refused():
    with pytest.raises(MixnashError, match="restarts: is limited to 10,000"):
        restarted(restarts=10**12)
