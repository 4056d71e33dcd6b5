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
        self.low = math.inf
        """The error at the last progress."""
        self._now = 0

    @property
    def is_out(self) -> bool:
        return self.idle > max(self.rounds, self.grows * (self._now - self.idle))

    def count(self, *, progress: bool, rounds: int = 1) -> None:
        """Count a round that the caller has judged. A costly one may count as several."""
        self._now += rounds
        self.idle = 0 if progress else self.idle + rounds

    def note(self, error: float, *, excused: bool = False) -> None:
        """Count a round by its error. An ``excused`` one counts as progress whatever its error."""
        progress = excused or error < self.fall * self.low
        self.least, self.low = min(self.least, error), error if progress else self.low
        self.count(progress=progress)

    def exhausted(self, error: float, *, excused: bool = False) -> bool:
        """Count one more round, and say whether to give up."""
        self.note(error, excused=excused)
        return self.is_out
