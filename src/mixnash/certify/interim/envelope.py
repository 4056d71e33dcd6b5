"""A bound on the best payoff, integrated over a player's real type.

The types are cut into cells, and each cell keeps the boxes of actions that may be best in it. A box
has a Taylor model of the payoff in each case that it meets. Less one polynomial in the type, which
is the cell's own and is integrated exactly, each model is below a convex function of the type. So
is the highest of them, and the trapezoid rule bounds its integral.

Halving a box only rewrites its polynomial, and is cheap. It is integrated again only if its error
matters.
"""

from collections.abc import Callable, Iterator, Sequence
from copy import copy
from itertools import product
from typing import Any, NamedTuple, Self

import numpy as np

from mixnash.certify.interim.cases import Case
from mixnash.certify.interim.integrals import TaylorIntegrator, halved
from mixnash.certify.interim.models import range_of
from mixnash.certify.interim.peaks import PLACES, Peaks, Summit
from mixnash.core.arrays import Bools, Floats, Ints
from mixnash.expression.floats import compute
from mixnash.expression.interval import TINY, ULP, Interval

FIRST_CELLS, FIRST_BOXES = 16, (1, 8, 4, 2)
"""The first cells of a type, and the first boxes along each action, by the number of actions."""

SLOTS = 3
"""A box keeps so many conditions that may fail in it. With more, it is not split into cases."""

SLIGHT = 1e-7
"""A bend whose two sides differ by less than this is left in the formula."""

HALVINGS, FINEST = 4, 1e-11
"""The halvings after which a box is integrated again, and its least share of an axis."""

MOST_BOXES, MOST_ROUNDS, PATIENCE = 60_000, 400, 200_000
"""The search ends at so many boxes or rounds, or if it gains little in so much work or in as much
as it has had."""

Ceiling = Callable[[Floats, Floats], tuple[Floats, Floats]]
"""For cells of types, a plain upper bound on the integral, and how loose that may be."""


class ActionBoxes(NamedTuple):
    ends: Floats
    """(boxes, 2, axes)."""
    cases: Ints
    terms: Floats
    errors: Floats
    """(boxes, 1 + SLOTS, terms) and (boxes, 1 + SLOTS): the payoff, and then the conditions."""
    blames: Floats
    """The error that each axis would cause if the box were integrated now."""
    aims: Floats
    """The error that was allowed to its integrals."""
    ages: Ints
    """The halvings since then."""
    is_unsure: Bools
    """Whether it is bounded only from above, or has more conditions than slots."""

    def take(self, rows: Ints | Bools) -> Self:
        columns: list[Any] = [column[rows] for column in self]
        return type(self)(*columns)


class _Tally(NamedTuple):
    """For each box, figures of its own and of its cell, as means over the cell."""

    excess: Floats
    """The most by which the box's bound is above the cell's best payoff."""
    shortfall: Floats
    """By how much its own best action seems to be below that."""
    looseness: Floats
    """By how much its bound is above that action, for the middle type."""
    is_open: Bools
    """Which of its conditions may fail."""
    cells: Ints
    gaps: Floats
    """For each cell, what further work could gain, as an integral."""
    bulges: Floats
    """For each cell, what the trapezoid rule adds."""
    is_capped: Bools
    """For each cell, whether a plain ceiling is its best bound."""
    widths: Floats
    ceilings: Floats


class _Resting(NamedTuple):
    boxes: ActionBoxes
    ceilings: Floats
    gap: float
    cells: int
    width: float


