"""Running tasks side by side, wherever the workers are."""

import queue
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Literal, NamedTuple

TICK = 0.05
"""The most seconds between two events, so that whoever reads them can notice an interrupt."""


class Line(NamedTuple):
    """A running task's contact with the process that started it."""

    stopped: Callable[[], bool]
    send: Callable[[Any], None]


Task = Callable[[Line], Any]


class Event(NamedTuple):
    """News of a task: a note that it sent, its result, the error that ended it, or nothing."""

    kind: Literal["note", "result", "error", "tick"]
    task: int = -1
    value: Any = None


class WorkerLostError(RuntimeError):
    """A task's worker died under it, more than once."""

    def __str__(self) -> str:
        return "its worker died repeatedly, perhaps for lack of memory"


class Pool(ABC):
    """Workers that each take one task at a time. Closing the pool abandons what still runs."""

    def __init__(self) -> None:
        self.running: dict[int, Task] = {}
        self.events: queue.SimpleQueue[Event] = queue.SimpleQueue()

    @abstractmethod
    def size(self) -> int:
        """How many tasks can run at once just now; at least one."""

    @abstractmethod
    def submit(self, number: int, task: Task) -> None:
        """Start a task. Its notes and its end go to ``events``."""

    @abstractmethod
    def stop(self) -> None:
        """Ask the running tasks to end with what they have."""

    @abstractmethod
    def close(self) -> None:
        """Let go of the workers."""

    def run(self, tasks: Iterable[Task]) -> Iterator[Event]:
        """Run ``tasks``, numbered from 0. Each is drawn only when a worker is free for it."""
        waiting = enumerate(tasks)
        retried = set()
        while True:
            while len(self.running) < self.size() and (drawn := next(waiting, None)):
                self.running[drawn[0]] = drawn[1]
                self.submit(*drawn)
            if not self.running:
                return
            try:
                event = self.events.get(timeout=TICK)
            except queue.Empty:
                event = Event("tick")
            if isinstance(event.value, WorkerLostError) and event.task not in retried:
                retried.add(event.task)
                self.submit(event.task, self.running[event.task])
                continue
            if event.kind in ("result", "error"):
                del self.running[event.task]
            yield event
