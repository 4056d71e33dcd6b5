"""The distribution of a sum of independent draws, in floats. No certificate rests on it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.evaluate.integrals.measure import Measure

STEPS, DEVIATIONS, RARE = 2048, 16, 12
"""The lattice has ``STEPS`` steps. It spans ``DEVIATIONS`` standard deviations of the sum, and
``RARE`` of the largest single draws, because a sum of rare entries has a long tail."""

TAIL = 1e-12
"""The probability that is left out at each end. Further out, the transform's noise would show."""


class Addend(NamedTuple):
    """``size`` independent draws of some values. Both arrays are (values, variants)."""

    size: int
    values: Floats
    chances: Floats


def convolved(addends: Sequence[Addend]) -> Measure:
    """The sum, as a histogram with a cell for each step of a lattice."""
    variants = max(each.shape[1] for addend in addends for each in addend[1:])
    sizes = np.array([addend.size for addend in addends])
    lows, highs, means, variances = np.transpose(list(map(_summary, addends)))
    low, high, mean = sizes @ lows, sizes @ highs, sizes @ means
    reach = DEVIATIONS / 2 * math.sqrt(sizes @ variances) + RARE * (highs - lows).max()
    first, last = max(low, mean - reach), min(high, mean + reach)
    # Each draw may round up by a step. A power of 2 seldom changes as a solver moves.
    width = max(last - first, 1e-12 * max(-low, high), 1e-100) * (1 + 1 / 16)
    step = 2.0 ** math.ceil(math.log2(width / STEPS))

    transform = np.ones((1, 1), dtype=np.complex128)
    for (size, values, chances), origin in zip(addends, lows, strict=True):
        places, shares = np.divmod(
            np.broadcast_to((values - origin) / step, (len(values), variants)), 1
        )
        codes = (places.astype(np.int64) * variants + np.arange(variants)).ravel()
        spread = sum(
            np.bincount(
                (codes + up * variants) % (STEPS * variants), part.ravel(), STEPS * variants
            )
            for up, part in enumerate([chances * (1 - shares), chances * shares])
        )
        transform = transform * np.fft.rfft(np.reshape(spread, (STEPS, -1)), axis=0) ** size
    # The transform wraps sums around the lattice, which is therefore turned to begin at ``first``.
    start = math.floor((first - low) / step)
    masses = np.roll(np.fft.irfft(transform, STEPS, axis=0), -start, axis=0)
    below = masses[:, 0].cumsum()
    kept = np.flatnonzero((below > TAIL) & (below - masses[:, 0] < below[-1] - TAIL))
    kept = np.arange(kept[0], kept[-1] + 1) if len(kept) else np.zeros(1, np.int64)
    left, right = (np.clip(low + (start + kept + side) * step, low, high) for side in (-0.5, 0.5))
    return Measure(left, right, 0 * kept, masses[kept, None], [], np.empty(0))


def coarsened(histogram: Measure, cells: int) -> Measure:
    """The histogram in about ``cells`` cells, each with a linear density that keeps its mean."""
    starts = np.arange(0, count := len(histogram.left), -(-count // cells))
    sizes = np.diff(starts, append=count)
    left, right = histogram.left[starts], histogram.right[starts + sizes - 1]
    middles, widths = (histogram.left + histogram.right) / 2, np.maximum(right - left, 1e-300)
    shares = (middles - left.repeat(sizes)) / widths.repeat(sizes)
    rising = (3 * shares - 1)[:, None, None]
    masses = np.add.reduceat(np.hstack([1 - rising, rising]) * histogram.masses, starts)
    return Measure(left, right, 0 * starts, masses, [], np.empty(0))


def _summary(addend: Addend) -> tuple[float, float, float, float]:
    """The least, the most, the mean and the variance of one draw."""
    values, chances = addend.values[:, 0], addend.chances[:, 0]
    mean = float(chances @ values)
    return values.min(), values.max(), mean, max(float(chances @ (values - mean) ** 2), 0)
