"""The Taylor model of a formula over boxes.

Where a formula is far from smooth, a row's model is a constant, with the error of an interval.
"""

from collections.abc import Mapping, Sequence
from functools import cache, partial, reduce

import numpy as np

from mixnash.certify.stages.polynomials import (
    UP,
    TaylorBasis,
    TaylorModel,
    basis_of,
    chosen,
    constant,
)
from mixnash.certify.stages.series import composed
from mixnash.core.arrays import Bools, Floats
from mixnash.core.overdue import poll
from mixnash.expression import interval as iv
from mixnash.expression.derivatives import piecewise_derivative
from mixnash.expression.enclosure import enclose, extension
from mixnash.expression.interval import TINY, ULP, Interval
from mixnash.expression.operations import OPERATIONS
from mixnash.expression.tape import Step, Tape

MOST_FACTORS = 6
"""A whole power up to this is a product, which holds even where the base passes 0."""

_ARGUMENT = -1000
"""The variable in which an operation's derivative is written."""

Box = Mapping[int, Interval]
"""The range of each variable, with an entry for each row."""


class Modeller:
    def __init__(self, tape: Tape):
        self.tape = tape
        self._steps: dict[tuple[int, ...], tuple[list[int], list[Step], set[int]]] = {}
        self._constants: dict[int, TaylorModel] = {}
        self.plain_steps = cache(lambda root: tape.steps([root]))

    def models(self, roots: Sequence[int], box: Box, basis: TaylorBasis) -> list[TaylorModel]:
        """The models of some nodes. The box's first variables are the basis's coordinates."""
        tape, (roots, steps, fixed) = self.tape, self._steps_of(roots)
        found = {place: self._constant(place) for place in fixed}
        for axis, (variable, ends) in enumerate(box.items()):
            found[tape.variable(variable)] = _coordinate(basis, axis, ends)
        for place, (op, args, _, _), spent in steps:
            if args:
                poll()
                found[place] = self._applied(basis, place, op, [found[arg] for arg in args])
            for arg in spent:
                found.pop(arg, None)
        return [found[root] for root in roots]

    def bounded(
        self, root: int, box: Box, basis: TaylorBasis, depth: float = np.inf
    ) -> tuple[TaylorModel, Bools]:
        """A model with a row for each box, which is no worse than plain intervals are.

        Where the formula has only an upper bound, the model reaches ``depth`` below that. The
        second result marks those rows.
        """
        count = max((len(ends.lo) for ends in box.values()), default=1)
        model = spread(self.models([root], box, basis)[0], count)
        is_bottomless = np.zeros(count, bool)
        if len(
            rows := np.flatnonzero(
                ~(model.error < np.abs(model.terms[1:]).sum(0))
                & ~(model.error <= 1e-12 * np.abs(model.terms[0]))
            )
        ):
            some = {v: iv.outward(*iv.take(ends, rows)) for v, ends in box.items()}
            lo, hi = enclose(self.tape, self.plain_steps(root), some, {})[0][root]
            plain = spread(flat(Interval(np.where(lo > -np.inf, lo, hi - depth), hi)), len(rows))
            worse = ~(model.error[rows] <= plain.error)
            model.terms[:, rows[worse]] = 0
            model.terms[0, rows[worse]] = plain.terms[0, worse]
            model.error[rows[worse]] = plain.error[worse]
            is_bottomless[rows] = worse & (lo == -np.inf)
        is_lost = ~np.isfinite(model.error + model.size)
        model.terms[:, is_lost], model.error[is_lost] = 0, np.inf
        return model, is_bottomless

    def _steps_of(self, roots: Sequence[int]) -> tuple[list[int], list[Step], set[int]]:
        """The roots as computed, the steps that vary, and the constants that those read."""
        tape = self.tape
        if (key := tuple(roots)) not in self._steps:
            plain = [tape.rewrite(root, self._without_division) for root in roots]
            fixed = {place for place, _, _ in tape.steps(plain) if not tape.reads[place]}
            varying = tape.steps(plain, fixed)
            self._steps[key] = (
                plain,
                varying,
                fixed & {*plain, *(a for s in varying for a in s.node.args)},
            )
        return self._steps[key]

    def _without_division(self, place: int) -> int:
        """A quotient as a product, so that all who share a divisor share its reciprocal."""
        tape, (op, args, _, _) = self.tape, self.tape.nodes[place]
        if op != "div" or not tape.reads[place]:
            return place
        return tape.apply("mul", args[0], tape.apply("pow", args[1], tape.constant(-1)))

    def _constant(self, place: int) -> TaylorModel:
        if place not in self._constants:
            ends = enclose(self.tape, self.tape.steps([place]), {}, {})[0][place]
            self._constants[place] = flat(Interval(*np.atleast_1d(*ends)))
        return self._constants[place]

    def _applied(
        self, basis: TaylorBasis, place: int, op: str, parts: list[TaylorModel]
    ) -> TaylorModel:
        tape, first, last = self.tape, parts[0], parts[-1]
        if op == "compare":
            lo, hi = range_of(basis.combination([1, -1], parts))
            return flat(Interval(np.where(lo > 0, 1.0, -1.0), np.where(hi < 0, -1.0, 1.0)))
        if op == "where":
            return _either(basis, *parts)
        if place in tape.whole:  # Each model of a whole number is flat, and ends at whole numbers.
            ends = (Interval(np.ceil(lo), np.floor(hi)) for lo, hi in map(range_of, parts))
            lo, hi = OPERATIONS[op].intervals(*ends)
            return flat(Interval(np.ceil(lo), np.floor(hi)))
        match op:
            case "add" | "sub":
                return basis.combination([1, 1 if op == "add" else -1], parts)
            case "neg":
                return TaylorModel(-first.terms, first.error)
            case "mul" | "weighted":
                return basis.product(first, last)
            case "ratio":
                return basis.product(first, _power(basis, last, -1))
            case "share" | "gated":
                return last
            case "abs":
                return _least(basis, TaylorModel(-first.terms, first.error), first, -1)
            case "min" | "max":
                return _least(basis, first, last, 1 if op == "min" else -1)
            case "sqrt":
                return _power(basis, first, 0.5)
            case "pow" if (power := tape.number(tape.nodes[place].args[1])) is not None and (
                power == float(power) or float(power) * 2**10 % 1
            ):
                return _power(basis, first, float(power))
            case "pow":
                exponent = basis.product(last, _composed(basis, "log", first, exact=True))
                return _composed(basis, "exp", exponent)
            case "exp" | "log" | "sin" | "cos":
                return _composed(basis, op, first)
        if op in tape.curves:
            return self._curve(basis, op, first)
        whole = extension(tape, op).value(*map(range_of, parts))
        return _better(self._integrated(basis, place, parts), whole)

    def _curve(self, basis: TaylorBasis, op: str, a: TaylorModel) -> TaylorModel:
        curve = self.tape.curves[op]
        order = basis.order if len(curve.radii) > 1 else min(basis.order, len(curve.terms) - 1)
        middles, radii, terms, errors = curve.approximation(*(ends := range_of(a)), order)
        found = _series(basis, terms, errors, a, middles, radii)
        # Far beyond its cells a polynomial grows without need.
        if (is_wide := ~(ends.hi - ends.lo < 4 * radii)).any():
            return chosen(is_wide, flat(curve.enclose(ends)), found)
        return found

    def _integrated(self, basis: TaylorBasis, place: int, parts: list[TaylorModel]) -> TaylorModel:
        """A function of its first argument, as the integral of its derivative's model."""
        tape, (op, args, _, _), a = self.tape, self.tape.nodes[place], parts[0]
        args = (tape.variable(_ARGUMENT), *args[1:])
        slope = piecewise_derivative(tape, tape.apply(op, *args), op, args, 0)
        if op == "tanh":  # Its usual derivative names tanh again.
            slope = _tanh_slope(tape, args[0])
        if slope is None or tape.reads[slope] != {_ARGUMENT}:
            return constant(np.zeros(1), np.full(1, np.inf))
        middles, radii = a.terms[0], a.reach + 4 * ULP * np.abs(a.terms[0]) + 1e-150
        box, line = (
            {_ARGUMENT: Interval(middles - radii, middles + radii)},
            basis_of(1, basis.order, 0),
        )
        (slopes,) = self.models([slope], box, line)
        level = flat(extension(tape, op).value(iv.point(middles), *map(range_of, parts[1:])))
        terms = np.vstack(
            [level.terms, radii * slopes.terms / np.arange(1, len(slopes.terms) + 1)[:, None]]
        )
        # The box was rounded, so its own coordinate is off by a few units of the middle.
        blur = 8 * ULP * (np.abs(middles) + radii) * len(terms) * (slopes.size + slopes.error)
        return _series(basis, terms, level.error + radii * slopes.error + blur, a, middles, radii)


