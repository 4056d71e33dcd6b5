"""Mixed equilibria of many subgames, on meshes that close in on the actions that are played."""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.evaluate.stages.replies import BLOCK
from mixnash.evaluate.stages.subgames import Subgames
from mixnash.methods.stages.tables import mixed_equilibria

SIDE, COARSE_SIDE, LEAST_SIDE = 33, 15, 3
"""The points of a mesh along a real action: for a rule, while closing in, and at the least."""

MOST_ENTRIES = 20_000
"""The most entries in the table of one subgame. Meshes get coarser to keep within this."""

PLAYED = 2e-3
"""The tails of a mixture that hold less than this chance count as not played."""

MARGIN = 1.25
"""A window reaches this many steps of its mesh beyond the actions that are played."""

ZOOMS, SHRINKING = 12, 0.6
"""The most times that a window closes in. It goes on while its width falls below this share."""

ROUGH, FINE, EXACT = 1e-4, 1e-6, 1e-13
"""The regret in a table, as a share of its spread: while closing in, on a rule's mesh, and where
all actions are discrete."""

RUINOUS = -1e3
"""What an action that leads to no feasible play earns, as a share of the scale."""


class Window(NamedTuple):
    """The part of each real action's interval that a mesh covers, (moves, subgames)."""

    low: Floats
    high: Floats


class Meshes:
    """A turn's *plans* combine its discrete values with shares of its real actions' windows."""

    def __init__(self, games: Subgames, side: int = SIDE):
        cases = math.prod(len(move.values) or 1 for move in games.moves)
        real = int(games.real.sum())
        self.side = max(min(side, int((MOST_ENTRIES / cases) ** (1 / max(real, 1)))), LEAST_SIDE)
        self.is_in_reach = cases * self.side**real <= MOST_ENTRIES
        shares = tuple(np.linspace(0, 1, self.side))
        self.plans = [
            np.array(list(product(*(move.values or shares for move in turn.moves))), np.float64)
            for turn in (games.stage.turns if self.is_in_reach else ())
        ]
        """For each turn, (plans, moves)."""

    def actions(self, games: Subgames, turn: int, window: Window) -> Floats:
        """What each of a turn's plans does, (moves, plans, subgames)."""
        columns, plans = games.columns[turn], self.plans[turn].T[..., None]
        low, high = (each[columns, None] for each in window)
        asked = np.where(games.real[columns, None, None], low + plans * (high - low), plans)
        pairs = zip(games.stage.turns[turn].moves, asked, strict=True)
        return np.array([games.playout.legal(move, x, games.history) for move, x in pairs])

    def solve(self, games: Subgames, window: Window, last: float = FINE) -> list[Floats]:
        """For each turn, the chances of its plans in an equilibrium, (subgames, plans)."""
        sizes = [len(each) for each in self.plans]
        if len(games) > 1 and len(games) * math.prod(sizes) * games.breadth > BLOCK:
            halves = [
                self.solve(games.take(k), Window(window.low[:, k], window.high[:, k]), last)
                for k in np.array_split(np.arange(len(games)), 2)
            ]
            return list(map(np.vstack, zip(*halves, strict=True)))
        actions = np.empty((len(games.moves), *sizes, len(games)))
        for turn, columns in enumerate(games.columns):
            axes = [size if k == turn else 1 for k, size in enumerate(sizes)]
            actions[columns] = self.actions(games, turn, window).reshape(-1, *axes, len(games))
        tables = []
        for turn, columns in enumerate(games.columns):
            found = games.result(turn, actions[columns], actions)
            usable = ~found.closed & np.isfinite(found.payoff)
            tables.append(np.moveaxis(np.where(usable, found.payoff, RUINOUS), -1, 0))
        return mixed_equilibria(tables, last if games.real.any() else EXACT)


def windows(games: Subgames) -> Window:
    """Windows around an equilibrium of each subgame. They are tiny where it is pure."""
    meshes, rows = Meshes(games, COARSE_SIDE), np.arange(len(games))
    low, high = games.low.copy(), games.high.copy()
    # Actions with the same interval share a window, so that they can tie, as prices do.
    kinds = np.array([(move.lowest, move.highest, bool(move.values)) for move in games.moves])
    alike = (kinds[:, None] == kinds).all(2)[..., None]
    for _ in range(ZOOMS * games.real.any()):
        some, window = games.take(rows), Window(low[:, rows], high[:, rows])
        first, last = _played(meshes, meshes.solve(some, window, ROUGH))
        widths, margin = window.high - window.low, MARGIN / (meshes.side - 1)
        starts, ends = window.low + (first - margin) * widths, window.low + (last + margin) * widths
        low[:, rows] = np.where(alike, starts, np.inf).min(1).clip(some.low, some.high)
        high[:, rows] = np.where(alike, ends, -np.inf).max(1).clip(some.low, some.high)
        shrunk = ((high - low)[:, rows] < SHRINKING * widths)[games.real].any(0)
        if not len(rows := rows[shrunk]):
            break
    return Window(low, high)


def _played(meshes: Meshes, chances: list[Floats]) -> tuple[Floats, Floats]:
    """The lowest and the highest share of its window at which each move is played."""
    first, last = [], []
    for plans, own in zip(meshes.plans, chances, strict=True):
        for shares in plans.T:
            order = np.argsort(shares, kind="stable")
            below = own[:, order].cumsum(1)
            first.append(shares[order][(below > PLAYED).argmax(1)])
            last.append(shares[order][(below > 1 - PLAYED).argmax(1)])
    return np.array(first), np.array(last)


def spread(chances: Floats) -> Floats:
    """Spread the chances of a mesh's points, along the last axis, over the segments between them.

    The result has the first point, the segments, and the last point. Where payoffs jump at ties,
    a mesh's chances alternate, and giving half to each side evens that out. An end keeps as an atom
    what would make its segment heavier than the next.
    """
    segments = (chances[..., 1:] + chances[..., :-1]) / 2
    atoms, inner = [], segments.copy()
    for end, beside in ((0, 1), (-1, -2)):
        total = inner[..., end] + chances[..., end] / 2
        segments[..., end] = np.minimum(total, inner[..., beside])
        atoms.append((total - segments[..., end])[..., None])
    return np.concatenate([atoms[0], segments, atoms[1]], -1)
