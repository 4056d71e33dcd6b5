"""Building and simplifying formulas. A result equals its source wherever that is defined."""

from collections.abc import Callable, Collection, Iterable, Mapping
from fractions import Fraction
from itertools import count
from typing import NamedTuple

import numpy as np

from mixnash.expression import interval as iv
from mixnash.expression.enclosure import EXTENSIONS, enclose
from mixnash.expression.interval import Interval
from mixnash.expression.linear import LinearForms
from mixnash.expression.tape import Tape

MOST_NODES = 40_000
"""A tape that grows past this would take minutes to bound."""


class Intractable(Exception):
    """The expectation cannot be written as a formula of reasonable size."""


class Summand(NamedTuple):
    """Each of ``size`` independent members of a table adds ``entry`` to a sum."""

    player: int
    size: int
    variables: tuple[int, ...]
    """The variables that the entry reads: a member's action and types."""
    entry: int


class Total(NamedTuple):
    """A sum over the rivals, which an integral can be over in place of a player's action."""

    summands: tuple[Summand, ...]
    smooth: bool
    """Whether the payoff is twice differentiable in the sum. Only then can its mean be enclosed."""


class Integral(NamedTuple):
    """An operation: the integral of ``integrand`` over one player's segments.

    Without ``parameters`` its one argument is the upper limit. Otherwise its arguments are the
    lower limit, the upper limit, and the values of the parameters. The limits are actions or, with
    ``by_type``, values of the player's continuous type.
    """

    player: int
    """A table's number; or the variable of a ``Total``, which is always a higher one."""
    state: int | None
    """The state whose segments count; by default, all. Each counts with its probability."""
    variables: tuple[int, ...]
    """The integrand's variables that are the player's action and types."""
    integrand: int
    parameters: tuple[int, ...]
    by_type: bool = False
    atom: int | None = None
    """If set, the integral is over the continuous types that play this atom, not over segments."""


class Multinomial(NamedTuple):
    """An operation: the expectation of ``function``, if each of ``size`` members falls in a class.

    Its arguments are the masses of the classes, which need not sum to 1.
    """

    size: int
    counts: tuple[int, ...]
    """The variables of the function: the number of members in each class."""
    function: int


