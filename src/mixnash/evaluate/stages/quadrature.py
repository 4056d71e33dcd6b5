"""Replacing the segments of a mixed rule by weighted points.

A payoff often jumps along a segment, as where one price passes another. Each segment is cut at
those places, and each part gets Gauss's points, so that no rival gains by undercutting a point.
"""

import math
from collections.abc import Iterable
from functools import cache
from itertools import combinations

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.rule import Choice, Rule
from mixnash.expression.tape import Tape
from mixnash.reductions.stages.timeline import Timeline

DENSITY = 64
"""The points for a segment that spans an action's whole range, if there is room for so many. A
short segment is integrated well enough by its middle."""

ROOM, FEW = 16, 2
"""A mixture's segments share the first number of points, but each may have the second."""

JUMPS, BENDS = ("compare",), ("min", "max", "abs")


def switches(tape: Tape, timeline: Timeline, *, bends: bool, opaque: bool) -> list[int]:
    """Nodes that change sign where a payoff jumps or, with ``bends``, also where it bends.

    Payoffs that are ``opaque`` functions are expected to do so where two actions are equal.
    """
    roots = [mover.payoff for mover in timeline.movers]
    for stage in timeline.stages:
        roots += [node for _, node in stage.derived]
        roots += [move.when for move in stage.moves if move.when is not None]
    steps = tape.steps(roots)
    sides = [node.args for _, node, _ in steps if node.op in JUMPS + BENDS * bends]
    if opaque:
        real = [m.variable for stage in timeline.stages for m in stage.moves if not m.values]
        sides += combinations(map(tape.variable, real), 2)
    pairs = dict.fromkeys(tuple(sorted(each)) for each in sides)
    return [tape.apply("sub", *each) if len(each) == 2 else each[0] for each in pairs]


def order_for(choice: Choice, ranges: Floats) -> int:
    """The number of points for each part of a segment."""
    longest = np.nan_to_num(np.abs(choice.ends - choice.actions) / ranges).max(initial=0)
    return max(math.ceil(min(DENSITY * longest, max(ROOM // len(choice.chances), FEW))), 1)


def breadth_of(rules: Iterable[Rule]) -> int:
    """About how many plays follow from one history if these rules are played."""
    return math.prod(
        rule.breadth if rule.ends is None else max(FEW * rule.breadth, ROOM) for rule in rules
    )


@np.errstate(all="ignore")
def crossings(at_starts: Floats, at_ends: Floats, chances: Floats) -> Floats:
    """Where a switch changes sign, if it is linear along each segment.

    The first two arrays are (cases, components, *histories). The result is (cuts, *histories), in
    which c + t stands for the share t of the way along component c. Spare rows cut nothing.
    """
    crossed = (at_starts * at_ends < 0) & (chances > 0)
    count, histories = len(chances), crossed.shape[2:]
    if not (most := crossed.sum((0, 1)).max(initial=0)):
        return np.zeros((0, *histories))
    first = np.arange(count).reshape(count, *[1] * len(histories))
    places = np.where(crossed, first + np.nan_to_num(at_starts / (at_starts - at_ends)), count)
    places = places.reshape(-1, *histories)
    return np.asarray(places.min(0, keepdims=True) if most == 1 else np.sort(places, 0)[:most])


def points_of(choice: Choice, cuts: Iterable[Floats], order: int) -> tuple[Floats, Floats]:
    """The chances of the points, (points, *histories), and their actions along one more axis."""
    count, histories = len(choice.chances), choice.chances.ndim - 1
    parts = [np.arange(count + 1.0).reshape(-1, *[1] * histories), *filter(len, cuts)]
    shape = np.broadcast_shapes(*(each.shape[1:] for each in parts))
    edges = np.sort(np.concatenate([np.broadcast_to(x, (len(x), *shape)) for x in parts]), 0)
    which, lengths = edges[:-1].astype(np.intp).clip(max=count - 1), np.diff(edges, axis=0)
    places, weights = (each.reshape(-1, *[1] * edges.ndim) for each in _gauss(order))
    chances = weights * (lengths * np.take_along_axis(choice.chances, which, 0))
    starts, spans = (
        np.take_along_axis(each, which[..., None], 0)
        for each in (choice.actions, choice.ends - choice.actions)
    )
    actions = starts + (edges[:-1] - which + places * lengths)[..., None] * spans
    size = order * len(lengths)
    return chances.reshape(size, *chances.shape[2:]), actions.reshape(size, *actions.shape[2:])


@cache
def _gauss(order: int) -> tuple[Floats, Floats]:
    """Gauss's points and weights on the unit interval."""
    places, weights = np.polynomial.legendre.leggauss(order)
    return (places + 1) / 2, weights / 2
