"""Where a payoff jumps in the actions of two players, found from its values alone."""

from itertools import product

import numpy as np

from mixnash.core.arrays import Floats, Ints
from mixnash.evaluate.integrals.jumps import find_jumps, lines_through
from mixnash.evaluate.points import PointEvaluator

PROBES = np.sort(np.sqrt([2, 3, 5, 6, 7, 10, 11, 13, 14, 15, 17, 19, 21, 22]) % 1)
"""Jumps are looked for at these shares of an interval, which avoid simple ratios."""

DIAGONAL = 1e-11
"""A jump within this share of the own action lies on the diagonal."""

SAME = 1e-9
"""A jump within this share of the rival's interval from a line lies on it."""


class JumpFinder:
    """Where a payoff jumps as one action moves, while any third player stays put."""

    def __init__(self, evaluator: PointEvaluator):
        self.evaluator = evaluator
        self._probed: dict[tuple[int, int], Floats] = {}
        self._lines: dict[tuple[int, int], tuple[Floats, bool]] = {}

    def probed(self, player: int, rival: int) -> Floats:
        """Return pairs of actions at which the payoff jumps: the player's row, then the rival's."""
        if (player, rival) not in self._probed:
            actions = self._along(player, PROBES)
            found = self.in_rival(player, rival, actions, np.full(len(actions), -1), -1)
            rows, columns = np.nonzero(np.isfinite(found))
            self._probed[player, rival] = np.array([actions[rows], found[rows, columns]])
        return self._probed[player, rival]

    def lines(self, player: int, rival: int) -> tuple[Floats, bool]:
        """The slope and intercept of each straight jump, and whether all jumps found are
        straight."""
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
        """Find, for each own action, the rival's actions in ``state`` at which the payoff jumps."""
        return self._search(player, rival, states, state, actions, moving=rival)

    def in_own(self, player: int, rival: int, actions: Floats, states: Ints) -> Floats:
        """Find the player's own actions at which the payoff jumps against these rival actions."""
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
        """The jumps in the player's action or, if ``moving`` is the rival, in the rival's."""
        model, roster = self.evaluator.model, self.evaluator.model.roster
        columns: dict[int, Floats] = {}
        for table, space in enumerate(model.spaces):
            action = self._along(table, PROBES[len(PROBES) // 2])
            if moving < 0 and table not in (player, rival):
                # A third player at some other action would add a jump there.
                action = np.clip(fixed, space.lower, space.upper)[:, None]
            values = [action, *model.types[table][state if table == rival else 0]]
            for variables in roster.variables(table), roster.typical(table):
                columns |= dict(zip(variables, values, strict=True))
        own = roster.variables(player)
        columns |= dict(zip(own[1:], model.types[player][states].T[:, :, None], strict=True))
        other = (roster.typical if rival in roster.groups else roster.variables)(rival)[0]
        still, moved = (own[0], other) if moving >= 0 else (other, own[0])
        space = model.spaces[rival if moving >= 0 else player]
        count = len(roster.names) * (1 + bool(roster.groups))

        def payoffs(points: Floats) -> Floats:
            given = columns | {still: fixed[:, None], moved: points}
            return self.evaluator.signed(player, [given[v] for v in range(count)])

        with np.errstate(all="ignore"):
            return find_jumps(payoffs, len(fixed), float(space.lower[0]), float(space.upper[0]))

    def _along(self, table: int, shares: Floats) -> Floats:
        space = self.evaluator.model.spaces[table]
        return np.asarray(space.lower[0] + shares * (space.upper[0] - space.lower[0]))
