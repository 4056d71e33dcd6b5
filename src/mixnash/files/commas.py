"""Commas that were meant as part of a number, where they were read as separators."""

import re
import warnings
from collections.abc import Iterator, Sequence

from mixnash.files.numerals import is_number
from mixnash.files.sheets import Row, Sheet, cell_at

MOST_NESTING = 8
"""Brackets in a formula are searched for doubtful commas down to this depth."""

_WITH_COMMAS = re.compile(r"[-+]?(?:\d+,\d+|\d{1,3}(?:,\d{3})+(?:\.\d+)?|\d+)")
_LEADING, _GROUP = re.compile(r"[-+$€£]?[1-9]\d{0,2}"), re.compile(r"\d{3}(?:\.\d+)?")
_BEFORE, _AFTER = re.compile(r"[-+$€£]?\d+"), re.compile(r"\d+(?:\.\d+)?%?")


def vet_commas(text: str, path: object) -> None:
    """Warn of a game file that has a space after some commas of a list, and digits after others."""
    if not re.search(r"\d,\d", text):
        return
    if found := next(_doubtful(re.sub(r'(?m)#[^"\n]*$', "", text)), None):
        line, listed = found
        warnings.warn(
            f"{path}: line {line}: every comma in {' '.join(listed.split())!r:.60} was read as "
            "a separator; write numbers as 0.5 and 1500, or put a space after each comma",
            stacklevel=1,
        )


def _doubtful(text: str) -> Iterator[tuple[int, str]]:
    for match in re.finditer(r"\[([-+\d,.\s]*)\]", text):
        entries = re.split(r",\s+", match[1].strip().removesuffix(","))
        spaced = len(entries) > 1 and any("," in entry for entry in entries)
        if spaced and all(map(_WITH_COMMAS.fullmatch, entries)):
            yield text.count("\n", 0, match.start()) + 1, match[0]
    inner, left = re.compile(r'\([^()"\n]*\)'), text
    for _ in range(MOST_NESTING):
        for match in inner.finditer(left):
            if re.search(r"(?<![\w.])\d+,\d+(?![\d.])", match[0]) and ", " in match[0]:
                yield text.count("\n", 0, match.start()) + 1, text[match.start() : match.end()]
        left = inner.sub(lambda match: "_" * len(match[0]), left)


class SplitNumbers:
    """Finds rows of a comma-separated table in which an unquoted 1,200 has become two cells.

    That pushes the last cell past the header, unless it is empty or was left out.
    """

    def __init__(self, sheet: Sheet, first: int, width: int, columns: Sequence[int]):
        self.sheet, self.width, self.last = sheet, width, max(columns)
        rows = [row for row in sheet.head if row.line >= first]
        self.usual = max(min((len(row.cells) for row in rows), default=0), width)
        """The usual number of cells in a row, counting an empty one after a trailing comma."""
        beside = [cell_at(row, self.last + 1) for row in rows]
        groups = [bool(_GROUP.fullmatch(cell)) for cell in map(str, filter(is_number, beside))]
        self.wordy = all(groups) and len(groups) < len(rows)
        """Whether the only numbers in the next column look like the ends of split numbers."""
        self.warned = False

    def fault(self, row: Row) -> str | None:
        """The error for a row with an extra cell, or None. Warn if a split is only likely."""
        if self.sheet.separator != "," or not is_number(cell_at(row, self.last + 1)):
            return None
        if len(row.cells) > self.usual and (number := self._joined(row, _BEFORE, _AFTER)):
            return (
                f"{self.sheet.place(row.line)}: has {len(row.cells)} cells instead of "
                f"{self.usual}; if {number} is one number, put it in quotes"
            )
        pushed = len(row.cells) > self.width or self.wordy
        if pushed and not self.warned and (number := self._joined(row, _LEADING, _GROUP)):
            self.sheet.warn(
                row, f"has {number} as two cells; if it is one number, put it in quotes"
            )
            self.warned = True
        return None

    def _joined(self, row: Row, before: re.Pattern[str], after: re.Pattern[str]) -> str | None:
        """Join the two neighbouring cells that most look like the halves of one number."""
        pairs = list(zip(row.cells[: self.last + 1], row.cells[1:], strict=False))
        for first, second in ((_LEADING, _GROUP), (before, after)):
            for a, b in pairs:
                if first.fullmatch(a) and second.fullmatch(b):
                    return f"'{a},{b}'"
        return None
