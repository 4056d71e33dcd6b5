"""A plane in the features that lies above the outer function, over their ranges in each box.

There are three ways to find one. A function that is linear in each feature by itself, as the chance
of a majority is, is settled by its corners. A payoff whose second derivatives show it to be concave
lies below its tangent. In any other the tangent is raised by the remainders of the operations.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mixnash.certify.evaluation import Evaluator
from mixnash.certify.terms.features import CALL, enclosed_inputs, total
from mixnash.core.arrays import Floats, Ints
from mixnash.expression import interval as iv
from mixnash.expression.derivatives import gradient
from mixnash.expression.enclosure import EXTENSIONS
from mixnash.expression.interval import Interval
from mixnash.expression.schedule import Batch, Batches, is_linear, operands_of, slope_by
from mixnash.expression.tape import Tape

MOST_CORNERS = 2**14
"""The limit on the corners times the rivals' plays, if a function is settled by its corners."""

MOST_SECOND = 10_000_000
"""The limit on the nodes times the actions times the rivals' plays, in the test of concavity."""

BLOCK = 500_000
"""The most entries in one table of that test."""


class Plane(NamedTuple):
    """The outer function is at most ``level`` plus the features times their ``tilts``."""

    level: Floats
    """(boxes, plays). It is rounded up."""
    tilts: Interval
    """(features, boxes, plays). The true tilts are some numbers in these intervals."""
    excess: Floats
    """(boxes, plays). About how far the plane was raised above the function."""


