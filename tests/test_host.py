"""Signals, settings, threads and processes belong to the program that calls us."""

import ctypes
import os
import signal
import subprocess
import sys
import threading

import matplotlib
import numpy as np
import pytest
from searches import slow
from shell import COMMAND, FIXTURES, run_script

import mixnash
from mixnash.core.threads import in_thread
from mixnash.report.canvas import default_style, styled
from mixnash.studies.workers import open_pool

GAME = FIXTURES / "v1-game.toml"


@pytest.fixture
def handle():
    """Sets a signal's handler for one test."""
    before = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    yield signal.signal
    for number, handler in before.items():
        signal.signal(number, handler)


def solve_under(number):
    def callback(record):
        if record.iteration == 2:
            signal.raise_signal(number)

    return mixnash.solve(GAME, method="fictitious-play", iterations=20, callback=callback)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_the_callers_handler_runs_and_an_ignored_signal_stays_ignored(handle, number):
    heard = []
    handle(number, own := lambda number, _: heard.append(number))
    assert solve_under(number).status == "interrupted"
    assert (heard, signal.getsignal(number)) == ([number], own)
    handle(number, signal.SIG_IGN)
    assert solve_under(number).status == "iteration_limit"


def test_sigterm_still_ends_a_loop_of_solves(handle):
    during = []
    handle(signal.SIGTERM, signal.SIG_DFL)
    mixnash.solve(GAME, iterations=1, callback=lambda _: during.append(signal.getsignal(15)))
    assert set(during) == {signal.SIG_DFL}
    handle(signal.SIGTERM, lambda *_: sys.exit(5))
    with pytest.raises(SystemExit):
        solve_under(signal.SIGTERM)


def test_a_handler_that_the_host_set_in_c_stays_in_charge(handle):
    """As R and MATLAB set theirs, behind the back of the Python that they embed."""
    heard, libc = [], ctypes.CDLL(None)
    handle(signal.SIGINT, signal.default_int_handler)
    libc.signal(signal.SIGINT, _in_c := ctypes.CFUNCTYPE(None, ctypes.c_int)(heard.append))
    assert mixnash.solve(GAME, iterations=1).iterations == 1
    try:
        signal.raise_signal(signal.SIGINT)
    except KeyboardInterrupt:
        heard.append("Python")
    assert heard == [signal.SIGINT]


def test_formula_games_ignore_numpys_error_state_and_leave_it(tmp_path):
    with np.errstate(all="raise"):
        game = mixnash.example("all-pay")
        solution = mixnash.solve(game, epsilon=1e-2)
        mixnash.save(solution, path := tmp_path / "s.json")
        assert mixnash.verify(path) and "certified" in str(mixnash.load(path))
        assert mixnash.expect(solution, "x + y") == pytest.approx(0.75, abs=0.05)
        assert mixnash.respond(game, 0, [[0.25]], time_limit=1).payoff > 0
        assert mixnash.plots.deviations(solution).axes
        assert set(np.geterr().values()) == {"raise"}


@pytest.mark.parametrize("style", [styled, default_style])
def test_overlapping_plots_leave_the_users_settings(style):
    inside, left = threading.Event(), threading.Event()

    def second():
        with style():
            inside.set()
            assert left.wait(60)

    with matplotlib.rc_context({"axes.titlelocation": "right"}):
        with style():
            other = in_thread(second)
            inside.wait(0.05)
        left.set()
        other.result()
        assert matplotlib.rcParams["axes.titlelocation"] == "right"


@slow
def test_a_report_from_a_notebooks_shell(tmp_path):
    notebook = os.environ | {"MPLBACKEND": "module://matplotlib_inline.backend_inline"}
    command = [*COMMAND, "report", FIXTURES / "v1-solution.json", "-o", tmp_path / "r.html"]
    assert subprocess.run(command, env=notebook).returncode == 0
    assert "<img" in (tmp_path / "r.html").read_text()


@slow
def test_a_sweep_in_a_pools_worker_and_on_a_thread_that_outlives_the_main_one(tmp_path):
    script = """
    import multiprocessing, threading
    import mixnash

    def statuses():
        game = {"game": "blotto", "budgets": [10, 8], "values": [1, 1, 1]}
        rows = mixnash.sweep(game, {"budgets.2": "7:8"}, epsilon=0.1, jobs=2).rows
        return [row["status"] for row in rows]

    def late():
        threading.main_thread().join()
        print(*statuses(), mixnash.solve(mixnash.example("all-pay"), epsilon=0.1).status)

    with multiprocessing.get_context("fork").Pool(1) as pool:
        print(*pool.apply(statuses))
    threading.Thread(target=late).start()
    """
    ran = run_script(tmp_path, script)
    assert (ran.out.split(), "Traceback" in ran.err) == (["converged"] * 5, False), ran.err


def test_a_pool_goes_on_when_the_main_thread_ends(tmp_path):
    script = """
    import threading
    from mixnash.studies.workers import open_pool

    def late(opened):
        threading.main_thread().join()
        with opened as pool:
            print(*(news.value for news in pool.run([lambda _: 7] * 3) if news.kind == "result"))

    threading.Thread(target=late, args=[open_pool(2, None)]).start()
    """
    assert run_script(tmp_path, script) == (0, "7 7 7\n", "")


def test_no_more_workers_than_the_limit_on_open_files_allows(monkeypatch):
    resource = pytest.importorskip("resource")
    monkeypatch.setattr(resource, "getrlimit", lambda _: (len(os.listdir("/dev/fd")) + 45,) * 2)  # noqa: PTH208
    with open_pool(64, None) as pool:
        assert pool.size == 2
