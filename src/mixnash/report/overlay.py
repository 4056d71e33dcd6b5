"""The strategies of a sweep, laid over each other."""

from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mixnash.core.errors import MixnashError
from mixnash.report.canvas import (
    add_legend,
    columns_for,
    footnote,
    name_choices,
    panels,
    plain,
    spread,
)
from mixnash.studies.table import Sweep

MOST_SETTINGS, MOST_PANELS = 8, 9


def strategies(table: Sweep) -> Figure:
    """A panel for each action, with a curve for each setting."""
    solved = [(setting, own) for setting, own in table.sketches.items() if own]
    if not solved:
        raise MixnashError("show: this sweep has kept no strategies; run it with strategies=True")
    shown = [solved[k] for k in spread(len(solved), MOST_SETTINGS)]
    keys = list(dict.fromkeys(each[:3] for _, own in shown for each in own))
    count = min(len(keys), MOST_PANELS)
    figure, grid = panels(
        count,
        columns_for(count),
        3.6 if count < 3 else 2.2,
        legend=len(shown),
        gap=0.8,
        bottom=0.85,
    )
    by_key, handles = dict(zip(keys, grid, strict=False)), []
    for index, (setting, own) in enumerate(shown):
        shade = colormaps["viridis"](0.9 * index / max(len(shown) - 1, 1))
        label = ", ".join(
            f"{plain(table.label(k), 24)} = {x:.6g}"
            for k, x in zip(table.keys, setting, strict=True)
        )
        handles.append(Line2D([], [], color=shade, label=label))
        for each in own:
            if axes := by_key.get(each[:3]):
                axes.plot(each.xs, each.ys, color=shade, linewidth=1.6)
                name_choices(axes.yaxis if each.up else axes.xaxis, each.choices)
    for (title, across, up), axes in by_key.items():
        axes.set(
            title=plain(title, 40),
            xlabel=plain(across),
            ylabel=plain(up) or "Chance of at most this",
        )
        axes.grid()
    add_legend(figure, handles)
    footnote(figure, [(len(shown), len(table.rows), "settings"), (count, len(keys), "actions")])
    return figure
