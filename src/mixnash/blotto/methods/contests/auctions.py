"""General Lotto with values of one's own: a first guess at a Blotto equilibrium.

If budgets need hold only on average, each has a price, and every battlefield is an all-pay auction.
With prizes a and b, in money, both players bid uniformly up to the smaller prize t. Player 1 takes
part with chance t / b, and player 2 with chance t / a. Where no battlefield is large, such bids can
be arranged into plans that each keep the budget, and then this is an equilibrium of Blotto too.
"""

import numpy as np

from mixnash.blotto.methods.rearrangement import rearranged
from mixnash.core.arrays import Floats
from mixnash.core.overdue import poll

WIDEST_LOG, HALVINGS = 100.0, 50
"""The range and the steps of the bisection for the logarithm of the ratio of the two prices."""

LEAST_VALUE = 1e-12
"""Values are raised to this share of the player's highest, which avoids a division by 0."""


def auction_bids(worth: Floats, budgets: Floats, count: int) -> Floats:
    """Return both players' bids in separate all-pay auctions, as (2, count, fields) quantiles."""
    worth = np.maximum(worth / np.where(worth.any(1), worth.max(1), 1)[:, None], LEAST_VALUE)
    log_ratio = 0.0
    for halving in range(1, HALVINGS):
        prizes = worth * [[1], [np.exp(log_ratio)]]
        top = prizes.min(0)
        entering = top / prizes[::-1]
        means = entering @ top / 2
        richer = means[0] * budgets[1] > means[1] * budgets[0]
        log_ratio += WIDEST_LOG / 2**halving * (1 if richer else -1)
    beyond = (np.arange(count)[:, None] + 0.5) / count
    bids: Floats = top * np.maximum(1 - beyond / entering[:, None], 0) * budgets.sum() / means.sum()
    return bids


def dealt_out(bids: Floats, rng: np.random.Generator) -> Floats:
    """Rearrange each battlefield's bids among the plans, so that all spend nearly the same."""
    poll()
    rising = np.sort(bids, axis=0)
    return np.take_along_axis(rising, rearranged(rising, rng), axis=0)
