"""The plots of a game in stages: the later movers' rules, and the first movers' payoffs."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from mixnash.core.account import Dial, Manner, Trace
from mixnash.core.errors import MixnashError
from mixnash.report.canvas import (
    FAINT,
    GREY,
    INK,
    add_legend,
    colour,
    columns_for,
    panels,
    plain,
    styled,
)
from mixnash.results.solution import Solution
from mixnash.wording.rules import held_in_words, value_of

MOST_TRACES = 24
"""The most panels in one figure."""

MOST_TICKS = 12
"""A discrete number with at most this many values has a tick for each."""

LEAST_SPAN = 1 / 100
"""A panel shows at least this share of an action's range, so that a fit's error looks level."""

_SHADES = {
    Manner.UNMADE: (FAINT, "the move is not made"),
    Manner.STUCK: ("#f6dcd8", "nothing is feasible"),
}
_PLAY: dict[str, Any] = {"linestyle": "", "marker": "o", "markersize": 8}
_PLAY |= {"color": INK, "markeredgecolor": "white"}


@styled()
def rules(solution: Solution) -> Figure:
    """Plot what each later mover does against each earlier move, with the point of play marked.

    Where a mover mixes, the line is the mean action and the shade is its range.
    """
    if not (solution.account and (traces := solution.account.traces[:MOST_TRACES])):
        raise MixnashError("rules: no move in this game depends on another; use plots.actions")
    figure, axes = _figure(traces)
    for panel, trace in zip(axes, traces, strict=True):
        name = plain(solution.game.players[trace.player], 22)
        panel.set_title(f"{name}: {plain(trace.action.name, 16)}")
        if _mark_values(panel.yaxis, trace.action):
            margin = (trace.action.high - trace.action.low or 1) / 8
            panel.set_ylim(trace.action.low - margin, trace.action.high + margin)
        elif np.ptp(ends := panel.get_ylim()) < (
            least := (trace.action.high - trace.action.low) * LEAST_SPAN
        ):
            panel.set_ylim(np.mean(ends) - least / 2, np.mean(ends) + least / 2)
    return figure


@styled()
def prospects(solution: Solution) -> Figure:
    """Plot each first mover's payoff against their action, when all later movers reply to it."""
    if not (traces := solution.game.prospects(solution.strategies)[:MOST_TRACES]):
        raise MixnashError(
            "prospects: is for games with stages or constraints; use plots.deviations"
        )
    figure, axes = _figure(traces)
    for panel, trace in zip(axes, traces, strict=True):
        panel.set_title(f"Payoff to {plain(solution.game.players[trace.player], 26)}")
    return figure


def _figure(traces: Sequence[Trace]) -> tuple[Figure, list[Axes]]:
    handles: list[Line2D | Patch] = [Line2D([], [], label="what is played", **_PLAY)]
    for manner, (shade, label) in _SHADES.items():
        if any(manner in trace.manners for trace in traces):
            handles.append(Patch(color=shade, label=label))
    height = 3.0 if len(traces) == 1 else 2.1
    figure, axes = panels(
        len(traces), columns_for(len(traces)), height, legend=len(handles), gap=0.75, between=0.95
    )
    for panel, trace in zip(axes, traces, strict=True):
        _draw(panel, trace)
    add_legend(figure, handles)
    return figure, axes


def _draw(panel: Axes, trace: Trace) -> None:
    places, ink, acts = trace.places, colour(trace.player), trace.manners <= Manner.MIXED
    low, mean, high = (np.where(acts, x, np.nan) for x in (trace.low, trace.mean, trace.high))
    if trace.along.values:
        panel.vlines(places, low, high, color=ink, alpha=0.3, linewidth=6)
        panel.plot(places, mean, "o", color=ink, markersize=11 if len(places) <= MOST_TICKS else 3)
        _mark_values(panel.xaxis, trace.along)
        panel.margins(x=0.15)
    room = np.diff(places).min(initial=np.ptp(places) or 1) / 4 * bool(trace.along.values)
    for run in np.split(np.arange(len(places)), np.flatnonzero(trace.breaks)[1:]):
        first, last = run[0], run[-1]
        if (manner := Manner(trace.manners[first])) in _SHADES:
            panel.axvspan(
                places[first] - room, places[last] + room, color=_SHADES[manner][0], zorder=0
            )
        elif not trace.along.values:
            panel.plot(places[run], mean[run], color=ink, linewidth=2, marker="." * (len(run) == 1))
            panel.fill_between(places[run], low[run], high[run], color=ink, alpha=0.2, linewidth=0)
            if first:
                jump = [first - 1, first]
                panel.plot(places[jump], mean[jump], ":", color=GREY, linewidth=1)
    if trace.play:
        panel.plot(*trace.play, zorder=3, **_PLAY)
    panel.set_xlabel(plain(trace.along.name + held_in_words(trace), 44))
    panel.ticklabel_format(useOffset=False, axis="both" if not trace.along.values else "y")
    panel.grid()


def _mark_values(axis: Axis, dial: Dial) -> bool:
    """Give each value of a discrete number a tick, unless there are too many."""
    if few := 0 < len(dial.values) <= MOST_TICKS:
        axis.set_ticks(dial.values, [plain(value_of(dial, value), 9) for value in dial.values])
    return few
