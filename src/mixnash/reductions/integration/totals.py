"""The expectation of a formula that reads the rivals through one sum, as Cournot's price does.

The sum becomes a variable of its own, and is integrated out like a single player's action. Its
distribution is a convolution, which certify/densities/sums.py encloses.
"""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from mixnash.expression.derivatives import derivative
from mixnash.expression.linear import Form, added
from mixnash.expression.lists import group_of
from mixnash.reductions.integration.elimination import Support, expectation
from mixnash.reductions.integration.group import Faced
from mixnash.reductions.integration.symbols import Intractable, Summand, Symbols, Total


def over_total(symbols: Symbols, root: int, rivals: Sequence[Faced]) -> int:
    """Return the mean of a formula that reads the rivals through one sum, or raise Intractable."""
    tape, finder = symbols.tape, _Finder(symbols, rivals)
    forms = finder.sums_in(root)
    unit, *_ = forms.values()
    summands = finder.summands(unit)
    variable = symbols.fresh(*_ends(symbols, summands))
    changes, lead = {}, min(unit)
    for place, form in forms.items():
        if added(form, unit, -(factor := form.get(lead, Fraction(0)) / unit[lead])):
            raise Intractable
        rest = added(symbols.forms.of(place), form, Fraction(-1))
        changes[place] = symbols.forms.node(rest | {tape.variable(variable): factor})
    function = symbols.substitute(root, changes)
    slope = derivative(tape, function, variable)
    smooth = slope is not None and derivative(tape, slope, variable) is not None
    symbols.totals[variable] = Total(summands, smooth)
    return expectation(symbols, function, Support(variable, (), {0: ()}, [variable]), [variable])


class _Finder:
    def __init__(self, symbols: Symbols, rivals: Sequence[Faced]):
        self.symbols, self.tape, self.rivals = symbols, symbols.tape, rivals
        self.variables = {variable for rival in rivals for variable in rival.variables}

    def sums_in(self, root: int) -> dict[int, Form]:
        """Map each outermost node that is a sum over rivals to the rivals' terms in it."""
        found, pending, seen = {}, [root], {root}
        while pending:
            terms = self.symbols.forms.of(place := pending.pop()).items()
            form = {term: factor for term, factor in terms if self._reads_rivals(term)}
            if form and all(map(self._owner, form)):
                found[place] = form
            elif group_of(self.tape, place) is not None:
                raise Intractable
            else:
                new = set(filter(self._reads_rivals, self.tape.nodes[place].args)) - seen
                pending += new
                seen |= new
        if not found:
            raise Intractable
        return found

    def summands(self, form: Form) -> tuple[Summand, ...]:
        """Return what one member of each table adds to the sum."""
        symbols, tape, found = self.symbols, self.tape, []
        for rival in self.rivals:
            support, variables, members = rival
            own = {
                tape.nodes[term].args[0] if members else term: factor
                for term, factor in form.items()
                if self._owner(term) is rival
            }
            if own:
                entry = symbols.forms.node(own)
                found.append(Summand(support.player, members or 1, tuple(variables), entry))
        return tuple(found)

    def _reads_rivals(self, place: int) -> bool:
        return self.tape.depends(place, self.variables)

    def _owner(self, term: int) -> Faced | None:
        """Return the single player whom a term alone reads, or the group that it sums; or None."""
        tape = self.tape
        for rival in self.rivals:
            if tape.reads[term].issubset(rival.variables):
                inner = [s.place for s in tape.steps([term]) if group_of(tape, s.place) is not None]
                plain = inner == [term] and tape.nodes[term].op == "sum_over"
                return rival if plain or not rival.members else None
        return None


def _ends(symbols: Symbols, summands: Sequence[Summand]) -> tuple[Fraction, Fraction]:
    """The least and the most that the sum can be."""
    bounds = [symbols.bounds(summand.entry) for summand in summands]
    if not np.isfinite(bounds).all():
        raise Intractable
    low, high = (
        sum(
            (Fraction(float(end)) * s.size for end, s in zip(ends, summands, strict=True)),
            Fraction(0),
        )
        for ends in zip(*bounds, strict=True)
    )
    return low, high
