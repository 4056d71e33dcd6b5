"""The form of a game in stages that evaluators and proofs work on.

A timeline has no groups and no budgets. A small group is written out, member by member. A large one
has one member who may deviate, and a *twin* who stands for all the others. The last action of a
budget is no move, but a number that is derived from the moves before it.
"""

from collections.abc import Mapping
from typing import NamedTuple

from mixnash.expression.tape import Tape
from mixnash.model.script import Move

LEEWAY = 1e-10
"""A rule may break a constraint by this share of the constraint's size. It needs some room, since a
polynomial in floats cannot follow a boundary exactly."""


class Variable(NamedTuple):
    """A variable of the timeline: an action, a type, or a number that is derived from those."""

    name: str
    stage: int
    """It is settled in this stage. A type has the stage -1."""
    low: float
    high: float
    values: tuple[float, ...] = ()
    """Its values if it is discrete."""


class Mover(NamedTuple):
    """A single player, or one member of a group."""

    table: int
    payoff: int
    variables: tuple[int, ...]
    """The actions and then the types, in the order of the game file."""
    twins: tuple[int, ...]
    """The same for the twin, in a group that is not written out."""


class Condition(NamedTuple):
    """A constraint on the movers of one stage. The node ``excess`` must be at most 0, or 0."""

    text: str
    """As the user typed it. It is empty for one that comes from a budget or from an end."""
    excess: int
    is_equality: bool
    turns: tuple[int, ...]
    """Whom it binds, by position in the stage. They all get the same multiplier."""
    awaits_replies: bool
    """Whether it names a later move."""
    size: float = 1.0
    """How large the excess can be; see sizes.py."""

    @property
    def allowed(self) -> float:
        """The most excess of a deviation that counts as feasible.

        It is 0, unless the condition names later moves, whose rules may be off by their own leeway.
        """
        return 2 * LEEWAY * self.size * self.awaits_replies

    @property
    def tolerated(self) -> float:
        """The most excess of a rule's own action."""
        return self.allowed + LEEWAY * self.size


class Turn(NamedTuple):
    """What one mover chooses in one stage."""

    mover: int
    moves: tuple[Move, ...]
    twins: tuple[int, ...]
    """For each move, the twin's variable. There are none unless the mover has a twin."""
    goal: int
    """The mover's payoff, without the terms that are settled before this stage."""
    known: frozenset[int]
    """The variables that the mover knows."""


class Feature(NamedTuple):
    """A number that the movers of a stage need to know of the history."""

    quantity: Variable
    node: int
    """Its value, in the variables of the earlier stages."""
    variable: int
    """The variable that stands for it in ``Stage.embedding``."""


class Stage(NamedTuple):
    turns: tuple[Turn, ...]
    conditions: tuple[Condition, ...]
    derived: tuple[tuple[int, int], ...]
    """Variables that are settled once the movers have moved, in order, each with its node."""
    features: tuple[Feature, ...] = ()
    """Where nothing is private, histories with equal features lead to the same subgame."""
    embedding: Mapping[int, int] = {}
    """A typical history with given features: a node for each variable of the earlier stages."""

    @property
    def moves(self) -> list[Move]:
        return [move for turn in self.turns for move in turn.moves]


class Timeline(NamedTuple):
    tape: Tape
    quantities: Mapping[int, Variable]
    """By variable."""
    movers: tuple[Mover, ...]
    stages: tuple[Stage, ...]
    chance: Mapping[int, int]
    """For each chance variable of the script, its variable here."""

    def turns_of(self, table: int) -> list[tuple[int, int]]:
        """The stage and the position of each turn of a table. Its rules are in this order."""
        return [
            (number, position)
            for number, stage in enumerate(self.stages)
            for position, turn in enumerate(stage.turns)
            if self.movers[turn.mover].table == table
        ]

    def first_mover(self, table: int) -> Mover:
        """The player of a table, or the first member of its group."""
        return next(mover for mover in self.movers if mover.table == table)
