"""The mesh: its first nodes, the places where atoms may lie, and its refinement."""

import math
from dataclasses import replace
from itertools import product
from typing import TypeVar

import numpy as np

from mixnash.core.arrays import Bools, Floats, Ints
from mixnash.evaluate.integrals.measure import in_pieces
from mixnash.evaluate.lines import LineEvaluator
from mixnash.methods.density.basis import ORDER, Basis, MeshAtoms, Points
from mixnash.methods.density.strips import SAME, short, strips_for

AnyBasis = TypeVar("AnyBasis", bound=Basis)

FIRST_CELLS = 12
"""The first mesh has this many cells for a player. They show most shapes, in milliseconds."""

GRADING, GRADED_CELLS = 5, 10
"""Among many players, densities are unbounded at an end. So this many cells are added at each end,
each smaller than the last by this factor."""

MANY_PLAYERS = 4
"""Those cells are added for this many players or more."""

HEAVY, MOST_PIECES = 1 / 8, 4
"""A cell with more than this mass is cut, into at most so many pieces."""

MOST_MASSES = 2000
"""The limit for all agents together. A step then takes about a quarter of a second."""

MOST_JUMPS = 6
"""The most places inside a player's interval that get an atom."""


def _spots(lines: LineEvaluator) -> list[Floats]:
    """For each player, the actions that get an atom: the ends, and the jumps against rivals' ends.

    An atom at a smooth peak is not placed here. The fit finds it later, as a cell that shrinks.
    """
    ends = [np.unique([space.lower, space.upper]) for space in lines.model.spaces]
    found = []
    for player, space in enumerate(lines.model.spaces):
        jumps = [np.empty(0)]
        for rival, states in enumerate(lines.model.states):
            if lines.model.roster.members(rival, player):
                pairs = np.array(list(product(ends[rival], {0, len(states) - 1})))
                jumps.append(
                    lines.finder.in_own(player, rival, pairs[:, 0], pairs[:, 1].astype(int))
                )
        size = np.abs(ends[player]).max() or 1
        places = _distinct(short(np.hstack([ends[player], *jumps]), size), SAME * size)
        inside = places[np.abs(places[:, None] - ends[player]).min(1) > SAME * size]
        if space.integer:
            found.append(np.arange(space.lower[0], space.upper[0] + 1))
        else:
            found.append(np.union1d(ends[player], inside[:MOST_JUMPS]))
    return found


def first_basis(lines: LineEvaluator, graded: int = GRADED_CELLS) -> Basis:
    """Build the first basis: cells over each whole interval, and atoms wherever one may pay."""
    agents = tuple(
        (i, s) for i, own in enumerate(lines.model.states) for s in np.flatnonzero(own).tolist()
    )
    spots, strips = _spots(lines), strips_for(lines, players := np.array(agents)[:, 0])
    actions = np.concatenate([spots[player] for player in players])
    owners = np.arange(len(agents)).repeat([len(spots[player]) for player in players])
    holders, places = strips.locate(owners, actions)
    pinned = _distinct(np.append(places, [0, strips.length]), SAME * strips.length)
    pinned[-1] = strips.length
    atoms = MeshAtoms(holders, pinned[np.abs(places[:, None] - pinned).argmin(1)], actions)
    empty = Basis(lines, agents, strips, pinned, pinned, np.empty(0, np.int64), atoms)
    coarse = with_all_cells(empty, pinned)

    lengths = np.array([np.ptp([space.lower, space.upper]) for space in lines.model.spaces])
    cell_players = players[strips.agents[coarse.cells[:, 0]]]
    shares = np.ptp(coarse.ends(coarse.cells), axis=1) / lengths[cell_players]
    pieces = np.ceil(FIRST_CELLS * coarse.table(shares).max(0) - SAME).clip(1).astype(np.int64)
    parts = [divided(pinned, pieces)]
    if sum(lines.model.counts) >= MANY_PLAYERS:
        steps = (np.diff(pinned) / pieces)[:, None] / GRADING ** np.arange(1, graded + 1)
        parts += [(pinned[:-1, None] + steps).ravel(), (pinned[1:, None] - steps).ravel()]
    return with_all_cells(coarse, np.unique(np.concatenate(parts)))


def with_all_cells(basis: AnyBasis, nodes: Floats) -> AnyBasis:
    """The basis on the mesh ``nodes``, with every playable cell."""
    return replace(basis, nodes=nodes, cells=replace(basis, nodes=nodes).playable)


def _distinct(numbers: Floats, gap: float) -> Floats:
    ordered = np.sort(numbers)
    return ordered[np.diff(ordered, prepend=-np.inf) > gap]


def finer(basis: AnyBasis, masses: Floats, played: Bools, wrong: Points) -> AnyBasis:
    """Refine the mesh in heavy cells, at the ends of supports, and at the ``wrong`` actions."""
    heaviest = basis.table(basis.split(masses)[0].sum(1)).max(0)
    table = basis.table(basis.split(played)[0].any(1))
    borders = np.abs(np.diff(table, prepend=0, append=0)).max(0) > 0
    pieces = np.clip(np.ceil(heaviest / HEAVY), 1 + (borders[:-1] | borders[1:]), MOST_PIECES)
    strips, places = basis.strips.locate(*wrong)
    pieces[(np.searchsorted(basis.nodes, places) - 1).clip(0)] = MOST_PIECES
    basis = with_all_cells(basis, divided(basis.nodes, pieces.astype(np.int64)))
    # Every strip pays for the finer mesh, so those far from any play are left out.
    (used,), (firsts,), (lasts,) = (
        np.nonzero(x) for x in (table.any(1), table[:, 0], table[:, -1])
    )
    kept = np.concatenate([strips, used, firsts - 1, lasts + 1])
    return replace(basis, cells=basis.cells[np.isin(basis.cells[:, 0], kept)])


def divided(nodes: Floats, pieces: Ints) -> Floats:
    """The mesh with each cell in so many even pieces."""
    cells, spans = in_pieces(pieces)
    return np.append(np.interp(cells + spans[:, 0], np.arange(len(nodes)), nodes), nodes[-1])


def halved(basis: Basis, masses: Floats, chosen: Bools) -> tuple[Basis, Floats]:
    """The same strategies, with the chosen cells of the mesh cut in two (de Casteljau's rule)."""
    lower = np.array([[math.comb(i, j) / 2 ** (i + 1) for j in range(ORDER)] for i in range(ORDER)])
    spread, weights = basis.split(masses)
    pieces = 1 + chosen.astype(np.int64)
    counts = pieces[basis.cells[:, 1]]
    cells, parts = basis.cells.repeat(counts, axis=0), spread.repeat(counts, axis=0)
    cells[:, 1] = (pieces.cumsum() - pieces)[cells[:, 1]]
    second = counts.cumsum()[counts == 2] - 1
    cells[second, 1] += 1
    parts[second - 1], parts[second] = parts[second] @ lower.T, parts[second] @ lower[::-1, ::-1].T
    finer = replace(basis, nodes=divided(basis.nodes, pieces), cells=cells)
    return finer, np.append(parts, weights)
