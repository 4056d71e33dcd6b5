"""A game whose payoffs are Python functions."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property, partial
from typing import Annotated, Any, NoReturn

import numpy as np
from pydantic import BeforeValidator, Field, StrictBool

from mixnash.core.arrays import Floats
from mixnash.core.errors import MixnashError
from mixnash.core.game import Expectation
from mixnash.core.mixture import Mixture, Profile
from mixnash.core.response import Effort, Response
from mixnash.core.schema import Schema, parse, suggest
from mixnash.evaluate.arguments import Arguments, Lists
from mixnash.evaluate.atoms import Rivals
from mixnash.evaluate.means.observer import Quantity, observed, trial_columns
from mixnash.evaluate.scale import probe
from mixnash.evaluate.search.climb import search
from mixnash.evaluate.search.lattice import Lattice
from mixnash.evaluate.search.optimizers import Optimizer, optimize
from mixnash.evaluate.types import BayesianGame
from mixnash.games.priors import read_priors
from mixnash.model.players import MOST_PLAYERS, PlayerKeys, check_players
from mixnash.model.roster import Slots

MOST_CALLS = 2**15
"""For the mean of a function that takes one point at a time."""


def _function(value: object) -> object:
    if isinstance(value, str):
        raise ValueError("is a formula; give it to FormulaGame instead")
    if not callable(value):
        raise ValueError("must be a function, such as lambda x, y: x * y")
    return value


Function = Annotated[Any, BeforeValidator(_function)]


class FunctionPlayer(PlayerKeys):
    payoff: Function | None = None
    oracle: Function | None = None


class FunctionKeys(Schema):
    players: Annotated[list[FunctionPlayer], Field(min_length=1, max_length=MOST_PLAYERS)]
    zero_sum: StrictBool
    vectorized: StrictBool
    optimizer: Optimizer


class FunctionGame(BayesianGame):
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

    Examples
    --------
    >>> hider = {"actions": {"x": [-1, 1]}, "payoff": lambda x, y: (x - y) ** 2}
    >>> FunctionGame([hider, {"actions": {"y": [-1, 1]}}], zero_sum=True, vectorized=True)
    <FunctionGame of 2 players: x, y>
    """

    def __init__(
        self,
        players: Sequence[Mapping[str, Any]],
        *,
        zero_sum: bool = False,
        vectorized: bool = False,
        optimizer: Optimizer = "differential-evolution",
    ):
        keys = {"zero_sum": zero_sum, "vectorized": vectorized, "optimizer": optimizer}
        self.rules = rules = parse(FunctionKeys, {"players": players, **keys})
        paid = [player.payoff is not None for player in rules.players]
        check_players(rules.players, paid, rules.zero_sum, {})
        priors, _ = read_priors(rules.players, {}, functions=True)
        for index, player in enumerate(rules.players, 1):
            if player.oracle and any(priors):
                problem = "cannot serve a game with continuous types; remove it"
                raise MixnashError(f"players.{index}.oracle: {problem}")
        super().__init__(rules.players, rules.zero_sum, priors)
        self._arguments = [Arguments(rules.players, i) for i in range(len(rules.players))]
        self.depend_on_groups([each.dependences() for each in self._arguments])
        self._functions = [
            _by_position(player.payoff, self._arguments[index - 1].names, f"players.{index}.payoff")
            for index, player in enumerate(rules.players, 1)
            if player.payoff is not None
        ]
        if any(space.budget is not None for space in self.spaces):
            self.lattice = Lattice(self.spaces, [])
        probe(self, 1024 if rules.vectorized else 64, paid)
        self.note_traits()

    def to_dict(self) -> dict[str, Any]:
        # Stored solutions have "integer" and "count" only where these are set.
        shape = [
            {key: value for key, value in keys.items() if value or key not in ("integer", "count")}
            for keys in (p.model_dump(exclude={"payoff", "oracle"}) for p in self.rules.players)
        ]
        return super().to_dict() | {"zero_sum": self.zero_sum, "players": shape}

    def expectation(self, quantity: Any) -> Expectation:
        return observed(self, self.rules.players, partial(self._quantity, quantity))

    def evaluate(self, player: int, columns: Sequence[Floats]) -> Floats:
        return self._evaluate(player, dict(enumerate(columns)), self.roster.alike)

    def conditional(self, player: int, rivals: Rivals) -> Callable[[Floats], Floats]:
        if not self.roster.groups:
            return super().conditional(player, rivals)

        def payoffs(actions: Floats) -> Floats:
            own = dict(zip(self.own(player), actions.T[:, :, None], strict=True))
            return self._evaluate(player, rivals.columns | own, rivals.slots)

        return payoffs

    @cached_property
    def on_lines(self) -> bool:
        """An oracle is given atoms alone, whose payoffs are exact enough for its bound."""
        return super().on_lines and not any(player.oracle for player in self.rules.players)

    def cost(self, player: int) -> float:
        return (30 if self.rules.vectorized else 20_000) + 5 * self._arguments[player].members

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
    ) -> Response:
        objective, rng = self.objective(player, state, profile), np.random.default_rng(0)
        peaks, heights = search(objective, 1e-10 * self.scale, rng, effort.stop)
        start = Response(peaks[0], float(heights[0]))
        best = optimize(objective, self.rules.optimizer, start, 1e-10 * self.scale, effort.stop)
        return best._replace(action=self.rounded(player, best.action[None])[0])

    def __repr__(self) -> str:
        return f"<FunctionGame of {sum(self.counts)} players: {', '.join(self.variables)}>"

    def _quantity(self, function: Any, view: int | None) -> Quantity:
        """Only a trial shows whether a function makes sense of what ``view`` sees."""
        if not callable(function):
            raise MixnashError("must be a function in this game, such as lambda x, y: x * y")
        lists = Lists(self.rules.players, view)
        call = _by_position(function, lists.names, "the function")
        values = partial(lists.values, call, self.rules.vectorized)
        quantity = Quantity(view, values, range(2 * len(self.variables)), symmetric=False)
        values(trial_columns(self, quantity))
        return quantity if self.rules.vectorized else quantity._replace(most_draws=MOST_CALLS)

    def _evaluate(self, player: int, columns: Mapping[int, Floats], slots: Slots) -> Floats:
        shape, parts = np.broadcast_shapes(*map(np.shape, columns.values())), []
        with np.errstate(all="ignore"):
            for points in self._arguments[player].points(columns, slots, shape):
                if self.rules.vectorized:
                    parts.append(self._at_once(player, points))
                else:
                    parts.append(np.array([self._at(player, point) for point in points.T]))
        return np.concatenate(parts).reshape(shape)

    def _at(self, player: int, point: Floats) -> float:
        try:
            value = self._functions[player](self._arguments[player].of(point))
        except Exception as error:
            self._blame(player, point, error)
        try:
            return float(value if np.isscalar(value) else np.asarray(value).item())  # type: ignore[arg-type]
        except (TypeError, ValueError, OverflowError):
            where = self._arguments[player].describe(point)
            problem = f"returned {value!r:.40} at {where}; return one real number"
            raise MixnashError(f"players.{player + 1}.payoff: {problem}") from None

    def _at_once(self, player: int, points: Floats) -> Floats:
        """``points`` has a column for each."""
        place, count = f"players.{player + 1}.payoff", points.shape[1]
        function, arguments = self._functions[player], self._arguments[player]
        try:
            returned = function(arguments.of(points))
        except Exception as error:
            if count == 1:
                self._blame(player, points[:, 0], error)
            for half in np.array_split(points, 2, axis=1):
                self._at_once(player, half)
            raise MixnashError(
                f"{place}: raised {error!r} on arrays, but not on single points; "
                "use NumPy's functions, or leave out vectorized=True"
            ) from error
        values = np.asarray(returned)
        if values.ndim == 0 and function(arguments.of(points[:, -1:])) == values:
            values = np.full(count, values)  # a constant, and not a sum over the points
        if values.dtype.kind not in "fiub" or values.shape != (count,):
            raise MixnashError(
                f"{place}: returned {returned!r:.40} for {count} points; "
                "return one real number for each, or leave out vectorized=True"
            )
        return values.astype(np.float64)

    def _blame(self, player: int, point: Floats, error: Exception) -> NoReturn:
        problem = f"raised {error!r} at {self._arguments[player].describe(point)}"
        raise MixnashError(f"players.{player + 1}.payoff: {problem}") from error

    def _consult(self, player: int, state: int, profile: Profile) -> Response:
        """The oracle's action is checked and valued here; only its bound is taken on trust."""
        place, oracle = f"players.{player + 1}.oracle", self.rules.players[player].oracle
        assert oracle is not None
        try:
            reply = oracle(profile, state)
        except Exception as error:
            raise MixnashError(f"{place}: raised {error!r} against {profile}") from error
        action, bound = (
            (reply.action, reply.bound) if isinstance(reply, Response) else (reply, None)
        )
        try:
            played = Mixture.pure(np.ravel(action))
            fault, bound = (
                self.spaces[player].fault(played),
                None if bound is None else float(bound),
            )
        except (TypeError, ValueError):
            fault = "return a list with a number for each action, or a Response"
        if fault:
            raise MixnashError(f"{place}: returned {reply!r:.60}; {fault}")
        objective = self.objective(player, state, profile)
        plans = [self.plans(player, mixture) for mixture in (played, profile[player][state])]
        heights = objective.heights(np.vstack(plans))
        if bound is not None and heights.max() > bound + 1e-9 * self.scale:
            raise MixnashError(
                f"{place}: gave the bound {bound:.10g}, but an action earns {heights.max():.10g}; "
                "correct the bound, or return the action alone"
            )
        return Response(played.points[0], float(heights[0]), bound)


def _by_position(function: Callable[..., Any], names: list[str], place: str) -> Callable[..., Any]:
    """``function``, taking one sequence of all the variables in place of the arguments it names."""
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return partial(_in_order, function)
    parameters = signature.parameters.values()
    keyed = [p.name for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
    needed = [p.name for p in parameters if p.default is p.empty and p.kind < p.VAR_POSITIONAL]
    if set(keyed).isdisjoint(names) or any(p.kind is p.POSITIONAL_ONLY for p in parameters):
        with suppress(TypeError):
            signature.bind(*names)
            return partial(_in_order, function)
    if any(p.kind is p.VAR_KEYWORD for p in parameters):
        keyed = names
    for name in needed:
        if name not in names:
            raise MixnashError(
                f"{place}: its argument {name!r} is no action or type; {suggest(name, names)}"
            )
    return partial(_by_name, function, {n: i for i, n in enumerate(names) if n in keyed})


def _in_order(function: Callable[..., Any], values: Sequence[Any]) -> Any:
    return function(*values)


def _by_name(function: Callable[..., Any], places: dict[str, int], values: Sequence[Any]) -> Any:
    return function(**{name: values[index] for name, index in places.items()})
