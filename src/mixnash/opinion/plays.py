"""Playing strategies: every combination of their atoms if those are few, and else random draws."""

import math
from collections.abc import Callable, Collection, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from mixnash.opinion import spans
from mixnash.opinion.spans import SIDES, Span

Array = NDArray[Any]

BUDGET_ROUNDING = 1e-12
"""The share of a plan's size by which its sum may be off in floats."""

DIGITS = 1e6
"""A plan with at most six decimals is summed in whole numbers, and so without rounding."""


class Written(Protocol):
    """A mixture, as a solution file has it."""

    @property
    def weights(self) -> Array: ...
    @property
    def points(self) -> Array: ...
    @property
    def ends(self) -> Array | None: ...
    @property
    def ranks(self) -> Array | None: ...
    @property
    def rules(self) -> Sequence[Any]: ...
    @property
    def exact_points(self) -> Collection[tuple[int, int]]: ...
    @property
    def exact_ends(self) -> Collection[tuple[int, int]]: ...


class Seat(NamedTuple):
    """What one player, or each member of a group, may do and may know."""

    low: Span
    high: Span
    budget: Span | None
    integer: bool
    chances: Array
    """The probability of each information state."""
    members: int = 1
    types: Span | None = None
    """The finite types, (2, 1, states, types)."""
    quantile: Callable[[Span], Span] | None = None
    """The continuous type of each rank."""
    stretches: bool = True
    """Whether a plan that falls short of the budget is scored as one that meets it."""
    is_loose: bool = False
    """Whether a plan may spend more than ``budget``, which then binds only the deviations tried."""

    def scored(self, plans: Array) -> Span:
        """Spans of shape (2, 1, k, d) that hold the actions meant by k written plans."""
        found = plans + SIDES * (0 if self.budget is None else self._doubt(plans, self.budget))
        return spans.clip(spans.tamed(found), self.low, self.high)

    def _doubt(self, plans: Array, budget: Span) -> Array:
        """How far each number may move when its plan is fitted to the budget."""
        ticks, size = np.rint(plans * DIGITS), np.abs(plans).sum(1, keepdims=True)
        plain = (ticks / DIGITS == plans).all(1, keepdims=True) & (size * DIGITS < spans.MOST_WHOLE)
        spent = np.where(plain, ticks.sum(1, keepdims=True) / DIGITS, plans.sum(1, keepdims=True))
        miss = np.maximum(spent - budget.min(), (budget.max() - spent) * self.stretches)
        miss *= not self.is_loose
        doubt = 2 * miss + BUDGET_ROUNDING * size * (~plain | (miss > 0))
        # A number at its low end stays there, as long as another has room to move.
        low, high = self.low[0, 0], self.high[0, 0]
        room = ((plans > low + doubt) & (plans < high - doubt)).any(1, keepdims=True)
        return np.asarray(doubt * ((plans != low) | (~room & self.stretches)))


class Drawn(NamedTuple):
    """What the members of one seat know and do in some plays."""

    states: Array
    ranks: Array
    """Both are (plays, members)."""
    actions: Span
    types: Span
    """Both are (2, plays, members, numbers). A continuous type comes last."""


class Bouts(NamedTuple):
    """Some plays of the game, with an entry of ``drawn`` for each seat."""

    drawn: list[Drawn]
    chances: Array | None
    """The probability of each play, or None if the plays are a random sample."""

    def some(self, rows: slice) -> "Bouts":
        drawn = [Drawn(s[rows], r[rows], a[:, rows], t[:, rows]) for s, r, a, t in self.drawn]
        return Bouts(drawn, None if self.chances is None else self.chances[rows])


