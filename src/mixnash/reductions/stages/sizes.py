"""The size of a constraint, of which its leeway is a share.

Between 0 and 1, ``exp(50*x) <= 2`` can be broken by 5e21, and even a tiny share of that would let x
go far beyond the boundary. So the size is limited by how fast the excess changes at the boundary.
"""

from collections.abc import Mapping

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.expression.floats import compute
from mixnash.expression.tape import Tape
from mixnash.reductions.stages.timeline import Variable

STARTS, STEPS = 16, 400
"""The boundary is sought from so many plays, each with at most so many steps of Newton's method.
A step lowers an exponential only by a factor of e."""

NUDGE = 1e-7
"""The share of an action's range over which a slope is measured."""

ARRIVED = 1e-9
"""A play is at the boundary once Newton's step is below this share of the ranges."""

GENEROUS = 16
"""The size is at most this many times the slope, which leaves that of a plain constraint alone."""


def size_of(tape: Tape, excess: int, quantities: Mapping[int, Variable]) -> float:
    """The largest excess at the lowest, the middle and the highest play, unless it is too large."""
    plays = {v: np.linspace(q.low, q.high, 3) for v, q in quantities.items()}
    found = np.abs(compute(tape.steps([excess]), plays)[excess])
    largest = float(np.max(found, where=np.isfinite(found), initial=0)) or 1.0
    slopes = _slopes_at_boundary(tape, excess, {v: quantities[v] for v in tape.reads[excess]})
    return min(largest, GENEROUS * float(np.median(slopes))) if len(slopes) else largest


@np.errstate(all="ignore")
def _slopes_at_boundary(tape: Tape, excess: int, read: Mapping[int, Variable]) -> Floats:
    """At some plays where the excess is 0, the sum of its slopes times the real actions' ranges."""
    rng, steps = np.random.default_rng(0), tape.steps([excess])
    real = [v for v, q in sorted(read.items()) if not q.values]
    play = {
        v: rng.choice(np.array(q.values, np.float64), STARTS)
        for v, q in sorted(read.items())
        if q.values
    }
    shares, found = rng.random((len(real), 1, STARTS)), np.full(STARTS, np.nan)
    nudges = NUDGE * np.eye(len(real), len(real) + 1, 1)[..., None]
    for _ in range(STEPS * bool(real)):
        for v, share in zip(real, shares + nudges, strict=True):
            play[v] = read[v].low + share * (read[v].high - read[v].low)
        values = compute(steps, play)[excess]
        slopes = (values[1:] - values[0]) / NUDGE
        step = np.nan_to_num(values[0] * slopes / (slopes**2).sum(0))
        found = np.abs(slopes).sum(0)
        found[~(np.abs(values[0]) < ARRIVED * found)] = np.nan
        shares, before = (shares - step[:, None]).clip(0, 1), shares
        if np.abs(shares - before).max() < ARRIVED / 2:
            break
    return np.asarray(found[np.isfinite(found)])
