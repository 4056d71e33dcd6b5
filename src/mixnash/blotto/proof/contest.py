"""A contest rule: how bids become shares of each battlefield, and a bound on all deviations."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from mixnash.blotto.proof.ticks import Bids
from mixnash.blotto.rules import BlottoRules
from mixnash.core.arrays import Floats, Ints
from mixnash.core.mixture import Mixture, Profile, Strategy, with_strategy
from mixnash.core.overdue import poll
from mixnash.core.response import Effort, Response

MOST_CHORDS = 30_000
"""The most knots that a best response may add, over all battlefields, to follow curved gains."""


Played = TypeVar("Played", Mixture, Bids)


class OutcomeRivals(NamedTuple, Generic[Played]):
    """The rivals whom a player meets in one outcome."""

    rivals: list[Played]
    stakes: Floats
    """Each slot's value, times the outcome's probability given what the player knows."""


class Contest(ABC):
    """One family of Blotto games. A subclass is named in the table of contests, in game.py."""

    def __init__(self, rules: BlottoRules):
        self.rules = rules
        self.count = len(rules.budgets)
        self.chances, self.own_worth = rules.chances(), rules.own_worth()
        self.own_stakes = self.chances[:, None] * self.own_worth
        """What a slot is worth to each player in an outcome, times that outcome's probability."""
        self.worth, self.stakes = self.own_worth[0], self.own_stakes[0]
        """``own_worth`` and ``own_stakes`` of player 1, which all share without player_values."""
        self.favoured = {"split": -1, "player1": 0, "player2": 1}[rules.tie_rule]
        """The player who wins ties, or -1."""
        players = range(self.count)
        self.told = np.array(list(map(rules.told, players)))
        """Each player's information state in each outcome."""
        self.believed = np.array(list(map(rules.beliefs, players)))[..., None] * self.own_worth
        """``own_worth`` times the chance of the outcome, given that player's state in it."""
        costs = list(map(rules.costs_of, players)) if rules.costs else np.zeros((self.count, 1))
        self.costs: Floats = np.array(costs, np.float64) + np.zeros(rules.fields)
        """What a unit costs each player on each battlefield."""

    @abstractmethod
    def shares(self, profile: Profile) -> Floats:
        """Return the expected shares, with the shape (players, outcomes, battlefields).

        A share is the chance of winning, with a draw divided; the players' shares sum to 1.
        """

    @abstractmethod
    def best_response(self, player: int, state: int, profile: Profile, effort: Effort) -> Response:
        """Return the best response of ``player`` in ``state``, with a bound if one is proven."""

    @abstractmethod
    def payoff_table(self, actions: Sequence[Floats], states: Sequence[Ints]) -> Floats:
        """Return the payoffs of the finite game over some plans, as ``Game.payoff_table`` does."""

    def component_table(self, support: Sequence[Strategy]) -> Floats | None:
        """Return ``Game.component_table`` if this contest has a faster way, and else None."""
        return None

    def payoffs(self, profile: Profile) -> Floats:
        """Return each player's expected payoff when ``profile`` is played."""
        # If nobody heeds the outcome, one outcome's shares serve for all.
        alike = tuple(own[:1] if all(m is own[0] for m in own) else own for own in profile)
        signed = (self.count * self.shares(alike) - 1) / (self.count - 1)
        payoffs: Floats = (signed * self.own_worth).sum(2) @ self.chances
        return payoffs - [self.outlay(*each) for each in enumerate(profile)]

    def outlay(self, player: int, strategy: Strategy) -> float:
        """What a strategy's bids cost on average."""
        if not self.rules.costs:
            return 0.0
        means = np.array([mixture.normalised().mean() for mixture in strategy])
        return float(self.chances @ (means @ self.costs[player])[self.told[player]])

    def stakes_between(self, player: int, state: int, rival: int) -> Floats:
        """The stakes against each state of a rival, given the player's own: (states, slots)."""
        outcomes = np.flatnonzero(self.told[player] == state)
        stakes = np.zeros((self.told[rival].max() + 1, self.worth.shape[1]))
        np.add.at(stakes, self.told[rival, outcomes], self.believed[player, outcomes])
        return stakes

    def joint_stakes(self, player: int, states: Sequence[Ints]) -> Floats:
        """A player's ``own_stakes`` where all are in given states, (k1, ..., kn, slots).

        An axis on which that player's state never varies has length 1.
        """
        stakes = np.zeros((*(self.told.max(1) + 1), self.worth.shape[1]))
        np.add.at(stakes, tuple(self.told), self.own_stakes[player])
        pairs = zip(states, self.told, strict=True)
        axes = (own if told.any() else np.zeros(1, int) for own, told in pairs)
        return np.asarray(stakes[np.ix_(*axes)])

    def less_costs(
        self, table: Floats, actions: Sequence[Floats], states: Sequence[Ints]
    ) -> Floats:
        """In place, charge each plan in a ``payoff_table`` its costs."""
        if self.rules.costs:
            chances = np.zeros(self.told.max(1) + 1)
            np.add.at(chances, tuple(self.told), self.chances)
            paid = np.ix_(*map(np.matmul, actions, self.costs))
            table -= chances[np.ix_(*states)] * np.array(np.broadcast_arrays(*paid))
        return table

    def underflows(self, profile: Profile) -> bool:
        """Whether amounts are so small that floats cannot bound what these strategies earn."""
        return False

    def proposals(
        self, player: int, state: int, profile: Profile, effort: Effort
    ) -> tuple[Response, Floats]:
        """Return the best response, and the plans that double oracle should try next."""
        response = self.best_response(player, state, profile, effort)
        return response, response.action[None]

    def meetings(self, profile: Sequence[Sequence[Played]]) -> list[list[Played]]:
        """For each outcome, the mixture that each player uses in it."""
        varies = max(map(len, profile)) > 1
        return [_meeting(profile, told) for told in self.told.T[: None if varies else 1]]

    def rivals_by_outcome(
        self, player: int, state: int, profile: Sequence[Sequence[Played]]
    ) -> list[OutcomeRivals[Played]]:
        """Return the rivals and the stakes in each outcome that is possible in ``state``."""
        possible = self.told[player] == state
        return [
            OutcomeRivals([m for i, m in enumerate(_meeting(profile, told)) if i != player], stakes)
            for told, stakes in zip(
                self.told.T[possible], self.believed[player, possible], strict=True
            )
        ]

    def known_to(self, player: int, state: int, profile: Profile) -> Profile:
        """Return the profile in which a player has only the mixture for ``state``."""
        return with_strategy(profile, player, profile[player][state : state + 1])

    def shrunk(self, profile: Profile) -> Profile:
        """Return the profile with weights normalised, and overspending plans scaled down."""
        pairs = zip(profile, self.rules.budgets, strict=True)
        return tuple(tuple(_shrunk(mixture, budget) for mixture in own) for own, budget in pairs)

    def payoff(self, won: float, total: float) -> float:
        """The payoff of winning the value ``won`` out of ``total``."""
        return float(self.count * won - total) / (self.count - 1)


