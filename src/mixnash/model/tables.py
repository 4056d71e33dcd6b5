"""Writing out a ``[[players]]`` table that has lists of actions, or ``each``.

The action ``x = { range = [0, 1], size = 2 }`` becomes the two actions ``x[1]`` and ``x[2]``. A
table with ``each`` becomes one table for each member, whose action ``q`` is called ``q[1]``,
``q[2]`` and so on. Where the list has names, those stand in the brackets. So the rest of the
program meets only plain actions and plain players.
"""

import numbers
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any, NamedTuple

from pydantic import Field

from mixnash.core.errors import MixnashError
from mixnash.core.rationals import exact
from mixnash.core.schema import Schema, as_list, number, parse, suggest
from mixnash.model.actions import ActionKeys
from mixnash.model.entries import MOST_LENGTH, WrittenList, alike, nodes_in
from mixnash.model.parameters import Parameter
from mixnash.model.players import MOST_ACTIONS, MOST_EACH, MOST_TYPES
from mixnash.model.scope import Position, Scope, worked_out


class Labels(NamedTuple):
    """The length of a list, and the names of its entries if it has any."""

    length: int
    names: tuple[str, ...] = ()

    def __call__(self) -> Sequence[str]:
        """What stands in the brackets for each entry."""
        return self.names or list(map(str, range(1, self.length + 1)))


class TypedTable(NamedTuple):
    """One ``[[players]]`` table as it was typed."""

    players: range
    """The tables that it was written out as."""
    actions: Mapping[str, Labels | None]
    """By the name that was typed. Only a list has labels."""
    types: Sequence[str]
    each: Mapping[str, Parameter] = {}
    members: Labels | None = None
    keys: Mapping[str, Any] | None = None
    """What a file keeps of the table, if it has a list or ``each``."""

    def names_of(self, name: str, member: int = 0) -> list[str]:
        """The names under which one member's action or type was written out."""
        label = self.members and (self.members.names[member] if self.members.names else member + 1)
        own = f"{name}[{label}]" if label else name
        labels = self.actions.get(name)
        return [f"{own}[{label}]" for label in labels()] if labels else [own]

    def everyones(self, name: str) -> list[str]:
        """The same for all members."""
        return [n for member in range(len(self.players)) for n in self.names_of(name, member)]

    def spelt_out(self, name: str) -> list[tuple[str, Position | None]]:
        """Each of those names, with its place in its list or else among the members."""
        labels, names = self.actions.get(name) or self.members, self.everyones(name)
        return [
            (n, labels and Position(k % labels.length, labels.length)) for k, n in enumerate(names)
        ]


class ListedKeys(Schema):
    """The keys of a player that must be understood before its table can be written out."""

    name: Annotated[str, Field(max_length=200)] | None = None
    each: Annotated[dict[str, Parameter], Field(max_length=MOST_TYPES)] = Field({})
    actions: Annotated[dict[str, Any], Field(min_length=1, max_length=MOST_ACTIONS)]
    types: Annotated[dict[str, Any], Field(max_length=MOST_TYPES)] = Field({})


class _OneAction(Schema):
    action: ActionKeys


def bare(name: str) -> str:
    """The name that was typed for an action or a type that is written out, as x is for x[2]."""
    return name.partition("[")[0]


def has_lists(table: Any) -> bool:
    """Whether a table, as it was typed, has ``each`` or a list of actions."""
    if not isinstance(table, Mapping):
        return False
    actions = table["actions"].values() if isinstance(table.get("actions"), Mapping) else ()
    return "each" in table or any(map(_is_list, actions))


def written_out(
    table: Mapping[str, Any], place: str, first: int, constants: Scope
) -> tuple[TypedTable, list[dict[str, Any]]]:
    """Return a table's description, and the keys of its players, numbered from ``first``."""
    try:
        keys = parse(ListedKeys, {k: table[k] for k in table if k in ListedKeys.model_fields})
    except MixnashError as error:
        raise MixnashError(f"{place}.{error}") from None
    columns, members = _columns(table, keys, place, constants)
    actions = {
        name: _labels(action, f"{place}.actions.{name}", constants) if _is_list(action) else None
        for name, action in keys.actions.items()
    }
    if (size := sum(labels.length if labels else 1 for labels in actions.values())) > MOST_ACTIONS:
        raise MixnashError(
            f"{place}.actions: has {size:,} actions, and the limit is {MOST_ACTIONS}; give fewer"
        )
    if members and size * members.length > MOST_LENGTH:
        raise MixnashError(f"{place}: has over {MOST_LENGTH:,} actions in all; give fewer")
    tables = range(first, first + (members.length if members else 1))
    typed = TypedTable(tables, actions, list(keys.types), keys.each, members, table)
    return typed, [
        _member(typed, keys, k, place, constants, {n: x.items[k] for n, x in columns.items()})
        for k in range(len(tables))
    ]


def as_stored(value: Any) -> Any:
    """Checked keys, with lists in place of arrays and tuples, and floats in place of fractions."""
    if isinstance(value := as_list(value), Mapping):
        return {key: as_stored(entry) for key, entry in value.items() if entry is not None}
    if isinstance(value, list | tuple):
        return list(map(as_stored, value))
    return value if isinstance(value, str | numbers.Integral) else number(value)


def _is_list(action: Any) -> bool:
    return isinstance(action, Mapping) and ("like" in action or "size" in action)


