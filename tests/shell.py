"""Running the command line, in this process or in its own."""

import gc
import os
import signal
import sys
import warnings
from pathlib import Path
from typing import NamedTuple
from unittest import mock

from mixnash.cli import main

FIXTURES = Path(__file__).parent / "fixtures"
COMMAND = [sys.executable, "-m", "mixnash"]


class Ran(NamedTuple):
    code: int
    out: str
    err: str


def run(capfd, *arguments):
    """What ``mixnash ARGUMENTS`` does. The settings that it makes for its process are undone."""
    handler = signal.getsignal(signal.SIGTERM)
    with (
        mock.patch.object(sys, "argv", ["mixnash", *map(str, arguments)]),
        mock.patch.multiple(gc, freeze=mock.DEFAULT, set_threshold=mock.DEFAULT),
        mock.patch.dict(os.environ),
        warnings.catch_warnings(),
    ):
        try:
            main()
        except SystemExit as stop:
            return Ran(int(stop.code or 0), *capfd.readouterr())
        finally:
            signal.signal(signal.SIGTERM, handler)
    raise AssertionError("main() must exit")
