"""The distribution of one number of an action."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from mixnash.core.arrays import Floats

NARROW = 1e-9
"""A segment narrower than this share of the support is an atom: its density would swamp a sum."""

ROUNDING = 1e-12
"""Chances this close are equal, so that a quantile at the top of an atom is that atom."""


class Distribution(NamedTuple):
    """A CDF that is linear between the points (amounts[i], chances[i]).

    Each amount is listed twice, with the chances just before and after any jump there.
    """

    amounts: Floats
    chances: Floats

    @classmethod
    def of(cls, weights: Floats, starts: Floats, ends: Floats) -> Self:
        """The distribution of weighted intervals, each played evenly."""
        played = weights > 0
        weights, (low, high) = weights[played], np.sort([starts[played], ends[played]], axis=0)
        atom = high - low <= NARROW * (high.max() - low.min())
        density = np.where(atom, 0, weights / np.where(atom, 1, high - low))
        amounts, where = np.unique(np.r_[low, high], return_inverse=True)
        jumps = np.bincount(where[: len(low)], weights * atom, len(amounts))
        slopes = np.cumsum(np.bincount(where, np.r_[density, -density]))
        covered = np.cumsum(np.bincount(where, np.r_[~atom, -1 * ~atom])) > 0
        rises = np.r_[0, (np.maximum(slopes, 0) * covered)[:-1] * np.diff(amounts)]
        corners = np.cumsum(np.column_stack([rises, jumps]))
        return cls(np.repeat(amounts, 2), corners / corners[-1])

    def cdf(self, amounts: ArrayLike) -> Floats:
        """The chance of at most each amount."""
        x = np.asarray(amounts, dtype=np.float64)
        return _between(x, self.amounts, self.chances, np.searchsorted(self.amounts, x, "right"))

    def quantiles(self, chances: ArrayLike) -> Floats:
        """The least amount at which the distribution reaches each chance."""
        q = np.asarray(chances, dtype=np.float64)
        return _between(q, self.chances, self.amounts, np.searchsorted(self.chances, q - ROUNDING))

    def drawn(self, low: float, high: float, most: int) -> tuple[Floats, Floats]:
        """Return at most ``most`` points that draw the CDF from ``low`` to ``high``."""
        amounts, chances = np.r_[low, self.amounts.clip(low, high), high], np.r_[0, self.chances, 1]
        if len(amounts) <= most:
            return amounts, chances
        # Equal steps along the curve, not along an axis, keep both atoms and gaps in view.
        length = (amounts - low) / (high - low or 1) + chances
        steps = np.linspace(0, length[-1], most)
        return np.interp(steps, length, amounts), np.interp(steps, length, chances)


def _between(at: Floats, xs: Floats, ys: Floats, after: ArrayLike) -> Floats:
    """Interpolate between the points ``after - 1`` and ``after``, and be flat beyond the ends."""
    first, second = (np.clip(np.add(after, shift), 0, len(xs) - 1) for shift in (-1, 0))
    width = xs[second] - xs[first]
    share = np.clip((at - xs[first]) / np.where(width > 0, width, 1), 0, 1)
    values: Floats = np.where(share == 1, ys[second], ys[first] + share * (ys[second] - ys[first]))
    return values[()]
