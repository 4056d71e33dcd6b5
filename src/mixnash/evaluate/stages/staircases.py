"""Tracing a rule that was found on a mesh, so that its small steps read as slopes."""

from itertools import pairwise

import numpy as np

from mixnash.core.account import Manner
from mixnash.core.arrays import Bools, Floats, Ints
from mixnash.evaluate.stages.traces import LEVEL, STEEP, Heights

BLUR = 0.06
"""A mixture of real actions within this share of their range stands for the action between them."""

WIDE, FEW_CELLS = 1 / 8, 3
"""A tread is level, and no part of a slope, if it has more than FEW_CELLS cells and this share of
the range. At the end of a slope the cells are enough."""


def smoothed(
    found: Heights, places: Floats, edges: Floats, span: float, purify: bool
) -> tuple[Ints, Floats, Ints, Bools]:
    """Return the rows of ``found`` that make up a trace, with their places, manners and breaks.

    Row k was found at ``places[k]``, and holds from ``edges[k]`` to ``edges[k + 1]``. ``span`` is
    the range of a real action, and 0 for a discrete one. With ``purify``, a lone cell that mixes
    its two neighbours' actions is shared out between them, since it holds a threshold.
    """
    blurred = (found.manners == Manner.MIXED) & (found.high - found.low <= BLUR * span)
    wider = (found.manners == Manner.MIXED) & ~blurred
    blurred &= ~(np.r_[False, wider[:-1]] | np.r_[wider[1:], False])
    manners, rows = np.where(blurred, Manner.PURE, found.manners), np.arange(len(places))
    if purify:
        rows, edges = _without_thresholds(found._replace(manners=manners), edges)
    means, manners, places = found.mean[rows], manners[rows], places[rows]
    moves = np.abs(np.diff(means)) > LEVEL * np.abs(means).max()
    fresh = (np.diff(manners) != 0) | (moves & (manners[1:] <= Manner.MIXED))
    cuts = np.r_[0, np.flatnonzero(fresh) + 1, len(rows)]
    long = np.diff(cuts) > FEW_CELLS
    wide = long & (np.diff(edges[cuts]) > WIDE * np.ptp(edges))
    jumps = np.r_[True, _jumps(means[cuts[:-1]], manners[cuts[:-1]], wide, bool(span)), True]
    points: list[tuple[int, float, bool]] = []
    for k, (first, after) in enumerate(pairwise(cuts)):
        low, high = edges[first], np.nextafter(edges[after], edges[first])
        is_level = wide[k] or (long[k] and (jumps[k] or jumps[k + 1]))
        own = [low] * bool(jumps[k]) or [places[first]] * bool(is_level)
        own += [high] * bool(jumps[k + 1]) or [places[after - 1]] * bool(is_level)
        for index, place in enumerate(own or [(places[first] + places[after - 1]) / 2]):
            points.append((after - 1 if index else first, place, bool(jumps[k]) and not index))
    kept, at, breaks = map(np.array, zip(*points, strict=True))
    return rows[kept], at, manners[kept], breaks


def _without_thresholds(found: Heights, edges: Floats) -> tuple[Ints, Floats]:
    """The rows that remain, and their edges."""
    low, mean, high, manners = found
    edges, kept = edges.copy(), np.ones(len(mean), bool)
    for k in np.flatnonzero(manners[1:-1] == Manner.MIXED) + 1:
        before, after = mean[[k - 1, k + 1]]
        slack = BLUR * abs(after - before)
        between = min(before, after) - slack <= low[k] and high[k] <= max(before, after) + slack
        if between and manners[k - 1] == manners[k + 1] == Manner.PURE:
            share = np.clip((mean[k] - after) / (before - after), 0, 1)
            edges[k + 1], kept[k] = edges[k] + share * (edges[k + 1] - edges[k]), False
    return np.flatnonzero(kept), edges[np.r_[kept, True]]


def _jumps(means: Floats, manners: Ints, wide: Bools, is_real: bool) -> Bools:
    """Whether each step between treads is a jump. In a slope, a step has a like one beside it."""
    steps, same = np.diff(means), np.diff(manners) == 0
    links = np.where(same[1:] & same[:-1] & ~wide[1:-1], np.sign(steps[1:] * steps[:-1]) > 0, 0)
    sizes = np.abs(steps)
    beside = np.maximum(np.r_[0, links * sizes[:-1]], np.r_[links * sizes[1:], 0])[: len(steps)]
    sloped = (sizes <= STEEP * beside) & is_real
    return np.asarray(~same | ((manners[1:] == Manner.PURE) & ~sloped))
