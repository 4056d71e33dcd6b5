"""What a Python payoff function is called with, where a group's lists are arrays."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.errors import MixnashError
from mixnash.model.players import PlayerKeys
from mixnash.model.roster import Roster, Slots
from mixnash.reductions.lineups import Dependence

MOST_NUMBERS = 2_000_000
"""In the points of one call."""

MOST_SHOWN = 4
"""The entries of a list that a message gives."""


class Arguments:
    """One player's. A point has a row for each variable, then one for each entry of each list."""

    def __init__(self, players: Sequence[PlayerKeys], player: int):
        self._roster, self._player = Roster(players), player
        self._size = size = len(self._roster.names)
        self._lists: dict[int, slice] = {}
        """By variable, the rows of its list."""
        for table in (table for table, keys in enumerate(players) if keys.count is not None):
            members = self._roster.members(table, player)
            for variable in self._roster.variables(table):
                alone = table not in self._roster.groups
                start, size = (variable, size) if alone else (size, size + members)
                self._lists[variable] = slice(start, start + members)
        self.members = size - self._size
        """The rows that groups add."""
        own = self._roster.variables(player)
        self._others = {self._roster.names[v]: self._lists.pop(v) for v in own if v in self._lists}
        if "others" in self._roster.names:
            self._others = {}
        self.names = [*self._roster.names, *["others"] * bool(self._others)]

    def dependences(self) -> dict[int, Dependence]:
        """Nothing is known of how a function reads a group."""
        sizes = {group: len(self._roster.variables(group)) for group in self._roster.groups}
        return {group: Dependence("any", tuple(range(size))) for group, size in sizes.items()}

    def points(
        self, columns: Mapping[int, Floats], slots: Slots, shape: tuple[int, ...]
    ) -> Iterator[Floats]:
        """The points of columns that broadcast to ``shape``, in blocks of (rows, points)."""
        count = math.prod(shape)
        flat = {v: np.broadcast_to(x, shape).reshape(-1) for v, x in columns.items()}
        for start in range(0, count, step := max(MOST_NUMBERS // (self._size + self.members), 1)):
            block = {v: column[start : start + step] for v, column in flat.items()}
            unused = np.zeros(min(step, count - start))
            rows = [block.get(v, unused) for v in range(self._size)]
            for group in self._roster.groups:
                rows += self._entries(block, group, slots[group])
            yield np.vstack(rows)

    def of(self, points: Floats) -> list[Any]:
        """A value for each name, at one point or at several. The function may change them."""
        points = points.copy()
        values = points[: self._size].tolist() if points.ndim == 1 else list(points[: self._size])
        for variable, rows in self._lists.items():
            values[variable] = points[rows]
        others = {name: points[rows] for name, rows in self._others.items()}
        return [*values, SimpleNamespace(**others)] if others else values

    def describe(self, point: Floats) -> str:
        """One point in words."""

        def shown(value: Any) -> str:
            if isinstance(value, float):
                return f"{value:.12g}"
            more = ", ..." * (len(value) > MOST_SHOWN)
            return f"[{', '.join(map(shown, value[:MOST_SHOWN].tolist()))}{more}]"

        named = dict(zip(self._roster.names, self.of(point), strict=False))
        named |= {f"others.{name}": point[rows] for name, rows in self._others.items()}
        return ", ".join(f"{name} = {shown(value)}" for name, value in named.items())

    def _entries(self, block: Mapping[int, Floats], group: int, slots: int) -> Iterator[Floats]:
        """The rows of a group's lists: for each of its variables, one row for each member."""
        roster, members = self._roster, self._roster.members(group, self._player)
        counts = [block[roster.count_variable(group, k)] for k in range(slots) if slots > 1]
        singly = slots == members and all((count == 1).all() for count in counts)
        repeats = np.column_stack(counts).ravel().astype(int) if counts and not singly else members
        for variables in zip(*(roster.slot(group, k, slots) for k in range(slots)), strict=True):
            values = [block[variable] for variable in variables]
            if singly:
                yield from values
            else:
                yield np.column_stack(values).ravel().repeat(repeats).reshape(-1, members).T


class Lists:
    """The arguments of a function whose mean is asked for, as a member of ``view`` sees them."""

    def __init__(self, players: Sequence[PlayerKeys], view: int | None):
        roster = Roster(players)
        self._single: dict[str, int] = {}
        self._listed: dict[str, int] = {}
        self._others: dict[str, int] = {}
        for table, player in enumerate(players):
            own = dict(zip(player.variables, roster.variables(table), strict=True))
            typical = dict(zip(player.variables, roster.typical(table), strict=True))
            if player.count is None or table == view:
                self._single |= own
                self._others |= typical if table == view else {}
            else:
                self._listed |= typical if table in roster.groups else own
        self._hidden = "others" in roster.names or not self._others
        self.names = roster.names if self._hidden else [*roster.names, "others"]

    def values(
        self, call: Callable[[list[Any]], Any], vectorized: bool, columns: Mapping[int, Floats]
    ) -> Floats:
        """What ``call`` makes of each row of the columns."""
        count = len(next(iter(columns.values())))
        try:
            with np.errstate(all="ignore"):
                rows = [slice(None)] if vectorized else range(count)
                found = np.array([call(self._of(columns, count, row)) for row in rows], np.float64)
        except Exception as error:
            raise MixnashError(f"the function raised {error!r}") from error
        if found.size != count and not (
            found.size == 1 and self._is_constant(call, columns, found)
        ):
            raise MixnashError("the function must return one real number for each play")
        return found.ravel()

    def _is_constant(
        self, call: Callable[[list[Any]], Any], columns: Mapping[int, Floats], found: Floats
    ) -> bool:
        """Whether one number for many plays is the same for each, and no sum or maximum of them."""
        return bool(self.values(call, True, {v: x[-1:] for v, x in columns.items()}) == found)

    def _of(self, columns: Mapping[int, Floats], count: int, row: int | slice) -> list[Any]:
        def entries(variable: int) -> Any:
            return columns.get(variable, np.empty((count, 0)))[row].T.copy()

        named = {name: entries(variable)[0] for name, variable in self._single.items()}
        named |= {name: entries(variable) for name, variable in self._listed.items()}
        if not self._hidden:
            named["others"] = SimpleNamespace(**{n: entries(v) for n, v in self._others.items()})
        return [named[name] for name in self.names]
