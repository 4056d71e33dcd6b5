"""The proof that the best payoff, averaged over a player's types, is below a bound.

Let U(x, t) be what the action x earns for the rank t, and V(t) its supremum. Ranks are cut into
*cells*, and each cell keeps the *boxes* of actions that may be best somewhere in it. With u running
from -1 to 1 over a cell, the mean value theorem gives for each box

    U(x, t) <= level + tilt*u + spread*|u|,

where the tilt is the cell's own. It adds nothing to the mean of V, and the highest of the other
terms is convex in |u|, so the trapezoid rule bounds their mean. The error falls with the square of
the cells' widths. Nothing is assumed of U, such as convexity in the type: where it may jump, its
plain range takes the place of that form. A player without a continuous type has one cell a state.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from mixnash.certify.types.survey import Findings, Surveyor, TypeBoxes
from mixnash.core.arrays import Bools, Floats
from mixnash.core.overdue import poll
from mixnash.expression.interval import TINY, ULP

BLOCK = 8192
"""Boxes that are enclosed at once; arrays of this size stay in the processor's cache."""

PASS, MOST_BOXES = 4_000_000, 2_000_000
"""The interval operations between checks of the stop signal, and the most boxes that are kept."""

FIRST_BOXES = 16
"""The action's interval starts out in about this many boxes, which saves the first few passes."""

FINEST_CELL, FINEST_BOX = 2.0**-48, 1e-30
"""The narrowest cell and box, as shares of their ranges. A cell's middle must be a float."""

ABOVE_AVERAGE, GUILTY = 0.7, 1 / 4
"""A pass cuts the cells whose doubt is at least ABOVE_AVERAGE times the mean. In them it cuts the
boxes that account for at least the share GUILTY of the cell's doubt."""

VAST = 1e290
"""A finite stand-in for an infinite doubt, so that doubts can be summed."""

OWN_COST, CALL = 20, 500
"""This file's own work for each box, in interval operations, and a NumPy call's, in elements."""

SHARERS = 30
"""In a pass, about this many boxes share each new interval of actions, and so its integrals."""


class _Ruling(NamedTuple):
    """The bounds of each box's cell, and whether to cut the box's actions or the cell's ranks."""

    ceiling: Floats
    floor: Floats
    """Bounds on the mean of V."""
    doubt: Floats
    """The part of the gap between those bounds that further cuts could remove."""
    best: Bools
    """True for the box of each cell whose centre is sure to earn most."""
    cuts_action: Bools
    cuts_rank: Bools


class _Kept(NamedTuple):
    """The boxes that may still hold a best action, with their enclosures and their next cuts."""

    boxes: TypeBoxes
    found: Findings
    ruling: _Ruling


