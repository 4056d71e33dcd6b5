"""Optimistic multiplicative weights with entropy regularisation, over given plans.

The entropy keeps the weights x spread out, and so hard to outbid. With logits z = log x, the plans'
payoffs u_t at step t, a learning rate r and a temperature T, a step is

    z += r (2 u_t - u_(t-1) - T z)
    z -= ANCHOR_PULL (z - anchor)
    anchor += ANCHOR_RATE (z - anchor).

A fixed point is a logit equilibrium among the plans at hand.

For the first line, in games of two players: S. Cen, Y. Wei and Y. Chi, "Fast policy extragradient
methods for competitive games with entropy regularization", NeurIPS 2021.
"""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mixnash.core.arrays import Floats, Ints, distinct_rows

ANCHOR_PULL, ANCHOR_RATE = 0.03, 0.005
"""The logits are drawn towards their own slow moving average, the anchor. That damps cycles."""

LEAST_LOGIT = -50
"""Relative to the highest. No weight underflows, so any plan can come back."""

GROWTH, REPLACED, NEW_WEIGHT = 1.2, 0.15, 0.01
"""A population's growth in a round, the share that is replaced, and the weight that the new get."""

FASTEST, SLOWER, FASTER, SWING = 4.0, 0.6, 1.07, 0.01
"""The highest rate, and its change after a round. It is too high if a last step still changes a
payoff by the swing."""

MEMORY = 0.7
"""A plan's merit is its highest weight, times this for each round since. A plan that only deters
is light while it does so, and is missed as soon as it is gone."""


class Learning(NamedTuple):
    """How many steps are taken, and of what kind, for payoffs of size 1."""

    steps: int
    rate: float
    temperature: float
    pull: float = ANCHOR_PULL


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


class WeightedPlans:
    """Plans, (agents, plans, slots), with weights. An agent is a player in a state."""

    def __init__(self, plans: Floats, most: int):
        self.plans, self.most = plans, most
        self.weights: Floats = np.full(plans.shape[:2], 1 / plans.shape[1])
        self._merit, self._rate = self.weights, FASTEST

    def __len__(self) -> int:
        return len(self.weights[0])

    def learn(
        self,
        payoffs: Callable[[Floats], Floats],
        steps: int,
        temperature: float,
        stop: Callable[[], bool],
    ) -> None:
        """Update the weights, and adapt the rate: heavy plans swing where light ones would not."""
        latest: deque[Floats] = deque(maxlen=2)

        def watched(weights: Floats) -> Floats:
            latest.append(payoffs(weights))
            return latest[-1]

        learning = Learning(steps, self._rate, temperature, pull=0.0)
        self.weights = learned(watched, self.weights, learning, stop)
        swinging = np.abs(latest[-1] - latest[0]).max() > SWING
        self._rate = min(self._rate * (SLOWER if swinging else FASTER), FASTEST)

    def draw(self, agent: int, count: int, rng: np.random.Generator) -> Floats:
        """Copies of plans, each as likely as its weight."""
        drawn: Floats = self.plans[agent, rng.choice(len(self), count, p=self.weights[agent])]
        return drawn

    def renew(self, newcomers: Callable[[int, Floats, int], Floats]) -> Ints:
        """Replace the plans that have long been light, and grow. Returns where the kept ones were.

        ``newcomers`` gets an agent, its kept plans and a count, and gives at least so many plans.
        Those that repeat another are taken last.
        """
        merit = np.maximum(self.weights, MEMORY * self._merit)
        kept = np.argsort(merit, axis=1, kind="stable")[:, int(REPLACED * len(self)) :]
        added = max(min(int(GROWTH * len(self)) + 1, self.most), len(self)) - kept.shape[1]
        plans = []
        for agent, rows in enumerate(kept):
            old = self.plans[agent, rows]
            both = np.vstack([old, newcomers(agent, old, added)])
            repeats = np.ones(len(both), dtype=np.bool_)
            repeats[distinct_rows(both)[0]] = False
            new = both[len(old) :][np.argsort(repeats[len(old) :], kind="stable")[:added]]
            plans.append(np.vstack([old, new]))
        weights, grown = np.take_along_axis(self.weights, kept, 1), ((0, 0), (0, added))
        weights *= (1 - NEW_WEIGHT) / weights.sum(1, keepdims=True)
        self._merit = np.pad(
            np.take_along_axis(merit, kept, 1), grown, constant_values=1 / len(self)
        )
        self.weights = np.pad(weights, grown, constant_values=NEW_WEIGHT / max(added, 1))
        self.plans = np.array(plans)
        return kept
