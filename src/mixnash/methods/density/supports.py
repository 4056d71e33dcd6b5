"""Changes to where a fit has its densities and atoms."""

from dataclasses import replace

import numpy as np

from mixnash.core.arrays import Bools, Floats, Ints
from mixnash.methods.density.basis import ORDER, Basis, MeshAtoms, Points
from mixnash.methods.density.equations import HAIR, Equations, Fit

COLLAPSED = 1e-6
"""A stretch between two free nodes is closed once it is this share of the mesh."""

ATOM = 1e-3
"""When a stretch closes, its mass becomes an atom if it is at least this large."""

BESIDE = 1e-9
"""How far an atom keeps from a jump that it must not touch, as a share of the mesh."""

NO_JUMP = 4
"""A jump of less than so many tolerances may be the fit's own error."""

DENSE, NARROW = 10, 2e-2
"""Cells may be an atom if they are the first number of times as dense as the mean, and cover no
more than the second share of the supports."""


def only(basis: Basis, masses: Floats, played: Bools) -> Fit:
    """Start a fit from the ``played`` components. Other cells are dropped, and other atoms get
    0."""
    (spread, weights), (densities, atoms) = basis.split(masses), basis.split(played)
    basis = replace(basis, cells=basis.cells[densities.any(1)])
    masses = basis.normalised(np.append(spread[densities.any(1)], weights * atoms))
    points = basis.along(basis.cells, (np.arange(ORDER) + 0.5) / ORDER).joined(basis.at_atoms)
    return Fit(basis, masses, masses * basis.payoffs(masses, points) @ basis.membership)


def closed(fit: Fit, anchors: Ints) -> Fit:
    """If two ends of supports have met, replace them by one node."""
    nodes = fit.basis.nodes
    spans, pinned = np.diff(nodes[anchors]), np.isin(nodes[anchors], fit.basis.pinned)
    spans[pinned[:-1] & pinned[1:]] = np.inf
    if spans[k := int(spans.argmin())] > COLLAPSED * np.ptp(nodes):
        return fit
    ends = anchors[k], anchors[k + 1], nodes[anchors[k + pinned[k + 1]]]
    sides = {0, int(pinned[k]) - int(pinned[k + 1])}
    # Mass that has closed in on a jump may have to stay a hair short of it, as a tie would not do.
    fits = [_collapsed(fit, *ends, side) for side in sorted(sides, key=abs)]
    return min(fits, key=lambda each: np.abs(Equations(each.basis).residuals(each)).max().round(6))


def without_atoms(fit: Fit, tolerance: float) -> Fit | None:
    """Replace by density the atoms at which no payoff jumps. Return None if there are none.

    Such an atom only stands in for a density that is unbounded beside it. But continuous types
    may well pool there, as those do who stay out.
    """
    if any((basis := fit.basis).lines.model.priors):
        return None
    spread, weights = basis.split(fit.masses.copy())
    kept, ends = np.ones(len(weights), dtype=bool), basis.ends(basis.cells)
    hair = HAIR * np.abs(ends).max(initial=0)
    for k in np.flatnonzero(weights):
        agent, action = (column[k] for column in basis.at_atoms)
        own = basis.strips.agents[basis.cells[:, :1]] == agent
        for cell, end in np.argwhere(own & (np.abs(ends - action) < hair))[:1]:
            # Where each agent's action meets this atom, and where it meets the cell instead.
            place = basis.atoms.places[k] + np.array(
                [0, (1 - 2 * end) * HAIR * basis.strips.length]
            )
            strips = np.arange(len(basis.strips.agents)).repeat(2)
            actions = basis.strips.actions(strips, np.resize(place, len(strips)))
            actions[::2] = np.where(np.abs(actions[::2] - action) < hair, action, actions[::2])
            payoffs = basis.payoffs(fit.masses, Points(basis.strips.agents[strips], actions))
            kept[k] = not np.abs(payoffs[::2] - payoffs[1::2]).max() <= NO_JUMP * tolerance
            spread[cell, -end] += weights[k] * (not kept[k])
    simpler = replace(basis, atoms=basis.atoms.only(kept))
    return None if kept.all() else Fit(simpler, np.append(spread, weights[kept]), fit.values)


def with_atom(fit: Fit) -> Fit | None:
    """Replace a spike of density by an atom. Return None if there is no such spike."""
    basis, nodes = fit.basis, fit.basis.nodes
    masses = basis.table(basis.split(fit.masses)[0].sum(1))
    reach = max(float(np.diff(nodes) @ masses.any(0)), NARROW * basis.strips.length)
    for row in masses:
        dense = row / np.diff(nodes) > DENSE / reach
        for first, last in np.flatnonzero(np.diff(dense, prepend=False, append=False)).reshape(
            -1, 2
        ):
            span, middles = (
                nodes[first : last + 1],
                (nodes[first:last] + nodes[first + 1 : last + 1]) / 2,
            )
            spike = np.ptp(span) < NARROW * reach and row[first:last].sum() > ATOM
            if spike and not np.isin(span, basis.pinned).any():
                return _collapsed(fit, first, last, np.average(middles, weights=row[first:last]))
    return None


def _collapsed(fit: Fit, first: int, last: int, place: float, side: int = 0) -> Fit:
    """Merge the nodes from ``first`` to ``last``, and turn the mass between into atoms.

    These lie at the node, or just to one ``side`` of it.
    """
    basis, nodes = fit.basis, fit.basis.nodes
    (spread, weights), (strips, places, actions) = basis.split(fit.masses.copy()), basis.atoms
    gone = (first <= basis.cells[:, 1]) & (basis.cells[:, 1] < last)
    lost = basis.table(spread.sum(1) * gone).sum(1)
    within = np.flatnonzero((nodes[first] <= places) & (places <= nodes[last]))
    for k in () if side else within:
        weights[k], lost[strips[k]] = weights[k] + lost[strips[k]], 0
    moved, new = places.copy(), np.flatnonzero(lost > ATOM)
    moved[within], there = place, np.full(len(new), place)
    atoms = MeshAtoms(
        np.append(strips, new),
        np.append(moved, there),
        np.append(
            actions + basis.strips.scales[strips] * (moved - places),
            basis.strips.actions(new, there + side * BESIDE * basis.strips.length),
        ),
    )
    cells = basis.cells[~gone]
    cells[:, 1] -= (last - first) * (cells[:, 1] >= last)
    nodes = np.concatenate([nodes[:first], [place], nodes[last + 1 :]])
    basis = replace(basis, nodes=nodes, cells=cells, atoms=atoms)
    masses = np.concatenate([spread[~gone].ravel(), weights, lost[new]])
    return Fit(basis, basis.normalised(masses), fit.values)
