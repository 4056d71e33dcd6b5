"""Bounds on payoffs and on the best whole plan, in a game in stages with private information.

The rivals make finitely many moves. The deviator's real types and moves are cut into cells, on each
of which the rivals' chances are linear, and the payoff is below a linear function. Their product is
a polynomial, and so a mean of its Bernstein coefficients with weights that only the deviator's own
types and moves decide. A deviator who may pick a coefficient in place of a move, and is told one in
place of a type, earns no less. That is a finite problem, and its excess falls with the square of
the cells' width.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import suppress
from copy import copy
from fractions import Fraction
from itertools import product
from typing import Any, cast

import numpy as np

from mixnash.certify.stages.clipping import Clips
from mixnash.certify.stages.spans import Spans, enclosed, order
from mixnash.certify.types.priors import ProvenPrior
from mixnash.core.arrays import Bools, Floats, Ints
from mixnash.core.rationals import exact
from mixnash.core.rule import Rule, monomials
from mixnash.expression import interval as iv
from mixnash.expression.enclosure import JumpWatch, enclose
from mixnash.expression.interval import TINY, ULP, Interval
from mixnash.model.distributions import DrawKeys
from mixnash.model.script import Move
from mixnash.reductions.stages.ends import ROUNDING
from mixnash.reductions.stages.information import (
    MOST_ENTRIES,
    Factor,
    Information,
    Link,
    TooManyHistories,
    is_listed,
)
from mixnash.reductions.stages.timeline import Turn

CELLS = tuple(2**k for k in range(3, 14))
"""The numbers of cells on each real axis that are tried in turn."""

FINE = 256
"""From this many cells on, a bound that has stopped falling is taken to be final."""

MOST_BOXES = 2**21
"""The most boxes over which a payoff is enclosed at once. Each holds some dozens of floats."""

MOST_PLAYS = 2**32
"""The most combinations of spans. A contraction seldom visits them all, but it may."""

HALVINGS, LOOSE = 3, 4
"""If there are more boxes, the cells of a type are taken in halves, up to the first number of
times. That is slow, and done only while a bound is off by the second number of tolerances."""

PRECISE = 1e-6
"""Payoffs are enclosed to this share of the scale, if the cells allow it."""

BESIDE, FEW = 1e-9, 32
"""A constrained move has knots this share of its range beside its values, if it has so few."""


class _OutOfReach(Exception):
    """The rules or the game are of a form that this proof does not cover."""


class PrivateProver:
    def __init__(
        self, info: Information, priors: Mapping[int, ProvenPrior | None], book: Sequence[Rule]
    ):
        self.info, self.priors, self.book, self.tape = info, priors, book, info.timeline.tape
        self._payoffs: dict[int, tuple[float, float]] = {}

    def payoff(self, mover: int, scale: float) -> tuple[float, float]:
        """An interval around a mover's payoff. It is endless if there is no proof."""
        if mover not in self._payoffs:
            low, high = -math.inf, math.inf
            with suppress(_OutOfReach, TooManyHistories), np.errstate(all="ignore"):
                for relaxation in self._relaxations(mover, deviates=False):
                    low = max(low, -relaxation.bound(-1))
                    high = min(high, relaxation.bound(1))
                    if high - low <= PRECISE * scale:
                        break
            self._payoffs[mover] = low, high
        return self._payoffs[mover]

    def best(self, mover: int, found: float, tolerance: float, stop: Callable[[], bool]) -> float:
        """A bound on the payoff of every plan, or infinity. One is known to earn ``found``."""
        bounds = [math.inf]
        with suppress(_OutOfReach, TooManyHistories), np.errstate(all="ignore"):
            for relaxation in self._relaxations(mover, deviates=True):
                is_loose = bounds[-1] > found + LOOSE * tolerance
                bounds.append(relaxation.bound(1, HALVINGS * is_loose))
                settled = 0 <= bounds[-2] - bounds[-1] <= tolerance and relaxation.is_fine
                if bounds[-1] <= found + tolerance or settled or stop():
                    break
        return min(bounds)

    def _relaxations(self, mover: int, deviates: bool) -> Iterator["_PlanRelaxation"]:
        """Ever finer problems. Cells that are wider than the rules' own change nothing."""
        if not all(map(is_listed, self.info.turns, self.book)):
            raise _OutOfReach
        info = self.info
        # The deviator knows the very value of a chance variable that they see, as of a type.
        seen = info.turns[info.own(mover)[-1]].known & {*info.timeline.chance.values()}
        own = (*info.timeline.movers[mover].variables, *sorted(seen)) if deviates else ()
        last, clips = None, Clips(self.info, self.book, own)
        for cells in CELLS:
            relaxation = _PlanRelaxation(self, mover, cells, clips)
            if relaxation.spans != last:
                yield relaxation
            last = relaxation.spans


