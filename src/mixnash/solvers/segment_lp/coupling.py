"""From each battlefield's distribution of bids to plans that keep the budget.

The distributions are cut into equally likely slices. The rearrangement algorithm (Puccetti and
Rüschendorf) deals them out to boxes that spend almost equally, and each box is fitted to the
budget. Where the distributions can be coupled at all, the error falls as 1 / (number of slices).
"""

import numpy as np

from mixnash.core.arrays import Bools, Floats, Ints
from mixnash.core.mixture import Mixture, Strategy
from mixnash.games.blotto.proof.marginal import Marginals
from mixnash.games.blotto.rounding import SNAP
from mixnash.solvers.segment_lp.boxes import segments, spent
from mixnash.solvers.segment_lp.lotto import MOST_NUMBERS, Pieces
from mixnash.solvers.segment_lp.scaled import ScaledDuel

EVENED = 0.95
"""Rearranging ends with the first pass that leaves this share of the spread in spending."""

TILT = 0.02
"""A box is one segment, and not three, if rises and falls balance to this share of their sum."""

DRAWS = 256
"""The plans for each state of a rough strategy in whole numbers."""


def coupled(duel: ScaledDuel, player: int, states: list[Pieces], count: int) -> Strategy:
    """A strategy with about these marginals. Each state has ``count`` boxes, if memory allows."""
    count = max(min(count, MOST_NUMBERS // (duel.fields * len(states))), 1)
    worth = duel.worth if player else duel.stakes.sum(0, keepdims=True)
    limits = duel.budgets[player], duel.caps[player]
    return tuple(
        _couple(*_slices(Marginals.of(*own), count), values, *limits)
        for own, values in zip(states, worth, strict=True)
    )


def rounded(
    duel: ScaledDuel, player: int, states: list[Pieces], rng: np.random.Generator
) -> Strategy:
    """A rough strategy in whole numbers: draws from a coupled one, rounded along their sums."""
    budget, caps, strategy = duel.budgets[player], duel.caps[player], []
    for own in coupled(duel, player, states, DRAWS // 4):
        sums = np.cumsum(own.sample(DRAWS, rng), axis=1) + rng.random((DRAWS, 1))
        bids = np.minimum(np.diff(np.minimum(np.floor(sums), budget), axis=1, prepend=0), caps)
        plans = spent(bids, budget, caps, rng.random(bids.shape))
        strategy.append(Mixture.blend([(1 / DRAWS, Mixture(np.ones(DRAWS), plans))]))
    return tuple(strategy)


def _slices(bids: Marginals, count: int) -> tuple[Floats, Floats]:
    """The low and high ends of ``count`` equally likely slices of each battlefield's bids.

    A slice keeps to one atom, or to one run of bids without atom or gap. It takes the one at its
    top, which concedes nothing and costs next to nothing; but across a gap, that at its median.
    """
    lows, highs = np.empty((2, count, len(bids.sizes)))
    for q, size in enumerate(bids.sizes):
        at, mass, density = (column[q, :size] for column in bids[:3])
        rises = np.column_stack([np.append(0, density[:-1] * np.diff(at)), mass])
        below = np.cumsum(rises)
        cuts = np.interp(np.linspace(0, below[-1], 2 * count + 1), below, np.repeat(at, 2))
        bottoms, medians, tops = cuts[:-1:2], cuts[1::2], cuts[2::2]
        gaps = at[:-1][(density[:-1] == 0) & (np.diff(at) > at[-1] / count)]
        unbroken = np.searchsorted(gaps, bottoms) == np.searchsorted(gaps, tops)
        # A top at the end of a run belongs to that run, unless an atom is there.
        inside = np.where(np.isin(tops, at[mass > 0]), tops, np.nextafter(tops, medians))
        walls = at[(mass > 0) | (density == 0) | (np.roll(density, 1) == 0)]
        held = np.clip(np.where(unbroken, inside, medians), walls[0], walls[-1])
        lows[:, q] = np.maximum(bottoms, walls[np.searchsorted(walls, held, "right") - 1])
        highs[:, q] = np.minimum(tops, walls[np.searchsorted(walls, held)])
    return lows, np.maximum(highs, lows)


def _couple(lows: Floats, highs: Floats, worth: Floats, budget: float, caps: Floats) -> Mixture:
    """Equally likely boxes, in which each battlefield takes each of its intervals once."""
    order = _rearranged((lows + highs) / 2)
    lows, highs = (np.take_along_axis(ends, order, axis=0) for ends in (lows, highs))
    widths, weights = highs - lows, np.full(len(lows), 1 / len(lows))
    # What is left over goes to the bids by their widths. Atoms stay, since they may just beat one.
    shares = widths / np.maximum(widths.sum(1, keepdims=True), SNAP * budget)

    def shifts(plans: Floats) -> Floats:
        return np.asarray(shares * (budget - plans.sum(1, keepdims=True)))

    rising, level = _directions(widths)
    parts = []
    if level.any():
        sides = np.where(rising, [lows, highs], [highs, lows])
        ends = (np.clip(side + shifts(side), 0, caps)[level] for side in sides)
        # If atoms must give way after all, the first to go are those worth least for their cost.
        priority = np.where(widths > 0, widths, -worth / np.maximum(highs, SNAP * budget))
        lines = (spent(end, budget, caps, priority[level]) for end in ends)
        parts.append(Mixture(weights[level], *lines))
    if not level.all():
        shift = shifts((lows + highs) / 2)
        box = (np.clip(side + shift, 0, caps)[~level] for side in (lows, highs))
        parts.append(segments(Mixture(weights[~level], *box), budget, caps))
    return Mixture.blend([(1.0, part) for part in parts])


def _rearranged(centres: Floats) -> Ints:
    """An order for each column, in which the rows have nearly equal sums.

    By turns, each column gives its least entries to the rows in which the others have most.
    """
    totals, spread = np.zeros(len(centres)), np.inf
    dealt, order = np.zeros_like(centres), np.zeros(centres.shape, np.int64)
    largest_first, rising = np.argsort(-np.ptp(centres, axis=0)), np.argsort(centres, axis=0)
    while True:
        for q in largest_first:
            totals -= dealt[:, q]
            order[np.argsort(-totals, kind="stable"), q] = rising[:, q]
            dealt[:, q] = centres[order[:, q], q]
            totals += dealt[:, q]
        if not totals.std() < EVENED * spread:
            return order
        spread = totals.std()


def _directions(widths: Floats) -> tuple[Bools, Bools]:
    """Which bids rise along each box's diagonal, and whether the others fall by about as much."""
    rows, tilts, rising = np.arange(len(widths)), np.zeros(len(widths)), widths < 0
    for columns in np.argsort(-widths, axis=1).T:
        rising[rows, columns] = tilts <= 0
        tilts += np.where(tilts <= 0, 1, -1) * widths[rows, columns]
    return rising, np.abs(tilts) <= TILT * widths.sum(1)
