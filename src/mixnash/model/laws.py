"""The distributions of a game as formulas: each draw's ends, CDF and density, given earlier draws.

Chance variables are numbered -1, -2 and so on, in the order in which they are drawn.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from functools import partial, reduce
from itertools import product
from typing import NamedTuple, NoReturn

import numpy as np

from mixnash.core.errors import MixnashError
from mixnash.core.rationals import exact, standing_for
from mixnash.core.schema import LARGEST
from mixnash.expression.curves import PiecewiseCurve
from mixnash.expression.derivatives import derivative, piecewise_derivative
from mixnash.expression.interval import Interval
from mixnash.expression.lists import substituted
from mixnash.expression.polynomials import coefficients, horner, plainly
from mixnash.expression.tape import Tape
from mixnash.model.builder import Builder
from mixnash.model.distributions import DEVIATIONS, MEANS, MOST_STATES, DrawKeys
from mixnash.model.keys import FormulaKeys
from mixnash.model.parameters import Parameter
from mixnash.model.ranges import Range, range_over
from mixnash.model.roster import Roster
from mixnash.model.scope import Scope
from mixnash.model.tables import bare

NODES = 24
"""A density that reads earlier draws, and is no polynomial, is summed at so many of Gauss's
nodes."""

SAMPLES = 4096
"""A CDF or a density that is a Python function is replaced by so many straight pieces."""

Integrator = Callable[[Tape, int, int, float, float], PiecewiseCurve]
"""Takes a formula, its only variable and two ends, and encloses its integral from the first."""


class Law(NamedTuple):
    """How one variable is drawn. Its nodes may read the variables that were drawn before it."""

    name: str
    place: str
    variable: int
    kind: DrawKeys
    """As it was typed."""
    lowest: float
    highest: float
    """Its range over all earlier draws."""
    values: tuple[float, ...] = ()
    """The values of a finite variable."""
    chances: tuple[int, ...] = ()
    low: int = 0
    high: int = 0
    cdf: int = 0
    pdf: int = 0
    """These four are for a continuous variable. The last two hold between the first two."""
    raw: tuple[int, int] = (0, 0)
    """The CDF and the density before they are scaled."""
    numbers: tuple[int, ...] = ()
    """The parameters of a named distribution, or the probabilities as they were typed."""
    parents: frozenset[int] = frozenset()
    is_exact: bool = True
    """Whether the nodes describe it exactly. They do not if it may have atoms."""

    @property
    def is_linked(self) -> bool:
        """Whether it reads an earlier draw."""
        return bool(self.parents) or self.kind.depends(())

    @property
    def boxed(self) -> DrawKeys:
        """A distribution with the same range that reads no earlier draw."""
        if not self.is_linked:
            return self.kind
        if self.values:
            return DrawKeys(values=list(self.values))
        return DrawKeys.model_construct(uniform=[self.lowest, self.highest])


class Laws:
    """All the draws of a game. ``types`` has those of each table, in its first member's names."""

    def __init__(self, rules: FormulaKeys, integrator: Integrator):
        self.tape, roster = Tape(), Roster(rules.players)
        reader = LawReader(Builder(self.tape), rules.parameters, integrator)
        drawn = [*rules.chance, *(name for player in rules.players for name in player.types)]
        actions = [name for player in rules.players for name in player.actions]
        reader.forbid(drawn, "is not drawn before this; name only earlier chance variables")
        reader.forbid(actions, "is an action, and all draws come first; use it in a payoff instead")
        self.chance = tuple(
            reader.read(f"chance.{name}", name, kind, -k)
            for k, (name, kind) in enumerate(rules.chance.items(), 1)
        )
        types = []
        for table, player in enumerate(rules.players):
            place, variables = f"players.{table + 1}.types", roster.variables(table)
            pairs = zip(player.types.items(), variables[len(player.actions) :], strict=True)
            types.append(tuple(reader.read(f"{place}.{n}", n, k, v) for (n, k), v in pairs))
            reader.forbid(list(player.types), "is another player's type; draw it under [chance]")
        self.types, self.by_variable = tuple(types), reader.laws

    def boxed(self, rules: FormulaKeys) -> FormulaKeys:
        """The keys, with each distribution that reads an earlier draw replaced by its range."""
        players = [
            player.model_copy(update={"types": {law.name: law.boxed for law in own}})
            for player, own in zip(rules.players, self.types, strict=True)
        ]
        chance = {law.name: law.boxed for law in self.chance}
        return rules.model_copy(update={"players": players, "chance": chance})


