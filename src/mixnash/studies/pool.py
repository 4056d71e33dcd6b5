"""Running tasks side by side, wherever the workers are."""

import queue
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from functools import partial
from typing import Any, Literal, NamedTuple

from mixnash.core import timing
from mixnash.core.threads import in_thread

POLL_SECONDS = 0.05
"""The longest wait for an event: short enough that Ctrl-C and progress seem immediate."""


class Channel(NamedTuple):
    """A running task's contact with the process that started it."""

    stopped: Callable[[], bool]
    send: Callable[[Any], None]


Task = Callable[[Channel], Any]


class TaskEvent(NamedTuple):
    """What a pool reports: a task's message, result, error or cancellation, or a timeout."""

    kind: Literal["message", "result", "error", "cancelled", "timeout"]
    task: int = -1
    value: Any = None


class _Compiling(NamedTuple):
    """A worker's message that it has stopped its clock for ``seconds`` while Numba compiles."""

    seconds: float


class WorkerLostError(RuntimeError):
    """A task's worker died under it, more than once."""

    def __str__(self) -> str:
        return "its worker died repeatedly, perhaps for lack of memory"


class WorkerPool(ABC):
    """Workers that each take one task at a time. Closing the pool abandons what still runs."""

    def __init__(self, size: int, death_error: type[Exception]):
        self.size = size
        """How many tasks can run at once just now; at least one."""
        self._death_error = death_error
        """What a future raises when its worker has died."""
        self._running: dict[int, Task] = {}
        self._ended: queue.SimpleQueue[TaskEvent] = queue.SimpleQueue()

    def run(self, tasks: Iterable[Task]) -> Iterator[TaskEvent]:
        """Run ``tasks``, numbered from 0. Each is drawn only when a worker is free for it.

        A task whose worker dies gets a second attempt, since the cause may lie elsewhere. One
        that is cancelled from outside, as by a restart of the cluster, always starts again.
        """
        waiting = enumerate(tasks)
        retried = set()
        self._poll()
        while True:
            while len(self._running) < self.size and (drawn := next(waiting, None)):
                self._start(*drawn)
            if not self._running:
                return
            try:
                event = self._ended.get(timeout=POLL_SECONDS)
            except queue.Empty:
                event = TaskEvent("timeout")
            for message in self._poll():
                if isinstance(message.value, _Compiling):
                    timing.announce()
                    timing.hold(message.value.seconds)
                elif message.task in self._running:
                    yield message
            if event.kind == "cancelled":
                self._start(event.task, self._running[event.task])
            elif isinstance(event.value, WorkerLostError) and event.task not in retried:
                retried.add(event.task)
                self._start(event.task, self._running[event.task])
            else:
                self._running.pop(event.task, None)
                yield event

    @abstractmethod
    def stop(self) -> None:
        """Ask the running tasks to end with what they have."""

    @abstractmethod
    def close(self) -> None:
        """Let go of the workers."""

    @abstractmethod
    def _submit(self, number: int, task: Task) -> Future[Any]:
        """Give a task to a free worker."""

    @abstractmethod
    def _poll(self) -> list[TaskEvent]:
        """Update ``size``, and return the messages that have arrived."""

    def _start(self, number: int, task: Task) -> None:
        self._running[number] = task
        future = self._submit(number, partial(_relaying, task))
        future.add_done_callback(partial(self._collect, number))

    def _collect(self, number: int, future: Future[Any]) -> None:
        """Runs on a thread of the library, since fetching a result from a cluster can block."""
        try:
            self._ended.put(TaskEvent("result", number, future.result()))
        except self._death_error:
            self._ended.put(TaskEvent("error", number, WorkerLostError()))
        except BaseException as error:  # A task's SystemExit, too, must reach ``run``.
            self._ended.put(
                TaskEvent("cancelled" if future.cancelled() else "error", number, error)
            )


class ThreadPool(WorkerPool):
    """One task at a time on a thread of this process, for where no process can be started."""

    def __init__(self, size: int = 1, death_error: type[Exception] = WorkerLostError):
        super().__init__(size, death_error)
        self._stopped = threading.Event()
        self._messages: queue.SimpleQueue[TaskEvent] = queue.SimpleQueue()

    def stop(self) -> None:
        self._stopped.set()

    def close(self) -> None:
        self._stopped.set()

    def _submit(self, number: int, task: Task) -> Future[Any]:
        def send(message: Any) -> None:
            self._messages.put(TaskEvent("message", number, message))

        self.size = 1
        return in_thread(task, Channel(self._stopped.is_set, send))

    def _poll(self) -> list[TaskEvent]:
        return [self._messages.get() for _ in range(self._messages.qsize())]


def _relaying(task: Task, channel: Channel) -> Any:
    """Run a task, and tell the process that started it of any wait for the compiler."""
    with timing.relayed_to(lambda seconds: channel.send(_Compiling(seconds))):
        return task(channel)