class Envelope:
    """For each state, a bound on the mean of V that is always valid, and falls with each pass.

    The passes depend on neither the clock nor the tolerance, which only say where to stop.
    """

    @np.errstate(all="ignore")
    def __init__(self, surveyor: Surveyor, chances: Floats):
        self.surveyor, self.stretches, self.chances = surveyor, surveyor.stretches, chances
        self.work, self.cost = 0.0, surveyor.cost + OWN_COST
        self._met: set[tuple[float, float]] = set()
        self.ceilings, self.floors = np.full((2, len(chances)), [[np.inf], [-np.inf]])
        """For each state, bounds on the mean of V."""
        boxes = self._first_boxes()
        self.kept = self._noted(self._judged(boxes, self._surveyed(boxes)))

    @np.errstate(all="ignore")
    def advance(self, tolerance: float, work: float, stop: Callable[[], bool]) -> None:
        """Run passes until the bound is within ``tolerance``, on average over all types."""
        began = self.work
        while self.work - began < work and len(self.kept.boxes.lo) < MOST_BOXES:
            boxes, _, ruling = self.kept
            doubts = ruling.doubt * (boxes.last - boxes.first) * self.chances[boxes.state]
            # Do 1% of the work even after a stop signal, since the first bounds are useless.
            if not doubts[ruling.best].sum() > tolerance or (self.work > work / 100 and stop()):
                return
            most = min(
                int(PASS / (self.cost + self.surveyor.shared_cost / SHARERS)) + 1, len(doubts)
            )
            usual = ABOVE_AVERAGE * doubts[ruling.best].mean()
            self._pass(doubts >= max(usual, np.partition(doubts, -most)[-most]))

    def best_actions(self, rank: float) -> Floats:
        """For each state, the best action known for about this rank."""
        boxes, found, ruling = self.kept
        here = ruling.best & (boxes.first <= rank) & (rank < boxes.last)
        return found.centre[here][np.argsort(boxes.state[here])]

    def _first_boxes(self) -> TypeBoxes:
        stretches, rows = self.stretches, []
        for k in np.flatnonzero(stretches.lo <= stretches.hi).tolist():
            low, high = stretches.lo[k], stretches.hi[k] + stretches.whole
            count = int(FIRST_BOXES * (high - low) / stretches.length) * (k % 2) + 1
            marks = np.linspace(low, high, count + 1).clip(low, high)
            marks = np.unique(np.floor(marks)) if stretches.whole else marks
            rows += [(k, start, end - stretches.whole) for start, end in pairwise(marks)]
        stretch, lo, hi = np.tile(np.transpose(rows), len(self.chances))
        states = np.arange(len(self.chances)).repeat(len(rows))
        return TypeBoxes(states, 0 * lo, 0 * lo + 1, stretch.astype(np.int64), lo, hi)

    def _pass(self, chosen: Bools) -> None:
        changed = chosen & (self.kept.ruling.cuts_action | self.kept.ruling.cuts_rank)
        (boxes, found, _), new = _taken(self.kept, chosen & ~changed), self._cut(changed)
        judged = self._judged(_joined(boxes, new), _joined(found, self._surveyed(new)))
        self.kept = self._noted(_joined(_taken(self.kept, ~chosen), judged))
        self.work += 4 * len(chosen)

    def _cut(self, rows: Bools) -> TypeBoxes:
        """Halve each box, or shrink it to its uphill end where the payoff is monotone."""
        (boxes, found, ruling), whole = _taken(self.kept, rows), self.stretches.whole
        uphill, middle = found.uphill * ruling.cuts_action, boxes.middle_action(whole)
        halved = ruling.cuts_action & (uphill == 0)
        lower = boxes._replace(
            lo=np.where(uphill > 0, found.centre, boxes.lo),
            hi=np.where(uphill < 0, found.centre, np.where(halved, middle, boxes.hi)),
        )
        boxes = _joined(lower, _taken(boxes._replace(lo=middle + whole), halved))
        split, middle = np.append(ruling.cuts_rank, ruling.cuts_rank[halved]), boxes.middle_rank
        lower = boxes._replace(last=np.where(split, middle, boxes.last))
        cut: TypeBoxes = _joined(lower, _taken(boxes._replace(first=middle), split))
        return cut

    def _surveyed(self, boxes: TypeBoxes) -> Findings:
        actions = (
            set(zip(boxes.lo.tolist(), boxes.hi.tolist(), strict=True))
            if self.surveyor.shared_cost
            else set()
        )
        self.work += self.cost * (len(boxes.lo) + CALL) + self.surveyor.shared_cost * len(
            actions - self._met
        )
        self._met |= actions
        blocks = (_taken(boxes, slice(k, k + BLOCK)) for k in range(0, len(boxes.lo), BLOCK))
        found: Findings = _joined(*map(self.surveyor.survey, blocks))
        return found

    def _judged(self, boxes: TypeBoxes, found: Findings) -> _Kept:
        """Drop the boxes that the cell's best centre beats throughout, and bound the rest."""
        secure = np.where(
            found.level < np.inf, found.least - (found.rise - found.fall) / 2, found.bottom
        )
        order = np.lexsort([-np.where(found.feasible, secure, -np.inf), boxes.first, boxes.state])
        boxes, found = _taken((boxes, found), order)
        cells = _Groups(np.append(True, (np.diff(boxes.first) != 0) | (np.diff(boxes.state) != 0)))

        smooth = found.level < np.inf
        tilt = cells.first(np.where(smooth, (found.fall + found.rise) / 2, 0))
        spread = np.where(smooth, _up(np.maximum(found.rise - tilt, tilt - found.fall)), 0)
        least = np.where(found.feasible, np.where(smooth, found.least, found.bottom), -np.inf)
        beaten, floor = (-_up(cells.first(spread * share - least)) for share in (1, 1 / 2))
        plain = ~smooth | (found.top + np.abs(tilt) < found.level + spread)
        level = np.where(plain, found.top, found.level)
        reach = _up(level + np.where(plain, np.abs(tilt), spread))
        kept = cells.leads | ~(reach <= beaten)
        ceiling = _up(cells.highest(np.where(kept, level, -np.inf)) + cells.highest(reach)) / 2

        gap = GUILTY * np.fmin(cells.highest(reach) - beaten, VAST)
        suspect = cells.leads | (kept & (reach - beaten >= gap))
        cuts_action, cuts_rank = self._cuts(boxes, found, cells, suspect, gap)
        doubt = np.fmin(ceiling - floor - 2 * cells.first(found.most - found.least), VAST)
        doubt = doubt.clip(0) * cells.any(cuts_action | cuts_rank)
        ruling = _Ruling(ceiling, floor, doubt, cells.leads, cuts_action, cuts_rank)
        judged: _Kept = _taken(_Kept(boxes, found, ruling), kept)
        return judged

    def _cuts(
        self, boxes: TypeBoxes, found: Findings, cells: "_Groups", suspect: Bools, gap: Floats
    ) -> tuple[Bools, Bools]:
        """Return which boxes to cut by action, and which by rank. If in doubt, cut by both."""
        finest = np.maximum(FINEST_BOX * self.stretches.length, 4 * np.spacing(abs(boxes.lo)))
        shrunk = (found.uphill != 0) & (
            np.where(found.uphill > 0, boxes.lo, boxes.hi) == found.centre
        )
        actions = suspect & (boxes.hi - boxes.lo > finest) & ~shrunk
        ranks = (boxes.last - boxes.first > FINEST_CELL) & bool(self.surveyor.prior)
        by_action = actions & ((found.by_action >= gap) | (found.uphill != 0))
        by_rank = ranks & cells.any(suspect & (found.by_rank >= gap))
        neither = ~cells.any(by_action | by_rank)
        return by_action | (neither & actions), by_rank | (neither & ranks)

    def _noted(self, kept: _Kept) -> _Kept:
        """Tighten each state's bounds to what these boxes prove, and return the boxes."""
        cells, count = np.flatnonzero(kept.ruling.best), len(self.chances)
        states, widths = kept.boxes.state[cells], (kept.boxes.last - kept.boxes.first)[cells]

        def mean_above(values: Floats) -> Floats:
            terms = values[cells] * widths
            slack = np.bincount(states, np.abs(terms), count) * (len(cells) + 2) * ULP
            total = np.bincount(states, terms, count) + slack + len(cells) * TINY
            return np.asarray(np.fmin(total, np.inf))

        self.ceilings = np.minimum(self.ceilings, mean_above(kept.ruling.ceiling))
        self.floors = np.maximum(self.floors, -mean_above(-kept.ruling.floor))
        return kept


