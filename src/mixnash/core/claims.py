"""What a solution says, as plain data. results/solution.py adds its summary."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple, Self

from mixnash.core.game import Game, WorstType
from mixnash.core.mixture import Profile

Status = Literal["converged", "iteration_limit", "time_limit", "stalled", "interrupted"]

CUT_SHORT = ("time_limit", "interrupted")
"""The endings at which a search or a proof may not have finished."""

MOST_EQUILIBRIA = 20
"""That a solution lists. A game with more has most likely a continuum of them."""


class Record(NamedTuple):
    """The payoffs and regrets of the strategies held after one iteration."""

    iteration: int
    seconds: float
    payoffs: tuple[float, ...]
    regrets: tuple[float, ...]

    @property
    def epsilon(self) -> float:
        return max(self.regrets)


class Equilibrium(NamedTuple):
    """One of the distinct equilibria to which some restarts converged."""

    restarts: int
    """How many did."""
    payoffs: tuple[float, ...]
    regrets: tuple[float, ...]
    certified: bool
    strategies: Profile

    @property
    def epsilon(self) -> float:
        return max(self.regrets)


@dataclass(frozen=True)
class Claims:
    """Strategies, how they were found, and the figures that are claimed for them."""

    game: Game
    method: str
    options: dict[str, Any]
    """The options in force. ``options["epsilon"]`` is the target, or the largest ``targets``."""
    status: Status
    iterations: int
    seconds: float
    payoffs: tuple[float, ...]
    regrets: tuple[float, ...]
    epsilon: float
    """The largest regret."""
    certified: bool
    """Whether every regret is a proven upper bound. If not, they are estimates."""
    value_bounds: tuple[float, float] | None
    """What player 1's strategy secures and what player 2's concedes; None unless zero-sum."""
    strategies: Profile = field(repr=False)
    """``strategies[player][information state]`` is a Mixture."""
    history: tuple[Record, ...] = field(repr=False)
    memory: dict[str, Any] | None = field(default=None, repr=False)
    """What the method needs, beyond the strategies, to go on; plain JSON data."""
    gains: tuple[float, ...] | None = field(default=None, repr=False)
    """What the best deviations found gain. None if no search ran, and in most older files."""
    equilibria: tuple[Equilibrium, ...] = field(default=(), repr=False)
    """After restarts, the distinct equilibria that they met, the most frequent first."""
    targets: tuple[float, ...] | None = field(default=None, repr=False)
    """Each player's default target. None where an epsilon or a number of iterations was asked for,
    and where 1e-4 of the game's scale is every player's target for good."""
    objection: str | None = field(default=None, repr=False)
    """Why the second opinion denied this result its certificate. That is a fault in mixnash."""

    @cached_property
    def worst_type(self) -> WorstType | None:
        """Where a regret is the mean over continuous or many types, an estimate of the largest."""
        return self.game.worst_type(self.strategies)

    def at(self, equilibrium: Equilibrium) -> Self:
        """The same solve, with one of its ``equilibria`` as the result."""
        payoffs, regrets = equilibrium.payoffs, equilibrium.regrets
        bounds = (payoffs[0] - regrets[-1], payoffs[0] + regrets[0]) if self.game.zero_sum else None
        # Default targets follow the strategies, so another equilibrium may have met laxer ones.
        target = max(self.options.get("epsilon", 0), equilibrium.epsilon)
        return replace(
            self,
            options=self.options | {"epsilon": target} if self.targets else self.options,
            targets=None,
            status="converged",
            payoffs=payoffs,
            regrets=regrets,
            epsilon=equilibrium.epsilon,
            certified=equilibrium.certified,
            value_bounds=bounds,
            strategies=equilibrium.strategies,
            history=(),
            memory=None,
            gains=None,
            objection=None,
            equilibria=(),
        )
