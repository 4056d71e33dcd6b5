"""Epsilon against time and against iteration, as in the paper's figure."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mixnash.core.arrays import Floats, Ints
from mixnash.core.claims import Record
from mixnash.report.canvas import GREY, INK, add_legend, colour, panels, styled
from mixnash.results.solution import Solution
from mixnash.wording.digits import rounded_up

MOST_STRETCHES = 500
"""A longer history is drawn as the highest and the lowest epsilon of this many stretches."""


@styled()
def convergence(solution: Solution) -> Figure:
    """Plot epsilon against time and against the iteration, on a logarithmic scale."""
    ending = Record(solution.iterations, solution.seconds, solution.payoffs, solution.regrets)
    history = solution.history or (ending,)
    target = solution.options.get("epsilon")
    epsilons = np.array([record.epsilon for record in history])
    # A logarithmic scale has no zero, and what lies this far down is rounding.
    floor = 1e-16 * (max(epsilons.max(), solution.game.scale) or 1)
    epsilons = np.maximum(epsilons, floor)
    shown = _extremes(epsilons)
    trust = "certified" if solution.certified else "estimated"

    figure, both = panels(2, 2, 2.5, gap=0.8, legend=4)
    for axes, field, label in zip(
        both, ("seconds", "iteration"), ("Seconds", "Iteration"), strict=True
    ):
        across = np.array([getattr(record, field) for record in history])[shown]
        marker = "o" if len(shown) <= 40 else None
        axes.plot(
            across,
            epsilons[shown],
            color=colour(0),
            alpha=0.35,
            lw=1,
            label="each iteration",
            marker=marker,
            markersize=3,
        )
        lowest = np.minimum.accumulate(epsilons)[shown]
        axes.step(across, lowest, where="post", color=colour(0), lw=1.8, label="lowest so far")
        label_of_result = f"result: {rounded_up(solution.epsilon)}, {trust}"
        result = max(solution.epsilon, floor)
        axes.plot(across[-1], result, "D", color=INK, markersize=5, label=label_of_result)
        if target:
            axes.axhline(target, color=GREY, linestyle="--", lw=1, label=f"target: {target:g}")
        axes.set(yscale="log", xlabel=label)
        axes.set_xlim(np.array([-0.02, 1.03]) * (across.max() or 1))
        low, high = np.log10(axes.get_ylim())
        axes.set_ylim(10 ** np.floor(low), max(10**high, 10 ** (np.floor(low) + 1.05)))
        # Plain labels avoid Matplotlib's formula typesetter, which is slow.
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter("")
        whole = field == "iteration"
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=whole, steps=[1, 2, 5, 10]))
        axes.grid(axis="y")
    both[0].set_ylabel("Epsilon")
    add_legend(figure, both[0].get_lines())
    return figure


def _extremes(values: Floats) -> Ints:
    """Return the indices of each stretch's highest and lowest value, and of both ends."""
    kept = {0, len(values) - 1}
    for stretch in np.array_split(np.arange(len(values)), min(len(values), MOST_STRETCHES)):
        kept |= {stretch[values[stretch].argmin()], stretch[values[stretch].argmax()]}
    return np.array(sorted(kept))
