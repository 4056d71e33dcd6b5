"""The sheets of an xlsx workbook."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from itertools import repeat
from typing import Any

import openpyxl
from openpyxl.utils.escape import unescape

from mixnash.core.errors import MixnashError
from mixnash.files.sheets import (
    HEAD,
    MOST_CELLS,
    MOST_ROWS,
    Percentage,
    Row,
    Sheet,
    Uncomputed,
    too_large,
)

MOST_UNPACKED_MEGABYTES = 100
MOST_COMPRESSION = 100
"""Real sheets shrink to about a tenth; a file made to exhaust memory, to a thousandth."""
MOST_SHEETS = 200

_MARKS = {
    "entities": rb"<!ENTITY",
    "formulas": rb"<(?:\w+:)?f[ >/]",
    # Programs that cannot compute a formula store 0 as its result, and ask for a recalculation.
    "stale": rb"fullCalcOnLoad=.(?:1|true)",
    "strict": rb"http://purl\.oclc\.org/ooxml/spreadsheetml/main",
}

_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(spreadsheetml|officeDocument)/")
"""Strict Open XML differs from the usual form, as far as cells go, only in its namespaces."""

_CONTROL = re.compile(r"_x00[01][0-9A-Fa-f]_")
"""How Excel writes a control character, such as the carriage return in a name of two lines."""


def read_sheets(data: bytes, hidden: bool) -> list[Sheet]:
    """The visible sheets, or the ``hidden`` ones too. Formulas give their saved results."""
    with _complaints(), warnings.catch_warnings():
        marks = _inspect(zipfile.ZipFile(io.BytesIO(data)))
        data = _transitional(data) if "strict" in marks else data
        warnings.simplefilter("ignore")  # About styles and extensions, none of which matter here.
        book = _open(data, results=True)
        if len(book.worksheets) > MOST_SHEETS:
            raise MixnashError(f"has more than {MOST_SHEETS} sheets; save the one you need")
        shown = [sheet for sheet in book.worksheets if hidden or sheet.sheet_state == "visible"]
        # openpyxl gives either the formulas or their results.
        source = _open(data, results=False) if "formulas" in marks else None
        return [Sheet(_rows(sheet, source, "stale" in marks), title=sheet.title) for sheet in shown]


def _open(data: bytes, results: bool) -> Any:
    return openpyxl.load_workbook(
        io.BytesIO(data), read_only=True, data_only=results, keep_links=False
    )


def _transitional(strict: bytes) -> bytes:
    """The workbook with the usual namespaces, since openpyxl finds no sheet in a strict one."""
    usual = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(strict)) as old, zipfile.ZipFile(usual, "w") as new:
        for part in old.infolist():
            text = _STRICT.sub(rb"http://schemas.openxmlformats.org/\1/2006/", old.read(part))
            new.writestr(part.filename, text)
    return usual.getvalue()


def _inspect(archive: zipfile.ZipFile) -> set[str]:
    """Refuse a workbook that unpacks to too much, and return the ``_MARKS`` that it has."""
    parts = archive.infolist()
    unpacked = sum(part.file_size for part in parts)
    packed = sum(part.compress_size for part in parts)
    if unpacked > min(MOST_UNPACKED_MEGABYTES * 10**6, 2 * 10**6 + MOST_COMPRESSION * packed):
        raise MixnashError(
            f"unpacks to more than {MOST_UNPACKED_MEGABYTES} MB, or {MOST_COMPRESSION} times "
            "its size; save the sheet as CSV"
        )
    contents = (archive.read(part).replace(b"\0", b"") for part in parts)
    marks = {name for text in contents for name, mark in _MARKS.items() if re.search(mark, text)}
    if "entities" in marks:
        raise MixnashError("defines XML entities, which no spreadsheet does; save it as CSV")
    return marks


def _rows(sheet: Any, source: Any, stale: bool) -> Iterator[Row]:
    cells = 0
    with _complaints():
        written = _all_rows(source[sheet.title]) if source else repeat(())
        for line, (row, typed) in enumerate(zip(_all_rows(sheet), written, strict=False), 1):
            cells += len(row)
            values = list(map(_value, row))
            if cells > MOST_CELLS or (line > MOST_ROWS + HEAD and any(values)) or line > 2**20:
                raise too_large()
            for column, cell in enumerate(typed):
                if cell.data_type == "f" and _lacks_result(row[column], stale):
                    values[column] = Uncomputed(getattr(cell.value, "text", cell.value))
            yield Row(line, values)


def _all_rows(sheet: Any) -> Any:
    sheet.reset_dimensions()  # Many programs state a wrong size.
    return sheet.iter_rows()


def _value(cell: Any) -> Any:
    if cell.data_type == "n" and cell.value is not None and _shows_percent(cell.number_format):
        return Percentage(cell.value)
    if isinstance(cell.value, str):
        return _CONTROL.sub(lambda escape: unescape(escape[0]), cell.value)
    return cell.value


@lru_cache(maxsize=256)
def _shows_percent(number_format: str) -> bool:
    """A sign in quotes or after a backslash is mere text, and scales nothing."""
    return "%" in re.sub(r'"[^"]*"|\\.', "", number_format)


def _lacks_result(cell: Any, stale: bool) -> bool:
    """Whether a formula has no saved result. Empty text does count as a result."""
    return bool(cell.data_type == "n" and (cell.value is None or (stale and cell.value == 0)))


@contextmanager
def _complaints() -> Iterator[None]:
    """Turn the many exceptions that openpyxl raises for a damaged file into one message."""
    try:
        yield
    except (MixnashError, MemoryError):
        raise
    except Exception as error:
        raise MixnashError(
            f"is not an intact xlsx workbook ({error!s:.80}); save it again as .xlsx or .csv"
        ) from None
