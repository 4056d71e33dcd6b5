"""``python -m audit``: exit 1 if a certificate is false, or if a planted fault goes unseen."""

import argparse
import math
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import count, repeat

from audit import FAULTS, GAME_CHECKS, INTERVAL_CHECKS, SHARES, first_catch, run


def search(check, quota, seed):
    """Run a check until it has tried its quota. Returns that count, the failures and the time."""
    began, tried, failures, cases = time.monotonic(), 0, [], count()
    while tried < quota:
        try:
            tried += run(check, case := next(cases), seed)
        except Exception as error:
            tried += 1
            failures.append(f"audit.run({check!r}, {case}, seed={seed}): {error!r}")
    return tried, failures, time.monotonic() - began


def main():
    parser = argparse.ArgumentParser(prog="python -m audit")
    parser.add_argument("--games", type=int, default=20_000)
    parser.add_argument("--operations", type=int, default=1_000_000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int)
    asked, sound = parser.parse_args(), True
    kinds = ("games", GAME_CHECKS, asked.games), ("operations", INTERVAL_CHECKS, asked.operations)
    with ProcessPoolExecutor(asked.jobs) as pool:
        for unit, checks, wanted in kinds:
            quota, total, false = math.ceil(wanted / max(len(checks), 1)), 0, 0
            quotas = [math.ceil(quota * SHARES.get(check, 1)) for check in checks]
            results = pool.map(search, checks, quotas, repeat(asked.seed))
            for check, (tried, failures, seconds) in zip(checks, results, strict=True):
                line = f"{check}: {tried:,} {unit}, {len(failures)} false, {seconds:.0f} s"
                print(line, *failures[:5], sep="\n  ", flush=True)
                total, false = total + tried, false + len(failures)
            print(f"In all: {total:,} {unit}, {false} false\n", flush=True)
            sound = sound and not false
        for fault, case in zip(FAULTS, pool.map(first_catch, FAULTS), strict=True):
            print(f"{fault}: {'NOT CAUGHT' if case is None else f'caught in case {case}'}")
            sound = sound and case is not None
    return 0 if sound else 1


if __name__ == "__main__":
    sys.exit(main())
