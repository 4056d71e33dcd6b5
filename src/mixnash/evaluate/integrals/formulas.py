"""Expected payoffs against densities, in floats, for the search. No certificate rests on them."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np

from mixnash.core.arrays import Floats, Ints, distinct
from mixnash.core.chains import chains
from mixnash.core.rationals import exact
from mixnash.core.space import Space
from mixnash.evaluate.integrals.convolution import Addend, coarsened, convolved
from mixnash.evaluate.integrals.integrator import Integrator
from mixnash.evaluate.integrals.measure import Measure
from mixnash.expression.floats import compute, tolerant
from mixnash.expression.tape import Step
from mixnash.model.roster import Roster
from mixnash.reductions.integration.expectations import Expectations, Library, Outline
from mixnash.reductions.integration.multinomial import polynomial
from mixnash.reductions.integration.symbols import Integral, Multinomial, Summand, Total

BLOCK = 30_000
"""Points times cells times variants that are integrated at once, in the processor's cache."""

SMOOTH_CELLS, ROUGH_CELLS, TABLE_CELLS = 12, 48, 512
"""The cells for a sum over rivals: if the payoff is smooth in it, if not, and if it is
tabulated."""

Function = Callable[..., Floats]


def formulas_for(
    library: Library, measures: Sequence[Measure], spaces: Sequence[Space]
) -> Expectations | None:
    """The formulas for measures with these atoms and states, or None if there are none.

    Curved densities come only from a method at work. Its inner atoms still move, so their actions
    are left as variables.
    """
    draft, outlines = measures[0].masses.shape[1] > 1, []
    for measure, space in zip(measures, spaces, strict=True):
        atoms = tuple(
            (None if draft and space.lower < action < space.upper else exact(action), state)
            for action, state in measure.atoms
        )
        spread = measure.states[measure.left < measure.right] if measure.prior else measure.states
        ranked = measure.prior.index if measure.prior else None
        ties = bool(measure.prior and measure.prior.may_jump and len(measure.prior.atoms[0]))
        outlines.append(Outline(atoms, tuple(np.unique(spread).tolist()), ranked, ties))
    formulas = library.get(tuple(outlines), draft)
    for (first, *more), smooth in formulas.symbols.totals.values() if formulas else ():
        if outlines[first.player].ties and first.size == 1 and not (more or smooth):
            return None  # A histogram would smear the atom of a type across a jump.
    return formulas


class _Prepared:
    """The parts of the formulas' evaluation that do not depend on the masses, and are cached."""

    def __init__(self, formulas: Expectations):
        self.tape = formulas.symbols.tape.copy()
        self.types = [np.array(types, dtype=np.float64) for types in formulas.types]
        self._steps: dict[int, list[Step]] = {}
        self._cuts: dict[int, tuple[list[Step], list[Step], int]] = {}
        self._operations, self._fixed = formulas.symbols.operations, formulas.symbols.fixed
        self._sums: dict[Multinomial, Function] = {}

    def steps(self, root: int) -> list[Step]:
        if root not in self._steps:
            self._steps[root] = self.tape.steps([tolerant(self.tape, root)])
        return self._steps[root]

    def cut(self, root: int) -> tuple[list[Step], list[Step], int]:
        """Split a formula's steps into those up to its integrals and those after them."""
        if root not in self._cuts:
            sources = {
                place
                for place, (op, _, value, _), _ in self.steps(root)
                if op in self._operations or (op == "variable" and value in self._fixed)
            }
            outer = self.tape.steps([last := self.steps(root)[-1].place], sources)
            sources &= {last, *(arg for step in outer for arg in step.node.args)}
            self._cuts[root] = self.tape.steps(sources), outer, last
        return self._cuts[root]

    def multinomial(self, operation: Multinomial, *masses: Floats) -> Floats:
        if operation not in self._sums:
            self._sums[operation] = polynomial(self.tape, operation).roughly
        return self._sums[operation](*masses)


_PREPARED: WeakKeyDictionary[Expectations, _Prepared] = WeakKeyDictionary()


