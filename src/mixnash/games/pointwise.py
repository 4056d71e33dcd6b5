"""What formula and function games share: the ``Game`` protocol, on top of the evaluators."""

from abc import abstractmethod
from collections.abc import Sequence
from copy import copy
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from mixnash.core.arrays import Bools, Floats, Ints, default_errstate
from mixnash.core.game import Game, WorstType
from mixnash.core.ledger import Ledger
from mixnash.core.mixture import Mixture, Profile, Strategy, has_segments
from mixnash.core.response import Effort, Response
from mixnash.evaluate.atoms import AtomEvaluator
from mixnash.evaluate.capacity import most_atoms
from mixnash.evaluate.holder import Holder
from mixnash.evaluate.integrals.sampling import Sampler
from mixnash.evaluate.lines import LineEvaluator
from mixnash.evaluate.points import PointEvaluator
from mixnash.evaluate.scale import probe
from mixnash.evaluate.search.climb import Objective
from mixnash.evaluate.search.lattice import Lattice
from mixnash.evaluate.search.suggestions import Suggestions
from mixnash.evaluate.settling import settled, stray
from mixnash.evaluate.stakes import stakes
from mixnash.evaluate.types import TypeEvaluator
from mixnash.model.model import MANY_STATES
from mixnash.reductions.integration.expectations import Library

if TYPE_CHECKING:
    from mixnash.games.segments import SegmentEvaluator

    Summing = AtomEvaluator | LineEvaluator | SegmentEvaluator


