"""The first meshes, and how they are refined where the strategies bend.

An equilibrium's marginals are mostly a few straight pieces, of any size. A cell within one piece
loses nothing, so each cell gets an estimate of what it loses, and both players' worst cells are
split (bulk marking, as for finite elements).
"""

import math
from typing import NamedTuple

import numpy as np

from mixnash.blotto.methods.segment_lp.chain import chain
from mixnash.blotto.methods.segment_lp.curves import GainCurve
from mixnash.blotto.methods.segment_lp.defence import Defence
from mixnash.blotto.methods.segment_lp.mesh import Mesh
from mixnash.blotto.methods.segment_lp.scaled import ScaledBudgets, ScaledDuel, matching
from mixnash.core.arrays import Floats

MOST_BINS = 1500
"""The most bins in one LP. At this size a step of its solver takes half a second and 250 MB."""

MOST_BIDS = 150_000
"""The limit on bins times battlefields times the square root of the outcomes. That product measures
the memory that a round's new plans need."""

NEAR = 1e-7
"""Atoms closer than this share of the budget share a node. It is a few times the distance by which
an atom avoids a tie."""

NARROWEST = 10
"""A split leaves no cell narrower than NARROWEST times NEAR of the budget."""

BULK = 0.8
"""The worst cells are split, until they account for this share of the estimated loss."""

GROWTH = 0.1, 0.5
"""The least and the largest share of all cells that one refinement splits."""

EXPLAINED = 0.7
"""The estimates are trusted to explain this share of their sum. The rest of the gap is spread over
the cells by their stakes."""

PRICE = 0.1
"""About what the last unit of a budget gains, as a share of what an average unit gains."""

PEAK = 0.25
"""If boxes that end at one bid cause this share of a cell's loss, the cell is split at that bid
instead of its middle."""

HALVINGS = 8
"""How often a first mesh may halve its lowest cell. Smaller bids decide next to nothing."""

MOST_PURSES = 3
"""If budgets vary, at most so many of a player's smaller ones get atoms in the first meshes."""

TIES = 4
"""The most atoms for ties that one refinement adds to a mesh."""


def most_bins(duel: ScaledDuel) -> float:
    """The most bins that one player's meshes may have together."""
    states = max(map(len, duel.chances))
    return min((MOST_BINS - states) / duel.layers, MOST_BIDS / duel.fields / math.sqrt(states))


def fits(duel: ScaledDuel, meshes: list[Mesh]) -> bool:
    return sum(mesh.size for mesh in meshes) <= most_bins(duel)


def first_meshes(duel: ScaledDuel, player: int, kinks: Floats | None) -> list[Mesh]:
    """A few nodes for each battlefield, on the scale of its bids in General Lotto.

    ``kinks``, (count, battlefields), are where that game's marginals bend, if it applies. If not,
    nodes halve down to the scale of the outcome in which the battlefield is worth least: no
    estimate sees a bend that lies deep inside a cell.
    """
    budget, caps, links = duel.budgets[player], duel.caps[player], chain(duel, player)
    origins, near, ratios = np.clip(duel.leads[player], 0, caps), NEAR * budget, duel.ratios[player]
    tops = np.clip(matching(duel.caps[1 - player], ratios, duel.leads[player]), 0, caps)
    covers = np.clip(matching(duel.caps[1 - player], ratios, duel.margins[player]), 0, caps)
    sizes = np.maximum(budget, ratios * duel.budgets[1 - player]).clip(NEAR)
    ranges = np.minimum(2 * sizes * duel.worth_to(player).max(0), tops - origins)
    steps = round_step(duel, np.maximum(ranges, 1000 * NEAR * sizes) / 2)
    # A bid that just beats all that the rival has in some state is often worth an atom.
    purses = np.unique(duel.purses[1 - player])[:-1][-MOST_PURSES:] * (not duel.on_average)
    beating = matching(purses[:, None], ratios, duel.margins[player] + duel.integer * (ratios != 1))
    whole = np.unique(duel.purses[player])[:-1][-MOST_PURSES:] * (not duel.on_average)
    counts = np.append([1, 2, 3] if kinks is None else [], 4.0 ** np.arange(1, 12))
    meshes = []
    for q, (origin, top) in enumerate(zip(origins, tops, strict=True)):
        ties = [bid for bid in (origin, top) if bid % 1 == 0]  # Others would not survive rounding.
        atoms = [*links, *ties, *whole, *beating[:, q], duel.margins[player, q], covers[q]]
        atoms = np.clip(atoms, 0, covers[q])
        mesh = Mesh(np.unique([0, top]), np.zeros(1), near).with_atoms(_playable(duel, atoms))
        halves = steps[q] / 2 ** np.arange(1, HALVINGS * (duel.outcomes > 1))
        small = halves[2 * halves > sizes[q] * duel.worth[:, q].min()]
        nodes = np.append(steps[q] * counts, small if kinks is None else kinks[:, q])
        meshes.append(_split(duel, mesh, origin + nodes))
    return meshes


