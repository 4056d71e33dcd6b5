"""Strategies that rise or fall with the type, as masses on a mesh.

Such a strategy is a distribution G of actions, paired in order with the types. Let U(x, v) be what
action x earns for type v, and v(x) the type whose turn comes at x. By the envelope theorem, the
types' payoffs in an equilibrium differ by the integral of dU/dv along the strategy. So

    psi(x) = U(x, v(x)) - (the integral of dU/dv(y, v(y)) dv(y) up to y = x)

is constant on the actions that are played, and no higher elsewhere. That is the condition for a
mixed strategy with payoff psi, which the method ``density`` solves. Where higher types gain more
from higher actions (single crossing) the condition is also sufficient.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import Polynomial

from mixnash.core.arrays import Floats, Ints
from mixnash.evaluate.integrals.integrator import Integrator
from mixnash.evaluate.integrals.measure import Measure, gauss
from mixnash.methods.density.basis import Basis

ACTION_NODES, TYPE_NODES = gauss(4)[0], (1 - np.cos(np.linspace(0, np.pi, 4))) / 2
"""In each cell, dU/dv and v are interpolated by cubics through these shares of its width."""

STEP = 1e-4
"""The step of the differences in a type, as a share of its range."""


@dataclass(frozen=True)
class OrderedBasis(Basis):
    rising: tuple[bool, ...]
    """For each player with a continuous type, whether higher ones play higher actions."""

    def _integrator(self, measures: list[Measure]) -> Integrator:
        return _Psi(super()._integrator(measures), measures)

    def _depends(self, player: int, rival: int) -> bool:
        return super()._depends(player, rival) or bool(self.lines.model.priors[player])

    def _measure(self, player: int, variants: Floats) -> Measure:
        plain, prior = super()._measure(player, variants), self.lines.model.priors[player]
        if not prior:
            return plain
        cells = plain.flattened()
        ranks = np.zeros((len(cells.left), 2, variants.shape[-1]))
        for state in np.unique(cells.states):
            below = cells.masses[own := cells.states == state].sum(1).cumsum(0)
            ranks[own] = np.stack([np.vstack([0 * below[:1], below[:-1]]), below], 1) / below[-1]
        return cells.with_ranks(prior, ranks if self.rising[player] else 1 - ranks)


class _Psi(Integrator):
    """Computes psi in place of the payoff. A player's cells must be in order within each state."""

    def __init__(self, inner: Integrator, measures: list[Measure]):
        self.inner, self.measures = inner, measures

    def payoff(self, player: int) -> float:
        return self.inner.payoff(player)

    def earnings(
        self, player: int, actions: Floats, states: Ints, types: Floats | None = None
    ) -> Floats:
        measure = self.measures[player]
        if not measure.prior:
            return self.inner.earnings(player, actions, states)
        cell, cells = np.zeros(len(actions), np.int64), np.arange(len(measure.left))
        for state in np.unique(states):
            own, rows = cells[measure.states == state], states == state
            starts = np.maximum.accumulate(measure.left[own])
            cell[rows] = own[(np.searchsorted(starts, actions[rows], "right") - 1).clip(0)]
        shares = measure.share(cell, actions)
        values = measure.types_at(cells, np.tile(TYPE_NODES, (len(cells), 1)))
        flat = np.flatnonzero(measure.left == measure.right)

        asked = measure.types_at(cell, shares[:, None])[:, 0]
        earned = self._earned(
            player,
            np.concatenate([actions, measure.left[flat], measure.left[flat]]),
            np.concatenate([states, measure.states[flat], measure.states[flat]]),
            np.vstack([asked, values[flat, 0], values[flat, -1]]),
        )
        earned, first, last = np.split(earned, [len(actions), len(actions) + len(flat)])
        slopes = self._slopes(player, measure)
        whole = (slopes * (_weights(np.ones(1)) @ values)).sum(1)
        part = (slopes[cell] * (_weights(shares) @ values[cell])).sum(1)
        whole = whole + 0 * earned[:1]
        whole[flat] = last - first
        part = np.where(np.isin(cell, flat)[:, None], whole[cell] * shares[:, None], part)
        before = whole.cumsum(0) - whole
        before -= before[np.searchsorted(measure.states, measure.states)]
        return np.asarray(earned - before[cell] - part)

    def _earned(self, player: int, actions: Floats, states: Ints, types: Floats) -> Floats:
        """U at each action and type. The variants of a type are handled to first order."""
        found = self.inner.earnings(player, actions, states, types[:, 0])
        if types.shape[1] == 1:
            return found
        near, step = self._around(player, types[:, 0])
        low, high = (
            self.inner.earnings(player, actions, states, near + s)[:, :1] for s in (-step, step)
        )
        return np.asarray(found + (high - low) / (2 * step) * (types - types[:, :1]))

    def _slopes(self, player: int, measure: Measure) -> Floats:
        """dU/dv at the nodes of each cell, (cells, nodes, variants)."""
        cells, count = np.arange(len(measure.left)), len(ACTION_NODES)
        types = measure.types_at(cells, np.tile(ACTION_NODES, (len(cells), 1)))
        types = types.reshape(len(cells) * count, -1)
        actions = measure.left[:, None] + np.outer(measure.right - measure.left, ACTION_NODES)
        near, step = self._around(player, types[:, 0])
        found = self.inner.earnings(
            player,
            np.tile(actions.ravel(), 3),
            np.tile(measure.states.repeat(count), 3),
            np.concatenate([near - step, near, near + step]),
        )
        low, middle, high = np.split(found, 3)
        bends = (high - 2 * middle + low)[:, :1] / step**2
        slopes = (high - low) / (2 * step) + bends * (types - near[:, None])
        return np.asarray(slopes.reshape(len(cells), count, -1))

    def _around(self, player: int, types: Floats) -> tuple[Floats, float]:
        """The types, moved to at least one step from the ends of their range, and that step."""
        prior = self.measures[player].known_prior
        step = STEP * (prior.high - prior.low)
        return types.clip(prior.low + step, prior.high - step), step * (1 - 1e-9)


def _weights(shares: Floats) -> Floats:
    """For each share of a cell, the matrix W for which u W v is the integral of u dv up to it."""
    powers = shares[:, None] ** np.arange(len(table := _integrals()))
    return np.asarray(np.tensordot(powers, table, 1))


@cache
def _integrals() -> Floats:
    """The entries of W as polynomials in the share, (powers, action nodes, type nodes)."""
    actions, types = (
        list(map(Polynomial, np.linalg.inv(np.vander(nodes, increasing=True)).T))
        for nodes in (ACTION_NODES, TYPE_NODES)
    )
    table = np.array([[(u * v.deriv()).integ().coef for v in types] for u in actions], np.float64)
    return np.moveaxis(table, -1, 0)
