"""The tape, on which a formula is stored as a list of operations.

For example, ``2*x + 1`` is five nodes: the constant 2, the variable x, their product, the constant
1, and the sum. A node is known by its index in the list, which the code calls its *place*. The
*root* of a formula is the place of its last operation.
"""

from bisect import insort
from collections.abc import Callable, Collection, Iterator, Sequence
from fractions import Fraction
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from mixnash.core.overdue import poll
from mixnash.core.rationals import nearest
from mixnash.expression.curves import PiecewiseCurve
from mixnash.expression.operations import OPERATIONS, fold

LARGEST_WHOLE = 2**52
"""Floats add and multiply whole numbers up to this size without rounding."""


class Node(NamedTuple):
    """An operation on earlier nodes; or a ``constant``, or the ``variable`` numbered ``value``."""

    op: str
    args: tuple[int, ...] = ()
    value: float = 0
    fraction: Fraction | None = None
    """A constant's exact value. ``value`` is then the nearest float."""


class Step(NamedTuple):
    """A node to compute, at index ``place``. The nodes in ``spent`` can be freed afterwards."""

    place: int
    node: Node
    spent: tuple[int, ...]


class Tape:
    """A list of nodes, each after its arguments. Equal nodes are shared, and constants folded."""

    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self.reads: list[frozenset[int]] = []
        """The variables on which each node depends."""
        self.whole: dict[int, tuple[int, int]] = {}
        """The range of each node that is always a small whole number, such as a count of wins."""
        self.estimates: dict[int, float] = {}
        """The approximate value of each node that depends on no variable."""
        self.extension: Callable[[str], Any] = dict[str, Any]().__getitem__
        """Looks up the operations of this tape alone, such as integrals, for enclosure.py."""
        self.curves: dict[str, PiecewiseCurve] = {}
        """The operations of this tape that are tables of polynomials."""
        self.is_softened = False
        """Whether floats avoid the logarithm of 0, and division by it (floats.py)."""
        self._places: dict[Node, int] = {}

    def copy(self) -> "Tape":
        other = Tape()
        other.nodes, other.reads, other.whole = list(self.nodes), list(self.reads), dict(self.whole)
        other.estimates, other._places = dict(self.estimates), dict(self._places)
        other.is_softened, other.curves = self.is_softened, dict(self.curves)
        return other

    def constant(self, value: Fraction | int) -> int:
        return self._place(Node("constant", (), nearest(value), Fraction(value)))

    def variable(self, index: int) -> int:
        return self._place(Node("variable", value=index))

    def apply(self, op: str, *args: int) -> int:
        """Return the place of ``op`` applied to the given nodes, adding a node if it is new."""
        known = [number for number in map(self.number, args) if number is not None]
        if len(known) == len(args) and (result := fold(op, *known)) is not None:
            return self.constant(result)
        if op == "where" and (condition := self.number(args[0])) is not None:
            return args[1] if condition else args[2]
        if op == "mul" and args[0] == args[1] and args[0] not in self.whole:
            return self.apply("pow", args[0], self.constant(2))
        return self._place(Node(op, args))

    def curve(self, op: str, curve: PiecewiseCurve, argument: int) -> int:
        """Name a curve ``op``, and return the place of its value at a node."""
        self.curves[op] = curve
        return self.apply(op, argument)

    def rewrite(self, root: int, rule: Callable[[int], int]) -> int:
        """Rebuild a formula from the leaves up, replacing each operation by ``rule(node)``."""
        return self.rewrite_all([root], rule)[0]

    def rewrite_all(self, roots: Sequence[int], rule: Callable[[int], int]) -> list[int]:
        """The same for several formulas, whose shared parts are rebuilt once."""
        copies: dict[int, int] = {}
        for place, node, _ in self.steps(roots):
            args = [copies[arg] for arg in node.args]
            copies[place] = rule(self.apply(node.op, *args)) if args else place
        return [copies[root] for root in roots]

    def number(self, place: int) -> Fraction | None:
        """The value of a constant node; None for any other."""
        return self.nodes[place].fraction

    def depends(self, place: int, variables: Collection[int]) -> bool:
        """Whether a node depends on any of these variables."""
        return not self.reads[place].isdisjoint(variables)

    def steps(self, goals: Collection[int], given: Collection[int] = ()) -> list[Step]:
        """Return the steps that compute the ``goals``, in order, skipping the ``given`` nodes."""
        poll()
        needed, steps = set(goals), []
        pending = sorted(needed)
        while pending:
            if (place := pending.pop()) not in given:
                node = self.nodes[place]
                steps.append(Step(place, node, tuple(set(node.args) - needed)))
                needed.update(node.args)
                for arg in steps[-1].spent:
                    insort(pending, arg)
        return steps[::-1]

    def operands(self, place: int, op: str) -> Iterator[int]:
        """The terms of a sum, or the factors of a product, however they are bracketed."""
        pending = [place]
        while pending:
            node = self.nodes[place := pending.pop()]
            if node.op == op:
                pending += reversed(node.args)
            else:
                yield place

    def _place(self, node: Node) -> int:
        if node in self._places:
            return self._places[node]
        place = self._places[node] = len(self.nodes)
        self.nodes.append(node)
        reads = frozenset([int(node.value)] if node.op == "variable" else [])
        for more in (self.reads[arg] for arg in node.args):
            # Equal sets are shared, since long lists would otherwise fill the memory with them.
            reads = more if reads <= more else reads if more <= reads else reads | more
        self.reads.append(reads)
        if (values := self._whole_values(node)) and max(map(abs, values)) <= LARGEST_WHOLE:
            self.whole[place] = min(values), max(values)
        if node.op == "constant":
            self.estimates[place] = node.value
        elif node.op in OPERATIONS and all(arg in self.estimates for arg in node.args):
            with np.errstate(all="ignore"):
                estimate = OPERATIONS[node.op].floats(*(self.estimates[arg] for arg in node.args))
            self.estimates[place] = float(estimate)
        return place

    def _whole_values(self, node: Node) -> list[int]:
        """Return numbers whose range holds a node's values if those are always whole; else []."""
        if node.fraction is not None:
            return [node.fraction.numerator] if node.fraction.denominator == 1 else []
        if node.op == "compare":
            return [-1, 1]
        args = node.args[1:] if node.op == "where" else node.args
        if not all(arg in self.whole for arg in args):
            return []
        ranges = [self.whole[arg] for arg in args]
        if node.op == "where":
            return [*ranges[0], *ranges[1]]
        if node.op == "abs":
            return [0, *map(abs, ranges[0])]
        if node.op in ("add", "sub", "mul", "neg", "min", "max"):
            return [int(OPERATIONS[node.op].floats(*map(float, ends))) for ends in product(*ranges)]
        return []


class Split:
    """A formula split by whether its nodes depend on one player's variables, ``own``.

    ``steps`` compute the nodes that do. Their ``inputs`` do not, and are computed once per profile.
    The steps compute any ``more`` nodes too.
    """

    def __init__(self, tape: Tape, root: int, own: range, more: Sequence[int] = ()):
        self.tape, self.root, self.own = tape, root, own
        goals, variables = [root, *more], frozenset(own)
        fixed = {place for place, _, _ in tape.steps(goals) if not tape.depends(place, variables)}
        self.steps = tape.steps(goals, fixed)
        self.inputs = {*goals, *(arg for step in self.steps for arg in step.node.args)} & fixed
        self.preparation = tape.steps(self.inputs)
        """The steps that lead to the inputs."""