class Estimates(NamedTuple):
    """What is estimated for each cell of one mesh."""

    losses: Floats
    """How much the cell adds to the gap."""
    stakes: Floats
    """The payoff that is decided inside the cell. It bounds any loss that the estimate misses."""
    splits: Floats
    """The bid at which the cell would best be split."""


def refined(defences: list[Defence], gap: float, stuck: bool) -> list[list[Mesh]]:
    """Both players' next meshes, given that the present ones cause an error of ``gap``.

    The part of the gap that the estimates do not explain is spread over the cells by their stakes.
    If the search is ``stuck``, the estimates are trusted less, and the meshes also get atoms where
    bids may tie.
    """
    players = [_estimates(own, rival, gap) for own, rival in (defences, defences[::-1])]
    chosen = iter(splits_of([*players[0], *players[1]], gap, stuck))
    finer: list[list[Mesh]] = [[], []]
    for own, estimates in zip(defences, players, strict=True):
        duel, player = own.duel, own.player
        for q, (mesh, cells) in enumerate(zip(own.last.bins.meshes, estimates, strict=True)):
            if stuck:
                mesh = mesh.with_atoms(
                    _ties(duel, mesh, max(duel.leads[player, q], 0), cells.stakes)
                )
            finer[player].append(_split(duel, mesh, next(chosen)))
    return finer


def splits_of(meshes: list[Estimates], gap: float, stuck: bool) -> list[Floats]:
    """The bids at which each mesh's worst cells are split."""
    losses, stakes, _ = map(np.concatenate, zip(*meshes, strict=True))
    blind = max(gap - EXPLAINED * losses.sum(), stuck * losses.sum()) / (stakes.sum() or 1)
    cut = threshold(losses + blind * stakes, BULK, GROWTH)
    return [cells.splits[cells.losses + blind * cells.stakes >= cut] for cells in meshes]


def threshold(losses: Floats, bulk: float, growth: tuple[float, float]) -> float:
    """The loss from which cells are split, so that they hold the share ``bulk`` of all losses."""
    worst = np.append(np.sort(losses)[::-1], 0)
    count = np.searchsorted(worst.cumsum(), bulk * worst.sum()) + 1
    return max(float(worst[int(np.clip(count, *np.multiply(growth, len(losses))))]), NEAR**2)


def _ties(duel: ScaledDuel, mesh: Mesh, origin: float, stakes: Floats) -> Floats:
    """New atoms at round bids, in the narrow cells with most at stake. Only an atom can tie."""
    low, high = mesh.nodes[:-1], mesh.nodes[1:]
    ties = _on_lattice((low + high) / 2, origin, duel.grain)
    inside = (low - mesh.near <= ties) & (ties <= high) & (high - low <= duel.grain / 2)
    ties = ties[inside][np.argsort(-stakes[inside])]
    return _playable(duel, ties[~np.isin(ties, mesh.atoms)][:TIES])


def _estimates(own: Defence, rival: Defence, gap: float) -> list[Estimates]:
    """The estimates for each of the meshes of ``own``.

    Each LP's primal and dual solutions give a strategy for both players, so there are two estimates
    of each strategy. They are averaged.
    """
    duel, last, deviations = own.duel, own.last, rival.last.theirs
    boxes, stakes = last.mine.plans, own.terms.stakes
    price = PRICE * max(1 - abs(own.conceded), gap) / (duel.budgets[own.player] or 1)
    estimates = []
    for q, (mesh, curves) in enumerate(
        zip(last.bins.meshes, rival.curves(rival.last.totals), strict=True)
    ):
        low, high = mesh.nodes[:-1], mesh.nodes[1:]
        if not len(low):
            estimates.append(Estimates(low, low, low))
            continue
        bids, layers = deviations.plans.lows[:, q], []
        for layer, (totals, values) in enumerate(zip(last.totals[q], last.values[q], strict=True)):
            masses, factors = totals[mesh.cell_bins], rival.terms.factors[:, layer, q]
            weights = deviations.weights * factors[deviations.plans.states]
            wished = np.bincount(mesh.cells_of(bids), weights * (bids > 2 * mesh.near), len(low))
            mine, (climbs, crooks) = (np.abs(masses) + wished) / 2, rises(mesh, curves[layer])
            around = np.concatenate([values[:1], values[mesh.cell_bins], values[-1:]])
            duals = (around[2:] - around[:-2]) / 2
            theirs, bent = (climbs + duals) / 2, bends(mesh, masses)
            stake = max(stakes[:, layer, q].sum(), NEAR)
            costs = price * (high - low) / stake / duel.layers

            # The own CDF may bend inside a cell, the rival's may, or mass may pile up at one end.
            unseen = theirs * bent + mine * crooks + costs * np.minimum(bent, np.abs(masses))
            # And the bound of mesh.py gives something away for each end of a box inside a cell.
            weights = last.mine.weights * stakes[boxes.states, layer, q]
            given, peaks, ends = given_away(mesh, boxes.lows[:, q], boxes.highs[:, q], weights)
            # Own mass counts even where the rival has none: the rival would move in if it piled up.
            crowding = mine * rival.terms.stakes[:, layer, q].sum() / stake
            at_stake = mine * (theirs + costs + crowding)
            layers.append((unseen + duals * given, at_stake, duals * peaks, ends))
        losses, at_stake, peaks, ends = np.swapaxes(layers, 0, 1)
        origin = max(duel.leads[own.player, q], 0)
        middles = _on_lattice((low + high) / 2, origin, round_step(duel, (high - low) / 2))
        wide = high - low > (1 if duel.integer else 4 * NARROWEST * mesh.near)
        ends = ends[peaks.argmax(0), np.arange(len(low))]
        splits = np.where(peaks.max(0) > PEAK * losses.sum(0), ends, middles)
        estimates.append(Estimates(losses.sum(0) * wide, at_stake.sum(0) * wide, splits))
    return estimates


