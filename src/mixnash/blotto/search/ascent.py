"""The search for plans that win most wars in a lottery: ascent from many starts.

A step multiplies each bid by a power of its slope, and scales the plan back to the budget. Where
that changes nothing, all slopes are equal. No certificate rests on this.
"""

import numpy as np

from mixnash.blotto.proof.contest import whole_numbers
from mixnash.blotto.proof.lottery import LEAST
from mixnash.blotto.proof.lottery_majority import MajorityLottery, Wars
from mixnash.core.arrays import Floats
from mixnash.core.response import Effort

QUICK, HARD = (12, 40), (100, 150)
"""The number of starts, and the steps from each: in a quick search, and in one before a proof."""

MOST_WORK = 2e8
"""A search has fewer starts if it would visit more nodes of the decision diagrams than this."""

BOLDER, MORE_TIMID, MOST_POWER = 1.3, 0.4, 8.0
"""After a step that gains, the power is multiplied by BOLDER, up to MOST_POWER. A step that loses
is undone, and the power is multiplied by MORE_TIMID."""

TRANSFERS = 5
"""In whole numbers, moves of one troop are tried between this many of the least useful bids and
this many of the most useful."""


class AscendedLottery(MajorityLottery):
    """A lottery for the majority, whose good plans are found by gradient ascent."""

    def search(self, player: int, wars: Wars, effort: Effort) -> Floats:
        rng, budget = np.random.default_rng(effort.seed), self.rules.budgets[player]
        starts, steps = HARD if effort.prove else QUICK
        starts = int(np.clip(MOST_WORK / (steps * self.work(wars)), 4, starts))
        # The first follows the values. Others give up some battlefields, which can pay.
        parts = np.tile(self.stakes.sum(0) / (self.stakes.sum() or 1), (starts, 1))
        parts[1:] *= rng.exponential(size=parts[1:].shape) ** rng.uniform(0, 3, (starts - 1, 1))
        plans, powers = _spending(parts, budget), np.full((starts, 1), 0.5)
        payoffs, slopes = self.earnings(plans, wars)
        for _ in range(steps):
            if effort.stop():
                break
            steepest = slopes.max(1, keepdims=True)
            ratios = np.divide(slopes, steepest, out=np.ones_like(slopes), where=steepest > 0)
            tried = _spending(plans * np.maximum(ratios, LEAST) ** powers, budget)
            earned, steeper = self.earnings(tried, wars)
            good = earned >= payoffs
            plans[good], payoffs[good], slopes[good] = tried[good], earned[good], steeper[good]
            powers = np.minimum(powers * np.where(good, BOLDER, MORE_TIMID)[:, None], MOST_POWER)
        if self.rules.integer:
            rounded = np.unique(whole_numbers(plans, budget), axis=0)
            plans = np.array([self._moved(plan, wars, effort) for plan in rounded])
            payoffs = self.earnings(plans, wars)[0]
        order = np.argsort(-payoffs, kind="stable")
        distinct = np.unique((plans[order] / (budget or 1)).round(2), axis=0, return_index=True)[1]
        return plans.take(order[np.sort(distinct)], axis=0)

    def _moved(self, plan: Floats, wars: Wars, effort: Effort) -> Floats:
        """Move one troop at a time between battlefields, for as long as that raises the payoff."""
        troops = np.eye(len(plan))
        while not effort.stop():
            gains = self.earnings(plan + troops, wars)[0]
            takers = np.argsort(-gains)[:TRANSFERS]
            givers = [q for q in np.argsort(gains) if plan[q]][:TRANSFERS]
            tried = np.vstack([plan, *(plan + troops[takers] - troops[q] for q in givers)])
            if not (best := self.earnings(tried, wars)[0].round(12).argmax()):
                break
            plan = tried[best]
        return plan


def _spending(parts: Floats, budget: float) -> Floats:
    """Divide the budget in these proportions, with a tiny bid at least on each battlefield."""
    totals = parts.sum(1, keepdims=True)
    shares = np.maximum(parts / np.where(totals > 0, totals, 1), LEAST)
    return np.asarray(shares / shares.sum(1, keepdims=True) * budget)
