"""The choice of method."""

from collections.abc import Iterator

from mixnash.solvers.fictitious_play import fictitious_play
from mixnash.solvers.run import Iterate, Run


def iterates(run: Run) -> Iterator[Iterate]:
    """The iterates of the method that the options name, or that suits the game."""
    return fictitious_play(run)
