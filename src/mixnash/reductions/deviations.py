"""All players' payoffs as one sum, in which each deviates alone from the same play.

Each player's own actions are replaced by new variables. The slopes of the sum by those are the
first-order conditions of an equilibrium, and its terms can be bounded all at once.
"""

from collections.abc import Sequence
from typing import NamedTuple

from mixnash.expression.tape import Tape
from mixnash.model.model import Model

FIRST = 10**8
"""The number of the first new variable. It is beyond all of a roster's."""


class LoneDeviations(NamedTuple):
    tape: Tape
    roots: list[int]
    """What each player gets by deviating."""
    own: range
    """The new variables: the first player's actions, then the second's, and so on."""


def deviations_of(tape: Tape, roots: Sequence[int], model: Model) -> LoneDeviations:
    """Rewrite the payoffs on a copy of the tape. Those of groups must be written out."""
    tape, rewritten, count = tape.copy(), [], 0
    for player, root in enumerate(roots):
        own = frozenset(variables := model.own(player))
        copies = {
            tape.variable(v): tape.variable(k) for k, v in enumerate(variables, FIRST + count)
        }
        waiting, found, count = [root], set[int](), count + len(own)
        while waiting:  # The many nodes that read only the rivals are never visited.
            if (place := waiting.pop()) not in found and tape.depends(place, own):
                found.add(place)
                waiting += tape.nodes[place].args
        for place in sorted(found - copies.keys()):
            op, args, _, _ = tape.nodes[place]
            copies[place] = tape.apply(op, *(copies.get(arg, arg) for arg in args))
        rewritten.append(copies.get(root, root))
    return LoneDeviations(tape, rewritten, range(FIRST, FIRST + count))
