"""What is asked of a best response, and what it gives back."""

from collections.abc import Callable
from typing import NamedTuple

from mixnash.core.arrays import Floats


def never() -> bool:
    """The stop signal of work that nobody interrupts."""
    return False


class Effort(NamedTuple):
    """How hard to look for a best response."""

    prove: bool = True
    """False while a solver iterates: a cheap search will do, with a loose bound or none."""
    tolerance: float = 0.0
    """A bound this close to the payoff found is close enough."""
    seed: int = 0
    """The source of every random choice."""
    stop: Callable[[], bool] = never
    """Once true, return promptly with what there is. A bound must still be true."""
    ratios: tuple[float, ...] = ()
    """For a whole profile, each player's tolerance as a multiple of ``tolerance``. By default 1."""


class Response(NamedTuple):
    """A best response in one information state. Payoffs are conditional on that state."""

    action: Floats
    payoff: float
    """What ``action`` earns."""
    bound: float | None = None
    """No action of the whole space earns more. None where that cannot be proven."""
