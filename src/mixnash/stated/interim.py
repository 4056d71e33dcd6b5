"""Stated strategies as rules, in a game in which all move at once after some draws."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from copy import deepcopy
from itertools import pairwise

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.mixture import Mixture, Strategy
from mixnash.core.rationals import exact
from mixnash.core.rule import Rule
from mixnash.expression.curves import PiecewiseCurve
from mixnash.expression.floats import compute
from mixnash.games.interim import InterimGame
from mixnash.model.script import Move
from mixnash.reductions.interim.pieces import Strand, pieces_of
from mixnash.reductions.interim.setting import NotIntegrableError
from mixnash.reductions.interim.writing import rule_of
from mixnash.reductions.stages.timeline import Variable
from mixnash.stated.cells import CellWriter
from mixnash.stated.curves import masses_of
from mixnash.stated.mixtures import WrittenOut, refuse_outside, refuse_ruled_out
from mixnash.stated.reading import ROUNDING, Statement, statements
from mixnash.stated.ways import combined, ways_of

DENSITY = 2e-7
"""The error allowed in a CDF."""

TRIED = 8
"""Each formula is tested, for actions that cannot be played, at one in so many of a census."""


def rules_after_draws(
    game: InterimGame, given: Mapping[str, object], others: Mapping[int, Strategy]
) -> WrittenOut:
    """The strategies of all tables. Those with no formulas play ``others``, or else anything."""
    writer, plans = _InterimWriter(game, given), game.plans
    lowest = [(Mixture.pure(space.lower),) for space in game.spaces]
    book = plans.rules(tuple(others.get(table, plain) for table, plain in enumerate(lowest)))
    for table in {each.table for each in writer.stated.values()}:
        book[table] = writer.rule(table)
    return WrittenOut(dict(enumerate(plans.profile(book))), writer.notes, writer.is_faithful)


class _InterimWriter:
    def __init__(self, game: InterimGame, given: Mapping[str, object]):
        self.setting, self.dealer, builder = (
            game.setting,
            game.plans.dealer,
            deepcopy(game.script.builder),
        )
        self.stated = statements(given, game.script.keys, game.model, builder)
        self.tape, self.notes, self.is_faithful = builder.tape, list[str](), True

    def rule(self, table: int) -> Rule:
        moves, known = self.setting.moves[table], self.setting.known[table]
        self._check(table)
        ways = [ways_of(self.tape, self.stated[m.name], m, DENSITY, self.notes) for m in moves]
        reads = {
            x.variable: Variable(x.name, -1, x.lowest, x.highest, tuple(sorted(x.values)))
            for x in known
        }
        writer = CellWriter(self.tape, reads, moves)
        rule = writer.rule(self.tape.constant(-1), combined(self.tape, ways))
        self.is_faithful &= bool(writer.is_faithful)
        self.notes += writer.notes()
        with suppress(NotIntegrableError):
            if writer.error > ROUNDING / 1e5 and rule.is_pure and self.setting.real(table):
                pieces = _stitched(pieces_of(self.setting, table, rule), moves)
                return rule_of(self.setting, table, list(pieces), ROUNDING)
        return rule

    def _check(self, table: int) -> None:
        """Refuse a formula that some type cannot play."""
        census = self.dealer.census(table)[0]
        play = {law.variable: census[law.variable][::TRIED, 0] for law in self.setting.known[table]}
        moves, zeros = self.setting.moves[table], np.zeros(len(next(iter(play.values()), [0])))
        pure = [move for move in moves if not self.stated[move.name].is_cdf]
        asked = {move.variable: self._values(self.stated[move.name], play) + zeros for move in pure}
        boxed = {
            m.variable: np.nan_to_num(asked.get(m.variable, zeros)).clip(m.lowest, m.highest)
            for m in moves
        }
        held = self.dealer.held(table, play | boxed)
        for move in moves:
            if move in pure:
                self._check_move(move, asked[move.variable], held, len(pure) == len(moves))
            elif move.values:
                places, stated = np.array(move.values, np.float64), self.stated[move.name]
                heights = self._values(stated, play | {move.variable: places[:, None]})
                masses_of(stated, (heights + zeros + 0 * places[:, None])[:-1], places)

    def _check_move(
        self, move: Move, asked: Floats, held: dict[int, Floats], is_pure: bool
    ) -> None:
        stated, value = self.stated[move.name], self.dealer.value
        low, high = (value(end, held) + np.zeros(len(asked)) for end in (move.low, move.high))
        legal = held[move.variable] if is_pure or move.values else asked.clip(low, high)
        off = np.nan_to_num(np.abs(asked - legal), nan=np.inf)
        off = off if move.when is None else np.where(value(move.when, held) > 0, off, 0)
        if off[row := int(off.argmax())] > ROUNDING * max(abs(move.lowest), abs(move.highest)):
            reads = sorted(self.tape.reads[stated.root])
            known = (f"{self.setting.model.name_of(v)} = {held[v][row]:.6g}" for v in reads)
            where = f" at {' and '.join(known)}" * bool(reads)
            if low[row] <= asked[row] <= high[row]:
                refuse_ruled_out(stated, asked[row], where, legal[row])
            refuse_outside(stated, asked[row], where, low[row], high[row])

    def _values(self, stated: Statement, play: dict[int, Floats]) -> Floats:
        return np.asarray(compute(self.tape.steps([stated.root]), play)[stated.root])


def _stitched(pieces: Sequence[Strand], moves: Sequence[Move]) -> Iterator[Strand]:
    """Join the fitted pieces that meet but for rounding. A proof takes each pair of pieces."""
    curves = [[_as_curve(piece, k) for k in range(len(moves))] for piece in pieces]
    room = [ROUNDING * (move.highest - move.lowest) for move in moves]

    def meet(k: int) -> bool:
        at = np.array(float(pieces[k].low))
        return pieces[k - 1].state == pieces[k].state and all(
            abs(a(at) - b(at)) <= gap and a.terms[1:].any() == b.terms[1:].any()
            for a, b, gap in zip(curves[k - 1], curves[k], room, strict=True)
        )

    breaks = [k for k in range(1, len(pieces)) if not meet(k)]
    for first, last in pairwise([0, *breaks, len(pieces)]):
        joined = tuple(map(_joined, zip(*curves[first:last], strict=True)))
        yield pieces[first]._replace(high=pieces[last - 1].high, actions=joined)


def _as_curve(piece: Strand, action: int) -> PiecewiseCurve:
    """An action on the piece's cells, of which each is its polynomial's frame."""
    ends = np.array([piece.low, piece.high], float)
    knots = next((x.knots for x in piece.actions if isinstance(x, PiecewiseCurve)), ends)
    if isinstance(course := piece.actions[action], PiecewiseCurve):
        frames = zip(course.terms.T, course.centres, course.radii, pairwise(knots), strict=True)
        terms = [
            np.polynomial.Polynomial(own, [centre - radius, centre + radius])
            .convert(list(cell))
            .coef
            for own, centre, radius, cell in frames
        ]
        return PiecewiseCurve(knots, _stacked([np.array(x, float)[:, None] for x in terms]))
    return PiecewiseCurve.through(knots, np.polyval([float(exact(x)) for x in course[::-1]], knots))


def _joined(curves: Sequence[PiecewiseCurve]) -> PiecewiseCurve:
    knots = np.hstack([curves[0].knots[:1], *(curve.knots[1:] for curve in curves)])
    return PiecewiseCurve(knots, _stacked([curve.terms for curve in curves]))


def _stacked(tables: Sequence[Floats]) -> Floats:
    size = max(map(len, tables))
    return np.hstack([np.pad(table, [(0, size - len(table)), (0, 0)]) for table in tables])
