"""A formula computed on arrays: all its like operations of one depth in a single call.

A sum over 500 battlefields is some thousands of nodes, but only about twenty such *batches*. They
are found on the tape, so a formula that was typed out in full gains as much as a list does.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mixnash.core.arrays import Floats, Ints
from mixnash.core.overdue import poll
from mixnash.expression import interval as iv
from mixnash.expression import tallies
from mixnash.expression.derivatives import PIECEWISE
from mixnash.expression.enclosure import EXTENSIONS
from mixnash.expression.interval import Interval
from mixnash.expression.operations import OPERATIONS, Pattern
from mixnash.expression.tape import Tape


class Operand(NamedTuple):
    """One argument of every node in a batch."""

    moves: bool
    """Whether it depends on the leaves. Otherwise it is an input."""
    rows: Ints
    """Its row among the values, or among the inputs. A single row serves every node."""
    is_distinct: bool


class Batch(NamedTuple):
    """Nodes with one operation, whose values are neighbouring rows."""

    op: str
    rows: slice
    operands: tuple[Operand, ...]


class Batches:
    """The batches that compute some ``goals`` from some ``leaves``.

    Every path from a goal to a variable in ``own`` must pass a leaf. The other nodes that the
    batches read are the ``inputs``. A table of *values* has a row for each leaf and each node, and
    its last axis is that of the inputs, which may have several values each.
    """

    def __init__(
        self, tape: Tape, goals: Sequence[int], leaves: Sequence[int], own: Collection[int]
    ):
        own, self.tape = frozenset(own), tape
        self.places = list(leaves)
        """The node of each row."""
        depths, found = dict.fromkeys(leaves, 0), set[int]()
        waiting = [goal for goal in goals if goal not in depths]
        while waiting:
            if (place := waiting.pop()) not in found and tape.depends(place, own):
                found.add(place)
                waiting += [arg for arg in tape.nodes[place].args if arg not in depths]
        alike = defaultdict[tuple[Any, ...], list[int]](list)
        for place in sorted(found):
            op, args, _, _ = tape.nodes[place]
            depths[place] = 1 + max(depths.get(arg, 0) for arg in args)
            # A shared exponent is faster and tighter, and a convolution needs its own votes.
            apart = place if op == "at_least" else tape.number(args[1]) == 2 if op == "pow" else 0
            alike[depths[place], op, tuple(arg in depths for arg in args), apart].append(place)
        groups = [alike[key] for key in sorted(alike)]
        self.places += [place for group in groups for place in group]
        self.row_of = {place: row for row, place in enumerate(self.places)}
        read = {arg for place in found for arg in tape.nodes[place].args}
        self.inputs = sorted(read.union(goals) - self.row_of.keys())
        self._input_of = {place: row for row, place in enumerate(self.inputs)}
        self.batches = list(map(self._batch, groups))
        self.leaves, self.size = len(leaves), len(self.places)
        self.is_known = all(batch.op in EXTENSIONS for batch in self.batches)
        """False if the formula has an integral or a curve, which no schedule can compute."""

    def rows(self, places: Sequence[int]) -> Ints:
        return np.array([self.row_of[place] for place in places], np.int64)

    def bound_to(self, inputs: Mapping[int, Any]) -> list[list[Any]]:
        """For each batch, its operands that are inputs. They may be floats or intervals."""

        def operand(each: Operand) -> Any:
            given = [inputs[self.inputs[row]] for row in each.rows.tolist()]
            if not isinstance(given[0], Interval):
                return _stacked(given)
            lo, is_point = _stacked([x.lo for x in given]), all(x.lo is x.hi for x in given)
            return Interval(lo, lo if is_point else _stacked([x.hi for x in given]))

        return [[None if x.moves else operand(x) for x in batch.operands] for batch in self.batches]

    @np.errstate(all="ignore")
    def values(self, leaves: Floats, fixed: Sequence[Sequence[Any]]) -> Floats:
        """The table of values in floats. ``leaves`` is (leaves, points, values of the inputs)."""
        poll()
        table = np.empty((self.size, *leaves.shape[1:]))
        table[: self.leaves] = leaves
        for batch, given in zip(self.batches, fixed, strict=True):
            table[batch.rows] = OPERATIONS[batch.op].floats(*operands_of(batch, given, table))
        return table

    @np.errstate(all="ignore")
    def slopes(self, table: Floats, fixed: Sequence[Sequence[Any]], goals: Ints) -> Floats:
        """The slope of the sum of some rows by each leaf, from the goals down. Jumps are flat."""
        totals = np.zeros_like(table)
        np.add.at(totals, goals, 1.0)
        for batch, given in zip(self.batches[::-1], fixed[::-1], strict=True):
            args, above = operands_of(batch, given, table), totals[batch.rows]
            slope = _float_slopes(batch.op, table[batch.rows], args)
            for index, (moves, rows, is_distinct) in enumerate(batch.operands):
                if moves:
                    term = above * slope(index)
                    if np.isnan(term).any():  # The branch that is not taken may be undefined.
                        term = np.where(above == 0, 0.0, term)
                    if is_distinct:
                        totals[rows] += term if len(rows) == len(term) else term.sum(0)
                    else:
                        np.add.at(totals, rows, term)
        return totals[: self.leaves]

    def enclosures(
        self, leaves: Interval, fixed: Sequence[Sequence[Any]], seeds: Interval | None = None
    ) -> tuple[Interval, Interval]:
        """Enclose the table of values and, with ``seeds``, the slopes along some directions.

        ``seeds`` has the slopes of the leaves. A slope is unbounded where its node may jump.
        """
        poll()
        table, rates = _started(self.size, leaves), _started(self.size, seeds or iv.ZERO)
        for batch, given in zip(self.batches, fixed, strict=True):
            args = operands_of(batch, given, table)
            table.lo[batch.rows], table.hi[batch.rows] = value = EXTENSIONS[batch.op].value(*args)
            if seeds:
                inner = [_rows(rates, x.rows) if x.moves else None for x in batch.operands]
                rates.lo[batch.rows], rates.hi[batch.rows] = _chained(batch.op, value, args, inner)
        return table, rates

    def _batch(self, group: Sequence[int]) -> Batch:
        operands, first = [], self.row_of[group[0]]
        for column in zip(*(self.tape.nodes[place].args for place in group), strict=True):
            moves, count = column[0] in self.row_of, len(set(column))
            rows = [(self.row_of if moves else self._input_of)[place] for place in column]
            operands.append(
                Operand(moves, np.array(rows[: 1 if count == 1 else None]), count in (1, len(rows)))
            )
        return Batch(
            self.tape.nodes[group[0]].op, slice(first, first + len(group)), tuple(operands)
        )


def is_linear(op: str, moving: Sequence[bool]) -> bool:
    """Whether an operation is linear in those of its arguments that depend on the actions."""
    scales = (op == "mul" and not all(moving)) or (op == "div" and not moving[1])
    return scales or op in ("add", "sub", "neg")


def operands_of(batch: Batch, given: Sequence[Any], table: Any) -> list[Any]:
    """The arguments of a batch, from a table of floats or intervals and the bound inputs."""
    pairs = zip(batch.operands, given, strict=True)
    return [_rows(table, operand.rows) if operand.moves else fixed for operand, fixed in pairs]


def slope_by(op: str, index: int, value: Interval, args: Sequence[Interval]) -> Interval:
    """Enclose the slope by one argument. It is unbounded where the operation may jump."""
    if op == "compare":
        return iv.select(value.lo < value.hi, iv.ANYTHING, iv.ZERO)
    if op == "where":
        taken, left = args[0].lo > 0, args[0].hi <= 0
        share = 1.0 * (taken if index == 1 else left) * (index > 0)
        return iv.select(taken | left, Interval(share, share), iv.ANYTHING)
    partials = EXTENSIONS[op].partials
    return partials[index](value, *args) if index < len(partials) else iv.ANYTHING


def _chained(
    op: str, value: Interval, args: Sequence[Interval], inner: Sequence[Interval | None]
) -> Interval:
    if op == "where":
        taken, left = args[0].lo > 0, args[0].hi <= 0
        chosen = iv.select(taken, inner[1] or iv.ZERO, inner[2] or iv.ZERO)
        return (
            iv.select(taken | left, chosen, iv.ANYTHING)
            if inner[0]
            else iv.where(args[0], inner[1] or iv.ZERO, inner[2] or iv.ZERO)
        )
    if op == "compare":
        return slope_by(op, 0, value, args)
    total = None
    for index, slope in enumerate(inner[:1] if op == "same" else inner):
        if slope:
            term = iv.mul(slope_by(op, index, value, args), slope)
            total = iv.add(total, term) if total else term
    return total or iv.ANYTHING


def _float_slopes(op: str, value: Floats, args: Sequence[Floats]) -> Callable[[int], Any]:
    if op == "at_least":
        pivots = tallies.pivots(*args)
        return lambda index: pivots[index - len(args)]
    named = {"v": value, "a": args[0], "b": args[-1]}

    def computed(pattern: Pattern) -> Any:
        if isinstance(pattern, tuple):
            return OPERATIONS[pattern[0]].floats(*map(computed, pattern[1:]))
        return named[pattern] if isinstance(pattern, str) else float(pattern)

    return lambda index: computed((PIECEWISE.get(op) or OPERATIONS[op].derivatives)[index])


def _stacked(given: Sequence[Any]) -> Any:
    """Inputs as (rows, 1, values), or as a plain number if there is just one."""
    if not any(map(np.ndim, given)):
        return np.float64(given[0]) if len(given) == 1 else np.array(given)[:, None, None]
    return np.array(np.broadcast_arrays(*given)).reshape(len(given), 1, -1)


def _rows(table: Any, rows: Ints) -> Any:
    if isinstance(table, Interval):
        return Interval(table.lo[rows], table.hi[rows])
    return table[rows]


def _started(size: int, leaves: Interval) -> Interval:
    """A table whose first rows are the leaves."""
    if not np.ndim(leaves.lo):
        return leaves
    table = Interval(*np.empty((2, size, *leaves.lo.shape[1:])))
    table.lo[: len(leaves.lo)], table.hi[: len(leaves.lo)] = leaves
    return table
