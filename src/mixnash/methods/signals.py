"""Turning Ctrl-C and SIGTERM into a request to stop, while the caller's handlers keep working."""

import ctypes
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from types import FrameType

Handler = Callable[[int, FrameType | None], object]


@contextmanager
def catching_signals() -> Iterator[threading.Event]:
    """Set an event on a signal that Python handles, so that work can end in order.

    The event takes the place of the first KeyboardInterrupt, and any handler of the caller's own
    still runs. A signal that is ignored, is handled in C, or ends the process, as SIGTERM does by
    default, is left alone. Only the main thread receives signals; elsewhere the event stays clear.
    """
    caught = threading.Event()

    def handle(previous: Handler, number: int, frame: FrameType | None) -> None:
        again = caught.is_set() and number == signal.SIGINT
        caught.set()
        if again or previous is not signal.default_int_handler:
            previous(number, frame)

    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                if callable(previous := signal.getsignal(number)):
                    stack.callback(_set_python_handler, number, previous)
                    _set_python_handler(number, partial(handle, previous))
        yield caught


def _set_python_handler(number: int, handler: Handler) -> None:
    """As ``signal.signal``, but a handler that the host has since set in C stays in charge.

    Python does not know of such a handler, and would replace it for good.
    """
    address, whole = ctypes.c_void_p, ctypes.c_int
    get = ctypes.PYFUNCTYPE(address, whole)(("PyOS_getsig", ctypes.pythonapi))
    put = ctypes.PYFUNCTYPE(address, whole, address)(("PyOS_setsig", ctypes.pythonapi))
    in_charge = get(number)
    signal.signal(number, handler)
    if get(number) != in_charge:
        put(number, in_charge)
