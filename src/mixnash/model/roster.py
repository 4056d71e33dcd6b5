"""The numbering of a game's variables, which are the players' actions and types.

1. First come each table's actions and types. They stand for a single player or, in a group's own
   payoff, for the member who deviates.
2. Then come the same for a *typical* other member of each group. ``others.x`` is written in these.
3. Last come the same for each *slot*, which holds some other members who all play alike, together
   with a variable for the number of those members.
"""

from collections.abc import Mapping, Sequence
from itertools import accumulate

from mixnash.model.players import PlayerKeys

Slots = tuple[int, ...]
"""For each table, the number of slots that its members fill. It is 0 for a single player."""

Point = Sequence[float] | Mapping[int, float]
"""A value for each variable, or for some."""


class Roster:
    """Gives the number of each variable, and the size of each group."""

    def __init__(self, players: Sequence[PlayerKeys]):
        self.counts = tuple(player.count or 1 for player in players)
        self.groups = tuple(table for table, count in enumerate(self.counts) if count > 1)
        self.names = [name for player in players for name in player.variables]
        self.alike: Slots = tuple(int(count > 1) for count in self.counts)
        """The ``Slots`` in which all the other members of each group play alike, in one slot."""
        self._firsts = [0, *accumulate(len(player.variables) for player in players)]
        self._stride = len(self.names) + len(players)

    def members(self, table: int, player: int) -> int:
        """How many of a table's players ``player`` faces."""
        return self.counts[table] - (table == player)

    def variables(self, table: int) -> range:
        """Return the numbers of a table's variables: its actions, then its types."""
        return range(self._firsts[table], self._firsts[table + 1])

    def typical(self, group: int) -> range:
        """Return the variables of a group's typical other member."""
        return self.slot(group, 0, 1)

    def slot(self, group: int, slot: int, slots: int) -> range:
        """Return the variables of slot ``slot`` of ``slots``. A lone slot is the typical member."""
        start = len(self.names) + (slot + (slots > 1)) * self._stride
        return range(start + self._firsts[group], start + self._firsts[group + 1])

    def count_variable(self, group: int, slot: int) -> int:
        """The variable that says how many members one of several slots holds."""
        return 2 * len(self.names) + (slot + 1) * self._stride + group

    def describe(self, point: Point) -> str:
        """Format a point for a message, as in "x = 1, others.x = 2 and 3"."""
        values: dict[str, dict[str, None]] = {}
        for variable, value in point.items() if isinstance(point, Mapping) else enumerate(point):
            if name := self._name(variable):
                values.setdefault(name, {})[f"{value:.12g}"] = None
        return ", ".join(f"{name} = {' and '.join(each)}" for name, each in values.items())

    def _name(self, variable: int) -> str | None:
        """Return a variable's name, or None for a slot's count or a slot of a single player."""
        if variable < len(self.names):
            return self.names[variable]
        own = (variable - len(self.names)) % self._stride
        listed = any(own in self.variables(group) for group in self.groups)
        return f"others.{self.names[own]}" if listed else None