class _PlanRelaxation:
    """One finite problem. If the mover deviates, their real variables are ``free``."""

    def __init__(self, prover: PrivateProver, mover: int, cells: int, clips: Clips):
        self.prover, self.info, self.tape, self.mover = prover, prover.info, prover.tape, mover
        info, self.clips, self.own = prover.info, clips, clips.own
        self.root = clips.read(info.timeline.movers[mover].payoff)
        self.free = [variable for variable in self.own if variable not in clips.values]
        roots = [x for m in info.moves.values() for x in (m.low, m.high, m.when) if x is not None]
        roots += [each.excess for own in info.conditions for each in own]
        self.read = self.tape.reads[self.root].union(*(self.tape.reads[root] for root in roots))
        """The variables in any formula. A rival's other types need only the rules' own cells."""
        self.priors = {v: self._prior(v) for v in filter(info.is_real, info.types)}
        self.pairs, self.is_fine = self._pairs(), cells >= FINE
        self.spans = {variable: self._spans(variable, cells) for variable in info.variables}
        if self._size(info.variables) > MOST_PLAYS:
            raise TooManyHistories
        self.box = {v: self._along(v, spans.box) for v, spans in self.spans.items()}
        self.copies: dict[int, list[Hashable]] = defaultdict(list)
        """For each free variable, a label for each factor that is linear in it."""
        self.doubt = 0.0
        """How far the chances may be from the true ones in all, under any plan."""

    def bound(self, sign: int, halvings: int = 0) -> float:
        """An upper bound on the payoff times ``sign``. It is a sum over the deviator's types."""
        first = self.info.turns[self.info.own(self.mover)[0]]
        types = [v for v in self.priors if v in self.own and v in first.known]
        try:
            return self._bound(sign)
        except TooManyHistories:
            if not (halvings and types):
                raise
        variable, total = max(types, key=lambda v: self._size([v])), 0.0
        if (count := self._size([variable])) == 1:
            raise TooManyHistories
        for part in slice(count // 2), slice(count // 2, None):
            half, spans = copy(self), Spans(*(ends[part] for ends in self.spans[variable]))
            half.spans = self.spans | {variable: spans}
            half.box = self.box | {variable: self._along(variable, spans.box)}
            total = math.nextafter(total + half.bound(sign, halvings - 1), math.inf)
        return total

    def _bound(self, sign: int) -> float:
        self.copies, self.doubt = defaultdict(list), 0.0
        info, payoff = self.info, self._payoff(sign)
        turns = zip(info.turns, self.prover.book, strict=True)
        factors = [payoff, *map(self._masses, info.types), *map(self._showdown, self.pairs)]
        factors += [self._chances(*p) for p in turns if p[0].moves[0].variable not in self.own]
        curved = list(self.copies)
        factors += map(self._bernstein, curved)
        own = info.own(self.mover) if self.own else []
        kept = info.scope(info.turns[own[-1]]) if own else []
        values = info.contract(factors, kept, [("coefficient", v) for v in curved])
        axes = {variable: k - values.ndim for k, variable in enumerate(curved)}
        if own:
            allowed = {number: self._allowed(number) for number in own}
            values = info.best_plan(self.mover, values, allowed, axes)
        # Each Bernstein polynomial of a type has the same integral.
        total = values.sum() / math.prod(values.shape[axis] for axis in axes.values())
        summed = self._size([v for v in info.variables if v in info.types or v not in self.own])
        terms = summed * 2 ** sum(len(factor.labels) for factor in factors)
        doubt = math.expm1(self.doubt + (terms + 4 * len(factors) + 16) * ULP)
        found = float(total + 2 * doubt * np.abs(payoff.array).max() + terms * TINY)
        return math.nextafter(found, math.inf) if math.isfinite(found) else math.inf

    def _size(self, variables: Sequence[int] | frozenset[int]) -> int:
        return math.prod(len(self.spans[variable].lows) for variable in variables)

    def _along(self, variable: int, values: Interval) -> Interval:
        return Interval(*(self.info.along(variable, end) for end in values))

    def _prior(self, variable: int) -> ProvenPrior:
        prior = self.prover.priors.get(variable)
        if prior is None or prior.may_jump:
            raise _OutOfReach
        return prior

    def _pairs(self) -> list[tuple[int, int]]:
        """Continuous types that the payoff compares, and that are alike within any common cell."""
        pairs: list[tuple[int, int]] = []
        for _, sides in self.info.comparisons([self.root]):
            taken = {variable for pair in pairs for variable in pair}
            found = {v for v in sides if isinstance(v, int) and v in self.priors} - taken
            if len(found) == 2 and not found <= set(self.free):
                first, second = (self.info.types[variable] for variable in found)
                ranks = {self.info.priors[variable].name for variable in found}
                if (first.uniform and second.uniform) or len(ranks) == 1 or _alike(first, second):
                    pairs.append((min(found), max(found)))
        return pairs

    def _spans(self, variable: int, cells: int) -> Spans:
        info, book = self.info, self.prover.book
        if variable in self.clips.values:
            return Spans.points(self.clips.values[variable])
        if variable in self.clips.formulas:
            shares = [Fraction(0), Fraction(1)]
            return Spans.cells(shares, Fraction(1, cells)).with_points(shares)
        together = next((pair for pair in self.pairs if variable in pair), (variable,))
        knots = {
            exact(x) for v in together for x in (*info.quantities[v][2:4], *info.knots(book, v))
        }
        knots.update(self.clips.ends.get(variable, ()), self._boundaries(variable))
        conditions = [self.clips.read(m.when) for m in info.moves.values() if m.when is not None]
        for _, sides in self.info.comparisons([self.root, *conditions]):
            if any(isinstance(side, int) and side in together for side in sides):
                knots.update(x for side in sides for x in self._levels(side))
        low, high = map(exact, info.quantities[variable][2:4])
        inside = sorted(knot for knot in knots if low <= knot <= high)
        widest = max(
            exact(info.quantities[v].high) - exact(info.quantities[v].low) for v in together
        )
        is_idle = variable not in self.own and variable not in self.read
        spans = Spans.cells(inside, widest / (1 if is_idle else cells))
        return spans.with_points(inside) if variable in info.moves else spans

    def _boundaries(self, variable: int) -> Iterator[Fraction]:
        """Knots just beside the moves that a deviator plays, which may be on a boundary."""
        info, move = self.info, self.info.moves.get(variable)
        bound = (self.tape.reads[each.excess] for own in info.conditions for each in own)
        if move and (info.varies(move) or any(variable in reads for reads in bound)):
            played = info.played(self.prover.book, move)
            step = exact(BESIDE * (move.highest - move.lowest))
            for x in map(exact, played if len(played) <= FEW else ()):
                yield from (x - step, x + step)

    def _levels(self, side: int | Fraction) -> list[Fraction]:
        """The values of one side of a comparison, if they are finitely many."""
        return [side] if isinstance(side, Fraction) else self.clips.values.get(side, [])

    def _order(self, first: int | Fraction, second: int | Fraction) -> Interval:
        if isinstance(first, int) and isinstance(second, int) and first == second:
            return iv.ZERO
        spans, places = [], []
        for side in (first, second):
            spans.append(self.spans[side] if isinstance(side, int) else Spans.points([side]))
            rows = np.arange(len(spans[-1].lows))
            places.append(self.info.along(side, rows) if isinstance(side, int) else 0)
        return Interval(*(end[tuple(places)] for end in order(*spans)))

    def _signs(self, root: int) -> dict[int, Interval]:
        return {place: self._order(*sides) for place, sides in self.info.comparisons([root])}

    def _range(self, root: int) -> Interval:
        signs = self._signs(root := self.clips.read(root))
        return enclose(self.tape, self.tape.steps([root], signs), self.box, signs)[0][root]

    def _copy(self, variable: int) -> Hashable:
        self.copies[variable].append((variable, len(self.copies[variable])))
        return self.copies[variable][-1]

    def _payoff(self, sign: int) -> Factor:
        """A function above the payoff, at the corners of each cell of the free variables."""
        info, tape, root, signs = self.info, self.tape, self.root, self._signs(self.root)
        compared = dict(self.info.comparisons([root]))
        for k, pair in enumerate(self.pairs):
            case = np.array([-1.0, 1.0]).reshape(2, *[1] * (k + len(info.variables)))
            for place, sides in compared.items():
                if all(isinstance(side, int) for side in sides) and set(sides) == set(pair):
                    signs[place] = iv.point(case if sides[0] == pair[0] else -case)
        steps, watch = tape.steps([root], signs), JumpWatch(tape)
        read = [int(node.value) for _, node, _ in steps if node.op == "variable"]
        shapes = [self.box[v].lo.shape for v in read] + [np.shape(s.lo) for s in signs.values()]
        shapes += [self.box[v].lo.shape for pair in self.pairs if {*pair} & {*read} for v in pair]
        if math.prod(np.broadcast_shapes(*shapes)) > MOST_BOXES:
            raise TooManyHistories
        ranges, slopes = enclose(tape, steps, self.box, signs, narrow=watch, derive=True)
        middles = {v: self._along(v, self.spans[v].middles) for v in read}
        middle, whole = enclose(tape, steps, middles, signs)[0][root], ranges[root]
        top, ceiling = (x.hi if sign > 0 else -x.lo for x in (middle, whole))
        error, rises = np.zeros(()), dict[int, Floats]()
        for variable, slope in slopes.get(root, {}).items():
            if variable in self.free or variable in self.priors:
                rise, more = self._linear(variable, slope)
                error = error + more
                rises |= {variable: sign * rise} if variable in self.free else {}
        smooth = ~watch.jumps & (top + error < ceiling)
        for each in signs.values():
            smooth = smooth & (each.lo == each.hi)
        size = np.abs(top) + error + sum(map(np.abs, rises.values()))
        found = np.where(smooth, top + error + 64 * ULP * size + TINY, ceiling)
        depth, labels = len(info.variables) + len(self.pairs), list[Hashable](self.pairs)
        for k, (variable, rise) in enumerate(rises.items()):
            corners = np.array([-1.0, 1.0]).reshape(2, *[1] * (depth + k))
            found = found + corners * np.where(smooth, rise, 0)
            labels.append(self._copy(variable))
        return Factor(found, tuple(labels[::-1]))

    def _linear(self, variable: int, slope: Interval) -> tuple[Floats, Floats]:
        """The payoff's rise from the middle of a cell to its end, and the error of that line.

        The line has a mean of 0 over a rival's cell, unless a showdown splits the cell.
        """
        spans, along = self.spans[variable], self.info.along
        ends, mean = spans.ends, (slope.lo + slope.hi) / 2
        radius, blur = along(variable, (ends[1] - ends[0]) / 2), 4 * ULP * np.abs(ends).max() + TINY
        away: Floats = np.asarray(blur)
        if variable in self.priors and not self.info.types[variable].uniform:
            away = away + along(variable, spans.crookedness(self.priors[variable]))
        for pair in self.pairs:
            if variable in pair and variable not in self.free:
                away = away + radius * np.less(*self._order(*pair))
        error = np.maximum(slope.hi - mean, mean - slope.lo) * (radius + blur) + np.abs(mean) * away
        is_open = along(variable, spans.is_open)
        return np.where(is_open, mean * radius, 0), np.where(is_open, error, 0)

    def _masses(self, variable: int) -> Factor:
        if link := self.info.links.get(variable):
            return self._conditional(variable, link)
        if variable in self.priors:
            low, high = self.spans[variable].masses(self.priors[variable])
        else:
            low, high = enclosed(self.info.types[variable].chances())
        self.doubt += float((high - low).sum())
        return Factor(self.info.along(variable, high.clip(0)))

    def _conditional(self, variable: int, link: Link) -> Factor:
        """The chances of a finite draw, for each combination of the finite draws that it reads."""
        info, tape = self.info, self.info.urn.tape
        if any(map(info.is_real, link.parents.values())):
            raise _OutOfReach
        box = {typed: self.box[parent] for typed, parent in link.parents.items()}
        ranges = enclose(tape, tape.steps(link.law.chances), box, {})[0]
        listed = self.clips.values[variable]
        low, high = (
            sum(
                ranges[node][side] * info.along(variable, [x == exact(value) for x in listed])
                for value, node in zip(link.law.values, link.law.chances, strict=True)
            )
            for side in (0, 1)
        )
        self.doubt += float(np.sum(high - low))
        return Factor(np.clip(high, 0, None))

    def _showdown(self, pair: tuple[int, int]) -> Factor:
        """The chance that the first type is below the second, and that it is above."""
        if self._size(pair) > MOST_BOXES:
            raise TooManyHistories
        low, high = self._order(*pair)
        first, second = (self.spans[variable] for variable in pair)
        cells = list(zip(*first, strict=True)), list(zip(*second, strict=True))
        if any(cells[0][a] != cells[1][b] for a, b in np.argwhere(np.less(*order(first, second)))):
            raise _OutOfReach
        free = [variable for variable in pair if variable in self.free]
        shares = [0.5] if not free else [0, 1] if free[0] == pair[0] else [1, 0]
        above = np.array([np.where(low < high, share, low > 0) for share in shares], np.float64)
        return Factor(np.array([1 - above, above]), (pair, self._copy(free[0]) if free else None))

    def _bernstein(self, variable: int) -> Factor:
        """The weights that turn a product of lines, each given at its ends, into coefficients."""
        degree = len(labels := self.copies[variable])
        ones = np.indices([2] * degree).sum(0)
        weights = np.array([(ones == k) / math.comb(degree, k) for k in range(degree + 1)])
        shape = weights.shape + (1,) * len(self.info.variables)
        return Factor(weights.reshape(shape), (("coefficient", variable), *labels))

    def _allowed(self, number: int) -> Bools:
        """The spans in which the deviator may have an open move."""
        found: Any = np.ones((), bool)
        for each in self.info.conditions[number]:
            found = found & ~(self._range(each.excess).lo > 0)
        for move in self.info.turns[number].moves:
            if move.variable in self.clips.formulas or move.variable in self.info.settled:
                continue
            spans, box = self.spans[move.variable], self.box[move.variable]
            if move.variable in self.clips.places:
                low, high = self.clips.places[move.variable]
                signs = order(spans, Spans.points(self.clips.ends[move.variable]))
                rows = self.info.along(move.variable, np.arange(len(spans.lows)))
                found = (
                    found
                    & (signs.hi[rows, np.minimum(low, high)] >= 0)
                    & (signs.lo[rows, high] <= 0)
                )
            elif not move.values:
                high = np.nan_to_num(self._range(move.high).hi, nan=np.inf)
                low = np.fmin(self._range(move.low).lo, self._range(move.high).lo)
                low = np.nan_to_num(low, nan=-np.inf)
                inside, touching = (
                    (box.hi > low) & (box.lo < high),
                    (box.hi >= low) & (box.lo <= high),
                )
                found = found & np.where(
                    self.info.along(move.variable, spans.is_open), inside, touching
                )
            elif move.when is not None:
                first = self.info.along(move.variable, np.arange(len(move.values)) == 0)
                found = found & (first | (self._range(move.when).hi > 0))
        turn = self.info.turns[number]
        found = found.any(self._unknown(turn, found.ndim), keepdims=True)
        # A history without an open move may have no chance, and must then not close earlier ones.
        closed = ~found.any(self.info.chosen(turn) if found.ndim else (), keepdims=True)
        return np.asarray(found | closed)

    def _unknown(self, turn: Turn, axes: int) -> tuple[int, ...]:
        """The axes of what a mover neither knows nor chooses, in an array with so many."""
        return self.info.axes(set(self.info.variables) - set(self.info.scope(turn))) if axes else ()

    def _chances(self, turn: Turn, rule: Rule) -> Factor:
        """A rule's chances, at the corners of each cell of the free variables that it reads."""
        info, reads = self.info, self.info.reads(turn)
        used = dict(zip(reads, rule.powers.max(0).tolist(), strict=True))
        if any(
            used[v] > (v not in self.priors) for v in reads if v in self.free or v in self.priors
        ):
            raise _OutOfReach
        linear = [variable for variable in reads if variable in self.free and used[variable]]
        shape = [len(self.spans[v].lows) if v in reads else 1 for v in info.variables]
        slots = np.arange(rule.counts.max())[:, None]
        if math.prod(shape) * len(slots) * len(rule.powers) > MOST_ENTRIES:
            raise TooManyHistories

        def rows(columns: Sequence[Floats]) -> Floats:
            listed = [
                np.broadcast_to(info.along(*p), shape).ravel()
                for p in zip(reads, columns, strict=True)
            ]
            return np.array(listed).T.reshape(math.prod(shape), len(reads))

        cells = rule.partition.cells(rows([self._inside(variable) for variable in reads]))
        which = rule.starts[cells] + np.minimum(slots, rule.counts[cells] - 1)
        places: dict[int, Ints] = {}
        for k, move in enumerate(turn.moves):
            asked = rule.coefficients[:, 0, k]
            places[move.variable] = self._places(move, asked, which.reshape(-1, *shape), places)
        sizes = [len(self.spans[v].lows) if v in info.scope(turn) else 1 for v in info.variables]
        corners = []
        for corner in product((0, 1), repeat=len(linear)):
            sides = dict(zip(linear, corner, strict=True))
            points = rows([self.spans[v].ends[sides.get(v, 0)] for v in reads])
            chances = self._polynomials(rule, cells, which, points).reshape(-1, *shape)
            corners.append(info.scattered(turn, chances, list(places.values()), sizes))
        self._check_feasible(info.turns.index(turn), np.any(corners, 0))
        return Factor(
            np.reshape(corners, [2] * len(linear) + sizes), tuple(map(self._copy, linear))
        )

    def _check_feasible(self, number: int, played: Bools) -> None:
        """A rule must meet its constraints after every history that may be feasible."""
        conditions = self.info.conditions
        for each in (x for own in conditions[:number] for x in own) if conditions[number] else ():
            played = played & ~(self._range(each.excess).lo > 0)
        for each in conditions[number]:
            if (played & ~(self._range(each.excess).hi <= ROUNDING * each.size)).any():
                raise _OutOfReach

    def _inside(self, variable: int) -> Floats:
        """For each span, a float that passes every test of a rule as the whole span does."""
        spans, knots = self.spans[variable], self.info.knots(self.prover.book, variable)
        found = spans.ends.mean(0)
        if knots:
            low, high = order(spans, Spans.points(knots))
            least = np.where(low > 0, np.nextafter(knots, np.inf), -np.inf).max(1)
            found = found.clip(
                least, np.where(high < 0, np.nextafter(knots, -np.inf), np.inf).min(1)
            )
            signs = np.sign(found[:, None] - knots)
            if (low != signs).any() or (high != signs).any():
                raise _OutOfReach
        return np.asarray(found)

    def _polynomials(self, rule: Rule, cells: Ints, which: Ints, points: Floats) -> Floats:
        """The components' chances. What clipping and scaling could change goes in ``doubt``."""
        present = np.arange(len(which))[:, None] < rule.counts[cells]
        if rule.chances is None:
            self.doubt += ULP
            return np.asarray(present / rule.counts[cells])
        centres, radii, terms = rule.centres[cells], rule.radii[cells], rule.chances[which]
        found = np.einsum("ckm,km->ck", terms, monomials((points - centres) / radii, rule.powers))
        sizes = monomials((np.abs(points) + np.abs(centres)) / radii, rule.powers)
        steps = 4 * rule.powers.sum(1).max() + len(rule.powers) + len(which) + 4
        error = steps * ULP * np.einsum("ckm,km,ck->k", np.abs(terms), sizes, present).max()
        found = found * present
        # A chance is linear between the corners, so it is nowhere further below 0 than at them.
        below, excess = np.maximum(-found, 0).sum(0).max(), np.abs(found.sum(0) - 1).max()
        self.doubt += float(4 * (error + below + excess))
        return np.asarray(found.clip(0))

    def _places(self, move: Move, asked: Floats, which: Ints, made: Mapping[int, Ints]) -> Ints:
        """The span that each component plays, which must be the same throughout each box.

        ``made`` has the same for the turn's earlier moves.
        """
        info, spans = self.info, self.spans[move.variable]
        if move.variable in info.settled:
            return np.zeros_like(which)
        values, index = np.unique(asked, return_inverse=True)
        listed = {x: k for k, x in enumerate(spans.ends[0].tolist() if move.values else spans.lows)}
        wanted = values.tolist()
        if not move.values:
            wanted = [min(max(exact(x), exact(move.lowest)), exact(move.highest)) for x in wanted]
        places = np.array([listed[x] for x in wanted])[index][which]

        def after(array: Any) -> Any:
            """An array over the histories and the turn's earlier moves, for each component."""
            array = np.broadcast_arrays(array, np.ones([1] * which.ndim))[0]
            index = list[Any](np.indices(array.shape, sparse=True))
            for axis, place in zip(info.axes(made), made.values(), strict=True):
                index[axis] = place % array.shape[axis]
            return array[tuple(index)]

        if move.variable in self.clips.formulas:
            return np.asarray(places)
        if move.variable in self.clips.places:
            low, high = map(after, self.clips.places[move.variable])
            return np.asarray(np.minimum(np.maximum(places, low), high))
        is_made = np.True_
        if move.when is not None:
            if np.any(np.less(*(condition := self._range(move.when)))):
                raise _OutOfReach
            is_made = condition.lo > 0
        if info.varies(move):
            (low, high), box = map(self._range, info.ends(move)), spans.box
            fixed = [self.tape.number(end) for end in info.ends(move)]
            above = fixed[0] == spans.lows[0] or np.all(is_made & (after(low.hi) <= box.lo[places]))
            below = fixed[1] == exact(move.highest) or np.all(
                ~is_made | (after(high.lo) >= box.hi[places])
            )
            if not (above and below):
                raise _OutOfReach
        return np.asarray(places * is_made)


def _alike(first: DrawKeys, second: DrawKeys) -> bool:
    """Whether two types have one normal distribution. Formulas for a CDF differ in their names."""
    return bool(first.normal) and all(
        list(map(exact, cast(list[float], a or []))) == list(map(exact, cast(list[float], b or [])))
        for a, b in ((first.normal, second.normal), (first.range, second.range))
    )
