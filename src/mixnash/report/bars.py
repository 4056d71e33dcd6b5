"""Pure plans as bar charts."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from mixnash.core.errors import MixnashError
from mixnash.report.canvas import add_legend, colour, panels, plain, styled
from mixnash.report.series import state_label
from mixnash.results.solution import Solution
from mixnash.wording.lists import groups_of
from mixnash.wording.words import is_pure

MOST_SERIES, MOST_BARS, MOST_PANELS = 6, 120, 4
"""The most plans side by side, bars in a panel, and panels."""

Plan = tuple[str, dict[str, float]]
"""Who plays it, and each of its numbers by name."""


def pure_plans(solution: Solution) -> list[Plan]:
    """The plans of the players who never mix. A choice is no amount, and is left out."""
    game, found = solution.game, []
    for player, (space, strategy) in enumerate(zip(game.spaces, solution.strategies, strict=True)):
        if game.priors[player] or not all(map(is_pure, strategy)):
            continue
        for state, mixture in enumerate(strategy):
            who, mean = state_label(solution, player, state), mixture.mean()
            for name, labels, columns in groups_of(space):
                numbers = dict(zip(labels, mean[columns].tolist(), strict=True))
                found.append((f"{who}: {plain(name)}" if name else who, numbers))
    return found


def bars_left_out(plans: list[Plan]) -> str:
    """A sentence on what the chart has no room for, or "" if it shows all."""
    total = sum(len(numbers) for _, numbers in plans)
    shown = sum(len(numbers) for group in _groups(plans) for _, numbers in group)
    return f" Shown are the largest {shown:,} of {total:,} numbers." * (shown < total)


@styled()
def bars(solution: Solution) -> Figure:
    """Plot each pure plan as bars. Plans whose numbers have the same names stand side by side."""
    if not (groups := _groups(pure_plans(solution))):
        raise MixnashError("no player of this solution has a pure plan; plot its actions instead")
    rows = max(len(group) * len(group[0][1]) for group in groups)
    legend = max(map(len, groups))
    figure, grid = panels(
        len(groups),
        min(len(groups), 2),
        0.5 + min(0.22 * rows, 6 + 0.1 * rows),
        legend=legend * (legend > 1),
        left=2.1,
        gap=2.1,
    )
    for axes, group in zip(grid, groups, strict=True):
        _draw(axes, group)
    if legend > 1:
        named = enumerate(next(group for group in groups if len(group) == legend))
        add_legend(figure, [Patch(color=colour(k), label=who) for k, (who, _) in named])
    return figure


def _groups(plans: list[Plan]) -> list[list[Plan]]:
    """The plans of each panel. Single numbers share one, with a bar for each player."""
    alike: dict[tuple[str, ...], list[Plan]] = {}
    singles = {
        f"{who}: {name}": x for who, own in plans if len(own) == 1 for name, x in own.items()
    }
    for who, numbers in [("", singles)] * bool(singles) + [p for p in plans if len(p[1]) > 1]:
        alike.setdefault(tuple(numbers), []).append((who, numbers))
    found = []
    for names, group in list(alike.items())[:MOST_PANELS]:
        group = group[:MOST_SERIES]
        sizes = np.abs([list(numbers.values()) for _, numbers in group]).sum(0)
        kept = sorted(np.argsort(-sizes, kind="stable")[: MOST_BARS // len(group)])
        found.append([(who, {names[k]: own[names[k]] for k in kept}) for who, own in group])
    return found


def _draw(axes: Axes, group: list[Plan]) -> None:
    names, height = list(group[0][1]), 0.8 / len(group)
    for index, (who, numbers) in enumerate(group):
        places = np.arange(len(names)) + (index + 0.5) * height - 0.4
        drawn = axes.barh(
            places, list(numbers.values()), 0.92 * height, color=colour(index), label=who
        )
        axes.bar_label(drawn, fmt="{:z.4g}", padding=3, fontsize=8.5)
    axes.set_yticks(range(len(names)), [plain(name, 26) for name in names])
    axes.set(title=group[0][0] * (len(group) == 1), ylim=(len(names) - 0.4, -0.6))
    axes.margins(x=0.15)
    axes.grid(axis="x")
