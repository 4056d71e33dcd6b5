"""The starting points of the local searches for new rows and columns.

An equilibrium needs many different plans, but free searches would all end at the same few best
ones. So most starts are pinned: their bid on one battlefield is set to one of a list of options,
and the search leaves that bid alone.
"""

import math
from typing import NamedTuple

import numpy as np

from mixnash.blotto.methods.segment_lp.plans import Mix, Plans
from mixnash.core.arrays import Floats, Ints
from mixnash.core.overdue import poll

GUARD, CROSS, KEPT = range(3)
"""The three kinds of start. A guard is a plan in use with one bid moved to an option, and every
option gets a guard. A cross combines the bids of several plans in use. A kept start is an unchanged
plan in use, and is not pinned."""

SUITORS = 6
"""To make a guard, so many plans are drawn, and the one that bids nearest to the option is taken.
Its other bids then nearly fit the budget."""

NEIGHBOURS = 2
"""A cross is pinned at most so many options away from its own bid. This spreads plans over new
nodes."""

ELITE = 20
"""So many of the best plans of each state are always among the starts."""

FULL_STATES = 3
"""With more states than this, the starts of each are divided by the square root of the excess
factor."""


class Starts(NamedTuple):
    """The plans from which a search starts. They may overspend, and may pin one battlefield."""

    plans: Plans
    kinds: Ints
    pins: Ints


def starts(
    mix: Mix,
    payoffs: Floats,
    options: list[Floats],
    crosses: int,
    kept: int,
    rng: np.random.Generator,
) -> Starts:
    """Return starting plans for each state: guards, ``crosses`` and ``kept`` plans.

    Each battlefield's ``options`` are rows of a low and a high, in rising order.
    """
    parents, fields = np.stack([mix.plans.lows, mix.plans.highs], axis=2), np.arange(len(options))
    firsts, table = np.cumsum([0, *map(len, options)]), np.vstack(options)
    owners, states = np.repeat(fields, np.diff(firsts)), mix.plans.states.max() + 1
    span = 2 * table.max() + 1
    centres = span * owners + table.mean(1)
    share = min(math.sqrt(FULL_STATES / states), 1)
    guards, crosses, kept = (math.ceil(share * count) for count in (len(table), crosses, kept))
    parts = []
    for state in range(states):
        poll()
        own = np.flatnonzero(mix.plans.states == state)
        chances = mix.weights[own] / mix.weights[own].sum()

        guarded = rng.permutation(len(table))[:guards]
        suitors = rng.choice(own, (guards, SUITORS), p=chances)
        apart = parents[suitors, owners[guarded, None]].mean(2) - table[guarded].mean(1)[:, None]
        guarding = parents[suitors[np.arange(guards), np.abs(apart).argmin(1)]]

        donors = rng.choice(own, (crosses, len(fields)), p=chances)
        inherited = rng.random(donors.shape) < rng.random((crosses, 1))
        crossed = parents[np.where(inherited, donors[:, :1], donors), fields]
        field = rng.choice(fields, crosses)
        low, high = crossed[np.arange(crosses), field].T
        near = np.searchsorted(centres, span * field + low + rng.random(crosses) * (high - low))
        near += rng.integers(-NEIGHBOURS, NEIGHBOURS + 1, crosses)
        pinned = np.append(guarded, np.clip(near, firsts[field], firsts[field + 1] - 1))

        others = np.append(own[np.argsort(-payoffs[own])[:ELITE]], rng.choice(own, kept))
        plans = np.vstack([guarding, crossed, parents[others]])
        plans[np.arange(len(pinned)), owners[pinned]] = table[pinned]
        kinds = np.repeat([GUARD, CROSS, KEPT], [guards, crosses, len(others)])
        pins = np.append(owners[pinned], np.full(len(others), -1))
        parts.append((np.full(len(plans), state), plans[..., 0], plans[..., 1], kinds, pins))
    *columns, kinds, pins = map(np.concatenate, zip(*parts, strict=True))
    return Starts(Plans(*columns), kinds, pins)
