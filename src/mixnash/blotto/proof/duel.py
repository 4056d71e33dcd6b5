"""Two players, winner takes all: the paper's game.

A bid on a battlefield passes two *edges*, one or none, and so earns 1, 0 or -1 times the value.
With a margin, the edges are a lead of 0 and a lead of the margin. A split tie passes one of the
two. A head start moves both edges of its battlefield. With ``effectiveness``, a player meets the
rival's bids and both edges converted into their own money.

Higher own bids, lower rival bids and lower edges can only help. So where ticks cannot hold those
numbers exactly, rounding them all in the player's favour gives an upper bound.
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from mixnash.blotto.proof.allocation import Valuation, best_allocation
from mixnash.blotto.proof.contest import Contest
from mixnash.blotto.proof.gain import gains
from mixnash.blotto.proof.marginal import Edge, Marginals
from mixnash.blotto.proof.ticks import Bids, Bracket, Budget, in_effect, negligible_doubt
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
    """Return the distribution of a player's bids over all states, weighted by their stakes."""
    weights = [np.outer(bids.weights, stake) for bids, stake in zip(strategy, stakes, strict=True)]
    points, ends = np.vstack([bids.points for bids in strategy]), None
    if any(bids.ends is not None for bids in strategy):
        ends = np.vstack([bids.points if bids.ends is None else bids.ends for bids in strategy])
    return Marginals.of(np.vstack(weights), points, ends)


