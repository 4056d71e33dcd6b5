"""Games with lists: the bounds term by term, the three planes, and the proof of a crowd.

Each formula has a twin in NumPy, which scores many actions and is climbed by SciPy.
"""

from functools import partial
from itertools import product
from unittest.mock import patch

import numpy as np
from scipy.optimize import minimize
from scipy.special import ndtr

from mixnash import Effort, FormulaGame, Mixture
from mixnash.certify.terms import cells, outer
from mixnash.core.regret import assess
from mixnash.evaluate.search.geometry import project, scatter
from mixnash.expression import interval as iv

SLACK = 1e-11
"""The reference is in floats, and good to this share of a payoff."""

TERMS = {
    "(x + a)/(x + y + a + 1)": lambda x, y, a: (x + a) / (x + y + a + 1),
    "(x^0.7/(x^0.7 + y^0.7) if x + y > 0 else 0.5)": lambda x, y, a: np.where(
        x + y > 0, x**0.7 / (x**0.7 + y**0.7), 0.5
    ),
    "(x^3 + a)/(x^3 + y^3 + a + 1)": lambda x, y, a: (x**3 + a) / (x**3 + y**3 + a + 1),
    "normal_cdf(x - y - a)": lambda x, y, a: ndtr(x - y - a),
    "(1 - exp(-a*x))/(1 + y)": lambda x, y, a: (1 - np.exp(-a * x)) / (1 + y),
    "sqrt(x/6)": lambda x, y, a: np.sqrt(x / 6),
    "x/6": lambda x, y, a: x / 6,
    "sin(3*a*x + y)^2": lambda x, y, a: np.sin(3 * a * x + y) ** 2,
    "clip(x - y/2, 0, a)/2": lambda x, y, a: np.clip(x - y / 2, 0, a) / 2,
    "(x > y + a/7)": lambda x, y, a: 1.0 * (x > y + a / 7),
    "exp(-400*(x - a)^2)": lambda x, y, a: np.exp(-400 * (x - a) ** 2),
}
"""Each is from 0 to 1, so that it can be a chance."""


def _majority(t, v, x):
    cases = np.array(list(product((0, 1), repeat=len(v))))
    won = cases[cases @ v > v.sum() / 2]
    return np.where(won, t[..., None, :], 1 - t[..., None, :]).prod(-1).sum(-1)


OUTERS = {
    "sum(v*t)": lambda t, v, x: t @ v,
    "sum(v*t - x^2/9) - t[1]": lambda t, v, x: t @ v - (x**2).sum(-1) / 9 - t[..., 0],
    "at_least(sum(v)/2 + 1/4, v, t)": _majority,
    "prod(t + 1/4)": lambda t, v, x: (t + 1 / 4).prod(-1),
    "log(1 + sum(v*t))": lambda t, v, x: np.log(1 + t @ v),
    "sqrt(sum(v*t)) - sum(x)^2/40": lambda t, v, x: np.sqrt(t @ v) - x.sum(-1) ** 2 / 40,
    "sum(v*t)^2/9 - sum(x)": lambda t, v, x: (t @ v) ** 2 / 9 - x.sum(-1),
    "sum(v*t)/(1 + sum(t))": lambda t, v, x: t @ v / (1 + t.sum(-1)),
    "min(v*t) + max(t)/2": lambda t, v, x: (v * t).min(-1) + t.max(-1) / 2,
    "sum(x*(v - x - sum(x)/5))": lambda t, v, x: x @ v - (x**2).sum(-1) - x.sum(-1) ** 2 / 5,
    "sum(x*(v - x)) + 3*x[1]*x[2]": lambda t, v, x: (x * (v - x)).sum(-1) + 3 * x[..., :2].prod(-1),
    "sum(t) if sum(x*v) < 9.123 else sum(t)/2": lambda t, v, x: t.sum(-1) / (1 + (x @ v >= 9.123)),
}


class Case:
    """A player with a list of actions, against a mixture."""

    def __init__(self, rng):
        size, (self.term, self.outer) = (
            int(rng.integers(3, 7)),
            map(_pick, (TERMS, OUTERS), [rng] * 2),
        )
        self.v, self.a = rng.integers(1, 6, size), rng.integers(1, 20, size) / 10
        parameters = {"v": self.v, "a": self.a, "cap": rng.integers(3, 7, size)}
        own = {"actions": {"x": {"range": [0, "cap"], "like": "v"}}, "payoff": self.outer}
        own |= {"budget": 6} if rng.random() < 0.7 else {}
        rival = {"actions": {"y": {"range": [0, 3], "like": "v"}}}
        self.game = FormulaGame(
            [own | {"integer": bool(rng.random() < 0.2)}, rival],
            zero_sum=True,
            parameters=parameters,
            define={"t": self.term},
        )
        self.space, count = self.game.spaces[0], int(rng.integers(1, 4))
        plays = np.round(scatter(self.game.spaces[1], count, rng), 3)
        self.rival = Mixture(rng.dirichlet(np.ones(count)), plays)
        self.profile = (Mixture.pure(scatter(self.space, 1, rng)[0]),), (self.rival,)

    @np.errstate(all="ignore")
    def earnings(self, actions):
        x = actions[:, None] + 0 * self.rival.points
        terms = TERMS[self.term](x, self.rival.points, self.a)
        return OUTERS[self.outer](terms, self.v, x) @ self.rival.weights

    def good_actions(self, rng):
        """Random actions, and the peaks near the best of them."""
        space, actions = self.space, scatter(self.space, 400, rng)
        spends = [{"type": "eq", "fun": lambda x: x.sum() - 6}] * (space.budget is not None)
        ends = list(zip(space.lower, space.upper, strict=True))

        def loss(x):
            return -self.earnings(x.clip(space.lower, space.upper)[None])[0]

        for start in actions[np.argsort(-self.earnings(actions))[: 2 * (not space.integer)]]:
            peak = minimize(loss, start, bounds=ends, constraints=spends, tol=1e-13).x
            actions = np.vstack([actions, project(space, peak)])
        return actions

    def __str__(self):
        return f"{self.game.to_dict()} against {self.rival.to_dict()}"


