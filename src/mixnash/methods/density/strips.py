"""One mesh for all players, laid so that the payoffs' jumps run through its nodes.

A mesh that a jump crosses askew gives densities that zigzag. So each player's interval is a
*strip*: the image of a common axis, shifted and stretched so that a straight jump, as of a head
start or a handicap, joins equal places. Where two jumps run side by side, the axis is as long as
the way from one to the other, and several strips follow each other.
"""

import math
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from mixnash.core.arrays import Floats, Ints
from mixnash.evaluate.lines import LineEvaluator

SAME = 1e-9
"""Places within this share of an interval are taken for one."""

MOST_STRIPS = 16
"""The most strips of one player. Jumps that would need more are not aligned with the mesh."""


class Strips(NamedTuple):
    """Lays the players' intervals along one common axis, so that they can share a mesh.

    On a strip, the place s from 0 to ``length`` stands for the action offset + scale*s.
    """

    agents: Ints
    offsets: Floats
    scales: Floats
    length: float

    def actions(self, strips: Ints, places: Floats) -> Floats:
        return self.offsets[strips] + self.scales[strips] * places

    def locate(self, agents: Ints, actions: Floats) -> tuple[Ints, Floats]:
        """Return the strip that holds each agent's action, and its place on the common axis."""
        places = (actions[:, None] - self.offsets) / self.scales
        outside = np.abs(places - places.clip(0, self.length))
        strips = np.where(agents[:, None] == self.agents, outside, np.inf).argmin(1)
        return strips, places[np.arange(len(strips)), strips].clip(0, self.length)


def strips_for(lines: LineEvaluator, players: Ints) -> Strips:
    """Lay the strips along the straight jumps. ``players`` has the player of each agent."""
    count, jumps = len(lines.model.players), list(_jumps(lines))
    scales, offsets, placed = np.ones(count), np.zeros(count), {0}
    for player, rival, slope, intercept in jumps * count:
        if player in placed and rival not in placed:
            scales[rival] = slope * scales[player]
            offsets[rival] = slope * offsets[player] + intercept
            placed.add(rival)
    ends = np.array([[space.lower[0], space.upper[0]] for space in lines.model.spaces])
    lows, highs = ((ends - offsets[:, None]) / scales[:, None]).T
    start, length = lows.min(), highs.max() - lows.min()
    shifts = [
        abs(slope * offsets[i] + intercept - offsets[j]) / scales[j]
        for i, j, slope, intercept in jumps
        if math.isclose(slope * scales[i], scales[j], rel_tol=SAME)
    ]
    period = min((shift for shift in shifts if shift > SAME * length), default=length)
    length = period if length / MOST_STRIPS < period < length else length
    rows = [
        (agent, offsets[i] + scales[i] * (start + k * length), scales[i])
        for agent, i in enumerate(players.tolist())
        for first in [math.floor((lows[i] - start) / length + SAME)]
        for k in range(first, max(math.ceil((highs[i] - start) / length - SAME), first + 1))
    ]
    agents, *maps = np.transpose(rows)
    return Strips(agents.astype(np.int64), maps[0], maps[1], float(length))


def _jumps(lines: LineEvaluator) -> Iterator[tuple[int, int, float, float]]:
    """Each rising line on which a payoff jumps, as a player, a rival, a slope and an intercept."""
    widths = [float(np.ptp([space.lower, space.upper])) for space in lines.model.spaces]
    for player, rival in product(range(len(lines.model.players)), repeat=2):
        if not lines.model.roster.members(rival, player):
            continue
        for line in lines.finder.lines(player, rival)[0]:
            if line[0] * widths[player] > SAME * widths[rival]:
                slope, intercept = short(line, [1, widths[rival]])
                yield player, rival, slope, intercept
                yield rival, player, 1 / slope, -intercept / slope


def short(numbers: Floats, sizes: Floats | list[float] | float) -> Floats:
    """Round the numbers that are short decimals but for the error of a search for jumps."""
    units = 10.0 ** (9 - np.ceil(np.log10(sizes)))
    rounded = np.rint(numbers * units) / units
    return np.where(np.abs(rounded - numbers) * units < 1e-3, rounded, numbers)
