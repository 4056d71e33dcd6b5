"""A table as rows of cells, whatever it was read from, and the limits on its size."""

import re
import warnings
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import Any, NamedTuple

from mixnash.core.errors import MixnashError

MOST_ROWS = 1_000_000
MOST_COLUMNS = 20_000
MOST_CELLS = 20_000_000
MOST_WARNINGS = 3
HEAD = 100
"""The rows that are looked at to find the header and to tell numbers from text."""

_ERROR = re.compile(r"#(?:[^\Wa-z_][^\sa-z]*[!?]|[¡¿]\S+|N/[ABD]|NV|GETTING_DATA)|Err:\d+")


class Percentage(float):
    """A workbook's number that is shown with a percent sign."""


class Uncomputed(str):
    """A workbook's formula of which no result was saved."""


class NamedCell(float):
    """A cell with the name of a choice. It counts as a number while the columns are looked for."""

    name: str


class Row(NamedTuple):
    line: int
    cells: Sequence[Any]


class Sheet:
    """A table that can be read once. Empty rows and comments are left out."""

    def __init__(self, rows: Iterable[Row], title: str = "", separator: str = ""):
        self._rest: Iterator[Row] = filter(_has_content, rows)
        self.head = list(islice(self._rest, HEAD))
        self.title = title
        self.separator = separator
        """The character between the cells of a text file. It is empty for other tables."""
        self.name = ""
        """The name of the file, for warnings."""
        self.guessed = False
        """Whether the code page was guessed."""

    def read_names(self, names: Collection[str]) -> None:
        """From now on, give each cell that holds one of these names as a ``NamedCell``."""
        cells = {name: NamedCell() for name in names}
        for name, cell in cells.items():
            cell.name = name

        def read(row: Row) -> Row:
            found = [cells.get(x.strip(), x) if isinstance(x, str) else x for x in row.cells]
            return Row(row.line, found)

        if names:
            self.head, self._rest = list(map(read, self.head)), map(read, self._rest)

    def rows_from(self, line: int) -> Iterator[Row]:
        return chain((row for row in self.head if row.line >= line), self._rest)

    def place(self, line: int) -> str:
        sheet = f"sheet {self.title!r}, " if self.title else ""
        return f"{sheet}{'line' if self.separator else 'row'} {line}"

    def warn(self, row: Row, text: str) -> None:
        """Warn of an assumption that was made about a row."""
        self.warn_of([row.line], text)

    def warn_of(self, lines: Sequence[int], text: str) -> None:
        """Give the same warning for the first few of these lines, and count the rest."""
        for count, line in enumerate(lines[:MOST_WARNINGS], 1):
            more = len(lines) - count if count == MOST_WARNINGS else 0
            others = f", like {more:,} more," if more else ""
            warnings.warn(f"{self.name}: {self.place(line)}{others} {text}", stacklevel=1)


def cell_at(row: Row, column: int) -> Any:
    return row.cells[column] if column < len(row.cells) else None


def width_of(row: Row) -> int:
    """The number of cells up to the last one that holds something."""
    width = len(row.cells)
    while width and _is_blank(row.cells[width - 1]):
        width -= 1
    return width


def is_failure(cell: object) -> bool:
    """Whether a cell is a formula without a result, or an error value such as #REF!."""
    return isinstance(cell, Uncomputed) or bool(isinstance(cell, str) and _ERROR.fullmatch(cell))


def is_percentage(cell: object) -> bool:
    return isinstance(cell, Percentage) or (
        isinstance(cell, str) and ("%" in cell or "\uff05" in cell)
    )


def too_large() -> MixnashError:
    return MixnashError(
        f"is past the limit of {MOST_ROWS:,} rows, {MOST_COLUMNS:,} columns "
        f"or {MOST_CELLS:,} cells; give a part of it"
    )


def _is_blank(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def _has_content(row: Row) -> bool:
    first = row.cells[0] if row.cells else None
    if isinstance(first, str) and first.startswith("#") and width_of(row) == 1:
        return is_failure(first.strip()) or first[1:].isdecimal()
    return not all(map(_is_blank, row.cells))
