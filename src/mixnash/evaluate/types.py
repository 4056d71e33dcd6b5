"""Games with continuous types, or with many finite ones, whose responses are found all at once."""

from collections.abc import Sequence
from copy import copy
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from mixnash.core.arrays import Floats, Ints, default_errstate
from mixnash.core.game import ROUNDING_ALLOWANCE, Game, WorstType
from mixnash.core.mixture import Mixture, Profile, Strategy, has_segments
from mixnash.core.prior import Prior
from mixnash.core.response import Effort, Response
from mixnash.evaluate.integrals.measure import FEWEST_CELLS, Measure, components, gauss
from mixnash.evaluate.integrals.quadrature import DIAGONAL, Integrator
from mixnash.evaluate.integrals.rank_quadrature import RankQuadrature, random_columns, types_read
from mixnash.evaluate.integrals.sampling import Sampler
from mixnash.evaluate.lines import LineGame
from mixnash.evaluate.search.climb import HAIR
from mixnash.evaluate.search.geometry import project
from mixnash.evaluate.search.replies import best_replies
from mixnash.model.players import PlayerKeys

MANY_STATES = 8
"""Past this many for one player, a search and a proof for each would take too long."""

MOST_WHOLE = 300
"""The actions in whole numbers that can each be given an atom."""

MOST_PROBED = 40
"""Pairs of players that are looked at for ties. That only chooses the order of the methods."""

SAMPLED_RANKS = np.linspace(0, 1, 65)
"""At which a continuous type is tried when the game is read."""

TYPICAL_RANK = 0.7**0.5
"""Where one type must stand for all: high enough to win an auction, and no round number."""

SLOW_COST = 10_000
"""A payoff that costs this many operations is called point by point."""


class Resolution(NamedTuple):
    """How finely a regret is estimated."""

    ranks: int
    grid: int
    zooms: int
    cells: int
    seed: int = 0
    """Of the draws, where rivals are sampled."""

    @property
    def rough(self) -> "Resolution":
        """For a first look. Tables cost little, and large groups need their cells."""
        return POINTS._replace(cells=self.cells if self.cells >= TABLES.cells else POINTS.cells)


TABLES, ARRAYS, POINTS = (
    Resolution(192, 32, 7, FEWEST_CELLS),
    Resolution(64, 16, 6, 48),
    Resolution(24, 8, 5, 16),
)
"""Where payoffs are looked up in tables, are sums over arrays, and come point by point."""

CELLS_A_MEMBER = 8
"""The highest of n ranks lies within about 1/n of the top, and tables must show its shape."""


class ByType(NamedTuple):
    """For each of some types, an estimate of what it earns and of what it could."""

    payoffs: Floats
    replies: Floats
    best: Floats

    @property
    def regrets(self) -> Floats:
        return np.maximum(self.best - self.payoffs, 0)


