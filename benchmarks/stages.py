"""Games in stages and games with constraints: the epsilons, the known answers, and the time.

Epsilons are shares of a game's scale. The games and their answers are those of the tests.
"""

import sys
import time
from pathlib import Path
from statistics import median
from typing import NamedTuple

import numpy as np

sys.path.append(str(Path(__file__).parent.parent / "tests"))

from stages import known, mixing, private_games

from benchmarks import grids
from benchmarks.measure import Timed, report, solve
from mixnash import FormulaGame

SEEDS, ENOUGH = range(1000, 1040), 38
"""The solver is tuned on the games of seeds below 100, and never on these."""

MORE_PRECISE = 100
"""How many times more precise than a grid the play must be."""


class Outcome(NamedTuple):
    timed: Timed
    found: dict
    epsilon: float
    """The larger of the two, as a share of the scale."""
    certified: bool
    in_time: bool
    """Whether it converged in the time allowed, and under 1 GB."""

    def __str__(self):
        kind = "" if self.certified else ", estimated,"
        cost = f"{self.timed.seconds:.1f} s, {self.timed.megabytes:.0f} MB"
        return f"{self.epsilon:.1e}{kind} in {cost}"


def outcome(keys, share, seconds):
    """Solve to a share of the scale, or with None to the default target."""
    scale = FormulaGame.from_dict(keys).scale
    flags = ("--epsilon", share * scale) if share else ()
    timed, found = solve(keys, "--time-limit", 2 * seconds, *flags)
    epsilon = max(found["epsilon"], found.get("subgame_epsilon") or 0) / scale
    certified = found["certified"] and found.get("subgame_certified") is not False
    in_time = found["status"] == "converged" and timed.seconds <= seconds and timed.megabytes < 1000
    return Outcome(timed, found, epsilon, certified, in_time)


def play_of(found):
    """The mean of each action, by name."""
    play = {}
    for player, (mixture,) in zip(found["game"]["players"], found["strategies"], strict=True):
        middles = np.add(mixture["points"], mixture.get("ends", mixture["points"])) / 2
        play.update(zip(player["actions"], mixture["weights"] @ middles, strict=True))
    return play


def distance(play, truth):
    return max(abs(play[name] - action) for name, action in truth.items())


def answer(name, game, share, seconds, what, within, *, proof=True):
    """Print the row of a game whose ``what``, "play" or "payoffs", must be as is known."""
    result = outcome(game.keys, share, seconds)
    if what == "play":
        error = distance(play_of(result.found), game.play)
    else:
        error = distance(result.found["payoffs"], dict(enumerate(game.payoffs)))
    met = result.in_time and (result.certified or not proof) and bool(error <= within)
    goal = f"{share:g}" if share else "the default"
    target = f"{goal} in {seconds} s; {what} within {within:g}"
    report(name, f"{result}; {what} within {error:.0e}", target, met)
    return result


def against_a_grid(name, result):
    """Make the grid finer until it takes longer than our whole command did."""
    points, seconds, truth = 16, 0, known.KNOWN[name].play
    while seconds <= result.timed.seconds:
        points, began = points * 5 // 4, time.perf_counter()
        theirs = distance(getattr(grids, name)(points), truth)
        seconds = time.perf_counter() - began
    ours = distance(play_of(result.found), truth)
    measured = (
        f"{points:,} points: play within {theirs:.0e} in {seconds:.1f} s; "
        f"ours {ours:.0e} in {result.timed.seconds:.1f} s"
    )
    target = f"{MORE_PRECISE} times as precise, in less time"
    report(f"{name}, on a grid in NumPy", measured, target, bool(MORE_PRECISE * ours <= theirs))


def public():
    results = {}
    for name, game in known.SMOOTH.items():
        results[name] = answer(name, game, 1e-6, 3, "play", 1e-6)
    for name, game in known.ROUGH.items():
        results[name] = answer(name, game, 1e-6, 10, "payoffs", 1e-5)
    # The published answers have three decimals.
    for name, game in known.BILEVEL.items():
        answer(name, game, None, 5, "payoffs", 5e-4)
    for name, game in known.SHARED.items():
        answer(name, game, None, 5, "play", 5e-4)
    for name in ("stackelberg", "research", "prizes", "lottery"):
        against_a_grid(name, results[name])


def capacities():
    game = mixing.DENSITIES[name := "capacities, then prices"]
    game = game._replace(play={action: game.play[action] for action in "kl"})
    answer(name, game, 1e-3, 60, "play", 1e-2, proof=False)


def private():
    games = private_games.VALUES | {
        "signalling": (private_games.SIGNALLING, None),
        "cheap talk": (private_games.CHEAP_TALK, None),
        "a leader with a private cost": (private_games.PRIVATE_COST, None),
    }
    for name, (keys, value) in games.items():
        result = outcome(keys, 1e-4, 20)
        measured, target, met = str(result), "0.0001 in 20 s", result.in_time and result.certified
        if value is not None:
            low, high = result.found["value_bounds"] or (np.nan, np.nan)
            measured += f"; value from {low:.5f} to {high:.5f}"
            target, met = f"{target}; holds {value:.5f}", met and low <= value <= high
        report(name, measured, target, met)


def seeded(seeds=SEEDS):
    results = {seed: outcome(known.two_stage(seed), 1e-5, 10) for seed in seeds}
    missed = [seed for seed, each in results.items() if not (each.in_time and each.certified)]
    times, reached = [each.timed.seconds for each in results.values()], len(seeds) - len(missed)
    measured = f"{reached} reach 1e-5; median {median(times):.1f} s, slowest {max(times):.1f} s"
    what = f"{len(seeds)} oligopolies and contests in two stages"
    report(what, measured, f"{ENOUGH} in 10 s each", reached >= ENOUGH)
    for seed in missed:
        report(f"- seed {seed}", results[seed])


def main():
    for part in (public, capacities, private, seeded):
        part()
