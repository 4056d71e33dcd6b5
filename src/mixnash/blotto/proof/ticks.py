"""Bids counted in whole ticks, so that comparing them and adding them up is exact.

A tick is a decimal fraction of money, about 1e-18 of the largest budget, times any thirds or
sevenths that the game itself holds. Bids come in multiples of the ``stride``, which leaves the
ticks between for "just above a bid" (gain.py). A bid that is no such multiple is enclosed between
the two beside it.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import chain, cycle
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
    """One player's budget in one state, and the conversion of their bids to ticks and back."""

    def __init__(
        self, rules: BlottoRules, player: int, state: int, parts: int, finest: int, stride: int
    ):
        self.amount = amount = exact(rules.budgets_of(player)[state])
        self.stride, self.integer, self.on_average = stride, rules.integer, rules.on_average
        self.may_save = bool(rules.costs) or self.on_average
        """Whether a plan may spend less than the budget."""
        self.in_state = [self]
        """The player's budget in each state. Only those from ``all_of`` have the whole list."""
        most = rules.highest_bid if self.on_average else amount
        self._nearest = float(most)
        self.per_unit = stride * parts / Fraction(10) ** finest
        """Ticks in a unit of money."""
        # Below 1e-300 floats lose digits, and several short decimals share one.
        self._exponent = max(_magnitude(most or 1) + 1 - DIGITS, finest, -300)
        self.quantum = min(stride * parts * 10 ** (self._exponent - finest), 2 * MOST_TICKS)
        """The ticks in one unit of the last digit that a float as large as the budget keeps."""
        self.increment = int(self.per_unit) if self.integer else self.quantum
        """The bids of a best response are multiples of this many ticks."""
        self.capacity = self.ceil(amount)
        """The budget in ticks, rounded up, which is what a bound must allow for."""
        self._within = self.floor(amount)
        self.spendable = self._within // self.increment * self.increment
        """The ticks that a response really spends: the budget, rounded down to an increment."""
        uncounted = amount - self.spendable / self.per_unit
        self.resolved = self.on_average or uncounted <= amount / 10 ** (DIGITS - 2)
        """False if the budget is so small beside the largest that ticks are too coarse for it."""
        self.caps = rules.caps_of(player, state)
        """The most that may be bid on each battlefield, if that is ever less than the budget."""
        caps = self.caps or [most]
        self.lower_caps: Ints = np.full(rules.fields, list(map(self.floor, caps)))
        self.upper_caps: Ints = np.full(rules.fields, list(map(self.ceil, caps)))
        self.playable_caps: Ints = self.lower_caps // self.increment * self.increment
        if self.on_average:
            # A deviation may outbid all that a strategy can hold.
            self.upper_caps[self.upper_caps == self.ceil(most)] = self.ceil(_span(rules))
        self.floors = rules.floors_of(player)
        floors = self.floors or [Fraction(0)]
        self.lower_floors: Ints = np.full(rules.fields, list(map(self.floor, floors)))
        self.upper_floors: Ints = np.full(rules.fields, list(map(self.ceil, floors)))
        whole = -(-self.upper_floors // self.increment) * self.increment
        self.playable_floors: Ints = np.minimum(whole, self.playable_caps)
        costs = rules.costs_of(player) if rules.costs else [0]
        self.prices: Floats = np.full(rules.fields, [float(x / self.per_unit) for x in costs])
        """What a tick costs on each battlefield."""

    @classmethod
    def all_of(cls, rules: BlottoRules) -> list["Budget"]:
        """Every player's largest budget, in the same ticks."""
        players, stride = range(len(rules.budgets)), 1 << rules.fields.bit_length()
        amounts = [list(map(exact, rules.budgets_of(player))) for player in players]
        firsts = [{amount: own.index(amount) for amount in dict.fromkeys(own)} for own in amounts]
        wins, draws = rules.leads()
        leads = wins + draws if rules.head_starts else []
        ends = [rules.caps_of(i, firsts[i][max(firsts[i])]) or () for i in players]
        ends += [rules.floors_of(player) or () for player in players]
        if rules.effectiveness:
            ends += [rules.ratios(i, j) or () for i in players for j in players]
            rates = zip(
                cycle(leads or wins), chain(*(2 * rules.effectiveness_of(i) for i in players))
            )
            leads = [lead / rate for lead, rate in rates]
        span = _span(rules) or 1
        # Whole bids need no digits, so all of them can go to the denominators.
        parts, most = 1, max(MOST_PARTS, MOST_TICKS // (100 * stride * span) * rules.integer)
        for amount in chain(*firsts, wins[:1], *ends, leads):
            # Decimal ticks already handle the factors 2 and 5.
            more = amount.denominator // math.gcd(amount.denominator, 10**MOST_DIGITS)
            parts = math.lcm(parts, more) if math.lcm(parts, more) <= most else parts
        finest = -_magnitude(Fraction(MOST_TICKS, stride * parts) / span)
        found = []
        for player, own in enumerate(firsts):
            each = {x: cls(rules, player, state, parts, finest, stride) for x, state in own.items()}
            found.append(each[max(own)])
            found[-1].in_state = [each[amount] for amount in amounts[player]]
        return found

    def matching(self, bids: Bracket, ratios: Sequence[Fraction] | None) -> Bracket:
        """Return the bids that are as effective as a rival's, where ``ratios`` are the rates."""
        if ratios is None:
            return bids
        above, below = np.array([x.as_integer_ratio() for x in ratios], object).T

        def converted(own: Bids, way: int) -> Bids:
            strides = (x if x is None else x // self.stride * way * above // below for x in own[1:])
            ticks = (x if x is None else x.astype(np.int64) * way * self.stride for x in strides)
            return Bids(own.weights, *ticks)

        lower, upper = converted(bids.lower, 1), converted(bids.upper, -1)
        is_exact = all(map(np.array_equal, lower[1:], upper[1:]))
        return Bracket(lower, lower if is_exact else upper)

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
            if len(others) * plans.shape[1] > MOST_EXACT and self._can_be_rough:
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

    @property
    def _can_be_rough(self) -> bool:
        return self.resolved and not (self.floors or self.on_average)

    def _short_decimals(self, plans: Floats) -> tuple[Ints, Any]:
        """Return the plans in ticks, and a mask of those that are exact and feasible there."""
        ticks = self.ticks(plans)
        within = self.on_average or ticks.sum(1) <= self._within
        inside = (self.upper_floors <= ticks) & (ticks <= self.lower_caps)
        return ticks, ((self.money(ticks) == plans) & inside).all(1) & within

    def _shrunk(self, plan: Sequence[float]) -> list[Fraction]:
        bids = list(map(exact, plan))
        bids = list(map(max, bids, self.floors)) if self.floors else bids
        if (total := sum(bids)) > self.amount and not self.on_average:
            floors = self.floors or [Fraction(0)] * len(bids)
            share = (self.amount - sum(floors)) / (total - sum(floors))
            bids = [low + share * (bid - low) for bid, low in zip(bids, floors, strict=True)]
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


def in_effect(bids: Bids, rates: Sequence[Fraction]) -> Bids:
    """Bids in fractions of money, times their effectiveness."""
    return Bids(bids.weights, *(x if x is None else x * np.array(rates) for x in bids[1:]))


def negligible_doubt(mixtures: Sequence[Mixture]) -> float:
    """Return the width of a share's bracket that is mere rounding, and needs no exact check."""
    return 2 * UNIT_ROUNDOFF * (32 + sum(map(len, mixtures)))


def _span(rules: BlottoRules) -> Fraction:
    """The most money that ticks must hold: the highest bid, or what it takes to match that."""
    players = range(len(rules.budgets) if rules.effectiveness else 0)
    rate = max([Fraction(1), *chain(*(rules.ratios(i, j) or () for i in players for j in players))])
    # On average a deviation may pass the highest bid, and a lead too.
    return rules.highest_bid * rate * (4 if rules.on_average else 1)


def _magnitude(number: Fraction | int) -> int:
    """The power of ten of the first digit."""
    guess = len(str(number.numerator)) - len(str(number.denominator))
    return guess - (number < Fraction(10) ** guess)
