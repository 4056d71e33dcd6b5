"""How actions are grouped for tables and charts: a list by the names of its entries."""

from typing import NamedTuple

from mixnash.core.space import Space

MANY_PLAYERS = 20
"""With more players than this, a summary has a table of them in place of a line for each."""


class ActionGroup(NamedTuple):
    """One list of a player's actions, or all those that are in no list."""

    name: str
    """The list's name, or "" for the others."""
    labels: tuple[str, ...]
    columns: list[int]


def groups_of(space: Space) -> list[ActionGroup]:
    """A player's amounts, by list. A choice is no amount, and is left out."""
    found: dict[str, dict[int, str]] = {}
    for column, (name, label) in enumerate(space.typed):
        if not space.choices[column]:
            found.setdefault(name if label else "", {})[column] = label or name
    return [ActionGroup(name, tuple(own.values()), list(own)) for name, own in found.items()]
