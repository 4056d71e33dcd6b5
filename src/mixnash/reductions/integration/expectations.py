"""A game's expected payoffs as formulas in the own action, for strategies of one outline."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from mixnash.core.rationals import exact
from mixnash.expression.tape import Tape
from mixnash.model.players import PlayerKeys
from mixnash.model.roster import Roster
from mixnash.reductions.integration.elimination import Atom, Support, expectation
from mixnash.reductions.integration.group import Faced
from mixnash.reductions.integration.rivals import over_rivals
from mixnash.reductions.integration.symbols import Intractable, Symbols

REMEMBERED = 16
"""The formulas of this many outlines are cached, since a solver alternates between a few."""


class Outline(NamedTuple):
    """The shape of a strategy: everything except its probabilities and its segments' positions."""

    atoms: tuple[tuple[Fraction | None, int], ...]
    """Each atom's action and state. An action of None is a variable that a solver can move."""
    spread: tuple[int, ...]
    """The states that have segments."""
    ranked: int | None = None
    """The index of the player's continuous type, if there is one."""
    ties: bool = False
    """Whether a single value of that type may have a probability."""


class Expectations:
    """The expected payoffs as formulas, with the rivals integrated out.

    The constructor raises Intractable if that cannot be done. A ``draft`` leaves ``payoffs`` empty.
    """

    def __init__(
        self,
        tape: Tape,
        roots: Sequence[int],
        players: Sequence[PlayerKeys],
        outlines: Sequence[Outline],
        draft: bool,
    ):
        self._roster = roster = Roster(players)
        self.types = [[tuple(map(exact, row)) for row in p.type_values()] for p in players]
        ranges: dict[int, tuple[Fraction, Fraction]] = {}
        for table, player in enumerate(players):
            (low,), (high,) = player.space().exact_ends()
            supports = (list(map(exact, kind.support)) for kind in player.types.values())
            ends = [(low, high), *((min(each), max(each)) for each in supports)]
            for variables in roster.variables(table), roster.typical(table):
                ranges |= dict(zip(variables, ends, strict=True))
        self.symbols = symbols = Symbols(tape, ranges)
        self.weights = [[symbols.fresh(0, 1) for _ in outline.atoms] for outline in outlines]
        """For each player, the variables that are the atoms' probabilities."""
        self.actions = [
            [symbols.fresh(*ranges[roster.typical(i)[0]]) for _ in outline.atoms]
            for i, outline in enumerate(outlines)
        ]
        """For each player, a variable for each atom's action, used if the outline leaves it
        open."""
        symbols.fixed.update(*self.weights, *self.actions)
        self._supports = list(map(self._support, range(len(players)), outlines))
        typed = any(player.types for player in players)
        self.earnings = [
            over_rivals(symbols, root, self._faced(i), totals=typed) for i, root in enumerate(roots)
        ]
        """What each player's action earns, given the types."""
        pairs = enumerate(() if draft else zip(self.earnings, self._supports, strict=True))
        self.payoffs = [expectation(symbols, *pair, roster.variables(i)) for i, pair in pairs]
        """What each player's strategy earns."""
        integrals = symbols.integrals(self.earnings)
        self.costly = any(integral.parameters for integral in integrals)
        """Whether scoring an action needs a sum over cells, instead of only lookups in tables."""
        totals = filter(None, (symbols.totals.get(integral.player) for integral in integrals))
        self.provable = all(total.smooth for total in totals)
        """Whether intervals can enclose these formulas. If not, only floats can compute them."""

    def _support(self, table: int, outline: Outline) -> Support:
        tape, atoms = self.symbols.tape, []
        types = [
            tuple(None if k == outline.ranked else tape.constant(x) for k, x in enumerate(row))
            for row in self.types[table]
        ]
        variables = zip(self.actions[table], self.weights[table], strict=True)
        for (action, state), (open_, weight) in zip(outline.atoms, variables, strict=True):
            node = tape.variable(open_) if action is None else tape.constant(action)
            atoms.append(Atom((node, *types[state]), weight))
        spread = {state: types[state] for state in outline.spread}
        ranked = None if outline.ranked is None else 1 + outline.ranked
        return Support(table, atoms, spread, self._roster.typical(table), ranked, outline.ties)

    def _faced(self, player: int) -> list[Faced]:
        roster = self._roster
        return [
            Faced(support, roster.typical(table), roster.members(table, player))
            if table in roster.groups
            else Faced(support, roster.variables(table), None)
            for table, support in enumerate(self._supports)
            if roster.members(table, player)
        ]


class Library:
    """A cache of one game's ``Expectations`` by outline. It gives None for intractable ones."""

    def __init__(self, tape: Tape, roots: Sequence[int], players: Sequence[PlayerKeys]):
        self.game = tape.copy(), roots, players
        self._known: dict[tuple[tuple[Outline, ...], bool], Expectations | None] = {}

    def get(self, outlines: tuple[Outline, ...], draft: bool = False) -> Expectations | None:
        if (key := (outlines, draft)) not in self._known:
            self._known = dict(list(self._known.items())[1 - REMEMBERED :])
            try:
                self._known[key] = Expectations(*self.game, *key)
            except (Intractable, RecursionError):
                self._known[key] = None
        return self._known[key]

    def __getstate__(self) -> dict[str, object]:
        return self.__dict__ | {"_known": {}}
