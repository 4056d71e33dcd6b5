"""``check``, closed forms, bids for every type, and short lists of plans.

The formulas and the true bids are those of the tests.
"""

import json
import sys
import tempfile
from pathlib import Path
from statistics import median

import numpy as np

sys.path.append(str(Path(__file__).parent.parent / "tests"))

from methods.auctions import FIRST_PRICE, VALUES, first_price_bids, group
from stated.known import FORMULAS, WRONG, stated

import mixnash
from benchmarks.measure import command, report, solve

EXAMPLES = Path(mixnash.__file__).parent / "examples"
BIDDERS = 2, 3, 7, 30, 200, 1000
RANKS = np.r_[
    np.geomspace(1e-3, 0.1, 12), np.linspace(0.15, 0.85, 15), 1 - np.geomspace(0.1, 1e-3, 12)
]


def checked(name, formulas, *flags):
    given = (x for pair in formulas.items() for x in ("--strategy", " = ".join(pair)))
    timed = command("check", EXAMPLES / f"{name}.toml", *given, "--json", *flags)
    return timed.seconds, json.loads(timed.output)


def known():
    times, missed = [], {}
    for name, formulas in FORMULAS.items():
        seconds, found = checked(name, formulas)
        share = max(found["epsilon"], found.get("subgame_epsilon", 0)) / mixnash.example(name).scale
        certified = found["certified"] and found.get("subgame_certified", True)
        times.append(seconds)
        if not (certified and share < 1e-6 and seconds <= 3):
            missed[name] = f"{share:.1e}{', estimated,' * (not certified)} in {seconds:.1f} s"
    measured = f"{len(times) - len(missed)} meet it; median {median(times):.1f} s"
    report(f"check on {len(times)} known formulas", measured, "1e-6 in 3 s each", not missed)
    for name, told in missed.items():
        report(f"- {name}", told)


def wrong():
    ratios = [checked(name, stated(line))[1]["epsilon"] / regret for name, line, regret in WRONG]
    met = min(ratios) >= 1 - 1e-9 and max(ratios) <= 1.03
    measured = f"at most {max(ratios) - 1:.1%} above the true regret"
    report(f"check on {len(WRONG)} wrong formulas", measured, "3%", met)


def closed_forms():
    found = {name: mixnash.solve(mixnash.example(name)).formulas for name in FORMULAS}
    false = [
        n for n, x in found.items() if x and not mixnash.check(mixnash.example(n), x).meets_target
    ]
    count = sum(map(bool, found.values()))
    met = count >= 0.75 * len(found) and not false
    measured = f"{count} found, {len(false)} false"
    report(f"Closed forms of {len(found)} examples", measured, "three quarters, none false", met)
    report("- not found", ", ".join(name for name, forms in found.items() if not forms))


def bids():
    for values, (_, _, highest) in VALUES.items():
        errors, times, proven = [], [], True
        for count in BIDDERS:
            timed, found = solve(group(FIRST_PRICE, count, values))
            played = mixnash.Mixture.from_dict(found["strategies"][0][0]).at_ranks(RANKS)[1]
            errors.append(
                np.abs(played - first_price_bids(values, count, RANKS)[1]).max() / highest
            )
            times.append(timed.seconds)
            proven &= found["certified"] and found["status"] == "converged"
        measured = f"bids within {max(errors):.0e}; slowest {max(times):.1f} s"
        met = bool(proven and max(errors) <= 1e-4 and max(times) <= 3)
        report(f"First price, {values} values, 2 to 1,000 bidders", measured, "1e-4 in 3 s", met)


def plans():
    game = {"game": "blotto", "budgets": [100, 80], "values": [30, 25, 20, 15, 10]}
    with tempfile.TemporaryDirectory() as folder:
        solve(game, "-o", path := Path(folder, "solution.json"))
        for size, least in {5: 2, 10: 6, 20: None, 50: None}.items():
            timed = command("plans", path, "--player", 1, "--at-most", size, "--step", 5, "--json")
            found = json.loads(timed.output)
            measured = f"guarantee {found['guarantee']:.2f} in {timed.seconds:.1f} s"
            met = (
                least and found["certified"] and found["guarantee"] >= least and timed.seconds <= 10
            )
            report(
                f"{size} plans, where the value is 20",
                measured,
                f"{least} in 10 s" * bool(least),
                met,
            )


def main():
    for part in (known, wrong, closed_forms, bids, plans):
        part()
