"""A formula whose mean a user asks for, evaluated on whole lists of a group's members."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.errors import MixnashError
from mixnash.evaluate.means.observer import Columns, Quantity
from mixnash.expression.floats import compute, tolerant
from mixnash.expression.interval import Interval
from mixnash.expression.tape import Step, Tape
from mixnash.model.actions import as_formula
from mixnash.model.builder import Builder
from mixnash.model.formulas import Holding, scopes_of
from mixnash.model.keys import FormulaKeys
from mixnash.model.parser import parse_formula
from mixnash.model.roster import Roster

_JOINS: dict[str, Callable[..., Any]] = {
    "sum_over": np.sum,
    "prod_over": np.prod,
    "min_over": np.min,
    "max_over": np.max,
    "kth_over": lambda entries, place, axis: np.sort(entries, axis)[..., -int(place)],
}


def read_quantity(
    text: object,
    rules: FormulaKeys,
    ranges: Mapping[int, Interval],
    view: int | None,
    hold: Holding | None = None,
) -> Quantity:
    """The formula with the names as ``view`` sees them."""
    try:
        formula = as_formula(text)
    except ValueError as error:
        raise MixnashError(str(error)) from None
    roster, builder = Roster(rules.players), Builder(tape := Tape(), ranges)
    builder.keeps_ranks = builder.convolves = True
    names = scopes_of(rules, roster, builder, hold)[view].names
    root = tolerant(tape, parse_formula(formula, builder, names))
    further = reductions(roster, view)
    return Quantity(view, partial(_values, tape.steps([root]), further), tape.reads[root])


def reductions(roster: Roster, view: int | None) -> dict[str, Callable[..., Floats]]:
    """The operations that reduce a group's lists, whose members are along the last axis."""
    members = [count - (table == view) for table, count in enumerate(roster.counts)]
    return {op: partial(_reduced, join, members) for op, join in _JOINS.items()}


def _values(
    steps: Sequence[Step], reductions: Mapping[str, Callable[..., Floats]], columns: Columns
) -> Floats:
    return np.ravel(compute(steps, columns, further=reductions)[steps[-1].place])


def _reduced(
    join: Callable[..., Any], members: Sequence[int], entries: Floats, group: float, *place: float
) -> Floats:
    listed = entries * np.ones((1, members[int(group)]))
    return np.asarray(join(listed, *place, axis=-1)[..., None])
