"""Playing a game in stages out by its rules, for many histories at once."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mixnash.core.arrays import Bools, Floats, Ints
from mixnash.core.rule import CellTree, Choice, Rule
from mixnash.evaluate.stages.bends import Bends, bends_of
from mixnash.evaluate.stages.quadrature import FEW, crossings, order_for, points_of, switches
from mixnash.expression.floats import compute, tolerant
from mixnash.expression.tape import Step
from mixnash.model.script import Move
from mixnash.reductions.stages.timeline import Timeline, Turn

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
        self._switches: dict[bool, list[int]] = {}
        self._bends: dict[tuple[int, int], Bends] = {}

    def bends(self, stage: int, turn: int) -> Bends:
        """The bends of a turn's payoff in the mover's own real actions."""
        if (stage, turn) not in self._bends:
            each = self.timeline.stages[stage].turns[turn]
            own = [move.variable for move in each.moves if not move.values]
            later = [v for v, q in self.timeline.quantities.items() if q.stage > stage]
            self._bends[stage, turn] = bends_of(self.tape, each.goal, own, later)
        return self._bends[stage, turn]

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
        taken: Collection[int] | None = None,
    ) -> Ending:
        """Play the stages from ``first`` up to ``last``, after histories of the given shape.

        With ``taken``, the moves of those turns of the first stage are in ``play`` already, and the
        histories vary only along the last axis.
        """
        play, chances, closed, mixed = dict(play), np.ones(()), np.zeros(shape, bool), 0
        for number, stage in list(enumerate(self.timeline.stages))[first:last]:
            known, skipped = shape, taken if number == first else None
            if skipped is not None:
                known = *[1] * (len(shape) - 1), shape[-1]
            choices = _choices(rules[number], self.features(number, play, known), known)
            waiting = [
                (turn, choice)
                for index, (turn, choice) in enumerate(zip(stage.turns, choices, strict=True))
                if index not in (skipped or ())
            ]
            for turn, _ in waiting:
                for move in turn.moves:
                    play.pop(move.variable, None)
            while waiting:
                turn, choice = waiting.pop(0)
                stuck = (choice.chances.sum(0) == 0) & (chances > 0)
                closed |= stuck.any(tuple(range(mixed))) if mixed else stuck
                weights, actions, _ = padded = _padded(choice, len(shape))
                if choice.ends is not choice.actions:
                    weights, actions = self._points(turn, padded, waiting, play)
                if len(weights) > 1:
                    chances, shape, mixed = chances * weights, (len(weights), *shape), mixed + 1
                else:
                    actions = actions[0]
                for index, move in enumerate(turn.moves):
                    play[move.variable] = self.legal(move, actions[..., index], play)
                play |= {
                    twin: play[m.variable] for twin, m in zip(turn.twins, turn.moves, strict=False)
                }
            self.settled(number, play)
        return Ending(play, chances, closed, tuple(range(mixed)))

    def _points(
        self, turn: Turn, choice: Choice, waiting: Sequence[tuple[Turn, Choice]], play: Play
    ) -> tuple[Floats, Floats]:
        """Weighted points for a turn's segments, which are cut where they pass a switch.

        A switch may read what is in ``play``, and the atoms of one turn that is still ``waiting``.
        """
        order = order_for(choice, np.array([m.highest - m.lowest or 1 for m in turn.moves]))
        cuts = list(self._cuts(turn, choice, play, {}, order > FEW))
        for rival, theirs in waiting:
            is_atom = (theirs.actions == theirs.ends).all(-1) & (theirs.chances > 0)
            atoms = _padded(theirs, choice.chances.ndim).actions[
                is_atom.any(tuple(range(1, is_atom.ndim)))
            ]
            cases = {move.variable: atoms[..., k] for k, move in enumerate(rival.moves)}
            cuts += self._cuts(turn, choice, play, cases, order > FEW) if len(atoms) else ()
        return points_of(choice, cuts, order)

    def _cuts(
        self, turn: Turn, choice: Choice, play: Play, cases: Play, bends: bool
    ) -> Iterator[Floats]:
        if bends not in self._switches:
            opaque = bool(self.further)
            self._switches[bends] = switches(self.tape, self.timeline, bends=bends, opaque=opaque)
        own, reads = [move.variable for move in turn.moves], self.tape.reads
        nodes = [
            node
            for node in self._switches[bends]
            if reads[node] <= {*play, *own, *cases}
            and all(reads[node].intersection(each) for each in (own, cases or own))
        ]
        at_starts, at_ends = (
            self.values(nodes, play | cases | {v: x[None, ..., k] for k, v in enumerate(own)})
            for x in (choice.actions, choice.ends)
        )
        return (crossings(*pair, choice.chances) for pair in zip(at_starts, at_ends, strict=True))


def _choices(rules: Sequence[Rule], points: Floats, shape: tuple[int, ...]) -> Iterator[Choice]:
    """What each of a stage's rules does, with the histories in the given shape."""
    located: tuple[CellTree, Ints] | None = None
    for rule in rules:
        if not (located and located[0].equals(rule.partition)):
            located = rule.partition, rule.partition.cells(points)
        yield _reshaped(rule.at(points, located[1]), shape)


def _padded(choice: Choice, axes: int) -> Choice:
    """Put axes of length 1 in front of the histories', until there are this many."""
    shape = choice.chances.shape[1:]
    return _reshaped(choice, (*[1] * (axes - len(shape)), *shape))


def _reshaped(choice: Choice, shape: tuple[int, ...]) -> Choice:
    """Give the histories another shape. Without segments, the ends stay the very same array."""
    chances = choice.chances.reshape(len(choice.chances), *shape)
    actions = choice.actions.reshape(*chances.shape, choice.actions.shape[-1])
    ends = actions if choice.ends is choice.actions else choice.ends.reshape(actions.shape)
    return Choice(chances, actions, ends)
