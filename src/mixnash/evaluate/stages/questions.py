"""Means and draws in a game in stages, when some moves are given and the rest is played out."""

from collections.abc import Iterator

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.errors import MixnashError
from mixnash.core.game import ROUNDING_ALLOWANCE
from mixnash.core.given import Given, among, within
from mixnash.core.mean import Mean
from mixnash.core.schema import LARGEST
from mixnash.evaluate.means.observer import Columns, Quantity
from mixnash.evaluate.stages.paths import Paths, is_made, walk
from mixnash.evaluate.stages.playout import Play, Playout, RuleBook
from mixnash.model.roster import Roster

FITTED = 1e-9
"""The share of a mean that the rounding in a rule's polynomials may spoil."""

MOST_ROWS, CAUTION = 2**17, 3
"""A mean over segments is refined up to so many plays. Its error is CAUTION times its last changes,
since a jump in the quantity makes those irregular."""

PLAYS = 16
"""A result is tested for an infinite payoff on so many random plays."""

BLOCK = 2**14
"""The most plays that are drawn at once. Each holds all the terms of a rule's polynomials."""


class Questions:
    """A given action of a group is played by all its members."""

    def __init__(self, playout: Playout, roster: Roster, rules: RuleBook, given: Given):
        self.playout, self.roster, self.rules, self.given = playout, roster, rules, given
        self.timeline = playout.timeline

    def mean(self, quantity: Quantity) -> Mean:
        """Segments are cut ever finer, and the last changes of the mean give its error."""
        paths = self._paths(self.given, 1)
        means, growth, rows = [self._mean(quantity, paths)], 1.0, len(paths.chances)
        while paths.spans and (len(means) == 1 or len(paths.chances) * growth <= MOST_ROWS):
            paths = self._paths(self.given, 1, parts=2 ** len(means))
            growth, rows = len(paths.chances) / rows, len(paths.chances)
            means.append(self._mean(quantity, paths))
        error = means[-1].error + CAUTION * float(np.ptp(means[-3:]))
        return Mean.rounded(float(means[-1]), error)

    def _mean(self, quantity: Quantity, paths: Paths) -> Mean:
        columns = self._columns(paths, quantity.view)
        values = np.broadcast_to(quantity.values(columns), paths.chances.shape)
        for row in np.flatnonzero(~(np.abs(values) <= LARGEST))[:1]:
            read = {v: x[row, 0] for v, x in columns.items() if v in quantity.reads and v >= 0}
            raise MixnashError(
                f"expect: is {values[row]:g}{f' at {self.roster.describe(read)}' * bool(read)}; "
                "give a quantity that is finite in every play"
            )
        terms = paths.chances * values
        share = FITTED if len(self.rules) > 1 else ROUNDING_ALLOWANCE
        return Mean(float(terms.sum()), share * float(np.abs(terms).sum()))

    def draws(self, table: int, count: int, rng: np.random.Generator) -> Floats:
        """One player's actions in ``count`` plays."""
        variables = [v for v in self.timeline.first_mover(table).variables if self._stage(v) >= 0]
        blocks = []
        for first in range(0, count, BLOCK):
            given = {
                n: np.broadcast_to(x, count)[first : first + BLOCK] for n, x in self.given.items()
            }
            paths = self._paths(given, min(BLOCK, count - first), rng)
            blocks.append(np.column_stack([paths.play[variable] for variable in variables]))
        return np.vstack(blocks)

    def refuse_singular(self, typed: Playout) -> None:
        """Raise an error if a payoff, as it was ``typed``, is not finite in some random plays."""
        play = self._paths({}, PLAYS, np.random.default_rng(0)).play
        for mover in self.timeline.movers:
            payoffs = np.broadcast_to(typed.values([mover.payoff], play)[0], PLAYS)
            for row in np.flatnonzero(~np.isfinite(payoffs))[:1]:
                own = (v for each in self.timeline.movers for v in each.variables)
                where = ", ".join(
                    f"{self.timeline.quantities[v].name} = {play[v][row]:.12g}" for v in own
                )
                raise MixnashError(
                    f"players.{mover.table + 1}.payoff: is {payoffs[row]:g} at {where:.300}, "
                    "which is played; narrow the intervals, or say what happens there with if"
                )

    def _paths(
        self, given: Given, count: int, rng: np.random.Generator | None = None, parts: int = 1
    ) -> Paths:
        asked = [(name, v, x) for name, x in given.items() for v in self._variables(name)]
        paths = self._walk({v: x for _, v, x in asked}, count, rng, parts)
        for name, variable, values in sorted(asked, key=lambda each: self._stage(each[1])):
            self._check(name, variable, np.broadcast_to(values, count)[paths.origins], paths)
        rows = np.flatnonzero(paths.stuck)
        if given and len(rows):
            told = (
                f"{n} = {np.broadcast_to(x, count)[paths.origins[rows[0]]]:g}"
                for n, x in given.items()
            )
            raise MixnashError(
                f"given: after {', '.join(told)}, a player has no feasible action; change that"
            )
        return paths

    def _walk(self, fixed: Play, count: int, rng: np.random.Generator | None, parts: int) -> Paths:
        return walk(self.playout, self.rules, fixed, count, rng, parts)

    def _check(self, name: str, variable: int, asked: Floats, paths: Paths) -> None:
        """Refuse a given action that cannot be played."""
        stage, played = self.timeline.stages[self._stage(variable)], paths.play[variable]
        for move in (move for move in stage.moves if move.variable == variable):
            made = is_made(self.playout, move, paths.play, len(asked))
            if (paths.means(made | (played == asked)) == 0).any():
                raise MixnashError(
                    f"given: {name} is not played after that history; also give earlier actions "
                    "that meet its when"
                )
            if move.values:
                among(name, asked, move.values)
            ends = self.playout.values([move.low, move.high], paths.play)
            low, high = (np.broadcast_to(end, len(asked))[made] for end in ends)
            within(name, asked[made], low, high)
        if variable in dict(stage.derived) and not np.allclose(played, asked, FITTED, FITTED):
            raise MixnashError(
                f"given: {name} takes what is left of the budget; give the other actions instead"
            )
        for each in (each for each in stage.conditions if not each.text):
            excess = self.playout.values([each.excess], paths.play)[0]
            if (
                variable in self.timeline.tape.reads[each.excess]
                and (excess > each.tolerated).any()
            ):
                raise MixnashError(
                    f"given: with that {name}, the actions do not add up to the budget; give all "
                    "of them, with that sum"
                )

    def _stage(self, variable: int) -> int:
        return self.timeline.quantities[variable].stage

    def _variables(self, name: str) -> Iterator[int]:
        if name not in self.roster.names:
            yield from (
                v for v in self.timeline.chance.values() if self.timeline.quantities[v].name == name
            )
            return
        typed = self.roster.names.index(name)
        for mover in self.timeline.movers:
            if typed in (own := self.roster.variables(mover.table)):
                yield from (
                    each[own.index(typed)] for each in (mover.variables, mover.twins) if each
                )

    def _columns(self, paths: Paths, view: int | None) -> Columns:
        """The plays in the variables of the game file, as a member of ``view`` reads them."""
        columns = {typed: paths.play[v][:, None] for typed, v in self.timeline.chance.items()}
        for table, count in enumerate(self.roster.counts):
            movers = [mover for mover in self.timeline.movers if mover.table == table]
            members = [mover.variables for mover in movers]
            members += [movers[0].twins or members[-1]] * (count - len(movers))
            for index, own in enumerate(self.roster.variables(table)):
                listed = np.column_stack([paths.play[member[index]] for member in members])
                columns[own] = listed[:, :1]
                if table in self.roster.groups:
                    columns[self.roster.typical(table)[index]] = listed[:, int(table == view) :]
        return columns
