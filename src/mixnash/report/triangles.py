"""The simplex picture: a plan for three battlefields is a point of a triangle."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from mixnash.core.errors import MixnashError
from mixnash.core.game import Game
from mixnash.core.mixture import Mixture
from mixnash.core.space import Space
from mixnash.report.canvas import FAINT, GREY, WIDTH, colour, panels, plain, styled
from mixnash.report.series import state_label
from mixnash.results.solution import Solution

MOST_TRIANGLES = 12
MOST_MARKS = 3000
"""A larger mixture is drawn as a sample of this size."""

_CORNERS = np.array([[0.5, np.sqrt(0.75)], [0, 0], [1, 0]])


def three_way_splits(game: Game) -> list[tuple[int, int]]:
    """Each player and state in which a budget is divided in three."""
    return [
        (player, state)
        for player, space in enumerate(game.spaces)
        if len(space) == 3 and space.budget is not None and space.spends == "all"
        for state in range(len(game.states[player]))
    ]


@styled()
def simplex(solution: Solution) -> Figure:
    """Plot the plans for three battlefields as points in a triangle.

    Each player and outcome gets a triangle, up to 12 of them. A corner is the plan that spends the
    whole budget on one battlefield.
    """
    splits = three_way_splits(solution.game)[:MOST_TRIANGLES]
    if not splits:
        raise MixnashError(
            "the simplex needs a whole budget divided in three; use plots.bids or actions"
        )
    columns = len(splits) if len(splits) <= 4 else 3 if len(splits) in (5, 6, 9) else 4
    height = min(0.9 * (WIDTH - 0.6) / columns, 3.6)
    figure, grid = panels(len(splits), columns, height, gap=0.15, left=0.3, bottom=0.1)
    for axes, (player, state) in zip(grid, splits, strict=True):
        space = solution.game.space_in(player, state)
        _triangle(axes, [plain(name, 14 if columns > 2 else 24) for name in space.names])
        _plans(axes, solution.strategies[player][state], space, colour(player))
        axes.set_title(state_label(solution, player, state), loc="center")
    return figure


def _triangle(axes: Axes, names: list[str]) -> None:
    rules = [
        (share * top + (1 - share) * one, share * top + (1 - share) * other)
        for top, one, other in (np.roll(_CORNERS, turn, axis=0) for turn in range(3))
        for share in (0.25, 0.5, 0.75)
    ]
    axes.add_collection(LineCollection(rules, colors=FAINT, linewidths=0.7, zorder=0))
    axes.fill(*_CORNERS.T, fill=False, edgecolor=GREY, linewidth=0.8)
    places = ((0.5, 0.93, "center"), (-0.03, -0.08, "left"), (1.03, -0.08, "right"))
    for name, (x, y, side) in zip(names, places, strict=True):
        axes.text(x, y, name, ha=side, va="center", fontsize=8.5, color=GREY)
    axes.set(xlim=(-0.06, 1.06), ylim=(-0.12, 0.99), aspect="equal")
    axes.set_axis_off()


def _plans(axes: Axes, mixture: Mixture, space: Space, shade: str) -> None:
    """Draw a mixture's plans as dots and lines, each about as heavy as its probability."""
    weights = mixture.weights / mixture.weights.sum()
    if len(weights) > MOST_MARKS:
        weights = np.random.default_rng(0).multinomial(MOST_MARKS, weights) / MOST_MARKS
    spare = (space.budget or 0) - space.lower.sum()
    starts, ends = (
        ((plans - space.lower) / spare if spare > 0 else np.full_like(plans, 1 / 3)) @ _CORNERS
        for plans in (mixture.points, mixture.far_ends)
    )
    lengths = np.hypot(*(ends - starts).T)
    dots, lines = (weights > 0) & (lengths < 0.01), (weights > 0) & (lengths >= 0.01)
    look: dict[str, Any] = {"color": shade, "alpha": 0.65, "rasterized": len(weights) > 60}
    axes.scatter(starts[dots, 0], starts[dots, 1], 2 + 500 * weights[dots], lw=0, **look)
    widths = np.clip(5 * weights[lines] / lengths[lines], 0.3, 7)
    segments = list(np.stack([starts, ends], 1)[lines])
    axes.add_collection(LineCollection(segments, linewidths=widths, **look))
