"""Mixed equilibria of many subgames, on meshes that close in on the actions that are played."""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.evaluate.stages.replies import BLOCK
from mixnash.evaluate.stages.subgames import Subgames
from mixnash.methods.stages.tables import mixed_equilibria

SIDE, COARSE_SIDE, LEAST_SIDE = 29, 13, 3
"""The points of a mesh along a real action: for a rule, while closing in, and at the least."""

MOST_ENTRIES = 20_000
"""The most entries in the table of one subgame. Meshes get coarser to keep within this."""

PLAYED = 3e-3
"""The tails of a mixture that hold less than this chance count as not played."""

MARGIN = 1.25
"""A window reaches this many steps of its mesh beyond the actions that are played."""

LEAST_KEPT, STRIDE = 1 / 3, 1 / 2
"""A window keeps at least the first share of its width, since a coarse mesh misses a thin tail. If
its edge is played, that edge moves out by the second."""

ZOOMS, SHRINKING = 12, 0.6
"""The most times that a window closes in. It goes on while its width falls below this share."""

ROUGH, FINE, EXACT = 3e-4, 2e-5, 1e-13
"""The regret in a table, as a share of its spread: while closing in, on a rule's mesh, and where
all actions are discrete."""

NUDGE, SMOOTH = 1e-7, 1e-4
"""A point of a mesh stands for the actions beside it, so it is scored this share of the window to
each side. Jumps between those that sum to less than the second share of the scale count as none."""

LEAN = 0.15
"""How far a tie leans from half a win towards a loss. At 0 the chances of neighbouring points
alternate freely, and at 1 rivals avoid each other's points."""

ATOM = 4
"""An end of a support holds an atom if it is this many times as heavy as the density beside it."""

RUINOUS = -1e3
"""What an action that leads to no feasible play earns, as a share of the scale."""


class MeshWindow(NamedTuple):
    """The part of each real action's interval that a mesh covers, (moves, subgames)."""

    low: Floats
    high: Floats


class Odds(NamedTuple):
    """An equilibrium of each subgame on its mesh."""

    chances: list[Floats]
    """For each turn, (subgames, plans)."""
    upward: Floats
    """The share of a point's chance that stands for the segment above it, and not the one below."""

    def take(self, rows: slice) -> "Odds":
        return Odds([each[rows] for each in self.chances], self.upward[rows])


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

    def actions(self, games: Subgames, turn: int, window: MeshWindow) -> Floats:
        """What each of a turn's plans does, (moves, plans, subgames)."""
        columns, plans = games.columns[turn], self.plans[turn].T[..., None]
        low, high = (each[columns, None] for each in window)
        asked = np.where(games.real[columns, None, None], low + plans * (high - low), plans)
        pairs = zip(games.stage.turns[turn].moves, asked, strict=True)
        return np.array([games.playout.legal(move, x, games.history) for move, x in pairs])

    def solve(self, games: Subgames, window: MeshWindow, last: float = FINE) -> Odds:
        """Solve the tables. In them a tie is nearly half a win, whatever the game says."""
        sizes = [len(each) for each in self.plans]
        if len(games) > 1 and len(games) * math.prod(sizes) * games.breadth > BLOCK:
            halves = [
                self.solve(games.take(k), MeshWindow(window.low[:, k], window.high[:, k]), last)
                for k in np.array_split(np.arange(len(games)), 2)
            ]
            chances = zip(*(each.chances for each in halves), strict=True)
            return Odds(list(map(np.vstack, chances)), np.hstack([x.upward for x in halves]))
        actions = np.empty((len(games.moves), *sizes, len(games)))
        for turn, columns in enumerate(games.columns):
            axes = [size if k == turn else 1 for k, size in enumerate(sizes)]
            actions[columns] = self.actions(games, turn, window).reshape(-1, *axes, len(games))
        sides = np.array(
            [self._sides(games, turn, actions, window) for turn in range(len(sizes))]
        ).swapaxes(0, 1)
        jumps = (sides[-1] - sides[0]).reshape(-1, len(games))
        jumps = np.where(np.abs(jumps) < -RUINOUS / 2, jumps, 0)
        upward = (1 + LEAN * jumps.sum(0) / np.maximum(np.abs(jumps).sum(0), SMOOTH)) / 2
        tables = np.moveaxis(sides[-1] + upward * (sides[0] - sides[-1]), -1, 1)
        return Odds(mixed_equilibria(list(tables), last if games.real.any() else EXACT), upward)

    def _sides(self, games: Subgames, turn: int, actions: Floats, window: MeshWindow) -> Floats:
        """A turn's payoffs just below its plans, and just above them."""
        columns, sides = games.columns[turn], []
        steps = (NUDGE * (window.high - window.low) * games.real[:, None])[columns]
        steps = steps.reshape(len(columns), *[1] * len(self.plans), -1)
        for sign in (-1, 1) if games.real.any() else (0,):
            found = games.result(turn, actions[columns] + sign * steps, actions)
            sides.append(np.where(found.closed | ~np.isfinite(found.payoff), np.nan, found.payoff))
        # A payoff may be undefined beyond the end of an interval.
        return np.nan_to_num(np.where(np.isnan(sides), sides[::-1], sides), nan=RUINOUS)


