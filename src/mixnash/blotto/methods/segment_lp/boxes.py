"""From boxes to segments that can be played.

A box gives each battlefield an interval, on which the bid is uniform. Payoffs depend on nothing
more. Such bids can be coupled so that they never overspend just if

    sum of the lows + max(half the sum of the widths, the largest width) <= budget.

The first case says that the means fit. The second says that the widest fits when it is at its high
and the rest are at their lows. In the words of Wang and Wang, uniform distributions that meet the
first with equality, and the second, are jointly mixable.
"""

import numpy as np

from mixnash.blotto.search.rounding import spent
from mixnash.core.arrays import Floats
from mixnash.core.mixture import Mixture

FLAT = 1e-9
"""A triangle whose longest side is within this share of the other two together is a line."""


def segments(boxes: Mixture, budget: float, caps: Floats, saves: bool = False) -> Mixture:
    """Turn each box into at most three segments. Leftover money is bid, unless its owner ``saves``.

    The battlefields move in three groups, whose widths are the sides of a triangle. On each
    segment one group sweeps its whole range, and each of the other two a part that the next segment
    completes. Where the triangle is flat, one segment sweeps one group against the other two.
    """
    lows, highs = boxes.points, boxes.far_ends
    widths = highs - lows
    reached = np.cumsum(widths, axis=1)
    middle = (reached >= reached[:, -1:] / 2).argmax(1)[:, None]
    group = np.sign(np.arange(lows.shape[1]) - middle) + 1
    sides = np.array([(widths * (group == k)).sum(1) for k in range(3)])
    gaps = sides.sum(0) - 2 * sides
    flat = gaps.min(0) <= FLAT * sides.sum(0)
    sides[:, flat] = gaps[:, flat] = 1

    # How far through its range each group is at each corner, (corners, groups, boxes).
    zero, one, (a, b, c) = 0 * sides[0], 0 * sides[0] + 1, np.roll(gaps, 1, axis=0) / (2 * sides)
    corners = np.array([[one, b, zero], [zero, one, c], [a, zero, one]])
    longest = np.array([(widths * (group == k)).sum(1) for k in range(3)]).argmax(0)
    rising = np.arange(3)[:, None] == longest
    corners = np.where(flat, [rising, ~rising, rising], corners)
    shares = np.take_along_axis(corners.transpose(0, 2, 1), group[None], axis=2)
    points = np.where(shares >= 1, highs, lows + shares * widths)

    weights = np.where(flat, [one, zero, zero], 1 / gaps / (1 / gaps).sum(0)) * boxes.weights
    used, priority = weights > 0, np.broadcast_to(widths, points.shape)
    ends = (points, np.roll(points, -1, axis=0))
    fitted = (spent(end[used], budget, caps, priority[used], saves) for end in ends)
    return Mixture(weights[used], *fitted)
