"""The distribution of a continuous type, in floats. No certificate rests on it."""

from collections.abc import Callable
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from mixnash.core.arrays import Floats
from mixnash.core.ranks import ROUNDING

FIRST_CELLS, HALVINGS = 256, 60
"""The quantile table starts with this many cells, and halves them at most down to one ulp."""

HEAVY, CROOKED, FAINT = 1e-3, 2e-3, 1e-14
"""A cell is halved if its probability is above HEAVY, or if its CDF departs from a straight line by
more than CROOKED times that probability, plus FAINT."""

MOST_CELLS = 50_000
"""The largest size of the quantile table. Only a CDF that is all noise would need more cells."""

SECANTS = 4
"""Steps of the false position method within a cell of the table. Each gains three digits."""

FINER = 16
"""``rough_quantile`` cuts each cell into this many pieces, and interpolates linearly in them."""

BLUR = 2.0**-46
"""Rounding may move a jump of the CDF by this share of the type's size, or 64 ulps."""

MOST_DENOMINATOR = 10**6
"""A jump that close to a fraction with up to this denominator is taken to be at the fraction."""


class Prior:
    """A type on [low, high] whose CDF is ``curve``. It is number ``index`` among its player's."""

    def __init__(
        self,
        name: str,
        index: int,
        low: float,
        high: float,
        curve: Callable[[Floats], Floats] | None,
    ):
        self.name, self.index, self.low, self.high = name, index, low, high
        self.curve = curve
        """None if the type is uniform."""
        self.may_jump = curve is not None
        """Whether the CDF may jump. A caller who has proven that it cannot sets this to False."""
        self._blur = BLUR * max(abs(low), abs(high))

    def cdf(self, values: ArrayLike) -> Floats:
        """The rank of each value."""
        inside = np.clip(np.asarray(values, dtype=np.float64), self.low, self.high)
        ranks = self.curve(inside) if self.curve else (inside - self.low) / (self.high - self.low)
        return np.asarray(np.clip(ranks, 0, 1))

    def quantile(self, ranks: ArrayLike) -> Floats:
        """Return the least value at which the CDF reaches each rank."""
        wanted = np.clip(np.asarray(ranks, dtype=np.float64), 0, 1)
        if self.curve is None:
            return np.asarray(self.low * (1 - wanted) + self.high * wanted)
        values, table = self.table
        cell = np.searchsorted(table, wanted).clip(1, len(table) - 1)
        left, right, below, above = values[cell - 1], values[cell], table[cell - 1], table[cell]
        for _ in range(SECANTS):
            guess = left + (right - left) * ((wanted - below) / np.maximum(above - below, 1e-300))
            short = (found := self.cdf(guess)) < wanted
            left, below = np.where(short, guess, left), np.where(short, found, below)
            right, above = np.where(short, right, guess), np.where(short, above, found)
        return self._on_atoms(wanted, guess)

    def rough_quantile(self, ranks: Floats) -> Floats:
        """Return ``quantile`` to about eight digits, several times as fast."""
        if self.curve is None:
            return self.quantile(ranks)
        return self._on_atoms(ranks, np.interp(ranks, *self._fine_table))

    def ranks_of(self, values: ArrayLike) -> tuple[Floats, Floats]:
        """The first and the last rank of each value. They differ only at an atom."""
        ranks = self.cdf(values)
        if not self.may_jump:
            return ranks, ranks
        first, last = (self.cdf(np.add(values, side * self._blur)) for side in (-1, 1))
        atom = last - first > ROUNDING
        return np.where(atom, first, ranks), np.where(atom, last, ranks)

    @cached_property
    def atoms(self) -> tuple[Floats, Floats, Floats]:
        """The values that have a probability of their own, and the first and last rank of each."""
        values, ranks = self.table
        jumps = (np.diff(values) < self._blur / 4) & (np.diff(ranks) > ROUNDING) & self.may_jump
        found = np.unique([self._simplest(value) for value in values[1:][jumps].tolist()])
        return found, *self.ranks_of(found)

    def _simplest(self, value: float) -> float:
        fraction = float(Fraction(value).limit_denominator(MOST_DENOMINATOR))
        near = abs(fraction - value) < self._blur / 2 and self.low <= fraction <= self.high
        return fraction if near else value

    def _on_atoms(self, ranks: Floats, values: Floats) -> Floats:
        """Snap values whose rank is within an atom to that atom, so that a payoff sees a tie."""
        if not self.may_jump or not len(self.atoms[0]):
            return np.asarray(values)
        atoms, first, last = self.atoms
        k = np.searchsorted(last, ranks).clip(max=len(atoms) - 1)
        inside = ((ranks > first[k]) | (first[k] == 0)) & (ranks <= last[k])
        return np.where(inside, atoms[k], values)

    @cached_property
    def _fine_table(self) -> tuple[Floats, Floats]:
        values, _ = self.table
        fine = np.interp(
            np.arange(FINER * (len(values) - 1) + 1) / FINER, range(len(values)), values
        )
        return np.maximum.accumulate(self.cdf(fine)), fine

    @cached_property
    def table(self) -> tuple[Floats, Floats]:
        """Values and their ranks, so close together that the CDF is almost linear between them."""
        values = np.linspace(self.low, self.high, FIRST_CELLS + 1)
        ranks = self.cdf(values)
        for _ in range(HALVINGS):
            found, masses = self.cdf(middles := (values[:-1] + values[1:]) / 2), np.diff(ranks)
            crooked = np.abs(found - ranks[:-1] - masses / 2) > CROOKED * masses + FAINT
            room = (values[:-1] < middles) & (middles < values[1:])
            cut = np.flatnonzero((crooked | (masses > HEAVY)) & room)
            if not len(cut) or len(values) > MOST_CELLS:
                break
            values = np.insert(values, cut + 1, middles[cut])
            ranks = np.insert(ranks, cut + 1, found[cut])
        return values, np.maximum.accumulate(ranks)
