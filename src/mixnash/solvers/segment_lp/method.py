"""The method: each player looks, on a thread of their own, for the strategy that concedes least."""

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import count

import numpy as np
from threadpoolctl import threadpool_limits

from mixnash.core.mixture import Profile, Strategy, with_strategy
from mixnash.core.regret import compare
from mixnash.core.response import Effort, Response
from mixnash.games.blotto.duel import Duel
from mixnash.games.blotto.game import Blotto
from mixnash.solvers.run import Iterate, Run
from mixnash.solvers.segment_lp import lotto
from mixnash.solvers.segment_lp.defence import MOST_BINS, Defence, P
from mixnash.solvers.segment_lp.grid import chain_grid, lattice
from mixnash.solvers.segment_lp.support import thinned, vertex

NAME = "segment-lp"

LOTTO_FROM = 7
"""With fewer battlefields the LP is quick, and its strategies are far shorter."""

FINE = 100
"""Cells for each battlefield. A coarser lattice may hide what a finer one would gain."""

GUIDE_GAP = 0.03
"""How far from optimal the first guide is taken to be."""


def segment_lp(run: Run) -> Iterator[Iterate]:
    """Pair the best strategy so far of each player, whichever grid or round it came from."""
    game = run.game
    assert isinstance(game, Blotto) and isinstance(game.battle, Duel)
    pair = _Pair(run, game, game.battle)
    searches = [pair.search(0), pair.search(1)]
    promising: list[bool | None] = [True, True]
    with ThreadPoolExecutor(min(run.threads, 2)) as threads, threadpool_limits(1):
        for iteration in count(run.iteration):
            yield pair.iterate(iteration)
            busy = [i for i in range(2) if promising[i]]
            busy = busy or [i for i in range(2) if promising[i] is not None]
            if not busy or run.stop() or not game.scale:
                return
            news = threads.map(lambda i: next(searches[i], None), busy)
            for player, hope in zip(busy, list(news), strict=True):
                promising[player] = hope


class _Pair:
    """The best strategies so far. The searches read what stood at the last iterate."""

    def __init__(self, run: Run, game: Blotto, duel: Duel):
        self.run, self.game, self.duel = run, game, duel
        self.profile = run.first_profile()
        self.best: dict[int, tuple[float, Strategy, list[Response]]] = {}
        self.target = max(run.target / (game.scale or 1), 1e-9)
        self.gap = 2.0
        for player, strategy in enumerate(self.profile):
            self._consider(player, strategy, run.search(0))

    def iterate(self, iteration: int) -> Iterate:
        (_, first, replies), (_, second, more) = self.best[0], self.best[1]
        self.profile = profile = first, second
        found = compare(self.game, self.game.payoffs(profile), [more, replies])
        self.gap = max(sum(found.regrets) / (self.game.scale or 1), 1e-12)
        return Iterate(NAME, iteration, found, lambda: profile)

    def search(self, player: int) -> Iterator[bool]:
        """Look for better strategies; now and then pause, and say whether more work looks useful."""
        game, duel, fields = self.game, self.duel, self.game.worth.shape[1]
        if fields >= LOTTO_FROM and not game.rules.integer:
            for family in lotto.candidates(duel, game.chances, player):
                trail = [math.inf] * 2
                for strategy in family:
                    trail.append(self._try(player, strategy, self.gap / 64))
                    yield True
                    if trail[-3] - trail[-1] < self.gap / 8:
                        break
        defence = Defence(duel, game.chances, player, self.run.rng(player))
        if grid := chain_grid(duel, player):
            yield from self._level(defence, grid, 2.0, self.target / 8)
            yield True
        cells, trail = 4.0 * fields, [math.inf] * 2
        while duel.purses[player].budget:
            grid = lattice(duel, player, cells)
            exact = game.rules.integer and grid.step == 1
            expected = self.gap * (0.02 if len(trail) == 2 else 1 / growth**2)
            tolerance = self.target / 8 if exact else max(expected, self.target) / P["tolf"]
            bins = yield from self._level(defence, grid, min(self.gap, GUIDE_GAP), tolerance)
            trail.append(self.best[player][0])
            if exact or not bins:
                return
            yield True
            if trail[-3] - trail[-1] < self.gap / 32:
                if cells > FINE * fields:
                    return
                yield False
            # The gap falls with the square of the step. Reach the target in few, even strides.
            needed = math.log(max(self.gap / self.target / P["aim"], 1.7)) / 2
            growth = math.exp(needed / math.ceil(needed / math.log(P["top"])))
            growth = min(growth, 0.9 * MOST_BINS / bins)
            if growth < 1.15:
                return
            cells = growth * grid.budget / grid.step

    def _level(self, defence, grid, gap, tolerance):
        player, best, bins = defence.player, None, 0
        guide = self.profile
        if self.gap > GUIDE_GAP:
            guide = lotto.guide(self.duel, self.game.chances) or guide
        for index, found in enumerate(defence.rounds(grid, guide, gap, tolerance, self.run.stop), 1):
            best, bins = min(best or found, found, key=lambda r: r.conceded), found.bins
            if index % (2 * P["rounds"]) == 0:
                self._settle(defence, best, tolerance)
                best = None
                yield True
        if best:
            self._settle(defence, best, tolerance)
        return bins

    def _settle(self, defence, best, tolerance):
        player, stop = defence.player, self.run.stop
        if best.conceded >= self.best[player][0]:
            return
        for make in (vertex, thinned):
            strategy = make(best.columns, best.rows, best.weights, defence.terms, tolerance / 8, stop)
            if strategy and self._try(player, strategy, tolerance) <= best.conceded + tolerance / 8:
                return

    def _try(self, player: int, strategy: Strategy, tolerance: float) -> float:
        tolerance = max(tolerance, self.target / 8) / 2 * self.game.scale
        return self._consider(player, strategy, Effort(tolerance=tolerance, stop=self.run.stop))

    def _consider(self, player: int, strategy: Strategy, effort: Effort) -> float:
        """Keep ``strategy`` if it provably concedes least. Returns what it concedes."""
        rival, profile = 1 - player, with_strategy(self.profile, player, strategy)
        chances = self.game.states[rival]
        replies = [
            self.game.best_response(rival, state, profile, effort) for state in range(len(chances))
        ]
        conceded = float(chances @ np.array([reply.bound for reply in replies])) / (self.game.scale or 1)
        if P["verbose"]: print(player, "proof", conceded, chances @ [r.bound - r.payoff for r in replies], sum(map(len, strategy)))
        if player not in self.best or conceded < self.best[player][0]:
            self.best[player] = conceded, strategy, replies
        return conceded
