"""A finite game's payoffs as a function of all the players' weights."""

from collections.abc import Sequence
from itertools import permutations

import numpy as np

from mixnash.core.arrays import Floats, Ints


class Multilinear:
    """Payoffs from a table. All actions form one vector, with each player's in one of
    ``blocks``."""

    def __init__(self, table: Floats):
        edges = np.cumsum([0, *table.shape[1:]])
        self.blocks = [slice(*edges[i : i + 2]) for i in range(len(table))]
        # What a player cannot influence is taken out, so that rounding stays small beside the rest.
        tables = [t - t.mean(i, keepdims=True) for i, t in enumerate(table)]
        self.unit = max(float(np.ptp(t)) for t in tables) or 1.0
        """Payoffs are given in this unit."""
        self._tables = {
            (i, j): np.ascontiguousarray(np.moveaxis(tables[i], (i, j), (0, 1))) / self.unit
            for i, j in permutations(range(len(tables)), 2)
        }
        """Player i's table, with the axes of players i and j first."""

    def payoffs(self, weights: Floats) -> Floats:
        """Each action's payoff."""
        return self.derivatives(weights)[0]

    def derivatives(self, weights: Floats) -> tuple[Floats, Floats]:
        """Each action's payoff, and its derivative by each other action's weight."""
        payoffs, derivatives = np.zeros(len(weights)), np.zeros((len(weights), len(weights)))
        for (i, j), table in self._tables.items():
            for k in reversed(range(len(self.blocks))):
                if k not in (i, j):
                    mix = weights[self.blocks[k]]
                    table = (table.reshape(-1, len(mix)) @ mix).reshape(table.shape[:-1])
            derivatives[self.blocks[i], self.blocks[j]] = table
            payoffs[self.blocks[i]] = table @ weights[self.blocks[j]]
        return payoffs, derivatives


def membership(states: Sequence[Ints]) -> Floats:
    """(all actions, all states): 1 where the action is for the state."""
    firsts = np.cumsum([0, *(each.max() + 1 for each in states)])
    columns = np.hstack([each + first for each, first in zip(states, firsts, strict=False)])
    return np.eye(firsts[-1]).take(columns, 0)
