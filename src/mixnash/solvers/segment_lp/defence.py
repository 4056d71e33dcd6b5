"""One player's security LP on one grid: the mix of segments that concedes least to any deviation.

Segments are its columns and deviations its rows. Each round solves the LP over those at hand, adds
those that answer the solution well, and drops those far from use. Payoffs are shares of the
game's scale.
"""

import math, time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.mixture import Profile, Strategy
from mixnash.games.blotto.duel import Duel
from mixnash.solvers.segment_lp.bins import Bins
from mixnash.solvers.segment_lp.complete import Shake
from mixnash.solvers.segment_lp.grid import Grid
from mixnash.solvers.segment_lp.interior import Player, saddle
from mixnash.solvers.segment_lp.plans import Plans, Terms
from mixnash.solvers.segment_lp.pricing import curves, deviations, segments

MOST_BINS = 2400
"""The largest LP. A step of its solver takes under a second, and 250 MB."""

P = dict(g0=.02, verbose=0, rounds=5, acc=0.1, keep=3, rm=5, cm=3, times=.7, seeds=2, noise=0.2, snoise=.6, snear=2, blur=0.5, near=.5, tolf=6, aim=1.0, top=3.2)


class Round(NamedTuple):
    """A solution of the LP over the rows and columns at hand."""

    conceded: float
    """To the best deviation that was found; only an estimate."""
    columns: Plans
    rows: Plans
    weights: Floats
    bins: int


class _Offer(NamedTuple):
    columns: Plans
    rows: Plans
    conceded: float
    gap: float


class Defence:
    """The search for one player's strategy."""

    def __init__(self, duel: Duel, player: int, rng: np.random.Generator):
        self.duel, self.player, self.rng = duel, player, rng
        self.chances = [np.ones(1), duel.chances]
        self.terms = Terms.of(duel, player)

    def rounds(
        self, grid: Grid, guide: Profile, gap: float, tolerance: float, stop: Callable[[], bool]
    ) -> Iterator[Round]:
        """Solve on ``grid`` to ``tolerance``, from a ``guide`` that is about ``gap`` from optimal."""
        terms, player = self.terms, self.player
        nodes = np.add.outer(grid.nodes, [edge.shift for edge in terms.edges]).ravel()
        shake = Shake(round(P["seeds"]*terms.stakes.shape[1]), P["snoise"] * gap, self.rng)
        columns, rows, _, _ = self._offer(grid, guide[player], guide[1 - player], P["snear"] * gap, shake, nodes)
        blur, gaps = min(grid.step / 100, P["blur"] * tolerance * grid.budget), [max(gap, P["g0"])]
        while not stop():
            t0 = time.thread_time()
            bins = Bins(columns, terms, blur)
            if sum(bins.sizes) > MOST_BINS:
                return
            mine = Player.mixing(bins.masses(), columns.states, np.ones(len(terms.stakes)))
            theirs = Player.mixing(bins.takings(rows), rows.states, terms.chances)
            saddle((mine, theirs), bins.sizes, P["acc"] * gaps[-1], stop)
            t1 = time.thread_time()
            strategies = columns.strategy(mine.weights), rows.strategy(theirs.weights)
            offer = self._offer(grid, *strategies, None, Shake(round(P["times"]*terms.stakes.shape[1]), P["noise"] * gaps[-1], self.rng), np.empty(0))
            if P["verbose"]:
                print(f"{self.player} {grid.budget/(grid.step or 1):.0f} {offer.conceded:.7f} gap {offer.gap:.1e} tol {tolerance:.1e} bins {sum(bins.sizes)} rows {len(rows)} cols {len(columns)} t {t1-t0:.3f} {time.thread_time()-t1:.3f}\n", end="")
            yield Round(offer.conceded, columns, rows, mine.weights, sum(bins.sizes))
            gaps.append(offer.gap)
            if offer.gap <= tolerance or min(gaps[-4:]) > 0.8 * min(gaps[1:-4], default=math.inf):
                return
            rows = Plans.union([_useful(rows, theirs, max(gaps[-P["rm"]:])), offer.rows])
            columns = Plans.union([_useful(columns, mine, max(gaps[-P["cm"]:])), offer.columns])

    def _offer(
        self, grid: Grid, mine: Strategy, theirs: Strategy, margin: float | None, shake: Shake, bids: Floats
    ) -> _Offer:
        """The segments that answer ``theirs`` well, and the deviations that answer ``mine`` well."""
        rival, purse = 1 - self.player, self.duel.purses[1 - self.player]
        bucket = 1.0 if purse.integer else min(grid.step / 2, purse.budget / 32)
        bids = bids[(bids >= 0) & (bids <= purse.budget)]
        attacks = [
            deviations(fields, purse.budget, bucket, bids, shake)
            for fields in curves(self.duel, rival, mine)
        ]
        defences = [segments(fields, grid, shake) for fields in curves(self.duel, self.player, theirs)]
        conceded = float(self.chances[rival] @ [found.payoffs.max() for found in attacks])
        gap = max(conceded + self.chances[self.player] @ [found.payoffs.max() for found in defences], 0)
        margin = P["near"] * gap if margin is None else margin
        columns, rows = (
            Plans.union([found.near_best(state, margin) for state, found in enumerate(states)])
            for states in (defences, attacks)
        )
        return _Offer(columns, rows, conceded, gap)


def _useful(plans: Plans, player: Player, gap: float) -> Plans:
    """The plans that could yet be of use, while the optimum is ``gap`` away."""
    return plans[player.slacks < P["keep"] * gap]
