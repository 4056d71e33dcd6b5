"""Expected payoffs against strategies with ranks, from the payoff at points alone.

Each cell has a Gauss rule, cut where the payoff jumps in the rival's action, and where the rival's
type equals the player's own. Other jumps in a type are left within their cells.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mixnash.core.arrays import Floats, Ints
from mixnash.core.overdue import poll
from mixnash.evaluate.integrals.measure import Measure
from mixnash.evaluate.integrals.quadrature import DIAGONAL, Integrator, JumpFinder
from mixnash.evaluate.points import PointEvaluator
from mixnash.evaluate.rivals import Rivals
from mixnash.evaluate.search.geometry import scatter

BLOCK = 200_000
"""Payoffs that are computed at once."""

STEP = 1e-6
"""Of the forward differences in a type, as a share of its range."""

PROBES = 32
"""Points at which a payoff is tried, to see whether it reads a type."""


class _Nodes(NamedTuple):
    """Those of one rival, for each of some rows."""

    row: Ints
    cell: Ints
    values: Floats
    """The action and the types, (variables, nodes)."""
    densities: Floats
    """The weight for each of the cell's densities."""
    shifts: Floats
    """What the variants add to the continuous type."""


def random_columns(evaluator: PointEvaluator) -> list[Floats]:
    """Some values of every variable."""
    rng, tables = (
        np.random.default_rng(0),
        list(zip(evaluator.model.spaces, evaluator.model.type_samples, strict=True)),
    )
    return [
        column
        for space, types in tables * (1 + bool(evaluator.model.roster.groups))
        for column in np.hstack([scatter(space, PROBES, rng), rng.choice(types, PROBES)]).T
    ]


def types_read(evaluator: PointEvaluator) -> set[tuple[int, int]]:
    """Each player, with each rival whose continuous type that player's payoff is seen to read."""
    columns, found = random_columns(evaluator), set()
    for rival, prior in enumerate(evaluator.model.priors):
        own = (
            evaluator.model.roster.typical
            if rival in evaluator.model.roster.groups
            else evaluator.model.roster.variables
        )(rival)
        for player in range(len(evaluator.model.players)) if prior else ():
            changed, variable = list(columns), own[1 + (prior.index if prior else 0)]
            changed[variable] = np.roll(columns[variable], 1)
            if np.any(evaluator.signed(player, columns) != evaluator.signed(player, changed)):
                found.add((player, rival))
    return found


