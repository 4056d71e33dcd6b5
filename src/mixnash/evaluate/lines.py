"""Expected payoffs against densities, in games where each player picks one number."""

from collections.abc import Callable, Sequence
from functools import cached_property, reduce
from itertools import product
from typing import Any

import numpy as np

from mixnash.core.arrays import Floats, Ints
from mixnash.core.mixture import Profile, Strategy
from mixnash.evaluate.atoms import AtomEvaluator
from mixnash.evaluate.integrals.finder import JumpFinder
from mixnash.evaluate.integrals.formulas import FormulaIntegrator, formulas_for
from mixnash.evaluate.integrals.integrator import Integrator
from mixnash.evaluate.integrals.measure import Measure, components, gauss
from mixnash.evaluate.integrals.quadrature import MOST_RIVALS, Quadrature, types_read
from mixnash.evaluate.search.climb import WORK, Objective
from mixnash.evaluate.search.geometry import project
from mixnash.model.model import Model
from mixnash.reductions.integration.expectations import Expectations, Library


class LineEvaluator:
    """Integrates payoffs over the rivals' segments.

    A formula game has a ``library`` of its payoffs with the rivals integrated out. Without one, or
    where it has no formula, Gauss rules run over each rival's actions.
    """

    def __init__(self, atoms: AtomEvaluator, library: Library | None):
        self.atoms, self.points = atoms, atoms.points
        self.model, self.scale = atoms.model, atoms.scale
        self.library, self.finder = library, JumpFinder(atoms.points)

    def of(self, model: Model) -> "LineEvaluator":
        """The same payoffs, in a model whose types are distributed differently."""
        atoms = AtomEvaluator(self.points.of(model), self.scale, self.atoms.lattice)
        return LineEvaluator(atoms, self.library)

    @cached_property
    def types_read(self) -> set[tuple[int, int]]:
        """Each player, paired with each rival whose continuous type that player's payoff reads."""
        return types_read(self.points)

    def integrates(self, measures: Sequence[Measure]) -> bool:
        """Whether ``integrator`` can serve these measures in a reasonable time."""
        return sum(self.model.counts) <= MOST_RIVALS + 1 or bool(self._formulas(measures))

    def integrator(self, measures: Sequence[Measure]) -> Integrator:
        """The payoffs against these measures, one for each player."""
        if formulas := self._formulas(measures):
            return FormulaIntegrator(formulas, self.model.roster, measures)
        return Quadrature(self.points, self.finder, self.types_read, measures)

    def measures(self, profile: Profile) -> list[Measure]:
        return list(map(Measure.of, profile, self.model.states))

    def fault(self, profile: Profile) -> str | None:
        """Why the payoffs cannot be integrated, or None if they can."""
        if self.integrates(self.measures(profile)):
            return None
        return "these payoffs cannot be integrated over so many players' segments; use points"

    def payoffs(self, profile: Profile) -> Floats:
        integrator = self.integrator(self.measures(profile))
        if self.model.zero_sum:
            return np.array([value := integrator.payoff(0), 0.0 - value])
        return np.array([integrator.payoff(player) for player in range(len(profile))])

    def payoff_alone(self, player: int, strategy: Strategy, profile: Profile) -> float:
        pairs = zip(self.model.states[player], strategy, strict=True)
        masses = [chance * mixture.normalised().weights for chance, mixture in pairs]
        actions, states, means = self._own_rule(player, strategy, profile)
        earned = self.integrator(self.measures(profile)).earnings(player, actions, states)
        return float(np.concatenate(masses) @ means @ earned[:, 0])

    def earnings(self, player: int, state: int, profile: Profile, actions: Floats) -> Floats:
        return self._against_segments(player, state, profile)(actions)

    def objective(self, player: int, state: int, profile: Profile) -> Objective:
        # Between the ends of the rivals' segments, a payoff mostly has a peak or a trough.
        middles = [(m.points + m.far_ends) / 2 for strategy in profile for m in strategy]
        space, own = self.model.spaces[player], profile[player][state].far_ends
        hints = np.vstack([self.atoms.hints(player, state, profile), own, *middles])
        cost = self.points.cost(player) * max(map(len, middles))
        heights = self._against_segments(player, state, profile)
        return Objective(space, heights, max(int(WORK / cost), len(hints)), project(space, hints))

    def component_table(self, support: Sequence[Strategy]) -> Floats:
        """As ``Game.component_table``. One integral meets all of a rival's components, as
        variants."""
        count, sizes = len(support), [sum(map(len, strategy)) for strategy in support]
        units, table = list(map(np.eye, sizes)), np.zeros((count, *sizes))
        for player in range(1 if self.model.zero_sum else count):
            rival = (player + 1) % count
            actions, states, means = self._own_rule(player, support[player], support)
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
        chances = (p[components(s)[2]] for p, s in zip(self.model.states, support, strict=True))
        table *= reduce(np.multiply.outer, chances)
        return np.stack([table[0], -table[0]]) if self.model.zero_sum else table

    def _own_rule(
        self, player: int, strategy: Strategy, profile: Sequence[Strategy]
    ) -> tuple[Floats, Ints, Floats]:
        """A quadrature rule over each component of ``strategy``.

        Returns its actions, their states, and the matrix that turns the payoffs there into each
        component's mean. Segments are cut where they meet an end of a rival's component.
        """
        (left, right, states), space = components(strategy), self.model.spaces[player]
        cuts = [np.linspace(space.lower[0], space.upper[0], 33)]
        for rival, theirs in enumerate(profile):
            if self.model.roster.members(rival, player) and (left < right).any():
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

    def _against_segments(
        self, player: int, state: int, profile: Profile
    ) -> Callable[[Floats], Floats]:
        integrator = self.integrator(self.measures(profile))

        def heights(actions: Floats) -> Floats:
            return integrator.earnings(player, actions[:, 0], np.full(len(actions), state))[:, 0]

        return heights

    def _formulas(self, measures: Sequence[Measure]) -> Expectations | None:
        return formulas_for(self.library, measures, self.model.spaces) if self.library else None
