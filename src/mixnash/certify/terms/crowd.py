"""The best responses of many players at once, where each picks one number and none mixes.

What the players get by deviating is a sum of terms that read one action each, with no budget.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple, Self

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
from mixnash.model.players import MOST_PLAYERS
from mixnash.reductions.deviations import LoneDeviations

MOST_BLUR = 1e-10
"""If a payoff's enclosure is wider than this share of the largest, players are proven one by one.
So are up to 20 players in any case, which decides their ties exactly."""


class CrowdReplies(NamedTuple):
    """Each player's best deviation found, the least that it earns, and a bound on any."""

    actions: Floats
    earned: Floats
    bounds: Floats


def is_crowd(model: Model) -> bool:
    """Whether a game has many players, each with one real action, and no types or groups."""
    plain = all(not (player.types or player.count) for player in model.keys)
    real = not any(space.integer for space in model.spaces)
    return len(model.keys) > MOST_PLAYERS and model.on_lines and plain and real


class CrowdProof:
    """Encloses the payoffs of one pure profile and, when asked, bounds the replies to it."""

    @np.errstate(all="ignore")
    def __init__(self, profile: Profile, deviations: LoneDeviations, model: Model):
        tape, roots, own = deviations
        pairs = zip(model.regions, profile, strict=True)
        self._played = [region.fit(mixture.rows()[0][0])[0] for region, (mixture,) in pairs]
        rivals = Plays(np.ones(1), 0.0, columns_of([self._played], 0))
        self._features = Features(tape.copy(), [[root] for root in roots], own, rivals)
        self._model, self.payoffs = model, self._earnings(self._played)

    @classmethod
    def of(cls, profile: Profile, deviations: LoneDeviations, model: Model) -> Self | None:
        """None if someone mixes or has no effect on their payoff, or if a tie blurs a payoff."""
        tape, roots, own = deviations
        if any(len(mixture) > 1 or mixture.has_segments for (mixture,) in profile):
            return None
        if not all(tape.depends(root, (v,)) for root, v in zip(roots, own, strict=True)):
            return None
        lo, hi = (proof := cls(profile, deviations, model)).payoffs
        return (
            proof
            if np.isfinite([lo, hi]).all() and (hi - lo).max() <= MOST_BLUR * np.abs(hi).max()
            else None
        )

    @cached_property
    @np.errstate(all="ignore")
    def replies(self) -> CrowdReplies:
        features, regions, free = self._features, self._model.regions, np.zeros(1)
        lower = [iv.rational(region.lower[0]).lo for region in regions]
        upper = [iv.rational(region.upper[0]).hi for region in regions]
        weights, stretches = iv.point(np.ones((len(regions), 1, 1))), np.array([lower, upper])
        cells = survey(features, stretches[..., None, None], is_whole=False).cells(
            features, weights
        )
        actions, floors = np.array(self._played), self.payoffs.lo
        for rounds_left in range(2 * MOST_ROUNDS, -1, -1):
            gains, (ends, sure) = cells.gains(free), np.squeeze(cells.best_ends(free), 2)
            actions, floors = np.where(sure > floors, ends, actions), np.fmax(floors, sure)
            bounds = np.maximum(gains.max(-1)[:, 0], floors)
            noise = 4 * (self.payoffs.hi - self.payoffs.lo) + ROUNDING * np.abs(floors).max()
            if not (rounds_left and (bounds - floors > noise).any()):
                break
            alive = gains > floors[:, None, None]
            cells = cells.ranked(gains, alive)
            cells = refined(cells, features, weights, alive.sum(-1).max(), is_whole=False)
        actions = np.clip(actions, *np.hstack([[s.lower, s.upper] for s in self._model.spaces]))
        return CrowdReplies(actions, self._earnings(actions.tolist()).lo, bounds)

    def _earnings(self, actions: Sequence[float]) -> Interval:
        lo, hi = self._features.at(Interval(*(end[:, None] for end in around(actions))))[0]
        return Interval(lo.ravel(), hi.ravel())
