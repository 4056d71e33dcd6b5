"""New rows and columns for the LP: deviations that gain, and segments that concede less."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mixnash.core.arrays import Floats, Ints
from mixnash.games.blotto.gain import NUDGE, Purse, gains
from mixnash.games.blotto.marginal import Marginals
from mixnash.solvers.segment_lp.complete import all_but_one
from mixnash.solvers.segment_lp.grid import SNAP, Grid
from mixnash.solvers.segment_lp.program import Plans, Terms

BUCKETS = 4000
"""The most levels of spending that a search tells apart."""


class Found(NamedTuple):
    """Plans for one state, and what each is worth to the player who would use it."""

    plans: Plans
    worth: Floats


def deviations(terms: Terms, state: int, bids: Marginals, purse: Purse, step: float) -> Found:
    """The rival's best plan through each bid on each battlefield, roughly."""
    surcharge = int(NUDGE * purse.capacity) + 1
    table = gains(bids, terms.factors[state], terms.edges, purse, surcharge)
    costs, values, slopes = (
        np.split(column, table.starts[1:-1]) for column in (table.bid, table.value, table.slope)
    )
    costs = [np.maximum.accumulate(cost) for cost in costs]
    budget, points, worth = purse.budget, [], []
    bucket = max(step if purse.integer else min(step / 2, budget / 32), budget / BUCKETS)
    for q, others in enumerate(all_but_one(costs, values, budget, bucket)):
        rest = np.maximum(budget - others.cost, 0)
        knot = np.searchsorted(costs[q], rest + SNAP * budget, side="right") - 1
        rest = np.maximum(rest, costs[q][knot])
        ramp = slopes[q][knot] * (rest - costs[q][knot]) / purse.tick
        worth.append(others.value + values[q][knot] + ramp)
        chosen = zip(costs[:q] + costs[q + 1 :], others.picks.T, strict=True)
        plan = [cost[picks] for cost, picks in chosen]
        points.append(np.column_stack([*plan[:q], rest, *plan[q:]]))
    plans = np.minimum(np.vstack(points), budget)
    return Found(Plans(np.full(len(plans), state), plans, plans), np.concatenate(worth))


def segments(terms: Terms, state: int, threats: list["Threat"], grid: Grid) -> Found:
    """The segment that concedes least through each cell and atom of each battlefield, roughly.

    All battlefields but one take a cell or an atom. The cells are swept up and down in turn, and
    the last battlefield takes up the difference, so that every point spends the whole budget.
    """
    lows = np.append(grid.atoms, grid.cells)
    widths = np.append(np.zeros(len(grid.atoms)), np.full(len(grid.cells), grid.step))
    order = np.argsort(lows + widths / 2)
    lows, highs = grid.snap(lows[order]), grid.snap((lows + widths)[order])
    stakes, fields = terms.stakes[state], len(threats)
    values = [-stake * threat(lows, highs) for stake, threat in zip(stakes, threats, strict=True)]
    bucket = grid.step / 2 if len(grid.cells) else grid.step
    points, ends, worth = [], [], []
    costs = [(lows + highs) / 2] * fields
    for q, others in enumerate(all_but_one(costs, values, grid.budget, bucket)):
        low, high = lows[others.picks], highs[others.picks]
        swept = np.cumsum(high > low, axis=1)
        # An even number of cells would cancel, and leave an atom that could be outbid.
        rising = (swept % 2 == 1) | (swept == swept[:, -1:])
        point, end = np.where(rising, low, high), np.where(rising, high, low)
        top, bottom = grid.budget - point.sum(1), grid.budget - end.sum(1)
        fits = bottom >= -SNAP * grid.budget
        top, bottom = grid.snap(top[fits]), grid.snap(bottom[fits])
        worth.append(others.value[fits] - stakes[q] * threats[q](bottom, top))
        points.append(np.insert(point[fits], q, top, axis=1))
        ends.append(np.insert(end[fits], q, bottom, axis=1))
    plans = Plans(np.full(sum(map(len, worth)), state), np.vstack(points), np.vstack(ends))
    return Found(plans, np.concatenate(worth))


Threat = Callable[[Floats, Floats], Floats]
"""What the rival's mix takes on one battlefield from bids uniform between lows and highs."""


def threat(terms: Terms, rows: Plans, weights: Floats, q: int) -> Threat:
    """The threat on battlefield ``q`` of the deviations ``rows``, mixed by ``weights``."""
    order = np.argsort(rows.points[:, q])
    bids, masses = rows.points[order, q], (weights * terms.factors[rows.states, q])[order]
    above = np.append(np.cumsum(masses[::-1])[::-1], 0)
    moment = np.append(np.cumsum((masses * bids)[::-1])[::-1], 0)

    def takes(lows: Floats, highs: Floats) -> Floats:
        total = np.zeros(len(lows))
        for shift, strict in terms.edges:
            low, high = lows + shift, highs + shift
            first = np.searchsorted(bids, low, side="right" if strict else "left")
            last = np.where(high > low, np.searchsorted(bids, high), first)
            inside = moment[first] - moment[last] - low * (above[first] - above[last])
            total += above[last] + np.divide(inside, high - low, out=inside, where=high > low)
        return total

    return takes


def choose(found: Found, floor: float, most: int) -> Plans:
    """Up to ``most`` of the plans worth more than ``floor``: the best, and others unlike it."""
    worth = found.worth
    good: Ints = np.flatnonzero(worth > floor)
    _, distinct = np.unique(np.round(worth[good], 13), return_index=True)
    good = np.sort(good[distinct])
    if len(good) > most:
        # Neighbours are alike, so take the best of each stretch.
        stretch = np.arange(len(good)) * most // len(good)
        order = np.lexsort((-worth[good], stretch))
        good = good[order[np.flatnonzero(np.diff(stretch, prepend=-1))]]
    return found.plans[good]
