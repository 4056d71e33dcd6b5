"""The equilibrium of many finite types, starting from that of a continuous type like them.

Each finite type mixes over its own range of actions, and the ranges follow each other like the
rungs of a ladder. So the fit of ``density`` needs a node only where a range ends.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from mixnash.core.arrays import Floats, Ints
from mixnash.core.mixture import Profile
from mixnash.evaluate.lines import LineEvaluator
from mixnash.methods.density.basis import ORDER, Basis
from mixnash.methods.density.fit import Fitted, fitted
from mixnash.methods.density.mesh import MOST_MASSES, first_basis, with_all_cells
from mixnash.methods.density.supports import only

BAND = 2
"""A type's deviations are tried within this many cells of its range. Further off it earns less."""

CLOSE = 0.05
"""Ends of ranges that are this share of a usual range apart are taken for one."""


class _Ladder(Basis):
    @cached_property
    def playable(self) -> Ints:
        """The cells near each type's range. The lowest and highest types reach to the ends."""
        cells, count = super().playable, len(self.agents)
        places = np.append(self.cells[:, 1], np.searchsorted(self.nodes, self.atoms.places))
        agents = self.strips.agents[np.append(self.cells[:, 0], self.atoms.strips)]
        first, last = np.full(count, len(self.nodes)), np.zeros(count, np.int64)
        np.minimum.at(first, agents, places - BAND)
        np.maximum.at(last, agents, places + BAND)
        for player in range(len(self.lines.model.players)):
            own = np.flatnonzero(self._labels[:, 0] == player)
            first[own[first[own].argmin()]], last[own[last[own].argmax()]] = 0, len(self.nodes)
        owners = self.strips.agents[cells[:, 0]]
        return np.asarray(cells[(first[owners] <= cells[:, 1]) & (cells[:, 1] <= last[owners])])


def fitted_ladder(
    lines: LineEvaluator, profile: Profile, tolerance: float, stop: Callable[[], bool]
) -> Fitted | None:
    """Fit densities starting from ``profile``. Return None if it is too large, or has no ranges."""
    plain = first_basis(lines)
    strips, mixtures = plain.strips, [profile[player][state] for player, state in plain.agents]
    ends = np.array([m.quantile([0, 1]) for m in mixtures])
    _, places = strips.locate(np.arange(len(mixtures)).repeat(2), ends.ravel())
    if not (usual := float(np.median(np.abs(places[1::2] - places[::2])))):
        return None
    nodes = plain.pinned
    for place in places.tolist():
        if np.abs(nodes - place).min() > CLOSE * usual:
            nodes = np.union1d(nodes, [place])
    basis = with_all_cells(plain, nodes)

    def below(agents: Ints, actions: Floats) -> Floats:
        firsts = np.searchsorted(agents, range(1, len(mixtures)))
        parts = zip(mixtures, np.split(actions, firsts), strict=True)
        return np.concatenate([mixture.cdf(x) for mixture, x in parts])

    hair, (agents, actions) = 1e-12 * strips.length, basis.at_atoms
    weights = below(agents, actions + hair) - below(agents, actions - hair)
    inner = basis.ends(basis.cells) + np.array([hair, -hair])
    spread = np.diff(below(strips.agents[basis.cells[:, 0]], inner))[:, 0]
    cells, atoms = spread > CLOSE * 2, weights > 1e-6
    fields = plain.agents, strips, nodes, plain.pinned, basis.cells[cells], basis.atoms.only(atoms)
    ladder = _Ladder(lines, *fields)
    masses = np.append(spread[cells].repeat(ORDER) / ORDER, weights[atoms])
    if len(masses) > MOST_MASSES or not (masses @ ladder.membership).all():
        return None
    return fitted(only(ladder, masses, masses > 0), tolerance, len(masses), stop)
