"""The places where an expected payoff jumps.

Intervals cannot resolve a jump, however small the box. They allow x > y and x == y to hold at once,
and allow x to be above y against one atom and below the same y against another. So a proof also
branches on the sign of a comparison. For that it must know which comparisons, against which atoms,
are the same jump, and how the different jumps are ordered.
"""

from collections.abc import Mapping
from fractions import Fraction

import numpy as np

from mixnash.certify.algebra import Real
from mixnash.certify.evaluation import Evaluator
from mixnash.core.arrays import Bools, Floats, Ints, distinct
from mixnash.expression import interval as iv
from mixnash.expression.interval import Interval
from mixnash.expression.tape import Split
from mixnash.model.region import Region

MOST_ORDERED = 30_000
"""The most levels that are computed exactly in order to sort them. Others count as unrelated."""

_ENTRY = np.dtype(
    [("side", int), ("lo", float), ("hi", float), ("level", int), ("combination", int)]
)
"""One comparison against one combination: the number of its side, and its level's enclosure."""


class Jumps:
    """Numbers the jumps of a formula in canonical form.

    In ``x > 2*y``, against an atom at y = 0.3, the *side* is x and the *level* is 0.6. A jump is
    one distinct pair of a side and a level. The jumps of one side get consecutive numbers, by
    rising level. The ends of an action's interval count among the levels of that action.
    """

    def __init__(
        self,
        formula: Split,
        inputs: Mapping[int, Interval],
        weights: Floats,
        evaluator: Evaluator,
        region: Region,
    ):
        self._formula, self._evaluator, self._count = formula, evaluator, len(weights)
        self._codes: dict[frozenset[int], tuple[Ints, Ints]] = {}
        self._next_side = len(formula.own)
        self._offsets: dict[int, int] = {}
        compared = {p: node.args for p, node, _ in formula.steps if node.op == "compare"}
        parts = [self._ends(region) if compared else np.empty(0, _ENTRY)]
        parts += [
            self._entries(p, side, level, inputs[level]) for p, (side, level) in compared.items()
        ]
        numbers = np.split(self._number(np.concatenate(parts)), np.cumsum(list(map(len, parts))))
        self.numbers: dict[int, Ints] = {
            place: each[self._code(place)[1]]
            for place, each in zip(compared, numbers[1:], strict=False)
        }
        """For each comparison, its jump against each of the rivals' combinations."""
        sides = self._jumps["side"]
        self.axes = np.where(sides < len(formula.own), sides, -1)
        """For each jump, the index of the action that is compared, or -1 if a formula is."""
        self.levels = Interval(self._jumps["lo"], self._jumps["hi"])
        self.first, self.last = (np.searchsorted(sides, sides, end) for end in ("left", "right"))
        """Jumps ``first[j]:below[j]`` have a lower level than j, ``above[j]:last[j]`` a higher."""
        self.signs = self._within(numbers[0].reshape(-1, 2))
        """The signs that each jump can have while the actions stay within their intervals."""
        self.masses = np.zeros(len(sides))
        """For each jump, the total probability of the combinations in which it occurs."""
        for each in self.numbers.values():
            self.masses = np.maximum(self.masses, np.bincount(each, weights, len(sides)))
        self.partial = _partial(formula)
        """The nodes that may be undefined at some actions."""

    def level(self, jump: int) -> Real:
        """Return the exact value at which this comparison changes its outcome."""
        return self._level(self._jumps[jump])

    def _ends(self, region: Region) -> np.ndarray:
        entries = [
            (axis, *iv.rational(end), self._formula.tape.constant(end), 0)
            for axis, ends in enumerate(zip(region.lower, region.upper, strict=True))
            for end in ends
        ]
        return np.array(entries, _ENTRY)

    def _entries(self, place: int, side: int, level: int, ranges: Interval) -> np.ndarray:
        """Return a comparison's entries: one for each distinct value of the rivals' variables."""
        firsts, node = self._code(place)[0], self._formula.tape.nodes[side]
        entries = np.empty(len(firsts), _ENTRY)
        entries["level"], entries["combination"] = level, firsts
        entries["lo"], entries["hi"] = (np.broadcast_to(e, self._count)[firsts] for e in ranges)
        if node.op == "variable":
            entries["side"] = int(node.value) - self._formula.own.start
        else:
            if side not in self._offsets:
                self._offsets[side] = self._new_sides(len(self._code(side)[0]))
            entries["side"] = self._offsets[side] + self._code(side)[1][firsts]
        # Nothing is known of an undefined level, so it is related to no other.
        unknown = np.flatnonzero(entries["hi"] - entries["lo"] == np.inf)
        entries["side"][unknown] = self._new_sides(len(unknown)) + np.arange(len(unknown))
        return entries

    def _new_sides(self, count: int) -> int:
        self._next_side += count
        return self._next_side - count

    def _code(self, place: int) -> tuple[Ints, Ints]:
        """Group the combinations by what a node reads. Return the firsts, and each one's group."""
        read = self._formula.tape.reads[place].difference(self._formula.own)
        if read not in self._codes:
            columns = [self._evaluator.columns[variable].which for variable in sorted(read)]
            spread = [np.broadcast_to(column, self._count) for column in columns]
            self._codes[read] = distinct(spread, self._count)
        return self._codes[read]

    def _number(self, entries: np.ndarray) -> Ints:
        """Return each entry's jump. Levels whose enclosures overlap are compared exactly."""
        order = np.lexsort((entries["lo"], entries["side"]))
        entries, size = entries[order], len(entries)
        ends = np.unique([entries["lo"], entries["hi"]], return_inverse=True)[1].reshape(2, size)
        lo, hi = ends + 2 * size * entries["side"]
        reach = np.maximum.accumulate(hi)
        starts = np.flatnonzero(lo > np.append(-1, reach)[:-1])
        stops = np.append(starts, size)[1:]
        cluster = np.repeat(np.arange(len(starts)), stops - starts)
        ranks, ordered = starts[cluster], np.ones(len(starts), dtype=bool)
        doubtful = np.flatnonzero((stops - starts > 1) & (lo[starts] < reach[stops - 1]))
        for k, spent in zip(doubtful, np.cumsum((stops - starts)[doubtful]), strict=True):
            members = slice(starts[k], stops[k])
            offsets, ordered[k] = self._ranks(entries[members], spent <= MOST_ORDERED)
            ranks[members] += offsets
        _, firsts, numbers = np.unique(ranks, return_index=True, return_inverse=True)
        self._jumps, cluster, own = entries[firsts], cluster[firsts], np.arange(len(firsts))
        self.below = np.where(ordered[cluster], own, np.searchsorted(cluster, cluster))
        self.above = np.where(ordered[cluster], own + 1, np.searchsorted(cluster, cluster, "right"))
        return numbers[np.argsort(order)]

    def _ranks(self, entries: np.ndarray, affordable: bool) -> tuple[list[int], bool]:
        """Return a rank for each level, equal for equal ones, and whether the ranks are sorted."""
        levels = list(map(self._level, entries)) if affordable else []
        if not levels or any(isinstance(level, float) for level in levels):
            return list(range(len(entries))), False
        fractions = sorted({level for level in levels if isinstance(level, Fraction)})
        ranks = {level: k for k, level in enumerate(dict.fromkeys([*fractions, *levels]))}
        return [ranks[level] for level in levels], len(ranks) == len(fractions)

    def _level(self, entry: np.void) -> Real:
        place, columns = int(entry["level"]), self._evaluator.columns
        which = {v: columns[v].which for v in self._formula.tape.reads[place]}
        chosen = {v: int(w[entry["combination"]] if w.ndim else w) for v, w in which.items()}
        return self._evaluator.exactly(place, chosen)

    def _within(self, ends: Ints) -> Interval:
        least, most = -np.ones(len(self.axes)), np.ones(len(self.axes))
        for low, high in ends:
            least[self.first[low] : self.below[low]], least[low] = 1, 0
            most[self.above[high] : self.last[high]], most[high] = -1, 0
        return Interval(least, most)