class LawReader:
    """Reads distributions in the order of their draws. Each may name those before it."""

    def __init__(
        self, builder: Builder, parameters: Mapping[str, Parameter], integrator: Integrator
    ):
        self.builder, self.tape, self.integrator = builder, builder.tape, integrator
        self.scope, self.laws = Scope(builder, parameters), dict[int, Law]()
        self.apply = partial(plainly, self.tape)
        self._ranges: dict[int, Range] = {}

    def forbid(self, names: list[str], reason: str) -> None:
        self.scope.names |= {name: MixnashError(f"{name!r} {reason}") for name in map(bare, names)}

    def read(self, place: str, name: str, kind: DrawKeys, variable: int) -> Law:
        law = Law(name, place, variable, kind, 0, 0)
        law = self._finite(law) if kind.values else self._continuous(law)
        nodes = law.chances or (law.low, law.high, law.cdf)
        parents = frozenset().union(*(self.tape.reads[node] for node in nodes)) - {variable}
        self.laws[variable] = law = law._replace(parents=parents)
        self._enter(law)
        return law

    def _enter(self, law: Law) -> None:
        self.scope.names[bare(law.name)] = self.tape.variable(law.variable)
        self._ranges[law.variable] = exact(law.lowest), exact(law.highest)
        ends = np.nextafter([law.lowest, law.highest], [-np.inf, np.inf])
        self.builder.ranges[law.variable] = Interval(*ends)

    def _numbers(self, law: Law, key: str) -> list[int]:
        return [
            self.scope.read(f"{law.place}.{place}", entry)
            if isinstance(entry, str)
            else self.tape.constant(exact(entry))
            for place, entry in law.kind.numbers(key)
        ]

    def _finite(self, law: Law) -> Law:
        tape, values = self.tape, self._numbers(law, "values")
        typed = self._numbers(law, "probabilities") or [self.builder.one] * len(values)
        total = reduce(partial(self.apply, "add"), typed)
        chances: dict[Fraction, int] = {}
        for value, chance in zip(values, typed, strict=True):
            for number, event in self._outcomes(law, value):
                share = self.apply("mul", event, self.apply("div", chance, total))
                chances[number] = self.apply("add", chances.get(number, tape.constant(0)), share)
        if len(chances) > MOST_STATES:
            _refuse(law, "values", f"has over {MOST_STATES} values in all; use fewer")
        listed = tuple(map(standing_for, chances))
        law = law._replace(values=listed, chances=tuple(chances.values()), numbers=tuple(typed))
        return law._replace(lowest=min(listed), highest=max(listed))

    def _outcomes(self, law: Law, value: int) -> Iterator[tuple[Fraction, int]]:
        """The numbers that a listed value can be, each with the event in which it is that."""
        tape, builder = self.tape, self.builder
        parents = [self.laws[variable] for variable in sorted(tape.reads[value])]
        for parent in (parent for parent in parents if not parent.values):
            mend = "give it a list of values too, or make this one continuous"
            _refuse(law, "values", f"names {parent.name!r}, which is continuous; {mend}")
        if math.prod(len(parent.values) for parent in parents) > MOST_STATES:
            _refuse(law, "values", f"names draws with over {MOST_STATES} combinations; use fewer")
        for values in product(*(parent.values for parent in parents)):
            pairs = zip(parents, values, strict=True)
            fixed = {parent.variable: tape.constant(exact(x)) for parent, x in pairs}
            node = substituted(tape, value, fixed)
            if not abs(tape.estimates[node]) <= LARGEST:
                _refuse(law, "values", "is undefined or too large for some draw; change it")
            differences = (builder.unequal(tape.variable(v), x) for v, x in fixed.items())
            event = reduce(builder.both, map(builder.negation, differences), builder.one)
            number = tape.number(node)
            yield exact(tape.estimates[node]) if number is None else number, event

    def _continuous(self, law: Law) -> Law:
        tape, kind, apply = self.tape, law.kind, self.apply
        numbers = self._numbers(law, kind.form) if kind.form not in ("cdf", "pdf", "data") else []
        low, high = self._ends(law, numbers)
        ends = (range_over(self.builder, self._ranges, x)[k] for k, x in enumerate((low, high)))
        lowest, highest = map(standing_for, ends)
        if not -LARGEST < lowest < highest < LARGEST:
            problem = "the range is empty for every draw; put the low end first"
            endless = 'the range may be endless; bound it, as in "min(1/V, 10)"'
            _refuse(
                law, "range" if kind.range else kind.form, problem if lowest >= highest else endless
            )
        law = law._replace(low=low, high=high, lowest=lowest, highest=highest)
        self._enter(law := law._replace(numbers=tuple(numbers)))
        cdf, pdf, is_exact = self._curves(law)
        first, last = (substituted(tape, cdf, {law.variable: end}) for end in (low, high))
        if kind.is_cut and any(map(tape.reads.__getitem__, numbers)):
            # These are the same numbers, in a form that plainly reads no earlier draw.
            standard = DrawKeys.model_construct(normal=[0, 1], exponential=None)
            standard = DrawKeys(exponential=1) if kind.exponential else standard
            plain = self._continuous(Law("", law.place, law.variable, standard, 0, 0))
            first, last = (
                substituted(tape, plain.raw[0], {law.variable: x}) for x in (plain.low, plain.high)
            )
            first = self.builder.zero if kind.lognormal else first
        rise = apply("sub", last, first)
        scaled = apply("div", apply("sub", cdf, first), rise), apply("div", pdf, rise)
        return law._replace(cdf=scaled[0], pdf=scaled[1], raw=(cdf, pdf), is_exact=is_exact)

    def _ends(self, law: Law, numbers: list[int]) -> list[int]:
        tape, kind, apply = self.tape, law.kind, self.apply
        if not kind.depends(()):
            return [tape.constant(exact(end)) for end in kind.support]
        if not kind.is_cut:
            unit = [self.builder.zero, self.builder.one]
            return self._numbers(law, "range") or (numbers if kind.uniform else unit)
        if kind.exponential:
            return [self.builder.zero, apply("mul", tape.constant(MEANS), numbers[0])]
        reach = apply("mul", tape.constant(DEVIATIONS), numbers[1])
        low, high = (apply(op, numbers[0], reach) for op in ("sub", "add"))
        return [low, high] if kind.normal else [self.builder.zero, apply("exp", high)]

    def _curves(self, law: Law) -> tuple[int, int, bool]:
        """The CDF and the density, each up to one factor, and whether they are exact."""
        tape, kind, apply = self.tape, law.kind, self.apply
        x, one = tape.variable(law.variable), self.builder.one
        if kind.uniform:
            return x, one, True
        if kind.normal or kind.lognormal:
            return *self._bell(law), True
        if kind.exponential:
            tail = apply("exp", apply("neg", apply("div", x, law.numbers[0])))
            return apply("neg", tail), apply("div", tail, law.numbers[0]), True
        if kind.beta:
            return *self._beta(law), True
        if kind.data or callable(kind.cdf) or callable(kind.pdf):
            curve = _of_data(kind) if kind.data else _of_function(law)
            nodes = (tape.curve(f"{op} {law.name}", each, x) for op, each in _with_slope(curve))
            return next(nodes), next(nodes), bool(kind.smooth)
        root = self.scope.read(f"{law.place}.{kind.form}", kind.cdf or kind.pdf)
        if kind.pdf:
            return self._integral(law, root)
        slope = derivative(tape, root, law.variable, piecewise_derivative)
        jumps = any(node.op == "compare" for _, node, _ in tape.steps([root]))
        return root, self.builder.zero if slope is None else slope, slope is not None and not jumps

    def _bell(self, law: Law) -> tuple[int, int]:
        tape, apply, (mean, deviation) = self.tape, self.apply, law.numbers
        x, half = tape.variable(law.variable), tape.constant(Fraction(1, 2))
        is_log = bool(law.kind.lognormal)
        score = peak = apply("div", apply("sub", apply("log", x) if is_log else x, mean), deviation)
        factor = apply("mul", deviation, apply("sqrt", apply("div", tape.apply("pi"), half)))
        if is_log:  # The density's 1/x goes into the exponent, where it meets no 0*inf.
            peak = apply("add", score, deviation)
            shift = apply("sub", mean, apply("mul", half, apply("mul", deviation, deviation)))
            factor = apply("mul", factor, apply("exp", shift))
        height = apply("exp", apply("neg", apply("mul", half, apply("mul", peak, peak))))
        cdf = self.builder.call("normal_cdf", [score])
        is_upper = law.lowest / 2 + law.highest / 2 > tape.estimates.get(mean, math.inf)
        if law.kind.normal and law.kind.range and is_upper:
            # In the upper tail the CDF rounds to 1, so use CDF - 1, which keeps its digits.
            cdf = apply("neg", self.builder.call("normal_cdf", [apply("neg", score)]))
        return cdf, apply("div", height, factor)

    def _beta(self, law: Law) -> tuple[int, int]:
        tape, apply, one = self.tape, self.apply, self.builder.one
        width = apply("sub", law.high, law.low)
        share = apply("div", apply("sub", tape.variable(law.variable), law.low), width)
        pairs = zip((share, apply("sub", one, share)), law.numbers, strict=True)
        powers = (apply("pow", base, apply("sub", shape, one)) for base, shape in pairs)
        factor = apply("mul", width, tape.apply("beta", *law.numbers))
        density = apply("div", apply("mul", *powers), factor)
        return tape.apply("betainc", share, *law.numbers), density

    def _integral(self, law: Law, density: int) -> tuple[int, int, bool]:
        tape, apply, x = self.tape, self.apply, self.tape.variable(law.variable)
        if terms := coefficients(tape, density, x, law.variable):
            terms = [apply("div", term, tape.constant(k)) for k, term in enumerate(terms, 1)]
            return horner(tape, [self.builder.zero, *terms], x), density, True
        if tape.reads[density] <= {law.variable}:
            curve = self.integrator(tape, density, law.variable, law.lowest, law.highest)
            if not np.isfinite(curve.errors).all():
                where = f"{law.name} = {curve.centres[np.isfinite(curve.errors).argmin()]:.6g}"
                _refuse(law, "pdf", f"is not finite near {where}; give a cdf or a beta instead")
            return tape.curve(f"cdf {law.name}", curve, x), density, True
        width, total = apply("sub", x, law.low), self.builder.zero
        for node, weight in zip(*np.polynomial.legendre.leggauss(NODES), strict=True):
            at = apply("add", law.low, apply("mul", width, tape.constant(exact(0.5 + node / 2))))
            height = substituted(tape, density, {law.variable: at})
            total = apply("add", total, apply("mul", tape.constant(exact(weight / 2)), height))
        return apply("mul", width, total), density, False


