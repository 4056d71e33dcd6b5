"""Scoring a plan against the rival's plans under the majority rule, and bounding all plans.

Against each of the rival's plans, a bid on each battlefield has two hurdles to clear: the edges of
a duel (duel.py). Each adds the battlefield's value to the lead over that plan, which begins at
minus the total. The score of a plan is the sum, over the rival's plans, of their weight times 0, 1
or 2 for a negative, zero or positive lead. Everything is counted in whole numbers.

The score is no sum over battlefields, but it rises with every bid. So no plan in a box of bids
scores more than the box's upper corner, and only plans that spend the budget matter. Branch and
bound cuts a box at a hurdle until its bound is below a cutoff, or no hurdle is left inside.

The upper corner overspends, so some bids must fall. Charge each of the rival's plans to one
battlefield q, and let L_q(d) be the score lost against those plans if that bid alone falls by d.
Lower bids elsewhere only lose more. So for any price p >= 0, a plan that fits the budget loses

    at least  p * excess + sum_q min_d (L_q(d) - p d).

What this overlooks takes two battlefields at once, and falls with the square of the box's width.
"""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from mixnash.core.arrays import Floats, Ints
from mixnash.core.jit import kernel
from mixnash.core.overdue import poll

ONE = 2**60
"""A probability of 1, in the whole numbers of a score."""

NODE_WORK = 25
"""The work of examining a box, per battlefield. The unit of work is one hurdle crossed."""

SLICE_WORK = 1_000_000
"""The work between two checks of the stop signal."""

DEPTH = 128
"""The size of the stack of boxes, per battlefield. Each cut halves the stake on one of them."""

PRICES = 6
"""The most prices that are tried for a box. The first or second decides nearly all."""

FLOAT_ERROR = 2.0**-40
"""A generous bound on the rounding error of a priced loss, as a share of its terms."""

LEAST_STAKE = 1e-12
"""The least weight of a hurdle in choosing a cut, so that any box that holds one can be cut."""


class Hurdles(NamedTuple):
    """The bids at which each battlefield draws or beats a rival's plan, in rising order."""

    starts: Ints
    """Battlefield ``q`` has those from ``starts[q]`` to ``starts[q + 1]``."""
    heights: Ints
    rivals: Ints
    """The rival's plan to which each belongs."""
    values: Ints
    leads: Ints
    """The lead over each of the rival's plans when all own bids are 0."""
    weights: Ints
    """The probability of each of the rival's plans in units of 1/ONE, rounded up."""

    @classmethod
    def of(cls, needs: Ints, values: Ints, leads: Ints, chances: Floats, caps: Ints) -> Self:
        """Build from ``needs``, the least bids that pass, (edges, fields, plans).

        ``values`` is (fields, plans), or has the shape of ``needs`` to give each edge its own.
        """
        poll()
        values = np.broadcast_to(values, needs.shape)
        leads = leads + ((needs <= 0) * values).sum((0, 1))
        edge, q, rival = np.nonzero((needs > 0) & (needs <= caps[:, None]) & (values > 0))
        order = np.lexsort((needs[edge, q, rival], q))
        edge, q, rival = edge[order], q[order], rival[order]
        starts = np.searchsorted(q, np.arange(len(caps) + 1))
        weights = np.ceil(chances * ONE).astype(np.int64)
        return cls(starts, needs[edge, q, rival], rival, values[edge, q, rival], leads, weights)


class Pass(NamedTuple):
    """What one pass of branch and bound has found."""

    bound: int | None
    """A bound on the score of every plan, or None if the pass was cut short."""
    best: int
    bids: Ints | None
    """The least bids that score ``best``, if that is more than was known."""
    work: int


