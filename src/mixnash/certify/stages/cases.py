"""Arithmetic over boxes that splits a box into cases wherever a formula branches inside it.

If x > y is undecided in a box, the box gets one row for each outcome, and each row remembers the
condition that leads to it. Within a row every formula is smooth, so its Taylor model stays tight.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mixnash.certify.stages.polynomials import TaylorBasis, TaylorModel, chosen, constant
from mixnash.certify.stages.series import composed
from mixnash.core.arrays import Bools, Floats, Ints
from mixnash.core.rationals import Exact, exact, standing_for
from mixnash.expression import interval as iv
from mixnash.expression.interval import Interval
from mixnash.expression.operations import OPERATIONS, fold

MOST_CASES = 200
"""A box with more cases than this gets no bound, and so is cut."""

MOST_ENTRIES = 300_000
"""The most coefficients of one value over all rows. Boxes whose cases exceed it get no bound."""

SMALL_WHOLE = 2.0**26
"""Floats add and multiply whole numbers below this exactly."""

MOST_FOLDED = 16
"""Decimals are combined exactly if the rows hold at most this many combinations of them."""

LOOSE = 32
"""A Taylor model whose reach is this many times its interval's is replaced by that interval."""

MULTIPLIED = 8
"""Whole powers up to this are taken by multiplying, which is exact for a polynomial."""

_KEEP_WHOLE = ("add", "sub", "mul", "neg")


@dataclass(eq=False, slots=True)
class Piecewise:
    """A function on each row, described three times. Each holds where the row's conditions do."""

    model: TaylorModel
    around: Interval
    decimal: Floats | None = None
    """Where it is not NaN, the function is exactly this float's shortest decimal."""


