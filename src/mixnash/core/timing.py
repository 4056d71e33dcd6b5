"""The time that counts against a time limit. It stands still while kernels are compiled.

Every deadline is a value of ``now``. A thread that waits for the compiler pauses the clock in
short, repeated steps, so the clock restarts by itself if that thread or its worker dies.
"""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache

_lock = threading.Lock()
_held = (0.0, 0.0)
"""Until when the clock stands still, and how many seconds it will have left out by then."""

_relays: list[Callable[[float], None]] = []

may_start_compiler = False
"""Whether a second process may help to compile. Only the command line allows it, since another
program may have no Python to start, or its own plans for the cores."""


def now() -> float:
    """Seconds, as from ``time.monotonic``, without those spent waiting for the compiler."""
    until, left_out = _held
    return max(time.monotonic(), until) - left_out


def hold(seconds: float) -> None:
    """Let the clock stand still for the next ``seconds``. With 0 it goes on at once."""
    global _held
    with _lock:
        (until, left_out), real = _held, time.monotonic()
        _held = real + seconds, left_out + (real + seconds - max(until, real))


def await_compiler(seconds: float) -> None:
    """Pause the clock for the compiler, and tell the user or, in a worker, the parent process."""
    hold(seconds)
    for relay in (relays := list(_relays)):
        relay(seconds)
    if not relays:
        announce()


@cache
def announce() -> None:
    """Log, once per process, that code is being compiled. By default it goes to standard error."""
    logging.getLogger("mixnash").warning(
        "mixnash is compiling code for this kind of game, which can take half a minute. "
        "It is kept for later runs, and does not count against the time limit."
    )


@contextmanager
def relayed_to(relay: Callable[[float], None]) -> Iterator[None]:
    """In a worker, pass each wait for the compiler on to ``relay``."""
    _relays.append(relay)
    try:
        yield
    finally:
        _relays.remove(relay)
