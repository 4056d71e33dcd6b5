"""Observed plays: one action a row."""

import warnings
from array import array
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mixnash.core.arrays import Bools, Floats
from mixnash.core.errors import MixnashError
from mixnash.core.game import Game
from mixnash.core.mixture import Mixture, Strategy
from mixnash.core.schema import suggest
from mixnash.core.space import Space
from mixnash.files.columns import Columns, find_columns, unused_numbers
from mixnash.files.commas import SplitNumbers
from mixnash.files.numerals import Numerals, is_number
from mixnash.files.reading import located
from mixnash.files.sheets import NamedCell, Row, Sheet, cell_at, is_percentage, width_of
from mixnash.files.summaries import UNLABELLED, Label, label_of, mere_repeats, summary_rows, sums_up
from mixnash.files.tables import Dialect, find_sheet, name_of, not_a_number, text_of
from mixnash.results.reply import Observed

OVERSPEND = 1e-9
"""The share of the budget by which rounding may take a play's sum above it."""
SHOWN = 5
"""An error message describes this many rows for each kind of fault, and counts the rest."""
SHARES_ROUNDED = 0.03
"""Rows whose sums are this close to 1 or to 100 may hold rounded shares of the budget."""
FEWEST_AVERAGED = 4
"""Warn of an unlabelled last row if it equals the mean of at least this many other rows."""


class Reading(Dialect):
    """These options say how to read a file that lists one played action in each row."""

    columns: list[str] | None = None
    weights: str | None = None
    skip_invalid: bool = False


class _ReadPlays(NamedTuple):
    numbers: Floats
    """An action a row, followed by its state if the table gives one."""
    weights: Floats
    skipped: list[int]
    columns: list[str]
    notes: list[str]


class _RawPlays(NamedTuple):
    """A table's rows, unchecked."""

    lines: Sequence[int]
    numbers: Floats
    """The numbers in the columns that are used, with NaN for unreadable cells."""
    percentages: Bools
    labels: dict[int, Label]
    """The labels of the rows that may be totals or averages, by the index of the row."""


class _Faults:
    """Collects a table's faulty lines, with a message for the first few of each kind."""

    def __init__(self) -> None:
        self.lines: dict[int, str] = {}
        """The kind of fault of each faulty line."""
        self.texts: dict[int, str] = {}
        self.kinds: Counter[str] = Counter()

    def add(self, kind: str, line: int, text: str) -> None:
        if line not in self.lines:
            self.lines[line] = kind
            self.kinds[kind] += 1
            if self.kinds[kind] <= SHOWN:
                self.texts[line] = text

    def forget(self, line: int) -> None:
        if line in self.lines:
            self.kinds[self.lines.pop(line)] -= 1
            self.texts.pop(line, None)

    def __str__(self) -> str:
        texts = [self.texts[line] for line in sorted(self.texts)]
        texts += [f"and {n - SHOWN:,} more {kind}" for kind, n in self.kinds.items() if n > SHOWN]
        return "".join(f"\n  {text}" for text in texts)


def observe(game: Game, player: int, tables: Sequence[Any], reading: Reading) -> Observed:
    """Read the opponents' strategies from one table for them all, or from a table each."""
    opponents = [
        other for other in range(len(game.players)) if game.counts[other] > (other == player)
    ]
    if len(tables) not in (1, len(opponents)):
        raise MixnashError(f"against: give one table, or one for each opponent ({len(opponents)})")
    profile = list(game.random_profile(np.random.default_rng(0)))
    read: dict[tuple[Any, ...], _ReadPlays] = {}
    notes = ["the opponents are taken to play independently"] if sum(game.counts) > 2 else []
    for turn, other in enumerate(opponents):
        space, budgets, table = game.spaces[other], _budgets(game, other), turn % len(tables)
        alike = table, space.names, space.choices, *space.lower, *space.upper, *budgets
        alike += tuple(_signals(game, other))
        if alike not in read:
            read[alike] = _read_plays(tables[table], game, other, reading)
        plays = read[alike]
        profile[other], assumed = _strategy(plays, game, other)
        assumed += _moved(game, other, profile[other])
        columns = (
            plays.columns if len(space) < 5 else [*plays.columns[:2], "...", plays.columns[-1]]
        )
        notes += [f"{game.players[other]} from column{'s' * (len(space) > 1)} {', '.join(columns)}"]
        notes += [note for note in plays.notes if note not in notes] + assumed
    # Opponents who share a table share its rows.
    skipped = {(alike[0], line) for alike, plays in read.items() for line in plays.skipped}
    used = {alike[0]: len(plays.numbers) for alike, plays in read.items()}
    lines = tuple(line for _, line in sorted(skipped))
    return Observed(tuple(profile), sum(used.values()), lines, tuple(notes))


