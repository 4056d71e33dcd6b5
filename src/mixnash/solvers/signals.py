"""Ctrl-C and SIGTERM, as a request to stop."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType


@contextmanager
def catching_signals() -> Iterator[threading.Event]:
    """Turn Ctrl-C and SIGTERM into an event, so that work can end in order.

    A second Ctrl-C raises KeyboardInterrupt as usual. Only the main thread receives signals;
    elsewhere the event stays clear.
    """
    caught = threading.Event()
    if threading.current_thread() is not threading.main_thread():
        yield caught
        return

    def handle(number: int, frame: FrameType | None) -> None:
        if caught.is_set() and number == signal.SIGINT:
            raise KeyboardInterrupt
        caught.set()

    previous = {number: signal.signal(number, handle) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield caught
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler or signal.SIG_DFL)
