"""Tracing a function of one number, with its jumps and corners found closely."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mixnash.core.account import Dial, Manner, Mixes
from mixnash.core.arrays import Bools, Floats, Ints
from mixnash.core.rule import Choice
from mixnash.evaluate.stages.playout import Play, Playout
from mixnash.model.script import Move

PLACES = 401
"""The evenly spaced places with which a trace begins."""

ZOOMS, PARTS, MOST_ZOOMED = 4, 20, 16
"""So many times, at most MOST_ZOOMED gaps are cut into PARTS. That finds a jump to 2e-8."""

STEEP = 3
"""A gap may hold a jump if it is this many times as steep as the gaps on both sides."""

LEVEL = 1e-6
"""A gap is level if its slope would change the number by less than this share over the range."""

JUMP, MIXED_JUMP = 1e-3, 0.1
"""The least jump, as a share of the number's size. Fitted cells meet with smaller steps, which are
far larger in a mixture."""

SELDOM = 5e-4
"""An action with a smaller chance is not told."""

MOST_LISTED = 400
"""The most actions whose chances a trace holds."""


class Heights(NamedTuple):
    """A number at some places, as in a ``Trace``."""

    low: Floats
    mean: Floats
    high: Floats
    manners: Ints


def choice_of(playout: Playout, move: Move, choice: Choice, column: int, play: Play) -> Choice:
    """What a rule's choice comes to for one move. Its actions are (components, histories)."""
    chances, *sides = choice
    return Choice(chances, *(playout.legal(move, side[..., column], play) for side in sides))


def heights_of(choice: Choice, made: Bools) -> Heights:
    """Sum up a ``choice_of`` one move after each history."""
    chances, actions = choice.chances, np.array(choice[1:])
    told = chances > SELDOM * chances.max(0)
    low = np.where(told, actions, np.inf).min((0, 1))
    high = np.where(told, actions, -np.inf).max((0, 1))
    manners = np.where(high > low, Manner.MIXED, Manner.PURE)
    manners[~made] = Manner.UNMADE
    manners[chances.sum(0) == 0] = Manner.STUCK
    return Heights(
        low, np.where(high == low, low, (chances * actions.mean(0)).sum(0)), high, manners
    )


def mixes_of(choice: Choice) -> Mixes | None:
    """The chances of the actions in a ``choice_of`` one move, if they are a few points."""
    components, places = np.nonzero(choice.chances)
    values, which = np.unique(choice.actions[components, places], return_inverse=True)
    if len(values) > MOST_LISTED or (choice.actions != choice.ends).any():
        return None
    chances = np.zeros((len(values), choice.chances.shape[1]))
    np.add.at(chances, (which, places), choice.chances[components, places])
    return Mixes(values, chances) if (np.count_nonzero(chances, axis=0) > 1).any() else None


def traced(
    at: Callable[[Floats], Heights], along: Dial
) -> tuple[Floats, Floats, Floats, Floats, Ints, Bools]:
    """Return the places, the four arrays of the heights there, and the breaks."""
    if along.values or along.low == along.high:
        places = np.array(along.values or [along.low], np.float64)
        return places, *at(places), np.ones(len(places), bool)
    found = at(places := np.linspace(along.low, along.high, PLACES))
    for _ in range(ZOOMS):
        if not len(gaps := _suspects(places, found)):
            break
        fresh = np.linspace(places[gaps], places[gaps + 1], PARTS + 1)[1:-1].ravel()
        places, order = np.unique(np.r_[places, fresh], return_index=True)
        found = Heights(
            *(np.r_[old, new][order] for old, new in zip(found, at(fresh), strict=True))
        )
    steps, size = _steps(found)
    narrow = np.diff(places) < (along.high - along.low) / PLACES / PARTS ** (ZOOMS - 1)
    least = size * np.where(found.manners[1:] == Manner.MIXED, MIXED_JUMP, JUMP)
    breaks = (np.diff(found.manners) != 0) | (narrow & (steps > least))
    return places, *found, np.r_[True, breaks]


def _steps(found: Heights) -> tuple[Floats, float]:
    """How much the number changes in each gap, and how large it gets."""
    means = np.where(found.manners <= Manner.MIXED, np.nan_to_num(found.mean), 0)
    return np.abs(np.diff(means)), float(np.abs(means).max())


def _suspects(places: Floats, found: Heights) -> Ints:
    """The gaps that may hold a jump, a change of manner, a turn, or the end of a level stretch."""
    (steps, size), changes = _steps(found), np.diff(found.manners) != 0
    slopes = steps / np.diff(places) * (places[-1] - places[0])
    level = slopes <= LEVEL * size
    steep = slopes > STEEP * np.maximum(np.r_[0, slopes[:-1]], np.r_[slopes[1:], 0])
    corner = np.r_[False, level[:-1]] | np.r_[level[1:], False]
    turns = np.diff(np.sign(np.diff(found.mean))) != 0
    corner |= np.r_[False, turns] | np.r_[turns, False]
    gaps = np.flatnonzero(changes | (~level & (steep | corner)))
    return gaps[np.argsort(-(steps + size * changes)[gaps], kind="stable")[:MOST_ZOOMED]]
