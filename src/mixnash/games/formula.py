"""A game typed as formulas."""

from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from functools import partial
from typing import Any

import numpy as np
from numpy.random import default_rng

from mixnash.certify.boxes.branching import Proof
from mixnash.certify.certifier import Certifier, fingerprint
from mixnash.certify.incumbent import Incumbent
from mixnash.certify.types.envelope import Envelope
from mixnash.core.arrays import Floats, default_errstate
from mixnash.core.game import ROUNDING_ALLOWANCE, Expectation
from mixnash.core.mixture import Profile, has_segments
from mixnash.core.response import Effort, Response
from mixnash.core.schema import LARGEST
from mixnash.evaluate.atoms import Rivals
from mixnash.evaluate.integrals.formulas import FormulaIntegrator, formulas_for
from mixnash.evaluate.integrals.measure import Measure
from mixnash.evaluate.integrals.quadrature import Integrator
from mixnash.evaluate.means.observer import observed
from mixnash.evaluate.means.quantities import read_quantity
from mixnash.evaluate.poles import refuse_poles
from mixnash.evaluate.scale import probe
from mixnash.evaluate.search.geometry import scatter
from mixnash.evaluate.search.knife_edges import lattice_for
from mixnash.evaluate.types import BayesianGame
from mixnash.expression.enclosure import enclose
from mixnash.expression.floats import at_actions, compute, tolerant
from mixnash.expression.interval import Interval, absolute
from mixnash.expression.lists import over_slots
from mixnash.expression.singularities import with_finite_forms
from mixnash.expression.tape import Split, Tape
from mixnash.games.priors import read_priors
from mixnash.model.builder import Builder
from mixnash.model.formulas import read_payoffs
from mixnash.model.keys import as_typed, read_keys
from mixnash.model.roster import Slots
from mixnash.reductions.dependence import dependence
from mixnash.reductions.integration.expectations import Expectations

PROOF_WORK = 600_000_000
"""Interval operations for one go at all of a profile's proofs: several seconds."""

ENVELOPE_WORK = 150_000_000
"""The same for all of one player's types, where each operation has three enclosures."""

FINEST = 1e-12
"""The tolerance of a proof that is given none, as a share of the scale."""

FINEST_BY_TYPES = 1e-8
"""The same over many types, where each further digit takes three times as long."""

SAMPLES = 16
"""Actions that are enough to show how intervals fare on a payoff."""

WIDTHS_ALLOWED = 8
"""A claim may be off by this many widths of a payoff's enclosure: a bound takes a few."""

MOST_ALLOWED = 1e-9
"""But not by more than this share of the payoffs: a wider enclosure is not mere rounding."""

LEAST_ALLOWED = 1e-290
"""What is allowed for underflow, where all payoffs are 0."""


