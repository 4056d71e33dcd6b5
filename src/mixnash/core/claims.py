"""The fields of a solution, as plain data. ``Solution`` (results/solution.py) adds methods."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple, Self

from mixnash.core.account import Account, Multiplier
from mixnash.core.belief import Belief
from mixnash.core.game import Game, WorstType
from mixnash.core.mixture import Profile
from mixnash.core.overdue import abandoned_when
from mixnash.core.regret import bounds_on_value
from mixnash.core.response import never

Status = Literal["converged", "iteration_limit", "time_limit", "stalled", "interrupted"]

CUT_SHORT = ("time_limit", "interrupted")
"""The statuses with which a search or a proof may have been stopped before it finished."""

GIVEN = "given"
"""The ``method`` of strategies that were checked as given, and not solved for."""

MOST_EQUILIBRIA = 20
"""A solution lists at most this many. A game with more probably has a continuum of them."""


class Record(NamedTuple):
    """The payoffs and regrets of the strategies held after one iteration."""

    iteration: int
    """The number of the iteration."""
    seconds: float
    """The time that the solve had taken by then."""
    payoffs: tuple[float, ...]
    """Each player's expected payoff."""
    regrets: tuple[float, ...]
    """Each player's regret, which may be an estimate."""

    @property
    def epsilon(self) -> float:
        """The largest regret."""
        return max(self.regrets)


class Equilibrium(NamedTuple):
    """One of the distinct equilibria that a solve met."""

    restarts: int
    """The number of restarts that converged to it. It is 0 if only the search for others met it."""
    payoffs: tuple[float, ...]
    """Each player's expected payoff."""
    regrets: tuple[float, ...]
    """The most that each player can gain by deviating."""
    certified: bool
    """Whether the regrets are proven upper bounds."""
    strategies: Profile
    """The strategies. Each ``strategies[player][state]`` is a ``Mixture``."""
    subgame_epsilon: float | None = None
    subgame_certified: bool | None = None
    """These two are as in a solution."""

    @property
    def epsilon(self) -> float:
        """The largest regret."""
        return max(self.regrets)


@dataclass(frozen=True)
class Claims:
    """Strategies, how they were found, and the figures that are claimed for them."""

    game: Game
    """The game that was solved."""
    method: str
    """The name of the method that found the strategies."""
    options: dict[str, Any]
    """The options used. ``options["epsilon"]`` is the target, or the largest of ``targets``."""
    status: Status
    """Why the solve ended. It is "converged" if the target was met, and otherwise
    "iteration_limit", "time_limit", "stalled" or "interrupted"."""
    iterations: int
    """The number of iterations that were run."""
    seconds: float
    """The time that the solve took, not counting the time spent compiling."""
    payoffs: tuple[float, ...]
    """Each player's expected payoff."""
    regrets: tuple[float, ...]
    """The most that each player can gain by deviating. It is proven if ``certified``."""
    epsilon: float
    """The largest regret."""
    certified: bool
    """Whether every regret is a proven upper bound. If not, they are estimates."""
    value_bounds: tuple[float, float] | None
    """A lower and an upper bound on player 1's value in a zero-sum game; None in any other."""
    strategies: Profile = field(repr=False)
    """The strategies. Each ``strategies[player][state]`` is a ``Mixture``."""
    history: tuple[Record, ...] = field(repr=False)
    """A ``Record`` for each iteration. After 10,000 iterations only some are kept."""
    memory: dict[str, Any] | None = field(default=None, repr=False)
    """The state that the method needs to resume, besides the strategies, as plain JSON data."""
    gains: tuple[float, ...] | None = field(default=None, repr=False)
    """Each player's gain from the best deviation found. None without a search, and in old files."""
    equilibria: tuple[Equilibrium, ...] = field(default=(), repr=False)
    """The distinct equilibria that were met, the most frequent first. Without restarts it is
    empty, unless the search for others met any."""
    targets: tuple[float, ...] | None = field(default=None, repr=False)
    """Each player's default target. None if an epsilon or a number of iterations was asked for, or
    if every player's target is fixed at 1e-4 of the game's scale."""
    objection: str | None = field(default=None, repr=False)
    """Why the second opinion rejected the certificate, if it did. That is a bug in mixnash."""
    subgame_epsilon: float | None = None
    """In a game in stages with nothing private, the most that a mover gains by deviating after any
    history at all. It is None in any other game."""
    subgame_certified: bool | None = None
    """Whether ``subgame_epsilon`` is a proven upper bound. If not, it is an estimate."""

    @cached_property
    def worst_type(self) -> WorstType | None:
        """An estimate of the largest regret of any one type, if ``regrets`` average over many."""
        return self.game.worst_type(self.strategies)

    @cached_property
    def account(self) -> Account | None:
        """In a game with stages or constraints, the play and the rules as data for plots."""
        return self.game.account(self.strategies)

    @cached_property
    def beliefs(self) -> list[Belief]:
        """With private information, what justifies each answer to a move that never happens."""
        return self.game.beliefs(self.strategies)

    @cached_property
    def multipliers(self) -> tuple[Multiplier, ...]:
        """For each constraint, whether it binds in the play, and its multiplier in payoff units."""
        with abandoned_when(never):  # They are quick, and a solution is saved with them.
            return tuple(self.game.multipliers(self.strategies))

    def at(self, equilibrium: Equilibrium) -> Self:
        """Return a copy of this solution whose result is the given one of its ``equilibria``."""
        payoffs, regrets = equilibrium.payoffs, equilibrium.regrets
        bounds = bounds_on_value(payoffs, regrets) if self.game.zero_sum else None
        # Default targets depend on the strategies, so this equilibrium may have met looser ones.
        target = max(self.options.get("epsilon", 0), equilibrium.epsilon)
        target = max(target, equilibrium.subgame_epsilon or 0)
        return replace(
            self,
            options=self.options | {"epsilon": target} if self.targets else self.options,
            targets=None,
            status="converged",
            payoffs=payoffs,
            regrets=regrets,
            epsilon=equilibrium.epsilon,
            certified=equilibrium.certified,
            subgame_epsilon=equilibrium.subgame_epsilon,
            subgame_certified=equilibrium.subgame_certified,
            value_bounds=bounds,
            strategies=equilibrium.strategies,
            history=(),
            memory=None,
            gains=None,
            objection=None,
            equilibria=(),
        )
