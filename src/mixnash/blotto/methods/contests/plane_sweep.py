"""The payoffs of many plans against many, where any two of three battlefields win.

The player who has more in all cannot be behind on all three. On the seven patterns that remain,
that player wins just if

    2 (w_1 + w_2 + w_3) - (w_1 w_2 + w_2 w_3 + w_3 w_1) - 2

is 1 and not 0, where w_q says who is ahead on battlefield q. So the payoffs of all plans take three
sweeps of a line over pairs of bids.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from mixnash.core.arrays import Floats, Ints
from mixnash.core.jit import kernel

ROTATIONS = np.array([[0, 1, 2], [1, 2, 0], [2, 0, 1]])


def payoff_function(
    bids: Sequence[Floats], rotated: bool, threads: Executor
) -> Callable[[Floats], Floats]:
    """Return a function from both players' weights to each plan's payoff.

    ``bids`` include the head starts. If ``rotated``, a plan stands for its three rotations.
    The stronger player loses all ties.
    """
    strong = int(bids[1][0].sum() > bids[0][0].sum())
    # Rotated plans meet the same rivals on every pair of battlefields, so one sweep does.
    groups = [ROTATIONS] if rotated else ROTATIONS[:, None]
    # With all bids negated, a sweep counts the plans that are ahead of one.
    signs = [1, -1] if strong == 0 else [-1, 1]
    sweeps = [
        [_SortedPairs.of(sign * own[:, group], sign * rival[:, group]) for group in groups]
        for sign, own, rival in zip(signs, bids, bids[::-1], strict=True)
    ]

    def earned(player: int, weights: Floats) -> Floats:
        wins = sum(_swept(*sweep, weights) for sweep in sweeps[player]) / len(groups[0]) - 2
        return np.asarray(signs[player] * (2 * wins - 1))

    def payoffs(weights: Floats) -> Floats:
        second = threads.submit(earned, 1, weights[0])
        return np.array([earned(0, weights[1]), second.result()])

    return payoffs


class _SortedPairs(NamedTuple):
    """Both sides' bids on the first two battlefields, sorted so that wins are quick to count."""

    owners: Ints
    """The plan that each own pair belongs to."""
    passed: Ints
    """For each own pair, how many of the rival's first bids it beats, and how many second ones."""
    rivals: Ints
    ranks: Ints
    """The rank of each of the rival's second bids, counted from 1."""

    @classmethod
    def of(cls, own: Floats, rival: Floats) -> "_SortedPairs":
        """Sort the bids of two arrays of the shape (plans, rotations, battlefields)."""
        count, own, rival = own.shape[1], own.reshape(-1, 3), rival.reshape(-1, 3)
        mine, theirs = np.argsort(own[:, 0]), np.argsort(rival[:, 0])
        passed = [np.sort(rival[:, q]).searchsorted(own[mine, q]) for q in (0, 1)]
        ranks = rival[theirs, 1].argsort().argsort() + 1
        return cls(mine // count, np.column_stack(passed), theirs // count, ranks)


@kernel
def _swept(owners: Ints, passed: Ints, rivals: Ints, ranks: Ints, weights: Floats) -> Floats:
    """Each own plan's sum of 2 w_1 - w_1 w_2 over its pairs, against the rival's ``weights``.

    A Fenwick tree holds the weights that the first bid has passed, by the second bid's rank.
    """
    sums, tree, k, first = np.zeros(len(weights)), np.zeros(len(ranks) + 1), 0, 0.0
    for j in range(len(owners)):
        while k < passed[j, 0]:
            node, weight = ranks[k], weights[rivals[k]]
            while node < len(tree):
                tree[np.uint64(node)] += weight
                node += node & -node
            k, first = k + 1, first + weight
        node, both = passed[j, 1], 0.0
        while node:
            both += tree[np.uint64(node)]
            node &= node - 1
        sums[owners[j]] += 2 * first - both
    return sums
