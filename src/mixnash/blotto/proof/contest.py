"""A contest rule: how bids become shares of each battlefield, and a bound on all deviations."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from mixnash.blotto.proof.ticks import Bids
from mixnash.blotto.rules import INFORMED, BlottoRules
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
        if all(mixture is profile[INFORMED][0] for mixture in profile[INFORMED]):
            profile = self.known_to(INFORMED, 0, profile)  # One outcome's shares serve for all.
        signed = (self.count * self.shares(profile) - 1) / (self.count - 1)
        payoffs: Floats = (signed * self.own_worth).sum(2) @ self.chances
        return payoffs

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
        return [_meeting(profile, outcome) for outcome in range(len(profile[INFORMED]))]

    def rivals_by_outcome(
        self, player: int, state: int, profile: Sequence[Sequence[Played]]
    ) -> list[OutcomeRivals[Played]]:
        """Return the rivals and the stakes in each outcome that is possible in ``state``."""
        known = {state: self.own_worth[INFORMED, state]}
        stakes = known if player == INFORMED else dict(enumerate(self.own_stakes[player]))
        return [
            OutcomeRivals(
                [m for i, m in enumerate(_meeting(profile, outcome)) if i != player], stake
            )
            for outcome, stake in stakes.items()
        ]

    def known_to(self, player: int, state: int, profile: Profile) -> Profile:
        """Return the profile in which an informed player has only the mixture for ``state``."""
        informed = player == INFORMED
        return with_strategy(profile, player, (profile[player][state],)) if informed else profile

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
        stakes = self.own_stakes[:, states[INFORMED]]
        shape = self.count, 1, -1, *[1] * (self.count - 1 - INFORMED)
        table = np.zeros((self.count, *map(len, actions)))
        for q in range(stakes.shape[2]):
            bids = np.array(np.meshgrid(*(a[:, q] for a in actions), indexing="ij"))
            signed = (self.count * self.pure_shares(bids) - 1) / (self.count - 1)
            table += signed * stakes[:, :, q].reshape(shape)
        return table


def whole_numbers(plans: Floats, budget: float) -> Floats:
    """Allocations rounded so that they still spend the budget."""
    spent = np.minimum(np.round(np.cumsum(plans, axis=-1)), budget)
    spent[..., -1] = budget
    return np.diff(spent, prepend=0)


def _meeting(profile: Sequence[Sequence[Played]], outcome: int) -> list[Played]:
    return [strategy[outcome if len(strategy) > 1 else 0] for strategy in profile]


def _shrunk(mixture: Mixture, budget: float) -> Mixture:
    def fitted(plans: Floats) -> Floats:
        spent = plans.sum(1, keepdims=True)
        factors = np.divide(budget, spent, out=np.ones_like(spent), where=spent > budget)
        return np.asarray(plans * factors)

    poll()
    ends = None if mixture.ends is None else fitted(mixture.ends)
    return Mixture(mixture.normalised().weights, fitted(mixture.points), ends)
