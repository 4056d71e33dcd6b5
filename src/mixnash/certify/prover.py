"""Proven best responses and payoffs in a formula game."""

from typing import Any, Protocol

import numpy as np
from numpy.random import default_rng

from mixnash.certify.attempt import Attempt
from mixnash.certify.certifier import Certifier, fingerprint
from mixnash.certify.incumbent import Candidate, FloatSearch, Incumbent
from mixnash.certify.types.envelope import Envelope
from mixnash.core.arrays import Floats
from mixnash.core.game import ROUNDING_ALLOWANCE, random_profile
from mixnash.core.mixture import Profile, has_segments
from mixnash.core.response import Effort, Response
from mixnash.expression.interval import absolute
from mixnash.model.model import Model

PROOF_WORK = 600_000_000
"""The interval operations that one attempt at all of a profile's proofs may use: some seconds."""

ENVELOPE_WORK = 150_000_000
"""The most work in one proof for all of a player's types. Each operation takes three enclosures."""

FINEST = 1e-12
"""The default tolerance of a proof, as a share of the scale."""

FINEST_BY_TYPES = 1e-8
"""The default tolerance over many types, where each further digit takes three times as long."""

WIDTHS_ALLOWED = 8
"""A claimed figure may be off by this many widths of a payoff's enclosure, since a bound adds up
several."""

MOST_ALLOWED = 1e-9
"""That allowance is at most this share of the payoffs, since a wider enclosure is not rounding."""

LEAST_ALLOWED = 1e-290
"""The smallest allowance. It covers underflow where all payoffs are 0."""

FLAT = 4e-10
"""The tolerance of the search with which a proof begins, as a share of the scale."""


class Advisor(Protocol):
    """Searches in floats that guide a proof. Bad advice makes it slow or loose, but never false."""

    scale: float

    def suggestions(self, player: int, state: int, profile: Profile, effort: Effort) -> FloatSearch:
        """Search for good responses in floats, and return what was found."""

    def samples(self, player: int) -> Floats:
        """Return a few actions on which to test how tight the payoff's enclosures are."""


