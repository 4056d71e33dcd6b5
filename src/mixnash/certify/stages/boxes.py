"""Branch and bound over boxes of histories and deviations."""

from collections.abc import Callable, Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from mixnash.core.arrays import Bools, Floats, Ints
from mixnash.core.rationals import exact
from mixnash.core.rule import CellTree
from mixnash.expression.interval import TINY, rational
from mixnash.reductions.stages.timeline import Variable

MOST_CUT = 1500
"""The boxes that are cut in one pass, those with the highest bounds first."""

CALL = 400
"""Bounding this many boxes takes as long as the call itself, so fewer are cut into more parts."""

MOST_BOXES = 3_000_000
"""A proof gives up after bounding this many."""

SLACK = 0.15
"""How strongly a cut that does not lower a box's bound is drawn to the box's widest side."""

IN_VAIN = 0.9
"""A cut is in vain if its parts keep this share of the excess over the goal, on average."""

NARROW, NARROWEST, CLOSE = 1 / 32, 1 / 512, 16
"""A quick bound gives up a box in whose very middle it fails, and one of the first width. If it is
within the last factor of its goal, it goes on to the second width."""

LOOK, TRIED = 4, 8
"""While the bound does not fall, a search tries this many of the worst boxes once in so many
passes."""

STUCK = 60
"""A proof gives up once its highest bound has not fallen for this many passes."""


class Patches(NamedTuple):
    """Boxes of real coordinates, one a row, each with the discrete facts that go with it."""

    low: Floats
    high: Floats
    facts: Ints
    """Where the box is in a rule's partition, then positions of discrete values, and sides."""

    def take(self, rows: Ints | Bools | slice) -> "Patches":
        return Patches._make(each[rows] for each in self)

    def middles(self) -> "Patches":
        middle = (self.low + self.high) / 2
        return Patches(middle, middle, self.facts)

    def times(self, sizes: Sequence[int], real: int) -> "Patches":
        """Each box with every combination of further facts, and ``real`` more coordinates in [0,
        1]."""
        more = np.array(list(product(*map(range, sizes))), np.int64)
        low, high, facts = (each.repeat(len(more), 0) for each in self)
        ends = (
            np.hstack([side, np.full((len(side), real), end)])
            for end, side in enumerate((low, high))
        )
        return Patches._make([*ends, np.hstack([facts, np.tile(more, (len(self.low), 1))])])


def joined(parts: Sequence[Patches]) -> Patches:
    return Patches(*map(np.concatenate, zip(*parts, strict=True)))


def cells_of(partition: CellTree, features: Sequence[Variable]) -> Patches:
    """Boxes that cover all histories.

    They follow a partition for as long as it cuts across axes.
    """
    real = [k for k, each in enumerate(features) if not each.values]
    found = []
    for positions in product(*(range(len(each.values)) for each in features if each.values)):
        picks = iter(positions)
        ends = [
            [each.values[next(picks)]] * 2 if each.values else (each.low, each.high)
            for each in features
        ]
        low, high = (
            np.array([rational(exact(pair[k]))[k] for pair in ends], np.float64) for k in (0, 1)
        )
        found += [
            (a[real], b[real], (place, *positions)) for a, b, place in _walk(partition, low, high)
        ]
    return Patches(*map(np.array, zip(*found, strict=True)))


