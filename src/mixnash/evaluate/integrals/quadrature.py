"""Expected payoffs against densities, by Gauss rules that are cut at the jumps."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import reduce
from itertools import product

import numpy as np

from mixnash.core.arrays import Floats, Ints
from mixnash.evaluate.integrals.jumps import find_jumps, lines_through
from mixnash.evaluate.integrals.measure import Measure
from mixnash.evaluate.points import PointEvaluator
from mixnash.evaluate.rivals import Rivals

MOST_RIVALS = 2
"""The nodes of the rivals multiply, so more would take too long."""

PROBES = np.sort(np.sqrt([2, 3, 5, 6, 7, 10, 11, 13, 14, 15, 17, 19, 21, 22]) % 1)
"""Shares of an interval at which to look for jumps, in no simple ratio."""

DIAGONAL = 1e-11
"""A jump within this share of the own action lies on the diagonal."""

SAME = 1e-9
"""A jump within this share of the rival's interval from a line lies on it."""


class Integrator(ABC):
    """The payoffs against given measures."""

    costly = True
    """Whether each payoff is a sum over the rivals' cells, and no mere look into tables."""

    @abstractmethod
    def earnings(
        self, player: int, actions: Floats, states: Ints, types: Floats | None = None
    ) -> Floats:
        """What each action earns in the state beside it, (actions, variants).

        A player with a continuous type also needs its value for each.
        """

    @abstractmethod
    def payoff(self, player: int) -> float:
        """What the player's own measure earns."""


