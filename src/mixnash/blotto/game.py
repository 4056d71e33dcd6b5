"""The Blotto game, whatever its contest."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mixnash.blotto.keys import ContestName, Holds, Objective, Ties
from mixnash.blotto.proof.contest import Contest
from mixnash.blotto.proof.tally import Diagram
from mixnash.blotto.proof.ticks import Budget
from mixnash.blotto.rules import BlottoRules
from mixnash.blotto.search.rounding import fitted, tidied
from mixnash.core.arrays import Floats, Ints
from mixnash.core.game import Game
from mixnash.core.ledger import Ledger
from mixnash.core.mixture import Mixture, Profile, Strategy, has_segments
from mixnash.core.rationals import UNIT_ROUNDOFF, standing_for
from mixnash.core.response import Effort, Response
from mixnash.core.schema import as_list, parse
from mixnash.core.space import Space, Spends
from mixnash.registry import load

CONTESTS = {
    "duel": "mixnash.blotto.proof.duel:Duel",
    "crowd": "mixnash.blotto.proof.crowd:Crowd",
    "linear": "mixnash.blotto.proof.linear:Linear",
    "lottery": "mixnash.blotto.proof.lottery:Lottery",
    "majority": "mixnash.blotto.search.annealing:AnnealedMajority",
    "lottery majority": "mixnash.blotto.search.ascent:AscendedLottery",
}
"""The ``Contest`` class for each trait. They are imported late, so reading compiles nothing."""

MOST_PAIR_WORK = 10**9
"""Under the majority, the limit on pairs of plans times the cost of scoring one pair."""


class Blotto(Game):
    """Colonel Blotto, in which players divide their budgets among battlefields.

    A battlefield's winner gains its value, and the others share the loss equally. The arguments are
    the keys of a game file, so an outcome's ``order`` counts from 1 here too.

    Parameters
    ----------
    budgets : (players,) array_like
        What each player spends in all.
    values : (battlefields,) array_like
        What each battlefield is worth. A pandas Series with a text index gives the names as well.
    outcomes : sequence of mappings, optional
        Possible arrangements of the values. Each has ``order`` or ``values``, and may have
        ``probability``, ``budgets``, and ``signals`` that say what each player is told. Without
        signals the second player sees the outcome, and the others do not.
    delta : float
        The margin by which the first player must outbid the second to win.
    ties : {"split", "player1", "player2"}, optional
        Who wins equal bids. By default they are split or, with a ``delta``, won by player 2.
    names : sequence of str, optional
        A name for each battlefield.
    integer : bool
        Whether bids are whole numbers.
    contest : {"winner", "linear", "lottery"}
        Whether the highest bid wins, a lead pays in proportion to its size, or each bid wins with a
        probability that is its share of all bids.
    width : float, optional
        The lead that wins a linear contest outright.
    caps : (battlefields,) or (players, battlefields) array_like, optional
        The most that may be bid on each battlefield.
    head_starts : (battlefields,) array_like, optional
        Amounts that are added to the first player's bids.
    player_values : (players, battlefields) array_like, optional
        Each player's own values, in place of ``values``.
    objective : {"sum", "majority"}
        Under "majority", whoever wins more value gets 1, and the other -1.
    players : sequence of str, optional
        A name for each player.
    costs : (players,) or (players, battlefields) array_like, optional
        What each unit that is bid costs. A plan may then leave budget unspent.
    floors : (battlefields,) or (players, battlefields) array_like, optional
        The least that must be bid on each battlefield.
    effectiveness : (battlefields,) or (players, battlefields) array_like, optional
        Factors of the first player's bids, or of each player's. They apply before head starts.
    budget_holds : {"always", "on average"}
        With "on average" only a strategy's mean spending is limited, as in General Lotto.

    Examples
    --------
    >>> Blotto(budgets=[10, 7], values=[0.5, 0.3, 0.2]).scale
    1.0
    """

    kind = "blotto"

    def __init__(
        self,
        budgets: ArrayLike | None = None,
        values: ArrayLike | None = None,
        *,
        outcomes: Sequence[Mapping[str, Any]] | None = None,
        delta: float = 0.0,
        ties: Ties | None = None,
        names: Sequence[str] | None = None,
        integer: bool = False,
        contest: ContestName = "winner",
        width: float | None = None,
        caps: ArrayLike | None = None,
        head_starts: ArrayLike | None = None,
        player_values: ArrayLike | None = None,
        objective: Objective = "sum",
        players: Sequence[str] | None = None,
        costs: ArrayLike | None = None,
        floors: ArrayLike | None = None,
        effectiveness: ArrayLike | None = None,
        budget_holds: Holds = "always",
    ):
        keys = {"budgets": budgets, "values": values, "outcomes": outcomes, "delta": delta}
        keys |= {"ties": ties, "integer": integer, "contest": contest, "width": width}
        keys |= {"caps": caps, "head_starts": head_starts, "player_values": player_values}
        keys |= {"objective": objective, "names": _index(values) if names is None else names}
        keys |= {"players": players, "costs": costs, "floors": floors}
        keys |= {"effectiveness": effectiveness, "budget_holds": budget_holds}
        self.rules = rules = parse(BlottoRules, keys)
        self.majority = rules.objective == "majority"
        self.chances = rules.chances()
        """The probability of each outcome."""
        self.own_worth = rules.own_worth()
        """Each player's value of each slot under each outcome, (players, outcomes, slots)."""
        self.worth = self.own_worth[0]
        """``own_worth`` of the first player, which all share unless ``player_values`` is given."""
        self.stakes = self.chances[:, None] * self.worth
        """What a slot is worth in an outcome, times that outcome's probability."""
        self._budgets = Budget.all_of(rules)
        labels = rules.names or [f"Battlefield {q + 1}" for q in range(self.worth.shape[1])]
        self._totals: Floats = np.array([self.chances @ worth.sum(1) for worth in self.own_worth])
        """The most that each player can gain."""
        if self.majority:
            self._totals[:] = 1
            size = len(Diagram.of(rules).fields) if rules.contest == "lottery" else self.worth.size
            self.most_atoms = math.isqrt(MOST_PAIR_WORK // size)
        spaces = {b: _space(rules, b, labels) for own in self._budgets for b in set(own.in_state)}
        self._spaces = [[spaces[budget] for budget in own.in_state] for own in self._budgets]
        super().__init__(
            [spaces[budget] for budget in self._budgets],
            states=list(map(rules.state_chances, range(len(rules.budgets)))),
            players=rules.players,
            zero_sum=len(rules.budgets) == 2 and not (rules.player_values or rules.costs),
            scale=float(self._totals.max()),
        )
        dearest = [float(max(rules.costs_of(i)) * x.amount) for i, x in enumerate(self._budgets)]
        self._outlays = np.array(dearest)
        """The most that each player can pay."""
        self.payoff_ranges = 2 * self._totals + self._outlays
        newer = rules.caps or rules.head_starts or rules.player_values or self.majority
        self.file_version = 3 if rules.players or rules.further_rules else 2 if newer else 1
        self.is_duel = rules.trait == "duel"
        """Whether two players fight winner-takes-all, as in the paper."""
        self.takes_milp = self.is_duel and self.zero_sum and not rules.further_rules

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Blotto":
        """The game that a game file describes."""
        return cls(**parse(BlottoRules, data).model_dump(exclude={"game"}, exclude_none=True))

    def to_dict(self) -> dict[str, Any]:
        return {"game": "blotto", **self.rules.model_dump(exclude_defaults=True)}

    def payoffs(self, profile: Profile) -> Floats:
        payoffs = self.contest.payoffs(profile)
        if self.zero_sum:
            payoffs[1] = 0.0 - payoffs[0]
        return payoffs

    def space_in(self, player: int, state: int) -> Space:
        return self._spaces[player][state]

    def spiteful(self, player: int) -> Game | None:
        if len(self.players) > 2 or self.rules.player_values:
            return None
        if not (costs := list(self.rules.costs or ())):
            return self
        costs[1 - player] = (0 * np.array(costs[1 - player], np.float64)).tolist()
        return Blotto.from_dict(self.to_dict() | {"costs": costs})

    def outlay(self, player: int, strategy: Strategy) -> float:
        return self.contest.outlay(player, strategy)

    @property
    def scales(self) -> Floats:
        return np.where(self._totals > 0, self._totals, self.scale)

    def enclosed_payoffs(self, profile: Profile) -> tuple[Floats, Floats]:
        error = np.inf if self.contest.underflows(profile) else 0.0
        return self.payoffs(profile), np.full(len(profile), error)

    def best_response(self, player: int, state: int, profile: Profile, effort: Effort) -> Response:
        return self.contest.best_response(player, state, profile, effort)

    def ceiling(self, player: int) -> Response:
        """Return the total value as a bound on any payoff.

        Under the majority it is only an estimate, since ``verify`` may be unable to prove a bound.
        """
        total, action = float(self._totals[player]), self.spaces[player].lower
        return Response(action, total) if self.majority else Response(action, -total, total)

    def proposals(
        self, player: int, state: int, profile: Profile, effort: Effort
    ) -> tuple[Response, Floats]:
        return self.contest.proposals(player, state, profile, effort)

    def fault(self, profile: Profile) -> str | None:
        if self.majority and has_segments(profile):
            return "under the majority a strategy is made of single plans, and has no segments"
        return super().fault(profile)

    def payoff_table(self, actions: Sequence[Floats], states: Sequence[Ints]) -> Floats:
        return self.contest.payoff_table(actions, states)

    def component_table(self, support: Sequence[Strategy]) -> Floats:
        table = self.contest.component_table(support)
        return super().component_table(support) if table is None else table

    def state_name(self, player: int, state: int) -> str:
        name = self._signals[player][state]
        return f"signal {name}" if self.rules.has_signals else name

    def first_profile(self, rng: np.random.Generator) -> Profile:
        if not self.is_duel or self.rules.integer:
            return super().first_profile(rng)
        # Best responses reuse sums of earlier bids. From even splits those are evenly spaced,
        # and fictitious play converges sooner than from random bids, which leave gaps.
        profile = []
        for spaces in self._spaces:
            evenly = {space: _evenly(space) for space in set(spaces)}
            profile.append(tuple(evenly[space] for space in spaces))
        return self.tidy(tuple(profile))

    def tidy(self, profile: Profile) -> Profile:
        if self.rules.contest != "winner" or self.rules.integer:
            return profile
        pairs = zip(profile, self._budgets, strict=True)
        return tuple(tuple(map(tidied, own, budget.in_state)) for own, budget in pairs)

    def allowances(self, profile: Profile) -> Floats:
        terms = 64 + self.rules.fields + sum(len(mixture) for own in profile for mixture in own)
        # In a linear contest, an error in a bid moves the share by that error over the width.
        steepness = max(max(self.rules.budgets) / (self.rules.width or np.inf), 1)
        return np.asarray(8 * UNIT_ROUNDOFF * terms * steepness * (self._totals + self._outlays))

    def ledger(self, start: Profile) -> Ledger:
        atoms = all(mixture.ends is None for strategy in start for mixture in strategy)
        if atoms and self.takes_milp:
            from mixnash.blotto.proof.duel import Duel
            from mixnash.blotto.proof.ledger import MarginalLedger

            if isinstance(self.contest, Duel):
                return MarginalLedger(self, self.contest, start)
        return super().ledger(start)

    def __repr__(self) -> str:
        outcomes, slots = self.worth.shape
        return f"<Blotto: budgets {self.rules.budgets}, {slots} battlefields, {outcomes} outcomes>"

    @cached_property
    def _signals(self) -> list[list[str]]:
        return [list(dict.fromkeys(self.rules.signals_of(i))) for i in range(len(self.players))]

    @cached_property
    def contest(self) -> Contest:
        """The ``Contest`` that computes this game's payoffs and bounds."""
        contest: Contest = load(CONTESTS[self.rules.trait])(self.rules)
        return contest

    @property
    def battle(self) -> Contest:
        """The name under which ``contest`` was first released."""
        return self.contest


def _space(rules: BlottoRules, budget: Budget, labels: Sequence[str]) -> Space:
    amount = standing_for(budget.amount)
    most = standing_for(rules.highest_bid) if rules.on_average else amount
    lower = list(map(standing_for, budget.floors)) if budget.floors else 0
    upper = list(map(standing_for, budget.caps)) if budget.caps else most
    spends: Spends = "on average" if rules.on_average else "at most" if rules.costs else "all"
    return Space(labels, lower, upper, budget=amount, integer=rules.integer, spends=spends)


def _evenly(space: Space) -> Mixture:
    """The plan that splits what the floors leave into equal parts, as far as the caps allow."""
    free = max((space.budget or 0) - space.lower.sum(), 0)
    even = fitted(np.full((1, len(space)), free / len(space)), space.upper - space.lower, free)
    return Mixture([1], np.minimum(space.lower + even, space.upper))


def _index(values: object) -> list[str] | None:
    """The labels of a pandas Series, if they are text."""
    labels = as_list(getattr(values, "index", None))
    named = isinstance(labels, list) and labels and all(isinstance(x, str) for x in labels)
    return labels if named else None
