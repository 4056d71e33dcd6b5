"""Branch and bound: the proof that no action earns more than a bound."""

from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from mixnash.certify.boxes.bounds import Bounded, Bounder, Expectation
from mixnash.certify.boxes.cutting import Boxes, Cutter, JumpCutter
from mixnash.certify.boxes.expansion import expanded
from mixnash.certify.boxes.jumps import Jumps
from mixnash.certify.evaluation import Evaluator
from mixnash.certify.payoffs import Earner
from mixnash.certify.plays import Plays
from mixnash.core.arrays import Floats
from mixnash.expression.tape import Split
from mixnash.model.region import Region
from mixnash.reductions.integration.symbols import Intractable

PASS = 4_000_000
"""The interval operations in one pass. The stop signal is checked between passes."""

MOST_EXPANDED = 50_000
"""With more combinations than this, multiplying a formula out would take too much memory."""

MOST_NUMBERS = 10_000_000
"""The proof stops once its open boxes hold this many numbers, which limits its memory."""

LEAD = 8
"""Of two proofs, the one with the lower bound gets this many times the other's work."""

SAMPLE_REACH = 0.01
"""Two forms of a formula are compared on boxes that reach this share of each interval each way."""


@np.errstate(all="ignore")
def bounder_for(formula: Split, region: Region, rivals: Plays, samples: Floats) -> Bounder:
    """Return a Bounder for the formula as written or multiplied out, whichever is tighter."""
    evaluator = Evaluator(formula.tape, rivals.columns)
    inputs = evaluator.inputs(formula, sharp=formula.inputs)
    plain = Expectation(formula, inputs, rivals.weights, rivals.weight_error)
    cutter = JumpCutter(formula, region, Jumps(formula, inputs, rivals.weights, evaluator, region))
    written = Bounder(plain, cutter)
    # Terms can cancel among the rivals' atoms, or among a player's own numbers.
    may_cancel = len(rivals.weights) > 1 or cutter.size > 1
    if cutter.jumps.numbers or not may_cancel or len(rivals.weights) > MOST_EXPANDED:
        return written
    try:
        other = expanded(formula, rivals, (cutter.lower + cutter.upper) / 2)
    except (Intractable, RecursionError):
        return written
    if not other.formula.steps:
        return written
    reach = (cutter.upper - cutter.lower) * SAMPLE_REACH
    lo, hi = np.maximum(samples - reach, cutter.lower), np.minimum(samples + reach, cutter.upper)
    trial = cutter.whole().take([0] * len(samples))._replace(lo=lo, hi=hi)
    return min(written, Bounder(other, cutter), key=lambda b: b.bound(trial).boxes.bound.sum())


class Bounding(Protocol):
    """Computes upper bounds on one expected payoff over boxes of actions."""

    work: float
    """The number of interval operations done so far."""
    folds: bool
    """Whether neighbouring boxes are cheaper to bound together."""

    @property
    def cutter(self) -> Cutter: ...

    def bound(self, boxes: Boxes, floor: float) -> Bounded:
        """Bound the boxes. They may lose any part in which no action earns more than ``floor``."""


class Proof:
    """Branch and bound on one best response. ``bound`` is always valid, and falls with each pass.

    The passes depend on neither the clock nor the tolerance, which only say where to stop. So
    ``verify``, given enough time, reaches every bound that a solve has claimed.

    ``improve`` is given promising points, and returns the best payoff known. Boxes that cannot beat
    it are dropped, and the bound never falls below it, so a wrong payoff cannot make it false.
    """

    def __init__(
        self, bounder: Bounding, earned: Earner, improve: Callable[[Floats], float], payoff: float
    ):
        self.bounder, self.earned, self.improve, self.payoff = bounder, earned, improve, payoff
        self.settled = -np.inf
        """The highest bound of a box that cannot be cut."""
        self._pass_size, self._cheapest = 4, np.inf
        self.boxes = self._bounded(bounder.cutter.whole())

    @property
    def bound(self) -> float:
        return float(self.boxes.bound.max(initial=max(self.payoff, self.settled)))

    def is_within(self, tolerance: float) -> bool:
        """Whether the bound is this close to the best that is known, or cannot be improved."""
        is_full = sum(column.size for column in self.boxes) > MOST_NUMBERS
        return is_full or not self.bound > max(self.payoff, self.settled) + tolerance

    def take_pass(self) -> None:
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
        # In a long formula the calls alone may cost a pass, which must still hold many boxes.
        self._cheapest = min(self._cheapest, spent := bounder.work - began)
        self._pass_size = max(int(len(chosen) * min(max(PASS, 4 * self._cheapest) / spent, 4)), 1)
        bounder.work += 3 * len(kept)

    def _bounded(self, boxes: Boxes) -> Boxes:
        """Bound new boxes, try a few points, and keep the boxes that may hold a better one."""
        boxes, centres, promise = self.bounder.bound(boxes, self.payoff)
        if self.bounder.cutter.region.integer:
            # A box that is a single whole-number action is scored directly, with exact ties.
            single = np.flatnonzero((boxes.lo == boxes.hi).all(1) & (boxes.bound > self.payoff))
            if len(single):
                boxes.bound[single] = self.earned(boxes.lo[single].tolist()).hi
                boxes.cut[single] = -1
        hopeful = np.flatnonzero(boxes.bound > self.payoff)
        if len(hopeful):
            ranks = [np.argsort(-score[hopeful], kind="stable") for score in (promise, boxes.bound)]
            tried = hopeful[np.union1d(*(rank[: 1 + len(hopeful) // 100] for rank in ranks))]
            # A centre may lie on a jump that its box leaves out; a point just inside does not.
            centres, middles = centres[tried], (boxes.lo[tried] + boxes.hi[tried]) / 2
            points = np.vstack([centres, middles, centres + (middles - centres) * 1e-6])
            self.payoff = max(self.payoff, self.improve(points))
        self.settled = boxes.bound[boxes.cut < 0].max(initial=self.settled)
        return boxes.take(boxes.bound > max(self.payoff, self.settled))


def advance(
    proofs: Sequence[Proof], tolerance: float, work: float, stop: Callable[[], bool]
) -> float:
    """Run passes until a bound is within ``tolerance``, or each proof has used ``work``.

    The proofs are of one best response, and the lowest bound is returned. The proof that has it
    gets most of the turns.
    """
    began = [proof.bounder.work for proof in proofs]
    while (leader := min(proofs, key=lambda p: p.bound)).bound > leader.payoff + tolerance:
        # Do 1% of the work even after a stop signal, since the first bounds are useless.
        if sum(proof.bounder.work for proof in proofs) > work / 100 and stop():
            break
        waiting = [
            proof
            for proof, start in zip(proofs, began, strict=True)
            if proof.bounder.work - start <= work and not proof.is_within(tolerance)
        ]
        if not waiting:
            break
        min(waiting, key=lambda p: p.bounder.work / (LEAD if p is leader else 1)).take_pass()
    return leader.bound
