"""A primal-dual interior-point method for a zero-sum game that is played through bins.

The attacker takes ``its totals @ cumulated totals of the defender``, where a player's totals are
the weighted sums of the plans' entries in the bins. So a Newton step is one dense system over the
bins, however many plans there are. The solution lies in the middle of the optimal face, which
leaves far less for the next round of rows and columns to find than a vertex would.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.linalg import get_lapack_funcs
from scipy.sparse import csr_array

from mixnash.core.arrays import Floats, Ints
from mixnash.core.jit import kernel

MOST_STEPS = 50

BOLDNESS = 0.9
"""The share of the way to the boundary that a step goes."""


class _Step(NamedTuple):
    weights: Floats
    slacks: Floats
    levels: Floats


class Player:
    """Plans with entries in the bins, and a mix of them whose weights sum to a total in each state.

    ``levels`` bounds, for each state, what a plan gets against the other's mix, and ``slacks`` is
    by how much each plan falls short of that. The defender's payoffs are negative.
    """

    def __init__(self, entries: csr_array, states: Ints, totals: Floats):
        self.entries, self.transposed, self.states = entries, entries.T, states
        self.weights: Floats = totals[states] / np.bincount(states)[states]
        self.levels, self.slacks = np.zeros(len(totals)), np.zeros(len(states))

    def means(self, values: Floats) -> Floats:
        """For each state, weighted by how freely the plans' weights move."""
        ease = self.weights / self.slacks
        return np.bincount(self.states, ease * values) / np.bincount(self.states, ease)

    def answer(self, pushes: Floats) -> Floats:
        """How the weights move when the plans' payoffs rise by ``pushes``."""
        return self.weights / self.slacks * (pushes - self.means(pushes)[self.states])

    def covariance(self) -> Floats:
        """How the totals move when the payoffs of the bins rise."""
        ease, matrix, bins = self.weights / self.slacks, self.entries, self.entries.shape[1]
        square, sums = np.zeros((bins, bins)), np.zeros((len(self.levels), bins))
        _moments(matrix.indptr, matrix.indices, matrix.data, self.states, ease, square, sums)
        square -= (sums.T / np.bincount(self.states, ease)) @ sums
        return square


def saddle(
    players: tuple[Player, Player], sizes: list[int], accuracy: float, stop: Callable[[], bool]
) -> None:
    """Move defender and attacker to within ``accuracy`` of equilibrium, by Mehrotra's method."""
    game = _Game(players, sizes)
    for side, player in enumerate(players):
        payoffs = game.payoffs(side)
        player.levels[:] = payoffs.max() + 0.1
        player.slacks = player.levels[player.states] - payoffs
    count = sum(len(player.weights) for player in players)
    for _ in range(MOST_STEPS):
        gap = sum(player.weights @ player.slacks for player in players)
        if gap <= accuracy or stop():
            return
        newton = game.linearised()
        steps = newton([0.0, 0.0])
        hoped = sum(weights @ slacks for weights, slacks, _ in _after(players, steps, 1.0))
        centre = max(hoped**2 / gap, accuracy / 4) / count
        steps = newton([centre - step.weights * step.slacks for step in steps])
        if not all(np.isfinite(step.weights).all() for step in steps):
            return
        for player, moved in zip(players, _after(players, steps, BOLDNESS), strict=True):
            player.weights, player.slacks, player.levels = moved


def _after(players: tuple[Player, Player], steps: list[_Step], boldness: float) -> list[_Step]:
    """Where the steps lead. One player's weights and the other's slacks move together."""
    lengths = []
    for side in range(2):
        weights = (-steps[side].weights / players[side].weights).max()
        slacks = (-steps[1 - side].slacks / players[1 - side].slacks).max()
        lengths.append(boldness / max(weights, slacks, boldness))
    return [
        _Step(
            player.weights + own * step.weights,
            player.slacks + other * step.slacks,
            player.levels + other * step.levels,
        )
        for player, step, own, other in zip(players, steps, lengths, lengths[::-1], strict=True)
    ]


class _Game:
    def __init__(self, players: tuple[Player, Player], sizes: list[int]):
        self.players = players
        self.fields = [slice(*ends) for ends in pairwise(np.cumsum([0, *sizes]))]

    def worth(self, side: int, totals: Floats) -> Floats:
        """What each bin pays a player, given the other's totals along the last axis."""
        result = np.empty_like(totals)
        for field in self.fields:
            order = slice(None, None, 1 if side else -1)
            np.cumsum(totals[..., field][..., order], axis=-1, out=result[..., field][..., order])
        return result if side else np.negative(result, out=result)

    def payoffs(self, side: int) -> Floats:
        other = self.players[1 - side]
        return self.players[side].entries @ self.worth(side, other.transposed @ other.weights)

    def linearised(self) -> Callable[[list[Floats] | list[float]], list[_Step]]:
        """Newton steps towards given products of weights and slacks."""
        players = self.players
        # How each player's totals fall as the other's rise.
        first, second = (self.worth(1 - i, players[i].covariance()) for i in range(2))
        system = first @ second
        system[np.diag_indices_from(system)] -= 1
        factorise, solve = get_lapack_funcs(("getrf", "getrs"), (system,))
        factors, pivots, _ = factorise(system.T, overwrite_a=True)
        drift = [self.payoffs(i) + p.slacks - p.levels[p.states] for i, p in enumerate(players)]

        def newton(products: list[Floats] | list[float]) -> list[_Step]:
            pushes = [products[i] / p.weights - p.slacks + drift[i] for i, p in enumerate(players)]
            alone = [p.transposed @ p.answer(pushes[i]) for i, p in enumerate(players)]
            moved, _ = solve(factors, pivots, first @ alone[1] - alone[0], trans=1)
            totals, steps = (moved, alone[1] - second @ moved), []
            for i, player in enumerate(players):
                change = player.entries @ self.worth(i, totals[1 - i])
                rise = player.means(pushes[i] + change)
                slacks = rise[player.states] - change - drift[i]
                steps.append(_Step(player.answer(pushes[i] + change), slacks, rise))
            return steps

        return newton


@kernel
def _moments(
    starts: Ints,
    places: Ints,
    values: Floats,
    states: Ints,
    weights: Floats,
    square: Floats,
    sums: Floats,
) -> None:
    for plan in range(len(states)):
        for a in range(starts[plan], starts[plan + 1]):
            weighted, row = weights[plan] * values[a], square[places[a]]
            sums[states[plan], places[a]] += weighted
            for b in range(starts[plan], starts[plan + 1]):
                row[places[b]] += weighted * values[b]
