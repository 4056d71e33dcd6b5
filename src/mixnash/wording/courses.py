"""Describing a bid function: where it is flat, rises, falls, mixes or jumps as the type rises."""

from itertools import groupby
from typing import Literal, NamedTuple

import numpy as np

from mixnash.core.arrays import Bools, Floats
from mixnash.core.mixture import Mixture, Portions
from mixnash.core.prior import Prior

RANKS = np.linspace(0, 1, 4001)
"""The ranks at which the action is sampled. They locate a jump to three digits."""

FAINT = 5e-4
"""An action that a type plays with a smaller chance is left out."""

ALIKE = 1e-4
"""Actions that differ by less than this share of the range played count as equal."""

JUMP, SUDDEN = 0.01, 20
"""A step is a jump if it crosses the share JUMP of the range played, and is SUDDEN times as steep
as the steps near it."""

SHORT = 0.004
"""A course with a smaller share of the types joins the one before or, after a jump, the next."""

FEW_ATOMS = 3
"""If a run of mixing types has at most this many values, each is described separately."""

Manner = Literal["is", "rises", "falls", "mixes", "jumps"]


class Course(NamedTuple):
    """A range of types, from ``first`` to ``last``, over which the action behaves in one way."""

    manner: Manner
    first: float
    last: float
    start: float
    end: float
    """The actions of the first and last type or, where the types mix, the lowest and highest."""


class Played(NamedTuple):
    """The lowest, mean and highest action of each of some types."""

    low: Floats
    mean: Floats
    high: Floats

    def usual(self, *, is_choice: bool) -> Floats:
        """The mean action. Choices have no mean, so it is then whichever end is nearer to that."""
        nearer = np.where(self.mean - self.low <= self.high - self.mean, self.low, self.high)
        return nearer if is_choice else self.mean


def played_at(mixture: Mixture, prior: Prior, ranks: Floats) -> Played:
    """What the type of each rank plays. An atom of the prior mixes over all of its ranks."""
    which, actions, chances = mixture.at_ranks(ranks)
    starts = np.searchsorted(which, np.arange(len(ranks)))
    played = np.where(
        chances >= FAINT * np.maximum.reduceat(chances, starts)[which], actions, np.nan
    )
    low, high = np.fmin.reduceat(played, starts), np.fmax.reduceat(played, starts)
    mean = np.bincount(which, actions * chances).astype(np.float64)
    firsts, lasts = prior.ranks_of(prior.quantile(ranks))
    for first, last in np.unique(np.column_stack([firsts, lasts])[firsts < lasts], axis=0):
        masses, _, _, *ends = Portions.of(mixture, first, last)
        sides, own = np.hstack(ends), (firsts == first) & (lasts == last)
        shown = sides[masses >= FAINT * masses.max()]
        low[own], high[own] = shown.min(), shown.max()
        mean[own] = np.average(sides.mean(1), weights=masses)
    return Played(low, mean, high)


def courses(mixture: Mixture, prior: Prior) -> list[Course]:
    """Split a strategy into its courses, from the lowest type to the highest."""
    values, (low, _, high) = prior.quantile(RANKS), played_at(mixture, prior, RANKS)
    mixing = high - low > ALIKE * (high.max() - low.min())
    runs: list[tuple[Manner, int, int]] = []
    manners = _manners(values, low, high, mixing)
    for manner, steps in groupby(enumerate(manners), lambda step: step[1]):
        cells = [cell for cell, _ in steps]
        first, last = cells[0], cells[-1] + 1
        if runs and _short(*runs[-1]):
            first = runs.pop()[1]
        joins = runs and runs[-1][0] != "jumps" and _short(manner, first, last)
        if runs and (joins or runs[-1][0] == manner):
            manner, first, _ = runs.pop()
        runs.append((manner, first, last))

    found = []
    for manner, first, last in runs:
        if manner != "mixes":
            start, end = low[[(first + last) // 2] * 2 if manner == "is" else [first, last]]
            found.append(Course(manner, values[first], values[last], start, end))
            continue
        rows = first + np.flatnonzero(mixing[first : last + 1])
        cuts = np.flatnonzero(np.diff(values[rows])) + 1
        for own in np.split(rows, cuts) if len(cuts) < FEW_ATOMS else [rows]:
            least, most = values[own[[0, -1]]]
            found.append(Course(manner, least, most, low[own].min(), high[own].max()))
    return found


def _short(manner: Manner, first: int, last: int) -> bool:
    return manner != "jumps" and bool(RANKS[last] - RANKS[first] < SHORT)


def _manners(values: Floats, low: Floats, high: Floats, mixing: Bools) -> list[Manner]:
    """Classify what the action does between each sampled rank and the next."""
    span, moves = high.max() - low.min(), np.diff(low)
    slopes = np.pad(np.abs(moves) / np.maximum(np.diff(values), 1e-300), 2)
    usual = np.maximum(np.maximum(slopes[:-4], slopes[4:]), span / (np.ptp(values) or 1))
    jumps = (np.abs(moves) > JUMP * span) & (slopes[2:-2] / SUDDEN > usual)
    jumps[[0, -1]] = False  # Nobody is on the far side, and a thin tail makes any curve steep.
    flat = np.abs(moves) <= ALIKE * span * RANKS[1]
    cases = [mixing[:-1] | mixing[1:], jumps, flat, moves > 0]
    manners: list[Manner] = np.select(cases, ["mixes", "jumps", "is", "rises"], "falls").tolist()
    return manners
