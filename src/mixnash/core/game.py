"""The game protocol: all that solvers and certificates know of a game."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mixnash.core.account import Account, Chart, Multiplier, Trace
from mixnash.core.arrays import Bools, Floats, Ints
from mixnash.core.belief import Belief
from mixnash.core.errors import MixnashError
from mixnash.core.given import Given, Vocabulary
from mixnash.core.ledger import Ledger
from mixnash.core.mean import Mean
from mixnash.core.mixture import Mixture, Profile, Strategy, with_strategy
from mixnash.core.prior import Prior
from mixnash.core.ranks import rank_fault
from mixnash.core.response import Effort, Response
from mixnash.core.space import Space

ROUNDING_ALLOWANCE = 1e-13
"""The share of the summed payoffs that rounding may cost: some 500 units in the last place."""

SAMPLED_PAYOFFS = 16
"""The number of pure profiles that are sampled to estimate the size of the payoffs in a sum."""

Expectation = Callable[[Profile], Mean]
"""A function that returns the mean of some quantity when the given strategies are played."""


class WorstType(NamedTuple):
    """The one type that gains most by deviating, as far as a search could tell."""

    regret: float
    """An estimate of what that type gains."""
    player: int
    """The index of the player who has that type."""
    types: dict[str, float]
    """The value of each of that player's types, by name."""


