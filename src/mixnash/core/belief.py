"""What a mover may believe after a move that never happens."""

from typing import NamedTuple

from mixnash.core.arrays import Floats


class Belief(NamedTuple):
    """The belief that best justifies a rule after one history that the strategies never reach."""

    player: int
    actions: tuple[str, ...]
    """The moves that the player then makes."""
    history: dict[str, float]
    """What the player knows. A continuous type stands for its cell."""
    unknown: tuple[str, ...]
    """The earlier moves, and their movers' types, that the player does not know."""
    points: Floats
    """The values of those that the belief allows, one a row."""
    chances: Floats
    is_plain: bool
    """Whether it is the belief that every type is as likely to make the move by mistake."""
    shortfall: float
    """An estimate of what a better reply gains under this belief, for each time that it occurs.
    Like a regret, it is a mean over the player's own continuous type."""
