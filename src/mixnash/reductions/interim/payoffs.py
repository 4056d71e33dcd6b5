"""What a player expects from each action, as a sum of integrals over rivals and chance.

The sum is the mean payoff times the density of what the player knows. It reads the player's real
actions and the one real number that they know, and no other variable.
"""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from functools import partial, reduce
from itertools import product

import numpy as np

from mixnash.core.rationals import exact
from mixnash.expression import interval as iv
from mixnash.expression.curves import PiecewiseCurve
from mixnash.expression.enclosure import Extension
from mixnash.expression.interval import Interval
from mixnash.expression.polynomials import horner
from mixnash.expression.tape import Tape
from mixnash.model.laws import Law
from mixnash.reductions.interim.crowds import AlikeRivals, Crowds, Subgroup, lineups
from mixnash.reductions.interim.pieces import Strand
from mixnash.reductions.interim.regions import Analyst, DomainCutter, Slab, Term, luck
from mixnash.reductions.interim.setting import InterimSetting, NotIntegrableError
from mixnash.reductions.interim.switches import Switchboard

MOST_WRITTEN_OUT = 16
"""A chance variable with more values than this is an axis of the integrals."""


UNCUT = 1e-11
"""It is several times the chance in the two tails of a normal draw."""


def _beyond(a: Interval, b: Interval) -> Interval:
    """The ratio where its divisor, which is never negative, may be 0."""
    plain = iv.div(a, Interval(np.zeros_like(b.lo), np.maximum(b.hi, iv.TINY)))
    return iv.select((a.lo > 0) | (a.hi < 0), plain, iv.ANYTHING)


_MARKS = {
    "weighted": Extension(iv.mul),
    "ratio": Extension(lambda a, b: iv.select(b.lo > 0, iv.div(a, b), _beyond(a, b))),
    "gated": Extension(lambda w, x: iv.union(x, iv.select(w.lo <= 0, iv.ZERO, x))),
    "share": Extension(partial(iv.intersection, iv.UNIT)),
}

Pieces = Sequence[Sequence[Strand]]
"""The strategy of each table."""

State = tuple[float, ...]


def board_for(setting: InterimSetting) -> Switchboard:
    """A copy of the game's tape, with the range of each of its variables."""
    board = Switchboard(tape := setting.tape.copy())
    tape.extension = _MARKS.__getitem__
    board.ranges |= {tape.variable(v): ends for v, ends in setting.box.items()}
    return board


def name_of(table: int, index: int, what: str | int) -> str:
    """The name of a number or an action of a piece, as an analyst gets it."""
    return f"piece {table} {index} {what}"