class Game(ABC):
    """The base class of all games. A subclass supplies ``payoffs`` and ``best_response``.

    Every other method has a default. A *profile* holds a strategy for each player, and
    ``profile[player][state]`` is a ``Mixture``. The arguments are kept as attributes.

    Parameters
    ----------
    spaces : sequence of Space
        Each player's actions. In a sequential game an action is a whole plan.
    states : sequence of array_like, optional
        For each player, the probability of each information state, which is something that the
        player may know when acting. By default each player has one state.
    players : sequence of str, optional
        The players' names. By default they are "Player 1", "Player 2" and so on.
    zero_sum : bool
        Whether there are two players whose payoffs sum to zero.
    scale : float
        The usual size of a payoff. The default target is 1e-4 of it, unless ``at_stake`` returns
        less.
    """

    kind = "python"
    """The value of the key ``game`` in this game's file. It is "python" if no file can hold it."""

    summable = True
    """Whether a payoff can be summed over all combinations of the players' states and actions. It
    cannot with a continuous type, or with too many finite ones. Only the methods for types can
    solve such a game."""

    cut_draws: Sequence[str] = ()
    """The types and chance variables that were typed without bounds, and whose tails are cut."""

    has_rules = False
    """Whether each player has one mixture, which carries rules (rule.py)."""

    has_stages = False
    """Whether it is solved mover by mover, as a game with stages or constraints is."""

    is_interim = False
    """Whether it has rules but no stages: all move at once, after some draws."""

    takes_milp = False
    """Whether fictitious play can find its best responses by the paper's integer program."""

    needs_settling = False
    """Whether some points of the spaces only stand for actions, so that ``settled`` has work."""

    stakes_move = False
    """Whether ``at_stake`` depends on the strategies, so that default targets change in a solve."""

    is_singular = False
    """Whether a payoff is minus infinity, or undefined, at some ends of the intervals."""

    file_version: int = 1
    """The oldest version of a solution file whose readers understand this game's keys."""

    most_atoms = 10**9
    """The most components that a method should give to each strategy. With more, payoffs take too
    long to compute."""

    def __init__(
        self,
        spaces: Sequence[Space],
        *,
        states: Sequence[ArrayLike] | None = None,
        players: Sequence[str] | None = None,
        zero_sum: bool = False,
        scale: float = 1.0,
    ):
        self.spaces = tuple(spaces)
        self.states = tuple(np.array(p, dtype=np.float64) for p in states or [[1]] * len(spaces))
        self.players = tuple(players or (f"Player {i + 1}" for i in range(len(spaces))))
        self.counts = (1,) * len(self.spaces)
        """The number of identical players in each group, or 1 for a single player."""
        self.priors: Sequence[Prior | None] = (None,) * len(self.spaces)
        """The distribution of each player's continuous type, if there is one."""
        self.finite_types: Sequence[Mapping[str, Floats]] = ({},) * len(self.spaces)
        """For each player, a mapping from each finite type's name to its value in each state."""
        self.zero_sum = zero_sum
        self.scale = scale
        self.payoff_ranges: Floats = np.full(len(self.spaces), np.inf)
        """Each player's highest payoff minus their lowest. No regret can be larger."""

    def space_in(self, player: int, state: int) -> Space:
        """What a player may do in a state. It is narrower than ``spaces`` if budgets vary."""
        return self.spaces[player]

    @property
    def budgets_vary(self) -> bool:
        """Whether a player's space differs from state to state."""
        states = ((i, s) for i, own in enumerate(self.states) for s in range(len(own)))
        return any(self.space_in(i, s) is not self.spaces[i] for i, s in states)

    def spiteful(self, player: int) -> "Game | None":
        """The game in which the rival's best response is the worst for ``player``, if one exists.

        There ``player`` gets minus the rival's payoff, less their own ``outlay``.
        """
        return self if self.zero_sum else None

    def outlay(self, player: int, strategy: Strategy) -> float:
        """What a strategy costs its player, whatever the others do. Only Blotto has costs."""
        return 0.0

    @property
    def scales(self) -> Floats:
        """The usual size of each player's own payoffs. No entry is larger than ``scale``."""
        return np.full(len(self.players), self.scale, np.float64)

    def at_stake(self, profile: Profile) -> Floats:
        """Return what each player can gain or lose near ``profile``. By default, ``scales``.

        A player's default target is 1e-4 of this.
        """
        return self.scales

    @property
    def has_types(self) -> bool:
        """Whether any player of a formula or function game has a type."""
        return any(self.priors) or any(self.finite_types)

    @abstractmethod
    def payoffs(self, profile: Profile) -> Floats:
        """Return an array of the players' expected payoffs when ``profile`` is played."""

    @abstractmethod
    def best_response(self, player: int, state: int, profile: Profile, effort: Effort) -> Response:
        """Return the best action of ``player`` in ``state`` against the others in ``profile``.

        If every ``Response`` has a ``bound``, the solution is certified on the strength of those
        bounds. Otherwise its regrets are estimates.
        """

    def ceiling(self, player: int) -> Response | None:
        """Return a cheap stand-in for a best response, for a solve that has run out of time.

        Its bound must hold against any strategies, on average over the states. If it has no bound,
        its payoff serves as an estimate. The default is None, and a solve then waits for each
        computation to finish, even past its time limit.
        """
        return None

    def rough_payoffs(self, profile: Profile) -> Floats:
        """Return payoffs quickly, for use with ``ceiling``.

        They must be exact if that has bounds.
        """
        return self.payoffs(profile)

    def is_integrated(self, profile: Profile) -> bool:
        """Whether the payoffs of these strategies are integrals, with an error beyond rounding."""
        return False

    def payoff_alone(self, player: int, strategy: Strategy, profile: Profile) -> float:
        """Return what ``player``, or one member of that group, earns by playing ``strategy``."""
        return float(self.payoffs(with_strategy(profile, player, strategy))[player])

    def earnings(self, player: int, state: int, profile: Profile, actions: Floats) -> Floats:
        """Return the payoff in ``state`` of each row of ``actions``, up to a common constant.

        The default calls ``payoffs`` for each action. Override it with a vectorised one for speed.
        """
        own, chance = profile[player], self.states[player][state] or 1.0
        changed = ((*own[:state], Mixture.pure(action), *own[state + 1 :]) for action in actions)
        return np.array([self.payoff_alone(player, each, profile) / chance for each in changed])

    def enclosed_payoffs(self, profile: Profile) -> tuple[Floats, Floats]:
        """Return the payoffs on which a certificate rests, and a bound on the error of each.

        The errors are added to the regrets. The default returns ``payoffs`` with errors of 0.
        """
        return self.payoffs(profile), np.zeros(len(profile))

    def allowances(self, profile: Profile) -> Floats:
        """Return how far rounding alone may move each player's claimed payoff or regret.

        It is proportional to the size of a sample of pure payoffs, not to the scale. The largest
        quarter of the sample is ignored, since a huge payoff may have a tiny probability.
        """
        rng = np.random.default_rng(0)
        draws = (
            tuple(tuple(Mixture.pure(m.sample(1, rng)[0]) for m in own) for own in profile)
            for _ in range(SAMPLED_PAYOFFS)
        )
        usual = np.quantile(np.abs(list(map(self.payoffs, draws))), 3 / 4, 0, method="lower")
        sizes: Floats = np.maximum(np.abs(self.payoffs(profile)), usual)
        return ROUNDING_ALLOWANCE * sizes

    def refuse_singular(self, profile: Profile) -> None:
        """In a game that ``is_singular``, raise an error if this very play has no finite payoff."""
        return

    def tidy(self, profile: Profile) -> Profile:
        """Return a method's profile with the rounding noise removed from its actions.

        Such noise matters where the last digits decide a comparison, as in a tie.
        """
        return profile

    def stand_in(self) -> "Game":
        """Return a game with the same equilibria that the methods find easier, or else this one."""
        return self

    def settled(self, profile: Profile) -> Profile:
        """Return a method's profile with the actions that its points stand for, as in ``held``."""
        return profile

    def held(self, player: int, state: int, actions: Floats, ranks: Floats | None = None) -> Floats:
        """Return the actions that these rows stand for, such as the nearest of a list of values.

        A player with a continuous type needs the rank of that type for each row.
        """
        space = self.space_in(player, state)
        return np.clip(actions, space.lower, space.upper)

    def proposals(
        self, player: int, state: int, profile: Profile, effort: Effort
    ) -> tuple[Response, Floats]:
        """Return the best response, and an array of actions that double oracle should try next.

        The default proposes only the best response. A game that knows several good responses saves
        many rounds by returning them all, one in each row.
        """
        response = self.best_response(player, state, profile, effort)
        return response, response.action[None]

    def payoff_table(self, actions: Sequence[Floats], states: Sequence[Ints]) -> Floats:
        """Return the payoffs of the finite game over some actions, for double oracle.

        Player i chooses among the rows of ``actions[i]``, and plays row k in the state
        ``states[i][k]``. The result has the shape (players, k1, ..., kn). An entry is the
        probability that those states occur together, times the payoff then. Any other table will do
        if its sum, weighted by the players' mixtures, is always the expected payoff.

        The default calls ``payoffs`` for each entry. Override it with a vectorised one for speed.
        """
        base = self.random_profile(np.random.default_rng(0))
        plans = [_variations(*each) for each in zip(base, actions, states, strict=True)]
        table = np.array([self.payoffs(profile) for profile in product(*plans)])
        table = table.T.reshape(len(base), *map(len, plans))
        for axis, strategy in enumerate(base, 1):
            if len(strategy) > 1:
                # Payoffs add up over a player's states, so the base plan can be taken out again.
                varied, plain = np.split(table, [-1], axis)
                table = varied - plain * (1 - 1 / len(strategy))
        return table

    def component_table(self, support: Sequence[Strategy]) -> Floats:
        """Return a ``payoff_table`` whose actions are the points and segments in ``support``."""
        changes = []
        for strategy in support:
            first = tuple(_component(mixture, 0) for mixture in strategy)
            parts = ((s, _component(m, k)) for s, m in enumerate(strategy) for k in range(len(m)))
            changes.append([(*first[:s], part, *first[s + 1 :]) for s, part in parts])
        table = np.array([self.payoffs(profile) for profile in product(*changes)])
        table = table.T.reshape(len(support), *map(len, changes))
        for axis, strategy in enumerate(support, 1):
            table = table - table.take([0], axis) * (1 - 1 / len(strategy))
        return table

    def type_payoffs(self, player: int, profile: Profile, states: Ints, ranks: Floats) -> Floats:
        """Return the payoffs of some types of ``player``, each given by a state and a rank."""
        raise NotImplementedError

    def unpinned(self, player: int, profile: Profile, ranks: Floats, slack: float) -> Bools:
        """Say which ranks of a type lose at most ``slack`` by a quite different action."""
        return np.zeros(len(ranks), bool)

    def worst_type(self, profile: Profile) -> WorstType | None:
        """Estimate which type gains most by deviating, if regrets are means over many types."""
        return None

    def expectation(self, quantity: Any) -> Expectation:
        """Return a function from strategies to the mean of ``quantity``, written like a payoff."""
        raise MixnashError("expect: is for formula and function games; leave it out")

    @property
    def vocabulary(self) -> Vocabulary:
        """The names that ``given`` may hold in ``expect`` and ``sample``, each with its choices."""
        return {}

    def expectation_given(self, quantity: Any, given: Given) -> Expectation:
        """Do as ``expectation`` does, with some of the ``vocabulary`` held fixed."""
        raise MixnashError("expect: cannot hold values fixed in this kind of game; leave given out")

    def draws(
        self, player: int, profile: Profile, count: int, given: Given, rng: np.random.Generator
    ) -> Floats:
        """In a game that ``has_rules``, return a player's actions in ``count`` random plays."""
        raise MixnashError("sample: cannot play out this kind of game; use quantiles for its play")

    def account(self, profile: Profile) -> Account | None:
        """In a game that ``has_rules``, say what is played, and what would be after other moves."""
        return None

    def multipliers(self, profile: Profile) -> list[Multiplier]:
        """For each constraint, whether it binds in the play, and its multiplier."""
        return []

    def prospects(self, profile: Profile) -> list[Trace]:
        """In a game in stages, trace each first mover's payoff when all later movers reply."""
        return []

    def charts(self, profile: Profile) -> list[Chart]:
        """In a game in stages, map each rule that reads a type and reads or makes a real move."""
        return []

    def beliefs(self, profile: Profile) -> list[Belief]:
        """With private information, what justifies each answer to a move that never happens."""
        return []

    def state_name(self, player: int, state: int) -> str:
        """Return the name of an information state, for summaries and plots."""
        return f"state {state + 1}"

    def to_dict(self) -> dict[str, Any]:
        """Return the keys of the game's file. For a game written in Python, that is its name."""
        return {"game": "python", "name": type(self).__name__}

    def worked_out(self) -> dict[str, Any]:
        """Return ``to_dict()`` with formulas in parameters, such as ``count = "n"``, evaluated."""
        return self.to_dict()

    def version_for(self, profile: Profile) -> int:
        """Return the oldest version of the solution file that can hold these strategies."""
        return self.file_version

    def ledger(self, start: Profile) -> Ledger:
        """Return the store of past strategies for fictitious play. A game may have a faster one."""
        return Ledger(self, start)

    def first_profile(self, rng: np.random.Generator) -> Profile:
        """Return the strategies from which a solve starts, unless it is given ``initial`` ones."""
        return self.random_profile(rng)

    def random_profile(self, rng: np.random.Generator) -> Profile:
        """Return a random pure strategy for every player."""
        return tuple(
            tuple(Mixture.pure(self.space_in(player, s).random(rng)) for s in range(len(chances)))
            for player, chances in enumerate(self.states)
        )

    def fault(self, profile: Profile) -> str | None:
        """Return the reason why ``profile`` cannot be played in this game, or None if it can."""
        if len(profile) != len(self.players):
            return f"{len(profile)} strategies for {len(self.players)} players"
        for player, strategy in enumerate(profile):
            if len(strategy) != (count := len(self.states[player])):
                return f"player {player + 1} has {len(strategy)} mixtures for {count} states"
            for state, mixture in enumerate(strategy):
                space = self.space_in(player, state)
                if fault := space.fault(mixture) or self._rank_fault(player, mixture):
                    return f"player {player + 1}, state {state + 1}: {fault}"
        return None

    def _rank_fault(self, player: int, mixture: Mixture) -> str | None:
        if mixture.rules:
            return "rules are for a game in stages"
        if mixture.ranks is None:
            needed = self.priors[player] and mixture.has_segments
            return "segments of a player with a continuous type need ranks" if needed else None
        if not self.priors[player]:
            return "ranks are for a player with a continuous type"
        return rank_fault(mixture.weights, mixture.ranks)


def random_profile(
    spaces: Sequence[Space], states: Sequence[Floats], rng: np.random.Generator
) -> Profile:
    """A random action for every player in every state."""
    return tuple(
        tuple(Mixture.pure(space.random(rng)) for _ in chances)
        for space, chances in zip(spaces, states, strict=True)
    )


def _component(mixture: Mixture, k: int) -> Mixture:
    start, end = mixture.points[k], mixture.far_ends[k]
    return Mixture([1.0], [start], None if np.array_equal(start, end) else [end])


def _variations(base: Strategy, actions: Floats, states: Ints) -> list[Strategy]:
    """Return a copy of ``base`` that plays each action; then, with several states, ``base``."""
    plans = [
        (*base[:state], Mixture.pure(action), *base[state + 1 :])
        for action, state in zip(actions, states, strict=True)
    ]
    return [*plans, base] if len(base) > 1 else plans
