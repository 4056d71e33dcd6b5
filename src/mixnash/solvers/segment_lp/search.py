"""The order in which one player's strategies are tried: General Lotto, a chain, ever finer grids."""

import math
from collections.abc import Generator, Iterator
from itertools import islice

import numpy as np

from mixnash.games.blotto.duel import Duel
from mixnash.solvers.segment_lp import lotto
from mixnash.solvers.segment_lp.defence import MOST_BINS, Defence, P, Round
from mixnash.solvers.segment_lp.grid import Grid, chain_grid, lattice
from mixnash.solvers.segment_lp.pair import Pair
from mixnash.solvers.segment_lp.support import thinned, vertex

LOTTO_FROM = 7
"""With fewer battlefields the LP is quick, and its strategies are far shorter."""

FINE = 100
"""Cells for each battlefield. A coarser lattice may hide what a finer one would gain."""

GUIDE_GAP = 0.03
"""Until the gap is this small, General Lotto is a better guide than the strategies so far."""

MOST_ROUNDS = 40

PAUSE_EVERY = 10
"""The most rounds between two answers."""


class Search:
    """One player's search."""

    def __init__(self, duel: Duel, pair: Pair, player: int, rng: np.random.Generator):
        self.duel, self.pair, self.player = duel, pair, player
        self.purse, self.fields = duel.purses[player], duel.worth.shape[1]
        self.defence = Defence(duel, player, rng)

    def steps(self) -> Iterator[bool]:
        """Offer strategies to the pair. At each pause, say whether more work looks useful."""
        if not self.purse.budget:
            return
        if self.fields >= LOTTO_FROM and not self.purse.integer:
            yield from self._relaxed()
        if grid := chain_grid(self.duel, self.player):
            yield from self._solve(grid, 2.0, self.pair.target / 8)
            yield True
        yield from self._refining()

    def _relaxed(self) -> Iterator[bool]:
        pair = self.pair
        for series in lotto.candidates(self.duel, self.player):
            trail = [math.inf] * 2
            for strategy in series:
                trail.append(pair.offer(self.player, strategy, min(pair.gap, GUIDE_GAP) / 4).conceded)
                yield True
                if trail[-3] - trail[-1] < pair.gap / 8:
                    break

    def _refining(self) -> Iterator[bool]:
        pair, cells, growth, trail = self.pair, 4.0 * self.fields, 7.0, [math.inf] * 2
        while True:
            grid = lattice(self.duel, self.player, cells)
            exact = self.purse.integer and grid.step == 1
            expected = pair.target if exact else max(pair.gap / growth**2, pair.target)
            bins = yield from self._solve(grid, min(pair.gap, GUIDE_GAP), expected / P["tolf"])
            if exact or not bins:
                return
            yield True
            trail.append(pair.best[self.player].conceded)
            if trail[-3] - trail[-1] < pair.gap / 32:
                if cells > FINE * self.fields:
                    return
                yield False
            # The gap falls with the square of the step. Reach the target in few, even strides.
            needed = math.log(max(pair.gap / pair.target / P["aim"], 1.7)) / 2
            growth = math.exp(needed / math.ceil(needed / math.log(P["top"])))
            growth = min(growth, 0.9 * MOST_BINS / bins)
            if growth < 1.15:
                return
            cells = growth * grid.budget / grid.step

    def _solve(self, grid: Grid, gap: float, tolerance: float) -> Generator[bool, None, int]:
        """Solve the LP on one grid. Returns its most bins, or 0 if it is too large."""
        pair, bins = self.pair, 0
        guide = (pair.gap > GUIDE_GAP and lotto.guide(self.duel)) or pair.profile
        best: Round | None = None
        rounds = self.defence.rounds(grid, guide, gap, tolerance, pair.stop)
        for index, found in enumerate(islice(rounds, MOST_ROUNDS), 1):
            best = min(best or found, found, key=lambda found: found.conceded)
            bins = max(bins, found.bins)
            if found.done or index % PAUSE_EVERY == 0:
                if self._confirmed(best, tolerance) and found.done:
                    break
                best = None
                yield True
        return bins

    def _confirmed(self, found: Round, tolerance: float) -> bool:
        """Offer the LP's strategy, made short. False if it concedes more than the LP thought."""
        pair, terms = self.pair, self.defence.terms
        if found.conceded >= pair.best[self.player].conceded:
            return True
        if strategy := vertex(found.columns, found.rows, terms, pair.stop):
            proven = pair.offer(self.player, strategy, tolerance)
            if proven.conceded < found.conceded + tolerance / 8:
                return True
        strategy = thinned(found.columns, found.weights, terms, tolerance / 8, pair.stop)
        if strategy is None:
            return True
        proven = pair.offer(self.player, strategy, tolerance)
        if P["verbose"]: print(self.player, "proof", proven.conceded, proven.taken)
        if proven.taken < found.conceded + 2 * tolerance:
            return True
        self.defence.learn(np.array([reply.action for reply in proven.replies]))
        return False
