"""Damped best replies at a grid of types, against sampled rivals.

It gives about three digits in any game, and the start from which Newton's method gives more. A
player who knows no real number is a population instead, of which a share switches to each reply.
"""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.rule import Rule
from mixnash.evaluate.interim.draws import spread
from mixnash.evaluate.interim.outlook import Outlook
from mixnash.evaluate.interim.replies import Chooser
from mixnash.evaluate.interim.strategies import InterimEvaluator
from mixnash.reductions.interim.payoffs import State
from mixnash.reductions.interim.writing import Tile, tiled

POPULATION = 64
"""The members of the population with which everyone begins."""

FAINT = 0.01
"""An option with a smaller chance at a type is not played."""

INSIDE = 0.02
"""The types at the ends of a range reply as those that lie this share of a cell inside do."""


class Grid(NamedTuple):
    """The strategy of one table in one state."""

    state: State
    knots: list[Floats]
    """For each real type, the values at which the strategy is held."""
    options: Floats
    """The discrete actions of each component, (components, actions)."""
    chances: Floats
    shares: Floats
    """(types, components) and (types, components, real actions)."""

    @property
    def types(self) -> Floats:
        inside = [x + INSIDE * np.r_[x[1] - x[0], 0 * x[2:], x[-2] - x[-1]] for x in self.knots]
        return np.array(list(product(*inside)))


def at_random(plans: InterimEvaluator, table: int) -> Rule:
    """The rule that plays anything, whatever its player knows."""
    moves = plans.setting.moves[table]
    columns = [
        np.take(move.values, (x * len(move.values)).astype(int))
        if move.values
        else move.lowest + x * (move.highest - move.lowest)
        for move, x in zip(moves, spread(POPULATION * len(moves), len(moves)).T, strict=True)
    ]
    points = np.column_stack(columns)
    return Rule.constant(*plans.setting.names(table), np.full(len(points), 1 / len(points)), points)


def blank(plans: InterimEvaluator, table: int, state: State, cells: int) -> Grid:
    """A grid that plays nothing yet."""
    setting = plans.setting
    knots = [plans.knots(table, axis, cells) for axis in range(len(setting.real(table)))]
    options = np.array(setting.options(table)[: None if knots else 0], float).reshape(
        -1, len(setting.moves[table])
    )
    shape = (cells + 1) ** len(knots), len(options)
    return Grid(
        state, knots, options, np.zeros(shape), np.zeros((*shape, len(setting.sliders(table))))
    )


def finer(grid: Grid) -> Grid:
    """The same strategy with each cell halved."""
    arrays = [x.reshape(*map(len, grid.knots), *x.shape[1:]) for x in (grid.chances, grid.shares)]

    def halved(x: Floats, axis: int = 0) -> Floats:
        places = np.arange(2 * x.shape[axis] - 1)
        return np.asarray((x.take(places // 2, axis) + x.take((places + 1) // 2, axis)) / 2)

    for axis in range(len(grid.knots)):
        arrays = [halved(x, axis) for x in arrays]
    count = int(np.prod(arrays[0].shape[:-1]))
    chances, shares = (
        x.reshape(count, *old.shape[1:]) for x, old in zip(arrays, grid[3:], strict=True)
    )
    return grid._replace(knots=list(map(halved, grid.knots)), chances=chances, shares=shares)


def replied(outlook: Outlook, table: int, grid: Grid, step: float) -> Grid:
    """Move a strategy by a share of the way to the best reply."""
    chooser = Chooser(outlook, table, grid.state, grid.types)
    hints = grid.shares[:, -8:] if grid.chances.any() else None
    shares, payoffs = chooser.best(hints)
    best = np.eye(payoffs.shape[1])[payoffs.argmax(1)]
    if not grid.knots:
        option, chances = int(payoffs.argmax()), np.c_[(1 - step) * grid.chances, step]
        options = np.vstack([grid.options, outlook.setting.options(table)[option]])
        kept, shares = chances[0] > FAINT * step, np.hstack([grid.shares, shares[:, [option]]])
        return Grid(grid.state, [], options[kept], chances[:, kept], shares[:, kept])
    # A type that cannot occur has no reply, and follows the nearest one that has.
    is_known = np.isfinite(payoffs).any(1)
    if is_known.any():
        places = np.array(list(product(*(range(len(x)) for x in grid.knots))))
        nearest = np.abs(places[:, None] - places[is_known]).sum(2).argmin(1)
        shares, best = shares[is_known][nearest], best[is_known][nearest]
    return grid._replace(
        chances=grid.chances + step * (best - grid.chances),
        shares=grid.shares + step * (shares - grid.shares),
    )


def rule_of_grids(plans: InterimEvaluator, table: int, grids: Sequence[Grid]) -> Rule:
    """Real actions are linear along each type within a cell, and chances are their mean there."""
    setting, size = plans.setting, len(plans.setting.real(table))
    sliders, tiles = setting.sliders(table), []
    columns = [setting.moves[table].index(move) for move in sliders]
    low, high = np.reshape([(move.lowest, move.highest) for move in sliders], (-1, 2)).T
    powers = np.array(list(product((0, 1), repeat=size)), np.int64)
    fit = np.prod((2 * powers - 1) ** powers[:, None], 2) / len(powers)
    for grid in grids:
        shape = [len(x) for x in grid.knots]
        for cell in product(*(range(count - 1) for count in shape)):
            corners = np.ravel_multi_index((powers + cell).T, shape) if size else np.zeros(1, int)
            chances = grid.chances[corners].mean(0)
            kept = chances > FAINT * chances.max() * bool(size)
            coefficients = np.eye(1, len(powers))[..., None] * grid.options[kept, None]
            actions = low + (high - low) * grid.shares[corners][:, kept]
            coefficients[..., columns] = np.einsum("mc,ckd->kmd", fit, actions)
            lows, highs = (
                tuple(x[k + end] for x, k in zip(grid.knots, cell, strict=True)) for end in (0, 1)
            )
            tiles.append(
                Tile(grid.state, lows, highs, chances[kept] / chances[kept].sum(), coefficients)
            )
    return tiled(setting, table, tiles, powers)
