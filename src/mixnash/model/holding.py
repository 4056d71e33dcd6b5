"""The forms of an action in a game of one stage, written as a game on plain intervals.

Each action gets one interval that holds all its values. The payoffs then read the *held* action:
the nearest listed value, a number clipped to its ends, or the lowest value where ``when`` fails.
Holding gives an action that can be played, and leaves such an action as it is. So the game on the
intervals has the same payoffs and the same best replies as the game that was typed.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import partial, reduce
from itertools import pairwise
from typing import NamedTuple

from mixnash.core.errors import MixnashError
from mixnash.core.prior import Prior
from mixnash.core.rationals import exact
from mixnash.expression.lists import substituted
from mixnash.model.actions import Action
from mixnash.model.builder import MOST_FLOOR, Builder
from mixnash.model.formulas import scopes_of
from mixnash.model.keys import FormulaKeys
from mixnash.model.model import Model
from mixnash.model.script import boxed_model, check_known, known_to, nodes_of, seen_by, stages_of

HALF = Fraction(1, 2)


class Limits(NamedTuple):
    """What one action may be. The numbers are nodes, which read only the player's own types."""

    place: str
    form: Action
    variable: int
    low: int
    high: int
    """It equals ``low`` where ``when`` fails."""


def one_stage_model(rules: FormulaKeys, priors: Sequence[Prior | None]) -> Model:
    """Check ``stages`` and ``sees``, and give each action an interval that holds all its values."""
    stages = stages_of(rules)
    model = boxed_model(rules, priors, stages)
    for table in range(len(rules.players)):
        seen_by(rules, model.roster, stages, table)
    return model


def limits_of(
    rules: FormulaKeys, model: Model, builder: Builder, *, budgets: bool = False
) -> dict[int, list[Limits]]:
    """The limits of the actions of each table whose ``Space`` allows more than was typed.

    With ``budgets``, every table that has a budget is among them.
    """
    tables = [
        table
        for table, player in enumerate(rules.players)
        if not player.fills_its_space or (budgets and player.budget is not None)
    ]
    scopes, found = scopes_of(rules, model.roster, builder) if tables else {}, {}
    for table in tables:
        player, own = rules.players[table], model.own(table)
        scope, sees = (
            scopes[table],
            seen_by(rules, model.roster, stages_of(rules), table),
        )
        found[table] = limits = list[Limits]()
        for variable, (name, form) in zip(own, player.forms.items(), strict=True):
            place = f"players.{table + 1}.actions.{name}"
            low, high, when = nodes_of(scope, place, name, form)
            check_known(
                model,
                builder.tape,
                (low, high, when),
                known_to(rules, model, sees, table, 0),
                place,
            )
            if form.integer:
                low, high = _whole(builder, place, low, -1), _whole(builder, place, high, 1)
            high = high if when is None else builder.choice(when, high, low)
            limits.append(Limits(place, form, variable, low, high))
    return found


def held_nodes(
    rules: FormulaKeys, model: Model, builder: Builder, *, budgets: bool = False
) -> dict[int, int]:
    """The node of each held action, by its variable. The groups' typical members are included."""
    tape, roster, held = builder.tape, model.roster, dict[int, int]()
    for table, limits in limits_of(rules, model, builder, budgets=budgets).items():
        if (budget := model.regions[table].budget) is None:
            own = {each.variable: _held(builder, model, table, each) for each in limits}
        else:
            own = dict(_spending(builder, model, table, limits, budget))
        typical = dict(zip(roster.variables(table), roster.typical(table), strict=True))
        moved = {variable: tape.variable(other) for variable, other in typical.items()}
        held |= own | {typical[v]: substituted(tape, node, moved) for v, node in own.items()}
    return held


def _held(builder: Builder, model: Model, table: int, limits: Limits) -> int:
    form, tape = limits.form, builder.tape
    node = tape.variable(limits.variable)
    if not (form.is_whole and not form.has_gaps and model.spaces[table].integer):
        node = _nearest(builder, limits, node)
    if form.varies:
        node = tape.apply("max", tape.apply("min", node, limits.high), limits.low)
    return node


def _nearest(builder: Builder, limits: Limits, node: int) -> int:
    """The listed value or the whole number that is nearest to a node. A real action stays."""
    tape, values = builder.tape, list(map(exact, limits.form.listed))
    if limits.form.integer:
        return _whole(builder, limits.place, tape.apply("add", node, tape.constant(HALF)), 1)
    cuts = (tape.constant((below + above) / 2) for below, above in pairwise(values))
    return (
        _stairs(builder, [builder.greater(node, cut) for cut in cuts], values) if values else node
    )


def _spending(
    builder: Builder, model: Model, table: int, limits: Sequence[Limits], budget: Fraction
) -> Iterator[tuple[int, int]]:
    """Hold each action in turn to what lets the later ones meet the budget.

    Values with gaps go first and real actions last, so that the later ones can fill any gap.
    """
    tape = builder.tape
    less, left = partial(tape.apply, "sub"), tape.constant(budget)
    order = sorted(limits, key=lambda each: (not each.form.has_gaps, not each.form.is_whole))
    for turn, each in enumerate(order[:-1], 1):
        least = reduce(less, (later.high for later in order[turn:]), left)
        most = reduce(less, (later.low for later in order[turn:]), left)
        if each.form.listed:
            values = list(map(exact, each.form.listed))
            marks = list(map(tape.constant, values))
            reached = [builder.negation(builder.greater(mark, most)) for mark in marks[1:]]
            least = _stairs(builder, [builder.greater(least, mark) for mark in marks[:-1]], values)
            most = _stairs(builder, reached, values)
        elif each.form.integer:
            least, most = (
                _whole(builder, each.place, least, -1),
                _whole(builder, each.place, most, 1),
            )
        node = builder.call("clip", [_held(builder, model, table, each), least, most])
        left = less(left, node)
        yield each.variable, node
    # The clip changes no action that meets the budget, and keeps the enclosures within the ends.
    yield order[-1].variable, builder.call("clip", [left, order[-1].low, order[-1].high])


def _stairs(builder: Builder, passed: Sequence[int], values: Sequence[Fraction]) -> int:
    """The value that follows the last of the steps that are ``passed``, by binary search."""
    if not passed:
        return builder.tape.constant(values[0])
    half = len(passed) // 2
    above = _stairs(builder, passed[half + 1 :], values[half + 1 :])
    return builder.choice(passed[half], above, _stairs(builder, passed[:half], values[: half + 1]))


def _whole(builder: Builder, place: str, node: int, way: int) -> int:
    """Round a node down (way 1) or up (way -1)."""
    signed = partial(builder.tape.apply, "neg") if way < 0 else int
    try:
        return signed(builder.call("floor", [signed(node)]))
    except ValueError:
        raise MixnashError(
            f"{place}: a whole number with when, with an end that varies or beside other forms "
            f"must stay within {MOST_FLOOR:,} of 0; narrow its range, or make it real"
        ) from None
