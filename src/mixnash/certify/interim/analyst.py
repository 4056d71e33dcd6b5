"""The analyst whose answers are proven."""

import numpy as np

from mixnash.certify.interim import lines
from mixnash.certify.interim.models import Modeller
from mixnash.certify.stages.polynomials import basis_of
from mixnash.core.rationals import exact
from mixnash.expression.curves import PiecewiseCurve
from mixnash.expression.derivatives import derivative, piecewise_derivative
from mixnash.expression.interval import Interval
from mixnash.expression.lists import substituted
from mixnash.expression.tape import Tape
from mixnash.reductions.interim.pieces import Number
from mixnash.reductions.interim.regions import PLACE, Analyst, Span, Stretches
from mixnash.reductions.interim.switches import Switchboard

MOST_DOUBT, MOST_STRETCHES = 1e-6, 16
"""The share of a span in which a sign may stay in doubt, and the most stretches."""

MOST_ERROR = 1e-7
"""A table of an integral is not used if its error is above this share of its size."""

POLE = 100
"""An integrand whose enclosure at its start is looser than this is taken to have a pole there."""


class ProvingAnalyst(Analyst):
    def __init__(self, board: Switchboard):
        super().__init__(board)
        self.modeller = Modeller(self.tape)
        self._names: dict[tuple[bytes, ...], str] = {}
        self._integrands: dict[str, int] = {}
        self._slopes: dict[str, int | None] = {}
        """For each inverse, the slope of what it inverts."""

    def number(self, name: str, value: Number) -> int:
        return self.tape.constant(exact(value))

    def curve(self, name: str, curve: PiecewiseCurve, argument: int) -> int:
        """Equal curves are one operation, so that a comparison between them is decided."""
        parts = curve.knots, curve.terms, curve.centres, curve.radii
        name = self._names.setdefault(tuple(part.tobytes() for part in parts), name)
        return super().curve(name, curve, argument)

    def signs(self, root: int, span: Span) -> Stretches | None:
        low, high = self.values(span)
        found = lines.signs(self.modeller, root, PLACE, low, high)
        doubt = sum(end - start for start, end, sign in found if not sign)
        if doubt > MOST_DOUBT * (high - low) or len(found) > MOST_STRETCHES:
            return None
        ends = [span[0], *(self.tape.constant(exact(start)) for start, *_ in found[1:]), span[1]]
        return [((ends[k], ends[k + 1]), sign) for k, (*_, sign) in enumerate(found)]

    def directions(self, root: int, span: Span) -> Stretches | None:
        slope = self._slope(root)
        return None if slope is None else self.signs(slope, span)

    def invert(self, op: str, root: int, span: Span) -> None:
        self.tape.curves[op] = lines.inverse(self.modeller, root, PLACE, *self.values(span))
        self._slopes[op] = self._slope(root)

    def integrate(self, op: str, root: int, span: Span) -> bool:
        low, high = self.values(span)
        first = {PLACE: Interval(np.array([low]), np.array([low + 1e-9 * (high - low)]))}
        # Terms that cancel at a pole blur the first cell, and with it every sum that starts there.
        error = self.modeller.bounded(root, first, basis_of(1, 1, 0))[0].error[0]
        has_pole = not error * (high - low) < POLE
        self.tape.curves[op] = found = lines.antiderivative(
            self.tape, root, PLACE, low, high, backward=has_pole
        )
        self._integrands[op] = root
        cells = found.knots[1:-1].searchsorted(np.linspace(low, high, 17)[1:])
        error, size = np.median([found.errors[cells], np.abs(found.terms[0, cells])], axis=1)
        return bool(error <= MOST_ERROR * size and found.errors[-1] < np.inf)

    def _slope(self, root: int) -> int | None:
        """The derivative of a formula, unless that may jump."""
        if any(node.op in ("compare", "ratio") for _, node, _ in self.tape.steps([root])):
            return None
        return derivative(self.tape, root, PLACE, self._partial)

    def _partial(
        self, tape: Tape, place: int, op: str, args: tuple[int, ...], index: int
    ) -> int | None:
        if (slope := self._slopes.get(op)) is not None:
            return tape.apply("div", self.board.one, substituted(tape, slope, {PLACE: place}))
        if op in self._integrands:
            return substituted(tape, self._integrands[op], {PLACE: args[0]})
        if op.startswith("piece"):
            return tape.curve(f"slope of {op}", tape.curves[op].slope, args[0])
        return piecewise_derivative(tape, place, op, args, index)
