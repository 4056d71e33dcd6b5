"""The conditions of an equilibrium with given supports, as residuals.

With U an agent's payoff and v its value, they are

    U - v               at a few points of each cell where the agent has a density
    max(U - v, 0)       the same where it has none
    max(U - v, -mass)   at each place for an atom, which is 0 just where that atom is right
    max(U', 0)          on both sides of an atom that is free to move, going away from it.

The unknowns are the masses, the values, and the *free* nodes: where a support begins or ends, or
such an atom lies. The nodes between them slide along.
"""

from typing import NamedTuple

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.methods.density.basis import ORDER, Basis, Points

SHARES = (1 - np.cos(np.linspace(0, np.pi, ORDER + 4))) / 2
"""The residuals are taken at these shares of each cell, which are Chebyshev's points."""

HAIR = 1e-12
"""Payoffs may jump at a cell's ends, so points stay inside by this share of the action's size."""

STEP = 1e-6
"""The step of the forward differences in a free node, as a share of its room to move."""

REACH, LEVER = 3e-6, 1e-2
"""A slope is measured over the first share of the mesh. In the equations it is multiplied by the
second share, which turns it into a difference of payoffs."""

SHRINK = 0.02
"""The share of its length to which one step may shrink the stretch between two free nodes."""


class Fit(NamedTuple):
    basis: Basis
    masses: Floats
    values: Floats
    """Each agent's payoff, as a share of the scale."""


class Equations:
    def __init__(self, basis: Basis):
        self.cells, nodes = basis.playable, basis.nodes
        played = basis.table(np.ones(len(basis.cells)))
        self.equal = played[self.cells[:, 0], self.cells[:, 1]].repeat(len(SHARES)) > 0
        self.loose = np.flatnonzero(~np.isin(basis.atoms.places, basis.pinned))
        """The atoms that are free to move."""
        borders = np.diff(played, prepend=0, append=0).any(0)
        self.anchors = np.flatnonzero(
            borders | np.isin(nodes, [*basis.pinned, *basis.atoms.places])
        )
        """The nodes that are free or pinned."""
        self.free = ~np.isin(nodes[self.anchors], basis.pinned)
        hats = [np.interp(nodes, nodes[self.anchors], row) for row in np.eye(len(self.anchors))]
        self.hats = np.array(hats)[self.free]
        """How each node moves with each free one."""

    def residuals(self, fit: Fit) -> Floats:
        points = self.points(fit.basis)
        gains = fit.basis.payoffs(fit.masses, points) - fit.values[points.agents]
        return np.maximum(self._with_slopes(gains), self._floors(fit))

    def linearised(self, fit: Fit) -> tuple[Floats, Floats]:
        """The residuals, and their derivatives by the masses, the values and the free nodes."""
        basis, points = fit.basis, self.points(fit.basis)
        payoffs = basis.payoffs(fit.masses, points)
        gains, floors = self._with_slopes(payoffs - fit.values[points.agents]), self._floors(fit)
        # An action outside the supports that earns too little bears on nothing.
        rows = np.flatnonzero((gains >= floors) | (np.arange(len(gains)) >= len(self.equal)))
        columns = [
            basis.derivatives(fit.masses, points.only(rows))[1],
            -np.eye(len(fit.values))[points.agents[rows]],
        ]
        spans = np.diff(basis.nodes[self.anchors])
        rooms = np.minimum(spans[:-1], spans[1:])[self.free[1:-1]]
        for hat, room in zip(self.hats, rooms, strict=True):
            step = min(max(STEP * room, 100 * HAIR * basis.strips.length), room / 100)
            moved = basis.with_nodes(basis.nodes + step * hat)
            after = moved.payoffs(fit.masses, self.points(moved).only(rows))
            columns.append((after - payoffs[rows]) / step)
        slopes = np.zeros((len(gains), len(fit.masses) + len(fit.values) + len(self.hats)))
        slopes[rows] = np.column_stack(columns)
        slopes = self._with_slopes(slopes)
        slopes[gains < floors] = 0
        atoms = np.flatnonzero((gains < floors)[len(self.equal) :][: len(basis.atoms.places)])
        slopes[len(self.equal) + atoms, ORDER * len(basis.cells) + atoms] = -1
        return np.maximum(gains, floors), slopes

    def stepped(self, fit: Fit, step: Floats) -> Fit:
        """The fit after a step in the unknowns, shortened if it would put the nodes out of
        order."""
        masses, values, shifts = np.split(step, np.cumsum([len(fit.masses), len(fit.values)]))
        basis, moves = fit.basis, shifts @ self.hats
        shrinking = -(np.diff(moves[self.anchors]) / np.diff(basis.nodes[self.anchors])).min()
        length = min(1, (1 - SHRINK) / max(shrinking, SHRINK))
        return Fit(
            basis.with_nodes(basis.nodes + length * moves),
            basis.normalised(np.maximum(fit.masses + length * masses, 0)),
            fit.values + length * values,
        )

    def points(self, basis: Basis) -> Points:
        """The actions at which residuals are taken: in the cells, at atoms, and beside free
        atoms."""
        left, right = np.hsplit(basis.ends(self.cells), 2)
        size = np.maximum(np.maximum(-left, right), basis.strips.scales.min() * basis.strips.length)
        hair = np.minimum(HAIR * size / (right - left), 0.01)
        strips, places, _ = basis.atoms.only(self.loose.repeat(2))
        steps = np.resize([-REACH, REACH], len(places)) * basis.strips.length
        beside = basis.strips.actions(strips, np.clip(places + steps, 0, basis.strips.length))
        sides = Points(basis.strips.agents[strips], beside)
        inside = basis.along(self.cells, np.clip(SHARES, hair, 1 - hair))
        return inside.joined(basis.at_atoms).joined(sides)

    def _with_slopes(self, rows: Floats) -> Floats:
        """Turn the rows of the points beside an atom into slopes, by subtracting the atom's row."""
        first, atoms = len(rows) - 2 * len(self.loose), len(self.equal) + self.loose.repeat(2)
        return np.concatenate([rows[:first], (rows[first:] - rows[atoms]) * (LEVER / REACH)])

    def _floors(self, fit: Fit) -> Floats:
        """The second argument of each ``max`` above, or minus infinity where there is none."""
        weights, sides = fit.basis.split(fit.masses)[1], np.zeros(2 * len(self.loose))
        return np.concatenate([np.where(self.equal, -np.inf, 0), -weights, sides])