def bounded(
    hurdles: Hurdles,
    ranked: Ints,
    caps: Ints,
    capacity: int,
    known: int,
    slack: int,
    work: int,
    stop: Callable[[], bool],
) -> Pass:
    """Search until no box can beat the best plan, or the ``known`` score, by over ``slack``.

    By symmetry, plans that bid less on the first of a ``ranked`` pair are skipped.
    """
    fields, leads = len(caps), hurdles.leads.copy()
    boxes = np.zeros((DEPTH * fields, 2, fields), np.int64)
    boxes[0, 1], capacity = caps, min(capacity, sum(caps.tolist()))
    stakes = hurdles.weights[hurdles.rivals] / ONE * hurdles.values / hurdles.values.max(initial=1)
    below = np.append(0, np.cumsum(stakes + LEAST_STAKE))
    crossed, bids = hurdles.starts[:-1].copy(), np.zeros(fields, np.int64)
    # The waiting boxes, the score at ``crossed``, the best score, and the highest bound.
    state = np.array([1, hurdles.weights @ (np.sign(leads) + 1), known, known])
    table, done = hurdles._replace(leads=leads), 0
    while not done or (state[0] and done < work and not stop()):
        done += _branch(*table, ranked, below, capacity, slack, boxes, crossed, bids, state)
    best = int(state[2])
    return Pass(None if state[0] else int(state[3]), best, bids if best > known else None, done)


@kernel
def _branch(
    starts: Ints,
    heights: Ints,
    rivals: Ints,
    values: Ints,
    leads: Ints,
    weights: Ints,
    ranked: Ints,
    below: Floats,
    capacity: int,
    slack: int,
    boxes: Ints,
    crossed: Ints,
    bids: Ints,
    state: Ints,
) -> int:
    """Run depth first for one slice of work. ``leads`` are those at the last upper corner."""
    waiting, score, best, bound = state[0], state[1], state[2], state[3]
    fields, work = len(crossed), 0
    insides, ends = np.empty(fields, np.int64), np.zeros(fields + 1, np.int64)
    charged, steps = np.full(len(leads), -1), np.empty((len(heights) + fields, 2), np.int64)
    while waiting and work < SLICE_WORK:
        waiting, work = waiting - 1, work + NODE_WORK * fields
        box, needed = waiting, True
        for k in range(len(ranked)):
            needed &= boxes[box, 1, ranked[k, 0]] >= boxes[box, 0, ranked[k, 1]]
        if not needed:
            continue
        # What the lower corner leaves of the budget, and what the upper one passes it by.
        spare, excess = capacity, -capacity
        for q in range(fields):
            spare -= boxes[box, 0, q]
        for q in range(fields):
            boxes[box, 1, q] = min(boxes[box, 1, q], boxes[box, 0, q] + spare)
            excess = min(excess + boxes[box, 1, q], capacity)  # no more is needed, or would fit
        for q in range(fields):
            boxes[box, 0, q] = max(boxes[box, 0, q], boxes[box, 1, q] - excess)
            high, was = boxes[box, 1, q], crossed[q]
            if was < starts[q + 1] and heights[was] <= high:
                crossed[q] = _first_above(heights, high, was, starts[q + 1])
            elif was > starts[q] and heights[was - 1] > high:
                crossed[q] = _first_above(heights, high, starts[q], was)
            way, work = _sign(crossed[q] - was), work + abs(crossed[q] - was)
            # Unsigned indices spare Numba the test for a negative one.
            for k in range(np.uint64(min(was, crossed[q])), np.uint64(max(was, crossed[q]))):
                rival = np.uint64(rivals[k])
                before = leads[rival]
                leads[rival] = after = before + way * values[k]
                score += weights[rival] * (_sign(after) - _sign(before))
        if score <= best + slack or waiting + 2 > len(boxes):
            bound = max(bound, score)
            continue
        # The steps of L_q, each as the most that the bid can fall for a loss, and that loss.
        cut, widest, count, mark, excess = -1, 0.0, 0, work, -capacity
        for q in range(fields):
            low, high, lost = boxes[box, 0, q], boxes[box, 1, q], 0
            insides[q] = inside = _first_above(heights, low, starts[q], crossed[q])
            for k in range(crossed[q] - 1, inside - 1, -1):
                rival = np.uint64(rivals[k])
                before = leads[rival]
                leads[rival] = after = before - values[k]
                free = (charged[rival] < mark) | (charged[rival] == mark + q)
                change = (_sign(before) - _sign(after)) * free
                steps[count, 0], steps[count, 1] = high - heights[k], lost
                charged[rival] = mark + q if change else charged[rival]
                count, lost = count + (change > 0), lost + change * weights[rival]
            for k in range(np.uint64(inside), np.uint64(crossed[q])):
                leads[np.uint64(rivals[k])] += values[k]
            steps[count, 0], steps[count, 1] = high - low, lost
            ends[q + 1] = count = count + 1
            work, excess = work + 2 * (crossed[q] - inside), min(excess + high, capacity)
            if inside < crossed[q] and below[crossed[q]] - below[inside] >= widest:
                cut, widest = q, below[crossed[q]] - below[inside]
        most = score - _least_loss(steps, ends, excess, score - best - slack)
        if most <= best + slack:
            bound = max(bound, most)
            continue
        if cut < 0:
            best, bound = score, max(bound, score)
            for q in range(fields):
                bids[q] = boxes[box, 0, q]
            continue
        first = insides[cut]
        middle = _first_above(below, below[first] + widest / 2, first + 1, crossed[cut]) - 1
        for q in range(fields):
            boxes[box + 1, 0, q], boxes[box + 1, 1, q] = boxes[box, 0, q], boxes[box, 1, q]
        boxes[box + 1, 0, cut] = heights[middle]
        boxes[box, 1, cut] = heights[middle] - 1
        waiting += 2
    state[0], state[1], state[2], state[3] = waiting, score, best, bound
    return work