class Signs:
    """Narrows the comparisons over some boxes, using the signs that each box assumes."""

    def __init__(self, jumps: Jumps, numbers: Mapping[int, Ints], assumed: Ints, sides: Ints):
        self.jumps, self.numbers, self.assumed, self.sides = jumps, numbers, assumed, sides
        self.slots = np.flatnonzero((assumed >= 0).any(0))
        self.signs: dict[int, Interval] = {}
        self.crossing: Bools = np.zeros((len(assumed), len(jumps.axes) + 1), dtype=bool)
        """The jumps that cross each box. The last column stands for an unused assumption, -1."""
        self.rough: Bools = np.zeros((len(assumed), 1), dtype=bool)
        """For each box and combination, whether the payoff may still jump."""
        self.empty: Bools = np.zeros(len(assumed), dtype=bool)
        """The boxes in which an assumption never holds."""

    def __call__(self, place: int, value: Interval) -> Interval:
        if place not in self.numbers:
            return value
        numbers = self.numbers[place]
        lo, hi = np.empty((2, len(self.assumed), len(numbers)))
        lo[:], hi[:] = value
        boxes, combinations = open_ = np.divmod(np.flatnonzero(lo < hi), len(numbers))
        jumps = numbers[combinations]
        lo[open_], hi[open_] = left = self._implied(boxes, jumps, lo[open_], hi[open_])
        self.crossing[boxes[left.lo < left.hi], jumps[left.lo < left.hi]] = True
        for slot in self.slots:
            hit = np.divmod(np.flatnonzero(self.assumed[:, slot, None] == numbers), len(numbers))
            side = self.sides[hit[0], slot]
            possible = (lo[hit] <= side) & (side <= hi[hit])
            # An action at which a side is undefined has no sign, and must stay in some box.
            if place not in self.jumps.partial:
                self.empty[hit[0][~possible]] = True
            lo[hit], hi[hit] = np.where(possible, side, lo[hit]), np.where(possible, side, hi[hit])
        rough = lo < hi
        self.rough, self.signs[place] = self.rough | rough, Interval(lo, hi if rough.any() else lo)
        return self.signs[place]

    def again(self, place: int, value: Interval) -> Interval:
        """Reuse the signs found for each box, when evaluating at a point of that box."""
        return self.signs.get(place, value)

    def _implied(self, boxes: Ints, crossing: Ints, lo: Floats, hi: Floats) -> Interval:
        """Narrow signs by the order of levels: a side at or above one is above all lower ones."""
        jumps = self.jumps
        least, most = (limit[crossing] for limit in jumps.signs)
        if len(self.slots):
            held, side, jump = self.assumed[boxes], self.sides[boxes], crossing[:, None]
            lower = (jumps.first[held] <= jump) & (jump < jumps.below[held]) & (side >= 0)
            higher = (jumps.above[held] <= jump) & (jump < jumps.last[held]) & (side <= 0)
            least[(lower & (held >= 0)).any(1)], most[(higher & (held >= 0)).any(1)] = 1, -1
        lo = np.maximum(lo, least)
        return Interval(lo, np.maximum(np.minimum(hi, most), lo))


def _partial(formula: Split) -> set[int]:
    """Return the nodes that may be undefined. Roots never are, as negative radicands count as 0."""
    tape, found = formula.tape, set[int]()
    for place, (op, args, _, _), _ in formula.steps:
        divides = op == "div" and args[1] not in formula.inputs
        divides |= op == "pow" and (tape.number(args[1]) or 0) <= 0
        if divides or op in ("log", "log10", "same") or found.intersection(args):
            found.add(place)
    return found
