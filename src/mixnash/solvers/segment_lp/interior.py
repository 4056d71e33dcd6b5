"""A primal-dual interior-point method for a zero-sum game that is played through bins.

The attacker takes ``its totals @ cumulated totals of the defender``, where a player's totals are
the weighted sums of the plans' entries in the bins. So a Newton step is one dense system over the
bins, however many plans there are. A round can add thousands of rows and columns at little
cost, where each would cost the simplex method pivots.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import lapack
from scipy.sparse import csr_array, hstack

from mixnash.core.arrays import Floats, Ints
from mixnash.core.jit import kernel

MOST_STEPS = 60

BOLDNESS = 0.9
"""The share of the way to the boundary that a step goes."""


_Settle = Callable[[Floats, Floats], Sequence[Floats]]


class _Step(NamedTuple):
    weights: Floats
    slacks: Floats
    ceilings: Floats


class Player:
    """Plans with ``entries`` in the bins, and weights that keep ``balances.T @ weights`` fixed.

    ``ceilings``, a combination of the balances, bounds what each plan gets against the other's
    mix, and ``slacks`` is by how much. Some combination must be 1 for every plan.
    """

    def __init__(self, entries: csr_array, balances: csr_array, weights: Floats):
        self.entries, self.balances, self.weights = entries, balances, weights
        self.slacks = self.ceilings = np.ones(len(weights))
        self._both = hstack([entries, balances], format="csr")
        self._compressed = self._both.indptr.astype(np.int64), self._both.indices.astype(np.int64)
        ends = balances.indices[balances.indptr[1:] - 1] - balances.indices[balances.indptr[:-1]]
        self._band = int(np.abs(ends).max())
        """How far apart the balances of one plan can lie."""
        self._into_bins, self._into_balances = entries.T, balances.T

    @classmethod
    def mixing(cls, entries: csr_array, states: Ints, totals: Floats) -> Self:
        """A player whose weights sum to a given total in each state."""
        return cls(entries, members(states), totals[states] / np.bincount(states)[states])

    def totals(self, weights: Floats) -> Floats:
        return np.asarray(self._into_bins @ weights)

    def linearise(self) -> Floats:
        """Prepare ``level``, and return how the totals move when the payoffs of the bins rise."""
        both, bins = self._both, self.entries.shape[1]
        self.ease = self.weights / self.slacks
        square = _moments(*self._compressed, both.data, self.ease, both.shape[1])
        band = [np.append(square[bins:, bins:].diagonal(k), [0] * k) for k in range(self._band + 1)]
        self._root, _ = lapack.dpbtrf(np.array(band), lower=True)
        shared, _ = lapack.dtbtrs(self._root, square[:bins, bins:].T, uplo="L")
        return np.asarray(square[:bins, :bins] - shared.T @ shared)

    def level(self, pushes: Floats) -> Floats:
        """The part of a rise in the plans' payoffs that the balances absorb."""
        rises, _ = lapack.dpbtrs(self._root, self._into_balances @ (self.ease * pushes), lower=True)
        return np.asarray(self.balances @ rises)


def members(states: Ints) -> csr_array:
    """A row for each plan, with a 1 in the column of its state."""
    return csr_array((np.ones(len(states)), states, np.arange(len(states) + 1)))


def saddle(
    players: Sequence[Player], sizes: list[int], accuracy: float, stop: Callable[[], bool]
) -> None:
    """Move defender and attacker to within ``accuracy`` of equilibrium, by Mehrotra's method."""
    game = _Game(players, sizes)
    for side, player in enumerate(players):
        payoffs = game.payoffs(side, players[1 - side].totals(players[1 - side].weights))
        player.ceilings = np.full(len(payoffs), payoffs.max() + 0.1)
        player.slacks = player.ceilings - payoffs
    count = sum(len(player.weights) for player in players)
    gap = np.inf
    for _ in range(MOST_STEPS):
        before, gap = gap, sum(float(player.weights @ player.slacks) for player in players)
        # Rounding ends all progress somewhere below 1e-7.
        if gap <= accuracy or 0.9 * before < gap < 1e-7 or stop():
            return
        newton = game.linearise(_eliminated if gap > 1e-6 else _whole)
        steps = newton([np.zeros(1)] * 2)
        hoped = sum(weights @ slacks for weights, slacks, _ in _after(players, steps, 1.0))
        centre = max(hoped**2 / gap, accuracy / 4) / count
        steps = newton([centre - step.weights * step.slacks for step in steps])
        if not all(np.isfinite(step.weights).all() for step in steps):
            return
        for player, moved in zip(players, _after(players, steps, BOLDNESS), strict=True):
            player.weights, player.slacks, player.ceilings = moved


