"""Every kind of game at the corners of its limits, under a cap on memory; and growth with size."""

import json
import math
import os
import signal
import subprocess
import tempfile
import time
from itertools import groupby
from pathlib import Path

import numpy as np

from benchmarks import games
from benchmarks.measure import MIXNASH, command, report, solve

SECONDS, OVERRUN = 5, 2
CAP_MEGABYTES = 4000
"""Of address space, which libraries reserve far beyond what they use."""


def blotto(fields, outcomes=0, players=2, own=False, **keys):
    rng = np.random.default_rng([fields, outcomes, players])
    values = rng.integers(1, 50, (players, fields)).tolist()
    game = {"game": "blotto", "budgets": [100 - 2 * i for i in range(players)]}
    game |= {"player_values": values} if own else {"values": values[0]}
    return game | ({"outcomes": games.shuffles(rng, fields, outcomes)} if outcomes else {}) | keys


def ruled(fields, outcomes):
    starts = np.round(np.sin(np.arange(fields)) * 30 / fields, 5).tolist()
    return blotto(fields, outcomes, caps=[250 / fields] * fields, head_starts=starts)


def blotto_corners():
    troops = {"integer": True, "budgets": [10**9, 8 * 10**8]}
    for fields, outcomes in ((200, 1000), (10_000, 20), (10_000, 0), (3, 1000)):
        size = f"{fields:,} battlefields, {outcomes or 1:,} outcomes"
        yield "duels", size, blotto(fields, outcomes)
        yield "duels", f"{size}, whole numbers", blotto(fields, outcomes, integer=True)
        yield "duels", f"{size}, 1e9 troops", blotto(fields, outcomes, **troops)
        yield "duels", f"{size}, caps and head starts", ruled(fields, outcomes)
        yield "own values", size, blotto(fields, outcomes, own=True)
        for players in (2, 20):
            game = blotto(fields, outcomes, players, contest="lottery")
            yield "lotteries", f"{size}, {players} players", game
            yield "lotteries", f"{size}, {players} players, whole", game | {"integer": True}
    for players, fields, outcomes in ((20, 500, 0), (3, 3333, 0), (3, 3, 1000), (20, 5, 100)):
        size = f"{players} players, {fields:,} battlefields, {outcomes or 1:,} outcomes"
        yield "crowds", size, blotto(fields, outcomes, players)
        yield "crowds", f"{size}, whole", blotto(fields, outcomes, players, integer=True)
    for fields, outcomes in ((5000, 0), (5, 1000), (24, 200)):
        size = f"{fields:,} battlefields, {outcomes or 1:,} outcomes"
        for width in (1e-4, 10):
            game = blotto(fields, outcomes, contest="linear", width=width)
            yield "linear contests", f"{size}, width {width}", game
        war = blotto(fields, outcomes, objective="majority")
        yield "the majority", size, war
        yield "the majority", f"{size}, whole", war | {"integer": True}
    lottery = {"contest": "lottery", "objective": "majority"}
    yield "the majority", "a lottery of 600", blotto(600, **lottery, values=[1] * 600)
    yield "the majority", "a lottery, 1,000 outcomes", blotto(5, 1000, **lottery)


def formula(players, **keys):
    return {"game": "formula", "players": players, **keys}


def contest(players, actions, jumps):
    """Each player divides a budget, and meets the next on every item."""
    term = "({0} > {1})" if jumps else "sqrt({0} + 0.1)*(1 - {1}/2)"
    tables = []
    for i in range(players):
        names = [[f"x{j % players}_{k}" for k in range(actions)] for j in (i, i + 1)]
        pairs = enumerate(zip(*names, strict=True))
        payoff = " + ".join(f"{k % 7 + 1}*{term.format(*pair)}" for k, pair in pairs)
        tables.append({"actions": {x: [0, 1] for x in names[0]}, "budget": 1, "payoff": payoff})
    return formula(tables)


def auction(players, types, count=1):
    """A first-price auction. Each bidder's value is the sum of the ``types``."""
    tables = []
    for i in range(players):
        rivals = [f"b{j}" for j in range(players) if j != i] + [f"others.b{i}"] * (count > 1)
        own = {f"v{i}_{k}": prior for k, prior in enumerate(types)}
        payoff = f"({' + '.join(own) or 1 + i / 10} - b{i})*highest(b{i}, {', '.join(rivals)})"
        table = {"actions": {f"b{i}": [0, 1 + i / 50]}, "types": own, "payoff": payoff}
        tables.append(table | ({"count": count} if count > 1 else {}))
    return formula(tables)


