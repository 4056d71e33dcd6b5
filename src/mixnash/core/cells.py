"""Cutting a line into cells that several distributions share, so that they can be compared.

Sorted knots cut the line into cells: cell ``2k`` is the single point ``knots[k]``, and cell
``2k + 1`` the open interval up to the next knot. Within a cell every distribution is uniform.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.overdue import poll


class Weighted(Protocol):
    """Anything with weights, points and ends, as a mixture has. They need not be floats."""

    @property
    def weights(self) -> Floats: ...
    @property
    def points(self) -> Any: ...
    @property
    def ends(self) -> Any: ...


class Components(NamedTuple):
    """A mixture whose points are integer ticks or fractions instead of floats."""

    weights: Floats
    points: Any
    ends: Any


def knots_of(mixtures: Sequence[Weighted], column: int, *extra: float) -> Any:
    """Return, sorted, every value at which one coordinate has an atom or a change of density."""
    ends = [side[:, column] for m in mixtures for side in (m.points, m.ends) if side is not None]
    return np.unique(np.concatenate([*ends, np.array(extra, dtype=ends[0].dtype)]))


def masses(mixture: Weighted, column: int, knots: Any) -> Floats:
    """The probability in each cell. ``knots`` must include the mixture's own."""
    poll()
    first = np.searchsorted(knots, mixture.points[:, column])
    if mixture.ends is None:
        return np.bincount(2 * first, mixture.weights, 2 * len(knots) - 1).astype(np.float64)
    first, last = np.sort([first, np.searchsorted(knots, mixture.ends[:, column])], axis=0)
    mass = np.zeros(2 * len(knots) - 1)
    np.add.at(mass, 2 * first, mixture.weights * (first == last))
    widths = np.diff(knots).astype(np.float64)
    # Add one segment at a time: in a running sum, a high density would swamp a low one.
    for k in np.flatnonzero(first < last):
        low, high = first[k], last[k]
        parts = widths[low:high] / float(knots[high] - knots[low])
        mass[2 * low + 1 : 2 * high : 2] += mixture.weights[k] * parts
    return mass


def subdivide(knots: Floats, errors: Floats, allowed: float, most: int) -> Floats:
    """Add at most ``most`` knots, so that chords miss a curve by no more than ``allowed``.

    ``errors`` is the chord's error on each present interval. It falls with the square of the width.
    """
    roots = np.sqrt(errors)
    if not roots.any():
        return knots
    parts = np.ceil(roots / max(np.sqrt(allowed), roots.sum() / most)).astype(np.int64)
    steps = np.concatenate([[0], np.cumsum(np.maximum(parts, 1))])
    return np.union1d(knots, np.interp(np.arange(steps[-1]), steps, knots))
