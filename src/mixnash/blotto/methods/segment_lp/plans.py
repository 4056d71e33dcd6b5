"""The rows and columns of a security LP, and the game as that LP sees it."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from mixnash.blotto.methods.segment_lp.curves import Challenger
from mixnash.blotto.methods.segment_lp.scaled import ScaledDuel
from mixnash.core.arrays import Bools, Floats, Ints, distinct_rows
from mixnash.core.mixture import Mixture, Strategy


@dataclass(frozen=True)
class Plans:
    """A list of boxes of bids (boxes.py), each for one state. A single plan has equal ends."""

    states: Ints
    lows: Floats
    highs: Floats

    def __len__(self) -> int:
        return len(self.states)

    def __getitem__(self, chosen: Ints | Bools) -> "Plans":
        return Plans(self.states[chosen], self.lows[chosen], self.highs[chosen])

    @staticmethod
    def union(*parts: "Plans") -> "Plans":
        """All plans, each once."""
        rows = np.vstack([np.column_stack([p.states, p.lows, p.highs]) for p in parts])
        rows = rows[np.sort(distinct_rows(rows)[0])]
        return Plans(rows[:, 0].astype(np.int64), *np.hsplit(rows[:, 1:], 2))


class Mix(NamedTuple):
    """A weighted list of boxes of bids, which is a strategy in the form that the LP uses."""

    plans: Plans
    weights: Floats

    @classmethod
    def of(cls, strategy: Strategy) -> Self:
        """The boxes that a strategy's segments span."""
        states = np.repeat(np.arange(len(strategy)), list(map(len, strategy)))
        ends = np.hstack([[own.points, own.far_ends] for own in strategy])
        weights = np.concatenate([own.weights for own in strategy])
        return cls(Plans(states, ends.min(0), ends.max(0)), weights)

    def towards(self, other: "Mix", share: float) -> "Mix":
        """The mix that plays ``other`` with the chance ``share``."""
        (own, weights), (theirs, more) = self, other
        ends = np.vstack([own.lows, theirs.lows]), np.vstack([own.highs, theirs.highs])
        plans = Plans(np.append(own.states, theirs.states), *ends)
        return Mix(plans, np.append((1 - share) * weights, share * more))

    def strategy(self) -> Strategy:
        """A mixture for each state, whose points are the lows and whose ends are the highs."""
        plans, weights = self
        return tuple(
            Mixture(weights[own] / weights[own].sum(), plans.lows[own], plans.highs[own])
            for own in plans.states == np.arange(plans.states.max() + 1)[:, None]
        )


class Found(NamedTuple):
    """New plans from a search, and what each earns: minus infinity if it overspends."""

    plans: Plans
    payoffs: Floats

    def bests(self) -> Floats:
        """The highest payoff in each state."""
        bests = np.full(self.plans.states.max() + 1, -np.inf)
        np.maximum.at(bests, self.plans.states, self.payoffs)
        return bests

    def shortfalls(self) -> Floats:
        """How much less each plan earns than the best of its state."""
        return np.asarray(self.bests()[self.plans.states] - self.payoffs)


class Terms(NamedTuple):
    """The game from one defender's side.

    On each layer of each battlefield the rival earns the edges passed (curves.py), times the stake
    of the defender's state, times the factor of the rival's state. The rival's costs are taken off
    that, and the defender's are added. Neither changes the other's choice, so the equilibria are
    those of a zero-sum game.
    """

    stakes: Floats
    """(own states, layers, battlefields)"""
    factors: Floats
    """(rival's states, layers, battlefields)"""
    own_chances: Floats
    chances: Floats
    """The chances of the rival's states."""
    rivals: list[Challenger]
    """The rival on each battlefield."""
    prices: Floats
    """What a unit costs the defender, times the chance of the state: (own states, battlefields)."""
    costs: Floats
    """What a unit costs the rival."""

    @classmethod
    def of(cls, duel: ScaledDuel, player: int) -> Self:
        rival = 1 - player
        return cls(
            duel.stakes[player],
            duel.stakes[rival] / duel.chances[rival][:, None, None],
            duel.chances[player],
            duel.chances[rival],
            [Challenger.of(duel, rival, q) for q in range(duel.fields)],
            np.outer(duel.chances[player], duel.costs[player]),
            duel.costs[rival],
        )

    def paid(self, columns: Plans) -> Floats:
        """What each of the defender's boxes costs."""
        return np.asarray(((columns.lows + columns.highs) * self.prices[columns.states]).sum(1) / 2)
