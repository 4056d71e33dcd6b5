"""Two players, winner takes all, and the war goes to whoever wins more value.

Bids are compared as in a duel, in ticks, and the same rounding gives a bound (gain.py). Strategies
are made of single plans. A bound comes from branch and bound (hurdles.py), in passes with ever less
slack. It does not depend on the seed, and the tolerance decides only when to stop, so a later and
stricter proof finds a bound at least as low.
"""

import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mixnash.blotto.proof.allocation import as_action, spend
from mixnash.blotto.proof.duel import Duel
from mixnash.blotto.proof.hurdles import ONE, Hurdles, bounded, results
from mixnash.blotto.proof.scores import scores
from mixnash.blotto.proof.symmetry import ranked_pairs
from mixnash.blotto.proof.tally import whole_values
from mixnash.blotto.rules import BlottoRules
from mixnash.core.arrays import Floats, Ints
from mixnash.core.mixture import Mixture, Profile
from mixnash.core.overdue import poll
from mixnash.core.response import Effort, Response

REACH = 0.05
"""A bound that stays further than this above the best plan says little, and is not reported."""

PROOF_WORK, QUICK_WORK = 9_000_000_000, 1_000_000
"""The most hurdles that a proof and a quick search may cross, each in a few nanoseconds."""

FIRST_WORK, FIRST_CROSSINGS = 100_000_000, 2000
"""A proof is abandoned if its first pass needs over FIRST_WORK, and over FIRST_CROSSINGS for each
hurdle. On five battlefields it crosses each some 500 times, and on ten over 10,000."""

FIRST_SLACK, LEAST_SLACK = 0.2, 1e-4
"""The slack falls from FIRST_SLACK pass by pass. Below LEAST_SLACK, one last pass has none."""

GROWTH, FALLS = 4.0, (0.1, 0.6)
"""Each pass multiplies the slack by a factor within FALLS, chosen so that the work grows about
GROWTH times. The work is a power of 1 / slack at first, and then levels off."""

MOST_GROWTH = 16
"""A pass is abandoned once it has taken this many times the work of the one before."""

MANY_PLANS = 2000
"""Against more plans than this, a bound counts a rare tie as a win, which halves the work."""

SURE_FIELDS, MOST_FIELDS = 3, 24
"""Above SURE_FIELDS battlefields a proof may fail, so a thorough search comes first. Above
MOST_FIELDS no proof is tried."""

ROUNDING = 1e-12
"""Rounding of the weights may keep an exact bound this far above the best plan."""

VALUE_BITS = 60
"""The bits allowed for the total value. Longer values are rounded, which blurs a lead near 0."""


class RivalPlans(NamedTuple):
    """The rival's plans that a player may meet, in the form that ``hurdles.results`` takes."""

    needs: Ints
    values: Ints
    leads: Ints
    chances: Floats


