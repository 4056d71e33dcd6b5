"""The rule by which a method gives up: too many rounds in a row without progress."""

import math

FALL = 0.97
"""By default, a round makes progress if it takes the error below this share of its last low.
A share nearer to 1 would let noise pass for progress."""


class Patience:
    """Runs out after more than ``rounds`` rounds in a row without progress.

    If it ``grows``, it also waits for as many rounds as the last progress took to come. A cycle
    never sets a new low, so patience runs out on cycles too.
    """

    def __init__(self, rounds: int, fall: float = FALL, *, grows: bool = True):
        self.rounds, self.fall, self.grows = rounds, fall, grows
        self.least = math.inf
        """The lowest error so far."""
        self.idle = 0
        """The rounds since the last progress."""
        self._low, self._now = math.inf, 0

    @property
    def is_out(self) -> bool:
        return self.idle > max(self.rounds, self.grows * (self._now - self.idle))

    def note(self, error: float, *, excused: bool = False) -> None:
        """Count one more round. An ``excused`` one counts as progress whatever its error."""
        self._now, self.least = self._now + 1, min(self.least, error)
        progress = excused or error < self.fall * self._low
        self._low, self.idle = (error, 0) if progress else (self._low, self.idle + 1)

    def exhausted(self, error: float, *, excused: bool = False) -> bool:
        """Count one more round, and say whether to give up."""
        self.note(error, excused=excused)
        return self.is_out
