"""``mixnash quantiles``."""

from typing import Annotated

from typer import Option

from mixnash.cli import flags
from mixnash.cli.terminal import deliver_table


def quantiles(
    solution: flags.SolutionFile,
    steps: Annotated[int, Option(metavar="N", help="Rows from 0 to 1 in N equal steps.")] = 100,
    output: flags.Table = None,
) -> None:
    """List the quantiles of every number that the players choose, as CSV."""
    from mixnash import api
    from mixnash.files.atomic import check_writable
    from mixnash.files.tables import as_csv

    if output is not None:
        check_writable(output, solution)
    deliver_table(as_csv(*api.quantiles(solution, steps)), output)
