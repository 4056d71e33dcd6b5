"""Running the command line, in this process or in its own."""

import gc
import os
import signal
import subprocess
import sys
import textwrap
import warnings
from pathlib import Path
from typing import NamedTuple
from unittest import mock

from mixnash.cli import main

FIXTURES = Path(__file__).parent / "fixtures"
HANG_SECONDS = 90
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


def run_script(tmp_path, text, **environment):
    """Its output ends only when every process that it started has ended, too."""
    script = tmp_path / "script.py"
    script.write_text(textwrap.dedent(text))
    with subprocess.Popen(
        [sys.executable, script],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | environment,
        start_new_session=True,
    ) as process:
        try:
            out, err = process.communicate(timeout=HANG_SECONDS)
        except subprocess.TimeoutExpired:
            os.killpg(process.pid, signal.SIGKILL)
            raise
    return Ran(process.returncode, out, err)
