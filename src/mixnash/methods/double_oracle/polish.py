"""Newton's method on the positions and weights of a few atoms, for smooth games on a line.

Adding responses only halves the error each round, and in a general-sum game may circle an
equilibrium for long. Once the number of atoms is right, a few of these steps land on it.

Let u(z) be the payoff of the action z in some information state, against the others' atoms. The
unknowns are each atom's weight w_k and position z_k, and each state's value v. The equations are
the first-order conditions of an equilibrium:

    u(z_k) = v      for each atom with weight
    u'(z_k) = 0     for each of those that is not at an end of its interval
    sum w_k = 1     in each state.

Derivatives are central differences, from one payoff table over three points for each atom.
"""

import math

import numpy as np

from mixnash.core.arrays import Floats, Ints
from mixnash.core.game import Game
from mixnash.core.mixture import Mixture, Profile
from mixnash.methods.double_oracle.merge import merged
from mixnash.methods.double_oracle.multilinear import Multilinear, membership

MOST_ATOMS = 40
"""Of one player. More than this stand for a density, which has no such isolated solution."""

MOST_ENTRIES = 60_000
"""The largest payoff table, since every step computes a new one."""

DIFFERENCE_STEP = 1e-4
"""As a share of an interval. For a second derivative it balances truncation and rounding."""

STENCILS = ([0, 1, 0], [-0.5, 0, 0.5], [1, -2, 1])
"""The central differences of order 0, 1 and 2."""

MOST_STEPS, LEAST_STEP = 10, 1e-9
"""Where Newton's method converges at all, it takes a few steps to a length that changes nothing."""

LONGEST_STEP = 0.1
"""The most that a step moves a weight or a position, as the linear model holds only nearby."""

RANK_TOLERANCE = 1e-6
"""Singular values below this share of the largest may be the error of the differences."""


def polished(game: Game, profile: Profile) -> Profile | None:
    """A profile nearby in which each atom is a stationary point, and all of a state earn alike."""
    sizes = [sum(map(len, strategy)) for strategy in profile]
    lines = all(
        len(space) == 1 and not space.integer and space.budget is None for space in game.spaces
    )
    entries = math.prod(len(STENCILS[0]) * size for size in sizes)
    if not lines or max(sizes) > MOST_ATOMS or entries > MOST_ENTRIES:
        return None
    atoms = _Atoms(game, profile)
    for _ in range(MOST_STEPS):
        if atoms.newton_step() < LEAST_STEP:
            break
    result = atoms.profile()
    return None if game.fault(result) else merged(game, result, DIFFERENCE_STEP) or result


class _Atoms:
    """Every player's atoms in one row, each positioned by its share of its interval."""

    def __init__(self, game: Game, profile: Profile):
        self.game = game
        labels = [
            (i, s) for i, each in enumerate(profile) for s, m in enumerate(each) for _ in m.weights
        ]
        self.player, self.state = np.array(labels).T
        self.membership = membership(self._by_player(self.state))
        self.lower = np.hstack([space.lower for space in game.spaces])[self.player]
        self.upper = np.hstack([space.upper for space in game.spaces])[self.player]
        self.weights = np.hstack([m.weights for strategy in profile for m in strategy])
        points = np.hstack([m.points[:, 0] for strategy in profile for m in strategy])
        widths = np.where(self.upper > self.lower, self.upper - self.lower, 1)
        self.positions = (points - self.lower) / widths

    def newton_step(self) -> float:
        """Take one step, and return its length."""
        count, weights, member = len(self.weights), self.weights, self.membership
        played = weights > 0
        interior = (
            played & (self.positions >= DIFFERENCE_STEP) & (self.positions <= 1 - DIFFERENCE_STEP)
        )
        around = self._points(self.positions + DIFFERENCE_STEP * np.outer([-1, 0, 1], interior)).T
        table = self.game.payoff_table(
            [around[self.player == i].reshape(-1, 1) for i in range(len(self.game.players))],
            [states.repeat(3) for states in self._by_player(self.state)],
        )
        payoffs, derivatives = Multilinear(table)(np.outer(weights, [0.0, 1.0, 0.0]).ravel())
        at, first, second = (
            np.kron(np.eye(count), np.array(stencil) / DIFFERENCE_STEP**order)
            for order, stencil in enumerate(STENCILS)
        )
        by_weight, by_position = derivatives @ at.T, derivatives @ first.T * weights
        zeros = np.zeros((member.shape[1],) * 2)
        # Rows: the three kinds of equation. Columns: weights, positions and values.
        jacobian = np.block(
            [
                [at @ by_weight, at @ by_position + np.diag(first @ payoffs), -member],
                [first @ by_weight, first @ by_position + np.diag(second @ payoffs), 0 * member],
                [member.T, 0 * member.T, zeros],
            ]
        )
        values = (weights * (at @ payoffs)) @ member
        residuals = np.hstack([at @ payoffs - member @ values, first @ payoffs, 0 * values])
        active = np.hstack([played, interior, np.ones(len(values), dtype=bool)])
        # Equilibria often form a continuum; least squares then takes the shortest way to it.
        change = np.zeros(len(active))
        change[active] = np.linalg.lstsq(
            jacobian[active][:, active], -residuals[active], rcond=RANK_TOLERANCE
        )[0]
        length = float(np.abs(change[: 2 * count]).max())
        change /= max(length / LONGEST_STEP, 1)
        weights = np.maximum(weights + change[:count], 0)
        self.weights = weights / (member @ (weights @ member))
        self.positions = np.clip(self.positions + change[count : 2 * count], 0, 1)
        return length

    def profile(self) -> Profile:
        points = self._points(self.positions)[:, None]
        mixtures = iter(
            Mixture.blend([(1, Mixture(self.weights[rows], points[rows]))])
            for rows in self.membership.T > 0
        )
        return tuple(tuple(next(mixtures) for _ in states) for states in self.game.states)

    def _points(self, positions: Floats) -> Floats:
        points: Floats = np.clip(
            self.lower * (1 - positions) + self.upper * positions, self.lower, self.upper
        )
        return points

    def _by_player(self, labels: Ints) -> list[Ints]:
        return [labels[self.player == player] for player in range(len(self.game.players))]
