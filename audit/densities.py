"""Certificates of random strategies with segments, against plain quadrature."""

import math
import re
from fractions import Fraction
from functools import partial, wraps
from itertools import count, product
from unittest.mock import patch

import numpy as np

from audit import density_reference as reference
from mixnash import Effort, FormulaGame, Mixture
from mixnash.certify.densities import cells, integrals
from mixnash.certify.densities import profile as tables
from mixnash.expression import interval as iv
from mixnash.reductions.integration import elimination, rivals

SLACK = 1e-10
"""The error of the reference. Payoffs are of size 1."""

CALLS = 20
"""Looks at the stop signal after which searches end, and proofs get only their least work."""

AMOUNTS = [0, 0.1, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.7, 0.9, 1]
"""Few, so that atoms tie, and meet the ends of segments."""

# Two sides that are compared; the Y at which they are equal; and the X.
JUMPS = [
    ("X", "Y", lambda x, v, w: x, lambda y, v, w: y),
    ("X + 0.1", "Y", lambda x, v, w: x + 0.1, lambda y, v, w: y - 0.1),
    ("2*X", "Y + 0.2", lambda x, v, w: 2 * x - 0.2, lambda y, v, w: y / 2 + 0.1),
    ("X + Y", "0.9", lambda x, v, w: 0.9 - x, lambda y, v, w: 0.9 - y),
    ("X*Y", "0.2", lambda x, v, w: 0.2 / (x or 1e-9), lambda y, v, w: 0.2 / (y or 1e-9)),
    ("X + V", "Y + W", lambda x, v, w: x + v - w, lambda y, v, w: y + w - v),
    ("X + 1", "exp(Y)", lambda x, v, w: math.log(1 + x), lambda y, v, w: math.exp(y) - 1),
    ("X", "1/(1 + Y)", lambda x, v, w: 1 / (x or 1e-9) - 1, lambda y, v, w: 1 / (1 + y)),
    ("X**2 + 0.1", "Y", lambda x, v, w: x * x + 0.1, lambda y, v, w: math.sqrt(max(y - 0.1, 0))),
]
PARTS = [
    "V - X", "1", "-X", "X*Y", "(X - Y)**2", "sin(5*Y) - X*W", "abs(X - Y)", "min(X, Y)",
    "max(Y - 0.5, 0)*X", "X*(Y > 0.5)", "exp(-(X - Y)**2)", "X/(0.5 + X + Y)", "sqrt(1 + X*Y + W)",
    "X*(1 - X)*4", "(X >= 0.5) - Y",
]  # fmt: skip
SHAPES = [
    "({2} if {0} > {1} else {3} if {0} < {1} else {4})",
    "highest({0}, {1})*({2}) + {3}",
    "({2} if {0} >= {1} else {3})",
    "max({0}, {1})*({2}) - X",
]

# [...] is a list over the other members.
GROUPS = [
    "V*highest(X, [Y]) - X", "X*(0.1 + lowest(X, [Y]))", "(V - max([Y]))*highest(X, [Y])",
    "X*(1 - X - sum([Y]))", "(X - sum([Y]))**2", "(sum([Y > X]) < 2) - X", "X*prod([1 - Y*X])",
    "min(1, 2*X/(1 + sum([Y <= X])))", "(X < min([Y]))*X + (X == min([Y]))/3", "X*max([Y]) - X**2",
    "sum([Y == X])*sum([Y < X]) + X/3", "highest(X + 0.1, [Y])*sum([Y]) - X",
    "(min([(X + Y)/2 if Y > X else 1]) - max([(X + Y)/2 if Y < X else 0]))/(1 + sum([Y == X]))",
]  # fmt: skip


def _strategy(rng, values):
    """Mixtures, and the same as the reference's plays. Segments may overlap, or be very narrow."""
    mixtures, plays = [], []
    for value in values:
        size = rng.integers(1, 4)
        points, ends = rng.choice(AMOUNTS, (2, size))
        kinds = rng.random(size)
        ends = np.where(kinds < 0.3, points, np.where(kinds < 0.4, np.abs(points - 1e-4), ends))
        weights = rng.integers(1, 10, size)
        mixtures.append(Mixture(weights / weights.sum(), points[:, None], ends[:, None]))
        for weight, *pair in zip(weights.tolist(), points.tolist(), ends.tolist(), strict=True):
            share = Fraction(weight, int(weights.sum()) * len(values))
            plays.append((share, *sorted(Fraction(repr(x)) for x in pair), Fraction(repr(value))))
    return tuple(mixtures), plays


def _keys(rng, action, kind):
    values = [0.5, 0.6][: rng.integers(1, 3)]
    return {"actions": {action: [0, 1]}, "types": {kind: {"values": values}}}, values


