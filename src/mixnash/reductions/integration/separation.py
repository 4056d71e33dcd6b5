"""Separation of variables: a formula as a sum of products f(some variables) * g(the others)."""

from collections.abc import Collection
from functools import partial, reduce

from mixnash.reductions.integration.symbols import Symbols

MOST_TERMS = 60
"""A product that would have more terms than this is left whole."""

HIGHEST_POWER = 8
"""A higher power, multiplied out, would lose too many digits as its terms cancel."""

Terms = dict[int, int]
"""A sum of products, as a map from each node that reads the variables to its coefficient's node."""


class Separator:
    """Writes formulas as ``Terms``. A part that does not separate stays whole, as one factor.

    A part that depends on ``variables`` alone also stays whole, unless ``fully`` is set.
    """

    most_terms, highest_power = MOST_TERMS, HIGHEST_POWER

    def __init__(self, symbols: Symbols, variables: Collection[int], *, fully: bool = False):
        self.symbols, self.variables, self.fully = symbols, frozenset(variables), fully
        self._known: dict[int, Terms] = {}

    def terms(self, place: int) -> Terms:
        if place not in self._known:
            found = self._terms(place)
            found = {place: self.symbols.one} if found is None else found
            self._known[place] = {g: f for g, f in found.items() if f != self.symbols.zero}
        return self._known[place]

    def _terms(self, place: int) -> Terms | None:
        symbols, tape = self.symbols, self.symbols.tape
        if not tape.depends(place, self.variables):
            return {symbols.one: place}
        op, args, _, _ = tape.nodes[place]
        if not self.fully and not symbols.others(place, self.variables):
            return None
        match op:
            case "add" | "sub" | "neg":
                return self._entrywise(op, *map(self.terms, args))
            case "where" if not tape.depends(args[0], self.variables):
                return self._entrywise(op, *map(self.terms, args[1:]), first=args[:1])
            case "where" if self.fully or not symbols.others(args[0], self.variables):
                conditions = args[0], symbols.apply("sub", symbols.one, args[0])
                return self._either(conditions, args[1:])
            case "mul":
                return self._product(*map(self.terms, args))
            case "div" if len(divisor := self.terms(args[1])) == 1:
                ((factor, coefficient),) = divisor.items()
                inverse = [symbols.apply("div", symbols.one, n) for n in (factor, coefficient)]
                return self._product(self.terms(args[0]), {inverse[0]: inverse[1]})
            case "div" if args[0] != symbols.one:
                quotients = (self._quotient(g, f, args[1]) for g, f in self.terms(args[0]).items())
                return reduce(partial(self._entrywise, "add"), quotients, Terms())
            case "pow" if tape.number(args[1]) in range(2, self.highest_power + 1):
                lower = symbols.apply("pow", args[0], symbols.apply("sub", args[1], symbols.one))
                return self._product(self.terms(lower), self.terms(args[0]))
        return None

    def _quotient(self, factor: int, coefficient: int, divisor: int) -> Terms:
        """Keep a divisor's variables in the numerator: x/(x + y) is bounded, 1/(x + y) is not."""
        symbols, read = self.symbols, self.symbols.others(divisor, self.variables)
        parts = list(symbols.tape.operands(coefficient, "mul"))
        inside = [p for p in parts if frozenset() < symbols.others(p, ()) <= read]
        outside = symbols.joined("mul", (p for p in parts if p not in inside), symbols.one)
        return {symbols.apply("div", symbols.joined("mul", [factor, *inside]), divisor): outside}

    def _entrywise(self, op: str, *parts: Terms, first: tuple[int, ...] = ()) -> Terms:
        symbols, factors = self.symbols, dict.fromkeys(g for part in parts for g in part)
        return {
            g: symbols.apply(op, *first, *(part.get(g, symbols.zero) for part in parts))
            for g in factors
        }

    def _either(self, conditions: tuple[int, int], branches: tuple[int, ...]) -> Terms:
        apply, zero = self.symbols.apply, self.symbols.zero
        parts = (
            {apply("where", condition, g, zero): f for g, f in self.terms(branch).items()}
            for condition, branch in zip(conditions, branches, strict=True)
        )
        return self._entrywise("add", *parts)

    def _product(self, left: Terms, right: Terms) -> Terms | None:
        if len(left) * len(right) > self.most_terms and min(len(left), len(right)) > 1:
            return None
        apply, total = self.symbols.apply, Terms()
        for g, f in left.items():
            for other, coefficient in right.items():
                factor, term = self._times(g, other), apply("mul", f, coefficient)
                total[factor] = apply("add", total.get(factor, self.symbols.zero), term)
        return total

    def _times(self, first: int, second: int) -> int:
        return self.symbols.apply("mul", *sorted([first, second]))