class _Groups:
    """Reductions over the adjacent boxes of each cell. Each box gets its cell's result."""

    def __init__(self, leads: Bools):
        self.leads, self._starts, self._cell = leads, np.flatnonzero(leads), leads.cumsum() - 1

    def first(self, values: Floats) -> Floats:
        return np.asarray(values[self._starts][self._cell])

    def any(self, flags: Bools) -> Bools:
        return np.asarray(np.logical_or.reduceat(flags, self._starts)[self._cell])

    def highest(self, values: Floats) -> Floats:
        return np.asarray(np.maximum.reduceat(values, self._starts)[self._cell])


def _up(values: Floats) -> Floats:
    """Round values up far enough to cover one earlier rounding."""
    return np.asarray(np.fmin(values + np.abs(values) * 2 * ULP, np.inf))


def _taken(table: Any, rows: Any) -> Any:
    """Some rows of an array, or of all arrays in nested tuples."""
    if not isinstance(table, tuple):
        poll()  # Where all cells are equally in doubt, one pass takes them all, and seconds.
        return table[rows]
    columns = [_taken(column, rows) for column in table]
    return tuple(columns) if type(table) is tuple else type(table)(*columns)


def _joined(*tables: Any) -> Any:
    if not isinstance(tables[0], tuple):
        return np.concatenate(tables)
    return type(tables[0])(*map(_joined, *tables))
