"""The places where an expected payoff jumps.

No box around a jump is ever small enough for intervals: they let x > y and x == y hold at once, and
let x be above y against one atom and below it against another. So a proof also branches on the sign
of a comparison. That needs to know which comparisons, against which atoms, are one and the same.
"""

from collections.abc import Mapping

import numpy as np

from mixnash.core.arrays import Bools, Floats, Ints
from mixnash.games.formula.interval import Interval
from mixnash.games.formula.tape import Split


class Jumps:
    """A number for each distinct function of the player's action that is compared with another."""

    def __init__(self, formula: Split, inputs: Mapping[int, Floats], weights: Floats):
        self.numbers: dict[int, Ints] = {}
        """For each comparison, its jump against each of the rivals' combinations."""
        self.flips: dict[int, int] = {}
        """-1 where a comparison has the opposite sign to its jump."""
        known: dict[tuple[float, ...], int] = {}
        walls: list[tuple[int, float]] = []
        reads: dict[int, set[int]] = {}
        for place, node, _ in formula.steps:
            reads[place] = set().union(*(reads.get(arg, {arg}) for arg in node.args))
            if node.op != "compare":
                continue
            self.flips[place] = -1 if node.args[0] in inputs else 1
            side, other = node.args[:: self.flips[place]]
            # x > y and x > z are one jump wherever y and z are equal.
            sources = [*sorted(reads[side]), other] if other in inputs else sorted(reads[place])
            name = (side, -1) if other in inputs else (side, other)
            table = np.column_stack([0 * weights, *(inputs[s] + 0 * weights for s in sources)])
            undefined = ~np.isfinite(table).all(1)
            # Intervals know nothing of an undefined input, so it shares its jump with no other.
            table[undefined] = np.inf
            table[undefined, 0] = len(walls) + 1 + np.arange(undefined.sum())
            rows, index = _distinct(table)
            leaf = formula.tape.nodes[side]
            bare = leaf.op == "variable" and other in inputs
            for row in rows.tolist():
                if known.setdefault((*name, *row), len(walls)) == len(walls):
                    wall = bare and np.isfinite(row[-1])
                    walls.append((int(leaf.value) - formula.own.start if wall else -1, row[-1]))
            self.numbers[place] = np.array([known[*name, *row] for row in rows.tolist()])[index]
        self.axes = np.array([axis for axis, _ in walls], dtype=np.int64)
        """The action, for a jump that compares an action itself with a number; else -1."""
        self.levels = np.array([level for _, level in walls])
        """That number."""
        self.masses = np.zeros(len(walls))
        """The probability of the combinations that each jump concerns."""
        for numbers in self.numbers.values():
            self.masses = np.maximum(self.masses, np.bincount(numbers, weights, len(walls)))


class Verdicts:
    """The comparisons over some boxes, each box with the signs that it assumes for a few jumps."""

    def __init__(self, jumps: Jumps, numbers: Mapping[int, Ints], assumed: Ints, sides: Ints):
        self.jumps, self.numbers, self.assumed, self.sides = jumps, numbers, assumed, sides
        self.signs: dict[int, Interval] = {}
        self.crossing: Bools = np.zeros((len(assumed), len(jumps.axes) + 1), dtype=bool)
        """The jumps that cross each box. The last column stands for an unused assumption, -1."""
        self.rough: Bools = np.zeros((len(assumed), 1), dtype=bool)
        """For each box and combination, whether the payoff may still jump."""
        self.empty: Bools = np.zeros(len(assumed), dtype=bool)
        """The boxes in which an assumption never holds."""

    def __call__(self, place: int, signs: Interval) -> Interval:
        numbers = self.numbers[place]
        shape = (len(self.assumed), len(numbers))
        lo, hi = np.broadcast_to(signs.lo, shape), np.broadcast_to(signs.hi, shape)
        boxes, combinations = np.divmod(np.flatnonzero(lo < hi), len(numbers))
        self.crossing[boxes, numbers[combinations]] = True
        for slot in np.flatnonzero((self.assumed >= 0).any(0)):
            if (hit := self.assumed[:, slot, None] == numbers).any():
                side = self.jumps.flips[place] * 1.0 * self.sides[:, slot, None]
                self.empty |= (hit & ((side < lo) | (side > hi))).any(1)
                lo, hi = np.where(hit, side, lo), np.where(hit, side, hi)
        self.rough = self.rough | (lo < hi)
        self.signs[place] = Interval(lo, hi)
        return self.signs[place]

    def again(self, place: int, signs: Interval) -> Interval:
        """The same verdict, for a point of each box."""
        return self.signs[place]


def _distinct(table: Floats) -> tuple[Floats, Ints]:
    """The distinct rows and each row's place among them; far faster than NumPy's own, by axis."""
    order = np.lexsort(table.T)
    fresh = np.append(True, (table[order[1:]] != table[order[:-1]]).any(1))
    index = np.empty(len(table), dtype=np.int64)
    index[order] = np.cumsum(fresh) - 1
    return table[order[fresh]], index
