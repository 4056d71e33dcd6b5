"""What a player faces, in floats."""

from typing import NamedTuple

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.model.roster import Roster, Slots
from mixnash.reductions.lineups import Draws

NEGLIGIBLE = 1e-20
"""Floats leave out a group's lineups that are less likely than this. Proofs keep them."""


class Rivals(NamedTuple):
    """Everything that one player in one state does not choose."""

    weights: Floats
    """The probability of each combination of the others' states and atoms, (c,)."""
    columns: dict[int, Floats]
    """By variable: its value in each combination, (c,). The player's own types are scalars."""
    slots: Slots = ()


def in_slots(draws: Draws, roster: Roster, group: int) -> tuple[Floats, dict[int, Floats], int]:
    """Return a group's lineups: their probabilities, their variables, and the number of slots."""
    weights, _, rows, atoms, counts = draws.likely()
    likely, values, slots = weights > NEGLIGIBLE, np.array(rows).T, atoms.shape[1]
    columns: dict[int, Floats] = {}
    for slot in range(slots):
        variables = roster.slot(group, slot, slots)
        columns |= dict(zip(variables, values.take(atoms[likely, slot], 1), strict=True))
        columns[roster.count_variable(group, slot)] = counts[likely, slot].astype(float)
    return weights[likely], columns, slots