def bends(mesh: Mesh, masses: Floats) -> Floats:
    """Estimate how far the CDF strays from a line in each cell, from the densities beside it."""
    nodes, widths, cdf = mesh.nodes, np.diff(mesh.nodes), np.append(0, masses.cumsum())
    strays = np.zeros(len(masses))
    for side, ends in ((-1, nodes[:-1]), (1, nodes[1:])):
        further = np.clip(ends + side * widths, 0, nodes[-1])
        beside = np.interp(further, nodes, cdf) - np.interp(ends, nodes, cdf)
        density = np.divide(beside, further - ends, out=masses / widths, where=further != ends)
        # A narrow neighbour has already shown most of where the bend is.
        trust = np.sqrt(np.minimum(np.roll(widths, -side) / widths, 1))
        strays += np.abs(density * widths - masses) * trust / 8
    return strays


def rises(mesh: Mesh, curve: GainCurve) -> tuple[Floats, Floats]:
    """Return how far the curve rises in each cell, and how far it strays from a line there."""
    widths, shares = np.diff(mesh.nodes), np.linspace(0, 1, 5)[:, None]
    inset = np.minimum(mesh.near, widths / 4)
    gains = curve.at(mesh.nodes[:-1] + inset + shares * (widths - 2 * inset))
    climbs = gains[-1] - gains[0]
    return np.abs(climbs), np.abs(gains - gains[0] - shares * climbs).max(0)


def given_away(mesh: Mesh, lows: Floats, highs: Floats, weights: Floats) -> tuple[Floats, ...]:
    """The error of the bound in mesh.py, for boxes that end inside a cell.

    Returns for each cell the total error, the largest error due to one end, and that end.
    """
    swept, nodes = highs > lows, mesh.nodes
    densities = np.tile(weights[swept] / (highs - lows)[swept], 2)
    ends = np.append(lows[swept], highs[swept])
    _, firsts, which = np.unique(np.rint(ends / mesh.near), return_index=True, return_inverse=True)
    ends, cells = ends[firsts], mesh.cells_of(ends[firsts])
    given = np.bincount(which, densities) * np.minimum(ends - nodes[cells], nodes[cells + 1] - ends)
    peaks, order = np.zeros((2, len(nodes) - 1)), np.argsort(given)
    peaks[:, cells[order]] = given[order], ends[order]
    return np.bincount(cells, given, len(nodes) - 1).astype(float), *peaks


def _split(duel: ScaledDuel, mesh: Mesh, bids: Floats) -> Mesh:
    """Return the mesh with its cells split at these bids. Whole-number games get atoms instead."""
    if duel.integer:
        return mesh.with_atoms(np.floor(bids[bids < mesh.nodes[-1]]))
    return mesh.with_nodes(bids, NARROWEST * mesh.near)


def _playable(duel: ScaledDuel, bids: Floats) -> Floats:
    return np.floor(bids) if duel.integer else bids


def round_step(duel: ScaledBudgets, lengths: Floats) -> Floats:
    """The longest step up to each length that is the grain times a power of 2.

    If all nodes are multiples of such steps, boxes that spend the budget tend to end on nodes.
    """
    return np.asarray(duel.grain * 2 ** np.floor(np.log2(lengths / duel.grain) + 1e-9))


def _on_lattice(bids: Floats, origin: float, step: Floats | float) -> Floats:
    return np.asarray(origin + step * np.rint((bids - origin) / step))
