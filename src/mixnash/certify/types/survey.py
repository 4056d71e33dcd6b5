"""Enclosures of U(x, t), the payoff of action x for rank t, over boxes in both variables."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mixnash.certify.types.priors import ProvenPrior
from mixnash.certify.types.stretches import Stretches
from mixnash.core.arrays import Bools, Floats, Ints
from mixnash.expression import interval as iv
from mixnash.expression.enclosure import cost_of, enclose
from mixnash.expression.interval import Interval
from mixnash.expression.tape import Split

REMEMBERED_COST = 200
"""An operation that costs more than this is an integral over cells, and caches its results."""


ATOM = 1e-11
"""Types within this share of their size are taken together."""


class TypeBoxes(NamedTuple):
    """Boxes of actions and ranks, one in each row.

    A box has the actions from ``lo`` to ``hi``, which lie in one stretch (stretches.py), and the
    ranks from ``first`` to ``last`` in one state.
    """

    state: Ints
    first: Floats
    last: Floats
    stretch: Ints
    lo: Floats
    hi: Floats

    @property
    def middle_rank(self) -> Floats:
        return (self.first + self.last) / 2

    def middle_action(self, whole: bool) -> Floats:
        return np.floor((self.lo + self.hi) / 2) if whole else (self.lo + self.hi) / 2


class Findings(NamedTuple):
    """The enclosures for each box. The rank is rescaled to u, which runs from -1 to 1 in a cell."""

    centre: Floats
    """An action of the box: its uphill end if it has one, else its middle."""
    feasible: Bools
    """Whether that surely lies in the box's stretch."""
    least: Floats
    most: Floats
    """Bounds on what ``centre`` earns at the middle rank of the cell."""
    level: Floats
    """The most that any action of the box earns at that rank; infinite if U may jump in the box."""
    fall: Floats
    rise: Floats
    """The least and the most slope of U by u."""
    bottom: Floats
    top: Floats
    """The plain range of U."""
    uphill: Floats
    """1 or -1 if U rises or falls with the action throughout; else 0."""
    by_action: Floats
    by_rank: Floats
    """Estimates of what the box's and the cell's widths add to a bound. They only guide cuts."""


class Surveyor:
    """Encloses U over boxes. ``types`` maps each finite type's variable to its value by state."""

    def __init__(
        self,
        formula: Split,
        inputs: Mapping[int, Interval],
        stretches: Stretches,
        types: Mapping[int, Interval],
        prior: ProvenPrior | None,
    ):
        self.formula, self.inputs, self.stretches, self.types = formula, inputs, stretches, types
        self.action = formula.own.start
        self.variable = self.action + 1 + prior.prior.index if prior else -1
        self.prior = prior if self.variable in formula.tape.reads[formula.root] else None
        """The continuous type's distribution, or None if U does not depend on that type."""
        tape, varying = formula.tape, formula.own[1:]
        shared = [s for s in formula.steps if not tape.depends(s.place, varying)]
        self.shared_cost = sum(c for s in shared if (c := cost_of(tape, [s])) > REMEMBERED_COST)
        """The interval operations of one enclosure that boxes with equal actions share."""
        self.cost = cost_of(tape, formula.steps) - self.shared_cost
        """The interval operations of one enclosure that are not shared."""

    def survey(self, boxes: TypeBoxes) -> Findings:
        stretches, actions = self.stretches, Interval(boxes.lo, boxes.hi)
        ranks = Interval(boxes.first, boxes.last)
        whole, slope, rise, (jumps, steps) = self._enclosed(boxes, actions, ranks, derive=True)
        is_atom = self._is_atom(ranks)
        rise = iv.select(is_atom, iv.ZERO, rise)
        single = (boxes.lo == boxes.hi) | (boxes.stretch % 2 == 0)
        jumps |= ~np.isfinite(slope.hi - slope.lo) & ~single
        steps |= ~np.isfinite(rise.hi - rise.lo)
        uphill = np.where(jumps | single, 0.0, np.where(slope.hi <= 0, -1, slope.lo >= 0))

        low, high = stretches.inner_lo[boxes.stretch], stretches.inner_hi[boxes.stretch]
        centre = np.choose(
            uphill.astype(int),
            [boxes.middle_action(stretches.whole), boxes.hi, boxes.lo],
            mode="wrap",
        )
        centre = np.clip(np.minimum(np.maximum(centre, low), high), boxes.lo, boxes.hi)
        centres = iv.select(single, actions, Interval(centre, centre))
        middles = iv.select(is_atom, ranks, iv.point(boxes.middle_rank))
        value = self._enclosed(boxes, centres, middles, derive=False)[0]
        climb = iv.select(single, iv.ZERO, iv.mul(slope, iv.sub(actions, centres)))
        level = np.where(jumps | steps, np.inf, iv.add(value, climb).hi)

        # If U may jump along both axes, blame the one along which the box is relatively wider.
        wider = (boxes.hi - boxes.lo) / stretches.length / (boxes.last - boxes.first)
        size, slack = whole.hi - whole.lo, (rise.hi - rise.lo) / 2
        by_action = np.where(
            jumps, np.where(steps & (wider < 1 / 2), 0, size), climb.hi * (1 + steps)
        )
        by_rank = np.where(jumps, iv.absolute(rise).hi, slack)
        by_rank = np.where(steps, np.where(jumps & (wider > 2), 0, size), by_rank)
        feasible = (low <= centre) & (centre <= high)
        columns = centre, feasible, *value, level, *rise, *whole, uphill, by_action, by_rank
        return Findings._make(np.broadcast_arrays(*columns))

    def _enclosed(
        self, boxes: TypeBoxes, actions: Interval, ranks: Interval, *, derive: bool
    ) -> tuple[Interval, Interval, Interval, list[Bools]]:
        """Enclose the payoff and its slopes over some boxes, and say where it may jump."""
        (tape, root), moving = (self.formula.tape, self.formula.root), (self.action, self.variable)
        jumps = [np.zeros(len(boxes.lo), dtype=bool) for _ in moving]

        def narrow(place: int, value: Interval) -> Interval:
            if place in self.stretches.places:
                signs = self.stretches.signs(place, boxes.stretch)
                return Interval(signs, signs)
            for found, variable in zip(jumps, moving, strict=True):
                if tape.nodes[place].op == "compare" and variable in tape.reads[place]:
                    found |= value.lo < value.hi
            return value

        box = {v: Interval(lo[boxes.state], hi[boxes.state]) for v, (lo, hi) in self.types.items()}
        box[self.action], rise = actions, iv.ZERO
        if self.prior:
            box[self.variable] = self.prior.quantile(ranks)
        steps = self.formula.steps
        values, slopes = enclose(tape, steps, box, self.inputs, narrow=narrow, derive=derive)
        by = slopes.get(root, {})
        if self.prior and self.variable in by:
            half = iv.point((boxes.last - boxes.first) / 2)
            rise = iv.mul(by[self.variable], iv.mul(self.prior.stretch(box[self.variable]), half))
        return values[root], by.get(self.action, iv.ZERO), rise, jumps

    def _is_atom(self, ranks: Interval) -> Bools:
        """Whether a cell has one value but for rounding. It is then enclosed as a whole."""
        if not (self.prior and self.prior.may_jump):
            return np.zeros(np.shape(ranks.lo), bool)
        low, high = self.prior.quantile(ranks)
        return np.asarray(high - low < ATOM * max(self.prior.high.hi, -self.prior.low.lo))