def windows(games: Subgames) -> MeshWindow:
    """Windows around an equilibrium of each subgame. They are tiny where it is pure."""
    meshes, rows = Meshes(games, COARSE_SIDE), np.arange(len(games))
    low, high = games.low.copy(), games.high.copy()
    # Actions with the same interval share a window, so that they can tie, as prices do.
    kinds = np.array([(move.lowest, move.highest, bool(move.values)) for move in games.moves])
    alike = (kinds[:, None] == kinds).all(2)[..., None]
    for _ in range(ZOOMS * games.real.any()):
        some, window = games.take(rows), MeshWindow(low[:, rows], high[:, rows])
        first, last = _played(meshes, meshes.solve(some, window, ROUGH).chances)
        widths = window.high - window.low
        margin = np.maximum(MARGIN / (meshes.side - 1), (LEAST_KEPT - (last - first)) / 2)
        below, above = (
            (first == 0) & (window.low > some.low),
            (last == 1) & (window.high < some.high),
        )
        starts = window.low + (first - np.where(below, STRIDE, margin)) * widths
        ends = window.low + (last + np.where(above, STRIDE, margin)) * widths
        low[:, rows] = np.where(alike, starts, np.inf).min(1).clip(some.low, some.high)
        high[:, rows] = np.where(alike, ends, -np.inf).max(1).clip(some.low, some.high)
        moving = below | above | ((high - low)[:, rows] < SHRINKING * widths)
        if not len(rows := rows[moving[games.real].any(0)]):
            break
    return MeshWindow(low, high)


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


def density(
    chances: Floats, upward: float, ranks: Floats, *, has_atoms: bool
) -> tuple[Floats, Floats]:
    """Read the chances of a mesh's points as a density, with or without atoms at its two ends.

    Return the chances of the lower atom, the density and the upper atom; and the density's
    quantiles, as shares of the window.
    """
    masses = upward * chances[:-1] + (1 - upward) * chances[1:]
    masses[[0, -1]] += chances[[0, -1]] * [1 - upward, upward]
    places, atoms = np.linspace(0, 1, len(chances)), np.zeros(2)
    played = np.flatnonzero(masses >= min(PLAYED / 2 * masses.sum(), masses.max()))
    masses, places = masses[played[0] : played[-1] + 1], places[played[0] : played[-1] + 2]
    for end, way in enumerate((1, -1)):
        atoms[end] = _trim(masses[::way], places[::way], chances[::way][0], has_atoms)
    levels = np.append(0, (masses + 1e-300).cumsum())
    return np.array([atoms[0], levels[-1], atoms[1]]), np.interp(ranks * levels[-1], levels, places)


def _trim(masses: Floats, places: Floats, outermost: float, has_atoms: bool) -> float:
    """Mend the first segments of a support in place, and return the atom that they held.

    An atom was spread over up to three segments. The support ends at their centre of mass, unless
    the atom is the window's ``outermost`` chance. Without an atom the support begins inside the
    first segment, which is shortened until it is as dense as the next.
    """
    # The barrier leaves a thin tail beyond an atom, so the count starts where that tail ends.
    half = masses[: len(masses) // 2 + 1]
    count = np.flatnonzero(half.cumsum() - half <= half / ATOM)[-1] + 3
    near, level = masses[:count], masses[count : count + 2].sum() / 2
    if has_atoms and near.sum() > ATOM * level * 3:
        excess, edges = (near - level).clip(0), places[: len(near) + 1]
        total, step = near.sum(), abs(edges[1] - edges[0])
        if outermost < excess.sum() / 2:
            centre = excess @ (edges[1:] + edges[:-1]) / 2 / excess.sum()
            edges[:] = edges.clip(*sorted((centre, edges[-1])))
        near[:] = level * np.abs(np.diff(edges)) / max(step, 1e-300)
        return float(total - near.sum())
    if len(masses) > 1 and masses[0] < masses[1]:
        places[0] = places[1] + (places[0] - places[1]) * masses[0] / masses[1]
    return 0.0
