"""Two-player winner-takes-all Blotto with the default method, from 2 battlefields to 500."""

from benchmarks import games
from benchmarks.measure import attempt, reach, report, solve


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
    reach("The paper's game", games.PAPER, 1e-5, 30)
    regimes = [game for fields in range(3, 7) for game in games.roberson(fields)]
    group("Roberson's three regimes, 3 to 6 battlefields", regimes, 1e-4, 10)
    group("Two battlefields, with and without outcomes", list(games.two_fields()), 1e-4, 10)
    group("Random, 3 to 5 battlefields", [games.random_game(seed) for seed in range(20)], 1e-3, 30)
    reach("51 battlefields like electoral votes", games.electoral(), 1e-4, 10)
    reach("500 battlefields", games.many(500), 1e-3, 30)
    reach("10 battlefields, 10 outcomes", games.many(10, 10), 1e-2, 60)
    for budget in (100, 80):
        reach(f"Whole numbers, budgets 100 and {budget}", games.castles(budget), 1e-7, 10)
