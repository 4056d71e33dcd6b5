"""A real scheduler and real workers, all on loopback."""

import json
import os
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest
from searches import sampled, slow

import mixnash
from mixnash import MixnashError

distributed = pytest.importorskip("distributed")

GAME = {"game": "blotto", "budgets": [10, 8], "values": [3, 2, 1], "delta": 0.01}


@contextmanager
def dask(folder, *arguments):
    """One process of the cluster. With no nanny, a worker that is killed stays dead."""
    command = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1", "--no-dashboard"]
    command += ["--dashboard-address", "127.0.0.1:0"]
    environment = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(folder)}
    with Path(folder, "log.txt").open("a") as log:
        process = subprocess.Popen(command, stdout=log, stderr=log, env=environment)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


@contextmanager
def running_cluster(folder, size):
    file = folder / "scheduler.json"
    with ExitStack() as stack:
        arguments = "scheduler", "--port", "0", "--scheduler-file", str(file)
        scheduler = stack.enter_context(dask(folder, *arguments))
        while not (file.exists() and file.read_text().endswith("}")):
            assert scheduler.poll() is None
            time.sleep(0.05)
        address = json.loads(file.read_text())["address"]
        arguments = "worker", address, "--nthreads", "1", "--no-nanny"
        workers = [stack.enter_context(dask(folder, *arguments)) for _ in range(size)]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(size, timeout=120)
        yield address, scheduler, workers


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with running_cluster(tmp_path_factory.mktemp("dask"), 2) as running:
        yield running


def test_restarts_equal_the_local_ones(cluster):
    options = {"iterations": 40, "sample": 5, "restarts": 3}
    remote = mixnash.solve(GAME, scheduler=cluster[0], **options)
    assert remote.strategies == mixnash.solve(GAME, jobs=1, **options).strategies


@slow
def test_a_game_in_stages_goes_to_the_workers(cluster):
    game = mixnash.example("deterrence")
    found = mixnash.solve(game, scheduler=cluster[0], restarts=2, proof=False)
    assert found.equilibria[0].restarts == 2
    assert mixnash.expect(found, "y", given={"x": 0.3}) == pytest.approx(0.35)


@slow
def test_restarts_report_progress_and_stop_when_asked(cluster):
    found = mixnash.solve(
        GAME,
        scheduler=cluster[0],
        iterations=10**9,
        restarts=4,
        callback=lambda record: record.iteration > 20,
    )
    assert found.status == "interrupted"
    assert found.iterations > 0
    assert mixnash.verify(found)


@slow
def test_a_sweep_outlives_a_killed_worker(cluster, tmp_path):
    address, _, workers = cluster

    def kill_one(row, done, count):
        if done == 2:
            workers[0].kill()

    vary, path = {"budgets.2": "5:9:0.5"}, tmp_path / "sweep.csv"
    table = mixnash.sweep(
        GAME, vary, output=path, scheduler=address, callback=kill_one, iterations=200
    )
    assert workers[0].poll() is not None
    assert len(table.rows) == len(path.read_text().splitlines()) - 1 == 9
    for row in table.rows:
        alone = mixnash.solve(GAME | {"budgets": [10, row["budgets.2"]]}, iterations=200)
        assert row["epsilon"] == alone.epsilon


@slow
def test_a_lost_scheduler_is_reported_and_the_rows_are_kept(tmp_path):
    path = tmp_path / "sweep.csv"
    with running_cluster(tmp_path, 1) as (address, scheduler, _):
        options = {"scheduler": address, "callback": lambda *_: scheduler.kill(), "iterations": 5}
        with pytest.raises(MixnashError, match="was lost"):
            mixnash.sweep(GAME, {"budgets.2": "1:9"}, output=path, **options)
    assert len(path.read_text().splitlines()) == 2


@slow
def test_a_sweep_outlives_restarts_of_the_cluster(tmp_path):
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": tmp_path}
    with (
        ThreadPoolExecutor(1) as background,
        distributed.LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        options = {"scheduler": cluster.scheduler_address, "iterations": 200}
        sweep = background.submit(mixnash.sweep, GAME, {"budgets.2": "7:9"}, **options)
        # A new worker takes seconds to load the solver, so both restarts cancel the first setting.
        for _ in range(2):
            deadline = time.monotonic() + 60
            while not any(client.processing().values()):
                assert time.monotonic() < deadline, "the sweep submits nothing"
                time.sleep(0.01)
            client.restart()
        rows = sweep.result(timeout=120).rows
    assert [row["status"] for row in rows] == ["iteration_limit"] * 3


@sampled
@pytest.mark.parametrize("listening", [False, True])
def test_an_address_with_no_scheduler_is_refused(monkeypatch, tmp_path, listening):
    monkeypatch.setattr("mixnash.studies.cluster.CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        if listening:
            reserved.listen()
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(MixnashError, match="cannot reach"):
            mixnash.sweep(GAME, {"budgets.2": "1"}, output=tmp_path / "a.csv", scheduler=address)
    assert not list(tmp_path.iterdir())
