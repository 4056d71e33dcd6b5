"""The combinations of the players' states and actions, in exact numbers."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from mixnash.core.arrays import Floats, Ints
from mixnash.core.mixture import Strategy
from mixnash.core.rationals import Exact
from mixnash.expression.interval import Interval, take
from mixnash.model.region import Region, identity
from mixnash.model.roster import Roster
from mixnash.reductions.lineups import WEIGHT_ERROR, Lineups, atoms_of


class Column(NamedTuple):
    """The values of one variable."""

    numbers: list[float]
    """The distinct ones, each standing for a rational."""
    ranges: Interval
    """An interval around each."""
    which: Ints
    """For each combination, the index of its value in ``numbers``."""

    def enclosure(self) -> Interval:
        return take(self.ranges, self.which)


class Plays(NamedTuple):
    """The combinations of states and actions that some players may play, with probabilities."""

    weights: Floats
    """The probability of each, (c,)."""
    weight_error: float
    """The share by which rounding may have changed a weight."""
    columns: dict[int, Column]
    """The values of each variable, by the variable's number."""


def plays_of(
    strategy: Strategy,
    region: Region,
    chances: Floats,
    types: Sequence[Sequence[float]],
    first: int,
) -> Plays:
    """One player's plays. ``first`` is the number of that player's first variable."""
    weights, rows = atoms_of(strategy, region, chances, types)
    return Plays(np.array(weights), WEIGHT_ERROR * (len(rows) > 1), columns_of(rows, first))


def plays_in_slots(lineups: Lineups, roster: Roster, group: int) -> Plays:
    """Return the plays of a group's members, with one set of variables for each slot."""
    values, slots = columns_of(lineups.rows, 0).values(), lineups.atoms.shape[1]
    columns: dict[int, Column] = {}
    for slot, (atoms, counts) in enumerate(zip(lineups.atoms.T, lineups.counts.T, strict=True)):
        for variable, column in zip(roster.slot(group, slot, slots), values, strict=True):
            columns[variable] = column._replace(which=column.which[atoms])
        whole = np.arange(counts.max() + 1.0)
        count = Column(whole.tolist(), Interval(whole, whole), counts)
        columns[roster.count_variable(group, slot)] = count
    return Plays(lineups.weights, lineups.weight_error, columns)


def together(parts: Iterable[Plays]) -> Plays:
    """Every combination of the plays of independent players."""
    weights, error = np.ones(1), 0.0
    columns: dict[int, Column] = {}
    for part in parts:
        if (count := len(part.weights)) > 1:
            columns = {v: c._replace(which=c.which.repeat(count)) for v, c in columns.items()}
        columns |= {
            v: c._replace(which=np.tile(c.which, len(weights))) for v, c in part.columns.items()
        }
        weights, error = np.outer(weights, part.weights).ravel(), error + part.weight_error
    return Plays(weights, error, columns)


def columns_of(rows: Sequence[Sequence[float]], first: int) -> dict[int, Column]:
    """The columns of a table, as the variables from number ``first`` on."""
    return dict(enumerate(map(_column, zip(*rows, strict=True)), first))


def _column(values: Sequence[float]) -> Column:
    keys = list(map(identity, values))
    distinct = dict(zip(keys, values, strict=True))
    places = {key: place for place, key in enumerate(distinct)}
    numbers = list(distinct.values())
    return Column(numbers, around(numbers), np.array([places[key] for key in keys]))


def around(numbers: Sequence[float]) -> Interval:
    """Return intervals that hold the exact rationals for which these floats stand."""
    floats = np.array(numbers)
    # A float that has at most 15 decimal digits is its own shortest decimal.
    short = np.where(np.abs(floats) < 1e5, floats % 2.0**-10, floats % 1) == 0
    short &= (np.abs(floats) < 1e15) & [not isinstance(number, Exact) for number in numbers]
    if short.all():
        return Interval(floats, floats)
    return Interval(*(np.where(short, floats, np.nextafter(floats, e)) for e in (-np.inf, np.inf)))
