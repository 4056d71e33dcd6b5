"""A game in which all move at once: what each player knows, may choose and is paid."""

import math
from functools import reduce
from itertools import product

from mixnash.core.errors import MixnashError
from mixnash.expression.interval import ANYTHING
from mixnash.expression.lists import substituted
from mixnash.model.distributions import MOST_STATES
from mixnash.model.holding import held_nodes
from mixnash.model.laws import Law, Laws
from mixnash.model.players import MOST_CONTINUOUS
from mixnash.model.script import Move, Script, known_chance

MOST_MEMBERS = 100
"""The largest group. Every member is drawn in each play that is sampled."""

MOST_OPTIONS, MOST_REAL = 1000, 6
"""The most combinations of one player's discrete actions, and the most real actions."""


class NotIntegrableError(Exception):
    """These integrals cannot be written with explicit limits, or would be too many."""


class InterimSetting:
    """Payoffs read *held* actions (model/holding.py), so each point of a player's box is legal."""

    def __init__(self, script: Script, laws: Laws):
        self.model, self.laws, self.roster = script.model, laws, script.model.roster
        self.tape, self.tables = script.builder.tape, range(len(script.payoffs))
        self.box = self.model.ranges
        """The range of each action and each draw."""
        seen = [known_chance(script, table, 0) for table in self.tables]
        self.known = [
            (*(law for law in laws.chance if law.variable in chance), *own)
            for chance, own in zip(seen, laws.types, strict=True)
        ]
        """For each table, the chance variables that it sees, and then its types."""
        self.moves = [[move for move in script.moves if move.table == t] for t in self.tables]
        self.held = held_nodes(script.keys, script.model, script.builder, budgets=True)
        self.payoffs = [substituted(self.tape, root, self.held) for root in script.payoffs]
        self.is_opaque = any(
            node.op.startswith("payoff") for _, node, _ in self.tape.steps(self.payoffs)
        )
        self.marked = list(map(self._marked, self.tables))
        ranged = script.builder.range_of
        self.ranges = [ANYTHING if self.is_opaque else ranged(root) for root in self.payoffs]
        for table in self.tables:
            self._check(table)

    def finite(self, table: int) -> list[Law]:
        """What a player knows that has a list of values."""
        return [law for law in self.known[table] if law.values]

    def real(self, table: int) -> list[Law]:
        return [law for law in self.known[table] if not law.values]

    def states(self, table: int) -> list[tuple[float, ...]]:
        """The combinations of a player's ``finite`` knowledge, each of them in rising order."""
        return list(product(*(sorted(law.values) for law in self.finite(table))))

    def sliders(self, table: int) -> list[Move]:
        """The real actions that matter. With a budget, the last takes what is left."""
        reads = [
            self.tape.reads[self.held.get(m.variable, self.tape.variable(m.variable))]
            for m in self.moves[table]
        ]
        return [
            move
            for move in self.moves[table]
            if not move.values
            and move.lowest < move.highest
            and any(move.variable in r for r in reads)
        ]

    def options(self, table: int) -> list[tuple[float, ...]]:
        """The combinations of a player's discrete actions. Each real one is at its low end."""
        return list(product(*(move.values or [move.lowest] for move in self.moves[table])))

    def names(self, table: int) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """The ``reads`` and the ``actions`` of a table's rule."""
        return tuple(law.name for law in self.known[table]), self.model.spaces[table].names

    def _marked(self, table: int) -> int:
        """A payoff. A Python function is taken to jump where two players' real actions meet."""
        tape, root = self.tape, self.payoffs[table]
        marks = [tape.constant(0)]
        for other in self.tables if self.is_opaque else ():
            pairs = zip(self.sliders(table), self.sliders(other), strict=False)
            for own, theirs in pairs if self.roster.members(other, table) else ():
                is_group = other in self.roster.groups
                rival = theirs.variable + len(self.roster.names) * is_group
                mark = tape.apply("compare", tape.variable(own.variable), tape.variable(rival))
                marks.append(
                    tape.apply("sum_over", mark, tape.constant(other)) if is_group else mark
                )
        return reduce(lambda node, mark: tape.apply("beside", node, mark), marks[1:], root)

    def _check(self, table: int) -> None:
        place, real = f"players.{table + 1}", self.real(table)
        where = "with chance, or with continuous types and several actions"
        if self.roster.counts[table] > MOST_MEMBERS:
            raise MixnashError(f"{place}.count: {where}, a group is limited to {MOST_MEMBERS}")
        if len(real) > MOST_CONTINUOUS:
            raise MixnashError(
                f"{place}: knows {', '.join(law.name for law in real):.200}, and at most "
                f"{MOST_CONTINUOUS} such numbers may be continuous; give one a list of values"
            )
        if math.prod(len(law.values) for law in self.finite(table)) > MOST_STATES:
            raise MixnashError(f"{place}: knows one of over {MOST_STATES} states; use fewer values")
        if math.prod(len(move.values) or 1 for move in self.moves[table]) > MOST_OPTIONS:
            raise MixnashError(
                f"{place}.actions: {where}, the discrete actions are limited to {MOST_OPTIONS:,} "
                "combinations; use fewer values"
            )
        if len(self.sliders(table)) > MOST_REAL:
            raise MixnashError(f"{place}.actions: {where}, at most {MOST_REAL} may be real")
