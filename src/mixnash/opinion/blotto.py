"""A Blotto game, read from its keys as docs/reference/blotto.md describes them.

A span's last axis runs over the battlefields.
"""

from collections.abc import Mapping
from functools import reduce
from typing import Any

import numpy as np

from mixnash.opinion import spans
from mixnash.opinion.language import Interpreter, NotCoveredError
from mixnash.opinion.plays import Array, Bouts, Seat
from mixnash.opinion.spans import Span, point

KEYS = """game players budgets values names ties delta integer outcomes contest width caps
head_starts player_values objective costs floors effectiveness budget_holds"""

STEPS = 3
"""Scoring a battlefield takes about this many operations for each player."""

UNLIMITED = 1e150
"""Stands for no limit on a bid."""

ROUNDING = 1e-8
"""The share of the values' sum by which a claim may be off, even in a narrow linear contest."""


class TypedBlotto:
    def __init__(self, keys: Mapping[str, Any], rng: np.random.Generator):
        if keys.keys() - set(KEYS.split()):
            raise NotCoveredError(keys)
        self.keys, self.rng, self.number = keys, rng, Interpreter({})
        self.contest, self.majority = keys.get("contest"), keys.get("objective") == "majority"
        self.has_chance = self.majority and self.contest == "lottery"
        self.favoured = {"player1": 0, "player2": 1}.get(keys.get("ties", ""))
        self.count, outcomes = len(keys["budgets"]), keys.get("outcomes") or [{}]
        bases = keys.get("player_values") or [keys.get("values")]
        self.values = [self._values(base, outcomes) for base in bases] * (self.count // len(bases))
        """For each player, (2, 1, outcomes, battlefields)."""
        chances = self.number.chances([outcome.get("probability", 1.0) for outcome in outcomes])
        self.told = [_states(outcomes, player) for player in range(self.count)]
        self.seats = [
            self._seat(player, outcomes)._replace(chances=np.bincount(told, chances))
            for player, told in enumerate(self.told)
        ]
        # The seats draw their states alone, so an outcome counts by how much likelier it is.
        apart = np.prod([x.chances[told] for x, told in zip(self.seats, self.told, strict=True)], 0)
        self.weights = np.nan_to_num(chances / apart) if "signals" in outcomes[0] else None
        self.costs = [self._own("costs", player) for player in range(self.count)]
        self.overhead = STEPS * self.count + (0 if self.weights is None else len(outcomes))
        self.steps = self.overhead * self.values[0].shape[3]

    def payoffs(self, player: int, plays: Bouts, own: Span) -> Span:
        bids = [drawn.actions[:, None, :, 0] for drawn in plays.drawn]
        bids[player] = own
        shares = self._shares(player, bids)
        # The winner's gain is lost by the others in equal parts.
        signed = (self.count * shares - 1) / (self.count - 1)
        won = spans.total(spans.multiply(signed, self._stakes(player, plays)))
        if (costs := self.costs[player]) is not None:
            won = spans.subtract(won, spans.total(spans.multiply(own, costs)))
        return np.sign(won) if self.majority else won

    def limits(self, player: int, extremes: Bouts, own: Span) -> Span:
        return spans.outward(spans.SIDES * self._most(player))

    def leeway(self, player: int, regret: float) -> tuple[float, float]:
        return (ROUNDING * self._most(player),) * 2

    def _most(self, player: int) -> float:
        totals, costs = spans.total(self.values[player]), self.costs[player]
        most = totals.max() if self.weights is None else totals[1].ravel() @ self.weights
        paid = 0 if costs is None else spans.total(costs * self.seats[player].high).max()
        return 1.0 if self.majority else float(most + paid)

    def _stakes(self, player: int, plays: Bouts) -> Span:
        states, values = [drawn.states[:, 0] for drawn in plays.drawn], self.values[player]
        if self.weights is None:
            return values[:, :, states[1]]
        fits = np.all([np.equal.outer(*pair) for pair in zip(states, self.told, strict=True)], 0)
        return np.asarray((fits * self.weights) @ values)

    def _own(self, key: str, player: int) -> Span | None:
        """A player's numbers of a key that has one for all players, or one for each."""
        if not (given := self.keys.get(key)):
            return None
        if isinstance(given[0], list):
            return self.number.each(given[player])
        if key == "costs":
            return self.number(given[player])
        return None if key == "effectiveness" and player else self.number.each(given)

    def _values(self, base: list[Any] | None, outcomes: list[Mapping[str, Any]]) -> Span:
        listed, rows = self.number.each(base or []), []
        for outcome in outcomes:
            row = self.number.each(outcome["values"]) if "values" in outcome else listed
            rows.append(row[..., np.array(outcome["order"]) - 1] if "order" in outcome else row)
        return np.concatenate(rows, 2)

    def _seat(self, player: int, outcomes: list[Mapping[str, Any]]) -> Seat:
        """A deviation keeps the smallest budget, which makes it playable in every state."""
        given = [each.get("budgets", self.keys["budgets"])[player] for each in outcomes]
        budgets, on_average = self.number.each(given), self.keys.get("budget_holds") == "on average"
        zeros = np.zeros((2, 1, 1, self.values[0].shape[3]))
        low, high = self._own("floors", player), self._own("caps", player)
        most = zeros + (UNLIMITED if on_average else budgets.max(3, keepdims=True))
        high, integer = most if high is None else np.minimum(most, high), self.keys.get("integer")
        seat = Seat(
            zeros if low is None else low,
            high,
            budgets.min(3, keepdims=True),
            bool(integer),
            np.ones(1),
        )
        return seat._replace(stretches=False, is_loose=on_average or len(set(given)) > 1)

    def _shares(self, player: int, bids: list[Span]) -> Span:
        """The chance of winning each battlefield, with a draw divided."""
        rates = (self._own("effectiveness", each) for each in range(self.count))
        bids = [x if y is None else spans.multiply(x, y) for x, y in zip(bids, rates, strict=True)]
        if starts := self.keys.get("head_starts"):
            bids[0] = spans.add(bids[0], self.number.each(starts))
        own, rivals = bids[player], bids[:player] + bids[player + 1 :]
        if self.contest == "linear":
            lead = spans.divide(spans.subtract(own, rivals[0]), self.number(self.keys["width"]))
            return np.asarray((1 + lead.clip(-1, 1)) / 2)
        if delta := self.keys.get("delta"):
            wins = spans.at_least(bids[0], spans.add(bids[1], self.number(delta)))
            unbeaten = spans.greater(bids[0], bids[1])
            first = (np.minimum(wins, unbeaten) + unbeaten) / 2
            return spans.negation(first) if player else first
        if self.favoured == player:
            shares = reduce(np.minimum, (spans.at_least(own, rival) for rival in rivals))
        else:
            shares = spans.share_of_the_lead(own, *rivals, axis=())
            shares = shares * (
                1 if self.favoured is None else spans.greater(own, bids[self.favoured])
            )
        if self.contest != "lottery":
            return shares if self.count > 2 else np.round(2 * shares) / 2
        everything = reduce(spans.add, bids)
        odds = spans.divide(own, everything).clip(0, 1)
        if self.majority:
            odds = (odds > self.rng.random(odds.shape[2:])).astype(np.float64)
        return spans.choice(spans.greater(everything, point(0)), odds, shares)


def _states(outcomes: list[Mapping[str, Any]], player: int) -> Array:
    """A player's state in each outcome."""
    if "signals" not in outcomes[0]:
        return np.arange(len(outcomes)) * (player == 1)
    signals = [outcome["signals"][player] for outcome in outcomes]
    return np.array(list(map(list(dict.fromkeys(signals)).index, signals)))
