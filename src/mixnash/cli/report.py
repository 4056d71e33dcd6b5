"""``mixnash report``."""

from typing import Annotated

from typer import Option

from mixnash.cli import flags
from mixnash.cli.terminal import note


def report(
    solution: flags.SolutionFile,
    output: Annotated[str, Option("-o", "--output", metavar="FILE.html", help="The page.")],
) -> None:
    """Write a page with the answer in words, and plots."""
    from mixnash.report.page import write_report

    write_report(solution, output)
    note(f"wrote {output}")
