"""How far rules that read the whole history are from subgame-perfect, if nothing is private."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from mixnash.core.rule import Rule
from mixnash.evaluate.stages.mesh import MeshGame
from mixnash.evaluate.stages.private import PrivateEvaluator
from mixnash.reductions.stages.information import Factor, TooManyHistories

PARTS = ((2, 2), (2, 1), (1, 1))
"""The parts of each cell of the rules: along the mover's own moves, and along the others' that
come before the mover's last turn. The first pair that fits is used."""

FEWEST_CELLS = 8
"""A move has at least this many cells, even if the rules play just one value of it."""


def largest_lapse(plans: PrivateEvaluator, book: Sequence[Rule], mover: int) -> float:
    """The most that a mover gains by a new plan after any history on a mesh, played or not."""
    info = plans.info
    last = info.turns[info.own(mover)[-1]]
    owners = {move.variable: turn.mover for turn in info.turns for move in turn.moves}
    for own, others in PARTS:
        grids = {}
        for variable, owner in owners.items():
            free = owner if owner == mover or variable in last.known else None
            parts = own if owner == mover else others
            grids[variable] = plans.grid(book, variable, free, FEWEST_CELLS, parts)
        with suppress(TooManyHistories):
            return _on_mesh(MeshGame(info, plans.playout, grids), book, mover)
    raise TooManyHistories


def _on_mesh(mesh: MeshGame, book: Sequence[Rule], mover: int) -> float:
    """Go back through the turns, with what the best plan earns and what the mover's rules earn."""
    info, largest = mesh.info, 0.0
    best = played = mesh.payoff(mover)
    for stage in reversed(info.timeline.stages):
        numbers = [info.turns.index(turn) for turn in stage.turns]
        policies = {k: Factor(mesh.policy(info.turns[k], book[k])) for k in numbers}
        own = next((k for k in numbers if info.turns[k].mover == mover), None)
        known = info.reads(stage.turns[0])
        played = info.contract([Factor(played), *policies.values()], known)
        rivals = (policy for k, policy in policies.items() if k != own)
        kept = known if own is None else info.scope(info.turns[own])
        best = info.contract([Factor(best), *rivals], kept)
        if own is not None:
            chosen = info.chosen(info.turns[own])
            best = np.where(mesh.allowed[own], best, -np.inf).max(chosen, keepdims=True)
            gains = best - played
            for earlier in range(numbers[0]):
                gains = gains * mesh.allowed[earlier]
            largest = max(largest, float(gains.max()))
    return largest
