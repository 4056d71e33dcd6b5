"""Comparisons in one canonical form, so that a proof sees which of them jump together.

Each is rewritten in terms of the sign of ``side - level``, where the side depends on the player's
actions and the level does not. ``x > 2*y`` and ``x/2 == y`` then share a node, and
``abs(x - 0.3) < abs(y - 0.3)`` compares x itself with two levels. The new formula equals the old
wherever the old is defined, even at points where an intermediate value is infinite.
"""

import math
from collections.abc import Collection
from fractions import Fraction
from functools import partial, reduce

from mixnash.expression.linear import Form, LinearForms, added
from mixnash.expression.tape import Tape

MOST_CASES = 64
"""A comparison is split into at most this many cases, inner ones included: about 32 leaves."""


class _TooManyCases(Exception):
    """Raised to abandon splitting a comparison, which is then kept whole."""


def canonical(tape: Tape, root: int, own: Collection[int]) -> int:
    """The formula with every comparison that depends on ``own`` in canonical form."""
    return tape.rewrite(root, _Normaliser(tape, own).rule)


class _Normaliser:
    def __init__(self, tape: Tape, own: Collection[int]):
        self.tape, self.own = tape, frozenset(own)
        self.zero, self.one = tape.constant(0), tape.constant(1)
        self.forms = LinearForms(tape)
        self.cases = 0

    def rule(self, place: int) -> int:
        op, args, _, _ = self.tape.nodes[place]
        if op != "compare" or not self.tape.depends(place, self.own):
            return place
        self.cases, form = 0, self.forms.difference(*args)
        try:
            return self._sign(form)
        except _TooManyCases:
            return self._comparison(form)

    def _sign(self, form: Form) -> int:
        self.cases += 1
        if self.cases > MOST_CASES:
            raise _TooManyCases
        moving = self._moving(form)
        if not all(term in self.tape.whole for term in moving):
            if (sign := self._factored(form)) is not None:
                return sign
            for term in moving:
                if (sign := self._by_cases(form, term)) is not None:
                    return sign
        return self._comparison(form)

    def _by_cases(self, form: Form, term: int) -> int | None:
        """Split on a piecewise term, such as abs or min, and combine the signs of its branches."""
        tape, (op, args, _, _) = self.tape, self.tape.nodes[term]

        def case(branch: int) -> int:
            rest = {node: factor for node, factor in form.items() if node != term}
            return self._sign(added(rest, self.forms.of(branch), form[term]))

        if tape.whole.get(term) == (0, 1):
            return tape.apply("where", term, case(self.one), case(self.zero))
        if op == "where":
            return tape.apply("where", args[0], case(args[1]), case(args[2]))
        if op == "abs":
            op, args = "max", (args[0], tape.apply("neg", args[0]))
        if op in ("min", "max"):
            return tape.apply(
                "max" if (op == "max") == (form[term] > 0) else "min", *map(case, args)
            )
        return None

    def _factored(self, form: Form) -> int | None:
        """Return the sign of a product, of a*a - b*b, or of f(a) - f(b) for rising f; or None."""
        if len(form) > 2 or (len(form) == 2 and sum(form.values(), Fraction(0))):
            return None
        apply, nodes = self.tape.apply, [self.tape.nodes[term][:2] for term in form]
        match nodes:
            case [("div", (a, b))] if self._may_be_infinite(b):
                # Where b is infinite, a/b is 0 whatever the signs of a and b.
                inverse = {apply("div", self.one, b): Fraction(1)}
                signs = [self._sign(self.forms.of(a)), self._comparison(inverse)]
            case [("div", (a, b))]:
                top, bottom = (self._sign(self.forms.of(part)) for part in (a, b))
                # 1/0 counts as infinite, so a divisor of 0 leaves the sign as a positive one does.
                doubled = apply("add", apply("add", bottom, bottom), self.one)
                signs = [top, apply("min", doubled, self.one)]
            case [("mul", (a, b))]:
                signs = [self._sign(self.forms.of(part)) for part in (a, b)]
            case [("pow", (a, p)), ("pow", (b, q))] if p == q and self.tape.number(p) == 2:
                signs = [self._sign(self.forms.difference(a, c)) for c in (b, apply("neg", b))]
            case [("sqrt" | "exp" | "log" | "tanh" as f, (a,)), (g, (b,))] if f == g:
                # exp(x - 1/y) equals exp(-1/y) at y = 0, though the arguments differ by x.
                if f in ("exp", "tanh") and self._may_be_infinite(a) and self._may_be_infinite(b):
                    return None
                signs = [self._sign(self.forms.difference(a, b))]
            case _:
                return None
        sign = reduce(partial(apply, "mul"), signs)
        return sign if next(iter(form.values())) > 0 else apply("neg", sign)

    def _may_be_infinite(self, root: int) -> bool:
        """Whether a node holds a logarithm, a quotient or a power that may have a pole."""
        tape = self.tape
        for _, (op, args, _, _), _ in tape.steps([root], tape.whole):
            last = tape.number(args[-1]) if args else None
            if op in ("log", "log10") or (op == "div" and not last):
                return True
            if op == "pow" and (last is None or last < 0):
                return True
        return False

    def _comparison(self, form: Form) -> int:
        tape, moving = self.tape, self._moving(form)
        if not moving:
            return tape.apply("compare", self.forms.node(form), self.zero)
        unit = form[moving[0]]
        if all(term in tape.whole for term in moving):
            # With whole factors the side is a whole number, which intervals hold exactly.
            unit /= math.lcm(*((form[term] / unit).denominator for term in moving))
        side = {term: form[term] / unit for term in moving}
        level = {term: -factor / unit for term, factor in form.items() if term not in side}
        sign = tape.apply("compare", self.forms.node(side), self.forms.node(level))
        return sign if unit > 0 else tape.apply("neg", sign)

    def _moving(self, form: Form) -> list[int]:
        return sorted(term for term in form if self.tape.depends(term, self.own))
