"""A formula as a list of operations, and its value on arrays."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mixnash.core.arrays import Floats


def _where(condition: Floats, then: Floats, otherwise: Floats) -> Floats:
    chosen = np.where(condition > 0, then, otherwise)
    return np.where(np.isnan(condition), np.nan, chosen) if np.isnan(condition).any() else chosen


def _compare(left: Floats, right: Floats) -> Floats:
    difference = np.subtract(left, right)
    return np.sign(difference)


OPERATIONS: dict[str, Callable[..., Any]] = {
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "div": np.divide,
    "neg": np.negative,
    "pow": np.power,
    "abs": np.abs,
    "min": np.minimum,
    "max": np.maximum,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "sin": np.sin,
    "cos": np.cos,
    "tanh": np.tanh,
    "compare": _compare,
    "where": _where,
    "same": lambda value, twin: value,
}
"""Every jump comes from ``compare``, which gives -1, 0 or 1. The condition of ``where`` is 0 or 1.
``same`` joins two ways to write one value, for the sake of bounds."""


class Node(NamedTuple):
    """An operation on earlier nodes; or a ``constant``, or the ``variable`` numbered ``value``."""

    op: str
    args: tuple[int, ...] = ()
    value: float = 0


class Step(NamedTuple):
    """A node to compute, and the nodes that are needed no more afterwards."""

    place: int
    node: Node
    spent: tuple[int, ...]


class Tape:
    """Nodes in the order of their making. Equal nodes are made once, and constants folded."""

    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self._places: dict[Node, int] = {}

    def copy(self) -> "Tape":
        twin = Tape()
        twin.nodes, twin._places = list(self.nodes), dict(self._places)
        return twin

    def constant(self, value: float) -> int:
        return self._place(Node("constant", value=float(value)))

    def variable(self, index: int) -> int:
        return self._place(Node("variable", value=index))

    def apply(self, op: str, *args: int) -> int:
        values = [self.number(arg) for arg in args]
        if None not in values:
            with np.errstate(all="ignore"):
                return self.constant(OPERATIONS[op](*map(np.float64, values)))
        if op == "where" and values[0] in (0, 1):
            return args[1] if values[0] else args[2]
        if op == "mul" and args[0] == args[1]:
            return self.apply("pow", args[0], self.constant(2))
        return self._place(Node(op, args))

    def number(self, place: int) -> float | None:
        """The value of a constant node; None for any other."""
        node = self.nodes[place]
        return node.value if node.op == "constant" else None

    def depending(self, variables: Collection[int]) -> set[int]:
        """The nodes that depend on any of these variables."""
        found: set[int] = set()
        for place, node in enumerate(self.nodes):
            if (node.op == "variable" and node.value in variables) or found.intersection(node.args):
                found.add(place)
        return found

    def steps(self, goals: Collection[int], given: Collection[int] = ()) -> list[Step]:
        """What to compute, in order, to reach the goals from the given nodes."""
        needed, steps = set(goals), []
        for place in range(max(goals, default=-1), -1, -1):
            if place in needed and place not in given:
                node = self.nodes[place]
                steps.append(Step(place, node, tuple(set(node.args) - needed)))
                needed.update(node.args)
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
        if node not in self._places:
            self._places[node] = len(self.nodes)
            self.nodes.append(node)
        return self._places[node]


def compute(
    steps: Sequence[Step],
    variables: Mapping[int, Floats] | Sequence[Floats],
    given: Mapping[int, Floats] | None = None,
) -> dict[int, Floats]:
    """The values of the steps' goals, by node. Undefined values come out as NaN."""
    values: dict[int, Any] = dict(given or {})
    with np.errstate(all="ignore"):
        for place, (op, args, value), spent in steps:
            if args:
                values[place] = OPERATIONS[op](*[values[arg] for arg in args])
            else:
                values[place] = np.float64(value) if op == "constant" else variables[int(value)]
            for arg in spent:
                del values[arg]
    return values


class Split:
    """A formula as one player sees it: the steps that move with that player's actions, and the
    inputs to them, which do not and are computed once for each profile."""

    def __init__(self, tape: Tape, root: int, own: range):
        self.tape, self.root, self.own = tape, root, own
        moving = tape.depending(own)
        self.steps = tape.steps([root], set(range(len(tape.nodes))) - moving)
        inputs = {root, *(arg for step in self.steps for arg in step.node.args)} - moving
        self._preparation = tape.steps(inputs)

    def inputs(self, columns: Mapping[int, Floats]) -> dict[int, Floats]:
        return compute(self._preparation, columns)

    def __call__(self, inputs: Mapping[int, Floats], actions: Floats) -> Floats:
        """The formula for each action, (k, d), and each combination of the inputs."""
        variables = dict(zip(self.own, actions.T[:, :, None], strict=True))
        return compute(self.steps, variables, inputs)[self.root]
