"""Branch and bound: the proof that no action earns more than a bound."""

from collections.abc import Callable

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.response import Response
from mixnash.core.space import Space
from mixnash.games.formula.bounds import Bounder, Boxes, Expectation
from mixnash.games.formula.expansion import expanded
from mixnash.games.formula.interval import point
from mixnash.games.formula.tape import Split
from mixnash.games.pointwise.game import Rivals
from mixnash.games.pointwise.geometry import project, scatter, widths
from mixnash.games.pointwise.search import Landscape

BLOCK = 8192
"""Boxes times combinations that are bounded at once."""

PASS = 2_000_000
"""The work of one pass, after which the stop signal is heard. A unit is one interval operation."""

MOST_NUMBERS = 10_000_000
"""What the open boxes may hold."""


def bounder_for(formula: Split, space: Space, rivals: Rivals) -> Bounder:
    """Bounds from the formula as written or multiplied out, whichever is tighter on small boxes."""
    inputs = {place: point(value) for place, value in formula.inputs(rivals.columns).items()}
    plain = Expectation(formula, inputs, rivals.weights)
    written = Bounder(plain, space)
    if written.jumps.numbers or not 1 < len(rivals.weights) <= 8 * BLOCK:
        return written
    other = expanded(plain, space)
    if not other.formula.steps:
        return written
    centres = scatter(space, 16, np.random.default_rng(0))
    lo, hi = (
        np.clip(centres + side * widths(space), space.lower, space.upper) for side in (-0.01, 0.01)
    )
    trial = written.whole().take(np.zeros(len(centres), dtype=np.int64))._replace(lo=lo, hi=hi)
    with np.errstate(all="ignore"):
        return min(written, Bounder(other, space), key=lambda b: b.bound(trial)[0].bound.sum())


class Proof:
    """A bound that is true from the start and falls pass by pass.

    The passes depend on neither the clock nor the tolerance, which only say where to leave off.
    So whoever goes on long enough meets every bound that anyone else has claimed.
    """

    def __init__(self, bounder: Bounder, land: Landscape, action: Floats, payoff: float):
        self.bounder, self.land = bounder, land
        self.action, self.payoff = action, payoff
        """The best action so far."""
        self.settled = -np.inf
        """The highest bound of a box that cannot be cut."""
        self.work = 0.0
        operations = len(bounder.formula.steps) * (2 + np.sqrt(len(land.space)))
        self._box_work = operations * (len(bounder.weights) + 1) + 50
        self._block_work = operations * 1000
        self.boxes = self._bounded(bounder.whole())

    @property
    def bound(self) -> float:
        return float(self.boxes.bound.max(initial=max(self.payoff, self.settled)))

    def advance(self, tolerance: float, work: float, stop: Callable[[], bool]) -> Response:
        """Go on until the bound is within ``tolerance`` of a payoff, for at most ``work`` more."""
        began = self.work
        while self.bound > max(self.payoff, self.settled) + tolerance:
            done = self.work - began
            # Even when stopped, a little work turns a useless bound into a fair one.
            if done > work or (done > work / 100 and stop()):
                break
            if sum(column.size for column in self.boxes) > MOST_NUMBERS:
                break
            self._pass()
        return Response(self.action, self.payoff, self.bound if self.bound < np.inf else None)

    def _pass(self) -> None:
        bounds, floor, top = self.boxes.bound, max(self.payoff, self.settled), self.bound
        chosen = np.flatnonzero(bounds >= min(floor + (top - floor) / 3, top))
        most = max(int(PASS / self._box_work), 1) if top < np.inf else 8
        if len(chosen) > most:
            chosen = chosen[np.argsort(-bounds[chosen], kind="stable")[:most]]
        children = self._bounded(self.bounder.branch(self.boxes.take(chosen)))
        kept = bounds > max(self.payoff, self.settled)
        kept[chosen] = False
        # The newest come first, so that among equal bounds the search goes deep.
        self.boxes = Boxes.join([children, self.boxes.take(kept)])
        self.work += 10 * len(bounds)

    def _bounded(self, boxes: Boxes) -> Boxes:
        """Bound new boxes, try a point of each, and keep those that may still hold a better one."""
        size = max(BLOCK // len(self.bounder.weights), 1)
        with np.errstate(all="ignore"):
            parts = [
                self.bounder.bound(boxes.take(slice(start, start + size)))
                for start in range(0, len(boxes.cut), size)
            ]
        self.work += len(boxes.cut) * self._box_work + len(parts) * self._block_work
        boxes = Boxes.join([part for part, _ in parts])
        hopeful = boxes.bound > self.payoff
        if hopeful.any():
            centres = np.vstack([centres for _, centres in parts])
            # A centre may lie on a jump that its box leaves out; the middle does not.
            points = np.vstack([centres[hopeful], (boxes.lo + boxes.hi)[hopeful] / 2])
            heights = self.land.heights(points := project(self.land.space, points))
            if heights.max() > self.payoff:
                self.action, self.payoff = points[heights.argmax()], float(heights.max())
        self.settled = boxes.bound[boxes.cut < 0].max(initial=self.settled)
        return boxes.take(boxes.bound > max(self.payoff, self.settled))
