"""The commands of the other sections, each run by turns here and in the last release.

    python -m benchmarks.release                   # about 15 minutes on two cores
    python -m benchmarks.release blotto --every 1  # one section in full
    python -m benchmarks.release rules --first 3   # another sample

Each command goes to standard error as it ends, and each section's total to standard output. A
section may take a tenth longer in total, and no command may lose its status or its certificate.

Six sections are left out. ``flow`` and ``interior`` time other solvers on the paper's game, which
``blotto`` solves here. ``answers``, ``opinion``, ``private_groups`` and ``stages`` need what the
release lacks.
"""

import argparse
import io
import json
import os
import shutil
import subprocess
import sys
import tarfile
from contextlib import redirect_stdout
from importlib import import_module
from pathlib import Path
from typing import NamedTuple
from unittest import mock

from benchmarks import games, limits, measure
from benchmarks.measure import Timed, report, run

RELEASE = "1753aba"
MOST_SLOWER = 1.1
ROOT = Path(__file__).parent.parent

SECTIONS = {
    "paper": 1,
    "blotto": 7,
    "rules": 7,
    "contests": 2,
    "formulas": 1,
    "pure": 1,
    "densities": 3,
    "auctions": 3,
    "tables": 1,
    "studies": 1,
    "exact": 4,
    "limits": 17,
}
"""Of a section with the number n, every n-th solve is run. The sections with 1 are short, and
some read their solutions, so they are always run in full."""

SKIPPED = {"status": "skipped", "certified": False, "epsilon": 1e-7, "payoffs": [0], "exact": None}
"""What a section gets in place of a solution that was left out, so that it goes on to the next."""


class Pair(NamedTuple):
    name: str
    before: Timed
    now: Timed


