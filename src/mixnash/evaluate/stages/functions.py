"""Python functions as operations of a tape, so that a function game can be played in stages."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.rationals import exact
from mixnash.evaluate.functions import FunctionEvaluator
from mixnash.model.model import Model
from mixnash.model.scope import Scope

Entries = Floats | tuple[Floats, ...]
"""The value of a node: one number in each play, or a group's list of them."""


class PayoffFunctions:
    """The payoffs of a function game. ``read`` must be called first."""

    def __init__(self, functions: Sequence[Callable[..., Any]], vectorized: bool):
        self.functions, self.vectorized = functions, vectorized
        self.operations: dict[str, Callable[..., Any]] = {"join": _joined, "repeat": _repeated}

    def read(self, model: Model, scopes: Mapping[int | None, Scope]) -> list[int]:
        """Add a node for each function.

        It depends only on the arguments that the function takes.
        """
        self.evaluator = FunctionEvaluator(model, self.functions, self.vectorized, None)
        tape, roster, roots = scopes[None].builder.tape, model.roster, []
        lowest = [
            exact(x)
            for s, t in zip(model.spaces, model.types, strict=True)
            for x in (*s.lower, *t[0])
        ]
        for player in range(len(self.functions)):
            names = self.evaluator.names_read(player)
            own = roster.variables(player)
            listed = [v for group in roster.groups for v in roster.variables(group)]
            args = [
                tape.variable(v)
                if name in names and (v in own or v not in listed)
                else tape.constant(lowest[v])
                for v, name in enumerate(roster.names)
            ]
            for group in roster.groups:
                for v, typical in zip(roster.variables(group), roster.typical(group), strict=True):
                    if ("others" if v in own else roster.names[v]) in names:
                        args.append(
                            tape.apply("list_over", tape.variable(typical), tape.constant(group))
                        )
                    else:
                        args.append(
                            tape.apply(
                                "repeat", args[v], tape.constant(roster.members(group, player))
                            )
                        )
            args += [
                tape.variable(-k) if name in names else tape.constant(exact(kind.support[0]))
                for k, (name, kind) in enumerate(model.chance.items(), 1)
            ]
            self.operations[f"payoff {player}"] = partial(self._called, player)
            roots.append(tape.apply(f"payoff {player}", *args))
        return roots

    def _called(self, player: int, *args: Entries) -> Floats:
        rows = np.broadcast_arrays(*_joined(*args))
        points = np.array(rows).reshape(len(rows), -1)
        # A search may step outside the game, where it has NaN for an action.
        found, defined = np.full(points.shape[1], np.nan), np.isfinite(points).all(0)
        if defined.any():
            found[defined] = self.evaluator.at_points(player, points[:, defined])
        return found.reshape(rows[0].shape)


def _joined(*parts: Entries) -> tuple[Floats, ...]:
    return tuple(row for part in parts for row in (part if isinstance(part, tuple) else [part]))


def _repeated(entry: Floats, count: Floats) -> tuple[Floats, ...]:
    return (entry,) * int(count)
