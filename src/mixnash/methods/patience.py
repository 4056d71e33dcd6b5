"""Telling slow progress from none."""

import math

FALL = 0.97
"""Epsilon counts as fallen below this share of its last low. Less would let noise pass."""


class Patience:
    """Runs out once epsilon has not fallen for ``rounds``, nor for as long as it took to get there.

    This catches cycles too: they never set a new low.
    """

    def __init__(self, rounds: int):
        self.rounds = rounds
        self.least = math.inf
        self._mark, self._marked, self._now = math.inf, 0, 0

    def exhausted(self, epsilon: float) -> bool:
        """Note one more round's epsilon."""
        self._now += 1
        self.least = min(self.least, epsilon)
        if epsilon < FALL * self._mark:
            self._mark, self._marked = epsilon, self._now
        return self._now - self._marked > max(self.rounds, self._marked)
