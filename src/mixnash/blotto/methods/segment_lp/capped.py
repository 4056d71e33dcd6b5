"""General Lotto with limits on the bids, as one LP for each player.

The formulas of lotto.py fail with caps or head starts, and where a bid would exceed the rival's
whole budget. But if budgets hold only on average, the rival's best reply has a small dual: a price
p of budget, and for each battlefield the most m_q that a bid gains beyond its price. So a player
chooses masses on the bins of meshes, with a mean within the budget, to

    minimise  p * rival's budget + sum_q m_q,  where  gain_q(x) <= m_q + p x  at each knot x.

With outcomes, the informed player has masses, or p and m, for each.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csr_array, eye_array, kron

from mixnash.blotto.methods.segment_lp.bins import Bins
from mixnash.blotto.methods.segment_lp.curves import edges_passed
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
    return bool(10 * duel.worth.size <= MOST_MASSES)


class Relaxed(NamedTuple):
    """A solution of one player's LP, in which the budget need only hold on average."""

    bins: Bins
    masses: Floats
    """(own states, bins)"""
    surpluses: Floats
    """m for each battlefield, averaged over the rival's states."""
    prices: Floats
    """p times the rival's budget, for each of the rival's states."""

    def conceded(self) -> float:
        """What the masses concede to a rival whose budget also need hold only on average."""
        return float(self.surpluses.sum() + self.bins.terms.chances @ self.prices) - 1

    def bids(self) -> list[Pieces]:
        """The distributions of bids in each state."""
        meshes = self.bins.meshes
        tables = np.zeros((len(self.masses), 3, max(mesh.size for mesh in meshes), len(meshes)))
        for q, (mesh, own) in enumerate(zip(meshes, self.bins.split(self.masses), strict=True)):
            tables[:, 0, : mesh.size, q] = np.maximum(own, 0)
            tables[:, 1:, : mesh.size, q] = mesh.bottoms, mesh.tops
        return [Pieces(*table) for table in tables]

    def distribution(self, q: int) -> Floats:
        """Return the masses on one battlefield, averaged over the states by their stakes there."""
        stakes, (first, end) = self.bins.terms.stakes[:, q], self.bins.starts[q : q + 2]
        return np.asarray(stakes @ self.masses[:, first:end] / (stakes.sum() or 1))


def finer(duel: ScaledDuel, solutions: list[Relaxed]) -> list[list[Mesh]]:
    """Both players' next meshes, on which the cells that lose most are split in three.

    At the two LPs' prices, each battlefield is a game of its own, with its own duality gap. That
    gap is shared among the battlefield's cells by how much either player's CDF bends in them. A
    coarse mesh can also distort the prices, which harms the other battlefields. So the total gap is
    shared out once more, among the cells of all battlefields.
    """
    gaps = -2 * duel.stakes.sum(0)
    for own, rival, budget in zip(solutions, solutions[::-1], duel.budgets, strict=True):
        means = [(bids.masses * (bids.lows + bids.highs)).sum(0) / 2 for bids in own.bids()]
        gaps += own.surpluses + (own.bins.terms.own_chances * rival.prices) @ means / budget
    players: list[list[Mesh]] = [[], []]
    for player, (own, rival) in enumerate((solutions, solutions[::-1])):
        shares = []
        for q, (mesh, other) in enumerate(zip(own.bins.meshes, rival.bins.meshes, strict=True)):
            masses = own.distribution(q)[mesh.cell_bins]
            climbs, crooks = rises(
                mesh, edges_passed(duel, player, q, other, rival.distribution(q))
            )
            strays = bends(mesh, masses) + crooks / 2 + UNSEEN * (masses + climbs / 2)
            shares.append(strays * np.diff(mesh.nodes))
        overall = gaps.sum() / (np.concatenate(shares).sum() or 1)
        losses = [x * (gap / (x.sum() or 1) + overall) for x, gap in zip(shares, gaps, strict=True)]
        cut = threshold(np.concatenate(losses), BULK, GROWTH)
        for mesh, loss in zip(own.bins.meshes, losses, strict=True):
            thirds = np.linspace(mesh.nodes[:-1], mesh.nodes[1:], 4)[1:3, loss >= cut]
            players[player].append(mesh.with_nodes(thirds.ravel(), NARROWEST * mesh.near))
    return players


def solve(
    duel: ScaledDuel, stop: Callable[[], bool], player: int, meshes: list[Mesh]
) -> Relaxed | None:
    """Solve one player's LP for the masses, their sums, m and p. Return None if it is too large."""
    terms, rival = Terms.of(duel, player), 1 - player
    if (bins := Bins(meshes, terms)).size * len(duel.chances) > MOST_MASSES:
        return None
    (states, fields), rivals = terms.stakes.shape, len(terms.chances)
    owners = np.repeat(np.arange(fields), np.diff(bins.starts))
    centres = np.concatenate([mesh.bottoms + mesh.tops for mesh in meshes]) / 2

    # A row for each knot: a deviation that bids there, and takes no part anywhere else.
    knots = [edges_passed(duel, rival, q, m, np.zeros(m.size)).bids for q, m in enumerate(meshes)]
    homes, amounts = np.repeat(np.arange(fields), list(map(len, knots))), np.concatenate(knots)
    gains = [bins.single_takings(state, knots) for state in range(rivals)]

    staked = sparse.hstack([sparse.diags_array(stakes[owners]) for stakes in terms.stakes])
    differences = sparse.block_diag([eye_array(m.size) - eye_array(m.size, k=-1) for m in meshes])
    mine, theirs = eye_array(states), eye_array(rivals)
    shares = csr_array(amounts[:, None] / duel.budgets[rival])
    bounds = -kron(theirs, membership(homes)), -kron(theirs, shares)
    blocks: Any = [
        [staked, -differences, None, None],
        [kron(mine, membership(owners).T), None, None, None],
        [kron(mine, csr_array(centres[None] / duel.budgets[player])), None, None, None],
        [None, sparse.vstack(gains), *bounds],
    ]
    rows = [bins.size, states * fields, states, rivals * len(amounts)]
    lower, upper = np.repeat([0, 1, 0, -np.inf], rows), np.repeat([0.0, 1, 1, 0], rows)
    free = np.zeros((states + 1) * bins.size)
    costs = np.concatenate([free, np.repeat(terms.chances, fields), terms.chances])
    solution = minimise(costs, csr_array(sparse.block_array(blocks).T), lower, upper, stop)
    if solution is None:
        return None
    masses, _, surpluses, prices = np.split(solution, [states * bins.size, len(free), -rivals])
    surpluses = terms.chances @ surpluses.reshape(rivals, -1)
    return Relaxed(bins, masses.reshape(states, -1), surpluses, prices)
