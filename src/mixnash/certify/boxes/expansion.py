"""Multiplying a formula out, so that the expectation is taken before the bound.

An equilibrium makes the opponent's expected payoff flat, by cancelling terms that are steep against
each single atom. Intervals see that only in tiny boxes. But where a formula multiplies out into
terms f(own action) * g(the rest), each g can be averaged first, and the cancelling is exact.
"""

from collections.abc import Mapping
from functools import partial, reduce
from itertools import groupby

import numpy as np

from mixnash.certify.boxes.bounds import Expectation
from mixnash.core.arrays import Floats
from mixnash.expression import interval as iv
from mixnash.expression.interval import ONE, Interval
from mixnash.expression.tape import Split

MOST_TERMS = 150

Terms = dict[tuple[int, ...], Interval]
"""A sum: for each product of nodes, its coefficient against each of the rivals' combinations."""


def expanded(plain: Expectation, middle: Floats) -> Expectation:
    """The same expected payoff, multiplied out as far as that goes. It must have no jumps."""
    with np.errstate(all="ignore"):
        return _Expander(plain, middle).result()


class _Expander:
    def __init__(self, plain: Expectation, middle: Floats):
        self.plain, self.middle = plain, middle
        self.tape = plain.formula.tape.copy()
        self.inputs = dict(plain.inputs)
        self.mixed = {place for place, value in self.inputs.items() if np.ndim(value.lo)}
        """The nodes whose value depends on the rivals' combination."""
        self.shared: dict[float | tuple[int], int] = {}

    def result(self) -> Expectation:
        formula, _, weights, error = self.plain
        sums: dict[int, Terms] = {place: {(): value} for place, value in self.inputs.items()}
        for place, node, spent in formula.steps:
            if self.mixed.intersection(node.args):
                self.mixed.add(place)
            if node.op == "variable":
                # Powers of the distance from the middle lose fewer digits than the action's.
                middle = iv.point(self.middle[int(node.value) - formula.own.start])
                sums[place] = {
                    (self.tape.apply("sub", place, self._node(middle)),): ONE,
                    (): middle,
                }
            else:
                terms = self._apply(node.op, *(sums[arg] for arg in node.args))
                sums[place] = terms or {(place,): ONE}
            for arg in spent:
                del sums[arg]
        terms = sums[formula.root]
        apart = {p: self._mean(c) for p, c in terms.items() if self.mixed.isdisjoint(p)}
        rest = {p: c for p, c in terms.items() if p not in apart}
        split = Split(self.tape, self._sum(apart | rest), formula.own)
        return Expectation(split, self.inputs, *((weights, error) if rest else (np.ones(1), 0.0)))

    def _apply(self, op: str, a: Terms, b: Terms | None = None, *more: Terms) -> Terms | None:
        """The terms of an operation, or None if it does not multiply out."""
        if b is None:
            return _scaled(a, iv.MINUS_ONE) if op == "neg" else self._of_sum(op, a)
        if op in ("add", "sub"):
            return _added(a, b if op == "add" else _scaled(b, iv.MINUS_ONE))
        if op == "mul":
            return self._times(a, b)
        if op == "div" and b.keys() == {()}:
            return _scaled(a, iv.reciprocal(b[()]))
        if op == "pow" and b.keys() == {()} and not np.ndim(power := b[()].lo):
            result = a if power in range(1, 21) and power == b[()].hi else None
            for _ in range(int(power) - 1 if result else 0):
                result = result and self._times(result, a)
            return result
        return None

    def _times(self, a: Terms, b: Terms) -> Terms | None:
        fixed = {()} in (a.keys(), b.keys())
        tangled = any(self.mixed.intersection(product) for product in (*a, *b))
        if not fixed and (tangled or len(a) * len(b) > 10 * MOST_TERMS):
            return None
        rows = ({tuple(sorted(p + q)): iv.mul(c, d) for q, d in b.items()} for p, c in a.items())
        terms = reduce(_added, rows)
        return terms if len(terms) <= MOST_TERMS else None

    def _of_sum(self, op: str, a: Terms) -> Terms | None:
        """Expand sin, cos or exp of (own part + rivals' part) by the addition theorem, or None."""
        own = {product: a[product] for product in sorted(a) if product}
        tangled = any(self.mixed.intersection(p) or np.ndim(c.lo) for p, c in own.items())
        if op not in ("sin", "cos", "exp") or tangled or not own:
            return None
        inner, shift = self._sum(own), a.get((), iv.ZERO)
        if op == "exp":
            return {(self.tape.apply("exp", inner),): iv.exp(shift)}
        sine, cosine = ((self.tape.apply(wave, inner),) for wave in ("sin", "cos"))
        if op == "sin":
            return {sine: iv.cos(shift), cosine: iv.sin(shift)}
        return {cosine: iv.cos(shift), sine: iv.neg(iv.sin(shift))}

    def _sum(self, terms: Mapping[tuple[int, ...], Interval]) -> int:
        apply, nodes = self.tape.apply, []
        for product, coefficient in terms.items():
            powers = [(node, len(list(same))) for node, same in groupby(product)]
            factors = [
                node if power == 1 else apply("pow", node, self._node(iv.point(np.float64(power))))
                for node, power in powers
            ]
            nodes.append(reduce(partial(apply, "mul"), [*factors, self._node(coefficient)]))
        return reduce(partial(apply, "add"), nodes)

    def _node(self, value: Interval) -> int:
        """Return an input node for ``value``. Equal numbers share one, so equal terms merge.

        Two intervals with equal ends may hold different numbers, unless they are points.
        """
        single = not np.ndim(value.lo) and value.lo == value.hi
        key = float(value.lo) if single else (id(value),)
        if key not in self.shared:
            place = self.shared[key] = self.tape.variable(-len(self.tape.nodes))
            self.inputs[place] = iv.point(np.float64(value.lo)) if single else value
        return self.shared[key]

    def _mean(self, coefficient: Interval) -> Interval:
        _, _, weights, error = self.plain
        rows = Interval(*(np.broadcast_to(end, (1, len(weights))) for end in coefficient))
        lo, hi = iv.mean(rows, weights, error)
        return Interval(lo[0], hi[0])


def _scaled(terms: Terms, factor: Interval) -> Terms:
    return {product: iv.mul(coefficient, factor) for product, coefficient in terms.items()}


def _added(a: Terms, b: Terms) -> Terms:
    return a | {p: iv.add(a[p], c) if p in a else c for p, c in b.items()}
