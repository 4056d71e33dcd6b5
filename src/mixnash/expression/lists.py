"""Sums, products, minima and maxima over the members of a group, and writing them out.

A list is a node in the variables of a group's typical member. A reduction is a node with two
arguments: such an entry, and the group's number as a constant.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial, reduce
from typing import NamedTuple

from mixnash.expression.tape import Tape

REDUCTIONS = {"sum_over": "add", "prod_over": "mul", "min_over": "min", "max_over": "max"}
REDUCTIONS |= {"kth_over": "merge"}  # Its third argument is a place, counted from the highest.
REDUCTIONS |= {"list_over": "join"}  # A Python function gets the whole list.
"""Maps each reduction to the operation that combines two of its entries."""


class Member(NamedTuple):
    """One or more members who play alike."""

    values: Mapping[int, int]
    """The node that stands for each variable of the typical member."""
    size: int | None = None
    """The node that says how many members this stands for, at least 1. None means one."""


class Ranking(NamedTuple):
    """A list in falling order."""

    length: int
    entry: Callable[[int], int]
    """Adds the node of the entry with a place, counted from 1."""


def merged(tape: Tape, lists: Sequence[Ranking]) -> Ranking:
    """Several lists as one.

    Take any k entries from the tops of two lists. The least of them is at most the kth of both
    together, and one way of taking them reaches it.
    """
    if len(lists) == 1:
        return lists[0]
    first, second = merged(tape, lists[: len(lists) // 2]), merged(tape, lists[len(lists) // 2 :])

    def least(*places: int) -> int:
        entries = (each.entry(k) for each, k in zip((first, second), places, strict=True) if k)
        return reduce(partial(tape.apply, "min"), entries)

    @cache
    def entry(place: int) -> int:
        taken = range(max(place - second.length, 0), min(place, first.length) + 1)
        return reduce(partial(tape.apply, "max"), [least(k, place - k) for k in taken])

    return Ranking(first.length + second.length, entry)


def group_of(tape: Tape, place: int) -> int | None:
    """The group over which a node reduces; None if it is no reduction."""
    op, args, _, _ = tape.nodes[place]
    return int(tape.nodes[args[1]].value) if op in REDUCTIONS else None


def expand(tape: Tape, root: int, members: Mapping[int, Sequence[Member]]) -> int:
    """Return the formula with each reduction over a group written out over its ``members``.

    If a group has several ``Member``s, their nodes must not read the group's typical member.
    """

    def rule(place: int) -> int:
        if (group := group_of(tape, place)) is None or group not in members:
            return place
        op, (entry, _), _, _ = tape.nodes[place]
        terms = (_term(tape, op, entry, member) for member in members[group])
        return reduce(partial(tape.apply, REDUCTIONS[op]), terms)

    return tape.rewrite(root, rule) if members else root


def substituted(tape: Tape, root: int, values: Mapping[int, int]) -> int:
    """The formula with a node in place of each of some variables."""
    copies = {tape.variable(variable): node for variable, node in values.items()}
    for place, (op, args, _, _), _ in tape.steps([root], copies):
        copies[place] = tape.apply(op, *(copies[arg] for arg in args)) if args else place
    return copies[root]


def is_truth(tape: Tape, place: int) -> bool:
    """Whether a node is always 0 or 1."""
    low, high = tape.whole.get(place, (-1, -1))
    return 0 <= low <= high <= 1


def _term(tape: Tape, op: str, entry: int, member: Member) -> int:
    value = substituted(tape, entry, member.values)
    if member.size is None or tape.number(member.size) == 1 or op in ("min_over", "max_over"):
        return value
    if op == "list_over":
        return tape.apply("repeat", value, member.size)
    if op == "sum_over":
        return tape.apply("mul", member.size, value)
    return value if is_truth(tape, value) else tape.apply("pow", value, member.size)
