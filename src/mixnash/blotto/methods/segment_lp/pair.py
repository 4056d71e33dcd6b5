"""The best strategy so far of each player, with the proof of what it concedes."""

from typing import NamedTuple

import numpy as np

from mixnash.blotto.methods.segment_lp.scaled import ScaledDuel
from mixnash.core.game import Game
from mixnash.core.mixture import Strategy, normalised, with_strategy
from mixnash.core.regret import Assessment, against, judge
from mixnash.core.response import Effort, Response
from mixnash.methods.run import Run


class Proven(NamedTuple):
    """A strategy and the rival's best replies to it."""

    conceded: float
    """A proven bound on what any reply earns."""
    taken: float
    """What the replies that were found earn."""
    strategy: Strategy
    replies: list[Response]


class Pair:
    """Both players' best strategies. Payoffs are shares of the game's scale.

    Each player's thread writes only its own entry of ``best``. All else changes only in ``assess``,
    while the threads rest, so the result does not depend on their timing.
    """

    def __init__(self, run: Run, duel: ScaledDuel):
        self.game: Game = run.game
        self.duel = duel
        self.stop, self.scale = run.stop, run.game.scale or 1.0
        self.profile, self.gap = normalised(run.first_profile()), 2.0
        self._sunk = (duel.costs * duel.floors).sum(1) * self.scale
        """What the floors cost. The LPs leave that out."""
        quick = Effort(prove=False, stop=self.stop)
        self.best = [self._prove(player, own, quick) for player, own in enumerate(self.profile)]

    def offer(self, player: int, strategy: Strategy, tolerance: float) -> Proven:
        """Prove what ``strategy`` concedes, and keep it if that is least."""
        effort = Effort(tolerance=max(tolerance, 1e-10) * self.scale / 2, stop=self.stop)
        proven = self._prove(player, self.duel.in_money(player, strategy), effort)
        self.best[player] = min(self.best[player], proven, key=lambda best: best.conceded)
        return proven

    def has_gained(self) -> bool:
        """Whether a player has found a better strategy since the last ``assess``."""
        pairs = zip(self.best, self.profile, strict=True)
        return any(best.strategy is not strategy for best, strategy in pairs)

    def assess(self) -> Assessment:
        """Make the best strategies the profile, and find its regrets from the stored replies."""
        first, second = self.best
        self.profile = first.strategy, second.strategy
        self.gap = max(first.conceded + second.conceded, 1e-12)
        return judge(self.game, self.profile, [second.replies, first.replies])

    def _prove(self, player: int, strategy: Strategy, effort: Effort) -> Proven:
        rival, profile = 1 - player, with_strategy(self.profile, player, strategy)
        chances = self.game.states[rival]
        replies = [against(self.game, profile)(rival, s, effort) for s in range(len(chances))]
        figures = chances @ np.array([(r.bound, r.payoff) for r in replies])
        # With costs, the sum over both players is still that of the regrets.
        figures += self.game.outlay(player, strategy) + self._sunk[rival] - self._sunk[player]
        conceded, taken = (figures / self.scale).tolist()
        return Proven(max(conceded, taken), taken, strategy, replies)
