"""When a solve stops, and when its work is abandoned."""

import math
import time
from collections.abc import Callable

from mixnash.core import timing

GRACE = 0.5
"""Seconds that the last proof may take after an interrupt or the time limit."""

OVERDUE = 0.8
"""Seconds after an interrupt or the time limit at which work is abandoned (core/overdue.py)."""

LEAST_SECONDS = 1.2
"""Shorter time limits count as this for abandoning work, since loading libraries takes a second."""

LONGEST_PROOF = 30.0
"""Seconds that the last proof may take where there is no time limit."""

PROOF_SHARE = 0.15
"""The share of the time limit kept for the last proof, while the best is only an estimate."""

SECONDS_PER_NUMBER = 6e-7
"""The time that is kept free for checking, writing and summarising each number of a result."""


class Clock:
    """The deadlines of one solve. An interrupt is remembered once ``interrupted`` has been true.

    Deadlines leave out the wait for the compiler. The grace after an interrupt is in real time.
    """

    def __init__(self, time_limit: float | None, interrupted: Callable[[], bool]):
        self.began, self.time_limit = timing.now(), time_limit
        self.deadline = self.began + (time_limit or math.inf)
        self._interrupted, self._interrupted_at = interrupted, math.inf

    def leave_time_for(self, numbers: int) -> None:
        """Bring the deadline forward for a result of this size."""
        end = self.began + (self.time_limit or math.inf) - SECONDS_PER_NUMBER * numbers
        self.deadline = min(self.deadline, end)

    def interrupt(self) -> None:
        self._interrupted_at = min(self._interrupted_at, time.monotonic())

    def is_interrupted(self) -> bool:
        if self._interrupted_at == math.inf and self._interrupted():
            self.interrupt()
        return self._interrupted_at < math.inf

    def is_up(self, unproven: bool) -> bool:
        """Whether the search must end. It ends early if the best strategies still need a proof."""
        reserve = PROOF_SHARE * (self.time_limit or 0) * unproven
        return self.is_interrupted() or timing.now() >= self.deadline - reserve

    def proof_deadline(self) -> float:
        """The time by which a proof that begins now must end."""
        now = timing.now()
        return max(self.deadline, now + GRACE) if self.time_limit else now + LONGEST_PROOF

    def is_past(self, end: float, grace: float = GRACE) -> bool:
        """Whether ``end`` has come, or an interrupt was ``grace`` ago."""
        self.is_interrupted()
        return timing.now() >= end or time.monotonic() >= self._interrupted_at + grace

    def is_overdue(self) -> bool:
        return self.is_past(max(self.deadline, self.began + LEAST_SECONDS) + OVERDUE, OVERDUE)
