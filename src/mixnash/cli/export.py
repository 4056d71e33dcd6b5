"""``mixnash export``."""

from typing import Annotated

from typer import Option

from mixnash.cli import flags
from mixnash.cli.terminal import note


def export(
    solution: flags.SolutionFile,
    output: Annotated[str, Option("-o", "--output", metavar="FILE.nfg", help="The file to write.")],
) -> None:
    """Write the finite game over a solution's support, for Gambit."""
    from mixnash import api
    from mixnash.files.atomic import check_writable

    check_writable(output, solution)
    note(f"Wrote {output}. {api.export(solution, output)}")
