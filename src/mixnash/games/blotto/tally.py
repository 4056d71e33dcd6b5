"""The ledger of fictitious play for a duel: marginals kept sorted and merged, in place."""

from collections.abc import Sequence

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.game import Game
from mixnash.core.ledger import Ledger
from mixnash.core.mixture import Profile
from mixnash.core.response import Effort, Response
from mixnash.games.blotto.duel import Duel

THREADS_FROM = 20_000
"""With this many distinct bids, a response takes long enough to be worth a thread."""


class Tally(Ledger):
    """Every stored strategy counts 1 in the marginals, so a round only inserts its own bids."""

    def __init__(self, game: Game, duel: Duel, start: Profile):
        super().__init__(game, start)
        self.duel = duel
        self.bids = [duel.marginals(player, strategy) for player, strategy in enumerate(start)]

    def best_response(self, player: int, state: int, effort: Effort) -> Response:
        share = 1 / (self.rounds + 1)
        return self.duel.respond(player, state, self.bids[1 - player], effort, share)

    def _revalue(self, plans: Sequence[Floats]) -> None:
        duel, (first,), stored = self.duel, plans[0], self.rounds + 1
        # Player 1's new strategy joins and meets the old ones; player 2's then meets them all.
        value = self.payoffs[0]
        value += (duel.earns(0, 0, self.bids[1], first, 1 / stored) - value) / (stored + 1)
        self.bids[0] = self.bids[0].add(first, np.ones(len(first)))
        fresh = 0.0
        for state, (chance, plan) in enumerate(zip(duel.chances, plans[1], strict=True)):
            fresh -= chance * duel.earns(1, state, self.bids[0], plan, 1 / (stored + 1))
            self.bids[1] = self.bids[1].add(plan, duel.stakes[state])
        value += (fresh - value) / (stored + 1)
        self.payoffs = np.array([value, 0.0 - value])
        self.threaded = bool(self.bids[0].sizes.sum() > THREADS_FROM)
