"""Actions to try in place of a strategy. All of them are feasible, and few of them are good."""

import numpy as np

from mixnash.opinion.plays import BUDGET_ROUNDING, Array, Bouts, Seat
from mixnash.opinion.spans import Span

HAIR = 1e-6
"""The share of an interval by which a rival's action is outbid or undercut."""


def candidates(seat: Seat, plays: Bouts, count: int, rng: np.random.Generator) -> Span:
    """Up to ``count`` actions, (2, k, 1, numbers): a spread, and some beside those played."""
    low, high = seat.low[1, 0, 0], seat.high[0, 0, 0]
    if seat.is_loose and seat.budget is not None:
        high = np.minimum(high, seat.budget.min())
    if seat.integer:
        low, high = np.ceil(low), np.floor(high)
    evenly = np.linspace(0, 1, count - count // 3)[:, None].repeat(len(low), 1)
    spread = low + (high - low) * (rng.permuted(evenly, axis=0) if len(low) > 1 else evenly)
    alike = [each.actions[0, :, 0] for each in plays.drawn if each.actions.shape[3] == len(low)]
    seen = rng.choice(np.concatenate(alike), count // 3)
    step = 1 if seat.integer else HAIR * (high - low)
    plans = np.vstack([spread, seen + step * rng.integers(-1, 2, seen.shape)]).clip(low, high)
    if seat.budget is not None:
        plans = _spending(plans, low, high, float(seat.budget.mean()), seat.integer)
    plans = np.rint(plans) if seat.integer else plans
    return seat.scored(plans[((low <= plans) & (plans <= high)).all(1)]).swapaxes(1, 2)


def _spending(plans: Array, low: Array, high: Array, budget: float, integer: bool) -> Array:
    """The plans, moved toward the low or the high ends until they meet the budget."""
    missing = budget - plans.sum(1, keepdims=True)
    room = np.where(missing > 0, high - plans, plans - low)
    plans = (plans + np.nan_to_num(room * missing / room.sum(1, keepdims=True))).clip(low, high)
    if integer:
        plans = np.diff(np.rint(plans.cumsum(1)), prepend=0)
    miss = np.abs(plans.sum(1) - budget)
    kept: Array = plans[miss <= BUDGET_ROUNDING / 2 * np.abs(plans).sum(1)]
    return kept
