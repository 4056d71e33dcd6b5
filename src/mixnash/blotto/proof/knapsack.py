"""The multiple-choice knapsack: one bid on each battlefield, within the budget.

    maximise  sum_q g_q(c_q)  over whole costs c_q >= 0  with  sum_q c_q <= capacity.

Each gain g_q is nonnegative and nondecreasing. It is given by knots of strictly rising cost, the
first of cost 0. It is linear from one knot to the next, where it may jump up, and level after the
last. If two bids lie between knots, moving budget to the steeper loses nothing until one of them
reaches a knot. So some best plan is on knots everywhere but on one battlefield, the *filler*,
which takes the rest of the budget.

1. **LP relaxation** (Sinha and Zoltners). Replace each gain by its concave hull, and take the
   hulls' edges by falling slope while they fit. That gives a first plan, the incumbent. The slope
   of the first edge that does not fit is the budget's price p, and gives the Lagrangian bound

       L = p capacity + sum_q m_q,  where m_q = max_c (g_q(c) - p c).

   It holds because sum g <= sum g + p (capacity - sum c) <= L for any plan that fits.
2. **Reduction.** A bid's reduced cost is m_q - (g_q(c) - p c). A plan gains at most L less the
   reduced costs of its bids. So a knot or a partial plan whose reduced cost exceeds L - incumbent
   can be dropped.
3. **Dynamic programming** (Nemhauser and Ullmann). Adding one battlefield at a time, list the
   partial plans that no other beats in both cost and value. There is one such Pareto set for the
   battlefields before the filler, and one for those after it. To keep the sets short, plans whose
   values agree to some resolution become one, with the least cost and the most value. That can
   only overstate the optimum.
4. **Branch and bound** finds the best pair from the two sets, with the filler taking what the pair
   leaves. The true value of a pair's knots may be a new incumbent.

The bound is the larger of the incumbent and the highest value of step 4 over all fillers. It is
true because every plan that was dropped is beaten by the incumbent or by one that was kept, and
merging only lowers costs and raises values. A round that is cut short leaves the old bound.

Steps 2 to 4 repeat at ever finer resolution, until the bound is near the incumbent or the allowed
work is done. With up to three battlefields a set holds the knots of only one, so one pass with no
merging is exact. The tolerance decides only when to stop, so a later and stricter search finds a
bound at least as low.

Against segments, steps 2 to 4 are slow, since gains are almost linear and few plans can be dropped.
So a proof first tries **partial relaxations**: the battlefields furthest from concave stay as they
are, and the hulls of all others become one (hulls.py). That small knapsack bounds the true one.

P. Sinha and A. A. Zoltners, "The multiple-choice knapsack problem", Operations Research 27 (1979),
503-515.
G. L. Nemhauser and Z. Ullmann, "Discrete dynamic programming and capital allocation", Management
Science 15 (1969).
"""

import math
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from mixnash.blotto.proof.gain import Gains
from mixnash.blotto.proof.hulls import Edges, hull_edges
from mixnash.blotto.proof.pareto import best_pair, pareto_sum
from mixnash.core.arrays import Floats, Ints
from mixnash.core.rationals import UNIT_ROUNDOFF
from mixnash.core.response import Effort

PROOF_WORK = 150_000_000
QUICK_WORK = 150_000
"""The most partial plans that a proof and a quick search may examine, each in a few nanoseconds."""

STAGE_WORK = 10_000
"""The least work charged for adding a battlefield to a Pareto set, which is Python's overhead."""

STORAGE_WORK = 32
"""The work charged for each plan in a Pareto set. The sets are kept, so this bounds memory."""

EXACT_FIELDS = 3
"""Up to this many battlefields need no dynamic programming: a filler, and one on each side."""

KEPT_FIELDS = (2, 4)
"""How many battlefields each partial relaxation keeps exact. The first needs no merging."""

RESOLUTIONS = (2**-7, 2**-10, 2**-13, 2**-16, 2**-19, 2**-44)
"""How finely the rounds tell values apart, as shares of the bound.

Each allows sets eight times as long, so the earlier rounds add little work. The last joins only
values that differ by rounding.
"""

RELATIVE_ERROR = 1e-12
"""The share of a sum of gains that may be floating-point error."""


class Plan(NamedTuple):
    """The best bids that were found, what they gain, and an upper bound on what any bids gain."""

    knots: Ints
    """For each battlefield, the index in the gains of the last knot that its bid reaches."""
    filler: int | None
    """The battlefield that gains from the leftover budget, or None if none does."""
    value: float
    bound: float


class _Relaxation(NamedTuple):
    """The dual solution of the LP relaxation."""

    price: float
    net_values: Floats
    """Each knot's value, less the price of its cost."""
    most_net: Floats
    """m_q: the highest net value on each battlefield."""
    bound: float


