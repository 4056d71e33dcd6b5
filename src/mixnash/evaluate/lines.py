"""Segments in the strategies of games in which each player picks one number."""

from collections.abc import Callable, Sequence
from functools import cached_property, reduce
from itertools import product
from typing import Any

import numpy as np

from mixnash.core.arrays import Floats, Ints
from mixnash.core.ledger import Ledger
from mixnash.core.mixture import Mixture, Profile, Strategy, has_segments
from mixnash.evaluate.atoms import PointwiseGame
from mixnash.evaluate.integrals.measure import Measure, components, gauss
from mixnash.evaluate.integrals.quadrature import MOST_RIVALS, Integrator, JumpFinder, Quadrature
from mixnash.evaluate.search.climb import WORK, Objective
from mixnash.evaluate.search.geometry import project

MOST_WHOLE = 12
"""The actions of a player in whole numbers, beside whom the others can be given densities."""


class LineGame(PointwiseGame):
    """Where ``on_lines``, a mixture may hold segments. Any other game is as its base class."""

    provable = False
    """Whether the regrets of atoms are proven, which those of segments should not give up."""

    @cached_property
    def on_lines(self) -> bool:
        return all(len(space) == 1 and space.budget is None for space in self.spaces)

    def note_traits(self) -> None:
        super().note_traits()
        widths = [float(np.ptp([space.lower, space.upper])) for space in self.spaces]
        whole = [w for w, space in zip(widths, self.spaces, strict=True) if space.integer or not w]
        if self.on_lines and len(whole) < len(widths) and max(whole, default=0) < MOST_WHOLE:
            self.traits = (*self.traits, "rough lines" if self.is_rough() else "smooth lines")

    def is_rough(self) -> bool:
        """Whether some payoff is not smooth where the actions meet, which makes for densities."""
        pairs = product(range(1 if self.zero_sum else len(self.players)), range(len(self.players)))
        return any(self.finder.probed(i, j).size for i, j in pairs if self.roster.members(j, i))

    @cached_property
    def finder(self) -> JumpFinder:
        return JumpFinder(self)

    def integrator(self, measures: Sequence[Measure]) -> Integrator:
        """The payoffs against these measures, one for each player."""
        return Quadrature(self, self.finder, measures)

    def integrates(self, measures: Sequence[Measure]) -> bool:
        """Whether ``integrator`` can."""
        return sum(self.counts) <= MOST_RIVALS + 1

    def measures(self, profile: Profile) -> list[Measure]:
        return list(map(Measure.of, profile, self.states))

    def payoffs(self, profile: Profile) -> Floats:
        if not has_segments(profile):
            return super().payoffs(profile)
        integrator = self.integrator(self.measures(profile))
        if self.zero_sum:
            return np.array([value := integrator.payoff(0), 0.0 - value])
        return np.array([integrator.payoff(player) for player in range(len(profile))])

    def payoff_alone(self, player: int, strategy: Strategy, profile: Profile) -> float:
        if not has_segments((*profile, strategy)):
            return super().payoff_alone(player, strategy, profile)
        masses = [
            p * m.normalised().weights for p, m in zip(self.states[player], strategy, strict=True)
        ]
        actions, states, means = self._own_rule(player, strategy, profile)
        earned = self.integrator(self.measures(profile)).earnings(player, actions, states)
        return float(np.concatenate(masses) @ means @ earned[:, 0])

    def component_table(self, support: Sequence[Strategy]) -> Floats:
        """One rival's components are the variants of a measure; a third player's come in turn."""
        count, sizes = len(support), [sum(map(len, strategy)) for strategy in support]
        units, table = list(map(np.eye, sizes)), np.zeros((count, *sizes))
        for player in range(1 if self.zero_sum else count):
            rival, (actions, states, means) = (
                (player + 1) % count,
                self._own_rule(player, support[player], support),
            )
            picks: list[Any] = [
                [slice(None)] if i in (player, rival) else range(k) for i, k in enumerate(sizes)
            ]
            for pick in product(*picks):
                masses = [
                    unit[k].T.reshape(len(unit), -1) for unit, k in zip(units, pick, strict=True)
                ]
                masses[player] = units[player][:, :1]
                measures = list(map(Measure.weighted, support, masses))
                part = means @ self.integrator(measures).earnings(player, actions, states)
                table[player][pick] = part if player < rival else part.T
        chances = (p[components(s)[2]] for p, s in zip(self.states, support, strict=True))
        table *= reduce(np.multiply.outer, chances)
        return np.stack([table[0], -table[0]]) if self.zero_sum else table

    def version_for(self, profile: Profile) -> int:
        return 2 if has_segments(profile) else self.file_version

    def earnings(self, player: int, state: int, profile: Profile, actions: Floats) -> Floats:
        if not has_segments(profile):
            return super().earnings(player, state, profile, actions)
        return self._against_segments(player, state, profile)(actions)

    def objective(self, player: int, state: int, profile: Profile) -> Objective:
        if not has_segments(profile):
            return super().objective(player, state, profile)
        # Between the ends of the rivals' segments, a payoff mostly has a peak or a trough.
        middles = [(m.points + m.far_ends) / 2 for strategy in profile for m in strategy]
        space, own = self.spaces[player], profile[player][state].far_ends
        hints = np.vstack([self.hints(player, state, profile), own, *middles])
        cost = self.cost(player) * max(map(len, middles))
        heights = self._against_segments(player, state, profile)
        return Objective(space, heights, max(int(WORK / cost), len(hints)), project(space, hints))

    def tidy_mixture(self, player: int, mixture: Mixture) -> Mixture:
        if not mixture.has_segments:
            return super().tidy_mixture(player, mixture)
        tidy, ends = super().tidy_mixture, Mixture(mixture.weights, mixture.far_ends)
        starts = Mixture(mixture.weights, mixture.points)
        return Mixture(mixture.weights, *(tidy(player, each).rows()[0] for each in (starts, ends)))

    def ledger(self, start: Profile) -> Ledger:
        """Fictitious play adds an atom each round, so it starts from atoms too."""
        if has_segments(start):
            start = tuple(
                tuple(Mixture(m.weights, (m.points + m.far_ends) / 2) for m in strategy)
                for strategy in start
            )
        return super().ledger(start)

    def fault(self, profile: Profile) -> str | None:
        if not (self.on_lines and has_segments(profile)):
            return super().fault(profile)
        if fault := super(PointwiseGame, self).fault(profile):
            return fault
        if not self.integrates(self.measures(profile)):
            return "these payoffs cannot be integrated over so many players' segments; use points"
        return None

    def _own_rule(
        self, player: int, strategy: Strategy, profile: Sequence[Strategy]
    ) -> tuple[Floats, Ints, Floats]:
        """Actions and states, and the matrix that takes payoffs there to each component's mean.

        Segments are cut where they meet an end of another player's component.
        """
        (left, right, states), cuts = components(strategy), [np.linspace(*self._ends(player), 33)]
        for rival, theirs in enumerate(profile):
            if self.roster.members(rival, player) and (left < right).any():
                low, high, their_states = components(theirs)
                ends = np.append(low, high)
                cuts += [ends, self.finder.in_own(player, rival, ends, np.tile(their_states, 2))]
        marks, (nodes, weights), parts = np.unique(np.concatenate(cuts)), gauss(3), []
        for k, (low, high) in enumerate(zip(left, right, strict=True)):
            inner = np.concatenate([[low], marks[(low < marks) & (marks < high)], [high]])
            shares = np.diff(inner) / (high - low) if low < high else np.ones(1)
            actions = inner[:-1, None] + np.outer(np.diff(inner), nodes)
            parts.append(
                [actions.ravel(), np.outer(shares, weights).ravel(), np.full(actions.size, k)]
            )
        actions, shares, owners = np.hstack(parts)
        means = (owners == np.arange(len(left))[:, None]) * shares
        return actions, states[owners.astype(np.int64)], means

    def _ends(self, player: int) -> tuple[float, float]:
        return self.spaces[player].lower[0], self.spaces[player].upper[0]

    def _against_segments(
        self, player: int, state: int, profile: Profile
    ) -> Callable[[Floats], Floats]:
        integrator = self.integrator(self.measures(profile))

        def heights(actions: Floats) -> Floats:
            return integrator.earnings(player, actions[:, 0], np.full(len(actions), state))[:, 0]

        return heights
