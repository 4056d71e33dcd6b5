"""What passes between the driver and a method.

A method is a generator: it takes a Run, and yields an Iterate whenever it has new strategies.
It returns when it can make no more progress or ``run.stop()`` is true, but not before its first
iterate; only under ``auto`` may one that finds nothing leave that to the next method. An iterate's
``profile`` may be called much later, so it must read nothing that changes.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mixnash.core.cores import usable_cores
from mixnash.core.game import Game
from mixnash.core.mixture import Profile
from mixnash.core.regret import Assessment, assess
from mixnash.core.response import Effort
from mixnash.methods.options import Options
from mixnash.methods.targets import Targets


class Iterate(NamedTuple):
    """The strategies after one iteration. The driver builds them only if it needs them."""

    iteration: int
    assessment: Assessment
    profile: Callable[[], Profile]
    memory: Callable[[], dict[str, Any] | None] = lambda: None
    """JSON data from which the method can go on exactly here."""
    final: bool = False
    """Whether the assessment took all the effort that helps, so the driver need not try again.
    This certifies nothing: only the assessment's own certificate does."""
    method: str = ""
    """Filled in from the table of methods."""
    size: int = 0
    """How many numbers the strategies and memory hold. Only methods that reach millions set it."""
    draft: bool = False
    """A coarse answer, in case time runs out. It ends no solve, since a finer one is on its way."""


def built(profile: Profile) -> Callable[[], Profile]:
    """Wrap strategies that exist already as the ``profile`` of an iterate."""
    return lambda: profile


@dataclass(frozen=True)
class Run:
    """One solve, as a method sees it."""

    game: Game
    options: Options
    stop: Callable[[], bool]
    targets: Targets
    start: Profile | None = None
    """The user's initial strategies, or the best so far when a solve goes on."""
    iteration: int = 0
    """The number of the first iterate to yield."""
    memory: dict[str, Any] | None = None
    """The memory of the iterate with that number, when a solve is resumed."""
    halfway: Callable[[], Callable[[], bool]] | None = None
    """Gives a stop signal that comes once half of the time that is now left has passed."""

    @property
    def target(self) -> float:
        """The strictest player's target, or 0. A default one moves as the iterates get better."""
        return self.targets.strictest

    def epsilon(self, found: Assessment) -> float:
        """The largest regret, to compare with ``target``. Regrets are scaled to each own target.

        Fictitious play seeks a Nash equilibrium, so its progress is not measured in the subgames.
        """
        seeks_nash = self.options.method == "fictitious-play"
        return self.targets.epsilon(found.regrets if seeks_nash else found.worst_regrets)

    def meets(self, found: Assessment, profile: Callable[[], Profile]) -> bool:
        """Whether strategies meet their targets. Ask this before paying for a proof."""
        return self.targets.are_met(found, profile)

    @property
    def threads(self) -> int:
        return self.options.jobs or usable_cores()

    def rng(self, iteration: int) -> np.random.Generator:
        """Randomness that depends on the seed and the iteration alone, so resuming repeats it."""
        return np.random.default_rng([self.options.seed, iteration])

    def first_profile(self) -> Profile:
        """The given start, or the game's own."""
        return self.start or self.game.first_profile(np.random.default_rng([self.options.seed]))

    def search(self, iteration: int) -> Effort:
        """The cheap effort of an ordinary iteration."""
        seed = (self.options.seed << 32) + iteration
        return Effort(False, self.target / 16, seed, self.stop, self.targets.ratios)

    def proof(self, estimate: float) -> Effort:
        """The effort that proves an epsilon near ``estimate`` without adding much to it.

        While the estimate misses the target, half of the time is kept for the search. If the user
        has asked for no proof, this is one more search.
        """
        rounding = 0.0 if self.targets.are_default else 1e-10 * self.game.scale
        tolerance = max(self.target / 16, estimate / 64, rounding)
        stop = self.halfway() if self.halfway and estimate > self.target else self.stop
        return Effort(self.options.proof, tolerance, self.options.seed, stop, self.targets.ratios)

    def assess(self, profile: Profile, iteration: int) -> Assessment:
        """Estimate the regrets by a cheap search, and prove them if they meet the target."""
        cheap = assess(self.game, profile, self.search(iteration))
        return self.confirm(cheap, lambda: profile)

    def confirm(self, cheap: Assessment, profile: Callable[[], Profile]) -> Assessment:
        """Replace a cheap assessment by a proof if it is only an estimate that meets the target."""
        if cheap.certified or not self.meets(cheap, profile):
            return cheap
        return assess(self.game, profile(), self.proof(self.epsilon(cheap))).with_gains_of(cheap)
