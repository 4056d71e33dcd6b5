"""Why 5,000 iterations of fictitious play end above the paper's 0.031: each open choice in turn.

This is a plain copy of the algorithm on the paper's game, in which those choices can be changed.
Bids are whole billionths, and the figure is the larger regret after the last iteration.
"""

from concurrent.futures import ProcessPoolExecutor
from statistics import median
from typing import NamedTuple

import numpy as np

import mixnash
from benchmarks.games import PAPER
from benchmarks.measure import report
from mixnash.blotto.proof.pareto import best_pair

UNIT = 10**9
BUDGETS, DELTA = (10 * UNIT, 7 * UNIT), UNIT // 10**4
VALUES = np.array([[0.7, 0.2, 0.1], [0.1, 0.7, 0.2], [0.2, 0.1, 0.7]])
ITERATIONS, SEEDS = 5000, 4


class Habit(NamedTuple):
    start: str = "even"
    leftover: str = "random"
    draws: bool = False
    """Whether a response counts the leads that are below the margin, as the true payoff does."""
    noise: float = 0.0
    """Each step of a gain is changed at random by this share, which decides among near equals."""


def reply(needs, weights, budget, noise, rng):
    """The best plan, and its gain, if each need on a battlefield wins its weight."""
    parts = []
    for own, weight in zip(needs, weights, strict=True):
        costs, places = np.unique(np.append(0, own), return_inverse=True)
        steps = np.bincount(places, np.append(0, weight))
        gains = steps.cumsum() + noise * rng.random(len(steps))
        parts.append((costs, np.maximum.accumulate(gains), steps.cumsum()))
    (a, first, _), (b, second, _), (c, third, _) = parts
    _, i, j, _ = best_pair(a, first, b, second, c, third, 0 * third, budget, -1.0, 2**60)
    picks = i, j, np.searchsorted(c, budget - a[i] - b[j], "right") - 1
    picks = [np.searchsorted(part[1], part[1][k]) for part, k in zip(parts, picks, strict=True)]
    plan = np.array([part[0][k] for part, k in zip(parts, picks, strict=True)])
    return plan, sum(part[2][k] for part, k in zip(parts, picks, strict=True))


def spent(plan, budget, rule, slot, rng):
    left = budget - plan.sum()
    if rule == "spread":
        plan = plan + (left * rng.dirichlet(np.ones(3))).astype(np.int64)
    plan[0 if rule == "first" else slot] += budget - plan.sum()
    return plan


def play(habit, seed):
    rng = np.random.default_rng(seed)
    x, y = np.zeros((ITERATIONS + 1, 3), np.int64), np.zeros((3, ITERATIONS + 1, 3), np.int64)
    for plan, budget in (x[0], BUDGETS[0]), *((own[0], BUDGETS[1]) for own in y):
        shares = {
            "even": np.ones(3) / 3,
            "random": rng.dirichlet(np.ones(3)),
            "corner": np.eye(3)[0],
        }
        plan[:] = budget * shares[habit.start]
    for t in range(1, ITERATIONS + 1):
        slots = rng.integers(3, size=2)
        plans = replies(x[:t], y[:, :t], habit, rng)[0]
        x[t] = spent(plans[0], BUDGETS[0], habit.leftover, slots[0], rng)
        y[:, t] = [spent(plan, BUDGETS[1], habit.leftover, slots[1], rng) for plan in plans[1:]]
    return measured(x, y)


def by_mixnash(seed):
    keys = {"method": "fictitious-play", "iterations": ITERATIONS, "seed": seed, "jobs": 1}
    x, y = (
        np.rint(UNIT * np.array(own)).astype(np.int64)
        for own in mixnash.solve(PAPER, **keys).memory["plays"]
    )
    return measured(x[:, 0], y.swapaxes(0, 1))


def replies(x, y, habit, rng):
    """Player 1's response and then player 2's three, and the chances of winning that they give."""
    each = np.ones(len(x)) / len(x)
    tasks = [(y.reshape(-1, 3).T + DELTA, np.kron(VALUES.T, each) / 3, BUDGETS[0])]
    tasks += [(x.T, np.outer(values, each), BUDGETS[1]) for values in VALUES]
    if habit.draws:  # A bid within the margin avoids the loss, which is half of the difference.
        tasks = [
            (np.hstack([n, (n - DELTA + 1).clip(0)]), np.tile(w, 2) / 2, b) for n, w, b in tasks
        ]
    return tuple(zip(*(reply(*task, habit.noise, rng) for task in tasks), strict=True))


def measured(x, y):
    """Epsilon as the paper measures it, the true epsilon, and the count of distinct bids."""
    weights = np.full(len(x), 1 / len(x))
    mixes = [[mixnash.Mixture(weights, plans / UNIT) for plans in own] for own in ([x], y)]
    game = mixnash.load(PAPER)
    profile = game.tidy(tuple(map(tuple, mixes)))
    true = mixnash.solve(game, initial=profile, iterations=0)
    (won, *held), value = replies(x, y, Habit(), np.random.default_rng(0))[1], true.payoffs[0]
    papers = max(2 * won - 1 - value, 2 * np.mean(held) - 1 + value)
    return papers, true.epsilon, len(np.unique(x[:, 0] // (10 * DELTA)))


HABITS = {
    "The paper's responses, from even splits": Habit(),
    "Responses that count draws": Habit(draws=True),
    "A random start": Habit(start="random"),
    "A start with all on one battlefield": Habit(start="corner"),
    "A random one of the best responses": Habit(noise=1e-12),
    "Any response within 1e-4 of the best": Habit(noise=3e-5),
    "Any response within 3e-3 of the best": Habit(noise=1e-3),
    "Leftover on the first battlefield": Habit(leftover="first"),
    "Leftover spread at random": Habit(leftover="spread"),
}


def row(what, results):
    *figures, counts = zip(*results, strict=True)
    papers, true = (f"{median(x):.3f} ({min(x):.3f} to {max(x):.3f})" for x in figures)
    report(
        what, f"{papers} as the paper measures, {true} truly; {median(counts):.0f} distinct bids"
    )


def main():
    with ProcessPoolExecutor() as pool:
        row("mixnash", pool.map(by_mixnash, range(SEEDS)))
        for what, habit in HABITS.items():
            row(what, pool.map(play, [habit] * SEEDS, range(SEEDS)))
