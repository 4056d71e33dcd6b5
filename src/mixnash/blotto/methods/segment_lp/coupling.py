"""From each battlefield's distribution of bids to plans that keep the budget.

The distributions are cut into equally likely slices. These are dealt out to boxes that spend
almost equally (rearrangement.py), and each box is fitted to the budget. Where the distributions can
be coupled at all, the error falls as 1 / (number of slices).
"""

import numpy as np

from mixnash.blotto.methods.rearrangement import rearranged
from mixnash.blotto.methods.segment_lp.boxes import segments
from mixnash.blotto.methods.segment_lp.lotto import MOST_NUMBERS, Pieces
from mixnash.blotto.methods.segment_lp.scaled import ScaledDuel
from mixnash.blotto.proof.marginal import Marginals
from mixnash.blotto.search.rounding import SNAP, spent
from mixnash.core.arrays import Bools, Floats, Ints
from mixnash.core.jit import kernel
from mixnash.core.mixture import Mixture, Strategy
from mixnash.core.overdue import poll

FIRST_NUMBERS = 25_000
"""A strategy holds at most so many bids for each slice that is asked for. A huge game thus gets
fewer slices, and a first answer soon."""

TILT = 0.02
"""A box is played as one segment, instead of three, if the widths of its rising and its falling
bids differ by at most this share of their sum."""

DIGITS = 13
"""Levels of two distribution functions that agree to so many decimals are one."""

DRAWS = 256
"""The plans for each state of a rough strategy in whole numbers."""