def _after(players: Sequence[Player], steps: list[_Step], boldness: float) -> list[_Step]:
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
            player.ceilings + other * step.ceilings,
        )
        for player, step, own, other in zip(players, steps, lengths, lengths[::-1], strict=True)
    ]


class _Game:
    def __init__(self, players: Sequence[Player], sizes: list[int]):
        self.players = players
        self.fields = [slice(*ends) for ends in pairwise(np.cumsum([0, *sizes]))]

    def worth(self, side: int, totals: Floats) -> Floats:
        """What each bin pays a player, given the other's totals along the last axis."""
        result, order = np.empty_like(totals), slice(None, None, 1 if side else -1)
        for field in self.fields:
            np.cumsum(totals[..., field][..., order], axis=-1, out=result[..., field][..., order])
        return result if side else np.negative(result, out=result)

    def payoffs(self, side: int, totals: Floats) -> Floats:
        return np.asarray(self.players[side].entries @ self.worth(side, totals))

    def linearise(
        self, solver: Callable[[Floats, Floats], _Settle]
    ) -> Callable[[list[Floats]], list[_Step]]:
        """Newton steps towards given products of weights and slacks."""
        players = self.players
        # How each player's totals fall as the other's rise.
        settle = solver(*(self.worth(1 - i, players[i].linearise()) for i in range(2)))
        # Rounding parts the slacks from what they stand for; each step takes that back.
        drift = [
            self.payoffs(i, other.totals(other.weights)) + player.slacks - player.ceilings
            for i, (player, other) in enumerate([players, players[::-1]])
        ]

        def newton(products: list[Floats]) -> list[_Step]:
            pushes = [products[i] / p.weights - p.slacks + drift[i] for i, p in enumerate(players)]
            alone = [
                p.totals(p.ease * (u - p.level(u))) for p, u in zip(players, pushes, strict=True)
            ]
            totals, steps = settle(*alone), []
            for i, player in enumerate(players):
                rise = self.payoffs(i, totals[1 - i])
                ceilings = player.level(pushes[i] + rise)
                weights = player.ease * (pushes[i] + rise - ceilings)
                steps.append(_Step(weights, ceilings - rise - drift[i], ceilings))
            return steps

        return newton


def _whole(first: Floats, second: Floats) -> _Settle:
    """Solves ``x + first @ y = a`` and ``second @ x + y = b`` for x and y."""
    ones = np.eye(len(first))
    factors, pivots, _ = lapack.dgetrf(
        np.block([[ones, first], [second, ones]]).T, overwrite_a=True
    )
    return lambda a, b: np.split(lapack.dgetrs(factors, pivots, np.append(a, b), trans=1)[0], 2)


def _eliminated(first: Floats, second: Floats) -> _Settle:
    """As ``_whole`` in half the time, but with too much rounding for the last digits."""
    system = first @ second
    system[np.diag_indices_from(system)] -= 1
    factors, pivots, _ = lapack.dgetrf(system.T, overwrite_a=True)

    def settle(a: Floats, b: Floats) -> list[Floats]:
        x, _ = lapack.dgetrs(factors, pivots, first @ b - a, trans=1)
        return [x, b - second @ x]

    return settle


@kernel
def _moments(starts: Ints, places: Ints, values: Floats, weights: Floats, size: int) -> Floats:
    """``matrix.T @ diag(weights) @ matrix`` for a matrix of compressed rows."""
    square = np.zeros((size, size))
    for plan in range(len(weights)):
        for a in range(starts[plan], starts[plan + 1]):
            weighted, row = weights[plan] * values[a], square[places[a]]
            for b in range(starts[plan], starts[plan + 1]):
                row[np.uint32(places[b])] += weighted * values[np.uint32(b)]
    return square
