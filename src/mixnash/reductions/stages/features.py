"""Finding the few numbers through which a subgame depends on its history.

If the third of three firms earns z*(1 - x - y - z), its rule is a function of x + y alone.
Variables that nothing later reads are dropped, and those that are read only in one sum are merged.
"""

import math
from collections.abc import Iterator
from fractions import Fraction

from mixnash.core.errors import MixnashError
from mixnash.core.rationals import exact, standing_for
from mixnash.expression.linear import Form, LinearForms
from mixnash.reductions.stages.cast import Cast
from mixnash.reductions.stages.timeline import Feature, Stage, Timeline, Variable

MOST_REAL = 8
"""The most real numbers that a rule may depend on. Its cells have 2**8 corners then."""

MOST_CASES = 1000
"""The most combinations of discrete values that a rule may depend on. Each gets its own cells."""


MOST_PLANS = 10_000
"""The most combinations of discrete values that a mover may pick from. All of them are tried."""


def with_features(timeline: Timeline, cast: Cast) -> Timeline:
    """Return the timeline with the features and the embedding of each stage."""
    forms, stages, roots = LinearForms(timeline.tape), list[Stage](), list[int]()
    variables = dict(timeline.quantities)
    for number, stage in reversed(list(enumerate(timeline.stages))):
        _check_plans(number, stage)
        roots += [turn.goal for turn in stage.turns] + [each.excess for each in stage.conditions]
        roots += [
            n for move in stage.moves for n in (move.low, move.high, move.when) if n is not None
        ]
        for variable, node in reversed(stage.derived):
            if any(variable in timeline.tape.reads[root] for root in roots):
                roots.append(node)
        history = {v: quantity for v, quantity in variables.items() if quantity.stage < number}
        found = _described(stage, history, _sums(forms, roots, history), forms, cast)
        _check_size(number, [feature.quantity for feature in found.features])
        stages.insert(0, found)
    return timeline._replace(quantities=variables, stages=tuple(stages))


def are_functions_of_features(timeline: Timeline, number: int, roots: list[int]) -> bool:
    """Whether some formulas read the history only through the features of a stage."""
    forms, stage = LinearForms(timeline.tape), timeline.stages[number]
    history = {v: timeline.quantities[v] for v in stage.embedding}
    known = {*history, *(move.variable for move in stage.moves)}
    nodes = [feature.node for feature in stage.features]
    is_alike = _sums(forms, nodes + roots, history) == _sums(forms, nodes, history)
    return is_alike and all(timeline.tape.reads[root] <= known for root in roots)


def _sums(
    forms: LinearForms, roots: list[int], history: dict[int, Variable]
) -> list[dict[int, Fraction]]:
    """Split the variables that are read into sums, such that each is read only in its own sum."""
    read, tape = list(_arguments(forms, roots)), forms.tape
    sums: dict[object, dict[int, Fraction]] = {}
    for variable, quantity in history.items():
        column = [form.get(tape.variable(variable), Fraction(0)) for form in read]
        if first := next(filter(None, column), None):
            pattern = bool(quantity.values), *(factor / first for factor in column)
            sums.setdefault(pattern, {})[variable] = first
    return [
        {v: k / next(iter(terms.values())) for v, k in terms.items()} for terms in sums.values()
    ]


def _arguments(forms: LinearForms, roots: list[int]) -> Iterator[Form]:
    """The linear form of each root, and of each argument of an operation that is not linear."""
    pending, seen = list(roots), set(roots)
    while pending:
        yield (form := forms.of(pending.pop()))
        fresh = {arg for term in form for arg in forms.tape.nodes[term].args} - seen
        seen |= fresh
        pending += sorted(fresh)


def _described(
    stage: Stage,
    history: dict[int, Variable],
    sums: list[dict[int, Fraction]],
    forms: LinearForms,
    cast: Cast,
) -> Stage:
    tape, features = forms.tape, []
    embedding = {v: tape.constant(_typical(quantity)) for v, quantity in history.items()}
    for terms in sums:
        parts = [(history[variable], factor) for variable, factor in terms.items()]
        ends = [sorted((k * exact(each.low), k * exact(each.high))) for each, k in parts]
        low, high = (sum(side, Fraction(0)) for side in zip(*ends, strict=True))
        quantity = Variable(
            _name(parts), parts[0][0].stage, standing_for(low), standing_for(high), _totals(parts)
        )
        node = tape.variable(variable := cast.add(quantity))
        features.append(
            Feature(quantity, forms.node({tape.variable(v): k for v, k in terms.items()}), variable)
        )
        # Every real term has gone the same share of the way through its range. Discrete terms are
        # all put on the first, which keeps whole numbers whole.
        for index, ((v, factor), (first, last)) in enumerate(zip(terms.items(), ends, strict=True)):
            form = {node: Fraction(index == 0)}
            if low < high and not quantity.values:
                rate = (last - first) / (high - low)
                form = {node: rate / factor, forms.one: (first - rate * low) / factor}
            embedding[v] = forms.node({term: k for term, k in form.items() if k})
    return stage._replace(features=tuple(features), embedding=embedding)


def _typical(quantity: Variable) -> Fraction:
    middle = (exact(quantity.low) + exact(quantity.high)) / 2
    return exact(quantity.values[-1]) if quantity.values else middle


def _totals(parts: list[tuple[Variable, Fraction]]) -> tuple[float, ...]:
    """The values of a sum of discrete variables. Past ``MOST_CASES`` it is taken to be real."""
    totals = {Fraction(0)}
    for quantity, factor in parts:
        totals = {total + factor * exact(value) for total in totals for value in quantity.values}
        if len(totals) > MOST_CASES:
            return ()
    return tuple(map(standing_for, sorted(totals)))


def _name(parts: list[tuple[Variable, Fraction]]) -> str:
    terms = (
        f"{'-' if k < 0 else '+'} {'' if abs(k) == 1 else f'{float(abs(k)):.6g}*'}{each.name}"
        for each, k in parts
    )
    return " ".join(terms).removeprefix("+ ")


def _check_plans(number: int, stage: Stage) -> None:
    for turn in stage.turns:
        if (plans := math.prod(len(move.values) or 1 for move in turn.moves)) > MOST_PLANS:
            names = ", ".join(move.name for move in turn.moves if move.values)
            raise MixnashError(
                f"stages.{number + 1}: the values of {names:.80} have {plans:,} combinations, and "
                f"the limit is {MOST_PLANS:,}; give fewer values, or make some actions real"
            )


def _check_size(stage: int, features: list[Variable]) -> None:
    real = [each.name for each in features if not each.values]
    cases = math.prod(len(each.values) or 1 for each in features)
    if len(real) > MOST_REAL or cases > MOST_CASES:
        what = f"{len(real)} real numbers ({', '.join(real):.80}), and the limit is {MOST_REAL}"
        if cases > MOST_CASES:
            what = f"{cases:,} combinations of discrete values, and the limit is {MOST_CASES:,}"
        raise MixnashError(
            f"stages.{stage + 1}: the play from here on depends on {what}; use fewer earlier "
            "actions, or let the later payoffs read only their sum"
        )