class Duel(Contest):
    """Two-player winner-takes-all Blotto. It needs only each battlefield's distribution of bids."""

    def __init__(self, rules: BlottoRules):
        super().__init__(rules)
        pairs = zip(self.told, self.believed.sum(2), strict=True)
        self.totals = [np.bincount(told, stakes).tolist() for told, stakes in pairs]
        """For each player and state, the total value of all battlefields."""
        self.budgets = Budget.all_of(rules)
        self.ratios = [rules.ratios(player, 1 - player) for player in (0, 1)]
        """What each player must bid to match a unit of the rival's, or None if that is 1."""
        self.edges = edges_of(rules)
        self.leads = rules.leads()
        """The shifts of player 1's two edges on each battlefield, with the head starts.

        Player 2's are their negatives, and ``edges`` says which are strict.
        """
        self.lower_edges = [self._in_ticks(player, up=False) for player in (0, 1)]
        self.upper_edges = [self._in_ticks(player, up=True) for player in (0, 1)]
        self.edges_held = np.array_equal(self.lower_edges, self.upper_edges)
        self._factors = [np.ones((told.max() + 1, rules.fields)) for told in self.told]
        if not self._is_pooled(0):
            self._factors[1] = np.zeros_like(self._factors[1])
            np.add.at(self._factors[1], self.told[1], self.believed[1])

    def shares(self, profile: Profile) -> Floats:
        varies = max(map(len, profile)) > 1
        meetings = [
            (s * (len(profile[0]) > 1), t * (len(profile[1]) > 1))
            for s, t in self.told.T[: None if varies else 1].tolist()
        ]
        mine = [
            _marginals(budget.bracket(own))
            for budget, own in zip(self.budgets[0].in_state, profile[0], strict=False)
        ]
        passed = {(s, t): self._passed(profile, mine[s], s, t) for s, t in set(meetings)}
        first = np.array([passed[meeting] for meeting in meetings]) / 2
        return np.array([first, 1 - first])

    def payoff_table(self, actions: Sequence[Floats], states: Sequence[Ints]) -> Floats:
        mine = self.budgets[0].rounded_down(actions[0])
        plans = self.budgets[1].bracket(Mixture(np.ones(len(actions[1])), actions[1]))
        theirs = self.budgets[0].matching(plans, self.ratios[0]).lower.points
        valuers = range(2 if self.rules.player_values else 1)
        stakes = np.array([self.joint_stakes(player, states) for player in valuers])
        won = np.zeros((len(stakes), len(mine), len(theirs))) - stakes.sum(3)
        for shift, strict in self.upper_edges[0]:
            for q, needs in enumerate((theirs + shift + strict).T):
                won += (mine[:, q, None] >= needs) * stakes[..., q]
        return self.less_costs(np.array([won[0], 0.0 - won[-1]]), actions, states)

    def component_table(self, support: Sequence[Strategy]) -> Floats:
        """As ``Game.component_table``. One sweep meets all of player 2's components."""
        brackets = [self.budgets[0].bracket(mixture) for mixture in support[0]]
        mine, theirs = _one_by_one(brackets), _one_by_one(self._met(1, support[1]))
        states = [np.repeat(np.arange(len(own)), list(map(len, own))) for own in support]
        stakes, rows = np.array([self.joint_stakes(player, states) for player in (0, 1)]), []
        count, fields = len(states[1]), stakes.shape[3]
        first, second = (
            Edge(*(np.tile(part, count) for part in edge)) for edge in self.upper_edges[0]
        )
        for k, own in enumerate(np.arange(len(mine.sizes)).reshape(-1, fields)):
            repeated = Marginals._make(part.take(np.tile(own, count), 0) for part in mine)
            passed = repeated.leads(theirs, (first, second)).reshape(count, fields)
            rows.append(((passed - 1) * stakes[:, k % stakes.shape[1]]).sum(2))
        won = np.stack(rows, axis=1)
        middles = [np.vstack([(m.points + m.far_ends) / 2 for m in own]) for own in support]
        return self.less_costs(np.array([won[0], 0.0 - won[1]]), middles, states)

    def best_response(self, player: int, state: int, profile: Profile, effort: Effort) -> Response:
        rival = self.opposition(1 - player, profile[1 - player], state)
        return self.respond(player, state, rival, effort)

    def opposition(self, player: int, strategy: Strategy, state: int = 0) -> Opposition:
        """Return a player's marginals for the rival to answer in ``state``."""
        brackets = self._met(player, strategy)
        if not self._is_pooled(player):
            return _marginals(brackets[0])
        stakes = self.stakes_between(1 - player, state, player)
        lower = pooled([bracket.lower for bracket in brackets], stakes)
        is_held = all(a is b for a, b in brackets)
        return Opposition(lower, lower if is_held else pooled([b for _, b in brackets], stakes))

    def _is_pooled(self, player: int) -> bool:
        """Whether a player's marginals are weighted by the stakes of that player's states."""
        return bool(player or self.told[0].any())

    def _met(self, player: int, strategy: Strategy) -> list[Bracket]:
        """A player's mixtures in ticks of the rival's money."""
        brackets = map(Budget.bracket, self.budgets[player].in_state, strategy)
        return [self.budgets[1 - player].matching(x, self.ratios[1 - player]) for x in brackets]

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
        wins = Valuation(
            lambda bidding: gains(rival.lower, factors, self.lower_edges[player], bidding),
            lambda bidding: gains(rival.upper, factors, self.upper_edges[player], bidding),
            lambda bids: self.gained(player, state, rival, bids, share),
        )
        return best_allocation(wins, self.budgets[player].in_state[state], effort, -total)

    def factors(self, player: int, state: int, share: float = 1.0) -> Floats:
        """Return, for each battlefield, the factor that turns the rival's masses into payoffs."""
        return np.asarray(self._factors[player][state] * share)

    def shifts(self, player: int, leads: Sequence[Fraction]) -> list[Fraction]:
        """One of ``leads`` as a player's shift on each battlefield, in that player's own money.

        One entry may serve for all.
        """
        shifts = [-lead if player else lead for lead in leads]
        if not self.rules.effectiveness:
            return shifts[: len(self.rules.head_starts or [0])]
        far = (max(self.ratios[player] or [Fraction(1)]) + 1) * self.rules.highest_bid or Fraction(
            1
        )
        rates = self.rules.effectiveness_of(player)
        return [min(max(x / rate, -far), far) for x, rate in zip(shifts, rates, strict=True)]

    def _in_ticks(self, player: int, up: bool) -> Edges:
        """Return a player's edges in ticks, rounded against the player if ``up``, else for."""
        rounded, budget = [], self.budgets[0]
        for leads, (_, strict) in zip(self.leads, self.edges[player], strict=True):
            shifts = self.shifts(player, leads)
            low, high = np.array([(budget.floor(x), budget.ceil(x)) for x in shifts]).T
            edge = high if up else low, np.where(low == high, strict, not up)
            rounded.append(Edge(*(np.full(len(leads), part) for part in edge)))
        return rounded[0], rounded[1]

    def _passed(self, profile: Profile, mine: Opposition, own: int, other: int) -> Floats:
        """Player 1's mean score on each battlefield in two states: 2 for a win, 1 for a draw."""
        mixtures = profile[0][own], profile[1][other]
        budgets = self.budgets[0].in_state[own], self.budgets[1].in_state[other]
        lower, upper = budgets[0].matching(budgets[1].bracket(mixtures[1]), self.ratios[0])
        theirs = Marginals.of(*upper)
        least = mine.lower.leads(theirs, self.upper_edges[0])
        if lower is upper and mine.lower is mine.upper and self.edges_held:
            return least
        most = mine.upper.leads(Marginals.of(*lower), self.lower_edges[0])
        passed = (least + most) / 2
        if len(doubtful := np.flatnonzero(most - least > negligible_doubt(mixtures))):
            exact = [
                in_effect(budget.fractions(mixture), self.rules.effectiveness_of(player))
                for player, (budget, mixture) in enumerate(zip(budgets, mixtures, strict=True))
            ]
            for q in doubtful.tolist():
                passed[q] = sum(
                    _passes_exactly(exact[0], exact[1], q, edge) for edge in self.edges_on(q)
                )
        return passed

    def edges_on(self, q: int) -> list[Edge]:
        """Return the two edges of player 1 on battlefield ``q``, as exact amounts."""
        pairs = zip(self.leads, self.edges[0], strict=True)
        return [Edge(leads[q], edge.strict) for leads, edge in pairs]


def _marginals(bracket: Bracket) -> Opposition:
    lower = Marginals.of(*bracket.lower)
    return Opposition(lower, lower if bracket.lower is bracket.upper else Marginals.of(*bracket[1]))


def _one_by_one(brackets: Sequence[Bracket]) -> Marginals:
    """Marginals in which each component's bid on each battlefield has a row of its own."""
    bids = [bracket.lower for bracket in brackets]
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