class BayesianGame(LineGame):
    """Where ``by_types``, regrets are averaged over ranks. Any other game is as its base class."""

    def __init__(
        self, players: Sequence[PlayerKeys], zero_sum: bool, priors: Sequence[Prior | None]
    ):
        super().__init__(players, zero_sum)
        self.priors, self.type_samples = tuple(priors), list(self.types)
        self.file_version = 2 if any(priors) else self.file_version
        for player, prior in enumerate(priors):
            if prior:
                samples = self.types[player].repeat(len(SAMPLED_RANKS), axis=0)
                samples[:, prior.index] = np.resize(prior.quantile(SAMPLED_RANKS), len(samples))
                samples[[0, -1], prior.index] = prior.low, prior.high
                self.type_samples[player] = samples
                self.types[player][:, prior.index] = prior.quantile(TYPICAL_RANK)
        self.finite_types = [
            {name: x for name, x in zip(p.types, values.T, strict=True) if name not in p.continuous}
            for p, values in zip(players, self.types, strict=True)
        ]
        self._estimates: dict[int, tuple[Profile, list[Response]]] = {}
        self._payoffs: tuple[Profile, list[float]] = (), []

    def note_traits(self) -> None:
        super().note_traits()
        players = range(len(self.players))
        continuous, many = (
            any(self.priors),
            self.on_lines and any(map(self.has_many_types, players)),
        )
        if not (continuous or many):
            return
        whole = [float(s.upper[0] - s.lower[0]) for s in self.spaces if s.integer]
        pairs = [(i, j) for i in players for j in players if self.roster.members(j, i)]
        probed = (self.finder.probed(*pair) for pair in pairs[:: len(pairs) // MOST_PROBED + 1])
        ties = any(np.isclose(own, rival, rtol=DIAGONAL, atol=0).any() for own, rival in probed)
        straight = self._is_straight()
        showdown = continuous and len(whole) == len(players) and bool(self._types_read)
        settles = not (whole or straight or ties)
        traits = {
            "types without ties": settles,
            "ordered types": max(whole, default=0) < MOST_WHOLE and not (straight and not whole),
            "showdown": showdown,
            "no showdown": continuous and not showdown,
            "types with ties": continuous and not whole and ties,
            "unsettled replies": continuous and not settles,
        }
        own = tuple(trait for trait, holds in traits.items() if holds)
        self.traits = own if continuous else (*self.traits, *own)

    def has_many_types(self, player: int) -> bool:
        """Whether a player has one finite type, with a great many values."""
        return self.types[player].shape[1] == 1 and len(self.states[player]) > MANY_STATES

    def with_priors(self, priors: Sequence[Prior | None]) -> Self:
        """For a solver: the game in which the players with a new prior have no other type."""
        twin, changed = (
            copy(self),
            [new is not old for new, old in zip(priors, self.priors, strict=True)],
        )
        for cached in "finder", "_types_read":
            vars(twin).pop(cached, None)
        twin.priors = tuple(priors)
        twin.states = tuple(
            np.ones(1) if c else p for c, p in zip(changed, self.states, strict=True)
        )
        twin.types = [
            prior.quantile([[TYPICAL_RANK]]) if prior and c else types
            for c, prior, types in zip(changed, priors, self.types, strict=True)
        ]
        return twin

    def by_types(self, profile: Profile) -> bool:
        many = max(map(len, self.states)) > MANY_STATES
        return any(self.priors) or (many and has_segments(profile))

    def proven_by_types(
        self, player: int, state: int, profile: Profile, effort: Effort
    ) -> Response | None:
        """A response whose bound holds for the mean over all types. None if there is no proof."""
        return None

    @cached_property
    def resolution(self) -> Resolution:
        spread = [
            Measure.ranked(own, chances, prior, 1) if prior else Measure.of(own, chances)
            for space, chances, prior in zip(self.spaces, self.states, self.priors, strict=True)
            for own in [(Mixture([1], [space.lower], [space.upper], [[0, 1]]),) * len(chances)]
        ]
        if self.cost(0) > SLOW_COST or not self.integrates(spread):
            return POINTS
        if self.integrator(spread).costly:
            return ARRAYS
        return TABLES._replace(cells=max(TABLES.cells, CELLS_A_MEMBER * sum(self.counts)))

    def measures(self, profile: Profile, cells: int | None = None) -> list[Measure]:
        return [
            Measure.ranked(own, chances, prior, cells or self.resolution.cells)
            if prior
            else Measure.of(own, chances)
            for own, chances, prior in zip(profile, self.states, self.priors, strict=True)
        ]

    def integrator(self, measures: Sequence[Measure]) -> Integrator:
        if not any(self.priors):
            return super().integrator(measures)
        return RankQuadrature(self, self.finder, self._types_read, measures)

    def against(self, profile: Profile, resolution: Resolution | None = None) -> Integrator:
        """The payoffs against a profile: integrals if there are any, or else means over draws."""
        resolution = resolution or self.resolution
        if not (any(self.priors) or has_segments(profile)):
            return _AgainstAtoms(self, profile)
        if self.integrates(measures := self.measures(profile, resolution.cells)):
            return self.integrator(measures)
        return Sampler(self, profile, resolution.seed)

    def rough_payoffs(self, profile: Profile) -> Floats:
        if not self.has_types:
            return self.payoffs(profile)
        return np.array(list(map(Sampler(self, profile).payoff, range(len(profile)))))

    @default_errstate()
    def payoffs(self, profile: Profile) -> Floats:
        if not any(self.priors):
            return super().payoffs(profile)
        if self._payoffs[0] is not profile:
            integrator, count = self.against(profile), len(profile)
            values = [integrator.payoff(player) for player in range(1 if self.zero_sum else count)]
            self._payoffs = profile, [*values, 0.0 - values[0]][:count]
        return np.array(self._payoffs[1])

    def payoff_alone(self, player: int, strategy: Strategy, profile: Profile) -> float:
        if not any(self.priors):
            return super().payoff_alone(player, strategy, profile)
        integrator = self.against(profile)
        states, ranks, shares = self.sampled_types(player, strategy, 8 * self.resolution.ranks)
        payoffs = self._played(integrator, player, strategy, states, ranks)[1]
        return float(payoffs * shares @ self.states[player][states])

    def earnings(self, player: int, state: int, profile: Profile, actions: Floats) -> Floats:
        """A continuous type is at ``TYPICAL_RANK``."""
        if not any(self.priors):
            return super().earnings(player, state, profile, actions)
        states, types = (
            np.full(len(actions), state),
            self.types_of(player, np.full(len(actions), TYPICAL_RANK)),
        )
        return self.against(profile).earnings(player, actions[:, 0], states, types)[:, 0]

    def allowances(self, profile: Profile) -> Floats:
        if not self.by_types(profile):
            return super().allowances(profile)
        integrator, sizes = self.against(profile), []
        for player, strategy in enumerate(profile):
            states, ranks, shares = self.sampled_types(player, strategy, POINTS.ranks)
            earned = self._played(integrator, player, strategy, states, ranks)[1]
            sizes.append(np.abs(earned) * shares @ self.states[player][states])
        return np.array([ROUNDING_ALLOWANCE * size for size in sizes])

    @default_errstate()
    def best_response(self, player: int, state: int, profile: Profile, effort: Effort) -> Response:
        """With a continuous type the payoff is a mean over it, and the action the median's."""
        if not self.by_types(profile):
            return super().best_response(player, state, profile, effort)
        if effort.prove and (proven := self.proven_by_types(player, state, profile, effort)):
            return proven
        if self._estimates.get(player, [None])[0] is not profile:
            self._estimates[player] = profile, self.estimated(player, profile, self.resolution)
        return self._estimates[player][1][state]

    def fault(self, profile: Profile) -> str | None:
        """With continuous types, rivals who cannot be integrated over are sampled."""
        return Game.fault(self, profile) if any(self.priors) else super().fault(profile)

    def types_of(self, player: int, ranks: Floats) -> Floats | None:
        """The values of the player's continuous type, if there is one."""
        return prior.quantile(ranks) if (prior := self.priors[player]) else None

    def by_type(
        self,
        player: int,
        profile: Profile,
        states: Ints,
        ranks: Floats,
        resolution: Resolution | None = None,
    ) -> ByType:
        """How the type of each state and rank fares. Without a continuous type ranks are unread."""
        space, resolution = self.spaces[player], resolution or self.resolution
        integrator = self.against(profile, resolution)
        actions, payoffs = self._played(integrator, player, profile[player], states, ranks)
        types = self.types_of(player, ranks)

        def earn(trials: Floats) -> Floats:
            count = trials.shape[1]
            values = None if types is None else types.repeat(count)
            found = integrator.earnings(player, trials.ravel(), states.repeat(count), values)
            return np.nan_to_num(found[:, 0], nan=-np.inf).reshape(trials.shape)

        grid = self._grid(player, profile, resolution.grid)
        return ByType(payoffs, *best_replies(earn, space, grid, actions, resolution.zooms))

    def type_payoffs(self, player: int, profile: Profile, states: Ints, ranks: Floats) -> Floats:
        if any(self.priors) or has_segments(profile):
            integrator = self.against(profile)
            return self._played(integrator, player, profile[player], states, ranks)[1]
        pairs = ((state, profile[player][state].normalised()) for state in states.tolist())
        return np.array([m.weights @ self.earnings(player, s, profile, m.points) for s, m in pairs])

    def worst_type(self, profile: Profile) -> WorstType | None:
        if not self.by_types(profile):
            return None
        players = (i for i, prior in enumerate(self.priors) if prior or self.finite_types[i])
        return max(self._worst_type(player, profile) for player in players)

    def sampled_types(
        self, player: int, strategy: Strategy, count: int
    ) -> tuple[Ints, Floats, Floats]:
        """About so many states and ranks, and the share of its state that each stands for.

        Short components are sampled too, and no sample keeps to one place in its component.
        In a large group the samples crowd towards the ends, where the winners are.
        """
        rows, each = [], max(count // len(strategy) // 2, 2)
        tails = 0.5 ** np.arange(each.bit_length(), (4 * sum(self.counts)).bit_length())
        for state, mixture in enumerate(strategy):
            marks = np.array([0.0, 1.0])
            if self.priors[player]:
                own = np.unique(mixture.spans.clip(0, 1))
                own = np.r_[own[:2], own[:: len(own) // each + 1], own[-2:]]
                marks = np.unique(np.r_[np.linspace(0, 1, each + 1), own, tails, 1 - tails])
            ways = (np.arange(1, len(marks)) * (5**0.5 - 1) / 2) % 1
            rows.append([0 * ways + state, marks[:-1] + ways * np.diff(marks), np.diff(marks)])
        states, ranks, shares = np.hstack(rows)
        return states.astype(np.int64), ranks, shares

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_estimates": {}}

    def _is_straight(self) -> bool:
        """Whether every payoff is linear in the own action, which is then a chance of two ends."""
        columns = random_columns(self)
        for player, space in enumerate(self.spaces):
            own, changed = self.own(player).start, list(columns)
            changed[own] = np.linspace(space.lower, space.upper, 4)
            if (
                np.abs(
                    np.diff(payoffs := self.signed(player, changed) + 0 * changed[own], 2, 0)
                ).max()
                > 1e-12 * np.abs(payoffs).max()
            ):
                return False
        return True

    @cached_property
    def _types_read(self) -> set[tuple[int, int]]:
        return types_read(self)

    def _worst_type(self, player: int, profile: Profile) -> WorstType:
        """The ends of a range are tried too: there a solver's errors are often largest."""
        states, ranks, _ = self.sampled_types(player, profile[player], self.resolution.ranks)
        if prior := self.priors[player]:
            ends = np.unique(states).repeat(2)
            states, ranks = np.append(states, ends), np.append(ranks, np.arange(len(ends)) % 2)
        regrets = self.by_type(player, profile, states, ranks).regrets
        worst = (regrets * (self.states[player][states] > 0)).argmax()
        types = {name: float(x[states[worst]]) for name, x in self.finite_types[player].items()}
        types |= {prior.name: float(prior.quantile(ranks[worst]))} if prior else {}
        return WorstType(float(regrets[worst]), player, types)

    def estimated(self, player: int, profile: Profile, resolution: Resolution) -> list[Response]:
        """Some types give each state's gain, and the payoff itself is integrated.

        Sampled rivals are drawn anew, since a solver has fitted the strategies to its own draws.
        """
        states, ranks, shares = self.sampled_types(player, profile[player], resolution.ranks)
        found = self.by_type(player, profile, states, ranks, resolution._replace(seed=1))
        chances = self.states[player]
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

    def _played(
        self, integrator: Integrator, player: int, strategy: Strategy, states: Ints, ranks: Floats
    ) -> tuple[Floats, Floats]:
        """For each type, one of the actions that it plays, and what it earns."""
        parts = []
        for state in np.unique(states).tolist():
            rows = np.flatnonzero(states == state)
            pick = Mixture.at_ranks if self.priors[player] else _at_nodes
            which, actions, chances = pick(strategy[state], ranks[rows])
            parts.append([rows[which], actions, chances])
        places, actions, chances = np.hstack(parts)
        rows, some = places.astype(np.int64), np.zeros(len(states))
        earned = integrator.earnings(
            player, actions, states[rows], self.types_of(player, ranks[rows])
        )
        order = np.argsort(chances, kind="stable")
        some[rows[order]] = actions[order]
        return some, np.bincount(rows, chances * earned[:, 0], len(states)).astype(np.float64)

    def _grid(self, player: int, profile: Profile, count: int) -> Floats:
        """Actions over the interval, among those played, and beside atoms and landmarks."""
        space = self.spaces[player]
        parts, marks = (
            [np.linspace(space.lower[0], space.upper[0], count + 1)],
            [self.landmarks(player)[:count]],
        )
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
    """Without segments or continuous types, the game's own sums serve."""

    def __init__(self, game: LineGame, profile: Profile):
        self.game, self.profile = game, profile

    def payoff(self, player: int) -> float:
        return float(self.game.payoffs(self.profile)[player])

    def earnings(
        self, player: int, actions: Floats, states: Ints, types: Floats | None = None
    ) -> Floats:
        found = np.empty((len(actions), 1))
        for state in np.unique(states).tolist():
            rows = states == state
            found[rows, 0] = self.game.earnings(player, state, self.profile, actions[rows, None])
        return found


def _at_nodes(mixture: Mixture, ranks: Floats) -> tuple[Ints, Floats, Floats]:
    """As ``Mixture.at_ranks`` without a continuous type, by a Gauss rule on each component."""
    nodes, weights = gauss(3)
    actions = (mixture.points + (mixture.far_ends - mixture.points) * nodes).ravel()
    chances = np.outer(mixture.normalised().weights, weights).ravel()
    which = np.arange(len(ranks)).repeat(len(actions))
    return which, np.tile(actions, len(ranks)), np.tile(chances, len(ranks))
