"""Payoffs and best responses of many types at once: continuous ones, or many finite ones.

A regret is then a mean over the player's types, which is estimated from a sample of them.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mixnash.core.arrays import Bools, Floats, Ints
from mixnash.core.game import ROUNDING_ALLOWANCE, WorstType
from mixnash.core.mixture import Mixture, Profile, Strategy, has_segments
from mixnash.core.response import Response
from mixnash.evaluate.atoms import AtomEvaluator
from mixnash.evaluate.integrals.integrator import Integrator
from mixnash.evaluate.integrals.measure import FEWEST_CELLS, Measure, components, gauss
from mixnash.evaluate.integrals.sampling import Sampler
from mixnash.evaluate.lines import LineEvaluator
from mixnash.evaluate.search.climb import HAIR
from mixnash.evaluate.search.geometry import project
from mixnash.evaluate.search.replies import best_replies
from mixnash.model.model import TYPICAL_RANK

SLOW_COST = 10_000
"""A payoff that costs more operations than this is a function that takes one point at a time."""


class Resolution(NamedTuple):
    """How finely a regret is estimated: the numbers of types that are sampled, of actions on the
    first grid, of zooms on the best action, and of cells in each rival's strategy."""

    ranks: int
    grid: int
    zooms: int
    cells: int
    seed: int = 0
    """The seed of the draws, where rivals are sampled."""

    @property
    def rough(self) -> "Resolution":
        """A coarser resolution for drafts. Tables keep their cells, which large groups need."""
        return POINTS._replace(cells=self.cells if self.cells >= TABLES.cells else POINTS.cells)


TABLES, ARRAYS, POINTS = (
    Resolution(192, 32, 7, FEWEST_CELLS),
    Resolution(64, 16, 6, 48),
    Resolution(24, 8, 5, 16),
)
"""For payoffs that are looked up in tables, summed over arrays, or computed point by point."""

DIFFERENT, UNDERFLOW = 0.05, 1e-12
"""An action is quite different if it is this share of the range played away. A type is not called
indifferent if its chance of winning may be below the second number, which an integral may lose."""

CELLS_A_MEMBER = 8
"""Tables have this many cells for each player, as the highest of n ranks is within 1/n of 1."""


class ByType(NamedTuple):
    """Estimates, for some types, of what each earns and of what its best reply would earn."""

    payoffs: Floats
    replies: Floats
    best: Floats

    @property
    def regrets(self) -> Floats:
        return np.maximum(self.best - self.payoffs, 0)


