"""Games with chance, against plain quadrature and against listing every play."""

from fractions import Fraction
from itertools import count, product
from typing import NamedTuple

import numpy as np
from scipy import stats

import mixnash
from audit.formula_faults import fault
from mixnash.certify.stages.private import _PlanRelaxation
from mixnash.core.mixture import normalised
from mixnash.core.regret import assess
from mixnash.core.second_opinion import objection
from mixnash.reductions.interim.setting import InterimSetting
from mixnash.reductions.stages.information import Factor
from mixnash.stated.profiles import written

# T is the chance variable, S and R the two signals, X and Y the two bids, and W whether X wins.
TERMS = (
    "(T - X)*W",
    "((S + R)/2 - Y)*W",
    "T*W - X/2",
    "(T - (X + Y)/2)*W + R*X/5",
    "X*(T - X - Y/2)",
    "(2*T - X)*W - (X - S/2)**2",
)
STATES = (
    ({"uniform": [0, 1]}, stats.uniform()),
    ({"beta": [2, 3]}, stats.beta(2, 3)),
    ({"pdf": "T*(1 - T)", "range": [0, 1]}, stats.beta(2, 2)),
    ({"normal": [0.5, 0.25], "range": [0, 1]}, stats.truncnorm(-2, 2, 0.5, 0.25)),
    ({"exponential": 0.5, "range": [0, 1]}, stats.truncexpon(2, scale=0.5)),
)

SLACK = 2e-4
"""The reference's quadrature is good to this."""

CALLS = 12
"""Looks at the stop signal after which a proof ends."""


class Bidder(NamedTuple):
    """The signal is T plus noise. Above ``cutoff`` they enter, and bid on a line."""

    noise: float
    is_normal: bool
    base: float
    slope: float
    cutoff: float

    @property
    def reach(self):
        return np.array([-6, 6] if self.is_normal else [0, 1]) * self.noise

    def density(self, errors):
        return stats.norm.pdf(errors, 0, self.noise) if self.is_normal else 1 / self.noise

    def bid(self, signals):
        return self.base + self.slope * signals


def _nodes(low, high, panels):
    """Gauss's nodes and weights along a new last axis."""
    nodes, weights = np.polynomial.legendre.leggauss(4)
    shares = (np.arange(panels)[:, None] + (1 + nodes) / 2).ravel() / panels
    width = np.subtract(high, low)[..., None]
    return np.asarray(low)[..., None] + width * shares, width * np.tile(
        weights, panels
    ) / panels / 2


def _earned(term, fee, state, own, rival, signals, bids):
    """The payoff of entering with each bid, (signals, bids), times the density of the signal."""
    states, weights = _nodes(*(signals - own.reach[::-1, None]).clip(0, 1), 10)
    weights = weights * state.pdf(states) * own.density(signals[:, None] - states)
    states, bids, total = states[:, None], bids[..., None], 0
    low, high = (states + end + 0 * bids for end in rival.reach)
    cuts = np.maximum((bids - rival.base) / rival.slope, rival.cutoff)
    marks = low, np.clip(rival.cutoff, low, high), cuts.clip(low, high), high
    for k in range(3):
        theirs, widths = _nodes(marks[k], marks[k + 1], 4 if rival.is_normal else 1)
        names = {"T": states[..., None], "S": signals[:, None, None, None], "R": theirs}
        names |= {"X": bids[..., None], "Y": rival.bid(theirs) * (k > 0), "W": k < 2}
        paid = eval(term, names) - fee
        total = total + (paid * widths * rival.density(theirs - states[..., None])).sum(3)
    return (total * weights[:, None]).sum(2)


def reference(term, fee, state, own, rival):
    """A bidder's payoff, and what the best of some bids would earn."""
    ends = own.reach + np.array([0, 1])
    marks = np.unique(np.clip([*ends, own.cutoff, own.reach[1], 1 + own.reach[0]], *ends))
    signals, weights = (x.ravel() for x in _nodes(marks[:-1], marks[1:], 5))
    bids = np.column_stack([own.bid(signals), np.linspace(0, 1, 17) + 0 * signals[:, None]])
    earned = _earned(term, fee, state, own, rival, signals, bids)
    return weights @ (earned[:, 0] * (signals > own.cutoff)), weights @ earned.max(1).clip(0)


def _bidder(rng):
    is_normal = rng.random() < 0.05
    noise = 0.1 if is_normal else float(rng.choice([0.25, 0.5, 1]))
    base, slope = rng.integers([25, 10], [35, 30]) / 100
    return Bidder(noise, is_normal, base, slope, float(rng.choice([-1, -1, 0.3, 0.6])))


def _table(term, fee, bidder, own, rival):
    names = {"S": f"s{own}", "X": f"b{own}", "R": rival.format("s")}
    enters, bids = rival.format("e"), rival.format("b")
    names |= {"Y": f"({enters}*{bids})", "W": f"highest(b{own}, {bids} if {enters} == 1 else -1)"}
    text = "".join(names.get(letter, letter) for letter in term)
    ends = {"uniform": ["T", f"T + {bidder.noise}"]}
    return {
        "actions": {f"e{own}": {"values": [0, 1]}, f"b{own}": [0, 1]},
        "types": {f"s{own}": {"normal": ["T", bidder.noise]} if bidder.is_normal else ends},
        "payoff": f"e{own}*({text} - {fee})",
    }


