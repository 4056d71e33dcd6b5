"""Two players, winner takes all: the paper's game.

A bid on a battlefield passes two *edges*, one or none, and so earns 1, 0 or -1 times the value.
With a margin, the edges are a lead of 0 and a lead of the margin. A split tie passes one of the
two. A head start moves both edges of its battlefield.

Higher own bids, lower rival bids and lower edges can only help. So where ticks cannot hold those
numbers exactly, rounding them all in the player's favour gives an upper bound.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mixnash.blotto.proof.allocation import best_allocation
from mixnash.blotto.proof.contest import Contest
from mixnash.blotto.proof.gain import gains
from mixnash.blotto.proof.marginal import Edge, Marginals
from mixnash.blotto.proof.ticks import Bids, Budget, negligible_doubt
from mixnash.blotto.rules import BlottoRules
from mixnash.core.arrays import Floats, Ints
from mixnash.core.cells import knots_of, masses
from mixnash.core.mixture import Mixture, Profile, Strategy
from mixnash.core.response import Effort, Response

Edges = tuple[Edge, Edge]


class Opposition(NamedTuple):
    """One player's bids as the rival meets them: marginals in ticks, rounded down and up."""

    lower: Marginals
    upper: Marginals


def edges_of(rules: BlottoRules) -> tuple[Edges, Edges]:
    """Return each player's two edges in the absence of head starts, as exact amounts."""
    first, second = rules.tie_rule == "player1", rules.tie_rule == "player2"
    wins, draws = Edge(rules.margin, second and not rules.margin), Edge(0, not first)
    return (wins, draws), (Edge(-wins.shift, not wins.strict), Edge(0, not draws.strict))


def pooled(strategy: Sequence[Bids | Mixture], stakes: Floats) -> Marginals:
    """Return the distribution of player 2's bids over all outcomes, weighted by their stakes."""
    weights = [np.outer(bids.weights, stake) for bids, stake in zip(strategy, stakes, strict=True)]
    points, ends = np.vstack([bids.points for bids in strategy]), None
    if any(bids.ends is not None for bids in strategy):
        ends = np.vstack([bids.points if bids.ends is None else bids.ends for bids in strategy])
    return Marginals.of(np.vstack(weights), points, ends)


