"""The arguments and options that several commands share."""

import csv
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Context, Option

from mixnash.core.errors import MixnashError
from mixnash.registry import method_names

GameFile = Annotated[Path, Argument(metavar="GAME", help="A game file: TOML or JSON.")]
SolutionFile = Annotated[Path, Argument(metavar="SOLUTION", help="A solution file.")]
Json = Annotated[bool, Option("--json", help="Print the result as JSON, and nothing else.")]
Table = Annotated[str | None, Option("-o", "--output", metavar="FILE", help="Write the CSV here.")]
Player = Annotated[str, Option("--player", metavar="P", help="A name, or a number from 1.")]
State = Annotated[
    int | None, Option(metavar="S", help="The outcome or type that the player sees, from 1.")
]

Columns = Annotated[
    str | None, Option(metavar="A,B,C", help="The columns of a play, by header or position.")
]
Weights = Annotated[
    str | None, Option(metavar="COLUMN", help="The column of counts, or '' for none.")
]
SheetName = Annotated[str | None, Option(metavar="NAME", help="The workbook's sheet.")]
Encoding = Annotated[
    str | None, Option(metavar="NAME", help="The table's code page, such as cp1250.")
]
DecimalMark = Annotated[str | None, Option(metavar="MARK", help="The table's decimal mark: . or ,")]

Method = Annotated[
    str | None,
    Option(metavar="NAME", help=f"One of {', '.join(method_names())}. Default: auto."),
]
Epsilon = Annotated[
    float | None, Option(metavar="E", help="The target. Default: 1e-4 of each player's stake.")
]
Iterations = Annotated[
    int | None, Option(metavar="T", help="At most T iterations; exactly T without --epsilon.")
]
TimeLimit = Annotated[
    float | None, Option(metavar="SECONDS", help="Default: 60, or none with --iterations.")
]
Seed = Annotated[int | None, Option(metavar="N", help="Default: 0.")]
Oracle = Annotated[
    str | None, Option(metavar="NAME", help="Blotto best responses: knapsack (default) or milp.")
]
Sample = Annotated[
    int | None, Option(metavar="K", help="Fictitious play answers K stored strategies a round.")
]
Restarts = Annotated[
    int | None, Option(metavar="R", help="Solve R times and keep the lowest epsilon.")
]
Proof = Annotated[
    bool | None,
    Option("--proof/--no-proof", help="Without the proof, epsilon is an estimate. Default: prove."),
]
Jobs = Annotated[int | None, Option(metavar="J", help="Cores to use. Default: all.")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler instead.")
]
Expect = Annotated[
    list[str] | None,
    Option(metavar="[NAME=]FORMULA", help="Also give this formula's mean, such as the revenue."),
]


def given(context: Context) -> dict[str, Any]:
    """The command's solve options that were set. An error names the flag, not the argument."""
    from mixnash.core.schema import parse
    from mixnash.methods.options import Options

    options = {
        k: v for k, v in context.params.items() if k in Options.model_fields and v is not None
    }
    try:
        parse(Options, options)
    except MixnashError as error:
        raise MixnashError(f"--{error}".replace("time_limit", "time-limit")) from None
    return options


def reading(context: Context) -> dict[str, Any]:
    """The command's options that say how to read a table of plays."""
    keys = "columns", "weights", "sheet", "encoding", "decimal"
    options = {key: context.params[key] for key in keys}
    if (columns := options["columns"]) is not None:
        options["columns"] = next(csv.reader([" ".join(columns.split())], skipinitialspace=True))
    return options


def check_solution_path(output: str, *inputs: Path) -> None:
    """Refuse to write a solution where it cannot be written, or over a user's game or table."""
    from mixnash.files.atomic import check_writable

    for path in inputs:
        check_writable(output, path)
    if Path(output).suffix.lower() in (".toml", ".csv", ".tsv", ".xlsx") and Path(output).exists():
        raise MixnashError(f"{output}: would be overwritten by JSON; name a .json file")


@contextmanager
def spelled(name: str) -> Iterator[None]:
    """Rewrite an error about the Python argument ``name`` so that it names the flag ``--name``."""
    try:
        yield
    except MixnashError as error:
        error.args = (re.sub(f"^{name}:", f"--{name.replace('_', '-')}:", str(error)),)
        raise


def player_in(names: Sequence[str], typed: str) -> int:
    """The player that ``--player`` gives, counted from 0. A number goes before a name."""
    from mixnash.core.schema import suggest  # Pydantic would slow --help down.

    is_number = re.fullmatch(r"\s*[-+]?[0-9]{1,9}\s*", typed)
    if is_number and (1 <= int(typed) <= len(names) or typed not in names):
        return index("--player", int(typed), len(names))
    alike = [k for k, name in enumerate(names) if name.casefold() == typed.strip().casefold()]
    if len(found := [k for k in alike if names[k] == typed] or alike) == 1:
        return found[0]
    mend = f"{len(found)} players have that name; give a number" if found else suggest(typed, names)
    raise MixnashError(f"--player: {typed!r:.40} is no single player; {mend:.300}")


def index(flag: str, number: int, count: int) -> int:
    """Check a number that the command line counts from 1, and return it counted from 0."""
    if not 1 <= number <= count:
        choice = "only 1" if count == 1 else f"a number from 1 to {count}"
        raise MixnashError(f"{flag}: there is no {flag.lstrip('-')} {number}; give {choice}")
    return number - 1
