"""The proof of one best response, by whichever kinds of bound suit the number of actions."""

from collections.abc import Callable

import numpy as np

from mixnash.certify.boxes.branching import Bounding, Proof, advance
from mixnash.certify.certifier import MOST_CUT, Certifier
from mixnash.certify.incumbent import Incumbent
from mixnash.core.arrays import Floats
from mixnash.core.mixture import Profile

FEWEST_TERMS, FEWEST_JUMPING = 3, 5
"""A payoff is bounded term by term from so many actions on; from the second number if it jumps,
since only boxes decide ties exactly."""

MOST_BRANCHED = 12
"""With more actions, cutting boxes cannot make up for a bound that does not suit the payoff."""

FAR, USELESS = 64, 0.01
"""Such a bound is dropped, and the regret is an estimate, if it stays above the best payoff by so
many tolerances and by this share of the scale."""


class Attempt:
    """Holds the best action found and the proofs so far, which go on when asked again."""

    def __init__(
        self,
        certifier: Certifier,
        question: tuple[int, int, Profile],
        found: Incumbent,
        samples: Floats,
    ):
        self.certifier, self.question, self.found, self.samples = (
            certifier,
            question,
            found,
            samples,
        )
        self.proofs: list[Proof] = []
        self.has_choice = not certifier.has_no_choice(player := question[0])
        size, operations = samples.shape[1], certifier.operations(player)
        fewest, terms = FEWEST_JUMPING if "compare" in operations else FEWEST_TERMS, None
        self._wants_boxes = size <= (MOST_BRANCHED if "at_least" in operations else MOST_CUT)
        if self.has_choice and size >= fewest and not certifier.integrates(question[2]):
            if self._wants_boxes or "at_least" not in operations:
                terms = certifier.term_bounder(*question, lambda: found.best.action)
            if terms:
                self._start(terms)
        self._is_doubtful = size > MOST_BRANCHED and not (terms and terms.is_tight)
        if self._is_doubtful and not self._wants_boxes:
            self.proofs = [proof for proof in self.proofs if proof.is_within(USELESS * found.scale)]

    def bound(self, tolerance: float, work: float, stop: Callable[[], bool]) -> float:
        """Go on until the bound is within ``tolerance`` of the best payoff. It may be infinite."""
        found = self.found
        if not self.has_choice:
            return found.best.ceiling
        # No bound comes closer to a payoff than that payoff's own enclosure.
        tolerance = max(tolerance, 2 * found.blur)
        if self._wants_boxes and not any(p.bound <= p.payoff + tolerance for p in self.proofs):
            self._wants_boxes = False
            self._start(self.certifier.bounder(*self.question, self.samples))
        bound = advance(self.proofs, tolerance, work, stop) if self.proofs else np.inf
        is_far = bound - found.best.payoff > max(FAR * tolerance, USELESS * found.scale)
        return np.inf if self._is_doubtful and is_far else bound

    def _start(self, bounder: Bounding) -> None:
        earned = self.certifier.earner(*self.question)
        self.proofs.append(Proof(bounder, earned, self.found.improve, self.found.best.payoff))