class Interim:
    """The payoffs of all players against some strategies."""

    def __init__(self, setting: InterimSetting, pieces: Pieces, analyst: Analyst):
        laws = setting.laws.by_variable.values()
        if any(len(setting.real(table)) > 1 for table in setting.tables) or not all(
            law.is_exact or (law.kind.data and not any(law in own for own in setting.known))
            for law in laws
        ):
            raise NotIntegrableError
        self.setting, self.pieces, self.analyst = setting, pieces, analyst
        self.board, self.tape, self.cutter = analyst.board, analyst.tape, DomainCutter(analyst)
        self.apply, self.crowds, self.luck = self.board.apply, Crowds(self.cutter), luck(self.board)
        is_bounded = np.isfinite(setting.ranges).all()
        self.uncut = {
            x.variable for x in laws if x.kind.normal and x.kind.is_cut and x.parents and is_bounded
        }
        """These draws are integrated over their whole ranges, since a moving cut is a bend.
        That changes the chance of any event by at most ``UNCUT`` for each player."""

    def line(self, table: int) -> Law:
        """The law of the number along which a table's pieces run."""
        return [*self.setting.real(table), self.luck][0]

    def of_option(self, table: int, state: State, option: Sequence[float]) -> list[Term]:
        """The payoff for these discrete actions, with the real ones left as variables."""
        sliders, moves = self.setting.sliders(table), self.setting.moves[table]
        pairs = zip(moves, option, strict=True)
        own = {m.variable: self.tape.constant(exact(x)) for m, x in pairs if m not in sliders}
        return self.of(self.board.at(self.setting.marked[table], own), table, state)

    def of_piece(self, table: int, index: int) -> list[Term]:
        """The payoff along one of the player's own pieces, times its share."""
        piece, place = self.pieces[table][index], self.tape.variable(self.line(table).variable)
        root = self.board.at(self.setting.marked[table], self._actions(table, index, place))
        share = self.analyst.number(name_of(table, index, "share"), piece.share)
        return self.of(self.apply("mul", share, root), table, piece.state)

    def of(self, root: int, table: int, state: State) -> list[Term]:
        """The mean of any formula, as a player in a state reads it."""
        setting, board, self.cutter.steps = self.setting, self.board, 0
        fixed = self._fixed(setting.finite(table), state)
        root, terms = board.at(root, fixed), list[Term]()
        rivals = [t for t in setting.tables if self._is_read(root, t, table)]
        for ways in product(*(list(self._lineups(t, table, fixed)) for t in rivals)):
            self.cutter.count()
            read, weight, crowds = root, board.one, list[AlikeRivals]()
            for rival, (factor, parts) in zip(rivals, ways, strict=True):
                is_group = rival in setting.roster.groups
                read = (
                    self.crowds.divided(read, rival, parts)
                    if is_group
                    else board.at(read, parts[0].nodes)
                )
                weight, crowds = (
                    self.apply("mul", weight, factor),
                    crowds + [p.crowd for p in parts],
                )
            found = self.crowds.mean(board.at(read, fixed), crowds)
            terms += [
                term._replace(root=self.apply("weighted", weight, term.root)) for term in found
            ]
        density = self._likelihood(setting.known[table], fixed)
        terms = [term._replace(root=self.apply("weighted", density, term.root)) for term in terms]
        for law in reversed(setting.laws.chance):
            if law not in setting.known[table]:
                terms = [
                    found for term in terms for found in self._over(term, self._given(law, fixed))
                ]
        return [term for term in terms if term.root != board.zero]

    def _is_read(self, root: int, rival: int, table: int) -> bool:
        roster = self.setting.roster
        if rival in roster.groups:
            steps = self.tape.steps([root])
            return any(
                n.op.endswith("_over") and self.tape.number(n.args[1]) == rival for _, n, _ in steps
            )
        return rival != table and self.tape.depends(root, roster.variables(rival))

    def _lineups(
        self, rival: int, table: int, fixed: Mapping[int, int]
    ) -> Iterator[tuple[int, list[Subgroup]]]:
        """The ways in which a table's members may be on its pieces, each with its weight."""
        setting, apply = self.setting, self.apply
        finite = setting.finite(rival)
        listed = [
            index
            for index, piece in enumerate(self.pieces[rival])
            if all(
                v >= 0 or fixed.get(v, x) == x for v, x in self._fixed(finite, piece.state).items()
            )
        ]
        members = setting.roster.members(rival, table)
        for sizes, ways in lineups(members, len(listed)):
            self.cutter.count()
            weight, parts = self.tape.constant(ways), []
            for index, size in ((k, n) for k, n in zip(listed, sizes, strict=True) if n):
                chance, part = self._part(rival, index, size, members)
                weight = apply("mul", weight, apply("pow", chance, self.tape.constant(size)))
                parts.append(part)
            yield self.board.at(weight, {v: x for v, x in fixed.items() if v < 0}), parts

    def _part(self, rival: int, index: int, size: int, members: int) -> tuple[int, Subgroup]:
        """Some members on one piece, and the chance of that apart from their real type."""
        setting, board, piece = self.setting, self.board, self.pieces[rival][index]
        fixed, line = self._fixed(setting.finite(rival), piece.state), self.line(rival)
        share, low, high = (
            self.analyst.number(name_of(rival, index, key), getattr(piece, key))
            for key in ("share", "low", "high")
        )
        own = [law for law in setting.finite(rival) if law.variable >= 0]
        for seen, value in ((v, x) for v, x in fixed.items() if v < 0):
            sign = self.apply("compare", self.tape.variable(seen), value)
            share = self.apply("mul", share, self.apply("sub", board.one, self.apply("abs", sign)))
        law = self._given(self.luck if line.variable < 0 else line, fixed)
        region = Slab(law, members, (low, high), (law.low, low), (law.high, high))
        if line.variable < 0:
            share = self.apply("mul", share, self._between(line.variable, low, high))
            region = self._whole(law)
        crowd = self.crowds.new(size, region)
        place = self.tape.variable(line.variable if line.variable < 0 else crowd.variable)
        likelihood = board.at(self._likelihood(own, fixed), {line.variable: place})
        if crowd.variable in self.tape.reads[likelihood]:
            raise NotIntegrableError
        nodes = self._actions(rival, index, place) | {
            law.variable: fixed[law.variable] for law in own
        }
        nodes |= {line.variable: place} if line.variable in setting.roster.variables(rival) else {}
        shift = len(setting.roster.names) * (rival in setting.roster.groups)
        part = Subgroup(crowd, {variable + shift: node for variable, node in nodes.items()})
        return self.apply("mul", share, likelihood), part

    def _actions(self, table: int, index: int, place: int) -> dict[int, int]:
        """What a piece asks for, within the box of the actions."""
        tape, found = self.tape, {}
        courses = self.pieces[table][index].actions
        for k, (move, course) in enumerate(zip(self.setting.moves[table], courses, strict=True)):
            name = name_of(table, index, k)
            if move.values:
                if (
                    isinstance(course, PiecewiseCurve)
                    or len(course) > 1
                    or float(course[0]) not in move.values
                ):
                    raise NotIntegrableError
                found[move.variable] = tape.constant(
                    exact(move.values[move.values.index(float(course[0]))])
                )
                continue
            if isinstance(course, PiecewiseCurve):
                node = self.analyst.curve(name, course, place)
            else:
                terms = [self.analyst.number(f"{name} {j}", x) for j, x in enumerate(course)]
                node = horner(tape, terms, place)
            low, high = (tape.constant(exact(end)) for end in (move.lowest, move.highest))
            found[move.variable] = self.apply("min", self.apply("max", node, low), high)
        return found

    def _fixed(self, laws: Sequence[Law], state: State) -> dict[int, int]:
        return {
            law.variable: self.tape.constant(exact(x)) for law, x in zip(laws, state, strict=False)
        }

    def _given(self, law: Law, fixed: Mapping[int, int]) -> Law:
        if law.variable in self.uncut:
            low, high = (self.tape.constant(exact(end)) for end in (law.lowest, law.highest))
            law = law._replace(low=low, high=high)
        if law.parents.isdisjoint(fixed):
            return law
        at = partial(self.board.at, values={v: x for v, x in fixed.items() if v != law.variable})
        if law.values:
            return law._replace(chances=tuple(map(at, law.chances)))
        return law._replace(low=at(law.low), high=at(law.high), cdf=at(law.cdf), pdf=at(law.pdf))

    def _likelihood(self, laws: Sequence[Law], fixed: Mapping[int, int]) -> int:
        """The chance or the density of some draws, given those before them."""
        factors = [self.board.one]
        for law in (self._given(law, fixed) for law in laws):
            if law.values:
                chances = dict(zip(map(exact, law.values), law.chances, strict=True))
                factors.append(chances[self.tape.number(fixed[law.variable]) or Fraction(0)])
            elif self.tape.reads[law.low] or self.tape.reads[law.high] or law.parents:
                factors.append(
                    self.apply("weighted", self._between(law.variable, law.low, law.high), law.pdf)
                )
            else:
                factors.append(law.pdf)
        return reduce(partial(self.apply, "mul"), factors)

    def _between(self, variable: int, low: int, high: int) -> int:
        """It is 1 between two nodes and 0 beyond them. At either it is 0 or 1, as is simpler."""
        board, own, found = self.board, self.tape.variable(variable), self.board.one
        for pair in ((low, own), (own, high)):
            if not board.is_at_most(*pair):
                is_inside = self.apply("max", self.apply("compare", *pair[::-1]), board.zero)
                found = self.apply("mul", found, is_inside)
        return found

    def _whole(self, law: Law) -> Slab:
        low, high = (self.tape.constant(exact(end)) for end in (law.lowest, law.highest))
        return Slab(law, 1, (low, high), (law.low,), (law.high,))

    def _over(self, term: Term, law: Law) -> Iterator[Term]:
        """Integrate or sum a term over a chance variable."""
        if law.variable not in self.tape.reads[term.root]:
            yield term
        elif not law.is_exact or (len(law.values) > MOST_WRITTEN_OUT and not law.parents):
            yield term._replace(axes=(*term.axes, law.variable))
        elif law.values:
            for value, chance in zip(law.values, law.chances, strict=True):
                self.cutter.count()
                root = self.board.at(term.root, {law.variable: self.tape.constant(exact(value))})
                yield term._replace(root=self.apply("weighted", chance, root))
        else:
            yield from self.cutter.integrated(term, law.variable, self._whole(law))


def listed(tape: Tape, law: Law) -> tuple[list[float], list[float]]:
    """The values of a chance variable that is an axis, and their chances to the nearest float."""
    if rows := law.kind.data:
        return rows, [1 / len(rows)] * len(rows)
    return list(law.values), [tape.estimates[chance] for chance in law.chances]
