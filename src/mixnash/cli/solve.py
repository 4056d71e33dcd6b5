"""``mixnash solve``."""

import math
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from mixnash.cli import flags
from mixnash.cli.terminal import Exit, note, quiet_output, show
from mixnash.core import timing

READING_SECONDS = 0.3
"""If reading the game takes longer than this, the excess is subtracted from the time limit."""

SUMMARY_SECONDS = 0.2
"""The summary gets this long for its figures by type, even when the time limit has passed."""


def solve(
    context: typer.Context,
    game: flags.GameFile,
    output: Annotated[
        str | None,
        Option("-o", "--output", metavar="FILE", help="Keep the solution here as the solve runs."),
    ] = None,
    as_json: flags.Json = False,
    method: flags.Method = None,
    epsilon: flags.Epsilon = None,
    iterations: flags.Iterations = None,
    time_limit: flags.TimeLimit = None,
    seed: flags.Seed = None,
    oracle: flags.Oracle = None,
    sample: flags.Sample = None,
    restarts: flags.Restarts = None,
    proof: flags.Proof = None,
    jobs: flags.Jobs = None,
    scheduler: flags.Scheduler = None,
    resume: Annotated[
        Path | None, Option(metavar="FILE", help="Go on from this solution file.")
    ] = None,
    expect: flags.Expect = None,
) -> None:
    """Find an equilibrium, and prove how close it is."""
    from mixnash import api
    from mixnash.cli.progress import progress
    from mixnash.core.overdue import abandoned_when
    from mixnash.core.schema import parse
    from mixnash.files.checkpoints import resumed
    from mixnash.files.games import read_game
    from mixnash.files.reading import located
    from mixnash.files.solutions import solution_json
    from mixnash.methods.options import Options
    from mixnash.methods.signals import catching_signals
    from mixnash.studies.expectations import named
    from mixnash.wording.layout import as_text
    from mixnash.wording.summary import expected, status

    asked = flags.given(context)
    if output in ("-", "/dev/stdout"):
        output, as_json = None, True
    if output is not None:
        flags.check_solution_path(output, game)
    began = timing.now()
    loaded = read_game(game)
    with flags.spelled("expect"):
        means = {name: loaded.expectation(formula) for name, formula in named(expect).items()}
    earlier, asked = resumed(loaded, resume, asked) if resume else (None, asked)
    options = parse(Options, asked).with_defaults(loaded)
    if options.time_limit and (late := timing.now() - began - READING_SECONDS) > 0:
        asked["time_limit"] = round(max(options.time_limit - late, READING_SECONDS), 1)

    with (
        located(f"{game} with {resume}" if resume else game),
        quiet_output(),
        progress(options) as callback,
    ):
        solution = api.solve(
            loaded,
            **asked,
            scheduler=scheduler,
            resume=earlier,
            checkpoint=output,
            callback=callback,
        )
    interrupted, now = solution.status == "interrupted", timing.now()
    end = max(0 if interrupted else began + (options.time_limit or math.inf), now + SUMMARY_SECONDS)
    with (
        catching_signals() as caught,
        abandoned_when(lambda: caught.is_set() or timing.now() > end),
    ):
        show(solution_json(solution) if as_json else str(solution))
    if means:
        with flags.spelled("expect"):
            lines = as_text(expected({name: f(solution.strategies) for name, f in means.items()}))
        note(lines) if as_json else show(f"\n{lines}")

    if interrupted or ("epsilon" in solution.options and solution.status != "converged"):
        if as_json:
            note(status(solution))
        elif output is None:
            note("Nothing was saved: -o FILE keeps the solution, and lets --resume go on from it.")
        raise typer.Exit(Exit.INTERRUPTED if interrupted else Exit.TARGET_MISSED)
