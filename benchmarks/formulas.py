"""Formula games: the time to a certified epsilon."""

from importlib.resources import files

from benchmarks.measure import reach


def example(name):
    return files("mixnash.examples") / f"{name}.toml"


def zero_sum(payoff, interval, size=1):
    """A game in x and y, or in x1, x2, ... and y1, y2, ..."""
    first, second = (
        {"actions": {f"{letter}{i + 1}" if size > 1 else letter: interval for i in range(size)}}
        for letter in "xy"
    )
    return {"game": "formula", "zero_sum": True, "players": [first | {"payoff": payoff}, second]}


def on_a_circle(*payoffs):
    players = [
        {"actions": {name: ["-pi", "pi"]}, "payoff": payoff}
        for name, payoff in zip("xyz", payoffs, strict=False)
    ]
    return {"game": "formula", "players": players}


def summed(term):
    """The term for each of three actions; {1} numbers the next one."""
    return " + ".join(term.format(i, i % 3 + 1) for i in (1, 2, 3))


def main():
    for name in ("guessing", "parrilo-pure", "parrilo-mixed", "stein", "cournot", "tullock"):
        reach(name, example(name), 1e-6, 5)
    two = on_a_circle("cos(x) - 1.5*cos(x - y)", "cos(y - 0.4) + 1.5*cos(x - y)")
    three = on_a_circle(
        "cos(x - y) + 0.3*sin(x)", "cos(y - z) + 0.2*sin(2*y)", "0.1*cos(z) - cos(z - x)"
    )
    reach("trigonometric, two players", two, 1e-6, 5)
    reach("trigonometric, three players", three, 1e-6, 5)

    polynomial = summed("5*x{0}*y{0} - 2*x{0}**2 - 2*x{0}*y{0}**2 - y{0} + 0.3*x{0}*y{1}")
    waves, distance = summed("sin(x{0} - y{0})"), summed("(x{0} - y{0})**2")
    reach("polynomial, three actions each", zero_sum(polynomial, [-1, 1], 3), 1e-4, 30)
    reach("trigonometric, three actions each", zero_sum(waves, [0, "2*pi"], 3), 1e-4, 30)
    reach("hide and seek in a cube", zero_sum(f"exp(-({distance}))", [-1, 1], 3), 1e-4, 30)

    unequal = "x - (1 - x)*y**2 if x < y else x*(1 - y**2) - y**2 if x > y else x - y**2"
    reach("silent-duel", example("silent-duel"), 1e-3, 30)
    reach("silent duel, unequal marksmen", zero_sum(unequal, [0, 1]), 1e-3, 30)
    for name, epsilon in (("all-pay", 1e-2), ("first-price", 1e-2), ("hotelling", 3e-2)):
        reach(name, example(name), epsilon, 30)
