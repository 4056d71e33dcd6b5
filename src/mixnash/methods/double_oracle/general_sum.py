"""Restricted games that are not zero-sum, by the barrier method that ``density`` uses too.

Each player in each information state is one agent. The barrier's path starts from a prior, and
tends to reach an equilibrium near it. So the first prior is the last round's equilibrium. If that
path turns back before it reaches an equilibrium, the next priors are more and more random.
"""

from collections.abc import Callable, Iterator

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.methods.barrier import path
from mixnash.methods.double_oracle.merge import reduce_support
from mixnash.methods.double_oracle.multilinear import Multilinear, membership
from mixnash.methods.double_oracle.restricted import Restricted

RANDOM_WEIGHTS = 0.01, 0.5, 100, 100
"""Each prior is the last equilibrium plus this much of a random strategy."""

TINY_WEIGHT = 1e-12
"""This much weight is added so that even a state with no other weights has a strategy."""

ENOUGH_REDUCTION = 50
"""A round need not cut the regret by more than this factor, since the next round changes the
game."""

LAST_MU = 1e-4
"""A path is given up once mu, which is about its regret, is this share of the tolerance."""

LOOSEST_SUM = 0.01
"""However rough the tolerance, the weights of each state must still sum to 1 within this."""


class GeneralSum:
    """Solves each round's restricted game, if it can by going on from the last equilibrium."""

    def __init__(self, restricted: Restricted, rng: np.random.Generator):
        self.restricted, self.rng = restricted, rng

    def reset(self) -> None:
        """Nothing is kept between rounds but the restricted game's own weights."""

    def solve(self, tolerance: float, stop: Callable[[], bool]) -> list[Floats] | None:
        """The best weights met on the way to a regret of ``tolerance``; None if stopped."""
        game, last = _AgentForm(self.restricted), np.hstack(self.restricted.weights)
        with np.errstate(all="ignore"):
            least = game.regret(best := game.normalised(last + TINY_WEIGHT))
            tolerance = max(tolerance / game.finite.unit, least / ENOUGH_REDUCTION)
            for weights in self._paths(game, last, LAST_MU * tolerance, stop):
                if (regret := game.regret(weights)) < least:
                    best, least = weights, regret
                if least <= tolerance or stop():
                    break
        return None if stop() else game.with_small_supports(best, tolerance)

    def _paths(
        self, game: "_AgentForm", last: Floats, mu: float, stop: Callable[[], bool]
    ) -> Iterator[Floats]:
        for share in RANDOM_WEIGHTS:
            random = game.normalised(self.rng.exponential(size=len(last)) + 1 / share)
            prior = game.normalised(last + share * random)
            for point in path(game.finite, game.member, prior, stop, mu):
                # The barrier leaves a little mass on every action, which would be a stray atom.
                yield game.normalised(point.masses * (point.played + TINY_WEIGHT))


class _AgentForm:
    """The restricted game with an agent for each information state, and all weights in one row."""

    def __init__(self, restricted: Restricted):
        self.finite = restricted.payoffs()
        self.member = membership(restricted.states)

    def normalised(self, weights: Floats) -> Floats:
        return np.asarray(weights / (self.member @ (weights @ self.member)))

    def regret(self, weights: Floats) -> float:
        payoffs = self.finite.payoffs(weights)
        most = np.where(self.member.T > 0, payoffs, -np.inf).max(1)
        losses = weights * (self.member @ most - payoffs)
        return max(float(losses[block].sum()) for block in self.finite.blocks)

    def with_small_supports(self, weights: Floats, tolerance: float) -> list[Floats]:
        """Each player's weights, on few actions where that changes no action's payoff."""
        weights, tolerance = weights.copy(), min(tolerance, LOOSEST_SUM)
        for block in self.finite.blocks if isinstance(self.finite, Multilinear) else ():
            payoffs, derivatives = self.finite.derivatives(weights)
            # These are the linear functions of the weights that must not change.
            moments = np.vstack([derivatives[:, block], payoffs[block], self.member[block].T])
            weights[block] = reduce_support(weights[block], moments, tolerance)
        return [weights[block] for block in self.finite.blocks]
