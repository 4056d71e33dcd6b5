"""A game typed as formulas."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from functools import partial
from typing import Any

import numpy as np
from numpy.random import default_rng

from mixnash.certify.certifier import Certifier
from mixnash.certify.prover import Prover
from mixnash.core.arrays import Floats, default_errstate
from mixnash.core.game import Expectation
from mixnash.core.given import Given, Vocabulary
from mixnash.core.mixture import Profile
from mixnash.core.response import Effort, Response
from mixnash.evaluate.formulas import FormulaEvaluator
from mixnash.evaluate.means.observer import observed
from mixnash.evaluate.means.quantities import read_quantity
from mixnash.evaluate.poles import refuse_poles
from mixnash.evaluate.search.geometry import scatter
from mixnash.evaluate.search.knife_edges import lattice_for
from mixnash.games.pointwise import PointwiseGame
from mixnash.games.priors import read_priors
from mixnash.model.formulas import ranges_of, read_formulas
from mixnash.model.keys import FormulaKeys, as_typed, read_keys
from mixnash.model.model import Model
from mixnash.reductions.integration.expectations import Library

PROBES = 1024
"""The number of plays on which the payoffs are tried when the game is read."""

SAMPLES = 16
"""The number of actions on which the prover tests how tight a payoff's enclosures are."""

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

    Examples
    --------
    >>> hider = {"actions": {"x": [-1, 1]}, "payoff": "(x - y)**2"}
    >>> FormulaGame([hider, {"actions": {"y": [-1, 1]}}], zero_sum=True)
    <FormulaGame of 2 players: x, y>
    """

    kind = "formula"

    points: FormulaEvaluator

    @default_errstate()
    def __new__(cls, players: Any = None, **keys: Any) -> Any:
        """A game with stages, constraints or one player is solved in another way, by another
        class."""
        if players is None or not (rules := _read(players, **keys)).is_staged:
            return super().__new__(cls)
        from mixnash.games.staged import StagedGame

        return StagedGame.of_formulas(rules, as_typed(rules.as_dict(), {"players": players}))

    @default_errstate()
    def __init__(
        self,
        players: Sequence[Mapping[str, Any]],
        *,
        zero_sum: bool = False,
        parameters: Mapping[str, float | str] | None = None,
        define: Mapping[str, str] | None = None,
        stages: Sequence[Sequence[str]] | None = None,
        constraints: Sequence[str] | None = None,
    ):
        keys = {"zero_sum": zero_sum, "parameters": parameters, "define": define, "stages": stages}
        self.rules = rules = _read(players, constraints=constraints, **keys)
        self._typed: dict[str, Any] = as_typed(rules.as_dict(), {"players": players})
        priors, proven = read_priors(rules.players, rules.parameters)
        model = Model.of(rules.players, rules.zero_sum, priors)
        self.formulas = formulas = read_formulas(rules, model)
        points = FormulaEvaluator(model, formulas)
        library = Library(formulas.tape, formulas.roots, model.keys)
        lattice = lattice_for(points.tape, points.alike, model.keys)
        super().__init__(points, PROBES, lattice, library)
        for player, root in enumerate(points.alike[: 1 if rules.zero_sum else None]):
            refuse_poles(points, player, points.tape, root, self.sizes.largest)
        self.certifier = Certifier(model, formulas, library, proven, summable=self.summable)
        self.prover = Prover(model, self.certifier, self)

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
        read = partial(read_quantity, quantity, self.rules, ranges_of(self.model))
        return observed(self.points, read, given)

    def ceiling(self, player: int) -> Response:
        return Response(self.spaces[player].lower, self.points.highest(player))

    def enclosed_payoffs(self, profile: Profile) -> tuple[Floats, Floats]:
        found = self.certifier.payoffs(profile)
        # The payoffs of types are costly in floats, and no closer than a narrow enclosure.
        enclosed = self.by_types(profile) and (found.hi - found.lo <= NARROW * self.scales).all()
        return self.prover.payoffs(profile, None if enclosed else self.payoffs(profile))

    def allowances(self, profile: Profile) -> Floats:
        if self.is_integrated(profile):
            return self.prover.allowances_of_integrals(profile, super().allowances(profile))
        return self.prover.allowances_of_atoms(profile)

    def thorough_response(
        self, player: int, state: int, profile: Profile, effort: Effort
    ) -> Response | None:
        if not self.certifier.covers(profile):
            return None
        prove = self.prover.response_of_types if self.by_types(profile) else self.prover.response
        return prove(player, state, profile, effort)

    def proposals(
        self, player: int, state: int, profile: Profile, effort: Effort
    ) -> tuple[Response, Floats]:
        """Also propose the prover's best action, which may be a fraction that ``tidy`` restores."""
        response, actions = super().proposals(player, state, profile, effort)
        proven = effort.prove and response.bound is not None and not self.by_types(profile)
        if proven and (best := self.prover.best_known(player, state)).payoff > response.payoff:
            response = response._replace(action=best.action, payoff=best.payoff)
            actions = np.vstack([best.action, actions])
        return response, actions

    def samples(self, player: int) -> Floats:
        """Return a few actions on which the prover tests how tight its enclosures are."""
        return scatter(self.spaces[player], SAMPLES, default_rng(0))


def _read(players: Any, **keys: Any) -> FormulaKeys:
    return read_keys({"players": players} | {key: x for key, x in keys.items() if x is not None})
