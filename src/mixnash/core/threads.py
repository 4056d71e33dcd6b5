"""A thread pool that keeps working after the main thread has ended.

The executors of ``concurrent.futures`` refuse work once the main thread has ended. That happens in
a script that starts a solve on a thread and does not join it.
"""

import queue
import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future
from contextlib import AbstractContextManager
from functools import partial
from typing import Any, TypeVar

Result = TypeVar("Result")


def in_thread(function: Callable[..., Result], *arguments: Any) -> Future[Result]:
    """Call a function on a new thread."""
    future: Future[Result] = Future()
    threading.Thread(target=_settle, args=(future, partial(function, *arguments))).start()
    return future


class Threads(Executor):
    """Up to ``size`` threads, each of which works inside a ``setting()``. Use it in a ``with``."""

    def __init__(self, size: int, setting: Callable[[], AbstractContextManager[object]]):
        self._size, self._setting = size, setting
        self._tasks: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
        self._threads: list[threading.Thread] = []

    def submit(self, function: Callable[..., Result], /, *args: Any, **keys: Any) -> Future[Result]:
        future: Future[Result] = Future()
        self._tasks.put(partial(_settle, future, partial(function, *args, **keys)))
        if len(self._threads) < self._size:
            # A daemon, since a generator that holds a pool may never be closed.
            thread = threading.Thread(target=self._work, daemon=True)
            thread.start()
            self._threads.append(thread)
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        for _ in self._threads:
            self._tasks.put(None)
        for thread in self._threads if wait else ():
            thread.join()

    def _work(self) -> None:
        with self._setting():
            for task in iter(self._tasks.get, None):
                task()


def _settle(future: Future[Result], call: Callable[[], Result]) -> None:
    if future.set_running_or_notify_cancel():
        try:
            future.set_result(call())
        except BaseException as error:
            future.set_exception(error)