class MajorityDuel(Duel):
    """Payoffs and bounds. A subclass adds the search for good plans, on which no bound rests."""

    def __init__(self, rules: BlottoRules):
        super().__init__(rules)
        self.values = whole_values(rules)
        excess = [max(sum(row).bit_length() - VALUE_BITS, 0) for row in self.values]
        pairs = zip(self.values, excess, strict=True)
        self.short_values = np.array([[value >> bits for value in row] for row, bits in pairs])
        self.doubts = np.array([rules.fields if bits else 0 for bits in excess])
        """For each outcome, the most by which a lead in the short values may be off."""

    @abstractmethod
    def search(self, player: int, rival: RivalPlans, effort: Effort) -> Ints:
        """Search for good plans against ``rival``, and return them in ticks, (k, fields)."""

    def payoffs(self, profile: Profile) -> Floats:
        value = 0.0
        for outcome, (first, second) in enumerate(self.meetings(profile)):
            means = self._mean_results(first, second, outcome)
            value += self.chances[outcome] * (first.weights @ means) / first.weights.sum()
        return np.array([value, 0.0 - value])

    def payoff_table(self, actions: Sequence[Floats], states: Sequence[Ints]) -> Floats:
        first = self.signs(actions[0], actions[1], states[1]) * self.chances[states[1]]
        return np.array([first, 0.0 - first])

    def signs(self, first: Floats, second: Floats, outcomes: Ints) -> Ints:
        """Return player 1's result for each pair of plans. ``outcomes`` go with ``second``."""
        mine, theirs = self.budgets[0].rounded_down(first), self.budgets[1].rounded_down(second)
        return results(mine, *self._to_beat(0, theirs, outcomes, 0))

    def best_response(self, player: int, state: int, profile: Profile, effort: Effort) -> Response:
        return self.proposals(player, state, profile, effort)[0]

    def proposals(
        self, player: int, state: int, profile: Profile, effort: Effort
    ) -> tuple[Response, Floats]:
        budget = self.budgets[player]
        hardest, easiest = (self.rival_plans(player, state, profile, side) for side in (-1, 1))

        def earned(bids: Ints) -> float:
            poll()
            return float(results(bids[None], *hardest[:3])[0] @ hardest.chances)

        # A short search and a short proof settle a small game.
        quick = effort._replace(prove=False, seed=0 if effort.prove else effort.seed)
        plans = list(self.search(player, hardest, quick))
        found, bound = self._bound(player, easiest, max(map(earned, plans)), quick)
        if effort.prove and bound is None:
            if self.rules.fields > SURE_FIELDS:
                found += list(self.search(player, hardest, effort._replace(seed=0)))
            more, bound = self._bound(player, easiest, max(map(earned, plans + found)), effort)
            found += more
        best = max(plans + found, key=earned)
        actions = np.array([as_action(bids, budget) for bids in (best, *plans)])
        return Response(actions[0], earned(best), bound), actions

    def rival_plans(self, player: int, state: int, profile: Profile, favour: int) -> RivalPlans:
        """Return the rival's plans, rounded for the player if ``favour`` is 1, against if -1."""
        met = range(len(self.chances)) if player == 0 else [state]
        brackets = [self.budgets[1 - player].bracket(m) for m in profile[1 - player]]
        sides = [bracket.lower if favour > 0 else bracket.upper for bracket in brackets]
        outcomes = np.repeat(met, [len(side.weights) for side in sides])
        chances = np.concatenate([side.weights for side in sides])
        chances *= self.chances[outcomes] if player == 0 else 1
        bids = np.vstack([side.points for side in sides])[chances > 0]
        return RivalPlans(
            *self._to_beat(player, bids, outcomes[chances > 0], favour), chances[chances > 0]
        )

    def _to_beat(
        self, player: int, bids: Ints, outcomes: Ints, favour: int
    ) -> tuple[Ints, Ints, Ints]:
        edges = (self.lower_edges if favour > 0 else self.upper_edges)[player]
        needs = np.ascontiguousarray([(bids + edge.shift + edge.strict).T for edge in edges])
        values = np.ascontiguousarray(self.short_values[outcomes].T)
        return needs, values, favour * self.doubts[outcomes] - values.sum(0)

    def _bound(
        self, player: int, rival: RivalPlans, known: float, effort: Effort
    ) -> tuple[list[Ints], float | None]:
        """Return plans that may beat ``known``, and a bound, or None if no useful one is proven."""
        budget, found = self.budgets[player], []
        if self.rules.fields > MOST_FIELDS:
            return [], None
        unit, caps = budget.increment if budget.integer else 1, budget.upper_caps
        needs, values = -(-rival.needs // unit), rival.values
        if len(rival.chances) > MANY_PLANS and not budget.integer:
            needs, values = _ties_as_wins(needs, values, caps)
        terms = needs, values, rival.leads, rival.chances, caps // unit
        hurdles, ranked = Hurdles.of(*terms), ranked_pairs(*terms)
        left = PROOF_WORK if effort.prove else QUICK_WORK
        first = max(FIRST_WORK, FIRST_CROSSINGS * len(hurdles.heights))
        best, bound, allowed = int((known + 1) * ONE), 2 * ONE, first
        slack, fall, last = FIRST_SLACK * effort.prove, FALLS[1], 1
        while bound - best > effort.tolerance * ONE:
            limits = best, int(slack * ONE), min(allowed, left), effort.stop
            done = bounded(hurdles, ranked, caps // unit, budget.capacity // unit, *limits)
            if done.bids is not None:
                found += self._playable(player, hurdles, done.bids, unit)
            if done.bound is None:
                break
            best, bound, left = done.best, min(bound, done.bound), left - done.work
            if not slack:
                break
            power = math.log(max(done.work / last, 1.01)) / math.log(fall)
            fall = float(np.clip(GROWTH ** (1 / power), *FALLS))
            slack = min(slack, (bound - best) / ONE) * fall if slack > LEAST_SLACK else 0.0
            allowed, last = max(MOST_GROWTH * done.work, first), done.work
        reach = max(effort.tolerance, REACH if effort.prove else ROUNDING)
        return found, bound / ONE - 1 if bound - best <= reach * ONE else None

    def _playable(self, player: int, hurdles: Hurdles, bids: Ints, unit: int) -> list[Ints]:
        """Return a playable plan that beats all that ``bids`` beat, if its digits suffice."""
        heights = np.split(hurdles.heights, hurdles.starts[1:-1])
        costs = [own[own <= bid].max(initial=0) for own, bid in zip(heights, bids, strict=True)]
        plan = spend(np.array(costs) * unit, None, self.budgets[player], 0)
        return [] if plan is None else [plan]

    def _mean_results(self, first: Mixture, second: Mixture, outcome: int) -> Floats:
        """Return what each of player 1's plans earns. Close cases are decided in fractions."""
        mine, theirs = self.budgets[0].bracket(first), self.budgets[1].bracket(second)
        outcomes, chances = np.full(len(second), outcome), second.weights / second.weights.sum()
        lowest, highest = mine.lower.points, mine.upper.points
        hardest = self._to_beat(0, theirs.upper.points, outcomes, -1)
        easiest = self._to_beat(0, theirs.lower.points, outcomes, 1)
        hurdles = Hurdles.of(*hardest, chances, highest.max(0))
        least = most = scores(hurdles, lowest)
        if mine.lower is not mine.upper or not all(map(np.array_equal, hardest, easiest)):
            most = scores(Hurdles.of(*easiest, chances, highest.max(0)), highest)
        exact, total = None, hurdles.weights.sum()
        for k in np.flatnonzero(least != most):
            poll()
            exact = exact or (self.budgets[0].fractions(first), self.budgets[1].fractions(second))
            (signs,) = results(lowest[k, None], *hardest)
            for j in np.flatnonzero(signs != results(highest[k, None], *easiest)):
                signs[j] = self._result_exactly(exact[0].points[k] - exact[1].points[j], outcome)
            least[k] = hurdles.weights @ (signs + 1)
        return np.asarray((least - total) / total)

    def _result_exactly(self, leads: Floats, outcome: int) -> int:
        total = 0
        for q, (lead, value) in enumerate(zip(leads, self.values[outcome], strict=True)):
            passed = (
                lead > shift if strict else lead >= shift for shift, strict in self.edges_on(q)
            )
            total += value * (sum(passed) - 1)
        return (total > 0) - (total < 0)


def _ties_as_wins(needs: Ints, values: Ints, caps: Ints) -> tuple[Ints, Ints]:
    """Merge the hurdles to tie and to win, except at 0, at a cap, or at a frequent bid."""
    low, high = needs.min(0), needs.max(0)
    repeats = [np.unique(row, return_inverse=True, return_counts=True) for row in low]
    rare = np.array([counts[index] <= len(caps) for _, index, counts in repeats])
    joined = (high <= low + 1) & (low > 0) & (high <= caps[:, None]) & rare
    return np.array([low, high]), np.array([values * (1 + joined), values * ~joined])