class TypeEvaluator:
    """Evaluates many types at once. In a ``summable`` game, payoffs against atoms are plain
    sums."""

    def __init__(self, lines: LineEvaluator, *, summable: bool):
        self.summable = summable
        self.lines, self.points = lines, lines.points
        self.model, self.scale = lines.model, lines.scale
        self._estimates: dict[int, tuple[Profile, list[Response]]] = {}
        self._payoffs: tuple[Profile, list[float]] = (), []

    @cached_property
    def resolution(self) -> Resolution:
        """The finest resolution that the cost of this game's payoffs allows."""
        even = [Mixture([1], [s.lower], [s.upper], [[0, 1]]) for s in self.model.spaces]
        pairs = zip(even, self.model.states, strict=True)
        spread = self.measures(tuple((mixture,) * len(states) for mixture, states in pairs), 1)
        if self.points.cost(0) > SLOW_COST or not self.lines.integrates(spread):
            return POINTS
        if self.lines.integrator(spread).costly:
            return ARRAYS
        return TABLES._replace(cells=max(TABLES.cells, CELLS_A_MEMBER * sum(self.model.counts)))

    def measures(self, profile: Profile, cells: int) -> list[Measure]:
        parts = zip(profile, self.model.states, self.model.priors, strict=True)
        return [
            Measure.ranked(own, chances, prior, cells) if prior else Measure.of(own, chances)
            for own, chances, prior in parts
        ]

    def against(self, profile: Profile, resolution: Resolution | None = None) -> Integrator:
        """The payoffs against a profile: integrals if there are any, or else means over draws."""
        resolution = resolution or self.resolution
        if self.summable and not has_segments(profile):
            return _AgainstAtoms(self.lines.atoms, profile)
        if self.lines.integrates(measures := self.measures(profile, resolution.cells)):
            return self.lines.integrator(measures)
        return Sampler(self.points, profile, resolution.seed)

    def payoffs(self, profile: Profile) -> Floats:
        if self._payoffs[0] is not profile:
            integrator, count = self.against(profile), len(profile)
            values = [
                integrator.payoff(player) for player in range(1 if self.model.zero_sum else count)
            ]
            self._payoffs = profile, [*values, 0.0 - values[0]][:count]
        return np.array(self._payoffs[1])

    def payoff_alone(self, player: int, strategy: Strategy, profile: Profile) -> float:
        integrator = self.against(profile)
        states, ranks, shares = self.sampled_types(player, strategy, 8 * self.resolution.ranks)
        payoffs = self._played(integrator, player, strategy, states, ranks)[1]
        return float(payoffs * shares @ self.model.states[player][states])

    def earnings(self, player: int, state: int, profile: Profile, actions: Floats) -> Floats:
        """What each action earns in ``state``, with any continuous type at ``TYPICAL_RANK``."""
        states = np.full(len(actions), state)
        types = self.model.types_of(player, np.full(len(actions), TYPICAL_RANK))
        return self.against(profile).earnings(player, actions[:, 0], states, types)[:, 0]

    def allowances(self, profile: Profile) -> Floats:
        integrator, sizes = self.against(profile), []
        for player, strategy in enumerate(profile):
            states, ranks, shares = self.sampled_types(player, strategy, POINTS.ranks)
            earned = self._played(integrator, player, strategy, states, ranks)[1]
            sizes.append(np.abs(earned) * shares @ self.model.states[player][states])
        return np.array([ROUNDING_ALLOWANCE * size for size in sizes])

    def best_response(self, player: int, state: int, profile: Profile) -> Response:
        """The best payoff as a mean over any continuous type, with the median type's action."""
        if self._estimates.get(player, [None])[0] is not profile:
            self._estimates[player] = profile, self.estimated(player, profile, self.resolution)
        return self._estimates[player][1][state]

    def by_type(
        self,
        player: int,
        profile: Profile,
        states: Ints,
        ranks: Floats,
        resolution: Resolution | None = None,
    ) -> ByType:
        """The payoff and best reply of each type, which is given by a state and a rank."""
        space, resolution = self.model.spaces[player], resolution or self.resolution
        integrator = self.against(profile, resolution)
        actions, payoffs = self._played(integrator, player, profile[player], states, ranks)
        types = self.model.types_of(player, ranks)

        def earn(trials: Floats) -> Floats:
            count = trials.shape[1]
            values = None if types is None else types.repeat(count)
            found = integrator.earnings(player, trials.ravel(), states.repeat(count), values)
            return np.nan_to_num(found[:, 0], nan=-np.inf).reshape(trials.shape)

        grid = self._grid(player, profile, resolution.grid)
        return ByType(payoffs, *best_replies(earn, space, grid, actions, resolution.zooms))

    def type_payoffs(self, player: int, profile: Profile, states: Ints, ranks: Floats) -> Floats:
        if not self.summable or has_segments(profile):
            return self._played(self.against(profile), player, profile[player], states, ranks)[1]
        pairs = ((state, profile[player][state].normalised()) for state in states.tolist())
        return np.array(
            [m.weights @ self.lines.atoms.earnings(player, s, profile, m.points) for s, m in pairs]
        )

    def worst_type(self, profile: Profile) -> WorstType:
        players = (
            i for i, prior in enumerate(self.model.priors) if prior or self.model.finite_types[i]
        )
        found = ((player, *self.worst_of(player, profile)) for player in players)
        player, state, rank, _, regret = max(found, key=lambda each: each[-1])
        return WorstType(regret, player, self.named(player, state, rank))

    def worst_of(self, player: int, profile: Profile) -> tuple[int, float, float, float]:
        """The state and the rank of the type with most regret, its best reply, and that regret.

        The ends of the range are included, as errors peak there.
        """
        states, ranks, _ = self.sampled_types(player, profile[player], self.resolution.ranks)
        if self.model.priors[player]:
            ends = np.unique(states).repeat(2)
            states, ranks = np.append(states, ends), np.append(ranks, np.arange(len(ends)) % 2)
        found = self.by_type(player, profile, states, ranks)
        k = (found.regrets * (self.model.states[player][states] > 0)).argmax()
        return int(states[k]), float(ranks[k]), float(found.replies[k]), float(found.regrets[k])

    def unpinned(self, player: int, profile: Profile, ranks: Floats, slack: float) -> Bools:
        """Which ranks earn as much, to within ``slack``, by a quite different action."""
        space, integrator = self.model.spaces[player], self.against(profile)
        states, types = np.zeros(len(ranks), np.int64), self.model.types_of(player, ranks)
        actions, payoffs = self._played(integrator, player, profile[player], states, ranks)
        found = np.zeros(len(ranks), bool)
        for way in (-1, 1) if not space.integer and len(profile[player]) == 1 else ():
            moved = actions + way * DIFFERENT * np.ptp(actions)
            earned = integrator.earnings(
                player, moved.clip(space.lower, space.upper), states, types
            )[:, 0]
            is_open = (space.lower <= moved) & (moved <= space.upper) & (moved != actions)
            found |= is_open & (np.abs(earned - payoffs) <= slack + 1e-12 * np.abs(payoffs))
        # Among many rivals a chance of winning rounds to 0, although the action does matter.
        is_judged = np.minimum(ranks, 1 - ranks) ** sum(self.model.counts) > UNDERFLOW
        return found & (is_judged | bool(slack))

    def named(self, player: int, state: int, rank: float) -> dict[str, float]:
        """The value of each of a player's types."""
        types = {name: float(x[state]) for name, x in self.model.finite_types[player].items()}
        prior = self.model.priors[player]
        return types | ({prior.name: float(prior.quantile(rank))} if prior else {})

    def sampled_types(
        self, player: int, strategy: Strategy, count: int
    ) -> tuple[Ints, Floats, Floats]:
        """About ``count`` types, as states, ranks, and the share of its state that each stands for.

        The samples cover short components too, and fall at varying places within the components. In
        a large group they crowd towards the ends, where the winners are.
        """
        rows, each = [], max(count // len(strategy) // 2, 2)
        tails = 0.5 ** np.arange(each.bit_length(), (4 * sum(self.model.counts)).bit_length())
        for state, mixture in enumerate(strategy):
            marks = np.array([0.0, 1.0])
            if self.model.priors[player]:
                own = np.unique(mixture.spans.clip(0, 1))
                own = np.r_[own[:2], own[:: len(own) // each + 1], own[-2:]]
                marks = np.unique(np.r_[np.linspace(0, 1, each + 1), own, tails, 1 - tails])
            ways = (np.arange(1, len(marks)) * (5**0.5 - 1) / 2) % 1
            rows.append([0 * ways + state, marks[:-1] + ways * np.diff(marks), np.diff(marks)])
        states, ranks, shares = np.hstack(rows)
        return states.astype(np.int64), ranks, shares

    def estimated(self, player: int, profile: Profile, resolution: Resolution) -> list[Response]:
        """Each state's best response. Its gain is a mean over sampled types.

        Sampled rivals are drawn anew, since a method has fitted the strategies to its own draws.
        """
        states, ranks, shares = self.sampled_types(player, profile[player], resolution.ranks)
        found = self.by_type(player, profile, states, ranks, resolution._replace(seed=1))
        chances = self.model.states[player]
        played, gains = (np.bincount(states, shares * x) for x in (found.payoffs, found.regrets))
        payoffs = played + gains - chances @ played + self.payoffs(profile)[player]
        medians = np.searchsorted(states + ranks, np.arange(len(chances)) + 1 / 2)
        actions = found.replies[
            medians.clip(0, np.searchsorted(states, range(len(chances)), "right") - 1)
        ]
        return [
            Response(x, payoff)
            for x, payoff in zip(actions[:, None], payoffs.tolist(), strict=True)
        ]

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_estimates": {}}

    def _played(
        self, integrator: Integrator, player: int, strategy: Strategy, states: Ints, ranks: Floats
    ) -> tuple[Floats, Floats]:
        """For each type, one of the actions that it plays, and what it earns."""
        parts = []
        for state in np.unique(states).tolist():
            rows = np.flatnonzero(states == state)
            pick = Mixture.at_ranks if self.model.priors[player] else _at_nodes
            which, actions, chances = pick(strategy[state], ranks[rows])
            parts.append([rows[which], actions, chances])
        places, actions, chances = np.hstack(parts)
        rows, some = places.astype(np.int64), np.zeros(len(states))
        earned = integrator.earnings(
            player, actions, states[rows], self.model.types_of(player, ranks[rows])
        )
        order = np.argsort(chances, kind="stable")
        some[rows[order]] = actions[order]
        return some, np.bincount(rows, chances * earned[:, 0], len(states)).astype(np.float64)

    def _grid(self, player: int, profile: Profile, count: int) -> Floats:
        """Return actions to try: an even grid, and more near those played and near any jumps."""
        space = self.model.spaces[player]
        parts = [np.linspace(space.lower[0], space.upper[0], count + 1)]
        marks = [self.points.landmarks(player)[:count]]
        for strategy in profile:
            left, right, _ = components(strategy)
            atoms, ends = np.unique(left[left == right]), np.unique([left, right])
            marks.append(atoms[:: len(atoms) // count + 1])
            parts.append(np.quantile(ends, np.linspace(0, 1, count // 2), method="nearest"))
        hair = 1 if space.integer else HAIR * (space.upper[0] - space.lower[0])
        parts += [np.concatenate(marks) + side * hair for side in (-1, 0, 1)]
        actions = np.concatenate(parts)
        return np.unique(project(space, actions[np.isfinite(actions), None]))


class _AgainstAtoms(Integrator):
    """Without segments or continuous types, the sums over atoms serve."""

    def __init__(self, atoms: AtomEvaluator, profile: Profile):
        self.atoms, self.profile = atoms, profile

    def payoff(self, player: int) -> float:
        return float(self.atoms.payoffs(self.profile)[player])

    def earnings(
        self, player: int, actions: Floats, states: Ints, types: Floats | None = None
    ) -> Floats:
        found = np.empty((len(actions), 1))
        for state in np.unique(states).tolist():
            rows = states == state
            found[rows, 0] = self.atoms.earnings(player, state, self.profile, actions[rows, None])
        return found


def _at_nodes(mixture: Mixture, ranks: Floats) -> tuple[Ints, Floats, Floats]:
    """Return three Gauss nodes of each component, in the form that ``at_ranks`` gives."""
    nodes, weights = gauss(3)
    actions = (mixture.points + (mixture.far_ends - mixture.points) * nodes).ravel()
    chances = np.outer(mixture.normalised().weights, weights).ravel()
    which = np.arange(len(ranks)).repeat(len(actions))
    return which, np.tile(actions, len(ranks)), np.tile(chances, len(ranks))
