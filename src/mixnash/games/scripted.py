"""What all games with stages, constraints or one player have in common."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from copy import deepcopy
from functools import partial
from typing import Any

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.game import Expectation, Game
from mixnash.core.given import Given, Vocabulary
from mixnash.core.mixture import Mixture, Profile
from mixnash.evaluate.means.observer import as_seen
from mixnash.evaluate.means.quantities import read_quantity
from mixnash.evaluate.stages.playout import Playout
from mixnash.evaluate.stages.questions import Questions
from mixnash.evaluate.stages.trial import tried
from mixnash.model.formulas import ranges_of
from mixnash.model.keys import read_keys
from mixnash.model.script import Script
from mixnash.reductions.stages.cast import Cast
from mixnash.reductions.stages.unfolding import timeline_of

ON_PATH = 1e-6
"""A mixture's mean may be this share of an action's range away from what its rules play."""


class ScriptedGame(Game):
    """What ``FormulaGame`` and ``FunctionGame`` give for a game with stages or constraints.

    A player's strategy is one mixture, whose ``rules`` say what they do after any history.
    """

    kind, file_version = "formula", 3
    has_rules, summable = True, False

    def __init__(
        self,
        script: Script,
        typed: Mapping[str, Any],
        worked: Mapping[str, Any],
        functions: Mapping[str, Callable[..., Floats]] | None = None,
    ):
        self.script, self.model, self._keys = script, script.model, (dict(typed), dict(worked))
        self.timeline = timeline_of(Cast(script))
        self.playout = playout = Playout(self.timeline, functions or {})
        self.sizes = tried(playout, len(script.payoffs), script.model.zero_sum, 1024)
        model = script.model
        super().__init__(
            model.spaces, players=model.players, zero_sum=model.zero_sum, scale=self.sizes.overall
        )
        self.counts, self.variables, self.payoff_ranges = (
            model.counts,
            model.roster.names,
            self.sizes.ranges,
        )
        self.is_provable = not functions

    @property
    def scales(self) -> Floats:
        return self.sizes.scales

    def to_dict(self) -> dict[str, Any]:
        return deepcopy(self._keys[0])

    def worked_out(self) -> dict[str, Any]:
        return deepcopy(self._keys[1])

    def allowances(self, profile: Profile) -> Floats:
        return np.asarray(1e-12 * np.maximum(self.scales, np.abs(self.payoffs(profile))))

    def fault(self, profile: Profile) -> str | None:
        if list(map(len, profile)) != [1] * len(self.players):
            return f"give one mixture for each of {len(self.players)} players"
        for player, (mixture,) in enumerate(profile):
            if fault := self._shape_fault(player, mixture):
                return f"player {player + 1}: {fault}"
        played = self._replayed(profile)
        for player, ((given,), (found,), space) in enumerate(
            zip(profile, played, self.spaces, strict=True)
        ):
            room = ON_PATH * (space.upper - space.lower)
            if given.rules and (np.abs(given.mean() - found.mean()) > room).any():
                return f"player {player + 1}: the points are not what the rules play"
        return None

    @property
    def vocabulary(self) -> Vocabulary:
        return self.model.vocabulary

    def expectation(self, quantity: Any) -> Expectation:
        return self.expectation_given(quantity, {})

    def expectation_given(self, quantity: Any, given: Given) -> Expectation:
        keys = read_keys(self.worked_out())
        read = as_seen(self.model, partial(read_quantity, quantity, keys, ranges_of(self.model)))
        return lambda profile: self._questions(profile, given).mean(read)

    def draws(
        self, player: int, profile: Profile, count: int, given: Given, rng: np.random.Generator
    ) -> Floats:
        return self._questions(profile, given).draws(player, count, rng)

    def __repr__(self) -> str:
        stages = (
            ", ".join(m.name for m in self.script.moves if m.stage == s)
            for s in range(self.script.stages)
        )
        return f"<{type(self).__name__} of {sum(self.counts)} players: {'; then '.join(stages)}>"

    @abstractmethod
    def _questions(self, profile: Profile, given: Given) -> Questions:
        """What gives means and draws of plays."""

    @abstractmethod
    def _replayed(self, profile: Profile) -> Profile:
        """The same rules, with the points that they really play."""

    @abstractmethod
    def _shape_fault(self, player: int, mixture: Mixture) -> str | None:
        """Why a mixture's rules do not fit its player's turns, or None if they do."""
