"""Fictitious play on the paper's game, and its two oracles."""

import statistics
import time
import timeit

import numpy as np

import mixnash
from benchmarks.games import PAPER, many
from benchmarks.measure import report, solve
from mixnash.blotto.methods.milp import milp_responder

STORED = 100
MILP_SECONDS = 20
"""Where one MILP response is cut off. Its ratio is then a lower bound."""


def play(game, iterations, *flags):
    return solve(game, "--method", "fictitious-play", "--iterations", iterations, *flags)


def cost(timed):
    return f"{timed.seconds:.1f} s, {timed.megabytes:.0f} MB"


def five_seeds(iterations):
    """Return the seconds of the slowest."""
    runs = [play(PAPER, iterations, "--seed", seed) for seed in range(5)]
    seconds = max(timed.seconds for timed, _ in runs)
    megabytes = max(timed.megabytes for timed, _ in runs)
    report(
        f"{iterations:,} iterations, worst of five seeds",
        f"{seconds:.1f} s, {megabytes:.0f} MB",
        "20 s, 400 MB",
        seconds <= 20 and megabytes <= 400,
    )
    epsilons = [found["epsilon"] for _, found in runs]
    median = statistics.median(epsilons)
    met = median <= 0.035 and all(found["certified"] for _, found in runs)
    spread = f"{min(epsilons):.4f} to {max(epsilons):.4f}"
    report("Their best epsilon, median", f"{median:.4f} ({spread})", "0.035", met)
    return seconds


def with_milp(iterations, rival_seconds):
    timed, found = play(PAPER, iterations, "--oracle", "milp", "--time-limit", 40)
    cut = f", cut off after {found['iterations']}" if found["iterations"] < iterations else ""
    what = f"{iterations} iterations with `--oracle milp`"
    report(what, cost(timed) + cut, "slower than those", timed.seconds > rival_seconds)


def played(game, count):
    """The first ``count`` plans that fictitious play stores, (count, states, battlefields) each."""
    memory = mixnash.solve(game, method="fictitious-play", iterations=count).memory
    return [np.array(plays) for plays in memory["plays"]]


def drawn(game, count):
    rng = np.random.default_rng(0)
    return [
        np.array([[space.random(rng) for _ in states] for _ in range(count)])
        for space, states in zip(game.spaces, game.states, strict=True)
    ]


def one_response(what, game, stored):
    """Player 1's response from each oracle, given marginals as fictitious play keeps them."""
    profile = tuple(
        tuple(mixnash.Mixture(np.full(len(x), 1 / len(x)), x) for x in plans.swapaxes(0, 1))
        for plans in stored
    )
    ledger, effort = game.ledger(profile), mixnash.Effort()
    exact = ledger.best_response(0, 0, effort)
    batches = timeit.repeat(lambda: ledger.best_response(0, 0, effort), number=100, repeat=9)
    quick = statistics.median(batches) / 100

    respond, began = milp_responder(game, profile), time.perf_counter()
    found = respond(0, 0, mixnash.Effort(stop=lambda: time.perf_counter() > began + MILP_SECONDS))
    slow = time.perf_counter() - began
    assert found.payoff <= exact.bound + 1e-9
    over = "over " if slow > MILP_SECONDS else ""
    measured = f"{1e3 * quick:.3f} ms and {over}{slow:.2f} s: {over}{slow / quick:,.0f} times"
    report(f"One response to {what}, knapsack and MILP", measured, "10,000", slow >= 1e4 * quick)


def at_length(what, game, iterations, most_seconds):
    timed, found = play(game, iterations, "--time-limit", most_seconds)
    measured = f"{cost(timed)}, epsilon {found['epsilon']:.4f}"
    report(f"{found['iterations']:,} iterations, {what}", measured)


def main():
    # The first runs compile the kernels.
    play(PAPER, 10)
    play(many(10), 10)

    with_milp(50, five_seeds(5_000))
    for fields in (10, 50):
        larger = many(fields, outcomes=3) | {"delta": 1e-3}
        at_length(f"{fields} battlefields, 3 outcomes", larger, 5_000, 25)
    at_length("the paper's game", PAPER, 50_000, 600)

    # These come last because a command's peak memory reads no lower than this process's.
    game = mixnash.example("paper")
    one_response(f"{STORED} strategies of fictitious play", game, played(game, STORED))
    one_response(f"{STORED} random strategies", game, drawn(game, STORED))
