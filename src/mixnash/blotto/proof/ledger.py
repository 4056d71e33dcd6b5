"""A fast ledger for fictitious play in a duel, which keeps sorted marginals up to date."""

from collections.abc import Sequence

import numpy as np

from mixnash.blotto.proof.duel import Duel, Opposition
from mixnash.blotto.proof.marginal import Marginals
from mixnash.core.arrays import Floats, Ints
from mixnash.core.game import Game
from mixnash.core.ledger import Ledger
from mixnash.core.mixture import Mixture, Profile
from mixnash.core.response import Effort, Response

THREADS_FROM = 20_000
"""With this many distinct bids, a response takes long enough to be worth a thread."""


class MarginalLedger(Ledger):
    """Each stored strategy has mass 1 in the marginals, so a round only inserts its own bids."""

    def __init__(self, game: Game, duel: Duel, start: Profile):
        super().__init__(game, start)
        self.duel = duel
        self.bids = [duel.opposition(player, own) for player, own in enumerate(self.start)]
        self._in_doubt = False
        """Whether rounding to ticks left a comparison undecided, so payoffs must be recomputed."""

    @property
    def payoffs(self) -> Floats:
        if self._in_doubt:
            self._payoffs, self._in_doubt = self.game.payoffs(self.mix(self.rounds)), False
        return self._payoffs

    def best_response(self, player: int, state: int, effort: Effort) -> Response:
        share = 1 / (self.rounds + 1)
        return self.duel.respond(player, state, self.bids[1 - player], effort, share)

    def _revalue(self, plans: Sequence[Floats]) -> None:
        # Player 1's new strategy joins and meets the old ones; player 2's then meets them all.
        value, stored = self._payoffs[0], self.rounds + 1
        value += (self._join(0, plans[0], 1 / stored)[0] - value) / (stored + 1)
        fresh = -self.duel.chances @ self._join(1, plans[1], 1 / (stored + 1))
        value += (fresh - value) / (stored + 1)
        self._payoffs = np.array([value, 0.0 - value])
        self.threaded = bool(self.bids[0].lower.sizes.sum() > THREADS_FROM)

    def _join(self, player: int, plans: Floats, share: float) -> list[float]:
        """Store a plan for each state, and return what each earns against the other player."""
        duel, earned = self.duel, []
        lower, upper = duel.budgets[player].bracket(Mixture(np.ones(len(plans)), plans))
        for state, (low, high) in enumerate(zip(lower.points, upper.points, strict=True)):
            gain = duel.gained(player, state, self.bids[1 - player], low, share)
            earned.append(gain - duel.totals[player][state])
            self._in_doubt = (
                self._in_doubt or lower is not upper or self._may_gain_more(player, low)
            )
            masses = duel.stakes[state] if player else np.ones(len(low))
            self.bids[player] = _added(self.bids[player], low, high, masses)
        return earned

    def _may_gain_more(self, player: int, bids: Ints) -> bool:
        duel, (lower, upper) = self.duel, self.bids[1 - player]
        if lower is upper:
            return False
        own = Marginals.of_action(bids)
        most = own.leads(lower, duel.lower_edges[player])
        least = own.leads(upper, duel.upper_edges[player])
        return not np.array_equal(most, least)


def _added(stored: Opposition, low: Ints, high: Ints, masses: Floats) -> Opposition:
    lower, upper = stored
    if lower is upper and np.array_equal(low, high):
        return Opposition(lower := lower.add(low, masses), lower)
    if lower is upper:
        upper = Marginals._make(part.copy() for part in lower)
    return Opposition(lower.add(low, masses), upper.add(high, masses))
