"""The strategies that fictitious play has stored, and the payoffs of their average."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from mixnash.core.arrays import Floats, Ints
from mixnash.core.mixture import Mixture, Profile, Strategy, normalised, with_strategy
from mixnash.core.response import Effort, Response


class _Playable(Protocol):
    def payoffs(self, profile: Profile) -> Floats: ...
    def best_response(
        self, player: int, state: int, profile: Profile, effort: Effort
    ) -> Response: ...


class Ledger:
    """The strategies that fictitious play has stored, and their uniform mixture.

    Entry 0 is the start, which may be mixed. Each round adds one pure strategy for each player.
    """

    def __init__(self, game: _Playable, start: Profile, linear: bool = True):
        self.game = game
        self._linear = linear
        """Whether payoffs are linear in each strategy, which they are not in a game with groups."""
        self.start = start = normalised(start)
        self.rounds = 0
        self._payoffs = game.payoffs(start)
        self.threaded = False
        """Whether responses are slow enough, and free of the GIL, to gain from threads."""
        self._current = start
        self._plays = [np.empty((16, len(s), s[0].points.shape[1])) for s in start]

    @property
    def payoffs(self) -> Floats:
        """Every player's payoff when each plays the uniform mixture of their stored strategies."""
        return self._payoffs

    def add(self, plans: Sequence[Floats]) -> None:
        """Store a pure strategy, (states, d), for each player, and update the payoffs."""
        self._revalue(plans)
        if self.rounds == len(self._plays[0]):
            self._plays = [np.concatenate([plays, np.empty_like(plays)]) for plays in self._plays]
        for plays, plan in zip(self._plays, plans, strict=True):
            plays[self.rounds] = plan
        self.rounds += 1

    def best_response(self, player: int, state: int, effort: Effort) -> Response:
        """The best response to the mix of everything stored."""
        return self.game.best_response(player, state, self._current, effort)

    def plays(self, rounds: int) -> list[Floats]:
        """Each player's pure strategies of the first ``rounds`` rounds, (rounds, states, d)."""
        return [plays[:rounds] for plays in self._plays]

    def mix(self, rounds: int) -> Profile:
        """The paper's Mix(S, 0, rounds) for every player."""
        return tuple(self._mix(i, np.arange(rounds + 1)) for i in range(len(self.start)))

    def sample(self, size: int, rng: np.random.Generator) -> Profile:
        """A uniform mix of ``size`` stored strategies of each player, drawn afresh."""
        stored = self.rounds + 1
        return tuple(
            self._mix(player, rng.choice(stored, min(size, stored), replace=False))
            for player in range(len(self.start))
        )

    def _revalue(self, plans: Sequence[Floats]) -> None:
        # Payoffs are linear in each player's mixture. So update one player at a time, and compute
        # only what the new pure strategy earns against the others.
        share = 1 / (self.rounds + 2)
        for player, plan in enumerate(plans):
            pure = tuple(map(Mixture.pure, plan))
            if self._linear:
                fresh = self.game.payoffs(with_strategy(self._current, player, pure))
                self._payoffs = self._payoffs + share * (fresh - self._payoffs)
            pairs = zip(self._current[player], pure, strict=True)
            mixed = tuple(Mixture.blend([(1 - share, old), (share, new)]) for old, new in pairs)
            self._current = with_strategy(self._current, player, mixed)
        if not self._linear:
            self._payoffs = self.game.payoffs(self._current)

    def _mix(self, player: int, entries: Ints) -> Strategy:
        plans = self._plays[player][entries[entries > 0] - 1]
        share = 1 / len(entries)
        strategy = []
        for state, start in enumerate(self.start[player]):
            parts = [(share * (len(entries) - len(plans)), start)]
            if len(plans):
                parts.append((share, Mixture(np.ones(len(plans)), plans[:, state])))
            strategy.append(Mixture.blend(parts))
        return tuple(strategy)
