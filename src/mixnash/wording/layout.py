"""Labelled lines and tables, as text for a terminal or as HTML for a notebook."""

import html
import unicodedata
from collections.abc import Callable, Sequence
from typing import NamedTuple

Facts = list[tuple[str, str]]
"""The lines of a summary, each as a label and a text. An empty label continues the line before."""


class Table(NamedTuple):
    """Rows of text. The first column holds names, and the others numbers."""

    header: list[str]
    rows: list[list[str]]


def printable(text: str) -> str:
    """Return a user's text on one line, with control characters escaped."""
    return "".join(c if c.isprintable() else " " if c.isspace() else ascii(c)[1:-1] for c in text)


def as_text(facts: Facts, tables: Sequence[Table] = ()) -> str:
    """Labelled lines and aligned columns, for a terminal."""
    lines = "\n".join(f"{label:<9}{printable(text)}" for label, text in facts)
    return "\n\n".join([lines, *map(table_text, tables)])


def as_html(facts: Facts, tables: Sequence[Table]) -> str:
    """Return labelled lines and tables as HTML, for a notebook."""
    parts = "".join(map(_table_html, [Table([], [list(fact) for fact in facts]), *tables]))
    # MathJax would read a name between two dollar signs as a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{parts}</div>'


def _short(cells: Sequence[str]) -> list[str]:
    """Shorten cells to a column's width. If that makes two equal, show their ends as well."""
    cuts: list[Callable[[int, str], str]] = [
        lambda _, cell: f"{cell[:37]}...",
        lambda _, cell: f"{cell[:17]}...{cell[-20:]}",
        lambda k, cell: f"{cell[:13]}...{cell[-17:]} ({k})",
    ]
    for cut in cuts:
        whole = (printable(cell if len(cell) <= 100 else cell[:50] + cell[-50:]) for cell in cells)
        shown = [cell if len(cell) <= 40 else cut(k, cell) for k, cell in enumerate(whole, 1)]
        if len(set(shown)) >= len(set(cells)):
            break
    return shown


def _width(cell: str) -> int:
    wide = sum(unicodedata.east_asian_width(c) in "WF" for c in cell)
    return len(cell) + wide - sum(map(bool, map(unicodedata.combining, cell)))


def table_text(table: Table) -> str:
    """Return a table as aligned columns of text."""
    columns = [_short(column) for column in zip(*table.rows, strict=True)]
    lines = [_short(table.header), *map(list, zip(*columns, strict=True))]
    widths = [max(map(_width, column)) for column in zip(*lines, strict=True)]

    def padded(column: int, cell: str) -> str:
        padding = " " * (widths[column] - _width(cell))
        return padding + cell if column else cell + padding

    return "\n".join("  ".join(padded(*cell) for cell in enumerate(line)) for line in lines)


def _table_html(table: Table) -> str:
    def line(tag: str, cells: list[str]) -> str:
        sides = ["left"] + ["right" if table.header else "left"] * (len(cells) - 1)
        return "<tr>{}</tr>".format(
            "".join(
                f'<{tag} style="text-align:{side}">{html.escape(printable(cell))}</{tag}>'
                for side, cell in zip(sides, cells, strict=False)
            )
        )

    body = "".join(line("td", row) for row in table.rows)
    return f"<table>{line('th', table.header) if table.header else ''}{body}</table>"
