"""Proven facts about a formula in one variable: its signs, its inverse and its integral."""

from collections.abc import Callable
from functools import partial
from itertools import groupby

import numpy as np

from mixnash.certify.interim.models import Modeller, range_of
from mixnash.certify.stages.polynomials import UP, TaylorModel, basis_of
from mixnash.core.arrays import Bools, Floats
from mixnash.expression.curves import PiecewiseCurve, chebyshev
from mixnash.expression.floats import compute
from mixnash.expression.interval import TINY, ULP, Interval
from mixnash.expression.tape import Tape

ORDER = 5
"""The degree of the polynomials."""

FIRST_CELLS, PARTS, MOST_CELLS = 16, 8, 4096
"""A range begins in so many cells. One that fails is cut into so many, up to so many in all."""

SLIVER = 1e-11
"""The share of a range below which a cell is not cut again."""

GRADED = 26
"""The first cell of an integral is the range, halved so many times."""

INVERTED, INTEGRATED = 2e-9, 1e-13
"""The shares of its range to which an inverse is fitted, and to which each cell is integrated."""

SECANTS = 40
"""The most steps in which a value of an inverse is found in floats."""


def signs(
    modeller: Modeller, root: int, variable: int, low: float, high: float
) -> list[tuple[float, float, int]]:
    """Cut a range into stretches, each with the formula's sign there, or with 0 if in doubt."""

    def of(knots: Floats) -> Floats:
        lo, hi = range_of(_on_cells(modeller, root, variable, knots))
        return np.asarray(1.0 * (lo > 0) - (hi < 0))

    knots = _refined(np.linspace(low, high, FIRST_CELLS + 1), lambda knots: of(knots) == 0)
    runs = [
        (sign, [k for k, _ in run]) for sign, run in groupby(enumerate(of(knots)), lambda p: p[1])
    ]
    return [(float(knots[run[0]]), float(knots[run[-1] + 1]), int(sign)) for sign, run in runs]


@np.errstate(all="ignore")
def antiderivative(
    tape: Tape, root: int, variable: int, low: float, high: float, *, backward: bool = False
) -> PiecewiseCurve:
    """The integral of a formula from ``low``, or ``backward`` from ``high``.

    The error is endless from the first cell on that cannot be bounded.
    """
    on_cells = partial(_on_cells, Modeller(tape), root, variable)

    def summed(values: Floats) -> Floats:
        return values[::-1].cumsum()[::-1] if backward else values.cumsum()

    def is_rough(knots: Floats) -> Bools:
        model, widths = on_cells(knots), np.diff(knots)
        sizes = model.size * widths
        size = summed(sizes) if backward else sizes.sum()
        is_idle = backward & (knots[1:] < low + (high - low) * 0.5 ** (GRADED - 2))
        is_idle &= model.error[0] == np.inf
        return np.asarray(~(model.error * widths <= INTEGRATED * 1e3**backward * size) & ~is_idle)

    # Cells that shrink towards the low end keep the digits of a small integral.
    shares = np.r_[np.linspace(0, 1, FIRST_CELLS + 1), 0.5 ** np.arange(5, GRADED)]
    knots = np.r_[low * (1 - shares) + high * shares, _bends(tape, root, variable)]
    knots = _refined(np.unique(knots.clip(low, high)), is_rough, 3)
    model, radii = on_cells(knots), np.diff(knots) / 2
    powers = np.arange(len(model.terms) + 1)[:, None]
    terms = np.vstack([0 * radii, radii * model.terms / powers[1:]])
    before, masses = (terms * (-1.0) ** powers).sum(0), (terms * (1 - (-1.0) ** powers)).sum(0)
    terms[0] = (-summed(masses) if backward else summed(masses) - masses) - before
    blur = 16 * ULP * (np.abs(knots[1:]) + radii) * (model.size + model.error)
    errors = summed(2 * radii * model.error + blur + 4 * ULP * summed(np.abs(masses)))
    return PiecewiseCurve(knots, terms, errors * UP + TINY)


