"""Expected payoffs from the payoff at single plays, which serves Python functions.

Each cell of a rival's strategy has a Gauss rule. The rule is cut where the payoff jumps in the
rival's action, and where the rival's continuous type equals the player's own. Other jumps in a type
are left inside their cells.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mixnash.core.arrays import Bools, Floats, Ints
from mixnash.core.overdue import poll
from mixnash.evaluate.integrals.finder import DIAGONAL, JumpFinder
from mixnash.evaluate.integrals.integrator import Integrator
from mixnash.evaluate.integrals.measure import Measure
from mixnash.evaluate.points import PointEvaluator
from mixnash.evaluate.rivals import Rivals

MOST_RIVALS = 2
"""The rule has a node for each combination of the rivals' nodes, so more rivals take too long."""

BLOCK = 200_000
"""Payoffs that are computed at once."""

STEP = 1e-6
"""The step of a forward difference in a type, as a share of the type's range."""


class _Nodes(NamedTuple):
    """The Gauss nodes of one rival for each of several own actions, all in one list."""

    row: Ints
    """The own action that each node belongs to, in rising order."""
    cell: Ints
    values: Floats
    """The rival's action and types, (variables, nodes)."""
    densities: Floats
    """The Gauss weight under each of the cell's densities, (nodes, order)."""
    weights: Floats
    """The probability that each node stands for."""
    shifts: Floats
    """How far each variant of the measure moves the continuous type, (nodes, variants)."""

    def as_table(self) -> tuple[Ints, Bools]:
        """The nodes' indices with a row for each own action, and which of them are not padding."""
        counts = np.bincount(self.row)[:, None]
        starts, places = counts.cumsum(0) - counts, np.arange(counts.max())
        return starts + np.minimum(places, counts - 1), places < counts


def types_read(evaluator: PointEvaluator) -> set[tuple[int, int]]:
    """The pairs (player, rival) whose payoff is seen to depend on the rival's continuous type."""
    model, columns, found = evaluator.model, evaluator.random_plays(), set()
    for rival, prior in enumerate(model.priors):
        if not prior:
            continue
        variables = model.roster.typical if rival in model.roster.groups else model.roster.variables
        changed, variable = list(columns), variables(rival)[1 + prior.index]
        changed[variable] = np.roll(columns[variable], 1)
        for player in range(len(model.players)):
            if np.any(evaluator.signed(player, columns) != evaluator.signed(player, changed)):
                found.add((player, rival))
    return found


