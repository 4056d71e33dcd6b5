"""Groups of any size in a game with private information.

A seller earns ``p*sum(b)`` from 100 buyers. If they all use one rule, its mean is that of 100 times
one buyer's b, exactly. So one member can stand for the group, with a second for ``others``. That
holds if the payoffs are linear in the group's sums, and nobody moves after seeing a member's move.
"""

import math

from mixnash.expression.lists import group_of
from mixnash.expression.polynomials import MOST_DEGREE
from mixnash.expression.tape import Tape
from mixnash.model.script import Script


def is_crowd(script: Script, table: int) -> bool:
    """Whether representatives can stand for a group. A pair is written out, and may differ."""
    if script.is_public or script.in_full or script.model.roster.counts[table] <= 2:
        return False
    if script.laws and any(law.is_linked for law in script.laws.types[table]):
        return False
    is_seen = any(
        move.stage < later.stage and move.variable in script.sees[later.table]
        for move in script.moves
        for later in script.moves
        if move.table == table
    )
    if is_seen or any(
        degree(script.builder.tape, each.excess, table) for each in script.constraints
    ):
        return False
    return all(degree(script.builder.tape, root, table) <= 1 for root in script.payoffs)


def degree(tape: Tape, root: int, group: int) -> float:
    """A formula's degree as a polynomial in the sums over a group, or infinity if it is none."""
    found = dict[int, float]()
    for place, (op, args, _, _), _ in tape.steps([root]):
        parts = [found[arg] for arg in args]
        if group_of(tape, place) == group:
            found[place] = 1 if op == "sum_over" and not parts[0] else math.inf
        elif op in ("add", "sub", "neg", "sum_over") or (op == "where" and not parts[0]):
            found[place] = max(parts)
        elif op == "pow" and (power := tape.number(args[1])) in range(MOST_DEGREE):
            found[place] = parts[0] * int(power) if power else 0
        elif op == "mul" or (op == "div" and not parts[1]):
            found[place] = sum(parts)
        else:
            found[place] = math.inf if any(parts) else 0
    return found[root]
