"""Maps of the rules in a game with private information, such as poker's by hand and bet."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, PowerNorm, to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from mixnash.core.account import Chart
from mixnash.core.errors import MixnashError
from mixnash.report.canvas import colour, columns_for, panels, plain, spread, styled
from mixnash.report.stages import MOST_TICKS, fill_of, name_fills
from mixnash.results.solution import Solution
from mixnash.wording.rules import held_in_words, value_of

MOST_CHARTS = 12
"""The most maps in one figure."""


@styled()
def maps(solution: Solution) -> Figure:
    """Map each rule over its mover's type and a real move, such as a hand and a bet.

    If the move is the mover's own, the colour is its chance. If it was seen, it is the reply.
    """
    if not (charts := solution.game.charts(solution.strategies)[:MOST_CHARTS]):
        raise MixnashError("maps: no rule here has both a type and a real move; use plots.rules")
    figure, axes = panels(len(charts), min(columns_for(len(charts)), 2), 2.9, gap=0.9, between=0.95)
    for panel, chart in zip(axes, charts, strict=True):
        _draw(panel, chart)
        what = "the chance of each " if chart.up == chart.action else "the mean of "
        what = what * (not chart.action.choices) + plain(chart.action.name, 16)
        panel.set_title(f"{plain(solution.game.players[chart.player], 22)}: {what}")
        panel.set_xlabel(plain(chart.across.name + held_in_words(chart.held), 50))
        panel.set_ylabel(plain(chart.up.name))
    return figure


def _draw(panel: Axes, chart: Chart) -> None:
    _, action, across, up, _, layers = chart
    rows, columns = layers.shape[1:]
    left, right = (-0.5, columns - 0.5) if across.values else (across.low, across.high)
    margin = (up.high - up.low or 1) / (rows - 1) / 2 * (up == action or up.low == up.high)
    box = left, right, up.low - margin, up.high + margin
    if action.choices:
        fills = [fill_of(chart.player, k) for k in range(len(layers))]
        blend = np.einsum("kyx,kc->yxc", layers, list(map(to_rgb, fills)))
        image = panel.imshow(np.nan_to_num(blend, nan=1).clip(0, 1), origin="lower", extent=box)
        used = np.flatnonzero(np.nan_to_num(layers).any((1, 2)))
        name_fills(panel, [Patch(color=fills[k], label=action.choices[k]) for k in used])
    else:
        shades = LinearSegmentedColormap.from_list("", ["white", colour(chart.player)])
        # The square root keeps a chance visible when it is spread over many actions.
        norm = PowerNorm(0.5, 0, 1) if up == action else PowerNorm(1, action.low, action.high)
        image = panel.imshow(layers[0], shades, norm, origin="lower", extent=box)
        bar = panel.figure.colorbar(image, ax=panel, pad=0.03)
        if up == action:
            bar.set_ticks([0, 0.1, 0.5, 1])
            bar.ax.yaxis.set_major_formatter(PercentFormatter(1))
    image.set_interpolation("nearest")
    panel.set_aspect("auto")
    panel.spines[["left", "bottom"]].set_position(("outward", 4))
    if across.values:
        shown, values = list(spread(columns, MOST_TICKS)), sorted(across.values)
        panel.set_xticks(shown, [value_of(across, values[k]) for k in shown])
