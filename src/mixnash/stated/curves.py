"""Writing a formula in one variable as straight pieces, with each jump and bend in its place."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.errors import MixnashError
from mixnash.core.rationals import standing_for
from mixnash.expression.enclosure import JumpWatch, enclose
from mixnash.expression.floats import compute
from mixnash.expression.interval import Interval
from mixnash.expression.tape import Tape
from mixnash.stated.reading import ROUNDING, Statement

PARTS = 16
"""A cell is cut into at most this many parts at once."""

MOST_PIECES = 20_000
"""The most pieces of one formula. A proof about more would take minutes."""

NARROWEST = 2.0**-44
"""A piece is not cut below this share of the variable's size, which is some 500 floats."""

FAINT = 1e-13
"""Nor is a piece that has less probability than this."""

HIDDEN = 1000
"""A piece is also cut while its slopes leave room for this many times the error allowed. That
finds a narrow bump between the points that were tried."""

MOST_DENOMINATOR = 10**6
"""A jump is put at a fraction with up to this denominator, if one lies within rounding of it."""


class Polyline(NamedTuple):
    """Piece k runs from ``knots[k]`` to ``knots[k + 1]``, and from ``starts[k]`` to ``ends[k]``."""

    knots: list[float]
    starts: Floats
    ends: Floats
    error: float
    """The largest distance from the formula that was seen."""


def values_at(tape: Tape, root: int, variable: int, points: Floats) -> Floats:
    return np.asarray(compute(tape.steps([root]), {variable: points})[root] + 0 * points)


def switches(tape: Tape, roots: Sequence[int], variable: int, low: float, high: float) -> Floats:
    """Where a comparison in these formulas changes, as rows of a low and a high end.

    Intervals find them, so none is missed however narrow the range between two of them.
    """
    steps, cells = tape.steps(roots), np.array([[low], [high]], np.float64)
    while True:
        enclose(tape, steps, {variable: Interval(*cells)}, {}, narrow=(watch := JumpWatch(tape)))
        cells = cells[:, np.broadcast_to(watch.jumps, cells[0].shape)]
        if not (cells[1] - cells[0] > NARROWEST * max(abs(low), abs(high))).any():
            break
        if cells.shape[1] > MOST_PIECES:
            raise MixnashError("strategy: a formula jumps too often to be checked; simplify it")
        edges = np.linspace(cells[0], cells[1], PARTS + 1, axis=1)
        cells = np.array([edges[:, :-1].ravel(), edges[:, 1:].ravel()])
    gaps = cells[0, 1:] - cells[1, :-1] > NARROWEST * max(abs(low), abs(high))
    firsts, lasts = (x[: cells.shape[1]] for x in (np.r_[True, gaps], np.r_[gaps, True]))
    return np.column_stack([cells[0, firsts], cells[1, lasts]])


def simplest(low: float, high: float) -> float:
    """A plain fraction between two close numbers, or else their middle."""
    fraction = Fraction((low + high) / 2).limit_denominator(MOST_DENOMINATOR)
    return standing_for(fraction) if low <= fraction <= high else (low + high) / 2


