"""Finding where a stage's equilibrium switches from one regime to another, or jumps, or bends."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from mixnash.core.arrays import Bools, Floats, Ints
from mixnash.core.rule import monomials, powers_of
from mixnash.methods.stages.regions import CellShape, Wall

CALL = 600
"""The histories that are solved in one round of the search, shared among its segments."""

BEND, SHRINK = 1e-9, 4
"""A bend in the actions that is smaller than the first is noise. One that shrinks faster than the
segment does, by the second factor, belongs to a smooth curve."""

MOST_ROUNDS = 24

SPARE = 1.5
"""A curved wall needs this many points for each of its terms. The spare ones show how it fits."""

STEEPEST = 6
"""The highest degree of a curved wall."""

CLOSED, MIXED = -1, -2
"""The regimes of a subgame with no feasible play, and of a finite one with no pure equilibrium."""


class Solved(NamedTuple):
    """The equilibria after some histories."""

    actions: Floats
    """(moves, histories)."""
    shares: Floats
    """The same as shares of their ranges."""
    ends: Ints
    """-1 where a real action is at its lower end, 1 where it is at its upper end, and else 0."""
    regimes: Ints
    """A code for the discrete actions, the ends and bends that are reached, and the constraints
    that bind."""
    closed: Bools
    gains: Floats

    def take(self, rows: Ints | slice | Bools) -> "Solved":
        return Solved._make(each[..., rows] for each in self)


class Crossings(NamedTuple):
    """Where each segment crosses an edge."""

    points: Floats
    beyond: Ints
    """The regime just past the edge."""
    found: Bools
    jumps: Bools
    """Whether the actions jump there, or no play is feasible beyond it."""


Solver = Callable[[Floats, Floats], Solved]
"""Takes histories, one a row, and the actions to start from."""


def crossings(solve: Solver, ends: Floats, actions: Floats, precision: float) -> Crossings:
    """Search segments for the first change of regime, or else for their sharpest bend.

    ``ends`` is (2, segments, features), and ``actions`` has those there, (2, moves, segments). The
    search ends once the actions on both sides of the edge differ by less than ``precision``.
    """
    ends, actions, rows = ends.copy(), actions.copy(), np.arange(ends.shape[1])
    beyond, found = np.zeros(len(rows), np.int64), np.ones(len(rows), bool)
    bends, resolution = np.zeros(len(rows)), 4 * np.spacing(np.abs(ends).max(0))
    jumps = np.zeros(len(rows), bool)
    for _ in range(MOST_ROUNDS):
        sections, index = int(np.clip(CALL // len(rows), 4, 128)), np.arange(len(rows))
        shares = np.linspace(0, 1, sections + 1)[:, None]
        points = ends[0, rows] + shares[..., None] * (ends[1, rows] - ends[0, rows])
        starts = actions[0][:, None, rows] + shares * (actions[1] - actions[0])[:, None, rows]
        size = (sections + 1) * len(rows)
        flat = solve(points.reshape(size, -1), starts.reshape(len(starts), size))
        solved = Solved._make(x.reshape(*x.shape[:-1], sections + 1, len(rows)) for x in flat)
        # The edge of what is feasible comes first, since a rule must follow it closely.
        closes = solved.closed != solved.closed[0]
        changed = np.where(closes.any(0), closes, solved.regimes != solved.regimes[0])
        curves = np.abs(np.diff(solved.shares, 2, 1)).max(0, initial=0)
        switches, sharpest = changed.any(0), curves.max(0)
        first = np.where(switches, changed.argmax(0) - 1, curves.argmax(0))
        last = first + np.where(switches, 1, 2)
        smooth = ~switches & (sharpest < bends[rows] * 2 / sections / SHRINK**2)
        found[rows[smooth]], bends[rows], beyond[rows] = (
            False,
            sharpest * ~switches,
            solved.regimes[last - solved.closed[last, index], index],
        )
        ends[:, rows] = points[first, index], points[last, index]
        actions[:, :, rows] = solved.actions[:, first, index], solved.actions[:, last, index]
        gap = np.abs(solved.shares[:, last, index] - solved.shares[:, first, index]).max(
            0, initial=0
        )
        # The actions mean nothing in those regimes, and so cannot show that the edge is near.
        gap[switches & np.isin(solved.regimes[[first, last], index], (CLOSED, MIXED)).any(0)] = (
            np.inf
        )
        jumps[rows] = gap > max(precision, BEND**0.5)
        wide = (np.abs(ends[1] - ends[0]) > resolution).any(1)[rows]
        going = wide & ~smooth & (gap > precision) & (switches | (sharpest > BEND))
        if not len(rows := rows[going]):
            break
    return Crossings(ends.mean(0), beyond, found, jumps)


def plane_through(points: Floats, radii: Floats) -> tuple[Floats, float] | None:
    """The plane that passes closest to the points, or None if they do not fix one."""
    varying = radii > 0
    if len(points) < (count := int(varying.sum())):
        return None
    middle, normal = points.mean(0), np.zeros(len(radii))
    _, spreads, axes = np.linalg.svd((points - middle)[:, varying] / radii[varying])
    if count > 1 and not spreads[count - 2] > 1e-9:
        return None
    normal[varying] = np.where(np.abs(axes[-1]) > 1e-10, axes[-1], 0) / radii[varying]
    normal /= normal[np.abs(normal * radii).argmax()]
    return normal, float(normal @ middle)


def walls_through(points: Floats, region: CellShape) -> Iterator[Wall]:
    """Curved walls of rising degree that pass close to the points.

    Each gives one feature as a polynomial in the others. The feature that fits best is taken.
    """
    varying, units = region.radii > 0, np.eye(len(region.radii), dtype=np.int64)
    frame = region.centre, np.where(varying, region.radii, 1)
    scaled = (points - frame[0]) / frame[1]
    for degree in range(2, STEEPEST + 1) if region.dimensions > 1 else ():
        walls = []
        for axis in np.flatnonzero(varying):
            powers = powers_of(tuple(varying & (units[axis] == 0)), degree)
            if SPARE * len(powers) > len(points):
                return
            graph = np.linalg.lstsq(monomials(scaled, powers), scaled[:, axis], 1e-9)[0]
            walls.append(Wall(*frame, np.vstack([powers, units[axis]]), np.append(-graph, 1)))
        yield min(walls, key=lambda wall: np.abs(wall.heights(points)).max())
