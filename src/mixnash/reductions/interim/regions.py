"""Integrating over one variable, whose range is first cut wherever the formula jumps or bends.

A cut is a formula in the other variables. Between two cuts the variable is written as
low + (high - low)*z, with z from 0 to 1, so what is left to integrate is smooth on a fixed box.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import partial, reduce
from typing import Any, NamedTuple, Self

from mixnash.expression.curves import PiecewiseCurve
from mixnash.expression.linear import Form
from mixnash.expression.polynomials import coefficients
from mixnash.model.distributions import DrawKeys
from mixnash.model.laws import Law
from mixnash.reductions.interim.pieces import Number
from mixnash.reductions.interim.products import products
from mixnash.reductions.interim.setting import NotIntegrableError
from mixnash.reductions.interim.switches import Switchboard

AXES = 10**6
"""The variables from this number on are the z of the integrals, the innermost first."""

PLACE = AXES - 1
"""The variable in which a function of one number is given to an analyst."""

MOST_STEPS = 3000
"""The most cuts in the integrals of one payoff."""

MOST_OFFSET = 4
"""Antiderivatives lose digits on a span that is more than so many of its lengths away from 0."""

Span = tuple[int, int]
"""The nodes of two numbers that depend on no variable."""

Stretches = list[tuple[Span, int]]
"""Parts of a span in rising order, each with a sign. A sliver in which it is in doubt has 0."""


class Analyst(ABC):
    """Says what functions of one number do. One works in floats, and one proves what it says."""

    def __init__(self, board: Switchboard):
        self.board, self.tape = board, board.tape

    @abstractmethod
    def number(self, name: str, value: Number) -> int:
        """Add the node of one of a strategy's numbers."""

    def curve(self, name: str, curve: PiecewiseCurve, argument: int) -> int:
        return self.tape.curve(name, curve, argument)

    @abstractmethod
    def signs(self, root: int, span: Span) -> Stretches | None:
        """The signs of a formula in ``PLACE``, or None if more than slivers are in doubt."""

    @abstractmethod
    def directions(self, root: int, span: Span) -> Stretches | None:
        """The same for its slope."""

    @abstractmethod
    def invert(self, op: str, root: int, span: Span) -> None:
        """Make ``op`` the inverse of a formula that is monotone in the span."""

    @abstractmethod
    def integrate(self, op: str, root: int, span: Span) -> bool:
        """Make ``op`` an antiderivative of a formula, and say whether that has succeeded.

        It is 0 at the start of the span or, if the formula has a pole there, at its end.
        """

    def values(self, span: Span) -> tuple[float, float]:
        low, high = (float(self.board.bounds(end)[0]) for end in span)
        return low, high


class Term(NamedTuple):
    """An integral over a unit box. An axis below 0 is a chance variable with many values."""

    root: int
    axes: tuple[int, ...] = ()


class Slab(NamedTuple):
    """The values of a variable that are above some nodes and below some others."""

    law: Law
    members: int
    """How many players draw from this law."""
    span: Span
    """It holds the region, whatever the other variables are."""
    lowers: tuple[int, ...]
    uppers: tuple[int, ...]
    peers: tuple[tuple[int, Span], ...] = ()
    """Variables among those nodes that have the same law, each with a span that holds it."""

    def beyond(self, cut: int, side: int) -> Self:
        """The part above a node (side 1) or below it (side -1)."""
        if side > 0:
            return self._replace(lowers=(*self.lowers, cut))
        return self._replace(uppers=(*self.uppers, cut))

    def within(self, span: Span) -> Self:
        """The part in a narrower span. An end that stays may be left to the law's own end."""
        found = self._replace(span=span)
        found = found if span[0] == self.span[0] else found.beyond(span[0], 1)
        return found if span[1] == self.span[1] else found.beyond(span[1], -1)


class Separated(NamedTuple):
    """A number that has the sign of ``way*(inner - level)``. Only ``inner`` reads the variable."""

    inner: int
    """It reads no other variable, and is written in ``PLACE``."""
    level: int
    way: int


