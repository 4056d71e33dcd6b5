"""New rows for the LP: deviations that gain much, found by local search.

A move takes two battlefields of a plan. The first tries the knots of its gain curve (curves.py),
and the second takes the rest of the budget. No grid is involved, so small bids are searched as well
as large ones.
"""

import numpy as np

from mixnash.blotto.methods.segment_lp.curves import GainCurve
from mixnash.blotto.methods.segment_lp.plans import Found, Mix, Plans
from mixnash.blotto.methods.segment_lp.starts import CROSS, GUARD, starts
from mixnash.blotto.search.rounding import SNAP, spent
from mixnash.core.arrays import Bools, Floats, Ints
from mixnash.core.jit import kernel

CROSSES = 4
"""How many crosses (starts.py) start for each bin. They give the LP enough different rows to form
the rival's distributions of bids."""

MOVES = (6.0, 0.5, 20.0)
"""The moves for each battlefield, by the kind of start. A cross gets just enough to fit the budget,
while the best plans climb to a local maximum."""

CROSS_REACH = 3
"""A move shifts the bid of a cross by at most so many knots. With longer moves, all crosses would
end at the same few maxima."""


def deviations(
    curves: list[GainCurve],
    factors: Floats,
    budget: float,
    caps: Floats,
    bins: int,
    rng: np.random.Generator,
    mix: Mix,
) -> tuple[Found, Bools]:
    """Search near the plans of ``mix`` for plans that gain much, and say which are guards."""
    options = [np.column_stack([curve.bids, curve.bids]) for curve in curves]
    payoffs = gains_of(mix.plans, curves, factors)
    plans, kinds, pins = starts(mix, payoffs, options, CROSSES * bins, 0, rng)
    bids, factors = plans.lows, factors[plans.states]
    moves = (np.multiply(MOVES, len(curves) - 2).astype(np.int64) + 1)[kinds]
    firsts = np.cumsum([0, *map(len, options)])
    reaches = np.where(kinds == CROSS, CROSS_REACH, firsts[-1])
    knots, seed = np.hstack(curves).T.copy(), int(rng.integers(2**31))
    gains = _exchange(
        bids,
        _passed(curves, bids),
        factors,
        pins,
        moves,
        reaches,
        firsts,
        knots,
        budget,
        caps,
        seed,
    )
    # A plan that spends all stays good when the curves change. But a curve can dip (mesh.py).
    full = spent(bids, budget, caps, rng.random(bids.shape) * (bids > 0))
    bids = np.where(((_passed(curves, full) * factors).sum(1) >= gains - SNAP)[:, None], full, bids)
    return Found(Plans(plans.states, bids, bids), gains), (kinds == GUARD) & np.isfinite(gains)


def gains_of(rows: Plans, curves: list[GainCurve], factors: Floats) -> Floats:
    """What each deviation gains in its state."""
    return np.asarray((_passed(curves, rows.lows) * factors[rows.states]).sum(1))


def _passed(curves: list[GainCurve], bids: Floats) -> Floats:
    return np.column_stack([curve.at(own) for curve, own in zip(curves, bids.T, strict=True)])


@kernel
def _exchange(
    plans: Floats,
    passed: Floats,
    factors: Floats,
    pins: Ints,
    moves: Ints,
    reaches: Ints,
    firsts: Ints,
    knots: Floats,
    budget: float,
    caps: Floats,
    seed: int,
) -> Floats:
    """Improve the plans in place, and return their gains. A knot is a bid, a value and a slope."""
    np.random.seed(seed)  # noqa: NPY002 (in a kernel this is the thread's own generator)
    fields, slack, gains = plans.shape[1], SNAP * budget, np.full(len(plans), -np.inf)
    for k in range(len(plans)):
        bids, values, factor, fits = plans[k], passed[k], factors[k], False
        for move in range(moves[k] + 3 * fields):
            if fits and move >= moves[k]:
                break
            p, q = _pair(bids, pins[k])
            left = budget - (bids.sum() - bids[p] - bids[q])
            best = factor[p] * values[p] + factor[q] * values[q] if fits else -np.inf
            here = firsts[p] + np.searchsorted(knots[firsts[p] : firsts[p + 1], 0], bids[p])
            reach, j = 0 if p == pins[k] else reaches[k], firsts[q + 1] - 1
            for i in range(max(here - reach, firsts[p]), min(here + reach + 1, firsts[p + 1])):
                rest = min(left - knots[i, 0], caps[q])
                if rest < -slack:
                    break
                while j > firsts[q] and knots[j, 0] > rest + slack:
                    j -= 1
                rest = max(rest, knots[j, 0]) if knots[j, 2] > 0 else knots[j, 0]
                value = knots[j, 1] + knots[j, 2] * (rest - knots[j, 0])
                gain = factor[p] * knots[i, 1] + factor[q] * value
                if gain > best:
                    best, fits = gain, True
                    bids[p], values[p], bids[q], values[q] = knots[i, 0], knots[i, 1], rest, value
            if not fits:
                bids[q], values[q] = 0.0, knots[firsts[q], 1]
        if fits:
            gains[k] = (factor * values).sum()
    return gains


@kernel
def _pair(bids: Floats, pin: int) -> tuple[int, int]:
    """Pick two battlefields at random, avoiding ``pin``. The second tends to bid more."""
    free = len(bids) - (pin >= 0)
    if free == 1:
        return pin, 1 - pin
    p, step, other = np.random.randint(free), 1, 1  # noqa: NPY002
    if free > 2:
        step, other = np.random.randint(1, free), np.random.randint(1, free)  # noqa: NPY002
    q, r = (p + step) % free, (p + other) % free
    p, q, r = p + (0 <= pin <= p), q + (0 <= pin <= q), r + (0 <= pin <= r)
    return p, r if bids[r] > bids[q] and np.random.random() < 0.5 else q  # noqa: NPY002
