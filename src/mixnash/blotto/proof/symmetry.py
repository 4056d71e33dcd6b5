"""Finding symmetries of a rival's strategy, so that a proof can skip most plans.

If rotating or mirroring the battlefields leaves the caps and the rival's strategy unchanged, a plan
scores the same as its images, and only one of them needs to be bounded.
"""

import numpy as np

from mixnash.core.arrays import Floats, Ints


def ranked_pairs(needs: Ints, values: Ints, leads: Ints, chances: Floats, caps: Ints) -> Ints:
    """Pairs of battlefields, such that one best plan bids no less on the first of every pair.

    The arguments are those of ``Hurdles.of``.
    """
    by_field, same = np.vstack([needs, np.broadcast_to(values, needs.shape)]), np.arange(len(caps))
    totals = np.vstack([by_field.sum(2), caps])

    def sorted_plans(order: Ints) -> Ints:
        rows = np.vstack([*by_field[:, order], leads, chances.view(np.int64)])
        return rows[:, np.lexsort(rows)]

    def is_symmetry(order: Ints) -> bool:
        likely = np.array_equal(totals, totals[:, order])
        return likely and np.array_equal(sorted_plans(same), sorted_plans(order))

    # Some rotation brings the highest bid to battlefield 0, and the mirror leaves it there.
    pairs = [(0, q) for q in same[1:]] if is_symmetry(np.roll(same, 1)) else []
    pairs += [(1, same[-1])] if len(same) > 2 and is_symmetry(-same) else []
    return np.array(pairs, np.int64).reshape(-1, 2)
