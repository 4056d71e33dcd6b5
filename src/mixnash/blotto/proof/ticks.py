"""Bids counted in whole ticks, so that comparing them and adding them up is exact.

A tick is a decimal fraction of money, about 1e-18 of the largest budget, times any thirds or
sevenths that the game itself holds. Bids come in multiples of the ``stride``, which leaves the
ticks between for "just above a bid" (gain.py). A bid that is no such multiple is enclosed between
the two beside it.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from mixnash.blotto.rules import BlottoRules
from mixnash.core.arrays import Floats, Ints
from mixnash.core.cells import Components
from mixnash.core.mixture import Mixture
from mixnash.core.overdue import poll
from mixnash.core.rationals import MOST_DIGITS, UNIT_ROUNDOFF, exact

MOST_TICKS = 2**61
"""The most ticks in the largest budget, so that a bid plus a margin of two budgets fits 64 bits."""

MOST_PARTS = 1000
"""The largest denominator that ticks are made to divide. Each digit costs the bids a digit."""

DIGITS = 15
"""Every decimal of this many digits is the shortest decimal of its float."""

MOST_EXACT = 20_000
"""Converting a longer decimal exactly takes microseconds. Above this many, floats enclose them."""


Bids = Components
"""A mixture in ticks, or in fractions of money."""


class Bracket(NamedTuple):
    """A mixture in ticks, with every bid rounded down, and with every bid rounded up."""

    lower: Bids
    upper: Bids


class Budget:
    """One player's budget, and the conversion of that player's bids to ticks and back."""

    def __init__(self, rules: BlottoRules, player: int, parts: int, finest: int, stride: int):
        self.amount = amount = exact(rules.budgets[player])
        self.stride, self.integer = stride, rules.integer
        self._nearest = float(amount)
        self.per_unit = stride * parts / Fraction(10) ** finest
        """Ticks in a unit of money."""
        # Below 1e-300 floats lose digits, and several short decimals share one.
        self._exponent = max(_magnitude(amount or 1) + 1 - DIGITS, finest, -300)
        self.quantum = min(stride * parts * 10 ** (self._exponent - finest), 2 * MOST_TICKS)
        """The ticks in one unit of the last digit that a float as large as the budget keeps."""
        self.increment = int(self.per_unit) if self.integer else self.quantum
        """The bids of a best response are multiples of this many ticks."""
        self.capacity = self.ceil(amount)
        """The budget in ticks, rounded up, which is what a bound must allow for."""
        self._within = self.floor(amount)
        self.spendable = self._within // self.increment * self.increment
        """The ticks that a response really spends: the budget, rounded down to an increment."""
        self.resolved = amount - self.spendable / self.per_unit <= amount / 10 ** (DIGITS - 2)
        """False if the budget is so small beside the largest that ticks are too coarse for it."""
        self.caps = rules.caps_of(player)
        """The most that may be bid on each battlefield, if that is ever less than the budget."""
        caps = self.caps or [amount]
        self.lower_caps: Ints = np.full(rules.fields, list(map(self.floor, caps)))
        self.upper_caps: Ints = np.full(rules.fields, list(map(self.ceil, caps)))
        self.playable_caps: Ints = self.lower_caps // self.increment * self.increment

    @classmethod
    def all_of(cls, rules: BlottoRules) -> list["Budget"]:
        """Every player's budget, in the same ticks."""
        amounts, stride = list(map(exact, rules.budgets)), 1 << rules.fields.bit_length()
        players, parts, (wins, draws) = range(len(amounts)), 1, rules.leads()
        caps = [cap for player in players for cap in rules.caps_of(player) or ()]
        for amount in (*amounts, wins[0], *caps, *(wins + draws if rules.head_starts else ())):
            # Decimal ticks already handle the factors 2 and 5.
            more = amount.denominator // math.gcd(amount.denominator, 10**MOST_DIGITS)
            parts = math.lcm(parts, more) if math.lcm(parts, more) <= MOST_PARTS else parts
        finest = -_magnitude(Fraction(MOST_TICKS, stride * parts) / (max(amounts) or 1))
        return [cls(rules, player, parts, finest, stride) for player in players]

    def floor(self, money: Fraction) -> int:
        return math.floor(money * self.per_unit) // self.stride * self.stride

    def ceil(self, money: Fraction) -> int:
        return -self.floor(-money)

    def hold(self, money: Fraction) -> bool:
        """Whether this amount is a whole number of strides, so that no rounding is needed."""
        return self.floor(money) == self.ceil(money)

    def bracket(self, mixture: Mixture) -> Bracket:
        """Return the mixture in ticks. If ticks hold it exactly, both sides are the same object."""
        poll()
        weights, count = mixture.normalised().weights, len(mixture)
        plans = (
            mixture.points if mixture.ends is None else np.vstack([mixture.points, mixture.ends])
        )
        lower, clean = self._short_decimals(plans)
        clean[[row for row, _ in mixture.exact_points]] = False
        clean[[row + len(plans) - count for row, _ in mixture.exact_ends]] = False

        def bids(ticks: Ints) -> Bids:
            return Bids(weights, ticks[:count], None if mixture.ends is None else ticks[count:])

        upper, others = lower, np.flatnonzero(~clean)
        if len(others):
            upper = lower.copy()
            if len(others) * plans.shape[1] > MOST_EXACT and self.resolved:
                lower[others], upper[others] = self._roughly(plans[others])
            else:
                points, ends = mixture.rows()
                rows = points + ends
                shrunk = [self._shrunk(rows[row]) for row in others]
                lower[others] = [list(map(self.floor, row)) for row in shrunk]
                upper[others] = [list(map(self.ceil, row)) for row in shrunk]
        low = bids(lower)
        return Bracket(low, low if upper is lower or np.array_equal(lower, upper) else bids(upper))

    def rounded_down(self, plans: Floats) -> Ints:
        """Return plans, (k, fields), in ticks."""
        return np.asarray(self.bracket(Mixture(np.ones(len(plans)), plans)).lower.points)

    def fractions(self, mixture: Mixture) -> Bids:
        """Return the mixture in exact fractions of money, as the proof scores it."""
        points, ends = (np.array(list(map(self._shrunk, rows))) for rows in mixture.rows())
        weights = mixture.normalised().weights
        return Bids(weights, points, None if mixture.ends is None else ends)

    def ticks(self, plans: Floats) -> Ints:
        """Round amounts of money to the nearest multiple of ``quantum``, and return the ticks."""
        return self._counts(plans).astype(np.int64) * self.quantum

    def money(self, ticks: Ints) -> Floats:
        """Convert ticks that are multiples of ``quantum`` back to amounts of money."""
        return self._decimals(ticks // self.quantum)

    def _counts(self, plans: Floats) -> Floats:
        counts: Floats = np.rint(np.minimum(plans, self._nearest) / 10.0**self._exponent)
        return counts

    def _decimals(self, counts: Ints) -> Floats:
        # Floats hold the powers of ten up to 1e22, so one operation rounds correctly.
        if abs(self._exponent) <= 22:
            power = float(10 ** abs(self._exponent))
            return np.asarray(counts / power if self._exponent < 0 else counts * power)
        texts = [f"{count}e{self._exponent}" for count in counts.ravel().tolist()]
        return np.array(texts, dtype=np.float64).reshape(counts.shape)

    def _short_decimals(self, plans: Floats) -> tuple[Ints, Any]:
        """Return the plans in ticks, and a mask of those that are exact and feasible there."""
        ticks = self.ticks(plans)
        within = ticks.sum(1) <= self._within
        return ticks, ((self.money(ticks) == plans) & (ticks <= self.lower_caps)).all(1) & within

    def _shrunk(self, plan: Sequence[float]) -> list[Fraction]:
        bids = list(map(exact, plan))
        total = sum(bids)
        bids = bids if total <= self.amount else [bid * self.amount / total for bid in bids]
        # The float that is nearest to a cap such as 5/6 lies above it.
        return list(map(min, bids, self.caps)) if self.caps else bids

    def _roughly(self, plans: Floats) -> tuple[Ints, Ints]:
        """Enclose plans in ticks by using floats, which is faster but wider than in fractions."""
        strides = plans / float(self.amount or 1) * float(self.amount * self.per_unit / self.stride)
        spent = np.array(list(map(math.fsum, plans.tolist())))[:, None] / float(self.amount or 1)
        strides /= np.maximum(spent, 1)
        # Eleven roundings lie between a written bid and here.
        lower, upper = strides * (1 - 16 * UNIT_ROUNDOFF), strides * (1 + 16 * UNIT_ROUNDOFF)
        ends = np.floor(lower), np.ceil(upper) + ((upper == 0) & (plans > 0))
        low, high = (end.astype(np.int64) * self.stride for end in ends)
        return np.minimum(low, self.lower_caps), np.minimum(high, self.upper_caps)


def negligible_doubt(mixtures: Sequence[Mixture]) -> float:
    """Return the width of a share's bracket that is mere rounding, and needs no exact check."""
    return 2 * UNIT_ROUNDOFF * (32 + sum(map(len, mixtures)))


def _magnitude(number: Fraction | int) -> int:
    """The power of ten of the first digit."""
    guess = len(str(number.numerator)) - len(str(number.denominator))
    return guess - (number < Fraction(10) ** guess)
