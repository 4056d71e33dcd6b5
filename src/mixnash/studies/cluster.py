"""Workers of a Dask cluster."""

# mypy: allow-untyped-calls

import logging
import math
import pickle
import queue
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import distributed

from mixnash.core.errors import MixnashError, ResourceError
from mixnash.studies.pool import Channel, Task, TaskEvent, WorkerPool

CONNECT_SECONDS = 5.0
"""Ample for a scheduler that is up. At Dask's 30 s, a mistyped address looks like a hang."""

GRACE_SECONDS = 1.0
"""Our own wait to connect is this much longer, so that Dask's more exact error comes first."""

NO_WORKER_SECONDS = 60.0
"""How long the cluster may have no worker: time for its workers to start, or to restart."""

REQUEST_SECONDS = 0.2
"""The time between two polls of the scheduler. The client and every running task poll it."""


class DaskPool(WorkerPool):
    """The scheduler itself moves a dead worker's task, and gives up after a few deaths."""

    def __init__(self, address: str, jobs: int | None):
        super().__init__(1, distributed.KilledWorker)
        self._address, self._jobs = address, jobs
        with _muted():
            self._client = _connect(address)
        self._name = f"mixnash-{uuid.uuid4().hex}"
        self._messages = distributed.Queue(self._name, self._client)
        self._last_poll, self._last_worker_seen = -math.inf, time.monotonic()

    def stop(self) -> None:
        with suppress(OSError):
            distributed.Event(self._name, self._client).set()

    def close(self) -> None:
        if self._client.status == "running":
            if self._running:
                self.stop()
            self._messages.close()
        with _muted():
            self._client.close()

    def _submit(self, number: int, task: Task) -> Any:
        with self._connected():
            # Not pure: Dask would take equal calls, such as a second attempt, for one task.
            return self._client.submit(_run_task, self._name, number, task, pure=False)

    def _poll(self) -> list[TaskEvent]:
        if time.monotonic() < self._last_poll + REQUEST_SECONDS:
            return []
        with self._connected():
            threads = sum(self._client.nthreads().values())
            messages = self._messages.get(batch=True)
        self._last_poll = time.monotonic()
        self.size = max(min(threads, self._jobs or threads), 1)
        if threads:
            self._last_worker_seen = self._last_poll
        elif self._last_poll > self._last_worker_seen + NO_WORKER_SECONDS:
            raise ResourceError(
                f"scheduler: has had no worker for {NO_WORKER_SECONDS:g} s; "
                f"start one with: dask worker {self._address}"
            )
        return [pickle.loads(message) for message in messages]

    @contextmanager
    def _connected(self) -> Iterator[None]:
        with suppress(OSError):
            if self._client.status == "running":
                yield
                return
        raise ResourceError(
            f"scheduler: the connection to {self._address} was lost; "
            "start the scheduler again, and repeat the command"
        )


def _connect(address: str) -> Any:
    """Connect on a thread, since Dask's timeout misses a server that speaks another protocol."""
    outcome: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def attempt() -> None:
        try:
            outcome.put(distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False))
        except Exception as error:
            outcome.put(error)

    threading.Thread(target=attempt, daemon=True).start()
    try:
        client = outcome.get(timeout=CONNECT_SECONDS + GRACE_SECONDS)
    except queue.Empty:
        client = TimeoutError("what listens there is no scheduler; is it the dashboard?")
    if isinstance(client, Exception):
        raise MixnashError(
            f"scheduler: cannot reach {address!r} ({client}); start one with `dask scheduler`, "
            "and give the address that it prints, such as tcp://127.0.0.1:8786"
        )
    return client


@contextmanager
def _muted() -> Iterator[None]:
    """Dask logs a failure with its traceback, on top of raising it."""
    logs = [logging.getLogger(name) for name in ("distributed", "distributed.client")]
    levels = [log.level for log in logs]
    for log in logs:
        log.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        for log, level in zip(logs, levels, strict=True):
            log.setLevel(level)


def _run_task(name: str, number: int, task: Task) -> Any:
    """Run on a worker. A thread watches the stop signal, since asking takes a round trip."""
    client = distributed.get_client()
    signal, messages = distributed.Event(name, client), distributed.Queue(name, client)
    over = threading.Event()

    def watch() -> None:
        with suppress(Exception):  # A closing client raises all sorts, and each means stop.
            while not over.wait(REQUEST_SECONDS) and not signal.is_set():
                pass
        over.set()

    def send(message: Any) -> None:
        messages.put(pickle.dumps(TaskEvent("message", number, message)))

    threading.Thread(target=watch, daemon=True).start()
    try:
        return task(Channel(over.is_set, send))
    finally:
        over.set()
        messages.close()
