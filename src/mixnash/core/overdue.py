"""Abandoning work that cannot end in time with a true result.

A search looks at its stop signal, and returns a looser bound. But payoffs have no looser form, and
in a large game they take seconds; so does compiling a kernel. Such work calls ``poll``, which
raises once the solve on this thread is overdue. The driver then falls back on what it has.

Whatever outlives a solve must be whole at every ``poll``: a cache is filled after the work is done.
"""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from mixnash.core.response import never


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
    """For the little work that follows: kernels that are not compiled yet run as plain Python."""
    _watch.hurried = True
    try:
        yield
    finally:
        _watch.hurried = False


def is_hurried() -> bool:
    return _watch.hurried


def thread_pool(size: int) -> ThreadPoolExecutor:
    """Threads whose work is abandoned together with this thread's."""
    return ThreadPoolExecutor(size, "", setattr, (_watch, "is_overdue", _watch.is_overdue))