class Outer:
    """The outer function of a payoff. An array of features is (features, boxes, plays)."""

    def __init__(
        self, tape: Tape, root: int, features: Sequence[int], own: range, evaluator: Evaluator
    ):
        self.schedule = schedule = Batches(tape, [root], features, own)
        self.work, self._root = 0.0, schedule.row_of[root]
        self._fixed = enclosed_inputs(schedule, evaluator) if schedule.is_known else []
        self.is_linear = all(map(_is_linear, schedule.batches))
        self._corners: tuple[Floats, Floats, Floats, Interval] | None = None

    def table(self, features: Interval) -> Interval:
        """Enclose every node."""
        self.work += self.schedule.size * features.lo[0].size + CALL * len(self.schedule.batches)
        return self.schedule.enclosures(features, self._fixed)[0]

    def value(self, features: Interval) -> Interval:
        table = self.table(features)
        return Interval(table.lo[self._root], table.hi[self._root])

    def tangent(self, ranges: Interval, centres: Floats) -> Plane:
        """The tangent at some centres, raised by what the operations add to their own tangents.

        Each node is its value at the centre, plus a slope times the step of each argument, plus a
        remainder. So the root is its value there, plus its total slope by each feature times that
        feature's step, plus its total slope by each node times that node's remainder. The remainder
        of a concave operation is at most 0, so a concave function is not raised at all.
        """
        schedule, middle = self.schedule, self.table(iv.point(centres))
        whole = middle if self.is_linear else self.table(iv.union(ranges, iv.point(centres)))
        self.work += 3 * (middle.lo.size + CALL * len(schedule.batches))
        totals, raised = Interval(*np.zeros((2, *middle.lo.shape))), [0 * middle.lo[:1]]
        totals.lo[self._root] = totals.hi[self._root] = 1
        for batch, given in zip(schedule.batches[::-1], self._fixed[::-1], strict=True):
            above, value = _of(totals, batch.rows), _of(middle, batch.rows)
            args = operands_of(batch, given, middle)
            slopes = {
                index: slope_by(batch.op, index, value, args)
                for index, operand in enumerate(batch.operands)
                if operand.moves
            }
            if not _is_linear(batch):
                slopes = {index: iv.point(_middle(slope)) for index, slope in slopes.items()}
                spans = operands_of(batch, given, whole)
                change = iv.sub(_of(whole, batch.rows), value)
                raised.append(iv.mul(above, _remainder(batch.op, args, spans, slopes, change)).hi)
            for index, slope in slopes.items():
                _add_to(totals, batch.operands[index].rows, iv.mul(above, slope))
        tilts, excess = _of(totals, slice(schedule.leaves)), np.concatenate(raised)
        terms = [excess, middle.hi[self._root][None], iv.mul(tilts, iv.point(-centres)).hi]
        return Plane(_above(np.concatenate(terms)), tilts, excess.sum(0))

    def find_corners(self, ranges: Interval) -> bool:
        """Prepare ``from_corners`` for ranges within these, and say whether it can be used."""
        used, ends = self._multilinear(), np.array(ranges)
        if not used or ends[0, 0].size << len(used) > MOST_CORNERS:
            return False
        if not np.isfinite(ends[:, used]).all():
            return False
        corners = np.zeros((len(ranges.lo), 2 ** len(used), ends.shape[-1]))
        for row, sides in zip(used, np.indices([2] * len(used)), strict=True):
            corners[row] = ends[sides.ravel(), row, 0]
        heights = self.value(iv.point(corners))
        self._corners = np.array(used), _middle(heights), (heights.hi - heights.lo).max(0), ranges
        return bool(np.isfinite(heights).all())

    def from_corners(self, ranges: Interval) -> Plane:
        """The plane with the mean slopes of the edges, raised until it is above every corner.

        It is found in each feature's share of its whole range. The function less any plane is
        linear in each share, and so it is highest at a corner.
        """
        assert self._corners
        used, heights, error, whole = self._corners
        low, count = iv.point(whole.lo[used]), len(used)
        unit = iv.reciprocal(iv.sub(iv.point(whole.hi[used]), low))
        unit = iv.select(whole.lo[used] < whole.hi[used], unit, iv.ZERO)
        lo, hi = np.clip(iv.mul(iv.sub(_of(ranges, used), low), unit), 0, 1)
        self.work += lo.size * 2**count / 8 + CALL * count
        values = heights[:, None]
        for k in range(count):
            first, second = np.split(values.reshape(2**k, 2, -1, *values.shape[-2:]), 2, 1)
            values = first + (second - first) * np.stack([lo[k], hi[k]])[:, None]
        values = values.reshape(2**count, *lo.shape[1:])
        sides = np.indices([2] * count).reshape(count, -1).astype(np.float64)
        rises = np.tensordot(2 * sides - 1, values, 1) / 2 ** (count - 1)
        slopes = np.divide(rises, hi - lo, out=np.zeros_like(rises), where=hi - lo > 1e-12)
        over = values - np.tensordot(sides.T, slopes * (hi - lo), 1)
        size = np.abs(heights).max(0) + np.abs(slopes).sum(0)
        tilts, inner = Interval(*np.zeros((2, *ranges.lo.shape))), iv.mul(iv.point(slopes), unit)
        tilts.lo[used], tilts.hi[used] = inner
        shifts = iv.neg(iv.add(iv.mul(inner, low), iv.mul(iv.point(slopes), iv.point(lo)))).hi
        rounding = error + 8 * (count + 1) * (iv.ULP * size + iv.TINY)
        level = _above(np.concatenate([shifts, [over.max(0), rounding + 0 * size]]))
        return Plane(level, tilts, np.ptp(over, axis=0))

    def _multilinear(self) -> list[int]:
        """The features that the function reads, if it is linear in each. Otherwise none."""
        schedule = self.schedule
        reads = [frozenset([row]) for row in range(schedule.leaves)]
        for place in schedule.places[schedule.leaves :]:
            op, args, _, _ = schedule.tape.nodes[place]
            parts = [reads[schedule.row_of[arg]] for arg in args if arg in schedule.row_of]
            is_product = op == "mul" and len(parts) == 2 and parts[0].isdisjoint(parts[1])
            if not (is_product or is_linear(op, [arg in schedule.row_of for arg in args])):
                return []
            reads.append(parts[0].union(*parts))
            if 2 ** len(reads[-1]) > MOST_CORNERS:
                return []
        return sorted(reads[self._root])


