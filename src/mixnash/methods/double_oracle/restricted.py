"""The finite game over the actions found so far."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.game import Game
from mixnash.core.mixture import Mixture, Profile
from mixnash.games.pointwise import PointwiseGame
from mixnash.methods.double_oracle.multilinear import Multilinear
from mixnash.methods.double_oracle.symmetric import Symmetric

MOST_ENTRIES = 3_000_000
"""The size of one player's payoff table, with up to three players."""

MOST_UNTABLED = 32
"""The most actions for one state in a game with groups, where no table holds the payoffs."""

ENTRIES_AT_ONCE = 2048
"""This many entries of the table are computed between two checks of the stop signal."""

SUPPORTS_KEPT = 3
"""Pruning waits until there are this many actions for each one in play, as unused ones return."""

PRUNE_AT, PRUNE_TO = 3 / 4, 2 / 3
"""Pruning starts by the first share of the capacity, and keeps the second share of the actions. It
removes many at once, because each pruning costs the solver its warm start."""


class Restricted:
    """Each player's actions, each for one information state, and the table of their payoffs.

    A player mixes separately in each state, so the table grows with the sum of the states'
    actions and not with their product.
    """

    def __init__(self, game: Game):
        self.game = game
        count = len(game.players)
        self.actions = [np.empty((0, len(space))) for space in game.spaces]
        self.states = [np.empty(0, np.int64) for _ in range(count)]
        self.weights = [np.empty(0) for _ in range(count)]
        """The last equilibrium. The weights of each state sum to 1."""
        self.idle = [np.empty(0, np.int64) for _ in range(count)]
        """Rounds since each action was added or played."""
        self.tabled = max(game.counts) == 1
        self.table = np.empty((count * self.tabled, *[0] * count))
        """The payoffs, (players, actions of the first, ...). It is empty in a game with groups."""
        atoms = game.most_atoms if self.tabled else min(game.most_atoms, MOST_UNTABLED)
        affordable = atoms * max(map(len, game.states))
        self.capacity = min(int((MOST_ENTRIES * 3 / max(count, 3)) ** (1 / count)), affordable)
        """The most actions of any player."""
        # Each further action multiplies a group's lineups, so a group cannot borrow the room of
        # a player who has more states.
        self.capacities = [
            min(self.capacity, atoms * len(states)) if members > 1 else self.capacity
            for states, members in zip(game.states, game.counts, strict=True)
        ]

    def payoffs(self) -> Multilinear | Symmetric:
        """Each action's payoff as a function of all the weights."""
        if isinstance(self.game, PointwiseGame) and not self.tabled:
            return Symmetric(self.game, self.actions, self.states)
        return Multilinear(self.table)

    def add(self, player: int, proposals: Sequence[Floats], stop: Callable[[], bool]) -> int:
        """Add, for each state, those proposed actions that are new and fit. Returns how many."""
        actions, states = self._new(player, proposals)
        entries = math.prod(len(a) for i, a in enumerate(self.actions) if i != player) * self.tabled
        step = max(ENTRIES_AT_ONCE // max(entries, 1), 1)
        blocks, added = [self.table], 0
        while added < len(actions) and not stop():
            rows, where = list(self.actions), list(self.states)
            rows[player], where[player] = actions[added:][:step], states[added:][:step]
            shape = (len(self.table), *map(len, rows))
            blocks.append(self.game.payoff_table(rows, where) if entries else np.empty(shape))
            added += len(rows[player])
        self.table = np.concatenate(blocks, axis=player + 1)
        self.actions[player] = np.vstack([self.actions[player], actions[:added]])
        self.states[player] = np.append(self.states[player], states[:added])
        self.weights[player] = np.pad(self.weights[player], (0, added))
        self.idle[player] = np.pad(self.idle[player], (0, added))
        return added

    def play(self, weights: Sequence[Floats], negligible: float) -> Profile:
        """Record ``weights`` as the equilibrium and return it, less ``negligible`` of each mass."""
        profile = []
        for player, raw in enumerate(weights):
            kept, strategy = np.zeros(len(raw)), []
            for state in range(len(self.game.states[player])):
                rows = np.flatnonzero(self.states[player] == state)
                rows = rows[np.argsort(raw[rows])]
                rows = np.sort(rows[np.cumsum(np.maximum(raw[rows], 0)) > negligible])
                kept[rows] = raw[rows] / raw[rows].sum()
                strategy.append(
                    Mixture.blend([(1, Mixture(kept[rows], self.actions[player][rows]))])
                )
            self.weights[player] = kept
            self.idle[player] = np.where(kept > 0, 0, self.idle[player] + 1)
            profile.append(tuple(strategy))
        return tuple(profile)

    def prune(self, comfortable: int) -> bool:
        """Where a player has many actions, forget those longest out of play. True if any went."""
        before = self.table.shape
        for player, idle in enumerate(self.idle):
            played = int((idle == 0).sum())
            room = int(PRUNE_AT * self.capacities[player])
            limit = min(max(comfortable, SUPPORTS_KEPT * played), room)
            if len(idle) > limit:
                kept = max(int(PRUNE_TO * limit), played)
                rows = np.sort(np.argsort(idle, kind="stable")[:kept])
                self.table = self.table.take(rows, axis=player + 1)
                self.actions[player], self.idle[player] = self.actions[player][rows], idle[rows]
                self.states[player] = self.states[player][rows]
                self.weights[player] = self.weights[player][rows]
        return self.table.shape != before

    def _new(self, player: int, proposals: Sequence[Floats]) -> tuple[Floats, np.ndarray]:
        """The new proposals and their states. States alternate, so each one's best fits in
        first."""
        pairs = zip(self.states[player].tolist(), self.actions[player].tolist(), strict=True)
        known = {(state, *action) for state, action in pairs}
        turns = sorted((rank, s) for s, own in enumerate(proposals) for rank in range(len(own)))
        proposed = dict.fromkeys((s, *proposals[s][rank].tolist()) for rank, s in turns)
        new = [row for row in proposed if row not in known][: self.capacities[player] - len(known)]
        rows = np.array(new, dtype=np.float64).reshape(-1, 1 + self.actions[player].shape[1])
        return rows[:, 1:], rows[:, 0].astype(np.int64)
