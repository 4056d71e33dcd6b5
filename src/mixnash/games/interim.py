"""A game in which all move at once, after draws that may be correlated."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from mixnash.certify.interim.prover import InterimProver
from mixnash.core.account import Account, Chart, Trace
from mixnash.core.arrays import Floats, default_errstate
from mixnash.core.game import WorstType
from mixnash.core.given import Given
from mixnash.core.mixture import Mixture, Profile
from mixnash.core.response import Effort, Response
from mixnash.evaluate.interim.draws import Dealer
from mixnash.evaluate.interim.narrator import InterimNarrator
from mixnash.evaluate.interim.questions import InterimQuestions
from mixnash.evaluate.interim.strategies import AMPLE, SCANT, InterimEvaluator, Scored
from mixnash.evaluate.interim.trial import check_draws, tried
from mixnash.games.scripted import GameOfRules, Source
from mixnash.model.laws import Laws
from mixnash.model.script import Script
from mixnash.reductions.interim.setting import InterimSetting


class InterimGame(GameOfRules):
    """Each table has one rule, which reads its player's types and any chance that they see.

    It serves chance, two continuous types, and several actions beside a continuous type.
    """

    is_interim = True

    def __init__(self, script: Script, source: Source, laws: Laws):
        self.setting, functions = InterimSetting(script, laws), source.functions
        self._as_typed = dealer = Dealer(self.setting, functions.operations if functions else {})
        check_draws(dealer)
        sizes, self.is_singular = tried(dealer)
        if self.is_singular:
            dealer = Dealer(self.setting, dealer.further)
            dealer.tape.is_softened = True
        super().__init__(script, source, sizes)
        is_slow = functions is not None and not functions.vectorized
        self.plans = InterimEvaluator(dealer, self.scales, SCANT if is_slow else AMPLE)
        self._prover: tuple[Scored, InterimProver] | None = None

    @default_errstate()
    def payoffs(self, profile: Profile) -> Floats:
        return self.scored(profile).payoffs

    @default_errstate()
    def rough_payoffs(self, profile: Profile) -> Floats:
        sampled = self.scored(profile).sampled
        return np.array([sampled(table, self.plans.budget.draws) for table in self.setting.tables])

    def is_integrated(self, profile: Profile) -> bool:
        return True

    def enclosed_payoffs(self, profile: Profile) -> tuple[Floats, Floats]:
        payoffs = self.payoffs(profile)
        with self.proving(profile) as prover:
            low, high = np.array(list(map(prover.payoff, self.setting.tables))).T
        return payoffs, np.nextafter(np.maximum(high - payoffs, payoffs - low), np.inf)

    def ceiling(self, player: int) -> Response:
        return Response(self.spaces[player].lower, float(self.sizes.highest[player]))

    @default_errstate()
    def best_response(self, player: int, state: int, profile: Profile, effort: Effort) -> Response:
        """The best action of each type, on average over the types."""
        scored, bound = self.scored(profile), math.inf
        found = float(scored.payoffs[player] + scored.gain(player))
        if effort.prove and self.is_provable:
            with self.proving(profile) as prover:
                bound = prover.best(player, effort.tolerance, effort.stop)
        return Response(
            profile[player][0].points[0], min(found, bound), bound if bound < math.inf else None
        )

    def refuse_singular(self, profile: Profile) -> None:
        if self.is_singular:
            InterimQuestions(self._as_typed, self.plans.rules(profile), {}).refuse_singular()

    @default_errstate()
    def account(self, profile: Profile) -> Account:
        return self.narrator(profile).account()

    @default_errstate()
    def prospects(self, profile: Profile) -> list[Trace]:
        return list(self.narrator(profile).prospects())

    @default_errstate()
    def charts(self, profile: Profile) -> list[Chart]:
        return list(self.narrator(profile).charts())

    @default_errstate()
    def worst_type(self, profile: Profile) -> WorstType | None:
        narrator, tables = self.narrator(profile), filter(self.setting.real, self.setting.tables)
        found = ((table, *narrator.deviation(table)) for table in tables)
        worst = (WorstType(gain, table, known) for table, known, _, gain in found)
        return max(worst, key=lambda each: each.regret, default=None)

    def narrator(self, profile: Profile) -> InterimNarrator:
        return InterimNarrator(self.scored(profile))

    def scored(self, profile: Profile) -> Scored:
        return self.plans.scored(self.plans.rules(profile))

    @contextmanager
    def proving(self, profile: Profile) -> Iterator[InterimProver]:
        """A proof that is abandoned may have lost boxes, so only a whole one is kept."""
        scored, (known, self._prover) = self.scored(profile), (self._prover, None)
        if known is None or known[0] is not scored:
            known = scored, InterimProver(self.setting, scored.book, self.scales)
        yield known[1]
        self._prover = known

    def _questions(self, profile: Profile, given: Given) -> InterimQuestions:
        return InterimQuestions(self.plans.dealer, self.plans.rules(profile), given)

    def _replayed(self, profile: Profile) -> Profile:
        return self.plans.profile(self.plans.rules(profile))

    def _shape_fault(self, player: int, mixture: Mixture) -> str | None:
        if not mixture.rules or mixture.points.shape[1] != len(self.spaces[player]):
            return self.spaces[player].fault(mixture)
        if [(rule.reads, rule.actions) for rule in mixture.rules] != [self.setting.names(player)]:
            return "the rules do not match what this player knows and chooses"
        (rule,) = mixture.rules
        tables = [rule.coefficients, *([] if rule.ends is None else [rule.ends])]
        for k, move in enumerate(self.setting.moves[player]):
            is_listed = all(
                np.isin(x[:, 0, k], move.values).all()
                and not x[:, 1:, k].any()
                and np.array_equal(x[..., k], tables[0][..., k])
                for x in tables
            )
            if move.values and not is_listed:
                return f"a rule must give {move.name} one of its values in each cell"
        return None if rule.counts.all() else "a rule must have an action in each cell"
