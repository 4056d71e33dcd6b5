"""Workers on this machine, from loky."""

import gc
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import loky

from mixnash.core.cores import usable_cores
from mixnash.studies.pool import Channel, Task, TaskEvent, ThreadPool

MOST_WORKERS_PER_CPU = 4
"""More would only fill the memory, whatever ``jobs`` says."""

DESCRIPTORS_PER_WORKER = 12
"""An executor keeps eight files open, our pipe is one more, and starting takes a few."""

SPARE_DESCRIPTORS = 16
"""For the trackers that the workers share, and for our own files."""

GC_THRESHOLD = 100_000
"""At Python's default, importing Numba sets off many collections that free nothing."""

_ENVIRONMENT = {
    **{f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "NUMBA")},
    "VECLIB_MAXIMUM_THREADS": "1",  # Apple's Accelerate, which threadpoolctl cannot limit.
    # No limit: loky would take a large solve for a leak, and start a worker that has no pipe.
    "LOKY_MAX_MEMORY_LEAK_SIZE": str(sys.maxsize),
}
_SIGNALS = (signal.SIGINT, signal.SIGTERM)


class LocalPool(ThreadPool):
    """Processes that start when they are first needed, or a thread once loky refuses work."""

    def __init__(self, jobs: int | None):
        cpus = usable_cores()
        size = min(jobs or cpus, MOST_WORKERS_PER_CPU * cpus, _room_for_workers())
        super().__init__(size, loky.BrokenProcessPool)
        self._workers: list[_LocalWorker] = []

    def stop(self) -> None:
        super().stop()
        for worker in self._workers:
            with suppress(OSError):  # It has died, and its future says so.
                worker.pipe.send("stop")

    def close(self) -> None:
        super().close()
        for worker in self._workers:
            worker.close()

    def _submit(self, number: int, task: Task) -> Future[Any]:
        try:
            return self._submit_to_process(number, task)
        except RuntimeError:  # The main thread has ended.
            return super()._submit(number, task)

    def _submit_to_process(self, number: int, task: Task) -> Future[Any]:
        for worker in [worker for worker in self._workers if not worker.busy()]:
            with suppress(loky.BrokenProcessPool):
                return worker.submit(number, task)
            self._workers.remove(worker)
            worker.close()
        self._workers.append(_LocalWorker())
        return self._workers[-1].submit(number, task)

    def _poll(self) -> list[TaskEvent]:
        messages = super()._poll()
        for worker in self._workers:
            with suppress(EOFError, OSError):
                while worker.pipe.poll():
                    messages.append(worker.pipe.recv())
        return messages


class _LocalWorker:
    """An executor of one process, since a death fails every task of its executor."""

    def __init__(self) -> None:
        self.pipe, self._child_end = multiprocessing.Pipe()
        self._executor = loky.ProcessPoolExecutor(
            1, initializer=_initialize, initargs=(self._child_end,), env=_ENVIRONMENT
        )
        self._future: Future[Any] | None = None

    def busy(self) -> bool:
        return self._future is not None and not self._future.done()

    def submit(self, number: int, task: Task) -> Future[Any]:
        with _signals_blocked():
            future: Future[Any] = self._executor.submit(_run_task, number, task)
        self._future = future
        self._child_end.close()  # Or reading would wait for ever on a worker that died mid-message.
        return future

    def close(self) -> None:
        # Closing the pipe ends the process even where loky cannot kill it. A busy one is killed
        # first, since compiled code that holds the GIL would keep it from noticing.
        busy = self.busy()
        self._executor.shutdown(wait=busy, kill_workers=busy)
        self.pipe.close()


def _room_for_workers() -> int:
    """How many the limit on open files allows. On macOS that limit is 256 by default."""
    if sys.platform == "win32":
        return sys.maxsize
    import resource

    most, _ = resource.getrlimit(resource.RLIMIT_NOFILE)
    if most == resource.RLIM_INFINITY:
        return sys.maxsize
    free = most - len(list(Path("/dev/fd").glob("*"))) - SPARE_DESCRIPTORS
    return max(free // DESCRIPTORS_PER_WORKER, 1)


@contextmanager
def _signals_blocked() -> Iterator[None]:
    """A process started in here holds back Ctrl-C until it is ready, and so prints no traceback."""
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # Starting it unblocks the signals, so it must come first.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, _SIGNALS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


# The rest runs in the workers.

_stop, _sending = threading.Event(), threading.Lock()
_parent: Connection


def _initialize(parent: Connection) -> None:
    global _parent
    _parent = parent
    gc.set_threshold(GC_THRESHOLD)
    # A terminal signals the whole group of processes. It is for the parent to decide what ends.
    for number in _SIGNALS:
        signal.signal(number, lambda *_: None)
    if sys.platform != "win32":
        signal.pthread_sigmask(signal.SIG_UNBLOCK, _SIGNALS)
    threading.Thread(target=_watch_parent, daemon=True).start()


def _watch_parent() -> None:
    with suppress(EOFError, OSError):
        while _parent.recv():
            _stop.set()
    # The parent closed the pool or was killed, so nobody waits for a result.
    for child in multiprocessing.active_children():  # A Python game may have a pool of its own.
        child.terminate()
    os._exit(0)


def _run_task(number: int, task: Task) -> Any:
    def send(message: Any) -> None:
        with _sending:
            _parent.send(TaskEvent("message", number, message))

    return task(Channel(_stop.is_set, send))
