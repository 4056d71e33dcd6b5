"""The densities of two rivals who each want to undercut the other, or to outbid them.

Let W(x) be what an action earns if it wins, and L(x) if it loses, whatever the rival's own action.
A mover is indifferent, and earns v, if x loses with the chance (W(x) - v)/(W(x) - L(x)). Each can
secure the peak of L. Both supports start where the first of the two would earn less than that by
winning, and end at that mover's peak, where the rest of the chance is an atom.

That needs no mesh, and is far more precise than one. It is wrong for some shapes of W and L, so its
result is scored too.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from mixnash.core.arrays import Bools, Floats
from mixnash.evaluate.stages.subgames import Subgames

EVEN, BLUR = 0.3, 0.04
"""The first share of the segments is spread evenly, and the rest where the distributions bend. A
bend is blurred over the second share of the support, so that segments move smoothly."""

GRID, ZOOM, ZOOMS = 65, 17, 6
"""A search has a grid of the first size, and then some of the second around its best point."""

PARTS = 4
"""Payoffs are computed at this many points of each segment."""

NUDGE = 1e-9
"""A rival stands this share of the interval away, to decide a tie."""

PROBES, SAME = 8, 1e-6
"""The random plays that must earn what W and L say, to within the second share of the scale."""


class Densities(NamedTuple):
    """The mixtures in each subgame: segments between the places, then an atom at the last."""

    chances: Floats
    """(movers, subgames, segments + 1)."""
    places: Floats
    """(subgames, segments + 1). Both movers have the same."""


class Undercutting:
    """Inside, an action is a share of the interval that both movers have, from its winning end."""

    def __init__(self, games: Subgames, lower_wins: bool):
        self.games, self.lower_wins = games, lower_wins
        ends = games.low.max(0)[:, None], games.high.min(0)[:, None]
        self.origin, last = ends if lower_wins else ends[::-1]
        self.span = last - self.origin

    @classmethod
    def of(cls, games: Subgames) -> Self | None:
        """The subgames as such duels, if two movers pick one number each, and a payoff depends on
        the rival's number only through which of the two is lower."""
        is_pair = [len(each) for each in games.columns] == [1, 1] and games.real.all()
        if not is_pair or (games.low.max(0) >= games.high.min(0)).any():
            return None
        duels = cls(games, lower_wins=True)
        own, rival = np.random.default_rng(0).random((2, len(games), PROBES))
        below, above = duels._earned(own, own + NUDGE), duels._earned(own, own - NUDGE)
        if np.abs(duels._earned(own, rival) - np.where(own < rival, below, above)).max() > SAME:
            return None
        edge = (below - above).sum()
        return cls(games, bool(edge > 0)) if abs(edge) > SAME else None

    def solve(self, segments: int) -> Densities:
        start, end = self._support()
        even = np.linspace(0, 1, PARTS * segments + 1)
        shares = start + (end - start) * even
        wins, losses = self._wins(shares), self._losses(shares)
        levels = (wins - wins[..., :1]) / (wins - losses).clip(1e-12)
        levels = np.maximum.accumulate(levels.clip(0, 1), -1)
        # What a mover gains inside a rival's segment is in proportion to this.
        bends = (np.abs(np.diff(levels, 2) * (wins - losses)[..., 1:-1])).sum(0)
        blurred = bends @ np.exp(-(((even[1:-1, None] - even) / BLUR) ** 2) / 2)
        needs = (np.sqrt(blurred + SAME / len(even)) * (even > 0)).cumsum(-1)
        measures = EVEN * even + (1 - EVEN) * needs / needs[:, -1:]
        knots, *heights = (
            np.array(list(map(partial(np.interp, even[::PARTS]), measures, each)))
            for each in (shares, *levels[::-1])
        )
        return Densities(np.diff(heights, append=1), self.origin + self.span * knots)

    def gains(self, played: Densities) -> Floats:
        """The most that a mover gains in each subgame. A tie counts as a loss for the mixture."""
        chances = played.chances.clip(0) / played.chances.clip(0).sum(-1, keepdims=True)
        knots = ((played.places - self.origin) / self.span).clip(0, 1)
        steps = np.diff(knots, append=knots[:, -1:])
        parts = knots[..., None] + steps[..., None] * (np.arange(PARTS) + 0.5) / PARTS
        ends = (np.array([self.games.low, self.games.high])[..., None] - self.origin) / self.span
        low, high = ends.min(0), ends.max(0)
        grid = low.min(0) + (high.max(0) - low.min(0)) * np.linspace(0, 1, ZOOM)
        shares = np.hstack([parts.reshape(len(knots), -1), knots, grid, *self._support()])
        beyond = shares[..., None] - np.minimum(knots, knots + steps)[:, None]
        passed = (beyond / np.abs(steps).clip(1e-300)[:, None]).clip(0, 1)
        wins, losses = self._wins(shares), self._losses(shares)

        def earned(lost: Floats) -> Floats:
            return np.asarray(wins + (losses - wins) * (lost @ chances[::-1, ..., None])[..., 0])

        tied = earned(np.where(beyond >= np.abs(steps)[:, None], 1.0, passed))
        own = tied[..., : parts[0].size].reshape(2, *parts.shape).mean(-1)
        is_open = (low <= shares) & (shares <= high)
        best = np.maximum(earned(passed), tied).max(-1, where=is_open, initial=-np.inf)
        return np.asarray((best - (own * chances).sum(-1)).max(0))

    def _support(self) -> tuple[Floats, Floats]:
        """Its two ends, each (subgames, 1)."""
        ones = np.ones((2, len(self.games), 1))
        peaks = _argmax(self._losses, ones)
        secured = self._losses(peaks)
        reaches = _argmax(lambda x: (self._wins(x) >= secured) | (x >= peaks), peaks)
        start = reaches.max(0)
        return start, np.maximum(np.where(reaches[0] >= reaches[1], *peaks), start)

    def _wins(self, shares: Floats) -> Floats:
        return self._earned(shares, shares + NUDGE)

    def _losses(self, shares: Floats) -> Floats:
        return self._earned(shares, shares - NUDGE)

    def _earned(self, own: Floats, rival: Floats) -> Floats:
        """Each mover's payoff, (movers, subgames, points). Both may have the same arguments."""
        pairs = [
            np.broadcast_to(self.origin + self.span * x, (2, *own.shape[-2:])).swapaxes(1, 2)
            for x in (own, rival)
        ]
        results = (
            self.games.result(turn, mine[None], np.array([theirs, theirs]))
            for turn, (mine, theirs) in enumerate(zip(*pairs, strict=True))
        )
        return np.nan_to_num([each.payoff.T for each in results], posinf=0, neginf=0)


def _argmax(score: Callable[[Floats], Floats | Bools], limits: Floats) -> Floats:
    """For each mover and subgame, the first share up to a limit at which the score is highest."""
    low, high = np.zeros(limits.shape), limits
    for size in (GRID, *[ZOOM] * ZOOMS):
        shares = low + (high - low) * np.linspace(0, 1, size)
        shares[..., -1:] = high
        best = score(shares).argmax(-1)[..., None]
        low, found, high = (
            np.take_along_axis(shares, (best + k).clip(0, size - 1), -1) for k in (-1, 0, 1)
        )
    return found
