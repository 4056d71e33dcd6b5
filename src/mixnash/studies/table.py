"""The table of a sweep, and the CSV file that keeps it."""

import csv
import io
import itertools
import os
import re
import warnings
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mixnash.core.errors import MixnashError, ResourceError
from mixnash.core.game import Game
from mixnash.core.mixture import marginal
from mixnash.core.schema import suggest
from mixnash.files.atomic import FileHeldError, is_stream, write_atomically, write_csv
from mixnash.files.reading import FilePath, located, read_bytes
from mixnash.files.tables import safe_cell
from mixnash.results.solution import Solution
from mixnash.studies.settings import Setting, tidy
from mixnash.studies.sketches import Sketch

MOST_MEGABYTES = 100
"""The largest table that is read again: room for 100,000 settings at a kilobyte a row."""

MOST_NUMBERS = 120
"""If the players choose more numbers than this in all, the table has no columns for them."""

STRATEGIES = "strategies"
"""What a plot is told to show, in place of a column, for the strategies themselves."""

Row = dict[str, Any]

_VALUE = ("value", "value_lower", "value_upper")
_ENDING = ("status", "method", "iterations", "seconds", "error")
_SUBGAMES = ("subgame_epsilon", "subgame_certified")
_SPREAD = ("mean", "low", "high")
_READERS = {"certified": lambda cell: {"true": True, "false": False}[cell.lower()]}
_READERS["subgame_certified"] = _READERS["certified"]
_READERS |= {"iterations": int, "status": str, "method": str, "error": str, "fingerprint": str}


@dataclass(frozen=True)
class Sweep:
    """One row for each setting. ``pandas.DataFrame(sweep.rows)`` makes a data frame of it."""

    keys: tuple[str, ...]
    """The columns that were varied."""
    players: tuple[str, ...]
    """The names of the players."""
    rows: tuple[Row, ...]
    """For each setting, a dict from the table's columns to their values."""
    reused: int = 0
    """How many rows were in the file already."""
    interrupted: bool = False
    """Whether Ctrl-C or SIGTERM left some settings without a row."""
    actions: tuple[str, ...] = ()
    """Names such as ``1_x``, each with the columns ``mean_1_x``, ``low_1_x`` and ``high_1_x``."""
    expected: tuple[str, ...] = ()
    """The name of each formula whose mean has a column, as in ``expected_revenue``."""
    choices: tuple[tuple[str, ...], ...] = ()
    """For each of the ``actions``, the names of its choices. Its columns hold their positions."""

    sketches: dict[Setting, list[Sketch]] = field(default_factory=dict, repr=False)
    """With ``strategies=True``, the curves that describe each setting's strategies."""

    def label(self, key: str) -> str:
        """A varied key in plain words, such as "cost" for ``parameters.cost``."""
        match key.split("."):
            case ["parameters", name]:
                return name
            case ["budgets", number] if number.isdigit() and int(number) <= len(self.players):
                return f"budget of {self.players[int(number) - 1]}"
            case ["players", number, *rest] if number.isdigit() and int(number) <= len(
                self.players
            ):
                return f"{'.'.join(rest)} of {self.players[int(number) - 1]}"
        return key

    def __repr__(self) -> str:
        return f"<Sweep of {', '.join(self.keys)}: {len(self.rows)} rows>"


def column_named(name: str, columns: Sequence[str]) -> str:
    """The column of numbers that a user means. "revenue" will do for ``expected_revenue``."""
    numeric = [c for c in columns if _READERS.get(c, int) is int]
    own = [c for c in numeric if re.fullmatch(f"(expected_|mean_\\d+_){re.escape(name)}", c)]
    if name not in numeric and len(own) != 1:
        mend = suggest(name, [*own, *numeric, STRATEGIES])
        raise MixnashError(f"show: {name!r:.40} is not one column of numbers; {mend}")
    return name if name in numeric else own[0]


def actions_of(game: Game) -> dict[str, tuple[int, int]]:
    """Map names such as ``1_x`` to the index of the player and of the number in their action."""
    if sum(map(len, game.spaces)) > MOST_NUMBERS:
        return {}
    actions: dict[str, tuple[int, int]] = {}
    for player, space in enumerate(game.spaces):
        names = [safe_cell(f"{player + 1}_{name}") for name in space.names]
        if len(set(names)) < len(names):
            names = [f"{player + 1}_{index + 1}" for index in range(len(names))]
        actions |= {name: (player, index) for index, name in enumerate(names)}
    return actions


def figures(solution: Solution) -> Row:
    """What a row says of a solution."""
    row: Row = {f"payoff_{i}": payoff for i, payoff in enumerate(solution.payoffs, 1)}
    if solution.value_bounds:
        row |= zip(_VALUE, (solution.payoffs[0], *solution.value_bounds), strict=True)
    for name in ("epsilon", "certified", *_SUBGAMES, "status", "method", "iterations"):
        row[name] = getattr(solution, name)
    row["gain"] = max(solution.gains) if solution.gains else None
    for action, (player, index) in actions_of(solution.game).items():
        strategy, chances = solution.strategies[player], solution.game.states[player]
        mean: float | None = float(chances @ [mixture.mean()[index] for mixture in strategy])
        if len(solution.game.spaces[player].choices[index]) > 2:
            mean = None  # Of two choices it is the second one's chance, and of more it is nothing.
        low, high = marginal(strategy, chances, index).quantiles([0, 1]).tolist()
        row |= {f"{word}_{action}": x for word, x in zip(_SPREAD, (mean, low, high), strict=True)}
    return row | {"seconds": round(solution.seconds, 3)}


