"""Abandoning work that cannot end in time with a true result.

A search looks at its stop signal, and returns a looser bound. But payoffs have no looser form, and
in a large game they take seconds. Such work calls ``poll``, which raises once the solve on this
thread is overdue. The driver then falls back on what it has.

Whatever outlives a solve must be whole at every ``poll``: a cache is filled after the work is done.
"""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from mixnash.core.cores import one_thread_here
from mixnash.core.response import never
from mixnash.core.threads import Threads


class Overdue(BaseException):
    """No error, so that nothing on the way to the driver takes it for one."""


class _Watch(threading.local):
    is_overdue: Callable[[], bool] = staticmethod(never)
    hurried = False


_watch = _Watch()


def poll() -> None:
    if _watch.is_overdue():
        raise Overdue


@contextmanager
def abandoned_when(is_overdue: Callable[[], bool]) -> Iterator[None]:
    outer, _watch.is_overdue = _watch.is_overdue, is_overdue
    try:
        yield
    finally:
        _watch.is_overdue = outer


@contextmanager
def hurried() -> Iterator[None]:
    """For the little work left after Ctrl-C: kernels not yet compiled run as plain Python."""
    _watch.hurried = True
    try:
        yield
    finally:
        _watch.hurried = False


def is_hurried() -> bool:
    return _watch.hurried


def thread_pool(size: int) -> Executor:
    """Threads whose work is abandoned together with this thread's."""
    is_overdue = _watch.is_overdue

    @contextmanager
    def setting() -> Iterator[None]:
        with abandoned_when(is_overdue), one_thread_here():
            yield

    return Threads(size, setting)
