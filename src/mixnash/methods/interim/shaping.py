"""Choosing the arcs: from a grid of replies at first, and then wherever the fit is poor."""

from collections.abc import Iterator, Sequence
from itertools import pairwise, product

import numpy as np

from mixnash.core.arrays import Floats, Ints
from mixnash.evaluate.interim.quadrature import Integrated
from mixnash.evaluate.interim.strategies import InterimEvaluator
from mixnash.methods.bids.splines import Spline
from mixnash.methods.interim.arcs import Arc, pieces_of_arcs
from mixnash.methods.interim.grids import Grid
from mixnash.methods.interim.standing import Standing
from mixnash.reductions.interim.payoffs import State
from mixnash.reductions.interim.setting import NotIntegrableError

JUMP, STEEP = 0.08, 5
"""Replies jump between two types if they differ by this share of a range, and by so many times
what their neighbours do."""

LEAST_BREADTH = 0.05
"""Strategies count as covering at least this share of a range."""

RARE = 0.03
"""A smaller cluster of a population is dropped."""

TILTS = (0.01, 0.03, 0.1)
"""The shares of a range by which a start is tilted in turn."""

FIRST_CELLS, MOST_CELLS = 4, 40
"""The cells of a line's first splines, and the most that one arc gets."""

Layout = Sequence[Sequence[Grid]]
"""The grids of each table."""


def start(
    plans: InterimEvaluator, layout: Layout, *, may_mix: bool, is_straight: bool
) -> list[Arc]:
    """Arcs along which every score that is compared keeps its direction, if there are such.

    Damped replies crowd below the highest bid, so a straight line is often the better start. A
    score in several actions may turn along it, and the line is then tilted.
    """

    def turns(arcs: list[Arc]) -> bool:
        outlook = Integrated(plans.dealer, pieces_of_arcs(plans.setting, arcs))
        for arc in arcs:
            outlook.interim.of_option(arc.table, arc.state, arc.option)
        return outlook.interim.cutter.has_turns

    grids = ((table, grid) for table, own in enumerate(layout) for grid in own)
    found = [
        arc
        for each in grids
        for arc in _first_arcs(plans, *each, may_mix=may_mix, is_straight=is_straight)
    ]
    if (size := max(len(arc.unknowns) for arc in found)) > 1 and turns(found):
        for tilt, way in product(TILTS, np.vstack([np.eye(size), -np.eye(size)])):
            if not turns([arc.tilted(tilt * way) for arc in found]):
                return [arc.tilted(3 * tilt * way) for arc in found]
    return found


def _first_arcs(
    plans: InterimEvaluator, table: int, grid: Grid, *, may_mix: bool, is_straight: bool
) -> Iterator[Arc]:
    """The arcs that follow a grid. A population becomes its mean, unless it ``may_mix``."""
    if len(grid.knots) > 1:
        raise NotIntegrableError
    if grid.knots:
        picks = np.arange(len(grid.chances)), grid.chances.argmax(1)
        options, shares = grid.options[picks[1]], grid.shares[picks]
        yield from along(
            plans, table, grid.state, grid.knots[0], options, shares, is_straight=is_straight
        )
        return
    options, kinds = np.unique(grid.options, axis=0, return_inverse=True)
    chances, shares = grid.chances[0] / grid.chances.sum(), grid.shares[0]
    if not may_mix:
        own = kinds == (kind := np.bincount(kinds, chances).argmax())
        mean = np.average(shares[own], 0, chances[own])
        yield Arc(table, grid.state, tuple(options[kind].tolist()), 0.0, 1.0, None, mean[:, None])
        return
    groups = kinds if is_straight and shares.shape[1] < 2 else _clusters(kinds, shares)
    kept = np.bincount(groups, chances)[groups] > RARE
    chances, shares, groups, grid = (
        chances[kept] / chances[kept].sum(),
        shares[kept],
        groups[kept],
        grid._replace(options=grid.options[kept]),
    )
    order = np.lexsort([_positions(groups, shares), groups])
    tops, groups = chances[order].cumsum(), groups[order]
    for first, after in pairwise(np.flatnonzero(np.r_[True, np.diff(groups) != 0, True])):
        own, low, high = order[first:after], tops[first - 1] * bool(first), tops[after - 1]
        high = 1.0 if after == len(order) else high
        arc = Arc(
            table,
            grid.state,
            tuple(grid.options[own[0]].tolist()),
            float(low),
            float(high),
            None,
            shares[0],
        )
        places = (tops[first:after] - chances[own] / 2 - low) / (high - low)
        mean = np.average(shares[own], 0, chances[own])
        spreads = np.average((shares[own] - mean) ** 2, 0, chances[own]) ** 0.5
        if spreads.max(initial=0) < JUMP / 8:
            yield arc._replace(unknowns=mean[:, None])
            continue
        weights = np.sqrt(chances[own])[:, None]
        fit = np.linalg.lstsq(np.c_[places**0, places] * weights, shares[own] * weights)[0]
        tips = np.cumsum(fit, 0).clip(0, 1)
        spline = Spline(np.linspace(0, 1, FIRST_CELLS))
        yield Arc.through(
            arc, spline, spline.points, tips[0] + np.outer(spline.points, tips[1] - tips[0])
        )


