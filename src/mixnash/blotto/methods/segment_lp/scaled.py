"""The game as the search sees it: in floats, and in a unit that makes its amounts whole.

Floats add and compare whole numbers exactly, so the search meets the same ties as the real game.
Games that differ only in their unit of money are searched alike.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import chain, cycle, islice, repeat

import numpy as np

from mixnash.blotto.methods.segment_lp.boxes import segments
from mixnash.blotto.proof.allocation import NUDGE
from mixnash.blotto.proof.crowd import Crowd
from mixnash.blotto.proof.duel import Duel
from mixnash.blotto.proof.marginal import Edge
from mixnash.blotto.search.rounding import SNAP, common_divisor, in_units
from mixnash.core.arrays import Floats, Ints
from mixnash.core.mixture import Mixture, Strategy

MOST_UNITS = 10**9
"""The most units in a budget. With more, the search could not tell neighbouring whole numbers
apart."""

MOST_GRAINS = 1000
"""The amounts count as round numbers if the larger budget is at most so many times their greatest
common divisor."""

CLEARANCE = 50 * NUDGE
"""The share of a budget by which an atom avoids a tie. It exceeds the sum of the tiny amounts by
which a deviation outbids atoms."""

LEAST_CHANCE = 1e-12
"""Even a state that never comes gets this chance, so that the LPs give it a strategy."""

USEFUL = 2.01
"""No bid pays that costs over twice the value, since that is all that lies between win and loss."""


class ScaledBudgets:
    """What each player may bid, beyond the floors and as multiples of ``unit``.

    ``leads`` are further amounts that the unit should divide. The first list may be left out.
    """

    def __init__(self, real: Duel | Crowd, leads: Sequence[Sequence[Fraction]] = ((), ())):
        self.real, rules = real, real.rules
        self.integer, self.on_average, self.fields = rules.integer, rules.on_average, rules.fields
        self.saves = bool(rules.costs) or rules.on_average
        """Whether a plan may leave budget unspent."""
        floors = [own.floors or [Fraction(0)] for own in real.budgets]
        purses = [
            [each.amount - sum(low) for each in own.in_state]
            for own, low in zip(real.budgets, floors, strict=True)
        ]
        caps = [
            [cap - floor for cap, floor in zip(own.caps, cycle(low))] if own.caps else [most]
            for own, low, purse in zip(real.budgets, floors, purses, strict=True)
            for most in [rules.highest_bid - max(low) if rules.on_average else max(purse)]
        ]
        amounts = [*chain(*purses, *floors, *leads[1:], *caps[: None if rules.caps else 0])]
        divisors = [common_divisor([*amounts, *leads[0]]), common_divisor(amounts)]
        divisors = [divisor for divisor in divisors if divisor and real.budgets[0].hold(divisor)]
        most = max(chain(*purses)) or Fraction(1)
        self.unit = next((unit for unit in divisors if most <= MOST_UNITS * unit), most)
        self.unit = Fraction(1) if self.integer else self.unit
        grain = next((unit for unit in divisors if most <= MOST_GRAINS * unit), most)
        self.grain = float(grain / self.unit)
        """The amounts' common divisor if they are round, else the largest budget. Ties happen at
        its multiples."""

        self.floors = np.array(list(map(self._scaled, floors)))
        self.caps = np.array(list(map(self._scaled, caps)))
        """The most that each player can usefully bid on each battlefield."""
        totals = real.own_stakes.sum((1, 2))
        self.costs = real.costs * float(self.unit) / np.where(totals > 0, totals, 1)[:, None]
        """What a unit costs each player on each battlefield, as a share of that player's values."""
        self.purses = [np.array([float(x / self.unit) for x in own]) for own in purses]
        """Each player's budget in each state."""
        if rules.costs:
            with np.errstate(all="ignore"):
                useful = USEFUL * real.own_worth.max(1) / real.costs / float(self.unit)
            useful = np.ceil(useful) if self.integer else useful
            self.caps = np.fmin(self.caps, useful)
            self.purses = list(map(np.minimum, self.purses, self.caps.sum(1)))
        if not self.on_average:
            self.caps = np.minimum(self.caps, [[own.max()] for own in self.purses])
        self.budgets = [float(own.max()) for own in self.purses]
        """Each player's largest budget."""

    def in_money(self, player: int, strategy: Strategy) -> Strategy:
        """Convert a strategy from the search's units into the money of the real game."""
        if self.integer and not self.on_average:
            return tuple(Mixture(m.weights, m.points + self.floors[player]) for m in strategy)
        return tuple(map(in_units, strategy, repeat(self.unit), self.real.budgets[player].in_state))

    def in_units(self, player: int, money: Floats) -> Floats:
        """Convert bids from the money of the real game into the search's units."""
        bids = (money / float(self.unit) - self.floors[player]).clip(0)
        return np.asarray(
            np.where(np.abs(bids - np.rint(bids)) <= SNAP * bids, np.rint(bids), bids)
        )

    def playable(self, player: int, boxes: Strategy) -> Strategy:
        """Turn the boxes of each state into segments that keep its budget."""
        pairs = zip(boxes, self.purses[player], strict=True)
        return tuple(segments(own, purse, self.caps[player], self.saves) for own, purse in pairs)

    def _scaled(self, amounts: Sequence[Fraction]) -> Floats:
        return np.full(self.fields, [float(amount / self.unit) for amount in amounts])


