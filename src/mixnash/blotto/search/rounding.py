"""Rounding computed plans to numbers that can be written down, and that keep the budget exactly.

No certificate rests on this: whatever comes out is assessed like any other plan.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from mixnash.blotto.proof.ticks import Budget
from mixnash.core.arrays import Bools, Floats, Ints
from mixnash.core.mixture import Mixture
from mixnash.core.overdue import poll

SNAP = 1e-13
"""Computed bids that differ by this share of the budget were meant to be the same."""

MEAN_SLACK = 1e-14
"""A mean that is computed in floats stays this share below a budget that holds on average."""


def tidied(mixture: Mixture, budget: Budget) -> Mixture:
    """Round a mixture to 15 digits, such that its plans still keep the budget."""
    if not budget.resolved or not _has_room(budget):
        return mixture
    moving = mixture.points != mixture.far_ends
    ends = None if mixture.ends is None else budget.money(_settled(mixture.ends, budget, moving))
    points = budget.money(_settled(mixture.points, budget, moving))
    return _kept(Mixture(mixture.weights, points, ends), budget)


def in_units(mixture: Mixture, unit: Fraction, budget: Budget) -> Mixture:
    """Convert a mixture from multiples of ``unit`` beyond the floors into money.

    Whole multiples stay exact, and single plans spend the budget exactly, in fractions if need be:
    against an equal budget, a plan that falls short by a last digit loses everywhere at once.
    """
    floors = np.array([float(floor / unit) for floor in budget.floors or [Fraction(0)]])
    sides = np.array([mixture.points, mixture.far_ends]) + floors
    whole = np.abs(sides - np.rint(sides)) <= SNAP * float(budget.amount / unit)
    money = np.minimum(sides * float(unit), np.inf if budget.on_average else float(budget.amount))
    if not budget.resolved:
        money = np.maximum(money, np.array(budget.floors or [Fraction(0)], np.float64))
        return Mixture.blend([(1.0, Mixture(mixture.weights, *money))])
    moving = sides[0] != sides[1]
    ticks = budget.ticks(money)
    if budget.hold(unit):
        exactly = np.rint(sides).astype(np.int64) * budget.floor(unit)
        ticks = np.where(whole & (~moving | (exactly % budget.quantum == 0)), exactly, ticks)
    lows = np.where(
        moving, budget.playable_floors, np.minimum(budget.upper_floors, budget.lower_caps)
    )
    ticks, single = np.clip(ticks, lows, budget.lower_caps), ~moving.any(1)
    for side, free in zip(ticks, np.where(single[:, None], ~whole, moving), strict=True):
        missing = budget.floor(budget.amount) - side.sum(1)
        # A segment loses next to nothing by falling short, and keeps its short decimals.
        missing -= np.where(single, 0, missing % budget.quantum)
        _absorb(side, _owed(missing, budget), free, lows, budget.lower_caps)
    points, ends = (_numbers(side, budget) for side in ticks)
    return _kept(Mixture.blend([(1.0, Mixture(mixture.weights, points, ends))]), budget)


def _kept(mixture: Mixture, budget: Budget) -> Mixture:
    """If the budget holds on average, make up for any excess by sometimes bidding the floors."""
    spent, most = float(mixture.normalised().mean().sum()), float(budget.amount) * (1 - MEAN_SLACK)
    if not budget.on_average or spent <= most:
        return mixture
    floors: Any = budget.floors or [Fraction(0)] * mixture.points.shape[1]
    least = float(sum(floors))
    share = (most - least) / (spent - least) if most > least else 0.0
    return Mixture.blend([(share, mixture.normalised()), (1 - share, Mixture([1.0], [floors]))])


def _owed(missing: Ints, budget: Budget) -> Ints:
    """The part of what plans lack, or have in excess, that must be made up."""
    return (
        0 * missing if budget.on_average else np.minimum(missing, 0) if budget.may_save else missing
    )


def fitted(plans: Floats, caps: Floats | Ints, budget: float, whole: bool = False) -> Floats:
    """Adjust the plans, (k, battlefields), so that they keep the caps and spend the budget.

    The largest bids make up the difference, and those at their caps last of all.
    """
    plans = np.clip(np.rint(plans) if whole else plans, 0, caps)
    return spent(plans, budget, caps, np.where(plans == caps, -1 / (1 + plans), plans))


def spent(
    plans: Floats,
    budget: float | Floats,
    caps: Floats | Ints,
    priority: Floats,
    saves: bool = False,
) -> Floats:
    """The plans, changed to spend the budget, or at most that if the player ``saves``.

    Bids of higher ``priority`` change first.
    """
    poll()
    order = np.argsort(-priority, axis=1, kind="stable")
    missing = budget - plans.sum(1, keepdims=True)
    missing[(np.abs(missing) <= SNAP * budget) | (saves & (missing > 0))] = 0
    room = np.take_along_axis(np.where(missing > 0, caps - plans, plans), order, axis=1)
    taken = np.clip(np.abs(missing) - (np.cumsum(room, axis=1) - room), 0, room)
    change = np.empty_like(plans)
    np.put_along_axis(change, order, taken, axis=1)
    return np.asarray(np.clip(plans + np.sign(missing) * change, 0, caps))


def common_divisor(amounts: Sequence[Fraction]) -> Fraction:
    """The largest number of which all amounts are whole multiples."""
    numerators, denominators = zip(*(amount.as_integer_ratio() for amount in amounts), strict=True)
    return Fraction(math.gcd(*numerators), math.lcm(*denominators))


def _has_room(budget: Budget) -> bool:
    """Whether the budget can still be spent when the caps and the floors are rounded inwards."""
    least, most = (sum(x.tolist()) for x in (budget.playable_floors, budget.playable_caps))
    fits = (budget.playable_floors >= budget.upper_floors).all() and least <= budget.spendable
    return bool(fits and (budget.may_save or budget.spendable <= most))


def _settled(plans: Floats, budget: Budget, preferred: Bools) -> Ints:
    """Round plans to whole ticks, and let the largest preferred bid of each make up the budget."""
    ticks = np.clip(budget.ticks(plans), budget.playable_floors, budget.playable_caps)
    if (missing := _owed(budget.spendable - ticks.sum(1), budget)).any():
        _absorb(ticks, missing, preferred, budget.playable_floors, budget.playable_caps)
    return ticks


def _absorb(ticks: Ints, missing: Ints, preferred: Bools, lows: Ints, caps: Ints) -> None:
    """In place, add the ticks that each plan is ``missing`` to its bids.

    The largest ``preferred`` bid goes first, and what its cap keeps out goes to the next. Bids at
    their caps come last, since a change there would often break a tie.
    """
    rows, spare = np.arange(len(ticks)), ticks - lows
    able = preferred & (spare > np.abs(missing)[:, None])
    for columns in np.lexsort((-ticks, ~able, ticks == caps)).T:
        more = np.clip(missing, -spare[rows, columns], caps[columns] - ticks[rows, columns])
        ticks[rows, columns] += more
        if not (missing := missing - more).any():
            return


def _numbers(ticks: Ints, budget: Budget) -> Floats:
    long = np.argwhere(ticks % budget.quantum)
    numbers = budget.money(ticks).astype(object if len(long) else np.float64)
    for row, column in long.tolist():
        numbers[row, column] = int(ticks[row, column]) / budget.per_unit
    return numbers