class Prover:
    """Proves bounds on best responses. Asked about the same strategies again, a proof resumes."""

    def __init__(self, model: Model, certifier: Certifier, advisor: Advisor):
        self.model, self.certifier, self.advisor = model, certifier, advisor
        self._attempts: dict[tuple[int, int], tuple[bytes, Attempt]] = {}
        self._best: dict[tuple[int, int], Candidate] = {}
        self._envelopes: dict[int, tuple[bytes, Envelope]] = {}

    def response(self, player: int, state: int, profile: Profile, effort: Effort) -> Response:
        """Return the best response in one state, with a bound proven by branch and bound."""
        aim = effort.tolerance or FINEST * self.advisor.scale
        if crowd := self.certifier.crowd(profile):
            action, earned, bound = (float(each[player]) for each in crowd.replies)
            if bound - earned <= aim:
                self._best[player, state] = best = Candidate(np.array([action]), earned, bound, 0.0)
                return Response(best.action, earned, self.certifier.for_averaging(player, bound))
        key, (known, attempt) = fingerprint(profile), self._attempts.pop((player, state), (0, None))
        if attempt is None or known != key:
            incumbent = self._incumbent(player, state, profile, effort)
            samples = self.advisor.samples(player)
            attempt = Attempt(self.certifier, (player, state, profile), incumbent, samples)
        bound = attempt.bound(aim, PROOF_WORK / sum(map(len, self.model.states)), effort.stop)
        self._attempts[player, state], self._best[player, state] = (
            (key, attempt),
            attempt.found.best,
        )
        bound, best = self.certifier.for_averaging(player, bound), attempt.found.decimal
        return Response(best.action, best.payoff, bound if bound < np.inf else None)

    def response_of_types(
        self, player: int, state: int, profile: Profile, effort: Effort
    ) -> Response | None:
        """Return a response whose bound holds on average over the types, or None if infinite."""
        key, (known, envelope) = fingerprint(profile), self._envelopes.pop(player, (None, None))
        if envelope is None or known != key:
            envelope = self.certifier.envelope(player, profile)
        work = ENVELOPE_WORK / len(self.model.states[player])
        envelope.advance(
            effort.tolerance or FINEST_BY_TYPES * self.advisor.scale, work, effort.stop
        )
        self._envelopes[player] = key, envelope
        floor, ceiling = float(envelope.floors[state]), float(envelope.ceilings[state])
        if not np.isfinite(ceiling - floor):
            return None
        action = envelope.best_actions(1 / 2)[[state]]
        return Response(action, floor, self.certifier.for_averaging(player, ceiling))

    def best_known(self, player: int, state: int) -> Candidate:
        """The best action that the last ``response`` met, which may be a fraction."""
        return self._best[player, state]

    def payoffs(self, profile: Profile, floats: Floats | None) -> tuple[Floats, Floats]:
        """The payoffs, and the most that each may be off by.

        Each is its entry of ``floats`` clipped to its enclosure, or else the enclosure's middle. A
        payoff of atoms whose enclosure is wider than the largest allowance gets an infinite error.
        """
        found = self.certifier.payoffs(profile)
        if floats is None:
            return found.around((found.lo + found.hi) / 2)
        values, errors = found.around(floats)
        doubtful = errors > MOST_ALLOWED * found.sizes + LEAST_ALLOWED
        if doubtful.any() and not self.certifier.integrates(profile):
            errors = np.where(errors > self._most_allowed(profile), np.inf, errors)
        return values, errors

    def allowances_of_atoms(self, profile: Profile) -> Floats:
        """Return rounding allowances from the enclosures' widths, which reveal any cancellation."""
        found = self.certifier.payoffs(profile)
        widths = found.hi - found.lo
        for player, chances in enumerate(
            () if self.certifier.crowd(profile) else self.model.states
        ):
            for state in np.flatnonzero(chances).tolist():
                incumbent = self._incumbent(player, state, profile, Effort())
                widths[player] += chances[state] * incumbent.widest_enclosure(
                    self.advisor.samples(player)
                )
        rounding = np.fmin(WIDTHS_ALLOWED * widths, self._most_allowed(profile))
        allowed: Floats = ROUNDING_ALLOWANCE * found.sizes + rounding + LEAST_ALLOWED
        return allowed

    def allowances_of_integrals(self, profile: Profile, allowed: Floats) -> Floats:
        """Cap ``allowed`` by the enclosures, since its sample may have hit an unlikely spike."""
        if self.certifier.covers(profile):
            lo, hi, _ = self.certifier.payoffs(profile)
            allowed = np.fmin(allowed, hi - lo + ROUNDING_ALLOWANCE * np.maximum(hi, -lo))
        return allowed + LEAST_ALLOWED

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_attempts": {}, "_envelopes": {}}

    def _incumbent(self, player: int, state: int, profile: Profile, effort: Effort) -> Incumbent:
        scale, earned = self.advisor.scale, self.certifier.earner(player, state, profile)
        search = self.advisor.suggestions(
            player, state, profile, Effort(False, FLAT * scale, 0, effort.stop)
        )
        return Incumbent(search, earned, scale, integrated=has_segments(profile))

    def _most_allowed(self, profile: Profile) -> Floats:
        """Return the largest allowances. A payoff of 0 is replaced by a deviation's nonzero one."""
        sizes = self.certifier.payoffs(profile).sizes
        if self.certifier.crowd(profile):
            return np.full(len(sizes), MOST_ALLOWED * sizes.max() + LEAST_ALLOWED)
        elsewhere = random_profile(self.model.spaces, self.model.states, default_rng(0))
        least = [
            self._least_payoff(player, profile) or self._least_payoff(player, elsewhere)
            for player in range(len(profile))
        ]
        most: Floats = MOST_ALLOWED * np.maximum(sizes, least) + LEAST_ALLOWED
        return most

    def _least_payoff(self, player: int, profile: Profile) -> float:
        earned = self.certifier.earner(player, int(self.model.states[player].argmax()), profile)
        sizes = absolute(earned(self.advisor.samples(player).tolist())).lo
        return float(min(sizes[sizes > 0], default=0))
