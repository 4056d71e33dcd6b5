"""The curves that show a player's strategy: one for each information state, if there is room."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from mixnash.core.arrays import Floats
from mixnash.core.distribution import Distribution
from mixnash.core.mixture import Strategy, marginal
from mixnash.report.canvas import colour, plain
from mixnash.results.solution import Solution

READING_STEPS = (
    "A jump is a value that is played exactly; a slope is a range that is played at random."
)


class Series(NamedTuple):
    """One curve of a plot: some mixtures, each with its probability, and a style of line."""

    label: str
    mixtures: Strategy
    chances: Floats
    look: dict[str, Any]

    def curve(self, index: int) -> Distribution:
        return marginal(self.mixtures, self.chances, index)

    def handle(self) -> Line2D:
        return Line2D([], [], label=self.label, **self.look)


def overall(solution: Solution, player: int) -> Series:
    """A player's play, averaged over the information states."""
    game = solution.game
    # The first line is the widest, so that it shows under another that equals it.
    look = {"color": colour(player), "linewidth": 1.4 if player else 2.4}
    label = plain(game.players[player], 18) + ", overall" * (len(game.states[player]) > 1)
    return Series(label, solution.strategies[player], game.states[player], look)


def in_state(solution: Solution, player: int, state: int, **look: Any) -> Series:
    """A player's play in one information state."""
    mixtures = solution.strategies[player][state : state + 1]
    return Series(state_label(solution, player, state), mixtures, np.ones(1), look)


def state_label(solution: Solution, player: int, state: int) -> str:
    """A player's name, with the state's if there are several."""
    game = solution.game
    if len(game.states[player]) == 1:
        return plain(game.players[player], 26)
    return f"{plain(game.players[player], 12)}, {plain(game.state_name(player, state), 16)}"


def draw_distributions(
    axes: Axes, lines: list[Series], curves: list[Distribution], low: float, high: float
) -> None:
    """Cumulative distributions from ``low`` to ``high``."""
    if low == high:
        low, high = low - (abs(low) or 1) / 2, high + (abs(low) or 1) / 2
    for line, curve in zip(lines, curves, strict=True):
        axes.plot(*curve.drawn(low, high, 250), label=line.label, **line.look)
    axes.set(xlim=(low - (high - low) / 40, high + (high - low) / 100), ylim=(-0.03, 1.03))
    axes.set_yticks([0, 0.5, 1], ["0%", "50%", "100%"])
    axes.grid(axis="y")