def unpacked_release():
    """The release's source. It is kept between runs, since compiling its kernels takes minutes."""
    folder = ROOT / "benchmarks" / "__pycache__" / RELEASE
    if not folder.exists():
        archive = subprocess.check_output(["git", "archive", RELEASE, "src"], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
    return folder / "src"


def run_warm(source, arguments):
    """Run a command, and run it again if it had to compile bytecode or kernels."""
    environment = os.environ | {"PYTHONPATH": str(source)}
    for name in ("PYTHONDONTWRITEBYTECODE", "NUMBA_CACHE_DIR"):
        environment.pop(name, None)
    for _ in range(3):
        remove_output(arguments)
        cached = {file: file.stat().st_mtime for file in source.rglob("__pycache__/*")}
        timed = run(arguments, environment=environment)
        if cached == {file: file.stat().st_mtime for file in source.rglob("__pycache__/*")}:
            break
    return timed


def remove_output(arguments):
    """A sweep would otherwise keep the rows and solutions of the run before."""
    if arguments[0] == "sweep":
        table = Path(arguments[arguments.index("-o") + 1])
        for path in table.parent.glob(f"{table.stem}[.-]*"):
            shutil.rmtree(path) if path.is_dir() else path.unlink()


def name_of(arguments):
    """The command, with the start of a game's keys in place of its temporary file."""
    words = [getattr(word, "name", word) for word in arguments if word != "--json"]
    if "game.json" in words:
        words[1] = json.dumps(json.loads(arguments[1].read_text()), separators=",:")[:160]
    return " ".join(map(str, words))


def compared(section, release, every, first):
    """A Pair for each command of the sample. One that is no solve goes with the solve before."""
    pairs, solves = [], -1

    def both(arguments, cap):
        nonlocal solves
        solves += arguments[0] == "solve"
        if (solves - first) % every:
            return Timed(0.5, 0, json.dumps(SKIPPED))
        try:
            now = run_warm(ROOT / "src", arguments)
        except RuntimeError as error:
            print(error, file=sys.stderr)
            now = Timed(0, 0, "", code=1)
        # The release comes last, so that later commands get files that both sides can read.
        try:
            before = run_warm(release, arguments)
        except RuntimeError as error:
            print(f"Left out, since the release cannot run it: {error}", file=sys.stderr)
            return now
        pairs.append(Pair(f"{section} {solves}: {name_of(arguments)}", before, now))
        print(f"{pairs[-1].name}\n    {described(pairs[-1])}", file=sys.stderr, flush=True)
        return before

    with mock.patch.object(measure, "run", both), redirect_stdout(io.StringIO()):
        if section == "paper":
            # Its other runs end at a time limit, and so would compare nothing.
            for seed in range(5):
                measure.solve(games.PAPER, "--iterations", 5000, "--seed", seed)
        elif section == "limits":
            for _, _, game, *flags in limits.corners():
                measure.solve(game, "--time-limit", limits.SECONDS, *flags)
        else:
            import_module(f"benchmarks.{section}").main()
    return pairs


def outcome(timed):
    """Such as {"converged", "certified", "exit code 0"}."""
    found = json.loads(timed.output) if timed.output.startswith("{") else {}
    words = found.get("status"), found.get("exact"), found.get("certified") and "certified"
    return {*filter(None, words), f"exit code {timed.code}"}


def losses(pair):
    good = {"converged", "certified", "confirmed", "exit code 0"}
    failed = {"exit code 1"} & outcome(pair.now)
    return good & outcome(pair.before) - outcome(pair.now) | failed


def described(pair):
    old, new = (
        f"{side.seconds:.2f} s ({side.cpu_seconds:.2f} s CPU), {', '.join(sorted(outcome(side)))}"
        for side in (pair.before, pair.now)
    )
    return f"{new}; was {old}"


def report_total(what, pairs):
    """Print the total time of some commands, and say whether it is within the limit."""
    before, now = (sum(pair[side].seconds for pair in pairs) for side in (1, 2))
    cpu_before, cpu_now = (sum(pair[side].cpu_seconds for pair in pairs) for side in (1, 2))
    measured = f"{now:.1f} s against {before:.1f} s: {now / before:.2f} times "
    measured += f"({cpu_now / cpu_before:.2f} in CPU time)"
    met = now <= MOST_SLOWER * before
    report(f"{what} ({len(pairs)} commands)", measured, f"{MOST_SLOWER} times", met)
    return met


def summarise(section, pairs):
    """Print a section's totals and its worse commands, and say whether it has passed."""
    met = report_total(section, pairs)
    # Commands that run to their time limit on both sides would hide a slowdown of the others.
    ended = [pair for pair in pairs if "time_limit" not in outcome(pair.before) & outcome(pair.now)]
    if 0 < len(ended) < len(pairs):
        met &= report_total(f"{section}, ending before the time limit", ended)
    for pair in pairs:
        if losses(pair):
            report(f"- {pair.name}", described(pair), "the same status", False)
        elif pair.now.seconds > 1 + MOST_SLOWER * pair.before.seconds:
            report(f"- {pair.name}", described(pair))
    return met and not any(map(losses, pairs))


def main(sections=SECTIONS, every=None, first=0):
    release, missed = unpacked_release(), []
    for section in sections:
        step = every if every and SECTIONS[section] > 1 else SECTIONS[section]
        if (pairs := compared(section, release, step, first)) and not summarise(section, pairs):
            missed.append(section)
    report(f"Sections that fall behind {RELEASE}", ", ".join(missed) or "none", "none", not missed)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("sections", nargs="*", default=SECTIONS, help=", ".join(SECTIONS))
    parser.add_argument("--every", type=int, help="run every n-th solve of the long sections")
    parser.add_argument("--first", type=int, default=0, help="the number of the first solve to run")
    options = parser.parse_args()
    if unknown := set(options.sections) - set(SECTIONS):
        parser.error(f"there is no section {min(unknown)}; choose from {', '.join(SECTIONS)}")
    main(**vars(options))
