"""Strategies as masses on a mesh, and the payoffs that they give.

A component is an atom, or one of the Bernstein densities on a cell. Any nonnegative masses on them
make a strategy, whose distribution function is a cubic on each cell.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mixnash.core.arrays import Bools, Floats, Ints
from mixnash.evaluate.integrals.integrator import Integrator
from mixnash.evaluate.integrals.measure import Measure, bernstein, gauss
from mixnash.evaluate.lines import LineEvaluator
from mixnash.methods.density.strips import Strips

ORDER = 3
"""The number of densities on a cell. The error then falls with the fourth power of its width."""

STEP = 1e-7
"""The step of the forward differences in a mass."""


class Points(NamedTuple):
    """Actions at which payoffs are wanted, each for one agent."""

    agents: Ints
    actions: Floats

    def only(self, chosen: Ints) -> "Points":
        return Points(self.agents[chosen], self.actions[chosen])

    def joined(self, other: "Points") -> "Points":
        return Points(np.append(self.agents, other.agents), np.append(self.actions, other.actions))


class MeshAtoms(NamedTuple):
    strips: Ints
    places: Floats
    """Each atom's place on the common axis, which is always a node."""
    actions: Floats
    """Stored beside the places, because computing them could change a last digit and break a
    tie."""

    def only(self, chosen: Bools | Ints) -> "MeshAtoms":
        return MeshAtoms(self.strips[chosen], self.places[chosen], self.actions[chosen])


