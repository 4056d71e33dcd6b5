"""Libraries that are shared with the caller, and faults that are not the input's."""

import os
import subprocess
import sys
import threading
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from unittest import mock

import highspy
import numpy as np
import pytest
from packaging.requirements import Requirement
from shell import FIXTURES, run
from threadpoolctl import threadpool_info

import mixnash
from mixnash import api, cli
from mixnash.core import cores
from mixnash.core.overdue import thread_pool
from mixnash.core.threads import in_thread
from mixnash.methods import driver
from mixnash.methods.highs import new_model, run_simplex

GAME = FIXTURES / "v1-game.toml"


def test_the_callers_own_lps_and_ours_leave_each_other_alone():
    def own_lp():
        model = highspy.Highs()
        model.setOptionValue("output_flag", False)
        model.setOptionValue("threads", 2)
        model.addVars(1, np.zeros(1), np.ones(1))
        return model.run() == highspy.HighsStatus.kOk

    def ours():
        return mixnash.solve(mixnash.example("linear"), epsilon=1e-6).epsilon <= 1e-6

    for first, second in ((own_lp, ours), (ours, own_lp)):
        with ThreadPoolExecutor(1) as fresh:
            assert fresh.submit(first).result() and fresh.submit(second).result()


def test_a_model_with_a_refused_row_has_no_solution():
    model = new_model()
    model.addVars(1, np.zeros(1), np.ones(1))
    assert run_simplex(model, lambda: False)
    model.addRow(0, 1, 1, np.array([7], np.int32), np.ones(1))
    assert not run_simplex(model, lambda: False)


def blas():
    return [library for library in threadpool_info() if library["user_api"] == "blas"]


def test_overlapping_solves_leave_blas_its_threads(monkeypatch):
    inside, done, honest = (
        [threading.Event(), threading.Event()],
        threading.Event(),
        driver.iterates,
    )

    def limiting(run):
        with cores.one_thread():
            assert {library["num_threads"] for library in blas()} == {1}
            inside[run.options.seed].set()
            assert (done if run.options.seed else inside[1]).wait(60)
        return honest(run)

    mixnash.solve(GAME, iterations=0)
    monkeypatch.setattr(driver, "iterates", limiting)
    with ThreadPoolExecutor(2) as threads:
        before = blas()
        first = threads.submit(mixnash.solve, GAME, iterations=0, seed=0)
        assert inside[0].wait(60)
        second = threads.submit(mixnash.solve, GAME, iterations=0, seed=1)
        first.result()
        done.set()
        second.result()
        assert blas() == before


def test_each_thread_limits_mkl_for_itself(monkeypatch):
    """MKL's limit holds only for the thread that sets it."""
    limits = threading.local()

    class Controller:
        def select(self, internal_api, **_):
            assert internal_api == "mkl"
            return self

        def limit(self, **keys):
            return mock.patch.object(limits, "mkl", keys["limits"], create=True)

    def overlapping():
        with cores.one_thread():
            return limits.mkl

    monkeypatch.setattr(cores, "ThreadpoolController", Controller)
    with cores.one_thread(), thread_pool(1) as pool:
        assert pool.submit(lambda: limits.mkl).result() == in_thread(overlapping).result() == 1


def test_the_command_line_limits_accelerate(capfd, monkeypatch):
    monkeypatch.delenv("VECLIB_MAXIMUM_THREADS", raising=False)
    monkeypatch.setattr(cli, "_run", lambda: sys.exit(os.environ["VECLIB_MAXIMUM_THREADS"]))
    assert run(capfd).code == 1


def test_cores_follow_the_affinity_mask(monkeypatch):
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {5}, raising=False)
    assert cores.usable_cores() == 1


def test_intel_macs_get_the_last_numba_that_was_built_for_them():
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
    numba = [need for need in map(Requirement, project["dependencies"]) if need.name == "numba"]

    def allows(version, system, machine):
        platform = {"sys_platform": system, "platform_machine": machine}
        needs = [need for need in numba if not need.marker or need.marker.evaluate(platform)]
        return all(version in need.specifier for need in needs)

    assert allows("0.62.1", "darwin", "x86_64") and not allows("0.63.0", "darwin", "x86_64")
    assert allows("0.63.0", "darwin", "arm64") and allows("0.63.0", "linux", "x86_64")


def test_kernels_run_uncompiled_too():
    command = [sys.executable, "-m", "mixnash", "verify", FIXTURES / "v2-rules.json"]
    ran = subprocess.run(command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, capture_output=True)
    assert (ran.returncode, ran.stderr) == (0, b"")


@pytest.mark.parametrize("debug", ["", "1"])
@pytest.mark.parametrize("fault", [EOFError(), SystemExit(1), KeyError(), MemoryError()])
def test_no_fault_looks_like_a_false_claim(capfd, monkeypatch, fault, debug):
    def failing(*_, **__):
        raise fault

    monkeypatch.setattr(api, "verify", failing)
    monkeypatch.setenv("MIXNASH_DEBUG", debug)
    assert run(capfd, "verify", FIXTURES / "v1-solution.json").code == 70


@pytest.mark.parametrize("fault", [lambda: 1 / 0, lambda: mixnash.Mixture([], [])])
def test_a_fault_of_a_method_blames_no_file_and_leaves_the_best(
    capfd, monkeypatch, tmp_path, fault
):
    honest = driver.iterates

    def failing(run):
        for iterate in honest(run):
            yield iterate if iterate.iteration < 5 else fault()

    monkeypatch.setattr(driver, "iterates", failing)
    ran = run(capfd, "solve", GAME, "--iterations", 9, "-o", path := tmp_path / "s.json")
    assert (ran.code, GAME.name in ran.err, f"so far is in {path}" in ran.err) == (70, False, True)
    assert mixnash.verify(path)


def test_a_full_disk_is_no_bad_input(capfd, monkeypatch, tmp_path):
    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    ran = run(capfd, "solve", GAME, "--iterations", 1, "-o", tmp_path / "s.json")
    assert (ran.code, GAME.name in ran.err, "No space left" in ran.err) == (70, False, True)


def test_a_required_option_is_enforced(capfd):
    ran = run(capfd, "report", FIXTURES / "v1-solution.json")
    assert (ran.code, "Missing option" in ran.err) == (2, True)
