"""Reports, sweeps and restarts against their targets."""

import json
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.measure import command, report


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        paper = folder / "paper.toml"
        paper.write_text(command("example", "paper").output)
        reports(folder, paper)
        workers(folder, paper)


def reports(folder, paper):
    formula = folder / "formula.toml"
    formula.write_text(command("example", "first-price").output)
    cases = {
        "the paper's game": [paper],
        "20,000 iterations of fictitious play": [paper, "--iterations", 20_000],
        "51 battlefields": [many(folder, 51), "--epsilon", 1e-3],
        "500 battlefields": [many(folder, 500), "--epsilon", 1e-3],
        "a formula game with types": [formula, "--epsilon", 1e-2],
    }
    solution, page = folder / "solution.json", folder / "report.html"
    for number, (what, arguments) in enumerate(cases.items()):
        command("solve", *arguments, "-o", solution)
        if number == 0:
            command("report", solution, "-o", page)  # Matplotlib lists the fonts once.
        seconds = command("report", solution, "-o", page).seconds
        megabytes = page.stat().st_size / 1e6
        met = seconds <= 5 and megabytes <= 2
        report(f"Report: {what}", f"{seconds:.1f} s, {megabytes:.2f} MB", "5 s, 2 MB", met)


def many(folder, count):
    values = 3 + np.random.default_rng(count).exponential(7.5, count).round()
    game = {"game": "blotto", "budgets": [100, 80], "values": (values / values.sum()).tolist()}
    path = folder / f"{count}.json"
    path.write_text(json.dumps(game))
    return path


def workers(folder, paper):
    # A target that every setting reaches, so that both runs do the same work.
    sweep = "sweep", paper, "--vary", "budgets.2=6.1:7.66:0.04", "--epsilon", 1e-3
    one, two = (command(*sweep, "--jobs", j, "-o", folder / f"{j}.csv").seconds for j in (1, 2))
    report("A sweep of 40 settings, two workers and one", ratio(one, two), "1.7", one >= 1.7 * two)

    restarts = "solve", paper, "--sample", 100, "--iterations", 2000, "--restarts", 8
    one, two = (command(*restarts, "--jobs", jobs).seconds for jobs in (1, 2))
    report("8 restarts, two workers and one", ratio(one, two))


def ratio(one, two):
    return f"{two:.1f} s and {one:.1f} s: {one / two:.2f} times faster"
