"""Groups with private values at any size, and the answer when time runs out."""

import tomllib

from benchmarks.measure import report, solve
from mixnash import FormulaGame, examples

SIZES = 3, 6, 10, 30, 100

FAIR = 1e-2
"""The share of the scale that a deviation may gain after two seconds."""


def table(count, payoff, top=1, types=(0, 1), action="b", kind="v", **keys):
    kinds = {kind: {"uniform": list(types)}}
    return {"count": count, "actions": {action: [0, top]}, "types": kinds, "payoff": payoff, **keys}


def formula(*players):
    return {"game": "formula", "players": list(players)}


GROUPS = {
    "Second price": {"payoff": "(v - max(others.b))*highest(b, others.b)"},
    "Third price": {
        "payoff": "(v - max(others.b*(others.b < max(others.b))))*highest(b, others.b)",
        "top": 2,
    },
    "Entry": {"payoff": "b*(10/(1 + sum(others.b)) - v)", "types": (0, 5), "integer": True},
    "Cournot": {"payoff": "b*(max(1 - b - sum(others.b), 0) - v)", "types": (0, 0.3)},
    "Logit prices": {"payoff": "(b - v)*exp(-b)/(1 + exp(-b) + sum(exp(-others.b)))", "top": 5},
}

NEAREST = "((g if b > sum(others.b) else 0) if g <= abs(b - sum(others.b)) else (b - sum(others.b) + g)/2)"  # noqa: E501
SIXTY = [
    0.338, 0.47, 0.517, 0.594, 0.607, 0.612, 0.641, 0.651, 0.685, 0.721, 0.731, 0.745, 0.761, 0.807,
    0.814, 0.817, 0.818, 0.825, 0.845, 0.86, 0.882, 0.89, 0.896, 0.902, 0.932, 0.937, 0.961, 0.972,
    0.992, 1.003, 1.011, 1.014, 1.016, 1.039, 1.045, 1.069, 1.089, 1.091, 1.125, 1.137, 1.141,
    1.148, 1.157, 1.195, 1.244, 1.262, 1.268, 1.271, 1.295, 1.304, 1.34, 1.389, 1.421, 1.428, 1.436,
    1.442, 1.496, 1.678, 2.264, 2.333,
]  # fmt: skip
HARD = {
    "Procurement with a bid preference": formula(
        table(2, "(b - v)*lowest(b, others.b, 1.1*l) if b <= 1 else 0", 1.2),
        table(2, "(l - k)*lowest(l, others.l, b/1.1) if l <= 1 else 0", 1.2, action="l", kind="k"),
    ),
    "The nearest-bid rule": formula(
        table(2, f"(v - {NEAREST})*(b + sum(others.b) > g)"),
        table(None, "(u - sum(b))*(sum(b) <= g)", 2, (0, 2), "g", "u"),
    ),
    "First price, sixty values": formula(
        table(3, "(v - b)*highest(b, others.b)", 3) | {"types": {"v": {"values": SIXTY}}}
    ),
    "Return on investment": formula(table(2, "(v/max(b, 0.05) - 1)*(b > max(others.b))")),
}


def converges(game, seconds):
    timed, found = solve(game, "--time-limit", 2 * seconds)
    met = found["status"] == "converged" and timed.seconds <= seconds and timed.megabytes < 1000
    return timed, found, met


def groups():
    for name, keys in GROUPS.items():
        timed, found, met = zip(
            *(converges(formula(table(n, **keys)), 5) for n in SIZES), strict=True
        )
        certified = [each["certified"] for each in found]
        measured = ", ".join(f"{each.seconds:.1f}" for each in timed)
        measured += (
            f" s; {sum(certified)} certified; {max(each.megabytes for each in timed):.0f} MB"
        )
        met = all(met) and (all(certified) or name == "Cournot")
        report(f"{name} among {SIZES}", measured, "the default target in 5 s", met)


def hard_games():
    for name, game in HARD.items():
        timed, found, met = converges(game, 10)
        measured = f"{found['epsilon']:.1e} in {timed.seconds:.1f} s, {timed.megabytes:.0f} MB"
        report(name, measured, "the default target in 10 s", met and found["certified"])


def cut_short():
    games = {
        name: tomllib.loads(examples.path_of(name).read_text("utf-8"))
        for name in examples.descriptions()
    }
    typed = {n: g for n, g in games.items() if any("types" in p for p in g.get("players", ()))}
    for name, game in (typed | HARD).items():
        timed, found = solve(game, "--time-limit", 2)
        share = max(found["gains"]) / FormulaGame.from_dict(game).scale
        measured = f"{share:.0e} of the scale after {timed.seconds:.1f} s"
        report(f"{name}, best gain at --time-limit 2", measured, f"{FAIR:g}", share <= FAIR)


def main():
    groups()
    hard_games()
    cut_short()
