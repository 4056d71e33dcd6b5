"""Optimistic multiplicative weights with entropy regularisation, over given plans.

The entropy keeps the weights x spread out, and so hard to outbid. With logits z = log x, the plans'
payoffs u_t at step t, a learning rate r and a temperature T, a step is

    z += r (2 u_t - u_(t-1) - T z)
    z -= pull (z - anchor)
    anchor += ANCHOR_RATE (z - anchor).

A fixed point is a logit equilibrium among the plans at hand.

For the first line, in games of two players: S. Cen, Y. Wei and Y. Chi, "Fast policy extragradient
methods for competitive games with entropy regularization", NeurIPS 2021.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mixnash.core.arrays import Floats

ANCHOR_RATE = 0.005
"""The anchor is a slow moving average of the logits. Drawing them towards it damps cycles."""

LEAST_LOGIT = -50
"""The floor of a logit, relative to the highest. No weight underflows, so any plan can return."""


class Learning(NamedTuple):
    """The number of steps, and r, T and the pull of the equations above, for payoffs of size 1."""

    steps: int
    rate: float
    temperature: float
    pull: float = 0.0


def learned(
    payoffs: Callable[[Floats], Floats],
    weights: Floats,
    learning: Learning,
    stop: Callable[[], bool],
) -> Floats:
    """The average of the steps from ``weights``, (agents, plans). Later steps count for more."""
    logits, total = np.log(weights), weights.copy()
    before, anchor = payoffs(weights), logits.copy()
    for step in range(learning.steps):
        if stop():
            break
        now = payoffs(weights)
        logits += learning.rate * (2 * now - before - learning.temperature * logits)
        logits -= learning.pull * (logits - anchor)
        anchor += ANCHOR_RATE * (logits - anchor)
        logits = np.maximum(logits - logits.max(1, keepdims=True), LEAST_LOGIT)
        weights, before = np.exp(logits), now
        weights /= weights.sum(1, keepdims=True)
        total += step * weights
    average: Floats = total / total.sum(1, keepdims=True)
    return average