@kernel
def _least_loss(steps: Ints, ends: Ints, excess: int, enough: int) -> int:
    """Return a lower bound on the loss from cutting bids by ``excess``; 0 if below ``enough``.

    Each price is the slope between a choice of steps that falls too little and one that does not.
    """
    short, far = (0.0, 0.0), (0.0, 0.0)
    for q in range(1, len(ends)):
        far = far[0] + steps[ends[q] - 1, 0], far[1] + steps[ends[q] - 1, 1]
    whole = far
    for _ in range(PRICES):
        if not short[0] < excess <= far[0]:
            break
        price = max((far[1] - short[1]) / (far[0] - short[0]), 0.0)
        if short[1] + price * (excess - short[0]) < enough:
            break
        fall = loss = 0.0
        for q in range(len(ends) - 1):
            least, pick = np.inf, 0
            for k in range(ends[q], ends[q + 1]):
                priced = steps[k, 1] - price * steps[k, 0]
                if priced < least:
                    least, pick = priced, k
            fall, loss = fall + steps[pick, 0], loss + steps[pick, 1]
        sure = loss + price * (excess - fall) - FLOAT_ERROR * (whole[1] + price * whole[0])
        if sure >= enough:
            return int(sure)
        short, far = ((fall, loss), far) if fall < excess else (short, (fall, loss))
    return 0


@kernel
def _first_above(rising: Ints | Floats, limit: float, low: int, high: int) -> int:
    while low < high:
        middle = (low + high) >> 1
        low, high = (low, middle) if rising[middle] > limit else (middle + 1, high)
    return low


@kernel
def _sign(lead: int) -> int:
    return max(min(lead, 1), -1)


@kernel
def results(bids: Ints, needs: Ints, values: Ints, leads: Ints) -> Ints:
    """Return the sign of the lead of each of ``bids`` over each rival plan, as 8-bit integers."""
    signs = np.empty((len(bids), len(leads)), np.int8)
    for k in range(len(bids)):
        lead = leads.copy()
        for q in range(bids.shape[1]):
            bid, first, second, value = bids[k, q], needs[0, q], needs[1, q], values[q]
            for j in range(len(lead)):
                lead[j] += (value[j] if bid >= first[j] else 0) + (
                    value[j] if bid >= second[j] else 0
                )
        for j in range(len(lead)):
            signs[k, j] = _sign(lead[j])
    return signs  # type: ignore[return-value]