class RowStore:
    """Rows by setting, each on disk from the moment that it is added.

    The fingerprint stands for the game and the options. It is the last cell of a row, so a row
    that a crash cut short lacks it.
    """

    def __init__(
        self,
        keys: Sequence[str],
        game: Game,
        fingerprint: str,
        path: FilePath | None,
        expected: Iterable[str] = (),
    ):
        self.keys, self.fingerprint, self.path = tuple(keys), fingerprint, path
        payoffs = [f"payoff_{i + 1}" for i in range(len(game.players))]
        means = [f"expected_{name}" for name in expected]
        self.actions = tuple(actions_of(game))
        trust = "epsilon", "certified", *_SUBGAMES * game.has_stages
        self._fixed = (*keys, *_VALUE, *trust, *payoffs, *means, *_ENDING)
        self.rows: dict[Setting, Row] = {}
        self._file = None if path is None or is_stream(path) else Path(os.path.realpath(path))
        """The file to which rows are appended. It is None for a pipe, which cannot be read back."""
        self._home = self._file
        self._spare: Path | None = None
        if self._file and self._file.exists():
            self._recover(self._file)

    @property
    def columns(self) -> tuple[str, ...]:
        spreads = (f"{word}_{action}" for action in self.actions for word in _SPREAD)
        return (*self._fixed, *spreads, "gain", "fingerprint")

    def add(self, setting: Setting, cells: Row) -> Row:
        """Keep a row."""
        row = dict.fromkeys(self.columns) | dict(zip(self.keys, setting, strict=True)) | cells
        row = {column: row[column] for column in self.columns}
        row["fingerprint"] = self.fingerprint
        self.rows[setting] = row
        if self._file:
            try:
                with self._file.open("ab") as file:
                    file.write(_csv([row.values()]).encode(errors="replace"))
                    file.flush()
                    os.fsync(file.fileno())
            except PermissionError:
                self.save(last=False)
            except OSError as error:
                raise ResourceError(
                    f"{self.path}: cannot be written ({error.strerror}); mend that, and go on"
                ) from None
        return row

    def save(self, *, last: bool) -> None:
        """Write the whole file afresh, in order. A pipe gets only the last version.

        If another program holds the file, the rows go to a spare one beside it. The last version
        goes back to the file if that is free again.
        """
        if self.path is None or not (last or self._file):
            return
        rows = (self.rows[setting].values() for setting in sorted(self.rows))
        table = _csv([self.columns, *rows])
        try:
            write_csv(self._home or self.path, table)
        except FileHeldError as error:
            self._file = self._spare = self._spare or _free_name(Path(self.path).absolute(), "new")
            write_csv(self._spare, table)
            warnings.warn(f"{error}. The sweep's rows are in {self._spare}", stacklevel=1)
        else:
            if self._spare and last:
                with suppress(OSError):
                    self._spare.unlink()

    def _recover(self, path: Path) -> None:
        with located(path):
            text = read_bytes(path, MOST_MEGABYTES).decode("utf-8-sig", errors="replace")
        if not text.strip():
            return
        if not all(word in text.partition("\n")[0] for word in ("value_lower", "fingerprint")):
            raise MixnashError(
                f"{path}: exists, and is no table of a sweep; choose another path, or remove it"
            )
        own = self.actions
        try:
            header, *lines = filter(None, csv.reader(io.StringIO(text, newline="")))
            if lines and not text.endswith("\n") and lines[-1][-1] != self.fingerprint:
                lines.pop()
            # A table may lack actions, as the first release's do, or name others, as poker's can.
            stored = (
                name[5:] for name in header if name.startswith("mean_") and name not in self.keys
            )
            self.actions = tuple(dict.fromkeys([*own, *stored]))
            rows = [self._read(header, line) for line in lines]
        except (ValueError, KeyError, csv.Error):
            self.actions = own
            spare = _free_name(path, "old")
            write_atomically(spare, path.read_bytes())
            message = f"{path} held another sweep, or was edited; that table is now {spare}"
            warnings.warn(message, stacklevel=1)
        else:
            self.rows = {tuple(row[key] for key in self.keys): row for row in rows}

    def _read(self, header: list[str], line: list[str]) -> Row:
        cells = dict.fromkeys(self.columns, "") | dict(zip(header, line, strict=True))
        whole = set(self._fixed) <= set(header) <= set(self.columns)
        if not whole or cells["fingerprint"] != self.fingerprint:
            raise ValueError
        row: Row = {c: _READERS.get(c, float)(cells[c]) if cells[c] else None for c in self.columns}
        if row["status"] != "failed" and None in (row["epsilon"], row["payoff_1"], row["status"]):
            raise ValueError
        return row | {key: tidy(float(cells[key])) for key in self.keys}


def _free_name(path: Path, word: str) -> Path:
    names = (path.with_stem(f"{path.stem}.{word}{n}") for n in itertools.count(1))
    return next(name for name in names if not name.exists())


def _csv(rows: Iterable[Iterable[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    return safe_cell(value) if isinstance(value, str) else value
