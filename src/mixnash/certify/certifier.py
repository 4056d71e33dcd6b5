"""Preparing a formula game for proofs: enclosing its payoffs, and building the bounders."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mixnash.certify.boxes.bounds import Bounder
from mixnash.certify.boxes.branching import bounder_for
from mixnash.certify.densities.profile import ExactProfile, exact_profile
from mixnash.certify.evaluation import Evaluator
from mixnash.certify.payoffs import Earner, Earnings
from mixnash.certify.plays import Plays, columns_of, plays_in_slots, plays_of, together
from mixnash.certify.terms.bounds import TermBounder
from mixnash.certify.terms.crowd import CrowdProof, is_crowd
from mixnash.certify.types.envelope import Envelope
from mixnash.certify.types.priors import ProvenPrior
from mixnash.certify.types.stretches import Stretches
from mixnash.certify.types.survey import Surveyor
from mixnash.core.arrays import Floats
from mixnash.core.mixture import Profile, has_segments
from mixnash.expression import interval as iv
from mixnash.expression.comparisons import canonical
from mixnash.expression.interval import ULP, Interval
from mixnash.expression.singularities import with_finite_forms
from mixnash.expression.tape import Split, Tape
from mixnash.model.formulas import Formulas
from mixnash.model.model import Model
from mixnash.model.players import MOST_PLAYERS
from mixnash.model.roster import Slots
from mixnash.reductions.dependence import dependences
from mixnash.reductions.deviations import LoneDeviations, deviations_of
from mixnash.reductions.integration.expectations import Library
from mixnash.reductions.lineups import Draws, atoms_of
from mixnash.reductions.slots import over_slots

REMEMBERED = 4
"""The payoffs of this many profiles are cached, since a solver returns to its few best."""

MOST_CUT = 50
"""Boxes are bounded by their slopes alone only for a player with at most so many actions."""

MOST_BLUR = 1e-10
"""If a payoff's enclosure is wider than this share of its size, it is recomputed in fractions."""


class EnclosedPayoffs(NamedTuple):
    """For each player, bounds on the expected payoff, and the expected absolute payoff."""

    lo: Floats
    hi: Floats
    sizes: Floats

    def around(self, estimates: Floats) -> tuple[Floats, Floats]:
        """Return the estimates, clipped to the enclosures, and a bound on the error of each.

        The error also covers the rounding of a regret: a bound less the payoff, plus the error.
        """
        values = np.clip(estimates, self.lo, self.hi) + 0.0
        errors = np.maximum(self.hi - values, values - self.lo)
        return values, errors * (1 + 4 * ULP) + np.abs(values) * 2 * ULP


class _Forms:
    """One payoff, prepared for exact points, for terms and for boxes of actions."""

    def __init__(self, tape: Tape, root: int, variables: range, actions: range):
        # In canonical form, ties that always hold, as in abs(x - y) == x - y, cost nothing.
        plain = canonical(tape, root, actions)
        self.at_points, self.in_actions = Split(tape, plain, variables), Split(tape, plain, actions)
        if len(actions) <= MOST_CUT:
            self.over_boxes = Split(tape, with_finite_forms(tape, plain, actions), actions)