class JumpFinder:
    """Where a payoff jumps as one action moves, while any third player stays put."""

    def __init__(self, evaluator: PointEvaluator):
        self.evaluator = evaluator
        self._probed: dict[tuple[int, int], Floats] = {}
        self._lines: dict[tuple[int, int], tuple[Floats, bool]] = {}

    def probed(self, player: int, rival: int) -> Floats:
        """Some points of a payoff's jumps: the player's actions in a row, and the rival's."""
        if (player, rival) not in self._probed:
            actions = self._along(player, PROBES)
            found = self.in_rival(player, rival, actions, np.full(len(actions), -1), -1)
            rows, columns = np.nonzero(np.isfinite(found))
            self._probed[player, rival] = np.array([actions[rows], found[rows, columns]])
        return self._probed[player, rival]

    def lines(self, player: int, rival: int) -> tuple[Floats, bool]:
        """Each straight jump's slope and intercept, from the player's action to the rival's; and
        whether the probes met no others."""
        if (player, rival) not in self._lines:
            space = self.evaluator.model.spaces[rival]
            width = SAME * float(np.ptp([space.lower, space.upper]))
            x, y = self.probed(player, rival)
            lines, left = lines_through(x, y, width)
            self._lines[player, rival] = np.reshape(lines, (-1, 2)), not left.any()
        return self._lines[player, rival]

    def in_rival(
        self, player: int, rival: int, actions: Floats, states: Ints, state: int
    ) -> Floats:
        """For each own action and state, the rival's actions in ``state`` at which it jumps."""
        return self._search(player, rival, states, state, actions, moving=rival)

    def in_own(self, player: int, rival: int, actions: Floats, states: Ints) -> Floats:
        """The player's own actions at which it jumps against some of the rival's, in any state."""
        pairs = product(range(len(self.evaluator.model.states[player])), np.unique(states).tolist())
        rows = [(own, state, actions[states == state]) for own, state in pairs]
        found = [
            self._search(player, rival, own + np.zeros(len(a), int), s, a) for own, s, a in rows
        ]
        return np.unique(
            np.concatenate([np.empty(0), *(each[np.isfinite(each)] for each in found)])
        )

    def _search(
        self, player: int, rival: int, states: Ints, state: int, fixed: Floats, moving: int = -1
    ) -> Floats:
        evaluator, roster = self.evaluator, self.evaluator.model.roster
        columns: dict[int, Floats] = {}
        for table, types in enumerate(evaluator.model.types):
            values = [
                self._along(table, PROBES[len(PROBES) // 2]),
                *types[state if table == rival else 0],
            ]
            for variables in roster.variables(table), roster.typical(table):
                columns |= dict(zip(variables, values, strict=True))
        own = roster.variables(player)
        types = evaluator.model.types[player][states]
        columns |= dict(zip(own[1:], types.T[:, :, None], strict=True))
        other = (roster.typical if rival in roster.groups else roster.variables)(rival)[0]
        still, moved = (own[0], other) if moving >= 0 else (other, own[0])
        space = evaluator.model.spaces[rival if moving >= 0 else player]
        for table in {*range(len(evaluator.model.players))} - {player, rival} if moving < 0 else ():
            # A third player at some other action would add a jump there.
            beside = np.clip(
                fixed, evaluator.model.spaces[table].lower, evaluator.model.spaces[table].upper
            )[:, None]
            columns[roster.variables(table)[0]] = columns[roster.typical(table)[0]] = beside

        def payoffs(points: Floats) -> Floats:
            given = columns | {still: fixed[:, None], moved: points}
            return evaluator.signed(
                player,
                [given[v] for v in sorted(given)[: len(roster.names) * (1 + bool(roster.groups))]],
            )

        with np.errstate(all="ignore"):
            return find_jumps(payoffs, len(fixed), float(space.lower[0]), float(space.upper[0]))

    def _along(self, table: int, shares: Floats) -> Floats:
        space = self.evaluator.model.spaces[table]
        return np.asarray(space.lower[0] + shares * (space.upper[0] - space.lower[0]))


class Quadrature(Integrator):
    """Needs only the payoff at points, and so serves Python functions."""

    def __init__(self, evaluator: PointEvaluator, finder: JumpFinder, measures: Sequence[Measure]):
        self.evaluator, self.finder, self.measures = evaluator, finder, measures
        self._rules = [_Rule(*pair) for pair in zip(measures, evaluator.model.types, strict=True)]

    def earnings(
        self, player: int, actions: Floats, states: Ints, types: Floats | None = None
    ) -> Floats:
        evaluator, roster, rows = self.evaluator, self.evaluator.model.roster, []
        tables = [t for t in range(len(evaluator.model.players)) if roster.members(t, player)]
        cuts = {table: self._cuts(player, table, actions, states) for table in tables}
        slots = tuple(
            roster.members(t, player) * (t in roster.groups) for t in range(len(self._rules))
        )
        faced = [
            (t, roster.slot(t, k, slots[t]) if slots[t] else roster.variables(t))
            for t in tables
            for k in range(roster.members(t, player))
        ]
        singly = [roster.count_variable(t, k) for t in tables for k in range(slots[t])]
        for row, (action, state) in enumerate(zip(actions, states, strict=True)):
            rules = {table: self._rules[table].cut(cuts[table][row]) for table in tables}
            shape = [len(rules[table][0]) for table, _ in faced]
            columns = dict(
                zip(roster.variables(player)[1:], evaluator.model.types[player][state], strict=True)
            )
            for index, (table, variables) in zip(np.indices(shape), faced, strict=True):
                columns |= dict(zip(variables, rules[table][0][index.ravel()].T, strict=True))
            ones = np.ones(math.prod(shape))
            rivals = Rivals(ones, columns | dict.fromkeys(singly, ones), slots)
            values = np.broadcast_to(
                evaluator.conditional(player, rivals)(action[None, None]), (1, math.prod(shape))
            )
            weights = [rules[table][1] for table, _ in faced]
            first = values.reshape(-1, shape[-1]) @ weights.pop()
            rows.append(reduce(lambda found, w: (found * w).sum(0)[None], weights, first)[0])
        return np.array(rows)

    def payoff(self, player: int) -> float:
        jumps = [np.empty(0)]
        for rival, measure in enumerate(self.measures):
            if measure.atoms and self.evaluator.model.roster.members(rival, player):
                actions, states = map(np.array, zip(*measure.atoms, strict=True))
                jumps += [actions, self.finder.in_own(player, rival, actions, states)]
        rule = _Rule(
            self.measures[player],
            np.arange(len(self.evaluator.model.states[player]), dtype=np.float64)[:, None],
        )
        nodes, weights = rule.cut(np.concatenate(jumps))
        played = weights[:, 0] > 0
        earned = self.earnings(player, nodes[played, 0], nodes[played, 1].astype(np.int64))
        return float(earned[:, 0] @ weights[played, 0])

    def _cuts(self, player: int, rival: int, actions: Floats, states: Ints) -> Floats:
        cuts, (own, theirs) = [actions[:, None]], self.finder.probed(player, rival)
        if np.allclose(own, theirs, rtol=DIAGONAL, atol=0):
            return cuts[0]
        lines, straight = self.finder.lines(player, rival)
        # The probes see one state of each player, and the jumps of others may lie elsewhere.
        if straight and max(map(len, self.evaluator.model.states)) == 1:
            return np.hstack([*cuts, actions[:, None] * lines[:, 0] + lines[:, 1]])
        for state in np.unique(self.measures[rival].states).tolist():
            cuts.append(self.finder.in_rival(player, rival, actions, states, state))
        return np.hstack(cuts)


class _Rule:
    """Nodes, each a row of an action and its types, and their weights for each variant."""

    def __init__(self, measure: Measure, types: Floats):
        self.measure, self.types = measure, types
        cells = np.arange(len(measure.left))
        nodes, weights = self._between(cells, np.zeros(len(cells)), np.ones(len(cells)))
        atoms = np.reshape([[x, *types[state]] for x, state in measure.atoms], (-1, nodes.shape[1]))
        self.nodes, self.weights = np.vstack([nodes, atoms]), np.vstack([weights, measure.weights])
        self.cell = np.append(cells.repeat(measure.nodes), np.full(len(atoms), -1))

    def cut(self, levels: Floats) -> tuple[Floats, Floats]:
        measure = self.measure
        inside = (measure.left[:, None] < levels) & (levels < measure.right[:, None])
        if not len(cells := np.flatnonzero(inside.any(1))):
            return self.nodes, self.weights
        marks = np.concatenate([[-np.inf], np.unique(levels[inside.any(0)]), [np.inf]])
        shares = measure.share(cells[:, None], marks)
        which, part = np.nonzero(np.diff(shares))
        nodes, weights = self._between(cells[which], shares[which, part], shares[which, part + 1])
        kept = ~np.append(inside.any(1), False)[self.cell]
        return np.vstack([self.nodes[kept], nodes]), np.vstack([self.weights[kept], weights])

    def _between(self, cells: Ints, first: Floats, last: Floats) -> tuple[Floats, Floats]:
        actions, densities = self.measure.rule(cells, first, last)
        types = self.types[self.measure.states[cells]].repeat(self.measure.nodes, axis=0)
        weights = densities @ self.measure.masses[cells]
        return np.column_stack([actions.ravel(), types]), weights.reshape(-1, weights.shape[-1])
