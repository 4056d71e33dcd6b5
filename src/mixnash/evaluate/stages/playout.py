"""Playing a game in stages out by its rules, for many histories at once."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mixnash.core.arrays import Bools, Floats, Ints
from mixnash.core.rule import Partition, Rule
from mixnash.expression.floats import compute, tolerant
from mixnash.expression.tape import Step
from mixnash.model.script import Move
from mixnash.reductions.stages.timeline import Timeline

Play = dict[int, Floats]
"""The values of the variables that are settled so far. The arrays broadcast together."""

RuleBook = Sequence[Sequence[Rule]]
"""For each stage, the rule of each turn."""


class Ending(NamedTuple):
    """Finished plays. Each mover who mixed has put one more axis in front of all the arrays."""

    play: Play
    chances: Floats
    closed: Bools
    """Whether some mover had no feasible action. It has none of the added axes."""
    mixed: tuple[int, ...]
    """The added axes."""

    def mean(self, values: Floats) -> Floats:
        if not self.mixed:
            return values
        return np.asarray(np.where(self.chances > 0, self.chances * values, 0).sum(self.mixed))

    def largest(self, values: Floats) -> Floats:
        if not self.mixed:
            return values
        return np.asarray(np.where(self.chances > 0, values, -np.inf).max(self.mixed))


class Playout:
    """``further`` has the operations that call the payoffs of a function game."""

    def __init__(self, timeline: Timeline, further: Mapping[str, Callable[..., Floats]]):
        self.timeline, self.further, self.tape = timeline, further, timeline.tape.copy()
        self._programs: dict[tuple[int, ...], tuple[list[int], list[Step]]] = {}

    def values(self, nodes: Sequence[int], play: Play) -> list[Floats]:
        if (key := tuple(nodes)) not in self._programs:
            goals = [tolerant(self.tape, node) for node in nodes]
            self._programs[key] = goals, self.tape.steps(goals)
        goals, steps = self._programs[key]
        found = compute(steps, play, further=self.further)
        return [found[goal] for goal in goals]

    def histories(self, stage: int, points: Floats) -> Play:
        """A typical history for each row of a stage's features."""
        described = self.timeline.stages[stage]
        features = {each.variable: x for each, x in zip(described.features, points.T, strict=True)}
        found = self.values(list(described.embedding.values()), features)
        return dict(zip(described.embedding, found, strict=True))

    def features(self, stage: int, play: Play, shape: tuple[int, ...]) -> Floats:
        """The features of the histories, one a row."""
        found = self.values([each.node for each in self.timeline.stages[stage].features], play)
        points = np.empty((*shape, len(found)))
        for index, column in enumerate(found):
            points[..., index] = column
        return points.reshape(int(np.prod(shape)), len(found))

    def legal(self, move: Move, action: Floats, play: Play) -> Floats:
        """Return the action that is played when a rule asks for ``action``."""
        if not move.values:
            low, high = self.values([move.low, move.high], play)
            return np.asarray(np.minimum(np.maximum(action, low), high))
        values = np.array(move.values, np.float64)
        nearest = values[np.searchsorted((values[1:] + values[:-1]) / 2, action)]
        if move.when is None:
            return np.asarray(nearest)
        return np.where(self.values([move.when], play)[0] > 0, nearest, values[0])

    def settled(self, stage: int, play: Play) -> Play:
        """Add the variables that are derived from a stage's moves."""
        for variable, node in self.timeline.stages[stage].derived:
            (play[variable],) = self.values([node], play)
        return play

    def finish(
        self,
        first: int,
        play: Play,
        rules: RuleBook,
        shape: tuple[int, ...],
        last: int | None = None,
    ) -> Ending:
        """Play the stages from ``first`` up to ``last``, after histories of the given shape."""
        play, chances, closed, mixed = dict(play), np.ones(()), np.zeros(shape, bool), 0
        for number, stage in list(enumerate(self.timeline.stages))[first:last]:
            points, known = self.features(number, play, shape), shape
            located: tuple[Partition, Ints] | None = None
            for turn, rule in zip(stage.turns, rules[number], strict=True):
                if not (located and located[0].equals(rule.partition)):
                    located = rule.partition, rule.partition.cells(points)
                choice = rule.at(points, located[1])
                stuck = (choice.chances.sum(0) == 0).reshape(known) & (chances > 0)
                closed |= stuck.any(tuple(range(mixed))) if mixed else stuck
                axes = known
                if (count := len(choice.chances)) > 1:
                    axes = count, *[1] * (len(shape) - len(known)), *known
                    chances, shape = chances * choice.chances.reshape(axes), (count, *shape)
                    mixed += 1
                middles = (
                    (choice.actions + choice.ends) / 2 if rule.ends is not None else choice.actions
                )
                for index, move in enumerate(turn.moves):
                    play[move.variable] = self.legal(move, middles[..., index].reshape(axes), play)
                play |= {
                    twin: play[m.variable] for twin, m in zip(turn.twins, turn.moves, strict=False)
                }
            self.settled(number, play)
        return Ending(play, chances, closed, tuple(range(mixed)))