def with_few_cells(check):
    """Coarse tables are quick, and lean far harder on the bounds for a cell's error."""

    @wraps(check)
    def coarsely(rng):
        cells = 2 ** rng.integers(3, 9)
        with patch.multiple(tables, FEWEST_CELLS=4 * cells, FEWEST_PARAMETRIC=cells // 4):
            return check(rng)

    return coarsely


def _check(game, profile, values, earned, payoff, rng):
    """``earned`` takes an action and a type of player 0, and ``payoff`` is what they get in all."""
    told = f"{game.to_dict()}\nat {[[m.to_dict() for m in own] for own in profile]}"
    calls, certifier = count(), game.certifier
    assert certifier.covers(profile), f"{told}\nhas no proof"
    if payoff is not None:
        (value, *_), (error, *_) = game.enclosed_payoffs(profile)
        assert abs(value - payoff) <= error + SLACK, f"{told}\npays {payoff}, not {value}"
    state = rng.integers(len(values))
    effort = Effort(tolerance=1e-6, stop=lambda: next(calls) > CALLS)
    reply = game.best_response(0, state, profile, effort)

    def truth(x):
        return earned(Fraction(repr(float(x))), Fraction(repr(values[state])))

    points = [*rng.choice(AMOUNTS, 3), rng.random(), reply.action[0]]
    truths = np.array(list(map(truth, points)))
    lo, hi = certifier.earner(0, state, profile)([[x] for x in points])
    assert ((lo - SLACK <= truths) & (truths <= hi + SLACK)).all(), f"{told}\nat {points}"
    assert reply.bound is None or truths.max() <= reply.bound + SLACK, f"{told}\nbeats {reply}"

    # A bound on a box rests on the slopes, which the points above do not try.
    bounder = certifier.bounder(0, state, profile, np.zeros((1, 1)))
    lows = np.clip(np.array(points)[:, None] - 0.1 ** rng.uniform(1, 3, (5, 1)), 0, 1)
    highs = np.clip(lows + 0.1 ** rng.uniform(0.5, 3, (5, 1)), 0, 1)
    boxes = bounder.bound(bounder.cutter.whole().take([0] * 5)._replace(lo=lows, hi=highs)).boxes
    for (low,), (high,), bound in zip(boxes.lo, boxes.hi, boxes.bound, strict=True):
        for x in np.round(low + (high - low) * np.array([0.01, 0.99]), 12):
            assert truth(x) <= bound + SLACK, f"{told}\nbeats {bound} on [{low}, {high}]"
    return 1


@with_few_cells
def two_players(rng):
    """Payoffs are enclosed, and no action beats a bound."""
    left, right, level, inverse = JUMPS[rng.integers(len(JUMPS))]
    text = rng.choice(SHAPES).format(left, right, *rng.choice(PARTS, 3))
    (own, values), (other, their_values) = _keys(rng, "X", "V"), _keys(rng, "Y", "W")
    with patch("mixnash.evaluate.poles.MOST_WORK", 0):
        game = FormulaGame([own | {"payoff": text}, other], zero_sum=True)
    (mine, my_plays), (theirs, plays) = _strategy(rng, values), _strategy(rng, their_values)
    function = reference.compiled(text)

    def earned(x, v):
        cuts = [x, 0.5, *(level(float(x), v, w) for w in their_values)]
        return reference.against_one(function, x, v, plays, cuts)

    ends = {0.5, *(end for play in plays for end in play[1:3])}
    cuts = [inverse(float(y), v, w) for y, v, w in product(ends, values, their_values)]
    # Where the level crosses the diagonal, the expected payoff bends too.
    grid = np.linspace(0.001, 1, 2000)
    for v, w in product(values, their_values):
        signs = np.sign([round(level(x, v, w) - x, 12) for x in grid])
        for k in np.flatnonzero(signs[:-1] * signs[1:] < 0):
            cuts.append(_root(lambda x, v=v, w=w: level(x, v, w) - x, *grid[k : k + 2]))
    nodes = reference.nodes(my_plays, [*cuts, *ends])
    payoff = math.fsum(weight * earned(x, v) for weight, x, v in nodes)
    return _check(game, (mine, theirs), values, earned, payoff, rng)


def _root(function, low, high):
    for _ in range(50):
        middle = (low + high) / 2
        low, high = (middle, high) if function(middle) * function(low) > 0 else (low, middle)
    return low


@with_few_cells
def group_of_three(rng):
    """The same for a group. Half the time its members get the rules that serve large groups."""
    text, (keys, values) = rng.choice(GROUPS), _keys(rng, "X", "V")
    listed = re.sub(r"\[([^]]*)]", lambda m: m[1].replace("Y", "others.X"), text)
    typed = re.sub(r"\[([^]]*)]", lambda m: f"{m[1]}, {m[1].replace('Y', 'Z')}", text)
    typed = typed.replace("sum(", "(lambda a, b: a + b)(").replace("prod(", "(lambda a, b: a*b)(")
    function, (mine, plays) = reference.compiled(typed), _strategy(rng, values)

    def earned(x, v):
        return reference.against_two(function, x, v, plays, [x, x + Fraction(1, 10)])

    with patch.object(rivals, "FEW", rng.choice([0, rivals.FEW])):
        game = FormulaGame([keys | {"count": 3, "payoff": listed}])
        return _check(game, (mine,), values, earned, None, rng)


CHECKS = {"densities": two_players, "densities in a group": group_of_three}


def _fault(check, owner, name, value):
    return partial(patch.object, owner, name, value), check


FAULTS = {
    "the midpoint rule is exact": _fault("densities", cells, "EIGHTH", iv.ZERO),
    "an integral has no slope": _fault(
        "densities", integrals._PartialSums, "slope", lambda *_: iv.ZERO
    ),
    "every side rises with the action": _fault(
        "densities", elimination._Elimination, "_solved", lambda _, side, level: (1, level)
    ),
}
