"""Blotto with costs, floors, effectiveness, signals, budgets or three players."""

import json
import os
import tempfile
from itertools import product
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks.blotto import FIRST_SEED, misses
from benchmarks.measure import attempt, report, run, solve


def plain(rng, players=2):
    values = rng.integers(1, 11, int(rng.integers(3, 11)))
    budgets = [100, *(5 * rng.integers(10, 21, players - 1)).tolist()]
    return {"game": "blotto", "budgets": budgets, "values": (values / values.sum()).tolist()}


def with_rules(seed):
    """One or two of the rules. Ties go to the weaker side, which keeps a value in existence."""
    game, rng = plain(rng := np.random.default_rng([1, seed])), np.random.default_rng([2, seed])
    fields = len(game["values"])
    floors = rng.integers(0, 25 // fields + 1, (2, fields)).tolist()
    rules = {
        "costs": (rng.integers(2, 16, 2) / 1000).tolist(),
        "floors": floors if rng.random() < 0.5 else floors[0],
        "effectiveness": rng.choice([0.5, 0.8, 1, 1.2, 1.5, 2], fields).tolist(),
        "budget_holds": "on average",
    }
    return game | {key: rules[key] for key in rng.choice(list(rules), rng.integers(1, 3), False)}


def with_signals(seed):
    """Each side has two or three signals, which tell of the values, the budget, or both."""
    game = plain(rng := np.random.default_rng([3, seed]))
    counts, kind, values = rng.integers(2, 4, 2), seed % 3, np.array(game["values"])
    purses = [
        x + 10 * rng.permutation(5)[:k] * (kind > 0)
        for x, k in zip(game["budgets"], counts, strict=True)
    ]
    chances = rng.integers(1, 5, counts.prod())
    game["outcomes"] = [
        {
            "probability": f"{chance}/{chances.sum()}",
            "signals": [f"s{first}", f"t{second}"],
            "budgets": [int(purses[0][first]), int(purses[1][second])],
            "values": (values if kind == 1 else rng.permutation(values)).tolist(),
        }
        for chance, (first, second) in zip(chances, product(*map(range, counts)), strict=True)
    ]
    return game


def three_players(seed):
    """One game in three has equal budgets."""
    game = plain(np.random.default_rng([4, seed]), 3)
    return game | {"budgets": [100] * 3} if seed % 3 == 0 else game


def sample(what, draw, count, enough, seconds):
    members = [draw(FIRST_SEED + seed) for seed in range(count)]
    tries = [attempt(game, 1e-3, seconds, "--time-limit", seconds + 2) for game in members]
    passed, times = sum(met for *_, met in tries), [timed.seconds for timed, *_ in tries]
    largest = max(timed.megabytes for timed, *_ in tries)
    measured = f"{passed} met; median {median(times):.1f} s, at most {largest:.0f} MB"
    report(f"{what} ({count} games)", measured, f"{enough} 0.001 in {seconds} s", passed >= enough)
    misses(members, tries, f"0.001 in {seconds} s")


def first_run():
    """The README's game, with no compiled code at hand."""
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"NUMBA_CACHE_DIR": folder}
        path = Path(folder, "market.json")
        path.write_text(
            json.dumps({"game": "blotto", "budgets": [100, 80], "values": [40, 35, 25]})
        )
        timed = run(["solve", path], environment=environment)
    report("The first run after installing", f"{timed.seconds:.1f} s", "7 s", timed.seconds <= 7)


def main():
    for game in with_rules(0), with_signals(0), three_players(0):
        solve(game, "--epsilon", 2e-2, "--time-limit", 30)
    first_run()
    sample("One or two of the rules", with_rules, 40, 38, 10)
    sample("Signals or budgets on both sides", with_signals, 12, 12, 20)
    sample("Three players", three_players, 12, 12, 20)
