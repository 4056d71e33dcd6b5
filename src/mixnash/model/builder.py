"""Building the formula language's comparisons, logic and functions from a tape's operations."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from mixnash.expression import interval as iv
from mixnash.expression.enclosure import enclose
from mixnash.expression.interval import Interval
from mixnash.expression.lists import Ranking, group_of, merged, substituted
from mixnash.expression.operations import OPERATIONS
from mixnash.expression.tape import Tape
from mixnash.model.entries import Term, WrittenList, joined, nodes_in

MOST_ENTRIES = 20
"""A comparison with a min or max of up to this many entries is made with each entry in turn."""

MOST_FLOOR = 2**30
"""The size that the argument of ``floor`` may reach. Each doubling costs a comparison."""

SLIVER = 1e-12
"""A range that crosses 0 by less than this share of its width is taken to end at 0."""

RESERVED = dict.fromkeys(["abs", "sqrt", "exp", "log", "sin", "cos", "tanh", "sign"], 1)
RESERVED |= {"min": 2, "max": 2, "clip": 3}
"""A game may not reuse these names. Any other function's name it may, which hides the function."""

FUNCTIONS = RESERVED | {op: 1 for op, row in OPERATIONS.items() if row.typed}
FUNCTIONS |= dict.fromkeys(["tan", "ln", "floor", "normal_cdf"], 1)
FUNCTIONS |= dict.fromkeys(["highest", "lowest", "sum", "prod", "mean", "median", "kth"], 2)
FUNCTIONS |= {"at_least": 3}
"""The number of arguments of each function."""

OPEN_ENDED = ("min", "max", "sum", "prod", "mean", "highest", "lowest", "median", "kth")
"""These functions accept any number of further arguments, and lists too."""

_JOINS = {"sum": "add", "prod": "mul", "min": "min", "max": "max"}


class Listed(NamedTuple):
    """A list such as ``others.x``, which has one entry for each of some members of a group."""

    entry: Any
    """The node of one entry, written in the variables of the group's typical member. If each
    member has a list of actions, it is ``WrittenList`` of such nodes."""
    group: int
    length: int
    only: Mapping[int, int] | None = None
    """In a group of one, maps each of the typical member's variables to that player's own node."""


class Lead(NamedTuple):
    """The arguments of a ``highest`` (way 1) or a ``lowest`` (way -1)."""

    way: int
    numbers: tuple[int, ...]
    lists: tuple[tuple[int, int], ...]
    """The arguments that are lists, each as its group and the node of its entry."""


def _anything() -> Interval:
    """A function with a name, since a game in stages holds its builder and must be pickled."""
    return iv.ANYTHING


