"""``mixnash sample``."""

from typing import Annotated

from typer import Context, Option

from mixnash.cli import flags
from mixnash.cli.terminal import deliver_table
from mixnash.core.errors import MixnashError


def sample(
    context: Context,
    solution: flags.SolutionFile,
    who: flags.Player,
    state: flags.State = None,
    value: Annotated[
        str | None,
        Option("--type", metavar="VALUE", help="The player's type; 0.1,0.2 gives a row each."),
    ] = None,
    given: Annotated[
        list[str] | None,
        Option(metavar="NAME=VALUE", help="Fix an action or a type; x=0.1,0.2 gives a row each."),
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
    player = flags.player_in(solved.game.players, who)
    states = len(solved.game.states[player])
    if state is None and states > 1 and not given and (value is None or solved.game.priors[player]):
        raise MixnashError(
            f"player {player + 1} plays differently in each of {states} states, such as "
            f"{solved.game.state_name(player, 0)}; add --state with a number from 1 to {states}"
        )
    asked = flags.given(context)
    asked |= {
        "type": value.split(",") if value and "," in value else value,
        "given": _values(given or []),
    }
    if state is not None:
        asked["state"] = flags.index("--state", state, states)
    with flags.spelled("type"), flags.spelled("given"):
        plans = api.sample(solved, player, count, **asked)
    space = solved.game.spaces[player]
    deliver_table(as_csv(space.names, plans, space.choices), output)


def _values(texts: list[str]) -> dict[str, list[str]]:
    """The values of each name, from texts such as "x=0.3" and "x=0.1,0.2"."""
    found: dict[str, list[str]] = {}
    for text in texts:
        name, sign, values = map(str.strip, text.partition("="))
        if not (name and sign) or "=" in values:
            raise MixnashError(f"--given: write NAME=VALUE, such as x=0.3, not {text!r:.40}")
        if name in found:
            raise MixnashError(f"--given: names {name!r:.40} twice; list its values with commas")
        found[name] = [value.strip() for value in values.split(",")]
    return found
