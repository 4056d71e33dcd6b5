"""Simplifying a formula, and deciding its *switches*: its comparisons, minima, maxima and sizes.

Five more operations stand in the integrals. ``weighted(w, x)`` is w*x, which is 0 where w is 0
even if x is undefined, and ``gated(w, x)`` is x, which is known to be 0 there.
``share(x)`` is x, which is known to lie from 0 to 1. ``beside(x, y)`` is
x, and keeps the switches of y in the formula. ``ratio(x, y)`` is x/y, where 0/0 may be any number.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from itertools import product

from mixnash.core.overdue import poll
from mixnash.expression.linear import Form, LinearForms
from mixnash.expression.lists import group_of
from mixnash.expression.polynomials import plainly
from mixnash.expression.tape import Tape

SWITCHES = ("compare", "min", "max", "abs")

Bounds = tuple[Fraction | float, Fraction | float]
"""The least and the greatest value. A float is an infinity."""

ANYTHING: Bounds = -math.inf, math.inf


class Switchboard:
    def __init__(self, tape: Tape):
        self.tape, self.forms = tape, LinearForms(tape)
        self.zero, self.one = self.forms.zero, self.forms.one
        self.ranges: dict[int | str, Bounds] = {}
        """What is known of some nodes, and of all values of some operations."""
        self.shortcuts: dict[tuple[str, int], int] = {}
        """The value of an operation at a node, where it has a plainer form."""
        self.order: set[tuple[int, ...]] = set()
        """Pairs of nodes of which the first is known to be the lower."""
        self.sizes: dict[int, int] = {}
        """The members of each group whose entries are written in a variable of the same number."""
        self._orders: dict[tuple[int, int], bool] = {}
        self._applied: dict[tuple[str, tuple[int, ...]], int] = {}

    def apply(self, op: str, *args: int) -> int:
        """Add an operation in its plainest form."""
        if (key := (op, args)) not in self._applied:
            self._applied[key] = self._plain(op, args)
        return self._applied[key]

    def replaced(
        self,
        root: int,
        nodes: Mapping[int, int],
        hook: Callable[[str, list[int]], int | None] | None = None,
    ) -> int:
        """A formula with some nodes replaced. ``hook`` may rebuild an operation in its own way."""
        copies = dict(nodes)
        for place, (op, args, _, _), _ in self.tape.steps([root], copies):
            new = [copies[arg] for arg in args]
            if hook and args and (found := hook(op, new)) is not None:
                copies[place] = found
            else:
                copies[place] = self.apply(op, *new) if args else place
        return copies[root]

    def at(self, root: int, values: Mapping[int, int]) -> int:
        """A formula with a node in place of each of some variables."""
        return self.replaced(root, {self.tape.variable(v): node for v, node in values.items()})

    def switches(self, root: int) -> Iterator[int]:
        """A formula's switches, inner ones first. Those that read a whole group are left out."""
        listed: set[int] = set()
        for place, node, _ in self.tape.steps([root]):
            if group_of(self.tape, place) is not None or listed.intersection(node.args):
                listed.add(place)
            elif node.op in SWITCHES:
                yield place

    def gap(self, switch: int) -> Form:
        """The number whose sign decides a switch."""
        args = self.tape.nodes[switch].args
        return self.forms.difference(args[0], args[1] if args[1:] else self.zero)

    def decided(self, root: int, switch: int, sign: int) -> int:
        """A formula where the gap of a switch has a sign."""
        poll()
        op, args, _, _ = self.tape.nodes[switch]
        return self.replaced(root, {switch: self._side(op, args, sign)})

    def is_at_most(self, first: int, second: int) -> bool:
        if (key := (first, second)) not in self._orders:
            self._orders[key] = self.bounds_of(self.forms.difference(second, first))[0] >= 0
        return self._orders[key]

    def bounds(self, node: int) -> Bounds:
        return self.bounds_of(self.forms.of(node))

    def bounds_of(self, form: Form) -> Bounds:
        low, high = Fraction(0), Fraction(0)
        for term, factor in form.items():
            ends = [factor * end for end in self._of_term(term)][:: 1 if factor > 0 else -1]
            low, high = low + ends[0], high + ends[1]  # type: ignore[assignment]
        return low, high

    def _of_term(self, place: int) -> Bounds:
        if place not in self.ranges:
            self.ranges[place] = self._of_operation(place)
        return self.ranges[place]

    def _of_operation(self, place: int) -> Bounds:
        op, args, _, fraction = self.tape.nodes[place]
        if fraction is not None or place in self.tape.whole:
            low, high = (fraction, fraction) if fraction is not None else self.tape.whole[place]
            return Fraction(low), Fraction(high)
        if op in ("min", "max"):
            pick, (first, second) = {"min": min, "max": max}[op], map(self.bounds, args)
            return pick(first[0], second[0]), pick(first[1], second[1])
        if op == "mul" or (op == "div" and math.prod(self.bounds(args[1])) > 0):
            pairs = list(product(*map(self.bounds, args)))
            if all(isinstance(end, Fraction) for pair in pairs for end in pair):
                corners = [a * b if op == "mul" else a / b for a, b in pairs]
                return min(corners), max(corners)
        if op in ("abs", "sqrt", "exp"):
            return Fraction(0), math.inf
        return self.ranges.get(op, ANYTHING)

    def _side(self, op: str, args: tuple[int, ...], sign: int) -> int:
        if op == "compare":
            return self.tape.constant(sign)
        if op == "abs":
            return args[0] if sign >= 0 else self.apply("neg", args[0])
        return args[(sign > 0) == (op == "min")]

    def _plain(self, op: str, args: tuple[int, ...]) -> int:
        tape, first, last = self.tape, self.tape.number(args[0]), self.tape.number(args[-1])
        if op in ("min", "max") and args in self.order:
            return self._side(op, args, -1)
        if op in SWITCHES and not all(arg in tape.whole for arg in args):
            low, high = self.bounds_of(
                self.forms.difference(args[0], args[1] if args[1:] else self.zero)
            )
            if low > 0 or high < 0 or low == high or (op != "compare" and 0 in (low, high)):
                return self._side(op, args, (high > 0) - (low < 0))
        match op:
            case "sub" if not self.forms.difference(*args):
                return self.zero
            case "div" if first == 0 and last != 0:
                return self.zero
            case "weighted" if first is not None or last == 0:
                return plainly(tape, "mul", *args)
            case "gated" if first is not None or last == 0:
                return self.zero if first == 0 else args[1]
            case "share" if first is not None:
                return args[0]
            case "beside" if not tape.reads[args[1]]:
                return args[0]
            case "where" if args[1] == args[2]:
                return args[1]
        if op.endswith("_over") and (group := int(tape.nodes[args[1]].value)) in self.sizes:
            size = self.sizes[group]
            if size == 1 or group not in tape.reads[args[0]]:
                join = {"sum_over": "mul", "prod_over": "pow", "list_over": "repeat"}.get(op)
                return self.apply(join, args[0], tape.constant(size)) if join else args[0]
        return self.shortcuts.get((op, args[0])) or plainly(tape, op, *args)
