"""Choosing the proof for a game with held actions in which rivals are integrated out."""

from collections.abc import Sequence

from mixnash.certify.certifier import Certifier, fingerprint
from mixnash.certify.inside import straying
from mixnash.certify.prover import Advisor, Prover
from mixnash.certify.types.priors import ProvenPrior
from mixnash.core.mixture import Profile
from mixnash.evaluate.holder import Holder
from mixnash.evaluate.settling import is_at_an_end
from mixnash.model.formulas import Formulas
from mixnash.model.keys import FormulaKeys
from mixnash.reductions.fines import rewritten
from mixnash.reductions.integration.expectations import Library

MOST_SLACK = 1e-7
"""The share of the scale that a proof may allow for players whose actions might need holding."""


class UnheldProvers:
    """Provers of the payoffs in reductions/fines.py, in which rivals' actions are not held.

    They give the game's own figures, except in the plays in which some action needs holding.
    """

    def __init__(
        self,
        rules: FormulaKeys,
        holder: Holder,
        priors: Sequence[ProvenPrior | None],
        advisor: Advisor,
        *,
        summable: bool,
    ):
        model, self._holder, self._priors = holder.model, holder, priors

        def prover(formulas: Formulas) -> Prover:
            library = Library(formulas.tape, formulas.roots, model.keys)
            certifier = Certifier(model, formulas, library, priors, summable=summable)
            return Prover(model, certifier, advisor)

        bare, fined, stretched, self._change = rewritten(rules, model, advisor.scale, holder.limits)
        self._bare, self._fined, self._stretched = map(prover, (bare, fined, stretched))
        self._most, self._latest = MOST_SLACK * advisor.scale, (b"", 0.0)

    def of(self, profile: Profile, replier: int | None) -> tuple[Prover, float] | None:
        """The prover of a reply, or else of the payoffs, and the most by which it is off.

        Return None if it is off by too much, or if the rivals cannot be integrated out.
        """
        if not (
            (slack := self._slack(profile)) <= self._most and self._bare.certifier.covers(profile)
        ):
            return None
        if replier is None:
            return self._bare, slack
        pressed = is_at_an_end(self._holder, replier, profile[replier])
        stretches = pressed and self._stretched.certifier.covers(profile)
        return self._stretched if stretches else self._fined, slack

    def _slack(self, profile: Profile) -> float:
        if self._latest[0] != (key := fingerprint(profile)):
            model, tape = self._holder.model, self._holder.tape
            chance = sum(
                model.counts[i] * straying(model, tape, limits, i, self._priors[i], profile[i])
                for i, (limits,) in self._holder.limits.items()
            )
            self._latest = key, chance and 2 * chance * self._change  # The 2 covers rounding.
        return self._latest[1]