class Repertoire:
    """The components that one seat plays, in all its states together."""

    def __init__(self, seat: Seat, strategy: Sequence[Written]):
        self.seat = seat
        pairs = zip(seat.chances, strategy, strict=True)
        chances = np.concatenate([p * m.weights / m.weights.sum() for p, m in pairs])
        self.states = np.arange(len(strategy)).repeat([len(m.weights) for m in strategy])
        weights = np.concatenate([m.weights for m in strategy])
        self.live = np.flatnonzero((weights > 0) & (seat.chances[self.states] > 0))
        self.chances = chances[self.live] / chances.sum()
        self.points = np.concatenate([m.points for m in strategy])
        self.ends = np.concatenate([m.points if m.ends is None else m.ends for m in strategy])
        self.ranks = np.concatenate(list(map(_ranks, strategy)))
        self.fractions = np.concatenate(list(map(_has_fractions, strategy)))
        segments = (self.points != self.ends).any() or any(
            m.exact_points != m.exact_ends for m in strategy
        )
        self.is_spread = bool(segments or seat.quantile)

    def played(self, chosen: Array, ways: Array) -> Drawn:
        """Play the ``chosen`` components, each at the share ``ways`` of its segment and ranks."""
        rows, seat = self.live[chosen], self.seat
        distinct, index = np.unique(rows, return_inverse=True)
        index, states = index.reshape(rows.shape), self.states[rows]
        start, end = self._ends_of(distinct)
        actions, ranks = start[:, 0, index], ways
        if self.is_spread:
            moves = end - start
            doubt = spans.ROUNDING * (np.abs(start) + np.abs(end)) * (moves != 0)
            actions = (start + SIDES * doubt)[:, 0, index] + ways[..., None] * moves[:, 0, index]
            actions = spans.tamed(actions)
        types = np.empty((2, *rows.shape, 0)) if seat.types is None else seat.types[:, 0, states]
        if seat.quantile:
            ranks = self.ranks[rows, 0] + ways * np.diff(self.ranks)[rows, 0]
            value = seat.quantile(ranks[..., None] + SIDES * spans.ROUNDING)
            types = np.concatenate([types, value], 3)
        return Drawn(states, ranks, actions, types)

    def extremes(self) -> Drawn:
        """One play, whose spans hold every action and type that can be drawn."""
        seat, shape = self.seat, (1, self.seat.members)
        types = [np.empty((2, 1, 1, 0)) if seat.types is None else around(seat.types)]
        types += [seat.quantile(0.5 + SIDES)] if seat.quantile else []
        both = around(spans.hull(*self._ends_of(self.live))), np.concatenate(types, 3)
        return Drawn(np.zeros(shape, int), np.zeros(shape), *(a.repeat(shape[1], 2) for a in both))

    def _ends_of(self, rows: Array) -> tuple[Span, Span]:
        """Spans around both ends of these components, widened where they are exact fractions."""

        def scored(plans: Array) -> Span:
            found, rough = self.seat.scored(plans), self.fractions[rows, None]
            if not rough.any():
                return found
            size = np.abs(plans).sum(1, keepdims=True)
            doubt = BUDGET_ROUNDING * size * (self.seat.budget is not None)
            near = spans.clip(spans.blurred(found + SIDES * doubt), self.seat.low, self.seat.high)
            return np.where(rough, near, found)

        start = scored(self.points[rows])
        return start, scored(self.ends[rows]) if self.is_spread else start


def around(values: Span) -> Span:
    """The span that holds all of them, for each entry of the last axis."""
    return np.stack([values[0].min((0, 1), keepdims=True), values[1].max((0, 1), keepdims=True)])


def all_plays(everyone: Sequence[Repertoire], most: int) -> Bouts | None:
    """Every combination of atoms; None if there are more than ``most``, or segments."""
    sizes = [len(each.live) for each in everyone for _ in range(each.seat.members)]
    if any(each.is_spread for each in everyone) or (count := math.prod(sizes)) > most:
        return None
    picks = np.arange(count)[:, None] // np.cumprod([1, *sizes[:-1]]) % sizes
    chosen = np.split(picks, np.cumsum([each.seat.members for each in everyone[:-1]]), 1)
    pairs = list(zip(everyone, chosen, strict=True))
    chances = np.prod([each.chances[own].prod(1) for each, own in pairs], 0)
    return Bouts([each.played(own, np.zeros(own.shape)) for each, own in pairs], chances)


def random_plays(everyone: Sequence[Repertoire], count: int, rng: np.random.Generator) -> Bouts:
    """Independent plays, in which every member of a group draws alone."""
    drawn = []
    for each in everyone:
        shape = count, each.seat.members
        chosen = rng.multinomial(math.prod(shape), each.chances)
        chosen = rng.permutation(np.arange(len(chosen)).repeat(chosen)).reshape(shape)
        drawn.append(each.played(chosen, rng.random(shape)))
    return Bouts(drawn, None)


def _ranks(mixture: Written) -> Array:
    everyone = np.tile([0.0, 1.0], (len(mixture.weights), 1))
    return everyone if mixture.ranks is None else mixture.ranks


def _has_fractions(mixture: Written) -> Array:
    found = np.zeros(len(mixture.weights), bool)
    found[[row for row, _ in (*mixture.exact_points, *mixture.exact_ends)]] = True
    return found


class Rules(Protocol):
    """A game, read from its keys."""

    seats: list[Seat]
    steps: int
    """The operations on one number that a payoff takes in one play."""
    overhead: int
    """The calls of such operations, each of which costs the same for one play as for hundreds."""
    has_chance: bool
    """Whether ``payoffs`` draws random numbers, so that no list of plays is complete."""

    def payoffs(self, player: int, plays: Bouts, own: Span) -> Span:
        """What the first member of a seat gets, (2, k, plays, 1), for each of k ways to act.

        ``own`` takes the place of that member's actions. It is (2, k, plays or 1, numbers).
        """

    def limits(self, player: int, extremes: Bouts, own: Span) -> Span:
        """The least and the most that any play within these spans can pay."""

    def leeway(self, player: int, regret: float) -> tuple[float, float]:
        """By how much a true certificate's payoff may be off, and its best deviation's."""
