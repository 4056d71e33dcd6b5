"""General Lotto with limits on the bids, as one LP for each player.

The formulas of lotto.py fail with caps or head starts, and where a bid would exceed the rival's
whole budget. But if budgets hold only on average, the rival's best reply has a small dual: a price
p of budget, and for each battlefield the most m_q that a bid gains beyond its price. So a player
chooses masses on the bins of meshes, with a mean within the budget, to

    minimise  p * rival's budget + sum_q m_q,  where  gain_q(x) <= m_q + p x  at each knot x.

A player with several states has masses, or p and m, for each. The rival's costs lower the gains,
and the player's own are added to the sum. If budgets do hold only on average, this is the game.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csr_array, eye_array, kron

from mixnash.blotto.methods.segment_lp.bins import Bins
from mixnash.blotto.methods.segment_lp.interior import membership
from mixnash.blotto.methods.segment_lp.lotto import Pieces
from mixnash.blotto.methods.segment_lp.mesh import Mesh
from mixnash.blotto.methods.segment_lp.plans import Terms
from mixnash.blotto.methods.segment_lp.refinement import NARROWEST, bends, rises, threshold
from mixnash.blotto.methods.segment_lp.scaled import ScaledDuel
from mixnash.blotto.methods.segment_lp.support import minimise
from mixnash.core.arrays import Floats

MOST_MASSES = 20_000
"""The limit on bins times outcomes. Up to it, the simplex method takes only seconds."""

BULK, GROWTH = 0.95, (0.05, 0.4)
"""Which cells are split, as in refinement.py. More are split here, since this LP is cheap."""

UNSEEN = 0.03
"""Even a CDF that looks straight is assumed to be off by this share of a cell's mass, since a bend
may lie inside the cell."""


def fits(duel: ScaledDuel) -> bool:
    """Whether the first meshes, of about ten bins each, make an LP that is small enough."""
    return bool(10 * _copies(duel) * duel.fields <= MOST_MASSES)


def _copies(duel: ScaledDuel) -> int:
    return max(map(len, duel.chances)) * duel.layers


class Relaxed(NamedTuple):
    """A solution of one player's LP, in which the budget need only hold on average."""

    bins: Bins
    masses: Floats
    """(own states, the meshes' bins)"""
    surpluses: Floats
    """m for each battlefield, averaged over the rival's states."""
    prices: Floats
    """p times the rival's budget, for each of the rival's states."""

    def conceded(self) -> float:
        """What the masses concede to a rival whose budget also need hold only on average."""
        paid = (self.bins.terms.prices * self.means()).sum()
        return float(self.surpluses.sum() + self.bins.terms.chances @ self.prices + paid) - 1

    def means(self) -> Floats:
        """The mean bid in each state on each battlefield."""
        return np.array([(x.masses * (x.lows + x.highs)).sum(0) / 2 for x in self.bids()])

    def bids(self) -> list[Pieces]:
        """The distributions of bids in each state."""
        meshes = self.bins.meshes
        tables = np.zeros((len(self.masses), 3, max(mesh.size for mesh in meshes), len(meshes)))
        parts = np.hsplit(self.masses, np.cumsum([mesh.size for mesh in meshes[:-1]], dtype=int))
        for q, (mesh, own) in enumerate(zip(meshes, parts, strict=True)):
            tables[:, 0, : mesh.size, q] = np.maximum(own, 0)
            tables[:, 1:, : mesh.size, q] = mesh.bottoms, mesh.tops
        return [Pieces(*table) for table in tables]

    def distributions(self) -> list[Floats]:
        """Each battlefield's masses by layer, averaged over the states by their stakes there."""
        stakes = self.bins.stakes
        totals = (stakes * self.masses[:, self.bins.places]).sum(0)
        return self.bins.split(totals / stakes.sum(0).clip(1e-300))


