"""The payoff at single plays, from Python functions."""

import inspect
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, NoReturn

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.errors import MixnashError
from mixnash.core.schema import suggest
from mixnash.evaluate.arguments import Arguments
from mixnash.evaluate.holder import Holder
from mixnash.evaluate.means.observer import Quantity, trial_columns
from mixnash.evaluate.points import PointEvaluator
from mixnash.evaluate.rivals import Rivals
from mixnash.model.model import Model
from mixnash.model.roster import Slots

MOST_CALLS = 2**15
"""A function that takes one point at a time is called at most this often for a mean."""


class FunctionEvaluator(PointEvaluator):
    """Calls each player's function. A zero-sum game may leave out the second."""

    sees_jumps = False

    def __init__(
        self,
        model: Model,
        functions: Sequence[Callable[..., Any]],
        vectorized: bool,
        holder: Holder | None,
    ):
        self.vectorized, self._holder = vectorized, holder
        self._arguments = [
            Arguments(model.keys, i, holder, model.chance) for i in range(len(model.keys))
        ]
        super().__init__(model, [each.dependences() for each in self._arguments], len(functions))
        self._functions = [
            _by_position(function, self._arguments[i].names, f"players.{i + 1}.payoff")
            for i, function in enumerate(functions)
        ]

    def evaluate(self, player: int, columns: Sequence[Floats]) -> Floats:
        return self._evaluate(player, dict(enumerate(columns)), self.model.roster.alike)

    def conditional(self, player: int, rivals: Rivals) -> Callable[[Floats], Floats]:
        if not self.model.roster.groups:
            return super().conditional(player, rivals)

        def payoffs(actions: Floats) -> Floats:
            own = dict(zip(self.model.own(player), actions.T[:, :, None], strict=True))
            return self._evaluate(player, rivals.columns | own, rivals.slots)

        return payoffs

    def cost(self, player: int) -> float:
        return (30 if self.vectorized else 20_000) + 5 * self._arguments[player].members

    def quantity(self, function: Any, view: int | None) -> Quantity:
        """Prepare a function for ``expect``. It is called once, to refuse it early if it fails."""
        if not callable(function):
            raise MixnashError("must be a function in this game, such as lambda x, y: x * y")
        arguments = Arguments(self.model.keys, view, self._holder, self.model.chance)
        call = _by_position(function, arguments.names, "the function")
        values = partial(arguments.values, call, self.vectorized)
        quantity = Quantity(
            view,
            values,
            range(-len(self.model.chance), 2 * len(self.model.roster.names)),
            symmetric=False,
        )
        values(trial_columns(self.model, quantity))
        return quantity if self.vectorized else quantity._replace(most_draws=MOST_CALLS)

    def _evaluate(self, player: int, columns: Mapping[int, Floats], slots: Slots) -> Floats:
        shape = np.broadcast_shapes(*map(np.shape, columns.values()))
        blocks = self._arguments[player].points(columns, slots, shape)
        return np.concatenate([self.at_points(player, each) for each in blocks]).reshape(shape)

    @np.errstate(all="ignore")
    def at_points(self, player: int, points: Floats) -> Floats:
        """The payoff at each column of ``points``, whose rows are as ``Arguments`` says."""
        if self.vectorized:
            return self._at_once(player, points)
        return np.array([self._at(player, point) for point in points.T])

    def names_read(self, player: int) -> Collection[str]:
        """The arguments that a player's function takes."""
        call = self._functions[player]
        return call.args[1] if call.func is _by_name else self._arguments[player].names

    def _at(self, player: int, point: Floats) -> float:
        try:
            value = self._functions[player](self._arguments[player].of(point, plain=True))
        except Exception as error:
            self._blame(player, point, error)
        try:
            return float(value if isinstance(value, (float, int)) else np.asarray(value).item())
        except (TypeError, ValueError, OverflowError):
            where = self._arguments[player].describe(point)
            problem = f"returned {value!r:.40} at {where}; return one real number"
            raise MixnashError(f"players.{player + 1}.payoff: {problem}") from None

    def _at_once(self, player: int, points: Floats) -> Floats:
        """Call a vectorised function on all the columns of ``points``, and check its result."""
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


def _by_position(function: Callable[..., Any], names: list[str], place: str) -> partial[Any]:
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
                f"{place}: its argument {name!r} is no action, type or chance variable; "
                f"{suggest(name, names)}"
            )
    return partial(_by_name, function, {n: i for i, n in enumerate(names) if n in keyed})


def _in_order(function: Callable[..., Any], values: Sequence[Any]) -> Any:
    return function(*values)


def _by_name(function: Callable[..., Any], places: dict[str, int], values: Sequence[Any]) -> Any:
    return function(**{name: values[index] for name, index in places.items()})
