"""One player's security LP, which finds the mix of boxes that concedes least to any deviation.

That player is the defender. The LP's columns are the defender's boxes (boxes.py), and its rows are
the rival's deviations. There are too many of both to list, so each round solves the LP over those
at hand, adds some that do well against the solution, and drops those that matter least. Payoffs are
shares of the game's scale.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from mixnash.blotto.methods.segment_lp.bins import Bins
from mixnash.blotto.methods.segment_lp.columns import Market, boxes
from mixnash.blotto.methods.segment_lp.curves import GainCurve
from mixnash.blotto.methods.segment_lp.interior import PlayerBlock, membership, predictor_corrector
from mixnash.blotto.methods.segment_lp.mesh import Mesh
from mixnash.blotto.methods.segment_lp.plans import Found, Mix, Plans, Terms
from mixnash.blotto.methods.segment_lp.rows import deviations, gains_of
from mixnash.blotto.methods.segment_lp.scaled import ScaledDuel
from mixnash.core.arrays import Floats, Ints

ACCURACY = 0.1
"""An LP is solved to this share of the error that the meshes cause. An inexact interior solution
spreads its weight, and so is harder to exploit by deviations that the LP lacks."""

FIRST_ROUND = 10
"""The first LP on a new mesh is solved so many times less accurately, since it lacks many rows."""

KEPT = 3, 6
"""How many columns and how many rows are kept for each bin. A vertex needs only one of each, but
with more the solution changes less from round to round."""

FEW = 50
"""So many plans are kept in addition, which helps small LPs and costs next to nothing."""

NEAR_BEST = 1.5
"""A new plan is added if it earns less than the best by at most so many times the round's gap."""

OVERLOOKED = 0.5
"""A second search for rows follows if the first beats the LP's value by more than this share of the
error that the meshes cause."""

ROUNDING = 1e-10
"""A gap below this is a rounding error."""


class Side(NamedTuple):
    """The boxes or the deviations of an LP."""

    entries: csr_array
    bonuses: Floats
    states: Ints
    sums: Floats
    """The total weight of each state."""


def solved(
    sides: tuple[Side, Side], starts: Ints, accuracy: float, stop: Callable[[], bool]
) -> list[PlayerBlock]:
    """Solve an LP. Masses are summed from each of the ``starts``. The last is the bins' count."""
    # A bin that no box uses is passed with the one below it.
    used = np.bincount(sides[0].entries.indices, minlength=starts[-1]) > 0
    used[starts[:-1]] = True
    merged, blocks = membership(used.cumsum() - 1), []
    for entries, bonuses, states, sums in sides:
        blocks.append(PlayerBlock.on_simplices(entries @ merged, states, sums))
        blocks[-1].bonuses = bonuses
    predictor_corrector(blocks, np.add.reduceat(used, starts[:-1]).tolist(), accuracy, stop)
    return blocks


def dispensability(block: PlayerBlock, rng: np.random.Generator) -> Floats:
    """A score by which plans are dropped from a solved LP, the highest first.

    It is partly random. Similar plans all have a low leverage, but some must stay.
    """
    return np.asarray(np.sqrt(rng.random(len(block.weights))) / block.leverages())


class Round:
    """One solution of the LP: both players' weights, and their totals on the defender's bins."""

    def __init__(self, bins: Bins, mine: Mix, theirs: Mix, masses: csr_array, takings: csr_array):
        self.bins, self.mine, self.theirs = bins, mine, theirs
        self.totals = bins.split(mine.weights @ masses)
        """The defender's mass in each bin, (layers, bins) for each battlefield."""
        taken = bins.split(theirs.weights @ takings)
        self.values = [-np.cumsum(each[:, ::-1], axis=1)[:, ::-1] for each in taken]
        """What a unit of mass earns in each bin: minus the weight of the deviations that beat
        it."""
        self.payoffs: Floats = masses @ np.concatenate(self.values, None)
        self.payoffs -= (paid := bins.terms.paid(mine.plans))
        self.paid = float(mine.weights @ paid)
        """What each box earns."""
        spent = theirs.weights @ theirs.plans.lows @ bins.terms.costs
        self.value = -float(mine.weights @ self.payoffs + spent) - 1
        """What the boxes concede to these deviations. A payoff is the edges passed, minus 1."""


