"""Writing formulas in a stage's features as a rule: a tree of cuts, with polynomials on its cells.

Each comparison, min, max or abs becomes a cut, so jumps and bends stand where they were stated.
What is left between the cuts is smooth. A polynomial is kept as it is, and anything else is fitted.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mixnash.core.arrays import Floats, Ints
from mixnash.core.errors import MixnashError
from mixnash.core.rationals import exact
from mixnash.core.rule import CellTree, Curves, Rule, monomials, powers_of
from mixnash.expression.enclosure import enclose
from mixnash.expression.floats import compute
from mixnash.expression.interval import Interval
from mixnash.expression.linear import LinearForms
from mixnash.expression.tape import Tape
from mixnash.model.script import Move
from mixnash.reductions.stages.timeline import Variable
from mixnash.stated.curves import MOST_PIECES, simplest, switches, traced
from mixnash.stated.reading import ROUNDING
from mixnash.stated.ways import Option

DEGREES, TOLERANCES = (0, 8, 6, 4, 3), (0, 1e-11, 1e-7, 1e-6, 1e-5)
"""By the number of real features: the degree of a fit, and its error as a share of the range."""

NODES = 5
"""A fit is made and tested at this many points for each of its terms."""

NARROWEST, MOST_FITTED, MOST_CELLS = 2.0**-40, 1000, 20_000
"""A cell is not halved below the first share of a range, nor once there are so many cells. A
formula with more cuts than the last number is refused."""

TILT = 1e-13
"""A cut that is not across one feature is moved by this share of its size. A history that lies on
it, as a leader's often does, then falls on the side that was stated, in spite of rounding."""

EXACT = 1e-14
"""A fit with a smaller error than this is the formula itself, but for rounding."""


GUARD = 1e-8
"""A fitted curve is compared with straight pieces that keep within this share of its range."""


class _Patch(NamedTuple):
    """A box of features, and the nodes that are at least 0 in the part of it that is meant."""

    low: Floats
    high: Floats
    walls: tuple[int, ...] = ()

    @property
    def frame(self) -> tuple[Floats, Floats]:
        return (self.low + self.high) / 2, np.where(
            self.low < self.high, (self.high - self.low) / 2, 1
        )


