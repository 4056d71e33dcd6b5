"""Actions held to their forms, in floats (see model/holding.py)."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.errors import MixnashError
from mixnash.core.rationals import exact, standing_for
from mixnash.core.space import ROUNDING
from mixnash.expression.floats import compute, tolerant
from mixnash.expression.lists import substituted
from mixnash.expression.tape import Tape
from mixnash.model.builder import Builder
from mixnash.model.formulas import ranges_of
from mixnash.model.holding import Limits, held_nodes, limits_of
from mixnash.model.keys import FormulaKeys
from mixnash.model.model import Model

OLDER_FORMS = ("values", "uniform", "normal", "cdf")
"""The distributions of version 2 of the solution file."""


class Holder:
    """Turns any point of a player's ``Space`` into the action that it stands for.

    Making one refuses a game in which some type has no action at all.
    """

    def __init__(self, rules: FormulaKeys, model: Model):
        builder = Builder(tape := Tape(), ranges_of(model))
        self.keys, self.model, self.tape = rules, model, tape
        self.limits = limits_of(rules, model, builder)
        """By table, for those that need holding."""
        plain = all(player.is_plain and player.sees is None for player in rules.players)
        kinds = (kind for player in rules.players for kind in player.types.values())
        is_older = all(kind.form in OLDER_FORMS and not kind.is_cut for kind in kinds)
        self.has_new_keys = bool(rules.stages or rules.has_lists or not (plain and is_older))
        """Whether the game has keys that came with version 3 of the solution file."""
        held = held_nodes(rules, model, builder)
        self._held = {t: [tolerant(tape, held[v]) for v in model.own(t)] for t in self.limits}
        self._steps = {table: tape.steps(nodes) for table, nodes in self._held.items()}
        self._marks: dict[tuple[int, int], list[list[float]]] = {}
        for table in self.limits:
            self._check(table)

    def held(self, table: int, columns: Sequence[Floats]) -> list[Floats]:
        """A column for each held action, from one for each of a table's actions and types."""
        found = compute(self._steps[table], self._by_variable(table, columns))
        return [found[node] + 0 * columns[0] for node in self._held[table]]

    def actions(
        self, table: int, state: int, points: Floats, ranks: Floats | None = None
    ) -> Floats:
        """The held actions for points, (..., d). A continuous type needs a rank for each."""
        if table not in self.limits:
            return points
        columns = [*np.moveaxis(points, -1, 0), *self._types(table, state, ranks)]
        space = self.model.spaces[table]
        held: Floats = np.stack(self.held(table, columns), -1).clip(space.lower, space.upper)
        return held + 0.0

    def ends(self, table: int, state: int, ranks: Floats) -> Floats:
        """The lowest and the highest that each action may be at these ranks, (2, ..., d)."""
        return self._ends(table, self._types(table, state, ranks))

    def marks(self, table: int, state: int) -> list[list[float]]:
        """For each action, its values and its ends in a state, as numbers that keep fractions."""
        if (table, state) not in self._marks:
            tape, model = self.tape.copy(), self.model
            variables = model.roster.variables(table)[len(model.own(table)) :]
            types = zip(variables, model.type_values[table][state], strict=True)
            known = {variable: tape.constant(exact(value)) for variable, value in types}
            self._marks[table, state] = marks = []
            for each in self.limits[table]:
                ends = (tape.number(substituted(tape, end, known)) for end in (each.low, each.high))
                marks.append(each.form.listed or [standing_for(x) for x in ends if x is not None])
        return self._marks[table, state]

    def _types(self, table: int, state: int, ranks: Floats | None) -> list[Floats]:
        types = list(self.model.types[table][state])
        if (prior := self.model.priors[table]) and ranks is not None:
            types[prior.index] = prior.quantile(ranks.ravel()).reshape(ranks.shape)
        return types

    def _by_variable(self, table: int, columns: Sequence[Floats]) -> dict[int, Floats]:
        """Number the columns. If there are only those of the types, they are the last ones."""
        return dict(zip(self.model.roster.variables(table)[::-1], columns[::-1], strict=False))

    def _ends(self, table: int, types: Sequence[Floats]) -> Floats:
        sides = [(each.low, each.high) for each in self.limits[table]]
        nodes = [tolerant(self.tape, node) for side in zip(*sides, strict=True) for node in side]
        found = compute(self.tape.steps(nodes), self._by_variable(table, types))
        ends = np.broadcast_arrays(*(found[node] for node in nodes), *types)[: len(nodes)]
        return np.moveaxis(np.reshape(ends, (2, len(sides), *ends[0].shape)), 1, -1)

    def _check(self, table: int) -> None:
        types, limits = self.model.type_samples[table], self.limits[table]
        low, high = self._ends(table, list(types.T)).reshape(2, len(types), -1)

        def where(row: int) -> str:
            variables = self.model.roster.variables(table)[len(limits) :]
            known = self.model.roster.describe(dict(zip(variables, types[row], strict=True)))
            return f" at {known}" * bool(known)

        for row, column in np.argwhere(~(low <= high + ROUNDING * np.abs(high)))[:1]:
            each, ends = limits[column], (low[row, column], high[row, column])
            what = "has no whole number" if each.form.integer else "is empty"
            raise MixnashError(
                f"{each.place}: the interval {what if np.isfinite(ends).all() else 'is undefined'}"
                f"{where(row)}; change an end, so that every type has an action"
            )
        if (budget := self.model.spaces[table].budget) is None:
            return
        least, most, slack = low.sum(1), high.sum(1), ROUNDING / 4 * abs(budget)
        for row in np.flatnonzero((least > budget + slack) | (most < budget - slack))[:1]:
            raise MixnashError(
                f"players.{table + 1}.budget: {budget:g} cannot be met{where(row)}, as the actions "
                f"sum to between {least[row]:g} and {most[row]:g}; change the budget or the ends"
            )
        if not _fills_gaps(limits, high - low, budget):
            names = " + ".join(self.model.spaces[table].names)
            raise MixnashError(
                f"players.{table + 1}.budget: the other actions cannot fill the gaps between the "
                f'listed or whole values; write constraints = ["{names} == {budget:.15g}"] instead'
            )


def _fills_gaps(limits: Sequence[Limits], widths: Floats, budget: float) -> bool:
    """Whether each action in turn has a value that lets the later ones meet the budget."""
    forms = [each.form for each in limits]
    gaps = [above - below for form in forms for below, above in pairwise(form.listed)]
    gap = max([*gaps, *(1 for form in forms if form.integer), 0])
    if all(form.is_whole for form in forms):
        steady = [not form.has_gaps for form in forms]
        return budget.is_integer() and any(steady) and bool((widths @ steady + 1 >= gap).all())
    real = [not form.is_discrete for form in forms]
    return any(real) and bool((widths @ real >= gap).all())
