"""Reading stated strategies, and refusing those that read what their mover cannot know."""

import re
from collections.abc import Collection, Iterator, Mapping
from functools import cache
from typing import NamedTuple, NoReturn

from mixnash.core.errors import MixnashError
from mixnash.core.schema import as_list, suggest
from mixnash.model.actions import as_formula
from mixnash.model.builder import Builder
from mixnash.model.formulas import scopes_of
from mixnash.model.keys import FormulaKeys
from mixnash.model.model import Model
from mixnash.model.scope import Position
from mixnash.model.script import known_to, seen_by, stages_of

ROUNDING = 1e-9
"""A formula may leave its interval by this share of the interval's size, and a CDF fall by this."""


class Statement(NamedTuple):
    """The formula for one action, or for its CDF."""

    name: str
    table: int
    variable: int
    root: int
    is_cdf: bool

    def refuse(self, problem: str) -> NoReturn:
        raise MixnashError(
            f"strategy: {f'cdf({self.name})' if self.is_cdf else self.name} {problem}"
        )


def split(texts: Collection[str]) -> dict[str, str]:
    """Turn lines such as "b = v/2" into a mapping from their left sides to their formulas."""
    found = {}
    for text in texts:
        left, *right = re.split(r"(?<![<>=!])=(?!=)", text, maxsplit=1)
        if not right or not left.strip():
            raise MixnashError(f'strategy: {text!r:.60} names no action; write it as in "b = v/2"')
        if (left := left.strip()) in found:
            raise MixnashError(f"strategy: {left!r:.40} is given twice; give each action once")
        found[left] = right[0].strip()
    return found


def left_side(left: object) -> tuple[str, bool]:
    """The name on the left of a statement, and whether it is given by its CDF."""
    cdf = re.fullmatch(r"\s*cdf\s*\(\s*(.+?)\s*\)\s*", str(left), re.IGNORECASE)
    return (cdf[1], True) if cdf else (str(left).strip(), False)


def _by_action(
    given: Mapping[str, object], keys: FormulaKeys
) -> Iterator[tuple[str, str, bool, object, Position | None]]:
    """Each statement's left side, action, kind and formula, and the action's place in a list.

    A statement about a list of actions, or about the action of ``each``, is one about every entry.
    """
    parts = {name: table.spelt_out(name) for table in keys.tables for name in table.actions}
    for typed, entries in list(parts.items()):
        for k, (name, position) in enumerate(entries):
            parts[name] = [(name, position)]
            if position and position.length == len(entries):
                parts.setdefault(f"{typed}[{k + 1}]", parts[name])
    for left, text in given.items():
        if (name := left_side(left)[0]) not in parts:
            bare = name.split("(")[0]
            mend = f"write {bare!r:.40} alone" if bare in parts else suggest(name, list(parts))
            raise MixnashError(f"strategy: {name!r:.40} is no action; {mend}")
        is_list = parts[name][0][1] and isinstance(as_list(text), list | tuple)
        texts = list(as_list(text)) if is_list else [text] * len(parts[name])
        if len(texts) != len(parts[name]):
            problem = f"has {len(texts):,} entries, and needs {len(parts[name]):,}"
            raise MixnashError(f"strategy: {left} {problem}; give one for each action")
        for (action, position), formula in zip(parts[name], texts, strict=True):
            yield left, action, left_side(left)[1], formula, position


def statements(
    given: Mapping[str, object], keys: FormulaKeys, model: Model, builder: Builder
) -> dict[str, Statement]:
    """Parse the formulas onto the builder's tape. Return them by the name of their action."""
    roster, stages, found = model.roster, stages_of(keys), dict[str, Statement]()
    scopes = scopes_of(keys, roster, builder)
    vocabulary = model.vocabulary

    @cache
    def knowledge(table: int, stage: int) -> set[int]:
        return known_to(keys, model, seen_by(keys, roster, stages, table), table, stage)

    owners = {name: table for table, space in enumerate(model.spaces) for name in space.names}
    for left, name, cdf, text, position in _by_action(given, keys):
        if name in found:
            raise MixnashError(f"strategy: {name!r} is given twice; give each action once")
        variable = roster.names.index(name)
        scope, place = scopes[table := owners[name]], f"strategy: {left}"
        known = knowledge(table, stages[name])
        usable = ", ".join(model.name_of(v) for v in sorted(known) if v < len(roster.names))
        mend = f"use only {f'{usable:.200} and ' * bool(usable)}numbers or parameters"
        if choices := () if cdf else vocabulary[name]:
            mend += f", and the choices {', '.join(choices):.200}"
        if not any(stages.values()) and re.search(r"\bothers\b", str(text)) and not position:
            raise MixnashError(f"{place} uses 'others', whom no mover sees; {mend}")
        # The formula for a named choice may name one, with or without quotes.
        named = {n: builder.tape.constant(k) for k, c in enumerate(choices) for n in (c, repr(c))}
        scope = scope.extended(named | scope.names) if named else scope
        try:
            root = scope.read(place, as_formula(text), position)
        except ValueError as error:
            told = re.sub(r"(unknown name '\w+'; )use .*\[parameters]", rf"\1{mend}", str(error))
            raise MixnashError(told if place in told else f"{place}: {told}") from None
        found[name] = Statement(name, table, variable, root, cdf)
        if unknown := builder.tape.reads[root] - known - ({variable} if cdf else set()):
            other = model.name_of(min(unknown))
            found[name].refuse(
                f"uses {other!r}, which {model.players[table]} does not know when choosing "
                f"{name!r}; {mend}"
            )
    for table in {each.table for each in found.values()}:
        if missing := [name for name in model.spaces[table].names if name not in found]:
            raise MixnashError(
                f"strategy: {model.players[table]} also chooses {missing[0]!r}; add its formula, "
                f'as in "{missing[0]} = ..."'
            )
    return found