def strategy_in(
    game: Game, player: int, table: Any, reading: Reading
) -> tuple[Strategy, list[str]]:
    """Read one player's strategy from a table, with notes on what was assumed."""
    plays = _read_plays(table, game, player, reading)
    strategy, assumed = _strategy(plays, game, player)
    return strategy, plays.notes + assumed + _moved(game, player, strategy)


def _signals(game: Game, player: int) -> list[str]:
    """The names by which a table may give a player's states, besides their numbers."""
    names = [game.state_name(player, state) for state in range(len(game.states[player]))]
    return [name.removeprefix("signal ") for name in names if name.startswith("signal ")]


def _budgets(game: Game, player: int) -> Floats:
    """The most that one play may spend in each state."""
    spaces = [game.space_in(player, state) for state in range(len(game.states[player]))]
    is_free = spaces[0].budget is None or spaces[0].spends == "on average"
    return np.array([np.inf if is_free else space.budget for space in spaces], np.float64)


def _read_plays(source: Any, game: Game, player: int, reading: Reading) -> _ReadPlays:
    """Read and check one table. A play need not spend its budget, nor be in whole numbers."""
    space, budgets, signals = game.spaces[player], _budgets(game, player), _signals(game, player)
    with located(name_of(source)):

        def lay_out(sheet: Sheet) -> Columns:
            sheet.read_names({name for choices in space.choices for name in choices})
            return find_columns(space, len(budgets), reading.columns, reading.weights, sheet)

        sheet, found = find_sheet(source, reading, lay_out, "choose one with --sheet")
        faults = _Faults()
        cells = _read(sheet, found, reading, faults, space, signals)
        if not cells.lines:
            raise MixnashError("has no plays; add one a row")
        summaries = _summaries(cells, sheet, found, faults)
        if budgets.min() < budgets.max() and cells.percentages[:, : len(space)].any():
            raise MixnashError("has percentages, and the budget varies; give amounts")
        notes = _spend_percentages(cells, space) + _weighing(sheet, found, reading)
        lines, numbers = np.delete(cells.lines, summaries), np.delete(cells.numbers, summaries, 0)
        valid = _check(numbers, lines.tolist(), sheet, found, space, budgets, faults)
        count = f"{len(faults.lines):,} of {len(lines):,} rows cannot be played"
        if not valid.any():
            raise MixnashError(f"{count}; check the player and the game's budgets{faults}")
        if faults.lines and not reading.skip_invalid:
            raise MixnashError(f"{count}; mend them, or add --skip-invalid{faults}")
        numbers, weights = numbers[valid], np.ones(valid.sum())
        if found.weight is not None:
            numbers, weights = numbers[numbers[:, -1] > 0, :-1], numbers[numbers[:, -1] > 0, -1]
        if not len(numbers):
            raise MixnashError("gives every play a weight of 0; raise one, or change --weights")
    if faults.lines:
        warnings.warn(f"{sheet.name}: {count}, and were skipped{faults}", stacklevel=1)
    _vet_shares(numbers[:, : len(space)], space, sheet)
    columns = list(map(found.label, found.actions))
    return _ReadPlays(numbers, weights, sorted(faults.lines), columns, notes)


def _read(
    sheet: Sheet,
    found: Columns,
    dialect: Dialect,
    faults: _Faults,
    space: Space,
    signals: list[str],
) -> _RawPlays:
    choices = dict(zip(found.actions, space.choices, strict=True))
    columns, header = found.used, found.header.cells if found.header else None
    widths = [width_of(row) for row in sheet.head if row.line >= found.first]
    width = len(header) if header else max(widths, key=widths.count, default=0)
    numerals, lines, percentages = Numerals(dialect.decimal), array("q"), array("b")
    splits, labels = SplitNumbers(sheet, found.first, width, columns), dict[int, Label]()
    row, column, before = Row(0, []), 0, min(found.actions)

    def place() -> str:
        return f"{sheet.place(row.line)}, column {found.label(column)}"

    for row in sheet.rows_from(found.first):
        if row.cells == header and not is_number(cell_at(row, columns[0])):
            continue  # The header again, where two files were joined.
        if label := _label(row, before, found):
            labels[len(lines)] = label
        lines.append(row.line)
        if len(row.cells) > width and _spills(row, width, sheet, found):
            faults.add(
                "too long",
                row.line,
                f"{sheet.place(row.line)}: has {width_of(row)} cells instead of {width}; "
                "remove the extra ones, or quote a cell that holds a separator",
            )
        elif fault := splits.fault(row):
            faults.add("too long", row.line, fault)
        for column in columns:
            percentages.append(is_percentage(cell := cell_at(row, column)))
            if named := choices.get(column):
                if (position := _position(cell, named)) is None:
                    typed = cell.name if isinstance(cell, NamedCell) else text_of(cell)
                    text = f"{typed!r:.40} is no choice; {suggest(typed, named)}"
                    faults.add("no choice", row.line, f"{place()}: {text}")
                numerals.add(position or 0, place)
            elif column == found.state and text_of(cell) in signals:
                numerals.add(signals.index(text_of(cell)) + 1, place)
            elif not numerals.add(cell, place):
                faults.add("unreadable", row.line, f"{place()}: {not_a_number(cell)}")
    mend = "name the decimal mark with --decimal . or --decimal ,"
    numbers = numerals.settle(sheet.name, sheet.separator == ",", mend).reshape(-1, len(columns))
    if 2 * sum(label is UNLABELLED for label in labels.values()) >= len(lines):
        labels = {k: label for k, label in labels.items() if label is not UNLABELLED}
    return _RawPlays(lines, numbers, np.array(percentages, bool).reshape(numbers.shape), labels)