def _assessed(game, formulas):
    """What is certified of some formulas, which the second opinion must accept."""
    strategies, calls = written(game, formulas).strategies, count()
    profile = normalised(tuple(strategies[table] for table in sorted(strategies)))
    effort = mixnash.Effort(tolerance=5e-5, stop=lambda: next(calls) > CALLS)
    if (found := assess(game, profile, effort)).certified:
        doubt = objection(game, profile, found.payoffs, found.regrets)
        assert not doubt, f"{game.to_dict()}\nat {formulas}\n{doubt}"
        return found, game.enclosed_payoffs(profile)[1]
    return None, None


def signals(rng):
    """Two bidders with correlated signals, who may stay out. They are a group, or unequal."""
    term, fee = TERMS[rng.integers(len(TERMS))], float(rng.choice([0, 0.05]))
    (keys, state), bidders = STATES[rng.integers(len(STATES))], [_bidder(rng), _bidder(rng)]
    if rng.random() < 0.4:
        bidders = bidders[:1]
        players = [{"count": 2, **_table(term, fee, bidders[0], 0, "max(others.{}0)")}]
    else:
        players = [_table(term, fee, each, k, f"{{}}{1 - k}") for k, each in enumerate(bidders)]
    game, formulas = mixnash.FormulaGame(players, chance={"T": keys}), {}
    for k, each in enumerate(bidders):
        formulas |= {f"e{k}": f"s{k} > {each.cutoff}", f"b{k}": f"{each.base} + {each.slope}*s{k}"}
    found, errors = _assessed(game, formulas)
    for k, own in enumerate(bidders if found else ()):
        payoff, best = reference(term, fee, state, own, bidders[-1 - k])
        told = f"{game.to_dict()}\nat {formulas}\nplayer {k + 1} gets {payoff}, and at best {best}"
        assert abs(found.payoffs[k] - payoff) <= errors[k] + SLACK, f"{told}\n{found.payoffs}"
        assert found.regrets[k] >= best - payoff - SLACK, f"{told}\n{found.regrets}"
    return int(bool(found))


def news(rng):
    """Two movers in turn have signals of a state, and the second learns that state or another."""
    sure, mixes = rng.integers(1, 10, (2, 2)).tolist(), rng.integers(0, 5, (2, 3)).tolist()
    factors, seen = rng.integers(-4, 5, (2, 4)).tolist(), str(rng.choice(["w", "d"]))
    terms = "{m}*({0}*w + {1}*d + {2}*x*y + {3}*(s == t))"
    players, formulas = [], {}
    for move, name, (low, high), own in zip("xy", "st", sure, factors, strict=True):
        chance = f"({low} + {high - low}*w)/10"
        kind = {"values": [1, 0], "probabilities": [chance, f"1 - {chance}"]}
        payoff = terms.format(*own, m=move)
        players.append(
            {"actions": {move: {"values": [0, 1]}}, "types": {name: kind}, "payoff": payoff}
        )
    stays = "({} + {}*s)/12", f"({{}} + {{}}*t*x + {{}}*{seen})/12"
    formulas = {
        f"cdf({m})": text.format(*own) for m, text, own in zip("xy", stays, mixes, strict=True)
    }
    chance = {"w": {"values": [1, 0], "probabilities": [0.25, 0.75]}, "d": {"values": [0, 1]}}
    game = mixnash.FormulaGame(players, chance=chance, stages=[["x"], [seen], ["y"]])
    found, _ = _assessed(game, formulas)
    for k, (move, known) in enumerate([("x", "s"), ("y", f"tx{seen}")] if found else ()):
        worth, earned = {}, 0
        for values in product(map(Fraction, (0, 1)), repeat=6):
            play = dict(zip("wdstxy", values, strict=True))
            weight = (1 if play["w"] else 3) / Fraction(8)
            for name, (low, high) in zip("st", sure, strict=True):
                weight *= abs(1 - play[name] - (low + (high - low) * play["w"]) / 10)
            chances = [abs(play[m] - eval(formulas[f"cdf({m})"], {}, play)) for m in "xy"]
            paid = weight * chances[1 - k] * eval(players[k]["payoff"], {}, play)
            earned += paid * chances[k]
            worth.setdefault(tuple(map(play.get, known)), [0, 0])[int(play[move])] += paid
        regret = sum(map(max, worth.values())) - earned
        told = f"{game.to_dict()}\nat {formulas}\nplayer {k + 1} gets {earned}, and gains {regret}"
        assert abs(found.payoffs[k] - earned) < 1e-9, f"{told}\n{found.payoffs}"
        assert regret - 1e-12 <= found.regrets[k] < regret + 1e-3, f"{told}\n{found.regrets}"
    return int(bool(found))


def _even(relaxation, variable, link):
    return Factor(relaxation.info.along(variable, [0.5, 0.5]))


_options = InterimSetting.options

CHECKS = {"correlated signals": signals, "chance in stages": news}
FAULTS = {
    "a bidder always stays out": fault(
        "correlated signals", (InterimSetting, "options", lambda *args: _options(*args)[:1])
    ),
    "a signal is a coin toss": fault("chance in stages", (_PlanRelaxation, "_conditional", _even)),
}
