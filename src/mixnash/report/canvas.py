"""What all plots share: the look, the layout, and users' names as plain text."""

import io
import math
import threading
import unicodedata
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager

from mixnash.core.arrays import Ints, default_errstate
from mixnash.wording.layout import printable

MOST_TICKS = 6
"""An axis has room for the names of this many choices."""

WIDTH = 10.0
"""The width of every figure, in inches."""
LEGEND_COLUMNS = 4

INK, GREY, FAINT = "#1f2933", "#6b7580", "#e3e7eb"
_COLOURS = "#1769aa #e0711c #2a9d6f #b0479b #7a5c3e #39a9cb #c9a400 #d1384b #5b5fc7 #7f8c2b"
_FALLBACKS = (
    "Noto Sans CJK JP|Noto Sans CJK SC|WenQuanYi Zen Hei|Droid Sans Fallback|Microsoft YaHei|"
    "Malgun Gothic|Nirmala UI|PingFang SC|Hiragino Sans|Arial Unicode MS|Noto Sans Devanagari|"
    "Noto Sans Thai"
)


_styling = threading.RLock()
"""Guards Matplotlib's settings, which the whole process shares. Without it, one thread could
mistake another's changes for the user's settings, and restore them permanently."""


class Plot(Figure):
    """A Figure that a notebook shows even where pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        return render(self, "png")


@contextmanager
def styled() -> Iterator[None]:
    """Apply our plot style, then restore the user's settings. It also works as a decorator."""
    settings: dict[Any, Any] = {"font.family": _fonts(), "font.size": 10, "axes.titlesize": 10}
    settings |= {"text.usetex": False, "text.parse_math": True, "axes.formatter.limits": (-5, 7)}
    settings |= dict.fromkeys(["text.color", "axes.labelcolor"], INK)
    settings |= dict.fromkeys(["xtick.color", "ytick.color", "axes.edgecolor"], GREY)
    settings |= dict.fromkeys(["figure.facecolor", "axes.facecolor", "savefig.facecolor"], "white")
    settings |= dict.fromkeys(["axes.spines.top", "axes.spines.right", "legend.frameon"], False)
    settings |= {"xtick.labelsize": 9, "ytick.labelsize": 9, "grid.color": FAINT}
    settings |= {"figure.autolayout": False, "figure.constrained_layout.use": False}
    settings |= {"axes.axisbelow": True, "axes.titlelocation": "left"}
    # Text that stays text is drawn by the browser, which has fonts for every script.
    settings |= {"svg.fonttype": "none", "svg.hashsalt": "mixnash", "svg.image_inline": True}
    with _styling, matplotlib.rc_context(settings), default_errstate():
        yield


@contextmanager
def default_style() -> Iterator[None]:
    """Matplotlib's own settings in place of the user's, which are then put back."""
    with _styling, matplotlib.style.context("default"):
        yield


@styled()
def render(figure: Figure, kind: str, **metadata: str | None) -> bytes:
    """The content of an image file."""
    image = io.BytesIO()
    with warnings.catch_warnings():
        if kind == "svg":
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
        figure.savefig(image, format=kind, dpi=130, metadata=metadata)
    return image.getvalue()


def colour(index: int) -> str:
    """The colour of a player, or of any other series."""
    colours = _COLOURS.split()
    return colours[index % len(colours)]


def plain(name: str, room: int = 30) -> str:
    """Escape a user's name for Matplotlib, and cut it to the width of ``room`` letters."""
    name = printable(name[: 4 * room])
    widths = np.cumsum([1 + (unicodedata.east_asian_width(c) in "WF") for c in name])
    if len(name) and widths[-1] > room:
        name = name[: np.searchsorted(widths, room)].rstrip() + "\N{HORIZONTAL ELLIPSIS}"
    return name.replace("$", r"\$")


def spread(count: int, most: int) -> Ints:
    """At most ``most`` of ``count`` positions, evenly spaced, with the first and the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.int64)


def columns_for(count: int) -> int:
    """How many of ``count`` panels to set side by side."""
    return 2 if count == 4 else min(count, 3) if count <= 9 else 4


def panels(
    count: int,
    columns: int,
    height: float,
    *,
    legend: int = 0,
    gap: float = 0.45,
    left: float = 0.9,
    bottom: float = 0.6,
    between: float = 0.62,
) -> tuple[Figure, list[Axes]]:
    """Rows of plots, ``height`` inches tall, with room above for a legend of so many entries.

    The margins are fixed, since a layout engine takes seconds over fifty panels.
    """
    rows = math.ceil(count / columns)
    top, between = 0.35 + 0.24 * math.ceil(legend / LEGEND_COLUMNS), min(bottom + 0.3, between)
    total = top + rows * height + (rows - 1) * between + bottom
    figure = Plot(figsize=(WIDTH, total))
    width = (WIDTH - left - 0.3 - (columns - 1) * gap) / columns
    grid = figure.add_gridspec(rows, columns, wspace=gap / width, hspace=between / height)
    grid.update(
        left=left / WIDTH, right=1 - 0.3 / WIDTH, top=1 - top / total, bottom=bottom / total
    )
    return figure, [figure.add_subplot(grid[index]) for index in range(count)]


def add_legend(figure: Figure, handles: Sequence[Artist]) -> None:
    """A legend above the whole figure."""
    blanks = [" "] * len(handles)
    legend = figure.legend(
        handles, blanks, loc="upper center", ncols=LEGEND_COLUMNS, borderaxespad=0.1, fontsize=9.5
    )
    # Set afterwards, since Matplotlib drops a label that begins with an underscore.
    for text, handle in zip(legend.get_texts(), handles, strict=True):
        text.set_text(str(handle.get_label()))


def label_panels(figure: Figure, across: str, up: str) -> None:
    """One pair of axis labels for all the panels."""
    figure.supxlabel(across, y=0.06 / figure.get_figheight(), fontsize=10)
    figure.supylabel(up, x=0.005, fontsize=10)


def footnote(figure: Figure, counts: Sequence[tuple[int, int, str]]) -> None:
    """Say what a figure leaves out. Each count has how many are shown, of how many, and of what."""
    if parts := [
        f"{shown:,} of {total:,} {what}" for shown, total, what in counts if shown < total
    ]:
        figure.supxlabel(f"Shown are {' and '.join(parts)}.", fontsize=9, color=GREY)


@cache
def _fonts() -> list[str]:
    installed = {font.name for font in fontManager.ttflist}
    return ["DejaVu Sans", *(f for f in _FALLBACKS.split("|") if f in installed), "sans-serif"]


def name_choices(axis: Axis, choices: Sequence[str]) -> None:
    """Put the names of an action's choices, if it has any, in place of their positions."""
    if choices:
        shown = list(spread(len(choices), MOST_TICKS))
        axis.set_ticks(shown, [plain(choices[k], 12) for k in shown])
