"""A list from a table, such as ``values = { file = ..., column = ..., names = ... }``."""

import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from mixnash.blotto.keys import MOST_BATTLEFIELDS
from mixnash.core.arrays import Floats
from mixnash.core.errors import MixnashError
from mixnash.core.schema import suggest
from mixnash.files.commas import SplitNumbers
from mixnash.files.numerals import Numerals, is_number, readings
from mixnash.files.reading import located, warn_of_guess
from mixnash.files.sheets import Row, Sheet, cell_at, is_failure, is_percentage, width_of
from mixnash.files.summaries import ROUNDING, UNLABELLED, Label, label_of, summary_rows
from mixnash.files.tables import Dialect, column_of, find_sheet, key, not_a_number, text_of

MOST_COMPARED = 30
"""At most this many other columns are checked to see whether a row is a total."""

FEWEST_SUMMED = 3
"""Warn of an unlabelled row that is the sum of at least this many. A sum of two is common."""

_ENCODING_MEND = 'add an encoding, such as encoding = "cp1250", or save the table as UTF-8'

_IN_PLACE_OF_NOTHING = {
    "caps": "the budget for no cap",
    "effectiveness": "1 for no change",
    "data": "remove the row",
}


class ValuesTable(Dialect):
    """The keys that name a table in a game file."""

    file: str
    column: str
    names: str | None = None
    totals: Literal["drop", "keep"] | None = None
    """What to do with rows that are labelled as summaries. By default their numbers decide."""


class _Layout(NamedTuple):
    header: Row
    values: int
    names: int | None


def read_values(
    table: ValuesTable, folder: Path, listed: str
) -> tuple[list[float], list[str] | None]:
    """Read a column of numbers from a file, and return it with any names of the battlefields.

    ``listed`` is the game's key that the numbers are for, such as "values", "caps" or "data".
    """
    path = folder.absolute() if table.file == "-" else folder
    path /= table.file.replace("\\", "/").replace("\0", "")
    with located(path):
        if path.is_fifo() or path.is_char_device():
            raise MixnashError("is not an ordinary file; name a table beside the game file")
        sheet, layout = find_sheet(path, table, partial(_lay_out, table), 'add sheet = "NAME"')
        noun = {"data": "draw", "parameters": "list item"}.get(listed, "battlefield")
        rows = list(_entries(sheet, layout, noun))
        while len(rows) > 1 and _is_footnote(rows[-1], rows[-2]):
            sheet.warn(rows.pop(), "was left out as a note below the table")
        if not rows:
            raise MixnashError(f"{sheet.place(layout.header.line)}: add rows below this header")
        if table.totals != "keep":
            rows = _without_summaries(sheet, rows, layout, table, noun)
        values = _values(sheet, rows, layout, table, listed)
        if table.totals is None:
            _vet_unlabelled_total(sheet, rows, values, noun)
        return values, _names(sheet, rows, layout, noun)


def _lay_out(table: ValuesTable, sheet: Sheet) -> _Layout:
    """The header is the first row that has the named columns; a title may stand above it."""
    wanted = [table.column] if table.names is None else [table.column, table.names]
    found = [(row, [column_of(row, name, sheet) for name in wanted]) for row in sheet.head]
    # A title may be the column's own name, but is narrower than the header.
    header, columns = max(
        found, key=lambda f: (sum(c is not None for c in f[1]), width_of(f[0]) > 1)
    )
    if columns[0] is not None and None not in columns:
        return _Layout(header, columns[0], None if table.names is None else columns[1])
    missing = wanted[columns.index(None)]
    cells = [text for text in map(text_of, header.cells) if text]
    mend = _ENCODING_MEND if sheet.guessed and not missing.isascii() else suggest(missing, cells)
    raise MixnashError(f"{sheet.place(header.line)}: there is no column {missing!r}; {mend:.300}")


def _entries(sheet: Sheet, layout: _Layout, noun: str) -> Iterator[Row]:
    header, width = layout.header, len(layout.header.cells)
    splits = SplitNumbers(sheet, header.line + 1, width, [layout.values])
    for count, row in enumerate(sheet.rows_from(header.line + 1)):
        if count > MOST_BATTLEFIELDS:
            raise MixnashError(f"has more than {MOST_BATTLEFIELDS:,} {noun}s; give fewer")
        if key(cell_at(row, layout.values)) == key(header.cells[layout.values]) and not is_number(
            header.cells[layout.values]
        ):
            continue  # The header again, where two files were joined.
        if sheet.separator and width == 1 and width_of(row) > 1:
            # A single column has no separator, so this one is part of the number.
            row = Row(row.line, [sheet.separator.join(row.cells)])
        if fault := splits.fault(row):
            raise MixnashError(fault)
        yield row


def _is_footnote(row: Row, above: Row) -> bool:
    """Whether a last row is a remark such as "Source: ...", not a battlefield without a value."""
    if any(map(is_number, row.cells)) or any(map(is_failure, row.cells)):
        return False
    first = text_of(row.cells[0])
    return (row.line > above.line + 1 and width_of(row) == 1) or bool(
        re.match(r"\w+: |[*#]\s", first)
    )


