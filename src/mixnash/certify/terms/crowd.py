"""The best responses of many players at once, where each picks one number and none mixes.

What the players get by deviating is a sum of terms that read one action each, with no budget.
"""

from typing import NamedTuple

import numpy as np

from mixnash.certify.plays import Plays, around, columns_of
from mixnash.certify.terms.bounds import MOST_ROUNDS, ROUNDING
from mixnash.certify.terms.cells import refined, survey
from mixnash.certify.terms.features import Features
from mixnash.core.arrays import Floats
from mixnash.core.mixture import Profile
from mixnash.expression import interval as iv
from mixnash.expression.interval import Interval
from mixnash.model.model import Model
from mixnash.reductions.deviations import Deviations

FEWEST_PLAYERS = 21
"""Up to 20 players are proven one by one, which also decides their ties exactly."""


class Answers(NamedTuple):
    """For each player."""

    payoffs: Interval
    actions: Floats
    """The best deviation found."""
    earned: Floats
    """The least that it earns."""
    bounds: Floats


def is_crowd(model: Model) -> bool:
    """Whether a game has many players, each with one real action, and no types or groups."""
    plain = all(not (player.types or player.count) for player in model.keys)
    real = not any(space.integer for space in model.spaces)
    return len(model.keys) >= FEWEST_PLAYERS and model.on_lines and plain and real


@np.errstate(all="ignore")
def answers_to(profile: Profile, deviations: Deviations, model: Model) -> Answers | None:
    """Bound every best response. Return None if someone mixes, or has no effect on their payoff."""
    tape, roots, own = deviations
    if any(len(mixture) > 1 or mixture.has_segments for (mixture,) in profile):
        return None
    if not all(tape.depends(root, (variable,)) for root, variable in zip(roots, own, strict=True)):
        return None
    pairs = zip(model.regions, profile, strict=True)
    played = [region.fit(mixture.rows()[0][0])[0] for region, (mixture,) in pairs]
    rivals = Plays(np.ones(1), 0.0, columns_of([played], 0))
    features = Features(tape.copy(), [[root] for root in roots], own, rivals)

    def earnings(actions: list[float]) -> Interval:
        lo, hi = features.at(Interval(*(end[:, None] for end in around(actions))))[0]
        return Interval(lo.ravel(), hi.ravel())

    lower = [iv.rational(region.lower[0]).lo for region in model.regions]
    upper = [iv.rational(region.upper[0]).hi for region in model.regions]
    weights, free = iv.point(np.ones((len(own), 1, 1))), np.zeros(1)
    cells = survey(features, np.array([lower, upper])[..., None, None], is_whole=False).cells(
        features, weights
    )
    payoffs, actions = earnings(played), np.array(played)
    floors = payoffs.lo
    for rounds_left in range(2 * MOST_ROUNDS, -1, -1):
        gains, (ends, sure) = cells.gains(free), cells.best_ends(free)
        actions, floors = (
            np.where(sure[:, 0] > floors, ends[:, 0], actions),
            np.fmax(floors, sure[:, 0]),
        )
        bounds = np.maximum(gains.max(-1)[:, 0], floors)
        noise = 4 * (payoffs.hi - payoffs.lo) + ROUNDING * np.abs(floors)
        if not (rounds_left and (bounds - floors > noise).any()):
            break
        alive = gains > floors[:, None, None]
        cells = cells.ranked(gains, alive)
        cells = refined(cells, features, weights, alive.sum(-1).max(), is_whole=False)
    actions = np.clip(actions, *np.hstack([[s.lower, s.upper] for s in model.spaces]))
    return Answers(payoffs, actions, earnings(actions.tolist()).lo, bounds)
