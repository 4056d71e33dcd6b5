"""What Algorithm 1 needs of its stored strategies. actions.py and plans.py each supply it."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

from mixnash.core.arrays import Floats
from mixnash.core.errors import MixnashError
from mixnash.core.mixture import Profile
from mixnash.core.regret import Assessment

MOST_NUMBERS = 20_000_000
"""Play stops once a checkpoint would hold this many numbers."""


class Store(Protocol):
    """The functions that ``mix`` and ``memory`` return are not affected by a later ``add``."""

    @property
    def size(self) -> int:
        """About how many numbers a checkpoint holds."""

    def mix(self) -> Callable[[], Profile]:
        """The even mix of all that is stored."""

    def memory(self) -> Callable[[], dict[str, Any]]:
        """All that is stored, as JSON data."""

    def measures_regret(self, t: int) -> bool:
        """Whether iteration ``t`` is recorded. The first and the last always are."""

    def regrets(self, t: int, mix: Callable[[], Profile]) -> Assessment:
        """What best responses gain against the mix."""

    def best_responses(self, t: int, found: Assessment | None) -> Sequence[Floats]:
        """The pure strategies to store next. ``found`` has the regrets, if they were measured."""

    def is_finished(self, found: Assessment | None) -> bool:
        """Whether more rounds cannot be stored, or would not help."""

    def add(self, responses: Sequence[Floats]) -> None:
        """Store one more pure strategy for each player."""


def damaged(fault: object) -> MixnashError:
    return MixnashError(f"the checkpoint's stored plays are damaged ({fault}); solve afresh")
