"""Removing the threats that no belief justifies, after moves that never happen."""

import numpy as np

from mixnash.core.arrays import Bools, Floats, Ints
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
    mesh: MeshGame, policies: Policies, number: int, scale: float, *, to_justify: bool
) -> dict[int, Ints]:
    """Where the answers to two neighbouring knots must not be mixed.

    For each real move that was seen, there is a number for each history and the knot above it. It
    is -1 where the lower answer holds between the knots, 1 where the upper one does, and else 0.
    An answer holds alone if the other would break a constraint. With ``to_justify``, one also does
    where no belief justifies their mixture: the credible one, or else the less inviting.
    """
    info, found = mesh.info, dict[int, Ints]()
    if not (to_justify or info.conditions[number]):
        return found
    view = Standpoint(mesh, policies, number, scale)
    rows, played = np.arange(len(view.played)).reshape(mesh.shape(view.reads)), view.played
    feasible = mesh.feasible(number, mesh.play).all(mesh.hidden(info.turns[number]), keepdims=True)
    broken = view.laid((~feasible).astype(float), view.moves)

    def fails(wanted: Bools, at: Ints, answers: Floats) -> Bools:
        """Whether the answers of the wanted rows lack a belief, if given in the rows ``at``."""
        placed, moved = np.zeros(len(at), bool), played.copy()
        placed[at[wanted]], moved[at[wanted]] = True, answers[wanted]
        return wanted & (view.shortfalls(placed, moved)[at] > CREDIBLE * scale / 2)

    for variable in (v for v in view.reads if v in info.moves and info.is_real(v)):
        size, here = mesh.sizes[variable], rows.ravel()
        (axis,) = info.axes([variable])
        above = rows.take(np.arange(1, size + 1).clip(max=size - 1), axis).ravel()
        sides = np.asarray((played * broken[above]).any(1) * 1 - (played[above] * broken).any(1))
        differ = view.is_open & view.is_open[above] & (played != played[above]).any(1) & to_justify
        mixed = (played + played[above]) / 2
        if (torn := fails(differ, here, mixed) | fails(differ, above, mixed)).any():
            lower, upper = (_lure(mesh, policies, number, variable, shift) for shift in (1, -1))
            for side in (
                fails(torn, above, played) * 1 - fails(torn, here, played[above]),
                view.laid(info.along(variable, np.sign(np.roll(lower, -1) - upper)))[:, 0],
                np.where(view.is_reached, 1, -1),
            ):
                sides = np.where(sides, sides, torn * side).astype(np.int64)
        found[variable] = sides.reshape([mesh.sizes[v] for v in view.reads])
    return found


def _lure(mesh: MeshGame, policies: Policies, number: int, variable: int, shift: int) -> Floats:
    """For each knot of a move, what its mover gains by it if it gets a neighbour's answer."""
    info, shifted = mesh.info, list(policies)
    shifted[number] = np.roll(policies[number], shift, info.axes([variable]))
    earlier = next(k for k, turn in enumerate(info.turns) if info.moves[variable] in turn.moves)
    now, then = (
        np.where(mesh.allowed[earlier], mesh.worth(earlier, each), -np.inf)
        for each in (policies, shifted)
    )
    gains = (then - now.max(info.chosen(info.turns[earlier]), keepdims=True)).clip(0)
    return np.asarray(gains.sum(info.axes(set(info.variables) - {variable})))