class _ParetoSet(NamedTuple):
    """Partial plans by rising cost. Each adds a ``knot`` to its ``parent`` in the earlier set."""

    cost: Ints
    value: Floats
    knot: Ints
    parent: Ints
    earlier: "_ParetoSet | None" = None
    most_net: float = 0.0
    """The sum of m_q over these battlefields."""

    def knots(self, index: int) -> list[int]:
        """Return the knots that make up the partial plan with this index."""
        plans, knots = self, []
        while plans.earlier is not None:
            knots.append(plans.knot[index])
            plans, index = plans.earlier, plans.parent[index]
        return knots


_ZERO = np.zeros(1, dtype=np.int64)
_NO_FIELDS = _ParetoSet(_ZERO, np.zeros(1), _ZERO, _ZERO)


def best_plan(gains: Gains, capacity: int, effort: Effort) -> Plan:
    """Search until the bound is within the tolerance of the best plan."""
    return _KnapsackSearch(gains, capacity, effort).run(partial_relaxations=effort.prove)


class _KnapsackSearch:
    """The state of one search: the best plan and lowest bound so far, and the work left."""

    def __init__(self, gains: Gains, capacity: int, effort: Effort):
        self.gains, self.capacity, self.effort = gains, capacity, effort
        self.fields = len(gains.starts) - 1
        self.knots, self.value, self.bound = gains.starts[:-1], -np.inf, np.inf
        self.filler: int | None = None
        self.work_left = PROOF_WORK if effort.prove or self.fields <= EXACT_FIELDS else QUICK_WORK
        self.abandoned = False
        """Once true it stays so, because a Pareto set may have been left incomplete."""

    def run(self, partial_relaxations: bool) -> Plan:
        small, sloped = self.fields <= EXACT_FIELDS, self.gains.slope.any()
        if small and not sloped:
            self.search_staircases()
        else:
            edges, dents = hull_edges(self.gains)
            relaxation = self.relax(edges)
            for count in KEPT_FIELDS if partial_relaxations and sloped else ():
                if count + 1 < self.fields and not self.finished():
                    self.relax_all_but(np.argsort(-dents)[:count], edges)
            for share in (0.0,) if small else RESOLUTIONS:
                if self.finished():
                    break
                self.refine(relaxation, share * self.bound)
        return Plan(self.knots, self.filler, self.value, max(self.bound, self.value))

    def finished(self) -> bool:
        tolerance = max(self.effort.tolerance, RELATIVE_ERROR * self.bound)
        return self.bound - self.value <= tolerance or self._must_stop()

    def search_staircases(self) -> None:
        """Solve a problem of up to three step functions, by branch and bound (step 4) alone."""
        gains, sides = self.gains, [_NO_FIELDS, _NO_FIELDS]
        for q in range(1, self.fields):
            own = self._knots_of(q)
            knots = np.arange(own.start, own.stop)
            sides[q - 1] = _ParetoSet(gains.cost[own], gains.value[own], knots, knots, _NO_FIELDS)
        self.bound = self._branch_and_bound(sides[0], sides[1], 0)

    def relax(self, edges: Edges) -> _Relaxation:
        """Solve the LP relaxation (step 1), which gives the first plan and the first bound."""
        starts, cost, value, _ = self.gains
        taken = edges.fitting(self.capacity)
        self._take(starts[:-1].copy(), edges, taken, None)
        price = float(edges.slopes[taken]) if taken < len(edges.slopes) else 0.0
        net_values = value - price * cost
        most_net = np.maximum.reduceat(net_values, starts[:-1])
        self.bound = float(most_net.sum() + price * self.capacity)
        return _Relaxation(price, net_values, most_net, self.bound)

    def relax_all_but(self, kept: Ints, edges: Edges) -> None:
        """Solve the knapsack of the ``kept`` battlefields and the joined hulls of the others."""
        starts, cost, value, slope = self.gains
        others = np.setdiff1d(np.arange(self.fields), kept)
        edges = edges.of(others)
        fields = [(cost[own], value[own], slope[own]) for own in map(self._knots_of, kept)]
        base = math.fsum(value[starts[others]].tolist())
        gains = Gains.joined([*fields, edges.joined(base, self.capacity)])
        search = _KnapsackSearch(gains, self.capacity, self.effort)
        search.work_left //= 2
        plan = search.run(partial_relaxations=False)
        # Each knot may cost the joined gain a few roundings: in a hull's test, or in a running sum.
        self.bound = min(self.bound, plan.bound * (1 + 8 * UNIT_ROUNDOFF * len(cost)))

        knots, reached = starts[:-1].copy(), plan.knots - gains.starts[:-1]
        knots[kept] += reached[:-1]
        filler = None if plan.filler in (None, len(kept)) else int(kept[plan.filler])
        self._take(knots, edges, min(reached[-1], edges.fitting(self.capacity)), filler)

    def _take(self, knots: Ints, edges: Edges, count: int, filler: int | None) -> None:
        """Try ``knots`` plus ``count`` edges. The next edge gives the filler if that is None."""
        np.maximum.at(knots, edges.fields[:count], edges.heads[:count])
        if filler is None:
            filler = int(edges.fields[count]) if count < len(edges.fields) else 0
        self._update_incumbent(np.delete(knots, filler), filler)

    def refine(self, relaxation: _Relaxation, resolution: float) -> None:
        """Tighten the bound by steps 2 to 4. It falls only once every filler has been tried."""
        last = self.fields - 1
        if self.work_left < STAGE_WORK * last:
            self.abandoned = True
            return
        # A step function gains nothing between knots. If all are such, any will do as the filler,
        # and the middle one makes the sets shortest.
        sloped = np.maximum.reduceat(self.gains.slope, self.gains.starts[:-1]) > 0
        fillers = np.flatnonzero(sloped).tolist() or [last // 2]

        def extended(plans: _ParetoSet, q: int) -> _ParetoSet:
            return plans if self._must_stop() else self._stage(plans, q, relaxation, resolution)

        def stages(fields: range) -> list[_ParetoSet]:
            return list(accumulate(fields, extended, initial=_NO_FIELDS))

        # before[k] covers the first k battlefields, and after[k] the last k. A filler at either end
        # has all others on one side. To save a stage, filler 0 pairs {1} with {2, ..., last}.
        before = stages(range(min(fillers[-1], max(last - 1, 0))))
        after = stages(range(last, max(fillers[0], 1), -1))
        bound = self.value
        for q in fillers:
            if self._must_stop():
                return
            if 0 < q < last or last == 0:
                sides = before[q], after[last - q]
            else:
                neighbour, others = (1, after[-1]) if q == 0 else (last - 1, before[-1])
                sides = self._stage(_NO_FIELDS, neighbour, relaxation, resolution), others
            bound = max(bound, self._branch_and_bound(*sides, q))
        self.bound = min(self.bound, bound)

    def _must_stop(self) -> bool:
        if self.effort.stop() or self.work_left < 0:
            self.abandoned = True
        return self.abandoned

    def _knots_of(self, q: int) -> slice:
        return slice(self.gains.starts[q], self.gains.starts[q + 1])

    def _stage(
        self, plans: _ParetoSet, q: int, relaxation: _Relaxation, resolution: float
    ) -> _ParetoSet:
        """Extend the partial ``plans`` by each knot of field ``q``, and keep the Pareto set."""
        own, gap = self._knots_of(q), relaxation.bound * (1 + RELATIVE_ERROR) - self.value
        kept = relaxation.net_values[own] >= relaxation.most_net[q] - gap
        knots = own.start + np.flatnonzero(kept)
        # Rounding can make a gain dip in its last digit, and the sets must rise.
        cost, value = self.gains.cost[knots], np.maximum.accumulate(self.gains.value[knots])
        if resolution and len(knots):
            firsts = np.flatnonzero(np.diff(value // resolution, prepend=-np.inf))
            knots, cost, value = knots[firsts], cost[firsts], np.maximum.reduceat(value, firsts)
        most_net = plans.most_net + relaxation.most_net[q]
        if plans is _NO_FIELDS:  # a first stage has no parents, and any indices will do
            return _ParetoSet(cost, value, knots, knots, plans, most_net)
        limits = self.capacity, relaxation.price, most_net - gap, resolution, self.work_left
        rows, value, self.work_left = pareto_sum(plans.cost, plans.value, cost, value, *limits)
        self.work_left -= STAGE_WORK + STORAGE_WORK * len(rows)
        return _ParetoSet(rows[:, 0].copy(), value, knots[rows[:, 2]], rows[:, 1], plans, most_net)

    def _branch_and_bound(self, one: _ParetoSet, other: _ParetoSet, filler: int) -> float:
        """Return a bound on all plans whose leftover budget goes to ``filler`` (step 4)."""
        own, sides = self._knots_of(filler), (one.cost, one.value, other.cost, other.value)
        gain = self.gains.cost[own], self.gains.value[own], self.gains.slope[own]
        limits = self.capacity, self.value, self.work_left
        bound, a, b, self.work_left = best_pair(*sides, *gain, *limits)
        if a >= 0:
            self._update_incumbent(np.array(one.knots(a) + other.knots(b), dtype=np.int64), filler)
        return bound

    def _update_incumbent(self, others: Ints, filler: int) -> None:
        """Keep the plan that gives the filler all that the other knots leave, if it is better."""
        _, cost, value, slope = self.gains
        own, left = self._knots_of(filler), self.capacity - sum(cost[others].tolist())
        knot = own.start + cost[own].searchsorted(left, side="right") - 1
        total = float(sum(value[others].tolist()) + value[knot] + slope[knot] * (left - cost[knot]))
        if total > self.value:
            self.knots, self.value = np.array(sorted([*others.tolist(), knot])), total
            self.filler = filler if slope[knot] > 0 else None
