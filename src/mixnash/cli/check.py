"""``mixnash check``."""

import json
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from mixnash.cli import flags
from mixnash.cli.terminal import Exit, quiet_output, show
from mixnash.core.errors import MixnashError


def check(
    context: typer.Context,
    game: flags.GameFile,
    strategy: Annotated[
        list[str] | None,
        Option(
            metavar="'A = FORMULA'",
            help="Such as 'b = v/2' or 'cdf(p) = p^2'. One for each action.",
        ),
    ] = None,
    plays: Annotated[
        list[Path] | None,
        Option(
            metavar="TABLE", help="Plans in CSV, TSV or xlsx. Without --player, one table for each."
        ),
    ] = None,
    who: Annotated[
        str | None, Option("--player", metavar="P", help="Whose plans the table holds.")
    ] = None,
    output: Annotated[
        str | None,
        Option("-o", "--output", metavar="FILE", help="Write the strategies as a solution."),
    ] = None,
    as_json: flags.Json = False,
    epsilon: flags.Epsilon = None,
    time_limit: flags.TimeLimit = None,
    columns: flags.Columns = None,
    weights: flags.Weights = None,
    sheet: flags.SheetName = None,
    encoding: flags.Encoding = None,
    decimal: flags.DecimalMark = None,
) -> None:
    """Score your own strategies, and find the best deviation from them."""
    from mixnash import api
    from mixnash.files.games import read_game
    from mixnash.stated.reading import split

    options = flags.given(context) | flags.reading(context)
    if output is not None:
        flags.check_solution_path(output, game, *plays or ())
    loaded = read_game(game)
    player = None if who is None else flags.player_in(loaded.players, who)
    with quiet_output(), flags.spelled("strategy"), flags.spelled("plays"), flags.spelled("player"):
        found = api.check(loaded, split(strategy or ()), plays=plays, player=player, **options)
    show(json.dumps(found.to_dict()) if as_json else str(found))
    if output is not None:
        if found.solution is None:
            raise MixnashError("-o: a solution needs every player's strategy, so none was written")
        api.save(found.solution, output)
    if found.solution and not found.meets_target:
        raise typer.Exit(Exit.TARGET_MISSED)
