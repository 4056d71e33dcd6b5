"""Abandoning a long computation when the solve runs out of time.

A search can stop early and return a looser bound. A payoff has no such partial result, and in a
large game it takes seconds. So such code calls ``poll``, which raises ``Overdue`` once the solve on
this thread is out of time. The driver then returns the best result that it has.

Any ``poll`` may raise, so fill a cache only after the work that it stores is complete."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from mixnash.core.cores import one_thread_here
from mixnash.core.response import never
from mixnash.core.threads import Threads


class Overdue(BaseException):
    """Time is up. It derives from BaseException so that ``except Exception`` does not catch it."""


class _Watch(threading.local):
    is_overdue: Callable[[], bool] = staticmethod(never)
    hurried = False


_watch = _Watch()


def poll() -> None:
    """Raise ``Overdue`` if the solve on this thread has run out of time."""
    if _watch.is_overdue():
        raise Overdue


@contextmanager
def abandoned_when(is_overdue: Callable[[], bool]) -> Iterator[None]:
    """Within this context, make ``poll`` raise on this thread once ``is_overdue()`` is true."""
    outer, _watch.is_overdue = _watch.is_overdue, is_overdue
    try:
        yield
    finally:
        _watch.is_overdue = outer


@contextmanager
def hurried() -> Iterator[None]:
    """Run uncompiled kernels as plain Python, so that the work after Ctrl-C needs no compiler."""
    _watch.hurried = True
    try:
        yield
    finally:
        _watch.hurried = False


def is_hurried() -> bool:
    return _watch.hurried


def thread_pool(size: int) -> Executor:
    """Return a thread pool whose work is abandoned when this thread's is."""
    is_overdue = _watch.is_overdue

    @contextmanager
    def setting() -> Iterator[None]:
        with abandoned_when(is_overdue), one_thread_here():
            yield

    return Threads(size, setting)