class Quadrature(Integrator):
    """Integrates by Gauss rules. ``reads`` is the result of ``types_read``."""

    def __init__(
        self,
        evaluator: PointEvaluator,
        finder: JumpFinder,
        reads: set[tuple[int, int]],
        measures: Sequence[Measure],
    ):
        self.evaluator, self.finder, self.reads = evaluator, finder, reads
        self.measures, self._cells = measures, [measure.flattened() for measure in measures]

    def earnings(
        self, player: int, actions: Floats, states: Ints, types: Floats | None = None
    ) -> Floats:
        roster = self.evaluator.model.roster
        own = np.column_stack([actions, self.evaluator.model.types[player][states]])
        if prior := self.measures[player].prior:
            own[:, 1 + prior.index] = types
        faced = [(t, k) for t in range(len(self._cells)) for k in range(roster.members(t, player))]
        size = math.prod(len(self._cells[t].left) * self._cells[t].nodes for t, _ in faced)
        blocks = np.array_split(np.arange(len(own)), min(len(own) * size // BLOCK + 1, len(own)))
        # The rival whose measure has variants goes last. In a group only one member is varied,
        # and the change is multiplied by the number of members.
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
        return float(nodes.weights @ earned[:, 0])

    def _integral(
        self, player: int, own: Floats, states: Ints, faced: list[tuple[int, int]]
    ) -> Floats:
        """What each column of ``own`` earns against the rivals ``faced``, each (table, member).

        Payoffs are computed in an array whose last two axes are the own action and the last rival's
        node. Each other rival adds an axis in front, which is summed out first.
        """
        roster, prior = self.evaluator.model.roster, self.measures[player].prior
        slots = tuple(
            roster.members(t, player) * (t in roster.groups) for t in range(len(self._cells))
        )
        columns = dict(zip(roster.variables(player), own[:, :, None], strict=True))
        chances, reads = np.ones((1, 1)), False
        for axis, (table, member) in enumerate(faced):
            poll()
            if not axis or table != faced[axis - 1][0]:
                reads = (player, table) in self.reads
                types = own[1 + prior.index] if prior and reads else None
                nodes = self._nodes(table, self._levels(player, table, own[0], states), types)
                index, real = nodes.as_table()
            picks = index
            if axis < len(faced) - 1:
                picks = index.T.reshape(-1, *[1] * axis, len(states), 1)
                chances = chances * nodes.weights[picks] * real.T.reshape(picks.shape)
            grouped = slots[table]
            variables = roster.slot(table, member, grouped) if grouped else roster.variables(table)
            columns |= dict(zip(variables, nodes.values[:, picks], strict=True))
            if grouped > 1:
                columns[roster.count_variable(table, member)] = np.ones(1)

        def payoffs(changes: dict[int, Floats]) -> Floats:
            """The payoff at each of the last rival's nodes, in the mean over the other rivals."""
            rivals = Rivals(np.ones(1), columns | changes, slots)
            values = self.evaluator.conditional(player, rivals)(own[:1].T) * chances
            means = values.sum(tuple(range(values.ndim - 2)))
            return np.asarray(np.broadcast_to(means, real.shape)[real])

        values, measure = payoffs({}), self._cells[table]
        count, order, _ = measure.masses.shape
        codes, terms = nodes.row * count + nodes.cell, nodes.densities.T * values
        moments = np.array([np.bincount(codes, term, len(states) * count) for term in terms])
        found = np.tensordot(moments.reshape(order, -1, count), measure.masses, ([2, 0], [0, 1]))
        if (theirs := measure.prior) and reads and nodes.shifts.shape[1] > 1:
            # Other masses also pair the rival's actions with other types.
            variable, half = variables[1 + theirs.index], (theirs.low + theirs.high) / 2
            step = STEP * (theirs.high - theirs.low) * np.where(columns[variable] < half, 1, -1)
            slopes = (payoffs({variable: columns[variable] + step}) - values) / step[real]
            found += np.add.reduceat((nodes.weights * slopes)[:, None] * nodes.shifts, index[:, 0])
        return np.asarray(found)

    def _levels(self, player: int, rival: int, actions: Floats, states: Ints) -> Floats:
        """For each own action, the rival's actions at which the payoff may jump or bend."""
        own, theirs = self.finder.probed(player, rival)
        if np.allclose(own, theirs, rtol=DIAGONAL, atol=0):
            return actions[:, None]
        model = self.evaluator.model
        # The probes see one state of each player, and the jumps of others may lie elsewhere.
        if max(map(len, model.states)) > 1 and not any(model.priors):
            met = np.unique(self._cells[rival].states).tolist()
            cuts = (self.finder.in_rival(player, rival, actions, states, state) for state in met)
            return np.column_stack([actions, *cuts])
        lines, straight = self.finder.lines(player, rival)
        if straight:
            return np.column_stack([actions, actions[:, None] * lines[:, 0] + lines[:, 1]])
        distinct, index = np.unique(actions, return_inverse=True)
        found = self.finder.in_rival(player, rival, distinct, np.full(len(distinct), -1), -1)
        return np.column_stack([actions, found[index]])

    def _nodes(self, table: int, levels: Floats, types: Floats | None) -> _Nodes:
        """A Gauss rule for each row of ``levels``, cut at those actions and at that row's type."""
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
            if not any(rival == table for _, rival in self.reads):
                measure = measure._replace(
                    masses=measure.masses[..., :1], ranks=measure.ranks[..., :1]
                )
            found = measure.types_at(cell, measure.gauss_shares(cell, first, last))
            found = found.reshape(actions.size, -1)
            values[1 + prior.index], shifts = found[:, 0], found - found[:, :1]
        weights = (densities @ measure.masses[cell, :, :1]).ravel()
        densities = densities.reshape(actions.size, -1)
        return _Nodes(row.repeat(count), cell.repeat(count), values, densities, weights, shifts)
