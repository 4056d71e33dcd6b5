"""Finding the points at which a formula is infinite, before any solve meets them."""

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.evaluate.points import PointEvaluator
from mixnash.evaluate.search.geometry import project
from mixnash.expression.enclosure import enclose
from mixnash.expression.interval import Interval
from mixnash.expression.singularities import with_finite_forms
from mixnash.expression.tape import Step, Tape

BEAM = 32
"""The number of boxes that are followed at once."""

MOST_WORK = 20_000
"""The most interval operations, where one operation covers all those boxes."""

POLE = 1e6
"""A tiny box with an unbounded range holds a pole if a payoff is this many times any other met."""


def refuse_poles(
    evaluator: PointEvaluator, player: int, tape: Tape, root: int, largest: float, margin: float = 0
) -> None:
    """Close in on the boxes whose range is infinite, and refuse the payoff if it is too.

    ``largest`` is the size of the largest payoff met so far. The share ``margin`` is left out at
    each end of each number.
    """
    steps = tape.steps([root := with_finite_forms(tape, root, tape.reads[root])])
    parts = list(zip(evaluator.model.spaces, evaluator.model.type_samples, strict=True))
    lo = np.hstack([end for space, types in parts for end in (space.lower, types.min(0))])[None]
    hi = np.hstack([end for space, types in parts for end in (space.upper, types.max(0))])[None]
    lo, hi = lo + margin * (hi - lo), hi - margin * (hi - lo)
    if evaluator.model.roster.groups:
        lo, hi = np.tile(lo, 2), np.tile(hi, 2)  # a group's other members play alike
    read = tape.reads[root]
    unit = np.array([v in read for v in range(lo.shape[1])]) / np.maximum(hi - lo, 1e-300)
    for _ in range(min(64 * len(read), MOST_WORK // len(steps) // len(parts))):
        wild = np.isinf(_widths(tape, steps, lo, hi))
        if not wild.any():
            break
        lo, hi = lo[wild], hi[wild]
        points = _playable(evaluator, np.vstack([(lo + hi) / 2, lo, hi]))
        sizes = np.abs(np.broadcast_to(evaluator.checked(player, list(points.T)), len(points)))
        beam = np.argsort(-sizes.reshape(3, -1).max(0), kind="stable")[:BEAM]
        lo, hi = lo[beam], hi[beam]
        shares = (hi - lo) * unit
        if shares.max() < 1e-13 and sizes.max() > POLE * largest:
            evaluator.refuse(player, "grows without limit near", points[sizes.argmax()].tolist())
        cut = np.arange(lo.shape[1]) == shares.argmax(1)[:, None]
        middle = (lo + hi) / 2
        lo, hi = (
            np.vstack([lo, np.where(cut, middle, lo)]),
            np.vstack([np.where(cut, middle, hi), hi]),
        )


def _widths(tape: Tape, steps: list[Step], lo: Floats, hi: Floats) -> Floats:
    with np.errstate(all="ignore"):
        box = dict(enumerate(map(Interval, lo.T, hi.T)))
        value = enclose(tape, steps, box, {})[0][steps[-1].place]
        return np.broadcast_to(np.fmin(value.hi - value.lo, np.inf), len(lo))


def _playable(evaluator: PointEvaluator, points: Floats) -> Floats:
    """The nearest points at which budgets are met and types have values that occur."""
    model, roster = evaluator.model, evaluator.model.roster
    for player, (space, types) in enumerate(zip(model.spaces, model.type_samples, strict=True)):
        members = [roster.typical(player)] if player in roster.groups else []
        for variables in roster.variables(player), *members:
            own = variables[: len(space)]
            points[:, own] = project(space, points[:, own])
            for variable, values in enumerate(types.T, own.stop):
                points[:, variable] = values[np.abs(points[:, [variable]] - values).argmin(1)]
    return points
