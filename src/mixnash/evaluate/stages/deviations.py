"""What one mover gains against rules that mix in the mover's own stage."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.evaluate.stages.playout import Ending, Play
from mixnash.evaluate.stages.quadrature import breadth_of
from mixnash.evaluate.stages.replies import best_replies
from mixnash.evaluate.stages.subgames import FEASIBLE, Subgames


class AgainstRules(Subgames):
    """Subgames in which a mover's rivals follow the stage's rules, whatever actions are given."""

    @property
    def breadth(self) -> int:
        rivals = sorted(self.rules[self.number], key=lambda rule: rule.breadth)[1:]
        return super().breadth * breadth_of(rivals)

    def bends(self, turn: int) -> int:
        """One weight cannot blend a bend for all that the rivals may do."""
        return 0

    def ending(self, turn: int, play: Play, shape: tuple[int, ...]) -> Ending:
        return self.playout.finish(self.number, play, self.rules, shape, taken=self._taken(turn))

    def _taken(self, turn: int) -> Collection[int]:
        return (turn,)


class Deviations(NamedTuple):
    gains: Floats
    """As shares of the mover's scale. They are huge where the rule breaks a constraint."""
    replies: Floats
    """The mover's own actions, (moves, subgames)."""


def deviations(
    games: AgainstRules, turn: int, actions: Floats, hints: Floats | None = None
) -> Deviations:
    """The best reply after each history, and what it earns above the mover's own mixture.

    The search also starts from the best of ``hints`` and of the ends of the mixture's components.
    """
    columns, choice = games.columns[turn], games.rules[games.number][turn].at(games.points)
    if not len(columns):  # All that is left of a budget is spent.
        return Deviations(np.zeros(len(games)), actions[:0])
    starts = [choice.actions.transpose(2, 0, 1), choice.ends.transpose(2, 0, 1)]
    tried = np.hstack(starts + ([] if hints is None else [hints[:, None]]))
    moves = games.stage.turns[turn].moves
    tried = np.array(
        [games.playout.legal(move, x, games.history) for move, x in zip(moves, tried, strict=True)]
    )
    best = games.merit(turn, tried, actions[:, None]).argmax(0)
    start = actions.copy()
    start[columns] = tried[:, best, np.arange(len(games))]
    reply = best_replies(games, turn, actions, start, rough=bool(games.number)).actions
    earned = games.merit(turn, reply, actions, strict=False)
    played = games.recast(_AllByRules).merit(turn, actions[columns], actions, strict=False)
    return Deviations(np.where(played > FEASIBLE, earned - played, -played).clip(0), reply)


class _AllByRules(AgainstRules):
    """The mover follows their rule too."""

    def _taken(self, turn: int) -> Collection[int]:
        return ()