class Cases:
    """The rows of some boxes.

    Rows are only ever appended, and ``now`` brings a value up to date.
    """

    def __init__(self, basis: TaylorBasis, boxes: int):
        self.basis, self.owners = basis, np.arange(boxes)
        """The box of each row."""
        self.lost = np.zeros(boxes, bool)
        """The boxes that have too many cases."""
        self.conditions: list[tuple[TaylorModel, Ints]] = []
        """Functions that are at least 0, each on the rows where its sign is 1; with -1, at most
        0."""
        self._ancestors: dict[int, Ints] = {}
        self._known: dict[tuple[object, ...], Piecewise] = {}

    def __len__(self) -> int:
        return len(self.owners)

    def rows(self, array: NDArray[Any]) -> NDArray[Any]:
        """An array that was made for earlier rows, with an entry for each of today's."""
        count = array.shape[-1]
        return array if count in (1, len(self)) else array[..., self._ancestors[count]]

    def now(self, value: Piecewise) -> Piecewise:
        value.model = TaylorModel(*map(self.rows, value.model))
        value.around = Interval(*map(self.rows, value.around))
        value.decimal = None if value.decimal is None else self.rows(value.decimal)
        return value

    def split(self, possible: Sequence[Bools]) -> Ints:
        """Give each row one copy for each of its possible outcomes, and return each row's
        outcome."""
        options = np.array([np.broadcast_to(each, len(self)) for each in possible])
        first = options.argmax(0)
        options[first, np.arange(len(self))] = False
        outcomes, parents = np.nonzero(options & ~self.lost[self.owners])
        if len(parents):
            counts = np.bincount(np.append(self.owners, self.owners[parents]))
            room = MOST_ENTRIES // len(self.basis.powers) - len(self)
            self.lost |= counts > MOST_CASES
            self.lost[np.sort(self.owners[parents])[max(room, 0) :]] = True
            outcomes, parents = (
                each[~self.lost[self.owners[parents]]] for each in (outcomes, parents)
            )
        if len(parents):
            rows = np.append(np.arange(len(self)), parents)
            self._ancestors = {count: old[rows] for count, old in self._ancestors.items()} | {
                len(self): rows
            }
            self.owners = self.owners[rows]
        return np.append(first, outcomes)

    def require(self, value: Piecewise, signs: Ints) -> None:
        """Record that a function is at least 0 where ``signs`` is 1, and at most 0 where it is
        -1."""
        if signs.any():
            self.conditions.append((value.model, signs))

    def by_box(self, bounds: Floats) -> Floats:
        """For each box, the largest of its rows' upper bounds."""
        found = np.where(self.lost, np.inf, -np.inf)
        np.maximum.at(found, self.owners, np.fmin(bounds, np.inf))
        return found

    def number(self, fraction: Fraction) -> Piecewise:
        if (key := (fraction,)) not in self._known:
            near = standing_for(fraction) if abs(fraction) < iv.HUGE else Exact(Fraction(0))
            around = Interval(*map(np.atleast_1d, iv.rational(fraction)))
            self._known[key] = within(around, None if isinstance(near, Exact) else np.array([near]))
        return self._known[key]

    def apply(self, op: str, *args: Piecewise) -> Piecewise:
        """An operation of the formula language. Repeated, it gives the same object."""
        if (key := (op, *args)) not in self._known:
            self._known[key] = self._applied(op, *map(self.now, args))
        return self.now(self._known[key])

    def select(self, mask: Bools, a: Piecewise, b: Piecewise) -> Piecewise:
        if mask.all() or not mask.any():
            return a if mask.all() else b
        a, b, mask = self.now(a), self.now(b), self.rows(mask)
        decimals = [np.nan if each.decimal is None else each.decimal for each in (a, b)]
        decimal = None if a.decimal is b.decimal is None else np.where(mask, *decimals)
        return Piecewise(
            chosen(mask, a.model, b.model), iv.select(mask, a.around, b.around), decimal
        )

    def narrowed(self, value: Piecewise, around: Interval) -> Piecewise:
        """The same function, which is also known to stay in ``around``."""
        return enclosed(self.now(value).model, iv.intersection(value.around, around), value.decimal)

    def _applied(self, op: str, *args: Piecewise) -> Piecewise:
        if op == "where":
            low, high = args[0].around
            either = (
                within(iv.union(args[1].around, args[2].around)) if (low < high).any() else args[2]
            )
            return self.select(low > 0, args[1], self.select(high > 0, either, args[2]))
        if op in ("compare", "min", "max"):
            return self._branch(op, *args)
        if op == "abs":
            return self.apply("max", args[0], self.apply("neg", args[0]))
        decimal = _folded(op, args)
        if decimal is not None and not np.isnan(decimal).any():
            return decimals(decimal)
        around = Interval(*map(np.atleast_1d, OPERATIONS[op].intervals(*_operands(op, args))))
        found = enclosed(self._model(op, args, around), around)
        return (
            found
            if decimal is None
            else self.select(np.isnan(decimal), found, decimals(np.nan_to_num(decimal)))
        )

    def _branch(self, op: str, a: Piecewise, b: Piecewise) -> Piecewise:
        if a is b:
            return self.number(Fraction(0)) if op == "compare" else a
        gap = self.now(self.apply("sub", a, b))
        signs = iv.intersection(iv.compare(a.around, b.around), iv.compare(gap.around, iv.ZERO))
        if a.decimal is not None and b.decimal is not None:
            known = np.sign(a.decimal - b.decimal)
            signs = iv.select(np.isnan(known), signs, Interval(known, known))
        if op == "compare":
            outcome = (
                self.split([(signs.lo <= sign) & (sign <= signs.hi) for sign in (-1, 0, 1)]) - 1
            )
            self.require(gap, np.where((outcome >= 0) & (self.rows(signs.lo) < 0), 1, 0))
            self.require(gap, np.where((outcome <= 0) & (self.rows(signs.hi) > 0), -1, 0))
            return decimals(outcome.astype(np.float64))
        # Where the two are equal either will do, so a tie is no case of its own.
        above = self.split([signs.lo < 0, (signs.hi > 0) | (signs.lo >= 0)]) > 0
        self.require(gap, (2 * above - 1) * self.rows((signs.lo < 0) & (signs.hi > 0)))
        found = self.select(above == (op == "max"), a, b)
        if found in (a, b) and not ((signs.lo < 0) & (signs.hi > 0)).any():
            return found
        return self.narrowed(
            found, OPERATIONS[op].intervals(self.now(a).around, self.now(b).around)
        )

    def _model(self, op: str, args: Sequence[Piecewise], around: Interval) -> TaylorModel:
        basis, models = self.basis, [arg.model for arg in args]
        if all(len(model.terms) == 1 for model in models):
            return within(around).model
        a, exponent = args[0], _exponent(args[-1])
        match op:
            case "add" | "sub":
                return basis.combination([1.0, 1.0 if op == "add" else -1.0], models)
            case "neg":
                return TaylorModel(-a.model.terms, a.model.error)
            case "mul":
                return basis.product(*models)
            case "div":
                return basis.product(
                    a.model, self.apply("pow", args[1], self.number(Fraction(-1))).model
                )
            case "pow" if exponent is not None and exponent in range(MULTIPLIED + 1):
                return basis.series([0.0] * int(exponent) + [1.0], a.model)
            case "pow" if exponent is not None:
                return composed(basis, op, a.model, a.around, exponent)
            case "sqrt":
                return composed(basis, "pow", a.model, a.around, 0.5)
            case "pow":
                return self.apply("exp", self.apply("mul", args[1], self._logarithm(a))).model
            case "exp" | "log" | "sin" | "cos":
                return composed(basis, op, a.model, a.around)
        return self._tangent(op, a)

    def _logarithm(self, a: Piecewise) -> Piecewise:
        """The logarithm, or anything at all where a power of ``a`` is not an exponential."""
        unknown = within(Interval(*map(np.atleast_1d, iv.ANYTHING)))
        return self.select(a.around.lo > 0, self.apply("log", a), unknown)

    def _tangent(self, op: str, a: Piecewise) -> TaylorModel:
        """Any other function of one number, by the mean value theorem."""
        row, centre = OPERATIONS[op], iv.point(a.model.terms[0])
        hull = iv.union(a.around, centre)
        slope, value = (
            within(row.slopes[0](row.intervals(hull), hull)),
            within(row.intervals(centre)),
        )
        step = self.basis.combination([1.0, -1.0], [a.model, constant(centre.lo)])
        return self.basis.combination(
            [1.0, 1.0], [value.model, self.basis.product(slope.model, step)]
        )


