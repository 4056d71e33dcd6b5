"""Plots for any game: the distribution of each action, and the gain from deviating."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mixnash.core.game import Game
from mixnash.report.canvas import (
    GREY,
    colour,
    columns_for,
    label_panels,
    name_choices,
    panels,
    plain,
    spread,
    styled,
)
from mixnash.report.series import draw_distributions, in_state, overall
from mixnash.report.slices import Slice, measure_all
from mixnash.report.view import View, view_of
from mixnash.results.solution import Solution

MOST_PANELS = 24
MOST_STATES = 5


@styled()
def actions(solution: Solution) -> Figure:
    """Plot the cumulative distribution of each entry of each player's action, state by state."""
    game, view = solution.game, view_of(solution)
    figure, grid = _panels(view)
    for (player, index), axes in grid.items():
        states = _states(game, player)
        lines = [in_state(solution, player, s, color=c, linewidth=1.8) for s, c in states.items()]
        if len(game.states[player]) > len(states):
            lines.append(overall(solution, player)._replace(look={"color": GREY, "ls": "--"}))
        space, curves = game.spaces[player], [line.curve(index) for line in lines]
        draw_distributions(axes, lines, curves, space.lower[index], space.upper[index])
        _name_states(axes, game, player)
    view.draw_actions(figure.axes[len(grid) :])
    label_panels(figure, "Action", "Chance of at most this")
    return figure


@styled()
def deviations(solution: Solution, seconds: float = 1.0) -> Figure:
    """Plot what each player would gain by always playing one action against the others.

    Each panel varies one entry of the player's likeliest action. The curves are refined for about
    ``seconds``. They are only samples and can miss a spike, unlike a certified epsilon.
    """
    game, view = solution.game, view_of(solution)
    figure, grid = _panels(view)
    slices = [Slice(solution, p, state, index) for p, index in grid for state in _states(game, p)]
    measure_all(slices, seconds)
    for one in slices:
        axes, shade = grid[one.player, one.index], _states(game, one.player)[one.state]
        places = sorted(one.gains)
        marker = "o" if len(places) < 12 else None
        axes.plot(places, [one.gains[x] for x in places], color=shade, lw=1.6, marker=marker, ms=3)
    for (player, _), axes in grid.items():
        _name_states(axes, game, player)
    view.draw_deviations(figure.axes[len(grid) :])
    for axes in figure.axes:
        axes.axhline(0, color=GREY, linestyle="--", linewidth=1, zorder=1)
        # Rounding noise must not fill the plot of a player who is indifferent.
        least, (low, high) = 1e-3 * game.scale, axes.get_ylim()
        axes.set_ylim(min(low, -least), max(high, least))
        axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        axes.grid(axis="y")
    label_panels(figure, "Action", "Gain from deviating")
    return figure


def _panels(view: View) -> tuple[Figure, dict[tuple[int, int], Axes]]:
    """The panels by player and number. The view's own follow them."""
    game, every = view.solution.game, view.numbers()
    shown = [every[position] for position in spread(len(every), MOST_PANELS)]
    count = len(shown) + view.own_panels
    columns = columns_for(count)
    figure, axes = panels(count, columns, 2.2 if count <= 3 else 1.5, gap=0.7)
    grid = dict(zip(shown, axes, strict=False))
    for (player, index), panel in grid.items():
        names = game.players[player], game.spaces[player].names[index]
        panel.set_title(": ".join(plain(name, 44 // columns) for name in names))
        panel.xaxis.set_major_locator(MaxNLocator(8 - columns, steps=[1, 2, 2.5, 5, 10]))
        name_choices(panel.xaxis, game.spaces[player].choices[index])
    return figure, grid


def _states(game: Game, player: int) -> dict[int, str]:
    """The states that are drawn, each with its colour."""
    possible = np.flatnonzero(game.states[player])
    if len(game.states[player]) == 1:
        return {0: colour(player)}
    drawn = possible[spread(len(possible), MOST_STATES)]
    return {int(state): colour(index) for index, state in enumerate(drawn)}


def _name_states(axes: Axes, game: Game, player: int) -> None:
    if len(game.states[player]) > 1:
        names = [f" {plain(game.state_name(player, s), 20)}" for s in _states(game, player)]
        lines = axes.get_lines()
        labels = [*names, " overall"][: len(lines)]
        axes.legend(lines, labels, fontsize=8, frameon=True, edgecolor="none", handletextpad=0.4)