def range_of(a: TaylorModel) -> Interval:
    reach = a.reach
    lo, hi = iv.outward(a.terms[0] - reach, a.terms[0] + reach)
    return Interval(
        np.where(lo <= hi, np.where(reach < np.inf, lo, -np.inf), -np.inf),
        np.where(lo <= hi, np.where(reach < np.inf, hi, np.inf), np.inf),
    )


def flat(ends: Interval) -> TaylorModel:
    middles = np.atleast_1d(ends.lo / 2 + ends.hi / 2)
    radii = np.maximum(ends.hi - middles, middles - ends.lo)
    return constant(middles, radii * (1 + 2 * ULP))


def spread(a: TaylorModel, count: int) -> TaylorModel:
    """The same model in arrays of its own, with a row for each of ``count`` boxes."""
    return TaylorModel(a.terms * np.ones(count), a.error * np.ones(count))


def _coordinate(basis: TaylorBasis, axis: int, ends: Interval) -> TaylorModel:
    """A variable that runs over its ends. One past the coordinates is constant in each row."""
    terms = np.zeros((1 + basis.dimensions * (axis < basis.dimensions), len(ends.lo)))
    terms[0], blur = ends.lo / 2 + ends.hi / 2, 4 * ULP * np.maximum(-ends.lo, ends.hi)
    if axis < basis.dimensions:
        terms[1 + axis] = ends.hi / 2 - ends.lo / 2
    return TaylorModel(terms, blur)


