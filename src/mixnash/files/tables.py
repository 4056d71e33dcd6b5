"""Reading tables from text files, workbooks, arrays and data frames, and writing CSV."""

import csv
import io
import math
import os
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any, TypeVar

from mixnash.core.arrays import Floats
from mixnash.core.errors import MixnashError
from mixnash.core.schema import Schema, suggest
from mixnash.files.numerals import Mark, is_number
from mixnash.files.reading import decode, read_bytes
from mixnash.files.sheets import (
    HEAD,
    MOST_CELLS,
    MOST_COLUMNS,
    MOST_ROWS,
    Row,
    Sheet,
    Uncomputed,
    is_failure,
    too_large,
)
from mixnash.wording.digits import exactly

MOST_MEGABYTES = 50

Layout = TypeVar("Layout")


class Dialect(Schema):
    """Options for reading a table whose sheet, encoding or decimal mark cannot be inferred."""

    sheet: str | None = None
    encoding: str | None = None
    decimal: Mark | None = None


def name_of(source: Any) -> str:
    """What messages call a table."""
    return os.fspath(source) if isinstance(source, str | os.PathLike) else "against"


def find_sheet(
    source: Any, dialect: Dialect, lay_out: Callable[[Sheet], Layout], mend: str
) -> tuple[Sheet, Layout]:
    """The one sheet of ``source`` in which ``lay_out`` finds its columns, and what it found."""
    sheets = _sheets(source, dialect)
    if dialect.sheet is not None:
        titles = [sheet.title for sheet in sheets if sheet.title]
        sheets = [sheet for sheet in sheets if key(sheet.title) == key(dialect.sheet)]
        if not sheets:
            other = suggest(dialect.sheet, titles) if titles else "only a workbook has sheets"
            raise MixnashError(f"has no sheet {dialect.sheet!r}; {other}")
    found, errors = [], []
    for sheet in sorted((sheet for sheet in sheets if sheet.head), key=lambda s: -len(s.head)):
        sheet.name = name_of(source)
        try:
            found.append((sheet, lay_out(sheet)))
        except MixnashError as error:
            errors.append(error)
    if len(found) > 1:
        first, second = (sheet.title for sheet, _ in found[:2])
        raise MixnashError(f"the sheets {first!r} and {second!r} both fit; {mend}")
    if not found:
        raise errors[0] if errors else MixnashError("is empty; check that it was saved whole")
    return found[0]


def text_of(cell: object) -> str:
    """A cell as a name: no space around it, and 7 for a workbook's 7.0."""
    if isinstance(cell, float):
        return "" if cell != cell else f"{cell:.15g}"
    text = "" if cell is None else str(cell).replace("\u200b", "").replace("\ufeff", "")
    return unicodedata.normalize("NFC", " ".join(text.split()))


def key(cell: object) -> str:
    """A header without what varies between typings of it: case, spaces and underscores."""
    text = unicodedata.normalize("NFKC", text_of(cell)).removeprefix("'").casefold()
    return re.sub(r"(?<=\w)-(?=\w)|[\s_]", "", text)


def column_of(header: Row, name: str, sheet: Sheet) -> int | None:
    """Where ``name`` stands in a header: spelt exactly so or, failing that, nearly."""
    for spelling in (text_of, key):
        found = [i for i, cell in enumerate(header.cells) if spelling(cell) == spelling(name)]
        if len(found) > 1:
            raise MixnashError(f"{sheet.place(header.line)}: two columns are {name!r}; rename one")
        if found:
            return found[0]
    return None


def not_a_number(cell: object, nothing: str = "0 for nothing") -> str:
    """What is wrong with a cell that should hold a number, and the mend."""
    text = text_of(cell)
    if isinstance(cell, Uncomputed):
        return (
            f"the formula {text!r:.40} has no saved result; "
            "open the workbook in a spreadsheet program, recalculate it, and save it"
        )
    if is_failure(text):
        return f"holds the error {text:.40}; mend its formula in the spreadsheet"
    if text:
        return f"{text!r:.40} is not a number; write one such as 0.5"
    return f"has no value; write a number, or {nothing}"


