"""The lottery contest: a battlefield is won with probability own bid / all bids.

A bid's expected share is concave, so a best response equalises the slopes, and the tangents
there bound every other allocation.
"""

from collections.abc import Callable

import numpy as np

from mixnash.blotto.proof.contest import ShareContest, whole_numbers
from mixnash.blotto.proof.odds import Odds, odds_against, shares_of_bids
from mixnash.core.arrays import Floats
from mixnash.core.mixture import Mixture, Profile
from mixnash.core.overdue import poll
from mixnash.core.rationals import exact
from mixnash.core.response import Effort, Response

LEAST = 1e-18
"""The least bid in a response, as a share of the budget. It wins where nobody else bids."""

FAINT = 1e-305
"""A bid below this may lose digits to underflow, which matters: a lottery counts any bid."""

MOST_STEPS = 200
"""The most Newton steps in a best response, and the most rounds of moving single troops."""


class Lottery(ShareContest):
    """The lottery contest, for any number of players. Where nobody bids, the tie rule decides."""

    def shares(self, profile: Profile) -> Floats:
        outcomes = []
        for mixtures in self.meetings(self.shrunk(profile)):
            empty = np.prod([_chance_of_nothing(m) for m in mixtures], axis=0)
            outcomes.append(shares_of_bids(mixtures) + np.outer(self._ties(), empty))
        return np.stack(outcomes, axis=1)

    def pure_shares(self, bids: Floats) -> Floats:
        total = bids.sum(0)
        shares: Floats = np.multiply.outer(self._ties(), np.ones_like(total))
        np.divide(bids, total, out=shares, where=total > 0)
        return shares

    def best_response(self, player: int, state: int, profile: Profile, effort: Effort) -> Response:
        budget, profile = self.rules.budgets[player], self.known_to(player, state, profile)
        outcomes = self.rivals_by_outcome(player, state, self.shrunk(profile))
        odds = odds_against(outcomes, budget or 1.0)
        stakes = np.sum([outcome.stakes for outcome in outcomes], axis=0)
        forfeit = (1 - self._ties()[player]) * sum(
            outcome.stakes * np.prod([_chance_of_nothing(m) for m in outcome.rivals], axis=0)
            for outcome in outcomes
        )

        def loss(bids: Floats) -> Floats:
            """Return the expected value that is not won on each battlefield."""
            return np.asarray(odds.moments(bids / (budget or 1.0))[0] + forfeit * (bids == 0))

        if budget == 0:
            action = np.zeros(len(stakes))
            least = loss(action).sum()
        else:
            parts, least = _equalise(odds, len(stakes), effort)
            if self.rules.integer:
                action, gap = _whole(parts, budget, loss, effort)
                least = max(least, loss(action).sum() - gap)
            else:
                worthwhile = loss(0 * parts) - loss(parts * budget) > 1e-14 * stakes
                action = np.where((parts > LEAST) | worthwhile, parts * budget, 0)
        total = stakes.sum()
        earned = self.payoff(total - loss(action).sum(), total)
        bound = None if self.underflows(profile) else self.payoff(total - least, total)
        return Response(action, earned, bound)

    def marginal_worth(self, bids: Floats) -> Floats:
        """Return the value of a higher chance on each slot, (players, outcomes, slots)."""
        return self.own_worth

    def underflows(self, profile: Profile) -> bool:
        """Whether a battlefield may be decided by a bid or budget too small for floats."""
        faint = np.full(self.worth.shape[1], any(0 < exact(b) < FAINT for b in self.rules.budgets))
        firm = np.zeros(len(faint), dtype=np.int64)
        for strategy in profile:
            bids = np.vstack([side for m in strategy for side in (m.points, m.far_ends)])
            faint |= ((bids > 0) & (bids < FAINT)).any(0)
            for forms in (own for m in strategy for own in (m.exact_points, m.exact_ends)):
                faint[[q for (_, q), bid in forms.items() if bid < FAINT]] = True
            firm += bids.min(0) >= FAINT / LEAST
        return bool((faint & (firm < 2)).any())

    def _ties(self) -> Floats:
        """Each player's share of a battlefield on which nobody bids."""
        if self.favoured < 0:
            return np.full(self.count, 1 / self.count)
        return np.eye(1, self.count, self.favoured).ravel()


def _chance_of_nothing(mixture: Mixture) -> Floats:
    poll()
    return mixture.weights @ np.where(mixture.points + mixture.far_ends == 0, 1.0, 0.0)


def _equalise(odds: Odds, slots: int, effort: Effort) -> tuple[Floats, float]:
    """Return the best shares of the budget, and a lower bound on any allocation's loss.

    This is Newton's method on 1/sqrt(slope), which is linear in the bid against one known rival
    bid, and nearly so against a mixture.
    """
    parts, least = np.full(slots, 1 / slots), 0.0
    for step in range(MOST_STEPS):
        loss, pull, bend = odds.moments(parts)
        slopes = pull / parts
        gap = slopes.max() - pull.sum()
        least = max(least, loss.sum() - gap)
        # The first few steps are cheap, and without them the bound is useless.
        if gap <= 1e-14 * loss.sum() or step == MOST_STEPS - 1 or (step > 5 and effort.stop()):
            break
        live = np.flatnonzero(slopes > 1e-100 * slopes.max())
        heights = np.sqrt(slopes.max() / slopes[live])
        curvatures = np.clip(bend[live] / pull[live], 1e-8, 1)
        rates, starts = parts[live] / (heights * curvatures), heights * (1 - curvatures)
        # Each bid is rate * (level - start), or nothing; find the level that spends the budget.
        order = np.argsort(starts)
        starts -= starts[order[0]]
        level = ((1 + np.cumsum((rates * starts)[order])) / np.cumsum(rates[order])).min()
        parts = np.zeros(slots)
        parts[live] = np.maximum(rates * (level - starts), 0)
        parts = np.maximum(parts / parts.sum(), LEAST)
    return parts, least


def _whole(
    parts: Floats, budget: float, loss: Callable[[Floats], Floats], effort: Effort
) -> tuple[Floats, float]:
    """Round to troops, and move them singly while that pays. Return them and a bound on the gap."""
    bids = whole_numbers(parts * budget, budget)
    for step in range(MOST_STEPS):
        now = loss(bids)
        more = now - loss(bids + 1)
        fewer = np.where(bids > 0, loss(np.maximum(bids - 1, 0)) - now, np.inf)
        takers, givers = np.argsort(-more), np.argsort(fewer)
        moves = more[takers] > fewer[givers] + 1e-15 * now.max()
        if not moves.any() or step == MOST_STEPS - 1 or effort.stop():
            break
        bids[takers[moves]] += 1
        bids[givers[moves]] -= 1
    # By concavity no troop gains more by moving than the best gain less its own place's loss.
    return bids, float(bids @ np.maximum(more.max() - fewer, 0))