class ShareContest(Contest):
    """A contest that builds its payoff table from ``pure_shares``, in floats."""

    @abstractmethod
    def pure_shares(self, bids: Floats) -> Floats:
        """Return each player's share for pure bids. The first axis of both arrays is the player."""

    def payoff_table(self, actions: Sequence[Floats], states: Sequence[Ints]) -> Floats:
        stakes = np.array([self.joint_stakes(player, states) for player in range(self.count)])
        table = np.zeros((self.count, *map(len, actions)))
        for q in range(stakes.shape[-1]):
            bids = np.array(np.meshgrid(*(a[:, q] for a in actions), indexing="ij"))
            signed = (self.count * self.pure_shares(self.in_effect(bids, q)) - 1) / (self.count - 1)
            table += signed * stakes[..., q]
        return self.less_costs(table, actions, states)

    def in_effect(self, bids: Floats, q: int) -> Floats:
        """Each player's bids on a battlefield times their effectiveness, without float noise."""
        if not self.rules.effectiveness:
            return bids
        rates = [float(self.rules.effectiveness_of(i)[q]) for i in range(self.count)]
        mantissas, exponents = np.frexp((bids.T * rates).T)
        return np.asarray(np.ldexp(np.rint(mantissas * 2**46), exponents - 46))


def whole_numbers(plans: Floats, budget: float) -> Floats:
    """Allocations rounded so that they still spend the budget."""
    spent = np.minimum(np.round(np.cumsum(plans, axis=-1)), budget)
    spent[..., -1] = budget
    return np.diff(spent, prepend=0)


def _meeting(profile: Sequence[Sequence[Played]], states: Ints) -> list[Played]:
    return [own[s if len(own) > 1 else 0] for own, s in zip(profile, states, strict=True)]


def _shrunk(mixture: Mixture, budget: float) -> Mixture:
    def fitted(plans: Floats) -> Floats:
        spent = plans.sum(1, keepdims=True)
        factors = np.divide(budget, spent, out=np.ones_like(spent), where=spent > budget)
        return np.asarray(plans * factors)

    poll()
    ends = None if mixture.ends is None else fitted(mixture.ends)
    return Mixture(mixture.normalised().weights, fitted(mixture.points), ends)
