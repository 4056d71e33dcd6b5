"""Expected payoffs as means over random draws, for the rivals whom no integral serves.

Each member of a group draws alone. One member's draws are spread evenly over the types, and are
then shuffled (a Latin hypercube), which leaves little error in a payoff that is nearly a sum.
"""

import math
from itertools import pairwise

import numpy as np

from mixnash.core.arrays import Floats, Ints
from mixnash.core.mixture import Profile
from mixnash.evaluate.integrals.integrator import Integrator
from mixnash.evaluate.integrals.places import Play
from mixnash.evaluate.points import PointEvaluator
from mixnash.evaluate.rivals import Rivals

REPLY_WORK, FEWEST_DRAWS = 4096, 64
"""An action is tried against ``REPLY_WORK`` draws, divided by the number of players. There are
never fewer than ``FEWEST_DRAWS``, or a reply would chase single draws."""

PAYOFF_WORK = 200_000
"""As ``REPLY_WORK``, for a player's payoff. In a small game its error is a 300th of its spread."""

USUAL_COST = 200
"""A payoff that takes more array operations than this for each player gets fewer draws."""

ALONE = 12
"""This many members at each end of a group have a slot each."""

BLOCK = 100_000
"""Payoffs that are computed at once."""


class Sampler(Integrator):
    def __init__(self, evaluator: PointEvaluator, profile: Profile, seed: int = 0):
        self.evaluator, self.seed = evaluator, seed
        self._plays = [Play(evaluator.model, i, own) for i, own in enumerate(profile)]
        self._faced: dict[int, Rivals] = {}

    def earnings(
        self, player: int, actions: Floats, states: Ints, types: Floats | None = None
    ) -> Floats:
        evaluator = self.evaluator
        if player not in self._faced:
            count = self._count(player, REPLY_WORK)
            self._faced[player] = self._rivals(player, count, np.random.default_rng(self.seed))
        rivals, variables = self._faced[player], evaluator.model.roster.variables(player)
        own = np.column_stack([actions, evaluator.model.types[player][states]])
        if prior := evaluator.model.priors[player]:
            own[:, 1 + prior.index] = types
        means = []
        for rows in np.array_split(own, len(own) * len(rivals.weights) // BLOCK + 1):
            known = dict(zip(variables, rows.T[:, :, None], strict=True))
            payoffs = evaluator.conditional(player, rivals._replace(columns=rivals.columns | known))
            means.append(np.mean(payoffs(rows[:, :1]) + 0 * rows[:, :1], axis=1, keepdims=True))
        return np.vstack(means)

    def payoff(self, player: int) -> float:
        evaluator, rng = self.evaluator, np.random.default_rng(self.seed)
        rivals = self._rivals(player, count := self._count(player, PAYOFF_WORK), rng)
        own, model = np.vstack(self._drawn(player, 1, count, rng)).T, evaluator.model
        columns = rivals.columns | dict(zip(model.roster.variables(player), own.T, strict=True))
        plays = rivals._replace(columns={v: column[:, None] for v, column in columns.items()})
        actions = own[:, : len(model.spaces[player])]
        return float(np.mean(evaluator.conditional(player, plays)(actions)))

    def _count(self, player: int, work: int) -> int:
        effort = max(sum(self.evaluator.model.counts), self.evaluator.cost(player) / USUAL_COST)
        return max(int(work / effort), FEWEST_DRAWS)

    def _rivals(self, player: int, count: int, rng: np.random.Generator) -> Rivals:
        """A group's members are sorted by action, and a random one stands for each slot."""
        roster, slots = self.evaluator.model.roster, [0] * len(self._plays)
        columns: dict[int, Floats] = {}
        for table in range(len(self._plays)):
            if not (members := roster.members(table, player)):
                continue
            drawn = np.array(self._drawn(table, members, count, rng))
            if table not in roster.groups:
                columns |= dict(zip(roster.variables(table), drawn[:, 0], strict=True))
                continue
            edges, order = _slot_edges(members), drawn[0].argsort(0)
            slots[table], draws = len(edges) - 1, np.arange(count)
            for slot, (first, last) in enumerate(pairwise(edges.tolist())):
                chosen = drawn[:, order[rng.integers(first, last, count), draws], draws]
                columns |= dict(zip(roster.slot(table, slot, slots[table]), chosen, strict=True))
                columns[roster.count_variable(table, slot)] = np.full(count, float(last - first))
        return Rivals(np.full(count, 1 / count), columns, tuple(slots))

    def _drawn(self, table: int, size: int, count: int, rng: np.random.Generator) -> list[Floats]:
        """For each of a table's variables, its values, (members, draws)."""
        places = (np.arange(count) + rng.random((size, count))) / count
        return self._plays[table].at(rng.permuted(places, axis=1))


def _slot_edges(members: int) -> Ints:
    """The lowest and the highest few members have a slot each, and 1,000 members need about 100.

    Further in, a slot's size is about the root of its distance from the end. The number of members
    past any level varies by as much from draw to draw, so the slots add little error.
    """
    roots = np.arange(math.isqrt(2 * members) + 1)
    lower = np.union1d(np.arange(ALONE + 1), roots**2 // 4).clip(max=members // 2)
    return np.union1d(lower, members - lower)
