"""One stage's game after each of many histories, with the later rules put into the payoffs."""

from copy import copy
from itertools import accumulate, pairwise
from typing import NamedTuple, Self, TypeVar

import numpy as np

from mixnash.core.arrays import Bools, Floats, Ints
from mixnash.evaluate.stages.playout import Ending, Play, Playout, RuleBook
from mixnash.evaluate.stages.quadrature import breadth_of

FAVOUR = 1e-10
"""A mover counts the earlier movers' payoffs by this share, and so breaks ties in their favour."""

THRIFT = 1e-13
"""Among actions that still tie, the lowest is taken, so that rounding does not decide."""

PENALTY = 1e4
"""The price of using a constraint's leeway. It is above any multiplier of a sensible game."""

SLIVER, ROUNDING = 0.01, 1e-4
"""A search uses only the first share of a constraint's leeway. The rest is for the error of a fit.
Where all actions are discrete it uses the second, which is just enough for rounding."""

INFEASIBLE, CLOSED = -1e200, -1e250
"""An action that breaks a constraint has its excess times the first as its merit, which leads a
search towards feasible actions. One that leaves a later mover no action has the second."""

FEASIBLE = -1e150
"""Every feasible action has more merit than this."""

MOST_BENDS = 6
"""A stage with more bends than this gets no blends, since each is one more unknown."""

ON_BEND = 1e-8
"""An action stands on a bend if it is within this share of its range."""

Kind = TypeVar("Kind", bound="Subgames")


class Result(NamedTuple):
    """What an action leads to."""

    payoff: Floats
    """As a share of the mover's scale."""
    excesses: list[Floats]
    """For each condition that binds the mover, as a share of its size."""
    closed: Bools
    favour: Floats | float
    """The sum of the earlier movers' payoffs, as shares of their scales."""


