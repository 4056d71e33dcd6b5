"""The expectation of a formula over one player's strategy, as a formula in everything else.

Each atom is substituted in turn. Over the segments, the formula is cut at each level of the
player's action y where it jumps or bends; a single level has no probability there. Between two
levels it is a sum of terms f(the rest) * g(y), whose expectation is f * (G(high) - G(low)), where
G(z) is the integral of g over the actions below z. A term that does not separate is integrated
whole.

A continuous type moves with the action along a segment, and alone within an atom. Where the formula
jumps in that type, and within atoms, the type takes the place of y.
"""

from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

from mixnash.expression.comparisons import canonical
from mixnash.expression.lists import REDUCTIONS
from mixnash.reductions.integration.separation import Separator
from mixnash.reductions.integration.symbols import Integral, Intractable, Symbols

HUGE = 1e100
"""A bound on a node is used as a constant only if its size is between 1/HUGE and HUGE."""


Values = tuple[int | None, ...]
"""The node of each of a player's variables, or None for a continuous type."""


class Atom(NamedTuple):
    """An action that a player plays with positive probability in one state."""

    values: Values
    """The nodes of the action and of that state's types."""
    weight: int
    """The variable that is its probability."""


class Support(NamedTuple):
    """The shape of a player's strategy: its atoms, and the states in which it has segments."""

    player: int
    atoms: Sequence[Atom]
    types: dict[int, Values]
    """The values of the types in each state that has segments."""
    bound: Sequence[int]
    """The variables in which integrands are written, so that a group's members share them."""
    ranked: int | None = None
    """The index in ``bound`` of the continuous type, if there is one."""
    ties: bool = False
    """Whether a single value of that type may have a probability."""


class _Domain(NamedTuple):
    """The part of a strategy to integrate over. The fields are those of ``Integral``."""

    state: int | None = None
    by_type: bool = False
    atom: int | None = None


class _Window(NamedTuple):
    """The actions above all ``lows`` and below all ``highs``, which are nodes."""

    lows: frozenset[int]
    highs: frozenset[int]


class _Break(NamedTuple):
    """A comparison or a kink in y, where left minus right has the sign of slope*(y - level)."""

    place: int
    slope: int
    level: int
    offset: int
    """What left - right is where the slope is 0."""


class _StateMatters(Exception):
    """A level depends on the player's types, so their states must be taken one at a time."""


def expectation(symbols: Symbols, root: int, support: Support, variables: Sequence[int]) -> int:
    """Return the mean of ``root`` over one player's action and types, which are ``variables``."""
    tape, parts = symbols.tape, []
    if not tape.depends(root, variables):
        return root
    weights: dict[int, list[int]] = {}
    for k, atom in enumerate(support.atoms):
        if tape.depends(value := _given(symbols, root, variables, atom.values), variables):
            parts.append(
                _Elimination(symbols, support, _Domain(None, True, k), variables).whole(value)
            )
        else:
            weights.setdefault(value, []).append(atom.weight)
    for value, each in weights.items():
        parts.append(symbols.apply("mul", symbols.joined("add", map(tape.variable, each)), value))
    try:
        parts += _over_segments(symbols, root, support, variables, by_type=False)
    except Intractable:
        if support.ranked is None:
            raise
        parts += _over_segments(symbols, root, support, variables, by_type=True)
    return symbols.joined("add", parts)


def _over_segments(
    symbols: Symbols, root: int, support: Support, variables: Sequence[int], *, by_type: bool
) -> list[int]:
    def over(state: int | None, root: int) -> int:
        return _Elimination(symbols, support, _Domain(state, by_type), variables).whole(root)

    if support.types:
        with suppress(_StateMatters):
            return [over(None, root)]
    pairs = support.types.items()
    return [over(state, _given(symbols, root, variables[1:], types)) for state, types in pairs]


def _given(symbols: Symbols, root: int, variables: Sequence[int], values: Values) -> int:
    pairs = zip(map(symbols.tape.variable, variables), values, strict=True)
    return symbols.substitute(root, {node: value for node, value in pairs if value is not None})