def _pick(options, rng):
    return list(options)[rng.integers(len(options))]


def term_bounds(rng):
    """No action beats the bound of a box that holds it, and a box loses none above the floor."""
    case = Case(rng)
    earned = case.earnings(actions := case.good_actions(rng))
    best, slack = actions[earned.argmax()], SLACK * (1 + np.abs(earned).max())
    anchor = best if rng.random() < 0.7 else actions[0]
    bounder = case.game.certifier.term_bounder(0, 0, case.profile, lambda: anchor)
    cutter, floor = bounder.cutter, earned.max() - 10 ** rng.uniform(-8, 0)
    centres = np.vstack([best, best, best, actions[:9]])
    reaches = (cutter.upper - cutter.lower) * 10 ** rng.uniform(-2, 0, (2, *centres.shape))
    lo, hi = (
        np.maximum(centres - reaches[0], cutter.lower),
        np.minimum(centres + reaches[1], cutter.upper),
    )
    for boxes in cutter.whole(), cutter.whole().take([0] * len(lo))._replace(lo=lo, hi=hi):
        floors = floor if len(boxes.lo) == 1 or rng.random() < 0.5 else earned.min() - 1
        found = bounder.bound(boxes, floors).boxes
        for k, bound in enumerate(found.bound):
            near = project(case.space, rng.uniform(boxes.lo[k], boxes.hi[k], (200, len(best))))
            tried = np.vstack([actions, near])
            tried = tried[((boxes.lo[k] <= tried) & (tried <= boxes.hi[k])).all(1)]
            gains = case.earnings(tried)
            assert (gains <= max(bound, floors) + slack).all(), f"{case}: {gains.max()} > {bound}"
            kept = tried[gains > floors + slack]
            assert ((found.lo[k] - 1e-12 <= kept) & (kept <= found.hi[k] + 1e-12)).all(), case
    return 1


def list_certificates(rng):
    """The whole proof of a best response, and the payoff, against the same reference."""
    case, calls = Case(rng), iter(range(10))
    earned = case.earnings(case.good_actions(rng))
    reply = case.game.best_response(
        0, 0, case.profile, Effort(True, 1e-7, 0, lambda: not next(calls, 0) < 9)
    )
    slack, (played,) = SLACK * (1 + np.abs(earned).max()), case.profile[0]
    assert abs(case.game.payoffs(case.profile)[0] - case.earnings(played.points)[0]) <= slack, case
    assert reply.bound is None or earned.max() <= reply.bound + slack, f"{case}: {reply}"
    return int(reply.bound is not None)


MARKETS = {
    "q*(9 - q - sum(others.q)/4 - c)": lambda q, rest, c: q * (9 - q - rest / 4 - c),
    "9*q^2/(1 + q^2 + sum(others.q)) - c*q": lambda q, rest, c: (
        9 * q**2 / (1 + q**2 + rest) - c * q
    ),
    "sin(9*c*q + sum(others.q))*q": lambda q, rest, c: np.sin(9 * c * q + rest) * q,
    "sqrt(q) - c*(q > sum(others.q)/31.7)": lambda q, rest, c: np.sqrt(q) - c * (q > rest / 31.7),
}


def crowds(rng):
    """Each of many players' regrets, against a fine grid of deviations."""
    payoff, costs = _pick(MARKETS, rng), rng.integers(1, 30, rng.integers(21, 30)) / 10
    game = FormulaGame([{"each": {"c": costs}, "actions": {"q": [0, 2]}, "payoff": payoff}])
    played = rng.uniform(0, 2, len(costs)).round(4)
    found = assess(game, tuple((Mixture.pure([q]),) for q in played), Effort(True, 1e-6))
    earn, grid = (
        partial(MARKETS[payoff], rest=played.sum() - played, c=costs),
        np.linspace(0, 2, 20_001),
    )
    assert found.certified and np.allclose(found.payoffs, earn(played), 0, 1e-10), game.to_dict()
    gains = earn(grid[:, None]).max(0) - earn(played)
    assert (gains <= np.add(found.regrets, 1e-10)).all(), game.to_dict()
    assert (gains >= np.subtract(found.regrets, 1e-2)).all(), game.to_dict()
    return 1


def _without_bulge(enclosed, features, weights, cut=cells.CellSurvey.cells):
    flat = iv.point(np.zeros_like(enclosed.slopes.lo))
    return cut(enclosed._replace(slopes=flat), features, weights)


CHECKS = {"term bounds": term_bounds, "list certificates": list_certificates, "crowds": crowds}

FAULTS = {
    "a term stays below its chords": (
        partial(patch.object, cells.CellSurvey, "cells", _without_bulge),
        "crowds",
    ),
    "an operation has no remainder": (
        partial(
            patch.object, outer, "_remainder", lambda *args: iv.point(np.zeros_like(args[-1].lo))
        ),
        "term bounds",
    ),
    "every smooth payoff is concave": (
        partial(patch.object, outer, "_is_negative", lambda matrix: True),
        "term bounds",
    ),
}
