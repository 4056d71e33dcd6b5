"""A game typed as formulas."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from copy import deepcopy
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.random import default_rng

from mixnash.certify.certifier import Certifier
from mixnash.certify.prover import Prover
from mixnash.core.arrays import Floats, Ints, default_errstate
from mixnash.core.errors import MixnashError
from mixnash.core.game import Expectation, Game
from mixnash.core.given import Given, Vocabulary
from mixnash.core.mixture import Profile, has_segments
from mixnash.core.response import Effort, Response
from mixnash.evaluate.boundaries import Tamed, is_singular_at_ends, refuse_singular_play
from mixnash.evaluate.formulas import FormulaEvaluator
from mixnash.evaluate.holder import Holder
from mixnash.evaluate.lines import LineEvaluator
from mixnash.evaluate.means.observer import observed
from mixnash.evaluate.means.quantities import read_quantity
from mixnash.evaluate.poles import refuse_poles
from mixnash.evaluate.search.geometry import scatter
from mixnash.evaluate.search.knife_edges import lattice_for
from mixnash.games.pointwise import PointwiseGame
from mixnash.games.priors import read_priors
from mixnash.games.unheld import UnheldProvers
from mixnash.model.formulas import Formulas, ranges_of, read_formulas
from mixnash.model.holding import held_nodes, one_stage_model
from mixnash.model.keys import FormulaKeys, as_typed, read_keys
from mixnash.reductions.fines import rewritten
from mixnash.reductions.integration.expectations import Library

if TYPE_CHECKING:
    from mixnash.games.segments import SegmentEvaluator

PROBES = 1024
"""The number of plays on which the payoffs are tried when the game is read."""

SAMPLES = 16
"""The number of actions on which the prover tests how tight a payoff's enclosures are."""

MARGIN = 1e-3
"""If payoffs may be infinite at the ends, poles are looked for only this share inside them."""

NARROW = 1e-4
"""The middle of an enclosure stands for a payoff if its width is within this share of the scale."""


