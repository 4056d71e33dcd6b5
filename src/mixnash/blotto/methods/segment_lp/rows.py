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
    budgets: Floats,
    caps: Floats,
    bins: int,
    rng: np.random.Generator,
    mix: Mix,
) -> tuple[Found, Bools]:
    """Search near the plans of ``mix`` for plans that gain much, and say which are guards.

    The curves are net of costs, and they and the ``budgets`` have a row for each state.
    """
    options = [np.column_stack([curve.bids, curve.bids]) for curve in curves]
    plans, kinds, pins = starts(mix, gains_of(mix.plans, curves), options, CROSSES * bins, 0, rng)
    moves = (np.multiply(MOVES, len(curves) - 2).astype(np.int64) + 1)[kinds]
    firsts, states, bids = np.cumsum([0, *map(len, options)]), plans.states, plans.lows
    reaches = np.where(kinds == CROSS, CROSS_REACH, firsts[-1])
    knots, seed = np.hstack(list(map(_knots, curves))), int(rng.integers(2**31))
    menu = firsts, knots, budgets, caps
    gains = np.full(len(bids), -np.inf)
    _exchange(bids, _passed(curves, plans), gains, states, pins, moves, reaches, *menu, seed)
    # A plan that spends all stays good when the curves change. But a curve can dip (mesh.py).
    full = spent(bids, budgets[states, None], caps, rng.random(bids.shape) * (bids > 0))
    is_as_good = gains_of(Plans(states, full, full), curves) >= gains - SNAP
    bids = np.where(is_as_good[:, None], full, bids)
    return Found(Plans(states, bids, bids), gains), (kinds == GUARD) & np.isfinite(gains)


def gains_of(rows: Plans, curves: list[GainCurve]) -> Floats:
    """What each deviation gains in its state."""
    return np.asarray(_passed(curves, rows).sum(1))


def _passed(curves: list[GainCurve], rows: Plans) -> Floats:
    pairs = zip(curves, rows.lows.T, strict=True)
    return np.column_stack([curve.in_states(rows.states, bids) for curve, bids in pairs])


def _knots(curve: GainCurve) -> Floats:
    """For each state and knot: its bid, value and slope, and the best bid so far with its value."""
    bids, values, slopes = curve
    peaks = np.maximum.accumulate(values, axis=1)
    best = np.maximum.accumulate(np.where(values == peaks, bids, 0), axis=1)
    return np.stack(np.broadcast_arrays(bids, values, slopes, best, peaks), axis=2)


@kernel
def _exchange(
    plans: Floats,
    passed: Floats,
    gains: Floats,
    states: Ints,
    pins: Ints,
    moves: Ints,
    reaches: Ints,
    firsts: Ints,
    all_knots: Floats,
    budgets: Floats,
    caps: Floats,
    seed: int,
) -> None:
    """Improve the plans in place, and note the gains of those that fit their budgets."""
    np.random.seed(seed)  # noqa: NPY002 (in a kernel this is the thread's own generator)
    fields = plans.shape[1]
    for k in range(len(plans)):
        bids, values, knots, budget = plans[k], passed[k], all_knots[states[k]], budgets[states[k]]
        fits, slack = False, SNAP * budget
        for move in range(moves[k] + 3 * fields):
            if fits and move >= moves[k]:
                break
            p, q = _pair(bids, pins[k])
            left = budget - (_total(bids) - bids[p] - bids[q])
            best = values[p] + values[q] if fits else -np.inf
            here, beyond = firsts[p], firsts[p + 1]
            while here < beyond:  # Bisect for the first knot that is not below the bid.
                middle = (here + beyond) >> 1
                here, beyond = (
                    (middle + 1, beyond) if knots[middle, 0] < bids[p] else (here, middle)
                )
            reach, j = 0 if p == pins[k] else reaches[k], firsts[q + 1] - 1
            for i in range(max(here - reach, firsts[p]), min(here + reach + 1, firsts[p + 1])):
                rest = min(left - knots[i, 0], caps[q])
                if rest < -slack:
                    break
                while j > firsts[q] and knots[j, 0] > rest + slack:
                    j -= 1
                rest = max(rest, knots[j, 0])
                value = knots[j, 1] + knots[j, 2] * (rest - knots[j, 0])
                if value <= knots[j, 4]:
                    rest, value = knots[j, 3], knots[j, 4]
                if knots[i, 1] + value > best:
                    best, fits = knots[i, 1] + value, True
                    bids[p], values[p], bids[q], values[q] = knots[i, 0], knots[i, 1], rest, value
            if not fits:
                bids[q], values[q] = 0.0, knots[firsts[q], 1]
        if fits:
            gains[k] = _total(values)


@kernel
def _pair(bids: Floats, pin: int) -> tuple[int, int]:
    """Pick two battlefields at random, avoiding ``pin``. The second tends to bid more."""
    free = len(bids) - (pin >= 0)
    if free == 1:
        return pin, 1 - pin
    p = _pick(free)
    q, r = (p + 1 + _pick(free - 1)) % free, (p + 1 + _pick(free - 1)) % free
    p, q, r = p + (0 <= pin <= p), q + (0 <= pin <= q), r + (0 <= pin <= r)
    return p, r if bids[r] > bids[q] and _pick(2) else q


@kernel
def _pick(count: int) -> int:
    return int(count * np.random.random())  # noqa: NPY002


@kernel
def _total(numbers: Floats) -> float:
    """Numba's own sum takes a third of a second to compile."""
    total = 0.0
    for k in range(len(numbers)):
        total += numbers[k]
    return total