class UpperEnvelope:
    """``ends`` has the range of each axis, (2, axes). ``bound`` is always valid."""

    def __init__(
        self,
        roots: Sequence[Case],
        integrator: TaylorIntegrator,
        ends: Floats,
        ceiling: Ceiling,
        *,
        has_type: bool,
    ):
        self.integrator, self.ceiling, self.lengths = integrator, ceiling, ends[1] - ends[0]
        self.summit, self.bound = Summit(integrator.basis), np.inf
        self._cases: dict[Case, int] = {}
        self._resting: list[_Resting] = []
        self._thrift = 0.6
        """A cell may keep this share of its part of the tolerance, by width and again by count."""
        self._may_cut = np.r_[has_type, np.ones(len(self.lengths) - 1, bool)]
        size = len(self.lengths) - 1
        counts = np.array([FIRST_CELLS if has_type else 1, *[FIRST_BOXES[min(size, 3)]] * size])
        corners = np.indices(counts.tolist()).reshape(size + 1, -1).T[:, None] + [[0], [1]]
        first = np.where(corners == counts, ends[1], ends[0] + self.lengths * corners / counts)
        aims = np.full(len(first), integrator.depth / 100 / self.lengths[0])
        self.boxes = _joined([each for root in roots for each in self._surveyed(root, first, aims)])

    def advance(self, tolerance: float, stop: Callable[[], bool]) -> float:
        """Work until the bound is within a tolerance of the integral, and return the bound."""
        mark = np.inf, self.integrator.work
        for _ in range(MOST_ROUNDS):
            verdict, work = self._judged(), self.integrator.work
            gap = np.fmin(verdict.gaps, 1e100).sum() + sum(each.gap for each in self._resting)
            mark = (gap, work) if gap < 0.7 * mark[0] else mark
            is_stuck = work - mark[1] > max(PATIENCE, mark[1]) or len(verdict.cells) > MOST_BOXES
            if gap <= tolerance or is_stuck or stop():
                break
            allowed = self._allowed(verdict, tolerance)
            is_loose = ~(verdict.gaps <= allowed * verdict.widths)
            if not (is_loose.any() and self._refined(self._rested(verdict, ~is_loose), allowed)):
                if is_loose.any() or self._thrift < 0.01:
                    break
                self._wake()
                self._thrift *= 0.6
        self._wake()
        return self.bound

    def _allowed(self, verdict: _Tally, tolerance: float) -> Floats:
        """For each cell, the gap that it may keep for each unit of its width."""
        count = len(verdict.gaps) + sum(each.cells for each in self._resting)
        shares = self._thrift * (verdict.widths / self.lengths[0] + 1 / count)
        shares += verdict.is_capped / max(verdict.is_capped.sum(), 1) / 3
        return np.asarray(tolerance * shares / verdict.widths)

    def _rested(self, verdict: _Tally, is_done: Bools) -> _Tally:
        """Set some cells aside, so that later rounds need not judge them again."""
        if (rows := is_done[verdict.cells]).any():
            figures = (
                verdict.ceilings[is_done],
                verdict.gaps[is_done].sum(),
                is_done.sum(),
                verdict.widths[is_done].sum(),
            )
            self._resting.append(_Resting(self.boxes.take(rows), *figures))
            self.boxes = self.boxes.take(~rows)
        kept: list[Any] = [*(column[~rows] for column in verdict[:5]), *verdict[5:]]
        return _Tally(*kept)

    def _wake(self) -> None:
        self.boxes, self._resting = _joined([self.boxes, *(x.boxes for x in self._resting)]), []

    def negated(self, ceiling: Ceiling) -> "UpperEnvelope":
        """The envelope of minus the payoff. There must be no actions to choose from."""
        other, terms, errors = copy(self), self.boxes.terms.copy(), self.boxes.errors.copy()
        other.integrator, other.ceiling, other.bound = self.integrator.negated(), ceiling, np.inf
        terms[:, 0] *= -1
        other._resting = []
        errors[self.boxes.is_unsure, 0] = np.inf
        other.boxes, other._cases = (
            self.boxes._replace(terms=terms, errors=errors),
            dict(self._cases),
        )
        return other

    def _surveyed(self, start: Case, ends: Floats, aims: Floats) -> Iterator[ActionBoxes]:
        """Model some boxes in each of the cases that they meet, of those within ``start``."""
        rows = np.flatnonzero(~(self._conditions(start, ends)[2] > 0).any(1))
        for case, own in self._routed(start, ends, rows, np.zeros(len(rows))):
            terms, errors, lows, highs = self._conditions(case, ends[own])
            slots = np.argsort(highs < 0, axis=1, kind="stable")[:, :SLOTS]
            picks = np.arange(len(own))[:, None], slots
            is_idle = (highs[picks] < 0) | ~(errors[picks] < np.inf)
            terms = np.where(is_idle[..., None], -np.eye(1, terms.shape[2]), terms[picks])
            found = self.integrator(case.sums, ends[own], aims[own])
            yield ActionBoxes(
                ends[own],
                np.full(len(own), self._cases.setdefault(case, len(self._cases))),
                np.hstack([found.terms[:, None], terms]),
                np.column_stack([found.errors, np.where(is_idle, 0, errors[picks])]),
                found.blames,
                aims[own],
                np.zeros(len(own), np.int64),
                found.is_bottomless | ((highs >= 0).sum(1) > (~is_idle).sum(1)),
            ).take(np.flatnonzero(~(lows > 0).any(1)))

    def _routed(
        self, case: Case, ends: Floats, rows: Ints, doubts: Floats
    ) -> Iterator[tuple[Case, Ints]]:
        if not len(rows):
            return
        if case.switch is None:
            yield case, rows
        elif len(case.signs) == 1:
            yield from self._routed(case.child(case.signs[0]), ends, rows, doubts)
        else:
            lo, hi = self._models([case.gap], ends[rows])[2:]
            lo, hi = lo[:, 0], hi[:, 0]
            is_open = (lo <= 0) & (hi >= 0)
            is_left = is_open & (
                not case.is_jump and is_open.any() and self._vanishes(case.gap, ends[rows])
            )
            waits = is_open & ~is_left & (doubts >= SLOTS)
            yield from [(case, rows[waits])] * bool(waits.any())
            for sign in (None, *case.signs):
                meets = (
                    is_left
                    if sign is None
                    else {-1: lo <= 0, 0: is_open, 1: hi >= 0}[sign] & ~(is_left | waits)
                )
                if meets.any():
                    more = doubts + (is_open & ~is_left)
                    yield from self._routed(case.child(sign), ends, rows[meets], more[meets])

    def _vanishes(self, root: int, ends: Floats) -> Bools:
        """Whether a formula is about 0 at some points of each box."""
        tape, shares = (
            self.integrator.modeller.tape,
            np.arange(1, 5)[:, None] * np.sqrt(np.arange(2, ends.shape[2] + 2) + 0.3) % 1,
        )
        points = ends[:, None, 0] + shares * np.diff(ends, axis=1)
        given = dict(zip(self.integrator.variables, np.moveaxis(points, 2, 0), strict=True))
        found = compute(tape.steps([root]), given, further={"ratio": np.divide, **tape.curves})[
            root
        ]
        return np.asarray((np.abs(found + 0 * points[..., 0]) < SLIGHT).all(1))

    def _conditions(self, case: Case, ends: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """The models of a case's conditions, followed by some that always hold."""
        return self._models([*case.conditions, *[case.board.tape.constant(-1)] * SLOTS], ends)

    def _models(self, roots: Sequence[int], ends: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """The terms, the errors and the two bounds of some formulas, by box and then by formula."""
        integrator, count = self.integrator, len(ends)
        box = {v: Interval(*ends[..., k].T) for k, v in enumerate(integrator.variables)}
        terms = np.zeros((count, len(roots), len(integrator.basis.powers)))
        errors, lows, highs = np.zeros((3, count, len(roots)))
        for k, model in enumerate(integrator.modeller.models(roots, box, integrator.basis)):
            terms[:, k, : len(model.terms)], errors[:, k] = model.terms.T, model.error
            lows[:, k], highs[:, k] = range_of(model)
        return terms, np.where(np.isfinite(highs - lows), errors, np.inf), lows, highs

    def _judged(self) -> _Tally:
        """Tighten the bound, and drop the boxes that cannot be best."""
        summit, boxes = self.summit, self.boxes
        reach = np.abs(boxes.terms[:, 1:, 1:]).sum(2) * (1 + 1e-12) + boxes.errors[:, 1:]
        rows = np.flatnonzero(~(boxes.terms[:, 1:, 0] > reach).any(1))
        rows = rows[np.argsort(boxes.ends[rows, 0, 0], kind="stable")]
        boxes, is_open = boxes.take(rows), (boxes.terms[:, 1:, 0] + reach >= 0)[rows]
        is_first = np.r_[True, np.diff(boxes.ends[:, 0, 0]) > 0]
        starts, cells = np.flatnonzero(is_first), is_first.cumsum() - 1

        def best(merits: Floats) -> Ints:
            return np.lexsort([-merits, cells])[starts]

        payoffs, errors = boxes.terms[:, 0].copy(), boxes.errors[:, 0]
        means = np.where(
            np.arange(len(summit.of_type)) % 2, 0, 1 / np.arange(1, len(summit.of_type) + 1)
        )
        shares = self._inside(boxes, self._peaks(boxes, payoffs, is_open).shares, is_open)
        lines = summit.along(boxes.terms, shares)
        is_playable = (lines[:, 1:, 0] + boxes.errors[:, 1:] <= 0).all(1) & (errors < np.inf)
        is_playable &= ~boxes.is_unsure
        values = lines[:, 0] @ means
        leads = np.lexsort([errors - values, ~is_playable, cells])[starts]
        common = lines[leads, 0] * (np.arange(len(means)) > 1)
        payoffs[:, summit.of_type] -= common[cells]
        rounding = 4 * ULP * np.abs(common).sum(1)
        tops = self._peaks(boxes, payoffs, is_open).tops + rounding[cells, None]
        highest = np.maximum.reduceat(tops, starts)
        low, high = boxes.ends[starts, :, 0].T
        sizes = np.abs(highest).sum(1) + np.abs(common).sum(1)
        ceilings = (high - low) * (highest[:, ::2].mean(1) + common @ means)
        ceilings += 32 * ULP * (np.abs(low) + np.abs(high)) * sizes + TINY
        gaps = np.fmin(ceilings - (high - low) * values[leads], np.inf)
        is_capped = np.zeros(len(starts), bool)
        if len(
            wild := np.flatnonzero(
                ~(gaps < 10 * self.integrator.depth * (high - low) / self.lengths[0])
            )
        ):
            caps, doubts = self.ceiling(low[wild], high[wild])
            is_capped[wild] = ~(ceilings[wild] <= caps)
            ceilings[wild] = np.fmin(ceilings[wild], caps)
            gaps[wild] = np.where(is_capped[wild], doubts, gaps[wild])
        every = np.hstack([ceilings, *(each.ceilings for each in self._resting)])
        total = every.sum() + (len(every) + 2) * ULP * np.abs(every).sum()
        covered = (high - low).sum() + sum(each.width for each in self._resting)
        if abs(covered - self.lengths[0]) > 1e-12 * max(
            self.lengths[0], np.abs(boxes.ends[:, :, 0]).max()
        ):
            raise RuntimeError("the cells of a proof do not cover the types")
        self.bound = float(np.fmin(self.bound, total))

        line = lines[:, 0] - common[cells]
        floors = line[:, :1] + PLACES * line[:, 1:2]
        secure = self._secure(boxes, shares, is_open, common[cells]) - rounding[cells, None]
        kept = ~(tops < secure[best(secure[:, 1])][cells]).all(1)
        self.boxes = boxes.take(kept)
        excess, shortfall = (tops - floors[leads][cells]).max(1), values[leads][cells] - values
        looseness = np.fmin(
            tops[:, 1] - np.where(is_playable, floors[:, 1], floors[leads, 1][cells]), np.inf
        )
        own = (each[kept] for each in (excess, shortfall, looseness, is_open, cells))
        return _Tally(
            *own,
            gaps,
            np.nan_to_num(highest[:, ::2].mean(1) - highest[:, 1]),
            is_capped,
            high - low,
            ceilings,
        )  # type: ignore[call-arg]

    def _peaks(self, boxes: ActionBoxes, payoffs: Floats, is_open: Bools) -> Peaks:
        """Where a condition is at most 0, a payoff is at most itself less a multiple of that."""
        summit, payoffs, errors = self.summit, payoffs.copy(), boxes.errors[:, 0].copy()
        tops, shares = summit.peaks(payoffs, errors)
        for slot, place in product(range(1, 1 + SLOTS), summit.slopes):
            prices = payoffs[:, place] / boxes.terms[:, slot, place]
            rows = np.flatnonzero(is_open[:, slot - 1] & (prices > 0) & (prices < np.inf))
            if len(rows):
                cost = prices[rows, None] * boxes.terms[rows, slot]
                rounding = 4 * ULP * (np.abs(cost) + np.abs(payoffs[rows])).sum(1)
                priced = (
                    payoffs[rows] - cost,
                    errors[rows] + prices[rows] * boxes.errors[rows, slot] + rounding,
                )
                tried = summit.peaks(*priced)
                is_lower = tried.tops[:, ::2].sum(1) < tops[rows, ::2].sum(1)
                for old, new in zip(
                    (payoffs, errors, tops, shares), (*priced, *tried), strict=True
                ):
                    old[rows[is_lower]] = new[is_lower]
        return Peaks(tops, shares)

    def _secure(self, boxes: ActionBoxes, shares: Floats, is_open: Bools, common: Floats) -> Floats:
        """A line below what one action of each box earns, if its conditions surely hold there."""
        lines = self.summit.along(boxes.terms, self._inside(boxes, shares, is_open, 1.1))
        doubts = boxes.errors + 1e-13 * np.abs(boxes.terms).sum(2)
        is_sure = (lines[:, 1:, 0] + np.abs(lines[:, 1:, 1:]).sum(2) + doubts[:, 1:] < 0).all(1)
        line = lines[:, 0] - common
        found = (
            line[:, :1]
            + PLACES * line[:, 1:2]
            - (np.abs(line[:, 2:]).sum(1) + doubts[:, 0])[:, None]
        )
        return np.where((is_sure & ~boxes.is_unsure)[:, None] & (found > -np.inf), found, -np.inf)

    def _inside(
        self, boxes: ActionBoxes, shares: Floats, is_open: Bools, room: float = 0.0
    ) -> Floats:
        """Move actions onto each condition that they break, or with ``room`` well inside it."""
        shares = shares.copy()
        for slot in range(1, 1 + SLOTS):
            if len(rows := np.flatnonzero(is_open[:, slot - 1])) and shares.shape[1]:
                terms = boxes.terms[rows, slot]
                slopes, line = terms[:, self.summit.slopes], self.summit.along(terms, shares[rows])
                doubt = room * np.abs(line[:, 1:]).sum(1) + 1.1 * boxes.errors[rows, slot]
                # A step along the slopes misses by up to the size of the other terms.
                doubt += np.abs(terms[:, 1 + len(self.lengths) :]).sum(1) + 1e-4 * np.abs(
                    slopes
                ).sum(1)
                excess = (line[:, 0] + doubt).clip(0)[:, None]
                slopes = slopes * ~(shares[rows] * np.sign(slopes) <= -1)
                shares[rows] = (
                    shares[rows] - excess * slopes / ((slopes**2).sum(1, keepdims=True) + TINY)
                ).clip(-1, 1)
        return np.asarray(np.nan_to_num(shares).clip(-1, 1))

    def _refined(self, verdict: _Tally, least: Floats) -> bool:
        """Halve or integrate again the boxes that keep the bound high. Say whether any is left."""
        boxes, (excess, shortfall, looseness, is_open, cells, gaps, bulges, is_capped, *_) = (
            self.boxes,
            verdict,
        )
        widths, errors = np.diff(boxes.ends, axis=1)[:, 0], boxes.errors[:, 0]
        allowed = least[cells]
        is_suspect = ~(excess <= allowed / 2)
        is_vague = is_suspect & ~(errors < np.maximum(allowed, looseness) / 3)
        aims = np.fmax(allowed, shortfall) / 4
        aims = np.fmax(aims, np.fmin(errors, self.integrator.depth / self.lengths[0]) / 10_000)
        is_ready = (boxes.blames.sum(1) <= aims) & ((boxes.ages > 0) | (aims < boxes.aims / 2))
        is_blurred = is_open & (boxes.errors[:, 1:] > np.abs(boxes.terms[:, 1:, 1:]).sum(2) / 4)
        is_stale = (is_vague | is_blurred.any(1) | boxes.is_unsure) & (boxes.ages >= HALVINGS)
        is_due = is_suspect & ((is_vague & is_ready) | is_stale)

        may_cut = (widths > FINEST * self.lengths) & self._may_cut
        reasons = np.where(
            is_vague[:, None],
            boxes.blames,
            self._slop(looseness, is_open, is_blurred.any(1) | boxes.is_unsure, widths),
        )
        axes = np.where(
            is_suspect & ~is_due & may_cut.any(1), ((reasons + TINY) * may_cut).argmax(1), -1
        )
        axes[~is_vague & (looseness < np.maximum(allowed, bulges[cells]) / 3)] = -1
        # A cell in which every box is unbounded lies at a pole of the density.
        is_pole = is_capped & (np.bincount(cells, errors < np.inf, len(gaps)) == 0)
        axes[is_pole[cells] & (axes > 0) & may_cut[:, 0]] = 0
        if is_due.any() and not (is_vague & (axes >= 0)).any():
            again, aims = boxes.take(is_due), aims[is_due]
            cases, parts = list(self._cases), [boxes.take(~is_due)]
            for case in np.unique(again.cases):
                own = again.cases == case
                parts += self._surveyed(cases[case], again.ends[own], aims[own])
            self.boxes = _joined(parts)
            return True
        worst = np.zeros(len(gaps))
        np.maximum.at(worst, cells, np.where(is_suspect, np.maximum(looseness, allowed / 2), 0))
        is_split = (np.bincount(cells, axes == 0, len(gaps)) > 0) | (
            (bulges > np.maximum(worst / 8, least / 3)) & (worst > 0)
        )
        is_split = is_split[cells] & may_cut[:, 0]
        rows, boxes = self._halved(boxes, np.where(axes > 0, axes, -1))
        self.boxes = self._halved(boxes, np.where(is_split[rows], 0, -1))[1]
        return bool(((axes > 0) | is_split).any())

    def _slop(self, looseness: Floats, is_open: Bools, is_murky: Bools, widths: Floats) -> Floats:
        """How much of each box's looseness, apart from its error, is due to each axis."""
        boxes, summit = self.boxes, self.summit
        weights = summit.rest.copy()
        weights[summit.of_type] *= len(self.lengths) == 1  # These cancel against the cell's own.
        weights[summit.crosses] = 1
        slop = (
            np.abs(boxes.terms[:, 0])
            * weights
            @ (summit.basis.powers / summit.basis.degrees.clip(1)[:, None])
        )
        leaning = np.abs(boxes.terms[:, 1:, 1 : 1 + len(self.lengths)]) * is_open[..., None]
        leaning = (leaning / (leaning.sum(2, keepdims=True) + TINY)).sum(1)
        shares = widths / self.lengths * self._may_cut
        leaning += (0.1 + 10 * is_murky[:, None]) * shares / (shares.max(1)[:, None] + TINY)
        slop += (
            leaning
            * (np.fmin(looseness, 1e100) - slop.sum(1) - boxes.errors[:, 0]).clip(0)[:, None]
        )
        slop[:, 0] /= 2  # It halves all the boxes of the cell.
        return np.asarray(np.nan_to_num(slop))

    def _halved(self, boxes: ActionBoxes, axes: Ints) -> tuple[Ints, ActionBoxes]:
        rows, ends, sides = halved(boxes.ends, axes)
        found, order = boxes.take(rows), self.summit.basis.order
        for axis in np.unique(axes[axes >= 0]).tolist():
            for side in (-1.0, 1.0):
                own = np.flatnonzero((axes[rows] == axis) & (sides == side))
                sizes, old = np.abs(found.terms[own]), found.ends[own, :, axis]
                # The middle of a box is rounded, which moves the halves a little.
                blur = 8 * order * np.abs(old).max(1) / (old[:, 1] - old[:, 0])
                found.errors[own] += ULP * (
                    2 * order * sizes.sum(2) + blur[:, None] * sizes[..., 1:].sum(2)
                )
                found.terms[own] = found.terms[own] @ self.summit.halving(axis, side)
                found.blames[own, axis] /= 2**order
        return rows, found._replace(ends=ends, ages=found.ages + (sides != 0))


def _joined(parts: Sequence[ActionBoxes]) -> ActionBoxes:
    return ActionBoxes(*map(np.concatenate, zip(*parts, strict=True)))
