"""The table of quantiles that describes a solution's strategies."""

from typing import NamedTuple

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.claims import Claims
from mixnash.core.errors import MixnashError
from mixnash.wording.by_type import played, type_lines

MOST_CELLS = 10_000_000
"""A larger table is refused, since it would take hundreds of megabytes as text."""


class Quantiles(NamedTuple):
    """The table that ``quantiles`` returns."""

    columns: list[str]
    """The heading of each column. The first is "quantile"."""
    values: Floats
    """An array with a row for each quantile, from 0 to 1."""


def quantile_table(solution: Claims, steps: int) -> Quantiles:
    """The quantiles of every action and type, from 0 to 1 in ``steps`` equal steps."""
    game, actions = solution.game, []
    for player, strategy in enumerate(solution.strategies):
        for state, mixture in enumerate(strategy):
            who = game.players[player] + f", {game.state_name(player, state)}" * (len(strategy) > 1)
            names = game.spaces[player].names
            actions += [(f"{who}: {name}", mixture, index) for index, name in enumerate(names)]
    most = MOST_CELLS // (len(actions) * (3 if any(game.priors) else 1))
    if not isinstance(steps, int | np.integer) or not 1 <= steps <= most:
        raise MixnashError(f"steps: give a whole number from 1 to {most:,}, not {steps!r}")
    chances = np.arange(steps + 1) / steps
    table = [chances, *(mixture.quantile(chances, index) for _, mixture, index in actions)]
    header = ["quantile", *(name for name, _, _ in actions)]
    for player in filter(game.priors.__getitem__, range(len(game.players))):
        for line in type_lines(game, player, chances):
            who, action = line.owner(game), game.spaces[player].names[0]
            word = "usual" if (is_choice := bool(game.spaces[player].choices[0])) else "mean"
            header += [f"{who}: {line.name}", f"{who}: {word} {action} at that {line.name}"]
            table += [line.values, played(solution, line).usual(is_choice=is_choice)]
    return Quantiles(header, np.column_stack(table))


def choices_of(solution: Claims, columns: int) -> list[tuple[str, ...]]:
    """The names of the choices whose positions each column of the table holds, if it holds any."""
    pairs = zip(solution.game.spaces, solution.strategies, strict=True)
    named = [(), *(each for space, strategy in pairs for each in space.choices * len(strategy))]
    for player in filter(solution.game.priors.__getitem__, range(len(solution.strategies))):
        lines = type_lines(solution.game, player, np.zeros(1))
        named += [(), solution.game.spaces[player].choices[0]] * len(lines)
    return named[:columns]
