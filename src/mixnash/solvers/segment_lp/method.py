"""The method: each player looks, on a thread of their own, for the strategy that concedes least."""

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import count

import numpy as np

from mixnash.core.errors import MixnashError
from mixnash.core.mixture import Profile, Strategy, with_strategy
from mixnash.core.regret import compare
from mixnash.core.response import Effort, Response
from mixnash.games.blotto.duel import Duel
from mixnash.games.blotto.game import Blotto
from mixnash.solvers.run import Iterate, Run
from mixnash.solvers.segment_lp import lotto
from mixnash.solvers.segment_lp.defence import Defence

NAME = "segment-lp"

LOTTO_FROM = 5
"""With fewer battlefields the LP is quick, and budgets that hold on average say little."""


def segment_lp(run: Run) -> Iterator[Iterate]:
    """Pair the best strategy so far of each player. Neither search needs the other's strategy."""
    game = run.game
    assert isinstance(game, Blotto) and isinstance(game.battle, Duel)
    start = run.first_profile()
    sides = [_Side(run, game, game.battle, player, start) for player in range(2)]
    gap = 2 * game.scale
    with ThreadPoolExecutor(min(run.threads, 2)) as threads:
        for iteration in count(run.iteration):
            profile = tuple(side.strategy for side in sides)
            found = compare(game, game.payoffs(profile), [side.replies for side in sides[::-1]])
            yield Iterate(NAME, iteration, found, lambda profile=profile: profile)  # type: ignore[misc]
            gap = min(gap, sum(found.regrets))
            busy = [side for side in sides if side.promising(gap)]
            busy = busy or [side for side in sides if side.coarse()]
            if not busy or run.stop():
                return
            list(threads.map(_Side.advance, busy, [gap] * 2))


class _Side:
    """One player's best strategy, the rival's replies to it, and the sources of better ones."""

    def __init__(self, run: Run, game: Blotto, duel: Duel, player: int, start: Profile):
        self.run, self.game, self.player, self.start = run, game, player, start
        self.defence = Defence(duel, game.chances, player, run.stop)
        relaxes = game.worth.shape[1] >= LOTTO_FROM and not game.rules.integer
        self.relaxed = lotto.candidates(duel, game.chances, player) if relaxes else None
        self.conceded, self.trail = math.inf, [math.inf] * 3
        self.strategy: Strategy
        self.replies: list[Response]
        self._consider(start[player], run.search(0))

    def promising(self, gap: float) -> bool:
        """Whether more work here could close a real part of the gap."""
        return bool(self.relaxed) or self.defence.progress() > gap / 32

    def coarse(self) -> bool:
        return self.defence.coarse()

    def advance(self, gap: float) -> None:
        """Try for a better strategy."""
        if self.relaxed:
            candidate = next(self.relaxed, None)
        else:
            candidate = self.defence.improve(max(gap / 24, self.run.target / 8))
        conceded = self._consider(candidate, self.run.proof(gap / 4)) if candidate else math.inf
        if self.relaxed:
            self.trail.append(conceded)
            if candidate is None or self.trail[-4] - conceded < 0:
                self.relaxed = None

    def _consider(self, strategy: Strategy, effort: Effort) -> float:
        rival, profile = 1 - self.player, with_strategy(self.start, self.player, strategy)
        chances = self.game.states[rival]
        replies = [
            self.game.best_response(rival, state, profile, effort) for state in range(len(chances))
        ]
        conceded = float(chances @ np.array([reply.bound for reply in replies]))
        if conceded < self.conceded:
            self.strategy, self.replies, self.conceded = strategy, replies, conceded
        return conceded
