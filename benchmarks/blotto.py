"""Two-player winner-takes-all Blotto with the default method, from 2 battlefields to 500."""

from statistics import median

from benchmarks import games
from benchmarks.measure import attempt, reach, report, solve

FIRST_SEED = 1000
"""The solver is tuned on the games of lower seeds, and never on these."""


def group(what, members, epsilon, seconds):
    """One line for the worst epsilon, time and memory of several games, and one for each miss."""
    tries = [attempt(game, epsilon, seconds) for game in members]
    worst = max(found["epsilon"] for _, found, _ in tries)
    slowest = max(timed.seconds for timed, _, _ in tries)
    largest = max(timed.megabytes for timed, _, _ in tries)
    passed = sum(met for _, _, met in tries)
    measured = f"{passed} met; at worst {worst:.1e}, {slowest:.1f} s, {largest:.0f} MB"
    target = f"{epsilon:g} in {seconds} s"
    report(f"{what} ({len(tries)} games)", measured, target, passed == len(tries))
    misses(members, tries, target)


def ordinary_games(count=100, seconds=10):
    """1e-5 within the time for 95 in 100, and 1e-3 for all."""
    members = [games.ordinary(FIRST_SEED + seed) for seed in range(count)]
    # A miss is cut off in time for its epsilon to count: start-up and output take a second.
    runs = [solve(game, "--epsilon", 1e-5, "--time-limit", seconds - 1) for game in members]
    tries = [
        (timed, found, found["epsilon"] <= 1e-5 and timed.seconds <= seconds)
        for timed, found in runs
    ]
    sound = all(found["certified"] and timed.megabytes < 1000 for timed, found in runs)
    passed, worst = sum(met for *_, met in tries), max(found["epsilon"] for _, found in runs)
    middle = median(timed.seconds for timed, _ in runs)
    measured = f"{passed} reach 1e-5; at worst {worst:.1e}; median {middle:.1f} s"
    met = sound and passed >= 0.95 * count and worst <= 1e-3
    report(f"{count} ordinary games", measured, f"95% 1e-5, all 1e-3, in {seconds} s", met)
    misses(members, tries, f"1e-05 in {seconds} s")


def misses(members, tries, target):
    for number, (game, (timed, found, met)) in enumerate(zip(members, tries, strict=True), 1):
        if not met:
            budgets = " and ".join(f"{budget:.4g}" for budget in game["budgets"])
            which = f"- game {number}: {len(game['values'])} battlefields, budgets {budgets}"
            measured = f"{found['epsilon']:.1e} in {timed.seconds:.1f} s, {found['status']}"
            report(which, measured, target, False)


def warm():
    """Compile the kernels, which differ with the kind of game."""
    two = next(games.two_fields())
    for game in (games.PAPER, two, games.many(6, 2), games.electoral(), games.castles(80)):
        solve(game, "--epsilon", 2e-2, "--time-limit", 30)


def main():
    warm()
    reach("The paper's game", games.PAPER, 1e-4, 3)
    reach("The paper's game", games.PAPER, 1e-5, 4)
    regimes = [game for fields in range(3, 7) for game in games.roberson(fields)]
    group("Roberson's three regimes, 3 to 6 battlefields", regimes, 1e-4, 10)
    group("Two battlefields, with and without outcomes", list(games.two_fields()), 1e-4, 10)
    group("Random, 3 to 5 battlefields", [games.random_game(seed) for seed in range(20)], 1e-3, 30)
    reach("51 battlefields like electoral votes", games.electoral(), 1e-4, 10)
    reach("500 battlefields", games.many(500), 1e-3, 30)
    reach("10 battlefields, 10 outcomes", games.many(10, 10), 1e-2, 60)
    for budget in (100, 80):
        reach(f"Whole numbers, budgets 100 and {budget}", games.castles(budget), 1e-7, 10)
    reach("The paper's game", games.PAPER, 1e-6, 4)
    for budget in (10, 15, 25):
        reach(f"51 battlefields, budgets 100 and {budget}", games.electoral(budget), 1e-3, 20)
    reach("10 battlefields, 10 outcomes", games.many(10, 10), 1e-4, 60)
    reach("500 battlefields, 50 outcomes", games.many(500, 50), 1e-3, 60)
    ruled = [games.with_rules(FIRST_SEED + seed) for seed in range(18)]
    group("Caps or head starts, 3 to 10 battlefields", ruled, 1e-3, 20)
    ruled = [games.with_rules(FIRST_SEED + seed, 51) for seed in range(18)]
    both = [game for game in ruled if "caps" in game and "head_starts" in game]
    group("Caps or head starts, 51 battlefields", [g for g in ruled if g not in both], 1e-3, 20)
    group("Caps and head starts, 51 battlefields", both, 1e-3, 20)
    # Last, since their solutions swell this process, whose peak memory later commands inherit.
    ordinary_games()
