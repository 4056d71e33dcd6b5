"""Who has won more value, decided exactly.

A player's lead is the value won less the value lost. A tied battlefield counts half to each, and so
adds nothing. Under ``objective = "majority"`` the payoff is the sign of the lead.
"""

import math
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from mixnash.blotto.rules import BlottoRules
from mixnash.core.arrays import Ints
from mixnash.core.errors import MixnashError
from mixnash.core.rationals import exact

MOST_NODES = 200_000
"""The most nodes in the diagrams of all outcomes. Each pair of plans costs a pass over them."""

LOSS, DRAW, WIN = range(3)
"""The numbers of a decision diagram's three final nodes. A node lists its children in this
order."""


def whole_values(rules: BlottoRules) -> list[list[int]]:
    """For each outcome, the least whole numbers in the proportions of its values."""
    rows = []
    for row in rules.slot_values():
        values = list(map(exact, row))
        common = math.lcm(*(value.denominator for value in values))
        wholes = [int(value * common) for value in values]
        divisor = math.gcd(*wholes) or 1
        rows.append([whole // divisor for whole in wholes])
    return rows


class Diagram(NamedTuple):
    """A decision diagram for the sign of the lead. A node is a partial lead that is not decisive.

    Children come before their parents, and an outcome's nodes run from ``starts[outcome]`` up to
    its root, which is the last before the next outcome's.
    """

    fields: Ints
    """The battlefield that each node asks about."""
    children: Ints
    """Where a loss, a tie and a win there lead, (nodes, 3)."""
    starts: Ints

    @classmethod
    def of(cls, rules: BlottoRules) -> "Diagram":
        nodes = [(0, end, end, end) for end in (LOSS, DRAW, WIN)]
        starts = [len(nodes)]
        for values in whole_values(rules):
            nodes += _nodes(values, len(nodes))
            starts.append(len(nodes))
        table = np.array(nodes)
        return cls(table[:, 0].copy(), table[:, 1:].copy(), np.array(starts))


def _nodes(values: Sequence[int], first: int) -> list[tuple[int, int, int, int]]:
    """Build one outcome's decision diagram, numbered from ``first``, with large values on top."""
    order = sorted(range(len(values)), key=lambda q: -values[q])
    rests = list(accumulate((values[q] for q in order), int.__sub__, initial=sum(values)))[1:]
    layers, size = [[0]], first
    for q, rest in zip(order[:-1], rests, strict=False):
        reached = {lead + side * values[q] for lead in layers[-1] for side in (-1, 0, 1)}
        layers.append(sorted(lead for lead in reached if abs(lead) <= rest and rest))
        if (size := size + len(layers[-1])) > MOST_NODES:
            raise MixnashError(
                "values: add up in too many ways for the majority of a lottery; "
                "round them to small whole numbers, or merge some battlefields"
            )
    nodes: list[tuple[int, int, int, int]] = []
    later: dict[int, int] = {}
    for q, leads in zip(order[::-1], layers[::-1], strict=True):
        numbers = {lead: first + len(nodes) + k for k, lead in enumerate(leads)}
        for lead in leads:
            after = lead - values[q], lead, lead + values[q]
            lost, tied, won = (later.get(x, DRAW + (x > 0) - (x < 0)) for x in after)
            nodes.append((q, lost, tied, won))
        later = numbers
    return nodes
