"""Standard output, standard error and exit codes."""

import errno
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from enum import IntEnum
from typing import TextIO

from mixnash.core.errors import ResourceError


class Exit(IntEnum):
    """The exit codes other than 0."""

    FALSE_CLAIM = 1
    BAD_INPUT = 2
    TARGET_MISSED = 3
    UNDECIDED = 3
    FAILED = 70
    INTERRUPTED = 130


class FalseClaim(BaseException):
    """Raised when ``verify`` refutes a claim. Nothing else may lead to exit code 1."""


def prepare() -> None:
    """Let a terminal that lacks a character show its code instead of failing."""
    for name in ("stdout", "stderr"):
        if (stream := getattr(sys, name)) is None:  # The caller has closed it.
            setattr(sys, name, stream := os.fdopen(os.open(os.devnull, os.O_WRONLY), "w"))
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def show(text: str) -> None:
    """Print a result. A pipe that its reader has closed, as ``head`` does, is not an error."""
    try:
        print(text, end="" if text.endswith("\n") else "\n", flush=True)
    except OSError as error:
        _discard(sys.stdout)
        # Windows reports a broken pipe as an invalid argument.
        if not isinstance(error, BrokenPipeError) and error.errno != errno.EINVAL:
            raise ResourceError(f"standard output cannot be written ({error.strerror})") from None


def deliver_table(table: str, output: str | None) -> None:
    """Write CSV to a file, or else print it."""
    from mixnash.files.atomic import write_csv

    if output is not None:
        write_csv(output, table)
        return
    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8")
    show(table)


def note(text: str) -> None:
    """Print a message on standard error, with no character that could steer a terminal."""
    safe = "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)
    try:
        print(safe, file=sys.stderr, flush=True)
    except OSError:
        _discard(sys.stderr)


@contextmanager
def quiet_output() -> Iterator[None]:
    """Send to standard error what compiled solvers print, which would spoil ``--json``."""
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        with suppress(OSError, TypeError):
            import ctypes

            sys.stdout.flush()
            ctypes.CDLL(None).fflush(None)
        os.dup2(saved, 1)
        os.close(saved)


def _discard(stream: TextIO) -> None:
    """Point a broken stream at the null device, so that Python can flush it at exit."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