class FormulaGame(PointwiseGame):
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
    stages, constraints : sequences, optional
        The order of the moves, and limits that the players share.
    chance : mapping, optional
        Named distributions, drawn in order before anyone moves. Types may depend on them.

    Examples
    --------
    >>> hider = {"actions": {"x": [-1, 1]}, "payoff": "(x - y)**2"}
    >>> FormulaGame([hider, {"actions": {"y": [-1, 1]}}], zero_sum=True)
    <FormulaGame of 2 players: x, y>
    """

    kind = "formula"

    points: FormulaEvaluator

    _proves = True
    """False in a fined stand-in with continuous types, whose proofs would be slow and of no use."""

    @default_errstate()
    def __new__(cls, *args: Any, **keys: Any) -> Any:
        """Give a game whose strategies are rules to the class that solves it."""
        if cls is not FormulaGame or not (args or keys):
            return super().__new__(cls)
        if not (rules := _read(*args, **keys)).needs_rules:
            return super().__new__(cls)
        from mixnash.games.choice import game_of_rules
        from mixnash.games.scripted import Source

        typed = {"players": args[0] if args else keys["players"], "chance": keys.get("chance")}
        return game_of_rules(rules, Source(as_typed(rules.as_dict(), typed), rules.as_dict()))

    @default_errstate()
    def __init__(
        self,
        players: Sequence[Mapping[str, Any]],
        *,
        zero_sum: bool = False,
        parameters: Mapping[str, Any] | None = None,
        define: Mapping[str, str] | None = None,
        stages: Sequence[Sequence[str]] | None = None,
        constraints: Sequence[str] | None = None,
        chance: Mapping[str, Mapping[str, Any]] | None = None,
    ):
        keys = {"zero_sum": zero_sum, "parameters": parameters, "define": define, "stages": stages}
        self.rules = rules = _read(players, constraints=constraints, chance=chance, **keys)
        if rules.needs_rules:
            raise MixnashError(
                "a subclass cannot have stages, constraints, chance or one player; "
                "use FormulaGame itself"
            )
        self._typed: dict[str, Any] = as_typed(rules.as_dict(), {"players": players})
        priors, self._proven = read_priors(rules.players, rules.parameters)
        model = one_stage_model(rules, priors)
        holder, self._hold = Holder(rules, model), partial(held_nodes, rules, model)
        self._prepare(read_formulas(rules, model, self._hold), holder)

    def _prepare(self, formulas: Formulas, holder: Holder) -> None:
        self.formulas, model = formulas, holder.model
        typed = formulas._replace(tape=formulas.tape.copy())
        self._typed_points = points = FormulaEvaluator(model, formulas)
        is_singular = is_singular_at_ends(points, has_own_ends=bool(holder.limits))
        if is_singular:
            formulas.tape.is_softened = True
            points = FormulaEvaluator(model, formulas)
        library = Library(formulas.tape, formulas.roots, model.keys)
        lattice = lattice_for(points.tape, points.alike, model.keys)
        super().__init__(
            points, PROBES, lattice, library, holder, Tamed(model, typed) if is_singular else None
        )
        self.is_singular, margin = is_singular, MARGIN * is_singular
        largest = self.scale / MARGIN if is_singular else self.sizes.largest
        # The members of each share one formula, so the first and the last stand for all.
        ends = {table.players[k] for table in self.rules.tables for k in (0, -1)}
        for player in [0] if model.zero_sum else sorted(ends):
            if not (is_singular and holder.limits):
                refuse_poles(points, player, points.tape, points.alike[player], largest, margin)
        self.certifier = Certifier(model, formulas, library, self._proven, summable=self.summable)
        self.prover = Prover(model, self.certifier, self)

    def take_payoffs(self, formulas: Formulas) -> None:
        """Turn a game that was made only to stand in for another into one with these payoffs."""
        self._prepare(formulas, self.holder)

    @default_errstate()
    def refuse_singular(self, profile: Profile) -> None:
        if self.is_singular:
            refuse_singular_play(self._typed_points, profile)

    @default_errstate()
    def stand_in(self) -> Game:
        """Where what one number may be depends on a type, the methods solve the fined game."""
        twin, limits = super().stand_in(), self.holder.limits.items()
        unheld = [table for table, (x, *_) in limits if x.form.varies and not x.form.has_gaps]
        if isinstance(twin, FormulaGame) and unheld and self.model.on_lines and not self.zero_sum:
            twin._prepare(rewritten(self.rules, self.model, self.scale, unheld).fined, self.holder)
            twin.needs_settling, twin._proves = False, not any(self.priors)
        return twin

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "FormulaGame":
        """The game that a game file describes."""
        read_keys(data)
        return cls(**{key: entry for key, entry in data.items() if key != "game"})

    def to_dict(self) -> dict[str, Any]:
        """Return the keys with formulas unevaluated, so that a changed parameter takes effect."""
        return deepcopy(self._typed)

    def worked_out(self) -> dict[str, Any]:
        return self.rules.as_dict()

    @property
    def vocabulary(self) -> Vocabulary:
        return self.model.vocabulary

    def expectation(self, quantity: Any) -> Expectation:
        return self.expectation_given(quantity, {})

    def expectation_given(self, quantity: Any, given: Given) -> Expectation:
        read = partial(read_quantity, quantity, self.rules, ranges_of(self.model), hold=self._hold)
        return observed(self.points, read, given)

    def ceiling(self, player: int) -> Response:
        return Response(self.spaces[player].lower, self.points.highest(player))

    @property
    def segments(self) -> "LineEvaluator | SegmentEvaluator | None":
        return super().segments or self._in_several_actions

    @cached_property
    def _in_several_actions(self) -> "SegmentEvaluator | None":
        from mixnash.games.choice import game_of_rules  # Few games need these modules.
        from mixnash.games.interim import InterimGame
        from mixnash.games.scripted import Source
        from mixnash.games.segments import SegmentEvaluator

        if self.summable and all(space.budget is None for space in self.spaces):
            with suppress(MixnashError):
                twin = game_of_rules(self.rules, Source(self._typed, self.worked_out()))
                return SegmentEvaluator(self.model, twin) if isinstance(twin, InterimGame) else None
        return None

    def _as_rules(self, profile: Profile) -> "SegmentEvaluator | None":
        """The evaluator of these strategies, if they have segments in several actions."""
        needed = not self.takes_segments and has_segments(profile)
        return self._in_several_actions if needed else None

    def type_payoffs(self, player: int, profile: Profile, states: Ints, ranks: Floats) -> Floats:
        if segments := self._as_rules(profile):
            return segments.by_state(player, profile[player], profile)[states]
        return super().type_payoffs(player, profile, states, ranks)

    def payoffs(self, profile: Profile) -> Floats:
        found = self.certifier.crowd(profile)
        return super().payoffs(profile) if found is None else np.mean(found.payoffs, axis=0)

    def tidy(self, profile: Profile) -> Profile:
        return profile if self._as_rules(profile) else super().tidy(profile)

    @default_errstate()
    def best_response(self, player: int, state: int, profile: Profile, effort: Effort) -> Response:
        if not (segments := self._as_rules(profile)):
            return super().best_response(player, state, profile, effort)
        action, payoff, bound = segments.reply(player, state, profile)
        bound = segments.bounded(player, state, profile, effort) if effort.prove else None
        return Response(action, payoff if bound is None else min(payoff, bound), bound)

    def enclosed_payoffs(self, profile: Profile) -> tuple[Floats, Floats]:
        if segments := self._as_rules(profile):
            return segments.enclosed_payoffs(profile)
        prover, slack = self._prover_of(profile)
        found = prover.certifier.payoffs(profile)
        # The payoffs of types are costly in floats, and no closer than a narrow enclosure.
        enclosed = self.by_types(profile) and (found.hi - found.lo <= NARROW * self.scales).all()
        payoffs, errors = prover.payoffs(profile, None if enclosed else self.payoffs(profile))
        return payoffs, np.nextafter(errors + slack, np.inf) if slack else errors

    def allowances(self, profile: Profile) -> Floats:
        if self._as_rules(profile):
            return 1e-12 * np.maximum(self.scales, np.abs(self.payoffs(profile)))
        if self.is_integrated(profile):
            prover, slack = self._prover_of(profile)
            return prover.allowances_of_integrals(profile, super().allowances(profile)) + slack
        return self.prover.allowances_of_atoms(profile)

    def thorough_response(
        self, player: int, state: int, profile: Profile, effort: Effort
    ) -> Response | None:
        (prover, slack), by_types = self._prover_of(profile, player), self.by_types(profile)
        if not (self._proves and prover.certifier.covers(profile)):
            return None
        prove = prover.response_of_types if by_types else prover.response
        if not (found := prove(player, state, profile, effort)) or found.bound is None or not slack:
            return found
        bound = float(np.nextafter(found.bound + slack, np.inf))
        return found._replace(payoff=found.payoff - slack, bound=bound)

    def _prover_of(self, profile: Profile, replier: int | None = None) -> tuple[Prover, float]:
        """The prover of a reply, or else of the payoffs, and the most by which its game is off."""
        held = self._proves and self.holder.limits and self.model.on_lines
        if held and self.is_integrated(profile) and (found := self._unheld.of(profile, replier)):
            return found
        return self.prover, 0.0

    @cached_property
    def _unheld(self) -> UnheldProvers:
        return UnheldProvers(self.rules, self.holder, self._proven, self, summable=self.summable)

    def proposals(
        self, player: int, state: int, profile: Profile, effort: Effort
    ) -> tuple[Response, Floats]:
        """Also propose the prover's best action, which may be a fraction that ``tidy`` restores."""
        response, actions = super().proposals(player, state, profile, effort)
        proven = effort.prove and response.bound is not None and not self.by_types(profile)
        proven = proven and not self._as_rules(profile)
        prover = self._prover_of(profile, player)[0] if proven else None
        if prover and (best := prover.best_known(player, state)).payoff > response.payoff:
            response = response._replace(action=best.action, payoff=best.payoff)
            actions = np.vstack([best.action, actions])
        return response, actions

    def samples(self, player: int) -> Floats:
        """Return a few actions on which the prover tests how tight its enclosures are."""
        return scatter(self.spaces[player], SAMPLES, default_rng(0))


def _read(players: Any, **keys: Any) -> FormulaKeys:
    return read_keys({"players": players} | {key: x for key, x in keys.items() if x is not None})
