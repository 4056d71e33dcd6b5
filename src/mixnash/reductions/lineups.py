"""Listing what the members of a group play together, when each draws from the same atoms.

Members are interchangeable, so a *lineup* only says how many of them play each atom. It has a
multinomial probability. Where a payoff cannot tell some lineups apart, one stands for them all:

- *linear*: the payoff is linear in sums over the members. Letting all of them play the same
  random atom then gives the same expectation.
- *highest*: it reads only the highest value and how many share it. All other members are taken
  to play the lowest atom. *lowest* is the reverse.
- *total*: it reads only the sum of one number, whose distribution is a convolution. All members
  are taken to play the mean.

Certificates rest on this file, so each weight comes with a bound on its relative error.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cache, lru_cache
from itertools import chain, combinations, combinations_with_replacement
from typing import Literal, NamedTuple

import numpy as np

from mixnash.core.arrays import Floats, Ints
from mixnash.core.mixture import Strategy
from mixnash.core.rationals import UNIT_ROUNDOFF, exact, standing_for
from mixnash.model.players import MOST_MEMBERS
from mixnash.model.region import Region, identity

WEIGHT_ERROR = 16 * UNIT_ROUNDOFF
"""What one player adds to the relative error of a probability. A weight is read, divided twice by
a rounded sum, and multiplied by its state's chance and the other players': 13 roundings."""

SLOT_ERROR = 24 * UNIT_ROUNDOFF
"""What one slot adds: a power (16 roundings), a factorial, and the product of their quotients."""

MOST_TOTALS = 20_001
"""The most values that a convolved sum may have. The work grows with their square."""

DEVIATIONS = 12
"""A count is further from its mean than this many times (its deviation + 1) with chance < 1e-15."""

Row = Sequence[float]
"""An atom's actions and types. Each number stands for a rational."""


class Dependence(NamedTuple):
    """How a payoff depends on the members of one group."""

    form: Literal["any", "linear", "highest", "lowest", "total"]
    read: tuple[int, ...]
    """The indices in a row that the payoff reads. The last three forms read exactly one."""


class Lineups(NamedTuple):
    """The ways in which a group's members can play, each with its probability."""

    weights: Floats
    """The probability of each, (c,)."""
    weight_error: float
    """The share by which rounding may have changed a weight, apart from underflow."""
    rows: Sequence[Row]
    atoms: Ints
    """The row that each slot plays, (c, slots)."""
    counts: Ints
    """The members in each slot, never 0, (c, slots)."""


def atoms_of(
    strategy: Strategy, region: Region, chances: Floats, types: Sequence[Row]
) -> tuple[list[float], list[Row]]:
    """The probability and the row of each atom that a player may play, in any state."""
    weights, rows = [], list[Row]()
    for mixture, chance, values in zip(strategy, chances.tolist(), types, strict=True):
        shares = mixture.normalised().weights.tolist()
        for share, point in zip(shares, mixture.rows()[0], strict=True):
            if share > 0 and chance > 0:
                weights.append(share * chance)
                rows.append([*region.fit(point), *values])
    return weights, rows


def most_lineups(atoms: int, members: int, dependence: Dependence) -> int:
    """Return an upper bound on the number of lineups of ``members`` over ``atoms`` atoms."""
    if dependence.form == "linear":
        return atoms
    if dependence.form in ("highest", "lowest"):
        return (atoms - 1) * members + 1
    return math.comb(atoms + members - 1, members)


