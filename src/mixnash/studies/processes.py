"""Workers on this machine, from joblib's process executor."""

import gc
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Future
from contextlib import contextmanager, suppress
from functools import partial
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from typing import Any

from joblib import cpu_count
from joblib.externals.loky import ProcessPoolExecutor
from joblib.externals.loky.backend.reduction import dumps

from mixnash.studies.pool import Event, Line, Pool, Task, WorkerLostError

MOST_PROCESSES = 4 * cpu_count()
"""More would only fill the memory, whatever ``jobs`` says."""

_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "NUMBA")}
_SIGNALS = (signal.SIGINT, signal.SIGTERM)


class Processes(Pool):
    """Each worker has an executor of its own, since a death breaks every task of an executor."""

    def __init__(self, jobs: int | None):
        super().__init__()
        self._size = min(jobs or cpu_count(), MOST_PROCESSES)
        self._workers: dict[int, _Worker] = {}
        """By the task that each took last."""

    def size(self) -> int:
        return int(self._size)

    def submit(self, number: int, task: Task) -> None:
        free = [last for last in self._workers if last == number or last not in self.running]
        if free:
            worker = self._workers.pop(number if number in free else free[0])
            try:
                return self._give(worker, number, task)
            except BrokenExecutor:
                worker.close()
        return self._give(_Worker(self), number, task)

    def stop(self) -> None:
        for worker in self._workers.values():
            worker.near.send("stop")

    def close(self) -> None:
        for worker in self._workers.values():
            worker.close()

    def _give(self, worker: "_Worker", number: int, task: Task) -> None:
        self._workers[number] = worker
        with _holding_signals():
            future = worker.executor.submit(_perform, number, task)
        future.add_done_callback(partial(self._ended, number))

    def _ended(self, number: int, future: "Future[Any]") -> None:
        if (error := future.exception()) is None:
            self.events.put(Event("result", number, future.result()))
        else:
            lost = isinstance(error, BrokenExecutor)
            self.events.put(Event("error", number, WorkerLostError() if lost else error))


def can_send(thing: object) -> bool:
    """Whether a worker can be given ``thing``. One that holds an open file, say, stays here."""
    try:
        dumps(thing)
    except Exception:
        return False
    return True


class _Worker:
    def __init__(self, pool: Pool):
        self.near, self.far = Pipe()
        self.executor = ProcessPoolExecutor(
            1, initializer=_set_up, initargs=(self.far,), env=_ONE_THREAD
        )
        threading.Thread(target=self._relay, args=(pool,), daemon=True).start()

    def close(self) -> None:
        self.executor.shutdown(kill_workers=True)
        self.far.close()

    def _relay(self, pool: Pool) -> None:
        with suppress(EOFError, OSError):
            while True:
                pool.events.put(self.near.recv())


@contextmanager
def _holding_signals() -> Iterator[None]:
    """A process started in here holds back Ctrl-C until it is ready, and so prints no traceback."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, _SIGNALS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


# The rest runs in the workers.

_stop = threading.Event()
_parent: Connection


def _set_up(parent: Connection) -> None:
    global _parent
    _parent = parent
    gc.set_threshold(100_000)  # Importing Numba would set off many collections that free nothing.
    # A terminal signals the whole group of processes. It is for the parent to decide what ends.
    for number in _SIGNALS:
        signal.signal(number, lambda *_: None)
    if hasattr(signal, "pthread_sigmask"):
        signal.pthread_sigmask(signal.SIG_UNBLOCK, _SIGNALS)
    threading.Thread(target=_listen, daemon=True).start()


def _listen() -> None:
    with suppress(EOFError, OSError):
        while _parent.recv():
            _stop.set()
    os._exit(1)  # The parent was killed, so nobody waits for a result.


def _perform(number: int, task: Task) -> Any:
    return task(Line(_stop.is_set, lambda note: _parent.send(Event("note", number, note))))
