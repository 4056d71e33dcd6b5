"""What every way to compute expected payoffs against densities offers."""

from abc import ABC, abstractmethod

from mixnash.core.arrays import Floats, Ints


class Integrator(ABC):
    """Computes expected payoffs by integrating over the players' strategies."""

    costly = True
    """Whether each payoff needs a sum over the rivals' cells, and not just a look-up in a table."""

    @abstractmethod
    def earnings(
        self, player: int, actions: Floats, states: Ints, types: Floats | None = None
    ) -> Floats:
        """What each action earns in the state beside it, (actions, variants).

        A player with a continuous type also needs its value for each.
        """

    @abstractmethod
    def payoff(self, player: int) -> float:
        """What the player's own measure earns."""
