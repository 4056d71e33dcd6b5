"""Expected payoffs as means over random draws, for the rivals whom no integral serves.

Each member of a group draws alone. One member's draws are spread evenly over the types, and are
then shuffled (a Latin hypercube), which leaves little error in a payoff that is nearly a sum.
"""

import numpy as np

from mixnash.core.arrays import Floats, Ints
from mixnash.core.mixture import Profile
from mixnash.games.pointwise.game import PointwiseGame, Rivals
from mixnash.games.pointwise.places import Play
from mixnash.games.pointwise.quadrature import Integrator

REPLY_WORK, FEWEST_DRAWS = 4096, 64
"""An action is tried against so many draws of all players together, and at least so many of each.
With fewer, a reply would follow single draws."""

PAYOFF_WORK = 200_000
"""The same for a player's payoff. In a small game they give it to a 300th of its spread."""

USUAL_COST = 200
"""A payoff that takes more array operations than this for each player gets fewer draws."""

BLOCK = 100_000
"""Payoffs that are computed at once."""


class Sampler(Integrator):
    def __init__(self, game: PointwiseGame, profile: Profile, seed: int = 0):
        self.game, self.seed = game, seed
        self._plays = [Play(game, i, own, game.types[i]) for i, own in enumerate(profile)]
        self._faced: dict[int, Rivals] = {}

    def earnings(
        self, player: int, actions: Floats, states: Ints, types: Floats | None = None
    ) -> Floats:
        game = self.game
        if player not in self._faced:
            count = self._count(player, REPLY_WORK)
            self._faced[player] = self._rivals(player, count, np.random.default_rng(self.seed))
        rivals, own = self._faced[player], np.column_stack([actions, game.types[player][states]])
        if prior := game.priors[player]:
            own[:, 1 + prior.index] = types
        means = []
        for rows in np.array_split(own, len(own) * len(rivals.weights) // BLOCK + 1):
            known = dict(zip(game.roster.variables(player), rows.T[:, :, None], strict=True))
            payoffs = game.conditional(player, rivals._replace(columns=rivals.columns | known))
            means.append(np.mean(payoffs(rows[:, :1]) + 0 * rows[:, :1], axis=1, keepdims=True))
        return np.vstack(means)

    def payoff(self, player: int) -> float:
        game, rng = self.game, np.random.default_rng(self.seed)
        rivals = self._rivals(player, count := self._count(player, PAYOFF_WORK), rng)
        own = np.vstack(self._drawn(player, 1, count, rng)).T
        columns = rivals.columns | dict(zip(game.roster.variables(player), own.T, strict=True))
        plays = rivals._replace(columns={v: column[:, None] for v, column in columns.items()})
        return float(np.mean(game.conditional(player, plays)(own[:, : len(game.spaces[player])])))

    def _count(self, player: int, work: int) -> int:
        effort = max(sum(self.game.counts), self.game.cost(player) / USUAL_COST)
        return max(int(work / effort), FEWEST_DRAWS)

    def _rivals(self, player: int, count: int, rng: np.random.Generator) -> Rivals:
        """Each other member of a group has a slot."""
        roster = self.game.roster
        members = [roster.members(table, player) for table in range(len(self._plays))]
        slots = tuple(size * (table in roster.groups) for table, size in enumerate(members))
        columns: dict[int, Floats] = {}
        for table, size in enumerate(members):
            for member, drawn in enumerate(zip(*self._drawn(table, size, count, rng), strict=True)):
                seat = roster.slot(table, member, size) if slots[table] else roster.variables(table)
                columns |= dict(zip(seat, drawn, strict=True))
                if slots[table] > 1:
                    columns[roster.count_variable(table, member)] = np.ones(count)
        return Rivals(np.full(count, 1 / count), columns, slots)

    def _drawn(self, table: int, size: int, count: int, rng: np.random.Generator) -> list[Floats]:
        """For each of a table's variables, its values, (members, draws)."""
        places = (np.arange(count) + rng.random((size, count))) / count
        return self._plays[table].at(rng.permuted(places, axis=1))