def _clusters(kinds: Ints, shares: Floats) -> Ints:
    """Join the members of a population who have one option, and are linked by short steps."""
    from scipy.sparse.csgraph import connected_components

    apart = np.abs(shares[:, None] - shares).max(2, initial=0)
    return np.asarray(connected_components((apart < 2 * JUMP) & (kinds[:, None] == kinds))[1])


def _positions(groups: Ints, shares: Floats) -> Floats:
    """Where each member stands along the longest direction of its cluster."""
    found = np.zeros(len(groups))
    for own in (groups == group for group in np.unique(groups) if shares.size):
        direction = np.linalg.svd(shares[own] - shares[own].mean(0))[2][0]
        found[own] = shares[own] @ direction * np.sign(direction[np.abs(direction).argmax()])
    return found


def along(
    plans: InterimEvaluator,
    table: int,
    state: State,
    types: Floats,
    options: Floats,
    shares: Floats,
    *,
    is_straight: bool,
) -> Iterator[Arc]:
    """Arcs through the actions of some types, which end where those change option or jump."""
    (law,) = plans.setting.real(table)
    steps = np.abs(np.diff(shares, axis=0)).max(1, initial=0)
    slopes = np.pad(steps / np.diff(types), 1)
    is_jump = (steps > JUMP * shares.shape[1]) & (
        slopes[1:-1] > STEEP * np.maximum(slopes[:-2], slopes[2:])
    )
    is_jump[[0, -1]] = False
    starts = np.flatnonzero(np.r_[True, is_jump | np.diff(options, axis=0).any(1), True])
    ends = np.r_[law.lowest, (types[1:] + types[:-1]) / 2, law.highest]
    knots = plans.knots(table, 0, FIRST_CELLS + law.kind.is_cut)
    for first, after in pairwise(starts):
        low, high = float(ends[first]), float(ends[after])
        inner = (knots - low) / (high - low)
        spline = Spline(np.r_[0, inner[(inner > 0.05) & (inner < 0.95)], 1])
        arc = Arc(table, state, tuple(options[first].tolist()), low, high, None, shares[0])
        line = Arc.through(
            arc,
            Spline(np.array([0.0, 1.0])),
            ((types[first:after] - low) / (high - low)).clip(0, 1),
            shares[first:after],
        )
        if not is_straight:
            yield line.with_spline(spline)
            continue
        middle = np.array([0.15, 0.85])
        tips = line.at(middle[:1]) + np.diff(line.at(middle), axis=0) * (
            np.c_[[0.0, 1.0]] - middle[0]
        ) / np.ptp(middle)
        yield Arc.through(arc, line.spline, np.array([0.0, 1.0]), tips.clip(0, 1)).with_spline(
            spline
        )


def breadth(arcs: Sequence[Arc]) -> float:
    """The largest share of a range that the middle of one arc covers."""
    middles = (arc.at(arc.places)[2:-2].clip(0, 1) for arc in arcs if arc.spline)
    return max([LEAST_BREADTH, *(float(np.ptp(x, axis=0).max(initial=0)) for x in middles)])


def finer(standing: Standing, allowed: float) -> list[Arc]:
    """Halve the cells in which most regret is left, unless it is below a share of the scale."""
    arcs, used, regrets = list(standing.arcs), 0, standing.regrets
    for k, (arc, misses) in enumerate(zip(standing.arcs, standing.misses, strict=True)):
        own = regrets[used : (used := used + misses.size)].reshape(misses.shape).sum(1)
        if arc.spline and misses.size and len(arc.spline.knots) <= MOST_CELLS:
            own[[1, -2]] += own[[0, -1]]
            spline = arc.spline.finer(own[1:-1], max(allowed, regrets.max() / 20))
            arcs[k] = arc.with_spline(spline) if len(spline.knots) > len(arc.spline.knots) else arc
    return arcs


def plainer(arcs: Sequence[Arc], allowed: float) -> list[Arc]:
    """Make an arc one cubic, or one line, if it is within a share of the ranges from that."""

    def plain(arc: Arc) -> Arc:
        if not arc.spline:
            return arc
        shares = arc.at(places := arc.places)
        line = np.polynomial.polynomial.polyfit(places, shares, 1) if shares.size else shares[:2]
        whole = Spline(np.array([0.0, 1.0]))
        straight = arc._replace(
            spline=whole, unknowns=np.array([line[0], line.sum(0), line[1], line[1]]).T
        )
        for tried in (straight, arc.with_spline(whole)):
            if np.abs(tried.at(places) - shares).max(initial=0) <= allowed:
                return tried
        return arc

    return list(map(plain, arcs))
