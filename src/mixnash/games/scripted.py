"""What all games whose strategies are rules have in common."""

from abc import abstractmethod
from copy import deepcopy
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.errors import MixnashError
from mixnash.core.game import Expectation, Game
from mixnash.core.given import Given, Vocabulary
from mixnash.core.mean import Mean
from mixnash.core.mixture import Mixture, Profile
from mixnash.evaluate.means.observer import Quantity, as_seen
from mixnash.evaluate.means.quantities import read_quantity
from mixnash.evaluate.stages.functions import PayoffFunctions
from mixnash.evaluate.stages.playout import Playout
from mixnash.evaluate.stages.questions import Questions
from mixnash.evaluate.stages.trial import Sizes, is_singular_at_ends, tried
from mixnash.model.formulas import ranges_of
from mixnash.model.script import Script
from mixnash.reductions.stages.cast import Cast
from mixnash.reductions.stages.unfolding import timeline_of

ON_PATH = 1e-6
"""A mixture's mean may be this share of an action's range away from what its rules play."""

PLAYS = 1024
"""The number of random plays on which the payoffs are tried when the game is read."""


class Source(NamedTuple):
    """What a game was made from."""

    typed: dict[str, Any]
    worked: dict[str, Any]
    """The same keys, with the formulas in parameters evaluated."""
    functions: PayoffFunctions | None = None


class Answers(Protocol):
    """Means and draws of the plays of one profile."""

    def mean(self, quantity: Quantity) -> Mean: ...

    def draws(self, table: int, count: int, rng: np.random.Generator) -> Floats: ...


class GameOfRules(Game):
    """A player's strategy is one mixture, whose ``rules`` say what they do given what they know."""

    file_version = 3
    has_rules, summable = True, False

    def __init__(self, script: Script, source: Source, sizes: Sizes):
        self.script, self.model, self._source, self.sizes = script, script.model, source, sizes
        functions = source.functions
        model = script.model
        super().__init__(
            model.spaces, players=model.players, zero_sum=model.zero_sum, scale=self.sizes.overall
        )
        self.counts, self.variables, self.payoff_ranges = (
            model.counts,
            model.roster.names,
            self.sizes.ranges,
        )
        laws = script.laws.by_variable.values() if script.laws else ()
        self.cut_draws = [law.name for law in laws if law.kind.is_cut] or model.cut_draws
        self.is_provable, self.kind = not functions, "python" if functions else "formula"

    @property
    def scales(self) -> Floats:
        return self.sizes.scales

    def to_dict(self) -> dict[str, Any]:
        return deepcopy(self._source.typed)

    def worked_out(self) -> dict[str, Any]:
        return deepcopy(self._source.worked)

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
        if functions := self._source.functions:
            reader = partial(functions.evaluator.quantity, quantity)
        else:
            keys = self.script.keys
            reader = partial(read_quantity, quantity, keys, ranges_of(self.model))
        read = as_seen(self.model, reader)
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
    def _questions(self, profile: Profile, given: Given) -> Answers:
        """What gives means and draws of plays."""

    @abstractmethod
    def _replayed(self, profile: Profile) -> Profile:
        """The same rules, with the points that they really play."""

    @abstractmethod
    def _shape_fault(self, player: int, mixture: Mixture) -> str | None:
        """Why a mixture's rules do not fit its player's turns, or None if they do."""


class ScriptedGame(GameOfRules):
    """What ``FormulaGame`` and ``FunctionGame`` give for a game with stages or constraints."""

    has_stages = True

    def __init__(self, script: Script, source: Source):
        self.timeline, functions = timeline_of(Cast(script)), source.functions
        self.playout = Playout(self.timeline, functions.operations if functions else {})
        self._as_typed, trial = self.playout, (len(script.payoffs), script.model.zero_sum, PLAYS)
        try:
            sizes = tried(self.playout, *trial)
        except MixnashError:
            if functions or not is_singular_at_ends(self.playout, *trial):
                raise
            self.is_singular = self.timeline.tape.is_softened = True
            self.playout = Playout(self.timeline, {})
            sizes = tried(self.playout, *trial)
        super().__init__(script, source, sizes)

    def refuse_singular(self, profile: Profile) -> None:
        if self.is_singular:
            self._questions(profile, {}).refuse_singular(self._as_typed)

    @abstractmethod
    def _questions(self, profile: Profile, given: Given) -> Questions: ...
