"""Testing certified payoffs and regrets by playing the strategies and trying deviations."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from mixnash.opinion import spans
from mixnash.opinion.blotto import TypedBlotto
from mixnash.opinion.deviations import candidates
from mixnash.opinion.evidence import exceeds
from mixnash.opinion.formula import TypedFormulas, is_staged
from mixnash.opinion.interim import game_of_rules
from mixnash.opinion.language import NotCoveredError
from mixnash.opinion.lists import has_lists, without_lists
from mixnash.opinion.plays import (
    Array,
    Bouts,
    Repertoire,
    Rules,
    Written,
    all_plays,
    around,
    random_plays,
)
from mixnash.opinion.spans import Span
from mixnash.opinion.turns import TurnHearing

QUICK, THOROUGH = 40_000, 1_000_000
"""The work allowed in a solve and in ``verify``, counted in operations on one number."""

FEWEST_PLAYS, MOST_PLAYS = 96, 32_768
"""Limits on the size of a sample. A large game may exceed its work to get the fewest plays."""

MOST_WORK = 2_000_000
"""No game gets more work than this, which also bounds the memory."""

CALL = 100
"""The work that a call of an operation costs, however few the plays."""

SEARCHED = 8
"""One in so many plays serves to choose a deviation, and the others to test it."""

FEWEST_TRIED, MOST_TRIED = 9, 192
"""Limits on the number of actions that are tried as deviations."""

RANK_BINS = 4
"""A deviation may differ among so many ranges of a continuous type."""


def objection(
    keys: Mapping[str, Any],
    strategies: Sequence[Sequence[Written]],
    claims: Sequence[tuple[float, float]],
    work: int = QUICK,
    subgame_epsilon: float | None = None,
) -> str | None:
    """What playing the strategies shows to be false of certified figures, or None if nothing.

    ``keys`` are the game's, as a file has them. ``claims`` has each player's payoff and regret.
    """
    rng = np.random.default_rng(0)
    try:
        with np.errstate(all="ignore"):
            mixtures, has_rules = [own for own, *_ in strategies], False
            if keys["game"] == "formula":
                is_alone = len(mixtures) == 1 and has_lists(keys)
                keys, mixtures = without_lists(keys, mixtures)
                has_rules = bool(mixtures[0].rules) or (is_staged(keys) and not is_alone)
            if has_rules:
                game = game_of_rules(keys, mixtures, rng)
                turns = TurnHearing(game, work, rng)
                return next(turns.objections(claims, subgame_epsilon), None)
            rules: Rules = (
                TypedBlotto(keys, rng) if keys["game"] == "blotto" else TypedFormulas(keys)
            )
            return next(_Hearing(rules, strategies, work, rng).objections(claims), None)
    except (NotCoveredError, RecursionError):
        return None


class _Hearing:
    def __init__(
        self,
        rules: Rules,
        strategies: Sequence[Sequence[Written]],
        work: int,
        rng: np.random.Generator,
    ):
        self.rules, self.rng = rules, rng
        self.everyone = list(map(Repertoire, rules.seats, strategies))
        self.heard = min(max(work // (CALL * rules.overhead), 2), len(strategies))
        """The number of players whose claims can be tested within the work."""
        drawing = sum(seat.members * seat.low.shape[3] for seat in rules.seats)
        cost = rules.steps * self.heard + drawing
        self.count = min(max(work // cost, FEWEST_PLAYS), MOST_PLAYS, MOST_WORK // cost)

    def objections(self, claims: Sequence[tuple[float, float]]) -> Iterator[str]:
        if self.count < FEWEST_TRIED:
            return
        plays = None if self.rules.has_chance else all_plays(self.everyone, self.count // 4)
        plays = plays or random_plays(self.everyone, self.count, self.rng)
        for player in range(0, len(claims), math.ceil(len(claims) / self.heard)):
            (payoff, regret), who = claims[player], f"player {player + 1}"
            own = plays.drawn[player].actions[:, None, :, 0]
            earned, leeway = self._payoffs(player, plays, own), self.rules.leeway(player, regret)
            for way, ends in (1, earned[0, 0]), (-1, -earned[1, 0]):
                if self._exceeds(player, ends, plays, way * payoff + leeway[0], way):
                    yield f"{who} gets about {_mean(earned, plays):.4g}, not {payoff:.4g}"
            # Where terms cancel, the stated payoff may be too low by its rounding.
            rounding = np.average(earned[1, 0] - earned[0, 0], weights=plays.chances)
            most = payoff + regret + leeway[1] + rounding
            yield from self._deviation(player, plays, earned, most)

    def _deviation(self, player: int, plays: Bouts, earned: Span, most: float) -> Iterator[str]:
        """Choose a deviation on some plays of a sample, and test it without bias on the rest."""
        seat, drawn, first = self.rules.seats[player], plays.drawn[player], self.count // SEARCHED
        search, test = (
            (slice(None),) * 2 if plays.chances is not None else (slice(first), slice(first, None))
        )
        known, ranges = plays.some(search), RANK_BINS if seat.quantile else 1
        count = np.clip(self.count // len(known.drawn[0].states), FEWEST_TRIED, MOST_TRIED)
        if not (tried := candidates(seat, known, count, self.rng)).size:
            return
        # What the player knows: the state, and roughly the continuous type.
        rough = (drawn.ranks[:, 0] * ranges).astype(int).clip(0, ranges - 1)
        bins = drawn.states[:, 0] * ranges + rough
        gains = self._payoffs(player, known, tried)[0] - np.nan_to_num(earned[0, :, search])
        gains = gains if known.chances is None else gains * known.chances
        totals = np.zeros((len(seat.chances) * ranges, len(gains)))
        np.add.at(totals, bins[search], gains.T)
        best, changed = totals.argmax(1)[bins[test]], (totals.max(1) > 0)[bins[test], None]
        if not changed.any():
            return
        fresh = plays.some(test)
        own = np.where(changed, tried[:, best, 0], drawn.actions[:, test, 0])[:, None]
        found = self._payoffs(player, fresh, own)
        if self._exceeds(player, found[0, 0], fresh, most, 1, tried[:, totals.argmax(1)]):
            gets = f"about {_mean(found[:1], fresh):.4g} by deviating"
            yield f"player {player + 1} gets {gets}, and should get at most {most:.4g}"

    def _payoffs(self, player: int, plays: Bouts, own: Span) -> Span:
        """The payoffs, broadcast to the shape (2, ways to act, plays)."""
        shape = 2, own.shape[1], len(plays.drawn[0].states)
        return np.broadcast_to(self.rules.payoffs(player, plays, own)[..., 0], shape)

    def _exceeds(
        self,
        player: int,
        values: Array,
        plays: Bouts,
        figure: float,
        way: int,
        deviations: Span | None = None,
    ) -> bool:
        """Whether the mean payoff times ``way`` is above ``figure``.

        ``values`` has the least that this product can be in each play.
        """

        def floor() -> float:
            extremes = Bouts([each.extremes() for each in self.everyone], None)
            own = extremes.drawn[player].actions[:, :, :1]
            own = own if deviations is None else spans.hull(own, around(deviations))
            return float((way * self.rules.limits(player, extremes, own)).min())

        return exceeds(values, plays.chances, figure, floor)


def _mean(earned: Span, plays: Bouts) -> float:
    """The mean payoff for a message: the middle of its span, or the end that is finite."""
    ends = np.average(earned[:, 0], 1, plays.chances)
    return float(ends[np.isfinite(ends)].mean())
