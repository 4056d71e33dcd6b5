"""The description of a finite zero-sum game."""

from typing import NamedTuple

from mixnash.core.arrays import Floats, Ints


class FiniteZeroSum(NamedTuple):
    """A matrix game in which each player mixes separately in each information state.

    With weights x on the rows and y on the columns, player 1 earns ``x @ table @ y``. For example,
    if player 2 alone sees a fair coin, each column belongs to heads or to tails, and ``totals`` is
    ``([1], [0.5, 0.5])``. Payoffs should lie between about -1 and 1.
    """

    table: Floats
    states: tuple[Ints, Ints]
    """The state that each row belongs to, and the state that each column belongs to."""
    totals: tuple[Floats, Floats]
    """For each player, the positive sum of the weights in each state."""

    def swapped(self) -> "FiniteZeroSum":
        """The same game from player 2's side."""
        return FiniteZeroSum(-self.table.T, self.states[::-1], self.totals[::-1])
