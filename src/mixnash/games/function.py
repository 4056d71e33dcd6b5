"""A game whose payoffs are Python functions."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field, StrictBool

from mixnash.core.arrays import Floats, default_errstate
from mixnash.core.errors import MixnashError
from mixnash.core.game import Expectation, Game
from mixnash.core.given import Given, Vocabulary
from mixnash.core.mixture import Mixture, Profile
from mixnash.core.response import Effort, Response
from mixnash.core.schema import Schema, parse
from mixnash.evaluate.functions import FunctionEvaluator
from mixnash.evaluate.holder import Holder
from mixnash.evaluate.means.observer import observed
from mixnash.evaluate.search.climb import search
from mixnash.evaluate.search.lattice import Lattice
from mixnash.evaluate.search.optimizers import Optimizer, optimize
from mixnash.games.pointwise import PointwiseGame
from mixnash.games.priors import read_priors
from mixnash.model.holding import one_stage_model
from mixnash.model.keys import Chance, FormulaKeys, Stages, check_tables
from mixnash.model.mistakes import refuse_slips
from mixnash.model.players import MOST_PLAYERS, Constraints, PlayerKeys, claim
from mixnash.model.tables import has_lists


def _function(value: object) -> object:
    if isinstance(value, str):
        raise ValueError("is a formula; give it to FormulaGame instead")
    if not callable(value):
        raise ValueError("must be a function, such as lambda x, y: x * y")
    return value


Function = Annotated[Any, BeforeValidator(_function)]


class FunctionPlayer(PlayerKeys):
    """The keys of one player of a ``FunctionGame``."""

    payoff: Function | None = None
    oracle: Function | None = None


class FunctionKeys(Schema):
    """The arguments of ``FunctionGame``, for checking."""

    players: Annotated[list[FunctionPlayer], Field(min_length=1, max_length=MOST_PLAYERS)]
    zero_sum: StrictBool = False
    vectorized: StrictBool = False
    optimizer: Optimizer = "differential-evolution"
    stages: Stages | None = None
    constraints: Constraints | None = None
    chance: Chance | None = None

    @property
    def shape(self) -> FormulaKeys:
        """The keys that a formula game has too."""
        keys = {key: value for key, value in self if key in FormulaKeys.model_fields and value}
        return FormulaKeys.model_construct(**keys)

    def as_dict(self) -> dict[str, Any]:
        """What a solution file keeps of the game, which is all but the functions."""
        # Stored solutions have these keys only where they are set.
        optional = "integer", "count", "constraints"
        players = [
            {
                key: value
                for key, value in keys.items()
                if (value is not None if key == "sees" else value or key not in optional)
            }
            for keys in (p.model_dump(exclude={"payoff", "oracle"}) for p in self.players)
        ]
        order = {key: value for key, value in self if key in ("stages", "constraints") and value}
        drawn = self.model_dump(include={"chance"}) if self.chance else {}
        return {"zero_sum": self.zero_sum, **drawn, "players": players, **order}


class FunctionGame(PointwiseGame):
    """A game whose payoffs are any Python functions, such as a simulator.

    Nothing can be proven of a function from outside, so regrets are estimates unless every player
    has an oracle that gives a bound.

    Parameters
    ----------
    players : sequence of mappings
        As for ``FormulaGame``, but ``payoff`` is a function whose arguments are named after the
        actions and types that it needs. A player may also have an ``oracle(profile, state)``,
        which returns the best action, or a ``Response`` with a bound. A group's lists are arrays
        with the members along the first axis; a member finds them in the argument ``others``.
    zero_sum : bool
        Whether there are two players, the second getting minus the first's payoff.
    vectorized : bool
        Whether the payoffs take equally long arrays, and return one. That is far faster.
    optimizer : {"differential-evolution", "dual-annealing", "direct"}
        SciPy's global optimiser for the responses that a result rests on.
    stages, constraints, chance : optional
        As for ``FormulaGame``. Constraints, ends, ``when`` and the numbers of a distribution are
        formulas here too. A payoff names a chance variable as it does an action.

    Examples
    --------
    >>> hider = {"actions": {"x": [-1, 1]}, "payoff": lambda x, y: (x - y) ** 2}
    >>> FunctionGame([hider, {"actions": {"y": [-1, 1]}}], zero_sum=True, vectorized=True)
    <FunctionGame of 2 players: x, y>
    """

    points: FunctionEvaluator

    @default_errstate()
    def __new__(cls, *args: Any, **keys: Any) -> Any:
        """Give a game whose strategies are rules to the class that solves it."""
        if (
            cls is FunctionGame
            and (args or keys)
            and (rules := _read(*args, **keys)).shape.needs_rules
        ):
            return _in_stages(rules)
        return super().__new__(cls)

    def __init__(
        self,
        players: Sequence[Mapping[str, Any]],
        *,
        zero_sum: bool = False,
        vectorized: bool = False,
        optimizer: Optimizer = "differential-evolution",
        stages: Sequence[Sequence[str]] | None = None,
        constraints: Sequence[str] | None = None,
        chance: Mapping[str, Mapping[str, Any]] | None = None,
    ):
        keys = {"zero_sum": zero_sum, "vectorized": vectorized, "optimizer": optimizer}
        self.rules = rules = _read(
            players, stages=stages, constraints=constraints, chance=chance, **keys
        )
        if (shape := rules.shape).needs_rules:
            raise MixnashError(
                "a subclass cannot have stages, constraints, chance or one player; "
                "use FunctionGame itself"
            )
        priors, _ = read_priors(rules.players, {}, functions=True)
        for index, player in enumerate(rules.players, 1):
            if player.oracle and any(priors):
                problem = "cannot serve a game with continuous types; remove it"
                raise MixnashError(f"players.{index}.oracle: {problem}")
        holder = Holder(shape, model := one_stage_model(shape, priors))
        functions = [player.payoff for player in rules.players if player.payoff is not None]
        budgets = any(space.budget is not None for space in model.spaces)
        super().__init__(
            FunctionEvaluator(model, functions, rules.vectorized, holder),
            probes=1024 if rules.vectorized else 64,
            lattice=Lattice(model.spaces, []) if budgets else None,
            library=None,
            holder=holder,
        )

    @property
    def takes_segments(self) -> bool:
        """Whether a strategy may have a density. An oracle's bound needs the payoffs of atoms."""
        return self.model.on_lines and not any(player.oracle for player in self.rules.players)

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | self.rules.as_dict()

    @property
    def vocabulary(self) -> Vocabulary:
        return self.model.vocabulary

    def expectation(self, quantity: Any) -> Expectation:
        return self.expectation_given(quantity, {})

    def expectation_given(self, quantity: Any, given: Given) -> Expectation:
        return observed(self.points, partial(self.points.quantity, quantity), given)

    def best_response(self, player: int, state: int, profile: Profile, effort: Effort) -> Response:
        if self.rules.players[player].oracle:
            return self._consult(player, state, profile)
        return super().best_response(player, state, profile, effort)

    def proposals(
        self, player: int, state: int, profile: Profile, effort: Effort
    ) -> tuple[Response, Floats]:
        if self.rules.players[player].oracle:
            response = self._consult(player, state, profile)
            return response, response.action[None]
        return super().proposals(player, state, profile, effort)

    def thorough_response(
        self, player: int, state: int, profile: Profile, effort: Effort
    ) -> Response | None:
        if self.by_types(profile):
            return None
        objective, rng = self.objective(player, state, profile), np.random.default_rng(0)
        peaks, heights = search(objective, 1e-10 * self.scale, rng, effort.stop)
        start = Response(peaks[0], float(heights[0]))
        best = optimize(objective, self.rules.optimizer, start, 1e-10 * self.scale, effort.stop)
        return best._replace(action=self.atoms.rounded(player, best.action[None])[0])

    def _consult(self, player: int, state: int, profile: Profile) -> Response:
        """Call the user's oracle, and check and score its action. Only its bound is trusted."""
        place, oracle = f"players.{player + 1}.oracle", self.rules.players[player].oracle
        assert oracle is not None
        try:
            reply = oracle(self.settled(profile), state)
        except Exception as error:
            raise MixnashError(f"{place}: raised {error!r} against {profile}") from error
        action, bound = (
            (reply.action, reply.bound) if isinstance(reply, Response) else (reply, None)
        )
        try:
            played = Mixture.pure(np.ravel(action))
            fault = self.spaces[player].fault(played)
            bound = None if bound is None else float(bound)
        except (TypeError, ValueError):
            fault = "return a list with a number for each action, or a Response"
        if fault:
            raise MixnashError(f"{place}: returned {reply!r:.60}; {fault}")
        objective = self.objective(player, state, profile)
        plans = [self.atoms.plans(player, mixture) for mixture in (played, profile[player][state])]
        heights = objective.heights(np.vstack(plans))
        if bound is not None and heights.max() > bound + 1e-9 * self.scale:
            raise MixnashError(
                f"{place}: gave the bound {bound:.10g}, but an action earns {heights.max():.10g}; "
                "correct the bound, or return the action alone"
            )
        return Response(played.points[0], float(heights[0]), bound)


