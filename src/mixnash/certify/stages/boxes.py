"""Branch and bound over boxes of histories and deviations."""

from collections.abc import Callable, Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from mixnash.core.arrays import Bools, Floats, Ints
from mixnash.core.rationals import exact
from mixnash.core.rule import Partition
from mixnash.expression.interval import rational
from mixnash.reductions.stages.timeline import Quantity

MOST_CUT = 1500
"""The boxes that are cut in one pass, those with the highest bounds first."""

CALL = 400
"""Bounding this many boxes takes as long as the call itself, so fewer are cut into more parts."""

MOST_BOXES = 3_000_000
"""A proof gives up after bounding this many."""

SLACK = 0.15
"""How strongly a cut that does not lower a box's bound is drawn to the box's widest side."""

STUCK = 40
"""A proof gives up once its highest bound has not fallen for this many passes."""


class Patches(NamedTuple):
    """Boxes of real coordinates, one a row, each with the discrete facts that go with it."""

    low: Floats
    high: Floats
    facts: Ints
    """Where the box is in a rule's partition, then positions of discrete values, and sides."""

    def take(self, rows: Ints | Bools | slice) -> "Patches":
        return Patches(*(each[rows] for each in self))

    def times(self, sizes: Sequence[int], real: int) -> "Patches":
        """Each box with every combination of further facts, and ``real`` more coordinates in [0, 1]."""
        more = np.array(list(product(*map(range, sizes))), np.int64)
        low, high, facts = (each.repeat(len(more), 0) for each in self)
        ends = (np.hstack([side, np.full((len(side), real), end)]) for end, side in enumerate((low, high)))
        return Patches(*ends, np.hstack([facts, np.tile(more, (len(self.low), 1))]))


def joined(parts: Sequence[Patches]) -> Patches:
    return Patches(*map(np.concatenate, zip(*parts, strict=True)))


def cells_of(partition: Partition, features: Sequence[Quantity]) -> Patches:
    """Boxes that cover all histories. They follow a partition for as long as it cuts across axes."""
    real = [k for k, each in enumerate(features) if not each.values]
    found = []
    for positions in product(*(range(len(each.values)) for each in features if each.values)):
        picks = iter(positions)
        ends = [[each.values[next(picks)]] * 2 if each.values else (each.low, each.high) for each in features]
        low, high = (np.array([rational(exact(pair[k]))[k] for pair in ends], np.float64) for k in (0, 1))
        found += [(a[real], b[real], (place, *positions)) for a, b, place in _walk(partition, low, high)]
    return Patches(*map(np.array, zip(*found, strict=True)))


def _walk(partition: Partition, low: Floats, high: Floats) -> Iterator[tuple[Floats, Floats, int]]:
    pending = [(low, high, partition.root)]
    while pending:
        low, high, place = pending.pop()
        normal = partition.normals[place] if place >= 0 else low[:0]
        if np.count_nonzero(normal) != 1 or abs(sign := normal.sum()) != 1:
            yield low, high, place
            continue
        axis, edge = np.flatnonzero(normal)[0], partition.offsets[place] * sign
        lower, upper = partition.branches[place].tolist()[:: int(sign)]
        # Both parts reach one float past the edge, and so hold it whatever decimal it stands for.
        if low[axis] <= (top := np.nextafter(edge, np.inf)):
            pending.append((low, np.where(normal != 0, np.minimum(high, top), high), lower))
        if high[axis] >= (bottom := np.nextafter(edge, -np.inf)):
            pending.append((np.where(normal != 0, np.maximum(low, bottom), low), high, upper))


class Supremum:
    """An upper bound on a function, which falls as boxes are cut. The work can be resumed.

    ``bound`` takes boxes and a level, and bounds the function on each. Below that level it need not
    be tight. ``ceiling`` is a value above which bounds say nothing about where to cut.
    """

    def __init__(self, start: Patches, bound: Callable[[Patches, float], Floats], ceiling: float):
        self.boxes, self.bound, self.ceiling = start, bound, ceiling
        self.bounds, self.spent = np.full(len(start.low), np.inf), 0
        self.spans = np.maximum(start.high.max(0, initial=-np.inf) - start.low.min(0, initial=np.inf), 1e-300)

    def lowered(self, goal: Callable[[Patches], float], stop: Callable[[], bool]) -> float:
        """Cut until the bound is at most the goal, which may rise as it sees the worst boxes."""
        level = goal(self.boxes.take(slice(0)))
        if not self.spent:
            self.bounds, self.spent = self.bound(self.boxes, level), len(self.bounds)
        record, idle = (np.inf, np.inf), 0
        while (top := self.bounds.max(initial=-np.inf)) > level and not stop():
            count = int(np.count_nonzero(self.bounds > level))
            idle = 0 if top - level < 0.9 * record[0] or count < record[1] or count > MOST_CUT else idle + 1
            record = (top - level, count) if not idle else record
            worst = np.argsort(-self.bounds, kind="stable")[: min(count, MOST_CUT)]
            if idle and idle % 3 == 1:
                level = max(level, goal(self.boxes.take(worst[:8])))
            worst = worst[self.bounds[worst] > level]
            if not (len(worst) and len(self.spans)) or idle > STUCK or self.spent > MOST_BOXES:
                break
            self._cut(worst, level)
        return float(self.bounds.max(initial=-np.inf))

    def _cut(self, rows: Ints, level: float) -> None:
        """Try a cut across every side of each box, and keep the one that leaves least to prove."""
        (low, high, facts), sides = self.boxes.take(rows), len(self.spans)
        parts = int(np.clip(CALL // (len(rows) * sides), 2, 8))
        edges = np.minimum(low + np.linspace(0, 1, parts + 1)[:, None, None] * (high - low), high)
        edges[-1], across = high, np.eye(sides, dtype=bool)[:, None, None]
        ends = np.where(across, edges[:-1], low), np.where(across, edges[1:], high)
        tried = Patches(*(end.reshape(-1, sides) for end in ends), np.tile(facts, (sides * parts, 1)))
        bounds = np.minimum(self.bound(tried, level).reshape(sides, parts, len(rows)), self.bounds[rows])
        excess, before = ((each - level).clip(0, self.ceiling) for each in (bounds, self.bounds[rows]))
        widths = ((high - low) / self.spans).T + 1e-300
        helps = excess.max(1) < 3 / 4 * before
        scores = excess.sum(1) * np.where(helps, 1, (widths.max(0) / widths) ** SLACK) * (2 - widths / widths.max(0)) ** 0.01
        best = scores.argmin(0)
        kept = ((best * parts + np.arange(parts)[:, None]) * len(rows) + np.arange(len(rows))).ravel()
        kept = kept[bounds.ravel()[kept] > -np.inf]
        others = np.delete(np.arange(len(self.bounds)), rows)
        self.boxes = joined([self.boxes.take(others), tried.take(kept)])
        self.bounds = np.append(self.bounds[others], bounds.ravel()[kept])
        self.spent += bounds.size
