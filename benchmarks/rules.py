"""Blotto with caps, head starts, values of one's own, and for the majority.

RIDDLER_CSV names the entries of the fourth Riddler contest, which are no part of this project:
riddler-castles/castle-solutions-4.csv in FiveThirtyEight's ``data`` repository.
"""

import json
import os
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.games import RIVAL_BUDGETS, ROUND_VALUES, electoral
from benchmarks.measure import attempt, command, reach, report, solve

FIRST_SEED = 1000
"""The methods were tuned on other seeds than those that are run here."""


def blotto(budgets, **keys):
    return {"game": "blotto", "budgets": budgets, **keys}


def own_values(seed, fields):
    rng = np.random.default_rng(FIRST_SEED + seed)
    budgets = [100, int(rng.choice(RIVAL_BUDGETS))]
    return blotto(budgets, player_values=rng.choice(ROUND_VALUES, (2, fields)).tolist())


def majority(budgets, values, **keys):
    return blotto(budgets, values=values, objective="majority", **keys)


def group(what, games, share, seconds):
    """One line for several games, and one for each miss. Epsilons are shares of the scale."""
    tries = []
    for game in games:
        scale = max(map(sum, game.get("player_values") or [game["values"]]))
        timed, found, met = attempt(game, share * scale, seconds, "--time-limit", seconds)
        tries.append((found["epsilon"] / scale, timed.seconds, timed.megabytes, met))
    worst, slowest, largest, _ = np.max(tries, axis=0)
    passed, target = sum(met for *_, met in tries), f"{share:g} in {seconds} s"
    measured = f"{passed} met; at worst {worst:.1e}, {slowest:.1f} s, {largest:.0f} MB"
    report(f"{what} ({len(games)} games)", measured, target, passed == len(games))
    for game, (epsilon, spent, _, met) in zip(games, tries, strict=True):
        if not met:
            values = game.get("player_values") or game["values"]
            which = f"- budgets {game['budgets']}, values {values!s:.80}"
            report(which, f"{epsilon:.1e} in {spent:.1f} s", target, False)


def war(what, game, epsilon, seconds):
    timed, found, met = attempt(game, epsilon, seconds, "--time-limit", seconds - 1)
    trust = "certified" if found["certified"] else "estimated"
    measured = (
        f"{found['epsilon']:.1e}, {trust}, in {timed.seconds:.1f} s, {timed.megabytes:.0f} MB"
    )
    report(what, measured, f"{epsilon:g} in {seconds} s", met)


def riddler():
    what, target = "Majority `respond` to the Riddler entries", "707/963 in 5 s"
    if not (entries := os.environ.get("RIDDLER_CSV")):
        report(what, "skipped: set RIDDLER_CSV", target)
        return
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "game.json")
        path.write_text(json.dumps(majority([100, 100], list(range(1, 11)), integer=True)))
        flags = "--player", 1, "--against", entries, "--skip-invalid", "--json"
        command("respond", path, *flags)  # to compile its kernels
        timed = command("respond", path, *flags)
    reply = json.loads(timed.output)
    wars = round(reply["payoff"] * reply["plays"])
    trust = "certified" if reply["certified"] else "estimated"
    measured = f"{wars}/{reply['plays']}, {trust}, in {timed.seconds:.1f} s"
    report(what, measured, target, wars >= 707 and timed.seconds <= 5)


def main():
    # The first run of each family compiles its kernels.
    small = majority([5, 4], [1, 1, 1], integer=True), majority([5, 4], [1, 1, 1])
    lottery = majority([2, 1], [1, 1, 1], contest="lottery")
    for game in (*small, lottery, own_values(-1, 3)):
        solve(game, "--epsilon", 1e-3, "--iterations", 4)

    votes = electoral()
    starts = np.round(np.sin(np.arange(51)) * 30 * np.array(votes["values"]), 2).tolist()
    reach("Caps, 51 electoral battlefields", votes | {"caps": [12] * 51}, 1e-3, 20)
    reach("Head starts, 51 electoral battlefields", votes | {"head_starts": starts}, 1e-3, 20)
    few, many = [3, 3, 4, 4, 5, 6, 7, 8] * 3, [10, 10, 20, 20, 51, 51]
    group("Own values, 3 to 8 battlefields", [*map(own_values, range(60, 84), few)], 1e-3, 30)
    group("Own values, 10 to 51 battlefields", [*map(own_values, range(50, 56), many)], 1e-3, 30)

    war("Majority of three, equal budgets", majority([10, 10], [3, 4, 5]), 3e-3, 60)
    for rival in (70, 75, 83, 90, 95, 120):
        war(
            f"Majority of three, budgets 100 and {rival}",
            majority([100, rival], [3, 4, 5]),
            3e-3,
            60,
        )
    for rival in (100, 75):
        what = f"Majority of three, one worth half, budgets 100 and {rival}"
        war(what, majority([100, rival], [2, 3, 5]), 3e-3, 60)
    war("Majority of five, equal budgets and values", majority([10, 10], [1] * 5), 5e-2, 60)
    war("Majority of five, budgets 10 and 7", majority([10, 7], [2, 3, 5, 6, 7]), 5e-2, 60)
    war("Majority of five, budgets 10 and 9", majority([10, 9], [1, 2, 2, 3, 5]), 5e-2, 60)
    for budgets, values in (([20, 20], [1] * 5), ([20, 18], [2, 3, 5, 6, 7])):
        what = f"Majority in whole numbers, budgets {budgets}, values {values}"
        war(what, majority(budgets, values, integer=True), 1e-6, 30)
    reach("Majority of a lottery of five", lottery | {"values": [2, 3, 5, 6, 7]}, 1e-4, 30)
    riddler()
