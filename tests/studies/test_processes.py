import os
import signal
import sys
from functools import partial

import pytest
from toy_games import die, double, fail, wait_for_stop

from mixnash.core.errors import MixnashError
from mixnash.studies.pool import WorkerLostError
from mixnash.studies.workers import open_pool


def test_a_death_or_an_error_costs_only_its_own_task():
    tasks = [partial(double, 1), die, fail, partial(double, 4), partial(double, 5)]
    with open_pool(2, None) as pool:
        ends = {event.task: event.value for event in pool.run(tasks) if event.kind != "tick"}
    assert isinstance(ends.pop(1), WorkerLostError)
    assert isinstance(ends.pop(2), ZeroDivisionError)
    assert ends == {0: 2, 3: 8, 4: 10}


def test_a_killed_worker_is_replaced_and_ctrl_c_is_left_to_the_parent():
    workers = []
    with open_pool(1, None) as pool:
        for event in pool.run([wait_for_stop]):
            if event.kind == "note":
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
