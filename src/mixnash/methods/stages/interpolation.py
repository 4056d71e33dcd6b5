"""Best replies that look between the knots of a mesh, and a fixed point of them.

A follower who rounds to a knot errs by the mesh's width, and a leader then picks the move after
which the rounding is kindest. Here a reply mixes two knots so that its mean is the top of a
parabola, and a cell of types is split where its choice changes. Such replies vary smoothly, so they
can be damped, and the play is right to the square of the width.
"""

from collections.abc import Callable

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.evaluate.stages.mesh import MeshGame, Policies
from mixnash.methods.stages.regret_matching import backward, pure_reply, trembling_worth
from mixnash.reductions.stages.timeline import Turn

SETTLED = 1e-5
"""Replies have settled once no chance changes by more than this."""

LEFTOVER = 1e-4
"""A smaller chance is left over from the damping, and is dropped."""

WORK, FEWEST, MOST = 1e8, 40, 300
"""The search ends after sweeps that hold so many payoffs, within these numbers of sweeps."""

SMOOTH = 3
"""A parabola is trusted if the curvatures at two neighbouring knots are within this factor."""

GROWTH = 1.2
"""A damped step grows by this factor, and is halved when the replies turn back."""


def fixed_point(
    mesh: MeshGame, start: Policies, targets: Floats, stop: Callable[[], bool]
) -> Policies | None:
    """Sweep from the last turn to the first, with a step of its own after each history.

    Return None unless each mover ends within their target of what interpolation itself costs.
    """
    info, policies, numbers = mesh.info, mesh.info.mirrored(start), backward(mesh)
    size = sum(mesh.payoff(info.turns[number].mover).size for number in numbers)
    steps, drifts = dict.fromkeys(numbers, np.ones(())), dict.fromkeys(numbers, np.zeros(()))
    for _ in range(int(np.clip(WORK / size, FEWEST, MOST))):
        before = list(policies)
        for number in numbers:
            turn = info.turns[number]
            change = interpolated_reply(mesh, number, policies) - policies[number]
            drift, own = _drift(mesh, turn, change), info.axes(turn.known & info.types.keys())
            turns_back = (drift * drifts[number]).sum((0, *own), keepdims=True)[0] < 0
            steps[number] = np.where(turns_back, steps[number] / 2, steps[number] * GROWTH).clip(
                max=1
            )
            policies[number], drifts[number] = policies[number] + steps[number] * change, drift
            policies = info.mirrored(policies)
        if stop() or all(np.abs(before[k] - policies[k]).max() <= SETTLED for k in numbers):
            break
    policies = [mesh.shares(k, p * (p > LEFTOVER)) for k, p in enumerate(policies)]
    for mover in {info.turns[number].mover for number in numbers}:
        replies = list(policies)
        for number in reversed(info.own(mover)):
            replies[number] = interpolated_reply(mesh, number, replies)
        best, earned = mesh.best(mover, policies), mesh.earned(mover, policies)
        if best - earned > targets[mover] + 2 * (best - mesh.earned(mover, replies)):
            return None
    return policies


def interpolated_reply(mesh: MeshGame, number: int, policies: Policies) -> Floats:
    info, turn = mesh.info, mesh.info.turns[number]
    worth = trembling_worth(mesh, number, policies)
    reply = pure_reply(mesh, number, worth)
    with np.errstate(all="ignore"):
        for variable in (move.variable for move in turn.moves if not move.values):
            if not any(variable in pair for pair in info.contested):
                reply = _toward_top(mesh, variable, worth, reply)
        for variable, mass in zip(info.types, mesh.masses, strict=True):
            if variable in turn.known and info.is_real(variable):
                reply = _split(mesh, number, variable, worth / mass.array, reply)
    return mesh.shares(number, reply)


def _toward_top(mesh: MeshGame, variable: int, worth: Floats, reply: Floats) -> Floats:
    """Move some of each knot's chance to its neighbour, toward the top of a parabola."""
    (axis,), gaps = mesh.info.axes([variable]), np.diff(mesh.grids[variable])
    if len(gaps) < 3:
        return reply
    worth, reply = (np.moveaxis(x, axis, -1) for x in (worth, reply))
    slopes = np.diff(worth) / gaps
    bends = -2 * np.diff(slopes) / (gaps[1:] + gaps[:-1])
    bends = np.concatenate([bends[..., 1:2], bends, bends[..., -2:-1]], -1)
    beside = (
        np.minimum(bends[..., 1:], bends[..., :-1]),
        np.maximum(bends[..., 1:], bends[..., :-1]),
    )
    is_smooth = (beside[0] > 0) & (beside[1] < SMOOTH * beside[0])
    # The top lies this share of the way across each gap.
    tops = 0.5 + 2 * slopes / (beside[0] + beside[1]) / gaps
    up = np.where(is_smooth & (tops > 0), tops.clip(max=1), 0) * reply[..., :-1]
    down = np.where(is_smooth & (tops < 1), 1 - tops.clip(0), 0) * reply[..., 1:]
    flows = np.diff(up - down, prepend=0, append=0)
    return np.moveaxis((reply - flows).clip(0), -1, axis)


def _split(mesh: MeshGame, number: int, variable: int, worth: Floats, reply: Floats) -> Floats:
    """Give the part of a cell of types that lies beyond a threshold its neighbour's choice."""
    (axis,), chosen = mesh.info.axes([variable]), mesh.info.chosen(mesh.info.turns[number])
    count = mesh.sizes[variable]
    lower, upper = (reply.take(np.arange(k, count - 1 + k), axis) for k in (0, 1))
    below, above = (
        np.where(
            upper != lower, worth.take(np.arange(k, count - 1 + k), axis) * (upper - lower), 0
        ).sum(chosen, keepdims=True)
        for k in (0, 1)
    )
    # The threshold lies this far above the edge between two cells.
    offsets = np.where(
        np.isfinite(above - below) & (above > below), below / (below - above) - 0.5, 0
    )
    margins = np.zeros((2, reply.ndim, 2), np.int64)
    margins[:, axis] = (0, 1), (1, 0)
    changes = (-offsets).clip(0) * (upper - lower), offsets.clip(0) * (lower - upper)
    return np.asarray((reply + sum(map(np.pad, changes, margins))).clip(0))


def _drift(mesh: MeshGame, turn: Turn, change: Floats) -> Floats:
    """How far a change of a policy shifts the mean of each move, along a new first axis."""
    info, variables = mesh.info, [move.variable for move in turn.moves]
    ranks = (info.along(v, np.linspace(0, 1, mesh.sizes[v])) for v in variables)
    return np.array([(change * each).sum(info.chosen(turn), keepdims=True) for each in ranks])