def _values(
    sheet: Sheet, rows: list[Row], layout: _Layout, table: ValuesTable, listed: str
) -> list[float]:
    def place(row: Row) -> str:
        return f"{sheet.place(row.line)}, column {table.column!r}"

    numerals, width = Numerals(table.decimal), len(layout.header.cells)
    for row in rows:
        if sheet.separator and width_of(row) > width:
            raise MixnashError(
                f"{sheet.place(row.line)}: has {width_of(row)} cells under {width} headers; "
                f"put a cell that holds {sheet.separator!r} in quotes"
            )
        if not numerals.add(cell := cell_at(row, layout.values), partial(place, row)):
            nothing = _IN_PLACE_OF_NOTHING.get(listed, "0 for nothing")
            raise MixnashError(f"{place(row)}: {not_a_number(cell, nothing)}")
        if listed in ("caps", "floors", "head_starts") and is_percentage(cell):
            raise MixnashError(f"{place(row)}: is a percentage; give it in the budgets' units")
    lone_commas = width == 1 and any("," in str(row.cells[0]) for row in rows)
    mend = 'name the decimal mark with decimal = "." or decimal = ","'
    values = numerals.settle(sheet.name, sheet.separator == "," and not lone_commas, mend)
    if values.min() < 0 and listed not in ("head_starts", "data", "parameters"):
        raise MixnashError(f"{place(rows[values.argmin()])}: is negative; give 0 or more")
    return [float(value) for value in values]


def _without_summaries(
    sheet: Sheet, rows: list[Row], layout: _Layout, table: ValuesTable, noun: str
) -> list[Row]:
    """Drop totals and averages. All columns are used, so every list keeps the same rows."""
    labels = _labels(rows, layout)
    if not labels:
        return rows
    dropped = summary_rows(_comparable(rows, layout), labels, in_all=False)
    suspects = dropped | {k for k, label in labels.items() if label.telling}
    if table.totals == "drop":
        dropped = suspects
    elif not any(labels[k].telling or np.sum in labels[k].statistics for k in dropped):
        dropped = set()  # A lone Media or Max may well have such a value by chance.
    if len(dropped) == len(rows):
        raise MixnashError(f'has only totals; add {noun}s, or totals = "keep"')
    for chosen, text in (
        (dropped, 'was left out as the total or average of others; totals = "keep" keeps it'),
        (suspects - dropped, f'counts as a {noun}; say totals = "drop" or totals = "keep"'),
    ):
        sheet.warn_of([rows[k].line for k in sorted(chosen)], text)
    return [row for k, row in enumerate(rows) if k not in dropped]


def _labels(rows: list[Row], layout: _Layout) -> dict[int, Label]:
    """Find the rows whose text names a statistic, and those without text if they are few."""
    labels, bare = {}, {}
    for k, row in enumerate(rows):
        cells = [*row.cells[: layout.values]] or [cell_at(row, 1)]
        cells += [] if layout.names is None else [cell_at(row, layout.names)]
        texts = [text_of(cell) for cell in cells if text_of(cell) and not is_number(cell)]
        if label := next(filter(None, map(label_of, texts)), None):
            labels[k] = label
        elif not any(map(text_of, cells)):
            bare[k] = UNLABELLED
    return labels | bare if 2 * len(bare) < len(rows) else labels


def _comparable(rows: list[Row], layout: _Layout) -> Floats:
    """The table's numbers under both decimal marks, less constant and row-numbering columns."""
    others = range(min(len(layout.header.cells), MOST_COMPARED))
    numbers = np.array([[readings(cell_at(r, c)) for c in (layout.values, *others)] for r in rows])
    steps = np.diff(numbers, axis=0)
    dull = ((steps == 1) | np.isnan(steps)).all(0) | ((steps == 0) | np.isnan(steps)).all(0)
    dull[0] = False
    kept: Floats = numbers[:, ~dull]
    return kept


def _vet_unlabelled_total(sheet: Sheet, rows: list[Row], values: list[float], noun: str) -> None:
    """Warn if the largest value is the sum of the others, since a total can have any name."""
    largest = int(np.abs(values).argmax())
    summed = abs(sum(values) - 2 * values[largest]) < ROUNDING * abs(values[largest])
    if summed and np.count_nonzero(values) > FEWEST_SUMMED:
        mend = 'remove it if it is a total, or else say totals = "keep"'
        sheet.warn(rows[largest], f"counts as a {noun}, and is the sum of the others; {mend}")


def _names(sheet: Sheet, rows: list[Row], layout: _Layout, noun: str) -> list[str] | None:
    if layout.names is None:
        return None
    names = [text_of(cell_at(row, layout.names)) for row in rows]
    if "" in names:
        place = sheet.place(rows[names.index("")].line)
        raise MixnashError(f"{place}: the {noun} has no name; add one, or remove the row")
    for row in rows:
        if is_failure(cell := cell_at(row, layout.names)):
            raise MixnashError(f"{sheet.place(row.line)}: {not_a_number(cell)}")
    if sheet.guessed:
        warn_of_guess(sheet.name, names, _ENCODING_MEND)
    return names