def concave_slopes(
    tape: Tape, root: int, own: range, evaluator: Evaluator, box: Interval, chances: Interval
) -> list[int] | None:
    """The nodes of the payoff's slopes, if its mean is concave in a box; else None."""
    if (slopes := gradient(tape, root, own)) is None:
        return None
    moving = [k for k, slope in enumerate(slopes) if tape.depends(slope, own)]
    goals, count = [root, *(slopes[k] for k in moving)], len(chances.lo)
    schedule = Batches(tape, goals, list(map(tape.variable, own)), own)
    if not moving or schedule.size * len(own) * count > MOST_SECOND:
        return None
    fixed, rows, parts = enclosed_inputs(schedule, evaluator), schedule.rows(goals), []
    leaves = Interval(*(np.tile(end[:, None, None], count) for end in box))
    step = max(BLOCK // (schedule.size * count), 1)
    for start in range(0, len(moving), step):
        seeds = np.eye(len(own))[:, moving[start : start + step], None].repeat(count, 2)
        values, second = schedule.enclosures(leaves, fixed, iv.point(seeds))
        parts.append(total(iv.mul(_of(second, rows[1:]), chances), -1))
        if not (np.isfinite(values).all() and np.isfinite(parts[-1]).all()):
            return None
    return slopes if _is_negative(Interval(*np.concatenate(parts, 2))) else None


def _is_negative(matrix: Interval) -> bool:
    """Whether every symmetric matrix in these intervals is negative definite."""
    diagonal = np.diagonal(matrix.hi)
    if not (diagonal < 0).all():
        return False
    units = 2.0 ** -np.round(np.log2(-diagonal) / 2)
    lo, hi = (end * units * units[:, None] for end in matrix)
    lo, hi = np.maximum(lo, lo.T), np.minimum(hi, hi.T)
    np.fill_diagonal(lo, np.diagonal(hi))  # A lower diagonal only helps.
    middle, count = (lo + hi) / 2, len(lo)
    # LAPACK's eigenvalues are those of a matrix that is off by a small multiple of count ulps.
    rounding = 64 * count * iv.ULP * (np.linalg.norm(middle) + np.linalg.norm(hi - lo))
    radius = (hi - lo).sum(1).max() / 2
    return bool(radius < np.inf and np.linalg.eigvalsh(middle)[-1] + radius + rounding < 0)


def _remainder(
    op: str,
    centres: Sequence[Interval],
    spans: Sequence[Interval],
    slopes: dict[int, Interval],
    change: Interval,
) -> Interval:
    """Enclose an operation's change from the centre, less the slopes times the steps.

    The arguments leave the centre one after another, and each to either side of it by itself.
    """
    plain, found = change, iv.ZERO
    for index, slope in slopes.items():
        centre, span, sides = centres[index], spans[index], []
        step = iv.sub(span, centre)
        plain = iv.sub(plain, iv.mul(slope, step))
        for half, way in (
            (Interval(span.lo, centre.hi), iv.minimum(step, iv.ZERO)),
            (Interval(centre.lo, span.hi), iv.maximum(step, iv.ZERO)),
        ):
            args = [*centres[:index], half, *spans[index + 1 :]]
            steepness = slope_by(op, index, EXTENSIONS[op].value(*args), args)
            # A root or a logarithm is steep at 0, but has no jump there.
            is_steep = (op in ("log", "sqrt", "pow") and not index) & (half.lo >= 0)
            is_smooth = np.isfinite(steepness.hi - steepness.lo) | is_steep
            sides.append(iv.select(is_smooth, iv.mul(iv.sub(steepness, slope), way), iv.ANYTHING))
        found = iv.add(found, iv.union(*sides))
    return iv.intersection(plain, found)


def _is_linear(batch: Batch) -> bool:
    return is_linear(batch.op, [operand.moves for operand in batch.operands])


def _middle(ends: Interval) -> Floats:
    return np.asarray(np.nan_to_num((ends.lo + ends.hi) / 2, nan=0, posinf=0, neginf=0))


def _of(table: Interval, rows: object) -> Interval:
    return Interval(table.lo[rows], table.hi[rows])


def _above(terms: Floats) -> Floats:
    return np.asarray(total(Interval(terms, terms), 0).hi)


def _add_to(totals: Interval, rows: Ints, terms: Interval) -> None:
    """Add intervals to some rows of a table. A row may be named several times."""
    rows = np.broadcast_to(rows, len(terms.lo))
    distinct, places, counts = np.unique(rows, return_inverse=True, return_counts=True)
    for way, table, end in zip((-1, 1), totals, terms, strict=True):
        sums, sizes = table[distinct], np.abs(table[distinct])
        np.add.at(sums, places, end)
        np.add.at(sizes, places, np.abs(end))
        sums += way * (counts.max() + 1) * iv.ULP * sizes
        table[distinct] = np.where(np.isnan(sums), way * np.inf, sums)
