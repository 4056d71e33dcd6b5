"""Observed plays: one action a row."""

import os
import warnings
from array import array
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mixnash.core.arrays import Bools, Floats
from mixnash.core.errors import MixnashError
from mixnash.core.game import Game
from mixnash.core.mixture import Mixture, Strategy
from mixnash.core.space import Space
from mixnash.files.columns import Columns, find_columns
from mixnash.files.numerals import Numerals, is_number
from mixnash.files.reading import located
from mixnash.files.tables import Dialect, Row, Sheet, cell_at, find_sheet, not_a_number, width_of

OVERSPEND = 1e-9
"""The share of the budget by which rounding may take a play's sum above it."""
SHOWN = 5
"""The faulty rows that a message describes."""


class Plays(NamedTuple):
    """What a table shows of one player."""

    strategy: Strategy
    """The plays, each as likely as it was frequent."""
    used: int
    skipped: list[int]
    """The lines that were left out."""
    columns: list[str]
    by_state: bool
    """Whether the table says in which state each play was made."""


class _Faults:
    """Every faulty line, and what is wrong with the first few."""

    def __init__(self) -> None:
        self.lines: set[int] = set()
        self.texts: dict[int, str] = {}

    def add(self, line: int, text: str) -> None:
        if line not in self.lines:
            self.lines.add(line)
            self.texts[line] = text
            if len(self.texts) > SHOWN:
                del self.texts[max(self.texts)]

    def __str__(self) -> str:
        more = len(self.lines) - len(self.texts)
        texts = [self.texts[line] for line in sorted(self.texts)]
        return "".join(f"\n  {text}" for text in texts) + (f"\n  and {more:,} more" if more else "")


def read_plays(
    source: Any,
    game: Game,
    player: int,
    dialect: Dialect,
    columns: Sequence[str] | None = None,
    skip_invalid: bool = False,
) -> Plays:
    """The plays of ``player`` in a file, an array or a data frame.

    A play may leave part of the budget unspent, and may hold fractions in a whole-number game.
    """
    name = os.fspath(source) if isinstance(source, str | os.PathLike) else "against"
    space, chances = game.spaces[player], game.states[player]
    with located(name):
        lay_out = partial(find_columns, space=space, states=len(chances), chosen=columns)
        sheet, found = find_sheet(source, dialect, lay_out, "choose one with --sheet")
        faults = _Faults()
        lines, numbers = _read(name, sheet, found, dialect, faults)
        valid = _check(numbers, lines, sheet, found, space, len(chances), faults)
        count = f"{len(faults.lines):,} of {len(lines):,} rows cannot be played"
        if faults.lines and not (skip_invalid and valid.any()):
            mend = (
                "mend them, or leave them out with --skip-invalid" if valid.any() else "mend them"
            )
            raise MixnashError(f"{count}; {mend}{faults}")
        if not lines:
            raise MixnashError("has no plays; add one a row")
        if faults.lines:
            warnings.warn(f"{name}: {count}, and were skipped{faults}", stacklevel=1)
        strategy = _strategy(name, numbers[valid], len(space), len(chances))
    labels = [found.label(column) for column in found.actions]
    return Plays(strategy, int(valid.sum()), sorted(faults.lines), labels, found.state is not None)


def _read(
    name: str, sheet: Sheet, found: Columns, dialect: Dialect, faults: _Faults
) -> tuple[Sequence[int], Floats]:
    """Each row's line, and its actions followed by its state, with NaN for unreadable cells."""
    columns = found.actions if found.state is None else [*found.actions, found.state]
    header = found.header.cells if found.header else None
    widths = [width_of(row) for row in sheet.head if row.line >= found.first]
    width = len(header) if header else max(widths, key=widths.count, default=0)
    numerals, lines = Numerals(dialect.decimal), array("q")
    row, column = Row(0, []), 0

    def place() -> str:
        return f"{sheet.place(row.line)}, column {found.label(column)}"

    for row in sheet.rows_from(found.first):
        if row.cells == header and not is_number(cell_at(row, columns[0])):
            continue  # The header again, where two files were joined.
        lines.append(row.line)
        if len(row.cells) > width and _spills(row, width, sheet, found):
            faults.add(
                row.line,
                f"{sheet.place(row.line)}: has {width_of(row)} cells instead of {width}; "
                "remove the extra ones, or quote a cell that holds a separator",
            )
        for column in columns:
            if not numerals.add(cell := cell_at(row, column), place):
                faults.add(row.line, f"{place()}: {not_a_number(cell, sheet)}")
    mend = "name the decimal mark with --decimal . or --decimal ,"
    return lines, numerals.settle(name, sheet.separator == ",", mend).reshape(-1, len(columns))


def _spills(row: Row, width: int, sheet: Sheet, found: Columns) -> bool:
    """Whether cells past the usual width may have pushed the numbers out of their columns."""
    if width_of(row) <= width or (sheet.title and found.header):
        return False
    return any(map(is_number, row.cells[width:]))


def _check(
    numbers: Floats,
    lines: Sequence[int],
    sheet: Sheet,
    found: Columns,
    space: Space,
    states: int,
    faults: _Faults,
) -> Bools:
    """Add the rows that break the game's rules to ``faults``, and say which rows are left."""
    actions = numbers[:, : len(space)]
    # Above a Blotto budget, the sum tells the user more than the interval does.
    upper = np.where(space.upper == space.budget, np.inf, space.upper)
    outside = (actions < space.lower) | (actions > upper)
    for row in np.flatnonzero(outside.any(1)):
        q = outside[row].argmax()
        faults.add(
            lines[row],
            f"{sheet.place(lines[row])}, column {found.label(found.actions[q])}: "
            f"{actions[row, q]:g} is not between {space.lower[q]:g} and {space.upper[q]:g}",
        )
    if space.budget is not None:
        spent = actions.sum(1)
        for row in np.flatnonzero(spent > space.budget + OVERSPEND * abs(space.budget)):
            over = f"spends {spent[row]:.12g}, more than the budget of {space.budget:.12g}"
            faults.add(lines[row], f"{sheet.place(lines[row])}: {over}")
    if found.state is not None:
        for row in np.flatnonzero(~np.isin(numbers[:, -1], np.arange(1, states + 1))):
            place = f"{sheet.place(lines[row])}, column {found.label(found.state)}"
            faults.add(lines[row], f"{place}: must be a whole number from 1 to {states}")
    return ~np.isin(lines, list(faults.lines))


def _strategy(name: str, numbers: Floats, size: int, states: int) -> Strategy:
    if numbers.shape[1] == size:
        return (_frequencies(numbers),) * states
    strategy = []
    for state in range(1, states + 1):
        rows = numbers[numbers[:, size] == state]
        if not len(rows):
            message = f"{name}: no play is in state {state}, so all the plays stand in for it"
            warnings.warn(message, stacklevel=1)
        strategy.append(_frequencies((rows if len(rows) else numbers)[:, :size]))
    return tuple(strategy)


def _frequencies(actions: Floats) -> Mixture:
    points, counts = np.unique(actions, axis=0, return_counts=True)
    return Mixture(counts / counts.sum(), points)