@dataclass(frozen=True)
class Basis:
    """A mesh and its components. Masses list each cell's densities in turn, then the atoms."""

    lines: LineEvaluator
    agents: tuple[tuple[int, int], ...]
    """The player and the state of each agent."""
    strips: Strips
    nodes: Floats
    """The mesh of the strips' common axis."""
    pinned: Floats
    """The nodes that never move: the ends of the intervals, and jumps."""
    cells: Ints
    """Each as its strip and the number of its left node, in rising order, (c, 2)."""
    atoms: MeshAtoms

    @cached_property
    def owners(self) -> Ints:
        """The agent of each mass."""
        return self.strips.agents[np.append(self.cells[:, 0].repeat(ORDER), self.atoms.strips)]

    @cached_property
    def membership(self) -> Floats:
        """(masses, agents): 1 where the mass is that agent's."""
        return np.eye(len(self.agents))[self.owners]

    @cached_property
    def playable(self) -> Ints:
        """Every cell that lies within its agent's interval, in the form of ``cells``."""
        strips, middles = np.arange(len(self.strips.agents)), (self.nodes[:-1] + self.nodes[1:]) / 2
        spaces = (self.lines.model.spaces[player] for player in self._labels[self.strips.agents, 0])
        rows = zip(spaces, self.strips.actions(strips[:, None], middles), strict=True)
        return np.argwhere([(s.lower < x) & (x < s.upper) & (not s.integer) for s, x in rows])

    @property
    def at_atoms(self) -> Points:
        return Points(self.strips.agents[self.atoms.strips], self.atoms.actions)

    def ends(self, cells: Ints) -> Floats:
        """The actions at which each of some cells begins and ends, (c, 2)."""
        return self.strips.actions(cells[:, :1], self.nodes[cells[:, 1:] + np.arange(2)])

    def split(self, masses: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
        """The masses of the cells, (c, ORDER, ...), and those of the atoms."""
        count = ORDER * len(self.cells)
        return masses[:count].reshape(-1, ORDER, *masses.shape[1:]), masses[count:]

    def along(self, cells: Ints, shares: Floats) -> Points:
        """The actions at some shares of the width of each of some cells."""
        left, right = np.hsplit(self.ends(cells), 2)
        agents = self.strips.agents[cells[:, 0]].repeat(shares.shape[-1])
        return Points(agents, (left + (right - left) * shares).ravel())

    def with_nodes(self, nodes: Floats) -> Self:
        """Return the basis with these nodes in place of its own. Cells and atoms move along."""
        strips, before, actions = self.atoms
        places = nodes[np.searchsorted(self.nodes, before)]
        actions = actions + self.strips.scales[strips] * (places - before)
        return replace(self, nodes=nodes, atoms=MeshAtoms(strips, places, actions))

    def normalised(self, masses: Floats) -> Floats:
        return np.asarray(masses / (masses @ self.membership)[self.owners])

    def table(self, values: ArrayLike) -> Floats:
        """Arrange one number for each cell in a table of strips by places, with 0 in the gaps."""
        table = np.zeros((len(self.strips.agents), len(self.nodes) - 1))
        table[self.cells[:, 0], self.cells[:, 1]] = values
        return table

    def measures(self, masses: Floats) -> list[Measure]:
        return [self._measure(player, masses[:, None]) for player in self._players]

    def payoffs(self, masses: Floats, points: Points) -> Floats:
        """What the points earn, as a share of the scale."""
        integrator, values = self._integrator(self.measures(masses)), np.zeros(len(points.agents))
        for player in self._players:
            rows = np.flatnonzero(self._labels[points.agents, 0] == player)
            states = self._labels[points.agents[rows], 1]
            values[rows] = integrator.earnings(player, points.actions[rows], states)[:, 0]
        return values / self.lines.scale

    def derivatives(self, masses: Floats, points: Points) -> tuple[Floats, Floats]:
        """The payoffs at the points, and their derivatives by the masses, (points, masses)."""
        measures = self.measures(masses)
        values, slopes = np.zeros(len(points.agents)), np.zeros((len(points.agents), len(masses)))
        for rival in self._players:
            moved = np.flatnonzero(self._labels[self.owners, 0] == rival)
            variants = np.tile(masses[:, None], len(moved) + 1)
            variants[moved, 1 + np.arange(len(moved))] += STEP
            varied = [*measures[:rival], self._measure(rival, variants), *measures[rival + 1 :]]
            integrator = self._integrator(varied)
            for player in filter(lambda i: self._depends(i, rival), self._players):
                rows = np.flatnonzero(self._labels[points.agents, 0] == player)
                states = self._labels[points.agents[rows], 1]
                found = integrator.earnings(player, points.actions[rows], states) / self.lines.scale
                values[rows] = found[:, 0]
                if found.shape[1] > 1:
                    slopes[np.ix_(rows, moved)] = (found[:, 1:] - found[:, :1]) / STEP
        return values, slopes

    def _integrator(self, measures: list[Measure]) -> Integrator:
        return self.lines.integrator(measures)

    def _depends(self, player: int, rival: int) -> bool:
        """Whether what one player's actions earn moves with another's masses."""
        return bool(self.lines.model.roster.members(rival, player))

    @property
    def _players(self) -> range:
        return range(len(self.lines.model.players))

    @cached_property
    def _labels(self) -> Ints:
        return np.array(self.agents)

    @cached_property
    def _chances(self) -> Floats:
        return np.array([self.lines.model.states[player][state] for player, state in self.agents])

    def _measure(self, player: int, variants: Floats) -> Measure:
        spread, weights = self.split(variants * self._chances[self.owners, None])
        agents = self.strips.agents[self.cells[:, 0]]
        cells = np.flatnonzero(self._labels[agents, 0] == player)
        (owners, actions), states = self.at_atoms, self._labels[:, 1]
        atoms = np.flatnonzero((self._labels[owners, 0] == player) & weights.any(1))
        atoms = atoms[np.argsort(actions[atoms], kind="stable")]
        listed = list(zip(actions[atoms].tolist(), states[owners[atoms]].tolist(), strict=True))
        left, right = self.ends(self.cells[cells]).T
        # Two strips may overlap by rounding, which would make a row of cells of each.
        left[1:] = np.where(np.diff(agents[cells]), left[1:], np.maximum(left[1:], right[:-1]))
        return Measure(left, right, states[agents[cells]], spread[cells], listed, weights[atoms])


class Averages:
    """Computes each component's mean payoff over its cell, by Gauss's rule."""

    def __init__(self, basis: Basis):
        shares, weights = gauss(ORDER + 1)
        self.basis, self.rule = basis, (bernstein(ORDER, shares) * weights[:, None]).T
        inside = basis.along(basis.cells, shares)
        self.points = inside.joined(basis.at_atoms)
        self.count = len(inside.actions)

    def payoffs(self, masses: Floats) -> Floats:
        return self._averaged(self.basis.payoffs(masses, self.points)[:, None])[:, 0]

    def derivatives(self, masses: Floats) -> tuple[Floats, Floats]:
        both = self._averaged(np.column_stack(self.basis.derivatives(masses, self.points)))
        return both[:, 0], both[:, 1:]

    def _averaged(self, rows: Floats) -> Floats:
        cells = self.rule @ rows[: self.count].reshape(-1, ORDER + 1, rows.shape[1])
        return np.vstack([cells.reshape(-1, rows.shape[1]), rows[self.count :]])