def formula_corners():
    def values(count):
        return {"values": np.linspace(0, 1, count).round(6).tolist()}

    for players in (2, 20):
        for jumps in (False, True):
            size = f"{players} players of 50 actions, {'jumps' if jumps else 'smooth'}"
            yield "formulas", size, contest(players, 50, jumps)
    waves = " + ".join(f"sin({k}*x + y)*cos(x - {k}*y)/{k}" for k in range(1, 280))
    steps = " + ".join(f"(x > {k % 9 + 1}*y - {k}/400)/{k}" for k in range(1, 370))
    chain = {f"d{k}": f"sin(d{k - 1}) + x*y/{k}" if k else "x - y" for k in range(1000)}
    second = {"actions": {"y": [0, 1]}}
    for size, payoff, more in (
        ("10,000 characters, smooth", waves, {}),
        ("10,000 characters, jumps", steps, {}),
        ("1,000 definitions", "d999 - x**2", {"define": chain}),
    ):
        first = {"actions": {"x": [0, 1]}, "payoff": payoff}
        yield "formulas", size, formula([first, second], zero_sum=True, **more)
    whole = [
        {"actions": {a: [0, 1e12]}, "integer": True, "payoff": f"1e12*({a} > {b}) - {a}"}
        for a, b in ("xy", "yx")
    ]
    yield "formulas", "whole numbers to 1e12", formula(whole)
    yield "formulas", "20 bidders", auction(20, [])
    yield "groups", "20 groups of 1,000 bidders", auction(20, [], 1000)
    for count, payoff in (
        (1000, "(x > mean(others.x)) - x"),
        (1000, "sin(9*x*max(others.x)) - (x - min(others.x))**2*sum(others.x > x)/999"),
        (20, "(sum(others.x > x) < 3)*exp(-sum(others.x**2)) - x/9"),
    ):
        table = {"count": count, "actions": {"x": [0, 1]}, "payoff": payoff}
        yield "groups", f"{count:,} with {payoff:.30}", formula([table])
    uniform = {"uniform": [0, 1]}
    yield "types", "2 bidders of 200 values", auction(2, [values(200)])
    yield "types", "5 bidders of 10 values", auction(5, [values(10)])
    yield "types", "16 bidders of 2 values", auction(16, [values(2)])
    yield "types", "a group of 1,000 with 200 values", auction(1, [values(200)], 1000)
    yield "types", "20 bidders of continuous values", auction(20, [uniform])
    yield "types", "20 groups of 1,000 such bidders", auction(20, [uniform], 1000)
    yield "types", "2 bidders, continuous plus 200 values", auction(2, [uniform, values(200)])
    for stack in (1e4, 1e100):
        yield "poker", f"a stack of {stack:g}", {"game": "clairvoyance-poker", "stack": stack}


def other_methods():
    """The general methods, by name, on the largest game of each kind."""
    largest = {
        "a duel": blotto(200, 1000),
        "a wide duel": blotto(10_000, 20),
        "a crowd": blotto(500, 0, 20),
        "a lottery": blotto(200, 1000, 20, contest="lottery"),
        "20 players of 50 actions": contest(20, 50, True),
        "5 bidders of 10 values": auction(5, [{"values": list(range(10))}]),
    }
    for method in ("fictitious-play", "double-oracle"):
        for size, game in largest.items():
            yield "methods by name", f"{method}, {size}", game, "--method", method
    yield "methods by name", "the MILP, a duel", largest["a duel"], "--oracle", "milp"


def corners():
    return [*blotto_corners(), *formula_corners(), *other_methods()]


def walk(game, *flags):
    """Solve under the cap. Returns the timing, and whether the written result is certified."""
    with tempfile.TemporaryDirectory() as folder:
        path, written = Path(folder, "game.json"), Path(folder, "solution.json")
        path.write_text(json.dumps(game))
        flags = "--time-limit", SECONDS, "-o", written, *flags
        timed = command("solve", path, *flags, cap=CAP_MEGABYTES)
        with written.open() as lines:
            return timed, '  "certified": true,\n' in lines


def interrupted():
    """Ctrl-C at several moments of a first run, which compiles."""
    waits = []
    for after in (1, 3, 6, 10):
        with tempfile.TemporaryDirectory() as cache:
            arguments = *MIXNASH, "solve", games.PAPER, "--epsilon", "1e-9"
            environment = os.environ | {"NUMBA_CACHE_DIR": cache}
            quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            process = subprocess.Popen(arguments, env=environment, **quiet)
            time.sleep(after)
            began = time.perf_counter()
            process.send_signal(signal.SIGINT)
            code = process.wait()
            waits.append(time.perf_counter() - began if code == 130 else math.inf)
    report("Ctrl-C while compiling", f"at worst {max(waits):.1f} s", "about 1 s", max(waits) < 1.5)


def growth():
    """The time to a thousandth of the scale, at an ordinary size and at ten times that."""
    for what, make, size in (
        ("Battlefields", games.many, 50),
        ("Outcomes of 20 battlefields", lambda count: games.many(20, count), 5),
        ("Bidders' values", lambda n: auction(2, [{"values": np.linspace(0, 1, n).tolist()}]), 20),
        ("Members of a group", lambda count: auction(1, [{"uniform": [0, 1]}], count), 5),
    ):
        runs = [solve(make(count), "--epsilon", 1e-3)[0] for count in (size, 10 * size)]
        measured = " and ".join(f"{run.seconds:.1f} s, {run.megabytes:.0f} MB" for run in runs)
        report(f"{what}: {size} and {10 * size}", measured)


def main():
    growth()
    target = f"{SECONDS + OVERRUN} s, 2 GB"
    for kind, members in groupby(sorted(corners(), key=lambda c: c[0]), lambda c: c[0]):
        walks = {size: walk(*rest) for _, size, *rest in members}
        missed = {
            size: timed
            for size, (timed, _) in walks.items()
            if timed.seconds > SECONDS + OVERRUN or timed.megabytes > 2000
        }
        slowest, largest = np.max([timed[:2] for timed, _ in walks.values()], axis=0)
        proven = sum(certified for _, certified in walks.values())
        measured = f"at worst {slowest:.1f} s, {largest:.0f} MB; {proven} certified"
        report(f"{kind} ({len(walks)} games)", measured, target, not missed)
        for size, timed in missed.items():
            report(f"- {size}", f"{timed.seconds:.1f} s, {timed.megabytes:.0f} MB", target, False)
    interrupted()
