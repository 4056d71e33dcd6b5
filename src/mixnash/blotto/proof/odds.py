"""Expected shares of a lottery, x / (x + s), where the rivals' total s is random.

A few atoms are summed over as they are. With segments, or rivals whose bids combine in too many
ways, 1 / (x + s) is written as the integral of exp(-t (x + s)) over t, in which independent bids
simply multiply. The trapezoid rule in log t gives that integral to the last bit.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mixnash.blotto.proof.contest import OutcomeRivals
from mixnash.core.arrays import Floats
from mixnash.core.mixture import Mixture
from mixnash.core.overdue import poll

STEP = 0.25
"""The spacing of log t. The rule's relative error is about 25 exp(-pi**2 / STEP), or 2e-16."""

TAIL = 37.0
"""The integrand is followed until it has fallen by this power of e."""

BLOCK = 500_000
"""The most numbers that are worked on at once."""


class Totals(NamedTuple):
    """The rivals' possible total bids, (k, slots), each weighted by its chance and its stake."""

    totals: Floats
    weights: Floats

    def moments(self, bids: Floats) -> Floats:
        """Return each slot's loss L(x), then -x L'(x), then x^2 L''(x) / 2, at the bids x."""
        pot = np.where(self.totals > 0, bids + self.totals, 1)
        lost, won = self.weights * self.totals / pot, bids / pot
        return np.array([lost.sum(0), (lost * won).sum(0), (lost * won * won).sum(0)])


class Spectrum(NamedTuple):
    """The expected loss of a bid x as a sum of weights * exp(-t x), with log t in ``nodes``."""

    nodes: Floats
    weights: Floats

    def moments(self, bids: Floats) -> Floats:
        """Compute what ``Totals.moments`` does, for this way of holding the rivals' bids."""
        z = _times(self.nodes[:, None], bids)
        lost = self.weights * np.exp(-z)
        return np.array([lost.sum(0), (lost * z).sum(0), (lost * z * z).sum(0) / 2])


Odds = Totals | Spectrum


def odds_against(outcomes: Sequence[OutcomeRivals[Mixture]], unit: float) -> Odds:
    """Return a player's expected loss as a function of own bids, counted in ``unit``."""
    if all(_few(outcome.rivals) for outcome in outcomes):
        joint = [_joint(outcome.rivals) for outcome in outcomes]
        weights = [
            np.outer(w, outcome.stakes) for (w, _), outcome in zip(joint, outcomes, strict=True)
        ]
        # A total this far above the budget wins anyway, and a larger one could overflow.
        totals = np.minimum(np.vstack([bids.sum(0) for _, bids in joint]), 1e200 * unit)
        # A positive total must stay positive, since it still beats a bid of 0.
        return Totals(np.maximum(totals / unit, 1e-300 * (totals > 0)), np.vstack(weights))
    nodes = _nodes([m for outcome in outcomes for m in outcome.rivals], unit)
    spectrum = np.zeros((len(nodes), len(outcomes[0].stakes)))
    for outcome in outcomes:
        spectrum += outcome.stakes * _credits(outcome.rivals, nodes).sum(0)
    return Spectrum(nodes + math.log(unit), spectrum)


def shares_of_bids(mixtures: Sequence[Mixture]) -> Floats:
    """Each player's expected share, (players, slots), counting nothing where nobody bids."""
    if not _few(mixtures):
        spread: Floats = _credits(mixtures, _nodes(mixtures)).sum(1)
        return spread
    weights, bids = _joint(mixtures)
    pot = bids.sum(0)
    return weights @ (bids / np.where(pot > 0, pot, 1))


def _few(mixtures: Sequence[Mixture]) -> bool:
    sizes = [len(m) for m in mixtures]
    return all(m.ends is None for m in mixtures) and math.prod(sizes) <= 100 * sum(sizes)


def _joint(mixtures: Sequence[Mixture]) -> tuple[Floats, Floats]:
    """List all combinations of the players' atoms: their chances, and bids (players, k, slots)."""
    poll()
    picks = np.indices([len(m) for m in mixtures]).reshape(len(mixtures), -1)
    pairs = list(zip(mixtures, picks, strict=True))
    chances = np.prod([m.weights[pick] for m, pick in pairs], axis=0)
    return chances, np.array([m.points[pick] for m, pick in pairs])


def _nodes(mixtures: Sequence[Mixture], own: float = 0.0) -> Floats:
    """Return the nodes in log t of the integral that gives a lottery's expected shares."""
    bids = np.concatenate([side.ravel() for m in mixtures for side in (m.points, m.far_ends)])
    if not bids.any():
        return np.zeros(1)
    # Atoms fade exponentially in t, but a segment that starts from nothing only as 1 / t.
    reach = math.log(2 * TAIL) if all(m.ends is None for m in mixtures) else TAIL
    first = -TAIL - math.log(own + len(mixtures) * bids.max())
    last = reach - math.log(bids[bids > 0].min())
    return STEP * np.arange(first // STEP, last // STEP + 2)


def _credits(mixtures: Sequence[Mixture], nodes: Floats) -> Floats:
    """Return STEP * E[t x exp(-t * all bids)] for each player's bid x, (players, nodes, slots)."""
    plain, weighted = map(np.array, zip(*(_transform(m, nodes) for m in mixtures), strict=True))
    for player in range(len(mixtures)):
        weighted[player] *= STEP * np.delete(plain, player, axis=0).prod(0)
    return weighted


def _transform(mixture: Mixture, nodes: Floats) -> Floats:
    """Return the Laplace transforms E[exp(-t x)] and E[t x exp(-t x)], (2, nodes, slots)."""
    lows = np.minimum(mixture.points, mixture.far_ends)
    lengths = np.abs(mixture.far_ends - mixture.points)
    blocks = []
    for part in np.array_split(nodes, min(len(nodes), len(nodes) * lows.size // BLOCK + 1)):
        poll()
        z = _times(part[:, None, None], lows)
        plain = np.exp(-z)
        weighted = z * plain
        if mixture.ends is not None:
            span = _times(part[:, None, None], lengths)
            mean = np.divide(-np.expm1(-span), span, out=np.ones_like(span), where=span > 0)
            plain, weighted = plain * mean, weighted * mean + plain * (mean - np.exp(-span))
        blocks.append([mixture.weights @ plain, mixture.weights @ weighted])
    return np.concatenate(blocks, axis=1)


def _times(nodes: Floats, bids: Floats) -> Floats:
    """t * bids, held below the size at which a square overflows."""
    with np.errstate(divide="ignore"):
        return np.exp(np.minimum(nodes + np.log(bids), 300))
