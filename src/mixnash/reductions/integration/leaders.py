"""The expectation over a group, by the value M of its highest or lowest action.

Take the highest. On a segment no two members tie, so one member leads with the action y, and all
the others are below y. At an atom t any number may tie, and the chance that M = t is the chance
that nobody is above t less the chance that all are below it. With weights w, as in members.py,

    E[F(M)] = m * E[w(y) * E[F(y), the others below y]; y on a segment]
              + the sum over t of (E[F(t), nobody above t] - E[F(t), all below t]).

Whoever is below the leader is also below any level that the leader does not pass. That settles
comparisons such as others.b < b, and leaves integrals that do not depend on the player's action.

The entry may also leave some members out, as y*(y < M) does. The next highest action is then found
by the same rule, and so is the k-th.
"""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from itertools import product

from mixnash.reductions.integration.elimination import expectation
from mixnash.reductions.integration.group import MOST_COMPARISONS, Group, Values

Expect = Callable[[int, int, int], int]
"""``Members.expect``, which takes a formula, the number of members and their weight."""


class Leader:
    """Applies the rule above to ``place``, a maximum or minimum whose entry is not nested."""

    def __init__(self, group: Group, place: int, expect: Expect):
        self.group, self.symbols, self.tape = group, group.symbols, group.tape
        self.place, self.entry, self.expect = place, group.entry(place), expect
        self.way = 1 if self.tape.nodes[place].op == "max_over" else -1
        self.action = self.tape.variable(group.typical[0])
        self.filters = group.comparisons([self.entry])

    def applies(self) -> bool:
        """Whether the entry is piecewise linear in the action, with few pieces, not all flat."""
        if len(self.filters) > MOST_COMPARISONS or not all(map(self._slope_of, self.filters)):
            return False
        slopes = [self._slope(piece) for _, piece in self._pieces((-1, 0, 1))]
        return None not in slopes and any(slopes)

    def expectation(self, root: int, size: int, weight: int) -> int:
        parts = [*self._on_segments(root, size, weight), *self._at_atoms(root, size, weight)]
        return self.symbols.joined("add", parts)

    def _on_segments(self, root: int, size: int, weight: int) -> Iterator[int]:
        group, symbols = self.group, self.symbols
        if not group.support.types:
            return
        variables, of = group.named()
        moves = (
            symbols.joined("mul", map(symbols.is_sign, self.filters, signs), symbols.one)
            for signs, piece in self._pieces((-1, 1))
            if self._slope(piece)
        )
        own = of(group.apply("mul", weight, symbols.joined("add", moves)))
        root = group.apart(root, of, {self.place: of(self.entry)}, size)
        terms = []
        for case, known in self._cases([root, weight], of, level=None):
            if (factor := symbols.substitute(own, known)) != symbols.zero:
                rest, others, value = (
                    symbols.substitute(node, known) for node in (root, weight, of(self.entry))
                )
                mean = self.expect(rest, size - 1, self._behind(others, value, strictly=True))
                terms.append(symbols.joined("mul", [case, factor, mean]))
        segments = group.support._replace(atoms=())
        mean = expectation(symbols, symbols.joined("add", terms), segments, variables)
        yield group.apply("mul", self.tape.constant(size), mean)

    def _at_atoms(self, root: int, size: int, weight: int) -> Iterator[int]:
        group, symbols, values = self.group, self.symbols, self._tied_values()
        for k, (value, action) in enumerate(values.items()):
            # Two symbolic values may turn out to be equal, and must then count only once.
            new = (group.apply("abs", group.sign(value, other)) for other in list(values)[:k])
            first = symbols.joined("mul", new, symbols.one)
            given, of = symbols.substitute(root, {self.place: value}), group.values([action])
            cases = [(first, {})] if self.filters else self._cases([given, weight], of, action)
            for case, known in cases:
                if self.filters or symbols.substitute(of(weight), known) != symbols.zero:
                    rest, others = (symbols.substitute(node, known) for node in (given, weight))
                    level, below = (
                        self.expect(rest, size, self._behind(others, value, strictly=strictly))
                        for strictly in (False, True)
                    )
                    case = case if self.filters else group.apply("mul", first, case)
                    yield group.apply("mul", case, group.apply("sub", level, below))

    def _tied_values(self) -> dict[int, int]:
        """The values of the entry that may have a probability, each with an action that has it."""
        group, found = self.group, {}
        for _, piece in self._pieces((-1, 0, 1)):
            actions = [atom.values[0] for atom in group.support.atoms]
            for action in actions if self._slope(piece) else [self.action]:
                assert action is not None
                value = group.values([action])(piece)
                found[self.symbols.difference(value, self.symbols.zero)] = action
        return found

    def _cases(
        self, roots: Sequence[int], of: Values, level: int | None
    ) -> Iterator[tuple[int, dict[int, int]]]:
        """Yield an indicator for each case of the leader's comparisons, and the signs it implies.

        The other members may tie with the leader at the action ``level``, if that is given.
        """
        group, symbols, (root, weight) = self.group, self.symbols, roots
        entries = [weight, *map(group.entry, group.reductions(root))]
        compared = dict.fromkeys([*self.filters, *group.comparisons(entries)])
        chosen = list(filter(self._slope_of, compared))
        opened = [c for c in chosen if self.tape.number(of(c)) is None]
        chosen = [c for c in chosen if c not in opened[MOST_COMPARISONS:]]
        settled = [self.tape.number(of(c)) for c in chosen]
        for signs in product(*((-1, 0, 1) if s is None else (int(s),) for s in settled)):
            case, known = symbols.one, {}
            for comparison, sign in zip(chosen, signs, strict=True):
                case = group.apply("mul", case, symbols.is_sign(of(comparison), sign))
                known[of(comparison)] = self.tape.constant(sign)
                if not self.filters:
                    known |= self._implied(comparison, sign, level)
            yield case, known

    def _implied(self, comparison: int, sign: int, level: int | None) -> dict[int, int]:
        """Return what the leader's sign for a comparison implies for the other members' signs."""
        slope = self._slope_of(comparison)
        behind = -self.way * _sign(slope * (self._slope(self.entry) or 0))
        if sign == -behind:
            return {}
        if sign == behind or level is None:
            return {comparison: self.tape.constant(behind)}
        tie = self.group.sign(self.action, level)
        return {comparison: tie if slope > 0 else self.group.apply("neg", tie)}

    def _behind(self, weight: int, value: int, *, strictly: bool) -> int:
        """Return ``weight`` for entries behind ``value`` (or tied, if not strict), and else 0."""
        symbols, sign = self.symbols, self.group.sign(self.entry, value)
        ahead = symbols.apply("sub", symbols.one, symbols.is_sign(sign, self.way))
        return symbols.apply("mul", weight, symbols.is_sign(sign, -self.way) if strictly else ahead)

    def _pieces(self, signs: tuple[int, ...]) -> Iterator[tuple[tuple[int, ...], int]]:
        """What the entry is for each choice of signs of its comparisons."""
        for chosen in product(signs, repeat=len(self.filters)):
            changes = dict(zip(self.filters, map(self.tape.constant, chosen), strict=True))
            yield chosen, self.symbols.substitute(self.entry, changes)

    def _slope_of(self, comparison: int) -> Fraction:
        """Return the slope of left - right in the action, or 0 if that is not linear."""
        gap = self.symbols.difference(*self.tape.nodes[comparison].args)
        return self._slope(gap) or Fraction(0)

    def _slope(self, place: int) -> Fraction | None:
        """Return c if the node is c times the action plus a term common to all members, or None."""
        form = self.symbols.forms.of(place)
        others = (term for term in form if term != self.action)
        return None if any(map(self.group.varies, others)) else form.get(self.action, Fraction(0))


def _sign(number: Fraction) -> int:
    return (number > 0) - (number < 0)