def _columns(
    table: Mapping[str, Any], keys: ListedKeys, place: str, constants: Scope
) -> tuple[dict[str, WrittenList], Labels | None]:
    """The lists under ``each``, and the members that they stand for."""
    if "each" not in table:
        return {}, None
    if table.get("count") is not None:
        raise MixnashError(
            f"{place}: has both count and each; keep count for identical players, or each for "
            "players who differ"
        )
    columns = {}
    for name, value in keys.each.items():
        if isinstance(column := constants.constant(f"{place}.each.{name}", value), int):
            mend = "give a list with an entry for each player, or move it to [parameters]"
            raise MixnashError(f"{place}.each.{name}: is one number; {mend}")
        columns[name] = column
    if not columns:
        raise MixnashError(f"{place}.each: is empty; give a list, as in {{ cost = [3, 5, 8] }}")
    try:
        shape = alike(list(columns.values()))
    except ValueError as error:
        raise MixnashError(f"{place}.each: {str(error).partition(', or reduce')[0]}") from None
    if len(shape.items) > MOST_EACH:
        raise MixnashError(
            f"{place}.each: lists {len(shape.items):,} players, and the limit is {MOST_EACH}; "
            "give fewer, or make identical ones a group with count"
        )
    return columns, Labels(len(shape.items), shape.names)


def _labels(action: Mapping[str, Any], place: str, constants: Scope) -> Labels:
    if "like" in action and "size" in action:
        raise MixnashError(f"{place}: has both like and size; keep one")
    if "size" in action:
        size = action["size"]
        if isinstance(size, str):
            size = constants.number(constants.read(f"{place}.size", size))
        is_count = isinstance(size, numbers.Real) and not isinstance(size, bool)
        if not (is_count and 1 <= float(size) <= MOST_ACTIONS and size == int(size)):
            raise MixnashError(f"{place}.size: must be a whole number from 1 to {MOST_ACTIONS}")
        return Labels(int(size))
    lists = {name: x for name, x in constants.names.items() if isinstance(x, WrittenList)}
    if not (isinstance(like := action["like"], str) and like in lists):
        mend = suggest(like, list(lists)) if lists else "add one, or give a size instead"
        raise MixnashError(f"{place}.like: {like!r:.40} is no list under [parameters]; {mend}")
    return Labels(len(lists[like].items), lists[like].names)


def _member(
    typed: TypedTable,
    keys: ListedKeys,
    member: int,
    place: str,
    constants: Scope,
    own: Mapping[str, Any],
) -> dict[str, Any]:
    """The keys of one player, with the formulas in parameters worked out."""
    assert typed.keys is not None
    scope, actions = constants.extended(own), dict[str, Any]()
    for name, action in keys.actions.items():
        forms = _forms(action, typed.actions[name], f"{place}.actions.{name}", scope)
        actions.update(zip(typed.names_of(name, member), forms, strict=True))
    rest = {key: x for key, x in typed.keys.items() if key not in ("each", "actions")}
    numbers = {name: f"({exact(scope.number(node))})" for name, node in own.items()}
    table: dict[str, Any] = worked_out(rest, place, scope)
    table["actions"] = actions
    table["types"] = {
        typed.names_of(name, member)[0]: _with_numbers(kind, numbers)
        for name, kind in table.get("types", {}).items()
    }
    if typed.members and typed.members.names:
        table["name"] = typed.members.names[member]
    elif typed.members and keys.name:
        table["name"] = f"{keys.name:.190} {member + 1}"
    return table


def _forms(action: Any, labels: Labels | None, place: str, scope: Scope) -> Iterator[Any]:
    """The keys of each entry of a list of actions. An end may be a list too."""
    if not labels:
        yield _checked(worked_out(action, place, scope, 2), place)
        return
    keys = {key: as_list(x) for key, x in action.items() if key not in ("like", "size")}
    ends, rest = keys.pop("range", None), worked_out(keys, place, scope, 2)
    if not (isinstance(ends, list | tuple) and len(ends) == 2):
        yield from [_checked(rest | {"range": ends}, place)] * labels.length
        return
    sides = [_ends(end, labels, f"{place}.range.{k}", scope) for k, end in enumerate(ends, 1)]
    before = None
    for label, *pair in zip(labels(), *sides, strict=True):
        form = rest | {"range": pair} if rest else pair
        yield (
            before := form if repr(form) == repr(before) else _checked(form, f"{place}[{label}]")
        )


def _ends(end: Any, labels: Labels, place: str, scope: Scope) -> list[Any]:
    """One end of each entry's interval. A formula that depends on the play is read later."""
    if not isinstance(end, str) or scope.lacks_names_of(end):
        if not isinstance(end := as_list(end), list | tuple):
            return [end] * labels.length
        raise MixnashError(f"{place}: is a list; name it under [parameters], and use that name")
    if isinstance(term := scope.read_list(place, end), int):
        return [scope.number(term)] * labels.length
    try:
        alike([WrittenList((0,) * labels.length, labels.names), term])
    except ValueError as error:
        raise MixnashError(f"{place}: {str(error).partition(', or reduce')[0]}") from None
    return list(map(scope.number, nodes_in(term)))


def _checked(action: Any, place: str) -> Any:
    try:
        parse(_OneAction, {"action": action})
    except MixnashError as error:
        raise MixnashError(place + str(error).removeprefix("action")) from None
    return action


def _with_numbers(kind: Any, numbers: Mapping[str, str]) -> Any:
    """A type's keys, with a member's own numbers in the formulas that are read later."""
    if isinstance(kind, Mapping):
        return {key: _with_numbers(entry, numbers) for key, entry in kind.items()}
    if isinstance(kind, list | tuple):
        return [_with_numbers(entry, numbers) for entry in kind]
    if not isinstance(kind, str):
        return kind
    return re.sub(r"(?<![\w.])[^\W\d]\w*", lambda word: numbers.get(word[0], word[0]), kind)
