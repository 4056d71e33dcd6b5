"""The types of a request for a best response, and of its result."""

from collections.abc import Callable
from typing import NamedTuple

from mixnash.core.arrays import Floats
from mixnash.core.mixture import Mixture


def never() -> bool:
    """Return False. This is the stop signal of work that is never interrupted."""
    return False


class Effort(NamedTuple):
    """How hard ``Game.best_response`` should search, and when it must stop."""

    prove: bool = True
    """Whether a proven bound is wanted. While a method iterates it is False, and a cheap search
    with a loose bound or none will do."""
    tolerance: float = 0.0
    """The search may stop once its bound is this close to the best payoff that it has found."""
    seed: int = 0
    """The seed for any random choices that the search makes."""
    stop: Callable[[], bool] = never
    """A function to call now and then. Once it returns True, the search should return its best
    result so far. A bound that it returns must still be true."""
    ratios: tuple[float, ...] = ()
    """Each player's tolerance as a multiple of ``tolerance``, when all players are assessed at
    once. It is empty in a call of ``best_response``."""


class Response(NamedTuple):
    """A best response in one information state. Its payoffs are conditional on that state."""

    action: Floats
    """The best action that was found, as an array with an entry for each name in the ``Space``."""
    payoff: float
    """The expected payoff of ``action``."""
    bound: float | None = None
    """An upper bound on the payoff of every action, or None if no bound was proven."""


class PlanResponse(Response):
    """A best response that is more than one action: a whole plan in stages, or a mixture."""

    mixture: Mixture | None = None
    """If a budget holds only on average: what earns ``payoff``. Then ``action`` is its mean."""

    subgames: tuple[float, float | None] | None = None
    """If nothing is private: the most that the player was seen to gain after any history, and a
    bound on that gain, or None for the bound if it is not proven."""


def mixture_of(response: Response) -> Mixture | None:
    """The mixture that a response plays, or None if it plays its action."""
    return response.mixture if isinstance(response, PlanResponse) else None


class SubgameRegrets(NamedTuple):
    """For each player, the most that they gain by deviating after any history at all."""

    regrets: tuple[float, ...]
    """Proven upper bounds if ``certified``, else estimates."""
    attained: tuple[float, ...]
    certified: bool

    def as_estimate(self) -> "SubgameRegrets":
        return SubgameRegrets(self.attained, self.attained, False)