class CellWriter:
    def __init__(self, tape: Tape, reads: Mapping[int, Variable], moves: Sequence[Move]):
        self.tape, self.forms, self.moves = tape, LinearForms(tape), moves
        self.variables, self.quantities = list(reads), list(reads.values())
        self.whole = _Patch(
            *np.reshape([each[2:4] for each in self.quantities], (-1, 2)).T.astype(float)
        )
        real = tuple(not each.values for each in self.quantities)
        self.tolerance = TOLERANCES[count := min(sum(real), len(DEGREES) - 1)]
        self.powers = powers_of(real, DEGREES[count])
        self.tests: list[tuple[Floats, float, Floats, _Patch]] = []
        self.branches: list[list[int]] = []
        self.cells: list[tuple[_Patch, Floats]] = []
        self.error = 0.0
        """The largest error of a fit, as a share of its action's range."""
        self.is_faithful = True
        """Whether every fit was also compared with its formula between the sample points."""

    def rule(self, gate: int, parts: Sequence[Option]) -> Rule:
        """The rule that plays ``parts``, and has no action where the node ``gate`` is above 0."""
        self._grown(self.whole, [gate, *(x for p in parts for x in (p.chance, *p.starts, *p.ends))])
        size, count = len(self.variables), len(self.moves)
        tables = np.concatenate([table for _, table in self.cells])
        used = tables.any((0, 2)) | ~self.powers.any(1)
        used = self.powers.sum(1) <= self.powers[used].sum(1).max()
        chances, starts, ends = np.split(tables[:, used], [1, 1 + count], 2)
        normals, offsets, curves, patches = (
            zip(*self.tests, strict=True) if self.tests else [()] * 4
        )
        tree = CellTree(
            np.reshape(normals, (len(offsets), size)),
            np.array(offsets, np.float64),
            np.reshape(self.branches, (-1, 2)).astype(np.int64),
        )
        if np.any(curves):
            frames = np.array([patch.frame for patch in patches]).swapaxes(0, 1)
            tree = tree._replace(curves=Curves(frames[0], frames[1], self.powers, np.array(curves)))
        centres, radii = np.array([patch.frame for patch, _ in self.cells]).swapaxes(0, 1)
        counts = [len(table) for _, table in self.cells]
        return Rule(
            tuple(each.name for each in self.quantities),
            tuple(move.name for move in self.moves),
            tree,
            centres,
            radii,
            np.cumsum([0, *counts]),
            self.powers[used],
            starts,
            chances[..., 0] if max(counts) > 1 else None,
            None if np.array_equal(starts, ends) else ends,
        )

    def notes(self) -> list[str]:
        """A sentence on how close the rule is, unless it is the formulas themselves."""
        told = (
            f"{', '.join(move.name for move in self.moves)} is scored as polynomials on "
            f"{len(self.cells):,} cells, which keep within {self.error:.0e} of its range "
            "where it was tried"
        )
        return [told] * bool(self.error > ROUNDING / 1000 or not self.is_faithful)

    def _grown(self, patch: _Patch, roots: list[int]) -> int:
        """Add the cells of a patch. Return the branch that leads to them."""
        tape = self.tape
        if len(self.cells) > MOST_CELLS:
            raise MixnashError("strategy: a formula has too many cases to be checked; simplify it")
        for axis, (variable, quantity) in enumerate(
            zip(self.variables, self.quantities, strict=True)
        ):
            if quantity.values and any(variable in tape.reads[root] for root in roots):
                values = [x for x in quantity.values if patch.low[axis] <= x <= patch.high[axis]]
                if len(values) == 1:
                    value = tape.constant(exact(values[0]))
                    return self._grown(patch, self._with(roots, tape.variable(variable), value))
                below, above = values[len(values) // 2 - 1 : len(values) // 2 + 1]
                return self._cut(patch, axis, (below + above) / 2, False, roots, roots)
        if (gate := tape.number(roots[0])) is not None and gate > 0:
            return self._leaf(patch, np.zeros((0, len(self.powers), 1 + 2 * len(self.moves))))
        for place, (op, args, _, _), _ in tape.steps(roots):
            if op in ("compare", "min", "max", "abs") and place not in tape.estimates:
                return self._branched(patch, roots, place, op, args)
        width = 1 + 2 * len(self.moves)
        sizes = np.resize([1, *[m.highest - m.lowest or 1 for m in self.moves] * 2], len(roots) - 1)
        table, error = self._fitted(patch, roots[1:], sizes)
        if error > self.tolerance and (halved := self._halved(patch, roots)) is not None:
            return halved
        self.error = max(self.error, error if error < np.inf else 0)
        self.is_faithful &= self._follows(patch, roots[1:], table, sizes)
        table = table.reshape(len(table), -1, width).swapaxes(0, 1)
        return self._leaf(patch, table[table[:, :, 0].any(1) | (not table[:, :, 0].any())])

    def _branched(
        self, patch: _Patch, roots: list[int], place: int, op: str, args: Sequence[int]
    ) -> int:
        """Cut a patch where the difference of a node's arguments is 0."""
        tape, forms = self.tape, self.forms
        form = forms.of(args[0]) if op == "abs" else forms.difference(*args)
        gap, negated = forms.node(form), forms.node({term: -k for term, k in form.items()})
        outcomes = {
            "compare": [tape.constant(sign) for sign in (-1, 0, 1)],
            "abs": [tape.apply("neg", args[0]), args[0], args[0]],
            "min": [args[0], args[-1], args[-1]],
            "max": [args[-1], args[0], args[0]],
        }[op]
        below, level, above = (self._with(roots, place, node) for node in outcomes)
        box = dict(zip(self.variables, map(Interval, patch.low, patch.high), strict=True))
        low, high = enclose(tape, tape.steps([gap]), box, {})[0][gap]
        if not form or low > 0 or high < 0 or below == level == above:
            return self._grown(patch, level if not form else above if low > 0 else below)
        # One test tells "above" from the rest. Where 0 is a case of its own, a second follows.
        if level == above:
            return self._divided(patch, roots, negated, above, below)
        if level != below:
            sign = tape.apply("compare", negated, tape.constant(0))
            is_below = tape.apply("max", sign, tape.constant(0))
            below = self._with(roots, place, tape.apply("neg", is_below))
        return self._divided(patch, roots, gap, below, above)

    def _divided(
        self, patch: _Patch, roots: list[int], gap: int, rest: list[int], above: list[int]
    ) -> int:
        """Test whether ``gap`` is above 0."""
        tape, form = self.tape, self.forms.of(gap)
        factors = [form.get(tape.variable(variable), 0) for variable in self.variables]
        is_linear = len(form) - (self.forms.one in form) == sum(map(bool, factors))
        axes = [axis for axis, v in enumerate(self.variables) if v in tape.reads[gap]]
        if is_linear and len(axes) == 1:
            factor = factors[axis := axes[0]]
            sides = (rest, above) if factor > 0 else (above, rest)
            return self._cut(
                patch, axis, float(-form.get(self.forms.one, 0) / factor), factor < 0, *sides
            )
        if len(axes) == 1:
            return self._cut_at_roots(patch, axes[0], gap, rest, above)
        curve, offset = np.zeros(len(self.powers)), float(-form.get(self.forms.one, 0) * is_linear)
        if not is_linear:
            size = np.nanmax(np.abs(self._values([gap], self._nodes(patch))), initial=0) or 1
            table, error = self._fitted(patch, [gap], np.array([size]))
            if error > self.tolerance and (halved := self._halved(patch, roots)) is not None:
                return halved
            self.is_faithful &= _degree(tape, [gap]) <= self.powers.sum(1).max()
            curve, self.error = table[:, 0], max(self.error, error if error < np.inf else 0)
        offset += TILT * np.nanmax(np.abs(self._values([gap], self._nodes(patch))), initial=0)
        test = self._test(np.array(factors, np.float64) * is_linear, offset, patch, curve)
        for wall, own in ((tape.apply("neg", gap), rest), (gap, above)):
            self.branches[test].append(self._grown(patch._replace(walls=(*patch.walls, wall)), own))
        return test

    def _cut_at_roots(
        self, patch: _Patch, axis: int, gap: int, rest: list[int], above: list[int]
    ) -> int:
        tape, variable = self.tape, self.variables[axis]
        sign = tape.apply("compare", gap, tape.constant(0))
        low, high = patch.low[axis], patch.high[axis]
        roots = [simplest(*x) for x in switches(tape, [sign], variable, low, high)]
        edges = np.unique([low, *roots, high])
        is_above = compute(tape.steps([gap]), {variable: (edges[1:] + edges[:-1]) / 2})[gap] > 0

        def between(first: int, last: int, part: _Patch) -> int:
            if last - first <= 1:
                return self._grown(part, above if is_above[first:last].any() else rest)
            middle = (first + last) // 2
            way = -1 if is_above[middle - 1] else 1
            test = self._test(way * np.eye(len(part.low))[axis], way * edges[middle], part)
            parts = _sides(part, axis, edges[middle])
            self.branches[test] += [
                between(first, middle, parts[0]),
                between(middle, last, parts[1]),
            ][::way]
            return test

        return between(0, len(edges) - 1, patch)

    def _cut(
        self,
        patch: _Patch,
        axis: int,
        at: float,
        is_upper: bool,
        lower: list[int],
        upper: list[int],
    ) -> int:
        """Cut across an axis. ``is_upper`` says that the cut itself belongs to the upper side."""
        low, high = patch.low[axis], patch.high[axis]
        if at < low or (at == low and is_upper):
            return self._grown(patch, upper)
        if at > high or (at == high and not is_upper):
            return self._grown(patch, lower)
        way = -1 if is_upper else 1
        test = self._test(way * np.eye(len(patch.low))[axis] + 0.0, way * at + 0.0, patch)
        self.branches[test] += list(map(self._grown, _sides(patch, axis, at), (lower, upper)))[
            ::way
        ]
        return test

    def _halved(self, patch: _Patch, roots: list[int]) -> int | None:
        """Cut across the widest feature that the formulas read, unless that has gone too far."""
        read = [any(v in self.tape.reads[root] for root in roots) for v in self.variables]
        widths = (patch.high - patch.low) / (2 * self.whole.frame[1]) * read
        if widths.max(initial=0) < NARROWEST or len(self.cells) > MOST_FITTED:
            return None
        axis = int(widths.argmax())
        return self._cut(patch, axis, patch.frame[0][axis], False, roots, roots)

    def _test(
        self, normal: Floats, offset: float, patch: _Patch, curve: Floats | None = None
    ) -> int:
        self.tests.append(
            (normal, offset, np.zeros(len(self.powers)) if curve is None else curve, patch)
        )
        self.branches.append([])
        return len(self.tests) - 1

    def _leaf(self, patch: _Patch, table: Floats) -> int:
        self.cells.append((patch, table))
        return -len(self.cells)

    def _with(self, roots: Sequence[int], place: int, node: int) -> list[int]:
        """The formulas with ``node`` in the place of another."""
        copies = {place: node}
        for step, (op, args, _, _), _ in self.tape.steps(roots, copies):
            copies[step] = self.tape.apply(op, *(copies[arg] for arg in args)) if args else step
        return [copies[root] for root in roots]

    def _nodes(self, patch: _Patch) -> Floats:
        """Points that crowd towards the sides of a box, and some of its corners."""
        shape = NODES * len(self.powers), len(patch.low)
        shares = (0.5 + 0.51 * np.cos(np.pi * np.random.default_rng(0).random(shape))).clip(0, 1)
        shares[:2] = [[0], [1]]
        return np.asarray(patch.low * (1 - shares) + patch.high * shares)

    def _values(self, roots: Sequence[int], points: Floats) -> Floats:
        found = compute(self.tape.steps(roots), dict(zip(self.variables, points.T, strict=True)))
        return (
            np.array([found[root] + np.zeros(len(points)) for root in roots])
            .reshape(len(roots), len(points))
            .T
        )

    def _follows(self, patch: _Patch, roots: Sequence[int], table: Floats, sizes: Floats) -> bool:
        """Whether a fit keeps near its formulas between the points at which it was made.

        Polynomials of a low degree are reproduced. A curve in one number is traced with intervals.
        """
        if _degree(self.tape, roots) <= self.powers.sum(1).max():
            return True
        axes = [
            k for k, v in enumerate(self.variables) if any(v in self.tape.reads[x] for x in roots)
        ]
        if len(axes) > 1 or patch.walls:
            return False
        (axis,), (centre, radii) = axes, patch.frame
        span = patch.low[axis], patch.high[axis]
        for root, own, size in zip(roots, table.T, sizes, strict=True):
            knots, starts, *_ = traced(self.tape, root, self.variables[axis], span, GUARD * size)
            points = np.where(
                np.arange(len(centre)) == axis, np.array(knots[:-1], float)[:, None], centre
            )
            fit = monomials((points - centre) / radii, self.powers) @ own
            if len(starts) > MOST_PIECES / 2 or not (np.abs(fit - starts) <= GUARD * size).all():
                return False
        return True

    def _fitted(self, patch: _Patch, roots: Sequence[int], sizes: Floats) -> tuple[Floats, float]:
        """The coefficients, (terms, roots), of the lowest degree that will do, and their error."""
        points, table = self._nodes(patch), np.zeros((len(self.powers), len(roots)))
        values, inside = (
            self._values(roots, points),
            (self._values(patch.walls, points) >= 0).all(1),
        )
        if not (known := np.isfinite(values).all(1)).any():
            return table, 0.0
        centre, radii = patch.frame
        terms, degrees = monomials((points - centre) / radii, self.powers), self.powers.sum(1)
        varies, error = np.ptp(values[known], axis=0) > 0, 0.0
        table[0] = values[known][0]
        # Beyond its walls a formula may be wild. It is then fitted only where it is meant.
        for rows in (known, known & inside)[
            : 1 + (2 * len(table) < (known & inside).sum() < known.sum())
        ]:
            for degree in range(1, degrees.max() + 1) if varies.any() else ():
                used: Ints = np.flatnonzero(degrees <= degree)
                table[:, varies] = 0
                table[np.ix_(used, varies)] = np.linalg.lstsq(
                    terms[rows][:, used], values[rows][:, varies], 1e-12
                )[0]
                error = (np.abs(terms @ table - values) / sizes)[known & inside].max(initial=0)
                if error < EXACT:
                    break
            if error <= self.tolerance:
                break
        table[(np.abs(table) < EXACT * sizes / 10) & varies] = 0
        return table, float(error)


def _degree(tape: Tape, roots: Sequence[int]) -> float:
    """The highest degree of some formulas. It is infinite if one is not written as a polynomial."""
    found: dict[int, float] = {}
    for place, (op, args, _, _), _ in tape.steps(roots):
        own = [found[each] for each in args]
        if not tape.reads[place]:
            found[place] = 0
        elif op in ("variable", "add", "sub", "neg") or (op == "div" and not own[1]):
            found[place] = max(own, default=1)
        elif op == "mul":
            found[place] = sum(own)
        elif op == "pow" and (power := tape.number(args[1])) and power > 0 and not power % 1:
            found[place] = own[0] * float(power)
        else:
            found[place] = np.inf
    return max((found[root] for root in roots), default=0)


def _sides(patch: _Patch, axis: int, at: float) -> tuple[_Patch, _Patch]:
    here = np.arange(len(patch.low)) == axis
    return patch._replace(high=np.where(here, at, patch.high)), patch._replace(
        low=np.where(here, at, patch.low)
    )