def safe_cell(text: str) -> str:
    """A user's text as a CSV cell that no spreadsheet runs as a formula, and no terminal obeys."""
    text = re.sub(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", " ", text)
    start = unicodedata.normalize("NFKC", text).lstrip()
    return f"'{text}" if start.startswith(("=", "+", "-", "@")) else text


def as_csv(names: Sequence[str], rows: Floats, choices: Sequence[Sequence[str]] = ()) -> str:
    """Numbers under users' names, with every digit. A column with ``choices`` shows their names."""

    def cell(number: float, named: Sequence[str]) -> str:
        return named[round(number)] if named else exactly(number)

    columns = choices or [()] * len(names)
    header = io.StringIO()
    csv.writer(header, lineterminator="\n").writerow(map(safe_cell, names))
    return header.getvalue() + "".join(",".join(map(cell, row, columns)) + "\n" for row in rows)


def _sheets(source: Any, dialect: Dialect) -> list[Sheet]:
    if not isinstance(source, str | os.PathLike):
        return [Sheet(_object_rows(source))]
    data = read_bytes(source, MOST_MEGABYTES)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise MixnashError("is an old or password-protected workbook; save it as .xlsx or .csv")
    if data.startswith(b"PK\x03\x04"):
        from mixnash.files.workbooks import read_sheets

        return read_sheets(data, hidden=dialect.sheet is not None)
    text, guessed = decode(data, dialect.encoding)
    if hint := re.match(r'"?sep=([,;|\t:])"?[,;]*(?=\n)', text):
        text = text[hint.end() :]
    separator = hint[1] if hint else _separator(text[:200_000])
    if text.count("\n") > MOST_ROWS + HEAD or text.count(separator) > MOST_CELLS:
        raise too_large()
    sheet = Sheet(_text_rows(text, separator), separator=separator)
    sheet.guessed = guessed
    return [sheet]


def _separator(sample: str) -> str:
    """Choose the separator that gives the most rows with a number in a cell of its own."""

    def rows_with_a_number(separator: str) -> int:
        count = 0
        with suppress(csv.Error):
            for cells in islice(csv.reader(io.StringIO(sample), delimiter=separator), HEAD):
                count += len(cells) > 1 and any(map(is_number, cells))
        return count

    counts = {separator: rows_with_a_number(separator) for separator in "\t;|,"}
    if any(counts.values()):
        return max(counts, key=counts.__getitem__)
    if rows_with_a_number(" ") > sample.count("\n", 0, 1000) // 2 and "," not in sample:
        return " "
    return max(",;\t", key=sample.partition("\n")[0].count)


def _text_rows(text: str, separator: str) -> Iterator[Row]:
    # Strict, because a stray quote would otherwise swallow the rows after it unnoticed.
    if separator != " ":
        text = re.sub(rf'" +(?=[{separator}\n])', '"', text)
    lines = (match[0] for match in re.finditer(r".*\n|.+", text))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    line = 1
    try:
        for cells in reader:
            if len(cells) > MOST_COLUMNS:
                raise too_large()
            yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise MixnashError(
            f"line {line}: a quote is not closed, or a cell is too long ({error}); "
            'put the whole cell in quotes, with "" for a quote inside it'
        ) from None


def _object_rows(source: Any) -> Iterator[Row]:
    """A data frame, a mapping of columns, or rows. The header, if there is one, is row 0."""
    try:
        if isinstance(source, Mapping) or hasattr(source, "columns"):
            names = list(getattr(source, "columns", source))
            if len(set(names)) < len(names):
                raise MixnashError("two columns have the same name; rename one")
            rows: Any = zip(*(_listed(source[name]) for name in names), strict=True)
            if names != list(range(len(names))):
                yield Row(0, [str(name) for name in names])
        else:
            rows = _listed(source)
        for line, cells in enumerate(rows, 1):
            plain = isinstance(cells, str) or not isinstance(cells, Iterable)
            # A missing value is a fault to report, where a file's empty row is only layout.
            yield Row(line, [math.nan if c is None else c for c in ([cells] if plain else cells)])
    except MixnashError:
        raise
    except (TypeError, ValueError):
        raise MixnashError("must be a path, a data frame, or an array of rows") from None


def _listed(values: Any) -> Any:
    if len(values) > MOST_ROWS or getattr(values, "size", 0) > MOST_CELLS:
        raise too_large()
    return values.tolist() if hasattr(values, "tolist") else values
