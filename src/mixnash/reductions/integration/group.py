"""Operations on one group's members, which the rules for expectations over a group share."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

from mixnash.expression.lists import REDUCTIONS, group_of
from mixnash.reductions.integration.elimination import Support, expectation
from mixnash.reductions.integration.symbols import Symbols

MOST_COMPARISONS = 3
"""The comparisons of one member whose signs are taken case by case. Each triples the cases."""

Values = Callable[[int], int]
"""A function that takes the entry of a list, and returns that entry for one particular member."""


class Faced(NamedTuple):
    """One rival of a player: a single player, or the members of a group."""

    support: Support
    variables: Sequence[int]
    """The player's variables or, for a group, those of its typical member."""
    members: int | None
    """The number of members who are faced, or None for a single player."""


class Group:
    """Works on the lists of one group, whose entries are in a ``typical`` member's variables."""

    def __init__(self, symbols: Symbols, support: Support, typical: Sequence[int]):
        self.symbols, self.tape, self.apply = symbols, symbols.tape, symbols.apply
        self.support, self.typical = support, typical
        self.label = self.tape.constant(support.player)

    def is_reduction(self, place: int) -> bool:
        return group_of(self.tape, place) == self.support.player

    def reductions(self, *roots: int) -> list[int]:
        """The sums, products and extremes over this group in some formulas, inner ones first."""
        return [place for place, _, _ in self.tape.steps(roots) if self.is_reduction(place)]

    def entry(self, reduction: int) -> int:
        return self.tape.nodes[reduction].args[0]

    def is_nested(self, reduction: int) -> bool:
        """Whether its entry reads the whole group, as others.b < max(others.b) does."""
        return bool(self.reductions(self.entry(reduction)))

    def comparisons(self, roots: Iterable[int]) -> list[int]:
        """Return the comparisons in ``roots`` that depend on one member, and on no reduction."""
        return [
            place
            for place, node, _ in self.tape.steps(list(roots))
            if node.op == "compare" and self.varies(place) and not self.reductions(place)
        ]

    def varies(self, place: int) -> bool:
        """Whether a node may differ from one member to another."""
        return self.tape.depends(place, self.typical)

    def named(self) -> tuple[list[int], Values]:
        """Create variables for one particular member. Return them, and that member's ``Values``."""
        variables = [self.symbols.fresh(*self.symbols.ranges[v]) for v in self.typical]
        return variables, self.values(list(map(self.tape.variable, variables)))

    def values(self, nodes: Sequence[int | None]) -> Values:
        """Return the ``Values`` of a member with this action and types. None keeps a variable."""
        pairs = zip(map(self.tape.variable, self.typical), nodes, strict=False)
        changes = {variable: node for variable, node in pairs if node is not None}

        def of(entry: int) -> int:
            # A reduction inside an entry is over all members, so it is the same for each.
            whole = {place: place for place in self.reductions(entry)}
            return self.symbols.substitute(entry, changes | whole)

        return of

    def apart(self, root: int, of: Values, known: Mapping[int, int], size: int) -> int:
        """Split one of ``size`` members off each reduction: sum(e) becomes e(member) + sum(e).

        ``known`` maps reductions that this member alone decides, such as a maximum, to their value.
        """

        def rule(place: int) -> int:
            if not self.is_reduction(place):
                return place
            own = of(self.entry(place))
            join = REDUCTIONS[self.tape.nodes[place].op]
            return own if size == 1 else self.apply(join, own, place)

        return self.symbols.rewrite(self.symbols.substitute(root, known), rule)

    def mean(self, entry: int) -> int:
        """Return the node of an entry's expectation over one member's strategy."""
        return expectation(self.symbols, entry, self.support, self.typical)

    def sign(self, left: int, right: int) -> int:
        """Return the sign of left - right. As in the parser, both orders share one comparison."""
        if left < right:
            return self.apply("compare", left, right)
        return self.apply("neg", self.apply("compare", right, left))