def within(around: Interval, decimal: Floats | None = None) -> Piecewise:
    """A function of which only an interval is known."""
    middle = np.nan_to_num(around.lo / 2 + around.hi / 2, posinf=0, neginf=0)
    error = np.maximum(around.hi - middle, middle - around.lo) * (1 + iv.ROUNDING)
    return Piecewise(constant(middle, np.fmin(error.clip(0), np.inf)), around, decimal)


def near(values: Floats) -> Piecewise:
    """Numbers that are within a rounding of these floats."""
    return within(Interval(np.nextafter(values, -np.inf), np.nextafter(values, np.inf)))


def decimals(values: Floats) -> Piecewise:
    """The numbers that are exactly these floats' shortest decimals."""
    whole = (values == np.rint(values)) & (np.abs(values) < SMALL_WHOLE)
    return within(
        Interval(
            *(np.where(whole, values, np.nextafter(values, way)) for way in (-np.inf, np.inf))
        ),
        values,
    )


def enclosed(model: TaylorModel, around: Interval, decimal: Floats | None = None) -> Piecewise:
    """Let a Taylor model and an interval of one function tighten each other."""
    centre, reach = model.terms[0], model.reach
    usable = np.isfinite(centre + reach)
    low = np.fmax(around.lo, np.where(usable, np.nextafter(centre - reach, -np.inf), -np.inf))
    high = np.fmin(around.hi, np.where(usable, np.nextafter(centre + reach, np.inf), np.inf))
    # The two can contradict each other only on a row whose conditions never hold.
    around = Interval(np.minimum(low, high), np.maximum(low, high))
    radius = (around.hi - around.lo) / 2
    if not (tight := usable & (model.error <= radius) & (reach <= LOOSE * radius)).all():
        plain = within(around).model
        model = chosen(tight, model, plain) if tight.any() else plain
    return Piecewise(model, around, decimal)


def _exponent(value: Piecewise) -> float | None:
    """A constant as a float.

    One that is a multiple of 2**-10 is exact, and any other is a neighbour.
    """
    low, high = value.around
    if len(low) > 1 or not high[0] <= np.nextafter(np.nextafter(low[0], np.inf), np.inf):
        return None
    if value.decimal is not None and abs(value.decimal[0]) < 2**10:
        return float(value.decimal[0])
    return float(low[0]) if low[0] * 2**10 % 1 else None


def _operands(op: str, args: Sequence[Piecewise]) -> list[Interval]:
    """The arguments' intervals. A power is tighter if its exponent is a scalar."""
    found = [arg.around for arg in args]
    if op == "pow" and len(found[1].lo) == 1:
        found[1] = Interval(found[1].lo[0], found[1].hi[0])
    return found


def _folded(op: str, args: Sequence[Piecewise]) -> Floats | None:
    """The result where all arguments are exact decimals, and it is one too; NaN elsewhere."""
    known = [arg.decimal for arg in args if arg.decimal is not None]
    if not known or len(known) < len(args):
        return None
    table = np.array(np.broadcast_arrays(*known))
    rows = ~np.isnan(table).any(0)
    plain = table[:, rows]
    if op in _KEEP_WHOLE and ((plain == np.rint(plain)) & (np.abs(plain) < SMALL_WHOLE)).all():
        return np.asarray(OPERATIONS[op].floats(*table))
    distinct, index = np.unique(plain, axis=1, return_inverse=True)
    if not 0 < distinct.shape[1] <= MOST_FOLDED:
        return None
    results = [fold(op, *map(exact, column)) for column in distinct.T.tolist()]
    floats = [
        Exact(Fraction(0)) if x is None or abs(x) > iv.HUGE else standing_for(x) for x in results
    ]
    found = np.full(len(rows), np.nan)
    found[rows] = np.array([np.nan if isinstance(x, Exact) else x for x in floats])[index.ravel()]
    return found
