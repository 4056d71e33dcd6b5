"""Certificates of random games with groups, against the same games typed out player by player."""

import re
from functools import partial
from itertools import count
from unittest.mock import patch

import numpy as np

from mixnash import Effort, FormulaGame, Mixture
from mixnash.core.regret import assess
from mixnash.reductions import dependence, lineups

TOLERANCE = 1e-4
"""Of the proofs. Payoffs are of size 1."""

CALLS = 30
"""Looks at the stop signal after which searches end, and proofs get only their least work."""

# X is the player's own action, and Y and W are a rival's action and type. [...] is a list.
READINGS = [
    "sum([Y])", "mean([Y*W])", "sum([Y > X])", "sum([Y == X])", "mean([abs(X - Y)])",
    "max([Y])", "min([Y])", "max([W])", "min([Y + X])", "max([1 - Y])", "min([Y*W], X)",
    "prod([Y < X])", "prod([Y >= X])", "prod([Y - X])", "prod([1 - Y])", "max([Y > X + 0.1])",
    "highest(X, [Y])", "lowest(X, [Y])", "highest(X + 0.1, [Y], 0.3)", "lowest(X, [Y*W])",
]  # fmt: skip
SHAPES = [
    "{0} - X", "X*{0} - X**2", "X/(1 + {0}**2)", "({0} >= 0.6) - X/2", "{0} + X*{1}",
    "{0}*{1} - X/3", "({0} if X < 0.5 else {1})", "abs(X - {0})", "({0} == 1)*X + {1}",
]  # fmt: skip
AMOUNTS = [[0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 1], [0, 0.25, 0.5, 0.75, 1], [0, 1, 2, 3]]
"""Few, so that members tie with one another and with thresholds. The last are whole numbers."""


def _payoff(rng, tables):
    """A formula, in which each list is marked with the table that it is of."""
    readings = [rng.choice(READINGS).replace("[", f"[{rng.integers(tables)}:") for _ in range(2)]
    return rng.choice(SHAPES).format(*readings)


def _written(payoff, own, members):
    """``members`` gives, for a table, the patterns of the names for which its list stands."""

    def entries(match):
        names = [(each.format("x"), each.format("v")) for each in members(int(match[1]))]
        return ", ".join(match[2].replace("Y", x).replace("W", v) for x, v in names)

    return re.sub(r"\[(\d):([^]]*)]", entries, payoff).replace("X", own)


def both_games(rng, sizes, amounts):
    """A game of groups, and the same with a table for each player."""
    grouped, apart, tables = [], [], range(len(sizes))
    for table, size in enumerate(sizes):
        payoff, values = _payoff(rng, len(sizes)), [1, 0.5][: rng.integers(1, 3)]
        chances = [[1], [0.3, 0.7]][len(values) - 1]

        def keys(name, values=values, chances=chances):
            return {
                "actions": {f"x{name}": [0, amounts[-1]]},
                "integer": amounts[-1] > 1,
                "types": {f"v{name}": {"values": values, "probabilities": chances}},
            }

        def lists(other, table=table):
            return [f"{'others.' * (other == table)}{{}}{other}"]

        # A single player has no others, and so reads the group instead.
        payoff = payoff.replace(f"[{table}:", "[0:") if size == 1 else payoff
        grouped.append(
            keys(table) | {"count": size, "payoff": _written(payoff, f"x{table}", lists)}
        )
        for member in range(size):
            names = [
                [f"{{}}{t}_{m}" for m in range(sizes[t]) if (t, m) != (table, member)]
                for t in tables
            ]
            text = _written(payoff, f"x{table}_{member}", names.__getitem__)
            # A reduction of one number is that number.
            text = re.sub(r"\b(?:sum|mean|prod|min|max)\(((?:[^(),]|\([^()]*\))*)\)", r"(\1)", text)
            apart.append(keys(f"{table}_{member}") | {"payoff": text})
    return grouped, apart


def _assessed(game, profile):
    calls = count()
    return assess(game, profile, Effort(tolerance=TOLERANCE, stop=lambda: next(calls) > CALLS))


def typed_out(rng):
    """Payoffs agree within their errors, and neither game's deviations beat the other's bounds."""
    sizes = [[2], [3], [4], [5], [3, 1], [2, 2]][rng.integers(6)]
    amounts = AMOUNTS[rng.integers(len(AMOUNTS))]
    players = both_games(rng, sizes, amounts)
    with patch("mixnash.evaluate.poles.MOST_WORK", 0):
        grouped, apart = map(FormulaGame, players)

    def mixture():
        points = rng.choice(amounts, (rng.integers(1, 4), 1))
        weights = rng.integers(1, 10, len(points))
        return Mixture(weights / weights.sum(), points)

    profile = tuple(tuple(mixture() for _ in states) for states in grouped.states)
    tables = np.repeat(np.arange(len(sizes)), sizes)
    figures = []
    for game, played in (grouped, profile), (apart, tuple(profile[table] for table in tables)):
        found = _assessed(game, played)
        regrets = found.regrets if found.certified else np.full(len(played), np.inf)
        figures.append(np.array([*game.enclosed_payoffs(played), found.attained, regrets]))
    first, second = figures[0][:, tables], figures[1]
    slack = first[1] + second[1] + 1e-13 * (np.abs(first[2]) + grouped.scale)
    played = [[each.to_dict() for each in strategy] for strategy in profile]
    told = f"{players[0]}\nat {played}\ngives {first}, not {second}"
    assert (np.abs(first[0] - second[0]) <= slack).all(), told
    assert (np.maximum(first[2], second[2]) <= np.minimum(first[3], second[3]) + slack).all(), told
    return 1


CHECKS = {"groups typed out": typed_out}

FAULTS = {
    "every payoff is linear in a group": (
        partial(patch.object, dependence, "_degree", lambda *_: 1),
        "groups typed out",
    ),
    "the highest member decides every reduction": (
        partial(patch.object, dependence, "_ends_read", lambda *_: [1]),
        "groups typed out",
    ),
    "members have an order": (
        partial(patch.object, lineups, "_multinomial", lambda w, counts, _: (w**counts).prod(1)),
        "groups typed out",
    ),
}