def inverse(
    modeller: Modeller, root: int, variable: int, low: float, high: float
) -> PiecewiseCurve:
    """The inverse of a formula that is strictly monotone from ``low`` to ``high``.

    Polynomials are fitted in floats. Their error is that of going there and back, which needs no
    bound on the formula's slope.
    """
    tape, steps = modeller.tape, modeller.tape.steps([root])
    op, own = f"fitted {root}", tape.variable(variable)

    def heights(places: Floats) -> Floats:
        return compute(steps, {variable: places}, further=tape.curves)[root]

    def errors(knots: Floats) -> Floats:
        back = tape.curve(op, _fitted(heights, knots), root)
        lo, hi = range_of(_on_cells(modeller, tape.apply("sub", back, own), variable, knots))
        return np.asarray(np.maximum(-lo, hi))

    knots = np.unique(
        np.r_[np.linspace(low, high, 5), _bends(tape, root, variable)].clip(low, high)
    )
    knots = _refined(knots, lambda knots: ~(errors(knots) <= INVERTED * (high - low)), 3, 1e-6)
    found, fitted = errors(knots), tape.curves[op]
    # Each cell of the inverse takes the largest error of the cells whose heights may reach it.
    ends, worst = _on_cells(modeller, root, variable, knots), np.zeros(len(fitted.radii))
    edges = range_of(
        modeller.bounded(root, {variable: Interval(knots, knots)}, basis_of(0, 0, 0))[0]
    )
    lo, hi = np.minimum(edges.lo[1:], edges.lo[:-1]), np.maximum(edges.hi[1:], edges.hi[:-1])
    first, last = (fitted.knots[1:-1].searchsorted(*p) for p in ((lo, "left"), (hi, "right")))
    for error, start, end in zip(
        np.where(np.isfinite(ends.error), found, np.inf), first, last, strict=True
    ):
        worst[start : end + 1] = np.maximum(worst[start : end + 1], error)
    return PiecewiseCurve(fitted.knots, fitted.terms, worst)


def _bends(tape: Tape, root: int, variable: int) -> Floats:
    """The knots of the curves that a formula reads at its variable."""
    nodes = (node for _, node, _ in tape.steps([root]) if node.args == (tape.variable(variable),))
    return np.hstack(
        [[], *(tape.curves[node.op].knots for node in nodes if node.op in tape.curves)]
    )


def _fitted(heights: Callable[[Floats], Floats], knots: Floats) -> PiecewiseCurve:
    """Roughly the inverse, with a cell for the heights between each two knots."""
    levels = heights(knots)
    way = 1 if levels[-1] > levels[0] else -1
    knots, levels = knots[::way], np.maximum.accumulate(levels[::way])
    margin = 1e-13 * np.abs(levels).max() + 1e-200
    kept = np.r_[True, np.diff(levels) > margin]
    kept[[np.flatnonzero(kept)[-1], -1, 0]] = False, True, True
    knots, levels = knots[kept], levels[kept]
    levels[[0, -1]] += -margin, margin  # The heights at the two ends are rounded.
    nodes, fit = chebyshev(ORDER)
    wanted = levels[:-1] + np.diff(levels) * (1 + nodes[:, None]) / 2
    ends = knots[:-1] + 0 * wanted, knots[1:] + 0 * wanted
    misses = levels[:-1] - wanted, levels[1:] - wanted
    for _ in range(SECANTS):
        guess = ends[0] + (ends[1] - ends[0]) * np.nan_to_num(misses[0] / (misses[0] - misses[1]))
        short = (miss := heights(guess) - wanted) < 0
        if np.abs(miss).max() < margin / 16:
            break
        ends = np.where(short, guess, ends[0]), np.where(short, ends[1], guess)
        misses = np.where(short, miss, misses[0] * 0.9), np.where(short, misses[1] * 0.9, miss)
    return PiecewiseCurve(levels, fit @ guess)


def _on_cells(modeller: Modeller, root: int, variable: int, knots: Floats) -> TaylorModel:
    box = {variable: Interval(knots[:-1], knots[1:])}
    return modeller.bounded(root, box, basis_of(1, ORDER, 0))[0]


def _refined(
    knots: Floats, fails: Callable[[Floats], Bools], parts: int = PARTS, finest: float = SLIVER
) -> Floats:
    """Cut the cells that fail, until none does or there are too many."""
    least = max(finest * (knots[-1] - knots[0]), 1e3 * ULP * np.abs(knots).max())
    while len(cells := np.flatnonzero(fails(knots) & (np.diff(knots) > least))):
        if len(knots) + parts * len(cells) > MOST_CELLS:
            break
        shares = np.arange(1, parts)[:, None] / parts
        knots = np.union1d(knots, knots[cells] + np.diff(knots)[cells] * shares)
    return knots
