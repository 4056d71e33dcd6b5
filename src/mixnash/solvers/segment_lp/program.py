"""One player's security LP: the mix of given segments that concedes least to given deviations.

The variables are a weight for each segment, the cumulative mass of bids up to each bin of each
battlefield, and what is conceded in each of the rival's states. A deviation reads the cumulative
masses, so both it and a segment touch a few entries for each battlefield. Where a segment ends
inside a bin, a direct entry corrects the deviations near it, and the LP stays exact.
"""

from collections.abc import Callable
from typing import NamedTuple, Self

import highspy
import numpy as np

from mixnash.core.arrays import Bools, Floats, Ints
from mixnash.core.highs import configure, new_model, run_simplex
from mixnash.core.jit import kernel
from mixnash.games.blotto.marginal import Edge
from mixnash.solvers.segment_lp.grid import Grid

TINY = 2e-9
"""Smaller entries are left out; HiGHS would drop them."""

Entries = tuple[Ints, Ints, Floats]
"""For each entry: the new row or column that has it, its place there, and its value."""


class Plans(NamedTuple):
    """Segments, each for one information state. A deviation ends where it starts."""

    states: Ints
    points: Floats
    ends: Floats

    def __getitem__(self, chosen: Ints | Bools) -> Self:  # type: ignore[override]
        return type(self)(*(part[chosen] for part in self))

    def __add__(self, more: Self) -> Self:  # type: ignore[override]
        return type(self)(*map(np.concatenate, zip(self, more, strict=True)))


class Terms(NamedTuple):
    """The game as one player defends it. Payoffs are edges passed, times a stake and a factor."""

    stakes: Floats
    """(own states, battlefields)"""
    factors: Floats
    """(rival's states, battlefields)"""
    chances: Floats
    """Of the rival's states."""
    edges: tuple[Edge, Edge]
    """What the rival's bids must pass."""


class Optimum(NamedTuple):
    """A solution of the LP."""

    value: float
    weights: Floats
    conceded: Floats
    """In each of the rival's states."""
    threats: Floats
    """The dual weight of each deviation: the rival's best mix of them."""
    costs: Floats
    """What that mix takes from the best segment of each own state."""


