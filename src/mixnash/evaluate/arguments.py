"""What a Python payoff function is called with, where a group's lists are arrays."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.errors import MixnashError
from mixnash.evaluate.holder import Holder
from mixnash.model.actions import named
from mixnash.model.players import PlayerKeys
from mixnash.model.roster import Roster, Slots
from mixnash.reductions.lineups import Dependence

MOST_NUMBERS = 2_000_000
"""The most numbers that are passed in one call."""

MOST_SHOWN = 4
"""A message shows this many entries of a list."""


class Arguments:
    """The arguments as ``player`` sees them or, for None, as someone outside all groups does.

    A *point* has a row for each variable, and then a row for each entry of each group's lists,
    and last a row for each chance variable.
    """

    def __init__(
        self,
        players: Sequence[PlayerKeys],
        player: int | None,
        holder: Holder | None = None,
        chance: Collection[str] = (),
    ):
        self._roster = roster = Roster(players)
        self._holder = holder
        forms = [player.forms.get(name) for player in players for name in player.variables]
        self._choices = {v: form.choices for v, form in enumerate(forms) if form and form.choices}
        self._faced = [count - (table == player) for table, count in enumerate(roster.counts)]
        self._size = size = len(roster.names)
        self._lists: dict[int, slice] = {}
        """The rows that hold each variable's list."""
        for table in (table for table, keys in enumerate(players) if keys.count is not None):
            members = self._faced[table]
            for variable in roster.variables(table):
                alone = table not in roster.groups
                start, size = (variable, size) if alone else (size, size + members)
                self._lists[variable] = slice(start, start + members)
        self.members = size - self._size
        """The rows that groups add."""
        self._rows = dict(self._lists)
        own = () if player is None else roster.variables(player)
        self._others = {self._roster.names[v]: self._lists.pop(v) for v in own if v in self._lists}
        if "others" in self._roster.names:
            self._others = {}
        self._chance = list(chance)
        self.names = [*self._roster.names, *chance, *["others"] * bool(self._others)]

    def dependences(self) -> dict[int, Dependence]:
        """How the payoff depends on each group. A function may do so in any way."""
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
            yield self._held(np.vstack(rows))

    def of(self, points: Floats, *, plain: bool = False) -> list[Any]:
        """A value for each name, at one point or at several. The function may change them.

        With ``plain``, the numbers of one point are Python's floats, which are faster than NumPy's.
        """
        points = points.copy()
        values = points[: self._size].tolist() if plain else list(points[: self._size])
        for variable, rows in self._lists.items():
            values[variable] = points[rows]
        others = {name: points[rows] for name, rows in self._others.items()}
        for variable, choices in self._choices.items():
            values[variable] = named(choices, values[variable])
            if (name := self._roster.names[variable]) in others:
                others[name] = named(choices, others[name])
        drawn = points[self._size + self.members :]
        values += drawn.tolist() if plain else list(drawn)
        return [*values, SimpleNamespace(**others)] if others else values

    def describe(self, point: Floats) -> str:
        """One point in words."""

        def shown(value: Any) -> str:
            if isinstance(value, float | str):
                return repr(value) if isinstance(value, str) else f"{value:.12g}"
            more = ", ..." * (len(value) > MOST_SHOWN)
            return f"[{', '.join(map(shown, value[:MOST_SHOWN].tolist()))}{more}]"

        values = self.of(point, plain=True)
        known = dict(zip([*self._roster.names, *self._chance], values, strict=False))
        known |= {f"others.{name}": getattr(values[-1], name) for name in self._others}
        return ", ".join(f"{name} = {shown(value)}" for name, value in known.items())

    def values(
        self, call: Callable[[list[Any]], Any], vectorized: bool, columns: Mapping[int, Floats]
    ) -> Floats:
        """What ``call`` returns for each play in ``columns``, which have a row for each play."""
        roster, count = self._roster, len(next(iter(columns.values())))
        single = [columns.get(v, np.zeros((count, 1))) for v in range(self._size)]
        listed = [columns[v] for group in roster.groups for v in roster.typical(group)]
        drawn = [columns.get(-1 - k, np.zeros((count, 1))) for k in range(len(self._chance))]
        points = self._held(np.hstack([*single, *listed, *drawn]).T)
        try:
            with np.errstate(all="ignore"):
                each = [points] if vectorized else points.T
                found = np.array([call(self.of(x)) for x in each], np.float64)
        except Exception as error:
            raise MixnashError(f"the function raised {error!r}") from error
        if found.size == count:
            return found.ravel()
        # One number for many plays must be a constant, and not their sum or their maximum.
        last = {variable: column[-1:] for variable, column in columns.items()}
        if count > 1 and found.size == 1 and self.values(call, True, last) == found:
            return found.ravel()
        raise MixnashError("the function must return one real number for each play")

    def _held(self, points: Floats) -> Floats:
        """Replace the actions in ``points``, those of the lists too, by the held ones."""
        if self._holder is None:
            return points
        for table in self._holder.limits:
            variables = self._roster.variables(table)
            listed = [[self._rows[v] for v in variables]] if table in self._roster.groups else []
            every: list[Sequence[int | slice]] = [variables, *listed]
            for rows in every:
                held = self._holder.held(table, [points[row] for row in rows])
                for row, actions in zip(rows, held, strict=False):
                    points[row] = actions
        return points

    def _entries(self, block: Mapping[int, Floats], group: int, slots: int) -> Iterator[Floats]:
        """The rows of a group's lists: for each of its variables, one row for each member."""
        roster, members = self._roster, self._faced[group]
        counts = [block[roster.count_variable(group, k)] for k in range(slots) if slots > 1]
        singly = slots == members and all((count == 1).all() for count in counts)
        repeats = np.column_stack(counts).ravel().astype(int) if counts and not singly else members
        for variables in zip(*(roster.slot(group, k, slots) for k in range(slots)), strict=True):
            values = [block[variable] for variable in variables]
            if singly:
                yield from values
            else:
                yield np.column_stack(values).ravel().repeat(repeats).reshape(-1, members).T
