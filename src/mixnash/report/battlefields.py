"""Blotto by battlefield: what is bid there, and who wins."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, PercentFormatter

from mixnash.blotto.game import Blotto
from mixnash.blotto.keys import INFORMED
from mixnash.core.arrays import Floats, Ints
from mixnash.core.distribution import Distribution
from mixnash.core.errors import MixnashError
from mixnash.report import canvas
from mixnash.report.canvas import GREY, INK, colour, panels, plain, styled
from mixnash.report.series import Series, draw_distributions, in_state, overall
from mixnash.results.solution import Solution

MOST_PANELS = 16
"""More battlefields than this get thumbnails."""
MOST_SHOWN = 60
FEW_SHOWN = 50
"""The number of battlefields that are sampled from a game with more than ``MOST_SHOWN``."""

MOST_WORTHS = 3
"""The most players whose own values are written on a bar."""

MOST_NAMED_OUTCOMES = 4
MOST_CURVES = 300
"""The most curves in a figure of bids. With more, the informed player's outcomes are averaged."""

_OUTCOME_LOOKS = (("#e0711c", "-"), ("#b3282d", "--"), ("#c9a400", "-."), ("#7a5c3e", ":"))


@styled()
def bids(solution: Solution, battlefields: Sequence[int] | None = None) -> Figure:
    """Plot the cumulative distribution of the bids on each battlefield, by player and outcome.

    ``battlefields`` lists the ones to show, counted from 0. By default all are shown. Of more than
    60, only 50 are, which range from the most valuable to the least.
    """
    game = blotto_of(solution)
    shown = shown_battlefields(game, battlefields)
    lines = _bidders(solution, len(shown))
    handles = list({line.label: line.handle() for line in lines}.values())
    curves = [[line.curve(index) for line in lines] for index in shown.tolist()]
    draw = _panels if len(shown) <= MOST_PANELS else _thumbnails
    figure = draw([game.spaces[0].names[index] for index in shown], lines, curves, len(handles))
    canvas.label_panels(figure, "Bid", "Chance of at most this bid")
    canvas.add_legend(figure, handles)
    return figure


@styled()
def chances(solution: Solution, battlefields: Sequence[int] | None = None) -> Figure:
    """Plot each player's chance of winning each battlefield, by outcome.

    ``battlefields`` lists the ones to show, as it does for ``bids``.
    """
    game = blotto_of(solution)
    shown = shown_battlefields(game, battlefields)
    shares = game.contest.shares(solution.strategies)[:, :, shown]
    names = [plain(game.spaces[0].names[index], 24) for index in shown]
    left = 0.3 + 0.085 * max(
        len(name) if name.isascii() else min(2 * len(name), 24) for name in names
    )
    height = len(shown) * (0.36 if len(shown) <= 6 else 0.22)
    if len(game.chances) > MOST_NAMED_OUTCOMES:
        figure, grid = panels(1, 1, max(height, 1.5), left=left)
        _heat(grid[0], shares[0], plain(game.players[0]))
    else:
        count = len(game.chances)
        figure, grid = panels(count, count, height, legend=len(shares), left=left)
        for outcome, axes in enumerate(grid):
            _bars(axes, shares[:, outcome], worth_of(game)[:, outcome, shown].T)
            if count > 1:
                axes.set_title(f"Outcome {outcome + 1} ({game.chances[outcome]:.0%} likely)")
        canvas.label_panels(figure, "Chance of winning", "")
        players = enumerate(game.players)
        canvas.add_legend(figure, [Patch(color=colour(i), label=plain(p, 26)) for i, p in players])
    grid[0].set_yticks(range(len(shown)), names, color=INK)
    grid[0].tick_params(axis="y", length=0)
    return figure


def shown_battlefields(game: Blotto, asked: Sequence[int] | None = None) -> Ints:
    """The battlefields that a plot shows."""
    count = game.worth.shape[1]
    if asked is not None:
        if not len(asked) or not all(index in range(count) for index in asked):
            raise MixnashError(f"battlefields: give a list of positions from 0 to {count - 1}")
        return np.array(asked, dtype=np.int64)
    if count <= MOST_SHOWN:
        return np.arange(count)
    return by_worth(game)[canvas.spread(count, FEW_SHOWN)]


def worth_of(game: Blotto) -> Floats:
    """The values, (lists, outcomes, slots): one list for all players, or one for each."""
    return game.own_worth if game.rules.player_values else game.own_worth[:1]


def by_worth(game: Blotto) -> Ints:
    """The battlefields, from the most valuable to the least."""
    return np.argsort(-game.chances @ worth_of(game).sum(0), kind="stable")


def blotto_of(solution: Solution) -> Blotto:
    """Return the solution's game, or raise MixnashError if it is not Blotto."""
    if not isinstance(solution.game, Blotto):
        raise MixnashError("this plot is for Blotto games; use plots.actions for others")
    return solution.game


