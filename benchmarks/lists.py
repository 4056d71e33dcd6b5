"""Formula games with lists, and players by ``each``. Epsilon is a share of the scale."""

import numpy as np

import mixnash
from benchmarks.blotto import FIRST_SEED
from benchmarks.measure import report, solve

POLLS = "normal_cdf((lean + k*(log(1 + 2*x/v) - log(1 + 2*y/v)))/3)"
CONTESTS = {
    "lotteries with head starts": "(x + a)/(x + y + a + b)",
    "lotteries with an exponent": "x^r/(x^r + y^r) if x + y > 0 else 1/2",
    "polls": POLLS,
}
MARKETS = {
    "Cournot": ("q", 100, "q*(100 - q - sum(others.q) - 3*c)"),
    "Logit prices": (
        "p",
        20,
        "(p - c)*exp(a - p)/(1 + exp(a - p) + sum(exp(others.a - others.p)))",
    ),
}


def campaign(size, chance, payoff, seed):
    rng = np.random.default_rng([size, FIRST_SEED + seed])
    lists = {"v": rng.integers(3, 40, size), "lean": rng.normal(0, 2, size).round(1)}
    lists |= {name: rng.uniform(0.1, 3, size).round(2) for name in "ab"}
    numbers = {"r": rng.integers(5, 11) / 10, "k": rng.integers(8, 16) / 10}
    first, second = (
        {"actions": {name: {"range": [0, budget], "like": "v"}}, "budget": budget}
        for name, budget in (("x", 100), ("y", int(rng.integers(60, 101))))
    )
    return {
        "game": "formula",
        "zero_sum": True,
        "parameters": {name: x.tolist() for name, x in (lists | numbers).items()},
        "define": {"p": chance},
        "players": [first | {"payoff": payoff}, second],
    }


def market(action, top, payoff, seed):
    rng = np.random.default_rng([200, FIRST_SEED + seed])
    each = {name: rng.uniform(1, 5, 200).round(2).tolist() for name in "ac"}
    firms = {"each": each, "actions": {action: [0, top]}, "payoff": payoff}
    return {"game": "formula", "players": [firms]}


def row(what, games, share, seconds, certified=True):
    shares, runs, met = [], [], True
    for game in games:
        scale = mixnash.FormulaGame.from_dict(game).scale
        timed, found = solve(game, "--epsilon", share * scale, "--time-limit", 2 * seconds)
        met &= found["status"] == "converged" and found["certified"] >= certified
        met &= timed.seconds <= seconds and timed.megabytes < 1000
        shares.append(found["epsilon"] / scale)
        runs.append(timed)
    times = ", ".join(f"{timed.seconds:.1f}" for timed in runs)
    measured = f"{max(shares):.0e} in {times} s, {max(x.megabytes for x in runs):.0f} MB"
    report(what, measured, f"{share:g}{', estimated,' * (not certified)} in {seconds} s", met)


def main():
    for size, seconds in (10, 2), (51, 2), (500, 10):
        games = [campaign(size, p, "sum(v*p)", k) for k, p in enumerate(CONTESTS.values())]
        row(f"Sums over {size} entries: {', '.join(CONTESTS)}", games, 1e-6, seconds)
    for size, share, seconds in (7, 1e-3, 30), (51, 1e-6, 10):
        games = [campaign(size, POLLS, "at_least(sum(v)/2 + 1/4, v, p)", k) for k in range(3)]
        row(f"at_least over {size} entries", games, share, seconds, certified=size == 7)
    for name, keys in MARKETS.items():
        row(f"{name}, 200 firms", [market(*keys, seed) for seed in range(2)], 1e-6, 10)
