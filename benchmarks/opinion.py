"""What the second opinion adds to a solve of each example, and the errors that it would see."""

import statistics
import time
from pathlib import Path

import numpy as np

import mixnash
from benchmarks.measure import command, report
from mixnash import examples
from mixnash.core.second_opinion import objection

MOST_SHARE = 0.1
ERRORS = [0.01, 0.03, 0.1, 0.3, 1, 3]
"""Shares of the scale that are added to the payoffs."""


def timed(work, *arguments, **options):
    began = time.process_time()
    return work(*arguments, **options), time.process_time() - began


def least_seen(found, thorough):
    for error in ERRORS:
        payoffs = np.add(found.payoffs, error * found.game.scale)
        if objection(found.game, found.strategies, payoffs, found.regrets, thorough=thorough):
            return error
    return np.inf


def main():
    rows, objections = {}, 0
    for path in sorted(Path(examples.__file__).parent.glob("*.toml")):
        mixnash.solve(path, time_limit=1, jobs=1)  # loads the kernels
        found, seconds = timed(mixnash.solve, path, time_limit=5, jobs=1)
        objections += found.objection is not None
        if found.certified and found.game.kind in ("formula", "blotto"):
            added = timed(objection, found.game, found.strategies, found.payoffs, found.regrets)[1]
            seen = least_seen(found, False), least_seen(found, True)
            rows[path.stem] = seconds - added, added, *seen
    solving, added, quick, thorough = np.transpose(list(rows.values()))
    shares, worst = added / solving, list(rows)[(added / solving).argmax()]
    report(f"Objections to {len(rows)} true results", objections, "0", not objections)
    measured = f"{added.sum() / solving.sum():.1%} in all, {statistics.median(shares):.1%} median"
    report("Time added", f"{measured}, {1e3 * added.max():.0f} ms at most")
    measured = f"{(shares > MOST_SHARE).sum()} above; at worst {shares.max():.0%}, on {worst}"
    measured += f", which takes {1e3 * rows[worst][0]:.0f} ms"
    report("Share of each warm solve in Python", measured, "10%", shares.max() <= MOST_SHARE)
    whole = command("solve", examples.path_of(worst)).seconds
    share = rows[worst][1] / whole
    report("Share of that whole command", f"{share:.1%}", "10%", share <= MOST_SHARE)
    for where, seen in ("a solve", quick), ("verify", thorough):
        measured = f"{np.median(seen):g} of the scale in the median, {seen.max():g} at worst"
        report(f"Least error in a payoff that is seen in {where}", measured)
