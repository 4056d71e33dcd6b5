"""What a player expects from each action, by Gauss's rule between the jumps and the bends."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache, partial
from itertools import pairwise
from typing import Any

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.overdue import poll
from mixnash.evaluate.integrals import measure
from mixnash.evaluate.interim.draws import Dealer
from mixnash.evaluate.interim.outlook import Objective, Outlook, blocks
from mixnash.expression.curves import PiecewiseCurve
from mixnash.expression.floats import compute, tolerant
from mixnash.reductions.interim.payoffs import Interim, Pieces, State, board_for, listed, name_of
from mixnash.reductions.interim.pieces import Number
from mixnash.reductions.interim.regions import PLACE, Analyst, Span, Stretches, Term
from mixnash.reductions.interim.setting import NotIntegrableError
from mixnash.reductions.interim.switches import Switchboard

SHARES = (1 - np.cos(np.linspace(0, np.pi, 257))) / 2
"""Where in its span a function of one number is looked at. The ends need most care."""

GRADED = np.union1d(SHARES, np.geomspace(1e-9, 0.05, 120))
"""The knots of an integral's table, which may be tiny or huge near its low end."""

NOISE, MOST_STRETCHES = 1e-13, 6
"""A change below this share of a function's size has no sign. More changes of sign are too many."""

ORDERS = (2, 3, 5, 8, 12, 17, 24, 34, 48, 64, 128, 256, 1024)
"""The numbers of nodes along each axis that are tried in turn."""

BLOCK, MOST_AXES = 2**15, 4
"""The most nodes that are scored at once, and the most nested integrals."""

_MARKS: dict[str, Callable[..., Any]] = {
    "weighted": lambda w, x: (
        found if np.isfinite(found := w * x).all() else np.where(w == 0, 0.0, found)
    ),
    "gated": lambda w, x: np.where(w == 0, 0.0, x),
    "share": lambda x: np.fmax(x, 0),
    "beside": lambda x, _: x,
    "ratio": lambda a, b: np.nan_to_num(a / np.abs(b)),
}


