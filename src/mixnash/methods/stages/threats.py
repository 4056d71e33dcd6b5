"""Removing the threats that no belief justifies, after moves that never happen."""

import numpy as np

from mixnash.core.arrays import Floats, Ints
from mixnash.evaluate.stages.beliefs import Standpoint
from mixnash.evaluate.stages.mesh import MeshGame, Policies
from mixnash.methods.stages.regret_matching import best_reply

CREDIBLE = 1e-3
"""An answer is credible if, under some belief, no reply gains more than this share of the scale."""

WHOLLY = 0.9
"""An answer is replaced altogether if more than this share of it would have to be."""


def plainest(mesh: MeshGame, policies: Policies, scales: Floats, limits: Floats) -> Policies:
    """Answer unplayed moves as mistakes, wherever that keeps the regrets within their limits."""
    for number in reversed(range(len(policies))):
        view = Standpoint(mesh, policies, number, scales[mesh.info.turns[number].mover])
        if (view.plain_shortfalls(view.played)[~view.is_reached] > view.content).any():
            tried, reached = list(policies), view.is_reached.reshape(mesh.shape(view.reads))
            tried[number] = np.where(reached, policies[number], best_reply(mesh, number, policies))
            if (mesh.regrets(tried) <= limits).all():
                policies = tried
    return policies


def credible(mesh: MeshGame, found: Policies, scales: Floats) -> Policies:
    """From the last turn back, replace each empty threat by an answer that is better in any case.

    ``scales`` has each mover's. The new answer may invite the move, and then the regrets show it.
    """
    policies = list(found)
    for number, turn in reversed(list(enumerate(mesh.info.turns))):
        view = Standpoint(mesh, policies, number, scales[turn.mover])
        played, slack = view.played.copy(), CREDIBLE * scales[turn.mover] / 4
        doubtful = view.is_open & ~view.is_reached & (view.plain_shortfalls(played) > slack)
        for rows, _, _, shortfalls, answers in view.verdicts(np.flatnonzero(doubtful)):
            # An answer that is nearly right changes little, since it may only just deter.
            share = (1 - slack / shortfalls.clip(slack))[:, None]
            played[rows] += np.where(share > WHOLLY, 1, share) * (answers - played[rows])
        policies[number] = mesh.shares(number, played.reshape(mesh.shape(mesh.info.scope(turn))))
    return policies


def steps(
    mesh: MeshGame, policies: Policies, number: int, scale: float, side: int
) -> dict[int, Ints]:
    """Where no belief justifies a mixture of the answers to two neighbouring knots.

    For each real move that was seen, there is a number for each history and the knot above it. It
    is 0 where the answers may be mixed, -1 where the lower one holds between the knots, and 1 where
    the upper one does. That is the answer to the unplayed knot, or else the one on this ``side``.
    """
    info, view, found = mesh.info, Standpoint(mesh, policies, number, scale), {}
    rows = np.arange(len(view.played)).reshape([mesh.sizes[v] for v in view.reads])
    for axis, variable in enumerate(view.reads):
        if variable in info.moves and info.is_real(variable):
            size = mesh.sizes[variable]
            above = rows.take(np.arange(1, size + 1).clip(max=size - 1), axis).ravel()
            mixed = (view.played + view.played[above]) / 2
            differ = view.is_open & view.is_open[above] & (mixed != view.played).any(1)
            torn = differ & (view.shortfalls(differ, mixed) > CREDIBLE * scale / 2)
            sides = view.is_reached * 1 - view.is_reached[above]
            found[variable] = (torn * np.where(sides, sides, side)).reshape(rows.shape)
    return found
