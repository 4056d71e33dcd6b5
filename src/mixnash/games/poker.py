"""Clairvoyance poker: a sequential game with continuous bet sizes."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from mixnash.core.arrays import Floats, Ints
from mixnash.core.cells import Components, Weighted, knots_of, masses
from mixnash.core.game import Game
from mixnash.core.mixture import Mixture, Profile
from mixnash.core.rationals import exact
from mixnash.core.response import Effort, Response
from mixnash.core.schema import Nonnegative, Positive, Schema, parse
from mixnash.core.space import Space

BETTOR, CALLER = 0, 1
WINNER, LOSER = 0, 1
"""The bettor's information states."""

MOST_SIZES = 200


class Stakes(Schema):
    """The keys of a poker game file."""

    game: Literal["clairvoyance-poker"] = "clairvoyance-poker"
    stack: Nonnegative
    ante: Positive = 0.5


class ClairvoyancePoker(Game):
    """The bettor knows who holds the winning hand, and bets; the caller sees the bet alone.

    Both pay the ante, and either is as likely to hold the winner. The bettor's plan is a bet for
    each hand. The caller's plan is a function of the bet: the chance of calling at each of
    ``sizes``, joined by straight lines. The caller's regret is taken over every calling rule, of
    that shape or not.

    Parameters
    ----------
    stack : float
        The largest bet.
    ante : float
        What each player has put in the pot.

    Examples
    --------
    >>> from mixnash import solve
    >>> game = ClairvoyancePoker(stack=1)
    >>> round(float(game.calls(solve(game).strategies, 1.0)), 3)
    0.5
    """

    kind = "clairvoyance-poker"

    def __init__(self, stack: float = 1.0, ante: float = 0.5):
        self.stakes = parse(Stakes, {"stack": stack, "ante": ante})
        self.stack, self.ante = self.stakes.stack, self.stakes.ante
        count = int(min(8 + 2 * np.sqrt(self.stack / (2 * self.ante)), MOST_SIZES))
        self.sizes = np.unique(self.stack * np.sin(np.linspace(0, np.pi / 2, count)) ** 2)
        """The bets at which the caller's plan is given. They lie closer together near the ends."""
        names = [f"call a bet of {size:.6g}" for size in self.sizes]
        super().__init__(
            [Space(["bet"], 0, self.stack), Space(names, 0, 1)],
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
        """Return the probability that the caller in ``profile`` calls each of ``bets``."""
        return np.interp(np.asarray(bets, np.float64), self.sizes, profile[CALLER][0].mean())

    def payoffs(self, profile: Profile) -> Floats:
        value = self.ante + self._prices(*self._costs(profile)) @ profile[CALLER][0].mean()
        return np.array([value, 0.0 - value])

    def payoff_table(self, actions: Sequence[Floats], states: Sequence[Ints]) -> Floats:
        bets = actions[BETTOR][:, 0]
        called = np.array([np.interp(bets, self.sizes, plan) for plan in actions[CALLER]])
        table = (self.ante + called * self._swing(states[BETTOR], bets)).T / 2
        return np.array([table, -table])

    def best_response(self, player: int, state: int, profile: Profile, effort: Effort) -> Response:
        if player == CALLER:
            return self._best_calls(profile)
        bets, payoffs = self._good_bets(state, profile)
        return Response(bets[:1], float(payoffs[0]), float(payoffs[0]))

    def proposals(
        self, player: int, state: int, profile: Profile, effort: Effort
    ) -> tuple[Response, Floats]:
        response = self.best_response(player, state, profile, effort)
        if player == BETTOR:
            return response, self._good_bets(state, profile)[0][: len(self.sizes), None]
        # The present plan, with the response's choice at one size or at all.
        singles = np.where(np.eye(len(self.sizes)), response.action, profile[CALLER][0].mean())
        return response, np.vstack([response.action, singles.clip(0, 1)])

    def __repr__(self) -> str:
        return f"ClairvoyancePoker(stack={self.stack:g}, ante={self.ante:g})"

    def _swing(self, hand: int | Ints, bets: Floats) -> Floats:
        """What the bettor gains if a bet is called rather than given up."""
        return np.where(hand == WINNER, bets, -bets - 2 * self.ante)

    def _costs(self, profile: Profile) -> tuple[Floats, Floats]:
        """Return each cell's two ends, and the cost of calling its bets if all were at that end."""
        hands: Sequence[Weighted] = profile[BETTOR]
        sizes: list[Any] = self.sizes.tolist()
        # Floats keep the order of bets but can merge close ones, which the caller can tell apart.
        if any(bets.exact_points or bets.ends is not None for bets in profile[BETTOR]):
            hands, sizes = list(map(_in_fractions, profile[BETTOR])), list(map(exact, sizes))
        knots = knots_of(hands, 0, *sizes)
        winner, loser = (masses(bets, 0, knots) for bets in hands)
        twice = np.repeat(knots.astype(np.float64), 2)
        ends = np.array([twice[:-1], twice[1:]])
        return ends, (winner * self._swing(WINNER, ends) + loser * self._swing(LOSER, ends)) / 2

    def _prices(self, ends: Floats, costs: Floats) -> Floats:
        """Return the caller's cost per unit of calling probability at each of ``sizes``."""
        # Across a cell both the cost and the chance of a call are linear in the bet.
        weights = (costs + costs.sum(0)).ravel() / 6
        places = np.interp(ends.ravel(), self.sizes, np.arange(len(self.sizes)))
        below, prices = places.astype(np.int64), np.zeros(len(self.sizes) + 1)
        np.add.at(prices, below, weights * (1 - places % 1))
        np.add.at(prices, below + 1, weights * (places % 1))
        return prices[:-1]

    def _good_bets(self, hand: int, profile: Profile) -> tuple[Floats, Floats]:
        """Return every bet at which the payoff may peak, and its payoff, the best first."""
        # Between two sizes the payoff is a parabola, so its vertex follows from three points.
        lows, halves = self.sizes[:-1], np.diff(self.sizes) / 2
        points = np.array([lows, lows + halves, self.sizes[1:]])
        first, middle, last = self.calls(profile, points) * self._swing(hand, points)
        bend = 2 * middle - first - last
        shifts = np.divide(last - first, 2 * bend, out=np.ones_like(bend), where=bend > 0)
        bets = np.union1d(self.sizes, (points[1] + halves * shifts)[abs(shifts) < 1])
        payoffs = self.ante + self.calls(profile, bets) * self._swing(hand, bets)
        order = np.argsort(-payoffs, kind="stable")
        return bets[order], payoffs[order]

    def _best_calls(self, profile: Profile) -> Response:
        ends, costs = self._costs(profile)
        prices = self._prices(ends, costs)
        plan = np.where(prices == 0, profile[CALLER][0].mean().clip(0, 1), prices < 0)
        # The gain from calling falls across a cell, so the best rule calls its lower part.
        low, high = -costs
        parts = np.divide(low, low - high, out=(low > 0) * 1.0, where=(low > 0) & (high < 0))
        most = parts @ (low + parts * (high - low) / 2)
        return Response(plan, float(-prices @ plan - self.ante), float(most - self.ante))


def _in_fractions(bets: Mixture) -> Components:
    points, ends = (np.array([[exact(bet)] for (bet,) in rows]) for rows in bets.rows())
    return Components(bets.weights, points, ends)
