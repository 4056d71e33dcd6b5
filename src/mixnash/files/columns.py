"""Finding which columns of a table hold a player's actions."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from mixnash.core.errors import MixnashError
from mixnash.core.schema import suggest
from mixnash.core.space import Space
from mixnash.files.numerals import is_number, readings
from mixnash.files.sheets import Row, Sheet, cell_at, is_failure
from mixnash.files.tables import column_of, key, text_of

_STATE = ("outcome", "state", "signal")
_WEIGHT = re.compile(
    r"counts?|freq\.?|frequency|weights?|times(played)?|occurrences|prob\.?|probability|n"
    r"|(number|no\.?|#)of(plays|times|entries|players)"
    r"|anzahl|häufigkeit|effectifs?|fréquence|frecuencia|frequenza|frequência|aantal"
)
_BOOKKEEPING = re.compile(r"|#|id|no\.?|index|row|entry|round|year|total|sum|unnamed:\d+")


class Columns(NamedTuple):
    header: Row | None
    first: int
    """The line on which the plays begin."""
    actions: list[int]
    state: int | None = None
    weight: int | None = None
    """The column that says how often each row was played."""

    @property
    def used(self) -> list[int]:
        """The actions, then the state, then the weight."""
        return [*self.actions, *(c for c in (self.state, self.weight) if c is not None)]

    def label(self, column: int) -> str:
        name = text_of(cell_at(self.header, column)) if self.header else ""
        return f"{name!r:.60}" if name else str(column + 1)


def find_columns(
    space: Space, states: int, chosen: Sequence[str] | None, weights: str | None, sheet: Sheet
) -> Columns:
    """The columns ``chosen`` by the user, else those with the actions' names, else the numbers.

    A player with several ``states`` may have a column that says which one each play was made in.
    ``weights`` names the column of counts, or none if it is empty; by default its header shows it.
    """
    if chosen is not None and len(chosen) != len(space):
        raise MixnashError(f"{len(chosen)} columns are named for {len(space)} numbers a play")
    # The entries of a list may go by their own names, as Ohio does for x[Ohio].
    short = [name if label.isdigit() else label or name for name, label in space.typed]
    is_short = len(set(short)) == len(space) and _row_of(sheet, short)
    names = chosen or (short if is_short else space.names)
    wanted, header = list(map(key, names)), _row_of(sheet, names)
    named = header is not None and len(set(names)) == len(space)
    header = header or _header(sheet, space)
    state = None
    if header and states > 1:
        marked = (column_of(header, name, sheet) for name in _STATE if name not in wanted)
        state = next((column for column in marked if column is not None), None)
    first = header.line + 1 if header else next((r.line for r in sheet.head if _is_play(r)), 0)
    found = Columns(header, first, [], state)
    if header and named:
        found = found._replace(actions=_by_name(header, names, sheet))
    elif chosen is not None:
        found = found._replace(actions=_by_position(header, chosen))
    found = found._replace(weight=_weight(sheet, found, len(space), weights))
    if not found.actions:
        found = found._replace(actions=_by_content(sheet, found, len(space)))
        if header:
            _check_order(sheet, header, found.actions, space)
    return found


def _row_of(sheet: Sheet, names: Sequence[str]) -> Row | None:
    wanted = set(map(key, names))
    return next((row for row in sheet.head if wanted <= set(map(key, row.cells))), None)


def unused_numbers(sheet: Sheet, found: Columns) -> list[int]:
    """The other columns of positive numbers, if they might say how often a row was played."""
    width = max(len(row.cells) for row in sheet.head)
    others = sorted(set(range(width)) - set(found.used)) if found.weight is None else []
    return [
        column
        for column in others
        if not (found.header and _BOOKKEEPING.fullmatch(key(cell_at(found.header, column))))
        and _may_count(sheet, found, column)
    ]


def _may_count(sheet: Sheet, found: Columns, column: int) -> bool:
    """Whether a column holds only numbers, which do not merely number the rows."""
    cells = [cell_at(row, column) for row in sheet.head if row.line >= found.first]
    numbers = [readings(cell)[0] for cell in cells]
    numbering = numbers in (list(range(len(cells))), list(range(1, len(cells) + 1)))
    return all(map(is_number, cells)) and not numbering


def _weight(sheet: Sheet, found: Columns, count: int, name: str | None) -> int | None:
    header = found.header
    if name:
        column = column_of(header, name, sheet) if header else None
        column = _by_position(header, [name])[0] if column is None else column
        if column in found.used:
            raise MixnashError(
                f"--weights: the column {name!r:.60} is part of a play; name another"
            )
        return column
    if header is None or name is not None:
        return None
    keys = {c: key(cell) for c, cell in enumerate(header.cells) if c not in found.used}
    fitting = [c for c, text in keys.items() if _WEIGHT.fullmatch(text)]
    # A lone n may as well be a battlefield, or number the rows.
    spare = bool(found.actions) or sum(map(bool, keys.values())) > count
    fitting = [c for c in fitting if keys[c] != "n" or (spare and _may_count(sheet, found, c))]
    if len(fitting) > 1:
        both = " and ".join(map(found.label, fitting[:2]))
        raise MixnashError(f"{sheet.place(header.line)}: {both} both weigh rows; name --weights")
    return fitting[0] if fitting else None


def _counts(row: Row) -> tuple[int, int]:
    """How many cells hold a number, and how many hold anything."""
    numbers = sum(is_number(cell) or is_failure(cell) for cell in row.cells)
    return numbers, sum(bool(text_of(cell)) for cell in row.cells)


def _is_play(row: Row) -> bool:
    numbers, filled = _counts(row)
    return 2 * numbers >= filled


def _header(sheet: Sheet, space: Space) -> Row | None:
    """Find the header: the widest row of text above the plays. An empty line breaks a tie."""
    if not (sheet.separator or sheet.title):  # An array or a data frame has no title.
        top = sheet.head[0]
        words = all(isinstance(cell, str) and not is_number(cell) for cell in top.cells)
        return top if top.line == 0 or words else None
    header, widest, previous = None, len(space) - 1, 0
    for row in sheet.head:
        numbers, filled = _counts(row)
        if numbers >= len(space) or (2 * numbers > filled >= len(space)):
            return header or _numbering(sheet, row, space)
        if filled > widest or (header and filled == widest and row.line > previous + 1):
            header, widest = row, filled
        previous = row.line
    return header


def _numbering(sheet: Sheet, row: Row, space: Space) -> Row | None:
    """Return the row if it only numbers the columns, as 1, 2, 3 or 0, 1, 2 do; else None."""
    numbers = [readings(cell)[0] for cell in row.cells if is_number(cell)]
    counting = numbers in (list(range(len(space))), list(range(1, len(space) + 1)))
    if not counting or len(space) < 3 or sum(numbers) == space.budget:
        return None
    sheet.warn(row, "was read as a header; if it is a play, put names above it")
    return row


def _by_name(header: Row, names: Sequence[str], sheet: Sheet) -> list[int]:
    places = defaultdict(list)
    for column, cell in enumerate(header.cells):
        places[key(cell)].append(column)
    columns = [
        found[0] if len(found := places[key(name)]) == 1 else column_of(header, name, sheet) or 0
        for name in names
    ]
    if len(set(columns)) < len(columns):
        raise MixnashError(f"{sheet.place(header.line)}: give each action a column of its own")
    return columns


def _by_position(header: Row | None, chosen: Sequence[str]) -> list[int]:
    if all(re.fullmatch(r"[1-9]\d{0,5}", name) for name in chosen):
        return [int(name) - 1 for name in chosen]
    names = [text for text in map(text_of, header.cells if header else []) if text]
    missing = next((name for name in chosen if key(name) not in set(map(key, names))), None)
    if missing is None:
        raise MixnashError("a column is named twice; name each once")
    mend = suggest(missing, names) if names else "the table has no header, so give positions"
    raise MixnashError(f"there is no column {missing!r}; {mend:.300}")


def _by_content(sheet: Sheet, found: Columns, count: int) -> list[int]:
    """Try several rules for finding columns of numbers, until one gives ``count`` columns."""
    rows = [row for row in sheet.head if row.line >= found.first]
    numbers: dict[int, int] = defaultdict(int)
    filled: dict[int, int] = defaultdict(int)
    for row in rows:
        for column, cell in enumerate(row.cells):
            if column not in found.used and text_of(cell):
                filled[column] += 1
                numbers[column] += is_number(cell)
    numeric = sorted(c for c in filled if 2 * numbers[c] >= filled[c])
    usual = [c for c in numeric if 2 * filled[c] >= len(rows)]
    signs = [usual, numeric, sorted(c for c in filled if numbers[c]), sorted(filled)]
    if header := found.header:
        titled = [c for c in numeric if not _BOOKKEEPING.fullmatch(key(cell_at(header, c)))]
        headed = [c for c, cell in enumerate(header.cells) if text_of(cell) and c not in found.used]
        signs = [_series(header.cells, count), titled, headed]
    for columns in signs:
        if len(columns) == count:
            return columns
    if not rows:
        raise MixnashError("has no plays; add one a row")
    listed = f" ({', '.join(map(found.label, numeric[:15]))})" if numeric else ""
    raise MixnashError(
        f"{sheet.place(found.header.line if found.header else found.first or 1)}: a play has "
        f"{count} numbers, and the columns of numbers are {len(numeric)}{listed}; head the right "
        "ones with the game's names, or list them with --columns"
    )


def _series(names: Sequence[object], count: int) -> list[int]:
    """Where names such as "Castle 1" to "Castle 10" stand, in the order of their numbers."""
    families: dict[str, list[tuple[int, int]]] = defaultdict(list)
    for column, cell in enumerate(names):
        if match := re.fullmatch(r"(\D*)(\d{1,5})(\D*)", key(cell)):
            families[f"{match[1]}#{match[3]}"].append((int(match[2]), column))
    whole = [
        [column for _, column in sorted(members)]
        for members in families.values()
        if sorted(n for n, _ in members) in (list(range(count)), list(range(1, count + 1)))
    ]
    return whole[0] if len(whole) == 1 else []


def _check_order(sheet: Sheet, header: Row, columns: list[int], space: Space) -> None:
    """Refuse columns taken by position if their headers contradict that, or else warn."""
    present = {key(cell): column for column, cell in enumerate(header.cells)}
    pairs = zip(space.names, columns, strict=True)
    astray = any(present.get(key(name), column) != column for name, column in pairs)
    missing = next((name for name in space.names if key(name) not in present), None)
    if missing is None:
        return
    problem = f"has no column {missing!r:.60}"
    place = sheet.place(header.line)
    if sheet.guessed and not missing.isascii():
        raise MixnashError(f"{place}: {problem}, and the file is not UTF-8; name its --encoding")
    if astray:
        raise MixnashError(f"{place}: {problem}; head one so, or list the columns with --columns")
    if len(space) > 1 and not _series(space.names, len(space)):
        sheet.warn(header, f"{problem}, so the columns are taken in the game's order")
