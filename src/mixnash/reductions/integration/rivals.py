"""The expectation of a payoff over all of a player's rivals.

Single players are integrated out one at a time (elimination.py), and groups by the statistics that
the payoff reads (members.py). In a game with types, a term that neither handles may still depend on
the rivals only through one sum, which is then integrated out instead (totals.py).
"""

from collections.abc import Sequence
from contextlib import suppress

from mixnash.expression.lists import Member, expand, group_of
from mixnash.reductions.integration.elimination import expectation
from mixnash.reductions.integration.group import Faced, Group
from mixnash.reductions.integration.members import Members
from mixnash.reductions.integration.separation import Separator
from mixnash.reductions.integration.symbols import Intractable, Symbols
from mixnash.reductions.integration.totals import over_total

FEW, MOST_NAMED = 2, 4
"""Groups of up to FEW members are written out one by one; up to MOST_NAMED if the rules fail."""


def over_rivals(symbols: Symbols, root: int, rivals: Sequence[Faced], *, totals: bool) -> int:
    """Return the mean of ``root`` over the rivals, or raise Intractable. See above for totals."""
    with suppress(Intractable):
        return _one_by_one(symbols, root, rivals, FEW)
    if totals:
        with suppress(Intractable):
            return _term_by_term(symbols, root, rivals)
    if not any(FEW < (rival.members or 0) <= MOST_NAMED for rival in rivals):
        raise Intractable
    return _one_by_one(symbols, root, rivals, MOST_NAMED)


def _term_by_term(symbols: Symbols, root: int, rivals: Sequence[Faced]) -> int:
    parts, variables = [], [variable for rival in rivals for variable in rival.variables]
    for term, factor in Separator(symbols, variables, fully=True).terms(root).items():
        try:
            mean = _one_by_one(symbols, term, rivals, FEW)
        except Intractable:
            mean = over_total(symbols, term, rivals)
        parts.append(symbols.apply("mul", factor, mean))
    return symbols.joined("add", parts)


def _one_by_one(symbols: Symbols, root: int, rivals: Sequence[Faced], most_named: int) -> int:
    tape, singles = symbols.tape, [rival for rival in rivals if rival.members is None]
    groups = [(Group(symbols, *rival[:2]), rival.members) for rival in rivals if rival.members]
    for group, size in groups:
        if size <= most_named:
            named = [group.named()[0] for _ in range(size)]
            singles += [Faced(group.support, variables, None) for variables in named]
            members = [dict(zip(group.typical, map(tape.variable, v), strict=True)) for v in named]
            root = expand(tape, root, {group.support.player: list(map(Member, members))})
    for place, _, _ in tape.steps([root]):
        # The rules follow a reduction within another only if both are over one group.
        inner = () if group_of(tape, place) is None else tape.steps([place])
        if len({group_of(tape, step.place) for step in inner} - {None}) > 1:
            raise Intractable
    for group, size in groups:
        if size > most_named:
            root = Members(group).expect(root, size, symbols.one)
    return _in_best_order(symbols, root, singles)


def _in_best_order(symbols: Symbols, root: int, singles: Sequence[Faced]) -> int:
    """Integrate out single players in both orders, and keep the result that is cheaper."""
    found: dict[int, int] = {}
    for order in singles, singles[::-1]:
        with suppress(Intractable):
            result = root
            for support, variables, _ in order:
                result = expectation(symbols, result, support, variables)
            found[result] = symbols.left_to_integrate(result)
            if not found[result] or len(singles) < 2:
                break
    if not found:
        raise Intractable
    return min(found, key=found.__getitem__)
