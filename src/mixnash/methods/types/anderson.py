"""A fixed point in the unit cube, by Anderson's acceleration with backtracking.

With f the move from x to its image, and dX and dF the last few changes in x and f, a step goes to

    x + b*f - (dX + b*dF) g,    where g minimises |f - dF g|

(Walker and Ni's form). A step after which the moves are much longer is shortened, and so is b.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mixnash.core.arrays import Bools, Floats
from mixnash.methods.patience import Patience

MEMORY = 6
"""The number of past steps from which the next one is extrapolated."""

GROWTH, SHORTER, MOST_TRIES = 1.5, 1 / 3, 4
"""A step that lengthens the moves by more than the first factor is shortened by the second, and is
tried at most this many times."""

LEAST_DAMPING = 0.02
"""The smallest b. A hundred Cournot firms need about that."""

SETTLED, EXACT = 2e-4, 1e-9
"""A point has settled if its mean move is below the first, and is exact below the second."""

PROGRESS = 0.8
"""A step makes progress if it takes the mean move below this share of its last low."""


class Moves(NamedTuple):
    """The differences between a point's image and the point."""

    each: Floats
    matter: Bools
    """The entries that count towards ``size``."""
    loss: float
    """If no point settles, the one with the least loss is returned."""
    may_settle: bool
    """False if the point must not count as settled, however short its moves are."""

    @property
    def size(self) -> float:
        # A few entries at a jump may never settle, and matter little.
        return float(np.abs(self.each * self.matter).mean())


class FixedPoint(NamedTuple):
    best: Floats
    """The point that has settled, or else the one of least loss."""
    last: Floats
    """The point of the shortest moves."""
    settled: bool


def fixed_point(
    moves_of: Callable[[Floats], Moves],
    start: Floats,
    steps: int,
    idle_steps: int,
    stop: Callable[[], bool],
) -> FixedPoint:
    """Take at most ``steps`` steps from ``start``, and stop after ``idle_steps`` in a row fail."""
    met = [(start, moves_of(start))]
    kept, damping, tries = met[:], 1.0, 0
    patience = Patience(idle_steps - 1, PROGRESS, grows=False)
    patience.note(met[0][1].size)
    while len(met) < steps and not patience.is_out and patience.low > EXACT and not stop():
        if not tries:
            step = _step(kept[-MEMORY - 1 :], damping)
        point = _within(kept[-1][0] + SHORTER**tries * step, *kept[-1])
        met.append((point, moves := moves_of(point)))
        if moves.size > patience.low / 2 and min(moves.size, patience.low) < SETTLED / 30:
            break
        patience.note(moves.size)
        if moves.size < GROWTH * kept[-1][1].size or (tries := tries + 1) == MOST_TRIES:
            kept = [*(kept[-1:] if tries else kept), met[-1]]
            damping, tries = max(damping * SHORTER ** (tries / 2), LEAST_DAMPING), 0
    last, moves = min(met, key=lambda each: each[1].size)
    settled = moves.size <= SETTLED and moves.may_settle
    return FixedPoint(
        last if settled else min(met, key=lambda each: each[1].loss)[0], last, settled
    )


def _step(kept: list[tuple[Floats, Moves]], damping: float) -> Floats:
    points, moves, latest = [x for x, _ in kept], [f.each for _, f in kept], kept[-1][1]
    dx, df = (np.diff(each, axis=0).T for each in (points, moves))
    mix = np.linalg.lstsq(df[latest.matter], latest.each[latest.matter], rcond=1e-8)[0]
    return np.asarray(damping * latest.each - (dx + damping * df) @ mix)


def _within(moved: Floats, point: Floats, moves: Moves) -> Floats:
    """An entry whose image is an end of the interval goes there, and not just near it."""
    ends = np.isin(image := (point + moves.each).round(12), [0, 1])
    return np.where(ends & (np.abs(moved - image) < 0.01), image, moved.clip(0, 1))
