"""What a player gains by moving one number of an action, while the others keep their mixtures."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import zip_longest

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.errors import MixnashError
from mixnash.core.mixture import Mixture
from mixnash.core.timing import now
from mixnash.results.solution import Solution

FINEST = 8
"""The grid of a slice is halved at most this many times."""


class Slice:
    """Deviations along one number, from the likeliest action of a player in one state."""

    def __init__(self, solution: Solution, player: int, state: int, index: int):
        self.solution, self.player, self.state, self.index = solution, player, state, index
        self.space = solution.game.space_in(player, state)
        self.mixture = solution.strategies[player][state]
        self.base = self.mixture.points[self.mixture.weights.argmax()]
        self.gains: dict[float, float] = {}
        """The change of payoff, given the state, for each value of the number that was tried."""

    def places(self) -> Iterator[float]:
        """Yield values to try from coarse to fine, so that an early stop still covers the range."""
        space = self.space
        low, high = space.lower[self.index], space.upper[self.index]
        if space.budget is not None:
            rest = space.upper.sum() - space.upper[self.index] if space.spends == "all" else np.inf
            low = max(low, space.budget - rest)
            high = min(high, space.budget - (space.lower.sum() - space.lower[self.index]))
        yield from (low, high, self.base[self.index])
        for level in range(1, FINEST + 1):
            yield from np.linspace(low, high, 2**level + 1)[1::2]
            if level == FINEST // 2:
                yield from self.mixture.points[np.argsort(-self.mixture.weights)[:16], self.index]

    def measure(self, place: float) -> None:
        """Add a point. Where the game has no payoff, the line gets a gap."""
        action = self.action_at(place)
        self.gains[action[self.index]] = np.nan
        with suppress(MixnashError):
            self.gains[action[self.index]] = self._payoff(Mixture.pure(action)) - self._usual

    def action_at(self, place: float) -> Floats:
        """The base action with one number changed. Under a budget the others make up for it."""
        space, action = self.space, self.base.copy()
        action[self.index] = round(place) if space.integer else place
        if space.budget is not None:
            freed = self.base[self.index] - action[self.index]
            freed = freed if space.spends == "all" else min(space.budget - action.sum(), 0)
            room = space.upper - action if freed > 0 else action - space.lower
            room[self.index] = 0
            shares = np.cumsum(freed * room / (room.sum() or 1))
            action += np.diff(np.round(shares) if space.integer else shares, prepend=0)
        if self.solution.game.priors[self.player]:
            return np.asarray(action.clip(space.lower, space.upper))
        return np.asarray(self.solution.game.held(self.player, self.state, action[None])[0])

    @cached_property
    def _usual(self) -> float:
        if len(self.solution.strategies[self.player]) == 1:
            return self.solution.payoffs[self.player]
        return self._payoff(self.mixture)

    def _payoff(self, mixture: Mixture) -> float:
        """Return the payoff in this state, up to a constant. Other states play one cheap point."""
        game, player = self.solution.game, self.player
        own = [Mixture.pure(other.points[0]) for other in self.solution.strategies[player]]
        own[self.state] = mixture
        payoff = game.payoff_alone(player, tuple(own), self.solution.strategies)
        return float(payoff / game.states[player][self.state])


def measure_all(slices: Sequence[Slice], seconds: float) -> None:
    """Refine the slices in turn until they are fine or the time is spent."""
    deadline = now() + seconds
    for places in zip_longest(*(one.places() for one in slices)):
        for one, place in zip(slices, places, strict=True):
            if now() > deadline:
                return
            if place is not None and place not in one.gains:
                one.measure(place)
