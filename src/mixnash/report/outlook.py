"""A sweep as a picture: the value with its bounds, against the number that was varied."""

from itertools import groupby
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mixnash.core.arrays import Floats
from mixnash.core.errors import MixnashError
from mixnash.report import overlay
from mixnash.report.canvas import WIDTH, Plot, colour, footnote, name_choices, plain, spread, styled
from mixnash.studies.table import STRATEGIES, Row, Sweep, column_named

MOST_LINES = 12
MOST_PLAYERS = 4
MOST_ACTIONS = 6


@styled()
def sweep(table: Sweep, show: str | None = None) -> Figure:
    """Plot a sweep's results against the number that was varied.

    From the top, the panels show any expectations, the value with its bounds (or the payoffs,
    unless the game is zero-sum), the mean and range of the first few actions, and epsilon. The key
    with the most values is the x-axis, and each combination of the other keys is a line.

    ``show`` names one column to plot instead, such as "payoff_1" or "expected_revenue". With
    "strategies", each setting's strategies are laid over each other.
    """
    solved = [row for row in table.rows if row["status"] != "failed"]
    if not solved:
        raise MixnashError("no setting of the sweep was solved, so there is nothing to plot")
    across = max(table.keys, key=lambda key: len({row[key] for row in table.rows}))
    lines, count = _lines(table, across)
    if show == STRATEGIES:
        return overlay.strategies(table)
    if show is not None:
        return _one_column(table, column_named(show, list(solved[0])), across, lines, count)
    zero_sum = solved[0]["value"] is not None
    players = table.players[: 1 if zero_sum else MOST_PLAYERS]

    filled = {a: sum(row[f"low_{a}"] is not None for row in solved) for a in table.actions}
    actions = [a for a in filled if filled[a] == max(1, *filled.values())][:MOST_ACTIONS]
    choices = dict(zip(table.actions, table.choices, strict=False))
    staged = any(row.get("subgame_epsilon") is not None for row in solved)
    means = table.expected[:MOST_ACTIONS]
    heights = (
        [2.4] * len(means)
        + [3.4 if zero_sum else 1.9] * len(players)
        + [1.3] * len(actions)
        + [1.1]
    )
    figure = Plot(figsize=(WIDTH, sum(heights) + 0.9), layout="constrained")
    *panels, lower = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    top, panels = panels[: len(means)], panels[len(means) :]
    upper, middle = panels[: len(players)], panels[len(players) :]
    handles = []
    for index, (label, rows) in enumerate(lines):
        shade = colour(index) if len(lines) <= 4 else colormaps["viridis"](index / len(lines))
        look: dict[str, Any] = {
            "color": shade,
            "marker": "o",
            "markersize": 4 - len(rows) / (20 + len(rows) / 3),
        }
        x = _column(rows, across)
        for name, axes in zip(means, top, strict=True):
            axes.plot(x, _column(rows, f"expected_{name}"), **look)
        for player, axes in enumerate(upper, 1):
            axes.plot(x, _column(rows, f"payoff_{player}"), **look)
        if zero_sum:
            bounds = _column(rows, "value_lower"), _column(rows, "value_upper")
            upper[0].fill_between(x, *bounds, color=shade, alpha=0.2, linewidth=0)
            upper[0].vlines(x, *bounds, color=shade, alpha=0.5, linewidth=1)
        for action, axes in zip(actions, middle, strict=True):
            _action(axes, x, rows, action, len(choices.get(action, ())), look)
        if staged:
            lower.plot(x, _column(rows, "subgame_epsilon"), linewidth=1, linestyle="--", **look)
        lower.plot(x, _column(rows, "epsilon"), linewidth=1, **look)
        handles += [Line2D([], [], label=label, **look)] if label else []
    handles += _failures(lower, [row[across] for row in table.rows if row["status"] == "failed"])

    trust = "certified" if all(row["certified"] for row in solved) else "estimated"
    for axes, name in zip(top, means, strict=True):
        axes.set_title(f"Expected {plain(name, 80)}")
        axes.grid()
    for axes, name in zip(upper, map(plain, players), strict=True):
        axes.set_title(f"Value to {name}, with {trust} bounds" if zero_sum else f"Payoff to {name}")
        axes.grid()
    for action, axes in zip(actions, middle, strict=True):
        number, name = action.split("_", 1)
        what = "mean and range"
        if len(named := choices.get(action, ())) == 2:
            what = f"the chance of {plain(named[1])}"
            axes.set(ylim=(-0.08, 1.08), yticks=[0, 0.5, 1], yticklabels=["0%", "50%", "100%"])
        elif named:
            what = "the first and last choice that is played"
            name_choices(axes.yaxis, named)
        axes.set_title(f"{plain(table.players[int(number) - 1])}: {plain(name)}, {what}")
        axes.grid()
    title = f"Epsilon ({trust})"
    if staged:
        proven = all(row["subgame_certified"] for row in solved)
        title += f", and dashed the subgame epsilon ({'certified' if proven else 'estimated'})"
    lower.set(title=title, xlabel=plain(table.label(across), 80), ylim=(0, None))
    lower.grid()
    if handles:
        figure.legend(handles=handles, loc="outside right upper")
    counts = [(len(lines), count, "lines"), (len(actions), len(table.actions), "actions")]
    counts += [(len(means), len(table.expected), "means")]
    footnote(figure, counts + [(len(players), len(table.players), "payoffs")] * (not zero_sum))
    return figure


