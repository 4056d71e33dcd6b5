"""What the methods for types share: making mixtures with ranks, and offering them."""

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.cores import one_thread
from mixnash.core.mixture import Mixture, Profile, normalised
from mixnash.core.regret import Assessment, assess, judge
from mixnash.evaluate.integrals.measure import in_pieces
from mixnash.evaluate.types import TypeEvaluator
from mixnash.methods.run import Iterate, Run, built

FIRST_ROOM, TIGHTER = 2.0, 0.75
"""A proof's first tolerance is this many times the gap between the estimate and the target, as
bounds are usually well within their tolerance. Each failure multiplies it by the second."""


class Offer(NamedTuple):
    """A profile and its estimate."""

    profile: Profile
    found: Assessment
    draft: bool = False


Rounds = Iterator[Offer]


def offered(run: Run, rounds: Rounds) -> Iterator[Iterate]:
    """The rounds as iterates, proven where they may meet the target.

    A method that finds nothing gives the first profile, unless another method will follow.
    """
    numbers, profile = count(run.iteration), None
    while True:
        with one_thread(), np.errstate(all="ignore"):
            latest = next(rounds, None) if run.game.scale and not run.stop() else None
        if latest is None:
            break
        is_first, (profile, found, is_draft) = profile is None, latest
        if proven := run.meets(found, built(profile)) and not is_draft:
            if is_first:  # The proof may be abandoned, and must not take the only answer with it.
                yield Iterate(next(numbers), found, built(profile), draft=True)
            found = _proven(run, profile, run.epsilon(found)).with_gains_of(found)
        final = proven and not run.stop()
        yield Iterate(next(numbers), found, built(profile), final=final, draft=is_draft)
    if profile is None and (run.options.method != "auto" or run.stop() or not run.game.scale):
        profile = run.first_profile()
        yield Iterate(next(numbers), estimate(run, profile).found, built(profile))


def _proven(run: Run, profile: Profile, estimated: float) -> Assessment:
    """Prove no more tightly than the target needs. Each try goes on from the one before."""
    effort = run.proof(estimated)
    room = max(FIRST_ROOM * (run.target - estimated), effort.tolerance)
    while True:
        found = assess(run.game, profile, effort._replace(tolerance=room))
        if run.epsilon(found) <= run.target or room <= effort.tolerance or run.stop():
            return found
        room = max(room * TIGHTER, effort.tolerance)


def estimate(run: Run, profile: Profile) -> Offer:
    profile = normalised(profile)
    return Offer(profile, assess(run.game, profile, run.search(run.iteration)))


def draft(run: Run, evaluator: TypeEvaluator, profile: Profile) -> Offer:
    """Strategies on the way, with a quick estimate, in case time runs out."""
    profile = normalised(profile)
    responses = [
        evaluator.estimated(i, profile, evaluator.resolution.rough) for i in range(len(profile))
    ]
    return Offer(profile, judge(run.game, profile, responses), draft=True)


def steps(ranks: Floats, actions: Floats) -> Mixture:
    """The step function that rounds a piecewise linear strategy to whole numbers."""
    whole, rises = actions.round(), np.diff(actions)
    cell, shares = in_pieces(counts := np.abs(np.diff(whole)).astype(np.int64))
    halves = whole[cell] + np.sign(rises[cell]) * shares.mean(1) * counts[cell]
    cuts = ranks[cell] + np.diff(ranks)[cell] * (halves - actions[cell]) / rises[cell]
    levels = np.append(whole[0], (halves + np.sign(rises[cell]) / 2).round())
    return bid_function(np.r_[0, cuts.clip(0, 1), 1], levels, levels)


def bid_function(ranks: Floats, starts: Floats, ends: Floats) -> Mixture:
    """Build the mixture whose action is linear between each of some ranks and the next.

    Neighbours that lie on one line are joined.
    """
    kept = np.flatnonzero(np.diff(ranks) > 0)
    low, starts, ends = ranks[kept], starts[kept], ends[kept]
    slopes = (ends - starts) / np.diff(ranks)[kept]
    straight = (starts[1:] == ends[:-1]) & np.isclose(slopes[1:], slopes[:-1], rtol=1e-7, atol=0)
    first, last = np.append(True, ~straight), np.append(~straight, True)
    marks = np.append(low[first], ranks[-1])
    pairs = np.column_stack([marks[:-1], marks[1:]])
    far = ends[last, None] if np.any(starts != ends) else None
    return Mixture(np.diff(marks), starts[first, None], far, pairs)
