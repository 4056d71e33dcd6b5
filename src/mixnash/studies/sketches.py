"""Each strategy of a sweep's solution as one curve, so that a plot can lay the settings over each
other."""

from typing import NamedTuple

import numpy as np

from mixnash.core.account import Manner
from mixnash.core.arrays import Floats
from mixnash.core.claims import Claims
from mixnash.core.mixture import marginal
from mixnash.wording.by_type import played, type_lines

RANKS = np.linspace(0, 1, 201)

MOST_SKETCHES = 60
"""A solution gives at most this many curves."""


class Sketch(NamedTuple):
    """A curve, with the title of its panel and the labels of the axes."""

    title: str
    across: str
    up: str
    xs: Floats
    ys: Floats
    choices: tuple[str, ...] = ()
    """The names of the action's values, if it is a named choice."""


def sketches(solution: Claims) -> list[Sketch]:
    """An action against its player's type, or against a move before it; or else its CDF."""
    game, found, ruled = solution.game, [], set[str]()
    for trace in solution.account.traces if solution.account else ():
        title = f"{game.players[trace.player]}: {trace.action.name}"
        if (key := f"{title} by {trace.along.name}") not in ruled:
            ys = np.where(trace.manners <= Manner.MIXED, trace.mean, np.nan)
            ys = np.asarray(np.round(ys) if trace.action.choices else ys, np.float64)
            found.append(
                Sketch(
                    title,
                    trace.along.name,
                    trace.action.name,
                    trace.places,
                    ys,
                    trace.action.choices,
                )
            )
            ruled |= {key, title}
    for player, (space, strategy) in enumerate(zip(game.spaces, solution.strategies, strict=True)):
        lines = type_lines(game, player, RANKS, every=True) if game.priors[player] else []
        for index, name in enumerate(space.names[:MOST_SKETCHES]):
            title, choices = f"{game.players[player]}: {name}", space.choices[index]
            if lines:
                ys = played(solution, lines[0]).usual(is_choice=bool(choices))
                found.append(Sketch(title, lines[0].name, name, lines[0].values, ys, choices))
            elif title not in ruled:
                curve = marginal(strategy, game.states[player], index)
                xs, ys = curve.drawn(space.lower[index], space.upper[index], 200)
                found.append(Sketch(title, name, "", xs, ys, choices))
    return found[:MOST_SKETCHES]
