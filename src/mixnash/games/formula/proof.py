"""Branch and bound: the proof that no action earns more than a bound."""

from collections.abc import Callable

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.response import Response
from mixnash.core.space import Space
from mixnash.games.formula.bounds import Bounder, Expectation
from mixnash.games.formula.boxes import Boxes
from mixnash.games.formula.expansion import expanded
from mixnash.games.formula.interval import point
from mixnash.games.formula.tape import Split
from mixnash.games.pointwise.game import Rivals
from mixnash.games.pointwise.geometry import project, scatter, widths
from mixnash.games.pointwise.search import Landscape

PASS = 4_000_000
"""The work of one pass, after which the stop signal is heard. A unit is one interval operation."""

MOST_EXPANDED = 50_000
"""Combinations past which multiplying out would take too much memory."""

MOST_NUMBERS = 10_000_000
"""What the open boxes may hold."""


def bounder_for(formula: Split, space: Space, rivals: Rivals, scale: float) -> Bounder:
    """Bounds from the formula as written or multiplied out, whichever is tighter on small boxes."""
    inputs = {place: point(value) for place, value in formula.inputs(rivals.columns).items()}
    plain = Expectation(formula, inputs, rivals.weights)
    written = Bounder(plain, space, scale)
    if written.jumps.numbers or not 1 < len(rivals.weights) <= MOST_EXPANDED:
        return written
    other = expanded(plain, space)
    if not other.formula.steps:
        return written
    centres, reach = scatter(space, 16, np.random.default_rng(0)), widths(space) / 100
    lo, hi = np.maximum(centres - reach, space.lower), np.minimum(centres + reach, space.upper)
    trial = written.cutter.whole().take([0] * len(centres))._replace(lo=lo, hi=hi)
    return min(
        written, Bounder(other, space, scale), key=lambda b: b.bound(trial).boxes.bound.sum()
    )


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
        self._pass_size = 4
        self.boxes = self._bounded(bounder.cutter.whole())

    @property
    def bound(self) -> float:
        return float(self.boxes.bound.max(initial=max(self.payoff, self.settled)))

    def advance(self, tolerance: float, work: float, stop: Callable[[], bool]) -> Response:
        """Go on until the bound is within ``tolerance`` of a payoff, for at most ``work`` more."""
        began = self.bounder.work
        while self.bound > max(self.payoff, self.settled) + tolerance:
            done = self.bounder.work - began
            # Even when stopped, a little work turns a useless bound into a fair one.
            if done > work or (self.bounder.work > work / 100 and stop()):
                break
            if sum(column.size for column in self.boxes) > MOST_NUMBERS:
                break
            self._pass()
        return Response(self.action, self.payoff, self.bound if self.bound < np.inf else None)

    def _pass(self) -> None:
        bounder, boxes, began = self.bounder, self.boxes, self.bounder.work
        floor, top = max(self.payoff, self.settled), self.bound
        chosen = np.flatnonzero(boxes.bound >= min(floor + (top - floor) / 4, top))
        if len(chosen) > (most := self._pass_size if top < np.inf else 8):
            away = np.abs(boxes.lo[chosen] - boxes.lo[boxes.bound.argmax()]).max(1)
            order = np.argsort(away if bounder.folds else -boxes.bound[chosen], kind="stable")
            chosen = chosen[order[:most]]
        children = self._bounded(bounder.cutter.branch(boxes.take(chosen)))
        kept = boxes.bound > max(self.payoff, self.settled)
        kept[chosen] = False
        # The newest come first, so that among equal bounds the search goes deep.
        self.boxes = Boxes.join([children, boxes.take(kept)])
        self._pass_size = max(int(len(chosen) * min(PASS / (bounder.work - began), 4)), 1)
        bounder.work += 3 * len(kept)

    def _bounded(self, boxes: Boxes) -> Boxes:
        """Bound new boxes, try a few points, and keep the boxes that may hold a better one."""
        boxes, centres, promise = self.bounder.bound(boxes)
        hopeful = np.flatnonzero(boxes.bound > self.payoff)
        if len(hopeful):
            ranks = [np.argsort(-score[hopeful], kind="stable") for score in (promise, boxes.bound)]
            tried = hopeful[np.union1d(*(rank[: 1 + len(hopeful) // 100] for rank in ranks))]
            # A centre may lie on a jump that its box leaves out; a point just inside does not.
            centres, middles = centres[tried], (boxes.lo[tried] + boxes.hi[tried]) / 2
            points = np.vstack([centres, middles, centres + (middles - centres) * 1e-6])
            heights = self.land.heights(points := project(self.land.space, points))
            if heights.max() > self.payoff:
                self.action, self.payoff = points[heights.argmax()], float(heights.max())
        self.settled = boxes.bound[boxes.cut < 0].max(initial=self.settled)
        return boxes.take(boxes.bound > max(self.payoff, self.settled))
