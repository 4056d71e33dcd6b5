"""Whether the play gains by the leeway that rules have in a constraint.

Under ``x <= 0.5``, a rule may play 0.5 + 1e-15. That is harmless, unless the payoff has the term
``10*(x > 0.5)``. A play that breaks a constraint must therefore be a hair away from one that meets
it, and that pays everyone the same.
"""

import numpy as np

from mixnash.core.arrays import Bools, Floats
from mixnash.evaluate.stages.playout import Ending, Play, Playout
from mixnash.reductions.stages.timeline import Condition

HAIRS = np.outer([-1, 1], 10.0 ** np.arange(-16, -7)).ravel()
"""The shares of its range by which an action is moved to meet a constraint."""

SAME = 1e-6
"""Two payoffs are the same if they differ by less than this share of the scale."""

ROUNDING = 1e-14
"""The share of its size by which floats may miss a constraint on discrete actions."""


@np.errstate(all="ignore")
def is_nearly_feasible(playout: Playout, ending: Ending, scales: Floats) -> bool:
    conditions = (each for stage in playout.timeline.stages for each in stage.conditions)
    return all(
        (_is_harmless(playout, each, ending.play, scales) | (ending.chances == 0)).all()
        for each in conditions
    )


def _is_harmless(playout: Playout, condition: Condition, play: Play, scales: Floats) -> Bools:
    """For each play, whether it meets a condition, or would after one action moved by a hair."""
    timeline = playout.timeline
    nodes = [condition.excess, *(mover.payoff for mover in timeline.movers)]
    excess, *payoffs = playout.values(nodes, play)
    side = np.sign(excess) if condition.is_equality else 1
    real = [v for v in timeline.tape.reads[nodes[0]] if not timeline.quantities[v].values]
    harmless = np.asarray(side * excess <= (0 if real else ROUNDING * condition.size))
    hairs = HAIRS.reshape(-1, *[1] * max(map(np.ndim, play.values())))
    for variable in () if harmless.all() else real:
        _, _, low, high, _ = timeline.quantities[variable]
        moved = play | {variable: play[variable] + hairs * (high - low)}
        for derived, node in (pair for stage in timeline.stages for pair in stage.derived):
            if derived != variable:
                (moved[derived],) = playout.values([node], moved)
        after, *paid = playout.values(nodes, moved)
        mended = side * after <= 0
        for mover, old, new in zip(timeline.movers, payoffs, paid, strict=True):
            mended = mended & (np.abs(new - old) <= SAME * scales[mover.table])
        harmless = harmless | mended.any(0)
    return harmless
