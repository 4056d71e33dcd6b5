"""The cases into which a player's own type and actions fall, in each of which a payoff is smooth.

A box that meets several cases is bounded in each of them. Outside its own case a formula goes on
smoothly and means nothing, which can only raise a bound.
"""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cached_property, partial, reduce

from mixnash.expression.linear import Form
from mixnash.reductions.interim.regions import AXES, Term
from mixnash.reductions.interim.switches import Switchboard

Mark = tuple[Fraction | float, int]
"""A number, or a hair above it (1) or below it (-1)."""

Key = tuple[tuple[int, Fraction], ...]
"""A linear form without its constant, whose first factor is 1."""


class Case:
    """Some terms, which hold where all the ``conditions`` are at most 0."""

    def __init__(
        self,
        board: Switchboard,
        terms: Sequence[Term],
        conditions: tuple[int, ...] = (),
        known: Mapping[Key, tuple[Mark, Mark]] = {},
        left: frozenset[int] = frozenset(),
    ):
        self.board, self.conditions, self._known, self._left = board, conditions, known, left
        self.terms = [term for term in terms if term.root != board.zero]
        self._children: dict[int | None, Case] = {}

    @cached_property
    def switch(self) -> int | None:
        """The next switch that no integral runs across."""
        reads = self.board.tape.reads
        for term in self.terms:
            for switch in self.board.switches(term.root):
                is_inner = any(v >= AXES or v in term.axes for v in reads[switch])
                if not is_inner and switch not in self._left:
                    return switch
        return None

    @cached_property
    def gap(self) -> int:
        return self.board.forms.node(self._form)

    @cached_property
    def signs(self) -> list[int]:
        """The signs of the gap that the conditions allow. A bend needs no case for 0."""
        allowed = [sign for sign in (-1, 0, 1) if (ends := self._narrowed(sign)[1])[0] <= ends[1]]
        if self.is_jump:
            return allowed
        return [sign for sign in allowed if sign] or [1]

    @property
    def is_jump(self) -> bool:
        return self.board.tape.nodes[self.switch or 0].op == "compare"

    @cached_property
    def sums(self) -> list[Term]:
        """The terms, with those over the same axes added up."""
        add = partial(self.board.tape.apply, "add")
        return [
            Term(reduce(add, (term.root for term in self.terms if term.axes == axes)), axes)
            for axes in dict.fromkeys(term.axes for term in self.terms)
        ]

    def child(self, sign: int | None) -> "Case":
        """The case in which the gap has a sign. With None, the switch stays in the formula."""
        if sign not in self._children:
            self._children[sign] = self._child(sign)
        return self._children[sign]

    def _child(self, sign: int | None) -> "Case":
        board, switch = self.board, self.switch or 0
        if sign is None:
            return Case(board, self.terms, self.conditions, self._known, self._left | {switch})
        terms = [term._replace(root=board.decided(term.root, switch, sign)) for term in self.terms]
        key, ends = self._narrowed(sign, is_strict=self.is_jump)
        further = tuple(self._conditions(sign)) * (len(self.signs) > 1)
        return Case(board, terms, self.conditions + further, {**self._known, key: ends}, self._left)

    def _conditions(self, sign: int) -> Iterator[int]:
        yield from [self.gap] * (sign <= 0)
        yield from [self.board.tape.apply("neg", self.gap)] * (sign >= 0)

    @cached_property
    def _form(self) -> Form:
        return self.board.gap(self.switch or 0)

    def _narrowed(self, sign: int, *, is_strict: bool = True) -> tuple[Key, tuple[Mark, Mark]]:
        """The form that the gap compares with a number, and its range if the gap has a sign."""
        form = {term: k for term, k in sorted(self._form.items()) if term != self.board.one}
        factor = next(iter(form.values()), Fraction(1))
        key = tuple((term, k / factor) for term, k in form.items())
        least, most = self.board.bounds_of(dict(key))
        low, high = self._known.get(key, ((least, 0), (most, 0)))
        side = sign if factor > 0 else -sign
        mark = -self._form.get(self.board.one, Fraction(0)) / factor, side * is_strict
        return key, (max(low, mark) if side >= 0 else low, min(high, mark) if side <= 0 else high)