class Draws:
    """The lineups of ``members`` players who draw independently from the same atoms."""

    def __init__(
        self, weights: Sequence[float], rows: Sequence[Row], members: int, dependence: Dependence
    ):
        alike: dict[tuple[float | str, ...], tuple[Row, list[float]]] = {}
        for weight, row in zip(weights, rows, strict=True):
            key = tuple(identity(row[number]) for number in dependence.read)
            alike.setdefault(key, (row, []))[1].append(weight)
        self._rows = [row for row, _ in alike.values()]
        self._weights = np.array([math.fsum(parts) for _, parts in alike.values()])
        self._members, self._dependence = members, dependence
        self.size = most_lineups(len(alike), members, dependence)
        """The number of lineups, known before they are made."""
        self._steps: list[int] = []
        if dependence.form == "total" and len(alike) > 2:
            values = [exact(row[dependence.read[0]]) for row in self._rows]
            self._ends = min(values), max(values)
            unit = math.lcm(*(v.denominator for v in values))
            steps = [int((value - self._ends[0]) * unit) for value in values]
            step = math.gcd(*steps) or 1
            if (totals := members * max(steps) // step + 1) < min(self.size, MOST_TOTALS + 1):
                self.size, self._steps = totals, [each // step for each in steps]

    def lineups(self) -> Lineups:
        count, members, form = len(self._rows), self._members, self._dependence.form
        if count == 1:
            return self._in_unison(np.ones(1), 0.0, self._rows)
        if members == 1 or form == "linear":
            return self._in_unison(self._weights, WEIGHT_ERROR, self._rows)
        if self._steps:
            return self._by_total()
        if form in ("highest", "lowest"):
            return self._by_leader()
        atoms, counts, repeats = _multisets(count, members)
        weights = _multinomial(self._weights[atoms], repeats, members)
        error = _compounded(members * WEIGHT_ERROR + atoms.shape[1] * SLOT_ERROR)
        return Lineups(weights, error, self._rows, atoms, counts)

    def likely(self) -> Lineups:
        """Return the lineups without the very unlikely ones, if those are many. Not for proofs."""
        if self._dependence.form not in ("any", "total") or len(self._rows) < 3:
            return self.lineups()
        members, heaviest = self._members, int(self._weights.argmax())
        means = members * np.delete(self._weights, heaviest)
        reaches = DEVIATIONS * (np.sqrt(means * (1 - means / members)) + 1)
        ends = np.clip([means - reaches, means + reaches + 1], 0, members + 1).astype(np.int64)
        spans = (ends[1] - ends[0]).tolist()
        if self._steps or len(self._rows) >= members or math.prod(spans) >= self.size / 2:
            return self.lineups()
        rest = np.indices(spans).reshape(len(spans), -1).T + ends[0]
        counts = np.insert(rest, heaviest, members - rest.sum(1), axis=1)
        counts = counts[counts[:, heaviest] >= 0]
        atoms = np.tile(np.arange(len(self._rows)), (len(counts), 1))
        weights = _multinomial(self._weights[None], counts, members)
        return Lineups(weights, math.inf, self._rows, *_filled(atoms, counts))

    def _in_unison(self, weights: Floats, error: float, rows: Sequence[Row]) -> Lineups:
        """Return the lineups in which all members play the same row, one for each row."""
        atoms = np.arange(len(rows))[:, None]
        return Lineups(weights, error, rows, atoms, np.full_like(atoms, self._members))

    def _by_leader(self) -> Lineups:
        """Return a lineup for each leading atom and each number of members who play it."""
        members, (number,) = self._members, self._dependence.read
        values = [exact(row[number]) for row in self._rows]
        places, reverse = range(len(values)), self._dependence.form == "lowest"
        order = np.array(sorted(places, key=values.__getitem__, reverse=reverse))
        chances = self._weights[order]
        behind = np.append(0, np.cumsum(chances[:-1]))
        # Nobody is behind the first atom, so it leads only when all play it.
        rank, leaders = np.divmod(np.arange(members - 1, len(order) * members), members)
        counts = np.column_stack([leaders + 1, members - leaders - 1])
        weights = _multinomial(np.column_stack([chances[rank], behind[rank]]), counts, members)
        error = members * (WEIGHT_ERROR + len(order) * UNIT_ROUNDOFF) + 2 * SLOT_ERROR
        atoms = np.column_stack([order[rank], np.full(len(rank), order[0])])
        return Lineups(weights, _compounded(error), self._rows, *_filled(atoms, counts))

    def _by_total(self) -> Lineups:
        """Convolve by repeated squaring. All terms are nonnegative, so errors stay relative."""
        single = np.bincount(self._steps, self._weights).astype(np.float64)
        weights, error = single, WEIGHT_ERROR + len(self._steps) * UNIT_ROUNDOFF
        each = error
        for digit in bin(self._members)[3:]:
            error, weights = 2 * error + len(weights) * UNIT_ROUNDOFF, np.convolve(weights, weights)
            if digit == "1":
                error = error + each + len(single) * UNIT_ROUNDOFF
                weights = np.convolve(weights, single)
        means = _evenly(*self._ends, self.size, len(self._rows[0]))
        return self._in_unison(weights, _compounded(error), means)


def _compounded(error: float) -> float:
    """A bound on the effect of many small relative errors, from their sum."""
    return error * (1 + 4 * error) + 4 * UNIT_ROUNDOFF


@lru_cache(maxsize=8)
def _evenly(low: Fraction, high: Fraction, count: int, width: int) -> list[Row]:
    step = (high - low) / max(count - 1, 1)
    return [[standing_for(low + step * k)] * width for k in range(count)]


@lru_cache(maxsize=8)
def _multisets(atoms: int, members: int) -> tuple[Ints, Ints, Ints]:
    """Return each multiset's atoms and counts by slot, and its true multiplicities."""
    if members <= atoms:
        picks = combinations_with_replacement(range(atoms), members)
        played = np.fromiter(chain.from_iterable(picks), np.int64).reshape(-1, members)
        repeats = np.ones_like(played)
        for slot in range(members - 1, 0, -1):
            moved = repeats[:, slot] * (played[:, slot] == played[:, slot - 1])
            repeats[:, slot - 1] += moved
            repeats[:, slot] -= moved
        return played, np.ones_like(played), repeats
    bars = combinations(range(members + atoms - 1), atoms - 1)
    places = np.fromiter(chain.from_iterable(bars), np.int64).reshape(-1, atoms - 1)
    repeats = np.diff(places, prepend=-1, append=members + atoms - 1) - 1
    # An empty slot has 0 repeats, so the atom that it is given changes no weight.
    return *_filled(np.tile(np.arange(atoms), (len(repeats), 1)), repeats), repeats


def _filled(atoms: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """Return the same lineups with no empty slot: each takes one member from the fullest."""
    atoms, counts = atoms.copy(), counts.copy()
    for slot in range(counts.shape[1]):
        empty = np.flatnonzero(counts[:, slot] == 0)
        fullest = counts[empty].argmax(1)
        counts[empty, fullest] -= 1
        atoms[empty, slot], counts[empty, slot] = atoms[empty, fullest], 1
    return atoms, counts


def _multinomial(chances: Floats, counts: Ints, members: int) -> Floats:
    """Return the multinomial probability of each row of ``counts``.

    Mantissas and exponents are kept apart. The powers of a row's mantissas multiply to at least
    2**-members, which is a normal float, so only the last step can underflow.
    """
    (mantissas, exponents), (tops, lengths) = np.frexp(chances), _factorials()
    mantissa = tops[members] * (mantissas**counts / tops[counts]).prod(1)
    exponent = lengths[members] + (exponents * counts - lengths[counts]).sum(1)
    with np.errstate(under="ignore"):
        weights: Floats = np.ldexp(mantissa, exponent.astype(np.int32))
    return weights


@cache
def _factorials() -> tuple[Floats, Ints]:
    """Return the factorials as mantissas in [1/2, 1) and exponents of two."""
    whole, tops, lengths = 1, [], []
    for factor in range(MOST_MEMBERS + 1):
        whole *= max(factor, 1)
        lengths.append(whole.bit_length())
        tops.append(whole / (1 << lengths[-1]))
    return np.array(tops), np.array(lengths)
