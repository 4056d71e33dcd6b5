"""``python -m audit.commands``: run every command on ordinary games, and exit 1 if any fails.

A command fails if it takes too long or too much memory, warns, or has the wrong exit code. So
``verify`` fails if it refutes a result. Each runs in a fork of this process, which has imported
everything, so this needs Linux.
"""

import argparse
import faulthandler
import importlib
import json
import os
import pkgutil
import resource
import shutil
import signal
import sys
import tempfile
import threading
import time
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import numpy as np

import mixnash
from audit.ordinary_games import USUAL_TYPE, draw
from mixnash import cli

MOST_BYTES, ADDRESS_SPACE = 2e9, 4 * 2**30
"""What a command may use, and where the system stops it."""

STARTUP = 0.5
"""Seconds of a real command that a fork is spared: starting Python, and the imports."""

GRACE = 2.0 - STARTUP
"""Seconds by which a solve may outlast its time limit, or Ctrl-C."""

PATIENCE = 30.0
"""Seconds for a command that has no time limit."""

COMPILING = 300.0
"""Seconds for a run that fills the cache of kernels. Compiling counts against no limit."""

VERIFYING = 3
"""The time limit of ``verify``, as a multiple of the solve's."""

BRIEF = 0.5
"""The time limit of the solves after the first."""

REFUSALS = (
    "combinations",
    "limited to",
    "the limit is",
    "more histories",
    "no play was found",
    "was found that meets",
    "use only what a player knows",
    "a group of more than",
)
"""Words of the refusals of a game that passes a stated limit, or that has no feasible play."""


class Command(NamedTuple):
    line: str
    codes: tuple[int, ...] = (0,)
    """The exit codes that are right."""
    seconds: float = PATIENCE
    interrupt: float | None = None
    """When Ctrl-C is pressed."""


class Outcome(NamedTuple):
    command: Command
    code: int
    seconds: float
    memory: int
    output: str

    @property
    def refused(self):
        return self.code == 2 and any(words in self.output for words in REFUSALS)

    @property
    def fault(self):
        if self.seconds >= self.command.seconds:
            return f"over {self.command.seconds:g} s"
        if self.memory > MOST_BYTES:
            return f"{self.memory / 1e9:.1f} GB"
        if self.code not in self.command.codes and not self.refused:
            return f"exit {self.code}"
        words = "Traceback", "warning:", "a fault in mixnash"
        return next((word for word in words if word in self.output), None)


def commands(case, time_limit):
    """A solve and its verification, and then all the others."""
    solve = f"solve game.json --time-limit {time_limit} -o solution.json"
    yield Command(solve, (0, 3), time_limit + GRACE)
    limit = VERIFYING * time_limit
    verify = Command(f"verify solution.json --time-limit {limit}", (0, 3), limit + GRACE)
    yield verify
    tables = case.keys.get("players") or [{}] * len(case.keys["budgets"])
    tables = [t for t in tables for _ in next(iter(t.get("each", {"": [0]}).values()))]
    ranged = [any("values" not in p for p in table.get("types", {}).values()) for table in tables]
    continuous, groups = any(ranged), any("count" in table for table in tables)
    staged = len(case.keys.get("stages", ())) > 1 or "constraints" in json.dumps(case.keys)
    vectors = any(
        len(table.get("actions", ())) > 1 or "like" in str(table) or "budget" in table
        for table in tables
    )
    staged |= "chance" in case.keys or (continuous and vectors)
    yield Command("quantiles solution.json --steps 4")
    yield Command("report solution.json -o report.html")
    yield Command(
        "export solution.json -o game.nfg", (2,) if groups or continuous or staged else (0, 2)
    )
    for player, typed in enumerate(ranged, 1):
        known = f"--type {USUAL_TYPE}" if typed else "--state 1"
        if staged:
            known = "--given x0=0" if player > 1 else ""
        draws = f"--seed 0 -n 5 -o {player}.csv"
        codes = (0, 2) if "--given" in known else (0,)  # The given action may not be open.
        yield Command(f"sample solution.json --player {player} {known} {draws}", codes)
    if not (continuous or staged):
        first = 1 if "count" in tables[0] else 2
        against = " ".join(f"--against {rival}.csv" for rival in range(first, len(tables) + 1))
        yield Command(f"respond game.json --player 1 {against} --time-limit {BRIEF}")
    resume = "solve game.json --resume solution.json --time-limit 60 -o solution.json"
    yield Command(resume, (0, 3, 130), BRIEF + GRACE, interrupt=BRIEF)
    yield verify
    expect = f"--expect {case.expect.replace(' ', '')}" if case.expect else ""
    sweep = f"sweep game.json --vary {case.vary} {expect} --no-proof --time-limit {BRIEF}"
    yield Command(f"{sweep} --jobs 1 -o sweep.csv", (0, 3))


