"""Parsing the payoffs of a formula game, each with the names that its player can use."""

from collections.abc import Callable, Mapping, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from mixnash.core.errors import MixnashError
from mixnash.expression.interval import Interval
from mixnash.expression.tape import Tape
from mixnash.model.builder import Builder, Lead, Listed
from mixnash.model.entries import Term, WrittenList, nodes_in
from mixnash.model.keys import FormulaKeys
from mixnash.model.model import Model
from mixnash.model.parser import Meaning
from mixnash.model.roster import Roster
from mixnash.model.scope import Scope
from mixnash.model.tables import TypedTable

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
    builder.convolves = True
    roots = read_payoffs(rules, scopes_of(rules, model.roster, builder, hold))
    paid = (roots[0], tape.apply("neg", roots[0])) if rules.zero_sum else tuple(roots)
    return Formulas(tape, paid, tuple(roots), builder.leads)


def read_payoffs(rules: FormulaKeys, scopes: Mapping[int | None, Scope]) -> list[int]:
    """Parse the payoffs that are given, and return their nodes."""
    return [
        scopes[table].read(f"players.{number}.payoff", payoff)
        for number, typed in enumerate(rules.tables, 1)
        for table in typed.players
        if (payoff := rules.players[table].payoff) is not None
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
    """Return the scope of each table and, under the key None, that of an onlooker.

    A member of a group or of ``each`` has a scope of their own, and the other players share the
    onlooker's, which also serves ``expect``. A definition need be valid in only one scope.
    """
    outside, held = Scope(builder, rules.parameters), hold(builder) if hold else {}
    outside.positions = dict(
        pair for t in rules.tables for name in t.actions for pair in t.spelt_out(name)
    )
    names = {name: builder.tape.variable(-k) for k, name in enumerate(rules.chance, 1)}
    views = dict[int, dict[str, Meaning]]()
    for number, typed in enumerate(rules.tables, 1):
        naming = _Naming(rules, roster, builder, held, typed)
        pairs = typed.each.items()
        each = {n: outside.constant(f"players.{number}.each.{n}", x) for n, x in pairs}
        public, private = naming.of_members(each) if typed.members else naming.of_one_table()
        names, views = names | public, views | private
    outside.names |= names
    scopes = {table: outside.extended(own) for table, own in views.items()}
    distinct = [*scopes.values(), outside]
    for name, formula in rules.define.items():
        for scope in distinct:
            scope.define(name, formula)
        if all(isinstance(error := scope.names[name], MixnashError) for scope in distinct[::-1]):
            # A member can use every name, so a member's error is the most helpful one.
            assert isinstance(error, MixnashError)
            raise error
    return {table: scopes.get(table, outside) for table in (*range(len(rules.players)), None)}  # type: ignore[arg-type]


Names = dict[str, Any]


class _Naming:
    """What the names of one typed table mean to everyone else, and to each of its members."""

    def __init__(
        self,
        rules: FormulaKeys,
        roster: Roster,
        builder: Builder,
        held: Mapping[int, int],
        typed: TypedTable,
    ):
        self.rules, self.roster, self.builder = rules, roster, builder
        self.held, self.typed = held, typed

    def of_one_table(self) -> tuple[Names, dict[int, Names]]:
        """The names of a single player, or of a group with a count."""
        roster, (table,) = self.roster, self.typed.players
        own = self._terms(table, roster.variables(table))
        if (count := self.rules.players[table].count) is None:
            return own, {}
        typical, bare = self._terms(table, roster.typical(table)), self.builder.tape.variable
        pairs = zip(roster.typical(table), roster.variables(table), strict=True)
        only = {t: bare(o) for t, o in pairs} if count == 1 else None
        everyone = {name: Listed(x, table, count, only) for name, x in typical.items()}
        others = {f"others.{n}": x._replace(length=count - 1) for n, x in everyone.items()}
        return everyone, {table: own | others}

    def of_members(self, each: Mapping[str, Term]) -> tuple[Names, dict[int, Names]]:
        """The names of a table with ``each``, whose numbers are given."""
        tables, members = self.typed.players, self.typed.members
        rows = [self._terms(table, self.roster.variables(table)) for table in tables]
        for name, column in each.items():
            for row, node in zip(rows, nodes_in(column), strict=True):
                row[name] = node
        columns = {name: [row[name] for row in rows] for name in rows[0]}

        def without(gap: int, column: Sequence[Term]) -> WrittenList:
            if isinstance(first := column[0], WrittenList):
                by_entry = zip(*(list(nodes_in(term)) for term in column), strict=True)
                return first._replace(items=tuple(without(gap, nodes) for nodes in by_entry))
            names = members.names if members and gap == len(column) else ()
            return WrittenList((*column[:gap], *column[gap + 1 :]), names, gap)

        views = {
            table: row | {f"others.{name}": without(k, x) for name, x in columns.items()}
            for k, (table, row) in enumerate(zip(tables, rows, strict=True))
        }
        return {name: without(len(rows), x) for name, x in columns.items()}, views

    def _terms(self, table: int, variables: range) -> Names:
        """The node of each of a table's names, or its list."""
        tape, held = self.builder.tape, self.held
        nodes = [held[v] if v in held else tape.variable(v) for v in variables]
        for node, form in zip(nodes, self.rules.players[table].forms.values(), strict=False):
            if form.choices:
                self.builder.choices[node] = form.choices
        waiting, names = iter(nodes), {**self.typed.actions, **dict.fromkeys(self.typed.types)}
        return {
            name: WrittenList(tuple(islice(waiting, x.length)), x.names) if x else next(waiting)
            for name, x in names.items()
        }
