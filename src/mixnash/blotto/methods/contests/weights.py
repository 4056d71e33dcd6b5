"""Optimistic multiplicative weights with entropy regularisation, over given plans.

The entropy keeps the weights x spread out, and so hard to outbid. With logits z = log x, the plans'
payoffs u_t at step t, a learning rate r and a temperature T, a step is

    z += r (2 u_t - u_(t-1) - T z).

A fixed point is a logit equilibrium among the plans at hand.

For games of two players: S. Cen, Y. Wei and Y. Chi, "Fast policy extragradient methods for
competitive games with entropy regularization", NeurIPS 2021.
"""

from collections.abc import Callable

import numpy as np

from mixnash.core.arrays import Floats

LEAST_LOGIT = -50
"""The floor of a logit, relative to the highest. No weight underflows, so any plan can return."""


def learned(
    payoffs: Callable[[Floats], Floats],
    weights: Floats,
    steps: int,
    rate: float,
    temperature: float,
    stop: Callable[[], bool],
) -> Floats:
    """Take multiplicative-weights steps from ``weights``, and average them, favouring the last."""
    logits, total = np.log(weights), weights.copy()
    before = payoffs(weights)
    for step in range(steps):
        if stop():
            break
        now = payoffs(weights)
        logits += rate * (2 * now - before - temperature * logits)
        logits = np.maximum(logits - logits.max(1, keepdims=True), LEAST_LOGIT)
        weights, before = np.exp(logits), now
        weights /= weights.sum(1, keepdims=True)
        total += step * weights
    average: Floats = total / total.sum(1, keepdims=True)
    return average
