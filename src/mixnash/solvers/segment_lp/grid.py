"""The bids from which one player's segments are built: a lattice, and the game's breakpoints."""

import math
from typing import NamedTuple

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.games.blotto.duel import Duel
from mixnash.games.blotto.gain import NUDGE

SNAP = 1e-13
"""Bids that differ by this share of the budget are the same bid."""

LONGEST_CHAIN = 4
"""The most atoms of a chain, for each cell of the lattice."""


class Grid(NamedTuple):
    """The choices on every battlefield, and the bins in which the LP counts bids."""

    budget: float
    step: float
    cells: Floats
    """The low end of each interval, one step wide, that a segment may sweep."""
    atoms: Floats
    """The bids that may be played with positive probability."""
    lows: Floats
    highs: Floats
    """The ends of the bins: the atoms, and the intervals between atoms and cell ends."""

    def snap(self, bids: Floats) -> Floats:
        """Move bids that differ from the end of a bin only by rounding onto it."""
        slack = SNAP * self.budget
        near = self.highs[np.searchsorted(self.highs[:-1], bids - slack)]
        return np.where(np.abs(near - bids) <= slack, near, np.clip(bids, 0, self.budget))


def first_resolution(duel: Duel, player: int) -> int:
    """A small number of cells, chosen so that the other budget falls near the lattice too."""
    mine, theirs = duel.purses[player].budget, duel.purses[1 - player].budget
    fields = duel.worth.shape[1]
    counts = np.arange(3 * fields, 6 * fields)
    misfit = np.abs((counts * theirs / (mine or 1) + 0.5) % 1 - 0.5)
    return int(counts[np.round(misfit, 6).argmin()])


def grid(duel: Duel, player: int, resolution: int) -> Grid:
    """The grid that divides the player's budget into ``resolution`` cells."""
    purse, fields = duel.purses[player], duel.worth.shape[1]
    budget, margin = purse.budget, _margin(duel, player)
    cover = min(duel.purses[1 - player].budget + margin, budget)
    atoms = _breakpoints(duel, player, LONGEST_CHAIN * resolution)
    if purse.integer:
        step = float(max(budget // resolution, 1))
        nodes = np.append(np.arange(0, cover, step), atoms)
        atoms, cells = np.unique(nodes), np.empty(0)
    else:
        # Bids below the margin win nothing, so the lattice starts there.
        delta = duel.edges[player][0].shift
        origin = delta if 0 < 2 * fields * delta < budget else 0.0
        step = (budget - fields * origin) / resolution
        count = min(math.ceil((cover - origin) / step - 1e-9), resolution) if budget else 0
        nodes = origin + step * np.arange(max(count, 0) + 1)
        cells = nodes[:-1]
    slack = SNAP * budget
    atoms = atoms[np.diff(atoms, append=np.inf) > slack]
    apart = np.searchsorted(atoms, nodes - slack) == np.searchsorted(atoms, nodes + slack, "right")
    highs = np.sort(np.concatenate([np.union1d(nodes[apart], atoms)[1:], atoms]))
    lows = np.append(0, highs[:-1])
    if purse.integer:
        keep = (lows == highs) | (highs - lows > 1)
        lows, highs = lows[keep], highs[keep]
    return Grid(budget, step, cells, atoms, lows, highs)


def _margin(duel: Duel, player: int) -> float:
    """By how much a bid must exceed the other's to win."""
    edge = max(duel.edges[player])
    if duel.purses[player].integer:
        return float(math.floor(edge.shift) + 1 if edge.strict else math.ceil(edge.shift))
    return edge.shift + edge.strict * NUDGE * max(purse.budget for purse in duel.purses)


def _breakpoints(duel: Duel, player: int, longest: int) -> Floats:
    """The bids at which an equilibrium can have atoms, in order.

    They are nothing, just enough to beat nothing, everything, and the cover: just enough to beat
    everything. Once the stronger player has covered all battlefields that the budget allows, the
    fight for two more is decided by the lead that is left, and is played on its multiples.
    """
    budgets = [purse.budget for purse in duel.purses]
    strong, budget, margin = int(budgets[1] > budgets[0]), budgets[player], _margin(duel, player)
    cover = budgets[1 - strong] + _margin(duel, strong)
    covers = min(budgets[strong] // cover, 1e9) if cover else 0
    covers += (covers + 1) * cover <= budgets[strong] * (1 + SNAP)
    pair = budgets[strong] - (covers - 1) * cover
    lead = pair - budgets[1 - strong]
    if player == strong:
        first, gap, total = margin, lead - 2 * margin, pair
    else:
        first, gap, total = 0.0, lead + 2 * margin, budget
    bids = [np.array([margin, budgets[1 - player] + margin])]
    fields = duel.worth.shape[1]
    if 0 < covers < fields and gap > 100 * NUDGE * budget and (covers > 1 or fields == 2):
        chain = first + gap * np.arange(min(int(total / gap) + 2, longest))
        bids += [chain, total - chain]
    atoms = np.concatenate(bids)
    atoms = atoms[atoms > SNAP * budget]
    if not duel.purses[player].integer and not max(duel.edges[player]).strict:
        # Two of these often add up to just the other's budget; rounding must not leave them short.
        atoms += 8 * math.ulp(max(budgets))
    return np.unique(np.append(atoms[atoms < budget], [0.0, budget]))
