"""``mixnash plans``."""

import json
from typing import Annotated

from typer import Option

from mixnash.cli import flags
from mixnash.cli.terminal import deliver_table, quiet_output, show


def plans(
    solution: flags.SolutionFile,
    who: flags.Player,
    at_most: Annotated[int, Option(metavar="K", help="The most plans, for each state.")] = 10,
    step: Annotated[
        str | None,
        Option(metavar="S", help="Plans are in multiples of this. Default: a round step."),
    ] = None,
    time_limit: Annotated[float, Option(metavar="SECONDS", help="For the search.")] = 6.0,
    output: flags.Table = None,
    as_json: flags.Json = False,
) -> None:
    """List a few round plans for a zero-sum game, and prove what they guarantee."""
    import numpy as np

    from mixnash import api
    from mixnash.files.atomic import check_writable
    from mixnash.files.solutions import read_solution
    from mixnash.files.tables import as_csv

    if output is not None:
        check_writable(output, solution)
    solved = read_solution(solution)
    player = flags.player_in(solved.game.players, who)
    with (
        quiet_output(),
        flags.spelled("step"),
        flags.spelled("at_most"),
        flags.spelled("time_limit"),
    ):
        found = api.plans(solved, player, at_most, step=step, time_limit=time_limit)
    if output is not None:
        space, extra = solved.game.spaces[player], {"weight": found.weights}
        if len(solved.game.states[player]) > 1:
            extra["state"] = np.add(found.states, 1.0)
        rows = np.column_stack([found.plans, *extra.values()])
        deliver_table(
            as_csv([*space.names, *extra], rows, [*space.choices, *[()] * len(extra)]), output
        )
    show(json.dumps(found.to_dict()) if as_json else str(found))
