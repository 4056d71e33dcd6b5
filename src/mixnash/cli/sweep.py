"""``mixnash sweep``."""

import re
from collections.abc import Iterable
from importlib import import_module
from operator import itemgetter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Context, Exit, Option

from mixnash.cli import flags, terminal
from mixnash.cli.terminal import note, show
from mixnash.core.errors import MixnashError, ResourceError

if TYPE_CHECKING:
    from mixnash.studies.table import Row, Sweep

MOST_SHOWN = 60
"""A table with more rows is not printed. It is only written to the file."""

_SIGNATURE = "mixnash sweep"
"""This is stored in a sweep's plot, so that a user's picture of the same name is never
overwritten."""

_VARY = "Such as budgets.2=4:10:0.5 or delta=0,0.01. Repeat it for every combination."
_PLOT = "A .png, .svg or .pdf file. Default: the table's name with .png."


def sweep(
    context: Context,
    game: flags.GameFile,
    vary: Annotated[list[str], Option(metavar="KEY=VALUES", help=_VARY)],
    output: Annotated[
        str, Option("-o", "--output", metavar="FILE.csv", help="A rerun skips the rows it holds.")
    ],
    plot: Annotated[Path | None, Option(metavar="FILE", help=_PLOT)] = None,
    shown: Annotated[
        str | None,
        Option("--show", metavar="COLUMN", help="Plot this column alone, or 'strategies'."),
    ] = None,
    expect: flags.Expect = None,
    jobs: flags.Jobs = None,
    scheduler: flags.Scheduler = None,
    method: flags.Method = None,
    epsilon: flags.Epsilon = None,
    iterations: flags.Iterations = None,
    time_limit: flags.TimeLimit = None,
    seed: flags.Seed = None,
    oracle: flags.Oracle = None,
    sample: flags.Sample = None,
    restarts: flags.Restarts = None,
    proof: flags.Proof = None,
) -> None:
    """Solve a game at many settings; write a table and a plot."""
    from mixnash.files.atomic import check_writable, is_stream
    from mixnash.studies import sweeps
    from mixnash.studies.table import STRATEGIES, column_named

    options = flags.given(context)
    axes = _axes(vary)
    check_writable(output, game)
    piped = is_stream(output) or Path(output).parent == Path("/dev")
    picture = _checked(plot, game, output) if plot else None if piped else _beside(output)

    options |= {"expect": expect, "output": output, "scheduler": scheduler}

    def tell(row: "Row", done: int, count: int) -> None:
        if shown not in (None, STRATEGIES):  # A slip must not wait for the whole sweep.
            column_named(str(shown), list(row))
        _tell(row, done, count)

    options |= {"callback": tell, "strategies": shown == STRATEGIES}
    with flags.spelled("expect"), flags.spelled("show"):
        table = sweeps.sweep(game, axes, **options)
    solved = [row for row in table.rows if row["status"] != "failed"]
    if table.reused:
        note(f"{table.reused:,} rows were in {output} already")
    if table.interrupted:
        note(f"interrupted; {output} has {len(table.rows):,} rows, and the same command goes on")
        raise Exit(terminal.Exit.INTERRUPTED)
    if not solved:
        # A row names the type of its error unless that is bad input.
        if re.match(r"[A-Z]\w*(Error|Exception|Exit): ", first := table.rows[0]["error"]):
            raise ResourceError(f"every setting failed, the first with: {first}")
        raise MixnashError(f"{game}: every setting failed, the first with: {first}")
    if picture:
        with flags.spelled("show"):
            _draw(table, picture, shown)
    if len(table.rows) <= MOST_SHOWN and not piped:
        show(_summary(table))
    if table.expected and not piped:
        show("\n".join(["", *(_highest(table.keys, solved, name) for name in table.expected)]))
    note(f"wrote {output}" + f" and {picture}" * bool(picture))

    aimed = epsilon is not None or iterations is None
    short = sum(row["status"] != "converged" for row in solved) if aimed else 0
    if short or len(solved) < len(table.rows):
        note(f"{len(table.rows) - len(solved):,} failed, and {short:,} missed the target epsilon")
        raise Exit(terminal.Exit.TARGET_MISSED)