def _position(cell: object, choices: Sequence[str]) -> int | None:
    """The position of the choice that a cell names. A whole number may give it, as in an array."""
    if isinstance(cell, NamedCell):
        return choices.index(cell.name) if cell.name in choices else None
    return next((k for k in range(len(choices)) if text_of(cell) == str(k)), None)


def _label(row: Row, before: int, found: Columns) -> Label | None:
    """A row's label: the text in its first ``before`` cells, or else just after its numbers."""
    cells = row.cells[:before] if before else [cell_at(row, max(found.actions) + 1)]
    texts = [cell for cell in cells if isinstance(cell, str) and not is_number(cell)]
    label = next(filter(None, map(label_of, texts)), None)
    if not before:
        return label and label._replace(telling=False)  # It may be a remark on a real play.
    return label if any(map(text_of, cells)) else UNLABELLED


def _summaries(cells: _RawPlays, sheet: Sheet, found: Columns, faults: _Faults) -> list[int]:
    """Find the rows that are totals or averages of plays, and warn of those in doubt."""
    numbers, lines, size = cells.numbers, cells.lines, len(found.actions)
    actions = numbers[:, :size]
    rows = summary_rows(actions, cells.labels, in_all=True)
    rows -= (repeats := mere_repeats(actions, cells.labels, rows))
    telling = [k for k, label in cells.labels.items() if label.telling and k not in rows]
    rows |= {k for k in telling if np.isnan(actions[k]).all() and not np.isnan(numbers[k]).all()}
    for k in sorted(rows):
        faults.forget(lines[k])
    sheet.warn_of([lines[k] for k in sorted(rows)], "was left out as a total or average of plays")
    suspects = sorted({*telling, *repeats} - rows)
    doubtful = [lines[k] for k in suspects if lines[k] not in faults.lines]
    last = len(lines) - 1
    varied = (
        len(lines) - len(rows) > FEWEST_AVERAGED and (actions != actions[last]).any(1).sum() == last
    )
    if varied and last not in rows and sums_up(actions, last, Label((np.mean,)), rows, True):
        doubtful = sorted({*doubtful, lines[last]})
    sheet.warn_of(doubtful, "counts as a play; if it is a total or an average, remove it")
    return sorted(rows)


def _spend_percentages(cells: _RawPlays, space: Space) -> list[str]:
    """In place, turn shares of a budget into amounts, and say so."""
    actions, shares = cells.numbers[:, : len(space)], cells.percentages[:, : len(space)]
    if space.budget is None or not shares.any():
        return []
    distinct, which = np.unique(actions[shares], return_inverse=True)
    # As floats, 7% of 100 would be a little more than 7.
    amounts = [float(f"{share * space.budget:.15g}") for share in distinct.tolist()]
    actions[shares] = np.array(amounts)[which]
    return [f"percentages are shares of the budget of {space.budget:.12g}"]


def _vet_shares(actions: Floats, space: Space, sheet: Sheet) -> None:
    """Warn if the plays look like shares of the budget that lack a percent sign."""
    for whole in (1, 100) if space.budget is not None and len(space) > 1 else ():
        near = np.allclose(actions.sum(1), whole, rtol=SHARES_ROUNDED)
        if near and (space.budget or 0) > whole * (1 + SHARES_ROUNDED):
            warnings.warn(
                f"{sheet.name}: every play spends about {whole} of a budget of "
                f"{space.budget:.12g}; if these are shares, write them as percentages, like 25%",
                stacklevel=1,
            )


