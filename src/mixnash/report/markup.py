"""Building blocks of the HTML page. Every text that passes through here is escaped."""

import base64
import html
from collections.abc import Iterable

from matplotlib.figure import Figure

from mixnash.report.canvas import render
from mixnash.wording.layout import printable


def text(words: str, most: int = 1000) -> str:
    """Escape text for HTML, and cut it short after ``most`` characters."""
    return html.escape(printable(words[:most]) + "\N{HORIZONTAL ELLIPSIS}" * (len(words) > most))


def section(title: str, note: str, *parts: str) -> str:
    """Return a section with a heading, a note on how to read it, and ``parts`` of HTML."""
    heading = f'<h2>{text(title)}</h2>\n<p class="note">{text(note)}</p>'
    return "\n".join(["<section>", heading, *parts, "</section>"])


def plotted(title: str, note: str, figure: Figure) -> str:
    """Return a section with a plot. An SVG in an <img> shares no ids and runs no script."""
    source = base64.b64encode(render(figure, "svg", Date=None, Creator=None)).decode()
    return section(
        title, note, f'<img alt="{text(title)}" src="data:image/svg+xml;base64,{source}">'
    )


def table(
    header: Iterable[str], rows: Iterable[Iterable[str]], caption: str = "", most: int = 80
) -> str:
    """A table that scrolls sideways where it is too wide. A cell has ``most`` characters."""

    def line(tag: str, cells: Iterable[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{text(cell, most)}</{tag}>" for cell in cells) + "</tr>\n"

    head = f"<caption>{text(caption, 120)}</caption>" * bool(caption)
    head += f"<thead>{line('th', header)}</thead>"
    body = "".join(line("td", row) for row in rows)
    return f'<div class="scroll"><table>{head}<tbody>\n{body}</tbody></table></div>'


def folded(label: str, content: str, *, is_open: bool = False) -> str:
    """Return the HTML ``content`` folded under a label that opens it on a click."""
    return f"<details{' open' * is_open}><summary>{text(label)}</summary>{content}</details>"