class Subgames:
    """The subgames that start in one stage at the histories whose features are ``points``.

    An array of actions has the stage's moves on its first axis and the subgames on its last.
    """

    def __init__(
        self, playout: Playout, number: int, points: Floats, rules: RuleBook, scales: Floats
    ):
        self.playout, self.number, self.rules, self.scales = playout, number, rules, scales
        self.stage = stage = playout.timeline.stages[number]
        self.moves, self.points = stage.moves, points
        self.columns = [
            np.arange(*pair)
            for pair in pairwise([0, *accumulate(len(t.moves) for t in stage.turns)])
        ]
        """For each turn, the positions of its moves."""
        self.real = np.array([not move.values for move in self.moves], bool)
        histories = playout.histories(number, points)
        self.history = {v: np.broadcast_to(x, len(points)) for v, x in histories.items()}
        self.low, self.high = np.empty((2, len(self.moves), len(points)))
        for column, move in enumerate(self.moves):
            ends = playout.values([move.low, move.high], self.history)
            self.low[column], self.high[column] = (
                (move.lowest, move.highest) if move.values else ends
            )
        self.low = np.minimum(self.low, self.high)
        earlier = {turn.mover for each in playout.timeline.stages[:number] for turn in each.turns}
        self._earlier = [playout.timeline.movers[mover] for mover in sorted(earlier)]

    def __len__(self) -> int:
        return len(self.points)

    def take(self, rows: Ints | slice) -> Self:
        some = copy(self)
        some.points, some.low, some.high = self.points[rows], self.low[:, rows], self.high[:, rows]
        some.history = {variable: values[rows] for variable, values in self.history.items()}
        return some

    def recast(self, kind: type[Kind]) -> Kind:
        """The same subgames as another class."""
        return kind(self.playout, self.number, self.points, self.rules, self.scales)

    @property
    def breadth(self) -> int:
        """About how many plays follow from one action, since later movers may mix."""
        return breadth_of(rule for rules in self.rules[self.number + 1 :] for rule in rules)

    @property
    def may_mix(self) -> bool:
        """Whether a mixed equilibrium is looked for where no pure one is found."""
        turns = self.stage.turns
        return len(turns) > 1 and not (self.stage.conditions or any(each.twins for each in turns))

    def ending(self, turn: int, play: Play, shape: tuple[int, ...]) -> Ending:
        """Play on from the moves of this stage, in which ``turn`` may have deviated."""
        settled = self.playout.settled(self.number, play)
        return self.playout.finish(self.number + 1, settled, self.rules, shape)

    def binding(self, turn: int) -> list[int]:
        """The positions of the conditions that bind a turn."""
        return [k for k, each in enumerate(self.stage.conditions) if turn in each.turns]

    def bends(self, turn: int) -> int:
        """The number of a mover's bends that Newton's method treats as blends (see bends.py)."""
        counts = [len(self.playout.bends(self.number, k).gaps) for k in range(len(self.columns))]
        return counts[turn] * (sum(counts) <= MOST_BENDS)

    def gaps(
        self, turn: int, own: Floats, actions: Floats, weights: Floats | None = None
    ) -> Floats:
        """How far a mover is from each of those bends, with the bends on the first axis."""
        bends, shape = self.playout.bends(self.number, turn), own.shape[1:]
        play = self.playout.settled(self.number, self._play(turn, own, actions, weights))
        nodes = (bends.plain_gaps if weights is None else bends.gaps)[: self.bends(turn)]
        found = [np.broadcast_to(gap, shape) for gap in self.playout.values(nodes, play)]
        return np.reshape(found, (len(nodes), *shape))

    def sides(self, turn: int, actions: Floats) -> Floats:
        """For each of those bends, -1 or 1 for the mover's side of it, and 0 right on it."""
        columns = self.columns[turn]
        if not self.bends(turn):
            return np.zeros((0, len(self)))
        steps = ON_BEND * ((self.high - self.low) * self.real[:, None])[columns, None]
        own = actions[columns, None] + steps * np.kron(np.eye(len(columns)), [-1, 1])[..., None]
        signs = np.sign(self.gaps(turn, own, actions[:, None]))
        return np.asarray(np.sign(signs.max(1) + signs.min(1)))

    def table(self, turn: int) -> int:
        return self.playout.timeline.movers[self.stage.turns[turn].mover].table

    def legal(self, actions: Floats) -> Floats:
        """The actions that are played when rules ask for these."""
        pairs = zip(self.moves, actions, strict=True)
        found = [self.playout.legal(move, action, self.history) for move, action in pairs]
        return np.reshape(found, actions.shape)

    def _play(self, turn: int, own: Floats, actions: Floats, weights: Floats | None) -> Play:
        play, stage, playout = dict(self.history), self.stage, self.playout
        for each, columns in zip(stage.turns, self.columns, strict=True):
            play.update(zip((move.variable for move in each.moves), actions[columns], strict=True))
            play.update(zip(each.twins, actions[columns], strict=False))
        for move, action in zip(stage.turns[turn].moves, own, strict=True):
            optional = move.values and move.when is not None
            play[move.variable] = playout.legal(move, action, play) if optional else action
        if weights is not None:
            play.update(zip(playout.bends(self.number, turn).weights, weights, strict=True))
        return play

    def result(
        self,
        turn: int,
        own: Floats,
        actions: Floats,
        weights: Floats | None = None,
        *,
        favour: bool = False,
    ) -> Result:
        """What follows if one mover plays ``own``, and all the others, twins too, ``actions``.

        With ``weights``, the payoff's bends are blended by those.
        """
        play, stage, playout = self._play(turn, own, actions, weights), self.stage, self.playout
        shape = np.broadcast_shapes(own.shape[1:], actions.shape[1:])
        ending = self.ending(turn, play, shape)
        conditions = [stage.conditions[k] for k in self.binding(turn)]
        earlier = self._earlier if favour else []
        nodes = [*(each.excess for each in conditions), *(mover.payoff for mover in earlier)]
        root = stage.turns[turn].goal if weights is None else playout.bends(self.number, turn).goal
        goal, *found = playout.values([root, *nodes], ending.play)
        excesses = [
            ending.largest(np.abs(x) if each.is_equality and ending.mixed else x) / each.size
            for each, x in zip(conditions, found, strict=False)
        ]
        shares = zip(earlier, found[len(conditions) :], strict=True)
        favoured = sum(ending.mean(x) / self.scales[mover.table] for mover, x in shares)
        payoff = np.broadcast_to(ending.mean(goal) / self.scales[self.table(turn)], shape)
        return Result(payoff, excesses, ending.closed, favoured)

    @np.errstate(all="ignore")
    def merit(
        self,
        turn: int,
        own: Floats,
        actions: Floats,
        *,
        strict: bool = True,
        exact: bool = False,
    ) -> Floats:
        """What a mover maximises: the payoff, with ties broken and constraints taken into account.

        Without ``strict``, it is the plain payoff of a rule's action, which may use all the leeway.
        With ``exact``, an inequality has none.
        """
        found, broken = self.result(turn, own, actions, favour=strict), np.zeros(())
        merit, sliver = found.payoff, SLIVER if self.real.any() else ROUNDING
        if strict:
            merit = merit + FAVOUR * np.where(np.isfinite(found.favour), found.favour, 0)
            for move, action in zip(self.stage.turns[turn].moves, own, strict=True):
                merit = merit - THRIFT * (action - move.lowest) / (move.highest - move.lowest or 1)
        for k, signed in zip(self.binding(turn), found.excesses, strict=True):
            each = self.stage.conditions[k]
            excess = np.abs(signed) if each.is_equality else signed
            share = sliver * (each.is_equality or not exact) if strict else 1 / 2
            limit = each.allowed + (each.tolerated - each.allowed) * share
            broken = broken + np.maximum(excess - limit / each.size, 0)
            merit = merit - strict * PENALTY * np.maximum(excess - each.allowed / each.size / 2, 0)
        merit = np.where(broken <= 0, merit, INFEASIBLE * broken.clip(1e-40, 1e40))
        return np.where(found.closed | ~np.isfinite(merit), CLOSED, merit)