class PointwiseGame(Game):
    """A game that is given by its payoff at each play.

    Its description is ``model``. This class computes nothing itself: it hands each question to the
    evaluator that suits the strategies, which is ``atoms``, ``lines`` or ``types``. ``probes`` is
    the number of plays on which the payoffs are tried. The payoffs must read the actions as
    ``holder`` holds them. The scale is that of ``measured``, if it is given.
    """

    stakes_move = True

    def __init__(
        self,
        points: PointEvaluator,
        probes: int,
        lattice: Lattice | None,
        library: Library | None,
        holder: Holder,
        measured: PointEvaluator | None = None,
    ):
        self.points, self.holder = points, holder
        self.needs_settling = bool(holder.limits)
        self.model = model = points.model
        self.most_atoms = most_atoms(model, points.dependences, lines=self.takes_segments)
        self.summable = bool(self.most_atoms) and not any(model.priors)
        self.sizes = probe(measured or points, probes)
        super().__init__(
            model.spaces,
            states=model.states,
            players=model.players,
            zero_sum=model.zero_sum,
            scale=self.sizes.overall,
        )
        self.counts, self.priors, self.finite_types = model.counts, model.priors, model.finite_types
        self.variables, self.payoff_ranges = model.roster.names, self.sizes.ranges
        self.cut_draws = model.cut_draws
        self.file_version = 2 if any(model.priors) or any(p.count for p in model.keys) else 1
        if holder.has_new_keys:
            self.file_version = 3
        self.atoms = AtomEvaluator(points, self.scale, lattice)
        self.lines = LineEvaluator(self.atoms, library)
        self.types = TypeEvaluator(self.lines, summable=self.summable)

    @property
    def takes_segments(self) -> bool:
        """Whether a strategy may have a density."""
        return self.model.on_lines

    @property
    def segments(self) -> "LineEvaluator | SegmentEvaluator | None":
        """The evaluator of strategies with segments, or None if the game has none."""
        return self.lines if self.takes_segments else None

    @abstractmethod
    def thorough_response(
        self, player: int, state: int, profile: Profile, effort: Effort
    ) -> Response | None:
        """Return the best response for a final result, or None to use the ordinary search.

        It does not depend on the seed, so ``verify`` can repeat it.
        """

    def evaluator(self, *strategies: Strategy) -> "Summing | TypeEvaluator":
        """Return the evaluator that computes payoffs when these strategies are played."""
        return self._summing(strategies) if self.summable else self.types

    def _summing(self, profile: Profile) -> "Summing":
        return (self.segments or self.lines) if has_segments(profile) else self.atoms

    def by_types(self, profile: Profile) -> bool:
        """Whether the responses of all of a player's types are found together."""
        many = max(map(len, self.states)) > MANY_STATES
        return not self.summable or (many and self.takes_segments and has_segments(profile))

    @property
    def scales(self) -> Floats:
        return self.sizes.of_players(self.sizes.spreads)

    def at_stake(self, profile: Profile) -> Floats:
        found = stakes(self.points, profile)
        if self.zero_sum:
            found[:] = found.min()  # Both regrets blur the one value.
        return self.sizes.of_players(np.minimum(self.sizes.spreads, found))

    @default_errstate()
    def payoffs(self, profile: Profile) -> Floats:
        return self.evaluator(*profile).payoffs(profile)

    def rough_payoffs(self, profile: Profile) -> Floats:
        if not self.has_types:
            return self.payoffs(profile)
        return np.array(list(map(Sampler(self.points, profile).payoff, range(len(profile)))))

    def is_integrated(self, profile: Profile) -> bool:
        return self.evaluator(*profile) is not self.atoms

    def payoff_alone(self, player: int, strategy: Strategy, profile: Profile) -> float:
        return self.evaluator(*profile, strategy).payoff_alone(player, strategy, profile)

    def earnings(self, player: int, state: int, profile: Profile, actions: Floats) -> Floats:
        return self.evaluator(*profile).earnings(player, state, profile, actions)

    def objective(self, player: int, state: int, profile: Profile) -> Objective:
        """Return the function that a best response maximises, in a game with no continuous type."""
        return self._summing(profile).objective(player, state, profile)

    def suggestions(self, player: int, state: int, profile: Profile, effort: Effort) -> Suggestions:
        """Run the ordinary search for a best response, and return the peaks that it finds."""
        objective = self.objective(player, state, profile)
        rounded = partial(self.atoms.rounded, player)
        tidied = partial(self.atoms.tidy_mixture, player)
        return Suggestions(objective, self.scale, effort, rounded, tidied)

    @default_errstate()
    def best_response(self, player: int, state: int, profile: Profile, effort: Effort) -> Response:
        if effort.prove:
            if thorough := self.thorough_response(player, state, profile, effort):
                return thorough
            effort = effort._replace(seed=0)
        if self.by_types(profile):
            return self.types.best_response(player, state, profile)
        found = self.suggestions(player, state, profile, effort)
        return Response(found.peaks[0], float(found.heights[0]))

    def proposals(
        self, player: int, state: int, profile: Profile, effort: Effort
    ) -> tuple[Response, Floats]:
        found = self.suggestions(player, state, profile, effort)
        response = Response(found.peaks[0], float(found.heights[0]))
        if effort.prove:
            response = self.best_response(player, state, profile, effort)
            found.add(response.action, response.payoff)
        return response, found.worth_trying(profile[player][state], jumps=self.points.jumps(player))

    def allowances(self, profile: Profile) -> Floats:
        by_types = self.by_types(profile)
        return self.types.allowances(profile) if by_types else super().allowances(profile)

    def type_payoffs(self, player: int, profile: Profile, states: Ints, ranks: Floats) -> Floats:
        return self.types.type_payoffs(player, profile, states, ranks)

    @default_errstate()
    def unpinned(self, player: int, profile: Profile, ranks: Floats, slack: float) -> Bools:
        return self.types.unpinned(player, profile, ranks, slack)

    def worst_type(self, profile: Profile) -> WorstType | None:
        return self.types.worst_type(profile) if self.by_types(profile) else None

    def payoff_table(self, actions: Sequence[Floats], states: Sequence[Ints]) -> Floats:
        return self.points.payoff_table(actions, states)

    def component_table(self, support: Sequence[Strategy]) -> Floats:
        return (self.segments or self.lines).component_table(support)

    def tidy(self, profile: Profile) -> Profile:
        return tuple(
            tuple(self.atoms.tidy_mixture(player, mixture) for mixture in strategy)
            for player, strategy in enumerate(profile)
        )

    def stand_in(self) -> Game:
        """The methods may play any point of the spaces, so their game must find no fault in it."""
        if not self.needs_settling:
            return self
        twin = copy(self)
        twin.needs_settling = False
        return twin

    @default_errstate()
    def settled(self, profile: Profile) -> Profile:
        return tuple(
            tuple(settled(self.holder, player, state, m) for state, m in enumerate(strategy))
            for player, strategy in enumerate(profile)
        )

    @default_errstate()
    def held(self, player: int, state: int, actions: Floats, ranks: Floats | None = None) -> Floats:
        return self.holder.actions(player, state, super().held(player, state, actions), ranks)

    def ledger(self, start: Profile) -> Ledger:
        """Return a ledger for fictitious play, which needs atoms: segments become midpoints."""
        if has_segments(start):
            start = tuple(
                tuple(Mixture(m.weights, (m.points + m.far_ends) / 2) for m in strategy)
                for strategy in start
            )
        return Ledger(self, start, linear=not self.model.roster.groups)

    def state_name(self, player: int, state: int) -> str:
        return self.model.state_name(player, state) or super().state_name(player, state)

    def version_for(self, profile: Profile) -> int:
        spread = 2 if self.takes_segments else 3
        return max(spread if has_segments(profile) else 1, self.file_version)

    def fault(self, profile: Profile) -> str | None:
        # Without ``summable``, rivals who cannot be integrated over are sampled instead.
        if (fault := super().fault(profile) or self._stray(profile)) or not self.summable:
            return fault
        spread = [i for i, strategy in enumerate(profile, 1) if has_segments((strategy,))]
        if spread and not self.segments:
            return f"player {spread[0]}: segments need every action to be one number; remove ends"
        return self._summing(profile).fault(profile)

    def _stray(self, profile: Profile) -> str | None:
        for player in self.holder.limits if self.needs_settling else ():
            for state, mixture in enumerate(profile[player]):
                if fault := stray(self.holder, player, state, mixture):
                    return f"player {player + 1}, state {state + 1}: {fault}"
        return None

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {sum(self.counts)} players: {', '.join(self.variables)}>"
