"""Clairvoyance poker: a sequential game with continuous bet sizes."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from mixnash.core.arrays import Floats, Ints
from mixnash.core.game import Game
from mixnash.core.mixture import Profile
from mixnash.core.response import Effort, Response
from mixnash.core.schema import Nonnegative, Positive, Schema, parse
from mixnash.core.space import Space
from mixnash.games.cells import knots_of, masses

BETTOR, CALLER = 0, 1
WINNER, LOSER = 0, 1
"""The bettor's information states."""


class Stakes(Schema):
    """The keys of a poker game file."""

    game: Literal["clairvoyance-poker"] = "clairvoyance-poker"
    stack: Nonnegative
    ante: Positive = 0.5


class ClairvoyancePoker(Game):
    """The bettor knows who holds the winning hand, and bets; the caller sees the bet alone.

    Both pay the ante, and either is as likely to hold the winner. The bettor's plan is a bet for
    each hand. The caller's plan is a function of the bet: call up to a limit, and fold above it.
    Mixed limits give any chance of calling that falls as the bet grows. The caller's regret is
    taken over every calling rule, of that shape or not.

    Parameters
    ----------
    stack : float
        The largest bet.
    ante : float
        What each player has put in the pot.

    Examples
    --------
    >>> from mixnash import Mixture
    >>> game = ClairvoyancePoker(stack=1)
    >>> bets = Mixture.pure([1]), Mixture([0.5, 0.5], [[0], [1]])
    >>> limits = (Mixture([0.5, 0.5], [[0.5], [1]]),)
    >>> game.payoffs((bets, limits))
    array([ 0.25, -0.25])
    """

    def __init__(self, stack: float = 1.0, ante: float = 0.5):
        self.stakes = parse(Stakes, {"stack": stack, "ante": ante})
        self.stack, self.ante = self.stakes.stack, self.stakes.ante
        super().__init__(
            [Space(["bet"], 0, self.stack), Space(["call limit"], 0, self.stack)],
            states=[[0.5, 0.5], [1]],
            players=["Bettor", "Caller"],
            zero_sum=True,
            scale=2 * self.ante,
        )

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "ClairvoyancePoker":
        """The game that a game file describes."""
        return cls(**parse(Stakes, data).model_dump(exclude={"game"}))

    def to_dict(self) -> dict[str, Any]:
        return self.stakes.model_dump()

    def state_name(self, player: int, state: int) -> str:
        return ("winning hand", "losing hand")[state] if player == BETTOR else "any hand"

    def calls(self, profile: Profile, bets: ArrayLike) -> Floats:
        """The chance that each of ``bets`` is called."""
        limits, bets = profile[CALLER][0], np.asarray(bets, dtype=np.float64)
        knots = knots_of([limits], 0, *bets.ravel())
        return _from_above(masses(limits, 0, knots))[2 * np.searchsorted(knots, bets)]

    def payoffs(self, profile: Profile) -> Floats:
        limits = profile[CALLER][0]
        knots = knots_of([*profile[BETTOR], limits], 0)
        mass, (low, high) = masses(limits, 0, knots), self._costs(profile, knots)
        # Across an interval both the chance of a call and its cost are linear in the bet.
        last = _from_above(mass)
        first = last.copy()
        last[1::2] -= mass[1::2]
        value = self.ante + (first @ (2 * low + high) + last @ (low + 2 * high)) / 6
        return np.array([value, 0.0 - value])

    def payoff_table(self, actions: Sequence[Floats], states: Sequence[Ints]) -> Floats:
        bets, called = actions[BETTOR], actions[BETTOR] <= actions[CALLER].T
        table = (self.ante + called * self._swing(states[BETTOR][:, None], bets)) / 2
        return np.array([table, -table])

    def best_response(self, player: int, state: int, profile: Profile, effort: Effort) -> Response:
        return self._best_bet(state, profile) if player == BETTOR else self._best_limit(profile)

    def __repr__(self) -> str:
        return f"ClairvoyancePoker(stack={self.stack:g}, ante={self.ante:g})"

    def _swing(self, hand: int | Ints, bets: Floats) -> Floats:
        """What the bettor gains if a bet is called rather than given up."""
        return np.where(hand == WINNER, bets, -bets - 2 * self.ante)

    def _costs(self, profile: Profile, knots: Floats) -> Floats:
        """What calling all of a cell costs, at the rate of its low end and of its high end."""
        ends = np.repeat(knots, 2)
        ends = np.array([ends[:-1], ends[1:]])
        winner, loser = (masses(bets, 0, knots) for bets in profile[BETTOR])
        return (winner * self._swing(WINNER, ends) + loser * self._swing(LOSER, ends)) / 2

    def _best_bet(self, hand: int, profile: Profile) -> Response:
        limits = profile[CALLER][0]
        knots = knots_of([limits], 0, 0, self.stack)
        mass = masses(limits, 0, knots)
        called, widths, falls = _from_above(mass), np.diff(knots), mass[1::2]
        # Inside an interval the payoff is a parabola, whose peak may be its low end, left open.
        peaks = np.divide(called[1::2] * widths, falls, out=widths * 0, where=falls > 1e-200)
        steps = np.clip((peaks - knots[:-1]) / 2, 0, widths) * (hand == WINNER)
        bets = np.append(knots, knots[:-1] + steps)
        chances = np.append(called[::2], called[1::2] - falls * steps / widths)
        gains = chances * self._swing(hand, bets)
        best = np.lexsort([bets, gains])[-1]
        bet = bets[best]
        if best >= len(knots) and steps[best - len(knots)] == 0:
            bet = np.nextafter(bet, np.inf)
        earned = self.calls(profile, bet) * self._swing(hand, bet)
        return Response(np.array([bet]), self.ante + float(earned), self.ante + float(gains[best]))

    def _best_limit(self, profile: Profile) -> Response:
        knots = knots_of(profile[BETTOR], 0, 0, self.stack)
        low, high = -self._costs(profile, knots)
        # The gain from a call falls across a cell, so the best rule calls a first part of each.
        parts = np.divide(low, low - high, out=(low > 0) * 1.0, where=(low > 0) & (high < 0))
        most = parts * (low + parts * (high - low) / 2)
        whole = np.cumsum(low + high) / 2
        # A limit calls all the cells up to a knot, and a first part of the interval after it.
        gains = whole[::2] + np.append(most[1::2], 0)
        best = gains.argmax()
        limit, gain = knots[best], gains[best]
        if gain > whole[2 * best]:
            limit += parts[2 * best + 1] * (knots[best + 1] - limit)
            limit = min(limit, np.nextafter(knots[best + 1], 0))
        return Response(np.array([limit]), float(gain - self.ante), float(most.sum() - self.ante))


def _from_above(mass: Floats) -> Floats:
    """The probability of each cell and all that follow it."""
    return np.cumsum(mass[::-1])[::-1]
