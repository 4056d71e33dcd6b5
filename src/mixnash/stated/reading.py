"""Reading stated strategies, and refusing those that read what their mover cannot know."""

import re
from collections.abc import Collection, Mapping
from typing import NamedTuple, NoReturn

from mixnash.core.errors import MixnashError
from mixnash.core.schema import suggest
from mixnash.model.actions import as_formula
from mixnash.model.builder import Builder
from mixnash.model.formulas import scopes_of
from mixnash.model.keys import FormulaKeys
from mixnash.model.model import Model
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


def statements(
    given: Mapping[str, object], keys: FormulaKeys, model: Model, builder: Builder
) -> dict[str, Statement]:
    """Parse the formulas onto the builder's tape. Return them by the name of their action."""
    roster, stages, found = model.roster, stages_of(keys), dict[str, Statement]()
    scopes = scopes_of(keys, roster, builder)
    sees = [seen_by(keys, roster, stages, table) for table in range(len(keys.players))]
    for left, text in given.items():
        cdf = re.fullmatch(r"\s*cdf\s*\(\s*(\w+)\s*\)\s*", str(left), re.IGNORECASE)
        if (name := cdf[1] if cdf else str(left).strip()) not in stages:
            bare = name.split("(")[0]
            mend = f"write {bare!r:.40} alone" if bare in stages else suggest(name, list(stages))
            raise MixnashError(f"strategy: {name!r:.40} is no action; {mend}")
        if name in found:
            raise MixnashError(f"strategy: {name!r} is given twice; give each action once")
        variable = roster.names.index(name)
        table = next(t for t in range(len(sees)) if variable in roster.variables(t))
        scope = scopes[table if keys.players[table].count else None]
        names, place = scope.names, f"strategy: {left}"
        known = known_to(keys, model, sees[table], table, stages[name])
        usable = ", ".join(model.name_of(v) for v in sorted(known) if v < len(roster.names))
        mend = f"use only {f'{usable:.200} and ' * bool(usable)}numbers or parameters"
        if choices := () if cdf else model.vocabulary[name]:
            mend += f", and the choices {', '.join(choices):.200}"
        if not any(stages.values()) and re.search(r"\bothers\b", str(text)):
            raise MixnashError(f"{place} uses 'others', whom no mover sees; {mend}")
        # The formula for a named choice may name one, with or without quotes.
        scope.names = {
            n: builder.tape.constant(k) for k, c in enumerate(choices) for n in (c, repr(c))
        } | names
        try:
            root = scope.read(place, as_formula(text))
        except ValueError as error:
            told = re.sub(r"(unknown name '\w+'; )use .*\[parameters]", rf"\1{mend}", str(error))
            raise MixnashError(told if place in told else f"{place}: {told}") from None
        scope.names, found[name] = names, Statement(name, table, variable, root, bool(cdf))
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