class Symbols:
    """A tape that simplifies as it grows. ``ranges`` has the least and most of each variable."""

    def __init__(self, tape: Tape, ranges: Mapping[int, tuple[Fraction, Fraction]]):
        self.tape, self.ranges = tape.copy(), dict(ranges)
        self.zero, self.one = self.tape.constant(0), self.tape.constant(1)
        self.operations: dict[str, Integral | Multinomial] = {}
        self.totals: dict[int, Total] = {}
        """The sums that are integrated over, by their variables."""
        self.fixed: set[int] = set()
        """The variables that are constants for one profile, such as the atoms' probabilities."""
        self.forms, self._names = LinearForms(self.tape), dict[object, str]()
        self._bounds: dict[int, Interval] = {}
        self._unused = count(max(frozenset(ranges).union(*tape.reads)) + 1)

    def fresh(self, low: Fraction | int, high: Fraction | int) -> int:
        """Create a variable that ranges from ``low`` to ``high``, and return its number."""
        self.ranges[index := next(self._unused)] = Fraction(low), Fraction(high)
        return index

    def call(self, operation: Integral | Multinomial, *args: int) -> int:
        """Add an integral or a multinomial sum with these arguments, and return its node."""
        name = self._names.setdefault(operation, f"operation {len(self._names)}")
        self.operations[name] = operation
        return self.apply(name, *args)

    def apply(self, op: str, *args: int) -> int:
        if len(self.tape.nodes) > MOST_NODES:
            raise Intractable
        zero, one, first, last = self.zero, self.one, args[0], args[-1]
        match op:
            case "add" | "sub" if last == zero:
                return first
            case "add" if first == zero:
                return last
            case "sub" if first == last:
                return zero
            case "mul" | "div" if first == zero or (op == "mul" and last == zero):
                return zero
            case "mul" | "div" | "pow" if last == one:
                return first
            case "mul" if first == one:
                return last
            case "pow" if one == first or last == zero:
                return one
            case "where" if args[1] == last:
                return last
            case "compare" if (gap := self.tape.number(self.difference(first, last))) is not None:
                return self.tape.constant((gap > 0) - (gap < 0))
            case "min" | "max" if not {first, last} <= self.tape.whole.keys():
                for high, low in (args, args[::-1]):
                    if self.at_least(high, low):
                        return high if op == "max" else low
            case _ if op in self.operations:
                args = tuple(self.difference(arg, zero) for arg in args)
        return self.tape.apply(op, *args)

    def parametric(self, ops: Iterable[str]) -> bool:
        """Whether any of these is an integral that has parameters."""
        found = map(self.operations.get, ops)
        return any(isinstance(each, Integral) and each.parameters for each in found)

    def integrals(self, roots: Collection[int]) -> list[Integral]:
        """Return the integrals in some formulas, including those nested in integrands."""
        outer = list(dict.fromkeys(self._outer_integrals(roots)))
        return outer and outer + self.integrals([each.integrand for each in outer])

    def left_to_integrate(self, root: int) -> int:
        """Count the nodes of the integrands with parameters, which are the costly ones."""
        costly = (each for each in self._outer_integrals([root]) if each.parameters)
        return sum(len(self.tape.steps([each.integrand])) for each in costly)

    def _outer_integrals(self, roots: Collection[int]) -> list[Integral]:
        found = (self.operations.get(node.op) for _, node, _ in self.tape.steps(roots))
        return [each for each in found if isinstance(each, Integral)]

    def difference(self, left: int, right: int) -> int:
        """Return the node of left - right, with like terms cancelled."""
        return self.forms.node(self.forms.difference(left, right))

    def joined(self, op: str, nodes: Iterable[int], empty: int | None = None) -> int:
        """Combine nodes by add, mul, min or max in a balanced tree. With none, give ``empty``."""
        parts = list(nodes) or [self.zero if empty is None else empty]
        while len(parts) > 1:
            pairs = zip(parts[::2], parts[1::2], strict=False)
            parts = [*(self.apply(op, *pair) for pair in pairs), *parts[len(parts) // 2 * 2 :]]
        return parts[0]

    def is_sign(self, sign: int, value: int) -> int:
        """Return a node that is 1 where the node ``sign`` equals ``value``, and 0 elsewhere."""
        if value == 0:
            return self.apply("sub", self.one, self.apply("abs", sign))
        return self.apply("max", sign if value > 0 else self.apply("neg", sign), self.zero)

    def substitute(self, root: int, changes: Mapping[int, int]) -> int:
        """The formula with some nodes replaced by others."""
        tape, done, first = self.tape, dict(changes), min(changes, default=root)
        reads = [tape.reads[place] for place in changes]

        def rebuilt(place: int) -> int:
            if place not in done:
                op, args, _, _ = tape.nodes[place]
                touched = args and place > first and any(map(tape.reads[place].issuperset, reads))
                done[place] = self.apply(op, *map(rebuilt, args)) if touched else place
            return done[place]

        return rebuilt(root)

    def rewrite(self, root: int, rule: Callable[[int], int]) -> int:
        """As ``Tape.rewrite``, but it simplifies the nodes that change."""
        copies: dict[int, int] = {}
        for place, (op, args, _, _), _ in self.tape.steps([root]):
            new = tuple(copies[arg] for arg in args)
            copies[place] = rule(place if new == args else self.apply(op, *new))
        return copies[root]

    def others(self, place: int, variables: Collection[int]) -> frozenset[int]:
        """Return the variables that a node depends on, other than ``variables`` and ``fixed``."""
        return self.tape.reads[place].difference(variables, self.fixed)

    def bounds(self, place: int) -> Interval:
        """An interval around all values of a node."""
        if place not in self._bounds:
            steps = self.tape.steps([place])
            box = {
                v: Interval(iv.rational(self.ranges[v][0]).lo, iv.rational(self.ranges[v][1]).hi)
                for v in self.tape.reads[place]
            }
            plain = all(node.op in EXTENSIONS for _, node, _ in steps if node.args)
            with np.errstate(all="ignore"):
                found = enclose(self.tape, steps, box, {})[0][place] if plain else iv.ANYTHING
            self._bounds[place] = found
        return self._bounds[place]

    def at_least(self, left: int, right: int) -> bool:
        """Whether interval arithmetic proves that ``left`` is never below ``right``."""
        return bool(self.bounds(self.difference(left, right)).lo >= 0)
