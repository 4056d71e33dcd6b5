"""Scoring many plans against many, with the score that hurdles.py defines.

Going from one plan to the next crosses only the hurdles between their bids. Any order gives the
same scores, but one that keeps neighbours together is fastest: n plans on three battlefields then
cost n^1.5, where a full table costs n^2.
"""

import numpy as np

from mixnash.blotto.proof.hurdles import Hurdles
from mixnash.core.arrays import Ints
from mixnash.core.jit import kernel
from mixnash.core.overdue import poll

SLICE_HURDLES = 20_000_000
"""The most hurdles that are crossed between two checks of the clock."""


def scores(hurdles: Hurdles, plans: Ints) -> Ints:
    """Return the score of each of the plans, which are (k, fields) in ticks."""
    count, fields = plans.shape
    # Sort by coarse ranks of the first bids. The last bid follows from the others.
    strips = plans.argsort(0).argsort(0) // int(count ** (1 - 1 / max(fields - 1, 1)))
    order = np.lexsort([plans[:, fields - 2], *strips[:, : max(fields - 2, 0)].T])
    table, crossed = hurdles._replace(leads=hurdles.leads.copy()), hurdles.starts[:-1].copy()
    changes, step = np.empty(count, np.int64), SLICE_HURDLES // (len(hurdles.heights) + 1) + 1
    for start in range(0, count, step):
        poll()
        changes[start : start + step] = _changes(*table, crossed, plans[order[start:][:step]])
    changes[0] += hurdles.weights @ (np.sign(hurdles.leads) + 1)
    return changes.cumsum()[np.argsort(order)]


@kernel
def _changes(
    starts: Ints,
    heights: Ints,
    rivals: Ints,
    values: Ints,
    leads: Ints,
    weights: Ints,
    crossed: Ints,
    plans: Ints,
) -> Ints:
    """Return the change of score from plan to plan, updating ``leads`` and ``crossed``."""
    changes = np.zeros(len(plans), np.int64)
    for k in range(len(plans)):
        for q in range(len(crossed)):
            was = now = crossed[q]
            while now < starts[q + 1] and heights[now] <= plans[k, q]:
                now += 1
            while now > starts[q] and heights[now - 1] > plans[k, q]:
                now -= 1
            crossed[q], way = now, 1 if now > was else -1
            for j in range(min(was, now), max(was, now)):
                before = leads[rivals[j]]
                leads[rivals[j]] = after = before + way * values[j]
                swing = max(min(after, 1), -1) - max(min(before, 1), -1)
                changes[k] += weights[rivals[j]] * swing
    return changes
