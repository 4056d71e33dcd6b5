"""Small formula games, random formulas, and Python's own reading of them as a reference."""

import math

import numpy as np

from mixnash import FormulaGame, Mixture

REFERENCE = {
    name: getattr(math, name) for name in ("sqrt", "exp", "log", "sin", "cos", "tanh", "pi")
}
REFERENCE |= {"sign": lambda v: (v > 0) - (v < 0), "clip": lambda v, lo, hi: min(max(v, lo), hi)}


def reference(formula):
    """The formula as a function of keyword arguments. Only the tests' own text comes here."""
    code = compile(formula, "<test>", "eval")
    return lambda **values: float(eval(code, dict(REFERENCE), values))


def duel(payoff, interval=(-1, 1), size=1, budget=None):
    """A zero-sum game in x and y, or in x1, x2, ... and y1, y2, ..."""
    players = [
        {
            "actions": {f"{c}{i + 1}" if size > 1 else c: interval for i in range(size)},
            "budget": budget,
        }
        for c in "xy"
    ]
    return FormulaGame([players[0] | {"payoff": payoff}, players[1]], zero_sum=True)


def evenly(points):
    """A strategy that plays each point, a number or a list, equally often."""
    points = np.reshape(points, (len(points), -1))
    return (Mixture(np.full(len(points), 1 / len(points)), points),)


SMOOTH = [
    "({a} + {b})", "({a} - {b})", "({a} * {b})", "-{a}", "({a})**2", "({a})**3", "abs({a})",
    "min({a}, {b})", "max({a}, {b})", "clip({a}, -0.5, 0.75)", "sin(3*{a})", "cos({a} - {b})",
    "tanh({a})", "exp(clip({a}, -3, 1))", "exp({v} - {w})", "sqrt(abs({a}))", "log(0.1 + ({a})**2)",
    "({a} / (0.2 + ({b})**2))", "(0.5 + abs({a}))**{v}", "abs({a})**1.5", "(2 + {v})**-2",
]  # fmt: skip
JUMPY = [
    "({a} > {b})", "({v} <= {w})", "({v} == {w})", "({v} != {w} + 0.5)", "sign({v} - {w})",
    "({a} if {v} < {w} else {b})", "({a} if {v} > 0.25 or {b} < 0 else 1)", "sign({a})",
    "({v} == max({v}, {w}, {a}))", "(min({a}, {w}) < max({v}, {b}))",
    "({v} < {w} < {v} + 0.5)", "(not {v} >= {w} and {a} != 0)", "(({v} > {w}) + ({a} > 0) >= 2)",
    "(abs({v})/(abs({v}) + abs({w})) if abs({v}) + abs({w}) > 0 else 0.5)",
]  # fmt: skip


def random_formula(rng, names, forms, depth=3):
    """A formula that is finite wherever the names are in [-1, 1]."""
    if depth == 0:
        return rng.choice(names) if rng.random() < 0.85 else f"({rng.integers(-8, 9) / 4})"
    a, b = (random_formula(rng, names, forms, rng.integers(depth)) for _ in "ab")
    return rng.choice(forms).format(a=a, b=b, v=rng.choice(names), w=rng.choice(names))
