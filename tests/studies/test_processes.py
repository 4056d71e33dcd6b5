import os
import signal
import sys
import threading
import time
from functools import partial

import pytest
from searches import sampled, slow
from shell import run_script
from toy_games import die, double, fail, wait_for_stop

from mixnash.core.errors import MixnashError
from mixnash.studies.pool import WorkerLostError
from mixnash.studies.workers import open_pool


def test_a_death_or_an_error_costs_only_its_own_task():
    tasks = [partial(double, 1), die, fail, partial(double, 4), partial(double, 5)]
    with open_pool(2, None) as pool:
        ends = {event.task: event.value for event in pool.run(tasks) if event.kind != "timeout"}
    assert isinstance(ends.pop(1), WorkerLostError)
    assert isinstance(ends.pop(2), ZeroDivisionError)
    assert ends == {0: 2, 3: 8, 4: 10}


def test_a_killed_worker_is_replaced_and_ctrl_c_is_left_to_the_parent():
    workers = []
    with open_pool(1, None) as pool:
        for event in pool.run([wait_for_stop]):
            if event.kind == "message":
                workers.append(event.value)
                os.kill(event.value, signal.SIGKILL if len(workers) == 1 else signal.SIGINT)
                if len(workers) == 2:
                    pool.stop()
    assert event.value == "stopped"
    assert len(set(workers)) == 2


def test_a_missing_dask_names_the_mend(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    monkeypatch.delitem(sys.modules, "mixnash.studies.cluster", raising=False)
    with pytest.raises(MixnashError, match=r"pip install .dask\[distributed\]"):
        open_pool(None, "tcp://127.0.0.1:8786")


WITHOUT_PSUTIL = """
    import sys
    sys.modules["psutil"] = None
"""


@slow
def test_a_sweep_exits_without_psutil_and_pgrep(tmp_path):
    script = """
    import mixnash
    game = {"game": "blotto", "budgets": [10, 8], "values": [1, 1, 1]}
    print(len(mixnash.sweep(game, {"budgets.2": "7:9"}, iterations=5, jobs=2).rows))
    """
    ran = run_script(tmp_path, WITHOUT_PSUTIL + script, PATH="")
    assert (ran.code, ran.out, "Traceback" in ran.err) == (0, "3\n", False)


@sampled
@pytest.mark.parametrize(
    ("start", "work", "end", "code"),
    [
        ("", "sum(range(10**15))", "break", 0),
        (WITHOUT_PSUTIL, "time.sleep(1000)", "break", 0),
        ("", "time.sleep(1000)", "os.kill(os.getpid(), 9)", -9),
    ],
    ids=["holding the GIL", "without psutil and pgrep", "parent killed"],
)
def test_a_busy_worker_ends_with_its_pool(tmp_path, start, work, end, code):
    script = f"""
    import os, time
    from mixnash.studies.workers import open_pool
    with open_pool(1, None) as pool:
        for event in pool.run([lambda channel: (channel.send("begun"), {work})]):
            if event.value == "begun":
                {end}
    """
    assert run_script(tmp_path, start + script, PATH="").code == code


def test_a_tasks_own_processes_end_with_the_pool(tmp_path):
    script = """
    import loky
    from mixnash.studies.workers import open_pool
    with open_pool(1, None) as pool:
        task = lambda channel: loky.get_reusable_executor(1, timeout=1000).submit(abs, -1).result()
        print(list(pool.run([task]))[-1].value)
    """
    assert run_script(tmp_path, script).out == "1\n"


def test_a_script_needs_no_main_guard_and_its_workers_have_one_thread(tmp_path):
    script = """
    from mixnash.studies.workers import open_pool
    def threads(channel):
        import numba, os, threadpoolctl
        assert os.environ["VECLIB_MAXIMUM_THREADS"] == "1"
        libraries = threadpoolctl.threadpool_info()
        return {numba.get_num_threads(), *(library["num_threads"] for library in libraries)}
    with open_pool(1, None) as pool:
        print(*(event.value for event in pool.run([threads]) if event.kind != "timeout"))
    """
    assert run_script(tmp_path, script) == (0, "{1}\n", "")


def test_ctrl_c_while_workers_start_prints_nothing(tmp_path):
    script = """
    import os, signal
    from mixnash.studies.workers import open_pool
    signal.signal(signal.SIGINT, lambda *_: None)
    with open_pool(2, None) as pool:
        for event in pool.run([lambda channel: "done"] * 2):
            os.killpg(0, signal.SIGINT)
    print(event.value)
    """
    assert run_script(tmp_path, script) == (0, "done\n", "")


@slow
def test_the_callers_joblib_is_undisturbed(tmp_path):
    pytest.importorskip("joblib")
    script = """
    import joblib, numpy
    from mixnash.studies.workers import open_pool
    with open_pool(1, None) as pool:
        print(list(pool.run([lambda channel: "done"]))[-1].value)
    print(*joblib.Parallel(2)(joblib.delayed(len)(numpy.ones(10**6)) for _ in range(2)))
    """
    assert run_script(tmp_path, script) == (0, "done\n1000000 1000000\n", "")


@slow
def test_a_death_in_the_middle_of_a_message_is_noticed():
    def die_sending(channel):
        channel.send("begun")
        time.sleep(0.2)
        threading.Timer(0.2, os._exit, [1]).start()
        channel.send(bytes(10**7))

    with open_pool(1, None) as pool:
        for event in pool.run([die_sending]):
            if event.value == "begun":
                time.sleep(0.6)  # Meanwhile nobody reads, so the pipe fills.
    assert isinstance(event.value, WorkerLostError)


def test_a_worker_that_dies_idle_costs_nothing():
    def tasks():
        yield lambda channel: os.getpid()
        os.kill(ends[0].value, signal.SIGKILL)
        yield partial(double, 2)

    ends = []
    with open_pool(1, None) as pool:
        for event in pool.run(tasks()):
            if event.kind != "timeout":
                ends.append(event)
    assert ends[1:] == [("result", 1, 4)]


def test_messages_come_before_the_result():
    with open_pool(1, None) as pool:
        events = pool.run([lambda channel: channel.send(1)] * 3)
        kinds = [event.kind for event in events if event.kind != "timeout"]
    assert kinds == ["message", "result"] * 3
