"""A friction that keeps learning from circling an equilibrium, and does not move it.

In a zero-sum duel, weights swing around the equilibrium without drifting, and optimism pulls them
in. Where tastes differ, slow swings of whole ranges of bids grow instead. So each agent is charged
for bidding where it has lately moved weight to. With its masses m over cells of bids on one
battlefield, and their moving average a, a bid in cell j pays

    FRICTION * sum_k -log(|j - k| + 1/2) * (m_k - a_k).

A wave of bids with wave number w changes the rival's payoffs by 1/w, and so does this kernel: waves
of all lengths are damped in proportion. At rest m = a, and the charge is 0.
"""

import numpy as np

from mixnash.core.arrays import Floats, Ints

CELLS = 32
"""The cells on each battlefield, which hold equal shares of all bids. Swings within a cell die down
by themselves."""

FRICTION, FOLLOWING = 0.1, 0.02
"""The size of the charge, as a share of the battlefield's value; and the share of the way by which
the running average moves in each step."""

_KERNEL = -FRICTION * np.log(np.abs(np.subtract.outer(*[np.arange(CELLS)] * 2)) + 0.5)


class Damping:
    """A charge on bids that have lately gained probability, which calms the cycles of learning.

    ``masses`` has the first probabilities, (agents, bins). Battlefield q begins at ``starts[q]``.
    """

    def __init__(self, masses: Floats, starts: Ints, worth: Floats):
        mean = masses.mean(0)
        field = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
        ranks = mean.cumsum() - mean / 2 - field
        cells = CELLS * field + np.clip(CELLS * ranks, 0, CELLS - 1).astype(np.int64)
        changes = np.diff(np.maximum.accumulate(cells), prepend=-1)
        self._firsts = np.flatnonzero(changes)
        self._cells, self._sizes = cells[self._firsts], np.diff(self._firsts, append=len(cells))
        self._worth = worth[:, :, None]
        self._average = self._by_cell(masses)

    def charges(self, masses: Floats) -> Floats:
        """Update the running average with these masses, and return the charge on each bin."""
        now = self._by_cell(masses)
        self._average += FOLLOWING * (now - self._average)
        by_cell = (now - self._average).reshape(len(now), -1, CELLS) @ _KERNEL * self._worth
        return np.repeat(by_cell.reshape(len(now), -1)[:, self._cells], self._sizes, axis=1)

    def _by_cell(self, masses: Floats) -> Floats:
        sums = np.zeros((len(masses), CELLS * self._worth.shape[1]))
        sums[:, self._cells] = np.add.reduceat(masses, self._firsts, axis=1)
        return sums