class FormulaGame(BayesianGame):
    """A game whose payoffs are formulas. Its regrets are proven, jumps included.

    The arguments are the keys of a game file (docs/reference/formula-games.md).

    Parameters
    ----------
    players : sequence of mappings
        Each has ``actions`` (named intervals) and ``payoff``, and may have ``name``, ``budget``,
        ``integer``, ``types`` and, for a group of identical players, ``count``.
    zero_sum : bool
        Whether there are two players, the second getting minus the first's payoff.
    parameters : mapping, optional
        Named constants. Each may be a formula in those before it.
    define : mapping, optional
        Named formulas, which may use the actions, the types and the definitions before them.

    Examples
    --------
    >>> hider = {"actions": {"x": [-1, 1]}, "payoff": "(x - y)**2"}
    >>> FormulaGame([hider, {"actions": {"y": [-1, 1]}}], zero_sum=True)
    <FormulaGame of 2 players: x, y>
    """

    kind = "formula"

    provable = True

    advice = (
        "guard it with a condition, as in x/(x + y) if x + y > 0 else 1/2, or narrow the intervals"
    )

    @default_errstate()
    def __init__(
        self,
        players: Sequence[Mapping[str, Any]],
        *,
        zero_sum: bool = False,
        parameters: Mapping[str, float | str] | None = None,
        define: Mapping[str, str] | None = None,
    ):
        keys = {"players": players, "zero_sum": zero_sum, "parameters": parameters or {}}
        self.rules = rules = read_keys(keys | {"define": define or {}})
        self._typed: dict[str, Any] = as_typed(rules.as_dict(), {"players": players})
        priors, proven = read_priors(rules.players, rules.parameters)
        super().__init__(rules.players, rules.zero_sum, priors)
        self.tape = tape = Tape()
        builder = Builder(tape, self._ranges())
        self.roots = read_payoffs(rules, self.roster, builder)
        """Each table's payoff on the tape, as typed."""
        groups = {group: self.typical(group) for group in self.roster.groups}
        self.depend_on_groups(
            [
                {g: dependence(tape, root, g, groups[g], builder.leads) for g in groups}
                for root in self.roots
            ]
        )
        alike = self.roster.alike
        roots = [over_slots(tape, root, self.roster, i, alike) for i, root in enumerate(self.roots)]
        searched = [tolerant(tape, root) for root in roots]
        self._steps = [tape.steps([root]) for root in searched]
        self._formulas = [Split(tape, root, self.own(i)) for i, root in enumerate(searched)]
        largest = probe(self, 1024, [player.payoff is not None for player in rules.players])
        for player, root in enumerate(roots[: 1 if rules.zero_sum else None]):
            finite = with_finite_forms(tape, root, tape.reads[root])
            refuse_poles(self, player, tape, finite, largest)
        if rules.zero_sum:
            for payoffs in self.roots, roots, searched:
                payoffs[1:] = [tape.apply("neg", payoffs[0])]
            self._formulas[1:] = [Split(tape, searched[1], self.own(1))]
        self._alike = roots
        self._over_slots = {(i, alike): formula for i, formula in enumerate(self._formulas)}
        self.certifier = Certifier(
            tape, self.roots, rules.players, rules.zero_sum, self.dependences, proven
        )
        self.note_traits()
        self.lattice = lattice_for(tape, roots, rules.players)
        self._proofs: dict[tuple[int, int], tuple[bytes, Incumbent, Proof | None]] = {}
        self._envelopes: dict[int, tuple[bytes, Envelope]] = {}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "FormulaGame":
        """The game that a game file describes."""
        read_keys(data)
        return cls(**{key: entry for key, entry in data.items() if key != "game"})

    def to_dict(self) -> dict[str, Any]:
        """With formulas as they were typed, so a new parameter changes all that depends on it."""
        return deepcopy(self._typed)

    def worked_out(self) -> dict[str, Any]:
        return self.rules.as_dict()

    def expectation(self, quantity: Any) -> Expectation:
        read = partial(read_quantity, quantity, self.rules, self._ranges())
        return observed(self, self.rules.players, read)

    def evaluate(self, player: int, columns: Sequence[Floats]) -> Floats:
        steps = self._steps[player]
        return compute(steps, columns)[steps[-1].place]

    def conditional(self, player: int, rivals: Rivals) -> Callable[[Floats], Floats]:
        formula = self._formula(player, rivals.slots or self.roster.alike)
        return partial(at_actions, formula, compute(formula.preparation, rivals.columns))

    def cost(self, player: int) -> float:
        return len(self._formulas[player].steps) + 1

    def jumps(self, player: int) -> bool:
        return any(step.node.op in ("compare", "sign") for step in self._formulas[player].steps)

    def is_rough(self) -> bool:
        for player, root in enumerate(self.roots):
            own = self.roster.variables(player)
            for place, node, _ in self.tape.steps([root]):
                read = self.tape.reads[place]
                meet = own[0] in read and read.difference(own)
                if meet and node.op in ("compare", "min", "max", "abs"):
                    return True
        return False

    def landmarks(self, player: int) -> Floats:
        steps, estimates = self._steps[0 if self.zero_sum else player], self.tape.estimates
        return np.array([estimates[place] for place, _, _ in steps if place in estimates])

    def ceiling(self, player: int) -> Response:
        """From intervals over all actions. It is no bound, since a group's members play alike."""
        steps = self.tape.steps([root := self._alike[player]])
        with np.errstate(all="ignore"):
            highest = enclose(self.tape, steps, self._ranges(), {})[0][root].hi
        return Response(self.spaces[player].lower, float(np.fmin(highest, LARGEST)))

    def integrator(self, measures: Sequence[Measure]) -> Integrator:
        if formulas := self._formulas_for(measures):
            return FormulaIntegrator(formulas, self.roster, measures)
        return super().integrator(measures)

    def integrates(self, measures: Sequence[Measure]) -> bool:
        return super().integrates(measures) or bool(self._formulas_for(measures))

    def enclosed_payoffs(self, profile: Profile) -> tuple[Floats, Floats]:
        """A payoff of atoms that is in more doubt than any allowance covers is not certified."""
        found = self.certifier.payoffs(profile)
        if self.by_types(profile) and np.isfinite(middles := (found.lo + found.hi) / 2).all():
            return found.around(middles)
        values, errors = found.around(self.payoffs(profile))
        doubtful = errors > MOST_ALLOWED * found.sizes + LEAST_ALLOWED
        if doubtful.any() and not (has_segments(profile) or any(self.priors)):
            errors = np.where(errors > self._most_allowed(profile), np.inf, errors)
        return values, errors

    def allowances(self, profile: Profile) -> Floats:
        """Where terms cancel, rounding is large beside the payoff. Enclosures show how large."""
        if any(self.priors) or has_segments(profile):
            return self._allowances_of_integrals(profile)
        found = self.certifier.payoffs(profile)
        widths = found.hi - found.lo
        for player, chances in enumerate(self.states):
            for state in np.flatnonzero(chances).tolist():
                incumbent = self._incumbent(player, state, profile, Effort())
                widths[player] += chances[state] * incumbent.widest_enclosure(self._samples(player))
        rounding = np.fmin(WIDTHS_ALLOWED * widths, self._most_allowed(profile))
        allowed: Floats = ROUNDING_ALLOWANCE * found.sizes + rounding + LEAST_ALLOWED
        return allowed

    def thorough_response(
        self, player: int, state: int, profile: Profile, effort: Effort
    ) -> Response:
        """Asked again about the same strategies, the proof goes on from where it left off."""
        if not self.certifier.covers(profile):
            return self.best_response(player, state, profile, effort._replace(prove=False, seed=0))
        key = fingerprint(profile)
        known, found, proof = self._proofs.pop((player, state), (None, None, None))
        if found is None or known != key:
            found, proof = self._incumbent(player, state, profile, effort), None
            if not self.certifier.has_no_choice(player):
                bounder = self.certifier.bounder(player, state, profile, self._samples(player))
                earned = self.certifier.earner(player, state, profile)
                proof = Proof(bounder, earned, found.improve, found.best.payoff)
        bound = found.best.ceiling
        if proof:
            # No bound comes closer to a payoff than that payoff's own enclosure.
            tolerance = max(effort.tolerance or FINEST * self.scale, 2 * found.blur)
            bound = proof.advance(tolerance, PROOF_WORK / sum(map(len, self.states)), effort.stop)
        self._proofs[player, state] = key, found, proof
        bound = self.certifier.for_averaging(player, bound)
        return Response(
            found.decimal.action, found.decimal.payoff, bound if bound < np.inf else None
        )

    def proven_by_types(
        self, player: int, state: int, profile: Profile, effort: Effort
    ) -> Response | None:
        if not self.certifier.covers(profile):
            return None
        key, (known, envelope) = fingerprint(profile), self._envelopes.pop(player, (None, None))
        if envelope is None or known != key:
            envelope = self.certifier.envelope(player, profile)
        work = ENVELOPE_WORK / len(self.states[player])
        envelope.advance(effort.tolerance or FINEST_BY_TYPES * self.scale, work, effort.stop)
        self._envelopes[player] = key, envelope
        floor, ceiling = float(envelope.floors[state]), float(envelope.ceilings[state])
        if not np.isfinite(ceiling - floor):
            return None
        action = envelope.best_actions(1 / 2)[[state]]
        return Response(action, floor, self.certifier.for_averaging(player, ceiling))

    def proposals(
        self, player: int, state: int, profile: Profile, effort: Effort
    ) -> tuple[Response, Floats]:
        """A solver tidies what it plays, so it can also use an action that only a fraction is."""
        response, actions = super().proposals(player, state, profile, effort)
        proven = effort.prove and response.bound is not None
        if proven and (best := self._proofs[player, state][1].best).payoff > response.payoff:
            response = response._replace(action=best.action, payoff=best.payoff)
            actions = np.vstack([best.action, actions])
        return response, actions

    def _ranges(self) -> dict[int, Interval]:
        """An interval around all values of each variable."""
        parts = zip(self.spaces, self.type_samples, strict=True)
        ends = [pair for s, t in parts for pair in ((s.lower, s.upper), (t.min(0), t.max(0)))]
        low, high = (np.hstack(side) for side in zip(*ends, strict=True))
        ranges = list(map(Interval, np.nextafter(low, -np.inf), np.nextafter(high, np.inf)))
        return dict(enumerate(ranges * 2))  # the typical members come second

    def _formula(self, player: int, slots: Slots) -> Split:
        if (player, slots) not in self._over_slots:
            tape = self.tape.copy()
            root = tolerant(tape, over_slots(tape, self.roots[player], self.roster, player, slots))
            self._over_slots[player, slots] = Split(tape, root, self.own(player))
        return self._over_slots[player, slots]

    def _formulas_for(self, measures: Sequence[Measure]) -> Expectations | None:
        return formulas_for(self.certifier.library, measures, self.spaces)

    def _incumbent(self, player: int, state: int, profile: Profile, effort: Effort) -> Incumbent:
        earned = self.certifier.earner(player, state, profile)
        return Incumbent(self, player, state, profile, earned, effort.stop)

    def _allowances_of_integrals(self, profile: Profile) -> Floats:
        """A sample may hit a spike that is unlikely, but an enclosure weighs it by its chance."""
        allowed = super().allowances(profile)
        if self.certifier.covers(profile):
            lo, hi, _ = self.certifier.payoffs(profile)
            allowed = np.fmin(allowed, hi - lo + ROUNDING_ALLOWANCE * np.maximum(hi, -lo))
        return allowed + LEAST_ALLOWED

    def _most_allowed(self, profile: Profile) -> Floats:
        """Where a player earns just 0, the least other payoff of some deviations stands in."""
        sizes, elsewhere = (
            self.certifier.payoffs(profile).sizes,
            self.random_profile(default_rng(0)),
        )
        least = [
            self._least_payoff(player, profile) or self._least_payoff(player, elsewhere)
            for player in range(len(profile))
        ]
        most: Floats = MOST_ALLOWED * np.maximum(sizes, least) + LEAST_ALLOWED
        return most

    def _least_payoff(self, player: int, profile: Profile) -> float:
        earned = self.certifier.earner(player, int(self.states[player].argmax()), profile)
        sizes = absolute(earned(self._samples(player).tolist())).lo
        return float(min(sizes[sizes > 0], default=0))

    def _samples(self, player: int) -> Floats:
        return scatter(self.spaces[player], SAMPLES, default_rng(0))

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_proofs": {}, "_envelopes": {}}

    def __repr__(self) -> str:
        return f"<FormulaGame of {sum(self.counts)} players: {', '.join(self.variables)}>"
