"""Calls of the functions that reduce lists, such as ``sum`` and ``at_least``.

Where each of several members has a list of actions, such a function reduces over the members and
leaves a list. So ``sum(others.x)`` has the others' total for each entry of x. A fault is a
ValueError.
"""

from collections.abc import Sequence

from mixnash.model.builder import Builder, Listed
from mixnash.model.entries import Term, WrittenList, alike, nodes_in
from mixnash.model.votes import at_least

MOST_RANKED = 60
"""``kth`` and ``median`` rank at most so many entries, since the cost is their square."""


def gathered(builder: Builder, name: str, args: Sequence[Term | Listed]) -> Term:
    """Add a call of an ``OPEN_ENDED`` function."""
    columns = list(map(_by_entry, args))
    leads = name in ("highest", "lowest") and columns[0]
    if leads or any(_has_members_and_entries(arg) for arg in args):
        shape = alike([column for column in columns if column])
        rows = ([_at(arg, k) for arg in args] for k in range(len(shape.items)))
        return shape._replace(items=tuple(gathered(builder, name, row) for row in rows))
    if name in ("highest", "lowest", "kth") and isinstance(args[0], WrittenList):
        raise ValueError(f"{name} needs one number first, and this is a list; pick an entry")
    if name in ("kth", "median"):
        ranked = sum(len(arg.items) for arg in args if isinstance(arg, WrittenList))
        if ranked > MOST_RANKED:
            raise ValueError(
                f"{name} ranks at most {MOST_RANKED} entries of a list; use min or max"
            )
    place = builder.gather(name, args)
    if name in ("min", "max"):
        is_overall = len(args) > 1 and any(columns)
        (builder.overall.add if is_overall else builder.overall.discard)(place)
    return place


def tally(builder: Builder, need: Term | Listed, votes: Term | Listed, p: Term | Listed) -> int:
    """Add a call of ``at_least``. The votes or the chance may be one number for all events."""
    lists = [arg for arg in (votes, p) if isinstance(arg, WrittenList)]
    if isinstance(votes, Listed) or isinstance(p, Listed):
        raise ValueError(
            "at_least does not take the list of a group with a count; list the players with each"
        )
    if not (isinstance(need, int) and lists) or any(each.is_nested for each in lists):
        raise ValueError("at_least needs one number and then lists, as in at_least(270, votes, p)")
    size = len(alike(lists).items)
    counts, chances = ([x] * size if isinstance(x, int) else list(nodes_in(x)) for x in (votes, p))
    return at_least(builder, need, counts, chances)


def _by_entry(arg: Term | Listed) -> WrittenList | None:
    """The argument's list of entries, as opposed to one of members."""
    listed = arg.entry if isinstance(arg, Listed) else arg
    return listed if isinstance(listed, WrittenList) and listed.gap is None else None


def _has_members_and_entries(arg: Term | Listed) -> bool:
    return bool(column := _by_entry(arg)) and (isinstance(arg, Listed) or column.is_nested)  # type: ignore[union-attr]


def _at(arg: Term | Listed, entry: int) -> Term | Listed:
    if not (column := _by_entry(arg)):
        return arg
    item = column.items[entry]
    return arg._replace(entry=item) if isinstance(arg, Listed) else item
