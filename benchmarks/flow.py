"""The baseline: Blotto on a grid as one LP for each player, with every plan as a path.

There is a variable for each battlefield, amount spent so far and bid. The rival's best reply is a
longest path, which the LP bounds through a potential on each node.
"""

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import coo_array

from mixnash import Mixture


def arcs(fields, units, reach=None):
    """The battlefield, amount spent so far and bid of every arc."""
    spent, total = np.triu_indices(units + 1)
    parts = []
    for q in range(fields):
        used = ((q > 0) | (spent == 0)) & ((q < fields - 1) | (total == units))
        if reach is not None: used &= (total-spent<=reach[q])&(spent<=reach[:q].sum())&(units-total<=reach[q+1:].sum())
        parts.append([np.full(used.sum(), q), spent[used], (total - spent)[used]])
    return np.hstack(parts)