class Program:
    """The LP on one grid, to which segments and deviations are added."""

    def __init__(self, terms: Terms, grid: Grid):
        self.terms, self.grid = terms, grid
        (own, fields), rivals = terms.stakes.shape, len(terms.chances)
        self.columns = self.rows = Plans(np.empty(0, np.int64), *np.empty((2, 0, fields)))
        self.idle_columns = self.idle_rows = np.empty(0)
        self.bins = len(grid.highs)
        self.masses = masses = fields * self.bins
        self.fixed_columns, self.fixed_rows = masses + rivals, masses + own

        self.model = new_model(
            presolve="off",
            simplex_scale_strategy=0,
            primal_feasibility_tolerance=1e-9,
            dual_feasibility_tolerance=1e-9,
        )
        free, cost = np.full(self.fixed_columns, np.inf), np.append(np.zeros(masses), terms.chances)
        self.model.addCols(len(free), cost, -free, free, *_compressed(len(free)))
        every = np.arange(masses)
        later = every[every % self.bins > 0]
        links = (every, every, np.ones(masses)), (later, later - 1, -np.ones(len(later)))
        totals = np.append(np.zeros(masses), np.ones(own))
        self.model.addRows(len(totals), totals, totals, *_compressed(len(totals), *links))

    def add_columns(self, new: Plans) -> None:
        """Offer more segments."""
        count, fields = new.points.shape
        lows, highs, first, last = self._spans(new)
        spans = (last - first + 1).ravel()
        owner = np.repeat(np.arange(count * fields), spans)
        bins = np.arange(len(owner)) - np.repeat(np.cumsum(spans) - spans - first.ravel(), spans)
        low, high = lows.ravel()[owner], highs.ravel()[owner]
        overlap = np.minimum(high, self.grid.highs[bins]) - np.maximum(low, self.grid.lows[bins])
        mass = np.divide(overlap, high - low, out=np.ones(len(owner)), where=high > low)
        stake = self.terms.stakes[new.states].ravel()[owner]
        rows, columns, values = self._corrections(self.rows, new)
        entries = _compressed(
            count,
            (owner // fields, owner % fields * self.bins + bins, -stake * mass),
            (np.arange(count), self.masses + new.states, np.ones(count)),
            (columns, self.fixed_rows + rows, values),
        )
        zeros = np.zeros(count)
        self.model.addCols(count, zeros, zeros, zeros + np.inf, *entries)
        self.columns += new
        self.idle_columns = np.append(self.idle_columns, zeros)

    def add_rows(self, new: Plans) -> None:
        """Guard against more deviations."""
        count, fields = new.points.shape
        owner, factor = np.repeat(np.arange(count), fields), self.terms.factors[new.states].ravel()
        rows, columns, values = self._corrections(new, self.columns)
        entries = [
            (np.arange(count), self.masses + new.states, np.ones(count)),
            (rows, self.fixed_columns + columns, values),
        ]
        for edge in self.terms.edges:
            cut, part = self._cuts(new.points, edge)
            place = (cut + np.arange(fields) * self.bins).ravel()
            entries.append((owner, place, -factor * part.ravel()))
            entries.append((owner, place - 1, -factor * ((1 - part) * (cut > 0)).ravel()))
        zeros = np.zeros(count)
        self.model.addRows(count, zeros, zeros + np.inf, *_compressed(count, *entries))
        self.rows += new
        self.idle_rows = np.append(self.idle_rows, zeros)

    def solve(self, stop: Callable[[], bool], *, primal: bool = False) -> Optimum | None:
        """The optimum, or None if stopped or if HiGHS fails. ``primal`` suits new columns."""
        configure(self.model, simplex_strategy=4 if primal else 1)
        if not run_simplex(self.model, stop):
            self.model.clearSolver()
            if not run_simplex(self.model, stop):
                return None
        solution = self.model.getSolution()
        values, duals = np.array(solution.col_value), np.array(solution.row_dual)
        conceded = values[self.masses : self.fixed_columns]
        return Optimum(
            float(conceded @ self.terms.chances),
            values[self.fixed_columns :],
            conceded,
            duals[self.fixed_rows :],
            duals[self.masses : self.fixed_rows],
        )

    def forget(self, patience: int) -> None:
        """Drop the segments and deviations that were out of the basis at so many calls in a row."""
        basic = self.model.getBasicVariables()[1]
        used = np.zeros(self.model.getNumCol(), dtype=bool)
        used[basic[basic >= 0]] = True
        slack = np.zeros(self.model.getNumRow(), dtype=bool)
        slack[-1 - basic[basic < 0]] = True
        self.idle_columns = (self.idle_columns + 1) * ~used[self.fixed_columns :]
        self.idle_rows = (self.idle_rows + 1) * slack[self.fixed_rows :]
        keep = self.idle_columns < patience
        gone = np.flatnonzero(~keep).astype(np.int32) + self.fixed_columns
        self.model.deleteCols(len(gone), gone)
        self.columns, self.idle_columns = self.columns[keep], self.idle_columns[keep]
        keep = self.idle_rows < patience
        gone = np.flatnonzero(~keep).astype(np.int32) + self.fixed_rows
        self.model.deleteRows(len(gone), gone)
        self.rows, self.idle_rows = self.rows[keep], self.idle_rows[keep]

    def _spans(self, columns: Plans) -> tuple[Floats, Floats, Ints, Ints]:
        """Each segment's least and greatest bids, and the first and last bins that they fill."""
        lows = np.minimum(columns.points, columns.ends)
        highs = np.maximum(columns.points, columns.ends)
        tops = self.grid.highs
        last = np.minimum(np.searchsorted(tops, highs), self.bins - 1)
        above = np.searchsorted(tops, lows, side="right")
        last = np.where(lows == highs, np.maximum(last, above - 1), last)
        return lows, highs, np.minimum(above, last), last

    def _cuts(self, bids: Floats, edge: Edge) -> tuple[Ints, Floats]:
        """The first bin that each bid does not pass whole, and the part of it that it passes."""
        lows, highs = self.grid.lows + edge.shift, self.grid.highs + edge.shift
        passed = np.searchsorted(highs, bids, side="left" if edge.strict else "right")
        cut = np.minimum(passed, self.bins - 1)
        width = (highs - lows)[cut]
        part = np.divide(bids - lows[cut], width, out=np.zeros(bids.shape), where=width > 0)
        return cut, np.where(passed > cut, 1.0, np.clip(part, 0, 1))

    def _corrections(self, rows: Plans, columns: Plans) -> Entries:
        """What each deviation takes from each segment, beyond what the bins say."""
        lows, highs, first, last = self._spans(columns)
        aligned = (self.grid.lows[first] == lows) & (self.grid.highs[last] == highs)
        column, field = np.nonzero(~aligned)
        strays = [part[column, field] for part in (lows, highs, first, last)]
        found = []
        for edge in self.terms.edges:
            cuts = (np.ascontiguousarray(part.T) for part in self._cuts(rows.points, edge))
            row, stray, error = _errors(rows.points, *cuts, field, *strays, self.grid.highs, *edge)
            weight = self.terms.factors[rows.states[row], field[stray]]
            weight *= self.terms.stakes[columns.states[column[stray]], field[stray]]
            found.append((row, column[stray], -weight * error))
        return tuple(map(np.concatenate, zip(*found, strict=True)))  # type: ignore[return-value]


def _compressed(count: int, *parts: Entries) -> tuple[int, Ints, Ints, Floats]:
    """Entries in the sparse form of HiGHS, with those of one place added up."""
    nothing = np.empty(0, np.int64)
    owners, places, values = map(np.concatenate, zip((nothing,) * 3, *parts, strict=True))
    keys, index = np.unique((owners << 32 | places)[values != 0], return_inverse=True)
    sums = np.bincount(index, values[values != 0])
    keys, sums = keys[np.abs(sums) > TINY], sums[np.abs(sums) > TINY]
    return len(keys), np.searchsorted(keys >> 32, np.arange(count)), keys & 0xFFFFFFFF, sums


@kernel
def _errors(
    bids: Floats,
    cuts: Ints,
    parts: Floats,
    fields: Ints,
    lows: Floats,
    highs: Floats,
    firsts: Ints,
    lasts: Ints,
    tops: Floats,
    shift: float,
    strict: bool,
) -> Entries:
    rows, strays, errors = [0], [0], [0.0]
    for k in range(len(fields)):
        q, low, high, first, last = fields[k], lows[k], highs[k], firsts[k], lasts[k]
        for r in range(len(bids)):
            cut, bid = cuts[q, r], bids[r, q]
            if cut < first - 1 or cut > last + 1:
                continue
            if high > low:
                error = min(max((bid - shift - low) / (high - low), 0.0), 1.0)
            else:
                error = 1.0 if low + shift < bid or (low + shift == bid and not strict) else 0.0
            for index, share in ((cut - 1, 1 - parts[q, r]), (cut, parts[q, r])):
                if index >= last:
                    error -= share
                elif index >= first:
                    error -= share * (tops[index] - low) / (high - low)
            if abs(error) > TINY:
                rows.append(r)
                strays.append(k)
                errors.append(error)
    return np.array(rows)[1:], np.array(strays)[1:], np.array(errors)[1:]
