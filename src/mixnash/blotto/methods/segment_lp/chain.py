"""Where the stronger player can cover all battlefields but one, a chain of atoms is all it takes.

A cover is a bid that just beats the rival's whole budget. With one cover fewer, two battlefields
are fought over. The stronger wins both unless the weaker's split differs by more than the lead in
budget, so both play on multiples of that lead. Every game of two battlefields is of this kind.
"""

import math

import numpy as np

from mixnash.blotto.methods.segment_lp.scaled import CLEARANCE, ScaledDuel
from mixnash.blotto.search.rounding import SNAP
from mixnash.core.arrays import Floats

LONGEST_CHAIN = 125
"""Each link is up to four bins on each battlefield, and they must fit into one LP."""


def chain(duel: ScaledDuel, player: int) -> Floats:
    """The player's bids on any battlefield, or none if the game is not of this kind."""
    budgets, margins = duel.budgets, duel.margins[:, 0]
    strong, margin = int(budgets[1] > budgets[0]), margins[player]
    cover = budgets[1 - strong] + margins[strong]
    if not duel.plain or budgets[strong] * (1 - SNAP) < (duel.fields - 1) * cover:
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