def execute(command, folder):
    """Run a command in a fork. One that overruns is ended, and shows where it was."""
    log, began = folder / "output.txt", time.monotonic()
    with log.open("w") as file:
        if not (child := os.fork()):
            _be_the_command(command, folder, file.fileno())
    _, status, usage = os.wait4(child, 0)
    code, seconds = os.waitstatus_to_exitcode(status), time.monotonic() - began
    return Outcome(command, code, seconds, 1024 * usage.ru_maxrss, log.read_text("utf-8"))


def _be_the_command(command, folder, log):
    code = 0
    try:
        os.chdir(folder)
        os.dup2(log, 1), os.dup2(log, 2)
        sys.stdout, sys.stderr = sys.__stdout__, sys.__stderr__
        os.environ["MIXNASH_DEBUG"] = "1"
        resource.setrlimit(resource.RLIMIT_AS, (ADDRESS_SPACE, ADDRESS_SPACE))
        faulthandler.dump_traceback_later(command.seconds, exit=True)
        if command.interrupt:
            threading.Timer(command.interrupt, os.kill, (os.getpid(), signal.SIGINT)).start()
        sys.argv = ["mixnash", *command.line.split()]
        cli.main()
    except SystemExit as ending:
        code = int(ending.code or 0)
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(code)


def play(seed, number, time_limit=2.0, every=1, keep=None):
    """The outcomes of one game's commands, up to the first that fails."""
    case, outcomes = draw(np.random.default_rng([seed, number])), []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "game.json").write_text(json.dumps(case.keys), "utf-8")
        for command in list(commands(case, time_limit))[: 2 if number % every else None]:
            outcome = execute(command, folder)
            if outcome.fault and "is compiling" in outcome.output:
                execute(command._replace(seconds=COMPILING), folder)
                outcome = execute(command, folder)
            if command.seconds <= outcome.seconds < PATIENCE:
                outcome = execute(command, folder)  # The machine may have been busy.
            outcomes.append(outcome)
            if outcome.fault and keep:
                shutil.copytree(folder, keep / f"{seed}-{number}", dirs_exist_ok=True)
            if outcome.fault or outcome.refused:
                break
    return outcomes


def main():
    parser = argparse.ArgumentParser(prog="python -m audit.commands")
    parser.add_argument("--games", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--first", type=int, default=0, help="the number of the first game")
    parser.add_argument("--time-limit", type=float, default=2.0)
    parser.add_argument("--every", type=int, default=1, help="others get only solve and verify")
    parser.add_argument("--keep", type=Path, help="a folder for the files of games that fail")
    parser.add_argument("--jobs", type=int, default=1)
    asked = parser.parse_args()
    for module in pkgutil.walk_packages(mixnash.__path__, "mixnash."):
        if not module.name.endswith(("__main__", ".cluster")):
            importlib.import_module(module.name)
    numbers = range(asked.first, asked.first + asked.games)
    one = partial(play, asked.seed, time_limit=asked.time_limit, every=asked.every, keep=asked.keep)
    counts, longest, largest = Counter(), 0.0, 0
    with ProcessPoolExecutor(asked.jobs, get_context("fork")) as pool:
        for number, outcomes in zip(numbers, pool.map(one, numbers), strict=True):
            if fault := outcomes[-1].fault:
                print(f"Game {number}: {fault}: mixnash {outcomes[-1].command.line}", flush=True)
            counts["failed"] += bool(fault)
            counts["refused as too large or infeasible"] += outcomes[-1].refused
            counts["converged"] += outcomes[0].code == 0
            counts["left undecided by verify"] += any(each.code == 3 for each in outcomes[1:2])
            longest = max(longest, outcomes[0].seconds + STARTUP)
            largest = max(largest, *(each.memory for each in outcomes))
    print(f"Of {asked.games:,} games,", ", ".join(f"{n:,} {what}" for what, n in counts.items()))
    print(f"The longest solve took {longest:.1f} s, and the largest command {largest / 1e9:.2f} GB")
    return 1 if counts["failed"] else 0


if __name__ == "__main__":
    sys.exit(main())