class Certifier:
    """Prepares the enclosures and the bounds that a proof needs for some strategies."""

    def __init__(
        self,
        model: Model,
        formulas: Formulas,
        library: Library,
        priors: Sequence[ProvenPrior | None],
        *,
        summable: bool,
    ):
        self._summable = summable and not any(priors)
        self.library, self._priors, self._zero_sum = library, priors, model.zero_sum
        self._roster, self._regions, self._types = model.roster, model.regions, model.type_values
        self._chances = [np.array(player.chances()) for player in model.keys]
        self._firsts = [self._roster.variables(i).start for i in range(len(model.keys))]
        self._typed, self._roots = formulas.tape.copy(), formulas.roots
        self._dependences = dependences(formulas, model.roster)
        self._model, self._crowd = model, dict[bytes, CrowdProof | None]()
        self._forms: dict[tuple[int, Slots], _Forms] = {}
        if len(model.keys) <= MOST_PLAYERS and max(map(len, model.spaces)) <= MOST_CUT:
            tape, keys = (
                formulas.tape.copy(),
                [(i, model.roster.alike) for i in range(len(model.keys))],
            )
            self._forms = {key: self._prepared(tape, *key) for key in keys}
        self._payoffs: dict[bytes, EnclosedPayoffs] = {}
        self._latest: tuple[bytes, list[Plays]] = b"", []
        self._segmented: dict[bytes, ExactProfile | None] = {}

    def covers(self, profile: Profile) -> bool:
        """Whether this profile can be proven. With segments, some payoffs cannot be integrated."""
        return not self.integrates(profile) or self._integrated(profile) is not None

    def payoffs(self, profile: Profile) -> EnclosedPayoffs:
        """Return enclosures of the players' expected payoffs."""
        if crowd := self.crowd(profile):
            return EnclosedPayoffs(*crowd.payoffs, iv.absolute(crowd.payoffs).hi)
        if (key := fingerprint(profile)) not in self._payoffs:
            rows = []
            for i in range(1 if self._zero_sum else len(profile)):
                (lo, hi), size = self._payoff(i, profile)
                rows += [(lo, hi, size), (-hi, -lo, size)] if self._zero_sum else [(lo, hi, size)]
            self._payoffs = dict(list(self._payoffs.items())[1 - REMEMBERED :])
            self._payoffs[key] = EnclosedPayoffs(*np.array(rows).T)
        return self._payoffs[key]

    def earner(self, player: int, state: int, profile: Profile) -> Earner:
        """Return a function that encloses the payoffs of a player's actions in a state."""
        forms, rivals = self._faced(player, profile)
        earnings, types = Earnings(forms.at_points, rivals), self._types[player][state]

        def earned(actions: Sequence[Sequence[float]]) -> Interval:
            rows = [[*self._regions[player].fit(action), *types] for action in actions]
            return earnings.of_rows(columns_of(rows, self._firsts[player]))[0]

        return earned

    def has_no_choice(self, player: int) -> bool:
        """Whether it is evident from the formula that all of a player's actions earn the same."""
        region, forms = self._regions[player], self._forms_for(player, self._roster.alike)
        typed = self._typed.depends(self._roots[player], forms.in_actions.own)
        # A dependence that cancels when a group's members play alike may remain when they differ.
        moves = typed if self._roster.groups else forms.in_actions.steps
        return not moves or region.lower == region.upper

    def bounder(self, player: int, state: int, profile: Profile, samples: Floats) -> Bounder:
        """Return the Bounder for branch and bound over a player's actions in a state."""
        forms, faced = self._faced_in(player, state, profile)
        return bounder_for(forms.over_boxes, self._regions[player], faced, samples)

    def term_bounder(
        self, player: int, state: int, profile: Profile, anchor: Callable[[], Floats]
    ) -> TermBounder | None:
        """Return the bounder that follows the payoff's structure, or None if it cannot serve."""
        forms, faced = self._faced_in(player, state, profile)
        return TermBounder.of(forms.in_actions, self._regions[player], faced, anchor)

    def operations(self, player: int) -> set[str]:
        """The operations of a player's payoff that depend on that player's actions."""
        return {
            step.node.op for step in self._forms_for(player, self._roster.alike).in_actions.steps
        }

    def crowd(self, profile: Profile) -> CrowdProof | None:
        """The payoffs and best responses of many players, if they can be enclosed all at once."""
        if self._deviations is None:
            return None
        if (key := fingerprint(profile)) not in self._crowd:
            self._crowd = {key: CrowdProof.of(profile, self._deviations, self._model)}
        return self._crowd[key]

    @cached_property
    def _deviations(self) -> LoneDeviations | None:
        return (
            deviations_of(self._typed, self._roots, self._model) if is_crowd(self._model) else None
        )

    def _faced_in(self, player: int, state: int, profile: Profile) -> tuple[_Forms, Plays]:
        """As ``_faced``, with the player's own types among the plays."""
        forms, rivals = self._faced(player, profile)
        types = columns_of([self._types[player][state]], forms.in_actions.own.stop)
        known = {v: column._replace(which=column.which[0]) for v, column in types.items()}
        return forms, rivals._replace(columns=rivals.columns | known)

    @np.errstate(all="ignore")
    def envelope(self, player: int, profile: Profile) -> Envelope:
        """Return the Envelope that bounds the best payoffs of all a player's types at once."""
        exact, variables = self._exact(profile), self._roster.variables(player)
        tape, root = exact.earning(player)
        root = with_finite_forms(tape, canonical(tape, root, variables[:1]), variables)
        formula, columns = Split(tape, root, variables), exact.plays.columns
        inputs = Evaluator(tape, columns).inputs(formula, sharp=formula.inputs)
        types = columns_of(self._types[player], variables.start + 1)
        finite = {variable: column.enclosure() for variable, column in types.items()}
        stretches = Stretches(formula, self._regions[player])
        surveyor = Surveyor(formula, inputs, stretches, finite, self._priors[player])
        return Envelope(surveyor, self._chances[player])

    def for_averaging(self, player: int, bound: float) -> float:
        """Return the bound, raised to cover the rounding of an average over the player's states."""
        return bound + abs(bound) * (len(self._chances[player]) + 2) * ULP

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {
            "_payoffs": {},
            "_latest": (b"", []),
            "_segmented": {},
            "_crowd": {},
        }

    def integrates(self, profile: Profile) -> bool:
        """Whether the rivals are integrated out, instead of having all their plays listed."""
        return not self._summable or has_segments(profile)

    def _payoff(self, player: int, profile: Profile) -> tuple[Interval, float]:
        if self.integrates(profile):
            return self._exact(profile).payoff(player), 0.0
        forms, rivals = self._faced(player, profile)
        formula, own = forms.at_points, self._plays(profile)[player]
        (lo, hi), size = found = Earnings(formula, rivals).of_plays(own)
        sharp = hi - lo <= MOST_BLUR * size
        return found if sharp else Earnings(formula, rivals, exactly=True).of_plays(own)

    def _integrated(self, profile: Profile) -> ExactProfile | None:
        if (key := fingerprint(profile)) not in self._segmented:
            self._segmented = {key: exact_profile(self.library, profile, self._priors)}
        return self._segmented[key]

    def _exact(self, profile: Profile) -> ExactProfile:
        found = self._integrated(profile)
        assert found, "ask `covers` first"
        return found

    def _prepared(self, tape: Tape, player: int, slots: Slots) -> _Forms:
        root = over_slots(tape, self._roots[player], self._roster, player, slots)
        return self._forms_of(tape, root, player)

    def _forms_of(self, tape: Tape, root: int, player: int) -> _Forms:
        variables = self._roster.variables(player)
        return _Forms(tape, root, variables, variables[: len(self._regions[player].lower)])

    def _faced(self, player: int, profile: Profile) -> tuple[_Forms, Plays]:
        """Return the player's payoff formula, and the rivals' plays whose variables it reads."""
        if self.integrates(profile):
            exact = self._exact(profile)
            return self._forms_of(*exact.earning(player), player), exact.plays
        roster, parts, slots = self._roster, [], [0] * len(profile)
        for table, plays in enumerate(self._plays(profile)):
            if table in roster.groups:
                keys = self._regions[table], self._chances[table], self._types[table]
                reading = roster.members(table, player), self._dependences[player][table]
                lineups = Draws(*atoms_of(profile[table], *keys), *reading).lineups()
                parts.append(plays_in_slots(lineups, roster, table))
                slots[table] = lineups.atoms.shape[1]
            elif table != player:
                parts.append(plays)
        return self._forms_for(player, tuple(slots)), together(parts)

    def _forms_for(self, player: int, slots: Slots) -> _Forms:
        if (player, slots) not in self._forms:
            # Use a fresh copy of the tape, so that a proof does not depend on earlier proofs.
            self._forms[player, slots] = self._prepared(self._typed.copy(), player, slots)
        return self._forms[player, slots]

    def _plays(self, profile: Profile) -> list[Plays]:
        known, plays = self._latest
        if (key := fingerprint(profile)) != known:
            parts = profile, self._regions, self._chances, self._types, self._firsts
            self._latest = key, (plays := list(map(plays_of, *parts)))
        return plays


def fingerprint(profile: Profile) -> bytes:
    """Return a cache key that is equal only for equal profiles."""
    mixtures = [mixture for strategy in profile for mixture in strategy]
    shape = repr([(len(m), m.exact_points, m.exact_ends) for m in mixtures]).encode()
    arrays = (array for m in mixtures for array in (m.weights, m.points, m.far_ends, m.spans))
    return b"".join([shape, *(array.tobytes() for array in arrays)])
