"""What each type plays and earns."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mixnash.core.arrays import Bools, Floats
from mixnash.core.errors import MixnashError
from mixnash.core.game import Game
from mixnash.report.canvas import FAINT, colour, name_choices, panels, plain, spread, styled
from mixnash.results.solution import Solution
from mixnash.wording.by_type import TypeLine, earned, played, type_lines
from mixnash.wording.courses import courses
from mixnash.wording.unpinned import unpinned

MOST_PLAYERS, MOST_NUMBERS, MOST_LINES = 8, 3, 6
"""The most players (rows), panels of actions in a row, and lines in a panel."""

ACTION_RANKS, PAYOFF_RANKS = np.linspace(0, 1, 801), np.linspace(0, 1, 101)
"""The ranks at which a continuous type is drawn. Payoffs are costly and smooth, so get fewer."""

RARE = 1e-3
"""An unbounded type is drawn up to where this chance is left."""


def typed_players(game: Game) -> list[int]:
    """Return the players who have more than one type."""
    return [
        player
        for player, chances in enumerate(game.states)
        if game.priors[player] or (game.finite_types[player] and len(chances) > 1)
    ]


def left_out(game: Game) -> str:
    """Return a sentence on what the plot of types has no room for, or "" if it shows all."""
    players = typed_players(game)
    counts = [
        ("players", MOST_PLAYERS, len(players)),
        ("numbers of an action", MOST_NUMBERS, max(len(game.spaces[i]) for i in players)),
        (
            "combinations of the other types",
            MOST_LINES,
            max(len(type_lines(game, i, np.zeros(1))) for i in players),
        ),
    ]
    parts = [f"{most} of {count} {what}" for what, most, count in counts if count > most]
    return f" Shown are {' and '.join(parts)}." * bool(parts)


@styled()
def types(solution: Solution) -> Figure:
    """Plot action and payoff against type, with a row of panels for each player who has types.

    Where a type mixes, the line is its mean action, and the shaded band is its range.
    """
    game = solution.game
    if not (players := typed_players(game)[:MOST_PLAYERS]):
        raise MixnashError("no player of this game has types; plot its actions instead")
    columns = 1 + min(max(len(game.spaces[player]) for player in players), MOST_NUMBERS)
    figure, grid = panels(len(players) * columns, columns, 2.1, gap=0.8, bottom=0.55)
    loose = unpinned(solution)
    for row, player in enumerate(players):
        *own, last = grid[row * columns : (row + 1) * columns]
        rare = RARE * bool((prior := game.priors[player]) and prior.name in game.cut_draws)
        lines, coarse = (
            type_lines(game, player, ranks.clip(rare, 1 - rare), every=True)
            for ranks in (ACTION_RANKS, PAYOFF_RANKS)
        )
        shown, names = spread(len(lines), MOST_LINES), game.spaces[player].names
        for order, k in enumerate(shown):
            shade = colour(order if len(lines) > 1 else player)
            for index, axes in enumerate(own[: len(names)]):
                _draw_action(axes, solution, lines[k], index, shade)
            _draw_line(last, game, coarse[k], earned(solution, coarse[k]), shade)
        for each in (each for each in loose if each.player == player):
            own[0].axvspan(each.first, each.last, color=FAINT, linewidth=0, zorder=0)
        for axes, name in (*zip(own, names, strict=False), (last, "payoff")):
            title = ": ".join(plain(each, 44 // columns) for each in (game.players[player], name))
            axes.set(title=title, xlabel=plain(lines[0].name))
            axes.grid()
        for axes, choices in zip(own, game.spaces[player].choices, strict=False):
            name_choices(axes.yaxis, choices)
        for axes in own[len(names) :]:
            axes.set_visible(False)
        if len(lines) > 1:
            last.legend(
                last.get_lines(), [f" {plain(lines[k].fixed, 24)}" for k in shown], fontsize=8
            )
    return figure


def _draw_action(axes: Axes, solution: Solution, line: TypeLine, index: int, shade: str) -> None:
    if solution.game.spaces[line.player].choices[index]:
        _draw_choice(axes, solution, line, index, shade)
        return
    (low, mean, high), atoms = played(solution, line, index), _atoms(solution.game, line)
    if prior := solution.game.priors[line.player]:
        for course in courses(solution.strategies[line.player][line.states[0]], prior):
            if course.manner == "jumps":
                axes.vlines(course.last, course.start, course.end, shade, ":", linewidth=1)
                after = _at_or_after(line.values, course.last)
                mean[after] = mean[after] if atoms[after] else np.nan
        axes.fill_between(line.values, low, high, (~atoms).tolist(), color=shade, alpha=0.2, lw=0)
    if atoms.any():
        values, least, most = np.unique(np.c_[line.values, low, high][atoms], axis=0).T
        axes.vlines(values, least, most, shade, alpha=0.3, linewidth=3)
    _draw_line(axes, solution.game, line, mean, shade)


def _draw_choice(axes: Axes, solution: Solution, line: TypeLine, index: int, shade: str) -> None:
    """Draw each choice as thick as it is likely."""
    game, strategy = solution.game, solution.strategies[line.player]
    chances = np.zeros((len(game.spaces[line.player].choices[index]), len(line.values)))
    if game.priors[line.player]:
        which, actions, own = strategy[line.states[0]].at_ranks(line.ranks)
        np.add.at(chances, (np.rint(actions).astype(int), which), own)
    else:
        for column, mixture in enumerate(strategy[state] for state in line.states):
            np.add.at(
                chances[:, column], np.rint(mixture.points[:, index]).astype(int), mixture.weights
            )
    for position in np.flatnonzero(chances.any(1)):
        if game.priors[line.player]:
            edges = position + np.outer([-0.12, 0.12], chances[position])
            axes.fill_between(line.values, edges[0], edges[1], color=shade, linewidth=0)
        else:
            axes.scatter(
                line.values, 0 * line.values + position, 90 * chances[position], shade, linewidths=0
            )
    axes.set_ylim(-0.4, len(chances) - 0.6)


def _draw_line(axes: Axes, game: Game, line: TypeLine, heights: Floats, shade: str) -> None:
    """Draw heights against type. Atoms are lone dots, as the types beside them may not exist."""
    if not game.priors[line.player]:
        axes.plot(line.values, heights, color=shade, marker="o", ms=3)
        return
    atoms = _atoms(game, line)
    axes.plot(line.values, np.where(atoms, np.nan, heights), color=shade)
    if atoms.any():
        values, dots = np.unique(np.c_[line.values, heights][atoms], axis=0).T
        axes.scatter(values, dots, s=9, color=shade)


def _atoms(game: Game, line: TypeLine) -> Bools:
    """Which of the line's types have a probability of their own."""
    if prior := game.priors[line.player]:
        return np.less(*prior.ranks_of(line.values))
    return np.full(len(line.values), True)


def _at_or_after(values: Floats, value: float) -> int:
    return min(int(np.searchsorted(values, value)), len(values) - 1)
