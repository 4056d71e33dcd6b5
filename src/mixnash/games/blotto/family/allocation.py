"""From gains with jumps to a playable allocation and its bound."""

from collections.abc import Callable, Sequence

import numpy as np

from mixnash.core.arrays import Floats, Ints
from mixnash.core.response import Effort, Response
from mixnash.core.space import ROUNDING
from mixnash.games.blotto.duel import spend
from mixnash.games.blotto.gain import NUDGE, Gains, Purse
from mixnash.games.blotto.knapsack import Plan, best_plan


def joined(fields: Sequence[tuple[Ints, Floats, Floats, Floats]]) -> Gains:
    """One table from each battlefield's cost, value, slope and bid."""
    starts = np.cumsum([0] + [len(field[0]) for field in fields])
    return Gains(starts, *map(np.concatenate, zip(*fields, strict=True)))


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
        if bids.sum() > purse.budget * (1 + ROUNDING / 2):
            return Response(bids, -np.inf)
        action = spend(bids, plan.filler, purse.budget, effort.seed)
        payoff = earns(action)
        return Response(action, payoff, plan.bound - total)

    # First let rounding pay for open steps too. The best plan seldom needs that.
    exact = table(1)
    loose = best_plan(exact, purse.allowance, effort)
    reply = play(exact, loose)
    goal = loose.bound if effort.prove else loose.value
    if reply.payoff + total >= goal - max(effort.tolerance, 1e-11 * total) or purse.integer:
        return reply

    # Else play only what clears open steps by a nudge, and bound apart the plans that clear
    # them by less: every allocation is of one kind or the other.
    nudged = table(int(NUDGE * purse.capacity) + 1)
    sure = best_plan(nudged, purse.allowance, effort)
    narrow = best_plan(exact, purse.capacity, effort, floor=sure.value)
    reply = max(reply, play(nudged, sure), key=lambda reply: reply.payoff)
    return reply._replace(bound=min(loose.bound, max(sure.bound, narrow.bound)) - total)
