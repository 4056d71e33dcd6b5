"""The best action known while a proof runs, and what it really earns."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from mixnash.certify.payoffs import Earner
from mixnash.core.arrays import Floats
from mixnash.core.game import ROUNDING_ALLOWANCE
from mixnash.core.mixture import Mixture

RUNNERS_UP = 16
"""If the best action in floats earns less than it seemed to, this many next best are tried."""

CLOSE = 1000
"""An action counts as nearly best if it is within this many widths of its own enclosure."""


class Candidate(NamedTuple):
    """An action that may be the best response, and what its enclosure says that it earns."""

    action: Floats
    payoff: float
    """The action's payoff, or a lower bound on it if its enclosure is wide."""
    ceiling: float
    """The most that it may earn."""
    rounding: float
    """The width of the payoff's enclosure if that is only rounding error, and else 0."""


class FloatSearch(Protocol):
    """A search in floats. It is not trusted: an enclosure says what each of its actions earns."""

    peaks: Floats
    """Good actions, the best first."""
    heights: Floats
    """Their payoffs in floats."""

    def near(self, points: Floats) -> tuple[Floats, Floats]:
        """The playable actions that are nearest to some points, and what they seem to earn."""

    @property
    def tidied(self) -> Callable[[Mixture], Mixture]:
        """Reads a mixture's actions as the game's own fractions, where they are close to some."""


class Incumbent:
    """Tracks the best action. With ``integrated``, enclosures also hold an integral's error."""

    def __init__(self, search: FloatSearch, earned: Earner, scale: float, *, integrated: bool):
        self._search, self._earned, self.scale = search, earned, scale
        peaks, heights = search.peaks, search.heights
        self._peaks, self._seeming = peaks[:RUNNERS_UP], -np.inf
        self.decimal = Candidate(peaks[0], -np.inf, np.inf, 0.0)
        """The best action when its numbers are read as decimals."""
        self.best = self.decimal
        """The best when they may also be read as the game's own fractions."""
        self.improve(self._peaks)
        if self.decimal.payoff == -np.inf:
            self.best = self.decimal = self.decimal._replace(payoff=float(heights[0]))
        self._quadrature = 0.0
        if integrated:
            lo, hi = earned(self._peaks.tolist())
            # A wide enclosure of an action that clearly loses is no obstacle to a tight bound.
            rivals = (hi - lo < np.inf) & (hi >= self.best.payoff)
            self._quadrature = float((hi - lo).max(where=rivals, initial=0))

    @property
    def blur(self) -> float:
        """How much rounding and quadrature blur the best payoff. No bound can come closer."""
        return max(self.best.rounding, self._quadrature)

    def improve(self, points: Floats) -> float:
        """Take the best action near these points if it is better. Returns the best payoff."""
        actions, heights = self._search.near(points)
        order = np.argsort(-heights, kind="stable")
        for rows in order[:1], order[1 : 1 + RUNNERS_UP]:
            if len(rows := rows[heights[rows] > self._seeming]):
                self._try(Mixture(np.ones(len(rows)), actions[rows]), heights[rows])
        return self.best.payoff

    def widest_enclosure(self, samples: Floats) -> float:
        """Return the widest enclosure of the payoff of any action that is nearly the best."""
        lo, hi = self._earned(np.vstack([self.best.action, self._peaks, samples]).tolist())
        close = hi + CLOSE * (hi - lo) >= self.best.payoff
        return float((hi - lo).max(where=close, initial=0))

    def _try(self, actions: Mixture, heights: Floats) -> None:
        found = [self._best_of(actions, heights)]
        if found[0].payoff > self.decimal.payoff:
            self.decimal = found[0]
            self._seeming = min(float(heights.max()), found[0].ceiling)
        if (fractions := self._search.tidied(actions)).exact_points:
            found.append(self._best_of(fractions, heights))
        self.best = max(self.best, *found, key=lambda candidate: candidate.payoff)

    def _best_of(self, actions: Mixture, heights: Floats) -> Candidate:
        lo, hi = self._earned(actions.rows()[0])
        sharp = hi - lo <= ROUNDING_ALLOWANCE * (np.abs(heights) + self.scale)
        payoffs = np.where(sharp, np.clip(heights, lo, hi), lo)
        k = payoffs.argmax()
        rounding = float(hi[k] - lo[k]) if sharp[k] else 0.0
        return Candidate(actions.points[k], float(payoffs[k]), float(hi[k]), rounding)
