"""Timing whole commands, and printing results beside their targets."""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import NamedTuple

MIXNASH = sys.executable, "-m", "mixnash"


class Timed(NamedTuple):
    seconds: float
    megabytes: float
    output: str
    cpu_seconds: float = 0.0
    code: int = 0


def command(*arguments, cap=None):
    """Run ``mixnash`` as a user would, and measure its wall time and peak memory.

    ``cap`` limits its address space, in megabytes.
    """
    return run(arguments, cap)


def run(arguments, cap=None, environment=None):
    """As ``command``. The comparison with a release replaces this, to run each command twice."""
    capped = cap and partial(resource.setrlimit, resource.RLIMIT_AS, (cap * 10**6,) * 2)
    began = time.perf_counter()
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as errors:
        process = subprocess.Popen(
            [*MIXNASH, *map(str, arguments)],
            stdout=out,
            stderr=errors,
            preexec_fn=capped,
            env=environment,
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
        process.returncode = os.waitstatus_to_exitcode(status)
        out.seek(0)
        errors.seek(0)
        if process.returncode not in (0, 3):
            raise RuntimeError(f"mixnash {arguments} failed:\n{errors.read()}")
        cpu = usage.ru_utime + usage.ru_stime
        return Timed(seconds, usage.ru_maxrss / 1024, out.read(), cpu, process.returncode)


def solve(game, *flags):
    """Solve a game file, or a game given as a dict; return the timing and the solution."""
    with tempfile.TemporaryDirectory() as folder:
        if isinstance(game, dict):
            path = Path(folder, "game.json")
            path.write_text(json.dumps(game))
            game = path
        timed = command("solve", game, "--json", *flags)
    return timed, json.loads(timed.output)


def report(what, measured, target="", met=None):
    """Print one row of a Markdown table."""
    verdict = {None: "", True: "met", False: "MISSED"}[met]
    print(f"| {what} | {measured} | {target} | {verdict} |", flush=True)


def attempt(game, epsilon, seconds, *flags):
    """Solve, and say whether a certified ``epsilon`` came in ``seconds`` and under 1 GB."""
    timed, found = solve(game, "--epsilon", epsilon, "--time-limit", 2 * seconds, *flags)
    met = found["certified"] and found["epsilon"] <= epsilon
    return timed, found, met and timed.seconds <= seconds and timed.megabytes < 1000


def reach(what, game, epsilon, seconds, *flags):
    """Print the row of one attempt."""
    timed, found, met = attempt(game, epsilon, seconds, *flags)
    measured = f"{found['epsilon']:.1e} in {timed.seconds:.1f} s, {timed.megabytes:.0f} MB"
    report(what, measured, f"{epsilon:g} in {seconds} s", met)
    return timed, found
