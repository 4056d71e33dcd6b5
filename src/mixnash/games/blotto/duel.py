"""Two players, winner takes all: the paper's game.

On a battlefield a bid passes two edges, one or none, and earns that number less one times the
value. With a margin the edges are the margin's two ends; a split tie passes one of the two.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from mixnash.core.arrays import Floats, Ints
from mixnash.core.mixture import Mixture, Profile, Strategy
from mixnash.core.response import Effort, Response
from mixnash.core.space import ROUNDING
from mixnash.games.blotto.gain import NUDGE, OVERSPEND, Gains, Purse, gains
from mixnash.games.blotto.knapsack import Plan, best_plan
from mixnash.games.blotto.marginal import Edge, Marginals
from mixnash.games.blotto.rules import Rules


class Duel:
    """Payoffs and certified best responses, from the marginals alone."""

    def __init__(self, rules: Rules):
        self.chances, self.worth = rules.chances(), rules.worth()
        self.stakes = self.chances[:, None] * self.worth
        """What a slot is worth in an outcome, times that outcome's probability."""
        self.totals: list[list[float]] = [[float(self.stakes.sum())], self.worth.sum(1).tolist()]
        first, second = rules.tie_rule == "player1", rules.tie_rule == "player2"
        # All margins past the budgets are alike, and a huge one would swamp the bids' digits.
        margin = min(rules.delta, 2 * max(rules.budgets) or 1.0)
        wins = Edge(margin, strict=second and not rules.delta)
        draws = Edge(0.0, strict=not first)
        self.edges = (
            (wins, draws),
            (Edge(-wins.shift, not wins.strict), Edge(0.0, not draws.strict)),
        )
        self.purses = [Purse.of(b, self.worth.shape[1], rules.integer) for b in rules.budgets]

    def shares(self, profile: Profile) -> Floats:
        mine = _marginals(profile[0][0])
        first = np.array([mine.leads(_marginals(m), self.edges[0]) for m in profile[1]]) / 2
        return np.array([first, 1 - first])

    def payoff_table(self, actions: Sequence[Floats], states: Sequence[Ints]) -> Floats:
        """As ``Game.payoff_table``."""
        stakes = self.stakes[states[1]]
        first = np.tile(-stakes.sum(1), (len(actions[0]), 1))
        for edge in self.edges[0]:
            needs = edge.least(actions[1])
            for bids, need, stake in zip(actions[0].T, needs.T, stakes.T, strict=True):
                first += (bids[:, None] >= need) * stake
        return np.array([first, 0.0 - first])

    def best_response(self, player: int, state: int, profile: Profile, effort: Effort) -> Response:
        return self.respond(player, state, self.marginals(1 - player, profile[1 - player]), effort)

    def marginals(self, player: int, strategy: Strategy) -> Marginals:
        """A player's bids as the other meets them: player 2's are pooled, weighted by stake."""
        if player == 0:
            return _marginals(strategy[0])
        weights = [np.outer(m.weights, s) for m, s in zip(strategy, self.stakes, strict=True)]
        points = np.vstack([m.points for m in strategy])
        atoms = all(m.ends is None for m in strategy)
        ends = None if atoms else np.vstack([m.far_ends for m in strategy])
        return Marginals.of(np.vstack(weights), points, ends)

    def earns(
        self, player: int, state: int, rival: Marginals, action: Floats, share: float = 1.0
    ) -> float:
        """The payoff of ``action``. ``share`` turns the rival's masses into probabilities."""
        passed = Marginals.of_action(action).leads(rival, self.edges[player])
        return float(passed @ self.factors(player, state, share) - self.totals[player][state])

    def respond(
        self, player: int, state: int, rival: Marginals, effort: Effort, share: float = 1.0
    ) -> Response:
        """The best response to marginals, with a bound over all real allocations."""
        purse, total = self.purses[player], self.totals[player][state]

        def table(surcharge: int) -> Gains:
            factors = self.factors(player, state, share)
            return gains(rival, factors, self.edges[player], purse, surcharge)

        return best_allocation(
            table,
            lambda action: self.earns(player, state, rival, action, share),
            total,
            purse,
            effort,
        )

    def factors(self, player: int, state: int, share: float = 1.0) -> Floats:
        """What turns the masses of the rival's marginals into payoffs, for each battlefield."""
        return self.worth[state] * share if player else np.full(self.worth.shape[1], share)


def best_allocation(
    table: Callable[[int], Gains],
    earns: Callable[[Floats], float],
    total: float,
    purse: Purse,
    effort: Effort,
) -> Response:
    """``table`` gives the gains for a surcharge on open steps. A payoff is gain less ``total``."""

    def play(table: Gains, plan: Plan) -> Response:
        bids = table.bid[plan.knots]
        if math.fsum(bids.tolist()) > purse.budget * (1 + ROUNDING / 2):
            return Response(bids, -np.inf)
        action = spend(bids, plan.filler, purse.budget, effort.seed)
        payoff = earns(action)
        return Response(action, payoff, plan.bound - total)

    # First let rounding pay for open steps too. The best plan seldom needs that.
    exact = table(1)
    loose = best_plan(exact, purse.allowance, effort)
    reply = play(exact, loose)
    if reply.payoff + total >= loose.value - 1e-11 * total or purse.integer:
        return reply

    # Else play only what clears open steps by a nudge, and bound apart the plans that clear
    # them by less: every allocation is of one kind or the other.
    nudged = table(int(NUDGE * purse.capacity) + 1)
    sure = best_plan(nudged, purse.allowance, effort)
    narrow = best_plan(exact, purse.capacity, effort, floor=sure.value)
    reply = max(reply, play(nudged, sure), key=lambda reply: reply.payoff)
    if reply.payoff == -np.inf:
        # Thresholds are rounded down, and over thousands of battlefields that can add up.
        bids = reply.action
        bids[bids.argmax()] = 0
        action = spend(bids, None, purse.budget, effort.seed)
        reply = Response(action, earns(action))
    return reply._replace(bound=min(loose.bound, max(sure.bound, narrow.bound)) - total)


def spend(bids: Floats, filler: int | None, budget: float, seed: int) -> Floats:
    """Give what the bids leave over to the filler, or else to one battlefield at random.

    Under any fixed rule, fictitious play converges more slowly, or spends thousands of rounds
    outbidding itself by the margin.
    """
    spare = budget - math.fsum(bids.tolist())
    if spare > OVERSPEND * budget:
        # Rounded up, the leftover could pass an open step that the budget does not reach.
        q, others = seed % len(bids) if filler is None else filler, bids.tolist()
        del others[q]
        bids[q] = remainder(budget, others)
    return np.minimum(bids, budget)


def remainder(budget: float, bids: list[float]) -> float:
    """What the bids leave of the budget, rounded down."""
    left = -math.fsum([*bids, -budget])
    return math.nextafter(left, -math.inf) if math.fsum([*bids, left, -budget]) > 0 else left + 0.0


def _marginals(mixture: Mixture) -> Marginals:
    return Marginals.of(mixture.weights[:, None], mixture.points, mixture.ends)