class _Elimination:
    """Integrates formulas over one part of one player's strategy, as described above."""

    def __init__(self, symbols: Symbols, support: Support, part: _Domain, variables: Sequence[int]):
        self.symbols, self.tape, self.apply = symbols, symbols.tape, symbols.apply
        self.support, self.part, self.variables = support, part, tuple(variables)
        moving = [variables[0], *variables[support.ranked or 0 :][: bool(support.ranked)]]
        self.finite = [variable for variable in variables if variable not in moving]
        self.lead, *self.follower = moving[::-1] if part.by_type else moving
        """The variable y, and any other that moves with it."""
        self.action = self.tape.variable(self.lead)
        self.separator = Separator(symbols, variables)
        self.linear = Separator(symbols, variables, fully=True)
        low, high = symbols.ranges[self.lead]
        self.ends = [self.tape.constant(end) for end in (low, high)]
        self.beyond = [
            self.tape.constant(end) for end in (low - abs(low) - 1, high + abs(high) + 1)
        ]
        self._breaks: dict[int, _Break | None] = {}
        self._known: dict[tuple[int, _Window], int] = {}

    def whole(self, root: int) -> int:
        return self._over(
            canonical(self.tape, root, [self.lead]), _Window(frozenset(), frozenset())
        )

    def _over(self, place: int, window: _Window) -> int:
        if (place, window) not in self._known:
            self._known[place, window] = self._integral(place, window)
        return self._known[place, window]

    def _integral(self, place: int, window: _Window) -> int:
        symbols, (op, args, _, _) = self.symbols, self.tape.nodes[place]
        if (found := self._first_break(place)) is None:
            terms = self.separator.terms(place).items()
            return symbols.joined(
                "add", (self.apply("mul", f, self._smooth(g, window)) for g, f in terms)
            )
        free = [not self.tape.depends(arg, self.variables) for arg in args]
        kept = {"add": [], "sub": [], "neg": [], "div": [1], "where": [0], "mul": [int(free[-1])]}
        if op in kept and all(free[k] for k in kept[op]):
            return self.apply(
                op, *(a if k in kept[op] else self._over(a, window) for k, a in enumerate(args))
            )
        if (condition := self._free_condition(found.place)) is not None:
            cases = (symbols.substitute(place, {condition: k}) for k in (symbols.one, symbols.zero))
            return self.apply("where", condition, *(self._over(case, window) for case in cases))
        return self._across(place, window, found)

    def _across(self, place: int, window: _Window, found: _Break) -> int:
        """Integrate on both sides of a break, once for each sign that its slope may have."""
        symbols, (low, high) = self.symbols, self.symbols.bounds(found.slope)
        signs = [s for s, may in ((1, high > 0), (-1, low < 0), (0, low <= 0 <= high)) if may]
        results = []
        for sign in signs:
            sides = self._sides(window, found.level) if sign else [(0, window)]
            cases = (
                (symbols.substitute(place, {found.place: self._branch(found, sign * side)}), part)
                for side, part in sides
            )
            results.append(symbols.joined("add", (self._over(*case) for case in cases)))
        total, slope = results.pop(), self.apply("compare", found.slope, symbols.zero)
        for sign, result in zip(signs, results, strict=False):
            total = self.apply("where", symbols.is_sign(slope, sign), result, total)
        return total

    def _branch(self, found: _Break, sign: int) -> int:
        """Return a break's value where left - right has this sign. With 0, that is ``offset``."""
        op, args, _, _ = self.tape.nodes[found.place]
        if sign == 0:
            fixed = self.apply("compare", found.offset, self.symbols.zero)
            above = self.symbols.is_sign(fixed, 1)
            branches = [self._branch(found, s) for s in (1, -1)]
            return fixed if op == "compare" else self.apply("where", above, *branches)
        if op == "compare":
            return self.tape.constant(sign)
        if op == "abs":
            return args[0] if sign > 0 else self.apply("neg", args[0])
        return args[0] if (sign > 0) == (op == "max") else args[1]

    def _sides(self, window: _Window, level: int) -> list[tuple[int, _Window]]:
        """Split a window at a level into its nonempty parts below (-1) and above (1)."""
        at_least, (lows, highs) = self.symbols.at_least, window
        if any(at_least(low, level) for low in (*lows, self.ends[0])):
            return [(1, window)]
        if any(at_least(level, high) for high in (*highs, self.ends[1])):
            return [(-1, window)]
        below = frozenset(high for high in highs if not at_least(high, level)) | {level}
        above = frozenset(low for low in lows if not at_least(level, low)) | {level}
        return [(-1, _Window(lows, below)), (1, _Window(above, highs))]

    def _smooth(self, integrand: int, window: _Window) -> int:
        """Return the integral over a window of a formula that has no break left to cut at."""
        integrand, jumps = self._without_jumps(integrand)
        symbols, parameters = self.symbols, sorted(self.symbols.others(integrand, self.variables))
        bound = self.variables if parameters else tuple(self.support.bound)
        renamed = zip(*(map(self.tape.variable, v) for v in (self.variables, bound)), strict=True)
        integrand = symbols.substitute(integrand, dict(renamed))
        player, (state, by_type, atom) = self.support.player, self.part
        integral = Integral(player, state, bound, integrand, tuple(parameters), by_type, atom)
        ops = {node.op for _, node, _ in self.tape.steps([integrand])}
        # Nested integrals with parameters would cost the product of their cells for each box.
        if parameters and (symbols.parametric(ops) or not ops.isdisjoint(REDUCTIONS)):
            raise Intractable
        low = symbols.joined("max", sorted(window.lows), self.beyond[0])
        high = symbols.joined("min", sorted(window.highs), self.beyond[1])
        low = self.apply("min", low, high) if window.lows and window.highs else low
        if parameters:
            values = (jumps.get(v, self.tape.variable(v)) for v in parameters)
            return symbols.call(integral, low, high, *values)
        below = symbols.call(integral, low) if window.lows else symbols.zero
        return self.apply("sub", symbols.call(integral, high), below)

    def _without_jumps(self, integrand: int) -> tuple[int, dict[int, int]]:
        """Replace each comparison of other variables by a parameter; return the mapping too.

        A proof assumes that an integral is continuous in its arguments, so jumps must be arguments.
        """
        symbols, tape, jumps = self.symbols, self.tape, {}
        signs = {
            place
            for place, node, _ in tape.steps([integrand])
            if node.op == "compare"
            and not tape.depends(place, self.variables)
            and symbols.others(place, self.variables)
        }
        read = {arg for _, node, _ in tape.steps([integrand], signs) for arg in node.args}
        for place in sorted(signs & read):
            jumps[variable := symbols.fresh(-1, 1)] = place
            tape.whole[tape.variable(variable)] = -1, 1
        changes = {place: tape.variable(variable) for variable, place in jumps.items()}
        return symbols.substitute(integrand, changes), jumps

    def _first_break(self, place: int) -> _Break | None:
        """Return an innermost break. Any whose level cannot be solved for stay in the integrand."""
        if place not in self._breaks and self.tape.depends(place, self.variables):
            inner = filter(None, map(self._first_break, self.tape.nodes[place].args))
            self._breaks[place] = next(inner, None) or self._as_break(place)
        return self._breaks.get(place)

    def _as_break(self, place: int) -> _Break | None:
        symbols, (op, args, _, _) = self.symbols, self.tape.nodes[place]
        if op not in ("compare", "min", "max", "abs"):
            return None
        alone = not symbols.others(place, self.variables)
        leads = self.tape.depends(place, [self.lead])
        if self.tape.depends(place, self.finite) and (leads or not alone):
            raise _StateMatters
        tied = self.part.by_type and self.support.ties and op == "compare"
        if self.tape.depends(place, self.follower) or tied or not leads:
            return self._left_in(op, alone)
        gap = symbols.difference(args[0], args[1] if args[1:] else symbols.zero)
        terms = dict(self.linear.terms(gap))
        offset = terms.pop(symbols.one, symbols.zero)
        if len(terms) <= 1:
            side, slope = terms.popitem() if terms else (self.action, symbols.zero)
            if solved := self._solved(side, self.apply("div", self.apply("neg", offset), slope)):
                slope = self.apply("mul", slope, self.tape.constant(solved[0]))
                return _Break(place, slope, symbols.difference(solved[1], symbols.zero), offset)
        return self._left_in(op, alone)

    @staticmethod
    def _left_in(op: str, alone: bool) -> _Break | None:
        if op == "compare" and not alone:
            raise Intractable  # the integral would have no known slope
        return None

    def _solved(self, side: int, level: int) -> tuple[int, int] | None:
        """Solve ``side == level`` for the action. Return the slope's sign, and the solution."""
        symbols, tape, (op, args, _, _) = self.symbols, self.tape, self.tape.nodes[side]
        if side == self.action:
            return 1, level
        if symbols.others(side, self.variables):
            return None
        # Clip the level to the side's range, on which the side has an inverse.
        for limit, end in zip(("max", "min"), symbols.bounds(side), strict=True):
            if 1 / HUGE < abs(end) < HUGE:
                level = self.apply(limit, level, tape.constant(Fraction(float(end))))
        inner, power, positive = args[0], None, self.apply("max", level, symbols.zero)
        if op in ("sqrt", "pow"):
            power = tape.number(args[1]) if op == "pow" else Fraction(1, 2)
        elif op == "div" and inner == symbols.one:
            inner, power = args[1], Fraction(-1)
        if op in ("exp", "log"):
            level = self.apply("log", positive) if op == "exp" else self.apply("exp", level)
        elif power and symbols.at_least(inner, symbols.zero):
            level = self.apply("pow", positive, tape.constant(1 / power))
        else:
            return None
        terms = dict(self.linear.terms(inner))
        rest = self.apply("sub", level, terms.pop(symbols.one, symbols.zero))
        if len(terms) != 1 or not (slope := tape.number(*terms.values())):
            return None
        solved = self._solved(next(iter(terms)), self.apply("div", rest, tape.constant(slope)))
        return solved and (solved[0] * (1 if slope * (power or 1) > 0 else -1), solved[1])

    def _free_condition(self, root: int) -> int | None:
        """Find a condition that ignores the player, but selects branches that depend on them."""
        for place, (op, args, _, _), _ in self.tape.steps([root]):
            moves = [self.tape.depends(each, self.variables) for each in (place, *args[:1])]
            if op == "where" and moves == [True, False] and self.tape.reads[args[0]]:
                return args[0]
        return None
