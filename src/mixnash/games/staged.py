"""A game with stages, constraints or one player."""

from functools import cached_property, partial
from typing import Any

import numpy as np

from mixnash.certify.stages.prover import StageProver
from mixnash.core.account import Account, Multiplier, Trace
from mixnash.core.arrays import Floats, default_errstate
from mixnash.core.errors import MixnashError
from mixnash.core.given import Given
from mixnash.core.mixture import Profile
from mixnash.core.response import Effort, PlanResponse, Response
from mixnash.core.timing import now
from mixnash.evaluate.stages.lapses import largest_lapse
from mixnash.evaluate.stages.leeway import is_nearly_feasible
from mixnash.evaluate.stages.narrator import Narrator
from mixnash.evaluate.stages.plans import PlanEvaluator
from mixnash.evaluate.stages.questions import Questions
from mixnash.evaluate.stages.stakes import stakes
from mixnash.games.private import PrivateGame
from mixnash.games.scripted import ScriptedGame, Source
from mixnash.model.script import Script

SINGULAR_SECONDS = 1.0
"""If some histories leave a mover nothing but minus infinity, a bound over all histories is never
finite. Where that may be so, the proof gets this long to find a first finite bound."""


class StagedGame(ScriptedGame):
    """A game with stages or constraints in which nothing is private.

    Strategies whose rules read the whole history are handed on to ``in_full``.
    """

    stakes_move = True

    def __init__(self, script: Script, source: Source):
        super().__init__(script, source)
        self.plans = PlanEvaluator(self.playout, self.scales)
        self._prover: tuple[Profile, StageProver] | None = None

    @cached_property
    def in_full(self) -> PrivateGame:
        """The same game, with whole histories and with each member of a group written out."""
        return PrivateGame(self.script._replace(in_full=True), self._source, {})

    @cached_property
    def can_be_in_full(self) -> bool:
        try:
            return bool(self.in_full)
        except MixnashError:
            return False

    def fault(self, profile: Profile) -> str | None:
        if not _is_in_full(profile):
            return super().fault(profile)
        if not self.can_be_in_full:
            return "rules that read the whole history do not fit this game"
        return self.in_full.fault(profile)

    @default_errstate()
    def payoffs(self, profile: Profile) -> Floats:
        if _is_in_full(profile):
            return self.in_full.payoffs(profile)
        return self.plans.payoffs(self.plans.rules(profile))

    def at_stake(self, profile: Profile) -> Floats:
        if _is_in_full(profile):
            return self.scales
        return stakes(self.plans, self.plans.rules(profile))

    def enclosed_payoffs(self, profile: Profile) -> tuple[Floats, Floats]:
        if _is_in_full(profile):
            return self.in_full.enclosed_payoffs(profile)
        payoffs, (low, high) = self.payoffs(profile), self._prover_of(profile).payoffs
        return payoffs, np.nextafter(np.maximum(high - payoffs, payoffs - low), np.inf)

    def ceiling(self, player: int) -> Response:
        response = PlanResponse(self.spaces[player].lower, float(self.sizes.highest[player]))
        response.subgames = float(self.payoff_ranges[player]), None
        return response

    @default_errstate()
    def best_response(self, player: int, state: int, profile: Profile, effort: Effort) -> Response:
        """A plan gains at most the sum of what each of its turns can gain by itself.

        For ``epsilon`` the first turn follows the histories that are played. All others may follow
        any.
        """
        if _is_in_full(profile):
            return self._response_in_full(player, profile, effort)
        turns, plans, rules = self.timeline.turns_of(player), self.plans, self.plans.rules(profile)
        scale, payoff = self.scales[player], float(self.payoffs(profile)[player])
        limit = self.payoff_ranges[player] / scale

        def on_path(number: int, turn: int) -> float:
            if number == 0:
                return min(plans.worst(profile, number, turn).gain, limit)
            points, _, chances = plans.played(rules, number)
            return float(
                chances
                @ [min(each.gain, limit) for each in plans.gain(rules, number, turn, points)]
            )

        bounds: tuple[float | None, float | None] = None, None
        if effort.prove and self.is_provable:
            bounds = self._bounds(player, profile, effort)
        found = max(on_path(*turn) for turn in turns)
        anywhere = min(max(plans.worst(profile, *turn).gain for turn in turns), limit)
        top = self._prover_of(profile).payoffs[1][player] if bounds[0] is not None else 0
        bound = None if bounds[0] is None else float(np.nextafter(top + bounds[0], np.inf))
        response = PlanResponse(profile[player][0].points[0], payoff + found * scale, bound)
        response.subgames = float(anywhere * scale), bounds[1]
        return response

    def _response_in_full(self, player: int, profile: Profile, effort: Effort) -> Response:
        plans, book = self.in_full.plans, self.in_full.plans.rules(profile)
        response = PlanResponse(*self.in_full.best_response(player, 0, profile, effort))
        response.subgames = max(largest_lapse(plans, book, k) for k in plans.movers(player)), None
        return response

    def _bounds(
        self, player: int, profile: Profile, effort: Effort
    ) -> tuple[float | None, float | None]:
        rules, scale = self.plans.rules(profile), self.scales[player]

        def search(number: int, turn: int, points: Floats, hints: Floats) -> float:
            fresh = self.plans.gain(rules, number, turn, points, hints) if len(points) else ()
            return float(self.plans.worst(profile, number, turn, fresh).gain * scale)

        if not is_nearly_feasible(self.playout, self.plans.ending(rules), self.scales):
            return None, None
        regrets, end = partial(self._prover_of(profile).regrets, player), now() + SINGULAR_SECONDS
        hurried = effort._replace(stop=lambda: effort.stop() or now() > end)
        if self.is_singular and (found := regrets(hurried, search))[1] is None:
            return found
        return regrets(effort, search)

    def _prover_of(self, profile: Profile) -> StageProver:
        if self._prover is None or self._prover[0] != profile:
            self._prover = (
                profile,
                StageProver(self.timeline, self.plans.rules(profile), self.scales),
            )
        return self._prover[1]

    def _replayed(self, profile: Profile) -> Profile:
        return self.plans.profile(self.plans.rules(profile))

    def _shape_fault(self, player: int, mixture: Any) -> str | None:
        if not mixture.rules or mixture.points.shape[1] != len(self.spaces[player]):
            return self.spaces[player].fault(mixture)
        stages = self.timeline.stages
        needed = [
            (
                tuple(f.quantity.name for f in stages[s].features),
                tuple(m.name for m in stages[s].turns[k].moves),
            )
            for s, k in self.timeline.turns_of(player)
        ]
        if [(rule.reads, rule.actions) for rule in mixture.rules] != needed:
            return "the rules do not match this player's turns"
        return None

    @default_errstate()
    def account(self, profile: Profile) -> Account | None:
        if _is_in_full(profile):
            return self.in_full.account(profile)
        return self._narrator(profile).account()

    @default_errstate()
    def multipliers(self, profile: Profile) -> list[Multiplier]:
        if not self.script.constraints or self.fault(profile):
            return []
        return list(self._narrator(profile).multipliers())

    def prospects(self, profile: Profile) -> list[Trace]:
        if _is_in_full(profile):
            return self.in_full.prospects(profile)
        return self._narrator(profile).prospects()

    def _questions(self, profile: Profile, given: Given) -> Questions:
        if _is_in_full(profile):
            return self.in_full._questions(profile, given)
        return Questions(self.plans.playout, self.model.roster, self.plans.rules(profile), given)

    def _narrator(self, profile: Profile) -> Narrator:
        return Narrator(self.plans.playout, self.script, self.plans.rules(profile), self.scales)


def _is_in_full(profile: Profile) -> bool:
    return any(rule.in_full for own in profile for mixture in own for rule in mixture.rules)
