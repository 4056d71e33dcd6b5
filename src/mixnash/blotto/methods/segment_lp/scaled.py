"""The duel as the search sees it: in floats, and in a unit that makes its amounts whole.

Floats add and compare whole numbers exactly, so the search meets the same ties as the real game.
Games that differ only in their unit of money are searched alike.
"""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from mixnash.blotto.proof.allocation import NUDGE
from mixnash.blotto.proof.duel import Duel
from mixnash.blotto.proof.marginal import Edge
from mixnash.blotto.search.rounding import SNAP, common_divisor, in_units
from mixnash.core.arrays import Floats
from mixnash.core.mixture import Strategy

MOST_UNITS = 10**9
"""The most units in a budget. With more, the search could not tell neighbouring whole numbers
apart."""

MOST_GRAINS = 1000
"""The amounts count as round numbers if the larger budget is at most so many times their greatest
common divisor."""

CLEARANCE = 50 * NUDGE
"""The share of a budget by which an atom avoids a tie. It exceeds the sum of the tiny amounts by
which a deviation outbids atoms."""


class ScaledDuel:
    """The amounts of a duel, as multiples of ``unit``. Values are shares of the game's scale."""

    def __init__(self, duel: Duel, valuer: int = 0):
        self.real, self.integer = duel, duel.budgets[0].integer
        self.chances = duel.chances
        self.worth = duel.own_worth[valuer] / (duel.own_stakes[valuer].sum() or 1)
        """The values, (outcomes, battlefields). If the players' differ, they are ``valuer``'s."""
        self.stakes, self.fields = self.chances[:, None] * self.worth, duel.worth.shape[1]
        budgets = [budget.amount for budget in duel.budgets]
        caps = [budget.caps or [budget.amount] for budget in duel.budgets]
        wins, draws = duel.leads if duel.rules.head_starts else (x[:1] for x in duel.leads)
        self.plain = not any([*draws, *(budget.caps for budget in duel.budgets)])
        """Whether there are neither caps nor head starts."""

        amounts = [*budgets, *caps[0], *caps[1], *draws]
        divisors = [common_divisor([*amounts, *wins]), common_divisor(amounts)]
        divisors = [divisor for divisor in divisors if divisor and duel.budgets[0].hold(divisor)]
        most = max(budgets) or Fraction(1)
        self.unit = next((unit for unit in divisors if most <= MOST_UNITS * unit), most)
        self.unit = Fraction(1) if self.integer else self.unit
        grain = next((unit for unit in divisors if most <= MOST_GRAINS * unit), most)
        self.grain = float(grain / self.unit)
        """The amounts' common divisor if they are round, else the larger budget. Ties happen at its
        multiples."""

        self.budgets = [float(budget / self.unit) for budget in budgets]
        self.caps = np.array([self._scaled(own) for own in caps])
        """The most that each player can bid on each battlefield."""
        self.edges = [self._edges(player, wins, draws) for player in (0, 1)]
        """What each player's bids must pass, with a shift for each battlefield."""
        self.leads = np.array([np.maximum(one.shift, two.shift) for one, two in self.edges])
        """How far each player must lead to win, were it not for ties."""
        self.strict = [max(edges).strict for edges in duel.edges]
        """Whether each player must exceed that lead, and not just reach it."""
        self.margins = np.array([self._margins(player) for player in (0, 1)])
        """A lead with which each player surely wins."""

    def in_money(self, player: int, strategy: Strategy) -> Strategy:
        """Convert a strategy from the search's units into the money of the real game."""
        if self.integer:
            return strategy
        return tuple(in_units(own, self.unit, self.real.budgets[player]) for own in strategy)

    def in_units(self, money: Floats) -> Floats:
        """Convert bids from the money of the real game into the search's units."""
        bids = money / float(self.unit)
        return np.where(np.abs(bids - np.rint(bids)) <= SNAP * bids, np.rint(bids), bids)

    def deviations(self, actions: Floats) -> Floats:
        """Real actions in units, raised by a hair so that rounding does not lose them a tie."""
        bids = self.in_units(actions)
        return np.where(bids == np.rint(bids), bids, bids + SNAP * max(self.budgets))

    def _scaled(self, amounts: Sequence[Fraction]) -> Floats:
        return np.full(self.fields, [float(amount / self.unit) for amount in amounts])

    def _edges(self, player: int, *leads: Sequence[Fraction]) -> list[Edge]:
        edges = []
        for shifts, (_, strict) in zip(leads, self.real.edges[player], strict=True):
            if self.integer:
                # Troops pass an edge between whole numbers where they pass the half between those.
                shifts = [Fraction(math.floor(x) + math.ceil(x), 2) for x in shifts]
            edges.append(Edge(self._scaled([-x if player else x for x in shifts]), strict))
        return edges

    def _margins(self, player: int) -> Floats:
        leads: Floats = self.leads[player]
        if self.integer:
            return np.floor(leads) + 1 if self.strict[player] else np.ceil(leads)
        # Floats hold a tie exactly only between whole numbers.
        whole = (leads % 1 == 0) & (self.caps[1 - player] % 1 == 0)
        return np.where(whole & (not self.strict[player]), 0, CLEARANCE * max(self.budgets)) + leads
