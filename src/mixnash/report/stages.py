"""The plots of a game in stages: the later movers' rules, and the first movers' payoffs."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from mixnash.core.account import Dial, Manner, Mixes, Trace
from mixnash.core.arrays import Ints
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
from mixnash.wording.rules import SLIVER, held_in_words, value_of

MOST_TRACES = 24
"""The most panels in one figure."""

MOST_TICKS = 12
"""A discrete number with at most this many values has a tick for each."""

LEAST_SPAN = 1 / 100
"""A panel shows at least this share of the range or the scale, so that errors look level."""

MOST_BANDS = 4
"""A mixture of more listed numbers than this is drawn as dots, and not as bands of chances."""

LABEL_ROOM = 34
"""A longer label of a panel takes two lines."""

PALE = "#c5ccd3"

_SHADES = {
    Manner.UNMADE: (FAINT, "the move is not made"),
    Manner.STUCK: ("#f6dcd8", "not feasible"),
}
_PLAY: dict[str, Any] = {"linestyle": "", "marker": "o", "markersize": 8}
_PLAY |= {"color": INK, "markeredgecolor": "white"}


@styled()
def rules(solution: Solution) -> Figure:
    """Plot what each mover does against a type or an earlier move, with the point of play marked.

    A mixed choice is drawn as bands of chances, and a few mixed real actions as dots whose areas
    are their chances. For any other mixture, the line is the mean and the shade is the range.
    """
    if not (solution.account and (traces := solution.account.traces[:MOST_TRACES])):
        raise MixnashError("rules: no move in this game depends on another; use plots.actions")
    figure, axes = _figure(traces)
    for panel, trace in zip(axes, traces, strict=True):
        name, action = plain(solution.game.players[trace.player], 22), trace.action
        panel.set_title(f"{name}: {plain(action.name, 16)}")
        is_level = panel.dataLim.height < (action.high - action.low) * LEAST_SPAN
        if _is_banded(trace):
            panel.set(ylim=(0, 1), yticks=[0, 0.5, 1], yticklabels=["0%", "50%", "100%"])
        elif _mark_values(panel.yaxis, action):
            margin = (action.high - action.low or 1) / 8
            panel.set_ylim(action.low - margin, action.high + margin)
        elif (trace.along.is_type and trace.held) or is_level:
            # On the whole range, a fit's error looks level and the cases of a rule can be compared.
            panel.update_datalim([(0, action.low), (0, action.high)], updatex=False)
            panel.autoscale_view()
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
        least = solution.game.scales[trace.player] * LEAST_SPAN
        if np.ptp(ends := panel.get_ylim()) < least:
            panel.set_ylim(np.mean(ends) - least / 2, np.mean(ends) + least / 2)
    return figure


def _figure(traces: Sequence[Trace]) -> tuple[Figure, list[Axes]]:
    handles: list[Line2D | Patch] = []
    if any(trace.play for trace in traces):
        handles.append(Line2D([], [], label="the likeliest play", **_PLAY))
    for manner, (shade, label) in _SHADES.items():
        if any(_is_shaded(trace, manner) for trace in traces):
            handles.append(Patch(color=shade, label=label))
    height = 3.0 if len(traces) == 1 else 2.1
    figure, axes = panels(
        len(traces),
        min(columns_for(len(traces)), 3),
        height,
        legend=len(handles),
        gap=0.75,
        between=1.05,
        bottom=0.75,
    )
    for panel, trace in zip(axes, traces, strict=True):
        _draw(panel, trace)
    if handles:
        add_legend(figure, handles)
    return figure, axes


def _is_shaded(trace: Trace, manner: Manner) -> bool:
    """Whether a manner holds at a listed value, or over more than a point."""
    own = trace.manners == manner
    width = np.diff(trace.places)[own[1:] & own[:-1]].sum()
    return bool(own.any() if trace.along.values else width > SLIVER * np.ptp(trace.places))


def _draw(panel: Axes, trace: Trace) -> None:
    places, is_listed = trace.places, bool(trace.along.values)
    room = np.diff(places).min(initial=np.ptp(places) or 1) / 4 * is_listed
    runs = np.split(np.arange(len(places)), np.flatnonzero(trace.breaks)[1:])
    for run in runs:
        if (manner := Manner(trace.manners[run[0]])) in _SHADES and _is_shaded(trace, manner):
            left, right = places[run[0]] - room, places[run[-1]] + room
            panel.axvspan(left, right, color=_SHADES[manner][0], zorder=0)
    if trace.mixes and _is_banded(trace):
        _bands(panel, trace, trace.mixes, room)
    else:
        _curve(panel, trace, runs)
    panel.ticklabel_format(useOffset=False)
    panel.locator_params(nbins=6)
    if is_listed:
        _mark_values(panel.xaxis, trace.along)
        panel.margins(x=0.15)
    elif trace.along.is_type:
        panel.update_datalim([(trace.along.low, 0), (trace.along.high, 0)], updatey=False)
    name, held = plain(trace.along.name), plain(held_in_words(trace.held), 40)
    panel.set_xlabel(name + "\n" * (len(name + held) > LABEL_ROOM) + held)
    panel.grid()


def _curve(panel: Axes, trace: Trace, runs: Sequence[Ints]) -> None:
    places, ink, acts = trace.places, colour(trace.player), trace.manners <= Manner.MIXED
    size = 11 if trace.along.values and len(places) <= MOST_TICKS else 4
    if trace.mixes:
        values, rows = np.nonzero(trace.mixes.chances * (trace.manners == Manner.MIXED))
        areas = size**2 * trace.mixes.chances[values, rows]
        panel.scatter(places[rows], trace.mixes.values[values], areas, ink)
        acts = trace.manners == Manner.PURE
    low, mean, high = (np.where(acts, x, np.nan) for x in (trace.low, trace.mean, trace.high))
    if trace.along.values:
        panel.vlines(places, low, high, color=ink, alpha=0.3, linewidth=6)
        panel.plot(places, mean, "o", color=ink, markersize=size)
    for run in () if trace.along.values else (run for run in runs if acts[run[0]]):
        is_point = np.ptp(places[run]) < SLIVER * np.ptp(places)
        panel.plot(places[run], mean[run], color=ink, linewidth=2, marker="." if is_point else "")
        if trace.manners[run[0]] == Manner.MIXED:
            panel.fill_between(places[run], low[run], high[run], color=ink, alpha=0.2, linewidth=0)
        if run[0]:
            jump = [run[0] - 1, run[0]]
            panel.plot(places[jump], mean[jump], ":", color=GREY, linewidth=1)
    if trace.play and (acts.all() or not trace.mixes or acts[abs(places - trace.play[0]).argmin()]):
        panel.plot(*trace.play, zorder=3, **_PLAY)


def _is_banded(trace: Trace) -> bool:
    """Whether a discrete action is mixed, so that its chances are drawn and not its values."""
    if not (trace.mixes and trace.action.values and Manner.MIXED in trace.manners):
        return False
    return bool(trace.action.choices) or len(trace.mixes.values) <= MOST_BANDS


def _bands(panel: Axes, trace: Trace, mixes: Mixes, room: float) -> None:
    acts, handles = trace.manners <= Manner.MIXED, []
    tops = np.cumsum(mixes.chances[::-1], 0)[::-1]
    for value, chances, top in zip(*mixes, tops, strict=True):
        fill = fill_of(trace.player, trace.action.values.index(value))
        if room:
            panel.bar(trace.places, chances * acts, 2 * room, top - chances, color=fill)
        else:
            panel.fill_between(trace.places, top - chances, top, acts, color=fill, linewidth=0)
        handles.append(Patch(color=fill, label=value_of(trace.action, value)))
    name_fills(panel, handles)
    if trace.play:
        height = np.interp(trace.play[0], trace.places, mixes.chances[-1])
        panel.plot(trace.play[0], height, zorder=3, clip_on=False, **_PLAY)


def fill_of(player: int, position: int) -> str:
    """The colour of one of a player's choices. The first is pale, since it is often to pass."""
    return colour(player + position - 1) if position else PALE


def name_fills(panel: Axes, handles: Sequence[Patch]) -> None:
    """A legend of choices within a panel."""
    shown = handles[: 2 * MOST_BANDS]
    legend = panel.legend(shown, [" "] * len(shown), loc="upper right", frameon=True, fontsize=8)
    for text, handle in zip(legend.get_texts(), shown, strict=True):
        text.set_text(plain(str(handle.get_label()), 14))


def _mark_values(axis: Axis, dial: Dial) -> bool:
    """Give each value of a discrete number a tick, unless there are too many."""
    if few := 0 < len(dial.values) <= MOST_TICKS:
        axis.set_ticks(dial.values, [plain(value_of(dial, value), 9) for value in dial.values])
    return few
