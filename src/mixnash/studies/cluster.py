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
from functools import partial
from typing import Any

import distributed

from mixnash.core.errors import MixnashError
from mixnash.studies.pool import Event, Line, Pool, Task, WorkerLostError

CONNECT_SECONDS = 5.0
PATIENCE = 60.0
"""Seconds to wait while the cluster has no worker."""

POLL_SECONDS = 0.2


class Cluster(Pool):
    """The scheduler itself moves a dead worker's task to another worker."""

    def __init__(self, address: str, jobs: int | None):
        super().__init__()
        self._address, self._most = address, jobs or math.inf
        with _muted():
            self._client = _connect(address)
        self._name = f"mixnash-{uuid.uuid4().hex}"
        self._notes = distributed.Queue(self._name, self._client)
        self._futures: dict[int, Any] = {}
        self._threads, self._polled, self._staffed = 0, -math.inf, time.monotonic()

    def size(self) -> int:
        if time.monotonic() > self._polled + POLL_SECONDS:
            self._poll()
        return int(max(min(self._threads, self._most), 1))

    def submit(self, number: int, task: Task) -> None:
        # Not pure: Dask would take equal calls, such as a second attempt, for one task.
        future = self._client.submit(_perform, self._name, number, task, pure=False)
        self._futures = {n: f for n, f in self._futures.items() if n in self.running}
        self._futures[number] = future
        future.add_done_callback(partial(self._ended, number))

    def stop(self) -> None:
        with suppress(OSError):
            distributed.Event(self._name, self._client).set()

    def close(self) -> None:
        if self._client.status == "running":
            if self.running:
                self.stop()
            self._notes.close()
        with _muted():
            self._client.close()

    def _poll(self) -> None:
        """Count the workers, and fetch what the tasks have sent."""
        try:
            if self._client.status != "running":
                raise ConnectionError
            self._threads = sum(self._client.nthreads().values())
            for note in self._notes.get(batch=True):
                self.events.put(pickle.loads(note))
        except OSError:
            raise MixnashError(
                f"scheduler: the connection to {self._address} was lost; "
                "start the scheduler again, and repeat the command"
            ) from None
        self._polled = time.monotonic()
        if self._threads:
            self._staffed = self._polled
        elif self._polled > self._staffed + PATIENCE:
            raise MixnashError(
                f"scheduler: has had no worker for {PATIENCE:g} s; "
                f"start one with: dask worker {self._address}"
            )

    def _ended(self, number: int, future: Any) -> None:
        if future.cancelled():
            return  # The pool was closed, or the scheduler is gone and the next poll says so.
        try:
            self.events.put(Event("result", number, future.result()))
        except distributed.KilledWorker:
            self.events.put(Event("error", number, WorkerLostError()))
        except Exception as error:
            self.events.put(Event("error", number, error))


def _connect(address: str) -> Any:
    """A client. Dask's own timeout misses a server that answers in another protocol."""
    outcome: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def attempt() -> None:
        try:
            outcome.put(distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False))
        except Exception as error:
            outcome.put(error)

    threading.Thread(target=attempt, daemon=True).start()
    try:
        client = outcome.get(timeout=CONNECT_SECONDS + 1)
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


def _perform(name: str, number: int, task: Task) -> Any:
    """Run on a worker. A thread watches the stop signal, since asking takes a round trip."""
    client = distributed.get_client()
    signal, notes = distributed.Event(name, client), distributed.Queue(name, client)
    over = threading.Event()

    def watch() -> None:
        with suppress(OSError):
            while not over.wait(POLL_SECONDS) and not signal.is_set():
                pass
        over.set()

    threading.Thread(target=watch, daemon=True).start()
    try:
        return task(
            Line(over.is_set, lambda note: notes.put(pickle.dumps(Event("note", number, note))))
        )
    finally:
        over.set()
        notes.close()
