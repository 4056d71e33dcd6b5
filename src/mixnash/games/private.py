"""A game in stages in which someone does not know a type, or does not see a move."""

import math

import numpy as np

from mixnash.certify.stages.private import PrivateProver
from mixnash.core.account import Account, Chart, Trace
from mixnash.core.arrays import Floats, default_errstate
from mixnash.core.belief import Belief
from mixnash.core.given import Given
from mixnash.core.mixture import Mixture, Profile
from mixnash.core.response import Effort, Response
from mixnash.evaluate.stages.beliefs import beliefs
from mixnash.evaluate.stages.private import PrivateEvaluator
from mixnash.evaluate.stages.private_narrator import PrivateNarrator
from mixnash.evaluate.stages.private_questions import PrivateQuestions
from mixnash.games.priors import NamedPriors
from mixnash.games.scripted import ScriptedGame, Source
from mixnash.model.script import Script
from mixnash.reductions.stages.information import Information, is_listed


class PrivateGame(ScriptedGame):
    """Each rule reads its mover's types and the moves that they have seen, and lists moves.

    A player has one mixture for all their types, and a regret is a mean over the types.
    """

    def __init__(self, script: Script, source: Source, priors: NamedPriors):
        super().__init__(script, source)
        floats = {name: prior for name, (prior, _) in priors.items()}
        self.info = info = Information(self.timeline, self.model, floats, script.laws)
        self._proven = {variable: priors[prior.name][1] for variable, prior in info.priors.items()}
        self.plans = PrivateEvaluator(self.info, self.playout, self.scales)
        self._prover: tuple[Profile, PrivateProver] | None = None

    @default_errstate()
    def payoffs(self, profile: Profile) -> Floats:
        return self.plans.payoffs(self.plans.rules(profile))

    def enclosed_payoffs(self, profile: Profile) -> tuple[Floats, Floats]:
        """The members of a group may have rules of their own. The payoff is the first one's."""
        payoffs, prover = self.payoffs(profile), self._prover_of(profile)
        firsts = (self.plans.movers(table)[0] for table in self.plans.tables)
        low, high = np.array(list(map(prover.payoff, firsts, self.scales))).T
        return payoffs, np.nextafter(np.maximum(high - payoffs, payoffs - low), np.inf)

    def ceiling(self, player: int) -> Response:
        return Response(self.spaces[player].lower, float(self.sizes.highest[player]))

    @default_errstate()
    def best_response(self, player: int, state: int, profile: Profile, effort: Effort) -> Response:
        """The best whole plan. For a group, that of the member who gains most."""
        book, movers = self.plans.rules(profile), self.plans.movers(player)
        payoff, gains = self.plans.payoffs(book)[player], [self.plans.gain(book, k) for k in movers]
        bound = math.inf
        if effort.prove and self.is_provable:
            prover, scale = self._prover_of(profile), self.scales[player]
            (_, first), bounds = prover.payoff(movers[0], scale), []
            for mover, gain in zip(movers, gains, strict=True):
                low, high = prover.payoff(mover, scale)
                best = prover.best(mover, high + gain, effort.tolerance, effort.stop)
                if mover != movers[0]:
                    best = math.nextafter(math.nextafter(best - low, math.inf) + first, math.inf)
                bounds.append(best)
            bound = max(bounds)
        action = profile[player][0].points[0]
        return Response(action, float(payoff + max(gains)), bound if bound < math.inf else None)

    def _prover_of(self, profile: Profile) -> PrivateProver:
        if self._prover is None or self._prover[0] != profile:
            book = self.plans.rules(profile)
            self._prover = profile, PrivateProver(self.info, self._proven, book)
        return self._prover[1]

    @default_errstate()
    def beliefs(self, profile: Profile) -> list[Belief]:
        """After each move that never happens, the belief that best justifies the answer to it."""
        return list(beliefs(self.plans, self.plans.rules(profile)))

    @default_errstate()
    def account(self, profile: Profile) -> Account:
        return PrivateNarrator(self.plans, self.plans.rules(profile)).account()

    def prospects(self, profile: Profile) -> list[Trace]:
        return list(PrivateNarrator(self.plans, self.plans.rules(profile)).prospects())

    def charts(self, profile: Profile) -> list[Chart]:
        return list(PrivateNarrator(self.plans, self.plans.rules(profile)).charts())

    def _questions(self, profile: Profile, given: Given) -> PrivateQuestions:
        return PrivateQuestions(self.plans, self.plans.rules(profile), given)

    def _replayed(self, profile: Profile) -> Profile:
        return self.plans.profile(self.plans.rules(profile))

    def _shape_fault(self, player: int, mixture: Mixture) -> str | None:
        if mixture.has_segments:
            return "with private information, give points and not segments"
        if not mixture.rules or mixture.points.shape[1] != len(self.spaces[player]):
            return self.spaces[player].fault(mixture)
        turns = [self.info.turns[number] for number in self.info.of_table(player)]
        if [(r.reads, r.actions) for r in mixture.rules] != list(map(self.info.names, turns)):
            return "the rules do not match this player's turns"
        if not all(map(is_listed, turns, mixture.rules)):
            return "with private information, a rule must list fixed moves on a grid of cells"
        return None