class Guesser(Analyst):
    """Looks at samples. A strategy's numbers are operations, so that they can be replaced."""

    def __init__(self, board: Switchboard, further: dict[str, Any]):
        super().__init__(board)
        self.further = further
        self._functions: dict[str, tuple[Any, Any]] = {}
        self._tables: dict[str, tuple[Floats, Floats]] = {}

    def number(self, name: str, value: Number) -> int:
        node = self.tape.apply(name)
        self.board.ranges[node] = Fraction(value), Fraction(value)
        return node

    def curve(self, name: str, curve: PiecewiseCurve, argument: int) -> int:
        return self.tape.apply(name, argument)

    def bind(self, pieces: Pieces) -> None:
        """Use these strategies from now on. They must have the form of the first ones."""
        self._tables.clear()
        for table, own in enumerate(pieces):
            for index, piece in enumerate(own):
                name = partial(name_of, table, index)
                numbers = {name(key): getattr(piece, key) for key in ("share", "low", "high")}
                for k, course in enumerate(piece.actions):
                    if isinstance(course, PiecewiseCurve):
                        self.further[name(k)] = course
                    else:
                        numbers |= {f"{name(k)} {j}": x for j, x in enumerate(course)}
                self.further |= {key: partial(np.float64, float(x)) for key, x in numbers.items()}

    def signs(self, root: int, span: Span) -> Stretches | None:
        places, heights = self._sampled(self.tape.steps([root]), self.values(span))
        return self._stretches(
            span, places, heights, max(np.abs(heights).max(), np.abs(places).max())
        )

    def directions(self, root: int, span: Span) -> Stretches | None:
        places, heights = self._sampled(self.tape.steps([root]), self.values(span))
        slopes = np.diff(heights) / np.diff(SHARES)
        return self._stretches(
            span, (places[1:] + places[:-1]) / 2, slopes, 1e4 * np.abs(heights).max()
        )

    def invert(self, op: str, root: int, span: Span) -> None:
        self._functions[op] = self.tape.steps([root]), [self.tape.steps([end]) for end in span]
        self.further[op] = partial(self._inverse, op)

    def integrate(self, op: str, root: int, span: Span) -> bool:
        self._functions[op] = self.tape.steps([root]), [self.tape.steps([end]) for end in span]
        is_finite = np.isfinite(self._sampled(self._functions[op][0], self.values(span))[1])
        self.further[op] = partial(self._integral, op, not is_finite[0])
        return bool(is_finite[1:].all())

    def _integral(self, op: str, backward: bool, ends: Floats) -> Floats:
        """Look up the integral to the knot below each end, and add the rest by Gauss's rule."""
        (steps, span), (nodes, weights) = self._functions[op], gauss(3)

        def between(lows: Floats, highs: Floats) -> Floats:
            places = lows[..., None] + (highs - lows)[..., None] * nodes
            return np.asarray(self._at(steps, places) @ weights * (highs - lows))

        if op not in self._tables:
            low, high = (self._at(end, 0.0) for end in span)
            knots = low + (high - low) * GRADED
            masses = between(knots[:-1], knots[1:])
            self._tables[op] = (
                knots,
                -masses[::-1].cumsum()[::-1] if backward else np.r_[0, masses.cumsum()],
            )
        knots, sums = self._tables[op]
        cells = knots[1:-1].searchsorted(ends)
        return np.asarray(sums[cells] + between(knots[cells], np.asarray(ends)))

    def _at(self, steps: Any, places: Any) -> Floats:
        return np.asarray(compute(steps, {PLACE: places}, further=self.further)[steps[-1].place])

    def _sampled(self, steps: Any, ends: Sequence[Any]) -> tuple[Floats, Floats]:
        places = ends[0] + (ends[1] - ends[0]) * SHARES
        return places, self._at(steps, places) + 0 * places

    def _stretches(
        self, span: Span, places: Floats, heights: Floats, size: float
    ) -> Stretches | None:
        clear = np.flatnonzero(np.abs(heights) > NOISE * size)
        places, heights = places[clear], heights[clear]
        turns = np.flatnonzero(np.diff(np.sign(heights)))
        if not len(clear) or len(turns) >= MOST_STRETCHES:
            return None
        cuts = places[turns] - heights[turns] * np.diff(places)[turns] / np.diff(heights)[turns]
        ends = [span[0], *(self.tape.constant(Fraction(cut)) for cut in cuts), span[1]]
        signs = np.sign(heights[np.r_[0, turns + 1]]).astype(int).tolist()
        return list(zip(pairwise(ends), signs, strict=True))

    def _inverse(self, op: str, levels: Floats) -> Floats:
        """Interpolate in a table, and correct that by two steps of the secant method."""
        steps, ends = self._functions[op]
        if op not in self._tables:
            places, heights = self._sampled(steps, [self._at(end, 0.0) for end in ends])
            way = 1 if heights[-1] > heights[0] else -1
            self._tables[op] = np.maximum.accumulate(heights[::way]), places[::way]
        heights, places = self._tables[op]
        asked = levels
        for _ in range(2):
            asked = asked + levels - self._at(steps, np.interp(asked, heights, places))
        return np.asarray(np.interp(asked, heights, places))


