"""A Blotto game, read from its keys as docs/reference/blotto.md describes them.

A span's last axis runs over the battlefields.
"""

from collections.abc import Mapping
from functools import reduce
from typing import Any

import numpy as np

from mixnash.opinion import spans
from mixnash.opinion.language import Interpreter, NotCoveredError
from mixnash.opinion.plays import Bouts, Seat
from mixnash.opinion.spans import Span, point

KEYS = """game players budgets values names ties delta integer outcomes contest width caps
head_starts player_values objective"""

STEPS = 3
"""Scoring a battlefield takes about this many operations for each player."""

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
        self.seats = [
            self._seat(player)._replace(chances=chances if player == 1 else np.ones(1))
            for player in range(self.count)
        ]
        self.overhead = STEPS * self.count
        self.steps = self.overhead * self.values[0].shape[3]

    def payoffs(self, player: int, plays: Bouts, own: Span) -> Span:
        bids = [drawn.actions[:, None, :, 0] for drawn in plays.drawn]
        bids[player] = own
        shares = self._shares(player, bids)
        # The winner's gain is lost by the others in equal parts.
        signed = (self.count * shares - 1) / (self.count - 1)
        values = self.values[player][:, :, plays.drawn[1].states[:, 0]]
        won = spans.total(spans.multiply(signed, values))
        return np.sign(won) if self.majority else won

    def limits(self, player: int, extremes: Bouts, own: Span) -> Span:
        return spans.outward(spans.SIDES * self._most(player))

    def leeway(self, player: int, regret: float) -> tuple[float, float]:
        return (ROUNDING * self._most(player),) * 2

    def _most(self, player: int) -> float:
        return 1.0 if self.majority else float(spans.total(self.values[player]).max())

    def _values(self, base: list[Any] | None, outcomes: list[Mapping[str, Any]]) -> Span:
        listed, rows = self.number.each(base or []), []
        for outcome in outcomes:
            row = self.number.each(outcome["values"]) if "values" in outcome else listed
            rows.append(row[..., np.array(outcome["order"]) - 1] if "order" in outcome else row)
        return np.concatenate(rows, 2)

    def _seat(self, player: int) -> Seat:
        budget = self.number(self.keys["budgets"][player])
        high = budget.repeat(self.values[0].shape[3], 3)
        if caps := self.keys.get("caps"):
            own = caps[player] if isinstance(caps[0], list) else caps
            high = np.minimum(high, self.number.each(own))
        integer = self.keys.get("integer", False)
        return Seat(0 * high, high, budget, integer, np.ones(1), stretches=False)

    def _shares(self, player: int, bids: list[Span]) -> Span:
        """The chance of winning each battlefield, with a draw divided."""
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
