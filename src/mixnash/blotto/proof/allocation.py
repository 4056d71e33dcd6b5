"""A best response in a winner-takes-all contest: a bound on all real plans, and a plan to play."""

from collections.abc import Callable

import numpy as np

from mixnash.blotto.proof.gain import Bidding, Gains
from mixnash.blotto.proof.knapsack import best_plan
from mixnash.blotto.proof.ticks import Budget
from mixnash.core.arrays import Floats, Ints
from mixnash.core.rationals import UNIT_ROUNDOFF
from mixnash.core.response import Effort, Response

NUDGE = 1e-10
"""A bid that must beat a threshold exceeds it by this share of the budget, if there is room."""

SHORTFALL = 1e-11
"""A playable plan that misses the ideal gain by more than this share triggers a second search."""


def best_allocation(
    at_most: Callable[[Bidding], Gains],
    at_least: Callable[[Bidding], Gains],
    gained: Callable[[Ints], float],
    budget: Budget,
    effort: Effort,
) -> Response:
    """Return the best playable plan, its gain, and a bound on the gain of all real plans.

    ``at_most`` and ``at_least`` build tables that overstate and understate what each bid gains, and
    ``gained`` scores a whole plan.
    """
    real = Bidding(budget.upper_caps, 1, budget.stride)
    playable = Bidding(budget.playable_caps, budget.increment, 0)
    table = at_most(playable if budget.integer else real)
    ideal = best_plan(table, budget.capacity, effort)
    bids = spend(table.cost[ideal.knots], ideal.filler, budget, effort.seed)
    gain = -np.inf if bids is None else gained(bids)
    if gain < ideal.value * (1 - SHORTFALL):
        # That plan needs more digits than a float holds, or relies on the table's rounding.
        table = at_least(playable)
        plan = best_plan(table, budget.spendable, effort)
        others = spend(table.cost[plan.knots], plan.filler, budget, effort.seed)
        assert others is not None
        if (more := gained(others)) > gain:
            bids, gain = others, more
    assert bids is not None
    return Response(as_action(bids, budget), gain, ideal.bound)


def spend(costs: Ints, filler: int | None, budget: Budget, seed: int) -> Ints | None:
    """Return bids of at least ``costs`` that spend the whole budget, or None if there are none.

    The remainder goes to the filler, or else to a random battlefield: under any fixed rule,
    fictitious play converges more slowly, or spends thousands of rounds outbidding itself by the
    margin. Whatever exceeds a cap moves on to the following battlefields.
    """
    increment, bids = budget.increment, costs.tolist()
    opens = [q for q, cost in enumerate(bids) if cost % budget.stride]
    nudge = int(NUDGE * budget.spendable) // increment
    bids = [-(-cost // increment) * increment for cost in bids]
    spare = budget.spendable - sum(bids)
    if spare < 0 and (filler is None or bids[filler] < -spare):
        return None
    for q in opens if nudge > 1 and spare >= len(opens) * nudge * increment else ():
        bids[q] += (nudge - 1) * increment
    filler = seed % len(bids) if filler is None else filler
    bids[filler] += budget.spendable - sum(bids)
    return np.array(within_caps(bids, filler, budget) if budget.caps else bids, dtype=np.int64)


def within_caps(bids: list[int], first: int, budget: Budget) -> list[int]:
    """Cut the bids to their caps, and fill up the budget from battlefield ``first`` on."""
    caps = budget.playable_caps.tolist()
    bids = list(map(min, bids, caps))
    spare = budget.spendable - sum(bids)
    for q in range(first - len(bids), first):
        more = min(max(spare, 0), caps[q] - bids[q])
        bids[q], spare = bids[q] + more, spare - more
    return bids


def as_action(bids: Ints, budget: Budget) -> Floats:
    """Convert bids in ticks to floats, adding any part of the budget that ticks cannot count."""
    action = budget.money(bids)
    if budget.caps and not (budget.resolved and bids.sum() == budget.spendable):
        caps = np.array(budget.caps, dtype=np.float64)
        room, missing = caps - action, max(float(budget.amount) - action.sum(), 0)
        return np.minimum(action + room * (missing / (room.sum() or 1)), caps)
    if not budget.resolved:
        uncounted = float(budget.amount - budget.spendable / budget.per_unit)
        action[action.argmax()] += uncounted - 8 * UNIT_ROUNDOFF * float(budget.amount)
    return action