def _refuse(law: Law, key: str, problem: str) -> NoReturn:
    raise MixnashError(f"{law.place}.{key}: {problem}")


def _with_slope(curve: PiecewiseCurve) -> list[tuple[str, PiecewiseCurve]]:
    return [("cdf", curve), ("pdf", curve.slope)]


def _of_data(kind: DrawKeys) -> PiecewiseCurve:
    """The CDF of data. If it is smooth, it passes through the middle of each of the steps."""
    values, counts = np.array(sorted(Counter(kind.data or ()).items()), np.float64).T
    if kind.smooth:
        return PiecewiseCurve.through(values, counts.cumsum() - counts / 2)
    # The lowest value is an atom just above the low end, where every CDF begins at 0.
    blur = 2.0**-48 * np.abs(values).max()
    knots = np.r_[values[0], values[0] + blur, np.nextafter(values[1:-1], -np.inf)]
    knots = np.r_[knots, values[-1] - blur, values[-1]]
    return PiecewiseCurve(knots, np.r_[0, counts.cumsum()][None], is_continuous=False)


def _of_function(law: Law) -> PiecewiseCurve:
    """The CDF that a Python function gives, or that it gives the density of."""
    knots = np.linspace(law.lowest, law.highest, SAMPLES + 1)
    places = knots if law.kind.cdf else (knots[1:] + knots[:-1]) / 2
    try:
        heights = np.array([float((law.kind.cdf or law.kind.pdf)(x)) for x in places.tolist()])
    except Exception as error:
        problem = f"raised {error!r}; it must take one value of the range, and return a number"
        _refuse(law, law.kind.form, problem)
    return PiecewiseCurve.through(knots, heights if law.kind.cdf else np.r_[0, heights.cumsum()])