def _axes(vary: list[str]) -> dict[str, str]:
    axes: dict[str, str] = {}
    for text in vary:
        key, _, values = text.rpartition("=")
        if not key.strip() or not values.strip():
            raise MixnashError(f"--vary {text!r:.80}: write KEY=VALUES, as in budgets.2=4:10:0.5")
        if key in axes:
            raise MixnashError(f"--vary {key:.80}: is varied twice; give all its values at once")
        axes[key] = values
    return axes


def _checked(plot: Path, game: Path, output: str) -> Path:
    from mixnash.files.atomic import check_writable

    check_writable(plot, game)
    if (
        plot.suffix.lower() not in (".png", ".svg", ".pdf")
        or plot.resolve() == Path(output).resolve()
    ):
        raise MixnashError(f"--plot {plot}: give a file of its own, ending in .png, .svg or .pdf")
    return plot


def _beside(output: str) -> Path | None:
    """The table's name with .png, or None if a file there was not made by a sweep."""
    path = Path(output).with_suffix(".png")
    try:
        with path.open("rb") as file:
            free = _SIGNATURE.encode() in file.read(4096)
    except OSError as error:
        free = isinstance(error, FileNotFoundError)
    if free and path != Path(output):
        return path
    note(f"warning: {path} is another file, so there will be no plot; choose a place with --plot")
    return None


def _draw(table: "Sweep", path: Path, shown: str | None) -> None:
    from mixnash.files.atomic import write_atomically
    from mixnash.report import outlook
    from mixnash.report.canvas import render

    write_atomically(
        path, render(outlook.sweep(table, shown), path.suffix[1:].lower(), Title=_SIGNATURE)
    )


def _tell(row: "Row", done: int, count: int) -> None:
    from mixnash.wording.digits import rounded_up

    setting = _setting(row, list(row)[: list(row).index("value")])
    epsilon = "epsilon" if row["certified"] else "estimated epsilon"
    news = row["error"] or f"{epsilon} {rounded_up(row['epsilon'])}, {row['seconds']:.1f} s"
    note(f"[{done}/{count}] {setting}: {row['status']}, {news}")
    if done == count - 1:
        import_module("mixnash.report.outlook")  # Matplotlib loads while the last setting runs.


def _setting(row: "Row", keys: Iterable[str]) -> str:
    return ", ".join(f"{key} = {row[key]}" for key in keys)


def _highest(keys: Iterable[str], rows: list["Row"], name: str) -> str:
    from mixnash.wording.layout import printable

    best = max(rows, key=itemgetter(column := f"expected_{name}"))
    return printable(f"Highest expected {name}: {best[column]:z.5g}, at {_setting(best, keys)}")


def _summary(table: "Sweep") -> str:
    from mixnash.wording.digits import rounded_outward, rounded_up, without_noise
    from mixnash.wording.layout import Table, table_text

    zero_sum = any(row["value"] is not None for row in table.rows)
    payoffs = [f"payoff_{player + 1}" for player in range(len(table.players))]
    figures = ["value_lower", "value_upper"] if zero_sum else payoffs
    means = [f"expected_{name}" for name in table.expected]
    subgames = ["subgame_epsilon"] * any(
        row.get("subgame_epsilon") is not None for row in table.rows
    )

    def cells(row: "Row") -> list[str]:
        if row["status"] == "failed":
            return [""] * (len(figures) + len(means) + len(subgames) + 2)
        numbers = [row[name] for name in figures]
        regrets = [row["epsilon"]] * len(numbers)
        shown = rounded_outward(*numbers) if zero_sum else without_noise(numbers, regrets)
        return [
            *shown,
            *(f"{row[column]:z.5g}" for column in means),
            rounded_up(row["epsilon"]),
            *(rounded_up(row[column] or 0) for column in subgames),
            "estimated"
            if False in (row["certified"], row.get("subgame_certified"))
            else "certified",
        ]

    rows = [
        [*(str(row[key]) for key in table.keys), *cells(row), row["status"]] for row in table.rows
    ]
    return table_text(
        Table([*table.keys, *figures, *means, "epsilon", *subgames, "", "status"], rows)
    )
