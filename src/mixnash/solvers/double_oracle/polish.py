"""Newton's method on the places and weights of a few atoms, for smooth games on a line.

Adding responses only halves the error each round, and in a general-sum game may circle an
equilibrium for long. Once the number of atoms is right, a few of these steps land on it.
"""

import math

import numpy as np

from mixnash.core.arrays import Floats, Ints
from mixnash.core.game import Game
from mixnash.core.mixture import Mixture, Profile
from mixnash.solvers.double_oracle.merge import merged
from mixnash.solvers.double_oracle.multilinear import Multilinear, membership

MOST_ATOMS = 40
MOST_ENTRIES = 60_000
NUDGE = 1e-4
"""The step of the finite differences, as a share of an interval."""


def polished(game: Game, profile: Profile) -> Profile | None:
    """A profile nearby in which each atom is a stationary point, and all of a state earn alike."""
    sizes = [sum(map(len, strategy)) for strategy in profile]
    lines = all(
        len(space) == 1 and not space.integer and space.budget is None for space in game.spaces
    )
    if not lines or max(sizes) > MOST_ATOMS or math.prod(3 * k for k in sizes) > MOST_ENTRIES:
        return None
    atoms = _Atoms(game, profile)
    for _ in range(10):
        if atoms.step() < 1e-9:
            break
    result = atoms.profile()
    return None if game.fault(result) else merged(game, result, NUDGE) or result


class _Atoms:
    """Every player's atoms in one row, each placed by its share of its interval."""

    def __init__(self, game: Game, profile: Profile):
        self.game = game
        labels = [
            (i, s) for i, each in enumerate(profile) for s, m in enumerate(each) for _ in m.weights
        ]
        self.player, self.state = np.array(labels).T
        self.member = membership(self._by_player(self.state))
        self.lower = np.hstack([space.lower for space in game.spaces])[self.player]
        self.upper = np.hstack([space.upper for space in game.spaces])[self.player]
        self.weights = np.hstack([m.weights for strategy in profile for m in strategy])
        points = np.hstack([m.points[:, 0] for strategy in profile for m in strategy])
        self.shares = (points - self.lower) / np.where(
            self.upper > self.lower, self.upper - self.lower, 1
        )

    def step(self) -> float:
        """Take one step, and return its length."""
        count, weights, member = len(self.weights), self.weights, self.member
        live = weights > 0
        free = live & (self.shares >= NUDGE) & (self.shares <= 1 - NUDGE)
        around = self._points(self.shares + NUDGE * np.outer([-1, 0, 1], free)).T
        table = self.game.payoff_table(
            [around[self.player == i].reshape(-1, 1) for i in range(len(self.game.players))],
            [states.repeat(3) for states in self._by_player(self.state)],
        )
        payoffs, slopes = Multilinear(table)(np.outer(weights, [0.0, 1.0, 0.0]).ravel())
        at, first, second = (
            np.kron(np.eye(count), np.array(stencil) / NUDGE**order)
            for order, stencil in enumerate(([0, 1, 0], [-0.5, 0, 0.5], [1, -2, 1]))
        )
        by_weight, by_place = slopes @ at.T, slopes @ first.T * weights
        square = np.zeros((member.shape[1],) * 2)
        jacobian = np.block(
            [
                [at @ by_weight, at @ by_place + np.diag(first @ payoffs), -member],
                [first @ by_weight, first @ by_place + np.diag(second @ payoffs), 0 * member],
                [member.T, 0 * member.T, square],
            ]
        )
        levels = (weights * (at @ payoffs)) @ member
        errors = np.hstack([at @ payoffs - member @ levels, first @ payoffs, 0 * levels])
        used = np.hstack([live, free, np.ones(len(levels), dtype=bool)])
        # Equilibria often form a continuum; least squares then takes the shortest way to it.
        change = np.zeros(len(used))
        change[used] = np.linalg.lstsq(jacobian[used][:, used], -errors[used], rcond=1e-6)[0]
        length = float(np.abs(change[: 2 * count]).max())
        change /= max(length / 0.1, 1)
        weights = np.maximum(weights + change[:count], 0)
        self.weights = weights / (member @ (weights @ member))
        self.shares = np.clip(self.shares + change[count : 2 * count], 0, 1)
        return length

    def profile(self) -> Profile:
        points = self._points(self.shares)[:, None]
        mixtures = iter(
            Mixture.blend([(1, Mixture(self.weights[rows], points[rows]))])
            for rows in self.member.T > 0
        )
        return tuple(tuple(next(mixtures) for _ in states) for states in self.game.states)

    def _points(self, shares: Floats) -> Floats:
        points: Floats = np.clip(
            self.lower * (1 - shares) + self.upper * shares, self.lower, self.upper
        )
        return points

    def _by_player(self, values: Ints) -> list[Ints]:
        return [values[self.player == player] for player in range(len(self.game.players))]
