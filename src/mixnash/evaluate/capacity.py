"""How many atoms a game's strategies can afford, since payoffs sum over all their combinations."""

import math
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from mixnash.core.arrays import Floats
from mixnash.core.errors import MixnashError
from mixnash.core.space import Space
from mixnash.model.model import Model
from mixnash.reductions.lineups import MOST_TOTALS, Dependence, most_lineups

MOST_RIVAL_PLAYS = 1_000_000
"""The most combinations of the other players' atoms that a best response may have to sum over."""

MOST_NUMBERS = 20_000_000
"""The most numbers in all the players' combinations together, while a method adds atoms."""

MOST_ATOMS = 30_000
"""The most atoms in one mixture, however few the rivals are."""


class _Choices(NamedTuple):
    space: Space
    types: Floats
    """The values of the player's types in each state."""

    def lineups(self, atoms: int, members: int, dependence: Dependence) -> int:
        """The most lineups that ``members`` players can form, with so many atoms in each state."""
        space, size = self.space, len(self.space)
        spans = [int(space.upper[k] - space.lower[k]) for k in dependence.read if k < size]
        kinds = len({*map(tuple, self.types[:, [k - size for k in dependence.read if k >= size]])})
        distinct = atoms * len(self.types) if spans else kinds
        if space.integer:
            distinct = min(distinct, kinds * math.prod(span + 1 for span in spans))
        most = most_lineups(distinct, members, dependence)
        whole = space.integer and spans and dependence.form == "total"
        totals = members * spans[0] + 1 if whole else math.inf
        return int(min(most, totals)) if totals <= MOST_TOTALS else most


def most_atoms(
    model: Model, dependences: Sequence[Mapping[int, Dependence]], *, lines: bool
) -> int:
    """The atoms that every mixture may have, or 0 if the types alone have too many combinations.

    Payoffs are then integrated or sampled. Unless ``lines`` allows that, the game is refused.
    """
    roster, states = model.roster, list(map(len, model.types))
    tables = list(map(_Choices, model.spaces, model.types))

    def faced(player: int, atoms: int) -> int:
        return math.prod(
            table.lineups(atoms, roster.members(other, player), dependences[player][other])
            if other in roster.groups
            else atoms * len(table.types)
            for other, table in enumerate(tables)
            if roster.members(other, player)
        )

    for player in range(len(tables)):
        if faced(player, 1) > MOST_RIVAL_PLAYS:
            if lines:
                return 0
            raise MixnashError(
                f"players.{player + 1}.payoff: the other players' types have over "
                f"{MOST_RIVAL_PLAYS:,} combinations that it tells apart; give a smaller count or "
                "fewer values, or use a group only in highest and max, in lowest and min, or "
                "linearly in sums"
            )
    room = min(MOST_RIVAL_PLAYS, MOST_NUMBERS / len(roster.names) / sum(states))

    def too_many(atoms: int) -> bool:
        return any(faced(player, atoms) > room for player in range(len(tables)))

    affordable = bisect_right(range(1, MOST_ATOMS + 1), False, key=too_many)
    return max(affordable, 1)