class RankQuadrature(Integrator):
    def __init__(
        self,
        evaluator: PointEvaluator,
        finder: JumpFinder,
        reads: set[tuple[int, int]],
        measures: Sequence[Measure],
    ):
        self.evaluator, self.finder, self.reads = evaluator, finder, reads
        self.measures, self._cells = measures, list(map(_with_atoms_as_cells, measures))

    def earnings(
        self, player: int, actions: Floats, states: Ints, types: Floats | None = None
    ) -> Floats:
        roster, own = (
            self.evaluator.model.roster,
            np.column_stack([actions, self.evaluator.model.types[player][states]]),
        )
        if prior := self.measures[player].prior:
            own[:, 1 + prior.index] = types
        faced = [(t, k) for t in range(len(self._cells)) for k in range(roster.members(t, player))]
        size = math.prod(len(self._cells[t].left) * self._cells[t].nodes for t, _ in faced)
        blocks = np.array_split(np.arange(len(own)), min(len(own) * size // BLOCK + 1, len(own)))
        # Only the last rival has variants. A group's members all have the same effect.
        faced.sort(key=lambda member: self._cells[member[0]].masses.shape[-1])
        found = np.vstack([self._integral(player, own[k].T, states[k], faced) for k in blocks])
        return np.asarray(
            found[:, :1] + roster.members(faced[-1][0], player) * (found - found[:, :1])
        )

    def payoff(self, player: int) -> float:
        measure, levels = self._cells[player], [np.empty(0)]
        for rival, theirs in enumerate(self.measures):
            if theirs.atoms and self.evaluator.model.roster.members(rival, player):
                actions, states = map(np.array, zip(*theirs.atoms, strict=True))
                levels += [actions, self.finder.in_own(player, rival, actions, states)]
        nodes = self._nodes(player, np.concatenate(levels)[None], None)
        types = nodes.values[1 + measure.prior.index] if measure.prior else None
        earned = self.earnings(player, nodes.values[0], measure.states[nodes.cell], types)
        return float((nodes.densities * measure.masses[nodes.cell, :, 0]).sum(1) @ earned[:, 0])

    def _integral(
        self, player: int, own: Floats, states: Ints, faced: list[tuple[int, int]]
    ) -> Floats:
        roster, prior = self.evaluator.model.roster, self.measures[player].prior
        slots = tuple(
            roster.members(t, player) * (t in roster.groups) for t in range(len(self._cells))
        )
        columns = dict(zip(roster.variables(player), own, strict=True))
        rows, weights, carried = np.arange(len(states)), np.ones(len(states)), np.ones(len(states))
        for table, member in faced:
            poll()
            types = own[1 + prior.index, rows] if prior and (player, table) in self.reads else None
            nodes = self._nodes(table, self._levels(player, table, own[0], states)[rows], types)
            variables = (
                roster.slot(table, member, slots[table])
                if slots[table]
                else roster.variables(table)
            )
            columns = {v: column[nodes.row] for v, column in columns.items()}
            columns |= dict(zip(variables, nodes.values, strict=True))
            if slots[table] > 1:
                columns[roster.count_variable(table, member)] = np.ones(len(nodes.row))
            measure, rows, carried = self._cells[table], rows[nodes.row], weights[nodes.row]
            weights = carried * (nodes.densities * measure.masses[nodes.cell, :, 0]).sum(1)

        def payoffs(changes: dict[int, Floats]) -> Floats:
            given = {v: column[:, None] for v, column in (columns | changes).items()}
            actions, rivals = given[roster.variables(player)[0]], Rivals(np.ones(1), given, slots)
            return np.broadcast_to(
                self.evaluator.conditional(player, rivals)(actions), actions.shape
            )[:, 0]

        values, (count, order, _) = payoffs({}), measure.masses.shape
        terms = (nodes.densities * (carried * values)[:, None]).T
        moments = [np.bincount(rows * count + nodes.cell, x, len(states) * count) for x in terms]
        found = np.tensordot(
            np.reshape(moments, (order, -1, count)), measure.masses, ([2, 0], [0, 1])
        )
        if measure.prior and nodes.shifts.shape[1] > 1 and (player, table) in self.reads:
            low, high, variable = (
                measure.prior.low,
                measure.prior.high,
                variables[1 + measure.prior.index],
            )
            step = STEP * (high - low) * np.where(columns[variable] < (low + high) / 2, 1, -1)
            slopes = (payoffs({variable: columns[variable] + step}) - values) / step
            starts = np.searchsorted(rows, np.arange(len(states)))
            found += np.add.reduceat((weights * slopes)[:, None] * nodes.shifts, starts)
        return np.asarray(found)

    def _levels(self, player: int, rival: int, actions: Floats, states: Ints) -> Floats:
        """For each own action, the rival's at which the payoff may jump or bend."""
        own, theirs = self.finder.probed(player, rival)
        if np.allclose(own, theirs, rtol=DIAGONAL, atol=0):
            return actions[:, None]
        lines, straight = self.finder.lines(player, rival)
        if straight:
            return np.column_stack([actions, actions[:, None] * lines[:, 0] + lines[:, 1]])
        distinct, index = np.unique(actions, return_inverse=True)
        found = self.finder.in_rival(player, rival, distinct, np.full(len(distinct), -1), -1)
        return np.column_stack([actions, found[index]])

    def _nodes(self, table: int, levels: Floats, types: Floats | None) -> _Nodes:
        """For each row of ``levels``, a rule that is cut at those actions and at one type."""
        measure = self._cells[table]
        cells, prior = np.arange(len(measure.left)), measure.prior
        cuts = [np.nan_to_num(measure.share(cells, level[:, None])) for level in levels.T]
        if prior and types is not None:
            cuts.append(measure.share_by_type(cells, types[:, None]))
        ends = np.zeros((len(levels), len(cells))), np.ones((len(levels), len(cells)))
        shares = np.sort(np.stack([*ends, *cuts], axis=-1))
        row, cell, part = np.nonzero(np.diff(shares))
        first, last, count = shares[row, cell, part], shares[row, cell, part + 1], measure.nodes
        actions, densities = measure.rule(cell, first, last)
        finite = self.evaluator.model.types[table][measure.states[cell]].repeat(count, axis=0)
        values, shifts = np.vstack([actions.ravel(), finite.T]), np.zeros((actions.size, 1))
        if prior:
            varied = any((player, table) in self.reads for player in range(len(self._cells)))
            source = (
                measure
                if varied
                else measure._replace(masses=measure.masses[..., :1], ranks=measure.ranks[..., :1])
            )
            found = source.types_at(cell, measure.gauss_shares(cell, first, last)).reshape(
                actions.size, -1
            )
            values[1 + prior.index], shifts = found[:, 0], found - found[:, :1]
        return _Nodes(
            row.repeat(count),
            cell.repeat(count),
            values,
            densities.reshape(actions.size, -1),
            shifts,
        )


def _with_atoms_as_cells(measure: Measure) -> Measure:
    return measure if measure.prior else measure.flattened()
