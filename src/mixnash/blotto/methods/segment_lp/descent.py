"""One player's step towards an equilibrium where the players have values of their own.

Write u for this player's payoff and v for the rival's. With the rival's strategy y fixed, the sum
of both regrets is, but for a constant,

    max_z v(x, z) - (u + v)(x, y).

The first term is what x concedes, as in the security LP under the rival's values. The second is
linear in x: a bonus for each bin, where the players' values differ.

O. Mangasarian and H. Stone, "Two-person nonzero-sum games and quadratic programming", Journal of
Mathematical Analysis and Applications 9 (1964), 348-355.
"""

import math
from collections.abc import Callable
from itertools import chain

import numpy as np
from scipy.sparse import csr_array, hstack

from mixnash.blotto.methods.segment_lp.bins import Bins
from mixnash.blotto.methods.segment_lp.curves import GainCurve
from mixnash.blotto.methods.segment_lp.defence import Defence
from mixnash.blotto.methods.segment_lp.interior import membership
from mixnash.blotto.methods.segment_lp.plans import Plans
from mixnash.core.arrays import Floats, Ints


class Descent(Defence):
    """A security LP under the rival's values, in which each box also earns a bonus."""

    bonus: Floats
    """What a unit of mass earns in addition, (own states, the meshes' bins)."""

    @property
    def bins(self) -> Bins:
        """The present bins in one layer with stakes and factors of 1, so masses are chances."""
        terms = self.terms
        ones = {key: np.ones_like(getattr(terms, key)[:, :1]) for key in ("stakes", "factors")}
        return Bins(self.last.bins.meshes, terms._replace(**ones))

    def play(self, loss: float, stop: Callable[[], bool]) -> None:
        """The bonus changes between rounds, so earlier rounds cannot be compared with this one."""
        self.conceded = math.inf
        super().play(loss, stop)

    def marginals(self) -> Floats:
        """The chance of each bin in the last solution, (own states, bins)."""
        plans, weights = self.last.mine
        return _by_state(plans.states, weights, self.bins.masses(plans))

    def against(self, rival: "Descent") -> Floats:
        """Return how well each bin's bids do against the rival in each state, (states, bins)."""
        meshes = self.last.bins.meshes
        curves = (rival.curves(rival.bins.split(masses)) for masses in rival.marginals())
        return np.array([np.hstack([*map(GainCurve.means, chain(*x), meshes)]) for x in curves])

    def against_deviations(self) -> Floats:
        """Like ``against``, but for a rival who plays the dual solution of the last LP."""
        bins, (plans, weights) = self.bins, self.last.theirs
        shares = weights / self.terms.chances[plans.states]
        taken = _by_state(plans.states, shares, bins.takings(plans))
        return np.hstack([2 - part[:, 0, ::-1].cumsum(1)[:, ::-1] for part in bins.split(taken)])

    def aim(self, stakes: Floats, passed: Floats) -> None:
        """Set the bonus from the player's own joint ``stakes``, and the edges that bins pass."""
        extra = np.repeat(stakes - self.duel.joint, np.diff(self.bins.starts), axis=2)
        self.bonus = (extra.swapaxes(0, self.player) * (passed - 1)).sum(1)

    def bonuses(self, columns: Plans) -> Floats:
        earned = self.bins.masses(columns) @ self.bonus.T
        return np.asarray(earned[np.arange(len(columns)), columns.states])

    def effects(self, columns: Plans) -> csr_array:
        """Each box's masses and bonus. Mixes with the same totals of these are equally good."""
        parts = self.last.bins.effects(columns), csr_array(self.bonuses(columns)[:, None])
        return hstack(parts, format="csr")

    def _values(self) -> list[Floats]:
        pairs = zip(super()._values(), self.bins.split(self.bonus), strict=True)
        return [values + bonus[:, 0] for values, bonus in pairs]


def _by_state(states: Ints, weights: Floats, rows: csr_array) -> Floats:
    """Return, for each information state, the weighted sum of the rows that belong to it."""
    return np.asarray((membership(states).toarray().T * weights) @ rows)