def _one_column(
    table: Sweep, name: str, across: str, lines: list[tuple[str, list[Row]]], count: int
) -> Figure:
    figure = Plot(figsize=(WIDTH, 5), layout="constrained")
    axes, (word, _, rest) = figure.subplots(), name.partition("_")
    for index, (label, rows) in enumerate(lines):
        shade = colour(index) if len(lines) <= 4 else colormaps["viridis"](index / len(lines))
        axes.plot(
            _column(rows, across),
            _column(rows, name),
            "o-",
            color=shade,
            markersize=3,
            label=f" {label}",
        )
    title = name.replace("_", " ").capitalize()
    if word == "payoff":
        title = f"Payoff to {table.players[int(rest) - 1]}"
    elif word == "expected":
        title = f"Expected {rest}"
    elif rest in table.actions:
        number, action = rest.split("_", 1)
        what = {"mean": "mean", "low": "lowest", "high": "highest"}[word]
        title = f"{table.players[int(number) - 1]}: {what} {action}"
    axes.set(title=plain(title, 80), xlabel=plain(table.label(across), 80))
    axes.grid()
    if len(lines) > 1:
        figure.legend(loc="outside right upper")
    solved = sum(row["status"] != "failed" for row in table.rows)
    footnote(figure, [(len(lines), count, "lines"), (solved, len(table.rows), "settings")])
    return figure


def _action(
    axes: Axes, x: Floats, rows: list[Row], action: str, choices: int, look: dict[str, Any]
) -> None:
    """Draw a mean and a range. The mean of two choices is a chance, and that of more is nothing."""
    low, mean, high = (_column(rows, f"{word}_{action}") for word in ("low", "mean", "high"))
    if choices > 2:
        axes.plot(x, low, x, high, linestyle="", **look)
    else:
        axes.plot(x, mean, **look)
    if not choices:
        axes.fill_between(x, low, high, color=look["color"], alpha=0.15, linewidth=0)


def _lines(table: Sweep, across: str) -> tuple[list[tuple[str, list[Row]]], int]:
    """The lines that there is room for, and the number of all."""
    others = [key for key in table.keys if key != across]
    rows = sorted(table.rows, key=lambda row: [row[key] for key in (*others, across)])
    lines = [
        ("\n".join(f"{plain(table.label(key))} = {value:.6g}" for key, value in values), list(line))
        for values, line in groupby(rows, lambda row: [(key, row[key]) for key in others])
    ]
    shown = spread(len(lines), MOST_LINES // max(len(others), 1) or 1)
    return [lines[index] for index in shown], len(lines)


def _column(rows: list[Row], name: str) -> Floats:
    return np.array([row.get(name) for row in rows], dtype=np.float64)


def _failures(axes: Axes, places: list[float]) -> list[Line2D]:
    if not places:
        return []
    return axes.plot(places, np.zeros(len(places)), "x", c="#c0182d", label="failed", clip_on=False)