def traced(
    tape: Tape,
    root: int,
    variable: int,
    span: tuple[float, float],
    tolerance: float,
    warp: Callable[[Floats], Floats] | None = None,
) -> Polyline:
    """Follow a formula over a span. The pieces are straight in ``warp`` of the variable, a CDF."""
    low, high = span
    margin, steps = NARROWEST * max(abs(low), abs(high)), tape.steps([root])

    def at(points: Floats) -> Floats:
        return values_at(tape, root, variable, points)

    # An end at which the formula is 0/0 is approached from inside, as a jump is.
    ends = np.array(span, np.float64) + margin * np.array([1, -1]) * ~np.isfinite(at(np.r_[span]))
    jumps = switches(tape, [root], variable, low, high)
    with suppress(MixnashError):  # Two sides of a max may be equal throughout, and never bend.
        bends = [
            tape.apply("compare", args[0], args[1] if args[1:] else tape.constant(0))
            for _, (op, args, _, _), _ in steps
            if op in ("min", "max", "abs")
        ]
        jumps = switches(tape, [root, *bends], variable, low, high)
    cells = np.r_[ends[0], jumps.ravel(), ends[1]].reshape(-1, 2).T
    inner = cells[0] < cells[1]
    marks = dict(zip(jumps[:, 1].tolist(), (simplest(*each) for each in jumps), strict=True))
    cells, done, error = cells[:, inner], list[list[Floats]](), 0.0
    while cells.size:
        points = np.linspace(cells[0], cells[1], 5)
        found, ranks = at(points), warp(points) if warp else points
        shares = (ranks - ranks[0]) / (ranks[-1] - ranks[0]).clip(1e-300)
        off = np.abs(found[0] + shares * (found[-1] - found[0]) - found).max(0)
        ranges, slopes = enclose(tape, steps, {variable: Interval(*cells)}, {}, derive=True)
        slope, widths = (
            slopes.get(root, {}).get(variable, Interval(0 * off, 0 * off)),
            np.diff(cells.T)[:, 0],
        )
        room = np.fmin(ranges[root].hi - ranges[root].lo, widths * (slope.hi - slope.lo) / 4)
        counts = np.ceil(np.sqrt(np.nan_to_num(np.fmax(off, room / HIDDEN), nan=0) / tolerance))
        is_faint = (widths <= margin) | (bool(warp) & (ranks[-1] - ranks[0] < FAINT))
        counts = np.where(is_faint | np.isnan(off), 1, counts.clip(1, PARTS // 2)).astype(int)
        if sum(len(each[0]) for each in done) + counts.sum() > MOST_PIECES:
            counts[:] = 1
        kept = counts == 1
        # A piece in which the formula is not finite is kept from that point on, to be refused.
        fault = (~np.isfinite(found)).argmax(0), np.arange(len(off))
        done.append([x[kept] for x in (points[fault], cells[1], found[fault], found[-1])])
        error = max(error, np.nan_to_num(off[kept & ~is_faint]).max(initial=0))
        cells, counts = cells[:, ~kept].repeat(counts[~kept], 1), counts[~kept]
        index, parts = (
            np.arange(counts.sum()) - (counts.cumsum() - counts).repeat(counts),
            counts.repeat(counts),
        )
        cells = np.array(
            [cells[0] * (1 - k / parts) + cells[1] * (k / parts) for k in (index, index + 1)]
        )
    firsts, _, starts, lasts = (table := np.hstack(done))[:, table[0].argsort()]
    first = low if np.isfinite(starts[0]) else float(firsts[0])
    knots = [first, *(marks.get(x, x) for x in firsts[1:].tolist()), high]
    return Polyline(knots, _tidy(starts), _tidy(lasts), float(error))


def _tidy(values: Floats) -> Floats:
    """Remove the error that comes from reading a formula just beside a jump."""
    size = np.abs(values[np.isfinite(values)]).max(initial=0) or 1.0
    rounded = np.round(values, 8 - int(np.ceil(np.log10(size))))
    return np.where(np.abs(rounded - values) < 8 * NARROWEST * size, rounded, values) + 0.0


class Spread(NamedTuple):
    """One action's distribution, as atoms and segments."""

    weights: list[float]
    starts: list[float]
    ends: list[float]
    error: float = 0.0
    """The largest distance that was seen between its CDF and the stated one."""


def spread(
    tape: Tape, stated: Statement, variable: int, span: tuple[float, float], tolerance: float
) -> Spread:
    """The distribution with a stated CDF. What that leaves at the top of the span is an atom."""
    zero, one = tape.constant(0), tape.constant(1)
    held = tape.apply("min", tape.apply("max", stated.root, zero), one)
    knots, starts, ends, error = traced(tape, held, variable, span, tolerance)
    heights, places = np.column_stack([starts, ends]).ravel(), np.repeat(knots, 2)[1:-1]
    masses = masses_of(stated, np.r_[heights, 1], np.r_[places, span[1]])
    sides = [x for knot in knots for x in (knot, knot)]
    rows = np.flatnonzero(masses > 10 * FAINT).tolist()
    weights = masses[rows] / masses[rows].sum()
    return Spread(weights.tolist(), [sides[k] for k in rows], [sides[k + 1] for k in rows], error)


def masses_of(stated: Statement, heights: Floats, places: Floats) -> Floats:
    """The rises of a CDF, along the first axis. It is refused if it falls, or is undefined."""
    for row, *_ in np.argwhere(np.isnan(heights))[:1]:
        stated.refuse(
            f"is undefined near {stated.name} = {places[row]:.6g}; say what it is there with if "
            "and else"
        )
    tops = np.maximum.accumulate(heights.clip(0, 1))
    for row, *_ in np.argwhere(tops - heights.clip(0, 1) > ROUNDING)[:1]:
        stated.refuse(
            f"falls near {stated.name} = {places[row]:.6g}; give the chance of at most "
            f"{stated.name}, which can only rise"
        )
    return np.diff(tops, prepend=0, axis=0)