def _walk(partition: CellTree, low: Floats, high: Floats) -> Iterator[tuple[Floats, Floats, int]]:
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
    be tight. ``ceiling`` is a value above which bounds say nothing about where to cut. Without it,
    the widest side is cut, and a box that does not respond to cuts is put in ``given_up``.
    """

    def __init__(
        self, start: Patches, bound: Callable[[Patches, float], Floats], ceiling: float | None
    ):
        self.boxes, self.bound, self.ceiling = start, bound, ceiling
        self.given_up = start.take(slice(0))
        self.bounds, self.spent = np.full(len(start.low), np.inf), 0
        self._passes = 0
        self.widths = (start.high > start.low) * 1.0
        """The sides of each box, as shares of those of the box that it started from."""
        if ceiling is None and start.low.size:
            # A slab is first cut along its long sides.
            sides = (start.high - start.low) / np.ptp(np.vstack(start[:2]), axis=0).clip(TINY)
            self.widths = sides / sides.max(1, keepdims=True).clip(TINY)

    def add(self, boxes: Patches, level: float) -> None:
        self.boxes, self.widths = (
            joined([self.boxes, boxes]),
            np.vstack([self.widths, boxes.high > boxes.low]),
        )
        self.bounds = np.append(self.bounds, self.bound(boxes, level))

    def lowered(self, goal: Callable[[Patches], float], stop: Callable[[], bool]) -> float:
        """Cut until the bound is at most the goal, which may rise as it sees the worst boxes."""
        level = goal(self.boxes.take(slice(0)))
        if not self.spent and len(self.bounds):
            self.bounds, self.spent = self.bound(self.boxes, level), len(self.bounds)
        record, idle = (np.inf, np.inf), 0
        while (top := self.bounds.max(initial=-np.inf)) > level and not stop():
            count = int(np.count_nonzero(self.bounds > level))
            idle = 0 if top - level < 0.8 * record[0] or count < record[1] else idle + 1
            record = record if idle else (top - level, count)
            worst = np.argsort(-self.bounds, kind="stable")[: min(count, MOST_CUT)]
            if idle % LOOK == 1 and top < np.inf:
                level = max(level, goal(self.boxes.take(worst[:TRIED])))
            worst = worst[self.bounds[worst] > level]
            if not len(worst) or (idle > STUCK and count < MOST_CUT) or self.spent > MOST_BOXES:
                break
            if self.ceiling is None:
                self._halve(worst, level)
            elif self.widths.size:
                self._cut(worst, level, self.ceiling)
            else:
                break
        return float(self.bounds.max(initial=-np.inf))

    def _halve(self, rows: Ints, level: float) -> None:
        least = np.where(self.bounds[rows] < CLOSE * level, NARROWEST, NARROW)
        hopeless = self.widths[rows].max(1, initial=0) <= least
        if self._passes % LOOK == 0:
            hopeless |= self.bound(self.boxes.take(rows).middles(), level) > level
        self._passes += 1
        cut, count = rows[~hopeless], int(np.count_nonzero(~hopeless))
        parts, widths = self.boxes.take(cut), self.widths[cut]
        while count and (len(widths) == count or len(widths) < min(CALL // 2, 8 * count)):
            across = np.eye(widths.shape[1], dtype=bool)[widths.argmax(1)]
            parts, widths = (
                _parts(parts, across, 2),
                np.tile(np.where(across, widths / 2, widths), (2, 1)),
            )
        bounds = self.bound(parts, level) if count else np.zeros(0)
        self.given_up = joined([self.given_up, self.boxes.take(rows[hopeless])])
        self._replace(
            rows, parts, widths, np.minimum(bounds, np.resize(self.bounds[cut], len(bounds)))
        )

    def _cut(self, rows: Ints, level: float, ceiling: float) -> None:
        """Try a cut across every side of each box, and keep the one that leaves least to prove."""
        count, sides = self.widths[rows].shape
        pieces = int(np.clip(CALL // (count * sides), 2, 8))
        across = np.eye(sides, dtype=bool).repeat(count, 0)
        tried = _parts(self.boxes.take(np.tile(rows, sides)), across, pieces)
        bounds = np.minimum(
            self.bound(tried, level).reshape(pieces, sides, count), self.bounds[rows]
        )
        excess, before = ((each - level).clip(0, ceiling) for each in (bounds, self.bounds[rows]))
        thin = self.widths[rows].max(1) / (self.widths[rows].T + 1e-300)
        helps = excess.max(0) < 3 / 4 * before
        best = (excess.sum(0) * thin ** np.where(helps, SLACK / 100, SLACK)).argmin(0)
        kept = ((np.arange(pieces)[:, None] * sides + best) * count + np.arange(count)).ravel()
        # A side whose cut was in vain counts as narrower, so that another soon gets its turn.
        in_vain = excess.sum(0)[best, np.arange(count)] > IN_VAIN * pieces * before
        shrinking = np.where(in_vain, pieces**3, pieces)[:, None]
        widths = self.widths[rows] / np.where(np.eye(sides)[best], shrinking, 1)
        self.spent += bounds.size - len(kept)
        self._replace(rows, tried.take(kept), np.tile(widths, (pieces, 1)), bounds.ravel()[kept])

    def _replace(self, rows: Ints, parts: Patches, widths: Floats, bounds: Floats) -> None:
        others, kept = np.delete(np.arange(len(self.bounds)), rows), bounds > -np.inf
        self.boxes = joined([self.boxes.take(others), parts.take(kept)])
        self.widths = np.vstack([self.widths[others], widths[kept]])
        self.bounds, self.spent = (
            np.append(self.bounds[others], bounds[kept]),
            self.spent + len(bounds),
        )


def _parts(boxes: Patches, across: Bools, count: int) -> Patches:
    """Cut each box into equal parts along the side that ``across`` marks.

    First parts come first.
    """
    low, high, facts = boxes
    edges = np.minimum(low + np.linspace(0, 1, count + 1)[:, None, None] * (high - low), high)
    edges[-1] = high
    ends = np.where(across, edges[:-1], low), np.where(across, edges[1:], high)
    return Patches._make([*(x.reshape(-1, low.shape[1]) for x in ends), np.tile(facts, (count, 1))])
