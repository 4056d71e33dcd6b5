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
    from mixnash.files.solutions import read_solution
    from mixnash.files.tables import as_csv
    from mixnash.results.quantiles import choices_of

    if output is not None:
        check_writable(output, solution)
    solved = read_solution(solution)
    columns, values = api.quantiles(solved, steps)
    deliver_table(as_csv(columns, values, choices_of(solved, len(columns))), output)
