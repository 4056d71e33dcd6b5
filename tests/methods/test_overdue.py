"""Work that is abandoned still leaves a true result, and a game that can be used again."""

import os
import signal
import subprocess
import sys
import threading
from dataclasses import replace
from itertools import count
from unittest.mock import Mock

import numpy as np
import pytest
from searches import sampled, tries
from shell import run

import mixnash
from mixnash import Blotto, Mixture, example
from mixnash.core.overdue import Overdue, abandoned_when, poll, thread_pool
from mixnash.methods import driver
from mixnash.methods.clock import Clock

OUTCOMES = [{"order": [1, 2, 3]}, {"order": [3, 1, 2]}]
KEYS = {"budgets": [10, 7], "values": [3, 2, 2], "outcomes": OUTCOMES}
GAMES = {
    "duel": lambda: Blotto(**KEYS, caps=[6, 6, 6]),
    "whole numbers": lambda: Blotto(**KEYS, integer=True),
    "own values": lambda: Blotto([10, 7], player_values=[[3, 2, 1], [1, 2, 3]]),
    "crowd": lambda: Blotto(**KEYS | {"budgets": [10, 7, 6]}),
    "lottery": lambda: Blotto(**KEYS, contest="lottery"),
    "linear": lambda: Blotto(**KEYS, contest="linear", width=1),
    "majority": lambda: Blotto(**KEYS, objective="majority", integer=True),
    "formula": lambda: example("sales"),
    "group": lambda: example("tullock-group"),
    "finite types": lambda: example("first-price"),
    "continuous types": lambda: example("auction"),
}


def overdue_after(monkeypatch, polls):
    """The time is up, and long past, from that poll on."""
    counter, late = count(), threading.Event()

    def is_overdue(clock):
        if next(counter) >= polls:
            late.set()
        return late.is_set()

    monkeypatch.setattr(Clock, "is_overdue", is_overdue)
    monkeypatch.setattr(Clock, "is_up", lambda clock, unproven: late.is_set())


@sampled
@pytest.mark.parametrize("name", GAMES)
def test_an_abandoned_solve_is_true_wherever_it_was_cut(monkeypatch, tmp_path, name):
    game = GAMES[name]()
    for polls in (0, 7, tries(60), tries(500)):
        overdue_after(monkeypatch, polls)
        solution = mixnash.solve(game, epsilon=1e-12, jobs=1, checkpoint=tmp_path / "s.json")
        assert solution.status == "time_limit" or polls
        assert solution.certified or game.kind == "formula" or name == "majority"
        assert mixnash.verify(tmp_path / "s.json").problems == ()
        saved = mixnash.load(tmp_path / "s.json")
        assert (saved.strategies, saved.regrets) == (solution.strategies, solution.regrets)


def test_with_no_time_a_regret_is_all_that_is_not_won(monkeypatch):
    overdue_after(monkeypatch, 0)
    solution = mixnash.solve(Blotto(**KEYS))
    assert solution.value_bounds == pytest.approx((-7, 7))
    assert "the time ran out" in str(solution)
    assert mixnash.verify(solution, exact=True).exact == "confirmed"


def test_an_abandoned_resume_keeps_its_strategies_and_memory(monkeypatch):
    earlier = mixnash.solve(game := Blotto(**KEYS), iterations=5)
    overdue_after(monkeypatch, 0)
    resumed = mixnash.solve(game, resume=earlier, iterations=50)
    assert (resumed.strategies, resumed.iterations) == (earlier.strategies, 5)
    assert resumed.memory == earlier.memory
    assert mixnash.verify(resumed)


def test_an_abandoned_estimate_stays_one(monkeypatch):
    overdue_after(monkeypatch, 10**9)
    monkeypatch.setattr(driver._Driver, "_finish", Mock(side_effect=Overdue))
    game = Blotto([1e-280, 1e-280], [1, 2], contest="linear", width=1e-281)
    solution = mixnash.solve(game, method="fictitious-play", iterations=1)
    assert not solution.certified
    assert solution.regrets == solution.gains


def test_only_an_estimate_may_have_rough_payoffs(monkeypatch):
    overdue_after(monkeypatch, 0)
    cut = mixnash.solve(example("first-price"))
    near, far = ((cut.payoffs[0] - k * cut.regrets[0], cut.payoffs[1]) for k in (0.5, 2))
    assert mixnash.verify(cut)
    claimed = mixnash.verify(replace(cut, payoffs=near, certified=True))
    assert claimed.problems and not claimed.unproven
    undecided, false = (mixnash.verify(replace(cut, payoffs=each)) for each in (near, far))
    assert undecided.problems == undecided.unproven != ()
    assert false.problems and not false.unproven


def test_sampled_payoffs_are_near_the_real_ones():
    solution = mixnash.solve(example("auction-unequal"), epsilon=1e-3)
    rough = solution.game.rough_payoffs(solution.strategies)
    assert rough == pytest.approx([0.096934, 0.506897], abs=0.02)


def test_a_summary_that_has_no_time_leaves_out_the_types():
    solution = mixnash.solve(example("auction"), epsilon=1e-3)
    with abandoned_when(lambda: True):
        short = str(solution)
    assert "Epsilon" in short
    assert "single type" not in short
    assert "single type" in str(solution)


def test_a_pool_is_abandoned_with_its_caller_and_other_threads_are_not():
    with thread_pool(1) as bystander, abandoned_when(lambda: True), thread_pool(1) as own:
        assert bystander.submit(poll).exception() is None
        assert isinstance(own.submit(poll).exception(), Overdue)


def test_ctrl_c_does_not_wait_for_the_compiler(capfd, tmp_path):
    """The compiler never ends here, so any wait for it would."""
    stuck = (
        "import os, signal, threading, mixnash.cli\n"
        "from numba.core import event\n"
        "class Stuck(event.RecordingListener):\n"
        "    def on_start(self, _):\n"
        "        os.kill(os.getpid(), signal.SIGINT), threading.Event().wait()\n"
        "event.register('numba:run_pass', Stuck())\n"
        "mixnash.cli.program()"
    )
    (game := tmp_path / "game.toml").write_text(run(capfd, "example", "paper").out)
    command = [sys.executable, "-c", stuck, "solve", game, "-o", tmp_path / "s.json"]
    cold = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "TMPDIR": str(tmp_path)}
    ran = subprocess.run(command, capture_output=True, timeout=120, env=cold)
    assert (ran.returncode, ran.stderr.count(b"is compiling")) == (128 + signal.SIGINT, 1)
    assert mixnash.load(tmp_path / "s.json").status == "interrupted"
    assert mixnash.verify(tmp_path / "s.json", exact=True).exact == "confirmed"


def test_a_large_result_brings_the_deadline_forward():
    clock = Clock(60, lambda: False)
    assert not clock.is_up(unproven=True)
    clock.leave_time_for(10**9)
    assert clock.is_up(unproven=False)


def test_blending_joins_equal_rows_in_the_order_of_their_numbers():
    rng = np.random.default_rng(0)
    points = rng.choice([-2.5, -1e-300, -0.0, 0.0, 1e-300, 1.0, 256.0], (300, 3))
    blended = Mixture.blend([(1.0, Mixture(np.ones(300), points))])
    rows, counts = np.unique(points, axis=0, return_counts=True)
    assert (blended.points.tolist(), blended.weights.tolist()) == (rows.tolist(), counts.tolist())