def _bidders(solution: Solution, battlefields: int) -> list[Series]:
    """A line for each player, or for each of their states if those are few."""
    counts, lines, faint = list(map(len, solution.strategies)), [], []
    is_alone = sum(count > 1 for count in counts) == 1 and counts[INFORMED] > 1
    for player, count in enumerate(counts):
        if 1 < count <= MOST_NAMED_OUTCOMES:
            for state, (shade, dashes) in enumerate(_OUTCOME_LOOKS[:count]):
                look = {"color": shade if is_alone else colour(player), "linestyle": dashes}
                lines.append(in_state(solution, player, state, **look, linewidth=1.5))
            continue
        lines.append(overall(solution, player))
        if count > 1 and sum(counts) * battlefields <= MOST_CURVES + battlefields:
            thin = {"color": colour(player), "linewidth": 0.7, "alpha": 0.4, "zorder": 1.9}
            each = "signal" if blotto_of(solution).rules.has_signals else "outcome"
            label = f"{plain(solution.game.players[player], 12)}, each {each}"
            faint += [
                in_state(solution, player, s, **thin)._replace(label=label) for s in range(count)
            ]
    return lines + faint


def _reach(curves: list[Distribution]) -> float:
    """Return a round bid that is hardly ever exceeded, as the end of an axis."""
    highest = max(float(curve.quantiles(0.995)) for curve in curves)
    return float(f"{1.1 * highest:.2g}") or 1.0


def _panels(
    names: list[str], lines: list[Series], curves: list[list[Distribution]], legend: int
) -> Figure:
    columns = canvas.columns_for(len(names))
    height = 2.3 if len(names) <= 3 else 1.4
    figure, grid = panels(len(names), columns, height, legend=legend, gap=0.3)
    for position, (axes, name, own) in enumerate(zip(grid, names, curves, strict=True)):
        draw_distributions(axes, lines, own, 0, _reach(own))
        axes.set_title(plain(name, 96 // columns))
        axes.xaxis.set_major_locator(MaxNLocator(8 - columns, steps=[1, 2, 5, 10]))
        axes.tick_params(labelleft=position % columns == 0)
    return figure


def _thumbnails(
    names: list[str], lines: list[Series], curves: list[list[Distribution]], legend: int
) -> Figure:
    """Many small plots in one Axes, which is several times quicker than an Axes for each."""
    rows, columns, wide, tall = math.ceil(len(names) / 5), 5, 0.86, 0.6
    figure, [axes] = panels(1, 1, 1.25 * rows, legend=legend, bottom=0.3)
    frame = np.array([[0, 0, wide], [tall, 0, 0]])
    for position, (name, own) in enumerate(zip(names, curves, strict=True)):
        x, y, reach = position % columns, -(position // columns), _reach(own)
        axes.plot(x + frame[0], y + frame[1], color=GREY, linewidth=0.6)
        for line, curve in zip(lines, own, strict=True):
            amounts, shares = curve.drawn(0, reach, 20 + 12_000 // (len(names) * len(lines)))
            axes.plot(x + wide * amounts / reach, y + tall * shares, **line.look)
        axes.text(x, y + tall + 0.06, plain(name, 21), size=9.5)
        axes.text(x + wide, y - 0.04, f"0 to {reach:g}", ha="right", va="top", size=8.5, c=GREY)
    heights = [tall * share - row for row in range(rows) for share in (0, 1)]
    axes.set_yticks(heights, ["0%", "100%"] * rows)
    axes.set(xlim=(-0.02, columns - 0.1), ylim=(0.8 - rows, 0.75), xticks=[], frame_on=False)
    axes.tick_params(length=0)
    return figure


def _bars(axes: Axes, shares: Floats, worth: Floats) -> None:
    rows = np.arange(len(worth))
    for player, (share, end) in enumerate(zip(shares, shares.cumsum(0), strict=True)):
        axes.barh(rows, share, 0.8, end - share, color=colour(player), linewidth=0)
    for row, (share, values) in enumerate(zip(shares[0], worth, strict=True)):
        amounts = " | ".join(f"{float(f'{value:.3g}'):,.10g}" for value in values[:MOST_WORTHS])
        axes.text(0.015, row, f"{share:.0%}", color="white", va="center", size=8.5)
        axes.text(
            0.985,
            row,
            f"worth {amounts}{' | ...' * (len(values) > MOST_WORTHS)}",
            color="white",
            ha="right",
            va="center",
            size=8.5,
        )
    axes.set(xlim=(0, 1), ylim=(len(rows) - 0.5, -0.5), xticks=[0, 0.5, 1], yticks=[])
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.spines["left"].set_visible(False)


def _heat(axes: Axes, shares: Floats, player: str) -> None:
    outcomes, rows = shares.shape
    shades = LinearSegmentedColormap.from_list("", [colour(1), "#f7f7f7", colour(0)])
    extent = (0.5, outcomes + 0.5, rows - 0.5, -0.5)
    image = axes.imshow(
        shares.T, shades, aspect="auto", interpolation="nearest", vmin=0, vmax=1, extent=extent
    )
    if outcomes <= 16 and shares.size <= MOST_CURVES:
        for (outcome, row), share in np.ndenumerate(shares):
            ink = "white" if share > 0.8 else INK
            axes.text(outcome + 1, row, f"{share:.0%}", ha="center", va="center", size=8, c=ink)
    axes.set(title=f"Chance that {player} wins", xlabel="Outcome")
    axes.xaxis.set_major_locator(MaxNLocator(16, integer=True))
    axes.figure.colorbar(image, format=PercentFormatter(1), fraction=0.04, pad=0.02)
