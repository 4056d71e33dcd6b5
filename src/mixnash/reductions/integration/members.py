"""The expectation of a formula over m members of a group, who draw from one strategy.

The members enter through sums, products, minima and maxima of an entry e(y). With a weight w(y) on
each member, at first 1, these rules bring E[formula * product of all w] down to single members:

    no member is left     the product's expectation is (E w)^m
    a factor prod(e)      w becomes w*e
    a factor sum(e)       m times the case in which e is that of one named member
    max(y) or min(y)      an integral over the leading action (leaders.py)
    max(e) or min(e)      m times the case in which a named member leads; ties share that role
    counts, as of ranks   a multinomial sum over the numbers of members in each class (classes.py)

The cost of each rule is polynomial in m.
"""

from collections.abc import Iterator
from itertools import product

from mixnash.reductions.integration.classes import by_classes
from mixnash.reductions.integration.elimination import expectation
from mixnash.reductions.integration.group import Group
from mixnash.reductions.integration.leaders import Leader
from mixnash.reductions.integration.separation import HIGHEST_POWER, Separator

EXTREMES = ("min_over", "max_over")


class Members:
    """Applies the rules above to one group."""

    def __init__(self, group: Group):
        self.group, self.symbols = group, group.symbols
        self.tape, self.apply = group.tape, group.apply
        self.separator = Separator(group.symbols, group.typical, fully=True)

    def expect(self, root: int, size: int, weight: int) -> int:
        """Return the mean of ``root`` times the product of ``weight`` over ``size`` members."""
        root = self.symbols.rewrite(root, lambda place: self._simplified(place, size))
        terms = self.separator.terms(root).items()
        return self.symbols.joined(
            "add", (self.apply("mul", f, self._term(g, size, weight)) for g, f in terms)
        )

    def _term(self, root: int, size: int, weight: int) -> int:
        symbols, tape, group = self.symbols, self.tape, self.group
        if root == symbols.one:
            return self.apply("pow", group.mean(weight), tape.constant(size))
        factors = list(self._factors(root))
        simple = [place for place in group.reductions(root) if not group.is_nested(place)]
        for op, k in product(("prod_over", "sum_over"), range(len(factors))):
            if tape.nodes[factors[k]].op == op and factors[k] in simple:
                rest = symbols.joined("mul", factors[:k] + factors[k + 1 :], symbols.one)
                entry = group.entry(factors[k])
                if op == "prod_over":
                    return self.expect(rest, size, self.apply("mul", weight, entry))
                return self._with_one_named(rest, size, weight, factor=entry)
        for place in simple:
            if tape.nodes[place].op in EXTREMES and group.entry(place) not in tape.whole:
                if (leader := Leader(group, place, self.expect)).applies():
                    return leader.expectation(root, size, weight)
                return self._with_one_named(root, size, weight, symbols.one, leads=place)
        return by_classes(group, root, size, weight)

    def _with_one_named(
        self, root: int, size: int, weight: int, factor: int, leads: int | None = None
    ) -> int:
        """Return ``size`` times the mean with one member singled out and weighted by ``factor``."""
        group, share, known = self.group, self.symbols.one, {}
        variables, of = group.named()
        if leads is not None:
            known[leads] = of(entry := group.entry(leads))
            way = 1 if self.tape.nodes[leads].op == "max_over" else -1
            share = self._share(group.sign(entry, of(entry)), way) if size > 1 else share
        root = self.apply("mul", group.apart(root, of, known, size), share)
        own = of(self.apply("mul", weight, factor))
        root = self.apply("mul", own, self.expect(root, size - 1, weight))
        mean = expectation(self.symbols, root, group.support, variables)
        return self.apply("mul", self.tape.constant(size), mean)

    def _share(self, sign: int, ahead: int) -> int:
        """Return a member's share of the lead: 0 if any other is ``ahead``, else 1/(1 + ties)."""
        symbols, one, label = self.symbols, self.symbols.one, self.group.label
        behind = self.apply("sub", one, symbols.is_sign(sign, ahead))
        level = self.apply("sum_over", symbols.is_sign(sign, 0), label)
        unbeaten = self.apply("prod_over", behind, label)
        return self.apply("div", unbeaten, self.apply("add", one, level))

    def _simplified(self, place: int, size: int) -> int:
        """Simplify reductions of a constant entry, and move comparisons inside a max or min."""
        group, (op, args, _, _) = self.group, self.tape.nodes[place]
        if group.is_reduction(place) and not group.varies(place):
            repeated = {"sum_over": "mul", "prod_over": "pow"}.get(op)
            return self.apply(repeated, args[0], self.tape.constant(size)) if repeated else args[0]
        for extreme, other in (args, args[::-1]) if op == "compare" else ():
            kind, inner, _, _ = self.tape.nodes[extreme]
            if kind in EXTREMES and group.is_reduction(extreme) and not group.varies(other):
                sign = self.apply(kind, group.sign(inner[0], other), group.label)
                sign = self._simplified(sign, size)
                return sign if extreme == args[0] else self.apply("neg", sign)
        return place

    def _factors(self, place: int) -> Iterator[int]:
        for factor in self.tape.operands(place, "mul"):
            op, args, _, _ = self.tape.nodes[factor]
            if op == "pow" and (power := self.tape.number(args[1])) in range(HIGHEST_POWER + 1):
                yield from list(self._factors(args[0])) * int(power or 0)
            else:
                yield factor