def coupled(duel: ScaledDuel, player: int, states: list[Pieces], count: int) -> Strategy:
    """Build a strategy whose bids on each battlefield have about the given distributions.

    Each state gets ``count`` boxes, if memory allows.
    """
    count = max(
        min(count, min(FIRST_NUMBERS * count, MOST_NUMBERS) // (duel.fields * len(states))), 1
    )
    rows = zip(states, duel.worth_to(player), duel.purses[player], strict=True)
    return tuple(
        _couple(_slices(*Marginals.of(*own), count), values, purse, duel.caps[player], duel.saves)
        for own, values, purse in rows
    )


def in_step(pieces: Pieces, caps: Floats) -> Mixture:
    """The mixture with these distributions in which all bids rise together."""
    order = np.argsort(pieces.lows + pieces.highs, axis=0, kind="stable")
    masses, lows, highs = (np.take_along_axis(each, order, 0) for each in pieces)
    tops = masses.cumsum(0) / masses.sum(0)
    bottoms, cuts = np.vstack([0 * tops[0], tops[:-1]]), np.unique(np.append(tops.round(DIGITS), 0))
    middles, fields = (cuts[1:] + cuts[:-1]) / 2, np.arange(len(caps))
    piece = np.array([np.searchsorted(own[:-1], middles) for own in tops.T]).T, fields
    shares = (np.array([cuts[:-1], cuts[1:]])[..., None] - bottoms[piece]) / (tops - bottoms)[piece]
    shares = np.where(np.abs(shares - np.rint(shares)) < 1e-9, np.rint(shares), shares).clip(0, 1)
    ends = np.where(shares == 1, highs[piece], lows[piece] + shares * (highs - lows)[piece])
    return Mixture(np.diff(cuts), *np.minimum(ends, caps))


def rounded(
    duel: ScaledDuel, player: int, states: list[Pieces], rng: np.random.Generator
) -> Strategy:
    """Build a rough strategy in whole numbers, by rounding draws from a coupled strategy."""
    caps, strategy = duel.caps[player], []
    for own, budget in zip(
        coupled(duel, player, states, DRAWS // 4), duel.purses[player], strict=True
    ):
        sums = np.cumsum(own.sample(DRAWS, rng), axis=1) + rng.random((DRAWS, 1))
        bids = np.minimum(np.diff(np.minimum(np.floor(sums), budget), axis=1, prepend=0), caps)
        plans = spent(bids, budget, caps, rng.random(bids.shape), duel.saves)
        strategy.append(Mixture.blend([(1 / DRAWS, Mixture(np.ones(DRAWS), plans))]))
    return tuple(strategy)


@kernel
def _slices(bids: Floats, masses: Floats, densities: Floats, sizes: Ints, count: int) -> Floats:
    """The low and high ends of ``count`` equally likely slices of each battlefield's marginal.

    A slice must be one atom or one uniform interval. If it spans several such parts, it keeps the
    highest, which costs hardly more and loses to no more bids. But if a wide gap lies between the
    parts, it keeps the one that holds its median.
    """
    ends = np.empty((2, count, len(sizes)))
    for q, size in enumerate(sizes):
        # Piece 2k is the atom at bid k, and piece 2k + 1 the stretch from there to the next bid.
        at, below = bids[q], np.zeros(2 * size)
        for j in range(2 * size - 1):
            k = j // 2
            below[j + 1] = below[j] + (
                densities[q, k] * (at[k + 1] - at[k]) if j % 2 else masses[q, k]
            )
        j, pieces, cuts = 0, np.zeros(2 * count + 1, np.int64), np.zeros(2 * count + 1)
        for i in range(2 * count + 1):
            level = below[-1] * (i / (2 * count))
            while j < 2 * size - 2 and (below[j + 1] < level or below[j + 1] == 0):
                j += 1
            pieces[i], cuts[i] = j, at[j // 2]
            if j % 2:
                cuts[i] = min(cuts[i] + (level - below[j]) / densities[q, j // 2], at[j // 2 + 1])
        for i in range(count):
            held = pieces[2 * i + 2]
            for k in range(pieces[2 * i] // 2, held // 2):
                if not densities[q, k] and at[k + 1] - at[k] > at[size - 1] / count:
                    held = pieces[2 * i + 1]
            first, last = held // 2, (held + 1) // 2
            while (
                held % 2
                and at[first] > cuts[2 * i]
                and not masses[q, first]
                and densities[q, first - 1]
            ):
                first -= 1
            while (
                held % 2
                and at[last] < cuts[2 * i + 2]
                and not masses[q, last]
                and densities[q, last]
            ):
                last += 1
            ends[0, i, q] = max(cuts[2 * i], at[first])
            ends[1, i, q] = max(min(cuts[2 * i + 2], at[last]), ends[0, i, q])
    return ends


def _couple(slices: Floats, worth: Floats, budget: float, caps: Floats, saves: bool) -> Mixture:
    """Combine the intervals into equally likely boxes that use each interval exactly once."""
    poll()
    lows, highs = np.take_along_axis(slices, rearranged(slices.mean(0))[None], axis=1)
    widths, weights = highs - lows, np.full(len(lows), 1 / len(lows))
    # What is left over goes to the bids by their widths. Atoms stay, since they may just beat one.
    shares = widths / np.maximum(widths.sum(1, keepdims=True), SNAP * (budget or 1))

    def shifts(plans: Floats) -> Floats:
        left = budget - plans.sum(1, keepdims=True)
        return np.asarray(shares * (np.minimum(left, 0) if saves else left))

    rising, level = _directions(widths, np.argsort(-widths, axis=1))
    parts = []
    if level.any():
        sides = np.where(rising, [lows, highs], [highs, lows])
        ends = (np.clip(side + shifts(side), 0, caps)[level] for side in sides)
        # If atoms must give way after all, the first to go are those worth least for their cost.
        priority = np.where(widths > 0, widths, -worth / np.maximum(highs, SNAP * (budget or 1)))
        lines = (spent(end, budget, caps, priority[level], saves) for end in ends)
        parts.append(Mixture(weights[level], *lines))
    if not level.all():
        shift = shifts((lows + highs) / 2)
        box = (np.clip(side + shift, 0, caps)[~level] for side in (lows, highs))
        parts.append(segments(Mixture(weights[~level], *box), budget, caps, saves))
    return Mixture.blend([(1.0, part) for part in parts])


@kernel
def _directions(widths: Floats, widest_first: Ints) -> tuple[Bools, Bools]:
    """Choose which bids rise along each box's diagonal, so that the total stays nearly level."""
    rising, level = np.zeros(widths.shape, np.bool_), np.zeros(len(widths), np.bool_)
    for row in range(len(widths)):
        tilt = total = 0.0
        for q in widest_first[row]:
            rising[row, q] = tilt <= 0
            tilt += widths[row, q] if tilt <= 0 else -widths[row, q]
            total += widths[row, q]
        level[row] = abs(tilt) <= TILT * total
    return rising, level
