"""Multiplying a formula out, so that the expectation is taken before the bound.

An equilibrium makes the opponent's expected payoff flat, by cancelling terms that are steep against
each single atom. Intervals see that only in tiny boxes. But where a formula multiplies out into
terms f(own action) * g(the rest), each g can be averaged first, and the cancelling is exact.
"""

from collections import Counter
from fractions import Fraction

import numpy as np

from mixnash.certify.boxes.bounds import Expectation
from mixnash.certify.evaluation import Evaluator
from mixnash.certify.plays import Plays
from mixnash.core.arrays import Floats
from mixnash.expression import interval as iv
from mixnash.expression.interval import Interval
from mixnash.expression.tape import Split
from mixnash.reductions.integration.separation import Separator, Terms
from mixnash.reductions.integration.symbols import Symbols


def expanded(formula: Split, rivals: Plays, middle: Floats) -> Expectation:
    """The expected payoff, multiplied out as far as that goes. It must have no jumps."""
    expander, (weights, error, columns) = _Expander(formula, rivals, middle), rivals
    symbols, tape, terms = expander.symbols, expander.symbols.tape, expander.terms(formula.root)
    means = {g: tape.variable(-1 - g) for g in terms if not expander.is_mixed(g)}
    root = symbols.joined("add", (symbols.apply("mul", g, means.get(g, terms[g])) for g in terms))
    split, evaluator = Split(tape, root, formula.own), Evaluator(tape, columns)
    goals = split.inputs.difference(means.values()).union(terms.values())
    values = evaluator.enclose(tape.steps(goals), {}, formula.inputs)
    inputs = {place: evaluator.finite(place, value) for place, value in values.items()}
    for g, place in means.items():
        row = Interval(*(np.broadcast_to(end, (1, len(weights))) for end in inputs[terms[g]]))
        inputs[place] = iv.take(iv.mean(row, weights, error), 0)
    averaged = (np.ones(1), 0.0) if len(means) == len(terms) else (weights, error)
    return Expectation(split, {place: inputs[place] for place in split.inputs}, *averaged)


class _Expander(Separator):
    """Also merges equal products of powers, and knows the addition theorems of sin, cos and exp."""

    most_terms, highest_power = 400, 20

    def __init__(self, formula: Split, rivals: Plays, middle: Floats):
        super().__init__(symbols := Symbols(formula.tape, {}), formula.own, fully=True)
        self._drawn = [v for v, column in rivals.columns.items() if column.which.ndim]
        self._powers = {symbols.one: Counter[int]()}
        for variable, number in zip(formula.own, middle.tolist(), strict=True):
            # Powers of the distance from the middle lose fewer digits than the action's.
            node, centre = symbols.tape.variable(variable), symbols.tape.constant(Fraction(number))
            if number:
                distance = symbols.apply("sub", node, centre)
                self._known[node] = {distance: symbols.one, symbols.one: centre}

    def is_mixed(self, place: int) -> bool:
        """Whether a node's value depends on the rivals' combination."""
        return self.symbols.tape.depends(place, self._drawn)

    def _terms(self, place: int) -> Terms | None:
        symbols, apply, (op, args, _, _) = (
            self.symbols,
            self.symbols.apply,
            self.symbols.tape.nodes[place],
        )
        if op not in ("sin", "cos", "exp") or not symbols.tape.depends(place, self.variables):
            return super()._terms(place)
        own = dict(self.terms(args[0]))
        shift = own.pop(symbols.one, symbols.zero)
        inner = symbols.joined("add", (apply("mul", *term) for term in sorted(own.items())))
        if not own or self.is_mixed(inner):
            return None
        if op == "exp":
            return {apply(op, inner): apply(op, shift)}
        sine, cosine = apply("sin", shift), apply("cos", shift)
        factors = (cosine, sine) if op == "sin" else (apply("neg", sine), cosine)
        return dict(zip((apply("sin", inner), apply("cos", inner)), factors, strict=True))

    def _times(self, first: int, second: int) -> int:
        symbols, (a, b) = self.symbols, (self._powers.get(g, Counter([g])) for g in (first, second))
        factors = (
            symbols.apply("pow", g, symbols.tape.constant(k)) for g, k in sorted((a + b).items())
        )
        self._powers[product := symbols.joined("mul", factors, symbols.one)] = a + b
        return product