class Defence:
    """The search for one player's strategy. ``guides`` are rough first columns and rows."""

    def __init__(
        self,
        duel: ScaledDuel,
        player: int,
        meshes: list[Mesh],
        guides: tuple[Mix, Mix],
        sweep: bool,
        rng: np.random.Generator,
    ):
        self.duel, self.player, self.rng = duel, player, rng
        self.sweep = sweep
        """Whether boxes may have intervals, and not only atoms."""
        self.terms = Terms.of(duel, player)
        self.last = self._read(Bins(meshes, self.terms), *guides)
        self.best, self.conceded = self.last, math.inf
        """The best round so far, and what it concedes to the deviations found. This is no proof."""
        self.conceded_here = math.inf
        """The least that a round on the present meshes concedes."""
        self.columns, self.rows = (guide.plans[np.arange(0)] for guide in guides)
        self.kept_at_best = self.columns, self.rows
        """The columns and rows that were kept after the best round."""
        self.overlooked = math.inf
        """How much more than the LP's value the last round concedes."""
        self.gap = math.inf
        """How much both players could gain over the last round by using their new plans."""
        self._add_rows(math.inf)

    def curves(self, totals: list[Floats]) -> list[list[GainCurve]]:
        """Return what the rival wins against these masses, by battlefield and layer."""
        return [
            [rival.curve(mesh, masses) for masses in layers]
            for rival, mesh, layers in zip(
                self.terms.rivals, self.last.bins.meshes, totals, strict=True
            )
        ]

    @property
    def value(self) -> float:
        """An estimate of the least that any strategy on the present meshes concedes."""
        return min(self.last.value, self.conceded)

    def play(self, loss: float, stop: Callable[[], bool]) -> None:
        """Add columns, solve the LP, and add rows. ``loss`` estimates the error of the meshes."""
        self._add_columns()
        self._solve(ACCURACY * loss * (FIRST_ROUND if math.isinf(self.conceded_here) else 1), stop)
        if stop():
            return
        kept, conceded = (self.columns, self.rows), self._add_rows(loss)
        self.overlooked = conceded - self.last.value
        self.conceded_here = min(self.conceded_here, conceded)
        if conceded < self.conceded:
            self.best, self.conceded, self.kept_at_best = self.last, conceded, kept
        else:
            # A round that exploits missing rows would drop the plans that the next one needs.
            self.columns, self.rows = map(Plans.union, (self.columns, self.rows), self.kept_at_best)

    def remesh(self, meshes: list[Mesh], loss: float) -> None:
        """Go on with other meshes. All plans stay valid, since none is tied to nodes."""
        self.last = self._read(Bins(meshes, self.terms), self.last.mine, self.last.theirs)
        self.conceded_here = math.inf
        self._add_rows(loss)

    def adopt(self, rows: Plans) -> None:
        """Add deviations that are known to fit the rival's budget."""
        self.rows = Plans.union(self.rows, rows)

    def correct(self, conceded: float, actions: Floats) -> None:
        """Take note of a proof: what the best strategy concedes, and to which actions."""
        self.conceded = max(self.conceded, conceded)
        self.conceded_here = max(self.conceded_here, conceded)
        self.adopt(Plans(np.arange(len(actions)), actions, actions))

    def bonuses(self, columns: Plans) -> Floats:
        """An extra payoff for each box. It is 0 unless the players' values differ (descent.py)."""
        return np.zeros(len(columns))

    def _read(self, bins: Bins, mine: Mix, theirs: Mix) -> Round:
        return Round(bins, mine, theirs, bins.masses(mine.plans), bins.takings(theirs.plans))

    def _solve(self, accuracy: float, stop: Callable[[], bool]) -> None:
        """Solve the LP over the plans at hand, and keep those that are hardest to replace."""
        bins, columns, rows, terms = self.last.bins, self.columns, self.rows, self.terms
        masses, takings = bins.masses(columns), bins.takings(rows)
        bonuses = self.bonuses(columns) - terms.paid(columns)
        mine = Side(masses, bonuses, columns.states, np.ones(len(terms.stakes)))
        theirs = Side(takings, -rows.lows @ terms.costs, rows.states, terms.chances)
        blocks = solved((mine, theirs), bins.starts, accuracy, stop)
        mixes = Mix(columns, blocks[0].weights), Mix(rows, blocks[1].weights)
        self.last = Round(bins, *mixes, masses, takings)
        self.columns, self.rows = (
            mix.plans[np.argsort(dispensability(block, self.rng))[: count * block.width + FEW]]
            for mix, block, count in zip(mixes, blocks, KEPT, strict=True)
        )

    def _values(self) -> list[Floats]:
        """What a unit of mass earns in each bin, (own states, bins) for each battlefield."""
        return list(map(np.matmul, np.moveaxis(self.terms.stakes, 2, 0), self.last.values))

    def _add_columns(self) -> None:
        plans, weights = self.last.mine
        budgets, payoffs = self.duel.purses[self.player], self.last.payoffs + self.bonuses(plans)
        market = Market(self.last.bins.meshes, budgets, self.terms.prices, self.sweep)
        found = boxes(market, self._values(), self.last.mine, payoffs, self.rng)
        self.gap = max(self.overlooked + found.bests().sum() - weights @ payoffs, ROUNDING)
        margins = NEAR_BEST * self.gap * self.terms.own_chances[found.plans.states]
        self.columns = Plans.union(self.columns, found.plans[found.shortfalls() < margins])

    def _add_rows(self, loss: float) -> float:
        """Add good deviations, and return what the last round concedes to the best of them.

        The search starts near the rows in use. But the LP's solution is weakest where it has no
        rows, which is often far from those. So if the new rows gain much, a second search starts
        from them.
        """
        duel, last, terms, rival = self.duel, self.last, self.terms, 1 - self.player
        layers, factors = self.curves(last.totals), np.moveaxis(terms.factors, 2, 0)
        curves = list(map(GainCurve.net, layers, factors, terms.costs))
        limits = duel.purses[rival], duel.caps[rival], last.bins.size // last.bins.layers
        search = partial(deviations, curves, *limits, self.rng)
        found, guards = search(last.theirs)
        overlooked = float(terms.chances @ found.bests()) - 1 + last.paid - last.value
        margin, bests = NEAR_BEST * max(self.gap, overlooked), found.bests()
        new = [found.plans[guards | (found.shortfalls() < margin)]]
        if overlooked > OVERLOOKED * loss:
            known = last.theirs.plans
            levels = Found(known, gains_of(known, curves)).bests()
            excess = np.maximum(found.payoffs - levels[found.plans.states], ROUNDING)
            bred, _ = search(Mix(found.plans, np.sqrt(excess)))
            new.append(bred.plans[bred.payoffs > levels[bred.plans.states]])
            bests = np.maximum(bests, bred.bests())
        self.rows = Plans.union(self.rows, *new)
        return float(terms.chances @ bests) - 1 + last.paid