class ScaledDuel(ScaledBudgets):
    """The amounts of a duel. Values are shares of the game's scale, or else of ``valuer``'s.

    The stake of a battlefield, when the players are in the states s and t, is a sum over a few
    *layers* of ``stakes[0][s, layer] * stakes[1][t, layer]``. Each state of the player who has
    fewer is a layer, so the paper's game has only one.
    """

    real: Duel

    def __init__(self, duel: Duel, valuer: int = 0):
        shifts = [[_shifts(duel, player, leads) for leads in duel.leads] for player in (0, 1)]
        wins, draws = shifts[0]
        super().__init__(duel, (wins, draws))
        self.outcomes = len(duel.chances)
        self.chances = [duel.rules.state_chances(i).clip(LEAST_CHANCE) for i in (0, 1)]
        """The chance of each state of each player."""
        self.worth = duel.own_worth[valuer] / (duel.own_stakes[valuer].sum() or 1)
        """The values, (outcomes, battlefields)."""
        self.joint = np.zeros((*map(len, self.chances), self.fields))
        """The stakes of each pair of states."""
        np.add.at(
            self.joint, tuple(duel.told), duel.chances.clip(LEAST_CHANCE)[:, None] * self.worth
        )
        self.layers = min(self.joint.shape[:2])
        alone = np.eye(self.layers)[:, :, None].repeat(self.fields, 2)
        is_first = len(self.joint) == self.layers
        self.stakes = (alone, self.joint.swapaxes(0, 1)) if is_first else (self.joint, alone)
        self.ratios = np.array([np.full(self.fields, np.array(x or 1, float)) for x in duel.ratios])
        """What each player must bid to match a unit of the rival's."""
        self.is_classic = len(self.joint) == 1 and not (
            duel.ratios[0] or duel.rules.costs or np.ptp(self.purses[1])
        )
        """Whether only player 2 may be informed, and money is worth the same everywhere."""
        self.plain = self.is_classic and not any([*draws, *(own.caps for own in duel.budgets)])
        """Whether there are no caps or head starts either."""

        self.edges = [self._edges(player, *shifts[player]) for player in (0, 1)]
        """What each player's bids must pass, with a shift for each battlefield."""
        self.leads = np.array([np.maximum(one.shift, two.shift) for one, two in self.edges])
        """How far each player must lead to win, were it not for ties."""
        self.strict = [max(edges).strict for edges in duel.edges]
        """Whether each player must exceed that lead, and not just reach it."""
        self.margins = np.array([self._margins(player) for player in (0, 1)])
        """A lead with which each player surely wins."""

    def worth_to(self, player: int) -> Floats:
        """What each battlefield is worth in each of a player's states."""
        return np.asarray(self.joint.sum(1 - player) / self.chances[player][:, None])

    def deviations(self, player: int, actions: Floats) -> Floats:
        """Real actions in units, raised by a hair so that rounding does not lose them a tie."""
        bids = np.minimum(self.in_units(player, actions), self.caps[player])
        return np.asarray(bids + (bids != np.rint(bids)) * SNAP * max(self.budgets))

    def _edges(self, player: int, *leads: Sequence[Fraction]) -> list[Edge]:
        edges = []
        for shifts, (_, strict) in zip(leads, self.real.edges[player], strict=True):
            if self.integer and not self.real.ratios[0]:
                # Troops pass an edge between whole numbers where they pass the half between those.
                shifts = [Fraction(math.floor(x) + math.ceil(x), 2) for x in shifts]
            edges.append(Edge(self._scaled(shifts), strict))
        return edges

    def _margins(self, player: int) -> Floats:
        leads: Floats = self.leads[player]
        if self.integer:
            return np.floor(leads) + 1 if self.strict[player] else np.ceil(leads)
        # Floats hold a tie exactly only between whole numbers.
        whole = (leads % 1 == 0) & (self.ratios[player] * self.caps[1 - player] % 1 == 0)
        return np.where(whole & (not self.strict[player]), 0, CLEARANCE * max(self.budgets)) + leads


def matching(bids: Floats | Ints, ratio: Floats | float, shift: Floats | float) -> Floats:
    """The rival's bids that lie on an edge against these. Rounding must not undo a tie."""
    found: Floats = np.asarray(bids * ratio + shift, np.float64)
    if np.all(ratio == 1):
        return found
    return np.where(
        np.abs(found - np.rint(found)) <= SNAP * (1 + bids * ratio), np.rint(found), found
    )


def _shifts(duel: Duel, player: int, leads: Sequence[Fraction]) -> list[Fraction]:
    """A player's shifts between bids that are counted from the floors. One may serve for all."""
    shifts, (own, theirs) = duel.shifts(player, leads), duel.budgets[:: 1 - 2 * player]
    if not (own.floors or theirs.floors):
        return shifts
    zeros = [Fraction(0)]
    rows = shifts, duel.ratios[player] or [Fraction(1)], theirs.floors or zeros, own.floors or zeros
    terms = islice(zip(*map(cycle, rows), strict=False), len(leads))
    return [Fraction(shift + ratio * rival - floor) for shift, ratio, rival, floor in terms]