class Builder:
    """Adds nodes to a tape. ``ranges`` has an interval around all values of each variable."""

    def __init__(self, tape: Tape, ranges: Mapping[int, Interval] | None = None):
        self.tape, self.ranges = tape, defaultdict(_anything, ranges or {})
        self.zero, self.one = tape.constant(0), tape.constant(1)
        self._truths: set[int] = set()
        """Nodes that are always 0 or 1."""
        self.leads: dict[int, Lead] = {}
        """The arguments of each call of ``highest`` or ``lowest``, by the call's node."""
        self.choices: dict[int, Sequence[str]] = {}
        """The names of the choices of an action, by the node of its variable."""
        self.keeps_ranks = False
        """Whether the kth of a list is one operation, or else made of maxima and sums."""
        self.convolves = False
        """Whether a long ``at_least`` is allowed, as one operation (votes.py)."""
        self.overall: set[int] = set()
        """The nodes that come from a call such as max(x, 0) of a list, which gives one number."""
        self._sizes: dict[int, set[int]] = {}
        """For each group, the lengths of the lists that have been reduced so far."""
        self._around: dict[int, Interval] = {}
        """A cache of the nodes' ranges, which is cleared when ``_sizes`` changes."""

    def arithmetic(self, op: str, left: int, right: int) -> int:
        """Add an arithmetic operation and return its node.

        Every evaluator takes 1/0 for +inf, so a divisor that reaches 0 from below is negated. For x
        up to 1, ``1/(x-1)`` becomes ``-1/(1-x)``, which has the right limit at 1.
        """
        apply, number = self.tape.apply, self.tape.number(right)
        if op == "div" and self._rises_to_zero(right):
            return apply("div", apply("neg", left), apply("sub", self.zero, right))
        if op == "pow" and number and number < 0 and number % 2 == 1 and self._rises_to_zero(left):
            return apply("neg", apply("pow", apply("sub", self.zero, left), right))
        return apply(op, left, right)

    def gather(self, name: str, given: Sequence[Term | Listed]) -> int:
        """Add a call of an ``OPEN_ENDED`` function, such as ``max(x, others.x)``."""
        tape, args = self.tape, list[int | Listed]()
        for arg in given:
            if isinstance(arg, WrittenList) and arg.items and name in _JOINS:
                args.append(joined(tape, _JOINS[name], list(nodes_in(arg)), arg.gap))
            else:
                args += [arg] if isinstance(arg, Listed) else nodes_in(arg)
        parts = [_unlisted(tape, a) for a in args if isinstance(a, int) or a.length]
        if name == "mean" and parts:
            return tape.apply("div", self.gather("sum", given), tape.constant(_length(parts)))
        if name in ("highest", "lowest"):
            if not isinstance(args[0], int):
                raise ValueError(f"{name} needs one number first, as in {name}(x, others.x)")
            return self._share_of_the_lead(args[0], parts[1:], 1 if name == "highest" else -1)
        if name == "kth":
            return self._kth(self._place_in(args), parts[1:])
        if not parts and name not in ("sum", "prod"):
            raise ValueError(f"with count = 1 this list is empty, and has no {name}; add a number")
        if name == "median":
            middles = {(_length(parts) + k) // 2 for k in (1, 2)}
            return self.gather("mean", [self._kth(k, parts) for k in sorted(middles)])
        terms = [self._over(name, part) for part in parts]
        return self._joined(_JOINS[name], terms or [tape.constant(name == "prod")])

    def call(self, name: str, args: list[int]) -> int:
        """Add a call of a function with fixed arguments. Raise ValueError if it is impossible."""
        apply, constant, first = self.tape.apply, self.tape.constant, args[0]
        match name:
            case "clip":
                return apply("min", apply("max", first, args[1]), args[2])
            case "sign":
                return self.sign(first, self.zero)
            case "tan":
                return apply("div", apply("sin", first), apply("cos", first))
            case "normal_cdf":
                # erfc keeps its digits far out in the tail, where 1 + erf has none.
                scaled = apply("div", apply("neg", first), apply("sqrt", constant(2)))
                return apply("mul", constant(Fraction(1, 2)), apply("erfc", scaled))
            case "floor":
                return self._floor(first)
        return apply("log" if name == "ln" else name, first)

    def sign(self, left: int, right: int, depth: int = 0) -> int:
        """Add sign(left - right). Equivalent comparisons share a node, so they jump together."""
        tape = self.tape
        for one, other, flip in ((left, right, 1), (right, left, -1)):
            if tape.number(other) == 0 and tape.nodes[one].op == "sub":
                left, right = tape.nodes[one].args[::flip]
                break
        if left == right:
            return self.zero
        # Comparing with each entry of a max lets the proof see ties such as x == max(x, y).
        for side, opposite in ((left, False), (right, True)):
            op = tape.nodes[side].op
            entries = list(tape.operands(side, op)) if op in ("min", "max") and depth < 2 else []
            if 1 < len(entries) <= MOST_ENTRIES and side not in self._truths:
                pairs = [(left, entry) if opposite else (entry, right) for entry in entries]
                join = {"min": "max", "max": "min"}[op] if opposite else op
                return reduce(partial(tape.apply, join), [self.sign(*p, depth + 1) for p in pairs])
        if left < right:
            return tape.apply("compare", left, right)
        return tape.apply("neg", tape.apply("compare", right, left))

    def greater(self, left: int, right: int) -> int:
        return self._known_truth(self.tape.apply("max", self.sign(left, right), self.zero))

    def unequal(self, left: int, right: int) -> int:
        return self._known_truth(self.tape.apply("abs", self.sign(left, right)))

    def negation(self, place: int) -> int:
        return self._known_truth(self.tape.apply("sub", self.one, self.truth(place)))

    def choice(self, condition: int, then: int, otherwise: int) -> int:
        place = self.tape.apply("where", self.truth(condition), then, otherwise)
        return self._known_truth(place) if {then, otherwise} <= self._truths else place

    def both(self, first: int, second: int) -> int:
        return self.choice(first, self.truth(second), self.truth(first))

    def either(self, first: int, second: int) -> int:
        return self.choice(first, self.truth(first), self.truth(second))

    def truth(self, place: int) -> int:
        """Add a node that is 1 where ``place`` is not 0, and else 0."""
        return place if place in self._truths else self.unequal(place, self.zero)

    def _known_truth(self, place: int) -> int:
        self._truths.add(place)
        return place

    def _joined(self, op: str, nodes: Sequence[int]) -> int:
        """Join a few nodes in the order typed, and many in a balanced tree."""
        if len(nodes) > MOST_ENTRIES:
            return joined(self.tape, op, nodes)
        return reduce(partial(self.tape.apply, op), nodes)

    def _over(self, name: str, part: int | Listed, entry: int | None = None) -> int:
        """Reduce a list by ``name``, or pass a number through. ``entry`` replaces its node."""
        if isinstance(part, int):
            return part if entry is None else entry
        if part.length not in (sizes := self._sizes.setdefault(part.group, set())):
            sizes.add(part.length)
            self._around.clear()
        entry = part.entry if entry is None else entry
        return self.tape.apply(f"{name}_over", entry, self.tape.constant(part.group))

    def _place_in(self, args: Sequence[int | Listed]) -> int:
        """The first argument of ``kth``, which must be a place among the others."""
        place, length = (
            self.tape.number(args[0]) if isinstance(args[0], int) else None,
            _length(args[1:]),
        )
        if place is None or place.denominator != 1 or place < 1:
            raise ValueError("kth needs a whole number from 1 first, as in kth(2, b, others.b)")
        if place > length:
            raise ValueError(f"kth({place}, ...) is past the list, which has {length}; lower it")
        return int(place)

    def _kth(self, place: int, parts: Sequence[int | Listed]) -> int:
        """Add the entry with a place, counted from the highest. Equal entries count separately."""
        lists = [
            Ranking(1, partial(lambda node, _: node, part))
            if isinstance(part, int)
            else Ranking(part.length, partial(self._in_list, part))
            for part in parts
        ]
        return merged(self.tape, lists).entry(place)

    def _in_list(self, part: Listed, place: int) -> int:
        """The same in one list. It is the first distinct level that enough entries reach."""
        tape, from_below = self.tape, part.length + 1 - place
        way, other = ("min", "max") if from_below < place else ("max", "min")
        depth, levels = min(place, from_below), [self._over(way, part)]
        if self.keeps_ranks and depth > 1:
            return tape.apply("kth_over", part.entry, *map(tape.constant, (part.group, place)))
        far = self.range_of(part.entry)[way == "min"]
        last = (
            tape.constant(math.ceil(far) if way == "min" else math.floor(far))
            if abs(far) < math.inf
            else self._over(other, part)
        )
        reached = []
        while len(levels) < depth:
            is_past = self.greater(*(levels[-1], part.entry)[:: 1 if way == "max" else -1])
            count = self._over("sum", part, self.negation(is_past))
            reached.append(self.greater(count, tape.constant(depth - 1)))
            levels.append(self._over(way, part, self.choice(is_past, part.entry, last)))
        pairs = zip(reached[::-1], levels[-2::-1], strict=True)
        return reduce(lambda later, pair: self.choice(pair[0], pair[1], later), pairs, levels[-1])

    def _share_of_the_lead(self, own: int, rivals: list[int | Listed], way: int) -> int:
        """Add ``highest`` (way 1) or ``lowest`` (way -1): 1 if unbeaten, shared with any ties."""
        apply, entries = self.tape.apply, [r if isinstance(r, int) else r.entry for r in rivals]
        unbeaten = [self.negation(self.greater(*(entry, own)[::way])) for entry in entries]
        ties = [self.negation(self.unequal(own, entry)) for entry in entries]
        factors = list(map(partial(self._over, "prod"), rivals, unbeaten)) or [self.one]
        terms = map(partial(self._over, "sum"), rivals, ties)
        leaders = self._joined("add", [self.one, *terms])
        share = apply("div", self._joined("mul", factors), leaders)
        numbers = own, *(rival for rival in rivals if isinstance(rival, int))
        lists = tuple((r.group, r.entry) for r in rivals if isinstance(r, Listed))
        self.leads[share] = Lead(way, numbers, lists)
        return share

    def _rises_to_zero(self, place: int) -> bool:
        """Whether a node's range is negative and reaches up to 0."""
        if not self.tape.reads[place]:
            return False
        low, high = self.range_of(place)
        return bool(low < 0 <= high <= SLIVER * (-low if low > -np.inf else 1))

    @np.errstate(all="ignore")
    def range_of(self, root: int) -> Interval:
        """An interval around all values of a node."""
        tape, known = self.tape, self._around
        for step in tape.steps([root], known):
            place, (op, args, _, _), _ = step
            if (group := group_of(tape, place)) is None:
                given = {arg: known[arg] for arg in args}
                known[place] = enclose(tape, [step], self.ranges, given)[0][place]
            else:
                entry, sizes = known[args[0]], self._sizes[group]
                size = Interval(np.float64(min(sizes)), np.float64(max(sizes)))
                if op == "prod_over":
                    most = iv.power(iv.absolute(entry), size).hi
                    entry = Interval(-most if entry.lo < 0 else np.float64(0), most)
                known[place] = iv.mul(size, entry) if op == "sum_over" else entry
        return known[root]

    def _floor(self, place: int) -> int:
        """Add floor() as a binary search over the range, so each jump is a plain comparison."""
        tape = self.tape
        if (number := tape.number(place)) is not None:
            return tape.constant(math.floor(number))
        low, high = self.range_of(place)
        if not -MOST_FLOOR <= low <= high <= MOST_FLOOR:
            raise ValueError(
                f"floor needs an argument that plainly stays within {MOST_FLOOR:,} of 0; "
                "write floor(clip(a, low, high))"
            )
        whole = tape.constant(math.floor(low))
        for digit in reversed(range((math.floor(high) - math.floor(low)).bit_length())):
            step = tape.constant(2**digit)
            reached = self.negation(self.greater(tape.apply("add", whole, step), place))
            whole = tape.apply("add", whole, tape.apply("mul", step, reached))
        return whole


def _length(parts: Sequence[int | Listed]) -> int:
    return sum(1 if isinstance(part, int) else part.length for part in parts)


def _unlisted(tape: Tape, value: int | Listed) -> int | Listed:
    """Replace the list of a group of one by that player's own node."""
    if isinstance(value, Listed) and value.only:
        return substituted(tape, value.entry, value.only)
    return value