class FormulaIntegrator(Integrator):
    """Evaluates formulas with the rivals integrated out. Each array's last axis is the variants."""

    def __init__(self, formulas: Expectations, roster: Roster, measures: Sequence[Measure]):
        self.formulas, self.roster, self.measures = formulas, roster, measures
        if formulas not in _PREPARED:
            _PREPARED[formulas] = _Prepared(formulas)
        self.prepared = _PREPARED[formulas]
        self.fixed: dict[int, Floats] = {}
        for weights, actions, measure in zip(
            formulas.weights, formulas.actions, measures, strict=True
        ):
            self.fixed |= dict(zip(weights, measure.weights, strict=True))
            self.fixed |= {
                v: np.array([x]) for v, (x, _) in zip(actions, measure.atoms, strict=True)
            }
        self._functions: dict[str, Function] = {}
        self.costly = formulas.costly
        self._sums: dict[tuple[Summand, ...], Measure] = {}

    def earnings(
        self, player: int, actions: Floats, states: Ints, types: Floats | None = None
    ) -> Floats:
        columns = np.column_stack([actions, self.prepared.types[player][states]]).T[:, :, None]
        if prior := self.measures[player].prior:
            columns[1 + prior.index, :, 0] = types
        own = dict(zip(self.roster.variables(player), columns, strict=True))
        root = self.formulas.earnings[player]
        varied = any(measure.masses.shape[-1] > 1 for measure in self.measures)
        return (self._to_first_order if varied else self._value)(root, own) + 0 * actions[:, None]

    def payoff(self, player: int) -> float:
        return float(np.ravel(self._value(self.formulas.payoffs[player], {}))[0])

    def _value(self, root: int, variables: Mapping[int, Floats]) -> Floats:
        steps = self.prepared.steps(root)
        return self._computed(steps, variables)[steps[-1].place]

    def _to_first_order(self, root: int, variables: Mapping[int, Floats]) -> Floats:
        """The value for each variant, from its slopes in the formula's integrals and weights.

        Those few *sources* are all that the masses affect, so only they need to be varied.
        """
        inner, outer, last = self.prepared.cut(root)
        sources = self._computed(inner, variables)
        changes = {place: v - v[..., :1] for place, v in sources.items() if np.shape(v)[-1:] > (1,)}
        sizes = [np.abs(change).max() or 1.0 for change in changes.values()]
        units = np.eye(len(changes) + 1)[1:]
        nudged = {
            p: sources[p][..., :1] + s * u for p, s, u in zip(changes, sizes, units, strict=True)
        }
        values = np.atleast_1d(self._computed(outer, variables, sources | nudged)[last])
        rises = np.moveaxis(values[..., 1:] - values[..., :1], -1, 0)[..., None]
        parts = zip(rises, sizes, changes.values(), strict=False)
        return np.asarray(
            values[..., :1] + sum(rise / size * change for rise, size, change in parts)
        )

    def _computed(
        self,
        steps: Sequence[Step],
        variables: Mapping[int, Floats],
        given: Mapping[int, Floats] | None = None,
    ) -> dict[int, Floats]:
        operations = self.formulas.symbols.operations
        for _, node, _ in steps:
            if node.op in operations and node.op not in self._functions:
                self._functions[node.op] = self._function(operations[node.op])
        return compute(steps, {**self.fixed, **variables}, given, self._functions)

    def _function(self, operation: Integral | Multinomial) -> Function:
        if isinstance(operation, Multinomial):
            return partial(self.prepared.multinomial, operation)
        total = self.formulas.symbols.totals.get(operation.player)
        measure = self._sum(total, operation) if total else self.measures[operation.player]
        chosen = (measure.left < measure.right) | (measure.prior is None)
        if operation.state is not None:
            chosen &= measure.states == operation.state
        if operation.atom is not None:
            action, state = measure.atoms[operation.atom]
            chosen = ~chosen & (measure.left == action) & (measure.states == state)
        measure = measure.only(np.flatnonzero(chosen))
        if operation.parameters:
            return partial(self._parametric, operation, measure)
        if operation.by_type:
            return partial(self._parametric, operation, measure, np.array([-np.inf]))
        rows = map(measure.only, chains(measure.left.tolist(), measure.right.tolist()))
        parts = [self._cumulative(operation, row) for row in rows]
        return lambda z: np.asarray(sum(part(z) for part in parts))

    def _sum(self, total: Total, integral: Integral) -> Measure:
        if total.summands not in self._sums:
            self._sums[total.summands] = convolved(list(map(self._addend, total.summands)))
        histogram = self._sums[total.summands]
        cells = (
            SMOOTH_CELLS if total.smooth else ROUGH_CELLS if integral.parameters else TABLE_CELLS
        )
        return coarsened(histogram, cells)

    def _addend(self, summand: Summand) -> Addend:
        player, size, variables, entry = summand
        measure = self.measures[player].flattened()
        cells = np.arange(len(measure.left))
        integral = Integral(player, None, variables, entry, ())
        values, weights = self._at_nodes(integral, measure, cells, 0, 1)
        chances = weights @ measure.masses
        return Addend(size, *(each.reshape(-1, each.shape[-1]) for each in (values, chances)))

    def _cumulative(self, integral: Integral, row: Measure) -> Function:
        """The integral up to any action, as a function that interpolates within each cell."""
        cells = np.arange(len(row.left))
        marks = (1 - np.cos(np.linspace(0, np.pi, row.nodes + 2)[1:])) / 2
        moments = _moments(*self._at_nodes(integral, row, cells[:, None], 0, marks))
        parts = (moments * row.masses[:, None]).sum(2)
        before = np.vstack([0 * parts[:1, -1], parts[:-1, -1].cumsum(0)])
        powers = marks[:, None] ** np.arange(len(marks), 0, -1)
        coefficients = [*np.tensordot(np.linalg.inv(powers), parts, (1, 1)), before]

        def below(z: Floats) -> Floats:
            cells = np.maximum(np.searchsorted(row.left, flat := np.ravel(z)) - 1, 0)
            shares, values = row.share(cells, flat)[:, None], coefficients[0].take(cells, 0)
            for coefficient in coefficients[1:]:
                values *= shares
                values += coefficient.take(cells, 0)
            return np.asarray(values.reshape(*np.shape(z)[:-1], -1))

        return below

    def _parametric(self, integral: Integral, measure: Measure, *args: Floats) -> Floats:
        """An integral whose integrand depends on further arguments, after the two limits in
        ``args``."""
        spread, cells = np.broadcast_arrays(*args), np.arange(len(measure.left))
        columns, parts = np.reshape(spread, (len(args), -1, 1)), []
        moving = np.any(columns != columns[:, :1], axis=(1, 2))
        codes = [np.unique(row, return_inverse=True)[1] for row in columns[moving, :, 0]]
        firsts, index = distinct(codes, spread[0].size)
        columns = columns[:, firsts]
        share = measure.share_by_type if integral.by_type else measure.share
        rows = max(BLOCK // len(cells) // self._variants(integral) // measure.nodes, 8)
        for block in np.array_split(columns, len(firsts) // rows + 1, axis=1):
            ends = [
                share(cells, each if moves else each[:1])
                for each, moves in zip(block, moving[:2], strict=False)
            ]
            first, last = np.minimum(*ends), np.maximum(*ends)
            met = np.flatnonzero((first < last).any(0) | (cells == 0))
            first, last, masses = first[:, met], last[:, met], measure.masses[met]
            given = dict(zip(integral.parameters, block[2:, :, :, None, None], strict=True))
            moments = _moments(*self._at_nodes(integral, measure, met, first, last, given))
            moments = np.broadcast_to(moments, (block.shape[1], *moments.shape[1:]))
            if moments.shape[-1] == 1:
                parts.append(np.tensordot(moments[..., 0], masses, 2))
            else:
                parts.append(np.einsum("kcpv,cpv->kv", moments, masses))
        return np.vstack(parts)[index].reshape(*spread[0].shape[:-1], -1)

    def _variants(self, integral: Integral) -> int:
        """The number of variants of the integrand, which has some only if it holds another
        integral."""
        nested = any(
            node.op in self.formulas.symbols.operations
            for _, node, _ in self.prepared.steps(integral.integrand)
        )
        return max(each.masses.shape[-1] for each in self.measures) if nested else 1

    def _at_nodes(
        self,
        integral: Integral,
        measure: Measure,
        cells: Ints,
        first: Floats | float,
        last: Floats | float,
        given: Mapping[int, Floats] | None = None,
    ) -> tuple[Floats, Floats]:
        """The integrand at the nodes of a Gauss rule, and their weights for each density."""
        actions, weights = measure.rule(cells, first, last)
        typed = len(integral.variables) > 1
        types = (
            self.prepared.types[integral.player].T[:, measure.states[cells], None, None]
            if typed
            else ()
        )
        own = dict(zip(integral.variables, [actions[..., None], *types], strict=True))
        ranked = integral.variables[1 + measure.prior.index] if measure.prior else None
        if ranked is not None and ranked in self.prepared.tape.reads[integral.integrand]:
            own[ranked] = measure.types_at(cells, measure.gauss_shares(cells, first, last))
        values = self._value(integral.integrand, {**own, **(given or {})})
        # A formula need not be defined beyond the levels between which it is integrated.
        if not np.isfinite(np.sum(values)):
            values = np.where(np.isfinite(values), values, 0)
        shape = np.broadcast_shapes(np.shape(values), (*actions.shape, 1))
        return np.broadcast_to(values, shape), weights


def _moments(values: Floats, weights: Floats) -> Floats:
    """The integral against each of a cell's densities, (..., order, variants)."""
    return np.asarray(np.swapaxes(weights, -1, -2) @ values)
