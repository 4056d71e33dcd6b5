"""``mixnash respond``."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Context, Option

from mixnash.cli import flags
from mixnash.cli.terminal import quiet_output, show


def respond(
    context: Context,
    game: flags.GameFile,
    who: flags.Player,
    against: Annotated[
        list[Path],
        Option(metavar="TABLE", help="Plays in CSV, TSV or xlsx. Repeat it for each opponent."),
    ],
    skip_invalid: Annotated[
        bool, Option("--skip-invalid", help="Count and skip the rows that cannot be played.")
    ] = False,
    as_json: flags.Json = False,
    state: flags.State = None,
    columns: flags.Columns = None,
    weights: flags.Weights = None,
    sheet: flags.SheetName = None,
    encoding: flags.Encoding = None,
    decimal: flags.DecimalMark = None,
    time_limit: Annotated[
        float, Option(metavar="SECONDS", help="For the search, after which the bound is looser.")
    ] = 5.0,
) -> None:
    """Find the best reply to observed plays."""
    from mixnash import api
    from mixnash.files.games import read_game

    loaded = read_game(game)
    player = flags.player_in(loaded.players, who)
    if state is not None:
        state = flags.index("--state", state, len(loaded.states[player]))
    options = flags.given(context) | flags.reading(context)
    with quiet_output():
        reply = api.respond(
            loaded, player, *against, state=state, skip_invalid=skip_invalid, **options
        )
    document = asdict(reply) | {"action": reply.action.tolist(), "certified": reply.certified}
    document |= {"skipped": len(reply.skipped_lines)}
    document["mixtures"] = [mixture.to_dict() for mixture in reply.mixtures]
    document = {key: x for key, x in document.items() if x or key not in ("choices", "mixtures")}
    show(json.dumps(document) if as_json else str(reply))
