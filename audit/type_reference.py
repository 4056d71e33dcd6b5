"""Payoffs against strategies with ranks by plain quadrature, which shares nothing with mixnash.

A payoff is Python text in the own action X and type V, and a rival's Y and W. Actions that may tie
are binary fractions, so floats decide their ties exactly. Gauss rules run over ranks, and are cut
wherever the audit's payoffs may jump or bend.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

SHIFT, THRESHOLDS = 0.125, (0.5, 0.625)
"""Payoffs may compare X with Y and with Y - SHIFT, either with 0.5, and a type with these."""

EDGES = (0.25, 0.75, 1)
"""Where the density of a type may jump, which bends the payoff of a type that is compared to it."""

NAMES = {"highest": lambda x, y: (x > y) + (x == y) / 2, "min": np.minimum, "max": np.maximum}
NAMES |= {name: vars(np)[name] for name in ("exp", "sqrt", "sin", "sign")}


class Law(NamedTuple):
    """A type's distribution. ``keys`` are those of a game file, with the type called T."""

    keys: dict
    cdf: Callable
    quantile: Callable
    bends: tuple = ()
    """Ranks at which rules are cut."""

    def cuts(self, values):
        """The ranks at which the type reaches these values, and passes them."""
        return [np.clip(self.cdf(v + hair), 0, 1) for v in values for hair in (-1e-14, 0)]


_LOW, _HIGH = ndtr(-0.8), ndtr(1.2)
LAWS = [
    Law({"uniform": [0, 1]}, lambda v: v, lambda r: r),
    Law({"uniform": [0.25, 2]}, lambda v: (v - 0.25) / 1.75, lambda r: 0.25 + 1.75 * r),
    Law(
        {"normal": [0.4, 0.5], "range": [0, 1]},
        lambda v: (ndtr((v - 0.4) / 0.5) - _LOW) / (_HIGH - _LOW),
        lambda r: 0.4 + 0.5 * ndtri(_LOW + r * (_HIGH - _LOW)),
    ),
    Law({"cdf": "3*T**2 + 1", "range": [0, 1]}, np.square, np.sqrt, (*0.25 ** np.arange(1, 11),)),
    # No value lies between 0.25 and 0.75.
    Law(
        {"cdf": "min(T, 0.25) + max(T, 0.75)", "range": [0, 1]},
        lambda v: 2 * (np.minimum(v, 0.25) + np.maximum(v, 0.75) - 0.75),
        lambda r: r / 2 + (r > 0.5) / 2,
        (0.5,),
    ),
    # Half the time the value is 0.5.
    Law(
        {"cdf": "T + (T >= 0.5)", "range": [0, 1]},
        lambda v: (v + (v >= 0.5)) / 2,
        lambda r: np.minimum(2 * r, 0.5) + np.maximum(2 * r - 1.5, 0),
    ),
]
HIDDEN_JUMPS = [
    LAWS[-1]._replace(keys={"cdf": f"T + {step}", "range": [0, 1]})
    for step in ("0^max(0.5 - T, 0)", "1 - 0^max(T - 0.5, 0)")
]
"""The last law again, written without a comparison."""


class Piece(NamedTuple):
    """The ranks from ``first`` to ``last`` go from ``start`` to ``end``, with some chance."""

    chance: float
    first: float
    last: float
    start: float
    end: float

    def action(self, ranks):
        return self.start + (self.end - self.start) * (ranks - self.first) / (
            self.last - self.first
        )

    def rank(self, actions):
        way = (actions - self.start) / (self.end - self.start or np.inf)
        return self.first + way * (self.last - self.first)


def rule(cuts, first, last, nodes=7):
    """Ranks and their weights, along a last axis. The cuts broadcast together."""
    places, weights = np.polynomial.legendre.leggauss(nodes)
    marks = np.sort(np.clip(np.stack(np.broadcast_arrays(first, last, *cuts), -1), first, last))
    widths, shape = np.diff(marks)[..., None], (*marks.shape[:-1], -1)
    ranks = marks[..., :-1, None] + widths * (places + 1) / 2
    return ranks.reshape(shape), (widths * weights / 2).reshape(shape)


def against_one(text, pieces, law):
    """What the actions x earn for the types v."""
    payoff = eval(f"lambda X, V, Y, W: {text}", NAMES)

    def earned(x, v):
        total = 0.0
        for piece in pieces:
            cuts = [*map(piece.rank, (x, x + SHIFT, 0.5)), *law.cuts([v, *THRESHOLDS]), *law.bends]
            ranks, weights = rule(cuts, piece.first, piece.last)
            found = payoff(x[..., None], v[..., None], piece.action(ranks), law.quantile(ranks))
            total = total + piece.chance * (weights * found).sum(-1)
        return total

    return earned


def against_group(text, pieces, count):
    """The same in a group, where the payoff reads only the own share Y of the prize."""
    payoff = eval(f"lambda X, V, Y: {text}", NAMES)

    def earned(x, v):
        below, tied = 0.0, 0.0
        for chance, first, last, start, end in pieces:
            mass, (low, high) = chance * (last - first), sorted([start, end])
            below += mass * (np.clip((x - low) / (high - low), 0, 1) if low < high else x > low)
            tied += mass * (low == high) * (x == low)
        share = sum((below + tied) ** k * below ** (count - 1 - k) for k in range(count)) / count
        return payoff(x, v, share)

    return earned


def played(earned, pieces, law, rivals, their_law):
    """What a strategy earns."""
    actions = np.array([end for piece in rivals for end in (piece.start, piece.end)])
    ranks = np.array([end for piece in rivals for end in (piece.first, piece.last)])
    values = [*THRESHOLDS, *EDGES, *their_law.quantile(ranks)]
    total = 0.0
    for piece in pieces:
        cuts = [*piece.rank(np.r_[actions, actions - SHIFT, 0.5, 0.375]), *law.cuts(values)]
        cuts += [*law.bends, *np.linspace(piece.first, piece.last, 17)]
        ranks, weights = rule(np.unique(cuts), piece.first, piece.last)
        ranks, weights = ranks[weights > 0], weights[weights > 0]
        total += piece.chance * weights @ earned(piece.action(ranks), law.quantile(ranks))
    return total


def deviating(earned, law, first, last, actions):
    """The mean payoff of some ranks, if in each eighth of them all play the best of ``actions``."""
    cuts = [*law.cuts(THRESHOLDS + EDGES), *law.bends, *np.linspace(first, last, 9)]
    ranks, weights = rule(np.unique(np.clip(cuts, first, last))[1:-1], first, last, 3)
    found = earned(*np.broadcast_arrays(actions[:, None], law.quantile(ranks))) * weights
    return found.reshape(len(actions), -1, 3).sum(2).max(0).sum() / (last - first)
