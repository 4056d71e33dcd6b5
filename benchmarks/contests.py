"""Poker, linear and lottery contests, and Blotto with three players."""

from benchmarks.measure import reach, solve


def blotto(budgets, values, **keys):
    return {"game": "blotto", "budgets": budgets, "values": values, **keys}


def linear(budgets, width):
    return blotto(budgets, [3, 4, 5], contest="linear", width=width)


def main():
    # The first run of each family compiles its kernels.
    for game in (linear([1, 1], 0.5), blotto([1, 1, 1], [1, 1, 1])):
        solve(game, "--epsilon", 0.1)

    for stack in (1, 10):
        reach(f"Poker, stack {stack}", {"game": "clairvoyance-poker", "stack": stack}, 1e-3, 30)
    for width in ("1/8", "1/16", "1/32"):
        reach(f"Linear contest, width {width}", linear([1, 1], width), 1e-6, 5)
    reach("Linear contest, width 0.07, budgets 1 and 0.83", linear([1, 0.83], 0.07), 1e-3, 30)
    reach("The same with no common step", linear([1, 0.8317], 0.0713), 1e-3, 30)
    reach("Three equal players, values 1/3", blotto([1, 1, 1], ["1/3"] * 3), 3e-2, 30)
    reach("Three equal players, values 1", blotto([1, 1, 1], [1, 1, 1]), 3e-2, 30)
    reach("Three unequal players", blotto([1, 0.9, 0.8], [0.25, 0.35, 0.4]), 3e-2, 30)
    outcomes = [{"order": order} for order in ([1, 2, 3], [3, 1, 2], [2, 3, 1])]
    lottery = blotto([10, 7, 4], [0.7, 0.2, 0.1], contest="lottery", outcomes=outcomes)
    reach("Lottery, three players, three outcomes", lottery, 1e-6, 5)
