"""Payoffs that are minus infinity, or undefined, only where some number is at an end of its range.

An example is log(10 - g) with g in [0, 10]. The searches then use a softened payoff, which is very
low but finite there. The proofs still use the payoff as it was typed.
"""

import math
from collections.abc import Sequence

import numpy as np

from mixnash.core.arrays import Bools, Floats
from mixnash.core.mixture import Profile
from mixnash.evaluate.formulas import FormulaEvaluator
from mixnash.evaluate.points import PointEvaluator
from mixnash.evaluate.scale import probes_of

PLAYS = 1024
"""The plays on which the payoffs are tried, besides those at corners and ties."""

HEAVIEST = 16
"""A result is tested for an infinite payoff on so many draws of its atoms."""


class Tamed(FormulaEvaluator):
    """Puts the lowest finite payoff in place of the others, which say nothing of the scale."""

    def evaluate(self, player: int, columns: Sequence[Floats]) -> Floats:
        payoffs = np.asarray(super().evaluate(player, columns))
        finite = np.isfinite(payoffs)
        return np.where(finite, payoffs, payoffs[finite].min() if finite.any() else 0.0)

    evaluate_all = PointEvaluator.evaluate_all


def is_singular_at_ends(points: PointEvaluator, *, has_own_ends: bool) -> bool:
    """Whether the payoffs fail at some ends, and only there, and never by being plus infinity.

    With ``has_own_ends``, an action may be held at an end anywhere inside its interval.
    """
    model, rng = points.model, np.random.default_rng(0)
    columns = points.random_columns([probes_of(x, PLAYS, rng) for x in points.spaces], rng)
    table = np.array(columns)
    is_continuous = [len(np.unique(column)) > 2 for column in columns]
    at_an_end = ((table == table.min(1)[:, None]) | (table == table.max(1)[:, None]))[is_continuous]
    found = False
    for player, values in enumerate(points.evaluate_all(columns)):
        payoffs = np.broadcast_to(values, len(columns[0]))
        fails: Bools = ~np.isfinite(payoffs)
        if (fails & ~at_an_end.any(0) & ~(has_own_ends & (payoffs < 0))).any():
            return False
        # In a zero-sum game one player's ruin is the other's infinite gain. It must be avoidable.
        losers = [(1 - player, np.inf), (player, -np.inf)] if model.zero_sum else []
        for loser, ruin in losers:
            spared = points.evaluate(player, _centred(points, loser, columns))
            if ((payoffs == ruin) & (spared == ruin)).any():
                return False
        if not losers and (payoffs == np.inf).any():
            return False
        found |= bool(fails.any())
    return found


def _centred(points: PointEvaluator, player: int, columns: list[Floats]) -> list[Floats]:
    space, own, changed = points.model.spaces[player], points.model.own(player), list(columns)
    changed[own.start : own.stop] = (space.lower + (space.upper - space.lower) / math.e)[:, None]
    return changed


def refuse_singular_play(typed: PointEvaluator, profile: Profile) -> None:
    """Refuse a result whose own payoff, as it was ``typed``, is not finite."""
    model, rng, columns = typed.model, np.random.default_rng(0), list[Floats]()
    for table, strategy in list(enumerate(profile)) * (2 if model.roster.groups else 1):
        if model.priors[table]:
            return
        states = rng.choice(len(strategy), HEAVIEST, p=model.states[table])
        actions = np.vstack([strategy[state].sample(1, rng) for state in states])
        columns += list(np.hstack([actions, model.types[table][states]]).T)
    for player in range(typed.given):
        typed.checked(player, columns)