class NestedIntegral:
    """A sum of terms, as a function of the variables that are left."""

    def __init__(self, owner: "Integrated", terms: Sequence[Term]):
        tape, self.owner = owner.interim.tape, owner
        self.roots = [tolerant(tape, term.root) for term in terms]
        self.steps = tape.steps(self.roots)
        self.axes = sorted({axis for term in terms for axis in term.axes})
        self.depth = max((sum(axis > 0 for axis in term.axes) for term in terms), default=0)
        if self.depth > MOST_AXES:
            raise NotIntegrableError
        laws = owner.setting.laws.by_variable
        self.lists = {v: np.array(listed(tape, laws[v]), float) for v in self.axes if v < 0}

    def size(self, order: int) -> int:
        return int(order**self.depth * math.prod(x.shape[1] for x in self.lists.values()))

    def __call__(self, given: dict[int, Floats], shape: tuple[int, int], order: int) -> Floats:
        """The arrays in ``given`` broadcast to the ``shape``."""
        rules = [self.lists[axis] if axis < 0 else gauss(order) for axis in self.axes]
        nodes = dict(zip(self.axes, np.ix_(*(rule[0] for rule in rules)), strict=True))
        found, padding = np.zeros(shape), (..., *[None] * len(rules))
        for rows, columns in blocks(*shape, max(BLOCK // self.size(order), 1)):
            some = {
                v: x[
                    rows if len(x) > 1 else slice(None), columns if x.shape[1] > 1 else slice(None)
                ][padding]
                for v, x in given.items()
            }
            poll()
            values = compute(self.steps, some | nodes, further=self.owner.further)
            for root in self.roots:
                value = np.reshape(
                    values[root],
                    (1,) * (2 + len(rules) - np.ndim(values[root])) + np.shape(values[root]),
                )
                for _, weights in reversed(rules):
                    value = value @ weights if value.shape[-1] > 1 else value[..., 0]
                found[rows, columns] += value
        return found


class Integrated(Outlook):
    """It raises ``NotIntegrableError`` where the integrals cannot be written, now or later."""

    is_smooth = True

    def __init__(self, dealer: Dealer, pieces: Pieces, order: int = ORDERS[3]):
        super().__init__(dealer)
        self.further, self.order = {**dealer.further, **_MARKS}, order
        self.guesser = Guesser(board_for(self.setting), self.further)
        self.guesser.tape.is_softened = dealer.tape.is_softened
        self.guesser.bind(pieces)
        self.interim = Interim(self.setting, pieces, self.guesser)
        self._integrals: dict[Any, NestedIntegral] = {}
        self._densities: dict[Any, Floats] = {}

    def objective(
        self, table: int, state: State, option: Sequence[float], types: Floats
    ) -> Objective:
        integral = self.integral(self.interim.of_option, table, state, tuple(option))
        known, density = self._known(table, types), self.density(table, state, types)[:, None]
        sliders = [move.variable for move in self.setting.sliders(table)]

        def payoffs(actions: Floats) -> Floats:
            given = known | {v: actions[..., k] for k, v in enumerate(sliders)}
            found = integral(given, (len(actions), actions.shape[1]), self.order)
            return np.asarray(found / np.where(density > 0, density, np.nan))

        return payoffs

    def density(self, table: int, state: State, types: Floats) -> Floats:
        """The density of each type, times the chance of the state."""
        if (key := (table, state, self.order, len(types), types.tobytes())) not in self._densities:
            integral = self.integral(self.interim.of, self.interim.board.one, table, state)
            self._densities[key] = integral(self._known(table, types), (len(types), 1), self.order)[
                :, 0
            ]
        return self._densities[key]

    def along(self, table: int, index: int, places: Floats) -> Floats:
        """What a player's own piece adds to their payoff, for each unit of its length."""
        given = {self.interim.line(table).variable: places[:, None]}
        return self.integral(self.interim.of_piece, table, index)(
            given, (len(places), 1), self.order
        )[:, 0]

    def integral(self, write: Callable[..., list[Term]], *arguments: Any) -> NestedIntegral:
        if (key := (write.__name__, *arguments)) not in self._integrals:
            self._integrals[key] = NestedIntegral(self, write(*arguments))
        return self._integrals[key]

    def calibrate(self, probe: Callable[[], Floats], tolerance: float, most: int) -> float:
        """Raise the order until the sum of some numbers' changes is small, and return that sum.

        No integral gets more than ``most`` nodes, unless it has them at the lowest orders.
        """
        self.order, change = ORDERS[0], math.inf
        before = probe()
        for order in ORDERS[1:]:
            if order > ORDERS[1] and max(x.size(order) for x in self._integrals.values()) > most:
                break
            self.order, coarser = order, self.order
            change = float(np.nansum(np.abs(before - (before := probe()))))
            if change <= tolerance:
                self.order = coarser
                break
        return change

    def _known(self, table: int, types: Floats) -> dict[int, Floats]:
        return {
            law.variable: x[:, None]
            for law, x in zip(self.setting.real(table), types.T, strict=False)
        }


@cache
def gauss(order: int) -> Floats:
    """Nodes from 0 to 1, and their weights. A high order is many panels, which suits a jump."""
    panels = 1 if order <= 64 else order // 4
    nodes, weights = measure.gauss(order // panels)
    places = np.arange(panels)[:, None] + nodes
    return np.divide([places.ravel(), np.tile(weights, panels)], panels, dtype=float)
