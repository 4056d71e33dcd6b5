"""Assessing given strategies as tightly as a few seconds allow."""

import numpy as np

from mixnash.core import timing
from mixnash.core.game import Game
from mixnash.core.mixture import Profile
from mixnash.core.regret import Assessment, assess, assess_by
from mixnash.core.response import Effort

SHARE = 1 / 64
"""A bound may exceed the gain that it covers by this share of that gain."""


def looseness(game: Game) -> int:
    """The proof for a game in which all move at once after draws stops at so many tolerances."""
    return 12 if game.is_interim else 1


def scored(
    game: Game, profile: Profile, floor: float, seconds: float, *, prove: bool = True
) -> Assessment:
    """Prove each regret to within ``SHARE`` of itself, or else to within ``floor`` of its scale."""
    end = timing.now() + seconds
    rough = assess(game, profile, Effort(False, floor * float(game.scales.min())))
    if not prove:
        return rough.as_estimate()
    gains = rough.attained
    # The proof for stages stops at a dozen tolerances.
    floor /= 12 if rough.subgames else 1
    each = np.maximum(floor * game.scales, SHARE / looseness(game) * np.array(gains))
    effort = Effort(True, each.min(), 0, lambda: timing.now() > end, tuple(each / each.min()))
    return assess_by(game, profile, effort, end).with_gains_of(rough)
