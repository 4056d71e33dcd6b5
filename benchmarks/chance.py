"""Chance, correlated signals, more distributions and several bids. Epsilon is in payoff units."""

import tempfile
from pathlib import Path
from statistics import median

import numpy as np

import mixnash
from benchmarks.measure import attempt, reach, report, solve
from mixnash import examples

SEEDS, ENOUGH = range(2000, 2020), 18
"""The solver is tuned on the games of seeds below 100, and never on these."""

PRICES = {
    "game": "formula",
    "chance": {"d": {"uniform": [0.5, 1.5]}},
    "players": [
        {"actions": {"p": [0, 2]}, "payoff": "(p - 0.1)*max(d - p + r/2, 0)"},
        {"actions": {"r": [0, 2]}, "payoff": "(r - 0.2)*max(d - r + p/2, 0)"},
    ],
}
LISTING = {
    "count": 2,
    "actions": {"p": [0, 1], "ad": [0, 1]},
    "payoff": "p/10 + (p/2*lowest(p, others.p + 2*(others.ad < 0.5)) - 0.1 if ad >= 0.5 "
    "else p/4*(max(others.ad) < 0.5))",
}
TWO_COSTS = {
    "count": 2,
    "actions": {"q": [0, 2], "p": [0, 3]},
    "types": {"c": {"values": [1, 2]}},
    "payoff": "(p - c*q)*highest(2*sqrt(q) - p, 2*sqrt(others.q) - others.p)",
}


def known(name, epsilon, seconds, given, truth, within):
    """An example whose first action must be near the truth, for some values of its one type."""
    with tempfile.TemporaryDirectory() as folder:
        saved = Path(folder, "solution.json")
        timed, found, met = attempt(examples.path_of(name), epsilon, seconds, "-o", saved)
        played = mixnash.sample(saved, 0, given=given, seed=0)[:, 0]
    error = np.abs(played - truth(*given.values())).max()
    measured = f"{found['epsilon']:.1e} in {timed.seconds:.1f} s, {timed.megabytes:.0f} MB"
    target = f"{epsilon:g} in {seconds} s; play within {within:g}"
    report(name, f"{measured}; play within {error:.0e}", target, bool(met and error <= within))


def signals():
    everywhere = {"s": np.linspace(0, 2, 201)}
    known("affiliated", 1e-5, 5, everywhere, lambda s: 2 * s / 3, 1e-3)
    known("global-game", 1e-5, 5, {"s": np.array([0, 0.499, 0.501, 1])}, lambda s: s > 0.5, 0)
    known("mineral-rights", 1e-4, 20, everywhere, lambda s: 2 * s / (2 + s), 1e-2)
    reach("cournot-shock", examples.path_of("cournot-shock"), 1e-6, 2)
    reach("prices with a shock", PRICES, 1e-6, 2)


def distributions():
    rows = np.random.default_rng(1000).lognormal(0, 0.4, 1000).round(5).tolist()
    kinds = {
        "lognormal": {"lognormal": [0, 0.5]},
        "beta": {"beta": [2, 3]},
        "exponential": {"exponential": 0.5},
        "1,000 rows": {"data": rows},
        "1,000 rows, smooth": {"data": rows, "smooth": True},
        "third price": {"uniform": [0, 1]},
    }
    for name, kind in kinds.items():
        price = "kth(3, b, others.b)" if name == "third price" else "b"
        bidder = {"actions": {"b": [0, 6]}, "payoff": f"(v - {price})*highest(b, others.b)"}
        for count in 4, 20:
            players = [{**bidder, "count": count, "types": {"v": kind}}]
            reach(f"{name}, {count} bidders", {"game": "formula", "players": players}, 1e-5, 5)


def several_bids():
    for name in "costly-entry", "scoring", "two-units":
        reach(name, examples.path_of(name), 1e-4, 15)
    for name, player in ("a listing and a price", LISTING), ("scoring, two costs", TWO_COSTS):
        reach(name, {"game": "formula", "players": [player]}, 1e-4, 15)
    timed, found = solve(examples.path_of("three-units"), "--epsilon", 1e-3, "--time-limit", 60)
    measured = (
        f"{found['epsilon']:.1e}, estimated, in {timed.seconds:.1f} s, {timed.megabytes:.0f} MB"
    )
    report("three-units", measured, "0.001 in 60 s", found["status"] == "converged")


def shocked(seed):
    """First price between two bidders. A value is a common shock, plus noise of its own size."""
    rng, players = np.random.default_rng(seed), []
    size, is_normal = round(rng.uniform(0.15, 0.35), 2), rng.random() < 0.5
    sizes = size, round(size * rng.uniform(1.2, 2), 2)
    for (bid, rival), value, noise in zip(("bc", "cb"), "vw", sizes, strict=True):
        kind = {"uniform": [f"z - {noise}", f"z + {noise}"]}
        kind = {"normal": ["z", noise / 2]} if is_normal else kind
        payoff = f"({value} - {bid})*highest({bid}, {rival})"
        players.append({"actions": {bid: [0, 3]}, "types": {value: kind}, "payoff": payoff})
    shock = {"uniform": [1, round(rng.uniform(1.5, 2), 2)]}
    return {"game": "formula", "chance": {"z": shock}, "players": players}


def seeded(seeds=SEEDS):
    results = {seed: attempt(shocked(seed), 1e-4, 30, "--time-limit", 35) for seed in seeds}
    times = [timed.seconds for timed, _, _ in results.values()]
    reached = sum(met for _, _, met in results.values())
    measured = f"{reached} reach 1e-4; median {median(times):.1f} s, slowest {max(times):.1f} s"
    what = f"{len(seeds)} auctions with a common shock and unequal noise"
    report(what, measured, f"{ENOUGH} in 30 s each", reached >= ENOUGH)
    for seed, (timed, found, met) in results.items():
        if not met:
            report(f"- seed {seed}", f"{found['epsilon']:.1e} in {timed.seconds:.1f} s")


def main():
    for part in (signals, distributions, several_bids, seeded):
        part()