def _tanh_slope(tape: Tape, x: int) -> int:
    total = tape.apply("add", tape.apply("exp", x), tape.apply("exp", tape.apply("neg", x)))
    return tape.apply("pow", tape.apply("div", total, tape.constant(2)), tape.constant(-2))


def _series(
    basis: TaylorBasis,
    terms: Floats,
    errors: Floats,
    a: TaylorModel,
    middles: Floats,
    radii: Floats,
) -> TaylorModel:
    """A polynomial in (a - middle)/radius, with some further error."""
    step = basis.combination([1, -1], [a, constant(middles)])
    found = basis.series(list(terms), basis.combination([1 / radii], [step]))
    return TaylorModel(found.terms, (found.error + errors) * UP)


def _power(basis: TaylorBasis, a: TaylorModel, exponent: float) -> TaylorModel:
    if exponent in range(1, MOST_FACTORS + 1):
        return reduce(basis.product, [a] * int(exponent))
    found, ends = composed(basis, "pow", a, range_of(a), exponent), range_of(a)
    if (found.error < 1e-3 * np.abs(found.terms[0])).all():
        return found
    return _better(found, OPERATIONS["pow"].intervals(ends, iv.point(np.float64(exponent))))


def _composed(basis: TaylorBasis, op: str, a: TaylorModel, *, exact: bool = False) -> TaylorModel:
    """With ``exact``, a row that leaves the function's domain has no model."""
    found = composed(basis, op, a, ends := range_of(a))
    if exact or (found.error < 1e-3 * np.abs(found.terms[0])).all():
        return found
    return _better(found, OPERATIONS[op].intervals(ends))


def _better(model: TaylorModel, ends: Interval) -> TaylorModel:
    plain = flat(ends)
    is_good = (model.error <= plain.error) | (np.isnan(plain.error) & np.isfinite(model.error))
    return model if is_good.all() else chosen(is_good, model, plain)


def _least(basis: TaylorBasis, a: TaylorModel, b: TaylorModel, way: int) -> TaylorModel:
    """The minimum (way 1) or the maximum (way -1). Across the bend it is near a mean of both."""
    lo, hi = range_of(basis.combination([way, -way], [a, b]))
    found = chosen(hi <= 0, a, b)
    if not (bends := (lo < 0) & (hi > 0)).any():
        return found
    share = lo / (lo - hi)
    gap = np.maximum(share * hi * UP, (1 - share) * -lo * UP) / 2 + TINY
    mean = basis.combination([share, 1 - share, -way], [a, b, constant(gap)])
    slack = gap + 4 * ULP * (a.size + b.size + a.error + b.error)
    return chosen(bends, TaylorModel(mean.terms, (mean.error + slack) * UP), found)


def _either(
    basis: TaylorBasis, condition: TaylorModel, then: TaylorModel, otherwise: TaylorModel
) -> TaylorModel:
    count = max(map(len, (condition.error, then.error, otherwise.error)))
    lo, hi = (np.broadcast_to(end, count) for end in range_of(condition))
    found, mixed = (
        chosen(lo > 0, then, otherwise),
        partial(basis.combination, parts=[then, otherwise]),
    )
    if not (doubtful := (lo <= 0) & (hi >= 1)).any():
        return found
    mean, half = mixed([0.5, 0.5]), mixed([0.5, -0.5])
    return chosen(
        doubtful, TaylorModel(mean.terms, (mean.error + half.size + half.error) * UP), found
    )
