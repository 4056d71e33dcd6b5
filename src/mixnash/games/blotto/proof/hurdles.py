"""The wars that a plan wins against given plans, and a bound on all plans.

Against each of the rival's plans, a bid on each battlefield has two hurdles to clear: the edges of
a duel (duel.py). Each adds the battlefield's value to the lead over that plan, which begins at
minus the total. The score of a plan is the sum, over the rival's plans, of their weight times 0, 1
or 2 for a negative, zero or positive lead. Everything is counted in whole numbers.

The score is no sum over battlefields, but it rises with every bid. So no plan in a box of bids
scores more than the box's upper corner, and only plans that spend the budget matter. Branch and
bound cuts a box at a hurdle until that bound is below a cutoff, or no hurdle is left inside.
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
"""The work of looking at a box, for each battlefield, in hurdles crossed."""

SLICE_WORK = 1_000_000
"""Between two looks at the stop signal."""

DEPTH = 128
"""The boxes that may wait, for each battlefield. A cut halves what is at stake on one."""

LEAST_STAKE = 1e-12
"""What any hurdle counts for in choosing a cut, so that a box is cut while it holds one."""


class Hurdles(NamedTuple):
    """Each battlefield's hurdles above a bid of 0 and within its cap, by rising height."""

    starts: Ints
    """Battlefield ``q`` has those from ``starts[q]`` to ``starts[q + 1]``."""
    heights: Ints
    rivals: Ints
    """The rival's plan to which each belongs."""
    values: Ints
    leads: Ints
    """Over each of the rival's plans, with no bids at all."""
    weights: Ints
    """Of the rival's plans, rounded up."""

    @classmethod
    def of(cls, needs: Ints, values: Ints, leads: Ints, chances: Floats, caps: Ints) -> Self:
        """From the least bids that pass, (edges, fields, plans), and values, (fields, plans).

        A value may also be given for each edge.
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
    """On the score of every plan. None if the pass was cut short."""
    best: int
    bids: Ints | None
    """The least bids that score ``best``, if that is more than was known."""
    work: int


def bounded(
    hurdles: Hurdles,
    caps: Ints,
    capacity: int,
    known: int,
    slack: int,
    work: int,
    stop: Callable[[], bool],
) -> Pass:
    """Search until no box may score ``slack`` more than the best plan, or the ``known`` score."""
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
        done += _branch(*table, below, capacity, slack, boxes, crossed, bids, state)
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
    below: Floats,
    capacity: int,
    slack: int,
    boxes: Ints,
    crossed: Ints,
    bids: Ints,
    state: Ints,
) -> int:
    """Go on, depth first, for a slice of work. ``leads`` follow the last box's upper corner."""
    waiting, score, best, bound = state[0], state[1], state[2], state[3]
    fields, work = len(crossed), 0
    while waiting and work < SLICE_WORK:
        waiting, work = waiting - 1, work + NODE_WORK * fields
        box = waiting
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
        cut, widest, first = -1, 0.0, 0
        for q in range(fields):
            inside = _first_above(heights, boxes[box, 0, q], starts[q], crossed[q])
            if inside < crossed[q] and below[crossed[q]] - below[inside] >= widest:
                cut, widest, first = q, below[crossed[q]] - below[inside], inside
        if cut < 0:
            best, bound = score, max(bound, score)
            for q in range(fields):
                bids[q] = boxes[box, 0, q]
            continue
        middle = _first_above(below, below[first] + widest / 2, first + 1, crossed[cut]) - 1
        for q in range(fields):
            boxes[box + 1, 0, q], boxes[box + 1, 1, q] = boxes[box, 0, q], boxes[box, 1, q]
        boxes[box + 1, 0, cut] = heights[middle]
        boxes[box, 1, cut] = heights[middle] - 1
        waiting += 2
    state[0], state[1], state[2], state[3] = waiting, score, best, bound
    return work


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
    """The sign of the lead of each plan, (k, fields), over each of the rival's, in 8 bits."""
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
