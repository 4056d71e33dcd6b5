"""Enclosed payoffs against large groups with private values, by the statistic that they read.

Order statistics and counts are set against simulated plays, since a wrong rule is far off. Smooth
functions of a sum are set against its Laplace transform, which has nine digits.
"""

from functools import partial
from unittest.mock import patch

import numpy as np

from audit import type_reference as reference
from audit.densities import with_few_cells
from audit.types import random_player, random_strategy
from mixnash import FormulaGame
from mixnash.certify.densities import sums
from mixnash.expression import interval
from mixnash.reductions.integration import leaders, members

PLAYS, DEVIATIONS = 20_000, 6
"""Of a simulation; and the standard errors by which its mean may be off."""

SLACK = 1e-8
"""The error of the transform's quadrature."""

NAMES = {name: partial(vars(np)[name], axis=0) for name in ("max", "min", "sum", "prod")}
NAMES["highest"] = lambda x, y: (x >= y.max(0)) / (1 + (y == x).sum(0))
NAMES["lowest"] = lambda x, y: NAMES["highest"](-x, -y)
NAMES["exp"] = np.exp

STATISTICS = [
    "(V - max(Y))*highest(X, Y)",
    "(min(Y) - V)*lowest(X, Y)",
    "(V - max(Y*(Y < max(Y))))*highest(X, Y)",
    "(V - max(Y*(Y < X)))*(sum(Y > X) < 2)",
    "(V - max(Y))*(X > max(Y)) - X*min(Y)",
    "max(Y)**2*(X >= min(Y))",
    "(V - max(0.75 - Y))*(X + 0.125 > max(Y))",
    "X*V/(1 + sum(Y >= 0.5))",
    "(V - max(Y*(Y <= 0.5)))*(X > max(Y))",
    "sum(Y)*highest(X, Y) - max(Y)",
    "V - max(Y*Y)",
    "(X - min(exp(Y)))*V",
]
"""Y is the list of the rivals' actions."""

ENTRIES = {"Y": lambda y, w: y, "Y*Y": lambda y, w: y * y, "W*Y": lambda y, w: w * y}
ENTRIES["exp(-3*Y)"] = lambda y, w: np.exp(-3 * y)


def _facing_a_group(rng, text, size):
    """Player 1 is one of the group, or stands outside it with a strategy of their own."""
    (keys, law), (mine, pieces) = random_player(rng, "X", "V"), random_strategy(rng)
    with patch("mixnash.evaluate.poles.MOST_WORK", 0):
        if rng.random() < 0.5:
            payoff = text.replace("Y", "others.X").replace("W", "others.V")
            game = FormulaGame([keys | {"count": size + 1, "payoff": payoff}])
            return game, (mine,), (pieces, law), (pieces, law)
        (group, their_law), (theirs, rivals) = random_player(rng, "Y", "W"), random_strategy(rng)
        game = FormulaGame([keys | {"payoff": text}, group | {"count": size, "payoff": "0"}])
    return game, (mine, theirs), (pieces, law), (rivals, their_law)


def _drawn(rng, pieces, law, shape):
    """Actions and types."""
    chances, first, last, start, end = np.transpose(pieces)
    chosen = rng.choice(len(pieces), shape, p=chances * (last - first))
    ways = rng.random(shape)
    ranks = first[chosen] + (last - first)[chosen] * ways
    return start[chosen] + (end - start)[chosen] * ways, law.quantile(ranks)


def _check(game, profile, payoff, slack):
    if not game.certifier.covers(profile):
        return 0
    found, told = game.certifier.payoffs(profile), [own[0].to_dict() for own in profile]
    assert found.lo[0] - slack <= payoff <= found.hi[0] + slack, (
        f"{game.to_dict()}\nat {told}\npays {payoff}, not {found.lo[0]} to {found.hi[0]}"
    )
    return 1


@with_few_cells
def order_statistics(rng):
    """Ties at atoms, and members who are left out of a maximum, are where the rules may fail."""
    text, size = rng.choice(STATISTICS), int(rng.choice([3, 5, 12]))
    game, profile, own, theirs = _facing_a_group(rng, text, size)
    (x, v), (y, _) = _drawn(rng, *own, PLAYS), _drawn(rng, *theirs, (size, PLAYS))
    plays = eval(text, NAMES | {"X": x, "V": v, "Y": y})
    slack = DEVIATIONS * (plays.std() / np.sqrt(PLAYS) + size / PLAYS)
    return _check(game, profile, plays.mean(), slack)


def _mean(function, pieces, law):
    """Of a function of the action and the type, whose values run along a last axis."""
    total = 0.0
    for piece in pieces:
        cuts = [*law.bends, *law.cuts([0.5]), *np.linspace(piece.first, piece.last, 9)]
        ranks, weights = reference.rule(np.unique(cuts), piece.first, piece.last, 12)
        total += piece.chance * function(piece.action(ranks), law.quantile(ranks)) @ weights
    return total


@with_few_cells
def smooth_sums(rng):
    """The mean of V/(1 + X + S) is the integral over t > 0 of that of V*exp(-t*(1 + X + S))."""
    entry, size = rng.choice(list(ENTRIES)), int(rng.choice([3, 9, 100]))
    game, profile, own, theirs = _facing_a_group(rng, f"V/(1 + X + sum({entry}))", size)
    times, weights = reference.rule(40 / 2.0 ** np.arange(1, 16), 0, 40, 12)
    ours = _mean(lambda x, v: v * np.exp(-np.outer(times, 1 + x)), *own)
    each = _mean(lambda y, w: np.exp(-np.outer(times, ENTRIES[entry](y, w))), *theirs)
    few = {"PIECES": 2 ** rng.integers(5, 10), "STEPS": 2 ** rng.integers(5, 10)}
    with patch.multiple(sums, CELLS=2 ** rng.integers(1, 6), **few):
        return _check(game, profile, ours * each**size @ weights, SLACK)


CHECKS = {"order statistics of a group": order_statistics, "sums over a group": smooth_sums}


def _all_unbeaten_lead(self, sign, ahead):
    behind = self.apply("sub", self.symbols.one, self.symbols.is_sign(sign, ahead))
    return self.apply("prod_over", behind, self.group.label)


FAULTS = {
    "members who tie all lead": (
        partial(patch.object, members.Members, "_share", _all_unbeaten_lead),
        "order statistics of a group",
    ),
    "the leaders of a group never tie": (
        partial(patch.object, leaders.Leader, "_at_atoms", lambda *_: iter(())),
        "order statistics of a group",
    ),
    "a function of a sum is straight in each cell": (
        partial(patch.object, sums, "HALF", interval.ZERO),
        "sums over a group",
    ),
}
