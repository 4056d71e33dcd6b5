"""The payoff at single plays, in floats. Every other evaluator is built on this one."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from itertools import cycle
from typing import NoReturn, Self

import numpy as np

from mixnash.core.arrays import Floats, Ints
from mixnash.core.errors import MixnashError
from mixnash.core.schema import LARGEST
from mixnash.core.space import Space
from mixnash.evaluate.rivals import Rivals
from mixnash.evaluate.search.ascent import Slopes
from mixnash.evaluate.search.geometry import scatter
from mixnash.model.model import Model
from mixnash.model.roster import Point
from mixnash.reductions.lineups import Dependence

PROBES = 32
"""The number of random plays at which a payoff is tried, to see what it depends on."""


class PointEvaluator(ABC):
    """A *column* is an array of one variable's values, and columns broadcast together.

    The variables are each player's actions and then types, in order. In a game with groups, those
    of the groups' typical other members follow (model/roster.py).
    """

    advice = "change it so that it is finite everywhere"
    """How to mend a payoff that is not a number."""

    sees_jumps = True
    """Whether ``jumps`` is read off the payoff. For a Python function it is only assumed."""

    def __init__(self, model: Model, dependences: Sequence[Mapping[int, Dependence]], given: int):
        self.model = model
        self.given = given
        """The number of payoffs that the user gave. A zero-sum game may have only one."""
        self.dependences = dependences
        """How each payoff depends on each group."""

    @property
    def spaces(self) -> Sequence[Space]:
        """The players' spaces and, in a game with groups, the same again for the other members."""
        return self.model.spaces * (2 if self.model.roster.groups else 1)

    def of(self, model: Model) -> Self:
        """The same payoffs, in a model whose types are distributed differently."""
        twin = copy(self)
        twin.model = model
        return twin

    @abstractmethod
    def evaluate(self, player: int, columns: Sequence[Floats]) -> Floats:
        """The payoff as the user gave it, from one array a variable; they broadcast together.

        The other members of a group all play as its typical member does.
        """

    def evaluate_all(self, columns: Sequence[Floats]) -> list[Floats]:
        """Every payoff that the user gave, as ``evaluate`` gives one."""
        return [self.evaluate(player, columns) for player in range(self.given)]

    @abstractmethod
    def cost(self, player: int) -> float:
        """About how many array operations one payoff takes."""

    def jumps(self, player: int) -> bool:
        """Whether the payoff may be discontinuous."""
        return True

    def landmarks(self, player: int) -> Floats:
        """Numbers at which an action may be special, such as a threshold or a narrow spike."""
        return np.empty(0)

    def conditional(self, player: int, rivals: Rivals) -> Callable[[Floats], Floats]:
        """Return a function from actions, (k, d), to their payoffs against each rival play."""
        return lambda actions: self.signed(player, self.columns(player, actions, rivals))

    def slopes(self, player: int, rivals: Rivals) -> Slopes | None:
        """Return a function that gives expected payoffs with their slopes, if those are known."""
        return None

    def bends(self, player: int) -> bool:
        """Whether the payoff may have a kink or a jump."""
        return True

    def signed(self, player: int, columns: Sequence[Floats]) -> Floats:
        """Return the payoff of ``player``. In a zero-sum game, player 2 gets minus player 1's."""
        mirrored = self.model.zero_sum and player == 1
        return -self.evaluate(0, columns) if mirrored else self.evaluate(player, columns)

    def gained(self, player: int, columns: Sequence[Floats]) -> Floats:
        """As ``signed``, but raise an error where the payoff is not a finite number."""
        mirrored = self.model.zero_sum and player == 1
        return -self.checked(0, columns) if mirrored else self.checked(player, columns)

    def checked(self, player: int, columns: Sequence[Floats]) -> Floats:
        """The payoff as the user gave it, refused where it is not a finite number."""
        values = self.evaluate(player, columns)
        if not (fine := np.abs(values) <= LARGEST).all():
            fine, values, *spread = np.broadcast_arrays(fine, values, *columns)
            index = fine.argmin()
            self.refuse(player, f"is {values.flat[index]:g} at", [c.flat[index] for c in spread])
        return values

    def against_pure(self, player: int, deviations: Floats, actions: Sequence[Floats]) -> Floats:
        """The payoffs of k deviations, (n, k, d), from each of n pure profiles.

        ``actions`` has an array (n, d) for each player. The game must have no types.
        """
        pairs = zip(actions, self.model.types, strict=True)
        columns = [column for own, types in pairs for column in (*own.T[:, :, None], *types[0])]
        columns, own = columns * (2 if self.model.roster.groups else 1), self.model.own(player)
        columns[own.start : own.stop] = np.moveaxis(deviations, 2, 0)
        return np.broadcast_to(self.gained(player, columns), deviations.shape[:2])

    def random_columns(self, points: Sequence[Floats], rng: np.random.Generator) -> list[Floats]:
        """A column for each variable, from actions for each of ``spaces`` and random types."""
        pairs = zip(points, cycle(self.model.type_samples))
        tables = [np.hstack([own, rng.choice(types, len(own))]) for own, types in pairs]
        return list(np.hstack(tables).T)

    def random_plays(self) -> list[Floats]:
        """A few random plays, as a column for each variable. They are the same at every call."""
        rng = np.random.default_rng(0)
        return self.random_columns([scatter(space, PROBES, rng) for space in self.spaces], rng)

    def payoff_table(self, actions: Sequence[Floats], states: Sequence[Ints]) -> Floats:
        columns, chance = [], np.ones(1)
        for player, (rows, where) in enumerate(zip(actions, states, strict=True)):
            shape = [-1 if i == player else 1 for i in range(len(actions))]
            values = np.hstack([rows, self.model.types[player][where]])
            columns += [column.reshape(shape) for column in values.T]
            chance = chance * self.model.states[player][where].reshape(shape)
        if self.model.zero_sum:
            table = self.checked(0, columns) * chance
            return np.stack([table, -table])
        return np.stack([self.checked(i, columns) * chance for i in range(len(actions))])

    def refuse(self, player: int, problem: str, point: Point) -> NoReturn:
        """Raise the error for a payoff that fails at a point."""
        where = self.model.roster.describe(point)
        raise MixnashError(f"players.{player + 1}.payoff: {problem} {where}; {self.advice}")

    def columns(self, player: int, actions: Floats, rivals: Rivals) -> list[Floats]:
        """A column for each variable: the actions, (k, d), against the rivals' combinations."""
        own = zip(self.model.own(player), actions.T[:, :, None], strict=True)
        columns = rivals.columns | dict(own)
        return [columns[index] for index in range(len(self.model.roster.names))]
