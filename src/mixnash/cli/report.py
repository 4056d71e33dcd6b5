"""``mixnash report``."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from mixnash.cli.terminal import note


def report(
    solution: Annotated[Path, Argument(metavar="SOLUTION", help="A solution file.")],
    output: Annotated[str, Option("-o", "--output", metavar="FILE.html", help="The page.")],
) -> None:
    """Write a page with the answer in words, and plots."""
    from mixnash.report.page import write_report

    write_report(solution, output)
    note(f"wrote {output}")
