"""A best response in a winner-takes-all contest: a bound on all real plans, and a plan to play."""

from collections.abc import Callable
from copy import copy
from functools import partial
from typing import NamedTuple

import numpy as np

from mixnash.blotto.proof.gain import Bidding, Gains
from mixnash.blotto.proof.knapsack import best_plan
from mixnash.blotto.proof.spending import BestMix, above_floors, best_on_average, with_savings
from mixnash.blotto.proof.ticks import Budget
from mixnash.core.arrays import Floats, Ints
from mixnash.core.mixture import Mixture
from mixnash.core.rationals import UNIT_ROUNDOFF
from mixnash.core.response import Effort, PlanResponse, Response

NUDGE = 1e-10
"""A bid that must beat a threshold exceeds it by this share of the budget, if there is room."""

SHORTFALL = 1e-11
"""A playable plan that misses the ideal gain by more than this share triggers a second search."""


class Valuation(NamedTuple):
    """What bids win against some rivals."""

    at_most: Callable[[Bidding], Gains]
    at_least: Callable[[Bidding], Gains]
    """They build tables that overstate and understate what each bid gains."""
    gained: Callable[[Ints], float]
    """What a whole plan gains."""
    rate: float = 1.0
    """A unit of gain adds this much to the payoff."""


def best_allocation(wins: Valuation, budget: Budget, effort: Effort, base: float) -> Response:
    """Return the best playable plan, its payoff, and a bound on the payoff of all real plans.

    A plan that gains and costs nothing has the payoff ``base``.
    """
    prices = budget.prices / wins.rate
    playable = Bidding(budget.playable_caps, budget.increment, 0)
    real = Bidding(budget.upper_caps, 1, budget.stride)
    if budget.integer:
        real = playable._replace(caps=budget.upper_caps // budget.increment * budget.increment)
    # Costs cancel only up to rounding, and a real plan may bid a little less than its ticks.
    doubt = 16 * len(prices) * prices.max() * (UNIT_ROUNDOFF * budget.capacity + budget.stride)

    def net(bids: Ints) -> float:
        return wins.gained(bids) - float(prices @ bids)

    if budget.on_average:
        mixture, gain, bound = _mixed(wins, budget, (real, playable), net)
        found = PlanResponse(mixture.mean(), *(base + wins.rate * x for x in (gain, bound + doubt)))
        found.mixture = mixture
        return found
    search = partial(_searched, budget, prices, effort)
    bids, value, bound = search(wins.at_most(real), real, budget.lower_floors, budget.capacity)
    gain = -np.inf if bids is None else net(bids)
    if gain < value - SHORTFALL * abs(value):
        # That plan needs more digits than a float holds, or relies on the table's rounding.
        others, *_ = search(
            wins.at_least(playable), playable, budget.playable_floors, budget.spendable
        )
        assert others is not None
        if (more := net(others)) > gain:
            bids, gain = others, more
    assert bids is not None
    action = as_action(bids, budget)
    return Response(action, base + wins.rate * gain, base + wins.rate * (bound + doubt))


def _searched(
    budget: Budget,
    prices: Floats,
    effort: Effort,
    table: Gains,
    bidding: Bidding,
    floors: Ints,
    capacity: int,
) -> tuple[Ints | None, float, float]:
    """The knapsack's best bids if they can be played, their net gain in the table, and a bound."""
    if not (budget.floors or budget.may_save):
        plan = best_plan(table, capacity, effort)
        return spend(table.cost[plan.knots], plan.filler, budget, effort.seed), *plan[2:]
    capacity, dearest = max(capacity - sum(floors.tolist()), 0), float(prices.max())
    table, free = above_floors(table, floors, bidding.caps, dearest - prices), copy(budget)
    free.spendable = max(budget.spendable - sum(budget.playable_floors.tolist()), 0)
    free.playable_caps = budget.playable_caps - budget.playable_floors
    if budget.may_save:
        table = with_savings(table, capacity, dearest)
        free.playable_caps = np.append(free.playable_caps, free.spendable)
    plan, paid = best_plan(table, capacity, effort), dearest * capacity + float(prices @ floors)
    filler = len(prices) if budget.may_save and plan.filler is None else plan.filler
    if (bids := spend(table.cost[plan.knots], filler, free, effort.seed)) is not None:
        bids = bids[: len(prices)] + budget.playable_floors
    return bids, plan.value - paid, plan.bound - paid


def _mixed(
    wins: Valuation, budget: Budget, biddings: tuple[Bidding, Bidding], net: Callable[[Ints], float]
) -> tuple[Mixture, float, float]:
    """The best mixture that keeps the budget on average, its net gain, and a bound on all."""
    prices, (real, playable) = budget.prices / wins.rate, biddings

    def relaxed(table: Gains, floors: Ints, capacity: int) -> BestMix:
        free = above_floors(table, floors, floors, -prices)
        return best_on_average(free, max(capacity - sum(floors.tolist()), 0))

    # Each open step of a plan in ticks costs one more than the real bid.
    bound = relaxed(wins.at_most(real), budget.lower_floors, budget.capacity + budget.stride).bound
    within = budget.floor(budget.amount)
    plans, chance, _ = relaxed(wins.at_least(playable), budget.playable_floors, within)
    weights = np.array([1 - chance, chance])
    plans = plans + budget.playable_floors
    mixture = Mixture.blend([(1.0, Mixture(weights, budget.money(plans)))])
    gain = float(weights @ list(map(net, plans)))
    return mixture, gain, bound - float(prices @ budget.lower_floors)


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
    if budget.floors:
        floors = np.array(budget.floors, np.float64)
        is_tight = sum(budget.playable_floors.tolist()) > budget.spendable
        action = floors if is_tight else np.maximum(action, floors)
        if is_tight:
            return action
    if budget.may_save:
        return action
    if budget.caps and not (budget.resolved and bids.sum() == budget.spendable):
        caps = np.array(budget.caps, dtype=np.float64)
        room, missing = caps - action, max(float(budget.amount) - action.sum(), 0)
        return np.minimum(action + room * (missing / (room.sum() or 1)), caps)
    if not budget.resolved:
        uncounted = float(budget.amount - budget.spendable / budget.per_unit)
        action[action.argmax()] += uncounted - 8 * UNIT_ROUNDOFF * float(budget.amount)
    return action
