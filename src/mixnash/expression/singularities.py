"""Second forms for quotients and products that intervals cannot bound near 0/0 or 0*log(0).

Near x = y = 0, x/(x + y) has an infinite enclosure however small the box, but 1/(1 + y/x) stays in
[0, 1]. A proof encloses both forms, and takes the intersection.

That is valid because the forms are equal wherever the cancelled factor x is not 0. Where x is 0,
the first form, if it is defined, is the limit of the second. A closed interval holds that limit
too, provided that the interval of x is more than the single point 0.
"""

from collections.abc import Collection, Iterator, Sequence
from fractions import Fraction
from functools import partial

from mixnash.expression.tape import Tape

MOST_DEPTH = 60
"""The depth to which a formula is searched for a factor. A sum of n terms is n levels deep."""

MOST_LOGARITHM_DEPTH = 4
"""The depth to which a factor is searched for a logarithm, as in x*(1 - 2*log(x))."""

MOST_FACTORS = 3
"""The most factors that are tried for one quotient, and the most that are cancelled in a row."""

MOST_NODES = 20_000
"""Once the forms have added so many nodes to a tape, no more are added."""

Factor = tuple[int, Fraction]
"""A node, to a positive power."""

_LINEAR = ("add", "sub", "neg")
_HOMOGENEOUS = (*_LINEAR, "abs", "min", "max")


def with_finite_forms(tape: Tape, root: int, own: Collection[int]) -> int:
    """Return the formula with second forms attached to its quotients and products in ``own``."""
    return tape.rewrite(root, _Canceller(tape, own).rule)


def finite_forms(tape: Tape, roots: Sequence[int], own: Collection[int]) -> list[int]:
    """The same for several formulas, whose shared parts are rewritten once."""
    return tape.rewrite_all(roots, _Canceller(tape, own).rule)


class _Canceller:
    def __init__(self, tape: Tape, own: Collection[int]):
        self.tape, self.own, self.one = tape, frozenset(own), tape.constant(1)
        self.longest = len(tape.nodes) + MOST_NODES
        self.any_sign = True
        """Whether the cancellations made for the current factor also hold where it is negative."""

    def rule(self, place: int) -> int:
        op, args, _, _ = self.tape.nodes[place]
        if op == "div":
            return self._quotient(*args)
        for factor, other in (args, args[::-1]) if op == "mul" else ():
            if (second := self._times_logarithm(factor, other)) is not None:
                return self.tape.apply("same", place, second, self.one)
        return place

    def _quotient(self, top: int, bottom: int, depth: int = 0) -> int:
        """Return top/bottom, with a second form attached for each common factor cancelled."""
        apply = self.tape.apply
        result = plain = apply("div", top, bottom)
        if depth >= MOST_FACTORS or len(self.tape.nodes) > self.longest:
            return plain
        above = {base for base, _ in self._factors(top, Fraction(1))}
        shared = [f for f in dict.fromkeys(self._factors(bottom, Fraction(1))) if f[0] in above]
        for base, power in shared[: 1 if depth else MOST_FACTORS]:
            self.any_sign = True
            divided = [self._divided(part, base, power) for part in (top, bottom)]
            guard = apply("abs", base) if self.any_sign else base
            result = apply("same", result, self._quotient(divided[0], divided[1], depth + 1), guard)
        op, args, _, _ = self.tape.nodes[top]
        if op in ("add", "sub") and len(shared) > 1:
            # Near a = b = 0, (a - b)/(a + b) is bounded only when written as a/(a + b) - b/(a + b).
            shares = [self._quotient(arg, bottom, depth + 1) for arg in args]
            result = apply("same", result, apply(op, *shares), self.one)
        return result

    def _factors(self, place: int, power: Fraction, depth: int = 0) -> Iterator[Factor]:
        """Yield each node that is a factor of some term, with its exponent, outermost first."""
        if depth > MOST_DEPTH or place in self.tape.whole or not self.tape.depends(place, self.own):
            return
        op, args, exponent = self._parts(place)
        if op not in ("mul", "div", "neg", "pow"):
            yield place, power
        if op in (*_HOMOGENEOUS, "mul", "div", "pow"):
            for arg in args[:1] if op in ("div", "pow") else args:
                yield from self._factors(arg, power * exponent, depth + 1)

    def _divided(self, place: int, base: int, power: Fraction, depth: int = 0) -> int:
        """Return ``place / base**power``, cancelling ``base`` in the terms that contain it."""
        apply, (op, args, exponent) = self.tape.apply, self._parts(place)
        inner = partial(self._divided, base=base, depth=depth + 1)
        self.any_sign &= power.denominator == 1
        if place == base:
            return self._power(base, 1 - power)
        if not self._has(place, base, depth):
            # Where the factor is 0 only the limit counts, which is minus infinity from below.
            return apply("limit_div", place, self._power(base, power))
        self.any_sign &= op in (*_LINEAR, "mul", "div", "pow") and exponent.denominator == 1
        if op in _HOMOGENEOUS:
            return apply(op, *(inner(arg, power=power) for arg in args))
        if op == "pow":
            return self._power(inner(args[0], power=power / exponent), exponent)
        if op == "mul" and not self._has(args[0], base, depth + 1):
            args = args[::-1]
        return apply(op, inner(args[0], power=power), args[1])

    def _times_logarithm(self, factor: int, place: int, depth: int = 0) -> int | None:
        """factor*place, with factor*log(a) in it written as (factor/a)*xlogx(a); else None."""
        apply, (op, args, _, _) = self.tape.apply, self.tape.nodes[place]
        if op == "log":
            inside = self._factors(args[0], Fraction(1))
            if any(self._has(factor, base, 0) for base, _ in inside):
                return apply("mul", self._quotient(factor, args[0]), apply("xlogx", args[0]))
        elif op in (*_LINEAR, "mul", "div") and depth < MOST_LOGARITHM_DEPTH:
            found = [self._times_logarithm(factor, arg, depth + 1) for arg in args]
            if op in _LINEAR and found != [None] * len(args):
                pairs = zip(found, args, strict=True)
                return apply(op, *(apply("mul", factor, a) if f is None else f for f, a in pairs))
            if found[0] is not None:
                return apply(op, found[0], args[1])
            if op == "mul" and found[1] is not None:
                return apply(op, args[0], found[1])
        return None

    def _has(self, place: int, base: int, depth: int) -> bool:
        return any(node == base for node, _ in self._factors(place, Fraction(1), depth))

    def _parts(self, place: int) -> tuple[str, tuple[int, ...], Fraction]:
        """Return a node's operation, arguments and exponent (1 unless a constant above 0)."""
        op, args, _, _ = self.tape.nodes[place]
        while op == "same":
            op, args, _, _ = self.tape.nodes[args[0]]
        if op == "limit_div":
            return "div", args, Fraction(1)
        if op == "sqrt":
            return "pow", args, Fraction(1, 2)
        if op != "pow":
            return op, args, Fraction(1)
        exponent = self.tape.number(args[1])
        return ("pow", args, exponent) if exponent and exponent > 0 else ("", args, Fraction(1))

    def _power(self, base: int, exponent: Fraction) -> int:
        if exponent in (0, 1):
            return base if exponent else self.one
        return self.tape.apply("pow", base, self.tape.constant(exponent))
