"""``mixnash solve``."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

from mixnash.cli.terminal import Exit, note, quiet_output, show
from mixnash.core.errors import MixnashError


def solve(
    game: Annotated[Path, typer.Argument(metavar="GAME", help="A game file: TOML or JSON.")],
    output: Annotated[
        str | None,
        Option("-o", "--output", metavar="FILE", help="Keep the solution here as the solve runs."),
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Print the solution file.")] = False,
    method: Annotated[
        str | None,
        Option(
            metavar="NAME", help="auto (default), fictitious-play, double-oracle or segment-lp."
        ),
    ] = None,
    epsilon: Annotated[
        float | None, Option(metavar="E", help="The target. Default: 1e-4 of the payoff scale.")
    ] = None,
    iterations: Annotated[
        int | None, Option(metavar="T", help="At most T; exactly T without --epsilon.")
    ] = None,
    time_limit: Annotated[
        float | None, Option(metavar="SECONDS", help="Default: 60, or none with --iterations.")
    ] = None,
    seed: Annotated[int | None, Option(metavar="N", help="Default: 0.")] = None,
    oracle: Annotated[
        str | None,
        Option(metavar="NAME", help="Blotto best responses: knapsack (default) or milp."),
    ] = None,
    sample: Annotated[
        int | None, Option(metavar="K", help="Fictitious play answers K stored strategies.")
    ] = None,
    restarts: Annotated[
        int | None, Option(metavar="R", help="Solve R times and keep the lowest epsilon.")
    ] = None,
    jobs: Annotated[int | None, Option(metavar="J", help="Cores to use. Default: all.")] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run the restarts on this Dask scheduler.")
    ] = None,
    resume: Annotated[
        Path | None, Option(metavar="FILE", help="Go on from this solution file.")
    ] = None,
) -> None:
    """Find an equilibrium, and prove how close it is."""
    from mixnash import api
    from mixnash.cli.progress import progress
    from mixnash.core.schema import parse
    from mixnash.core.summary import status
    from mixnash.files.atomic import check_writable
    from mixnash.files.checkpoints import resumed
    from mixnash.files.games import read_game
    from mixnash.files.solutions import solution_json
    from mixnash.solvers.options import Options

    flags: dict[str, Any] = {"method": method, "epsilon": epsilon, "iterations": iterations}
    flags |= {"time_limit": time_limit, "seed": seed, "oracle": oracle, "sample": sample}
    flags |= {"restarts": restarts, "jobs": jobs}
    flags = {name: value for name, value in flags.items() if value is not None}
    try:
        parse(Options, flags)
    except MixnashError as error:
        raise MixnashError(f"--{error}".replace("time_limit", "time-limit")) from None
    if output is not None:
        check_writable(output, game)
    loaded = read_game(game)
    earlier, flags = resumed(loaded, resume, flags) if resume else (None, flags)

    with quiet_output(), progress(parse(Options, flags).with_defaults(loaded)) as callback:
        solution = api.solve(
            loaded,
            **flags,
            scheduler=scheduler,
            resume=earlier,
            checkpoint=output,
            callback=callback,
        )
    show(solution_json(solution) if as_json else str(solution))

    missed = "epsilon" in solution.options and solution.status != "converged"
    if missed or solution.status == "interrupted":
        if as_json:
            note(status(solution))
        raise typer.Exit(
            Exit.INTERRUPTED if solution.status == "interrupted" else Exit.TARGET_MISSED
        )