def _weighing(sheet: Sheet, found: Columns, reading: Reading) -> list[str]:
    if found.weight is not None:
        return [f"the rows are weighted by column {found.label(found.weight)}"]
    unused = unused_numbers(sheet, found) if reading.weights is None else []
    listed = ", ".join(map(found.label, unused[:SHOWN]))
    return [f"each row counts once; if column {listed} says how often, name --weights"] * bool(
        unused
    )


def _spills(row: Row, width: int, sheet: Sheet, found: Columns) -> bool:
    """Whether cells past the usual width may have pushed the numbers out of their columns."""
    if width_of(row) <= width or (sheet.title and found.header):
        return False
    return any(map(is_number, row.cells[max(found.actions) + 1 :]))


def _check(
    numbers: Floats,
    lines: Sequence[int],
    sheet: Sheet,
    found: Columns,
    space: Space,
    budgets: Floats,
    faults: _Faults,
) -> Bools:
    """Add the rows that break the game's rules to ``faults``, and say which rows are left."""
    actions, states = numbers[:, : len(space)], len(budgets)
    # Above a Blotto budget, the sum tells the user more than the interval does.
    upper = np.where(space.upper == budgets.max(), np.inf, space.upper)
    outside = (actions < space.lower) | (actions > upper)

    def add(kind: str, row: int, column: int | None, text: str) -> None:
        cell = "" if column is None else f", column {found.label(column)}"
        faults.add(kind, lines[row], f"{sheet.place(lines[row])}{cell}: {text}")

    for row in np.flatnonzero(outside.any(1)).tolist():
        q = outside[row].argmax()
        text = f"{actions[row, q]:g} is not between {space.lower[q]:g} and {space.upper[q]:g}"
        add("out of range", row, found.actions[q], text)
    # A play that names no state stands for all of them.
    spent, most = actions.sum(1), np.full(len(actions), budgets.min())
    if found.state is not None:
        most = budgets[np.nan_to_num(numbers[:, len(space)]).clip(1, states).astype(int) - 1]
    for row in np.flatnonzero(spent > most + OVERSPEND * np.abs(most)).tolist():
        text = f"spends {spent[row]:.12g}, more than the budget of {most[row]:.12g}"
        add("over the budget", row, None, text)
    if found.state is not None:
        for row in np.flatnonzero(~np.isin(numbers[:, len(space)], range(1, states + 1))).tolist():
            add("in no state", row, found.state, f"must be a whole number from 1 to {states}")
    if found.weight is not None:
        for row in np.flatnonzero(numbers[:, -1] < 0).tolist():
            add("of negative weight", row, found.weight, "is negative; give 0 or more")
    return ~np.isin(lines, list(faults.lines))


def _strategy(plays: _ReadPlays, game: Game, player: int) -> tuple[Strategy, list[str]]:
    """The plays as a strategy, and what had to be assumed about the player's states."""
    size, states, who = len(game.spaces[player]), len(game.states[player]), game.players[player]
    numbers, weights = plays.numbers, plays.weights
    pooled = _frequencies(numbers[:, :size], weights)
    if numbers.shape[1] == size:
        alike = f"no column is headed outcome or state, so {who} plays alike in all {states}"
        return (pooled,) * states, [alike] if states > 1 else []
    groups = [numbers[:, size] == state + 1 for state in range(states)]
    unseen = [game.state_name(player, s) for s, group in enumerate(groups) if not group.any()]
    if unseen and game.budgets_vary:
        raise MixnashError(f"{who} has no play in {unseen[0]:.100}; add one for each budget")
    stand_in = f"{who} has no play in {', '.join(unseen):.100}, where all the plays stand in"
    strategy = tuple(
        _frequencies(numbers[g, :size], weights[g]) if g.any() else pooled for g in groups
    )
    return strategy, [stand_in] if unseen else []


def _moved(game: Game, player: int, strategy: Strategy) -> list[str]:
    """A note on the first play that the player's values, ends or ``when`` rule out, if any is."""
    for state, mixture in enumerate(strategy if game.needs_settling else ()):
        held = game.held(player, state, mixture.points)
        for row, column in np.argwhere(~np.isclose(held, mixture.points, OVERSPEND, 0))[:1]:
            name, seen = game.spaces[player].names[column], mixture.points[row, column]
            return [
                f"{game.players[player]} has plays that the game rules out, which count as the "
                f"nearest allowed: {name} = {seen:g} as {held[row, column]:g}"
            ]
    return []


def _frequencies(actions: Floats, weights: Floats) -> Mixture:
    points, which = np.unique(actions, axis=0, return_inverse=True)
    counts = np.bincount(which.ravel(), weights)
    return Mixture(counts / counts.sum(), points)
