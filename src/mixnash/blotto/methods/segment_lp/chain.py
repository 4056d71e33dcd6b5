"""The bids of an equilibrium in duels where only two battlefields are really contested.

Suppose that the stronger player can outbid the rival's whole budget on all battlefields but one.
Such a bid is a cover. The stronger player covers all but two, and wins those two unless the weaker
player's split differs by more than the lead in budget. So both bid multiples of that lead, which
form a chain of atoms. Every game of two battlefields is of this kind.
"""

import math

import numpy as np

from mixnash.blotto.methods.segment_lp.scaled import CLEARANCE, ScaledDuel
from mixnash.blotto.search.rounding import SNAP
from mixnash.core.arrays import Floats

LONGEST_CHAIN = 125
"""The most multiples of the lead. Each adds up to four bins to every mesh, and all must fit one
LP."""


def chain(duel: ScaledDuel, player: int) -> Floats:
    """Return the bids that a player needs if one side can nearly outbid the other everywhere.

    In any other game the result is empty.
    """
    budgets, margins = duel.budgets, duel.margins[:, 0]
    strong, margin = int(budgets[1] > budgets[0]), margins[player]
    cover = budgets[1 - strong] + margins[strong]
    if (
        not duel.plain
        or duel.on_average
        or budgets[strong] * (1 - SNAP) < (duel.fields - 1) * cover
    ):
        return np.empty(0)
    if player != strong and duel.strict[strong] and not duel.integer:
        cover = budgets[player]  # A deviation can clear it by as little as it likes.
    pair = budgets[strong] - (duel.fields - 2) * cover
    lead = pair - budgets[1 - strong]
    if lead - 2 * margins[strong] <= 100 * CLEARANCE * pair:
        return np.empty(0)
    # An odd part of the clearance keeps sums of links from meeting the rival's budget exactly.
    safe = duel.integer or not any(edge.strict for edge in duel.edges[player])
    play = 2 * margin + (0 if safe else CLEARANCE * max(budgets) / math.pi)
    first, link, total = margin, lead - play, pair
    if player != strong:
        first, link, total = 0.0, lead + play, budgets[player]
    rising = first + link * np.arange(min(int(total / link) + 2, LONGEST_CHAIN))
    links, count = np.append(rising, total - rising), round(total / lead)
    tight = abs(count * lead - total) <= 2 * count * (margin + SNAP * total)
    if player != strong and tight and count < LONGEST_CHAIN:
        # The lead divides the budget, so there is no room for margins: the weaker settles for ties.
        even = total * np.arange(1, count) / count
        links = np.append(links, np.round(even) if duel.integer else even)
    return links
