"""``mixnash sample``."""

from typing import Annotated

from typer import Context, Option

from mixnash.cli import flags
from mixnash.cli.terminal import deliver_table
from mixnash.core.errors import MixnashError


def sample(
    context: Context,
    solution: flags.SolutionFile,
    player: flags.Player,
    state: flags.State = None,
    value: Annotated[
        str | None, Option("--type", metavar="VALUE", help="The value of the player's type.")
    ] = None,
    count: Annotated[int, Option("-n", metavar="N", help="How many plans.")] = 1,
    seed: Annotated[
        int | None, Option(metavar="N", help="Repeat the draws. Default: unpredictable.")
    ] = None,
    output: flags.Table = None,
) -> None:
    """Draw plans to play, as CSV."""
    from mixnash import api
    from mixnash.files.atomic import check_writable
    from mixnash.files.solutions import read_solution
    from mixnash.files.tables import as_csv

    if output is not None:
        check_writable(output, solution)
    solved = read_solution(solution)
    player = flags.index("--player", player, len(solved.game.players))
    states = len(solved.game.states[player])
    if state is None and states > 1 and (value is None or solved.game.priors[player]):
        raise MixnashError(
            f"player {player + 1} plays differently in each of {states} states, such as "
            f"{solved.game.state_name(player, 0)}; add --state with a number from 1 to {states}"
        )
    asked = flags.given(context)
    asked["type"] = value
    if state is not None:
        asked["state"] = flags.index("--state", state, states)
    with flags.spelled("type"):
        plans = api.sample(solved, player, count, **asked)
    deliver_table(as_csv(solved.game.spaces[player].names, plans), output)
