"""Classifying how a payoff depends on a group, so that lineups.py can merge equivalent lineups."""

import math
from collections.abc import Iterator, Mapping

from mixnash.expression.lists import group_of, is_truth
from mixnash.expression.tape import Tape
from mixnash.model.builder import Lead
from mixnash.model.formulas import Formulas
from mixnash.model.roster import Roster
from mixnash.reductions.lineups import Dependence

UNKNOWN = math.nan
"""The direction of a value that may both rise and fall. Being NaN, it equals no direction."""


def dependences(formulas: Formulas, roster: Roster) -> list[dict[int, Dependence]]:
    """How each payoff depends on each group."""
    tape, roots, _, leads = formulas
    return [
        {g: dependence(tape, root, g, roster.typical(g), leads) for g in roster.groups}
        for root in roots
    ]


def dependence(
    tape: Tape, root: int, group: int, typical: range, leads: Mapping[int, Lead]
) -> Dependence:
    """Return the most specific form (see lineups.py) that the formula evidently has."""
    read = tuple(number for number, v in enumerate(typical) if v in tape.reads[root])
    if _degree(tape, root, group) <= 1:
        return Dependence("linear", read)
    if len(read) == 1:
        variable = tape.variable(typical[read[0]])
        ends = set(_ends_read(tape, root, group, variable, leads))
        if ends in ({1}, {-1}):
            return Dependence("highest" if 1 in ends else "lowest", read)
        total = "sum_over", (variable, tape.constant(group))
        if all(n[:2] == total for p, n, _ in tape.steps([root]) if group_of(tape, p) == group):
            return Dependence("total", read)
    return Dependence("any", read)


def _degree(tape: Tape, root: int, group: int) -> float:
    """The formula's degree as a polynomial in its sums over the group."""
    degrees: dict[int, float] = {}
    for place, (op, args, _, _), _ in tape.steps([root]):
        inner = [degrees[arg] for arg in args]
        if group_of(tape, place) == group:
            degrees[place] = 1 if op == "sum_over" and not inner[0] else math.inf
        elif op == "mul" or not any(inner):
            degrees[place] = sum(inner)
        else:
            linear = op in ("add", "sub", "neg", "sum_over")
            linear |= (op == "div" and not inner[-1]) or (op == "where" and not inner[0])
            degrees[place] = max(inner) if linear else math.inf
    return degrees[root]


def _ends_read(
    tape: Tape, root: int, group: int, variable: int, leads: Mapping[int, Lead]
) -> Iterator[float]:
    """Yield a direction for each reduction over the group.

    It is 1 if only the members with the highest value of ``variable`` matter to the reduction, -1
    if only those with the lowest, and anything else otherwise.
    """
    pending, seen = [root], {root}
    while pending:
        op, args, _, _ = tape.nodes[place := pending.pop()]
        if (lead := leads.get(place)) and (group, variable) in lead.lists:
            yield lead.way if len(lead.lists) == 1 else UNKNOWN
            args = lead.numbers
        elif group_of(tape, place) == group:
            # A product of values that are 0 or 1 is their minimum.
            least = op == "min_over" or (op == "prod_over" and is_truth(tape, args[0]))
            way = -1 if least else 1 if op == "max_over" else UNKNOWN
            yield way * _direction(tape, args[0], variable)
        pending += set(args) - seen
        seen.update(args)


def _direction(tape: Tape, root: int, variable: int) -> float:
    """1 if a node never falls as ``variable`` rises, -1 if it never rises, 0 if it ignores it."""
    ways: dict[int, float] = {}
    for place, (op, args, _, _), _ in tape.steps([root]):
        inner = [ways[arg] for arg in args]
        if op in ("sub", "compare", "neg"):
            inner[-1] *= -1
        if not (moving := set(filter(None, inner))):
            ways[place] = place == variable
        elif op in ("add", "sub", "compare", "neg", "min", "max") and len(moving) == 1:
            ways[place] = moving.pop()
        else:
            ways[place] = UNKNOWN
    return ways[root]
