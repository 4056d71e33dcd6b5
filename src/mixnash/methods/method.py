"""How a method is listed, and the two methods that serve nearly every game."""

from collections.abc import Callable
from typing import NamedTuple

from mixnash.core.game import Game


class Method(NamedTuple):
    """A way to look for an equilibrium. Its code is imported only when it runs."""

    name: str
    """Its name for ``--method`` and in solutions, one of those in registry.py."""
    accepts: Callable[[Game], object | None]
    """Takes a game, and returns the problem that the method works on, or None if it has none."""
    code: str
    """A generator that takes a ``Run`` and that problem, and yields ``Iterate``s (run.py)."""
    enough: float = 0.0
    """If the method ends with an epsilon below this share of the scale, ``auto`` tries no other."""
    patience: int | None = None
    """If it never ends by itself, its turn ends after this many rounds without progress."""
    once: bool = False
    """Whether it has a start of its own, so that a second turn would only repeat the first."""
    alias: str | None = None
    """A more general name for ``--method``, which also picks this method if it accepts the game."""
    by_name: bool = False
    """Whether ``auto`` leaves it out."""


def finite_states(game: Game) -> Game | None:
    """The game, if its payoffs against a few atoms in each state can be computed as sums."""
    return game if game.summable else None


DOUBLE_ORACLE = Method(
    "double-oracle", finite_states, "mixnash.methods.double_oracle.rounds:double_oracle"
)

FICTITIOUS_PLAY = Method(
    "fictitious-play",
    finite_states,
    "mixnash.methods.fictitious_play.algorithm:fictitious_play",
    patience=100,
)
