"""Lists that are written out entry by entry, such as the votes of some states or a list of actions.

The list of a group with a ``count`` is not written out: it is one node (builder.py).
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import repeat
from typing import NamedTuple

from mixnash.expression.tape import Tape

MOST_LENGTH = 2000
"""The most entries of a list. It is also the most actions that all players have together."""


class WrittenList(NamedTuple):
    """A list of nodes. If ``each`` has a list of actions, an entry is a list of the members."""

    items: tuple["Term", ...]
    names: tuple[str, ...] = ()
    gap: int | None = None
    """Only a list of members has it. It is the place of the member who is left out, or the end."""

    @property
    def is_nested(self) -> bool:
        return bool(self.items) and isinstance(self.items[0], WrittenList)


Term = int | WrittenList
"""A node, or a list of them."""


def entrywise(build: Callable[..., int], *args: Term) -> Term:
    """Apply ``build`` to each entry, and repeat plain numbers. Unlike lists are a ValueError."""
    if not (lists := [arg for arg in args if isinstance(arg, WrittenList)]):
        return build(*args)
    if any(each.is_nested for each in lists):
        lists = [each for each in lists if each.gap is None]
    columns = (arg.items if any(arg is x for x in lists) else repeat(arg) for arg in args)  # type: ignore[union-attr]
    shape = alike(lists)
    return shape._replace(
        items=tuple(entrywise(build, *row) for row in zip(*columns, strict=False))
    )


def alike(lists: Sequence[WrittenList]) -> WrittenList:
    """The first of some lists, with the names that any has. Unlike lists are a ValueError."""
    first, names = lists[0], next((each.names for each in lists if each.names), ())
    for each in lists:
        if len(each.items) != len(first.items):
            raise ValueError(
                f"the lists have {len(first.items):,} and {len(each.items):,} entries; "
                "make them equally long, or reduce one, as in sum(x)"
            )
        if each.names and each.names != names:
            ours, theirs = next(p for p in zip(names, each.names, strict=True) if p[0] != p[1])
            raise ValueError(
                f"one list has {ours!r:.40} where the other has {theirs!r:.40}; "
                "give both the same rows in the same order"
            )
    gap = next((each.gap for each in lists if each.gap is not None), None)
    return WrittenList(first.items, names, gap)


def nodes_in(term: Term) -> Iterator[int]:
    """Every node of a list, or a node by itself."""
    if isinstance(term, int):
        yield term
    else:
        for item in term.items:
            yield from nodes_in(item)


def joined(tape: Tape, op: str, nodes: Sequence[int], gap: int | None = None) -> int:
    """Join one or more nodes by an operation such as "add", in a balanced tree.

    The tree keeps a place for a member who is left out at ``gap``. So each of n members adds only
    log(n) nodes to the sum over all the others.
    """
    level: list[int | None] = list(nodes)
    if gap is not None:
        level.insert(gap, None)
    while len(level) > 1:
        pairs = zip(level[::2], [*level[1::2], None], strict=False)
        level = [b if a is None else a if b is None else tape.apply(op, a, b) for a, b in pairs]
    assert level[0] is not None
    return level[0]
