"""How a kind of game customises the report, through a ``View`` that registry.py names."""

import re
from collections.abc import Sequence

from matplotlib.axes import Axes

from mixnash.registry import KINDS, load
from mixnash.results.solution import Solution
from mixnash.wording.digits import counted

MOST_NAMED = 4
"""The title names up to this many players."""


class View:
    """The parts of the report that a kind of game may override. This base class suits any game."""

    own_panels = 0
    """The number of extra panels that this view draws in the plots of actions and of deviations."""

    def __init__(self, solution: Solution):
        self.solution, self.game = solution, solution.game

    def title(self) -> str:
        players = counted(sum(self.game.counts), "player")
        title = f"{'zero-sum ' * self.game.zero_sum}game of {players}"
        return f"{self.names()}: a {title}" if self.names() else f"A {title}"

    def names(self) -> str:
        """The players' own names as a phrase, or "" if they have none or are many."""
        *others, last = names = [name[:40] for name in self.game.players]
        if len(names) > MOST_NAMED or any(re.fullmatch(r"(Player|Group) \d+", x) for x in names):
            return ""
        return f"{', '.join(others)} and {last}" if others else last

    def sections(self) -> list[str]:
        """Return HTML from ``markup.plotted`` to replace the plots of actions and deviations."""
        return []

    def listings(self) -> list[str]:
        """Return HTML from ``markup.section`` to put before the tables of plans and players."""
        return []

    def numbers(self) -> list[tuple[int, int]]:
        """Return the pairs of a player and an entry of their action that may get a panel."""
        spaces = self.game.spaces
        return [(player, i) for player, space in enumerate(spaces) for i in range(len(space))]

    def draw_actions(self, panels: Sequence[Axes]) -> None:
        """Draw the extra panels of the plot of actions."""

    def draw_deviations(self, panels: Sequence[Axes]) -> None:
        """Draw the extra panels of the plot of deviations."""


def view_of(solution: Solution) -> View:
    """Return the View that registry.py names for the solution's kind of game, or the plain one."""
    kind = KINDS.get(solution.game.kind)
    view: type[View] = load(kind.view) if kind and kind.view else View
    return view(solution)
