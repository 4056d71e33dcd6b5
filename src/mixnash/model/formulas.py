"""Parsing the payoffs of a formula game, each with the names that its player can use."""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from mixnash.core.errors import MixnashError
from mixnash.expression.interval import Interval
from mixnash.expression.tape import Tape
from mixnash.model.builder import Builder, Lead, Listed
from mixnash.model.keys import FormulaKeys, Scope
from mixnash.model.model import Model
from mixnash.model.parser import Meaning
from mixnash.model.roster import Roster

Holding = Callable[[Builder], Mapping[int, int]]
"""Adds the nodes that some actions' names stand for, and returns them by variable (holding.py)."""


class Formulas(NamedTuple):
    """The parsed payoffs of a formula game. To add nodes, copy the tape first."""

    tape: Tape
    roots: tuple[int, ...]
    """The node of each table's payoff. In a zero-sum game the second is minus the first."""
    given: tuple[int, ...]
    """The nodes of the payoffs that the user wrote. A zero-sum game may have only the first."""
    leads: Mapping[int, Lead]
    """The nodes that are calls of ``highest`` and ``lowest``."""


def read_formulas(rules: FormulaKeys, model: Model, hold: Holding | None = None) -> Formulas:
    """Parse the definitions and the payoffs onto one new tape."""
    builder = Builder(tape := Tape(), ranges_of(model))
    roots = read_payoffs(rules, scopes_of(rules, model.roster, builder, hold))
    paid = (roots[0], tape.apply("neg", roots[0])) if rules.zero_sum else tuple(roots)
    return Formulas(tape, paid, tuple(roots), builder.leads)


def read_payoffs(rules: FormulaKeys, scopes: Mapping[int | None, Scope]) -> list[int]:
    """Parse the payoffs that are given, and return their nodes."""
    return [
        scopes[table if player.count else None].read(f"players.{table + 1}.payoff", player.payoff)
        for table, player in enumerate(rules.players)
        if player.payoff is not None
    ]


def ranges_of(model: Model) -> dict[int, Interval]:
    """An interval around all values of each variable."""
    size, outward = len(model.roster.names), [-np.inf, np.inf]
    ranges = {
        v: Interval(*np.nextafter([*map(float, x)], outward)) for v, x in model.ranges.items()
    }
    return ranges | {v + size: x for v, x in ranges.items() if v >= 0}  # The typical members.


def scopes_of(
    rules: FormulaKeys, roster: Roster, builder: Builder, hold: Holding | None = None
) -> dict[int | None, Scope]:
    """Return the scope of each group's members and, under the key None, that of everyone else.

    A definition need be valid in only one scope. The scope None also serves ``expect``.
    """
    views = [None if player.count is None else table for table, player in enumerate(rules.players)]
    scopes = {view: Scope(builder, rules.parameters) for view in (*views, None)}
    held = hold(builder) if hold else {}
    for view, scope in scopes.items():
        scope.names.update(_variables(rules, roster, builder, view, held))
    for name, formula in rules.define.items():
        for scope in scopes.values():
            scope.define(name, formula)
        meanings = [scope.names[name] for scope in scopes.values()]
        if len(errors := [m for m in meanings if isinstance(m, MixnashError)]) == len(meanings):
            # A member can use every name, so a member's error is the most helpful one.
            raise next((e for e, v in zip(errors, scopes, strict=True) if v is not None), errors[0])
    return scopes


def _variables(
    rules: FormulaKeys, roster: Roster, builder: Builder, view: int | None, held: Mapping[int, int]
) -> Iterator[tuple[str, Meaning]]:
    bare = builder.tape.variable

    def variable(number: int) -> int:
        return held[number] if number in held else bare(number)

    yield from ((name, bare(-k)) for k, name in enumerate(rules.chance, 1))
    for table, player in enumerate(rules.players):
        pairs = list(zip(roster.variables(table), roster.typical(table), strict=True))
        for name, (own, typical) in zip(player.variables, pairs, strict=True):
            if (form := player.forms.get(name)) and form.choices:
                builder.choices |= dict.fromkeys(map(variable, (own, typical)), form.choices)
            if player.count is None or table == view:
                yield name, variable(own)
            if player.count is not None:
                only = {t: bare(o) for o, t in pairs} if player.count == 1 else None
                listed = Listed(variable(typical), table, player.count - (table == view), only)
                yield f"others.{name}" if table == view else name, listed