def finer(duel: ScaledDuel, solutions: list[Relaxed]) -> list[list[Mesh]]:
    """Both players' next meshes, on which the cells that lose most are split in three.

    At the two LPs' prices, each battlefield is a game of its own, with its own duality gap. That
    gap is shared among the battlefield's cells by how much either player's CDF bends in them. A
    coarse mesh can also distort the prices, which harms the other battlefields. So the total gap is
    shared out once more, among the cells of all battlefields.
    """
    if duel.integer:
        return [list(map(_halved, own.bins.meshes, own.distributions())) for own in solutions]
    gaps = -2 * duel.joint.sum((0, 1))
    for own, rival, purses in zip(solutions, solutions[::-1], duel.purses, strict=True):
        terms = own.bins.terms
        prices = terms.own_chances * rival.prices / purses.clip(1e-300)
        gaps += own.surpluses + ((prices[:, None] + terms.prices) * own.means()).sum(0)
    players: list[list[Mesh]] = [[], []]
    for player, (own, rival) in enumerate((solutions, solutions[::-1])):
        shares, played, met = [], own.distributions(), rival.distributions()
        for q, (mesh, other) in enumerate(zip(own.bins.meshes, rival.bins.meshes, strict=True)):
            strays = np.zeros(len(mesh.cell_bins))
            for masses, theirs in zip(played[q][:, mesh.cell_bins], met[q], strict=True):
                climbs, crooks = rises(mesh, rival.bins.terms.rivals[q].curve(other, theirs))
                strays += bends(mesh, masses) + crooks / 2 + UNSEEN * (masses + climbs / 2)
            shares.append(strays * np.diff(mesh.nodes))
        overall = gaps.sum() / (np.concatenate(shares).sum() or 1)
        losses = [x * (gap / (x.sum() or 1) + overall) for x, gap in zip(shares, gaps, strict=True)]
        cut = threshold(np.concatenate(losses), BULK, GROWTH)
        for mesh, loss in zip(own.bins.meshes, losses, strict=True):
            thirds = np.linspace(mesh.nodes[:-1], mesh.nodes[1:], 4)[1:3, loss >= cut]
            players[player].append(mesh.with_nodes(thirds.ravel(), NARROWEST * mesh.near))
    return players


def _halved(mesh: Mesh, masses: Floats) -> Mesh:
    """Add whole bids halfway between those of a mesh, up to twice the highest that is played."""
    highest = mesh.tops[masses.any(0)].max(initial=0)
    middles = np.floor((mesh.nodes[1:] + mesh.nodes[:-1]) / 2)
    return mesh.with_atoms(middles[mesh.nodes[:-1] <= 2 * highest + 2])


def solve(
    duel: ScaledDuel, stop: Callable[[], bool], player: int, meshes: list[Mesh]
) -> Relaxed | None:
    """Solve one player's LP for the masses, their sums, m and p. Return None if it is too large."""
    terms, rival, sizes = Terms.of(duel, player), 1 - player, [mesh.size for mesh in meshes]
    if sum(sizes) * _copies(duel) > MOST_MASSES:
        return None
    bins, (states, rivals) = Bins(meshes, terms), (len(terms.own_chances), len(terms.chances))
    owners = np.repeat(np.arange(duel.fields), sizes)
    lows, highs = np.hstack([[mesh.bottoms, mesh.tops] for mesh in meshes])
    centres, units = (lows + highs) / 2, [budget or 1 for budget in duel.budgets]

    # A row for each knot: a deviation that bids there, and takes no part anywhere else.
    knots = [x.curve(m, np.zeros(m.size)).bids for x, m in zip(terms.rivals, meshes, strict=True)]
    homes = np.repeat(np.arange(duel.fields), list(map(len, knots)))
    gains, amounts = [bins.single_takings(s, knots) for s in range(rivals)], np.concatenate(knots)

    staked = sparse.hstack([sparse.diags_array(x) @ membership(bins.places) for x in bins.stakes])
    differences = sparse.block_diag(
        [eye_array(n) - eye_array(n, k=-1) for n in np.diff(bins.starts)]
    )
    mine, theirs = eye_array(states), eye_array(rivals)
    shares = csr_array(amounts[:, None] / units[rival])
    bounds = -kron(theirs, membership(homes)), -kron(theirs, shares)
    blocks: Any = [
        [staked, -differences, None, None],
        [kron(mine, membership(owners).T), None, None, None],
        [kron(mine, csr_array(centres[None] / units[player])), None, None, None],
        [None, sparse.vstack(gains), *bounds],
    ]
    rows = [bins.size, states * duel.fields, states, rivals * len(amounts)]
    # Unless budgets hold only on average, no bid may pass that of its state.
    most = [np.where(duel.on_average, np.inf, own)[:, None] for own in duel.purses]
    tolls = np.where(amounts > most[rival], np.inf, amounts * terms.costs[homes])
    limits = duel.purses[player] / units[player], tolls.ravel()
    lower, upper = np.repeat([0, 1, 0, -np.inf], rows), np.repeat([0.0, 1], rows[:2])
    # Such bins, and cells in whole numbers, are kept empty by a cost above all that is at stake.
    is_barred = (duel.integer & (lows < highs)) | (highs > most[player])
    paid = terms.prices[:, owners] * centres + 4 * is_barred
    purses = duel.purses[rival] / units[rival]
    costs = (
        paid.ravel(),
        np.zeros(bins.size),
        terms.chances.repeat(duel.fields),
        terms.chances * purses,
    )
    matrix = csr_array(sparse.block_array(blocks).T)
    solution = minimise(np.hstack(costs), matrix, lower, np.hstack([upper, *limits]), stop)
    if solution is None:
        return None
    masses, _, surpluses, prices = np.split(solution, np.cumsum(list(map(len, costs[:3]))))
    masses = masses.reshape(states, -1) * ~is_barred
    return Relaxed(bins, masses, terms.chances @ surpluses.reshape(rivals, -1), prices * purses)