class DomainCutter:
    def __init__(self, analyst: Analyst):
        self.analyst, self.board, self.tape = analyst, analyst.board, analyst.tape
        self.apply, self.steps = self.board.apply, 0
        self.neglected: set[tuple[int, int, float, float]] = set()
        """The slivers that no term covers: a law's variable, its ``members``, and two ends."""
        self._stretches: dict[tuple[int, Span, bool], Stretches | None] = {}
        self._integrals: dict[tuple[int, Span], str | None] = {}
        self._inverses: dict[tuple[int, Span], str] = {}

    @property
    def has_inverses(self) -> bool:
        """Whether some cut lies where a strategy passes a level, as in an auction."""
        return bool(self._inverses)

    @property
    def has_turns(self) -> bool:
        """Whether some function that had to be monotone is not."""
        return any(
            len(found or ()) != 1 for (*_, slopes), found in self._stretches.items() if slopes
        )

    def count(self) -> None:
        self.steps += 1
        if self.steps > MOST_STEPS:
            raise NotIntegrableError

    def integrated(self, term: Term, variable: int, region: Slab) -> Iterator[Term]:
        """The integral of a term over a region, with the law's density."""
        board, apply, root = self.board, self.apply, term.root
        if root == board.zero or self.is_empty(region):
            return
        if variable not in self.tape.reads[root]:
            yield term._replace(root=apply("weighted", self.mass(region), root))
            return
        whole = apply(
            "mul",
            root,
            board.at(region.law.pdf, {region.law.variable: self.tape.variable(variable)}),
        )
        for switch in board.switches(root):
            if (parts := self.parts(switch, variable, region)) is not None:
                for part, sign in parts:
                    decided = term._replace(root=board.decided(root, switch, sign))
                    yield from self.integrated(decided, variable, part)
                return
        (low, high), axis = self._ends(region), AXES + len(term.axes)
        width = apply("sub", high, low)
        if (closed := self._closed(whole, variable, region.span, (low, high))) is not None:
            yield term._replace(root=apply("gated", width, closed))
            return
        place = apply("add", low, apply("mul", width, self.tape.variable(axis)))
        yield Term(apply("weighted", width, board.at(whole, {variable: place})), (*term.axes, axis))

    def _closed(self, root: int, variable: int, span: Span, ends: tuple[int, int]) -> int | None:
        """The integral between two ends by antiderivatives, if the formula is a sum of products."""
        board, apply, tape, (first, last) = (
            self.board,
            self.apply,
            self.tape,
            self.analyst.values(span),
        )
        if max(first, -last) > MOST_OFFSET * (last - first) or not (
            found := products(board, root, variable)
        ):
            return None
        if first < 0 and any(power < 0 for power, _ in found):
            return None
        total, place = board.zero, tape.variable(PLACE)
        for (power, factor), rest in found.items():
            if factor != board.one:
                inner = apply(
                    "mul", apply("pow", place, tape.constant(power)), self._placed(factor, variable)
                )
                if (inner, span) not in self._integrals:
                    op = f"integral {len(self._integrals)}"
                    self._integrals[inner, span] = (
                        op if self.analyst.integrate(op, inner, span) else None
                    )
                if not (table := self._integrals[inner, span]):
                    return None
                heights = [apply(table, end) for end in ends]
            elif power == -1:
                heights = [apply("log", end) for end in ends]
            else:
                heights = [apply("pow", end, tape.constant(power + 1)) for end in ends]
                rest = apply("div", rest, tape.constant(power + 1))
            total = apply("add", total, apply("mul", rest, apply("sub", *heights[::-1])))
        return total

    def mass(self, region: Slab) -> int:
        law, board = region.law, self.board
        below, above = (
            board.zero
            if end == law.low
            else board.one
            if end == law.high
            else board.at(law.cdf, {law.variable: end})
            for end in self._ends(region)
        )
        return self.apply("share", self.apply("sub", above, below))

    def is_empty(self, region: Slab) -> bool:
        at_most = self.board.is_at_most
        return any(at_most(upper, lower) for upper in region.uppers for lower in region.lowers)

    def parts(self, switch: int, variable: int, region: Slab) -> list[tuple[Slab, int]] | None:
        """The parts of a region in which a switch's gap has one sign, or None if unknown."""
        board, is_bend = self.board, self.tape.nodes[switch].op != "compare"
        if not (found := self.separated(board.gap(switch), variable, may_vanish=is_bend)):
            return None
        self.count()
        inner, level, way = found
        low, high = board.bounds(level)
        if inner == self.tape.variable(PLACE) and (self.tape.reads[level] or low == high):
            parts = self._sides(region, level, way)
        elif not self.tape.reads[level]:
            stretches = self.stretches(self.apply("sub", inner, level), region, slopes=False)
            if stretches is None:
                return None
            parts = [(part, sign * way) for part, sign in stretches]
        else:
            if (stretches := self.stretches(inner, region, slopes=True)) is None:
                return None
            parts = [
                pair
                for part, rise in stretches
                for pair in self._sides(part, self._cut(found, part, rise), way * rise)
            ]
        return [(part, sign) for part, sign in parts if not self.is_empty(part)]

    def separated(self, form: Form, variable: int, *, may_vanish: bool = False) -> Separated | None:
        """With ``may_vanish``, the sign need not be right where the number is 0 for all values."""
        tape, board = self.tape, self.board
        own = {term: k for term, k in form.items() if variable in tape.reads[term]}
        if not own:
            return None
        if all(tape.reads[term] == {variable} for term in own):
            factor = own[min(own)]
            inner = board.forms.node({term: k / factor for term, k in own.items()})
            level = board.forms.node({t: -k / factor for t, k in form.items() if t not in own})
            return Separated(self._placed(inner, variable), level, 1 if factor > 0 else -1)
        root = board.forms.node(form)
        inners = {
            arg
            for place, node, _ in tape.steps([root])
            for arg in node.args
            if tape.reads[arg] == {variable} and tape.reads[place] != {variable}
        }
        if (
            len(inners) > 1
            or len(terms := coefficients(tape, root, min(inners), variable) or []) != 2
        ):
            return None
        low, high = board.bounds(terms[-1])
        if not (low > 0 or high < 0 or (may_vanish and 0 in (low, high))):
            return None
        way = 1 if high > 0 else -1
        sizes = (
            self.apply("mul", tape.constant(k), x) for k, x in zip((-way, way), terms, strict=True)
        )
        return Separated(self._placed(min(inners), variable), self.apply("ratio", *sizes), way)

    def stretches(self, root: int, region: Slab, *, slopes: bool) -> list[tuple[Slab, int]] | None:
        """The parts of a region in which a formula in ``PLACE``, or its slope, has one sign."""
        if (key := (root, region.span, slopes)) not in self._stretches:
            ask = self.analyst.directions if slopes else self.analyst.signs
            self._stretches[key] = ask(root, region.span)
        if (found := self._stretches[key]) is None:
            return None
        for span in (span for span, sign in found if not sign):
            self.neglected.add((region.law.variable, region.members, *self.analyst.values(span)))
        return [(region.within(span), sign) for span, sign in found if sign]

    def _placed(self, inner: int, variable: int) -> int:
        return self.board.at(inner, {variable: self.tape.variable(PLACE)})

    def _sides(self, region: Slab, cut: int, way: int) -> list[tuple[Slab, int]]:
        parts = [(region.beyond(cut, side), side * way) for side in (-1, 1)]
        (low, high), (first, last) = self.board.bounds(cut), self.analyst.values(region.span)
        if not self.tape.reads[cut] and low == high and first < low < last:
            spans = (region.span[0], cut), (cut, region.span[1])
            return [(p._replace(span=span), k) for (p, k), span in zip(parts, spans, strict=True)]
        return parts

    def _cut(self, found: Separated, region: Slab, rise: int) -> int:
        """The place in a span at which a monotone function passes its level, or else an end."""
        board, (inner, level, _), span = self.board, found, region.span
        for peer, around in region.peers:
            if around == span and not board.forms.difference(board.at(inner, {PLACE: peer}), level):
                return peer
        heights = [board.at(inner, {PLACE: end}) for end in span]
        if (inner, span) not in self._inverses:
            op = self._inverses[inner, span] = f"inverse {len(self._inverses)}"
            self.analyst.invert(op, inner, span)
            board.ranges[op] = board.bounds(span[0])[0], board.bounds(span[1])[1]
            board.shortcuts |= {
                (op, height): end for height, end in zip(heights, span, strict=True)
            }
        lowest, highest = heights[::rise]
        board.order.add((lowest, highest))
        inside = self.apply("min", self.apply("max", level, lowest), highest)
        return self.apply(self._inverses[inner, span], inside)

    def _ends(self, region: Slab) -> tuple[int, int]:
        """The two ends of a region. They are equal where it is empty."""
        low = reduce(partial(self.apply, "max"), self._binding(region.lowers, 1))
        high = reduce(partial(self.apply, "min"), self._binding(region.uppers, -1))
        return low, self.apply("max", low, high)

    def _binding(self, limits: tuple[int, ...], side: int) -> list[int]:
        kept: list[int] = []
        for limit in limits:
            if not any(self.board.is_at_most(*(limit, each)[::side]) for each in kept):
                kept = [x for x in kept if not self.board.is_at_most(*(x, limit)[::side])] + [limit]
        return kept


def luck(board: Switchboard) -> Law:
    """The law of a uniform number from 0 to 1."""
    nodes: dict[str, Any] = {"low": board.zero, "high": board.one, "pdf": board.one}
    return Law(
        "", "", PLACE, DrawKeys(uniform=[0, 1]), 0, 1, cdf=board.tape.variable(PLACE), **nodes
    )
