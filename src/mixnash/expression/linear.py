"""Writing a node as a linear combination of other nodes, so that like terms cancel exactly."""

from fractions import Fraction
from functools import partial, reduce

from mixnash.expression.tape import Tape

Form = dict[int, Fraction]
"""A sum of nodes, each times a fraction. The constant term is a multiple of the node 1."""


class LinearForms:
    """Converts a node of a tape to a linear ``Form``, and back."""

    def __init__(self, tape: Tape):
        self.tape, self.zero, self.one = tape, tape.constant(0), tape.constant(1)
        self._known: dict[int, Form] = {}

    def difference(self, left: int, right: int) -> Form:
        return added(self.of(left), self.of(right), Fraction(-1))

    def of(self, root: int) -> Form:
        """Return the form of a node. Any part that is not linear stays whole, as one term."""
        for step in self.tape.steps([root], self._known):
            self._known[step.place] = self._linear(step.place)
        return self._known[root]

    def _linear(self, place: int) -> Form:
        op, args, _, fraction = self.tape.nodes[place]
        if fraction is not None:
            return added({}, {self.one: Fraction(1)}, fraction)
        parts, numbers = [self._known[arg] for arg in args], list(map(self.tape.number, args))
        match op, numbers:
            case _ if self.tape.whole.get(place) == (0, 1):
                pass
            case "add" | "sub", _:
                return added(parts[0], parts[1], Fraction(1 if op == "add" else -1))
            case "neg", _:
                return added({}, parts[0], Fraction(-1))
            case "mul", [Fraction() as factor, _]:
                return added({}, parts[1], factor)
            case "mul", [_, Fraction() as factor]:
                return added({}, parts[0], factor)
            case "div", [_, Fraction() as divisor] if divisor:
                return added({}, parts[0], 1 / divisor)
        return {place: Fraction(1)}

    def node(self, form: Form) -> int:
        """Add the sum that a form stands for to the tape, and return its node."""
        apply = self.tape.apply
        terms = [
            term if factor == 1 else apply("mul", self.tape.constant(factor), term)
            for term, factor in sorted(form.items())
        ]
        return reduce(partial(apply, "add"), terms) if terms else self.zero


def added(form: Form, other: Form, factor: Fraction) -> Form:
    """Return ``form + factor * other``, without the terms that cancel."""
    total = dict(form)
    for term, inner in other.items():
        total[term] = total.get(term, 0) + factor * inner
        if not total[term]:
            del total[term]
    return total