class Duel(Contest):
    """Two-player winner-takes-all Blotto. It needs only each battlefield's distribution of bids."""

    def __init__(self, rules: BlottoRules):
        super().__init__(rules)
        self.totals = [[float(self.stakes.sum())], self.own_worth[1].sum(1).tolist()]
        """For each player and state, the total value of all battlefields."""
        self.budgets = Budget.all_of(rules)
        self.edges = edges_of(rules)
        self.leads = rules.leads()
        """The shifts of player 1's two edges on each battlefield, with the head starts.

        Player 2's are their negatives, and ``edges`` says which are strict.
        """
        self.lower_edges = [self._in_ticks(player, up=False) for player in (0, 1)]
        self.upper_edges = [self._in_ticks(player, up=True) for player in (0, 1)]
        self.edges_held = np.array_equal(self.lower_edges, self.upper_edges)

    def shares(self, profile: Profile) -> Floats:
        mine = self.opposition(0, profile[0])
        first = np.array([self._passed(profile[0][0], mine, theirs) for theirs in profile[1]]) / 2
        return np.array([first, 1 - first])

    def payoff_table(self, actions: Sequence[Floats], states: Sequence[Ints]) -> Floats:
        mine, theirs = map(Budget.rounded_down, self.budgets, actions)
        stakes = self.own_stakes[: 2 if self.rules.player_values else 1, None, states[1]]
        won = np.tile(-stakes.sum(3), (1, len(mine), 1))
        for shift, strict in self.upper_edges[0]:
            for q, needs in enumerate((theirs + shift + strict).T):
                won += (mine[:, q, None] >= needs) * stakes[..., q]
        return np.array([won[0], 0.0 - won[-1]])

    def component_table(self, support: Sequence[Strategy]) -> Floats:
        """As ``Game.component_table``. One sweep meets all of player 2's components."""
        mine, theirs = map(_one_by_one, self.budgets, support)
        states = np.repeat(np.arange(len(support[1])), [len(m) for m in support[1]])
        stakes, rows = self.own_stakes[:, states], []
        first, second = (
            Edge(*(np.tile(part, len(states)) for part in edge)) for edge in self.upper_edges[0]
        )
        for own in np.arange(len(mine.sizes)).reshape(-1, stakes.shape[2]):
            repeated = Marginals._make(part.take(np.tile(own, len(states)), 0) for part in mine)
            passed = repeated.leads(theirs, (first, second)).reshape(stakes.shape[1:])
            rows.append(np.einsum("kq,ikq->ik", passed - 1, stakes))
        won = np.stack(rows, axis=1)
        return np.array([won[0], 0.0 - won[1]])

    def best_response(self, player: int, state: int, profile: Profile, effort: Effort) -> Response:
        return self.respond(player, state, self.opposition(1 - player, profile[1 - player]), effort)

    def opposition(self, player: int, strategy: Strategy) -> Opposition:
        """Return a player's marginals for the rival to answer. Player 2's are pooled by stake."""
        brackets = [self.budgets[player].bracket(mixture) for mixture in strategy]

        def marginals(side: int) -> Marginals:
            bids = [bracket[side] for bracket in brackets]
            return pooled(bids, self.stakes) if player else Marginals.of(*bids[0])

        lower = marginals(0)
        return Opposition(lower, lower if all(a is b for a, b in brackets) else marginals(1))

    def gained(
        self, player: int, state: int, rival: Opposition, bids: Ints, share: float = 1.0
    ) -> float:
        """Return the payoff of ``bids`` plus the total value. ``share`` normalises the masses."""
        passed = Marginals.of_action(bids).leads(rival.upper, self.upper_edges[player])
        return float(passed @ self.factors(player, state, share))

    def respond(
        self, player: int, state: int, rival: Opposition, effort: Effort, share: float = 1.0
    ) -> Response:
        """The best response to marginals, with a bound over all real allocations."""
        factors, total = self.factors(player, state, share), self.totals[player][state]
        action, gain, bound = best_allocation(
            lambda bidding: gains(rival.lower, factors, self.lower_edges[player], bidding),
            lambda bidding: gains(rival.upper, factors, self.upper_edges[player], bidding),
            lambda bids: self.gained(player, state, rival, bids, share),
            self.budgets[player],
            effort,
        )
        assert bound is not None
        return Response(action, gain - total, bound - total)

    def factors(self, player: int, state: int, share: float = 1.0) -> Floats:
        """Return, for each battlefield, the factor that turns the rival's masses into payoffs."""
        return self.own_worth[1, state] * share if player else np.full(self.worth.shape[1], share)

    def _in_ticks(self, player: int, up: bool) -> Edges:
        """Return a player's edges in ticks, rounded against the player if ``up``, else for."""
        rounded, budget = [], self.budgets[0]
        distinct = len(self.rules.head_starts or [0])
        for leads, (_, strict) in zip(self.leads, self.edges[player], strict=True):
            shifts = [-lead if player else lead for lead in leads[:distinct]]
            low, high = np.array([(budget.floor(x), budget.ceil(x)) for x in shifts]).T
            edge = high if up else low, np.where(low == high, strict, not up)
            rounded.append(Edge(*(np.full(len(leads), part) for part in edge)))
        return rounded[0], rounded[1]

    def _passed(self, first: Mixture, mine: Opposition, second: Mixture) -> Floats:
        """Return player 1's expected score on each battlefield: 2 for a win, and 1 for a draw."""
        lower, upper = self.budgets[1].bracket(second)
        theirs = Marginals.of(*upper)
        least = mine.lower.leads(theirs, self.upper_edges[0])
        if lower is upper and mine.lower is mine.upper and self.edges_held:
            return least
        most = mine.upper.leads(Marginals.of(*lower), self.lower_edges[0])
        passed = (least + most) / 2
        if len(doubtful := np.flatnonzero(most - least > negligible_doubt([first, second]))):
            exact = self.budgets[0].fractions(first), self.budgets[1].fractions(second)
            for q in doubtful.tolist():
                passed[q] = sum(_passes_exactly(*exact, q, edge) for edge in self.edges_on(q))
        return passed

    def edges_on(self, q: int) -> list[Edge]:
        """Return the two edges of player 1 on battlefield ``q``, as exact amounts."""
        pairs = zip(self.leads, self.edges[0], strict=True)
        return [Edge(leads[q], edge.strict) for leads, edge in pairs]


def _one_by_one(budget: Budget, strategy: Strategy) -> Marginals:
    """Marginals in which each component's bid on each battlefield has a row of its own."""
    bids = [budget.bracket(mixture).lower for mixture in strategy]
    points = np.vstack([each.points for each in bids])
    ends = np.vstack([each.points if each.ends is None else each.ends for each in bids])
    return Marginals.of(np.ones(1), points.reshape(1, -1), ends.reshape(1, -1))


def _passes_exactly(mine: Bids, theirs: Bids, q: int, edge: Edge) -> float:
    points, ends = (None if side is None else side[:, [q]] + edge.shift for side in theirs[1:])
    pair = Bids(mine.weights, *(None if side is None else side[:, [q]] for side in mine[1:]))
    both = pair, Bids(theirs.weights, points, ends)
    knots = knots_of(both, 0)
    own, rival = (masses(bids, 0, knots) for bids in both)
    level = np.where(np.arange(len(own)) % 2, 0.5, not edge.strict)
    return float(own @ (np.cumsum(rival) - rival * (1 - level)))
