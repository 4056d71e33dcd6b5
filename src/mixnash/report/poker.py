"""The poker caller, whose plan is a function of the bet and so is drawn as one."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from mixnash.core.mixture import Mixture, Profile, with_strategy
from mixnash.games.poker import BETTOR, CALLER, ClairvoyancePoker
from mixnash.report.canvas import GREY, colour
from mixnash.report.view import View


class PokerView(View):
    """The bettor has the usual panel, and the caller one for the whole plan."""

    game: ClairvoyancePoker
    own_panels = 1

    def numbers(self) -> list[tuple[int, int]]:
        return [(BETTOR, 0)]

    def draw_actions(self, panels: Sequence[Axes]) -> None:
        _calls(panels[0], self.game, self.solution.strategies)

    def draw_deviations(self, panels: Sequence[Axes]) -> None:
        _other_calls(panels[0], self.game, self.solution.strategies)


def _calls(axes: Axes, game: ClairvoyancePoker, profile: Profile) -> None:
    """The chance of calling each bet."""
    axes.plot(game.sizes, game.calls(profile, game.sizes), ".-", color=colour(CALLER), lw=1.8)
    axes.set(title="Caller: the chance of calling this bet", ylim=(-0.03, 1.03), yticks=[0, 0.5, 1])
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.grid(axis="y")


def _other_calls(axes: Axes, game: ClairvoyancePoker, profile: Profile) -> None:
    """The gain from always calling, and from always folding, at one bet of the plan."""
    usual, earned = game.calls(profile, game.sizes), game.payoffs(profile)[CALLER]
    for chance, label, shade in ((1, "always call", colour(CALLER)), (0, "always fold", GREY)):
        plans = np.where(np.eye(len(usual)), chance, usual)
        changed = (with_strategy(profile, CALLER, (Mixture.pure(plan),)) for plan in plans)
        gains = [game.payoffs(other)[CALLER] - earned for other in changed]
        axes.plot(game.sizes, gains, ".-", color=shade, linewidth=1.6, label=label)
    axes.set_title("Caller: the answer to this bet")
    axes.legend(fontsize=8)
