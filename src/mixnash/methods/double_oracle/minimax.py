"""The equilibrium of a restricted game that is zero-sum."""

from collections.abc import Callable

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.methods.double_oracle.restricted import Restricted
from mixnash.methods.minimax.game import FiniteZeroSum
from mixnash.methods.minimax.simplex import Simplex
from mixnash.methods.minimax.solver import minimax


class Minimax:
    """Has the methods of ``Logit``, which solves the restricted games that are not zero-sum."""

    def __init__(self, restricted: Restricted):
        self.restricted, self.warm = restricted, Simplex()

    def reset(self) -> None:
        """Begin again, as is needed once the restricted game has lost actions."""
        self.warm = Simplex()

    def solve(self, tolerance: float, stop: Callable[[], bool]) -> list[Floats] | None:
        """Both players' weights at a vertex, which is exact and so meets any ``tolerance``."""
        game, (mine, theirs) = self.restricted.game, self.restricted.states
        # The table already includes the chances of the states.
        own, rival = (np.ones(len(chances)) for chances in game.states)
        finite = FiniteZeroSum(self.restricted.table[0] / game.scale, (mine, theirs), (own, rival))
        return minimax(finite, 0, stop, self.warm)