def _read(players: Any, **keys: Any) -> FunctionKeys:
    refuse_slips({"players": players})
    if isinstance(players, list | tuple) and any(map(has_lists, players)):
        raise MixnashError(
            "players: like, size and each are for FormulaGame; name each action and each player"
        )
    rules = parse(FunctionKeys, {"players": players, **keys})
    paid = [player.payoff is not None for player in rules.players]
    taken: dict[str, str] = {}
    for name in rules.chance or ():
        claim(name, "chance", "a chance variable", taken)
    check_tables(rules.shape, paid, taken)
    return rules


def _in_stages(rules: FunctionKeys) -> Game:
    from mixnash.evaluate.stages.functions import PayoffFunctions
    from mixnash.games.choice import game_of_rules
    from mixnash.games.scripted import Source

    for index, player in enumerate(rules.players, 1):
        if player.oracle:
            staged = rules.shape.is_staged
            feature = "stages or constraints" if staged else "chance or continuous types"
            problem = f"cannot serve a game with {feature}; remove it"
            raise MixnashError(f"players.{index}.oracle: {problem}")
    functions = [player.payoff for player in rules.players if player.payoff is not None]
    keys = {"game": "python", "name": "FunctionGame", **rules.as_dict()}
    source = Source(keys, keys, PayoffFunctions(functions, rules.vectorized))
    return game_of_rules(rules.shape, source)
